//! Static data: an initializer becomes an image of bytes, and the image `con`, `rom` or `bss`.

use std::collections::BTreeMap;

use ustr::Ustr;

use super::constant::Constant;
use super::{Emitted, Emitter, refuse};
use crate::em::module::{Arg, NumberKind, Statement, Value};
use crate::em::opcode::Pseudo;
use crate::ir::{BitField, Body, Designator, GlobalId, Initializer, InstId, Op, Span, Type};

/// ACK's tools have small buffers for a line and for a string.
const VALUES_PER_LINE: usize = 12;
const BYTES_PER_STRING: usize = 64;

/// Where one value of a braced initializer goes.
pub struct Member<'t> {
    /// More than one under a range designator.
    pub offsets: Vec<i64>,
    pub ty: &'t Type,
    /// For a bit-field, also the size of its storage unit.
    pub bits: Option<(BitField, i64)>,
    pub is_packed: bool,
}

#[derive(Clone, Copy)]
enum Shape {
    Int,
    Float,
    Address(Arg),
}

pub struct Image {
    word: usize,
    size: usize,
    /// Little-endian, and zero beyond their end.
    bytes: Vec<u8>,
    /// The scalars among the bytes, by offset, each with its size. Written as such, they suit a back end of
    /// either byte order.
    scalars: BTreeMap<usize, (usize, Shape)>,
}

impl Image {
    fn get(&self, offset: usize, size: usize) -> u64 {
        (offset..offset + size)
            .rev()
            .fold(0, |bits, at| bits << 8 | u64::from(self.bytes.get(at).copied().unwrap_or(0)))
    }

    fn put(&mut self, offset: usize, size: usize, bits: u64, shape: Shape) {
        let end = offset + size;
        self.size = self.size.max(end);
        if self.bytes.len() < end {
            self.bytes.resize(end, 0);
        }
        self.bytes[offset..end].copy_from_slice(&bits.to_le_bytes()[..size]);
        while let Some((&start, &(length, _))) = self.scalars.range(..end).next_back()
            && start + length > offset
        {
            self.scalars.remove(&start);
        }
        if size > 1 && offset.is_multiple_of(size.min(self.word)) {
            self.scalars.insert(offset, (size, shape));
        }
    }

    fn is_zero(&self) -> bool {
        self.bytes.iter().all(|&byte| byte == 0)
            && !self.scalars.values().any(|scalar| matches!(scalar.1, Shape::Address(_)))
    }

    /// What follows the data label.
    pub fn statements(&self, read_only: bool) -> Vec<Statement> {
        if self.is_zero() && (!read_only || self.size > BYTES_PER_STRING) {
            let size = self.size.max(1).next_multiple_of(self.word) as i64;
            return vec![Statement::Pseudo(
                Pseudo::Bss,
                vec![Value::int(size), Value::int(0), Value::int(1)],
            )];
        }
        let pseudo = if read_only { Pseudo::Rom } else { Pseudo::Con };
        let values = self.values();
        let lines = values.chunk_by(|a, b| !matches!(a, Value::Bytes(_)) && !matches!(b, Value::Bytes(_)));
        lines
            .flat_map(|run| run.chunks(VALUES_PER_LINE))
            .map(|line| Statement::Pseudo(pseudo, line.to_vec()))
            .collect()
    }

    fn values(&self) -> Vec<Value> {
        let mut values = Vec::new();
        let mut at = 0;
        while at < self.size.max(1) {
            if let Some(&(size, shape)) = self.scalars.get(&at) {
                self.push_scalar(&mut values, self.get(at, size), size, shape);
                at += size;
                continue;
            }
            let fills_word = at.is_multiple_of(self.word)
                && at + self.word <= self.size
                && self.scalars.range(at..at + self.word).next().is_none();
            if fills_word && self.get(at, self.word) == 0 {
                values.push(Value::int(0));
                at += self.word;
                continue;
            }
            match values.last_mut() {
                Some(Value::Bytes(bytes)) if bytes.len() < BYTES_PER_STRING => {
                    bytes.push(self.get(at, 1) as u8)
                }
                _ => values.push(Value::Bytes(vec![self.get(at, 1) as u8])),
            }
            at += 1;
        }
        values
    }

