//! Building and moving code inside a step.
//!
//! A pass only has to keep the IR well typed and its names in scope. The printer adds braces, parentheses and casts,
//! splits declarations where C89 needs it, and keeps the comments of whatever is deleted.

use super::{BinaryOp, Body, Inst, InstId, Name, Op, Program, Span, Stmt, StmtId, StmtKind, Type};
use super::{TypeKind, Var, VarId};
use rustc_hash::FxHashMap;

/// How a copy differs from its source. Whatever is not listed keeps its identity.
#[derive(Default)]
pub struct Renaming {
    pub vars: FxHashMap<VarId, VarId>,
    pub labels: FxHashMap<Name, Name>,
}

impl Var {
    /// Why a variable is pinned that has no other hidden use than in a macro argument such as that of `assert`.
    pub const NAMED_IN_DROPPED_TEXT: &str = "it is named in a macro argument that is dropped here";

    /// What pins a variable, unless that is only text which another configuration would read it in.
    pub fn pinned_for_more_than_reading(&self) -> Option<&super::Obstacle> {
        self.pinned.as_ref().filter(|pinned| pinned.reason != Var::NAMED_IN_DROPPED_TEXT)
    }

    pub fn new(name: Name, ty: Type) -> Var {
        Var {
            name,
            ty,
            register: false,
            register_score: 0,
            static_in: None,
            pinned: None,
            quoted: None,
            written: None,
        }
    }
}

impl Body {
    pub fn add_inst(&mut self, op: Op, ty: Type, span: Span) -> InstId {
        self.nests_statements |= matches!(op, Op::Statements(_));
        self.insts.push(Inst { op, ty, span, outer: span, original: None })
    }

    pub fn add_stmt(&mut self, kind: StmtKind, span: Span) -> StmtId {
        self.stmts.push(Stmt { kind, span, original: None })
    }

    pub fn int(&mut self, value: i128, ty: Type, span: Span) -> InstId {
        self.add_inst(Op::Int(value), ty.unqualified(), span)
    }

    pub fn var_place(&mut self, var: VarId, span: Span) -> InstId {
        self.add_inst(Op::Var(var), self[var].ty.clone(), span)
    }

    /// `*pointer`.
    pub fn deref(&mut self, pointer: InstId) -> InstId {
        let pointee = self[pointer].ty.pointee().cloned().unwrap_or(Type::VOID);
        self.add_inst(Op::Deref(pointer), pointee, self[pointer].span)
    }

    /// `&place`.
    pub fn address(&mut self, place: InstId) -> InstId {
        self.add_inst(Op::Address(place), self[place].ty.pointer(), self[place].span)
    }

    pub fn member(&mut self, program: &Program, place: InstId, position: u32) -> InstId {
        let ty = program.fields(&self[place].ty)[position as usize].ty.qualified(self[place].ty.qualifiers);
        let ty = ty.for_member_of(&self[place].ty, position);
        self.add_inst(Op::Field(place, position), ty, self[place].span)
    }

    /// The value of a place that is no bit-field. An array or function decays.
    pub fn load(&mut self, place: InstId) -> InstId {
        let Inst { ty, span, .. } = &self[place];
        match &ty.kind {
            TypeKind::Array(element, _) => self.add_inst(Op::Decay(place), element.pointer(), *span),
            TypeKind::Function(_) => self.add_inst(Op::Decay(place), ty.pointer(), *span),
            _ => self.add_inst(Op::Load(place), ty.unqualified(), *span),
        }
    }

    pub fn load_var(&mut self, var: VarId, span: Span) -> InstId {
        let place = self.var_place(var, span);
        self.load(place)
    }

    /// The value itself if it has the type already.
    pub fn convert(&mut self, value: InstId, ty: &Type) -> InstId {
        if self[value].ty.needs_no_conversion(ty) {
            return value;
        }
        self.add_inst(Op::Convert { value, explicit: false }, ty.unqualified(), self[value].span)
    }

