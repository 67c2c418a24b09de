//! Expressions, in the three ways in which one is wanted: for its value, for its effects, or to branch on.

use super::constant::Constant;
use super::frame::Frame;
use super::place::{Access, Base, Place};
use super::{Emitted, refuse};
use crate::em::module::Register;
use crate::em::opcode::{Op as Em, Relation};
use crate::ir::{BinaryOp, BitField, InstId, IntKind, Op, Span, Type, UnaryOp, UpdateForm};

/// What a comparison has left on the stack.
enum Compared {
    /// A word, to be compared with zero.
    One(Relation),
    /// Two signed words.
    Two(Relation),
}

fn relation(op: BinaryOp) -> Option<Relation> {
    Some(match op {
        BinaryOp::Lt => Relation::Lt,
        BinaryOp::Le => Relation::Le,
        BinaryOp::Eq => Relation::Eq,
        BinaryOp::Ne => Relation::Ne,
        BinaryOp::Ge => Relation::Ge,
        BinaryOp::Gt => Relation::Gt,
        _ => return None,
    })
}

impl Frame<'_, '_> {
    /// Pushes the value of a scalar expression.
    pub fn value(&mut self, inst: InstId) -> Emitted<()> {
        let body = self.body;
        let (ty, at) = (&body[inst].ty, body[inst].span);
        let room = self.room(ty, at)?;
        match self.number(inst)? {
            Some(Constant::Int(value)) => self.push_int(value, room),
            Some(Constant::Float(value)) => self.push_float(value, room),
            _ => self.compute(inst, room)?,
        }
        Ok(())
    }

    fn compute(&mut self, inst: InstId, room: i64) -> Emitted<()> {
        let body = self.body;
        let (ty, at) = (&body[inst].ty, body[inst].span);
        match body[inst].op {
            Op::Load(place) => {
                let found = self.place(place)?;
                self.mark(at);
                self.load(found, &body[place].ty, at)?;
                self.fence(place);
                self.promote_bit_field(found, place, ty)?;
            }
            Op::Address(_) | Op::Decay(_) | Op::Binary(..) if ty.is_pointer() => {
                let place = self.pointee(inst)?;
                self.push_address(place);
            }
            Op::LabelAddress(_, label) => {
                let number = self.module.label_number(label);
                self.push_int(number.into(), room);
            }
            Op::Convert { value, .. } => {
                self.value(value)?;
                self.convert(&body[value].ty, ty, at)?;
            }
            Op::Unary(UnaryOp::Not, operand) => self.truth(operand, false)?,
            Op::Unary(op, operand) => {
                let negates_unsigned = op == UnaryOp::Negate && ty.is_int() && !self.is_signed(ty);
                if negates_unsigned {
                    self.push_int(0, room);
                }
                self.value(operand)?;
                match op {
                    _ if negates_unsigned => self.emit(Em::Sbu, room),
                    UnaryOp::Negate => self.emit(if ty.is_float() { Em::Ngf } else { Em::Ngi }, room),
                    UnaryOp::Complement => self.emit(Em::Com, room),
                    UnaryOp::Plus | UnaryOp::Not => {}
                }
            }
            Op::Binary(op, ..) if op.is_comparison() => self.truth(inst, true)?,
            Op::And(..) | Op::Or(..) => self.truth(inst, true)?,
            Op::Binary(_, left, right) if body[left].ty.is_pointer() => self.difference(left, right, ty)?,
            Op::Binary(op, left, right) => {
                let swaps = op.commutes() && self.goes_second(left, right);
                self.operate(op, if swaps { (right, left) } else { (left, right) }, inst)?;
            }
            Op::Store(place, value) => self.assign(place, value, Some(ty))?,
            Op::Update { op, place, value, form } => self.update(op, place, value, Some((form, ty)))?,
            Op::Call { .. } | Op::Intrinsic { .. } => self.call(inst, None, true)?,
            Op::Select(condition, then, otherwise) => {
                self.choose(condition, |frame, truth| frame.value(if truth { then } else { otherwise }))?
            }
            Op::Comma(first, second) => {
                self.effect(first)?;
                self.value(second)?;
            }
            Op::Statements(block) => self.statement_expression(block, Self::value)?,
            _ => return refuse(at, "this expression"),
        }
        Ok(())
    }

