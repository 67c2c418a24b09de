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

use super::Context;
use super::shared::*;
use crate::ir::{Body, Editor, InstId, Op, Program, Tree, VarId, text};

/// Each round frees variables from memory, and so brings more copies to light.
const MOST_ROUNDS: usize = 4;
/// A statement that would grow longer than this reads better in two.
const LONGEST_TEXT: usize = 72;

const PHASES: [fn(&mut Editor, &mut Tree, &Flow, Context); 3] =
    [forward::propagate, coalesce::coalesce, moves::move_values];

pub fn run(editor: &mut Editor, context: Context) {
    let mut analyses = None;
    for _ in 0..MOST_ROUNDS {
        let steps_before = editor.journal.steps.len();
        for phase in PHASES {
            let steps_before = editor.journal.steps.len();
            let (tree, flow) =
                analyses.get_or_insert_with(|| (Tree::of(&editor.body), Flow::of(editor, context)));
            phase(editor, tree, flow, context);
            analyses.take_if(|_| editor.journal.steps.len() > steps_before);
        }
        if editor.journal.steps.len() == steps_before {
            break;
        }
    }
    tidy(editor);
}

/// Whether an expression that is no constant reads well, and means the same, in the place of a variable's read.
fn welcomes_value(program: &Program, body: &Body, tree: &Tree, read: InstId, value: InstId) -> bool {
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
        && welcomes_expression(program, body, tree, read, value)
        && can_cast(program, body, tree, value, read)
        && is_short()
}

/// Removes a write to a variable, and with it the variable if nothing else names it.
fn drop_assignment(program: &Program, body: &mut Body, tree: &mut Tree, write: InstId, var: VarId) {
    let is_named = |&mention: &InstId| tree.holds(mention) && body.as_var(mention) == Some(var);
    let is_gone = || !tree.mentions(var).iter().any(is_named) && may_undeclare(program, &body[var]);
    let cut = match body[write].op {
        Op::Declare { .. } if !is_gone() => Some(Cut::Initializer(write)),
        _ if tree.user(write).is_some() => plan_discard(program, body, tree, write),
        _ => Some(Cut::Stmt(tree.stmt_of(write))),
    };
    cut.into_iter().for_each(|cut| cut.apply(program, body, tree));
}
