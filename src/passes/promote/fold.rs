//! Folds the null tests of a pointer that is now known not to be null.
//!
//! ```text
//! if (rest != NULL)         =>    rest = n % d;
//!     *rest = n % d;
//! ```

use crate::passes::prelude::*;

/// Simplifies upward from a constant condition, as far as the editor allows.
pub fn fold(edit: &mut Edit, mut test: InstId) {
    while let Op::Int(truth) = edit[test].op {
        match edit.tree().parent(test) {
            Some(Node::Inst(user))
                if edit.attempt(|edit| fold_user(edit, user, test, truth != 0)) == Ok(true) =>
            {
                test = user
            }
            Some(Node::Stmt(stmt)) => return drop(edit.attempt(|edit| fold_if(edit, stmt, truth != 0))),
            _ => return,
        }
    }
}

/// Returns whether the operator has given way to something simpler.
fn fold_user(edit: &mut Edit, user: InstId, test: InstId, truth: bool) -> bool {
    let (at, stmt) = (edit[user].span, edit.tree().stmt_of(user));
    let known = evaluate(edit.program, edit, user, &|_| None).filter(|_| edit[user].ty.is_int());
    let new = match (known, &edit[user].op) {
        (Some(value), _) => edit.number(value, &edit[user].ty.clone(), at),
        (_, &(Op::And(left, right) | Op::Or(left, right))) => {
            let other = if left == test { right } else { left };
            match truth == matches!(edit[user].op, Op::Or(..)) {
                true if is_pure(edit.program, edit, other) => edit.int(truth.into(), Type::INT, at),
                false if is_tested(edit, edit.tree(), user) => other,
                _ => return false,
            }
        }
        (_, &Op::Select(condition, then, otherwise)) if condition == test => {
            if truth {
                then
            } else {
                otherwise
            }
        }
        (_, Op::Convert { .. }) if edit[stmt].kind == StmtKind::Eval(user) => {
            edit.delete(stmt);
            return false;
        }
        _ => return false,
    };
    edit[user]
        .op
        .operands()
        .into_iter()
        .filter(|&skipped| skipped != new)
        .for_each(|skipped| edit.dismiss(skipped));
    edit.replace(user, new);
    true
}

fn fold_if(edit: &mut Edit, stmt: StmtId, truth: bool) {
    let StmtKind::If { then, otherwise, .. } = edit[stmt].kind else { return };
    let (kept, dropped) = if truth { (Some(then), otherwise) } else { (otherwise, Some(then)) };
    if dropped.is_some_and(|arm| has_entry(edit, arm)) {
        return;
    }
    dropped.into_iter().for_each(|arm| edit.dismiss(arm));
    match kept {
        Some(arm) => edit.splice(stmt, &unwrapped(edit, arm)),
        None => edit.delete(stmt),
    }
}