    fn push_scalar(&self, values: &mut Vec<Value>, bits: u64, size: usize, shape: Shape) {
        let number = |kind, size: usize, digits| Value::Number { kind, size: size as u32, digits };
        let signed = crate::em::sign_extend(bits, size as i64);
        let (float, is_normal) = match size {
            4 => (f64::from(f32::from_bits(bits as u32)), f32::from_bits(bits as u32).is_normal()),
            _ => (f64::from_bits(bits), f64::from_bits(bits).is_normal()),
        };
        match shape {
            Shape::Address(address) => values.push(Value::Plain(address)),
            Shape::Float if is_normal || bits == 0 => {
                values.push(number(NumberKind::Float, size, decimal(float)))
            }
            // EM has no spelling for an infinity, a NaN or a negative zero, and ACK flushes subnormal numbers.
            Shape::Float => {
                let half = |index: usize| {
                    number(NumberKind::Unsigned, 4, ((bits >> (32 * index)) as u32).to_string())
                };
                values.extend((0..size / 4).map(half));
            }
            Shape::Int if size == self.word => values.push(Value::int(signed)),
            Shape::Int if signed >= 0 => values.push(number(NumberKind::Signed, size, signed.to_string())),
            Shape::Int => values.push(number(NumberKind::Unsigned, size, bits.to_string())),
        }
    }
}

