//! Statements.

use rustc_hash::FxHashMap;

use super::frame::Frame;
use super::place::{Base, Place};
use super::{Emitted, refuse};
use crate::em::opcode::Op as Em;
use crate::ir::{InstId, Name, Op, Span, StmtId, StmtKind};

/// Where the jumps of the statement at hand go.
#[derive(Default)]
pub struct Jumps {
    pub on_break: u32,
    on_continue: u32,
    named: FxHashMap<Name, u32>,
    /// The label of each `case` and `default`.
    pub cases: FxHashMap<StmtId, u32>,
    /// The locals that hold the stack pointer on entry, and after each array of variable length in scope.
    stack_marks: Vec<i64>,
    uses_alloca: bool,
    inside_expression: bool,
}

impl Frame<'_, '_> {
    pub fn function_body(&mut self, is_main: bool) -> Emitted<()> {
        let body = self.body;
        let is_variable_array = |inst: InstId| match body[inst].op {
            Op::Declare { var, .. } => body[var].ty.is_array() && body[var].ty.is_variably_modified(),
            _ => false,
        };
        if body.insts_in(body.root).any(is_variable_array) {
            let mark = self.reserve(self.pointer);
            self.emit(Em::Lor, 1);
            self.store_bytes(Place::local(mark), self.pointer);
            self.jumps.stack_marks.push(mark);
        }
        self.statement(body.root)?;
        if !self.is_unreachable() {
            let span = body[body.root].span;
            self.mark(Span { start: span.end.saturating_sub(1), ..span });
            if is_main {
                self.emit(Em::Loc, 0);
            }
            self.emit(Em::Ret, if is_main { self.word } else { 0 });
        }
        Ok(())
    }

    /// Frees the arrays of variable length that are out of scope, before the one at `address` is made. So no way
    /// out of a block needs code, and a loop still uses the same bytes each time round.
    pub fn release_arrays(&mut self, address: i64, at: Span) -> Emitted<()> {
        let mark = self.jumps.stack_marks.last().copied();
        let Some(mark) = mark.filter(|_| !self.jumps.inside_expression && !self.jumps.uses_alloca) else {
            return refuse(at, "an array of variable length in a statement expression, or beside `alloca`");
        };
        self.load_bytes(Place::local(mark), self.pointer);
        self.emit(Em::Str, 1);
        self.jumps.stack_marks.push(address);
        Ok(())
    }

    /// What `alloca` gives must last until the function returns, which `release_arrays` would not let it.
    pub fn keep_allocations(&mut self, at: Span) -> Emitted<()> {
        self.jumps.uses_alloca = true;
        if self.jumps.stack_marks.is_empty() {
            Ok(())
        } else {
            refuse(at, "`alloca` beside an array of variable length")
        }
    }

    pub fn statement(&mut self, stmt: StmtId) -> Emitted<()> {
        let body = self.body;
        if !matches!(body[stmt].kind, StmtKind::Block { .. }) {
            self.mark(body[stmt].span);
        }
        match body[stmt].kind {
            StmtKind::Block { ref stmts, .. } => {
                let marks = self.jumps.stack_marks.len();
                stmts.iter().try_for_each(|&stmt| self.statement(stmt))?;
                self.jumps.stack_marks.truncate(marks);
            }
            StmtKind::Eval(inst) => {
                self.at_stack_bottom = match body[inst].op {
                    _ if self.jumps.inside_expression => None,
                    Op::Store(_, value) | Op::Declare { init: Some(value), .. } => {
                        Some(body.without_conversions(value))
                    }
                    _ => None,
                };
                self.effect(inst)?;
            }
            StmtKind::If { condition, then, otherwise: None } => {
                let done = self.new_label();
                self.branch(condition, false, done)?;
                self.statement(then)?;
                self.put_label(done);
            }
            StmtKind::If { condition, then, otherwise: Some(otherwise) } => {
                self.choose(condition, |frame, truth| frame.statement(if truth { then } else { otherwise }))?;
            }
            StmtKind::While { condition, body } => self.top_tested_loop(Some(condition), None, body)?,
            StmtKind::For { ref init, condition, step, body } => {
                let marks = self.jumps.stack_marks.len();
                init.iter().try_for_each(|&stmt| self.statement(stmt))?;
                self.top_tested_loop(condition, step, body)?;
                self.jumps.stack_marks.truncate(marks);
            }
            StmtKind::DoWhile { body: inside, condition } => {
                let (top, done) = (self.new_label(), self.new_label());
                self.put_label(top);
                self.loop_body(inside, done)?;
                self.mark(body[condition].span);
                self.branch(condition, true, top)?;
                self.put_label(done);
            }
            StmtKind::Switch { value, body } => self.switch(value, body)?,
            StmtKind::Case { .. } | StmtKind::Default => {
                if let Some(&label) = self.jumps.cases.get(&stmt) {
                    self.put_label(label);
                }
            }
            StmtKind::Label(name) => {
                let label = self.named_label(name);
                self.put_label(label);
            }
            StmtKind::Goto(name) => {
                let label = self.named_label(name);
                self.jump(Em::Bra, label);
            }
            StmtKind::GotoIndirect(address) => self.computed_goto(address)?,
            StmtKind::Break => self.jump(Em::Bra, self.jumps.on_break),
            StmtKind::Continue => self.jump(Em::Bra, self.jumps.on_continue),
            StmtKind::Return(value) => self.leave(value)?,
            StmtKind::Verbatim(_) => self.check_verbatim(body[stmt].span)?,
            StmtKind::Empty | StmtKind::Comment(_) => {}
        }
        Ok(())
    }

