//! Which operations may trap or have undefined behaviour, so that they must not run where they did not before.

use super::{exact_range, range_by_form};
use crate::ir::{BinaryOp, Body, InstId, IntKind, Length, Op, Program, Type, TypeKind, UnaryOp};

/// Whether one instruction, not counting its operands, may trap, overflow or form an invalid pointer. True of every
/// call. Reading an unset variable is a question for [`super::Webs`].
pub fn can_trap(program: &Program, body: &Body, inst: InstId) -> bool {
    match body[inst].op {
        Op::Load(place) | Op::Store(place, _) => !is_always_valid(program, body, place),
        Op::Address(place) | Op::Decay(place) => {
            !matches!(body[place].op, Op::Deref(_) | Op::Global(_)) && !is_always_valid(program, body, place)
        }
        Op::Update { op, place, value, .. } => {
            let ty = &body[place].ty;
            let is_mixed = ty.is_int() && body[value].ty.is_float();
            !is_always_valid(program, body, place)
                || is_mixed
                || division_or_shift_traps(program, body, op, &ty.promoted(&program.target), value)
                || can_overflow(program, body, inst)
        }
        Op::Binary(op, left, right) => {
            body.constant(program, inst).is_none()
                && (division_or_shift_traps(program, body, op, &body[left].ty, right)
                    || can_overflow(program, body, inst))
        }
        Op::Convert { value, .. } => {
            body[value].ty.is_float() && body[inst].ty.as_int().is_some_and(|kind| kind != IntKind::Bool)
        }
        Op::Unary(..) => can_overflow(program, body, inst),
        Op::Declare { ref lengths, .. } => !lengths.is_empty(),
        Op::Call { .. } | Op::Intrinsic { .. } | Op::Statements(_) => true,
        _ => false,
    }
}

/// Whether one instruction is signed or pointer arithmetic whose result may be out of range.
pub fn can_overflow(program: &Program, body: &Body, inst: InstId) -> bool {
    use BinaryOp::{Add, Mul, Shl, Sub};
    let (op, left, right, ty) = match body[inst].op {
        Op::Binary(op @ (Add | Sub | Mul | Shl), left, right) => {
            (op, Some(left), right, body[inst].ty.clone())
        }
        Op::Update { op: op @ (Add | Sub | Mul | Shl), place, value, .. } => {
            let in_place_type = op == Shl || body[place].ty.is_pointer();
            let ty = &body[if in_place_type { place } else { value }].ty;
            (op, Some(place), value, ty.promoted(&program.target))
        }
        Op::Unary(UnaryOp::Negate, operand) => (Sub, None, operand, body[inst].ty.clone()),
        _ => return false,
    };
    if ty.is_pointer() || body[right].ty.is_pointer() {
        return body.constant(program, right) != Some(0);
    }
    let wraps = program.assume.signed_overflow_wraps && !program.assume.signed_overflow_traps;
    let Some(kind) = ty.as_int().filter(|&kind| program.target.is_signed(kind) && !wraps) else {
        return false;
    };
    let left = left.map_or(Some((0, 0)), |left| range_by_form(program, body, left));
    let result =
        left.zip(range_by_form(program, body, right)).and_then(|(left, right)| exact_range(op, left, right));
    result.is_none_or(|(least, greatest)| {
        !program.target.fits(least, kind) || !program.target.fits(greatest, kind)
    })
}

/// Whether a place is an object wherever it can be named: a variable, or a part of one that is surely in range.
pub fn is_always_valid(program: &Program, body: &Body, place: InstId) -> bool {
    match body[place].op {
        Op::Var(_) | Op::String(_) | Op::FunctionName(_) | Op::Literal(_) | Op::Temporary(_) => true,
        Op::Global(global) => !program.globals[global].attributes.weak,
        Op::Field(base, _) => is_always_valid(program, body, base),
        Op::Index(base, index) => {
            let TypeKind::Array(_, Length::Fixed(length)) = body[base].ty.kind else { return false };
            // Another configuration may give the array another length.
            let length = if program.assume.fixed_config { length } else { length.min(1) };
            let in_range = |(least, greatest)| least >= 0 && greatest < i128::from(length);
            range_by_form(program, body, index).is_some_and(in_range) && is_always_valid(program, body, base)
        }
        _ => false,
    }
}

fn division_or_shift_traps(program: &Program, body: &Body, op: BinaryOp, left: &Type, right: InstId) -> bool {
    let Some(kind) = left.as_int().filter(|_| body[right].ty.is_int()) else { return false };
    let right = || range_by_form(program, body, right);
    match op {
        BinaryOp::Div | BinaryOp::Rem => right().is_none_or(|(least, greatest)| least <= 0 && greatest >= -1),
        BinaryOp::Shl | BinaryOp::Shr => {
            right().is_none_or(|(least, greatest)| least < 0 || greatest >= program.target.bits(kind).into())
        }
        _ => false,
    }
}