    /// Evaluates an expression and leaves nothing.
    pub fn effect(&mut self, inst: InstId) -> Emitted<()> {
        let body = self.body;
        let (ty, at) = (&body[inst].ty, body[inst].span);
        match body[inst].op {
            Op::DroppedText => Ok(()),
            Op::Declare { var, ref lengths, init } => self.declare(inst, var, lengths, init),
            Op::Store(place, value) if ty.as_record().is_some() => {
                self.assign_aggregate(place, value).map(drop)
            }
            Op::Store(place, value) => self.assign(place, value, None),
            Op::Update { op, place, value, .. } => self.update(op, place, value, None),
            Op::Call { .. } | Op::Intrinsic { .. } => self.call(inst, None, false),
            Op::Convert { value, .. } => self.effect(value),
            Op::Comma(first, second) => self.effect(first).and_then(|()| self.effect(second)),
            Op::Select(condition, then, otherwise) => {
                self.choose(condition, |frame, truth| frame.effect(if truth { then } else { otherwise }))
            }
            Op::And(left, right) | Op::Or(left, right) => {
                let done = self.new_label();
                self.branch(left, matches!(body[inst].op, Op::Or(..)), done)?;
                self.effect(right)?;
                self.put_label(done);
                Ok(())
            }
            Op::Statements(block) => self.statement(block),
            _ if ty.is_scalar() && !body[inst].op.is_place() && !self.shapes[inst].is_number => {
                self.value(inst)?;
                self.convert(ty, &Type::VOID, at)
            }
            ref op => op.operands().into_iter().try_for_each(|operand| self.effect(operand)),
        }
    }

    /// Jumps to `label` if the truth of `condition` is `when`.
    pub fn branch(&mut self, condition: InstId, when: bool, label: u32) -> Emitted<()> {
        if let Some(constant) = self.number(condition)? {
            if constant.is_true() == when {
                self.jump(Em::Bra, label);
            }
            return Ok(());
        }
        match self.body[condition].op {
            Op::Unary(UnaryOp::Not, operand) => self.branch(operand, !when, label)?,
            Op::And(left, right) | Op::Or(left, right) => {
                let decisive = matches!(self.body[condition].op, Op::Or(..));
                let past = self.new_label();
                self.branch(left, decisive, if decisive == when { label } else { past })?;
                self.branch(right, when, label)?;
                self.put_label(past);
            }
            Op::Comma(first, second) => {
                self.effect(first)?;
                self.branch(second, when, label)?;
            }
            Op::Select(test, then, otherwise) => {
                self.choose(test, |frame, truth| {
                    frame.branch(if truth { then } else { otherwise }, when, label)
                })?;
            }
            _ => match self.compare(condition, when)? {
                Compared::One(relation) => self.jump(relation.branch_on_one(), label),
                Compared::Two(relation) => self.jump(relation.branch_on_two(), label),
            },
        }
        Ok(())
    }

    /// Emits `arm(true)` for when `condition` holds and `arm(false)` for when it does not.
    pub fn choose(&mut self, condition: InstId, arm: impl Fn(&mut Self, bool) -> Emitted<()>) -> Emitted<()> {
        let (otherwise, done) = (self.new_label(), self.new_label());
        self.branch(condition, false, otherwise)?;
        arm(self, true)?;
        self.jump(Em::Bra, done);
        self.put_label(otherwise);
        arm(self, false)?;
        self.put_label(done);
        Ok(())
    }

    /// Pushes 1 if the truth of `condition` is `when`, and 0 otherwise.
    fn truth(&mut self, condition: InstId, when: bool) -> Emitted<()> {
        if let Op::And(..) | Op::Or(..) = self.body[condition].op {
            return self.choose(condition, |frame, truth| {
                frame.emit(Em::Loc, (truth == when).into());
                Ok(())
            });
        }
        let compared = self.compare(condition, when)?;
        if let Compared::Two(_) = compared {
            self.emit(Em::Cmi, self.word);
        }
        let (Compared::One(relation) | Compared::Two(relation)) = compared;
        self.emit_bare(relation.test());
        Ok(())
    }

