//! Constants on the stack, and conversions between scalar types (C17 6.3).

use super::constant::Constant;
use super::frame::Frame;
use super::place::{Base, Place, mask};
use super::{Emitted, refuse};
use crate::em::opcode::Op as Em;
use crate::em::sign_extend;
use crate::ir::{InstId, IntKind, Span, Type, TypeKind};

impl Frame<'_, '_> {
    /// The value of an expression that is built of numbers alone.
    pub fn number(&mut self, inst: InstId) -> Emitted<Option<Constant>> {
        if self.shapes[inst].is_number { self.module.constant(self.body, inst) } else { Ok(None) }
    }

    pub fn integer(&mut self, inst: InstId) -> Emitted<Option<i128>> {
        Ok(if let Some(Constant::Int(value)) = self.number(inst)? { Some(value) } else { None })
    }

    pub fn is_signed(&self, ty: &Type) -> bool {
        ty.as_int().is_some_and(|kind| self.module.program.target.is_signed(kind))
    }

    /// Pushes the low `size` bytes of `value`.
    pub fn push_int(&mut self, value: i128, size: i64) {
        let bits = sign_extend(value as u64, size);
        match size {
            _ if size == self.word => self.emit(Em::Loc, bits),
            4 => self.emit(Em::Ldc, bits),
            _ if bits == 0 => self.emit(Em::Zer, size),
            // ACK's tools hold the argument of `ldc` in four bytes.
            _ => self.push_stored(Constant::Int(value), size),
        }
    }

    pub fn push_float(&mut self, value: f64, size: i64) {
        if value.to_bits() == 0 {
            self.emit(Em::Zrf, size)
        } else {
            self.push_stored(Constant::Float(value), size)
        }
    }

    fn push_stored(&mut self, value: Constant, size: i64) {
        let label = self.module.stored_number(value, size);
        self.load_bytes(Place::at(Base::Data(label)), size);
    }

    fn conversion(&mut self, op: Em, from: i64, to: i64) {
        self.emit(Em::Loc, from);
        self.emit(Em::Loc, to);
        self.emit_bare(op);
    }

    /// Changes the width of the integer on the stack, between multiples of a word.
    pub fn resize(&mut self, from: i64, to: i64, signed: bool) {
        if from != to {
            self.conversion(if signed && from < to { Em::Cii } else { Em::Cuu }, from, to);
        }
    }

    /// Wraps the word on the stack into the range of `kind`, if that is narrower.
    pub fn narrow(&mut self, kind: IntKind) {
        let target = &self.module.program.target;
        let size = target.int_layout(kind).size as i64;
        if size < self.word && target.is_signed(kind) {
            self.conversion(Em::Cii, size, self.word);
        } else if size < self.word {
            self.push_int(mask(8 * size as u32), self.word);
            self.emit(Em::And, self.word);
        }
    }

    /// Converts the scalar on the stack.
    pub fn convert(&mut self, from: &Type, to: &Type, at: Span) -> Emitted<()> {
        if from.kind == to.kind {
            return Ok(());
        }
        let target = &self.module.program.target;
        let (have, want) = (self.room(from, at)?, self.room(to, at)?);
        let as_int = |ty: &Type| if ty.is_pointer() { Some(target.size_type) } else { ty.as_int() };
        match (as_int(from), as_int(to)) {
            _ if to.kind == TypeKind::Void => self.pop(have),
            (_, Some(IntKind::Bool)) => {
                self.compare_with_zero(from, at)?;
                self.emit_bare(Em::Tne);
            }
            (Some(source), Some(kind)) => {
                self.resize(have, want, target.is_signed(source));
                if !target.widens(source, kind) {
                    self.narrow(kind);
                }
            }
            // No back end of ACK converts between floats and integers of eight bytes.
            (Some(source), None) if to.is_float() && have == 8 => {
                self.emit(Em::Loc, target.is_signed(source).into());
                self.call_runtime(
                    if want == 4 { "wide_to_float" } else { "wide_to_double" },
                    8 + self.word,
                    want,
                );
            }
            (Some(source), None) if to.is_float() => {
                self.conversion(if target.is_signed(source) { Em::Cif } else { Em::Cuf }, have, want);
            }
            (None, Some(_)) if from.is_float() && want == 8 => {
                self.resize_float(have, 8);
                self.call_runtime("double_to_wide", 8, 8);
            }
            (None, Some(kind)) if from.is_float() => {
                let fits_signed = target.is_signed(kind) || (target.int_layout(kind).size as i64) < want;
                self.conversion(if fits_signed { Em::Cfi } else { Em::Cfu }, have, want);
            }
            (None, None) if from.is_float() && to.is_float() => self.resize_float(have, want),
            _ => return refuse(at, "this conversion"),
        }
        Ok(())
    }

    pub fn resize_float(&mut self, from: i64, to: i64) {
        if from != to {
            self.conversion(Em::Cff, from, to);
        }
    }

    /// Replaces the scalar on the stack by a word that is zero exactly if the scalar is.
    pub fn compare_with_zero(&mut self, ty: &Type, at: Span) -> Emitted<()> {
        let size = self.room(ty, at)?;
        if ty.is_float() {
            self.emit(Em::Zrf, size);
            self.compare_floats(size, 1);
        } else if size != self.word {
            self.emit(Em::Zer, size);
            self.emit(Em::Cms, size);
        }
        Ok(())
    }

    /// As `cmf`, but giving `unordered` if either float is a NaN. `cmf` itself then gives zero.
    pub fn compare_floats(&mut self, size: i64, unordered: i64) {
        self.emit(Em::Loc, unordered);
        self.call_runtime(
            if size == 4 { "compare_float" } else { "compare_double" },
            2 * size + self.word,
            self.word,
        );
    }
}
