//! Which loops are sure to end.

use super::{Locals, var_access};
use crate::ir::{BinaryOp, Body, InstId, Node, Op, Program, StmtId, StmtKind, VarId};
use rustc_hash::FxHashSet;

/// Whether a body holds a backward `goto`, or a loop other than one that counts up or down to a fixed bound.
pub fn may_run_forever(program: &Program, body: &Body, locals: &Locals) -> bool {
    /// Each loop is walked once more for each loop around it, so this bounds the work.
    const MOST_LOOPS: usize = 16;
    let (mut labels, mut loops) = (FxHashSet::default(), 0);
    body.stmts_in(body.root).any(|stmt| match body[stmt].kind {
        StmtKind::Label(name) => {
            labels.insert(name);
            false
        }
        StmtKind::Goto(name) => labels.contains(&name),
        StmtKind::DoWhile { condition, .. } => body.constant(program, condition) != Some(0),
        StmtKind::For { condition: Some(condition), step: Some(step), body: inside, .. } => {
            loops += 1;
            loops > MOST_LOOPS || !counts_to_bound(program, body, locals, condition, step, inside)
        }
        StmtKind::For { .. } | StmtKind::While { .. } | StmtKind::GotoIndirect(_) => true,
        _ => false,
    })
}

/// `i < n; i++` and `i > n; i--`, where nothing else changes `i` or `n`. Neither can wrap, since the test is strict.
fn counts_to_bound(
    program: &Program,
    body: &Body,
    locals: &Locals,
    condition: InstId,
    step: InstId,
    inside: StmtId,
) -> bool {
    let (Op::Binary(test, counter, bound), Op::Update { op, place, value, .. }) =
        (&body[condition].op, &body[step].op)
    else {
        return false;
    };
    let is_private = |var: &VarId| locals.is_private(*var) && body[*var].ty.is_int();
    let Some(counter) = body.loaded_var(*counter).filter(is_private) else { return false };
    let limit = body.loaded_var(body.without_conversions(*bound)).filter(is_private);
    let changes_either = |inst| {
        var_access(body, inst)
            .is_some_and(|access| access.writes && (access.var == counter || Some(access.var) == limit))
    };
    matches!((test, op), (BinaryOp::Lt, BinaryOp::Add) | (BinaryOp::Gt, BinaryOp::Sub))
        && body.as_var(*place) == Some(counter)
        && body.constant(program, *value) == Some(1)
        && (limit.is_some_and(|limit| limit != counter) || body.constant_here(program, *bound).is_some())
        && !body.insts_in(Node::Stmt(inside)).any(changes_either)
}