    /// Leaves operands whose relation holds exactly if the truth of `condition` is `when`.
    fn compare(&mut self, condition: InstId, when: bool) -> Emitted<Compared> {
        let (body, at) = (self.body, self.body[condition].span);
        let wanted = |relation: Relation| if when { relation } else { relation.negated() };
        let comparison = match body[condition].op {
            Op::Binary(op, left, right) => relation(op).map(|relation| (relation, left, right)),
            _ => None,
        };
        let Some((mut relation, mut left, mut right)) = comparison else {
            self.value(condition)?;
            self.compare_with_zero(&body[condition].ty, at)?;
            return Ok(Compared::One(wanted(Relation::Ne)));
        };
        if self.goes_second(left, right) {
            (relation, left, right) = (relation.mirrored(), right, left);
        }
        let ty = &body[left].ty;
        let size = self.room(ty, at)?;
        let is_equality = matches!(relation, Relation::Eq | Relation::Ne);
        let has_short_form = size == self.word && !ty.is_float() && (is_equality || self.is_signed(ty));
        self.value(left)?;
        if has_short_form && self.integer(right)? == Some(0) {
            return Ok(Compared::One(wanted(relation)));
        }
        self.value(right)?;
        match relation {
            _ if has_short_form => return Ok(Compared::Two(wanted(relation))),
            Relation::Lt | Relation::Gt if ty.is_float() => self.emit(Em::Cmf, size),
            _ if ty.is_float() => self.compare_floats(size, if relation == Relation::Ge { -1 } else { 1 }),
            _ if is_equality => self.emit(Em::Cms, size),
            _ if ty.is_pointer() => self.emit_bare(Em::Cmp),
            _ => self.emit(if self.is_signed(ty) { Em::Cmi } else { Em::Cmu }, size),
        }
        Ok(Compared::One(wanted(relation)))
    }

    /// Whether the stack stays lower if `right` is computed before `left`. A constant always goes second,
    /// where the short forms expect it.
    fn goes_second(&self, left: InstId, right: InstId) -> bool {
        let (left, right) = (self.shapes[left], self.shapes[right]);
        left.is_number
            || (right.height > left.height && !right.is_number && !left.has_effects && !right.has_effects)
    }

    fn operate(&mut self, op: BinaryOp, (first, second): (InstId, InstId), whole: InstId) -> Emitted<()> {
        self.value(first)?;
        self.value(second)?;
        self.arithmetic(op, &self.body[whole].ty, &self.body[second].ty, self.body[whole].span)
    }

    /// The operation on the two operands on the stack: one of type `ty`, and then one of type `right`.
    fn arithmetic(&mut self, op: BinaryOp, ty: &Type, right: &Type, at: Span) -> Emitted<()> {
        let (signed, unsigned, float) = match op {
            BinaryOp::Add => (Em::Adi, Em::Adu, Em::Adf),
            BinaryOp::Sub => (Em::Sbi, Em::Sbu, Em::Sbf),
            BinaryOp::Mul => (Em::Mli, Em::Mlu, Em::Mlf),
            BinaryOp::Div => (Em::Dvi, Em::Dvu, Em::Dvf),
            BinaryOp::Rem => (Em::Rmi, Em::Rmu, Em::Nop),
            BinaryOp::Shl => (Em::Sli, Em::Slu, Em::Nop),
            BinaryOp::Shr => (Em::Sri, Em::Sru, Em::Nop),
            BinaryOp::BitAnd => (Em::And, Em::And, Em::Nop),
            BinaryOp::BitOr => (Em::Ior, Em::Ior, Em::Nop),
            BinaryOp::BitXor => (Em::Xor, Em::Xor, Em::Nop),
            _ => return refuse(at, "this operator here"),
        };
        let size = self.room(ty, at)?;
        let instruction = if ty.is_float() {
            float
        } else if self.is_signed(ty) {
            signed
        } else {
            unsigned
        };
        if op.is_shift() {
            let count = self.room(right, at)?;
            self.resize(count, self.word, false);
        }
        self.mark(at);
        // ACK's i386 back end gets `loc n; sru 8` wrong, but not the same shift by a count that it cannot see.
        if (instruction, size) == (Em::Sru, 8) {
            self.emit_bare(Em::Nop);
        }
        self.emit(instruction, size);
        Ok(())
    }

