//! Arguments that hold an address by way of pointer variables.
//!
//! ```text
//! int *p = &a, *q = p;
//! *p = 1;                  =>    a = 1;
//! twice(q);                      twice(&a);
//! ```

use super::candidate::is_written_out;
use super::payoff::is_inlined_by_compiler;
use super::uses::{addressed_place, arguments, with_pointer_casts, without_pointer_casts};
use super::{Knowledge, PASS};
use crate::analysis::{DefId, DefKind, Webs};
use crate::edit::obstacle_to_other_parameters;
use crate::passes::prelude::*;
use crate::target::PromoteMode;
use rustc_hash::FxHashSet;

/// All that becomes of one `&place` that is assigned to a pointer variable.
struct Spread {
    place: InstId,
    /// The dereferences, and the reads of the pointer, that can name the place instead.
    replaced: Vec<InstId>,
    /// The assignments that nothing else reads.
    spent: Vec<InstId>,
}

/// Makes one step for each caller of each function of the group.
pub fn see_through_copies(editor: &mut ProgramEditor, known: &mut Knowledge, group: &[FuncId]) {
    for &callee in group {
        let program = editor.program();
        let is_recursive = known.references.iter_of(callee).any(|(_, reference)| reference.is_recursive);
        let is_moot = !is_recursive && is_inlined_by_compiler(program, known.context, callee, false);
        if (is_moot && known.context.promote == PromoteMode::Auto)
            || obstacle_to_other_parameters(program, callee, PASS).is_some()
        {
            continue;
        }
        for caller in known.namers.functions_naming(program, program.functions[callee].global) {
            let Some((spreads, reason)) = find(editor, known, caller, callee) else { continue };
            let change =
                |program: &mut ProgramEdit| _ = program.body(caller, |edit| substitute(edit, &spreads));
            if editor.step(callee, reason, change).is_made() {
                known.note_change(editor.program(), caller);
            }
        }
    }
}

fn find(
    editor: &ProgramEditor,
    known: &Knowledge,
    caller: FuncId,
    callee: FuncId,
) -> Option<(Vec<Spread>, Reason)> {
    let view = editor.view(caller).filter(|view| !known.is_exhausted(caller, &view.body))?;
    let (program, body, spreads) = (view.program, &*view.body, spreads_to(known, &view, callee));
    let first = spreads.first()?.place;
    let (place, name) = (quote(program, body, first), program.function_name(callee));
    let message =
        format!("Name {place} where a pointer stood for it, so that `{name}` is passed its address");
    let reason = Reason::new(body[first].span, message)
        .because(body[first].span, "only this assignment reaches those uses of the pointer");
    Some((spreads, reason))
}

fn spreads_to(known: &Knowledge, view: &View, callee: FuncId) -> Vec<Spread> {
    let (program, body, _) = view.parts();
    let params = program.body(callee).map_or(&[][..], |body| &body.params);
    let is_local_pointer = |&load: &InstId| {
        let is_assigned = |var| {
            view.tree().mentions(var).iter().any(|&mention| {
                view.tree().user(mention).is_some_and(|user| body[user].op.written_place() == Some(mention))
            })
        };
        body.loaded_var(load).is_some_and(|var| view.tree().declaration(var).is_some() || is_assigned(var))
    };
    let mut seen = FxHashSet::default();
    let mut spreads = Vec::new();
    for call in view.calls_to(program.functions[callee].global) {
        let passed = arguments(body, call).iter().zip(params);
        let references = passed.filter(|(_, param)| known.references.get((callee, **param)).is_some());
        for load in
            references.map(|(&argument, _)| without_pointer_casts(body, argument)).filter(is_local_pointer)
        {
            let source = source_of(program, body, view.webs(), load).filter(|&(def, _)| seen.insert(def));
            let spread = source.map(|(def, place)| spread(program, body, view, def, place));
            spreads.extend(spread.filter(|spread| spread.replaced.contains(&load)));
        }
    }
    spreads
}

