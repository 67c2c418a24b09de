//! The instructions that compute: on integers of 2, 4 and 8 bytes, on IEEE floats of 4 and 8, and on sets.

use super::Machine;
use super::step::illegal_size;
use super::trap::{self, Flow};
use crate::em::opcode::Op::{self, *};
use crate::em::sign_extend;

impl Machine<'_> {
    fn check_integer_size(&self, size: i64) -> Flow<()> {
        if matches!(size, 2 | 4 | 8) && size >= self.word { Ok(()) } else { Err(illegal_size(size)) }
    }

    pub(super) fn pop_integer(&mut self, size: i64, signed: bool) -> Flow<i128> {
        self.check_integer_size(size)?;
        let bits = self.pop(size)?;
        Ok(if signed { sign_extend(bits, size) as i128 } else { bits as i128 })
    }

    /// Pushes `value`, wrapped around, and raises `trap` if that changed it.
    pub(super) fn push_signed(&mut self, value: i128, size: i64, trap: u16) -> Flow<()> {
        self.check_integer_size(size)?;
        self.push(value as i64, size)?;
        if sign_extend(value as u64, size) as i128 == value { Ok(()) } else { self.trap_unless_ignored(trap) }
    }

    fn pop_float(&mut self, size: i64) -> Flow<f64> {
        match size {
            4 => Ok(f32::from_bits(self.pop(4)? as u32).into()),
            8 => Ok(f64::from_bits(self.pop(8)?)),
            _ => Err(illegal_size(size)),
        }
    }

    fn push_float(&mut self, value: f64, size: i64) -> Flow<()> {
        match size {
            4 => self.push((value as f32).to_bits().into(), 4),
            8 => self.push(value.to_bits() as i64, 8),
            _ => Err(illegal_size(size)),
        }
    }

    pub(super) fn integer_arithmetic(&mut self, op: Op, size: i64) -> Flow<()> {
        let signed = matches!(op, Adi | Sbi | Mli | Dvi | Rmi);
        let (right, left) = (self.pop_integer(size, signed)?, self.pop_integer(size, signed)?);
        let value = match op {
            Adi | Adu => left + right,
            Sbi | Sbu => left - right,
            Mli | Mlu => left.wrapping_mul(right),
            _ if right == 0 => {
                self.push(0, size)?;
                return self.trap_unless_ignored(trap::DIVISION_BY_ZERO);
            }
            Dvi | Dvu => left / right,
            _ => left % right,
        };
        if signed {
            self.push_signed(value, size, trap::INTEGER_OVERFLOW)
        } else {
            self.push(value as i64, size)
        }
    }

    pub(super) fn shift(&mut self, op: Op, size: i64) -> Flow<()> {
        let count = self.pop(self.word)?;
        let value = self.pop_integer(size, matches!(op, Sli | Sri))?;
        let bits = 8 * size as u64;
        match op {
            Sli => self.push_signed(value << count.min(bits), size, trap::INTEGER_OVERFLOW),
            Slu => self.push((value << count.min(bits)) as i64, size),
            Sri | Sru => self.push((value >> count.min(bits)) as i64, size),
            _ => {
                let left = if op == Rol { count % bits } else { bits - count % bits };
                self.push((value << left | value >> (bits - left)) as i64, size)
            }
        }
    }

    pub(super) fn compare(&mut self, size: i64, signed: bool) -> Flow<()> {
        let (right, left) = (self.pop_integer(size, signed)?, self.pop_integer(size, signed)?);
        self.push(left.cmp(&right) as i64, self.word)
    }

    /// Four-byte operands are widened, which rounds each of these operations just as working in four bytes does.
    pub(super) fn float_arithmetic(&mut self, op: Op, size: i64) -> Flow<()> {
        let right = self.pop_float(size)?;
        if op == Ngf {
            return self.push_float(-right, size);
        }
        if op == Fef {
            let (fraction, exponent) = crate::em::number::split_exponent(right);
            self.push_float(fraction, size)?;
            return self.push(exponent.into(), self.word);
        }
        let left = self.pop_float(size)?;
        let value = match op {
            Adf => left + right,
            Sbf => left - right,
            Mlf => left * right,
            Dvf => left / right,
            Fif => {
                self.push_float((left * right).fract(), size)?;
                (left * right).trunc()
            }
            // EM knows no NaN. As on ACK's i386, it compares equal to everything.
            _ => return self.push(left.partial_cmp(&right).map_or(0, |order| order as i64), self.word),
        };
        self.push_float(value, size)?;
        let infinite = if size == 4 { (value as f32).is_infinite() } else { value.is_infinite() };
        if op == Dvf && right == 0.0 {
            self.trap_unless_ignored(trap::FLOAT_DIVISION_BY_ZERO)
        } else if infinite && left.is_finite() && right.is_finite() {
            self.trap_unless_ignored(trap::FLOAT_OVERFLOW)
        } else {
            Ok(())
        }
    }

    pub(super) fn convert(&mut self, op: Op) -> Flow<()> {
        let (to, from) = (self.pop(self.word)? as i64, self.pop(self.word)? as i64);
        let integer = match op {
            Cff => {
                let value = self.pop_float(from)?;
                return self.push_float(value, to);
            }
            Cfi | Cfu => self.pop_float(from)? as i128,
            _ if from == 1 || from == 2 => {
                let shift = 64 - 8 * from;
                let bits = self.pop(self.word)? << shift;
                if matches!(op, Cii | Ciu | Cif) {
                    (bits as i64 >> shift).into()
                } else {
                    (bits >> shift).into()
                }
            }
            _ => self.pop_integer(from, matches!(op, Cii | Ciu | Cif))?,
        };
        match op {
            Cif | Cuf if to == 4 => self.push_float((integer as f32).into(), to),
            Cif | Cuf => self.push_float(integer as f64, to),
            Cii | Cui | Cfi => self.push_signed(integer, to, trap::CONVERSION),
            _ => {
                self.check_integer_size(to)?;
                self.push(integer as i64, to)
            }
        }
    }

    /// The instructions that work on any number of words.
    pub(super) fn bit_operation(&mut self, op: Op, size: i64) -> Flow<()> {
        if let Inn | Set = op {
            return self.set_operation(op, size);
        }
        let operands = if op == Com { size } else { 2 * size };
        self.need(operands)?;
        let (right, left) = (self.memory.sp, self.memory.sp + operands - size);
        let mut differ = false;
        let mut offset = 0;
        while offset < size {
            let (a, b) =
                (self.memory.load(left + offset, self.word)?, self.memory.load(right + offset, self.word)?);
            differ |= a != b;
            let value = match op {
                And => a & b,
                Ior => a | b,
                Xor => a ^ b,
                _ => !a,
            };
            self.memory.store(left + offset, self.word, value)?;
            offset += self.word;
        }
        if op != Cms {
            return self.shrink_stack(operands - size);
        }
        self.shrink_stack(operands)?;
        self.push(differ.into(), self.word)
    }

    fn set_operation(&mut self, op: Op, size: i64) -> Flow<()> {
        let element = self.pop(self.word)? as i64;
        let (byte, bit) = (element / 8, 1 << (element % 8));
        if op == Inn {
            let set = self.pop_bytes(size)?;
            self.push(set.get(byte as usize).is_some_and(|byte| byte & bit != 0).into(), self.word)?;
        } else {
            self.grow_stack(size)?;
            self.memory.fill(self.memory.sp, size, 0)?;
            if byte < size {
                self.memory.store(self.memory.sp + byte, 1, bit.into())?;
            }
        }
        if byte < size { Ok(()) } else { self.trap_unless_ignored(trap::SET_BOUND) }
    }
}
