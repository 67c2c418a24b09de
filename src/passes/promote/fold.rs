//! Folds the null tests of a pointer that is now known not to be null.
//!
//! ```text
//! if (rest != NULL)         =>    rest = n % d;
//!     *rest = n % d;
//! ```

use super::candidate::is_condition;
use crate::ir::{Body, InstId, Node, Op, Program, StmtId, StmtKind, Tree, Type, UnaryOp};
use crate::passes::shared::{delete_statement, has_entry, is_pure, may_unwrap, unwrapped};

pub struct Folder<'f> {
    pub program: &'f Program,
    pub body: &'f mut Body,
    pub tree: Tree,
    /// Whether code that can no longer run may be deleted.
    pub may_drop: &'f dyn Fn(&Body, Node) -> bool,
}

/// Makes each test the constant that it now is. The tests keep their ids.
pub fn settle_tests(body: &mut Body, tests: &[(InstId, bool)]) {
    for &(test, truth) in tests {
        let constant = body.int(i128::from(truth), Type::INT, body[test].span);
        body.replace(test, constant);
    }
}

impl Folder<'_> {
    /// Simplifies upward from a constant condition.
    pub fn fold(&mut self, mut test: InstId) {
        while let Op::Int(truth) = self.body[test].op {
            match self.tree.parent(test) {
                Some(Node::Inst(user)) if self.fold_operator(user, test, truth != 0) => test = user,
                Some(Node::Stmt(stmt)) => return self.fold_statement(stmt, truth != 0),
                _ => return,
            }
        }
    }

    fn can_go(&self, node: impl Into<Node> + Copy) -> bool {
        self.program.may_delete(self.body, node) && (self.may_drop)(self.body, node.into())
    }

    fn fold_operator(&mut self, user: InstId, test: InstId, truth: bool) -> bool {
        let (program, body) = (self.program, &*self.body);
        let (kept, constant) = match body[user].op {
            _ if !program.may_edit(body, user) => return false,
            Op::Unary(UnaryOp::Not, _) => (None, !truth),
            Op::And(left, right) | Op::Or(left, right) => {
                let other = if left == test { right } else { left };
                let decides = truth == matches!(body[user].op, Op::Or(..));
                match decides {
                    true if self.can_go(other) && (left == test || is_pure(program, body, other)) => {
                        (None, truth)
                    }
                    false if is_condition(body, &self.tree, user) => (Some(other), truth),
                    _ => return false,
                }
            }
            Op::Select(condition, then, otherwise) if condition == test => {
                let (kept, dropped) = if truth { (then, otherwise) } else { (otherwise, then) };
                if !self.can_go(dropped) {
                    return false;
                }
                (Some(kept), truth)
            }
            Op::Convert { .. } if body[self.tree.stmt_of(user)].kind == StmtKind::Eval(user) => {
                let stmt = self.tree.stmt_of(user);
                if self.tree.block_of(body, stmt).is_some() && self.can_go(stmt) {
                    delete_statement(program, self.body, &mut self.tree, stmt);
                }
                return false;
            }
            _ => return false,
        };
        if kept.is_some_and(|kept| !program.may_edit(body, kept)) {
            return false;
        }
        let at = body[user].span;
        let new = kept.unwrap_or_else(|| self.body.int(i128::from(constant), Type::INT, at));
        self.tree.replace(self.body, user, new);
        true
    }

    fn fold_statement(&mut self, stmt: StmtId, truth: bool) {
        let (program, body) = (self.program, &*self.body);
        let StmtKind::If { then, otherwise, .. } = body[stmt].kind else { return };
        let (kept, dropped) = if truth { (Some(then), otherwise) } else { (otherwise, Some(then)) };
        let can_fold = self.tree.block_of(body, stmt).is_some()
            && program.may_edit(body, stmt)
            && kept.is_none_or(|arm| may_unwrap(program, body, arm))
            && dropped.is_none_or(|arm| !has_entry(body, arm) && self.can_go(arm));
        match kept.map(|arm| unwrapped(body, arm)) {
            _ if !can_fold => {}
            Some(stmts) => self.tree.splice(self.body, stmt, &stmts),
            None => delete_statement(program, self.body, &mut self.tree, stmt),
        }
    }
}