/// The one assignment of a fixed address that a read sees, through copies.
fn source_of(program: &Program, body: &Body, webs: &Webs, mut load: InstId) -> Option<(DefId, InstId)> {
    loop {
        let def = webs.read_by(load)?;
        let DefKind::Assign { value, .. } = webs.defs[def].kind else { return None };
        if let Some(place) = addressed_place(body, value) {
            let is_fixed = |inst: InstId| match body[inst].op {
                Op::Var(_) | Op::Global(_) | Op::Field(..) | Op::Int(_) => true,
                Op::Index(base, _) => body[base].ty.is_array(),
                _ => false,
            };
            let can_repeat = body.insts_in(place).all(is_fixed) && program.may_delete(body, value);
            return (can_repeat && !program.is_volatile_type(&body[place].ty)).then_some((def, place));
        }
        load =
            Some(without_pointer_casts(body, value)).filter(|&copied| body.loaded_var(copied).is_some())?;
    }
}

fn spread(program: &Program, body: &Body, view: &View, first: DefId, place: InstId) -> Spread {
    let (webs, tree) = (view.webs(), view.tree());
    let can_name = |read: InstId| match body[body.base_place(place)].op {
        Op::Var(var) => tree.is_visible(body, var, tree.stmt_of(read)),
        Op::Global(global) => {
            let name = program.globals[global].name;
            tree.resolve(name, tree.stmt_of(read)).is_none() && !body.has_local_name(name)
        }
        _ => false,
    };
    let mut spread = Spread { place, replaced: Vec::new(), spent: Vec::new() };
    let mut pending = vec![first];
    while let Some(def) = pending.pop() {
        let DefKind::Assign { inst, .. } = webs.defs[def].kind else { continue };
        let mut is_spent = !is_read_after_merging(webs, def);
        for &read in &webs.defs[def].reads {
            let object = body[read]
                .ty
                .pointee()
                .filter(|ty| ty.kind == body[place].ty.kind && !program.is_volatile_type(ty));
            let is_open = matches!(body[read].op, Op::Load(_)) && object.is_some() && can_name(read);
            let user = tree
                .user(with_pointer_casts(body, tree, read))
                .filter(|_| is_open && program.may_edit(body, read));
            let replaced = user.and_then(|user| match body[user].op {
                Op::Deref(pointer) if pointer == read => (is_written_out(program, body, tree, user)
                    && object?.qualifiers.union(body[place].ty.qualifiers) == object?.qualifiers)
                    .then_some(user),
                Op::Call { .. } => Some(read),
                Op::Store(..) | Op::Declare { .. } => {
                    pending.push(webs.made_by(user)?);
                    Some(read)
                }
                _ => None,
            });
            is_spent &= replaced.is_some();
            spread.replaced.extend(replaced);
        }
        spread.spent.extend(is_spent.then_some(inst));
    }
    spread
}

fn is_read_after_merging(webs: &Webs, def: DefId) -> bool {
    let (mut pending, mut seen) = (webs.defs[def].feeds.clone(), FxHashSet::default());
    while let Some(next) = pending.pop() {
        if !webs.defs[next].reads.is_empty() {
            return true;
        }
        pending.extend(webs.defs[next].feeds.iter().filter(|&&later| seen.insert(later)));
    }
    false
}

fn substitute(edit: &mut Edit, spreads: &[Spread]) {
    for spread in spreads {
        for &old in &spread.replaced {
            let mut new = edit.duplicate(spread.place);
            if !edit[old].op.is_place() {
                let (address, ty) = (edit.address(new), edit[old].ty.clone());
                new = edit.convert(address, &ty);
            }
            edit.alike(|edit| edit.replace(old, new));
        }
    }
    for &spent in spreads.iter().flat_map(|spread| &spread.spent) {
        let _ = edit.attempt(|edit| edit.discard_write(spent));
    }
    edit.tidy();
}
