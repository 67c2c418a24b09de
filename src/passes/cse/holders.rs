//! Expressions whose value a variable holds already.

use super::{is_repetition, reuse};
use crate::analysis::{DefId, DefKind, Number};
use crate::passes::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// How many of the variables that ever hold a value are tried.
const MOST_HOLDERS: usize = 8;

pub fn reuse_variables(editor: &mut Editor, view: &View) {
    let ((program, body, tree), values, costs) = (view.parts(), view.values(), view.costs());
    let holders = holders(view);
    let mut groups: Vec<(DefId, Vec<InstId>)> = Vec::new();
    let mut group_of: FxHashMap<DefId, usize> = FxHashMap::default();
    let mut covered: FxHashSet<InstId> = FxHashSet::default();
    for inst in body.insts_in(body.root) {
        let Some(vars) = values.number(inst).and_then(|number| holders.get(&number)) else { continue };
        let is_name = body.loaded_var(body.without_conversions(inst)).is_some_and(|var| view.is_private(var));
        if is_name || covered.contains(&inst) || !is_repetition(view, body, inst) {
            continue;
        }
        let holding = |&var: &VarId| {
            let def = view.webs().at(var, view.point(inst)?)?;
            let is_held =
                Some(values.of_def(def)) == values.number(inst) && !view.webs().defs[def].maybe_unset;
            let read = if body[var].register { 0 } else { costs.of_temporary() };
            let pays = is_held
                && costs.of(program, body, inst) > read
                && can_stand_for(program, body, tree, var, inst);
            (pays && editor.allows(|edit| reuse(edit, inst, var))).then_some(def)
        };
        if let Some(def) = vars.iter().find_map(holding) {
            covered.extend(body.insts_in(inst));
            let group = *group_of.entry(def).or_insert(groups.len());
            groups.resize(groups.len().max(group + 1), (def, Vec::new()));
            groups[group].1.push(inst);
        }
    }
    for (def, insts) in groups {
        let var = view.webs().defs[def].var;
        let message = format!(
            "Use `{}`, which holds the value of {} already",
            body[var].name,
            quote(program, body, insts[0])
        );
        let mut reason = Reason::new(body[insts[0]].span, message);
        if let DefKind::Assign { inst, .. } = view.webs().defs[def].kind {
            reason = reason.because(
                body[inst].span,
                "it gets that value here, and nothing in between can change either",
            );
        }
        editor.step(reason, |edit| {
            insts.iter().for_each(|&inst| _ = edit.attempt(|edit| reuse(edit, inst, var)))
        });
    }
}

/// The variables that are assigned each value. That `i` happens to be zero too is no reason to write `i`.
fn holders(view: &View) -> FxHashMap<Number, Vec<VarId>> {
    let (program, body, values) = (view.program, &*view.body, view.values());
    let mut holders: FxHashMap<Number, Vec<VarId>> = FxHashMap::default();
    let mut constants = Vec::new();
    for (id, def) in
        view.webs().defs.iter().filter(|(_, def)| body[def.var].ty.is_scalar() && def.kind != DefKind::Unset)
    {
        if let DefKind::Assign { value, .. } = def.kind
            && (body.constant_here(program, value).is_some() || body.is_null(program, value))
        {
            constants.push(values.of_def(id));
        }
        let vars = holders.entry(values.of_def(id)).or_default();
        if vars.len() < MOST_HOLDERS && !vars.contains(&def.var) {
            vars.push(def.var);
        }
    }
    for number in constants {
        holders.remove(&number);
    }
    holders
}

fn can_stand_for(program: &Program, body: &Body, tree: &Tree, var: VarId, inst: InstId) -> bool {
    let names_it = |part: InstId| body.as_var(body.base_place(part)) == Some(var);
    let (own, wanted) = (&body[var].ty, &body[inst].ty);
    is_always_same_type(program, own, wanted)
        && !own.qualifiers.is_restrict
        && !matches!(body[inst].op, Op::Convert { explicit: false, .. } | Op::Address(_) | Op::Decay(_) if is_free(body, inst))
        && !any_unsequenced(body, tree, inst, |other| body[other].op.written_place().is_some_and(names_it))
}

/// An address or conversion that involves no arithmetic says more than a variable would.
fn is_free(body: &Body, inst: InstId) -> bool {
    !body.insts_in(inst).any(|part| matches!(body[part].op, Op::Binary(..) | Op::Index(..)))
}
