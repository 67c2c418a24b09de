//! Conditions, and the statements that control cannot run through.

use crate::ir::{BinaryOp, Body, InstId, Op, Program, StmtId, StmtKind, Type, UnaryOp};

/// The comparison that holds exactly when this one does not, for operands that are no NaNs.
pub fn opposite(op: BinaryOp) -> Option<BinaryOp> {
    use BinaryOp::*;
    let pairs = [(Eq, Ne), (Ne, Eq), (Lt, Ge), (Ge, Lt), (Gt, Le), (Le, Gt)];
    pairs.into_iter().find(|pair| pair.0 == op).map(|pair| pair.1)
}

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

/// Whether a statement is `break`, `continue`, `goto` or `return`.
pub fn is_jump(body: &Body, stmt: StmtId) -> bool {
    use StmtKind::*;
    matches!(body[stmt].kind, Break | Continue | Goto(_) | GotoIndirect(_) | Return(_))
}

/// Whether a jump from outside a statement may land inside it.
pub fn has_entry(body: &Body, stmt: StmtId) -> bool {
    let mut pending = vec![(stmt, false)];
    while let Some((stmt, in_switch)) = pending.pop() {
        let kind = &body[stmt].kind;
        if matches!(kind, StmtKind::Label(_)) || (kind.is_label() && !in_switch) {
            return true;
        }
        let in_switch = in_switch || matches!(kind, StmtKind::Switch { .. });
        pending.extend(kind.children().into_iter().map(|child| (child, in_switch)));
    }
    false
}

/// Whether a statement declares something in the block that it stands in.
pub fn is_declaration(body: &Body, stmt: StmtId) -> bool {
    body.declared_by(stmt).is_some() || matches!(body[stmt].kind, StmtKind::Verbatim(_))
}
