//! Where a compiler puts the members of a struct or union. Where compilers or processors with the same
//! quirks differ, there is no answer.

use super::pragmas::Packing;
use crate::ir::{Field, IntKind, Layout, Quirk, Target};

pub struct Member {
    pub field: Field,
    /// That of its type, and the alignment that its attributes ask for.
    pub layout: Option<(Layout, u64)>,
    pub packed: bool,
    pub is_flexible: bool,
}

pub struct Rules {
    pub is_union: bool,
    pub packed: bool,
    pub packing: Packing,
    pub aligned: u64,
}

/// Beyond this many bytes, positions in bits could overflow.
const MAX_SIZE: u64 = 1 << 56;

/// Sets each member's position, and returns the layout of the whole.
pub fn lay_out(target: &Target, rules: &Rules, members: &mut [Member]) -> Option<Layout> {
    let is_gnu = target.has(Quirk::PacksLikeGnu);
    let in_words = target.has(Quirk::BitFieldsInWords);
    let cap = match rules.packing {
        Packing::Natural => u64::MAX,
        Packing::AtMost(cap) if target.has(Quirk::HeedsPragmaPack) => cap,
        _ => return None,
    };
    if !target.usual_struct_layout {
        return None;
    }
    let mut cursor = Cursor { next_bit: 0, in_bit_fields: false };
    let (mut end, mut align, mut unnamed_align) = (0, rules.aligned.max(1), 1);
    for Member { field, layout, packed, .. } in members {
        let (natural, requested) =
            layout.filter(|(layout, requested)| layout.size.max(*requested) < MAX_SIZE)?;
        let packed = *packed || rules.packed;
        let is_squeezed = packed || cap != u64::MAX;
        let member_align = if packed { 1 } else { natural.align }.max(requested).min(cap);
        if rules.is_union {
            cursor = Cursor { next_bit: 0, in_bit_fields: false };
        }
        match field.bits {
            _ if is_squeezed && !is_gnu && (requested > 1 || field.bits.is_some()) => return None,
            None => cursor.place_whole(target, field, natural.size, member_align),
            Some(_) if !in_words && !target.has(Quirk::BitFieldsInUnits) => return None,
            Some(bits) if requested > 1 || (is_squeezed && bits.width == 0) => return None,
            Some(_) if packed && cap != u64::MAX => return None,
            Some(_) if in_words => cursor.place_in_word(target, field, natural)?,
            Some(_) if is_squeezed => cursor.place_bits(field, 1),
            Some(_) => cursor.place_in_unit(field, natural),
        }
        if field.bits.is_some() && field.name.is_none() {
            unnamed_align = member_align.max(unnamed_align);
        } else {
            align = member_align.max(align);
        }
        end = cursor.next_bit.div_ceil(8).max(end);
        if end > MAX_SIZE {
            return None;
        }
    }
    // An unnamed bit-field aligns the whole on ARM, and not on x86.
    (unnamed_align <= align).then(|| Layout { size: end.next_multiple_of(align), align })
}

struct Cursor {
    next_bit: u64,
    /// ACK's run of bit-fields has begun.
    in_bit_fields: bool,
}

impl Cursor {
    fn align_to(&mut self, bytes: u64) {
        self.next_bit = self.next_bit.next_multiple_of(bytes * 8);
    }

    fn place_whole(&mut self, target: &Target, field: &mut Field, size: u64, align: u64) {
        if std::mem::take(&mut self.in_bit_fields) {
            self.align_to(target.int.size);
        }
        self.align_to(align);
        field.offset = self.next_bit / 8;
        self.next_bit += size * 8;
    }

    /// At the next bit, in a storage unit that begins at a multiple of `align`.
    fn place_bits(&mut self, field: &mut Field, align: u64) {
        let Some(bits) = &mut field.bits else { return };
        field.offset = self.next_bit / (align * 8) * align;
        bits.shift = (self.next_bit - field.offset * 8) as u32;
        self.next_bit += u64::from(bits.width);
    }

    /// The System V rule: a bit-field lies within one aligned object of its type.
    fn place_in_unit(&mut self, field: &mut Field, unit: Layout) {
        let width = field.bits.map_or(0, |bits| u64::from(bits.width));
        if width == 0 || self.next_bit % (unit.align * 8) + width > unit.size * 8 {
            self.align_to(unit.align);
        }
        self.place_bits(field, unit.align);
    }

    /// ACK's rule: a run of bit-fields fills `int`s of its own, and each field ends within the width of its type.
    /// ACK has no field wider than an `int`; such a one gets a unit to itself.
    fn place_in_word(&mut self, target: &Target, field: &mut Field, own: Layout) -> Option<()> {
        let (width, word_bits) = (u64::from(field.bits?.width), target.int.size * 8);
        if width > word_bits {
            self.place_whole(target, field, own.size, target.int.align);
            return Some(());
        }
        let room = if field.ty.as_int() == Some(IntKind::Bool) { word_bits } else { own.size * 8 };
        if !std::mem::replace(&mut self.in_bit_fields, true) || self.next_bit % word_bits + width > room {
            self.align_to(target.int.align);
        }
        self.place_in_unit(field, target.int);
        if let Some(bits) = field.bits.as_mut().filter(|_| target.bit_fields_from_top) {
            bits.shift = word_bits as u32 - bits.shift - bits.width;
        }
        Some(())
    }
}