    /// For operands that are converted already.
    pub fn binary(&mut self, op: BinaryOp, left: InstId, right: InstId) -> InstId {
        let ty = if op.is_comparison() { Type::INT } else { self[left].ty.clone() };
        self.add_inst(Op::Binary(op, left, right), ty, self[left].span)
    }

    /// `place = value`, converting the value. The place is no bit-field.
    pub fn store(&mut self, place: InstId, value: InstId) -> InstId {
        let ty = self[place].ty.unqualified();
        let value = self.convert(value, &ty);
        self.add_inst(Op::Store(place, value), ty, self[place].span)
    }

    /// The statement `var = value;`.
    pub fn assign(&mut self, var: VarId, value: InstId, span: Span) -> StmtId {
        let place = self.var_place(var, span);
        let store = self.store(place, value);
        self.add_stmt(StmtKind::Eval(store), span)
    }

    /// The statement `T var = init;`, not yet in any block.
    pub fn declaration(&mut self, var: VarId, init: Option<InstId>, span: Span) -> StmtId {
        let ty = self[var].ty.clone();
        let init = init.map(|init| self.convert(init, &ty));
        let declare = self.add_inst(Op::Declare { var, lengths: Box::default(), init }, Type::VOID, span);
        self.add_stmt(StmtKind::Eval(declare), span)
    }

    /// # Panics
    /// If the statement is no block.
    pub fn block_mut(&mut self, block: StmtId) -> &mut Vec<StmtId> {
        match &mut self[block].kind {
            StmtKind::Block { stmts, .. } => stmts,
            other => panic!("expected a block, found {other:?}"),
        }
    }

    /// Moves an expression out under a new id, so that `inst` can be replaced while the expression lives on.
    pub fn take(&mut self, inst: InstId) -> InstId {
        self.insts.push(self[inst].clone())
    }

    /// Copies an expression from another body, or from a snapshot of this one.
    pub fn import_inst(&mut self, from: &Body, inst: InstId, renaming: &Renaming) -> InstId {
        let mut copy = from[inst].clone();
        copy.op = copy.op.map_operands(|operand| self.import_inst(from, operand, renaming));
        match &mut copy.op {
            Op::Var(var) | Op::Declare { var, .. } => *var = renaming.vars.get(var).copied().unwrap_or(*var),
            Op::Statements(block) => {
                self.nests_statements = true;
                *block = self.import_stmt(from, *block, renaming);
            }
            _ => {}
        }
        self.insts.push(copy)
    }

    /// Copies a statement from another body, or from a snapshot of this one.
    pub fn import_stmt(&mut self, from: &Body, stmt: StmtId, renaming: &Renaming) -> StmtId {
        use StmtKind::*;
        let mut copy = from[stmt].clone();
        let (insts, stmts): (Vec<&mut InstId>, Vec<&mut StmtId>) = match &mut copy.kind {
            Block { stmts, .. } => (vec![], stmts.iter_mut().collect()),
            Eval(inst) | GotoIndirect(inst) | Return(Some(inst)) => (vec![inst], vec![]),
            If { condition, then, otherwise } => {
                (vec![condition], std::iter::once(then).chain(otherwise).collect())
            }
            While { condition: inst, body }
            | DoWhile { body, condition: inst }
            | Switch { value: inst, body } => (vec![inst], vec![body]),
            For { init, condition, step, body } => {
                (condition.iter_mut().chain(step).collect(), init.iter_mut().chain([body]).collect())
            }
            Label(name) | Goto(name) => {
                *name = renaming.labels.get(name).copied().unwrap_or(*name);
                (vec![], vec![])
            }
            Case { .. } | Default | Break | Continue | Return(None) | Empty | Verbatim(_) | Comment(_) => {
                (vec![], vec![])
            }
        };
        insts.into_iter().for_each(|inst| *inst = self.import_inst(from, *inst, renaming));
        stmts.into_iter().for_each(|stmt| *stmt = self.import_stmt(from, *stmt, renaming));
        self.stmts.push(copy)
    }
}
