//! The changes that a step can make to one body.
//!
//! None of them fails by itself. The first obstacle is remembered, and the step is then undone and refused; with
//! [`Edit::attempt`], only a part of it is.

use super::draft::{Draft, Note, Savepoint};
use super::estimate::Pace;
use super::{Checked, check};
use crate::analysis::{Effects, View};
use crate::ir::*;
use std::ops::{Deref, Range};

/// One body, inside a step. It reads as the [`Body`] that it is so far.
pub struct Edit<'e> {
    pub program: &'e Program,
    pub function: FuncId,
    /// Of the body as the pass found it.
    pub(super) base: &'e View<'e>,
    pub(super) draft: &'e mut Draft,
    pub(super) obstacle: Option<Obstacle>,
    is_alike: bool,
}

/// A place where statements can go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spot {
    Before(StmtId),
    After(StmtId),
    /// Of a block.
    Start(StmtId),
    End(StmtId),
    /// At the end of this `if`'s `else`, which is made if there is none.
    Otherwise(StmtId),
}

impl Spot {
    pub fn stmt(self) -> StmtId {
        let (Spot::Before(stmt)
        | Spot::After(stmt)
        | Spot::Start(stmt)
        | Spot::End(stmt)
        | Spot::Otherwise(stmt)) = self;
        stmt
    }
}

impl Deref for Edit<'_> {
    type Target = Body;
    fn deref(&self) -> &Body {
        &self.draft.body
    }
}

impl<'e> Edit<'e> {
    pub(super) fn new(base: &'e View<'e>, draft: &'e mut Draft) -> Edit<'e> {
        Edit { program: base.program, function: base.function, base, draft, obstacle: None, is_alike: false }
    }

    /// True of the body as it is now.
    pub fn tree(&self) -> &Tree {
        &self.draft.tree
    }

    pub fn effects(&self) -> Effects<'_> {
        Effects::of(self.base, self)
    }

    /// Makes the step, or the attempt, fail.
    pub fn refuse(&mut self, at: Span, reason: impl Into<String>) {
        self.obstacle.get_or_insert_with(|| Obstacle::new(at, reason));
    }

    pub fn is_refused(&self) -> bool {
        self.obstacle.is_some()
    }

