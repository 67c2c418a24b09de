//! Places: where an object is, and the shortest instructions that read and write it there.
//!
//! A place is described rather than computed for as long as that is possible, so that `s.a[2].f` ends as one
//! `lol`, `*p` as one `lil`, and `p->f` as `lol` and `lof`.

use ustr::Ustr;

use super::data::Member;
use super::frame::Frame;
use super::{Emitted, refuse};
use crate::em::module::{Arg, Register};
use crate::em::opcode::Op as Em;
use crate::ir::{BinaryOp, BitField, InstId, Layout, Length, Op, Span, Type, TypeKind};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Base {
    /// The offset is that of a local or parameter.
    Frame,
    Data(Ustr),
    /// The address is in this local.
    ThroughLocal(i64),
    /// The address is in this global variable.
    ThroughGlobal(Ustr),
    /// The address is on top of the stack, so the place can be used once.
    Stack,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Plain,
    /// A variable that holds its value as the stack does, extended to a word.
    Word,
    /// A bit-field, and the size of its storage unit.
    Bits(BitField, i64),
}

#[derive(Clone, Copy)]
pub struct Place {
    pub base: Base,
    pub offset: i64,
    pub access: Access,
    /// It lies in a packed struct, so only bytes may be moved.
    pub is_packed: bool,
}

impl Place {
    pub fn at(base: Base) -> Place {
        Place { base, offset: 0, access: Access::Plain, is_packed: false }
    }

    pub fn local(offset: i64) -> Place {
        Place::at(Base::Frame).plus(offset)
    }

    pub fn plus(self, bytes: i64) -> Place {
        Place { offset: self.offset.wrapping_add(bytes), ..self }
    }

    pub fn of_member(self, member: &Member, offset: i64) -> Place {
        let access = member.bits.map_or(Access::Plain, |(bits, unit)| Access::Bits(bits, unit));
        Place { access, is_packed: self.is_packed || member.is_packed, ..self.plus(offset) }
    }
}

/// The number whose lowest `bits` bits are set.
pub fn mask(bits: u32) -> i128 {
    (1 << bits) - 1
}

/// A struct of more pieces than this is moved by a loop.
const MAX_PIECES: i64 = 6;

impl Frame<'_, '_> {
    pub fn place(&mut self, inst: InstId) -> Emitted<Place> {
        let (body, at) = (self.body, self.body[inst].span);
        match body[inst].op {
            Op::Var(var) => self.variable(var, at),
            Op::Global(global) => match self.module.symbol(global, at)? {
                Arg::Data(name, _) => Ok(Place::at(Base::Data(name))),
                procedure => {
                    self.emit_with(Em::Lpi, procedure);
                    Ok(Place::at(Base::Stack))
                }
            },
            Op::Deref(pointer) => self.pointee(pointer),
            Op::Field(base, position) => {
                let member = self.module.field(&body[base].ty, position, at)?;
                Ok(self.place(base)?.of_member(&member, member.offsets[0]))
            }
            Op::Index(base, index) => {
                let start = if body[base].ty.is_array() { self.place(base)? } else { self.pointee(base)? };
                self.element(start, base, index, false)
            }
            Op::String(_) | Op::FunctionName(_) => Ok(Place::at(Base::Data(self.module.string(body, inst)?))),
            Op::Literal(value) => {
                let place = self.scratch(&body[inst].ty, at)?;
                self.initialize(place, &body[inst].ty, value).map(|()| place)
            }
            Op::Temporary(value) => self.aggregate(value),
            _ => refuse(at, "this as an object"),
        }
    }