    fn difference(&mut self, left: InstId, right: InstId, result: &Type) -> Emitted<()> {
        let (ty, at) = (&self.body[left].ty, self.body[left].span);
        self.value(left)?;
        self.value(right)?;
        self.emit(Em::Sbs, self.pointer);
        match self.fixed_stride(ty, at)? {
            Some(1) => {}
            // The division is exact.
            Some(stride) if stride.count_ones() == 1 => {
                self.emit(Em::Loc, stride.trailing_zeros().into());
                self.emit(Em::Sri, self.pointer);
            }
            _ => {
                self.push_size(ty.pointee().unwrap_or(ty), left)?;
                self.emit(Em::Dvi, self.pointer);
            }
        }
        self.convert(&Type::int(self.module.program.target.ptrdiff_type), result, at)
    }

    /// As ACK does, a `nop` after each access to a volatile object keeps every optimizer from touching it.
    fn fence(&mut self, place: InstId) {
        if self.module.program.is_volatile_type(&self.body[place].ty) {
            self.emit_bare(Em::Nop);
        }
    }

    /// A bit-field is read as its promoted type, which may be narrower than the one it is declared with.
    fn promote_bit_field(&mut self, found: Place, place: InstId, result: &Type) -> Emitted<()> {
        let (ty, at) = (&self.body[place].ty, self.body[place].span);
        if let Access::Bits(..) = found.access {
            let (from, to) = (self.room(ty, at)?, self.room(result, at)?);
            self.resize(from, to, self.is_signed(ty));
        }
        Ok(())
    }

    /// Pushes a word of which only the low `size` bytes need be those of the value.
    fn low_bytes(&mut self, inst: InstId, size: i64) -> Emitted<()> {
        let body = self.body;
        let is_wide_enough = |ty: &Type| {
            let bytes = self.module.program.size_of(ty).unwrap_or(0) as i64;
            ty.as_int().is_some_and(|kind| kind != IntKind::Bool) && (size..=self.word).contains(&bytes)
        };
        match body[inst].op {
            Op::Convert { value, .. }
                if is_wide_enough(&body[inst].ty) && is_wide_enough(&body[value].ty) =>
            {
                self.low_bytes(value, size)
            }
            Op::Load(place) if !self.shapes[inst].has_effects && is_wide_enough(&body[place].ty) => {
                let found = self.place(place)?;
                if found.access != Access::Plain {
                    return self.load(found, &body[place].ty, body[inst].span);
                }
                self.load_unit(found, self.module.size(&body[place].ty, body[inst].span)?);
                Ok(())
            }
            _ => self.value(inst),
        }
    }

    /// `place = value`, leaving the result if it has a type.
    fn assign(&mut self, place: InstId, value: InstId, result: Option<&Type>) -> Emitted<()> {
        let body = self.body;
        let (ty, at) = (&body[place].ty, body[place].span);
        // `x = x + y` as `x += y`, which machines do in place.
        if let Op::Binary(op, left, right) = body[value].op
            && op.commutes()
            && !op.is_comparison()
            && ty.is_int()
            && !self.shapes[value].has_effects
            && let Some(other) = [(left, right), (right, left)].into_iter().find_map(|(same, other)| {
                matches!(body[same].op, Op::Load(read) if body.same_expression(read, place)).then_some(other)
            })
        {
            return self.update(op, place, other, result.map(|ty| (UpdateForm::Compound, ty)));
        }
        let size = self.module.size(ty, at)?;
        let is_register = body.as_var(place).is_some_and(|var| self.is_register(var));
        if result.is_none()
            && size < self.word
            && !is_register
            && !body.is_bit_field(self.module.program, place)
        {
            self.low_bytes(value, size)?;
        } else {
            self.value(value)?;
        }
        if result.is_some() {
            self.duplicate_stored(place)?;
        }
        let found = self.place(place)?;
        self.mark(at);
        self.store(found, ty, at)?;
        self.fence(place);
        result.map_or(Ok(()), |result| self.promote_bit_field(found, place, result))
    }

