//! The values of constant expressions: numbers, and for static initializers also addresses (C17 6.6).

use super::{Emitted, Emitter, call, refuse};
use crate::em::module::Arg;
use crate::em::number;
use crate::ir::{BinaryOp, Body, Holds, InstId, Op, Type, TypeKind, UnaryOp, stride};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constant {
    /// An integer, or a pointer that was made of one.
    Int(i128),
    Float(f64),
    Address(Arg),
}

impl Constant {
    pub fn is_true(self) -> bool {
        !matches!(self, Constant::Int(0) | Constant::Float(0.0))
    }

    fn offset(self, bytes: i128) -> Option<Constant> {
        match self {
            Constant::Int(address) => Some(Constant::Int(address + bytes)),
            Constant::Address(Arg::Data(name, offset)) => Some(Constant::Address(Arg::Data(
                name,
                i32::try_from(i128::from(offset) + bytes).ok()?.into(),
            ))),
            _ => Some(self).filter(|_| bytes == 0),
        }
    }
}

/// The constant that a call of a built-in such as `__builtin_inff` stands for.
pub fn builtin_float(body: &Body, program: &crate::ir::Program, inst: InstId) -> Option<f64> {
    match call::builtin_name(body, program, inst)? {
        "huge_val" | "huge_valf" | "huge_vall" | "inf" | "inff" | "infl" => Some(f64::INFINITY),
        "nan" | "nanf" | "nanl" => Some(f64::NAN),
        _ => None,
    }
}

/// Leaves a function early with "not a constant".
macro_rules! known {
    ($value:expr) => {
        match $value {
            Some(value) => value,
            None => return Ok(None),
        }
    };
}

