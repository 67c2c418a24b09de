//! Turns the `return`s of an inlined body into assignments that fall to its end.
//!
//! ```text
//! if (n < 0)                  if (n < 0)
//!     return -1;       =>         sign = -1;
//! return n > 0;               else
//!                                 sign = n > 0;
//! ```
//!
//! A `return` in the last loop becomes `break`. `goto` is left for the rest.

use crate::ir::{Body, InstId, Name, Op, Program, StmtId, StmtKind, Type, VarId};
use crate::passes::shared::negated;

pub struct Returns<'a> {
    pub program: &'a Program,
    /// Takes the result, if anything does.
    pub result: Option<VarId>,
    pub label: Name,
    pub is_label_used: bool,
}

/// What follows the end of a statement.
#[derive(Clone, Copy)]
struct Position {
    /// Nothing more of the body.
    is_last: bool,
    /// Nothing more follows the loop or switch that `break` would leave.
    break_ends: bool,
}

fn has_return(body: &Body, stmt: StmtId) -> bool {
    body.stmts_in(stmt).any(|inner| matches!(body[inner].kind, StmtKind::Return(_)))
}

/// Whether control cannot run off the end of a statement, because every path returns.
pub fn always_returns(body: &Body, stmt: StmtId) -> bool {
    match body[stmt].kind {
        StmtKind::Return(_) => true,
        StmtKind::Block { ref stmts, .. } => stmts.last().is_some_and(|&last| always_returns(body, last)),
        StmtKind::If { then, otherwise: Some(otherwise), .. } => {
            always_returns(body, then) && always_returns(body, otherwise)
        }
        _ => false,
    }
}

impl Returns<'_> {
    pub fn rewrite(&mut self, body: &mut Body, root: StmtId) {
        self.block(body, root, Position { is_last: true, break_ends: false });
    }

    fn block(&mut self, body: &mut Body, block: StmtId, position: Position) {
        if position.is_last {
            self.move_rest_into_else(body, block);
        }
        let stmts = std::mem::take(body.block_mut(block));
        let last = stmts.iter().rposition(|&stmt| body[stmt].kind != StmtKind::Return(None)).unwrap_or(0);
        for (index, &stmt) in stmts.iter().enumerate() {
            let position = Position { is_last: position.is_last && index >= last, ..position };
            let rewritten = self.stmt(body, stmt, position);
            body.block_mut(block).extend(rewritten);
        }
    }

    /// After `if (c) return ...;`, the rest of a block runs only otherwise.
    fn move_rest_into_else(&self, body: &mut Body, block: StmtId) {
        let stmts = body.block(block);
        let Some(index) = stmts.iter().position(|&stmt| has_return(body, stmt)) else { return };
        let (stmt, rest) = (stmts[index], &stmts[index + 1..]);
        let StmtKind::If { condition, then, otherwise: None } = body[stmt].kind else { return };
        let is_open =
            [stmt, then, block].iter().chain(rest.first()).all(|&part| self.program.may_edit(body, part));
        if rest.is_empty()
            || !is_open
            || !always_returns(body, then)
            || rest.iter().any(|&next| body[next].kind.is_label())
        {
            return;
        }
        let rest = body.block_mut(block).split_off(index + 1);
        let rest = body.add_stmt(StmtKind::Block { stmts: rest, braced: false }, body[stmt].span);
        let only_leaves = matches!(body.block(then), &[only] if body[only].kind == StmtKind::Return(None));
        body[stmt].kind = if only_leaves
            && self.program.may_edit(body, condition)
            && self.program.may_delete(body, then)
        {
            StmtKind::If { condition: negated(self.program, body, condition), then: rest, otherwise: None }
        } else {
            StmtKind::If { condition, then, otherwise: Some(rest) }
        };
    }

    fn stmt(&mut self, body: &mut Body, stmt: StmtId, position: Position) -> Vec<StmtId> {
        let kind = body[stmt].kind.clone();
        let inner = match kind {
            StmtKind::Return(value) => return self.leave(body, stmt, value, position),
            StmtKind::Block { .. } => {
                self.block(body, stmt, position);
                return vec![stmt];
            }
            StmtKind::If { .. } => position,
            _ => Position { is_last: false, break_ends: position.is_last },
        };
        for child in kind.children() {
            if matches!(body[child].kind, StmtKind::Block { .. }) {
                self.block(body, child, inner);
            }
        }
        vec![stmt]
    }

    /// The statement keeps its identity, and so its comments.
    fn leave(
        &mut self,
        body: &mut Body,
        stmt: StmtId,
        value: Option<InstId>,
        position: Position,
    ) -> Vec<StmtId> {
        let span = body[stmt].span;
        let delivery = value.and_then(|value| match self.result {
            Some(result) => {
                let place = body.var_place(result, span);
                Some(body.store(place, value))
            }
            None => self.discarded(body, value),
        });
        self.is_label_used |= !position.is_last && !position.break_ends;
        let jump = if position.break_ends { StmtKind::Break } else { StmtKind::Goto(self.label) };
        let mut kinds = delivery.map(StmtKind::Eval).into_iter().chain((!position.is_last).then_some(jump));
        let Some(first) = kinds.next() else { return Vec::new() };
        body[stmt].kind = first;
        std::iter::once(stmt).chain(kinds.next().map(|second| body.add_stmt(second, span))).collect()
    }

    /// What is left of a result that nobody takes.
    fn discarded(&self, body: &mut Body, value: InstId) -> Option<InstId> {
        let inner = body.without_conversions(value);
        match body[inner].op {
            Op::Int(_) | Op::Symbolic { local: false, .. } => None,
            Op::Call { .. } | Op::Store(..) | Op::Update { .. }
                if self.program.may_edit_alike(body, inner) =>
            {
                Some(inner)
            }
            _ => Some(body.add_inst(Op::Convert { value, explicit: true }, Type::VOID, body[value].span)),
        }
    }
}
