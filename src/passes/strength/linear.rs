//! Integer expressions of the form `a * i + b`, where `i` is an induction variable and the rest is invariant.

use super::induction::{Amount, Induction};
use crate::analysis::{LoopView, can_trap};
use crate::passes::prelude::*;

pub struct Linear {
    pub slope: Amount,
    /// The types in which a part of it may wrap around. It is linear only modulo their sizes.
    pub wraps_in: Vec<Type>,
    pub multiplies: bool,
    /// At the loop's first test.
    pub starts_at_zero: bool,
    /// Its first value may be computed even if the loop would not have.
    pub is_speculable: bool,
}

pub struct Lines<'l, 's> {
    pub in_loop: &'l LoopView<'s>,
    pub induction: &'l Induction,
}

impl Lines<'_, '_> {
    pub fn of(&self, inst: InstId) -> Option<Linear> {
        let (in_loop, induction) = (self.in_loop, self.induction);
        let (program, body, _) = in_loop.view.parts();
        let ty = &body[inst].ty;
        let kind = ty.as_int().filter(|&kind| kind != IntKind::Bool)?;
        match body[inst].op {
            Op::Load(place) if body.as_var(place) == Some(induction.var) => {
                Some(Linear {
                    slope: Amount::ONE,
                    wraps_in: induction.may_wrap.then(|| ty.clone()).into_iter().collect(),
                    multiplies: false,
                    starts_at_zero: in_loop.first_constant_of(induction.var) == Some(0),
                    // The first clause was going to compute it anyway.
                    is_speculable: true,
                })
            }
            Op::Convert { value, .. } => {
                let mut linear = self.of(value)?;
                if !program.target.widens(body[value].ty.as_int()?, kind) {
                    linear.wraps_in.push(ty.clone());
                }
                Some(linear)
            }
            Op::Binary(op, ..) => {
                let (moving, fixed) = self.sides(inst)?;
                let mut linear = self.of(moving)?;
                let is_first = body[inst].op.operands()[0] == moving;
                let keeps_zero = matches!(op, BinaryOp::Mul | BinaryOp::Shl);
                linear.slope = match op {
                    BinaryOp::Add => linear.slope,
                    BinaryOp::Sub if is_first => linear.slope,
                    BinaryOp::Sub => linear.slope.negated()?,
                    BinaryOp::Mul => linear.slope.times(Amount::of(in_loop, fixed)?)?,
                    BinaryOp::Shl if is_first => {
                        let bits = evaluate(program, body, fixed, &|_| None)
                            .filter(|bits| (0..15).contains(bits))?;
                        linear.slope.times(Amount { number: 1 << bits, factor: None })?
                    }
                    _ => return None,
                };
                if !program.target.is_signed(kind) || program.assume.signed_overflow_wraps {
                    linear.wraps_in.push(ty.clone());
                }
                let is_trivial = linear.starts_at_zero && (op != BinaryOp::Sub || !is_first);
                linear.is_speculable &=
                    in_loop.is_speculable(fixed) && (is_trivial || !can_trap(program, body, inst));
                linear.multiplies |= keeps_zero;
                linear.starts_at_zero &= keeps_zero;
                (!program.assume.signed_overflow_traps).then_some(linear)
            }
            _ => None,
        }
    }

    /// The operand that follows the variable, and the invariant one.
    fn sides(&self, inst: InstId) -> Option<(InstId, InstId)> {
        let Op::Binary(_, left, right) = self.in_loop.view.body[inst].op else { return None };
        let is_fixed = |side: InstId| self.in_loop.is_invariant(side);
        [(left, right), (right, left)].into_iter().find(|&(_, fixed)| is_fixed(fixed))
    }

    /// The value of a linear expression at the first test, for just before the loop. `None` stands for zero.
    pub fn first_value(&self, edit: &mut Edit, inst: InstId) -> Option<InstId> {
        let (program, old, _) = self.in_loop.view.parts();
        let (ty, span) = (old[inst].ty.clone(), old[inst].span);
        let value = match old[inst].op {
            Op::Convert { value, .. } => {
                let value = self.first_value(edit, value)?;
                edit.convert(value, &ty)
            }
            Op::Binary(op, left, _) => {
                let (moving, fixed) = self.sides(inst)?;
                let (start, fixed) = (self.first_value(edit, moving), edit.duplicate(fixed));
                let start = match start {
                    None if matches!(op, BinaryOp::Mul | BinaryOp::Shl) => return None,
                    None if op == BinaryOp::Add || left != moving => return Some(fixed),
                    None => edit.int(0, ty.clone(), span),
                    Some(start) if op == BinaryOp::Mul && edit[start].op == Op::Int(1) => return Some(fixed),
                    Some(start) => start,
                };
                if left == moving { edit.binary(op, start, fixed) } else { edit.binary(op, fixed, start) }
            }
            _ if self.in_loop.first_constant_of(self.induction.var) == Some(0) => return None,
            _ => self.induction.first_value(self.in_loop, edit),
        };
        match evaluate(program, edit, value, &|_| None) {
            Some(0) => None,
            Some(number) if !matches!(edit[value].op, Op::Int(_)) => Some(edit.int(number, ty, span)),
            _ => Some(value),
        }
    }
}
