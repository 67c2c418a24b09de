//! Declarations, and values of struct, union and array type, which are never computed but only moved.

use super::frame::Frame;
use super::place::{Base, Place};
use super::{Emitted, refuse};
use crate::em::module::Register;
use crate::em::opcode::Op as Em;
use crate::ir::{Designator, InstId, Op, Type, VarId};

/// An object of more words than this is zeroed by a loop, or copied from read-only data.
const MAX_WORDS_IN_LINE: i64 = 12;

impl Frame<'_, '_> {
    pub fn declare(
        &mut self,
        inst: InstId,
        var: VarId,
        lengths: &[InstId],
        init: Option<InstId>,
    ) -> Emitted<()> {
        let (ty, at) = (&self.body[var].ty, self.body[inst].span);
        let place = self.variable(var, at)?;
        let mut slots = Vec::new();
        for &length in lengths {
            self.value(length)?;
            self.convert(&self.body[length].ty, &Type::int(self.module.program.target.size_type), at)?;
            slots.push(self.spill(self.pointer, Register::ANY).offset);
        }
        self.lengths.insert(var, slots);
        if let Base::ThroughLocal(address) = place.base
            && ty.is_array()
            && ty.is_variably_modified()
        {
            self.release_arrays(address, at)?;
            self.push_size(ty, inst)?;
            self.allocate_on_stack();
            self.store_bytes(Place::local(address), self.pointer);
        }
        init.map_or(Ok(()), |value| self.initialize(place, ty, value))
    }

    /// Replaces the size on the stack, which holds nothing else, by the address of that many new bytes of it.
    pub fn allocate_on_stack(&mut self) {
        let (word, pointer) = (self.word, self.pointer);
        self.moves_stack = true;
        self.push_int((word - 1).into(), pointer);
        self.emit(Em::Adu, pointer);
        self.push_int((-word).into(), pointer);
        self.emit(Em::And, pointer);
        self.emit(Em::Ngi, pointer);
        self.emit(Em::Ass, pointer);
        self.emit(Em::Lor, 1);
    }

    /// Gives the new object at `place`, which is in the frame, its first value.
    pub fn initialize(&mut self, place: Place, ty: &Type, value: InstId) -> Emitted<()> {
        let (body, at) = (self.body, self.body[value].span);
        let is_string = |inst: InstId| matches!(body[inst].op, Op::String(_) | Op::FunctionName(_));
        let is_long = self.module.size(ty, at)? > MAX_WORDS_IN_LINE * self.word;
        match &body[value].op {
            Op::Aggregate { values, .. }
                if is_long && values.len() as i64 > MAX_WORDS_IN_LINE && self.are_constants(values)? =>
            {
                self.copy_image(place, ty, value)
            }
            Op::Aggregate { paths, values } => self.initialize_members(place, ty, value, paths, values),
            _ if is_string(value) => self.copy_image(place, ty, value),
            _ if ty.as_record().is_some() => self.store_aggregate(place, value),
            _ => {
                self.value(value)?;
                self.store(place, ty, at)
            }
        }
    }

