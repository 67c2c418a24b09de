//! Statements and the jumps in them.

use crate::ir::{Body, Program, StmtId, StmtKind};
use crate::passes::shared::is_declaration;

/// The `break`s and `continue`s in a statement that lead out of it.
pub fn loose_jumps(body: &Body, stmt: StmtId) -> Vec<StmtId> {
    let (mut pending, mut found) = (vec![(stmt, false)], Vec::new());
    while let Some((stmt, in_switch)) = pending.pop() {
        match &body[stmt].kind {
            StmtKind::Continue => found.push(stmt),
            StmtKind::Break if !in_switch => found.push(stmt),
            kind if kind.is_loop() => {}
            kind => {
                let in_switch = in_switch || matches!(kind, StmtKind::Switch { .. });
                pending.extend(kind.children().into_iter().map(|child| (child, in_switch)));
            }
        }
    }
    found
}

/// What takes the place of a block that is no longer an arm or a loop's body: its statements, unless it is a scope.
pub fn unwrapped(body: &Body, block: StmtId) -> Vec<StmtId> {
    let stmts = body.block(block);
    if stmts.iter().any(|&stmt| is_declaration(body, stmt)) { vec![block] } else { stmts.to_vec() }
}

/// Whether the statements of a block may be moved one by one.
pub fn may_unwrap(program: &Program, body: &Body, block: StmtId) -> bool {
    program.may_edit(body, block) && body.block(block).iter().all(|&stmt| program.may_edit(body, stmt))
}
