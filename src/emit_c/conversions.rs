//! Which of the IR's conversions C makes unasked. The others are printed as casts.

use super::printer::Printer;
use crate::ir::{FloatKind, InstId, IntKind, Op, Program, Type, TypeKind};

impl Printer<'_> {
    /// The operand of an implicit conversion.
    pub fn unconverted(&self, inst: InstId) -> Option<InstId> {
        if let Op::Convert { value, explicit: false } = self.body[inst].op { Some(value) } else { None }
    }

    /// Whether the source converts between the same two types here without a cast.
    pub fn is_conversion_of_source(&self, inst: InstId) -> bool {
        let (Some(value), Some((function, was))) = (self.unconverted(inst), self.body[inst].original) else {
            return false;
        };
        let original = self.original(function);
        let Op::Convert { value: old, explicit: false } = original[was].op else { return false };
        // Only a constant zero turns into a pointer.
        let needs_constant = self.body[inst].ty.is_pointer() && !self.body[value].ty.is_pointer();
        original[was].ty == self.body[inst].ty
            && original[old].ty == self.body[value].ty
            && (!needs_constant || self.body[value].original == Some((function, old)))
    }

    /// The integer promotions happen wherever a value is used.
    pub fn is_promotion(&self, inst: InstId) -> bool {
        self.unconverted(inst).is_some_and(|value| {
            self.body[value].ty.is_int()
                && self.body[value].ty.promoted(&self.program.target).needs_no_conversion(&self.body[inst].ty)
        })
    }

    fn is_null_constant(&self, inst: InstId) -> bool {
        self.unconverted(inst).is_some_and(|value| {
            let zero = self.body.without_conversions(value);
            let ty = &self.body[value].ty;
            self.body[inst].ty.is_pointer()
                && self.body[zero].op == Op::Int(0)
                && (ty.is_int() || ty.pointee().is_some_and(Type::is_void))
        })
    }

    /// Whether assigning, passing or returning makes this value's conversion, and without a warning.
    pub fn assignment_converts(&self, inst: InstId) -> bool {
        let Some(value) = self.unconverted(inst) else { return true };
        let (from, to) = (&self.body[value].ty, &self.body[inst].ty);
        if self.is_conversion_of_source(inst) && self.body[value].original.is_some() {
            return true;
        }
        match (&from.kind, &to.kind) {
            (TypeKind::Int(_), TypeKind::Int(kind)) => self
                .body
                .constant_here(self.program, value)
                .is_none_or(|value| self.program.target.fits(value, *kind)),
            (TypeKind::Int(_) | TypeKind::Float(_), TypeKind::Int(_) | TypeKind::Float(_)) => true,
            (TypeKind::Pointer(from), TypeKind::Pointer(to)) if !self.is_null_constant(inst) => {
                let through_void =
                    (from.is_void() && !to.is_function()) || (to.is_void() && !from.is_function());
                (from.kind == to.kind || through_void)
                    && to.qualifiers.union(from.qualifiers) == to.qualifiers
            }
            _ => self.is_null_constant(inst) || self.is_conversion_of_source(inst),
        }
    }

    /// Whether passing a value where no parameter is declared makes its conversion.
    pub fn default_promotion_converts(&self, inst: InstId) -> bool {
        let is = |inst: InstId, kind| self.body[inst].ty.kind == TypeKind::Float(kind);
        self.unconverted(inst).is_some_and(|value| is(value, FloatKind::Float) && is(inst, FloatKind::Double))
            && self.is_conversion_of_source(inst)
    }

    /// For each operand of an arithmetic operator or `?:`, whether the other one makes C convert it.
    pub fn balancing_converts(&self, left: InstId, right: InstId) -> (bool, bool) {
        let common = &self.body[left].ty;
        if !common.is_int() && !common.is_float() {
            let converts = |inst| self.is_conversion_of_source(inst) || self.is_null_constant(inst);
            let both_null = self.is_null_constant(left) && self.is_null_constant(right);
            let as_in_source = self.is_conversion_of_source(left) && self.is_conversion_of_source(right);
            return (converts(left) && (!both_null || as_in_source), converts(right));
        }
        let type_if = |inst: InstId, left_to_c: bool| match self.body[inst].op {
            Op::Convert { value, explicit: false } if left_to_c => self.body[value].ty.clone(),
            Op::Int(value) if left_to_c && self.is_plain_int(inst, value) => Type::INT,
            _ => self.body[inst].ty.clone(),
        };
        let works = |&(first, second): &(bool, bool)| {
            let balanced = type_if(left, first).common(&type_if(right, second), &self.program.target);
            balanced.is_some_and(|balanced| balanced.needs_no_conversion(common))
        };
        [(true, true), (false, true), (true, false)].into_iter().find(works).unwrap_or_default()
    }

    /// Whether a constant is printed without a suffix where C converts it.
    pub fn is_plain_int(&self, inst: InstId, value: i128) -> bool {
        (self.afresh || !self.same_operator(inst)) && self.program.target.fits(value, IntKind::Int)
    }
}

/// A constant of this type, after the integer promotions.
pub fn int_literal(program: &Program, value: i128, kind: IntKind) -> String {
    let kind = program.target.promoted(kind);
    let suffix = match kind {
        IntKind::UInt => "U",
        IntKind::Long => "L",
        IntKind::ULong => "UL",
        IntKind::LongLong => "LL",
        IntKind::ULongLong => "ULL",
        IntKind::Int128 | IntKind::UInt128 => {
            let (high, low) = ((value >> 64) as u64, value as u64);
            return format!("(({})((unsigned __int128){high}ULL << 64 | {low}ULL))", kind.keywords());
        }
        _ => "",
    };
    let is_mask = value > 0xFFFF && !program.target.is_signed(kind);
    match value {
        // The literal itself would not fit its type.
        _ if value < 0 && value == program.target.range(kind).0 => format!("({}{suffix} - 1)", value + 1),
        _ if is_mask => format!("0x{value:X}{suffix}"),
        _ => format!("{value}{suffix}"),
    }
}
