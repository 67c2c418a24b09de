//! The constant evaluator: the values of integer expressions, given those of the loads in them.

use super::configurations::is_exact_width;
use super::{BinaryOp, Body, InstId, IntKind, Op, Program, Type, UnaryOp};
use super::{convert_int, fold_binary, fold_unary, is_always_same_type, width_may_vary};

/// Where a value must hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    /// In this configuration, as the compiler would fold it. A pointer that is made of a number has that number.
    Here,
    /// In every configuration that the result may be built in. Of pointers only null has a value, which is zero.
    Everywhere,
}

impl Holds {
    /// The value of one operator, given those of its operands. Operands that C would skip are not asked for.
    pub fn fold(
        self,
        program: &Program,
        body: &Body,
        inst: InstId,
        mut value_of: impl FnMut(InstId) -> Option<i128>,
    ) -> Option<i128> {
        let (ty, is_here) = (&body[inst].ty, self == Holds::Here);
        let value = match body[inst].op {
            Op::Int(value) => return Some(value),
            Op::Symbolic { value, .. } => return (is_here || program.assume.fixed_config).then_some(value),
            Op::Convert { value, .. } if is_here => {
                let kind = if ty.is_pointer() { program.target.size_type } else { ty.as_int()? };
                return convert_int(&program.target, value_of(value)?, kind);
            }
            Op::Convert { value, .. } => {
                return fold_conversion(program, value_of(value)?, &body[value].ty, ty);
            }
            Op::Binary(op, left, right) => {
                // Long chains lean to the left, so the right operand is the quicker to fail.
                let (b, a) = (value_of(right)?, value_of(left)?);
                return match self {
                    Holds::Here => fold_here(program, op, (a, &body[left].ty), (b, &body[right].ty)),
                    Holds::Everywhere => fold_arithmetic(program, op, &body[left].ty, a, b),
                };
            }
            Op::Unary(UnaryOp::Not, operand) => i128::from(value_of(operand)? == 0),
            Op::Unary(op, operand) => {
                let (kind, operand) = (ty.as_int()?, value_of(operand)?);
                let is_exact =
                    |&value: &i128| fold_unary(program, op, IntKind::Int128, operand) == Some(value);
                fold_unary(program, op, kind, operand)
                    .filter(|value| is_here || is_exact(value) || !wrapping_may_vary(program, ty))?
            }
            Op::And(left, right) => i128::from(value_of(left)? != 0 && value_of(right)? != 0),
            Op::Or(left, right) => i128::from(value_of(left)? != 0 || value_of(right)? != 0),
            Op::Select(condition, then, otherwise) => {
                let chosen = if value_of(condition)? != 0 { then } else { otherwise };
                value_of(chosen)?
            }
            _ => return None,
        };
        (is_here || holds_at_any_width(program, value, ty)).then_some(value)
    }
}

/// The value of a whole expression in every configuration. `loaded` gives the value of a `Load`.
pub fn evaluate(
    program: &Program,
    body: &Body,
    inst: InstId,
    loaded: &dyn Fn(InstId) -> Option<i128>,
) -> Option<i128> {
    match body[inst].op {
        Op::Load(_) => loaded(inst),
        _ => Holds::Everywhere.fold(program, body, inst, |operand| evaluate(program, body, operand, loaded)),
    }
}

/// [`Holds::fold`] for every configuration.
pub fn fold_operator(
    program: &Program,
    body: &Body,
    inst: InstId,
    value_of: &dyn Fn(InstId) -> Option<i128>,
) -> Option<i128> {
    Holds::Everywhere.fold(program, body, inst, value_of)
}

impl Body {
    /// The value of an integer constant expression in every configuration that the result may be built in.
    pub fn constant(&self, program: &Program, inst: InstId) -> Option<i128> {
        self.integer(program, inst, if program.assume.fixed_config { Holds::Here } else { Holds::Everywhere })
    }

    /// The value of an integer constant expression in this configuration.
    pub fn constant_here(&self, program: &Program, inst: InstId) -> Option<i128> {
        self.integer(program, inst, Holds::Here)
    }

    pub fn is_null(&self, program: &Program, inst: InstId) -> bool {
        match self[inst].op {
            Op::Convert { value, .. } if self[inst].ty.is_pointer() => self.is_null(program, value),
            _ => self.constant(program, inst) == Some(0),
        }
    }

    fn integer(&self, program: &Program, inst: InstId, holds: Holds) -> Option<i128> {
        self[inst].ty.as_int()?;
        holds.fold(program, self, inst, |operand| self.integer(program, operand, holds))
    }
}

/// What adding one to a value of this type adds to its number. GNU C counts a `void` as one byte.
pub fn stride(program: &Program, ty: &Type) -> Option<i128> {
    ty.pointee()
        .filter(|pointee| !pointee.is_void())
        .map_or(Some(1), |pointee| Some(program.size_of(pointee)?.into()))
}

fn fold_here(
    program: &Program,
    op: BinaryOp,
    (a, left): (i128, &Type),
    (b, right): (i128, &Type),
) -> Option<i128> {
    match (op, left.is_pointer(), right.is_pointer()) {
        (_, false, false) => fold_binary(program, op, left.as_int()?, a, b),
        (BinaryOp::Sub, true, true) => a.checked_sub(b)?.checked_div(stride(program, left)?),
        (BinaryOp::Sub, true, false) => a.checked_sub(b.checked_mul(stride(program, left)?)?),
        (BinaryOp::Add, ..) => {
            a.checked_mul(stride(program, right)?)?.checked_add(b.checked_mul(stride(program, left)?)?)
        }
        _ => fold_binary(program, op, program.target.size_type, a, b),
    }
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
