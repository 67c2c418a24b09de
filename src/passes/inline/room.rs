//! Where a call stands, and how to make room for statements in front of it.
//!
//! ```text
//! while (more && next(p))              for (;;) {
//!     use(p);                  =>          if (!more) break;
//!                                          <room>
//!                                          if (!next(p)) break;
//!                                          use(p);
//!                                      }
//! ```

use super::guards::{self, guards_of};
use super::refuse;
use crate::passes::prelude::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Room {
    BeforeStatement,
    /// The call is in the second half of `if (a && b)`, which has no `else`.
    InsideIf,
    /// The call is in a loop's test, or in the second half of one that is `a && b`.
    InsideLoop {
        is_split: bool,
    },
}

/// Fails if the compiler could run something else of the expression before or after some code, and it would matter.
pub fn check_order(view: &View, code: InstId) -> Result<(), Obstacle> {
    view.effects().rival(view.tree(), code).map_or(Ok(()), |other| {
        refuse(
            view.body[other].span,
            "C does not say whether this or the call comes first, and it may matter",
        )
    })
}

/// Also returns the guards that must be [unfolded](guards::unfold) once the room is made.
pub fn find_room(view: &View, call: InstId) -> Result<(Room, Vec<InstId>), Obstacle> {
    let (program, body, tree) = view.parts();
    let (stmt, at, whole) = (tree.stmt_of(call), body[call].span, tree.full_expression(call));
    let mut guards = guards_of(body, tree, call);
    let is_split = guards.first() == Some(&whole) && matches!(body[whole].op, Op::And(..));
    let room = match body[stmt].kind {
        _ if tree.block_of(body, stmt).is_none() || !program.may_edit(body, stmt) => None,
        StmtKind::If { otherwise: None, .. } if is_split => Some(Room::InsideIf),
        StmtKind::While { .. } => Some(Room::InsideLoop { is_split }),
        StmtKind::For { condition, .. } if condition == Some(whole) => Some(Room::InsideLoop { is_split }),
        StmtKind::DoWhile { body: arm, .. }
            if loose_jumps(body, arm).iter().all(|&jump| body[jump].kind != StmtKind::Continue) =>
        {
            Some(Room::InsideLoop { is_split })
        }
        ref kind => (!kind.is_loop()).then_some(Room::BeforeStatement),
    };
    let Some(room) = room else { return refuse(at, "no statement can be put in front of it") };
    // In `T x = f(&x)` the arguments name what does not exist before the statement.
    let moved = guards.first().copied().unwrap_or(call);
    let names = |var| body.insts_in(moved).any(|inst| body.as_var(inst) == Some(var));
    if body.declared_by(stmt).is_some_and(|var| names(var) || body[var].ty.is_variably_modified()) {
        return refuse(at, "it is part of the declaration of something that it needs");
    }
    if matches!(room, Room::InsideIf | Room::InsideLoop { is_split: true }) {
        guards.remove(0);
    }
    guards.iter().try_for_each(|&guard| guards::check(view, guard))?;
    Ok((room, guards))
}

/// Afterwards the statement that holds the call stands in a block.
pub fn make_room(edit: &mut Edit, call: InstId, room: Room) {
    let (stmt, whole) = (edit.tree().stmt_of(call), edit.tree().full_expression(call));
    let (span, halves) = (edit[whole].span, edit[whole].op.operands());
    match (room, edit[stmt].kind.clone()) {
        (Room::InsideIf, StmtKind::If { then, .. }) => {
            let holder = edit.add_stmt(StmtKind::If { condition: halves[1], then, otherwise: None }, span);
            let then = edit.new_block(vec![holder], false, span);
            edit.reshape(stmt, StmtKind::If { condition: halves[0], then, otherwise: None });
        }
        (Room::InsideLoop { is_split }, kind) => {
            let tests_last = matches!(kind, StmtKind::DoWhile { .. });
            let (init, step, arm) = match kind {
                StmtKind::For { init, step, body: arm, .. } => (init, step, arm),
                other => (Vec::new(), None, other.children()[0]),
            };
            let mut exits = Vec::new();
            for test in if is_split { halves.to_vec() } else { vec![whole] } {
                let (condition, leave) = (edit.negated(test), edit.add_stmt(StmtKind::Break, span));
                let then = edit.new_block(vec![leave], false, span);
                exits.push(edit.add_stmt(StmtKind::If { condition, then, otherwise: None }, span));
            }
            // The tests stay outside the scope of the body's declarations, whose names could hide theirs.
            let has_declarations = edit.block(arm).iter().any(|&inner| is_declaration(edit, inner));
            let arm = if has_declarations { edit.new_block(vec![arm], false, span) } else { arm };
            edit.reshape(stmt, StmtKind::For { init, condition: None, step, body: arm });
            edit.insert(if tests_last { Spot::End(arm) } else { Spot::Start(arm) }, &exits);
        }
        _ => {}
    }
}