    /// The place that a pointer value points at.
    pub fn pointee(&mut self, pointer: InstId) -> Emitted<Place> {
        let body = self.body;
        match body[pointer].op {
            Op::Address(place) | Op::Decay(place) => {
                return Ok(Place { access: Access::Plain, ..self.place(place)? });
            }
            Op::Convert { value, .. } if body[value].ty.is_pointer() => return self.pointee(value),
            Op::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
                let (base, index) = if body[left].ty.is_pointer() { (left, right) } else { (right, left) };
                let start = self.pointee(base)?;
                return self.element(start, base, index, op == BinaryOp::Sub);
            }
            Op::Load(place) if !self.shapes[pointer].has_effects => match body[place].op {
                Op::Var(var) if self.is_register(var) => {
                    return Ok(Place::at(Base::ThroughLocal(self.place(place)?.offset)));
                }
                Op::Global(_) => {
                    if let Base::Data(name) = self.place(place)?.base {
                        return Ok(Place::at(Base::ThroughGlobal(name)));
                    }
                }
                _ => {}
            },
            _ => {}
        }
        self.value(pointer).map(|()| Place::at(Base::Stack))
    }

    /// The place `index` elements after (or before) `start`, which is where the array or pointer `base` leads.
    fn element(&mut self, start: Place, base: InstId, mut index: InstId, backward: bool) -> Emitted<Place> {
        let (body, at) = (self.body, self.body[index].span);
        let sign = if backward { -1 } else { 1 };
        let mut offset = start.offset;
        if let Some(stride) = self.fixed_stride(&body[base].ty, at)? {
            let pointer = self.pointer;
            let advanced = |count: i128| {
                let sum = offset.wrapping_add((count as i64).wrapping_mul(stride * sign));
                crate::em::sign_extend(sum as u64, pointer)
            };
            if let Some(count) = self.integer(index)? {
                return Ok(self.rebased(start, advanced(count)));
            }
            // `a[i + 1]` is one element after `a[i]`, unless the sum can wrap before the address does.
            if let Op::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) = body[index].op
                && body[left].ty.is_int()
                && self.room(&body[index].ty, at)? == pointer
                && let Some(count) = self.integer(right)?
            {
                (index, offset) = (left, advanced(if op == BinaryOp::Add { count } else { -count }));
            }
        }
        // An offset into the frame or into data costs nothing.
        let kept = if matches!(start.base, Base::Frame | Base::Data(_)) { start.offset } else { 0 };
        self.push_address(Place { offset: kept, ..start });
        self.value(index)?;
        self.advance(base, &body[index].ty, backward, at)?;
        Ok(Place { base: Base::Stack, offset: offset - kept, ..start })
    }

    /// `place` at another offset. Locals and parameters are not one block of memory, and data has no negative
    /// offsets, so an address outside them is computed.
    fn rebased(&mut self, place: Place, offset: i64) -> Place {
        let leaves = match place.base {
            Base::Frame => (place.offset < 0) != (offset < 0),
            Base::Data(_) => offset < 0,
            _ => false,
        };
        if !leaves {
            return Place { offset, ..place };
        }
        self.push_address(place);
        Place { base: Base::Stack, offset: offset - place.offset, ..place }
    }

    /// The size of what an array or pointer type steps over, unless it is known only at run time.
    pub fn fixed_stride(&self, ty: &Type, at: Span) -> Emitted<Option<i64>> {
        match ty.pointee().or(ty.element()).unwrap_or(ty) {
            element if element.is_void() || element.is_function() => Ok(Some(1)),
            element if element.is_array() && element.is_variably_modified() => {
                Ok(self.module.program.size_of(element).map(|size| size as i64))
            }
            element => match self.module.program.size_of(element) {
                Some(size) => Ok(Some(size as i64)),
                None => self.module.size(element, at).map(Some),
            },
        }
    }

    /// With a pointer and then an integer of type `count` on the stack, steps the pointer by that many of the
    /// elements that `base` leads to.
    pub fn advance(&mut self, base: InstId, count: &Type, backward: bool, at: Span) -> Emitted<()> {
        let (ty, pointer) = (&self.body[base].ty, self.pointer);
        self.convert(count, &Type::int(self.module.program.target.ptrdiff_type), at)?;
        match self.fixed_stride(ty, at)? {
            Some(1) => {}
            Some(stride) if stride.count_ones() == 1 => {
                self.emit(Em::Loc, stride.trailing_zeros().into());
                self.emit(Em::Sli, pointer);
            }
            _ => {
                self.push_size(ty.pointee().or(ty.element()).unwrap_or(ty), base)?;
                self.emit(Em::Mli, pointer);
            }
        }
        if backward {
            self.emit(Em::Ngi, pointer);
        }
        self.emit(Em::Ads, pointer);
        Ok(())
    }

    /// Pushes the size of `ty`, as wide as a pointer. Its variable lengths are the innermost ones of the
    /// variable that the expression `of` is derived from.
    pub fn push_size(&mut self, ty: &Type, of: InstId) -> Emitted<()> {
        let (body, at) = (self.body, self.body[of].span);
        let derived_from = |&inst: &InstId| match body[inst].op {
            Op::Load(from) | Op::Decay(from) | Op::Address(from) | Op::Deref(from) | Op::Index(from, _) => {
                Some(from)
            }
            Op::Store(from, _) | Op::Update { place: from, .. } | Op::Comma(_, from) => Some(from),
            Op::Binary(_, left, right) => Some(if body[left].ty.is_pointer() { left } else { right }),
            _ => None,
        };
        let lengths = match std::iter::successors(Some(of), derived_from).last().map(|root| &body[root].op) {
            Some(Op::Var(var) | Op::Declare { var, .. }) => {
                self.lengths.get(var).cloned().unwrap_or_default()
            }
            _ => Vec::new(),
        };
        let variable = ty.variable_lengths();
        let mut lengths =
            lengths.len().checked_sub(variable).map_or(&[][..], |first| &lengths[first..]).iter();

        let (mut fixed, mut slots, mut ty) = (1i128, Vec::new(), ty);
        while let TypeKind::Array(element, length) = &ty.kind {
            match length {
                Length::Fixed(length) => fixed = fixed.wrapping_mul((*length).into()),
                _ => slots.push(lengths.next().copied()),
            }
            ty = element;
        }
        self.push_int(fixed.wrapping_mul(self.module.size(ty, at)?.into()), self.pointer);
        for slot in slots {
            let Some(slot) = slot else {
                return refuse(at, "the size of this array, whose length is not at hand");
            };
            self.load_bytes(Place::local(slot), self.pointer);
            self.emit(Em::Mlu, self.pointer);
        }
        Ok(())
    }

    /// A new place in the frame for a value of this type.
    pub fn scratch(&mut self, ty: &Type, at: Span) -> Emitted<Place> {
        let room = self.room(ty, at)?;
        Ok(Place::local(self.reserve(room)))
    }

    /// Makes a place usable any number of times.
    pub fn settle(&mut self, place: Place) -> Place {
        match place.base {
            Base::Stack => Place {
                base: Base::ThroughLocal(self.spill(self.pointer, Register::POINTER).offset),
                ..place
            },
            _ => place,
        }
    }

    pub fn push_address(&mut self, place: Place) {
        match place.base {
            Base::Frame => return self.emit(Em::Lal, place.offset),
            Base::Data(name) => return self.emit_with(Em::Lae, Arg::Data(name, place.offset)),
            Base::ThroughLocal(local) => self.load_bytes(Place::local(local), self.pointer),
            Base::ThroughGlobal(name) => self.load_bytes(Place::at(Base::Data(name)), self.pointer),
            Base::Stack => {}
        }
        if place.offset != 0 {
            self.emit(Em::Adp, place.offset);
        }
    }

    pub fn load_bytes(&mut self, place: Place, size: i64) {
        self.transfer(place, size, [Em::Lol, Em::Ldl, Em::Loe, Em::Lde, Em::Lof, Em::Ldf, Em::Lil, Em::Loi]);
    }

    pub fn store_bytes(&mut self, place: Place, size: i64) {
        self.transfer(place, size, [Em::Stl, Em::Sdl, Em::Ste, Em::Sde, Em::Stf, Em::Sdf, Em::Sil, Em::Sti]);
    }

    /// `forms` has the instructions for one word and for two in the frame, in data and at an offset; then the
    /// one through a local, and the general one.
    fn transfer(&mut self, place: Place, size: i64, forms: [Em; 8]) {
        let words = [self.word, 2 * self.word].iter().position(|&short| short == size);
        match (place.base, words) {
            (Base::Frame, Some(words)) => self.emit(forms[words], place.offset),
            (Base::Data(name), Some(words)) => {
                self.emit_with(forms[2 + words], Arg::Data(name, place.offset))
            }
            (Base::ThroughLocal(local), Some(0)) if place.offset == 0 => self.emit(forms[6], local),
            (_, Some(words)) if place.offset != 0 => {
                self.push_address(Place { offset: 0, ..place });
                self.emit(forms[4 + words], place.offset);
            }
            _ => {
                self.push_address(place);
                self.emit(forms[7], size);
            }
        }
    }

    /// Pushes `size` bytes, with zeros above them if they are less than a word.
    pub fn load_unit(&mut self, mut place: Place, size: i64) {
        if place.is_packed && size > 1 {
            let (from, to) = (self.settle(place), Place::local(self.reserve(size)));
            self.copy(from, to, Layout { size: size as u64, align: 1 });
            place = to;
        }
        self.load_bytes(place, size);
    }

    fn store_unit(&mut self, place: Place, size: i64) {
        if !place.is_packed || size == 1 {
            return self.store_bytes(place, size);
        }
        let (to, from) = (self.settle(place), Place::local(self.reserve(size)));
        self.store_bytes(from, size);
        self.copy(from, to, Layout { size: size as u64, align: 1 });
    }

    /// Pushes the scalar at `place`. A bit-field comes as wide as its own type `ty`.
    pub fn load(&mut self, place: Place, ty: &Type, at: Span) -> Emitted<()> {
        let (size, room) = (self.module.size(ty, at)?, self.room(ty, at)?);
        match place.access {
            Access::Word => self.load_bytes(place, room),
            Access::Plain => {
                self.load_unit(place, size);
                if let Some(kind) = ty.as_int().filter(|_| self.is_signed(ty)) {
                    self.narrow(kind);
                }
            }
            Access::Bits(field, unit) => {
                self.load_unit(place, unit);
                let wide = unit.max(self.word);
                self.extract(field, wide, self.is_signed(ty));
                self.resize(wide, room, self.is_signed(ty));
            }
        }
        Ok(())
    }

    /// Replaces the integer of `size` bytes on the stack by its bits `field`.
    pub fn extract(&mut self, field: BitField, size: i64, signed: bool) {
        let bits = 8 * size as u32;
        if signed {
            self.shift_by(Em::Slu, bits - field.shift - field.width, size);
            self.shift_by(Em::Sri, bits - field.width, size);
        } else {
            self.shift_by(Em::Sri, field.shift, size);
            self.push_int(mask(field.width), size);
            self.emit(Em::And, size);
        }
    }

    fn shift_by(&mut self, op: Em, count: u32, size: i64) {
        if count != 0 {
            self.emit(Em::Loc, count.into());
            self.emit(op, size);
        }
    }

    /// Pops a scalar of type `ty` to `place`.
    pub fn store(&mut self, place: Place, ty: &Type, at: Span) -> Emitted<()> {
        let (size, room) = (self.module.size(ty, at)?, self.room(ty, at)?);
        match place.access {
            Access::Word => self.store_bytes(place, room),
            Access::Plain => self.store_unit(place, size),
            Access::Bits(field, unit) => {
                let (place, wide) = (self.settle(place), unit.max(self.word));
                self.resize(room, wide, false);
                self.push_int(mask(field.width), wide);
                self.emit(Em::And, wide);
                self.shift_by(Em::Slu, field.shift, wide);
                self.load_unit(place, unit);
                self.push_int(!(mask(field.width) << field.shift), wide);
                self.emit(Em::And, wide);
                self.emit(Em::Ior, wide);
                self.store_unit(place, unit);
            }
        }
        Ok(())
    }

    /// The largest piece, up to a word, in which an object at `place` can be moved.
    pub fn alignment(&self, place: Place, layout: Layout) -> i64 {
        match place.base {
            Base::Frame | Base::Data(_) => 1 << (place.offset | self.word).trailing_zeros(),
            _ if place.is_packed => 1,
            _ => (layout.align as i64).clamp(1, self.word),
        }
    }

    /// Copies an object between two settled places.
    pub fn copy(&mut self, from: Place, to: Place, layout: Layout) {
        let size = layout.size as i64;
        let unit = self.alignment(from, layout).min(self.alignment(to, layout));
        let mut done = 0;
        if size / unit > MAX_PIECES {
            self.push_address(from);
            self.push_address(to);
            if unit < self.word {
                self.push_int(size.into(), self.pointer);
                return self.call_runtime("copy", 3 * self.pointer, 0);
            }
            done = size / unit * unit;
            self.emit(Em::Blm, done);
        }
        while done < size {
            let left = size - done;
            let piece = if unit == self.word && left >= 2 * unit {
                2 * unit
            } else if left >= unit {
                unit
            } else {
                1
            };
            self.load_bytes(from.plus(done), piece);
            self.store_bytes(to.plus(done), piece);
            done += piece;
        }
    }
}
