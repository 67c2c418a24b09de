//! Expressions whose value a variable holds already.

use super::is_repetition;
use crate::analysis::{DefId, DefKind};
use crate::ir::{Body, Editor, InstId, Op, Program, Reason, Tree, VarId};
use crate::passes::Costs;
use crate::passes::shared::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// How many of the variables that ever hold a value are tried.
const MOST_HOLDERS: usize = 8;

pub fn reuse_variables(editor: &mut Editor, tree: &mut Tree, flow: &Flow, values: &Values, costs: &Costs) {
    let (program, body) = (editor.program, &*editor.body);
    let holders = holders(program, body, flow, values);
    let mut groups: Vec<(DefId, Vec<InstId>)> = Vec::new();
    let mut group_of: FxHashMap<DefId, usize> = FxHashMap::default();
    let mut covered: FxHashSet<InstId> = FxHashSet::default();
    for inst in body.insts_in(body.root) {
        let Some(vars) = values.number(inst).and_then(|number| holders.get(&number)) else { continue };
        let is_name =
            body.loaded_var(body.without_conversions(inst)).is_some_and(|var| flow.memory.is_private(var));
        if is_name || covered.contains(&inst) || !is_repetition(program, body, flow, inst) {
            continue;
        }
        let holding = |&var: &VarId| {
            let def = flow.webs.at(var, flow.point(inst)?)?;
            let is_held = Some(values.of_def(def)) == values.number(inst) && !flow.webs.defs[def].maybe_unset;
            let read = if body[var].register { 0 } else { costs.of_temporary() };
            (is_held && costs.of(program, body, inst) > read && can_stand_for(program, body, tree, var, inst))
                .then_some(def)
        };
        if let Some(def) = vars.iter().find_map(holding) {
            covered.extend(body.insts_in(inst));
            let group = *group_of.entry(def).or_insert(groups.len());
            groups.resize(groups.len().max(group + 1), (def, Vec::new()));
            groups[group].1.push(inst);
        }
    }
    for (def, insts) in groups {
        let (body, var) = (&*editor.body, flow.webs.defs[def].var);
        let message = format!(
            "Use `{}`, which holds the value of {} already",
            body[var].name,
            quote(program, body, insts[0])
        );
        let mut reason = Reason::new(body[insts[0]].span, message);
        if let DefKind::Assign { inst, .. } = flow.webs.defs[def].kind {
            reason = reason.because(
                body[inst].span,
                "it gets that value here, and nothing in between can change either",
            );
        }
        editor.step(reason, |body| {
            for inst in insts {
                let load = body.load_var(var, body[inst].span);
                tree.replace(body, inst, load);
            }
        });
    }
}

/// The variables that are assigned each value. That `i` happens to be zero too is no reason to write `i`.
fn holders(program: &Program, body: &Body, flow: &Flow, values: &Values) -> FxHashMap<Number, Vec<VarId>> {
    let mut holders: FxHashMap<Number, Vec<VarId>> = FxHashMap::default();
    let mut constants = Vec::new();
    for (id, def) in
        flow.webs.defs.iter().filter(|(_, def)| body[def.var].ty.is_scalar() && def.kind != DefKind::Unset)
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
    // `x = x` and `x == x` draw warnings, and so does comparing a variable of an unsigned type with zero.
    let (outer, user) = seen_by(body, tree, inst);
    let meets_itself = user.is_some_and(|user| match body[user].op {
        Op::Store(place, _) => names_it(place),
        Op::Binary(op, left, right) if op.is_comparison() => {
            body.insts_in(if left == outer { right } else { left }).any(names_it)
                || body.same_expression(left, right)
        }
        _ => false,
    });
    let (own, wanted) = (&body[var].ty, &body[inst].ty);
    is_always_same_type(program, own, wanted)
        && !own.qualifiers.is_restrict
        && !matches!(body[inst].op, Op::Convert { explicit: false, .. } | Op::Address(_) | Op::Decay(_) if is_free(body, inst))
        && !meets_itself
        && tree.is_value_used(body, outer)
        && tree.is_visible(body, var, tree.stmt_of(inst))
        && program.may_delete(body, inst)
        && !any_unsequenced(body, tree, inst, |other| body[other].op.written_place().is_some_and(names_it))
}

/// An address or conversion that involves no arithmetic says more than a variable would.
fn is_free(body: &Body, inst: InstId) -> bool {
    !body.insts_in(inst).any(|part| matches!(body[part].op, Op::Binary(..) | Op::Index(..)))
}
