//! Code that is right in ISO C, but that a compiler warns of, refuses, or gets wrong.
//!
//! Compilers say nothing of `x / n` or `if (t)`, but do of `x / 0` and `if (a * b)`, even in code that never runs. So a
//! step may give no instruction a hazard that its text did not have in the source. To add one, add a row.

mod arguments;
mod enums;

use super::Checked;
use super::check::{Changes, require};
use super::draft::origin;
use crate::analysis::takes_much_stack;
use crate::ir::*;
use crate::target::Quirk;

/// An instruction where it stands.
#[derive(Clone, Copy)]
struct Use<'u> {
    program: &'u Program,
    function: FuncId,
    body: &'u Body,
    tree: &'u Tree,
    inst: InstId,
}

type Hazard = (fn(Use) -> bool, &'static str);

const HAZARDS: &[Hazard] = &[
    (
        |it| it.is_miscompiled_division(),
        "this compiler would shift instead of dividing, which rounds the other way",
    ),
    (|it| it.overruns_named_object(), "the compiler would believe the length of this array"),
    (|it| it.calls_always_inline(), "the compiler would have to inline this call, and may fail to"),
    (|it| it.nests_always_inline(), "the compiler would have to inline a function into itself"),
    (|it| it.calls_checked_function(), "an attribute may make the compiler warn of a direct call"),
    (|it| it.ignores_wanted_result(), "the compiler would warn that the result of this call is ignored"),
    (|it| it.has_no_effect(), "the compiler would warn of a statement with no effect"),
    (|it| it.is_undefined(), "the compiler would warn of a constant that makes this undefined"),
    (|it| it.is_foregone(), "the compiler would warn that this comparison has only one outcome"),
    (|it| it.mixes_signs(), "the compiler would warn of operands of different signedness"),
    (|it| it.mixes_enumerators(), "the compiler would warn that these belong to different enums"),
    (|it| it.mixes_enums(), "the compiler would warn that two enums meet"),
    (|it| it.compares_enum_by_name(), "the compiler would warn if this constant is of another enum"),
    (|it| it.repeats_restricted(), "the compiler would warn that a `restrict` argument is passed twice"),
    (|it| it.misuses_absolute(), "the compiler would warn of the type of this argument"),
    (|it| it.repeats_operand(), "the compiler would warn that both sides are the same"),
    (|it| it.is_misused_null(), "the compiler would warn of a null pointer here"),
    (|it| it.is_misused_address(), "the compiler would warn of a plain address here"),
    (|it| it.is_odd_truth(), "the compiler would warn of this as a truth value"),
    (|it| it.is_odd_subscript(), "the compiler would warn of this subscript"),
    (|it| it.overflows_bit_field(), "the compiler would warn that the constant does not fit"),
    (|it| it.is_odd_argument(), "the compiler checks this argument, and would warn"),
];

impl Changes<'_> {
    pub(super) fn check_hazards(&self) -> Checked {
        let Changes { body, tree, .. } = *self;
        let as_inst = |node: Node| if let Node::Inst(inst) = node { Some(inst) } else { None };
        let mut seen = rustc_hash::FxHashSet::default();
        self.touched.iter().copied().filter_map(as_inst).try_for_each(|inst| self.check_use(inst))?;
        for top in self.placed().filter_map(|(node, _)| as_inst(node)) {
            for user in std::iter::successors(tree.user(top), |&user| tree.user(user))
                .take_while(|&user| seen.insert(user))
            {
                self.check_use(user)?;
                if matches!(body[user].op, Op::Call { .. } | Op::Binary(..)) {
                    body[user]
                        .op
                        .operands()
                        .into_iter()
                        .try_for_each(|operand| self.check_use(body.without_conversions(operand)))?;
                }
            }
            self.check_switch(tree.stmt_of(top))?;
        }
        Ok(())
    }

    fn check_use(&self, inst: InstId) -> Checked {
        let Changes { program, function, body, tree, .. } = *self;
        for (is_there, reason) in
            HAZARDS.iter().filter(|(is_there, _)| is_there(Use { program, function, body, tree, inst }))
        {
            let source = origin(body, inst.into()).and_then(|from| self.source_of(from));
            let was_there = source.zip(body[inst].original).is_some_and(|(source, (function, inst))| {
                is_there(Use { program, function, body: &source.body, tree: source.tree(), inst })
            });
            require(was_there, body[inst].span, || (*reason).to_owned())?;
        }
        self.check_stack(inst)?;
        match body[inst].op {
            Op::Global(global) if body[inst].original.is_none() && !body[inst].ty.is_function() => {
                let is_constant = program.globals[global].ty.qualifiers.is_const;
                if is_constant { Ok(()) } else { check_purity(self.base, body[inst].span) }
            }
            _ => Ok(()),
        }
    }

    /// A recursion may be near the end of the stack already.
    fn check_stack(&self, inst: InstId) -> Checked {
        let Changes { program, function, body, .. } = *self;
        let was_there = |(function, inst): (FuncId, InstId)| {
            let original = program.functions[function].original.as_ref();
            original.is_some_and(|original| takes_much_stack(program, original, inst))
        };
        let is_new = takes_much_stack(program, body, inst) && !body[inst].original.is_some_and(was_there);
        require(!is_new || !self.base.context.facts.recurses(program, function), body[inst].span, || {
            "a large object would be on the stack at each level of a recursion".to_owned()
        })
    }

    /// Compilers compare the cases with the type that a `switch` tests, if that is narrow or an enum.
    fn check_switch(&self, stmt: StmtId) -> Checked {
        let tested = |body: &Body, stmt: StmtId| {
            let StmtKind::Switch { value, .. } = body[stmt].kind else { return None };
            let core = as_written(body, value);
            let ty = &body[core].ty;
            let is_plain = core == value && ty.alias.is_none() && !is_truth_value(body, core);
            (!is_plain).then(|| (ty.kind.clone(), ty.alias.as_ref().map(|alias| alias.name)))
        };
        let Some(now) = tested(self.body, stmt) else { return Ok(()) };
        let before = self.body[stmt]
            .original
            .and_then(|(function, was)| tested(self.program.functions[function].original.as_ref()?, was));
        require(before == Some(now), self.body[stmt].span, || {
            "the compiler would compare the cases with another type".to_owned()
        })
    }
}

