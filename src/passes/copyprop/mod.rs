//! Copy propagation: a variable that only passes a value along gives way to that value.
//!
//! ```text
//! int *cursor = &total;
//! int step = stride;             =>    total += stride;
//! *cursor += step;
//! ```
//!
//! [`forward`] puts the source in the place of the copy's reads. [`coalesce`] makes one variable of two that
//! never hold different values. [`moves`] computes a value in the one statement that reads it.
//!
//! The author's own variables are names that say something. They go only if they are plain copies of another
//! variable, or hold the address of one. What inlining and other passes brought in may go whenever that pays.

mod coalesce;
mod forward;
mod moves;

use crate::edit::may_undeclare;
use crate::passes::prelude::*;
/// Each round frees variables from memory, and so brings more copies to light.
const MOST_ROUNDS: usize = 4;
/// A statement that would grow longer than this reads better in two.
const LONGEST_TEXT: usize = 72;

const PHASES: [fn(&mut Editor, &View); 3] = [forward::propagate, coalesce::coalesce, moves::move_values];

pub fn run(editor: &mut Editor) {
    editor.in_rounds(MOST_ROUNDS, |editor, _| PHASES.iter().for_each(|phase| phase(editor, &editor.view())));
}

/// Whether an expression that is no constant reads well, and rounds the same, in the place of a variable's read.
fn suits_read(program: &Program, body: &Body, tree: &Tree, read: InstId, value: InstId) -> bool {
    let is_address = matches!(body[body.without_conversions(value)].op, Op::Address(_) | Op::Decay(_));
    // `(&x)[i]` and `&x + 1` would show a pointer that leaves its object, which the variable may never do.
    let takes_address = |user: InstId| match body[user].op {
        Op::Call { callee, .. } => callee != read || !matches!(body[value].op, Op::Convert { .. }),
        ref op => matches!(op, Op::Store(..) | Op::Declare { .. } | Op::Aggregate { .. }),
    };
    // An assignment rounds, and keeps the compiler from contracting operations.
    let keeps_rounding = |user: InstId| matches!(body[user].op, Op::Store(..) | Op::Declare { .. });
    let is_exact = match body[value].op {
        Op::Load(place) => !body.is_bit_field(program, place),
        Op::Aggregate { .. } => false,
        _ => !body[value].ty.is_float() || tree.user(read).is_some_and(keeps_rounding),
    };
    let full = tree.full_expression(read);
    let is_short = || {
        let length = |inst| text::expression(program, body, inst).len();
        body.insts_in(full).nth(LONGEST_TEXT).is_none()
            && (body.insts_in(full).nth(5).is_none()
                || length(full) + length(value) <= LONGEST_TEXT + length(read))
    };
    body.loaded_var(read).is_some()
        && is_exact
        && (!is_address || seen_by(body, tree, read).1.is_some_and(takes_address))
        && is_short()
}

/// Removes a write to a variable, and with it the variable if nothing else names it.
fn drop_assignment(edit: &mut Edit, write: InstId, var: VarId) {
    let is_needed = !edit.tree().mentions(var).is_empty() || !may_undeclare(edit.program, &edit[var]);
    match edit[write].op {
        Op::Declare { .. } if is_needed => edit.drop_initializer(write),
        _ if edit.tree().user(write).is_some() => edit.discard(write),
        _ => {
            let stmt = edit.tree().stmt_of(write);
            if edit[stmt].kind != StmtKind::Eval(write) {
                edit.refuse(edit[write].span, "this is part of a loop's head");
            }
            edit.dismiss(write);
            edit.delete(stmt);
        }
    }
}
