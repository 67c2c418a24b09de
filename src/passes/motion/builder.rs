//! Puts new code before and after sites, inside a step.

use super::{Door, Guard, Survey, loop_parts, mirrored};
use crate::ir::{
    Body, FuncId, InstId, Name, Op, Program, Reason, Span, StmtId, StmtKind, Tree, Type, Var, VarId,
};
use crate::passes::shared::is_declaration;
use rustc_hash::FxHashSet;

pub struct Builder<'p> {
    pub program: &'p Program,
    function: FuncId,
    /// Follows the steps.
    pub tree: Tree,
    guarded: FxHashSet<StmtId>,
}

impl<'p> Builder<'p> {
    pub(super) fn new(survey: &Survey<'p>) -> Builder<'p> {
        let Survey { program, function, .. } = *survey;
        Builder { program, function, tree: survey.tree.clone(), guarded: FxHashSet::default() }
    }

    /// Whether no step has replaced or removed an instruction. One may have replaced its operands.
    pub fn is_intact(&self, survey: &Survey, body: &Body, inst: InstId) -> bool {
        self.tree.holds(inst) && body[inst].op == survey.body[inst].op
    }

    pub fn fresh_name(&self, body: &Body, stem: &str) -> Name {
        self.program.fresh_local(self.function, body, stem)
    }

    pub fn is_guarded(&self, stmt: StmtId) -> bool {
        self.guarded.contains(&stmt)
    }

    /// Whether opening a door would put an `if` around its loop.
    pub fn would_guard(&self, door: &Door) -> bool {
        door.guard.is_some() && !self.guarded.contains(&door.stmt)
    }

    /// Adds to a step's reason why it puts an `if` around the loop, if it does.
    pub fn explain_guard(&self, body: &Body, door: &Door, reason: Reason) -> Reason {
        match loop_parts(body, door.stmt).filter(|_| self.would_guard(door)) {
            Some((_, test, _)) => reason.because(
                body[test].span,
                "the loop may not run at all, so the new code goes behind its first test",
            ),
            None => reason,
        }
    }

    /// Puts the guard around the loop, if the door needs one and there is none yet.
    pub fn open(&mut self, body: &mut Body, door: &Door) {
        let (stmt, span) = (door.stmt, body[door.stmt].span);
        let Some(guard) = door.guard.as_ref().filter(|_| self.guarded.insert(stmt)) else { return };
        let Some((_, test, _)) = loop_parts(body, stmt) else { return };
        let mut stmts = Vec::new();
        let values = match (guard, &mut body[stmt].kind) {
            (Guard::Substituted(values), _) => values.as_slice(),
            (_, StmtKind::For { init, .. }) => {
                stmts = std::mem::take(init);
                &[]
            }
            _ => &[],
        };
        for moved in &mut stmts {
            *moved = body.add_stmt(body[*moved].kind.clone(), span);
        }
        let condition = self.first_test(body, test, values);
        let then = body.add_stmt(StmtKind::Block { stmts: vec![stmt], braced: true }, span);
        stmts.push(body.add_stmt(StmtKind::If { condition, then, otherwise: None }, span));
        self.tree.splice(body, stmt, &stmts);
    }

    fn first_test(&self, body: &mut Body, test: InstId, values: &[(VarId, InstId)]) -> InstId {
        let copy = substituted(body, test, values);
        for inst in body.insts_in(copy).collect::<Vec<_>>() {
            if let Op::Update { place, .. } = body[inst].op {
                let load = body.load(place);
                body.replace(inst, load);
            }
        }
        match body[copy].op {
            Op::Binary(op, left, right)
                if op.is_comparison() && body.constant_here(self.program, left).is_some() =>
            {
                body.binary(mirrored(op), right, left)
            }
            _ => copy,
        }
    }

    pub fn put_before(&mut self, body: &mut Body, stmt: StmtId, new: StmtId) {
        self.tree.splice(body, stmt, &[new, stmt]);
    }

    pub fn put_after(&mut self, body: &mut Body, stmt: StmtId, new: StmtId) {
        self.tree.splice(body, stmt, &[stmt, new]);
    }

    /// A new variable, which has `value` when control comes to `stmt`.
    pub fn define(
        &mut self,
        body: &mut Body,
        stmt: StmtId,
        name: Name,
        ty: Type,
        value: Option<InstId>,
    ) -> VarId {
        let span = body[stmt].span;
        let var = body.vars.push(Var::new(name, ty.unqualified()));
        let new = if !may_declare_anywhere(self.program) {
            self.declare_at_top(body, var);
            value.map(|value| body.assign(var, value, span))
        } else {
            Some(body.declaration(var, value, span))
        };
        new.into_iter().for_each(|new| self.put_before(body, stmt, new));
        var
    }

    pub fn define_at_top(&mut self, body: &mut Body, name: Name, ty: Type) -> VarId {
        let var = body.vars.push(Var::new(name, ty.unqualified()));
        self.declare_at_top(body, var);
        var
    }

    /// Declares a variable among the function's first declarations: after them, but before any that runs code.
    pub fn declare_at_top(&mut self, body: &mut Body, var: VarId) {
        let (root, start) = (body.root, body[body.root].span);
        let is_idle = |stmt: StmtId| {
            is_declaration(body, stmt) && body.insts_in(stmt).all(|inst| body.as_var(inst).is_none())
        };
        let groups =
            body.block(root).chunk_by(|&a, &b| body[a].span == body[b].span && !body[a].span.is_empty());
        let idle = groups
            .take_while(|group| group.iter().all(|&stmt| is_idle(stmt) && self.program.may_edit(body, stmt)));
        let position = idle.map(<[_]>::len).sum();
        let declaration = body.declaration(var, None, Span { end: start.start, ..start });
        body.block_mut(root).insert(position, declaration);
        self.tree.adopt(body, root, declaration);
    }

    pub fn replace_by_pointee(&mut self, body: &mut Body, place: InstId, pointer: InstId) {
        let pointee = body.deref(pointer);
        self.tree.replace(body, place, pointee);
    }

    pub fn replace_by_load(&mut self, body: &mut Body, inst: InstId, var: VarId) {
        let load = body.load_var(var, body[inst].span);
        self.tree.replace(body, inst, load);
    }
}

/// cc65 moves its stack pointer at each declaration, and loses count when a jump passes one.
pub fn may_declare_anywhere(program: &Program) -> bool {
    !program.target.has(crate::target::Quirk::MiscountsSkippedDeclarations)
}

/// A copy of an expression in which some variables have given way to their values.
pub fn substituted(body: &mut Body, inst: InstId, values: &[(VarId, InstId)]) -> InstId {
    let copy = body.duplicate(inst);
    for part in body.insts_in(copy).collect::<Vec<_>>() {
        if let Some(&(_, value)) = values.iter().find(|(var, _)| body.loaded_var(part) == Some(*var)) {
            let value = body.duplicate(value);
            body.replace(part, value);
        }
    }
    copy
}
