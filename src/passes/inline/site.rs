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

use super::callee::refuse;
use super::guards::guards_of;
use crate::analysis::Memory;
use crate::ir::{Body, InstId, Node, Obstacle, Op, Program, StmtId, StmtKind, Tree};
use crate::passes::shared::{is_declaration, negated};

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

/// Whether two expressions have the same effect in either order, and even interleaved.
pub fn commute(program: &Program, memory: &Memory, body: &Body, first: InstId, second: InstId) -> bool {
    let disturbs = |acting: InstId, other: InstId| {
        let does_something = |&inst: &InstId| match body[inst].op {
            Op::Call { .. } => {
                !memory.behaviour(body, inst).only_reads() || !memory.behaviour(body, inst).surely_returns()
            }
            Op::Load(place) => body.is_volatile(program, place),
            Op::Store(..) | Op::Update { .. } | Op::Intrinsic { .. } => true,
            _ => false,
        };
        body.insts_in(acting).filter(does_something).any(|action| {
            let is_private =
                |place| body.as_var(body.base_place(place)).is_some_and(|var| memory.is_private(var));
            body.insts_in(other).any(|inst| match body[inst].op {
                Op::Call { .. } | Op::Intrinsic { .. } => {
                    !body[action].op.written_place().is_some_and(is_private)
                }
                Op::Load(place) => {
                    body.is_volatile(program, place)
                        || memory.may_write(body, action, &memory.region(body, place))
                }
                Op::Store(place, _) | Op::Update { place, .. } => {
                    let region = memory.region(body, place);
                    memory.may_write(body, action, &region) || memory.may_read(body, action, &region)
                }
                _ => false,
            })
        })
    };
    !disturbs(first, second) && !disturbs(second, first)
}

/// Fails if the compiler could run something else of the expression before or after the call, and it would matter.
pub fn check_order(
    program: &Program,
    memory: &Memory,
    body: &Body,
    tree: &Tree,
    call: InstId,
) -> Result<(), Obstacle> {
    let clashes = |&other: &InstId| !commute(program, memory, body, call, other);
    let updated = tree.ancestors(call).filter_map(|above| match above {
        Node::Inst(inst) if matches!(body[inst].op, Op::Update { .. }) => body[inst].op.written_place(),
        _ => None,
    });
    let mut changed = updated.filter(|&place| {
        body.insts_in(call).any(|inst| memory.may_write(body, inst, &memory.region(body, place)))
    });
    match tree.unsequenced_with(body, call).into_iter().find(clashes).or(changed.next()) {
        Some(other) => {
            refuse(body[other].span, "C does not say whether this or the call comes first, and it may matter")
        }
        None => Ok(()),
    }
}

/// Also returns the guards that must be [unfolded](super::guards::unfold) once the room is made.
pub fn find_room(
    program: &Program,
    body: &Body,
    tree: &Tree,
    call: InstId,
) -> Result<(Room, Vec<InstId>), Obstacle> {
    let (stmt, at) = (tree.stmt_of(call), body[call].span);
    let whole = tree.full_expression(call);
    let mut guards = guards_of(body, tree, call);
    let is_split = guards.first() == Some(&whole)
        && matches!(body[whole].op, Op::And(..))
        && body[whole].op.operands().into_iter().all(|half| program.may_edit(body, half));
    let may_open = |arm: StmtId| {
        program.may_edit(body, arm)
            && body.block(arm).iter().take(1).all(|&first| program.may_edit(body, first))
    };
    let room = match body[stmt].kind {
        StmtKind::If { otherwise: None, then, .. } if is_split && may_open(then) => Room::InsideIf,
        StmtKind::While { body: arm, .. } if may_open(arm) => Room::InsideLoop { is_split },
        StmtKind::For { condition, body: arm, ref init, step }
            if condition == Some(whole) && may_open(arm) =>
        {
            let is_open = init.iter().all(|&first| program.may_edit(body, first))
                && step.is_none_or(|step| program.may_edit(body, step));
            if !is_open {
                return refuse(at, "the head of its loop is part of a macro");
            }
            Room::InsideLoop { is_split }
        }
        StmtKind::DoWhile { body: arm, .. }
            if may_open(arm) && body.stmts_in(arm).all(|inner| body[inner].kind != StmtKind::Continue) =>
        {
            Room::InsideLoop { is_split }
        }
        ref kind if kind.is_loop() => {
            return refuse(at, "no statement can be put in front of it");
        }
        _ => Room::BeforeStatement,
    };
    if tree.block_of(body, stmt).is_none()
        || !program.may_edit(body, stmt)
        || (room != Room::BeforeStatement && !program.may_edit(body, whole))
    {
        return refuse(at, "no statement can be put in front of it");
    }
    // In `T x = f(&x)` the arguments name what does not exist before the statement.
    let moved = guards.first().copied().unwrap_or(call);
    let names = |var| body.insts_in(moved).any(|inst| body.as_var(inst) == Some(var));
    if body.declared_by(stmt).is_some_and(|var| names(var) || body[var].ty.is_variably_modified()) {
        return refuse(at, "it is part of the declaration of something that it needs");
    }
    if matches!(room, Room::InsideIf | Room::InsideLoop { is_split: true }) {
        guards.remove(0);
    }
    Ok((room, guards))
}

/// Afterwards the statement that holds the call stands in a block.
pub fn make_room(program: &Program, body: &mut Body, tree: &mut Tree, call: InstId, room: Room) {
    let (stmt, whole) = (tree.stmt_of(call), tree.full_expression(call));
    let span = body[whole].span;
    let block = |body: &mut Body, stmts| body.add_stmt(StmtKind::Block { stmts, braced: false }, span);
    match (room, body[stmt].kind.clone()) {
        (Room::InsideIf, StmtKind::If { then, .. }) => tree.rewrite(body, stmt, |body| {
            let halves = body[whole].op.operands();
            let holder = body.add_stmt(StmtKind::If { condition: halves[1], then, otherwise: None }, span);
            body[stmt].kind =
                StmtKind::If { condition: halves[0], then: block(body, vec![holder]), otherwise: None };
        }),
        (Room::InsideLoop { is_split }, kind) => tree.rewrite(body, stmt, |body| {
            let tests_last = matches!(kind, StmtKind::DoWhile { .. });
            let (init, step, arm) = match kind {
                StmtKind::For { init, step, body: arm, .. } => (init, step, arm),
                other => (Vec::new(), None, other.children()[0]),
            };
            let tests = if is_split { body[whole].op.operands().to_vec() } else { vec![whole] };
            let mut exits = Vec::new();
            for test in tests {
                let (condition, leave) = (negated(program, body, test), body.add_stmt(StmtKind::Break, span));
                let then = block(body, vec![leave]);
                exits.push(body.add_stmt(StmtKind::If { condition, then, otherwise: None }, span));
            }
            // The tests stay outside the scope of the body's declarations, whose names could hide theirs.
            let has_declarations = body.block(arm).iter().any(|&inner| is_declaration(body, inner));
            let arm = if has_declarations { block(body, vec![arm]) } else { arm };
            let position = if tests_last { body.block(arm).len() } else { 0 };
            body.block_mut(arm).splice(position..position, exits);
            body[stmt].kind = StmtKind::For { init, condition: None, step, body: arm };
        }),
        _ => {}
    }
}
