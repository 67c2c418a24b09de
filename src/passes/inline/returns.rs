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

use crate::passes::prelude::*;

pub struct Returns {
    /// Takes the result, if anything does.
    pub result: Option<VarId>,
    pub label: Name,
    pub is_label_used: bool,
    /// The blocks that have lost a `return`, and may be empty.
    pub shortened: Vec<StmtId>,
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

impl Returns {
    pub fn rewrite(&mut self, edit: &mut Edit, root: StmtId) {
        self.block(edit, root, Position { is_last: true, break_ends: false });
    }

    fn block(&mut self, edit: &mut Edit, block: StmtId, position: Position) {
        if position.is_last {
            move_rest_into_else(edit, block);
        }
        let stmts = edit.block(block).to_vec();
        let last = stmts.iter().rposition(|&stmt| edit[stmt].kind != StmtKind::Return(None)).unwrap_or(0);
        for (index, stmt) in stmts.into_iter().enumerate() {
            let position = Position { is_last: position.is_last && index >= last, ..position };
            let (arms, inner) = match &edit[stmt].kind {
                &StmtKind::Return(value) => {
                    self.leave(edit, stmt, value, position);
                    self.shortened.push(block);
                    continue;
                }
                StmtKind::Block { .. } => (vec![stmt], position),
                kind @ StmtKind::If { .. } => (kind.children().to_vec(), position),
                kind => (kind.children().to_vec(), Position { is_last: false, break_ends: position.is_last }),
            };
            arms.into_iter().for_each(|arm| self.block(edit, arm, inner));
        }
    }

    /// The statement keeps its identity, and so its comments.
    fn leave(&mut self, edit: &mut Edit, stmt: StmtId, value: Option<InstId>, position: Position) {
        self.is_label_used |= !position.is_last && !position.break_ends;
        let jump = if position.break_ends { StmtKind::Break } else { StmtKind::Goto(self.label) };
        let jump = (!position.is_last).then_some(jump);
        let only_leave = |edit: &mut Edit| match jump.clone() {
            Some(jump) => edit.reshape(stmt, jump),
            None => edit.remove(stmt),
        };
        let Some(value) = value else { return only_leave(edit) };
        let is_needless = match self.result {
            Some(result) => edit.loaded_var(value) == Some(result),
            None => is_pure(edit.program, edit, value),
        };
        if is_needless && edit.attempt(only_leave).is_ok() {
            return;
        }
        let (span, core) = (edit[stmt].span, edit.without_conversions(value));
        let evaluate = |edit: &mut Edit, inst| edit.alike(|edit| edit.reshape(stmt, StmtKind::Eval(inst)));
        let stands_alone = matches!(edit[core].op, Op::Call { .. } | Op::Store(..) | Op::Update { .. });
        if !edit.program.may_edit(edit, stmt) {
            return edit.refuse(span, "a macro returns here");
        }
        if let Some(result) = self.result {
            let place = edit.var_place(result, span);
            let store = edit.store(place, value);
            evaluate(edit, store);
        } else if !stands_alone || edit.attempt(|edit| evaluate(edit, core)).is_err() {
            let cast = edit.add_inst(Op::Convert { value, explicit: true }, Type::VOID, edit[value].span);
            evaluate(edit, cast);
        }
        let jump = jump.map(|jump| edit.add_stmt(jump, span));
        edit.insert(Spot::After(stmt), jump.as_slice());
    }
}

/// After `if (c) return ...;`, the rest of a block runs only otherwise.
fn move_rest_into_else(edit: &mut Edit, block: StmtId) {
    let StmtKind::Block { mut stmts, braced } = edit[block].kind.clone() else { return };
    let Some(index) = stmts.iter().position(|&stmt| has_return(edit, stmt)) else { return };
    let (stmt, rest) = (stmts[index], stmts.split_off(index + 1));
    let StmtKind::If { condition, then, otherwise: None } = edit[stmt].kind else { return };
    if rest.is_empty() || !always_returns(edit, then) || rest.iter().any(|&next| edit[next].kind.is_label()) {
        return;
    }
    let only_leaves = matches!(edit.block(then), &[only] if edit[only].kind == StmtKind::Return(None))
        && edit.program.may_edit(edit, condition)
        && edit.program.may_delete(edit, then);
    let _ = edit.attempt(|edit| {
        edit.reshape(block, StmtKind::Block { stmts, braced });
        let rest = edit.new_block(rest, false, edit[stmt].span);
        let choice = match only_leaves {
            true => StmtKind::If { condition: edit.negated(condition), then: rest, otherwise: None },
            false => StmtKind::If { condition, then, otherwise: Some(rest) },
        };
        edit.reshape(stmt, choice);
    });
}
