//! Interval arithmetic over the whole numbers, and what the target's types make of its results.

use crate::ir::{BinaryOp, IntKind, Program, Type, convert_int, opposite};
use crate::ir::{values_at_any_width, width_may_vary, wrapping_may_vary};

/// The least and the greatest value.
pub type Range = (i128, i128);

/// Stands for the values of a type of unknown width.
pub(super) const UNBOUNDED: Range = (-(1 << 96), 1 << 96);

pub(super) fn hull(left: Range, right: Range) -> Range {
    (left.0.min(right.0), left.1.max(right.1))
}

pub(super) fn intersection(left: Range, right: Range) -> Option<Range> {
    Some((left.0.max(right.0), left.1.min(right.1))).filter(|both| both.0 <= both.1)
}

pub(super) fn contains(outer: Range, inner: Range) -> bool {
    outer.0 <= inner.0 && inner.1 <= outer.1
}

/// Whether a type is an integer type of at most 64 bits, and no `#if` shows that it may be any other.
pub(super) fn has_range(program: &Program, ty: &Type) -> bool {
    ty.as_int().is_some_and(|kind| program.target.bits(kind) <= 64) && !ty.varies()
}

/// The values that a type holds in some configuration.
pub(super) fn possible_values(program: &Program, ty: &Type) -> Range {
    let target = &program.target;
    match ty.as_int().filter(|_| has_range(program, ty)) {
        None => UNBOUNDED,
        Some(kind) if width_may_vary(program, ty) => {
            (if target.is_signed(kind) || kind == IntKind::Char { UNBOUNDED.0 } else { 0 }, UNBOUNDED.1)
        }
        Some(IntKind::Char) if !program.assume.fixed_config => (i8::MIN.into(), u8::MAX.into()),
        Some(kind) => target.range(kind),
    }
}

/// The values that a type holds in every configuration.
pub(super) fn sure_values(program: &Program, ty: &Type) -> Range {
    match ty.as_int().filter(|_| has_range(program, ty)) {
        None | Some(IntKind::Bool) => (0, 1),
        Some(IntKind::Char) if !program.assume.fixed_config => (0, i8::MAX.into()),
        Some(kind) => values_at_any_width(program, ty).unwrap_or(program.target.range(kind)),
    }
}

pub(super) fn converted(program: &Program, range: Range, to: &Type) -> Range {
    let wrapped = |kind| {
        let ends =
            (convert_int(&program.target, range.0, kind)?, convert_int(&program.target, range.1, kind)?);
        (ends.1.checked_sub(ends.0)? == range.1.checked_sub(range.0)?).then_some(ends)
    };
    match to.as_int() {
        _ if contains(sure_values(program, to), range) => range,
        _ if wrapping_may_vary(program, to) => possible_values(program, to),
        Some(IntKind::Bool) => compare(BinaryOp::Ne, range, (0, 0)),
        kind => kind.and_then(wrapped).unwrap_or(possible_values(program, to)),
    }
}

/// The exact results of an operator that is no comparison. A shift's count must be less than the width of its type.
pub(super) fn combine(op: BinaryOp, left: Range, right: Range) -> Option<Range> {
    let corners = |apply: fn(i128, i128) -> Option<i128>, right: Range| {
        let along = |left| apply(left, right.0).zip(apply(left, right.1)).map(|(a, b)| (a.min(b), a.max(b)));
        Some(hull(along(left.0)?, along(left.1)?))
    };
    let powers = || contains((0, 63), right).then(|| (1 << right.0, 1 << right.1));
    match op {
        BinaryOp::Add => corners(i128::checked_add, right),
        BinaryOp::Sub => corners(i128::checked_sub, right),
        BinaryOp::Mul => corners(i128::checked_mul, right),
        BinaryOp::Shl if left.0 >= 0 => corners(i128::checked_mul, powers()?),
        BinaryOp::Shr if left.0 >= 0 => corners(i128::checked_div, powers()?),
        BinaryOp::Div if right.0 > 0 => corners(i128::checked_div, right),
        BinaryOp::Rem if right.0 > 0 && left.0 >= 0 && left.1 < right.0 => Some(left),
        BinaryOp::Rem if right.0 > 0 => Some((left.0.clamp(1 - right.1, 0), left.1.clamp(0, right.1 - 1))),
        BinaryOp::BitAnd => [left, right].iter().filter(|side| side.0 >= 0).map(|side| (0, side.1)).min(),
        BinaryOp::BitOr | BinaryOp::BitXor if left.0 >= 0 && right.0 >= 0 => {
            let least = if op == BinaryOp::BitOr { left.0.max(right.0) } else { 0 };
            Some((least, i128::MAX >> ((left.1 | right.1).leading_zeros() - 1)))
        }
        _ => None,
    }
}

/// Those values of `left` for which a comparison can hold.
pub(super) fn satisfying(op: BinaryOp, left: Range, right: Range) -> Option<Range> {
    let allowed = match op {
        BinaryOp::Eq => right,
        BinaryOp::Lt => (left.0, right.1 - 1),
        BinaryOp::Le => (left.0, right.1),
        BinaryOp::Gt => (right.0 + 1, left.1),
        BinaryOp::Ge => (right.0, left.1),
        BinaryOp::Ne if right == (left.0, left.0) => (left.0 + 1, left.1),
        BinaryOp::Ne if right == (left.1, left.1) => (left.0, left.1 - 1),
        _ => left,
    };
    intersection(left, allowed)
}

pub(super) fn compare(op: BinaryOp, left: Range, right: Range) -> Range {
    let can_fail = opposite(op).is_none_or(|op| satisfying(op, left, right).is_some());
    (i128::from(!can_fail), i128::from(satisfying(op, left, right).is_some()))
}