/// More digits than the shortest spelling, which can lie too near a tie for a reader that rounds twice.
fn decimal(value: f64) -> String {
    let text = format!("{value:.17e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let digits = digits.trim_end_matches('0');
    let padding = if digits.ends_with('.') { "0" } else { "" };
    if exponent == "0" { format!("{digits}{padding}") } else { format!("{digits}{padding}e{exponent}") }
}

impl<'a> Emitter<'a> {
    fn blank_image(&self, size: i64) -> Image {
        Image { word: self.word as usize, size: size as usize, bytes: Vec::new(), scalars: BTreeMap::new() }
    }

    pub(super) fn define_object(&mut self, id: GlobalId) -> Emitted<Vec<Statement>> {
        let (global, at) = (&self.program.globals[id], self.declared_at(id));
        // A tentative definition of an array without a length has one element (C17 6.9.2).
        let ty =
            global.ty.element().filter(|_| self.program.layout(&global.ty).is_none()).unwrap_or(&global.ty);
        let natural = self.program.layout(ty).map_or(0, |layout| layout.align).max(self.word as u64);
        if global.attributes.alignment > natural {
            return refuse(
                at,
                format!("the alignment of `{}`: static data is aligned to words", global.name),
            );
        }
        let image = match &global.initializer {
            None => self.blank_image(self.size(ty, at)?),
            Some(Initializer::Lowered(body, value)) => self.image(body, &global.ty, *value)?,
            Some(Initializer::Opaque(obstacle)) => {
                return refuse(
                    obstacle.at,
                    format!("the initializer of `{}`: {}", global.name, obstacle.reason),
                );
            }
        };
        let innermost = std::iter::successors(Some(ty), |ty| ty.element()).last().unwrap_or(ty);
        let read_only = innermost.qualifiers.is_const && !self.program.is_volatile_type(ty);
        Ok([Statement::DataLabel(self.names[&id])].into_iter().chain(image.statements(read_only)).collect())
    }

    /// The label of a string literal or of `__func__`.
    pub(super) fn string(&mut self, body: &Body, string: InstId) -> Emitted<Ustr> {
        let data = self.image(body, &body[string].ty, string)?.statements(true);
        Ok(self.read_only(data))
    }

    /// The label of a number that no instruction can hold.
    pub(super) fn stored_number(&mut self, value: Constant, size: i64) -> Ustr {
        let mut image = self.blank_image(size);
        let (bits, shape) = self.scalar(value, size);
        image.put(0, size as usize, bits, shape);
        self.read_only(image.statements(true))
    }

    pub(super) fn image(&mut self, body: &Body, ty: &Type, value: InstId) -> Emitted<Image> {
        let mut image = self.blank_image(self.size(ty, body[value].span)?);
        self.paint(&mut image, body, Member { offsets: vec![0], ty, bits: None, is_packed: false }, value)?;
        Ok(image)
    }

    fn scalar(&mut self, value: Constant, size: i64) -> (u64, Shape) {
        self.uses_float |= matches!(value, Constant::Float(_));
        match value {
            Constant::Int(value) => (value as u64, Shape::Int),
            Constant::Float(value) => (crate::em::number::float_bits(value, size), Shape::Float),
            Constant::Address(address) => (0, Shape::Address(address)),
        }
    }

    fn paint(&mut self, image: &mut Image, body: &Body, member: Member, value: InstId) -> Emitted<()> {
        let at = body[value].span;
        match &body[value].op {
            Op::Aggregate { paths, values } => {
                for (path, &value) in paths.iter().zip(values) {
                    let mut inner = self.member(member.ty, path, at)?;
                    inner.offsets = member
                        .offsets
                        .iter()
                        .flat_map(|a| inner.offsets.iter().map(move |b| a + b))
                        .collect();
                    self.paint(image, body, inner, value)?;
                }
                return Ok(());
            }
            Op::String(_) | Op::FunctionName(_) => return self.paint_string(image, body, &member, value),
            Op::Load(place) => {
                if let Op::Literal(value) = body[*place].op {
                    return self.paint(image, body, member, value);
                }
            }
            _ => {}
        }
        let size = member.bits.map_or_else(|| self.size(member.ty, at), |(_, unit)| Ok(unit))?;
        let constant = self.required_constant(body, value)?;
        let (bits, shape) = self.scalar(constant, size);
        for offset in member.offsets {
            if matches!(shape, Shape::Address(_)) && (offset % self.word != 0 || member.bits.is_some()) {
                return refuse(at, "a constant address that is not aligned");
            }
            let (offset, size) = (offset as usize, size as usize);
            let merged = member.bits.map_or(bits, |(field, _)| {
                let mask = (super::place::mask(field.width) << field.shift) as u64;
                image.get(offset, size) & !mask | bits << field.shift & mask
            });
            image.put(offset, size, merged, shape);
        }
        Ok(())
    }

    fn paint_string(
        &mut self,
        image: &mut Image,
        body: &Body,
        member: &Member,
        string: InstId,
    ) -> Emitted<()> {
        let units: Vec<u32> = match &body[string].op {
            Op::String(units) => units.to_vec(),
            Op::FunctionName(name) => name.bytes().chain([0]).map(u32::from).collect(),
            _ => Vec::new(),
        };
        let size = self.size(member.ty.element().unwrap_or(member.ty), body[string].span)? as usize;
        // The array may have no room for the terminator, or be a flexible member.
        let room = self.program.size_of(member.ty).map_or(units.len(), |bytes| bytes as usize / size.max(1));
        for &offset in &member.offsets {
            for (index, &unit) in units.iter().take(room).enumerate() {
                image.put(offset as usize + index * size, size, unit.into(), Shape::Int);
            }
        }
        Ok(())
    }

    /// Follows a path of designators from an object of type `ty`.
    pub(super) fn member<'t>(&self, ty: &'t Type, path: &[Designator], at: Span) -> Emitted<Member<'t>>
    where
        'a: 't,
    {
        let mut member = Member { offsets: vec![0], ty, bits: None, is_packed: false };
        for &step in path {
            let (first, last) = match step {
                Designator::Element(index) => (index, index),
                Designator::Range(first, last) => (first, last),
                Designator::Field(position) => {
                    let inner = self.field(member.ty, position, at)?;
                    member.offsets.iter_mut().for_each(|offset| *offset += inner.offsets[0]);
                    member = Member {
                        offsets: member.offsets,
                        is_packed: member.is_packed || inner.is_packed,
                        ..inner
                    };
                    continue;
                }
            };
            member.ty = member.ty.element().unwrap_or(member.ty);
            let size = self.size(member.ty, at)?;
            if last.saturating_mul(size as u64) >> 31 != 0 {
                return refuse(at, "an element this far into an array");
            }
            let each =
                |offset: &i64| (first..=last).map(|index| offset + index as i64 * size).collect::<Vec<_>>();
            member.offsets = member.offsets.iter().flat_map(each).collect();
        }
        Ok(member)
    }

    /// The member at `position` of the struct or union `ty`.
    pub(super) fn field(&self, ty: &Type, position: u32, at: Span) -> Emitted<Member<'a>> {
        let whole = self.size(ty, at)?;
        let Some(field) = self.program.fields(ty).get(position as usize) else {
            return refuse(at, "this member");
        };
        let offset = field.offset as i64;
        let is_packed = ty.as_record().is_some_and(|record| self.program.records[record].packed);
        let mut bits = None;
        if let Some(field_bits) = field.bits {
            // ACK keeps bit-fields in whole words, whatever their type. A packed struct may have no room for that.
            let needed = i64::from((field_bits.shift + field_bits.width).div_ceil(8).next_power_of_two());
            let unit = if offset % self.word == 0 && offset + self.word <= whole {
                needed.max(self.word)
            } else {
                needed
            };
            if unit > self.size(&field.ty, at)?.max(self.word) || offset + unit > whole {
                return refuse(at, "a bit-field that straddles its storage unit");
            }
            bits = Some((field_bits, unit));
        }
        Ok(Member { offsets: vec![offset], ty: &field.ty, bits, is_packed })
    }
}
