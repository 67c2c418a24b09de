//! Compatible types (C17 6.2.7) and the conversions that C makes unasked (6.3).

use super::Lowerer;
use crate::front::problem::{Problem, Result};
use crate::ir::{FloatKind, InstId, IntKind, Length, Op, Quirk, Target, Type, TypeKind};

pub fn compatible(target: &Target, left: &Type, right: &Type) -> bool {
    left.qualifiers == right.qualifiers && compatible_kinds(target, left, right)
}

/// Compatible but for the outermost qualifiers.
pub fn compatible_kinds(target: &Target, left: &Type, right: &Type) -> bool {
    match (&left.kind, &right.kind) {
        (TypeKind::Pointer(left), TypeKind::Pointer(right)) => compatible(target, left, right),
        (TypeKind::Array(_, Length::Fixed(a)), TypeKind::Array(_, Length::Fixed(b))) if a != b => false,
        (TypeKind::Array(left, _), TypeKind::Array(right, _)) => compatible(target, left, right),
        (TypeKind::Function(left), TypeKind::Function(right)) => {
            let same_params = || {
                left.variadic == right.variadic
                    && left.params.len() == right.params.len()
                    && left
                        .params
                        .iter()
                        .zip(&right.params)
                        .all(|(left, right)| compatible(target, left, right))
            };
            compatible(target, &left.result, &right.result)
                && (!left.prototyped || !right.prototyped || same_params())
        }
        (left, right) => left == right,
    }
}

/// Of two compatible types, the one that says more.
pub fn composite(preferred: &Type, other: &Type) -> Type {
    let says_more = match (&preferred.kind, &other.kind) {
        (TypeKind::Array(_, Length::Unknown), TypeKind::Array(_, Length::Fixed(_))) => true,
        (TypeKind::Function(preferred), TypeKind::Function(other)) => {
            other.prototyped && !preferred.prototyped
        }
        _ => false,
    };
    if says_more { other } else { preferred }.clone()
}

/// The default argument promotions (C17 6.5.2.2p6).
pub fn promoted_argument(target: &Target, ty: &Type) -> Type {
    match ty.kind {
        TypeKind::Float(FloatKind::Float) => {
            Type::new(TypeKind::Float(FloatKind::Double)).computed_from([ty])
        }
        _ => ty.promoted(target),
    }
}

pub fn is_arithmetic(ty: &Type) -> bool {
    ty.is_int() || ty.is_float()
}

impl Lowerer<'_> {
    /// The value of a place; any other instruction is a value already (C17 6.3.2.1).
    pub(super) fn rvalue(&mut self, inst: InstId) -> Result<InstId> {
        if !self.body[inst].op.is_place() {
            return Ok(inst);
        }
        let (ty, at) = (self.ty(inst), self.body[inst].span);
        let (op, ty) = match &ty.kind {
            TypeKind::Array(..) if self.is_in_register(inst) => {
                return Err(Problem::invalid(at, "this has no address"));
            }
            TypeKind::Array(element, _) => (Op::Decay(inst), element.pointer()),
            TypeKind::Function(_) => (Op::Decay(inst), ty.pointer()),
            _ if !self.is_complete(ty) => {
                return Err(Problem::invalid(at, "this value's type is incomplete"));
            }
            _ => (Op::Load(inst), self.type_when_read(inst)?),
        };
        Ok(self.emit_over(op, ty, inst))
    }

    pub(super) fn is_in_register(&self, place: InstId) -> bool {
        self.body.as_var(self.body.base_place(place)).is_some_and(|var| self.body[var].register)
    }

    pub(super) fn type_when_read(&self, place: InstId) -> Result<Type> {
        let (ty, target, at) = (self.ty(place), self.target(), self.body[place].span);
        let bits = self.body.field(self.program, place).and_then(|field| field.bits);
        let (Some(bits), Some(kind)) = (bits, ty.as_int()) else { return Ok(ty.unqualified()) };
        let int_bits = target.bits(IntKind::Int);
        let read = match bits.width {
            _ if target.has(Quirk::BitFieldTypeIsUnsure) => {
                Err(Problem::unsupported(at, "versions of the compiler differ on the type of a bit-field"))
            }
            width if width == target.bits(kind) => Ok(ty.promoted(target)),
            width if width < int_bits => Ok(Type::INT),
            width if width == int_bits => {
                Ok(if target.is_signed(kind) { Type::INT } else { Type::int(IntKind::UInt) })
            }
            _ if self.program.assume.own_back_end => Ok(ty.unqualified()),
            _ => Err(Problem::unsupported(at, "compilers differ on a bit-field that is wider than `int`")),
        };
        Ok(read?.computed_from([ty]))
    }

    pub(super) fn convert(&mut self, value: InstId, to: &Type) -> InstId {
        if self.ty(value).needs_no_conversion(to) {
            return value;
        }
        self.emit_over(Op::Convert { value, explicit: false }, to.unqualified(), value)
    }

    pub(super) fn promote(&mut self, value: InstId) -> InstId {
        self.convert(value, &self.ty(value).promoted(self.target()))
    }

    pub(super) fn promote_argument(&mut self, value: InstId) -> Result<InstId> {
        if self.ty(value).is_void() {
            return Err(self.mistyped(&[value], "an argument cannot be `void`"));
        }
        Ok(self.convert(value, &promoted_argument(self.target(), self.ty(value))))
    }

    /// Converts as if by assignment (C17 6.5.16.1).
    pub(super) fn assignable(&mut self, value: InstId, to: &Type) -> Result<InstId> {
        let (from, at) = (self.ty(value), self.body[value].span);
        let is_clean = match (&from.kind, &to.kind) {
            (from, to) if from == to && *to != TypeKind::Void => true,
            _ if is_arithmetic(from) && is_arithmetic(to) => true,
            (TypeKind::Pointer(from), TypeKind::Pointer(to)) => {
                let differ_in_sign =
                    from.as_int().zip(to.as_int()).is_some_and(|(a, b)| a.unsigned() == b.unsigned());
                from.is_void() || to.is_void() || differ_in_sign || compatible_kinds(self.target(), from, to)
            }
            (TypeKind::Pointer(_), TypeKind::Int(kind)) => *kind == IntKind::Bool,
            (TypeKind::Int(_), TypeKind::Pointer(_)) => self.is_null_constant(value),
            (_, TypeKind::Foreign(_)) => return Err(self.unmodelled(to, value)),
            _ => return Err(self.mistyped(&[value], &self.cannot_convert(from, to))),
        };
        if !is_clean {
            self.doubt(at, &self.cannot_convert(from, to));
        }
        Ok(self.convert(value, to))
    }

    pub(super) fn cannot_convert(&self, from: &Type, to: &Type) -> String {
        format!("`{}` does not convert to `{}`", self.program.type_name(from), self.program.type_name(to))
    }

    /// Operands of the wrong types are an error, unless one of them has a type that we do not model.
    pub(super) fn mistyped(&self, operands: &[InstId], message: &str) -> Box<Problem> {
        match operands.iter().find(|&&operand| matches!(self.ty(operand).kind, TypeKind::Foreign(_))) {
            Some(&foreign) => self.unmodelled(self.ty(foreign), foreign),
            None => Problem::invalid(self.body[operands[0]].span, message),
        }
    }

    pub(super) fn unmodelled(&self, ty: &Type, at: InstId) -> Box<Problem> {
        Problem::unsupported(
            self.body[at].span,
            format!("it computes with the type `{}`", self.program.type_name(ty)),
        )
    }
}
