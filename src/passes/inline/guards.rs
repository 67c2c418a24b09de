//! Calls that run only after another part of their expression. That part becomes a statement.
//!
//! ```text
//! if (n == 0 || next(p))               next_test = 1;
//!     count++;                 =>      if (n != 0)
//!                                          next_test = next(p);
//!                                      if (next_test)
//!                                          count++;
//! ```

use super::callee::refuse;
use super::site::check_order;
use crate::analysis::Memory;
use crate::ir::{BinaryOp, Body, FuncId, InstId, Node, Obstacle, Op, Program, StmtKind, Tree, Type, UnaryOp};
use crate::passes::shared::negated;

/// The `&&`, `||`, `?:` and commas that a call waits for, outermost first.
pub fn guards_of(body: &Body, tree: &Tree, call: InstId) -> Vec<InstId> {
    let (mut guards, mut below) = (Vec::new(), call);
    while let Some(user) = tree.user(below) {
        if body[user].op.sequences_operands() && body[user].op.operands()[0] != below {
            guards.insert(0, user);
        }
        below = user;
    }
    guards
}

/// Fails unless a guard can be evaluated in front of its statement.
pub fn check(
    program: &Program,
    memory: &Memory,
    tree: &Tree,
    caller: FuncId,
    body: &Body,
    guard: InstId,
) -> Result<(), Obstacle> {
    let ty = &body[guard].ty;
    let is_open =
        body[guard].op.operands().into_iter().chain([guard]).all(|inst| program.may_edit(body, inst));
    let has_block = body
        .insts_in(guard)
        .any(|inst| matches!(body[inst].op, Op::Literal(_) | Op::Temporary(_) | Op::Statements(_)));
    let is_comma = matches!(body[guard].op, Op::Comma(..));
    let fits_variable = ty.is_scalar() && !ty.is_float() && program.can_spell(ty, caller);
    if !is_open || has_block || is_comma || !fits_variable || !tree.is_value_used(body, guard) {
        return refuse(body[guard].span, "it runs only after another part of this expression");
    }
    check_order(program, memory, body, tree, guard)
}

/// Evaluates a guard in front of its statement, into a variable named after `stem`.
pub fn unfold(
    program: &Program,
    caller: FuncId,
    body: &mut Body,
    tree: &mut Tree,
    guard: InstId,
    stem: &str,
) {
    let stmt = tree.stmt_of(guard);
    let (op, span) = (body[guard].op.clone(), body[stmt].span);
    let Some(block) = tree.block_of(body, stmt) else { return };
    let is_choice = matches!(op, Op::Select(..));
    let name =
        program.fresh_local(caller, body, &format!("{stem}_{}", if is_choice { "choice" } else { "test" }));
    let var = body.declare_var(name, body[guard].ty.clone(), block, stmt);
    let is_only_tested = is_only_tested(body, tree, guard);
    let value = body.load_var(var, body[guard].span);
    tree.replace(body, guard, value);

    let arm = |body: &mut Body, value: InstId| {
        let stmts = vec![body.assign(var, value, span)];
        body.add_stmt(StmtKind::Block { stmts, braced: false }, span)
    };
    let mut stmts = Vec::new();
    let choice = match op {
        Op::Select(condition, then, otherwise) => {
            StmtKind::If { condition, then: arm(body, then), otherwise: Some(arm(body, otherwise)) }
        }
        _ => {
            let (halves, is_or) = (op.operands(), matches!(op, Op::Or(..)));
            let early = body.int(i128::from(is_or), Type::INT, span);
            stmts.push(body.assign(var, early, span));
            let condition = if is_or { negated(program, body, halves[0]) } else { halves[0] };
            let late = truth_value(program, body, halves[1], is_only_tested);
            StmtKind::If { condition, then: arm(body, late), otherwise: None }
        }
    };
    stmts.extend([body.add_stmt(choice, span), stmt]);
    tree.splice(body, stmt, &stmts);
}

/// Whether any value other than zero would do as well as one.
fn is_only_tested(body: &Body, tree: &Tree, inst: InstId) -> bool {
    match tree.parent(inst) {
        Some(Node::Stmt(stmt)) => matches!(body[stmt].kind, StmtKind::If { .. }),
        Some(Node::Inst(user)) => {
            matches!(body[user].op, Op::Unary(UnaryOp::Not, _) | Op::And(..) | Op::Or(..))
        }
        None => false,
    }
}

/// An `int` that is true when `value` is.
fn truth_value(program: &Program, body: &mut Body, value: InstId, is_only_tested: bool) -> InstId {
    let (ty, span) = (body[value].ty.clone(), body[value].span);
    let is_truth = match body[value].op {
        Op::Binary(op, ..) => op.is_comparison(),
        Op::Unary(UnaryOp::Not, _) | Op::And(..) | Op::Or(..) => true,
        _ => false,
    };
    let compared = if ty.is_int() { ty.promoted(&program.target) } else { ty };
    if is_truth || (is_only_tested && compared.kind == Type::INT.kind) {
        return value;
    }
    let zero = body.int(0, Type::INT, span);
    let (value, zero) = (body.convert(value, &compared), body.convert(zero, &compared));
    body.binary(BinaryOp::Ne, value, zero)
}
