//! Calls that run only after another part of their expression. That part becomes a statement.
//!
//! ```text
//! if (n == 0 || next(p))               next_test = 1;
//!     count++;                 =>      if (n != 0)
//!                                          next_test = next(p);
//!                                      if (next_test)
//!                                          count++;
//! ```

use super::arguments::holds_short_lived;
use super::refuse;
use super::room::check_order;
use crate::passes::prelude::*;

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
pub fn check(view: &View, guard: InstId) -> Result<(), Obstacle> {
    let ((_, body, tree), ty) = (view.parts(), &view.body[guard].ty);
    let fits_variable = ty.is_scalar() && !ty.is_float() && tree.is_value_used(body, guard);
    if !fits_variable || holds_short_lived(body, guard) || matches!(body[guard].op, Op::Comma(..)) {
        return refuse(body[guard].span, "it runs only after another part of this expression");
    }
    check_order(view, guard)
}

/// Evaluates a guard in front of its statement, into a variable named after `stem`.
pub fn unfold(edit: &mut Edit, guard: InstId, stem: &str) {
    let stmt = edit.tree().stmt_of(guard);
    let (op, span) = (edit[guard].op.clone(), edit[stmt].span);
    let name =
        edit.fresh_name(&format!("{stem}_{}", if matches!(op, Op::Select(..)) { "choice" } else { "test" }));
    let var = edit.add_var(Var::new(name, edit[guard].ty.clone()));
    edit.declare_above(var, stmt);
    let is_only_tested = is_tested(edit, edit.tree(), guard);
    let value = edit.load_var(var, edit[guard].span);
    edit.replace(guard, value);

    let arm = |edit: &mut Edit, value: InstId| {
        let stmts = vec![edit.assign(var, value, span)];
        edit.new_block(stmts, false, span)
    };
    let mut stmts = Vec::new();
    let choice = match op {
        Op::Select(condition, then, otherwise) => {
            StmtKind::If { condition, then: arm(edit, then), otherwise: Some(arm(edit, otherwise)) }
        }
        _ => {
            let (halves, is_or) = (op.operands(), matches!(op, Op::Or(..)));
            let early = edit.int(i128::from(is_or), Type::INT, span);
            stmts.push(edit.assign(var, early, span));
            let condition = if is_or { edit.negated(halves[0]) } else { halves[0] };
            let late = truth_value(edit, halves[1], is_only_tested);
            StmtKind::If { condition, then: arm(edit, late), otherwise: None }
        }
    };
    stmts.push(edit.add_stmt(choice, span));
    edit.insert(Spot::Before(stmt), &stmts);
}

/// An `int` that is true when `value` is.
fn truth_value(edit: &mut Edit, value: InstId, is_only_tested: bool) -> InstId {
    let (ty, span) = (edit[value].ty.clone(), edit[value].span);
    let compared = if ty.is_int() { ty.promoted(&edit.program.target) } else { ty };
    if is_truth_value(edit, value) || (is_only_tested && compared.kind == Type::INT.kind) {
        return value;
    }
    let zero = edit.int(0, Type::INT, span);
    let (value, zero) = (edit.convert(value, &compared), edit.convert(zero, &compared));
    edit.binary(BinaryOp::Ne, value, zero)
}