    /// An `asm` that the front end kept as text would be lost.
    fn check_verbatim(&self, span: Span) -> Emitted<()> {
        let first = Span { end: span.end.min(span.start + 1), ..span };
        self.module.mentions(first, &["asm"]).map_or(Ok(()), |_| refuse(span, "`asm`"))
    }

    pub fn named_label(&mut self, name: Name) -> u32 {
        if let Some(&label) = self.jumps.named.get(&name) {
            return label;
        }
        let label = self.new_label();
        self.jumps.named.insert(name, label);
        label
    }

    fn top_tested_loop(
        &mut self,
        condition: Option<InstId>,
        step: Option<InstId>,
        inside: StmtId,
    ) -> Emitted<()> {
        let (top, done) = (self.new_label(), self.new_label());
        self.put_label(top);
        if let Some(condition) = condition {
            self.mark(self.body[condition].span);
            self.branch(condition, false, done)?;
        }
        self.loop_body(inside, done)?;
        if let Some(step) = step {
            self.mark(self.body[step].span);
            self.effect(step)?;
        }
        self.jump(Em::Bra, top);
        self.put_label(done);
        Ok(())
    }

    fn loop_body(&mut self, inside: StmtId, done: u32) -> Emitted<()> {
        let next = self.new_label();
        let outer = (self.jumps.on_break, self.jumps.on_continue);
        (self.jumps.on_break, self.jumps.on_continue) = (done, next);
        self.statement(inside)?;
        (self.jumps.on_break, self.jumps.on_continue) = outer;
        self.put_label(next);
        Ok(())
    }

    fn leave(&mut self, value: Option<InstId>) -> Emitted<()> {
        let result = &self.body.result;
        let mut size = 0;
        match value {
            None => {}
            Some(value) if result.is_void() => self.effect(value)?,
            Some(value) if result.as_record().is_some() => {
                self.store_aggregate(Place::at(Base::ThroughLocal(0)), value)?;
                size = self.pointer;
                self.load_bytes(Place::local(0), size);
            }
            Some(value) => {
                self.value(value)?;
                size = self.room(result, self.body[value].span)?;
            }
        }
        self.emit(Em::Ret, size);
        Ok(())
    }

    /// GNU `({ ... })`. `finish` takes the expression that gives its value.
    pub fn statement_expression(
        &mut self,
        block: StmtId,
        finish: impl FnOnce(&mut Self, InstId) -> Emitted<()>,
    ) -> Emitted<()> {
        let body = self.body;
        let last = body.block(block).split_last().map(|(&last, rest)| (&body[last].kind, rest));
        let Some((&StmtKind::Eval(last), rest)) = last else {
            return refuse(body[block].span, "this statement expression");
        };
        let outer = std::mem::replace(&mut self.jumps.inside_expression, true);
        rest.iter().try_for_each(|&stmt| self.statement(stmt))?;
        finish(self, last)?;
        self.jumps.inside_expression = outer;
        Ok(())
    }
}