    /// Duplicates the value on the stack as it will be once it is stored to `place`.
    fn duplicate_stored(&mut self, place: InstId) -> Emitted<()> {
        let ty = &self.body[place].ty;
        let room = self.room(ty, self.body[place].span)?;
        if let Some(bits) = self.body.field(self.module.program, place).and_then(|field| field.bits) {
            self.extract(BitField { shift: 0, ..bits }, room, self.is_signed(ty));
        }
        self.emit(Em::Dup, room);
        Ok(())
    }

    /// `place op= value` and its kin. A call in `value` happens before the place is read (C17 6.5.16.2).
    fn update(
        &mut self,
        op: BinaryOp,
        place: InstId,
        value: InstId,
        result: Option<(UpdateForm, &Type)>,
    ) -> Emitted<()> {
        let (body, target) = (self.body, &self.module.program.target);
        let (ty, right, at) = (&body[place].ty, &body[value].ty, body[place].span);
        let working = match op {
            _ if ty.is_pointer() => ty.unqualified(),
            BinaryOp::Shl | BinaryOp::Shr => self.shifted_type(place).promoted(target),
            _ => right.unqualified(),
        };
        let yields_old = matches!(result, Some((UpdateForm::Postfix, _)));
        let constant = self.integer(value)?;
        let has_effects = self.shapes[value].has_effects;

        let mut found = self.place(place)?;
        if has_effects && matches!(found.base, Base::ThroughGlobal(_)) {
            self.push_address(found);
            found = Place { base: Base::Stack, offset: 0, ..found };
        }
        let found = self.settle(found);
        let value_first = op.commutes() && !ty.is_pointer() && !yields_old && constant.is_none();
        let right_room = self.room(right, at)?;
        let mut held = None;
        if value_first || has_effects {
            self.value(value)?;
            held = (!value_first).then(|| {
                self.spill(right_room, if right.is_float() { Register::FLOAT } else { Register::ANY })
            });
        }
        self.mark(at);
        self.load(found, ty, at)?;
        self.fence(place);
        if yields_old {
            let room = self.room(ty, at)?;
            self.emit(Em::Dup, room);
        }
        self.convert(ty, &working, at)?;
        let backward = op == BinaryOp::Sub;
        let stride = if ty.is_pointer() { self.fixed_stride(ty, at)? } else { None };
        if let Some((count, stride)) = constant.zip(stride) {
            let bytes = (count as i64).wrapping_mul(if backward { -stride } else { stride });
            self.emit(Em::Adp, crate::em::sign_extend(bytes as u64, self.pointer));
        } else {
            match held {
                Some(held) => self.load_bytes(held, right_room),
                None if value_first => {}
                None => self.value(value)?,
            }
            if ty.is_pointer() {
                self.advance(place, right, backward, at)?
            } else {
                self.arithmetic(op, &working, right, at)?
            }
        }
        let keeps_new = result.is_some() && !yields_old;
        // A store of part of a word does the narrowing.
        let narrows_itself = !keeps_new
            && found.access != Access::Word
            && working.is_int()
            && ty.as_int().is_some_and(|kind| kind.rank() > 0 && target.promoted(kind) != kind);
        self.convert(&working, &if narrows_itself { Type::INT } else { ty.clone() }, at)?;
        if keeps_new {
            self.duplicate_stored(place)?;
        }
        self.store(found, ty, at)?;
        self.fence(place);
        result.map_or(Ok(()), |(_, result)| self.promote_bit_field(found, place, result))
    }

    /// The type of a place as an operand: `int` for a bit-field that is narrower than that.
    fn shifted_type(&self, place: InstId) -> Type {
        let bits = self.body.field(self.module.program, place).and_then(|field| field.bits);
        if bits.is_some_and(|bits| i64::from(bits.width) < 8 * self.word) {
            Type::INT
        } else {
            self.body[place].ty.clone()
        }
    }
}
