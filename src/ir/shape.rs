//! Questions about the shape of code, which need no analysis.

use super::{BinaryOp, Body, InstId, IntKind, Node, Op, Program, Span, StmtId, StmtKind, Tree, UnaryOp};
use rustc_hash::FxHasher;
use std::hash::{Hash, Hasher};

/// The comparison that holds exactly when this one does not, for operands that are no NaNs.
pub fn opposite(op: BinaryOp) -> Option<BinaryOp> {
    use BinaryOp::*;
    let pairs = [(Eq, Ne), (Ne, Eq), (Lt, Ge), (Ge, Lt), (Gt, Le), (Le, Gt)];
    pairs.into_iter().find(|pair| pair.0 == op).map(|pair| pair.1)
}

/// The comparison that says the same of swapped operands.
pub fn mirrored(op: BinaryOp) -> BinaryOp {
    match op {
        BinaryOp::Lt => BinaryOp::Gt,
        BinaryOp::Gt => BinaryOp::Lt,
        BinaryOp::Le => BinaryOp::Ge,
        BinaryOp::Ge => BinaryOp::Le,
        other => other,
    }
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

/// Whether a block holds no code and no declaration.
pub fn is_empty_block(body: &Body, block: StmtId) -> bool {
    body.block(block).iter().all(|&stmt| matches!(body[stmt].kind, StmtKind::Empty | StmtKind::Comment(_)))
}

/// The first clause, test and body of a loop that tests before its first round.
pub fn loop_parts(body: &Body, stmt: StmtId) -> Option<(&[StmtId], InstId, StmtId)> {
    match &body[stmt].kind {
        StmtKind::While { condition, body } => Some((&[], *condition, *body)),
        StmtKind::For { init, condition, body, .. } => Some((init, (*condition)?, *body)),
        _ => None,
    }
}

/// The operands of a chain of commas, in order.
pub fn comma_parts(body: &Body, inst: InstId) -> Vec<InstId> {
    match body[inst].op {
        Op::Comma(first, second) => [comma_parts(body, first), comma_parts(body, second)].concat(),
        _ => vec![inst],
    }
}

/// The place that a load, store or update uses.
pub fn accessed_place(op: &Op) -> Option<InstId> {
    op.read_place().or(op.written_place())
}

/// Whether an instruction, not counting its operands, may read or write anything. A compound literal writes its
/// object each time that it is evaluated.
pub fn has_access(op: &Op) -> bool {
    is_call(op)
        || accessed_place(op).is_some()
        || matches!(op, Op::Declare { .. } | Op::Literal(_) | Op::DroppedText)
}

pub fn is_call(op: &Op) -> bool {
    matches!(op, Op::Call { .. } | Op::Intrinsic { .. })
}

pub fn has_loop(body: &Body) -> bool {
    body.stmts.values().any(|stmt| stmt.kind.is_loop())
}

/// Equal for equal expressions.
pub fn fingerprint(body: &Body, inst: InstId) -> u64 {
    const MOST_PARTS: usize = 32;
    let mut hasher = FxHasher::default();
    body.insts_in(inst).take(MOST_PARTS).for_each(|part| body[part].op.operator().hash(&mut hasher));
    hasher.finish()
}

/// The instruction with the implicit conversions around it, and the operator that takes the result.
pub fn seen_by(body: &Body, tree: &Tree, mut inst: InstId) -> (InstId, Option<InstId>) {
    while let Some(user) =
        tree.user(inst).filter(|&user| matches!(body[user].op, Op::Convert { explicit: false, .. }))
    {
        inst = user;
    }
    (inst, tree.user(inst))
}

/// Whether all that matters of a value is whether it is zero.
pub fn is_tested(body: &Body, tree: &Tree, inst: InstId) -> bool {
    match tree.parent(inst) {
        Some(Node::Inst(user)) => match body[user].op {
            Op::And(..) | Op::Or(..) | Op::Unary(UnaryOp::Not, _) => true,
            Op::Select(condition, ..) => condition == inst,
            _ => false,
        },
        Some(Node::Stmt(stmt)) => match body[stmt].kind {
            StmtKind::If { .. } | StmtKind::While { .. } | StmtKind::DoWhile { .. } => true,
            StmtKind::For { condition, .. } => condition == Some(inst),
            _ => false,
        },
        None => false,
    }
}

pub fn is_truth_value(body: &Body, inst: InstId) -> bool {
    match body[inst].op {
        Op::Binary(op, ..) => op.is_comparison(),
        Op::And(..) | Op::Or(..) | Op::Unary(UnaryOp::Not, _) => true,
        _ => body[inst].ty.as_int() == Some(IntKind::Bool),
    }
}

pub fn is_copyable_operator(op: &Op) -> bool {
    !matches!(
        op,
        Op::Declare { .. }
            | Op::Statements(_)
            | Op::Intrinsic { .. }
            | Op::Literal(_)
            | Op::DroppedText
            | Op::Symbolic { local: true, .. }
    )
}

/// Whether code reads or writes through a pointer, or calls anything that could.
pub fn follows_pointers(body: &Body, code: impl Into<Node>) -> bool {
    body.insts_in(code.into()).any(|inst| match body[inst].op {
        Op::Index(base, _) => body[base].ty.is_pointer(),
        ref op => matches!(op, Op::Deref(_) | Op::Call { .. } | Op::Intrinsic { .. }),
    })
}

/// Whether an instruction's statement always evaluates it, once, before anything that C orders.
pub fn runs_once_at_start(body: &Body, tree: &Tree, inst: InstId) -> bool {
    use StmtKind::*;
    let mut chain = std::iter::successors(Some(inst), |&inst| tree.user(inst));
    let comes_first = |inner: InstId| match tree.user(inner).map(|user| &body[user].op) {
        Some(Op::Intrinsic { .. }) => false,
        Some(op) if op.sequences_operands() => op.operands()[0] == inner,
        _ => true,
    };
    matches!(body[tree.stmt_of(inst)].kind, Eval(_) | If { .. } | Switch { .. } | Return(_))
        && chain.all(comes_first)
}

/// Whether an instruction makes a pointer to a compound literal, which then has an identity and a lifetime.
pub fn points_at_literal(body: &Body, inst: InstId) -> bool {
    matches!(body[inst].op, Op::Address(place) | Op::Decay(place) if matches!(body[body.base_place(place)].op, Op::Literal(_)))
}

/// Whether a value is assigned, passed to a declared parameter or returned, so that C converts it silently.
pub fn is_assigned(body: &Body, tree: &Tree, inst: InstId) -> bool {
    match tree.parent(inst) {
        Some(Node::Inst(user)) => match &body[user].op {
            Op::Store(..) | Op::Declare { .. } | Op::Aggregate { .. } => true,
            Op::Call { callee, args } => {
                let declared = body[*callee].ty.signature().map_or(0, |signature| signature.params.len());
                args.iter().take(declared).any(|&arg| arg == inst)
            }
            _ => false,
        },
        Some(Node::Stmt(stmt)) => matches!(body[stmt].kind, StmtKind::Return(_)),
        None => false,
    }
}

/// The span for a new statement that follows `stmt`, and has no claim to the comment above it.
pub fn span_after(body: &Body, stmt: StmtId) -> Span {
    Span { start: body[stmt].span.end, ..body[stmt].span }
}

/// What a statement that declares a variable starts it with.
pub fn initializer(body: &Body, stmt: StmtId) -> Option<InstId> {
    let StmtKind::Eval(inst) = body[stmt].kind else { return None };
    if let Op::Declare { init, .. } = body[inst].op { init } else { None }
}

/// Whether a pointer to a place, with the place's qualifiers, may stand for it. Through a pointer, a member of a packed
/// struct would be taken to be aligned, and one of a union to be no other member.
pub fn can_point_at(program: &Program, body: &Body, place: InstId) -> bool {
    match body[place].op {
        Op::Field(base, _) => {
            let record = body[base].ty.as_record().map(|record| &program.records[record]);
            record.is_some_and(|record| !record.packed && !record.is_union && record.layout.is_some())
                && !body.is_bit_field(program, place)
                && can_point_at(program, body, base)
        }
        Op::Index(base, _) if body[base].ty.is_array() => can_point_at(program, body, base),
        Op::Var(var) => !body[var].register && body[var].pinned.is_none(),
        ref op => matches!(op, Op::Global(_) | Op::Deref(_) | Op::Index(..)),
    }
}

/// Whether one instruction, not counting its operands, writes, calls, or reads what is volatile.
pub fn acts_by_form(program: &Program, body: &Body, inst: InstId) -> bool {
    match body[inst].op {
        Op::Store(..) | Op::Update { .. } | Op::Call { .. } | Op::Intrinsic { .. } => true,
        Op::Statements(_) | Op::Declare { .. } | Op::DroppedText => true,
        Op::Load(place) => body.is_volatile(program, place),
        // An earlier pointer to the literal would see it set afresh.
        Op::Address(_) | Op::Decay(_) => points_at_literal(body, inst),
        _ => false,
    }
}
