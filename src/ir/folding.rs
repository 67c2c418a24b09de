//! The values of expressions, given those of the variables in them. A null pointer has the value zero.

use super::configurations::is_exact_width;
use super::{BinaryOp, Body, InstId, IntKind, Op, Program, Type, UnaryOp};
use super::{convert_int, fold_binary, fold_unary, is_always_same_type, width_may_vary};

/// The value of a whole expression in every configuration. `loaded` gives the value of a `Load`.
pub fn evaluate(
    program: &Program,
    body: &Body,
    inst: InstId,
    loaded: &dyn Fn(InstId) -> Option<i128>,
) -> Option<i128> {
    match body[inst].op {
        Op::Load(_) => loaded(inst),
        _ => fold_operator(program, body, inst, &|operand| evaluate(program, body, operand, loaded)),
    }
}

/// The value of one operator, given those of its operands. Operands that C would skip are not asked for.
pub fn fold_operator(
    program: &Program,
    body: &Body,
    inst: InstId,
    value_of: &dyn Fn(InstId) -> Option<i128>,
) -> Option<i128> {
    let ty = &body[inst].ty;
    let value = match body[inst].op {
        Op::Int(value) => return Some(value),
        Op::Symbolic { value, .. } => return program.assume.fixed_config.then_some(value),
        Op::Convert { value, .. } => return fold_conversion(program, value_of(value)?, &body[value].ty, ty),
        Op::Binary(op, left, right) => {
            return fold_arithmetic(program, op, &body[left].ty, value_of(left)?, value_of(right)?);
        }
        Op::Unary(UnaryOp::Not, operand) => i128::from(value_of(operand)? == 0),
        Op::Unary(op, operand) => {
            let (operand, kind) = (value_of(operand)?, ty.as_int()?);
            let is_exact = |&value: &i128| fold_unary(program, op, IntKind::Int128, operand) == Some(value);
            fold_unary(program, op, kind, operand)
                .filter(|value| !wrapping_may_vary(program, ty) || is_exact(value))?
        }
        Op::And(left, right) => i128::from(value_of(left)? != 0 && value_of(right)? != 0),
        Op::Or(left, right) => i128::from(value_of(left)? != 0 || value_of(right)? != 0),
        Op::Select(condition, then, otherwise) => {
            value_of(if value_of(condition)? != 0 { then } else { otherwise })?
        }
        _ => return None,
    };
    holds_at_any_width(program, value, ty).then_some(value)
}

pub fn fold_conversion(program: &Program, value: i128, from: &Type, to: &Type) -> Option<i128> {
    if to.is_pointer() || from.is_pointer() {
        return (value == 0 && (to.is_pointer() || to.as_int() == Some(IntKind::Bool))).then_some(0);
    }
    let converted = convert_int(&program.target, value, to.as_int()?)?;
    (holds_at_any_width(program, value, to) && (converted == value || !wrapping_may_vary(program, to)))
        .then_some(converted)
}

/// `ty` is the type of the left operand.
pub fn fold_arithmetic(program: &Program, op: BinaryOp, ty: &Type, left: i128, right: i128) -> Option<i128> {
    if ty.is_pointer() {
        return matches!(op, BinaryOp::Eq | BinaryOp::Ne)
            .then(|| i128::from((left == right) == (op == BinaryOp::Eq)));
    }
    let value = fold_binary(program, op, ty.as_int()?, left, right)?;
    if op == BinaryOp::Shl && (left < 0 || value < 0) && program.target.is_signed(ty.as_int()?) {
        // Defined by gcc, but a sanitizer objects, and should still do so.
        return None;
    }
    let is_exact = || fold_binary(program, op, IntKind::Int128, left, right) == Some(value);
    (!wrapping_may_vary(program, ty) || (is_exact() && holds_at_any_width(program, value, ty)))
        .then_some(value)
}

/// `(unsigned)-1 >> 2` is written so that it suits any machine, and its value here would not.
pub fn wrapping_may_vary(program: &Program, ty: &Type) -> bool {
    let is_open = |kind: IntKind| kind == IntKind::Char || kind.rank() >= IntKind::Int.rank();
    let is_fixed =
        program.assume.fixed_config || ty.alias.as_ref().is_some_and(|alias| is_exact_width(&alias.name));
    width_may_vary(program, ty) || (!is_fixed && ty.as_int().is_some_and(is_open))
}

/// The values that a type of doubtful width surely holds. A typedef is trusted to keep its sign, and to keep 16 bits
/// if it is as wide as `int`, unless an `#if` shows that it varies.
pub fn values_at_any_width(program: &Program, ty: &Type) -> Option<(i128, i128)> {
    let kind = ty.as_int().filter(|_| width_may_vary(program, ty))?;
    if let Some(greatest) = ty.greatest_in_any_configuration() {
        return Some((0, greatest));
    }
    let greatest: i128 = if kind.rank() >= IntKind::Int.rank() { i16::MAX.into() } else { i8::MAX.into() };
    Some((if program.target.is_signed(kind) && kind != IntKind::Char { -greatest } else { 0 }, greatest))
}

fn holds_at_any_width(program: &Program, value: i128, ty: &Type) -> bool {
    values_at_any_width(program, ty).is_none_or(|(least, greatest)| (least..=greatest).contains(&value))
}

/// The place whose address a pointer is, if using it directly is just like using a place of type `ty`.
pub fn addressed(program: &Program, body: &Body, mut pointer: InstId, ty: &Type) -> Option<InstId> {
    while let Op::Convert { value, .. } = body[pointer].op {
        pointer = Some(value).filter(|&value| body[value].ty.is_pointer())?;
    }
    let Op::Address(place) = body[pointer].op else { return None };
    let own = &body[place].ty;
    let is_alike = is_always_same_type(program, own, ty)
        && program.is_volatile_type(own) == program.is_volatile_type(ty)
        && (ty.qualifiers.is_const || !own.qualifiers.is_const);
    (is_alike && !ty.is_function()).then_some(place)
}
