//! Conditions, and the statements that control cannot run through.

use crate::ir::{BinaryOp, Body, InstId, Op, Program, StmtId, StmtKind, Tree, Type, UnaryOp};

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

/// The last statement of a list that is no comment.
pub fn last_code(body: &Body, stmts: &[StmtId]) -> Option<StmtId> {
    stmts.iter().rev().copied().find(|&stmt| !matches!(body[stmt].kind, StmtKind::Comment(_)))
}

/// False only if every way through a statement ends in a jump.
pub fn can_complete(body: &Body, stmt: StmtId) -> bool {
    let mut pending = vec![stmt];
    while let Some(stmt) = pending.pop() {
        match &body[stmt].kind {
            StmtKind::Block { stmts, .. } => match last_code(body, stmts) {
                Some(last) => pending.push(last),
                None => return true,
            },
            &StmtKind::If { then, otherwise: Some(otherwise), .. } => pending.extend([otherwise, then]),
            _ if is_jump(body, stmt) => {}
            _ => return true,
        }
    }
    false
}

/// The loop or `switch` that a `break` or `continue` would refer to if it stood at `at`.
pub fn jump_owner(body: &Body, tree: &Tree, jump: &StmtKind, at: StmtId) -> Option<StmtId> {
    std::iter::successors(tree.parent_stmt(at), |&stmt| tree.parent_stmt(stmt)).find(|&stmt| {
        body[stmt].kind.is_loop()
            || (*jump == StmtKind::Break && matches!(body[stmt].kind, StmtKind::Switch { .. }))
    })
}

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

/// Whether a label may be reached through its address, which a static table can hold too.
pub fn takes_label_addresses(body: &Body) -> bool {
    body.stmts.values().any(|stmt| matches!(stmt.kind, StmtKind::GotoIndirect(_)))
        || body.insts.values().any(|inst| matches!(inst.op, Op::LabelAddress(..)))
}

/// Whether an instruction calls `setjmp` or its like.
pub fn returns_twice(program: &Program, body: &Body, inst: InstId) -> bool {
    body.direct_callee(inst).is_some_and(|callee| program.globals[callee].attributes.returns_twice)
}

/// Whether a statement is the `if` of an `else if`. Anything put beside it would push the chain one level in.
pub fn is_else_if(body: &Body, tree: &Tree, stmt: StmtId) -> bool {
    let is_bare_else = |block: StmtId| {
        let owner = tree.parent_stmt(block).map(|owner| &body[owner].kind);
        matches!(body[block].kind, StmtKind::Block { braced: false, .. })
            && body.block(block).len() == 1
            && matches!(owner, Some(StmtKind::If { otherwise, .. }) if *otherwise == Some(block))
    };
    matches!(body[stmt].kind, StmtKind::If { .. }) && tree.parent_stmt(stmt).is_some_and(is_bare_else)
}
