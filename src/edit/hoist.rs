//! Putting code before a loop: its guard, the values that it does not change, and the places that a local stands for.
//!
//! What is copied comes from the body as it is, so the code for an inner loop has the changes made for an outer one.

use super::{Edit, Editor, Reason, Spot, counted, may_undeclare, quote};
use crate::analysis::{Guard, Hold, LoopView, Preheader, View};
use crate::ir::*;

impl Editor<'_, '_> {
    /// Whether no step has replaced or removed an instruction since a view was taken. One may have replaced its operands.
    pub fn is_intact(&self, view: &View, inst: InstId) -> bool {
        self.tree().holds(inst) && self.body()[inst].op == view.body[inst].op
    }

    fn would_guard(&self, preheader: &Preheader) -> bool {
        preheader.guard.is_some() && !preheader.is_guarded(self.tree())
    }

    /// For each entry of the loop.
    pub fn price_of_opening(&self, in_loop: &LoopView, preheader: &Preheader) -> f64 {
        if self.would_guard(preheader) { in_loop.price_of_guard() } else { 0.0 }
    }

    /// Adds to a step's reason why it puts an `if` around the loop, if it does.
    pub fn explain_guard(&self, preheader: &Preheader, reason: Reason) -> Reason {
        let why = "the loop may not run at all, so the new code goes behind its first test";
        match loop_parts(self.body(), preheader.stmt).filter(|_| self.would_guard(preheader)) {
            Some((_, test, _)) => reason.because(self.body()[test].span, why),
            None => reason,
        }
    }

    /// `holder` says what holds the place, as in "the register variable `n`".
    pub fn explain_hold(&self, hold: &Hold, holder: &str) -> Reason {
        let (body, place) = (self.body(), hold.places[0]);
        let (code, uses) = (quote(self.program, body, place), counted(hold.places.len(), "use"));
        let others = if hold.is_written_back() { "reads or changes" } else { "changes" };
        let but =
            if hold.loads_after.is_empty() { "" } else { ", but for calls after which it is loaded again" };
        let mut reason =
            Reason::new(body[place].span, format!("Hold {code} in {holder} through the loop ({uses})"))
                .because(body[hold.preheader.stmt].span, format!("nothing else here {others} it{but}"));
        for &stmt in hold.stores_before.iter().take(3) {
            reason = reason.because(body[stmt].span, "it is stored back before this");
        }
        if hold.only_if_changed {
            let why = "it may be read-only or shared, so it is stored only if it has changed";
            reason = reason.because(body[place].span, why);
        }
        self.explain_guard(&hold.preheader, reason)
    }
}

