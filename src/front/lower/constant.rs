//! Integer constant expressions (C17 6.6), with the forms beyond them that compilers also fold.

use super::Lowerer;
use crate::front::problem::{Problem, Result};
use crate::ir::{Holds, InstId, IntKind, Op, Type};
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
        let has_unknown_stride =
            |operand| self.ty(operand).pointee().is_some_and(|pointee| self.known_layout(pointee).is_none());
        match self.body[inst].op {
            Op::Address(place) | Op::Decay(place) => self.fold_place(place),
            Op::Convert { value, .. } if self.ty(value).is_float() => match &self.body[value].op {
                Op::Float(spelling) => self.whole_part(spelling, self.ty(inst).as_int()?),
                _ => None,
            },
            Op::Binary(_, left, right) if has_unknown_stride(left) || has_unknown_stride(right) => None,
            _ => Holds::Here.fold(self.program, &self.body, inst, |operand| self.fold(operand)),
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