    fn are_constants(&mut self, values: &[InstId]) -> Emitted<bool> {
        for &value in values {
            if self.number(value)?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn copy_image(&mut self, place: Place, ty: &Type, value: InstId) -> Emitted<()> {
        let data = self.module.image(self.body, ty, value)?.statements(true);
        let from = Place::at(Base::Data(self.module.read_only(data)));
        self.copy(from, place, self.module.layout(ty, self.body[value].span)?);
        Ok(())
    }

    fn initialize_members(
        &mut self,
        place: Place,
        ty: &Type,
        whole: InstId,
        paths: &[Vec<Designator>],
        values: &[InstId],
    ) -> Emitted<()> {
        let at = self.body[whole].span;
        let members =
            paths.iter().map(|path| self.module.member(ty, path, at)).collect::<Emitted<Vec<_>>>()?;
        let mut filled = Vec::new();
        for member in members.iter().filter(|member| member.bits.is_none()) {
            let size = self.module.size(member.ty, at)?;
            filled.extend(member.offsets.iter().map(|&offset| (offset, offset + size)));
        }
        if place.access == super::place::Access::Word && !values.is_empty() {
            filled.push((0, self.word));
        }
        self.zero_gaps(place, self.module.size(ty, at)?, filled);
        for (member, &value) in members.iter().zip(values) {
            let is_whole = member.ty == ty;
            let each = |offset: &i64| if is_whole { place } else { place.of_member(member, *offset) };
            let Some(first) = member.offsets.first().map(each) else { continue };
            self.initialize(first, member.ty, value)?;
            for other in member.offsets[1..].iter().map(each) {
                if member.ty.is_scalar() {
                    self.load(first, member.ty, at)?;
                    self.store(other, member.ty, at)?;
                } else {
                    self.copy(first, other, self.module.layout(member.ty, at)?);
                }
            }
        }
        Ok(())
    }

    /// Zeroes at least the bytes of an object that lie in none of the ranges `filled`. The object has its last
    /// word to itself.
    fn zero_gaps(&mut self, place: Place, size: i64, mut filled: Vec<(i64, i64)>) {
        filled.sort_unstable();
        let mut gaps: Vec<(i64, i64)> = Vec::new();
        let mut reached = 0;
        for (start, end) in filled.into_iter().chain([(size, size)]) {
            if start > reached {
                let first = (reached / self.word * self.word).max(gaps.last().map_or(0, |gap| gap.1));
                gaps.push((first, self.module.whole_words(start)));
            }
            reached = reached.max(end);
        }
        for (start, end) in gaps {
            if end - start > MAX_WORDS_IN_LINE * self.word {
                self.push_address(place.plus(start));
                self.push_address(place.plus(end));
                self.call_runtime("zero", 2 * self.pointer, 0);
            } else {
                for offset in (start..end).step_by(self.word as usize) {
                    self.zero_word(place.plus(offset));
                }
            }
        }
    }

    fn zero_word(&mut self, place: Place) {
        if place.base == Base::Frame {
            return self.emit(Em::Zrl, place.offset);
        }
        self.emit(Em::Loc, 0);
        self.store_bytes(place, self.word);
    }

    /// Evaluates a struct or union, and gives the settled place that holds it for now.
    pub fn aggregate(&mut self, inst: InstId) -> Emitted<Place> {
        let (body, at) = (self.body, self.body[inst].span);
        match body[inst].op {
            Op::Load(place) => self.place(place).map(|place| self.settle(place)),
            Op::Store(place, value) => self.assign_aggregate(place, value),
            Op::Convert { value, .. } if body[value].ty.as_record() == body[inst].ty.as_record() => {
                self.aggregate(value)
            }
            Op::Comma(first, second) => self.effect(first).and_then(|()| self.aggregate(second)),
            Op::Call { .. } | Op::Select(..) | Op::Statements(_) => {
                let place = self.scratch(&body[inst].ty, at)?;
                self.store_aggregate(place, inst).map(|()| place)
            }
            _ => refuse(at, "this struct or union value"),
        }
    }

    /// Evaluates a struct or union into a settled place.
    pub fn store_aggregate(&mut self, to: Place, value: InstId) -> Emitted<()> {
        let body = self.body;
        match body[value].op {
            // A callee writes its result only as it returns, so it may read the old contents until then.
            Op::Call { .. } if !to.is_packed && !matches!(to.base, Base::ThroughGlobal(_)) => {
                self.call(value, Some(to), false)
            }
            Op::Select(condition, then, otherwise) => self.choose(condition, |frame, truth| {
                frame.store_aggregate(to, if truth { then } else { otherwise })
            }),
            Op::Statements(block) => {
                self.statement_expression(block, |frame, last| frame.store_aggregate(to, last))
            }
            _ => {
                let from = self.aggregate(value)?;
                self.copy(from, to, self.module.layout(&body[value].ty, body[value].span)?);
                Ok(())
            }
        }
    }

    pub fn assign_aggregate(&mut self, place: InstId, value: InstId) -> Emitted<Place> {
        let to = self.place(place)?;
        let to = self.settle(to);
        self.store_aggregate(to, value).map(|()| to)
    }

    /// Pushes a struct or union as an argument.
    pub fn push_aggregate(&mut self, value: InstId) -> Emitted<()> {
        let (ty, at) = (&self.body[value].ty, self.body[value].span);
        let (layout, room) = (self.module.layout(ty, at)?, self.room(ty, at)?);
        let mut place = self.aggregate(value)?;
        if layout.size as i64 != room || self.alignment(place, layout) != self.word {
            let padded = self.scratch(ty, at)?;
            self.copy(place, padded, layout);
            place = padded;
        }
        if room != 0 {
            self.load_bytes(place, room);
        }
        Ok(())
    }
}
