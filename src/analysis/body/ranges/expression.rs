//! The range of an expression, given those of the variables in it.

use super::interval::{Range, UNBOUNDED, combine, compare, contains, converted, has_range, hull};
use super::interval::{intersection, possible_values, satisfying, sure_values};
use crate::ir::{BinaryOp, Body, InstId, IntKind, Op, Program, Type, UnaryOp, UpdateForm};
use crate::ir::{accessed_place, width_may_vary};

/// How far one question looks into an expression.
const DEEPEST: u32 = 8;
/// What every type that arithmetic is done in can hold, but for the sign.
const ANY_INT: i128 = i16::MAX as i128;

/// A range, with what is known of its type in other configurations. C does arithmetic in a type that follows from
/// those of the operands, so doubt about one of them spreads.
#[derive(Clone, Copy)]
pub(super) struct Value {
    pub range: Range,
    type_varies: bool,
    may_be_unsigned: bool,
}

/// Its methods give `None` for code that no value reaches.
pub(super) struct Evaluator<'a> {
    pub program: &'a Program,
    pub body: &'a Body,
    /// What a `Load` or `Update` of a variable reads.
    pub read: &'a dyn Fn(InstId, &Type) -> Option<Range>,
}

impl Evaluator<'_> {
    pub fn range(&self, inst: InstId) -> Option<Range> {
        Some(self.value(inst, 0)?.range)
    }

    /// What an `Update` stores, if its place held `old`.
    pub fn updated(&self, update: InstId, old: Range, depth: u32) -> Option<Range> {
        let Op::Update { op, place, value, .. } = self.body[update].op else { return Some(UNBOUNDED) };
        let own = &self.body[place].ty;
        let ty = if op.is_shift() { own } else { &self.body[value].ty }.promoted(&self.program.target);
        let (left, right) = self.operands(op, (self.typed(old, own), &ty), self.unconverted(value, depth)?);
        Some(converted(self.program, self.arithmetic(op, left, right, &ty).range, own))
    }

    /// Those of the values `range` of `subject` for which `operand op limit` can hold, where `operand` is `subject`
    /// under conversions. Without a limit, the comparison is with zero.
    pub fn narrowed(
        &self,
        (subject, range): (InstId, Range),
        operand: InstId,
        op: BinaryOp,
        limit: Option<InstId>,
    ) -> Option<Range> {
        let (program, body) = (self.program, self.body);
        let Some(left) = self.passed_through((subject, range), operand) else { return Some(range) };
        let Some(limit) = limit else { return satisfying(op, range, (0, 0)) };
        let (left, right) = self.operands(op, (left, &body[operand].ty), self.unconverted(limit, 0)?);
        let range = if left.range == range { satisfying(op, range, right.range)? } else { range };
        // Whatever its value, a limit of the counter's own type is trusted to be one that the counter can reach.
        let own = &body[subject].ty;
        if op == BinaryOp::Lt && subject == operand && body[body.without_conversions(limit)].ty == *own {
            return satisfying(op, range, possible_values(program, own));
        }
        Some(range)
    }

    /// The same for a `switch` on `operand` that has gone to one of `cases`.
    pub fn selected(&self, subject: (InstId, Range), operand: InstId, cases: Range) -> Option<Range> {
        match self.passed_through(subject, operand) {
            Some(value) if !value.type_varies || contains((0, ANY_INT), cases) => {
                intersection(subject.1, cases)
            }
            _ => Some(subject.1),
        }
    }

    /// The value of `operand`, if the conversions between it and `subject` change none of the values in `range`.
    fn passed_through(&self, (subject, range): (InstId, Range), operand: InstId) -> Option<Value> {
        let (program, ty) = (self.program, &self.body[operand].ty);
        match self.body[operand].op {
            _ if operand == subject => {
                Some(self.typed(range, &self.body[accessed_place(&self.body[subject].op)?].ty))
            }
            Op::Convert { value, explicit } if has_range(program, ty) => {
                let inner = self.passed_through((subject, range), value)?;
                let is_promotion = !explicit && self.body[value].ty.promoted(&program.target) == *ty;
                (is_promotion || contains(sure_values(program, ty), range))
                    .then(|| Value { range, ..self.convert(inner, ty, explicit) })
            }
            _ => None,
        }
    }

    fn typed(&self, range: Range, ty: &Type) -> Value {
        let target = &self.program.target;
        let type_varies = width_may_vary(self.program, ty) || !has_range(self.program, ty);
        let is_unsigned = |kind| !target.is_signed(if type_varies { kind } else { target.promoted(kind) });
        Value { range, type_varies, may_be_unsigned: ty.varies() || ty.as_int().is_none_or(is_unsigned) }
    }

    fn unknown(&self, ty: &Type) -> Value {
        self.typed(possible_values(self.program, ty), ty)
    }

    fn value(&self, inst: InstId, depth: u32) -> Option<Value> {
        let (program, body) = (self.program, self.body);
        let (ty, depth) = (&body[inst].ty, depth + 1);
        let truth = |operand| Some(compare(BinaryOp::Ne, self.value(operand, depth)?.range, (0, 0)));
        let range = match body[inst].op {
            _ if !has_range(program, ty) => UNBOUNDED,
            Op::Int(value) => converted(program, (value, value), ty),
            Op::Symbolic { value, .. } if program.assume.fixed_config => (value, value),
            _ if depth > DEEPEST && program.assume.fixed_config => possible_values(program, ty),
            _ if depth > DEEPEST => return Some(Value::of_any_type(UNBOUNDED)),
            Op::Symbolic { .. } => return Some(Value::of_any_type(UNBOUNDED)),
            Op::Load(place) | Op::Store(place, _) | Op::Update { place, .. } => {
                return self.accessed(inst, place, depth);
            }
            Op::Convert { value, explicit } if has_range(program, &body[value].ty) => {
                return Some(self.convert(self.value(value, depth)?, ty, explicit));
            }
            Op::Unary(UnaryOp::Not, operand) => truth(operand).map(|truth| (1 - truth.1, 1 - truth.0))?,
            Op::Unary(UnaryOp::Plus, operand) | Op::Comma(_, operand) => return self.value(operand, depth),
            Op::Unary(op, operand) => {
                let from = if op == UnaryOp::Negate { 0 } else { -1 };
                let operand = self.value(operand, depth)?;
                return Some(self.arithmetic(
                    BinaryOp::Sub,
                    Value { range: (from, from), ..operand },
                    operand,
                    ty,
                ));
            }
            Op::Binary(op, left, right) if has_range(program, &body[left].ty) => {
                let (left, right) =
                    self.operands(op, self.unconverted(left, depth)?, self.unconverted(right, depth)?);
                if !op.is_comparison() {
                    return Some(self.arithmetic(op, left, right, ty));
                }
                compare(op, left.range, right.range)
            }
            Op::Convert { explicit: false, value } if body[value].ty.varies() => {
                return Some(Value::of_any_type(UNBOUNDED));
            }
            Op::Binary(op, ..) if op.is_comparison() => (0, 1),
            Op::And(..) | Op::Or(..) => (0, 1),
            Op::Select(_, then, otherwise) => {
                return self.either(self.unconverted(then, depth), self.unconverted(otherwise, depth));
            }
            _ => possible_values(program, ty),
        };
        Some(self.typed(range, ty))
    }

    fn either(&self, then: Option<(Value, &Type)>, otherwise: Option<(Value, &Type)>) -> Option<Value> {
        // An arm that has no value still has a say in the type.
        let stand_in = |(value, ty): (Value, _)| match self.program.assume.fixed_config {
            true => (value, ty),
            false => (Value::of_any_type(value.range), ty),
        };
        let (then, otherwise) = (then.or(otherwise.map(stand_in))?, otherwise.or(then.map(stand_in))?);
        let (then, otherwise) = self.operands(BinaryOp::Eq, then, otherwise);
        Some(Value { range: hull(then.range, otherwise.range), ..then })
    }

    /// The result of a `Load`, `Store` or `Update`.
    fn accessed(&self, inst: InstId, place: InstId, depth: u32) -> Option<Value> {
        let (program, body) = (self.program, self.body);
        let own = &body[place].ty;
        if let Some(bits) = body.field(program, place).and_then(|field| field.bits) {
            return Some(self.bit_field(own, bits.width, &body[inst].ty));
        }
        let range = match body[inst].op {
            Op::Store(_, value) => converted(program, self.value(value, depth)?.range, own),
            Op::Update { form, .. } if form != UpdateForm::Postfix => {
                self.updated(inst, (self.read)(inst, own)?, depth)?
            }
            _ => (self.read)(inst, own)?,
        };
        Some(self.typed(range, own))
    }

    fn bit_field(&self, declared: &Type, width: u32, read_as: &Type) -> Value {
        let (target, possible) = (&self.program.target, possible_values(self.program, declared));
        // Compilers differ on the sign of a plain `int` or enum field, and a macro may give the width.
        let is_unsigned =
            possible.0 == 0 && declared.alias.as_ref().is_none_or(|a| !a.name.starts_with("enum "));
        let width = if self.program.assume.fixed_config { width.clamp(1, 64) } else { 64 };
        let range = (if is_unsigned { 0 } else { -1 << (width - 1) }, (1 << width) - 1);
        // gcc computes with a field that is wider than `int` in the field's own width.
        if declared.as_int().is_some_and(|kind| target.bits(kind) > target.bits(IntKind::Int)) {
            return Value::of_any_type(range);
        }
        let widest = hull(possible, possible_values(self.program, read_as));
        let type_varies = width_may_vary(self.program, declared);
        Value { type_varies, ..self.typed(intersection(range, widest).unwrap_or(widest), read_as) }
    }

    fn convert(&self, value: Value, to: &Type, explicit: bool) -> Value {
        let result = self.typed(converted(self.program, value.range, to), to);
        if explicit || !(value.type_varies || result.type_varies) {
            return result;
        }
        // Another configuration may convert to another type here, or not at all.
        let may_be_unsigned = value.may_be_unsigned || result.may_be_unsigned;
        Value { range: hull(value.range, result.range), type_varies: true, may_be_unsigned }
    }

    /// An operand as it is before the usual arithmetic conversions, and the type that they give it here.
    fn unconverted(&self, operand: InstId, depth: u32) -> Option<(Value, &Type)> {
        let ty = &self.body[operand].ty;
        match self.body[operand].op {
            Op::Convert { value, explicit: false } if has_range(self.program, &self.body[value].ty) => {
                Some((self.value(value, depth)?, ty))
            }
            _ => Some((self.value(operand, depth)?, ty)),
        }
    }

    /// Converts two operands to their common type, whichever that may be.
    fn operands(&self, op: BinaryOp, left: (Value, &Type), right: (Value, &Type)) -> (Value, Value) {
        let [a, b] = [left, right].map(|(value, ty)| self.convert(value, ty, false));
        if op.is_shift() || !(a.type_varies || b.type_varies) {
            return (a, b);
        }
        let may_be_unsigned = a.may_be_unsigned || b.may_be_unsigned;
        let in_any_type = |before: Value, after: Value| {
            let range = hull(before.range, after.range);
            let range = if may_be_unsigned && range.0 < 0 { UNBOUNDED } else { range };
            Value { range, type_varies: true, may_be_unsigned }
        };
        (in_any_type(left.0, a), in_any_type(right.0, b))
    }

    /// Signed overflow may give any value: programs that are built without optimization rely on its wrapping.
    fn arithmetic(&self, op: BinaryOp, left: Value, right: Value, ty: &Type) -> Value {
        use BinaryOp::{Add, Mul, Shl, Sub};
        let program = self.program;
        let Some(kind) = ty.as_int() else { return Value::of_any_type(UNBOUNDED) };
        let bits = if left.type_varies { i16::BITS } else { program.target.bits(kind) };
        let is_defined = !op.is_shift() || right.range.1 < bits.into();
        let exact = combine(op, left.range, right.range).filter(|_| is_defined);
        if left.type_varies {
            let sure = (if left.may_be_unsigned { 0 } else { -ANY_INT }, ANY_INT);
            let holds = |&range: &Range| !matches!(op, Add | Sub | Mul | Shl) || contains(sure, range);
            return Value { range: exact.filter(holds).unwrap_or(UNBOUNDED), ..left };
        }
        let wraps = !program.target.is_signed(kind) || program.assume.signed_overflow_wraps;
        (exact.filter(|&range| wraps || contains(sure_values(program, ty), range)))
            .map_or(self.unknown(ty), |range| self.typed(converted(program, range, ty), ty))
    }
}

impl Value {
    fn of_any_type(range: Range) -> Value {
        Value { range, type_varies: true, may_be_unsigned: true }
    }
}
