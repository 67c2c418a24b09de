//! Making new code inside a step. It is no part of the body until an operation puts it in.
//!
//! It only has to be well typed. The printer adds braces, parentheses and casts, splits declarations where C89 needs it,
//! and keeps the comments of whatever is deleted.

use super::Edit;
use crate::ir::*;

/// Offers builders of [`Body`] as they are.
macro_rules! builders {
    ($($name:ident($($argument:ident: $ty:ty),*) -> $made:ty;)*) => {$(
        #[doc = concat!("See [`Body::", stringify!($name), "`].")]
        pub fn $name(&mut self, $($argument: $ty),*) -> $made {
            self.draft.arenas().$name($($argument),*)
        }
    )*};
}

impl Edit<'_> {
    builders! {
        add_inst(op: Op, ty: Type, span: Span) -> InstId;
        add_stmt(kind: StmtKind, span: Span) -> StmtId;
        int(value: i128, ty: Type, span: Span) -> InstId;
        var_place(var: VarId, span: Span) -> InstId;
        address(place: InstId) -> InstId;
        load(place: InstId) -> InstId;
        load_var(var: VarId, span: Span) -> InstId;
        convert(value: InstId, ty: &Type) -> InstId;
        binary(op: BinaryOp, left: InstId, right: InstId) -> InstId;
        store(place: InstId, value: InstId) -> InstId;
        assign(var: VarId, value: InstId, span: Span) -> StmtId;
        declaration(var: VarId, init: Option<InstId>, span: Span) -> StmtId;
        take(inst: InstId) -> InstId;
    }

    /// `*pointer`.
    pub fn pointee(&mut self, pointer: InstId) -> InstId {
        Body::deref(self.draft.arenas(), pointer)
    }

    pub fn member(&mut self, place: InstId, position: u32) -> InstId {
        self.draft.arenas().member(self.program, place, position)
    }

    pub fn global_place(&mut self, global: GlobalId, span: Span) -> InstId {
        self.add_inst(Op::Global(global), self.program.globals[global].ty.clone(), span)
    }

    pub fn new_block(&mut self, stmts: Vec<StmtId>, braced: bool, span: Span) -> StmtId {
        self.add_stmt(StmtKind::Block { stmts, braced }, span)
    }

    /// A number as an expression of this type. A typedef's name is kept where a cast is needed.
    pub fn number(&mut self, number: i128, ty: &Type, span: Span) -> InstId {
        if !ty.is_pointer() && !width_may_vary(self.program, ty) {
            return self.int(number, ty.clone(), span);
        }
        let fits_int = self.program.target.fits(number, IntKind::Int);
        let value = self.int(number, if fits_int { Type::INT } else { Type::new(ty.kind.clone()) }, span);
        self.add_inst(Op::Convert { value, explicit: false }, ty.unqualified(), span)
    }

    /// A condition that is true when this one is false, as a person would write it. The old one is used up.
    pub fn negated(&mut self, condition: InstId) -> InstId {
        let op = &self[condition].op;
        let can_open = op.operands().into_iter().all(|operand| self.program.may_edit(self, operand));
        let op = match *op {
            Op::Unary(UnaryOp::Not, operand) if can_open => return operand,
            Op::Binary(op, left, right) if can_open && !self[left].ty.is_float() => {
                opposite(op).map(|op| Op::Binary(op, left, right))
            }
            _ => None,
        };
        self.add_inst(op.unwrap_or(Op::Unary(UnaryOp::Not, condition)), Type::INT, self[condition].span)
    }

    /// A second copy of an expression.
    pub fn duplicate(&mut self, inst: InstId) -> InstId {
        self.duplicate_with(inst, &mut |_, _| None)
    }

    /// The same, but with what `instead` makes in the place of each part for which it makes something.
    pub fn duplicate_with(
        &mut self,
        inst: InstId,
        instead: &mut dyn FnMut(&mut Self, InstId) -> Option<InstId>,
    ) -> InstId {
        if let Some(other) = instead(self, inst) {
            return other;
        }
        let mut copy = self[inst].clone();
        if !is_copyable_operator(&copy.op) {
            self.refuse(copy.span, "this cannot be written twice");
            return self.add_inst(Op::Int(0), copy.ty, copy.span);
        }
        copy.op = copy.op.map_operands(|operand| self.duplicate_with(operand, instead));
        self.draft.arenas().insts.push(copy)
    }

    /// A second copy of a statement that holds no declaration, label or loop.
    pub fn duplicate_stmt(&mut self, stmt: StmtId) -> StmtId {
        let mut copy = self[stmt].clone();
        match &mut copy.kind {
            StmtKind::Block { stmts, .. } => {
                stmts.iter_mut().for_each(|stmt| *stmt = self.duplicate_stmt(*stmt))
            }
            StmtKind::If { condition, then, otherwise } => {
                *condition = self.duplicate(*condition);
                otherwise.iter_mut().chain([then]).for_each(|arm| *arm = self.duplicate_stmt(*arm));
            }
            StmtKind::Eval(inst) | StmtKind::GotoIndirect(inst) | StmtKind::Return(Some(inst)) => {
                *inst = self.duplicate(*inst);
            }
            StmtKind::Comment(_)
            | StmtKind::Break
            | StmtKind::Continue
            | StmtKind::Goto(_)
            | StmtKind::Return(None) => {}
            _ => {
                self.refuse(copy.span, "this cannot be written twice");
                copy.kind = StmtKind::Empty;
            }
        }
        self.draft.arenas().stmts.push(copy)
    }
}
