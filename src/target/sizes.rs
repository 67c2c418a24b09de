//! What the compiler that builds the result makes of C's types.

use super::{FloatKind, IntKind, Quirk, Quirks};

/// Size and alignment (as a struct member), in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub size: u64,
    pub align: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    pub quirks: Quirks,
    /// The compiler's own pragmas that change types, values, or where code and data live.
    pub lasting_pragmas: &'static [String],
    pub char_is_signed: bool,
    pub short: Layout,
    pub int: Layout,
    pub long: Layout,
    pub long_long: Option<Layout>,
    pub pointer: Layout,
    pub float: Layout,
    pub double: Layout,
    pub long_double: Layout,
    pub size_type: IntKind,
    pub ptrdiff_type: IntKind,
    pub wchar_type: IntKind,
    /// `-fshort-enums`.
    pub short_enums: bool,
    /// False when a flag or ABI (`-fpack-struct`, `-mms-bitfields`) lays structs out by rules that we do not model.
    pub usual_struct_layout: bool,
    /// The first bit-field of a word takes its highest bits, as on some of ACK's machines.
    pub bit_fields_from_top: bool,
    /// The value that each byte of a literal gets, where it is not its own: cc65 translates to the machine's codes.
    pub charset: Option<std::sync::Arc<[u8]>>,
}

impl Target {
    pub fn has(&self, quirk: Quirk) -> bool {
        self.quirks.has(quirk)
    }

    pub fn int_layout(&self, kind: IntKind) -> Layout {
        use IntKind::*;
        match kind {
            Bool | Char | SChar | UChar => Layout { size: 1, align: 1 },
            Short | UShort => self.short,
            Int | UInt => self.int,
            Long | ULong => self.long,
            LongLong | ULongLong => self.long_long.unwrap_or(Layout { size: 8, align: self.long.align }),
            Int128 | UInt128 => Layout { size: 16, align: 16 },
        }
    }

    pub fn float_layout(&self, kind: FloatKind) -> Layout {
        match kind {
            FloatKind::Float => self.float,
            FloatKind::Double => self.double,
            FloatKind::LongDouble => self.long_double,
        }
    }

    /// Whether a caller writes beyond its room for a returned struct of this size.
    pub fn overruns_result(&self, size: u64) -> bool {
        self.has(Quirk::OverrunsOddResults)
            && self.pointer.size == 8
            && (1..16).contains(&size)
            && !size.is_power_of_two()
    }

    pub fn bits(&self, kind: IntKind) -> u32 {
        self.int_layout(kind).size as u32 * 8
    }

    pub fn is_signed(&self, kind: IntKind) -> bool {
        use IntKind::*;
        match kind {
            Char => self.char_is_signed,
            SChar | Short | Int | Long | LongLong | Int128 => true,
            Bool | UChar | UShort | UInt | ULong | ULongLong | UInt128 => false,
        }
    }

    /// The least and greatest value. `unsigned __int128` is cut off at `i128::MAX`.
    pub fn range(&self, kind: IntKind) -> (i128, i128) {
        let unused_bits = 128 - self.bits(kind).clamp(1, 128);
        match kind {
            IntKind::Bool => (0, 1),
            _ if self.is_signed(kind) => (i128::MIN >> unused_bits, i128::MAX >> unused_bits),
            _ => (0, i128::try_from(u128::MAX >> unused_bits).unwrap_or(i128::MAX)),
        }
    }

    pub fn fits(&self, value: i128, kind: IntKind) -> bool {
        let (least, greatest) = self.range(kind);
        (least..=greatest).contains(&value)
    }

    /// Whether converting from one type to the other keeps every value.
    pub fn widens(&self, from: IntKind, to: IntKind) -> bool {
        let (least, greatest) = self.range(from);
        from == to || (from != IntKind::UInt128 && self.fits(least, to) && self.fits(greatest, to))
    }

    /// The integer promotions (C17 6.3.1.1).
    pub fn promoted(&self, kind: IntKind) -> IntKind {
        match kind {
            _ if kind.rank() >= IntKind::Int.rank() => kind,
            _ if self.widens(kind, IntKind::Int) => IntKind::Int,
            _ => IntKind::UInt,
        }
    }

    /// The usual arithmetic conversions on integers (C17 6.3.1.8).
    pub fn common(&self, left: IntKind, right: IntKind) -> IntKind {
        let (left, right) = (self.promoted(left), self.promoted(right));
        let (low, high) = if left.rank() <= right.rank() { (left, right) } else { (right, left) };
        if self.is_signed(low) == self.is_signed(high) || self.widens(low, high) {
            high
        } else {
            high.unsigned()
        }
    }
}