impl Edit<'_> {
    pub fn replace_by_load(&mut self, inst: InstId, var: VarId) {
        let load = self.load_var(var, self[inst].span);
        self.replace(inst, load);
    }

    pub fn replace_by_pointee(&mut self, place: InstId, pointer: InstId) {
        let pointee = self.pointee(pointer);
        self.replace(place, pointee);
    }

    /// Puts the guard around the loop, if the preheader needs one and there is none yet.
    pub fn open_preheader(&mut self, preheader: &Preheader) {
        let (stmt, span) = (preheader.stmt, self[preheader.stmt].span);
        let Some(guard) = preheader.guard.as_ref().filter(|_| !preheader.is_guarded(self.tree())) else {
            return;
        };
        let Some((_, test, _)) = loop_parts(self, stmt) else {
            return self.refuse(span, "this loop has no first test");
        };
        let mut stmts = Vec::new();
        let values = match (guard, self[stmt].kind.clone()) {
            (Guard::Substituted(values), _) => values.as_slice(),
            (_, StmtKind::For { init, condition, step, body }) => {
                self.reshape(stmt, StmtKind::For { init: Vec::new(), condition, step, body });
                stmts.extend(init.into_iter().map(|first| self.add_stmt(self[first].kind.clone(), span)));
                &[]
            }
            _ => &[],
        };
        let (condition, then) = (self.first_test(test, values), self.new_block(vec![stmt], true, span));
        stmts.push(self.add_stmt(StmtKind::If { condition, then, otherwise: None }, span));
        self.splice(stmt, &stmts);
    }

    /// A copy of a loop's test that counts nothing, and has these values in the place of their variables.
    fn first_test(&mut self, test: InstId, values: &[(VarId, InstId)]) -> InstId {
        let copy = self.duplicate_with(test, &mut |edit, part| match edit[part].op {
            Op::Update { place, .. } => {
                let place = edit.duplicate(place);
                Some(edit.load(place))
            }
            _ => {
                let &(_, value) = values.iter().find(|(var, _)| edit.loaded_var(part) == Some(*var))?;
                Some(edit.duplicate(value))
            }
        });
        match self[copy].op {
            Op::Binary(op, left, right)
                if op.is_comparison() && self.constant_here(self.program, left).is_some() =>
            {
                self.binary(mirrored(op), right, left)
            }
            _ => copy,
        }
    }

    /// Opens a preheader in which an expression may be computed, or refuses.
    fn open_preheader_for(&mut self, in_loop: &LoopView, uses: &[InstId]) {
        let is_invariant = uses.iter().all(|&inst| in_loop.is_invariant(inst));
        match in_loop.preheader_for(uses) {
            Some(preheader) if is_invariant => self.open_preheader(&preheader),
            Some(_) => self.refuse(self[uses[0]].span, "the loop may change this"),
            None => self.refuse(self[in_loop.stmt].span, "computing it before the loop could fail"),
        }
    }

    /// Computes equal expressions, of which there is at least one, before the loop. Of a place, the address is computed.
    pub fn hoist(&mut self, in_loop: &LoopView, uses: &[InstId], name: Name) -> VarId {
        self.open_preheader_for(in_loop, uses);
        let copy = self.duplicate(uses[0]);
        let (is_array, is_place) = (self[copy].ty.is_array(), self[copy].op.is_place());
        let value = match () {
            _ if is_array => self.load(copy),
            _ if is_place => self.address(copy),
            _ => copy,
        };
        let var = self.temporary(name, &self[value].ty.clone(), in_loop.stmt, Some(value));
        for &inst in uses {
            self.rearranges(inst);
            self.dismiss(inst);
            if is_place && !is_array {
                let pointer = self.load_var(var, self[inst].span);
                self.replace_by_pointee(inst, pointer);
            } else {
                let decay =
                    self.tree().user(inst).filter(|&user| is_array && matches!(self[user].op, Op::Decay(_)));
                self.replace_by_load(decay.unwrap_or(inst), var);
            }
        }
        var
    }

    /// Moves the statement that gives a variable its only value to before the loop.
    pub fn hoist_assignment(&mut self, in_loop: &LoopView, value: InstId) {
        let stmt = self.tree().stmt_of(value);
        let can_widen = |var: VarId| {
            self.is_unique(self[var].name)
                && may_undeclare(self.program, &self[var])
                && !self.program.target.has(Quirk::MiscountsSkippedDeclarations)
        };
        let Some(block) = self.tree().block_of(self, stmt).filter(|_| {
            in_loop.only_value_of(value).is_some() && self.declared_by(stmt).is_none_or(can_widen)
        }) else {
            return self.refuse(self[stmt].span, "this variable cannot be set before the loop");
        };
        self.open_preheader_for(in_loop, &[value]);
        self.move_to(stmt, Spot::Before(in_loop.stmt));
        self.close_up(block);
    }

    /// Carries out a plan of [`LoopView::plan_hold`], and returns the new local.
    pub fn hold(&mut self, hold: &Hold, name: Name) -> VarId {
        self.open_preheader(&hold.preheader);
        let (place, the_loop) = (hold.places[0], hold.preheader.stmt);
        let value = hold.loads_first.then(|| self.load_copy(place));
        let var = self.temporary(name, &self[place].ty.clone(), the_loop, value);
        let before = hold.stores_before.iter().map(|&stmt| Spot::Before(stmt));
        for spot in before.chain(hold.stores_last.then_some(Spot::After(the_loop))) {
            let span =
                if let Spot::Before(stmt) = spot { self[stmt].span } else { span_after(self, the_loop) };
            let store = self.store_back(hold, var, span);
            self.insert(spot, &[store]);
        }
        for &stmt in &hold.loads_after {
            let value = self.load_copy(place);
            let load = self.assign(var, value, span_after(self, stmt));
            self.insert(Spot::After(stmt), &[load]);
        }
        for &place in &hold.places {
            let local = self.var_place(var, self[place].span);
            self.replace(place, local);
        }
        var
    }

    fn load_copy(&mut self, place: InstId) -> InstId {
        let copy = self.duplicate(place);
        self.load(copy)
    }

    fn store_back(&mut self, hold: &Hold, var: VarId, span: Span) -> StmtId {
        let (target, value) = (self.duplicate(hold.places[0]), self.load_var(var, span));
        let store = self.store(target, value);
        let stmt = self.add_stmt(StmtKind::Eval(store), span);
        if !hold.only_if_changed {
            return stmt;
        }
        let (old, new) = (self.load_copy(hold.places[0]), self.load_var(var, span));
        let ty = self[old].ty.promoted(&self.program.target);
        let (old, new) = (self.convert(old, &ty), self.convert(new, &ty));
        let (condition, then) =
            (self.binary(BinaryOp::Ne, old, new), self.new_block(vec![stmt], false, span));
        self.add_stmt(StmtKind::If { condition, then, otherwise: None }, span)
    }
}
