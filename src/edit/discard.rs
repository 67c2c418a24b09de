//! Dropping code, while keeping whatever its operands do.
//!
//! ```text
//! unused = next(p) + 1;    =>    next(p);
//! *out++ = c;              =>    *out = c;
//! if (n > 0)               =>    (nothing)
//!     unused = n;
//! ```

use super::draft::Note;
use super::{Edit, Spot};
use crate::analysis::{acts, is_pure};
use crate::ir::*;

impl Edit<'_> {
    /// Drops a store, update or declaration that nothing needs, or any expression whose value is unused. What its
    /// operands do stays, and so does its value if that is used.
    pub fn discard(&mut self, inst: InstId) {
        let (op, span) = (self[inst].op.clone(), self[inst].span);
        if !self.claim(inst) {
            return;
        }
        if op.written_place().is_some_and(|place| !self.is_volatile(self.program, place)) {
            self.draft.notes.push(Note::Dismissed(inst.into()));
        }
        let (stmt, is_declaration) = (self.tree().stmt_of(inst), matches!(op, Op::Declare { .. }));
        if !is_declaration && self.tree().is_value_used(self, inst) {
            return match op {
                _ if op.written_place().is_some_and(|place| self.is_bit_field(self.program, place)) => {
                    self.refuse(span, "the bit-field cuts this value")
                }
                Op::Store(_, value) => self.keep_only(inst, value),
                Op::Update { form: UpdateForm::Postfix, place, .. } => {
                    let load = self.load(place);
                    self.replace(inst, load);
                }
                _ => self.refuse(span, "its value is used"),
            };
        }
        match self.only_effect(inst) {
            Err(at) => self.refuse(at, "what this does cannot stand as a statement"),
            Ok(None) => self.cut_out(inst),
            Ok(Some(kept)) if is_declaration => {
                let rest = self.add_stmt(StmtKind::Eval(kept), self[stmt].span);
                self.splice(stmt, &[rest]);
            }
            Ok(Some(kept)) => self.keep_only(inst, kept),
        }
    }

    /// As [`Edit::discard`], for a write whose value nothing reads. A declaration stays, and calls that only compute go.
    pub fn discard_write(&mut self, write: InstId) {
        let computes_only =
            self[write].op.operands().into_iter().all(|operand| self.effects().removable(operand));
        match self[write].op {
            Op::Declare { .. } => self.drop_initializer(write),
            _ if computes_only && self.tree().holds(write) && !self.tree().is_value_used(self, write) => {
                if !self[write].op.written_place().is_some_and(|place| self.is_volatile(self.program, place))
                {
                    self.draft.notes.push(Note::Dismissed(write.into()));
                }
                self.cut_out(write)
            }
            _ => self.discard(write),
        }
    }

    pub fn drop_initializer(&mut self, declare: InstId) {
        let Op::Declare { var, ref lengths, .. } = self[declare].op else { return };
        let (op, ty) = (Op::Declare { var, lengths: lengths.clone(), init: None }, self[var].ty.clone());
        let has_constant = !self.program.is_assignable(&ty);
        if ty.is_array()
            || (has_constant && !(ty.is_scalar() && super::may_undeclare(self.program, &self[var])))
        {
            return self.refuse(self[declare].span, format!("`{}` needs its initializer", self[var].name));
        }
        let stmt = self.tree().stmt_of(declare);
        self.claim(stmt);
        match self.tree().parent_stmt(stmt).filter(|&parent| self[parent].kind.is_loop()) {
            Some(head) => _ = self.claim(head),
            None if self.tree().block_of(self, stmt).is_none() => {
                self.refuse(self[stmt].span, "this stands inside an expression")
            }
            None => {}
        }
        self.rebuild(declare, op, Type::VOID);
        if has_constant {
            self.change_var(var, |var| var.ty = ty.unqualified());
        }
    }

    /// The one part of the operands that does something, if any does. Fails unless it can stand as a statement.
    fn only_effect(&self, inst: InstId) -> Result<Option<InstId>, Span> {
        let (op, operands) = (&self[inst].op, self[inst].op.operands());
        let mut busy = operands.iter().copied().filter(|&operand| !is_pure(self.program, self, operand));
        let Some(operand) = busy.next() else { return Ok(None) };
        let is_conditional =
            matches!(op, Op::And(..) | Op::Or(..) | Op::Select(..)) && operand != operands[0];
        if is_conditional || busy.next().is_some() { Err(self[inst].span) } else { self.effect_of(operand) }
    }

    fn effect_of(&self, inst: InstId) -> Result<Option<InstId>, Span> {
        match self[inst].op {
            Op::Store(..) | Op::Update { .. } | Op::Call { .. } => Ok(Some(inst)),
            _ if acts(self.program, self, inst) => Err(self[inst].span),
            _ => self.only_effect(inst),
        }
    }

    /// `part` lies inside `whole`, and may have another type if nothing uses the value.
    fn keep_only(&mut self, whole: InstId, part: InstId) {
        self.replace(whole, part);
        let mut last = whole;
        while let Some(comma) = self
            .tree()
            .user(last)
            .filter(|&user| matches!(self[user].op, Op::Comma(_, second) if second == last))
        {
            self.draft.set_inst(self.base, comma, Inst { ty: self[last].ty.clone(), ..self[comma].clone() });
            last = comma;
        }
    }

    /// Removes an expression whose value is unused, and whatever only held it.
    fn cut_out(&mut self, inst: InstId) {
        match self.tree().parent(inst) {
            Some(Node::Inst(user)) => match self[user].op {
                Op::Comma(first, second) => self.keep_only(user, if first == inst { second } else { first }),
                _ => self.cut_out(user),
            },
            Some(Node::Stmt(stmt)) => match self[stmt].kind.clone() {
                StmtKind::For { init, condition, body, .. } => {
                    self.reshape(stmt, StmtKind::For { init, condition, step: None, body })
                }
                _ => self.delete(stmt),
            },
            None => self.refuse(self[inst].span, "this code is gone"),
        }
    }

    /// Removes a statement, and the blocks and `if`s that this leaves empty.
    pub fn delete(&mut self, stmt: StmtId) {
        let block = self.tree().block_of(self, stmt);
        self.remove(stmt);
        block.into_iter().for_each(|block| self.close_up(block));
    }

    /// If a block has become empty, removes it or simplifies the `if` that it is an arm of, as far as that can be done.
    pub fn close_up(&mut self, block: StmtId) {
        let Some(owner) = self.tree().parent_stmt(block).filter(|_| is_empty_block(self, block)) else {
            return;
        };
        let _ = self.attempt(|edit| match edit[owner].kind {
            StmtKind::Block { .. } => edit.leave_comments(block, None),
            StmtKind::If { condition, then, otherwise } => {
                let other = if block == then { otherwise } else { Some(then) };
                if let Some(other) = other.filter(|&other| !is_empty_block(edit, other)) {
                    let said = edit.comments_in(block);
                    let condition = if block == then { edit.negated(condition) } else { condition };
                    edit.reshape(owner, StmtKind::If { condition, then: other, otherwise: None });
                    return edit.insert(Spot::Start(other), &said);
                }
                match edit.effect_of(condition) {
                    Ok(effect) => edit.leave_comments(owner, effect),
                    Err(at) => edit.refuse(at, "what this does cannot stand as a statement"),
                }
            }
            _ => {}
        });
    }

    fn comments_in(&self, stmt: StmtId) -> Vec<StmtId> {
        self.stmts_in(stmt).filter(|&stmt| matches!(self[stmt].kind, StmtKind::Comment(_))).collect()
    }

    fn leave_comments(&mut self, stmt: StmtId, effect: Option<InstId>) {
        let (outer, mut left) = (self.tree().block_of(self, stmt), self.comments_in(stmt));
        left.extend(effect.map(|effect| self.add_stmt(StmtKind::Eval(effect), self[stmt].span)));
        self.splice(stmt, &left);
        outer.into_iter().for_each(|outer| self.close_up(outer));
    }
}
