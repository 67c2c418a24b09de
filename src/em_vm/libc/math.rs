//! `math.h`, on the host's arithmetic. Each function also has its `float` variant (`sinf`) and its
//! `long double` variant (`sinl`), which is the same as that for `double`.

use super::{Native, errno};
use crate::em::number::{float_bits, scale, split_exponent};
use crate::em_vm::Machine;
use crate::em_vm::trap::Flow;

#[derive(Clone, Copy)]
pub enum Function {
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
    ToInteger(fn(f64) -> i64),
    /// Takes its first argument, the size of its floats, and the rest of its arguments from the machine.
    Other(fn(f64, i64, &mut Machine) -> Flow<f64>),
}

pub fn function(name: &str) -> Option<Native> {
    let variants = [(Some(name), 8), (name.strip_suffix('f'), 4), (name.strip_suffix('l'), 8)];
    variants.into_iter().find_map(|(base, size)| Some(Native::Math(base_function(base?)?, size)))
}

fn base_function(name: &str) -> Option<Function> {
    use Function::*;
    Some(match name {
        "acos" => Unary(f64::acos),
        "acosh" => Unary(f64::acosh),
        "asin" => Unary(f64::asin),
        "asinh" => Unary(f64::asinh),
        "atan" => Unary(f64::atan),
        "atanh" => Unary(f64::atanh),
        "cbrt" => Unary(f64::cbrt),
        "ceil" => Unary(f64::ceil),
        "cos" => Unary(f64::cos),
        "cosh" => Unary(f64::cosh),
        "exp" => Unary(f64::exp),
        "exp2" => Unary(f64::exp2),
        "expm1" => Unary(f64::exp_m1),
        "fabs" => Unary(f64::abs),
        "floor" => Unary(f64::floor),
        "log" => Unary(f64::ln),
        "log10" => Unary(f64::log10),
        "log1p" => Unary(f64::ln_1p),
        "log2" => Unary(f64::log2),
        "nearbyint" | "rint" => Unary(f64::round_ties_even),
        "round" => Unary(f64::round),
        "sin" => Unary(f64::sin),
        "sinh" => Unary(f64::sinh),
        "sqrt" => Unary(f64::sqrt),
        "tan" => Unary(f64::tan),
        "tanh" => Unary(f64::tanh),
        "trunc" => Unary(f64::trunc),
        "atan2" => Binary(f64::atan2),
        "copysign" => Binary(f64::copysign),
        "fdim" => Binary(|x, y| if x <= y { 0.0 } else { x - y }),
        "fmax" => Binary(f64::max),
        "fmin" => Binary(f64::min),
        "fmod" => Binary(|x, y| x % y),
        "hypot" => Binary(f64::hypot),
        "pow" => Binary(f64::powf),
        "lround" | "llround" => ToInteger(|x| x.round() as i64),
        "lrint" | "llrint" => ToInteger(|x| x.round_ties_even() as i64),
        "__IsNan" => ToInteger(|x| x.is_nan().into()),
        "fma" => Other(|x, size, m| Ok(x.mul_add(m.float_arg(size)?, m.float_arg(size)?))),
        "ldexp" | "scalbn" => Other(|x, _, m| Ok(scale(x, m.int_arg()?))),
        "frexp" => Other(|x, _, m| {
            let (place, (fraction, exponent)) = (m.pointer_arg()?, split_exponent(x));
            m.memory.store(place, m.word, exponent as u64).map(|()| fraction)
        }),
        "modf" => Other(|x, size, m| {
            let place = m.pointer_arg()?;
            m.memory.store(place, size, float_bits(x.trunc(), size))?;
            Ok(if x.is_infinite() { 0.0 } else { x.fract() }.copysign(x))
        }),
        _ => return None,
    })
}

impl Function {
    pub(super) fn call(self, machine: &mut Machine, size: i64) -> Flow<u64> {
        let x = machine.float_arg(size)?;
        let mut y = 0.0;
        let result = match self {
            Function::Unary(function) => function(x),
            Function::Binary(function) => {
                y = machine.float_arg(size)?;
                function(x, y)
            }
            Function::ToInteger(function) => return Ok(function(x) as u64),
            Function::Other(function) => function(x, size, machine)?,
        };
        if result.is_nan() && !x.is_nan() && !y.is_nan() {
            machine.set_errno(errno::DOMAIN)?;
        } else if result.is_infinite() && x.is_finite() && y.is_finite() {
            machine.set_errno(errno::RANGE)?;
        }
        Ok(float_bits(result, size))
    }
}
