//! Expressions: the stack form read as trees.

use super::conversions::int_literal;
use super::printer::{Edits, Printed, Printer, obstacle};
use crate::ir::{
    BinaryOp, Body, Inst, InstId, IntKind, Name, Op, Precedence, Span, Type, UnaryOp, UpdateForm,
};
use crate::source::push_apart;

/// What an operand's surroundings ask of it.
#[derive(Clone, Copy)]
pub struct Slot {
    /// Anything that binds less tightly needs parentheses.
    pub binds: Precedence,
    /// C converts what stands here to the operand's type.
    pub converts: bool,
}

impl Slot {
    pub const STATEMENT: Slot = Slot::exact(Precedence::Comma);
    /// An assignment used as a condition gets parentheses, or compilers warn.
    pub const CONDITION: Slot = Slot::exact(Precedence::Conditional);

    pub const fn exact(binds: Precedence) -> Slot {
        Slot { binds, converts: false }
    }
}

impl Printer<'_> {
    pub fn assigned(&self, value: InstId) -> Slot {
        Slot { binds: Precedence::Assignment, converts: self.assignment_converts(value) }
    }

    /// Adds the edits that make `hole`, an operand in the source, read as `inst`.
    pub fn fill(&mut self, inst: InstId, slot: Slot, hole: &Inst, edits: &mut Edits) -> Printed<()> {
        let (shown, slot) = self.shown(inst, slot);
        let in_place = self.body[shown].span == hole.span;
        if in_place && !self.is_tokenless(shown) && self.is_intact(shown) {
            return Ok(());
        }
        if in_place && self.has_shell(shown) {
            return self.fill_shell(shown, edits);
        }
        let (text, binds) = self.unwrapped(shown, slot)?;
        let source = self.source(hole.span);
        let levels: Vec<Span> = source.parenthesized(hole.span, hole.outer).collect();
        let best = levels.iter().map(|&level| source.spelling(level)).min();
        let mut usable = levels.iter().copied().filter(|&level| Some(source.spelling(level)) == best);
        // `(*p)++` becomes `x++`; other parentheses are the author's.
        let level = if binds >= Precedence::Postfix { usable.next_back() } else { usable.next() }
            .unwrap_or(hole.span);
        let is_wrapped = levels.last() != Some(&level);
        let text = if is_wrapped { text } else { wrap(text, binds, slot) };
        edits.push((level, self.keeping_comments(level, text)));
        Ok(())
    }

    /// The text of an expression, in parentheses if its slot needs them.
    pub fn expression(&mut self, inst: InstId, slot: Slot) -> Printed {
        let (shown, slot) = self.shown(inst, slot);
        let (text, binds) = self.unwrapped(shown, slot)?;
        Ok(wrap(text, binds, slot))
    }

    /// Looks through the instructions that C leaves unsaid.
    fn shown(&self, mut inst: InstId, mut slot: Slot) -> (InstId, Slot) {
        loop {
            inst = match self.body[inst].op {
                Op::Load(inner) | Op::Decay(inner) | Op::Temporary(inner) => inner,
                Op::Address(inner) if self.is_tokenless(inst) => inner,
                Op::Convert { value, explicit: false } if slot.converts || self.is_promotion(inst) => value,
                _ => return (inst, slot),
            };
            slot.converts = false;
        }
    }

    fn is_tokenless(&self, inst: InstId) -> bool {
        self.body[inst].original.is_some_and(|(function, was)| has_no_token(self.original(function), was))
    }

    fn has_shell(&self, inst: InstId) -> bool {
        let Some((function, was)) = self.body[inst].original else { return false };
        let original = self.original(function);
        if !self.same_operator(inst) || has_no_token(original, was) || original[was].span.is_empty() {
            return false;
        }
        match self.body[inst].op {
            Op::Field(..) if self.member_base(self.body, inst).1 != self.member_base(original, was).1 => {
                false
            }
            Op::Var(_) | Op::Global(_) | Op::Field(..) => !self.afresh || self.names_macro(inst),
            Op::Deref(_) | Op::Index(..) | Op::Address(_) | Op::Unary(..) | Op::Binary(..) | Op::Int(_) => {
                !self.afresh
            }
            Op::Store(..) | Op::Update { .. } | Op::Call { .. } | Op::And(..) | Op::Or(..) => !self.afresh,
            Op::Select(..) | Op::Comma(..) | Op::Float(_) => !self.afresh,
            // Types, designators and literals are spelled as the source spells them.
            _ => true,
        }
    }

    /// Whether the instruction's name would expand if it were printed, as glibc's `sa_handler` would.
    fn names_macro(&self, inst: InstId) -> bool {
        let (source, home) = (self.source(self.home), self.home);
        let is_defined_here = |name: Name| {
            source.map.macros.get(name, home.start).is_some()
                || !source.map.macros.is_steady(home.start, home.end - 1)
        };
        self.name_of(inst).is_some_and(|name| {
            source.is_macro(name) && (!self.program.assume.fixed_config || is_defined_here(name))
        })
    }

    fn name_of(&self, inst: InstId) -> Option<Name> {
        match self.body[inst].op {
            Op::Var(var) => Some(self.body[var].name),
            Op::Global(global) => Some(self.program.globals[global].name),
            _ => self.body.field(self.program, inst)?.name,
        }
    }

    /// What stands left of the `.` or `->`, and whether it is `->`.
    fn member_base(&self, body: &Body, field: InstId) -> (InstId, bool) {
        let mut base = body[field].op.operands()[0];
        while body.field(self.program, base).is_some_and(|member| member.name.is_none()) {
            base = body[base].op.operands()[0];
        }
        let Op::Deref(pointer) = body[base].op else { return (base, false) };
        let star_is_written = body[base].original.is_some_and(|(function, was)| {
            let original = self.original(function);
            matches!(original[was].op, Op::Deref(_)) && !has_no_token(original, was)
        });
        if star_is_written { (base, false) } else { (pointer, true) }
    }

    fn fill_shell(&mut self, inst: InstId, edits: &mut Edits) -> Printed<()> {
        let Some((function, was)) = self.body[inst].original else { return Ok(()) };
        let original = self.original(function);
        match (&self.body[inst].op, &original[was].op) {
            (Op::Statements(block), Op::Statements(hole)) => self.fill_stmt(*block, (function, *hole), edits),
            (Op::Field(..), _) => {
                let afresh = std::mem::replace(&mut self.afresh, false);
                let hole = &original[self.member_base(original, was).0];
                let filled = self.fill(
                    self.member_base(self.body, inst).0,
                    Slot::exact(Precedence::Postfix),
                    hole,
                    edits,
                );
                self.afresh = afresh;
                filled
            }
            (op, old) => {
                for ((operand, slot), hole) in
                    op.operands().into_iter().zip(self.slots(inst)).zip(old.operands())
                {
                    if !original[hole].span.is_empty() {
                        self.fill(operand, slot, &original[hole], edits)?;
                    } else if self.body[self.body.without_conversions(operand)].op != Op::Int(1) {
                        return obstacle(original[was].span, "an operand that has no text was changed");
                    }
                }
                Ok(())
            }
        }
    }

    /// One for each operand. Some parentheses that C does not need are there because compilers warn without them.
    fn slots(&self, inst: InstId) -> Vec<Slot> {
        use Precedence::*;
        let exact = Slot::exact;
        let balanced = |left, right, binds: [Precedence; 2]| {
            let converts = self.balancing_converts(left, right);
            vec![
                Slot { binds: binds[0], converts: converts.0 },
                Slot { binds: binds[1], converts: converts.1 },
            ]
        };
        let counted =
            |count: InstId, binds| Slot { binds, converts: matches!(self.body[count].op, Op::Int(_)) };
        match self.body[inst].op {
            Op::Index(_, index) => vec![exact(Postfix), counted(index, Assignment)],
            Op::Literal(init) => vec![self.assigned(init)],
            Op::Binary(op, left, right) => {
                let binds = self.operand_bindings(op, left);
                let has_pointer = self.body[left].ty.is_pointer() || self.body[right].ty.is_pointer();
                if op.is_shift() || (has_pointer && !op.is_comparison()) {
                    vec![exact(binds[0]), counted(right, binds[1])]
                } else {
                    balanced(left, right, binds)
                }
            }
            Op::Store(_, value) => vec![exact(Unary), self.assigned(value)],
            Op::Update { op, value, form, .. } => {
                let place_slot = exact(if form == UpdateForm::Postfix { Postfix } else { Unary });
                let converts = !op.is_shift() && self.update_converts(inst, value);
                vec![place_slot, Slot { binds: Assignment, converts }]
            }
            Op::Call { callee, ref args } => {
                let declared = self.body[callee].ty.signature().map_or(0, |signature| signature.params.len());
                let slot = |(position, &arg): (usize, &InstId)| match position < declared {
                    true => self.assigned(arg),
                    false => Slot { binds: Assignment, converts: self.default_promotion_converts(arg) },
                };
                std::iter::once(exact(Postfix)).chain(args.iter().enumerate().map(slot)).collect()
            }
            Op::And(left, _) => {
                vec![
                    exact(if matches!(self.body[left].op, Op::And(..)) { And } else { Equality }),
                    exact(Equality),
                ]
            }
            Op::Or(left, _) => {
                vec![
                    exact(if matches!(self.body[left].op, Op::Or(..)) { Or } else { Equality }),
                    exact(Equality),
                ]
            }
            Op::Select(_, then, otherwise) => {
                [vec![exact(Or)], balanced(then, otherwise, [Conditional; 2])].concat()
            }
            Op::Comma(..) => vec![exact(Comma), exact(Assignment)],
            Op::Aggregate { ref values, .. } => values.iter().map(|&value| self.assigned(value)).collect(),
            Op::Intrinsic { ref args, .. } => args
                .iter()
                .map(|&arg| Slot { binds: Assignment, converts: self.is_conversion_of_source(arg) })
                .collect(),
            _ => vec![exact(Unary)],
        }
    }

    fn operand_bindings(&self, op: BinaryOp, left: InstId) -> [Precedence; 2] {
        let left_op = &self.body[self.shown(left, Slot { binds: Precedence::Comma, converts: true }).0].op;
        match op.precedence() {
            Precedence::Multiplicative => [Precedence::Multiplicative, Precedence::Unary],
            Precedence::Additive => [Precedence::Additive, Precedence::Multiplicative],
            _ if (op.is_comparison() || matches!(op, BinaryOp::BitAnd | BinaryOp::BitOr))
                && matches!(left_op, Op::Unary(UnaryOp::Not, _)) =>
            {
                [Precedence::Postfix, Precedence::Shift]
            }
            _ if op.is_comparison() => [Precedence::Shift; 2],
            own if matches!(left_op, Op::Binary(inner, ..) if *inner == op) => [own, Precedence::Unary],
            _ => [Precedence::Unary; 2],
        }
    }

    /// The update's own type counts, and not the place's: a narrow `unsigned` bit-field is read as an `int`.
    fn update_converts(&self, update: InstId, value: InstId) -> bool {
        let written = match self.body[value].op {
            Op::Convert { value, explicit: false } => &self.body[value].ty,
            Op::Int(number) if self.is_plain_int(value, number) => &Type::INT,
            _ => return true,
        };
        let common = self.body[update].ty.common(written, &self.program.target);
        common.is_none_or(|common| common.kind == self.body[value].ty.kind)
    }

    /// The text of an instruction that has tokens, and how tightly it binds.
    fn unwrapped(&mut self, inst: InstId, slot: Slot) -> Printed<(String, Precedence)> {
        let Inst { op, span, outer, .. } = &self.body[inst];
        if !self.has_shell(inst) {
            let text = self.without_shell(inst, slot)?;
            let binds = match op {
                Op::Int(_) if text.starts_with('-') => Precedence::Unary,
                _ => op.precedence(),
            };
            return Ok((text, binds));
        }
        let mut edits = Edits::new();
        if !self.is_intact(inst) {
            self.fill_shell(inst, &mut edits)?;
        }
        let source = self.source(*span);
        let whole = matches!(op, Op::Statements(_)).then_some(*outer);
        // A macro such as `#define N (4)` brings parentheses of its own.
        let level =
            whole.or_else(|| source.parenthesized(*span, *outer).min_by_key(|&level| source.spelling(level)));
        let level = level.unwrap_or(*span);
        Ok((self.copy(level, edits)?, if level == *span { op.precedence() } else { Precedence::Primary }))
    }

    fn without_shell(&mut self, inst: InstId, slot: Slot) -> Printed {
        let body = self.body;
        let Inst { op, ty, span, .. } = &body[inst];
        if let Some(name) = self.name_of(inst) {
            let is_new = body[inst].original.is_none() || !self.same_operator(inst);
            if self.names_macro(inst) && (is_new || matches!(op, Op::Field(..))) {
                return obstacle(*span, &format!("`{name}` is also a macro"));
            }
            let Op::Field(..) = op else { return Ok(name.to_string()) };
            let (base, is_arrow) = self.member_base(body, inst);
            let base = self.expression(base, Slot::exact(Precedence::Postfix))?;
            return Ok(format!("{base}{}{name}", if is_arrow { "->" } else { "." }));
        }
        let operands = op.operands().into_iter().zip(self.slots(inst));
        let parts =
            operands.map(|(operand, slot)| self.expression(operand, slot)).collect::<Printed<Vec<_>>>()?;
        let prefixed = |symbol: &str| {
            let mut text = symbol.to_owned();
            push_apart(&mut text, &parts[0]);
            text
        };
        Ok(match op {
            &Op::Int(value) if slot.converts && self.is_plain_int(inst, value) => {
                int_literal(self.program, value, IntKind::Int)
            }
            &Op::Int(value) => int_literal(self.program, value, ty.as_int().unwrap_or(IntKind::Int)),
            Op::Float(spelling) => spelling.to_string(),
            Op::FunctionName(_) if self.is_pretty_function(*span) => {
                return obstacle(*span, "clang gives `__PRETTY_FUNCTION__` a text that we cannot repeat");
            }
            Op::FunctionName(name) => format!("\"{name}\""),
            Op::Deref(_) => prefixed("*"),
            Op::Address(_) => prefixed("&"),
            Op::Unary(op, _) => prefixed(op.symbol()),
            Op::Index(..) => format!("{}[{}]", parts[0], parts[1]),
            Op::Convert { .. } => match self.program.declare(ty, "", Some(self.home)) {
                Some(name) => format!("({name}){}", parts[0]),
                None => return obstacle(*span, "a cast needs a type that has no name here"),
            },
            Op::Binary(op, ..) => parts.join(&format!(" {} ", op.symbol())),
            Op::Store(..) => parts.join(" = "),
            Op::Update { op, form: UpdateForm::Compound, .. } => parts.join(&format!(" {}= ", op.symbol())),
            Op::Update { op, form: UpdateForm::Prefix, .. } => prefixed(&op.symbol().repeat(2)),
            Op::Update { op, form: UpdateForm::Postfix, .. } => {
                format!("{}{}", parts[0], op.symbol().repeat(2))
            }
            Op::Call { callee, args } => self.call(inst, *callee, args, parts),
            Op::And(..) => parts.join(" && "),
            Op::Or(..) => parts.join(" || "),
            Op::Select(..) => format!("{} ? {} : {}", parts[0], parts[1], parts[2]),
            Op::Comma(..) => parts.join(", "),
            _ => return obstacle(*span, "this can be printed only by its text, and has lost it"),
        })
    }

    fn is_pretty_function(&self, span: Span) -> bool {
        self.program.target.has(crate::target::Quirk::PrettyFunctionIsDeclaration)
            && self.source(span).tokens(span).iter().any(|token| token.text == "__PRETTY_FUNCTION__")
    }

    /// Arguments that stay keep the line breaks and comments between them.
    fn call(&self, call: InstId, callee: InstId, args: &[InstId], mut parts: Vec<String>) -> String {
        let name = parts.remove(0);
        let holes: Vec<Span> = match self.body[call].original.filter(|_| !self.afresh) {
            Some((function, was)) if matches!(self.original(function)[was].op, Op::Call { .. }) => {
                let original = self.original(function);
                original[was].op.operands()[1..].iter().map(|&arg| original[arg].outer).collect()
            }
            _ => Vec::new(),
        };
        let position = |&arg: &InstId| holes.iter().position(|hole| hole.contains(self.body[arg].span));
        let list = self.join_list(args.iter().map(position).zip(parts).collect(), &holes);
        // The source kept a function-like macro of this name from expanding, and so must we.
        let shown = self.shown(callee, Slot::STATEMENT).0;
        let is_hidden =
            self.name_of(shown).is_some_and(|own| name.ends_with(own.as_str())) && self.names_macro(shown);
        if is_hidden && !self.declares_callee(shown) {
            format!("({name})({list})")
        } else {
            format!("{name}({list})")
        }
    }

    /// Whether a call is all that declares its function, which it cannot do in parentheses.
    fn declares_callee(&self, callee: InstId) -> bool {
        let Inst { op: Op::Global(global), span, original: Some(_), .. } = self.body[callee] else {
            return false;
        };
        let global = &self.program.globals[global];
        !global.added
            && !global.declarations.iter().any(|it| it.name.unit == span.unit && it.name.start < span.start)
    }

    /// Joins items by commas. One that came from position `n` of `holes` is followed by the text that followed it.
    pub fn join_list(&self, items: Vec<(Option<usize>, String)>, holes: &[Span]) -> String {
        let separator_after = |position: usize| self.gap(holes[position], holes.get(position + 1)?.start);
        let is_plain = |gap: &String| gap.trim().is_empty() && !gap.contains('\n');
        let usual = (0..holes.len()).filter_map(separator_after).find(is_plain).unwrap_or(" ".to_owned());
        let mut list = String::new();
        let mut separator = String::new();
        for (position, text) in items {
            list.extend([separator, text]);
            separator = format!(",{}", position.and_then(separator_after).as_ref().unwrap_or(&usual));
        }
        list
    }
}

fn wrap(text: String, binds: Precedence, slot: Slot) -> String {
    if binds < slot.binds { format!("({text})") } else { text }
}

/// Whether an instruction of a lowered body has only its operand's tokens.
fn has_no_token(original: &Body, inst: InstId) -> bool {
    match original[inst].op {
        Op::Deref(inner) | Op::Address(inner) | Op::Field(inner, _) => {
            original[inner].span == original[inst].span
        }
        Op::Convert { explicit, .. } => !explicit,
        Op::Load(_) | Op::Decay(_) | Op::Temporary(_) => true,
        _ => false,
    }
}
