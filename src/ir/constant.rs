//! Integer arithmetic in the target's types. What C leaves undefined has no value here.

use super::{BinaryOp, IntKind, Program, Target, UnaryOp};

/// Conversion to an integer type, which wraps on every compiler that we know.
pub fn convert_int(target: &Target, value: i128, to: IntKind) -> Option<i128> {
    let unused_bits = 128 - target.bits(to).clamp(1, 128);
    match to {
        IntKind::Bool => Some(i128::from(value != 0)),
        _ if target.is_signed(to) => Some(value << unused_bits >> unused_bits),
        _ => i128::try_from((value as u128) << unused_bits >> unused_bits).ok(),
    }
}

fn arithmetic_result(program: &Program, exact: i128, kind: IntKind) -> Option<i128> {
    let target = &program.target;
    let wraps = !target.is_signed(kind) || program.assume.signed_overflow_wraps;
    if wraps { convert_int(target, exact, kind) } else { target.fits(exact, kind).then_some(exact) }
}

pub fn fold_unary(program: &Program, op: UnaryOp, kind: IntKind, value: i128) -> Option<i128> {
    match op {
        UnaryOp::Plus => Some(value),
        UnaryOp::Negate => arithmetic_result(program, value.checked_neg()?, kind),
        UnaryOp::Complement => convert_int(&program.target, !value, kind),
        UnaryOp::Not => Some(i128::from(value == 0)),
    }
}

/// `kind` is the type of the left operand.
pub fn fold_binary(program: &Program, op: BinaryOp, kind: IntKind, left: i128, right: i128) -> Option<i128> {
    let bits = program.target.bits(kind);
    let shift = || u32::try_from(right).ok().filter(|&count| count < bits);
    let exact = match op {
        BinaryOp::Add => left.checked_add(right)?,
        BinaryOp::Sub => left.checked_sub(right)?,
        // The low 64 bits survive the wrap, and a signed product of that width cannot wrap.
        BinaryOp::Mul if bits <= 64 => left.wrapping_mul(right),
        BinaryOp::Mul => left.checked_mul(right)?,
        BinaryOp::Div | BinaryOp::Rem => {
            let quotient = left.checked_div(right).filter(|&quotient| program.target.fits(quotient, kind))?;
            if op == BinaryOp::Div { quotient } else { left % right }
        }
        // gcc defines a left shift into the sign bit, and headers rely on it.
        BinaryOp::Shl => return convert_int(&program.target, left << shift()?, kind),
        BinaryOp::Shr => left >> shift()?,
        BinaryOp::BitAnd => left & right,
        BinaryOp::BitOr => left | right,
        BinaryOp::BitXor => left ^ right,
        BinaryOp::Eq => return Some(i128::from(left == right)),
        BinaryOp::Ne => return Some(i128::from(left != right)),
        BinaryOp::Lt => return Some(i128::from(left < right)),
        BinaryOp::Le => return Some(i128::from(left <= right)),
        BinaryOp::Gt => return Some(i128::from(left > right)),
        BinaryOp::Ge => return Some(i128::from(left >= right)),
    };
    arithmetic_result(program, exact, kind)
}
