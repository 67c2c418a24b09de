//! Conditions, and the statements that control cannot run through.

use super::*;
use crate::ir::{BinaryOp, Body, InstId, Op, Program, StmtId, StmtKind, Tree, Type, UnaryOp};

/// A condition that is true when this one is false, as a person would write it. The old one is used up, and must
/// have passed [`Program::may_edit`].
pub fn negated(program: &Program, body: &mut Body, condition: InstId) -> InstId {
    let span = body[condition].span;
    let op = &body[condition].op;
    let can_open = op.operands().into_iter().all(|operand| program.may_edit(body, operand));
    let op = match *op {
        Op::Unary(UnaryOp::Not, operand) if can_open => return operand,
        Op::Binary(op, left, right) if can_open && !body[left].ty.is_float() => {
            opposite(op).map(|op| Op::Binary(op, left, right))
        }
        _ => None,
    };
    body.add_inst(op.unwrap_or(Op::Unary(UnaryOp::Not, condition)), Type::INT, span)
}

/// Whether the statements of a block may be moved one by one.
pub fn may_unwrap(program: &Program, body: &Body, block: StmtId) -> bool {
    program.may_edit(body, block) && body.block(block).iter().all(|&stmt| program.may_edit(body, stmt))
}