    /// Makes a part of a step that leaves a correct body by itself, and undoes only that part if it cannot be made.
    pub fn attempt<T>(&mut self, change: impl FnOnce(&mut Edit<'e>) -> T) -> Result<T, Obstacle> {
        let (outer, savepoint) = (self.obstacle.take(), self.draft.savepoint());
        let made = change(self);
        let checked = self.check_since(savepoint);
        if checked.is_err() {
            self.draft.roll_back(savepoint);
        }
        self.obstacle = outer;
        checked.map(|()| made)
    }

    /// Tries a change and undoes it.
    pub fn allows(&mut self, change: impl FnOnce(&mut Edit<'e>)) -> bool {
        let savepoint = self.draft.savepoint();
        let is_allowed = self.attempt(change).is_ok();
        self.draft.roll_back(savepoint);
        is_allowed
    }

    pub(super) fn check_since(&mut self, savepoint: Savepoint) -> Checked {
        self.obstacle.take().map_or_else(|| check::changes(self.base, self.draft, savepoint), Err)
    }

    /// Inside `change`, all code of one kind is changed alike, as when `*p` becomes `x` everywhere. That may reach into
    /// macro arguments that are used twice.
    pub fn alike<T>(&mut self, change: impl FnOnce(&mut Edit<'e>) -> T) -> T {
        let outer = std::mem::replace(&mut self.is_alike, true);
        let made = change(self);
        self.is_alike = outer;
        made
    }

    /// Vouches that the effects of some code may go with it: it never runs, or has just run with the same inputs.
    pub fn dismiss(&mut self, code: impl Into<Node>) {
        let Draft { body, notes, .. } = &mut *self.draft;
        notes.extend(body.walk(code.into()).map(Note::Dismissed));
    }

    /// Says that some code, or a part of it, will run at another time. The analyses see only what a macro call in it does
    /// in this configuration, so it may hold none.
    pub fn rearranges(&mut self, code: impl Into<Node>) {
        let code = code.into();
        if !self.program.may_delete(self, code) {
            self.refuse(self.span(code), "a macro here may do more in another configuration");
        }
    }

    /// States what the step saves in one call of this function, where the code that comes and goes does not show it.
    pub fn saves(&mut self, saving: f64) {
        self.draft.notes.push(Note::Saves(saving));
    }

    /// States what the compiler will add on account of the step, in instructions.
    pub fn grows(&mut self, growth: i64) {
        self.draft.notes.push(Note::Priced(self.draft.paces.before(self.root), 0, growth));
    }

    /// Refuses unless the node's text may change. Returns whether the node is there to be changed at all.
    pub(super) fn claim(&mut self, node: impl Into<Node>) -> bool {
        let node = node.into();
        let is_held = self.draft.holds(node);
        let is_open = if self.is_alike {
            self.program.may_edit_alike(self, node)
        } else {
            self.program.may_edit(self, node)
        };
        if !is_held || !is_open {
            self.refuse(
                self.span(node),
                if is_held { "this is part of a macro" } else { "this code is gone" },
            );
        } else if self.program.assume.fixed_config && self.program.spelling(self, node) == Spelling::Expanded
        {
            self.draft.notes.push(Note::Expands(node));
        }
        is_held
    }

    fn claim_all_but(&mut self, parent: Node, kept: impl Fn(Node) -> bool) {
        for child in self.children(parent).into_iter().filter(|&child| !kept(child)) {
            self.claim(child);
        }
    }

    /// Makes `old` compute what `new` does. `new` is used up: it is fresh, or comes from code that goes.
    pub fn replace(&mut self, old: InstId, mut new: InstId) {
        if !self.claim(old) {
            return;
        }
        if !self[new].ty.varies_with(&self[old].ty) {
            self.refuse(self[old].span, "the new code would have another type in another configuration");
        }
        if matches!(self[old].op, Op::Deref(_)) {
            // `->` turns into `.`.
            let users = std::iter::successors(self.tree().user(old), |&user| self.tree().user(user));
            let mut members = users.map_while(|user| Some((user, self.field(self.program, user)?)));
            if let Some((member, _)) = members.find(|(_, field)| field.name.is_some()) {
                self.claim(member);
            }
        }
        if let Op::Convert { value, explicit: false } = self[new].op
            && self.needs_cast(new, old)
        {
            new = self.add_inst(Op::Convert { value, explicit: true }, self[new].ty.clone(), self[new].span);
        }
        let inst = self[new].clone();
        // The new place may hold a pointer with fewer qualifiers.
        let load = self.tree().user(old).filter(|&user| {
            matches!(self[user].op, Op::Load(_)) && self[user].ty.kind != inst.ty.kind && inst.ty.is_pointer()
        });
        if let Some(load) = load {
            self.draft.set_inst(self.base, load, Inst { ty: inst.ty.unqualified(), ..self[load].clone() });
        }
        self.draft.set_inst(self.base, old, inst);
    }

    /// Whether a conversion that may change its value would be silent where `old` stands.
    fn needs_cast(&self, conversion: InstId, old: InstId) -> bool {
        let value = self[conversion].op.operands()[0];
        let kinds = self[value].ty.as_int().zip(self[conversion].ty.as_int());
        !kinds.is_some_and(|(from, to)| self.program.target.widens(from, to))
            && !self.is_null(self.program, conversion)
            && !is_assigned(self, self.tree(), old)
            && !matches!(self[value].op, Op::Int(0..))
    }

    /// Puts `wrap(inst)` in the place of `inst`. The expression lives on under the id that `wrap` gets.
    pub fn wrap(&mut self, inst: InstId, wrap: impl FnOnce(&mut Edit<'e>, InstId) -> InstId) {
        let inner = self.take(inst);
        let new = wrap(self, inner);
        self.replace(inst, new);
    }

    /// Gives an instruction other operands or another type. It keeps its text, as far as that still fits.
    pub fn rebuild(&mut self, inst: InstId, op: Op, ty: Type) {
        if self.claim(inst) {
            let operands = op.operands();
            self.claim_all_but(
                inst.into(),
                |child| matches!(child, Node::Inst(child) if operands.contains(&child)),
            );
            let new = Inst { op, ty, ..self[inst].clone() };
            self.draft.set_inst(self.base, inst, new);
        }
    }

    /// Gives a statement other parts, or makes another kind of it. It keeps its comments.
    pub fn reshape(&mut self, stmt: StmtId, kind: StmtKind) {
        if self.claim(stmt) {
            let insts = kind.expressions().into_iter().map(Node::Inst);
            let kept: rustc_hash::FxHashSet<Node> =
                insts.chain(kind.children().into_iter().map(Node::Stmt)).collect();
            self.claim_all_but(stmt.into(), |child| kept.contains(&child));
            self.draft.set_stmt(self.base, stmt, kind);
        }
    }

    /// Puts `stmts` in the place of `old`, which may be one of them, or part of one.
    pub fn splice(&mut self, old: StmtId, stmts: &[StmtId]) {
        if let Some(own) = stmts.iter().position(|&stmt| stmt == old) {
            self.insert(Spot::Before(old), &stmts[..own]);
            return self.insert(Spot::After(old), &stmts[own + 1..]);
        }
        if let Some((block, index)) = self.claim_slot(old) {
            let anchor = (self[old].span, self.draft.paces.before(old));
            self.draft.splice(self.base, block, index..index + 1, stmts, anchor);
        }
    }

    fn claim_slot(&mut self, stmt: StmtId) -> Option<(StmtId, usize)> {
        let slot = self.claim(stmt).then(|| self.tree().slot(self, stmt)).flatten();
        if slot.is_none() {
            self.refuse(self[stmt].span, "no statement can be put beside this one");
        }
        // The statement may be a macro's argument, and its block a part of that macro.
        if let Some((block, _)) = slot.filter(|&(block, _)| !self.program.may_edit(self, block)) {
            self.refuse(self[block].span, "this is part of a macro");
        }
        slot
    }

    /// The statements are new, or have been taken out.
    pub fn insert(&mut self, spot: Spot, stmts: &[StmtId]) {
        if let Some((block, range, anchor)) = (!stmts.is_empty()).then(|| self.open(spot)).flatten() {
            self.draft.splice(self.base, block, range, stmts, anchor);
        }
    }

    fn open(&mut self, spot: Spot) -> Option<(StmtId, Range<usize>, (Span, Pace))> {
        let (stmt, span) = (spot.stmt(), self[spot.stmt()].span);
        let (block, index) = match spot {
            Spot::Before(_) => self.claim_slot(stmt)?,
            Spot::After(_) => self.claim_slot(stmt).map(|(block, index)| (block, index + 1))?,
            Spot::Start(_) | Spot::End(_) => {
                self.claim(stmt).then_some(())?;
                let (stmts, is_start) = (self.block(stmt), spot == Spot::Start(stmt));
                let index = if is_start { 0 } else { stmts.len() };
                let neighbour =
                    if is_start { stmts.first().filter(|_| stmt != self.root) } else { stmts.last() };
                neighbour.copied().into_iter().for_each(|neighbour| _ = self.claim(neighbour));
                (stmt, index)
            }
            Spot::Otherwise(_) => {
                let StmtKind::If { condition, then, otherwise } = self[stmt].kind else {
                    self.refuse(span, "this is no `if`");
                    return None;
                };
                let is_braced = matches!(self[then].kind, StmtKind::Block { braced: true, .. });
                let arm = otherwise
                    .unwrap_or_else(|| self.new_block(Vec::new(), is_braced, span_after(self, stmt)));
                if otherwise.is_none() {
                    self.reshape(stmt, StmtKind::If { condition, then, otherwise: Some(arm) });
                }
                return self.open(Spot::End(arm));
            }
        };
        let at = if matches!(spot, Spot::Before(_) | Spot::Start(_)) { span.start } else { span.end };
        Some((block, index..index, (Span { start: at, end: at, ..span }, self.draft.paces.before(stmt))))
    }

    /// Takes a statement out of its block, or out of a `for`'s first clause.
    pub fn remove(&mut self, stmt: StmtId) {
        let parent = self.tree().parent_stmt(stmt).map(|parent| (parent, &self[parent].kind));
        let Some((parent, StmtKind::For { init, condition, step, body })) = parent else {
            return self.splice(stmt, &[]);
        };
        let init = init.iter().copied().filter(|&other| other != stmt).collect();
        self.reshape(parent, StmtKind::For { init, condition: *condition, step: *step, body: *body });
    }

    /// Makes the whole body that of an endless loop.
    pub fn repeat_body(&mut self) {
        let (root, span) = (self.root, self[self.root].span);
        self.claim(root);
        self.claim_all_but(root.into(), |_| false);
        let again =
            self.add_stmt(StmtKind::For { init: Vec::new(), condition: None, step: None, body: root }, span);
        let outer = self.new_block(vec![again], true, span);
        let pace = self.draft.paces.before(root);
        [again, outer].into_iter().for_each(|stmt| self.draft.set_pace(stmt, pace));
        self.draft.set_head(|body| body.root = outer);
    }

    /// Changes what the printer asks of the compiler.
    pub fn hint(&mut self, change: impl FnOnce(&mut Hints)) {
        self.draft.set_head(|body| change(&mut body.hints));
    }
}
