//! Integer constant expressions (C17 6.6), with the forms beyond them that compilers also fold.

use super::Lowerer;
use crate::front::problem::{Problem, Result};
use crate::ir::{BinaryOp, InstId, IntKind, Op, Type, convert_int, fold_binary, fold_unary};
use lang_c::ast::Expression;
use lang_c::span::Node;

#[derive(Clone, Copy)]
pub struct Constant {
    pub value: i128,
    pub kind: IntKind,
    /// Another configuration may change it.
    pub symbolic: bool,
}

impl Lowerer<'_> {
    /// Evaluates an expression that must be constant. It leaves no instructions.
    pub(super) fn required_constant(&mut self, node: &Node<Expression>) -> Result<Constant> {
        let (mark, span) = (self.mark(), self.span(node));
        let inst = self.value(node)?;
        let has = |test: fn(&Op) -> bool| self.body.insts_in(inst).any(|part| test(&self.body[part].op));
        let Some((value, kind)) = self.fold(inst).zip(self.ty(inst).as_int()) else {
            return Err(match has(|op| matches!(op, Op::Intrinsic { .. })) {
                true => Problem::unsupported(span, "derefc cannot compute this constant"),
                false => Problem::invalid(span, "expected an integer constant"),
            });
        };
        let symbolic = has(|op| matches!(op, Op::Symbolic { .. }));
        self.discard(mark, span);
        Ok(Constant { value, kind, symbolic })
    }

    /// The value of a constant integer, or of a pointer made from one.
    pub(super) fn fold(&self, inst: InstId) -> Option<i128> {
        let ty = self.ty(inst);
        let kind = self.integer_view(ty)?;
        match self.body[inst].op {
            Op::Int(value) | Op::Symbolic { value, .. } => Some(value),
            Op::Convert { value, .. } => match &self.body[value].op {
                Op::Float(spelling) => self.whole_part(spelling, kind),
                _ => convert_int(self.target(), self.fold(value)?, kind),
            },
            Op::Address(place) | Op::Decay(place) => self.fold_place(place),
            Op::Unary(op, operand) => fold_unary(self.program, op, kind, self.fold(operand)?),
            Op::Binary(op, left, right) => self.fold_operation(op, left, right),
            Op::And(left, right) => Some(i128::from(self.fold(left)? != 0 && self.fold(right)? != 0)),
            Op::Or(left, right) => Some(i128::from(self.fold(left)? != 0 || self.fold(right)? != 0)),
            Op::Select(condition, then, otherwise) => {
                self.fold(if self.fold(condition)? != 0 { then } else { otherwise })
            }
            _ => None,
        }
    }

    fn integer_view(&self, ty: &Type) -> Option<IntKind> {
        if ty.is_pointer() { Some(self.target().size_type) } else { ty.as_int() }
    }

    fn fold_operation(&self, op: BinaryOp, left: InstId, right: InstId) -> Option<i128> {
        let (b, a) = (self.fold(right)?, self.fold(left)?);
        let step = |pointee: &Type| self.known_layout(pointee).map(|layout| i128::from(layout.size));
        match (op, self.ty(left).pointee(), self.ty(right).pointee()) {
            (BinaryOp::Sub, Some(pointee), Some(_)) => (a - b).checked_div(step(pointee)?),
            (BinaryOp::Add, Some(pointee), None) => a.checked_add(b.checked_mul(step(pointee)?)?),
            (_, None, None) => fold_binary(self.program, op, self.ty(left).as_int()?, a, b),
            _ => None,
        }
    }

    /// A floating constant under a cast, if every precision gives the same integer.
    fn whole_part(&self, spelling: &str, kind: IntKind) -> Option<i128> {
        let value: f64 = spelling.trim_end_matches(['f', 'F', 'l', 'L']).parse().ok()?;
        let is_exact = value.abs() < 1e7 && (value as f32).trunc() == value.trunc() as f32;
        Some(value as i128)
            .filter(|&whole| is_exact && kind != IntKind::Bool && self.target().fits(whole, kind))
    }

    /// The address of a place that lies at a constant distance from a constant pointer.
    pub(super) fn fold_place(&self, place: InstId) -> Option<i128> {
        match self.body[place].op {
            Op::Deref(pointer) => self.fold(pointer),
            Op::Field(base, _) => {
                self.known_layout(self.ty(base))?;
                let field = self.body.field(self.program, place).filter(|field| field.bits.is_none())?;
                self.fold_place(base)?.checked_add(field.offset.into())
            }
            Op::Index(base, index) => {
                let start = if self.ty(base).is_array() { self.fold_place(base) } else { self.fold(base) }?;
                start.checked_add(
                    self.fold(index)?.checked_mul(self.known_layout(self.ty(place))?.size.into())?,
                )
            }
            _ => None,
        }
    }

    /// C17 6.3.2.3p3.
    pub(super) fn is_null_constant(&self, inst: InstId) -> bool {
        match self.body[inst].op {
            Op::Convert { value, .. } if self.ty(inst).pointee() == Some(&Type::VOID) => {
                self.ty(value).is_int() && self.is_null_constant(value)
            }
            _ => self.ty(inst).is_int() && self.fold(inst) == Some(0),
        }
    }
}