impl Emitter<'_> {
    /// `None` if the value is not known before the program runs, or C leaves it undefined.
    pub(super) fn constant(&mut self, body: &Body, inst: InstId) -> Emitted<Option<Constant>> {
        use Constant::*;
        let (program, ty) = (self.program, &body[inst].ty);
        let integer = |value_of: &dyn Fn(InstId) -> i128| {
            Holds::Here.fold(program, body, inst, |operand| Some(value_of(operand))).map(Int)
        };
        Ok(match body[inst].op {
            Op::Int(value) | Op::Symbolic { value, .. } => Some(Int(value)),
            Op::Float(spelling) => {
                let size = self.size(ty, body[inst].span)?;
                let digits = spelling.replace('\'', "");
                number::float(digits.as_bytes(), size).map(|(value, _)| self.rounded(value, ty))
            }
            Op::LabelAddress(_, label) => Some(Int(self.label_number(label).into())),
            Op::Address(place) | Op::Decay(place) => self.constant_address(body, place)?,
            Op::Convert { value, .. } => match known!(self.constant(body, value)?) {
                Int(value) if !ty.is_float() => integer(&|_| value),
                value => self.convert_constant(value, ty),
            },
            Op::Unary(op, operand) => match (op, known!(self.constant(body, operand)?)) {
                (_, Int(value)) => integer(&|_| value),
                (UnaryOp::Not, value) => integer(&|_| value.is_true().into()),
                (UnaryOp::Negate, Float(value)) => Some(Float(-value)),
                (UnaryOp::Plus, value) => Some(value),
                _ => None,
            },
            Op::Binary(op, left, right) => {
                match (known!(self.constant(body, left)?), known!(self.constant(body, right)?)) {
                    (Int(a), Int(b)) => integer(&|operand| if operand == left { a } else { b }),
                    (a, b) => self.fold(op, (a, &body[left].ty), (b, &body[right].ty)),
                }
            }
            Op::And(..) | Op::Or(..) => {
                let mut failure = Ok(());
                let truth = Holds::Here.fold(program, body, inst, |operand| {
                    let value = self.constant(body, operand).map_err(|error| failure = Err(error));
                    Some(value.ok()??.is_true().into())
                });
                failure.map(|()| truth.map(Int))?
            }
            Op::Select(condition, then, otherwise) => {
                let chosen = if known!(self.constant(body, condition)?).is_true() { then } else { otherwise };
                self.constant(body, chosen)?
            }
            _ => builtin_float(body, program, inst).map(Float),
        })
    }

    /// As `constant`, for a static initializer, where gcc also reads the value of a `const` object.
    pub(super) fn required_constant(&mut self, body: &Body, inst: InstId) -> Emitted<Constant> {
        if let Op::Load(place) = body[inst].op
            && let Op::Global(global) = body[place].op
            && body[place].ty.qualifiers.is_const
            && let Some(crate::ir::Initializer::Lowered(body, value)) =
                &self.program.globals[global].initializer
            && let Some(constant) = self.constant(body, *value)?
        {
            return Ok(constant);
        }
        self.constant(body, inst)?
            .map_or_else(|| refuse(body[inst].span, "this initializer as a constant"), Ok)
    }

    fn constant_address(&mut self, body: &Body, place: InstId) -> Emitted<Option<Constant>> {
        let at = body[place].span;
        Ok(match body[place].op {
            Op::Global(global) => Some(Constant::Address(self.symbol(global, at)?)),
            Op::String(_) | Op::FunctionName(_) => {
                Some(Constant::Address(Arg::Data(self.string(body, place)?, 0)))
            }
            Op::Literal(value) if body.block(body.root).is_empty() => {
                let data = self.image(body, &body[place].ty, value)?.statements(false);
                Some(Constant::Address(Arg::Data(self.add_data(data), 0)))
            }
            Op::Deref(pointer) => self.constant(body, pointer)?,
            Op::Field(base, _) => {
                self.layout(&body[base].ty, at)?;
                let offset = known!(body.field(self.program, place)).offset;
                known!(self.constant_address(body, base)?).offset(offset.into())
            }
            Op::Index(base, index) => {
                let start = if body[base].ty.is_array() {
                    self.constant_address(body, base)?
                } else {
                    self.constant(body, base)?
                };
                let Some(Constant::Int(index)) = self.constant(body, index)? else { return Ok(None) };
                known!(start).offset(index * i128::from(known!(self.program.size_of(&body[place].ty))))
            }
            _ => None,
        })
    }

    fn rounded(&self, value: f64, ty: &Type) -> Constant {
        Constant::Float(if self.program.size_of(ty) == Some(4) { (value as f32).into() } else { value })
    }

    fn convert_constant(&self, value: Constant, to: &Type) -> Option<Constant> {
        use Constant::*;
        let target = &self.program.target;
        match (value, &to.kind) {
            (_, TypeKind::Int(crate::ir::IntKind::Bool)) => Some(Int(value.is_true().into())),
            (Int(value), TypeKind::Float(_)) if self.program.size_of(to) == Some(4) => {
                Some(Float((value as f32).into()))
            }
            (Int(value), TypeKind::Float(_)) => Some(Float(value as f64)),
            (Float(value), TypeKind::Float(_)) => Some(self.rounded(value, to)),
            (Float(value), TypeKind::Int(kind)) => {
                target.fits(value as i128, *kind).then_some(Int(value as i128))
            }
            (Address(_), TypeKind::Int(_) | TypeKind::Pointer(_)) => {
                Some(value).filter(|_| self.program.size_of(to) == Some(target.pointer.size))
            }
            _ => None,
        }
    }

    /// For operands of which one is a floating number or an address.
    fn fold(
        &self,
        op: BinaryOp,
        (a, left): (Constant, &Type),
        (b, right): (Constant, &Type),
    ) -> Option<Constant> {
        use BinaryOp::*;
        use Constant::*;
        let stride = |ty| stride(self.program, ty);
        match (a, b) {
            (Float(a), Float(b)) => Some(match op {
                Add => self.rounded(a + b, left),
                Sub => self.rounded(a - b, left),
                Mul => self.rounded(a * b, left),
                Div => self.rounded(a / b, left),
                Eq => Int((a == b).into()),
                Ne => Int((a != b).into()),
                Lt => Int((a < b).into()),
                Le => Int((a <= b).into()),
                Gt => Int((a > b).into()),
                Ge => Int((a >= b).into()),
                _ => return None,
            }),
            (Address(Arg::Data(x, a)), Address(Arg::Data(y, b))) if op == Sub && x == y => {
                i128::from(a - b).checked_div(stride(left)?).map(Int)
            }
            (_, Int(count)) if matches!(op, Add | Sub) && right.is_int() => {
                a.offset(stride(left)? * if op == Add { count } else { -count })
            }
            (Int(count), _) if op == Add && left.is_int() => b.offset(stride(right)? * count),
            _ => None,
        }
    }
}