/// The compiler believes a `const` or `pure` attribute, so nothing that such a function reaches may come to use a global.
pub(super) fn check_purity(view: &crate::analysis::View, at: Span) -> Checked {
    let promiser = view.context.facts.purity_promised_above(view.program, view.function);
    promiser.map_or(Ok(()), |promiser| {
        let name = view.program.globals[promiser].name;
        Err(Obstacle::new(
            at,
            format!("an attribute of `{name}` promises that this code leaves globals alone"),
        ))
    })
}

/// As `s.a` and `(&s)->a` are.
fn is_in_named_object(body: &Body, place: InstId) -> bool {
    match body[body.base_place(place)].op {
        Op::Deref(pointer) => {
            matches!(body[body.without_conversions(pointer)].op, Op::Address(whole) | Op::Decay(whole) if is_in_named_object(body, whole))
        }
        ref op => matches!(op, Op::Var(_) | Op::Global(_)),
    }
}

/// An expression without its implicit conversions.
fn as_written(body: &Body, mut inst: InstId) -> InstId {
    while let Op::Convert { value, explicit: false } = body[inst].op {
        inst = value;
    }
    inst
}

impl<'u> Use<'u> {
    fn op(self) -> &'u Op {
        &self.body[self.inst].op
    }

    fn constant(self, inst: InstId) -> Option<i128> {
        self.body.constant_here(self.program, inst)
    }

    fn is_null(self, inst: InstId) -> bool {
        self.body[inst].ty.is_pointer() && self.constant(self.body.without_conversions(inst)) == Some(0)
    }

    /// The value with the implicit conversions around it, and the operator that takes it. `None` for such a conversion.
    fn seen(self) -> Option<(InstId, Option<&'u Op>)> {
        let (outer, user) = seen_by(self.body, self.tree, self.inst);
        (as_written(self.body, self.inst) == self.inst).then(|| (outer, user.map(|user| &self.body[user].op)))
    }

    fn is_truth(self, outer: InstId) -> bool {
        is_tested(self.body, self.tree, outer)
            || (outer != self.inst && self.body[outer].ty.as_int() == Some(IntKind::Bool))
    }

    fn arithmetic(self) -> Option<(BinaryOp, InstId, InstId)> {
        let (Op::Binary(op, left, right) | Op::Update { op, place: left, value: right, .. }) = *self.op()
        else {
            return None;
        };
        Some((op, left, right))
    }

    fn comparison(self) -> Option<(BinaryOp, InstId, InstId)> {
        self.arithmetic().filter(|(op, ..)| op.is_comparison())
    }

    fn callee(self) -> Option<&'u Global> {
        Some(&self.program.globals[self.body.direct_callee(self.inst)?])
    }

    fn is_miscompiled_division(self) -> bool {
        let Some((BinaryOp::Div | BinaryOp::Rem, _, right)) = self.arithmetic() else { return false };
        self.program.target.has(Quirk::ShiftsSignedDivision)
            && self.body[right].ty.as_int().is_some_and(|kind| self.program.target.is_signed(kind))
            && self.constant(right).is_some_and(|divisor| divisor > 1 && divisor.count_ones() == 1)
    }

    /// Compilers let a subscript run past a one-element array at a struct's end only behind a pointer.
    fn overruns_named_object(self) -> bool {
        let (body, &Op::Index(array, index)) = (self.body, self.op()) else { return false };
        matches!(body[array].op, Op::Field(..))
            && matches!(body[array].ty.kind, TypeKind::Array(_, Length::Fixed(0 | 1)))
            && is_in_named_object(body, array)
            && self.constant(index) != Some(0)
    }

    fn calls_always_inline(self) -> bool {
        self.callee().is_some_and(|callee| callee.attributes.always_inline)
    }

    fn calls_checked_function(self) -> bool {
        self.callee().is_some_and(|callee| callee.attributes.warns_at_calls)
    }

    fn nests_always_inline(self) -> bool {
        self.calls_always_inline()
            && self.program.globals[self.program.functions[self.function].global].attributes.always_inline
    }

    /// Which functions of a library want their result used depends on the configuration.
    fn ignores_wanted_result(self) -> bool {
        let Some(callee) = self.callee().filter(|_| !self.body[self.inst].ty.is_void()) else { return false };
        let is_own = |own: &Declaration| self.program.source(own.span.unit).is_in_input(own.span);
        let is_ours = || {
            callee.function.is_some()
                || (!callee.declarations.is_empty() && callee.declarations.iter().all(is_own))
        };
        (callee.attributes.result_must_be_used && !self.tree.is_value_used(self.body, self.inst))
            || (self.is_dropped(self.inst)
                && (callee.attributes.result_must_be_used
                    || callee.attributes.promises_purity
                    || callee.attributes.used_from_outside
                    || !is_ours()))
    }

    /// Whether a value is thrown away without a cast to `void`.
    fn is_dropped(self, inst: InstId) -> bool {
        match self.tree.user(inst).map(|user| (user, &self.body[user].op)) {
            None => !self.tree.is_value_used(self.body, inst),
            Some((_, &Op::Comma(first, _))) if first == inst => true,
            Some((user, &(Op::Comma(_, second) | Op::And(_, second) | Op::Or(_, second)))) => {
                second == inst && self.is_dropped(user)
            }
            Some(_) => false,
        }
    }

    fn has_no_effect(self) -> bool {
        let op = self.op();
        let stands_alone = op.sequences_operands()
            || is_call(op)
            || op.written_place().is_some()
            || matches!(op, Op::Statements(_));
        !stands_alone && !self.body[self.inst].ty.is_void() && self.is_dropped(self.inst)
    }

    fn is_undefined(self) -> bool {
        let Use { program, body, .. } = self;
        if let Op::Unary(op, operand) = *self.op() {
            let known = body[self.inst].ty.as_int().zip(self.constant(operand));
            return known.is_some_and(|(kind, value)| fold_unary(program, op, kind, value).is_none());
        }
        let Some((op, left, right)) = self.arithmetic() else { return false };
        let Some(kind) = body[left].ty.promoted(&program.target).as_int() else {
            return op == BinaryOp::Div && self.constant(body.without_conversions(right)) == Some(0);
        };
        match (op, self.constant(right)) {
            (BinaryOp::Shl, _) if self.constant(left).is_some_and(|left| left < 0) => true,
            (_, None) => false,
            (_, Some(right)) => match self.constant(left) {
                Some(left) => fold_binary(program, op, kind, left, right).is_none(),
                None => {
                    (op.is_shift() || matches!(op, BinaryOp::Div | BinaryOp::Rem))
                        && fold_binary(program, op, kind, 0, right).is_none()
                }
            },
        }
    }

    /// Whether the types or masks of a comparison with a constant decide it.
    fn is_foregone(self) -> bool {
        let (Use { program, body, .. }, Some((op, left, right))) = (self, self.comparison()) else {
            return false;
        };
        let (other, value, is_left) = match (self.constant(left), self.constant(right)) {
            (Some(value), None) => (right, value, true),
            (None, Some(value)) => (left, value, false),
            _ => return false,
        };
        let is_equality = matches!(op, BinaryOp::Eq | BinaryOp::Ne);
        if let Op::Binary(bits @ (BinaryOp::BitAnd | BinaryOp::BitOr), first, second) =
            body[body.without_conversions(other)].op
            && let Some(mask) = self.constant(first).or(self.constant(second))
            && is_equality
        {
            return value != if bits == BinaryOp::BitAnd { value & mask } else { value | mask };
        }
        let Some((least, greatest)) = self.range_by_type(other) else { return false };
        let outcome = |end| {
            let (left, right) = if is_left { (value, end) } else { (end, value) };
            fold_binary(program, op, IntKind::Int128, left, right)
        };
        if is_equality { !(least..=greatest).contains(&value) } else { outcome(least) == outcome(greatest) }
    }

    /// The values that an integer expression, or a place, can have as far as a compiler's front end sees.
    fn range_by_type(self, inst: InstId) -> Option<(i128, i128)> {
        let Use { program, body, .. } = self;
        let kind = body[inst].ty.as_int()?;
        let whole = program.target.range(kind);
        let narrower = match body[inst].op {
            _ if is_truth_value(body, inst) => Some((0, 1)),
            Op::Convert { value: inner, .. } | Op::Load(inner) => self.range_by_type(inner),
            _ => body.field(program, inst).and_then(|field| field.bits).map(|bits| {
                let count = 1i128 << bits.width.min(126);
                if program.target.is_signed(kind) { (-count / 2, count / 2 - 1) } else { (0, count - 1) }
            }),
        };
        Some(narrower.filter(|&(least, greatest)| least >= whole.0 && greatest <= whole.1).unwrap_or(whole))
    }

    /// A compiler can tell from the form of `c & 7` that it is not negative, but not from a variable that holds it.
    fn mixes_signs(self) -> bool {
        let Use { program, body, .. } = self;
        let ((Some((_, left, right)), _) | (None, &Op::Select(_, left, right))) =
            (self.comparison(), self.op())
        else {
            return false;
        };
        let is_signed = |inst: InstId| body[inst].ty.as_int().map(|kind| program.target.is_signed(kind));
        [left, right].into_iter().any(|side| {
            let core = as_written(body, side);
            let may_be_negative = match self.constant(core) {
                Some(value) => value < 0,
                None => matches!(body[core].op, Op::Load(_) | Op::Call { .. } | Op::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul, ..))
                    && self.range_by_type(core).is_some_and(|range| range.0 < 0),
            };
            let is_complement = matches!(body[core].op, Op::Unary(UnaryOp::Complement, operand) if as_written(body, operand) != operand);
            (is_signed(side) == Some(false) && may_be_negative) || (is_complement && self.comparison().is_some())
        })
    }

    fn repeats_operand(self) -> bool {
        let body = self.body;
        match (self.comparison(), self.op()) {
            (Some((_, left, right)), _) => {
                self.constant(left).is_none()
                    && body.same_expression(body.without_conversions(left), body.without_conversions(right))
            }
            (_, &Op::Store(place, value)) => {
                matches!(body[as_written(body, value)].op, Op::Load(read) if body.same_expression(place, read))
            }
            _ => false,
        }
    }

    fn is_misused_null(self) -> bool {
        match *self.op() {
            Op::Deref(pointer) | Op::Index(pointer, _) | Op::Call { callee: pointer, .. } => {
                self.is_null(pointer)
            }
            Op::Binary(op, left, right) => {
                !matches!(op, BinaryOp::Eq | BinaryOp::Ne) && (self.is_null(left) || self.is_null(right))
            }
            _ => false,
        }
    }

    fn is_misused_address(self) -> bool {
        let Use { program, body, tree, inst, .. } = self;
        let core = body.without_conversions(inst);
        let place = match body[core].op {
            Op::Address(place) | Op::Decay(place) => Some(body.base_place(place)),
            Op::Binary(..) if body[core].ty.is_pointer() => None,
            _ => return false,
        };
        let Some((outer, user)) = self.seen() else { return false };
        let is = |test: fn(&Op) -> bool| place.is_some_and(|place| test(&body[place].op));
        match user {
            _ if self.is_truth(outer) => true,
            Some(&Op::Binary(op, left, right)) if op.is_comparison() => {
                let other = if left == outer { right } else { left };
                let is_array = |inst: InstId| matches!(body[as_written(body, inst)].op, Op::Decay(place) if body[place].ty.is_array());
                self.is_null(other)
                    || is(|op| matches!(op, Op::String(_)))
                    || (is_array(inst) && is_array(other))
            }
            Some(Op::Call { .. }) => {
                let callee = tree.user(outer).and_then(|call| body.direct_callee(call));
                is(|op| matches!(op, Op::Var(_) | Op::Global(_) | Op::String(_)))
                    && !body[core].ty.pointee().is_some_and(Type::is_function)
                    && callee.is_some_and(|callee| {
                        matches!(program.globals[callee].name.as_str(), "free" | "realloc")
                    })
            }
            None => {
                is(|op| matches!(op, Op::Var(_)))
                    && matches!(body[tree.stmt_of(inst)].kind, StmtKind::Return(_))
            }
            _ => false,
        }
    }

    fn is_odd_truth(self) -> bool {
        let is_odd = match *self.op() {
            Op::Binary(BinaryOp::Mul | BinaryOp::Shl, ..) => true,
            Op::Select(_, then, otherwise) => [then, otherwise]
                .iter()
                .any(|&arm| self.constant(arm).is_some_and(|value| !(0..=1).contains(&value))),
            Op::Unary(UnaryOp::Complement, operand) => {
                return is_truth_value(self.body, as_written(self.body, operand));
            }
            _ => false,
        };
        is_odd && self.seen().is_some_and(|(outer, _)| self.is_truth(outer))
    }

    fn is_odd_subscript(self) -> bool {
        let body = self.body;
        let (Op::Index(base, index) | Op::Binary(BinaryOp::Add, base, index)) = *self.op() else {
            return false;
        };
        let is_element = matches!(self.op(), Op::Index(..));
        let array = if let Op::Decay(array) = body[as_written(body, base)].op { array } else { base };
        let may_be_at_end = !is_element
            || self.tree.user(self.inst).is_some_and(|user| matches!(body[user].op, Op::Address(_)));
        match (&body[array].ty.kind, self.constant(index)) {
            (&TypeKind::Array(_, Length::Fixed(length)), Some(index)) => {
                !(0..i128::from(length) + i128::from(may_be_at_end)).contains(&index)
            }
            (_, Some(_)) => false,
            (_, None) => is_element && body[as_written(body, index)].ty.as_int() == Some(IntKind::Char),
        }
    }

    fn overflows_bit_field(self) -> bool {
        let Op::Store(place, value) = *self.op() else { return false };
        let known = self
            .body
            .is_bit_field(self.program, place)
            .then(|| self.constant(value).zip(self.range_by_type(place)))
            .flatten();
        known.is_some_and(|(value, (least, greatest))| !(least..=greatest).contains(&value))
    }
}
