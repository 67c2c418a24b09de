//! Loop-invariant code motion.
//!
//! ```text
//! for (i = 0; i < 8; i++)        int w_times_h = w * h;
//!     a[i] = w * h;         =>   for (i = 0; i < 8; i++)
//!                                    a[i] = w_times_h;
//! ```
//!
//! It moves arithmetic, the loads and calls that nothing in the loop can change, and the fixed part of an address. An
//! operation that can trap or overflow moves only if the loop would have run it. Where a variable is given nothing
//! but an invariant value, its assignment moves, and no new name is needed.

use crate::analysis::{LoopView, Preheader};
use crate::passes::prelude::*;

/// Each moved assignment can make the next one invariant.
const MOST_ROUNDS: usize = 3;

pub fn run(editor: &mut Editor) {
    if has_loop(editor.body()) {
        editor.in_rounds(MOST_ROUNDS, |editor, view| {
            view.loop_views().for_each(|in_loop| hoist_all(&in_loop, editor))
        });
    }
}

/// Tries the largest invariant expressions, and then the parts of those that had to stay.
fn hoist_all(in_loop: &LoopView, editor: &mut Editor) {
    let (_, body, tree) = in_loop.view.parts();
    let is_largest = |&inst: &InstId| {
        in_loop.is_invariant(inst)
            && tree.user(inst).is_none_or(|user| !in_loop.is_invariant(user))
            && !in_loop.is_in_first_clause(inst)
    };
    let mut level: Vec<InstId> = in_loop.insts.iter().copied().filter(is_largest).collect();
    while !level.is_empty() {
        let mut candidates = Vec::new();
        while let Some(inst) = level.pop() {
            // It may have left with an outer loop's step.
            let is_there = editor.is_intact(in_loop.view, inst)
                && editor.tree().encloses(in_loop.stmt, editor.tree().stmt_of(inst));
            if !is_there || move_assignment(in_loop, editor, inst) {
                continue;
            }
            if is_candidate(in_loop.view, editor.body(), inst) {
                candidates.push(inst)
            } else {
                level.extend(body[inst].op.operands())
            }
        }
        candidates.reverse();
        for group in in_loop.view.group(candidates) {
            if !hoist(in_loop, editor, &group) {
                level.extend(group.iter().flat_map(|&inst| body[inst].op.operands()));
            }
        }
    }
}

fn is_candidate(view: &View, now: &Body, inst: InstId) -> bool {
    let (program, body, tree) = view.parts();
    let is_fit = match body[inst].op {
        // Members are reached from the pointer at no cost, and stay readable that way.
        Op::Index(..) => {
            !tree.user(inst).is_some_and(|user| matches!(body[user].op, Op::Address(_)))
                && can_point_at(program, body, inst)
        }
        Op::Convert { explicit: false, value } if !is_made_unsigned(view, value) => false,
        _ => !body[inst].op.is_place() && !is_made_unsigned(view, inst) && view.is_whole_value(inst),
    };
    is_fit
        && saving_of(view, now, inst) > 0.0
        && tree.is_value_used(body, inst)
        && program.may_delete(body, inst)
}

/// Whether a signed result is silently converted. The conversion then moves with it, or a compiler might warn.
fn is_made_unsigned(view: &View, inst: InstId) -> bool {
    let (program, body, tree) = view.parts();
    let is_signed = |inst: InstId| body[inst].ty.as_int().map(|kind| program.target.is_signed(kind));
    let is_converted = |user: InstId| {
        matches!(body[user].op, Op::Convert { explicit: false, .. }) && is_signed(user) == Some(false)
    };
    let is_plain_read = matches!(body[inst].op, Op::Load(place) if !body.is_bit_field(program, place));
    is_signed(inst) == Some(true) && !is_plain_read && tree.user(inst).is_some_and(is_converted)
}

/// Each time that it runs.
fn saving_of(view: &View, now: &Body, inst: InstId) -> f64 {
    let (body, costs) = (&*view.body, view.costs());
    let price = f64::from(costs.of(view.program, now, inst));
    let is_variable = |place| body.as_var(body.base_place(place)).is_some();
    match body[inst].op {
        Op::Load(place) if is_variable(place) && price <= f64::from(costs.local) => 0.0,
        Op::Convert { value, .. } if body.loaded_var(value).is_some() => price - f64::from(costs.local),
        // The variable would have to be followed, or tested, in its turn.
        Op::Index(..) | Op::Unary(UnaryOp::Not, _) => price - f64::from(costs.local + costs.arithmetic),
        Op::Binary(op, ..) if op.is_comparison() => price - f64::from(costs.local + costs.arithmetic),
        _ => price - view.price_of_temporary(),
    }
}

fn pays(in_loop: &LoopView, uses: &[InstId], saving: f64, guard: f64) -> bool {
    let runs: f64 = uses.iter().map(|&inst| in_loop.view.weight(inst)).sum();
    in_loop.profit(runs * saving, saving + 2.0 * in_loop.view.price_of_temporary() + guard) > 0.0
}

/// Returns whether the group is dealt with.
fn hoist(in_loop: &LoopView, editor: &mut Editor, uses: &[InstId]) -> bool {
    let (view, first) = (in_loop.view, uses[0]);
    let (program, body, tree) = view.parts();
    let saving = saving_of(view, editor.body(), first);
    if !pays(in_loop, uses, saving, 0.0) {
        return false;
    }
    let (code, is_place) = (|| quote(program, body, first), body[first].op.is_place());
    let Some(preheader) = in_loop.preheader_for(uses) else {
        if !is_place && saving >= f64::from(view.costs().multiply) {
            let why = "which may never compute it: doing so early could fail";
            editor.miss(Reason::new(body[first].span, format!("{} stays in the loop, {why}", code())));
        }
        return false;
    };
    if !pays(in_loop, uses, saving, editor.price_of_opening(in_loop, &preheader)) {
        return false;
    }
    let stem = name_for(program, body, tree, first);
    let suffix = match () {
        _ if body[first].ty.is_array() => "_row",
        _ if is_place && !stem.ends_with("ptr") => "_ptr",
        _ => "",
    };
    let name = editor.fresh_name(&format!("{stem}{suffix}"));
    let what = if is_place { format!("the address of {}", code()) } else { code() };
    let message =
        format!("Compute {what} once, as `{name}`, before the loop ({})", counted(uses.len(), "use"));
    let reason = explained(editor, Reason::new(body[first].span, message), &preheader);
    editor.step(reason, |edit| _ = edit.hoist(in_loop, uses, name)).obstacle().is_none()
}

fn explained(editor: &Editor, reason: Reason, preheader: &Preheader) -> Reason {
    let at = editor.body()[preheader.stmt].span;
    editor
        .explain_guard(preheader, reason.because(at, "nothing in this loop changes what it is computed from"))
}

/// Returns whether the value is dealt with.
fn move_assignment(in_loop: &LoopView, editor: &mut Editor, value: InstId) -> bool {
    let (view, Some(var)) = (in_loop.view, in_loop.only_value_of(value)) else { return false };
    let saving = view.price(value) + f64::from(view.costs().local);
    let is_worth =
        |preheader: &Preheader| pays(in_loop, &[value], saving, editor.price_of_opening(in_loop, preheader));
    let Some(preheader) = in_loop.preheader_for(&[value]).filter(is_worth) else { return false };
    let message = format!("Set `{}` once, before the loop", view.body[var].name);
    let reason = explained(editor, Reason::new(view.body[value].span, message), &preheader);
    editor.step(reason, |edit| edit.hoist_assignment(in_loop, value)).obstacle().is_none()
}
