//! Which values are constant: conditional constant propagation over the def-use chains.
//!
//! Everything starts out unseen. Sweeps in reverse postorder follow only the edges that can be taken with what is
//! known so far, and lower each value until nothing changes. A read of memory takes the value of the accesses that
//! value numbering found for it, and a read of a global that nothing changes takes its initial value.

use super::ranges::{bounds_in_words, settled_tests};
use super::tables::initial_value;
use crate::analysis::{DefId, DefKind, Facts, Values};
use crate::passes::prelude::*;
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// If this many sweeps do not settle it, one more assumes the worst of every loop.
const MOST_SWEEPS: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Value {
    #[default]
    Unseen,
    /// An integer in every configuration, or a null pointer.
    Number(i128),
    /// A constant that is known only by this expression: `SIZE`, `sizeof x`, `0.5`.
    Spelled(InstId),
    /// The address of an object.
    NonNull,
    Varies,
}

/// Where a read gets its constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin {
    Def(DefId),
    Access(InstId),
    Global(GlobalId),
}

pub struct Knowledge<'a> {
    pub view: &'a View<'a>,
    program: &'a Program,
    facts: &'a Facts,
    numbering: &'a Values,
    settled_by_ranges: FxHashMap<InstId, bool>,

    values: SecondaryMap<InstId, Value>,
    of_def: SecondaryMap<DefId, Value>,
    edges: FxHashSet<(BlockId, BlockId)>,
    reached: SecondaryMap<BlockId, bool>,
    /// The values of switches that have a `case` which another configuration may change.
    open_switches: FxHashSet<InstId>,
    /// Instructions that a step has overwritten with one of their operands, and that operand.
    moved: FxHashMap<InstId, InstId>,
}

impl<'a> Knowledge<'a> {
    pub fn of(view: &'a View<'a>) -> Knowledge<'a> {
        let (program, body, tree) = view.parts();
        let is_open = |&stmt: &_| matches!(body.stmts[stmt].kind, StmtKind::Case { symbolic: true, .. });
        let switch_of = |case| {
            std::iter::successors(Some(case), |&stmt| tree.parent_stmt(stmt)).find_map(|stmt| {
                match body[stmt].kind {
                    StmtKind::Switch { value, .. } => Some(value),
                    _ => None,
                }
            })
        };
        let open_cases = body.stmts.keys().filter(|_| !program.assume.fixed_config).filter(is_open);
        let mut knowledge = Knowledge {
            view,
            program,
            facts: view.context.facts,
            numbering: view.values(),
            settled_by_ranges: settled_tests(view),

            values: SecondaryMap::new(),
            of_def: SecondaryMap::new(),
            edges: FxHashSet::default(),
            reached: SecondaryMap::new(),
            open_switches: open_cases.filter_map(switch_of).collect(),
            moved: FxHashMap::default(),
        };
        let mut merges: SecondaryMap<BlockId, Vec<DefId>> = SecondaryMap::new();
        for (id, def) in &view.webs().defs {
            match def.kind {
                DefKind::Merge { block, .. } => merges[block].push(id),
                DefKind::Argument | DefKind::Unset => knowledge.of_def[id] = Value::Varies,
                _ => {}
            }
        }
        if !(0..MOST_SWEEPS).any(|_| knowledge.sweep(body, &merges)) {
            for &block in view.dominators().reverse_postorder() {
                knowledge.reached[block] = true;
                for &next in &view.cfg().blocks[block].successors {
                    knowledge.edges.insert((block, next));
                    if !view.comes_before(block, next) {
                        merges[next].iter().for_each(|&merge| knowledge.of_def[merge] = Value::Varies);
                    }
                }
            }
            while !knowledge.sweep(body, &merges) {}
        }
        knowledge
    }

    /// Returns whether everything is settled.
    fn sweep(&mut self, body: &Body, merges: &SecondaryMap<BlockId, Vec<DefId>>) -> bool {
        let view = self.view;
        let mut is_settled = true;
        self.reached[view.cfg().entry] = true;
        for &block in view.dominators().reverse_postorder() {
            if !self.reached[block] {
                continue;
            }
            for &merge in &merges[block] {
                self.of_def[merge] = self.merged(body, merge);
            }
            for inst in view.cfg().blocks[block].insts() {
                self.values[inst] = self.meet(body, self.values[inst], self.evaluate(body, inst));
                if let Some(def) = view.webs().made_by(inst) {
                    self.of_def[def] = self.meet(body, self.of_def[def], self.stored(body, inst));
                }
            }
            let only = self.only_successor(body, block);
            for &next in view.cfg().blocks[block]
                .successors
                .iter()
                .filter(|&&next| only.is_none_or(|only| only == next))
            {
                self.edges.insert((block, next));
                is_settled &= self.reached[next] || view.comes_before(block, next);
                self.reached[next] = true;
            }
        }
        let is_stable = |&merge: &DefId| self.of_def[merge] == self.merged(body, merge);
        is_settled && merges.values().flatten().all(is_stable)
    }

    fn merged(&self, body: &Body, merge: DefId) -> Value {
        let DefKind::Merge { block, inputs } = &self.view.webs().defs[merge].kind else {
            return Value::Varies;
        };
        if self.of_def[merge] == Value::Varies {
            return Value::Varies;
        }
        let taken = inputs.iter().filter(|input| self.edges.contains(&(input.0, *block)));
        taken.fold(self.of_def[merge], |value, input| self.meet(body, value, self.of_def[input.1]))
    }

    fn meet(&self, body: &Body, left: Value, right: Value) -> Value {
        match (left, right) {
            (Value::Unseen, value) | (value, Value::Unseen) => value,
            _ if left == right => left,
            (Value::Spelled(first), Value::Spelled(second))
                if always_same(self.program, body, first, second) =>
            {
                left
            }
            _ => Value::Varies,
        }
    }

    fn only_successor(&self, body: &Body, block: BlockId) -> Option<BlockId> {
        match &self.view.cfg().blocks[block].exit {
            &Exit::Branch { condition, then, otherwise } => {
                Some(if self.truth(body, condition)? { then } else { otherwise })
            }
            Exit::Switch { value, cases, default } => {
                let value = self.switch_value(*value)?;
                Some(
                    cases
                        .iter()
                        .find(|case| (case.0..=case.1).contains(&value))
                        .map_or(*default, |case| case.2),
                )
            }
            _ => None,
        }
    }

    fn evaluate(&self, body: &Body, inst: InstId) -> Value {
        let program = self.program;
        let number = |number: Option<i128>| number.map_or(Value::Varies, Value::Number);
        let is_address = |operand: InstId| self.values[operand] == Value::NonNull;
        match body[inst].op {
            Op::Load(place) => self.loaded(body, inst, place),
            Op::Store(..) => self.stored(body, inst),
            Op::Comma(_, second) => self.values[second],
            Op::And(..) | Op::Or(..) | Op::Unary(UnaryOp::Not, _) => {
                number(self.truth(body, inst).map(i128::from))
            }
            Op::Select(_, then, otherwise) => {
                match self.meet(body, self.values[then], self.values[otherwise]) {
                    Value::Unseen => Value::Varies,
                    value => value,
                }
            }
            Op::Address(place) | Op::Decay(place) => match body[body.base_place(place)].op {
                Op::Var(_) | Op::String(_) => Value::NonNull,
                Op::Global(global) if !program.globals[global].attributes.weak => Value::NonNull,
                _ => Value::Varies,
            },
            Op::Convert { value, .. } if is_address(value) && body[inst].ty.is_pointer() => Value::NonNull,
            Op::Binary(op @ (BinaryOp::Eq | BinaryOp::Ne), left, right)
                if is_address(left) || is_address(right) =>
            {
                let has_null = self.number(left).or(self.number(right)).is_some();
                number(has_null.then_some(i128::from(op == BinaryOp::Ne)))
            }
            Op::Int(_)
            | Op::Symbolic { .. }
            | Op::Float(_)
            | Op::Convert { .. }
            | Op::Unary(..)
            | Op::Binary(..) => match fold_operator(program, body, inst, &|operand| self.number(operand)) {
                None if is_spelled_constant(program, body, inst) => Value::Spelled(inst),
                folded => number(folded),
            },
            _ => Value::Varies,
        }
    }

    fn loaded(&self, body: &Body, load: InstId, place: InstId) -> Value {
        if self.view.private_scalar(body, place).is_some() {
            return self.view.webs().read_by(load).map_or(Value::Varies, |def| self.of_def[def]);
        }
        if let Some(value) = initial_value(self.program, self.facts, body, place, &|index| self.number(index))
        {
            return Value::Number(value);
        }
        let content = |source: InstId| match body[source].op {
            _ if !self.is_reached(source) => Value::Unseen,
            Op::Load(_) => self.values[source],
            _ => self.stored(body, source),
        };
        match self
            .numbering
            .sources(load)
            .iter()
            .fold(Value::Unseen, |value, &source| self.meet(body, value, content(source)))
        {
            Value::Unseen => Value::Varies,
            value => value,
        }
    }

    /// What a store, update or declaration leaves in its place.
    pub fn stored(&self, body: &Body, inst: InstId) -> Value {
        let program = self.program;
        let (value, ty) = match body[inst].op {
            Op::Store(place, value) if !body.is_bit_field(program, place) => (value, &body[place].ty),
            Op::Declare { var, init: Some(init), .. } => (init, &body[var].ty),
            Op::Update { op, place, value, .. } => {
                return self
                    .updated(body, inst, op, &body[place].ty, value)
                    .map_or(Value::Varies, Value::Number);
            }
            _ => return Value::Varies,
        };
        match self.values[value] {
            _ if !ty.is_scalar() || program.is_volatile_type(ty) => Value::Varies,
            Value::Number(number) => {
                fold_conversion(program, number, &body[value].ty, ty).map_or(Value::Varies, Value::Number)
            }
            Value::Spelled(_) if !is_always_same_type(program, &body[value].ty, ty) => Value::Varies,
            value => value,
        }
    }

    fn updated(&self, body: &Body, update: InstId, op: BinaryOp, ty: &Type, value: InstId) -> Option<i128> {
        let program = self.program;
        self.view.private_scalar(body, body[update].op.written_place()?).filter(|_| ty.is_int())?;
        let Value::Number(old) = self.of_def[self.view.webs().read_by(update)?] else { return None };
        let within = if op.is_shift() { ty.promoted(&program.target) } else { body[value].ty.clone() };
        let new = fold_arithmetic(
            program,
            op,
            &within,
            fold_conversion(program, old, ty, &within)?,
            self.number(value)?,
        )?;
        fold_conversion(program, new, &within, ty)
    }

    /// The instruction that was analyzed in the place of this one.
    pub fn analyzed(&self, inst: InstId) -> InstId {
        self.moved.get(&inst).copied().unwrap_or(inst)
    }

    /// Notes that `new` has taken the place of `old`.
    pub fn follow(&mut self, old: InstId, new: InstId) {
        self.moved.insert(old, self.analyzed(new));
    }

    pub fn value(&self, inst: InstId) -> Value {
        self.values[self.analyzed(inst)]
    }

    pub fn number(&self, inst: InstId) -> Option<i128> {
        if let Value::Number(number) = self.value(inst) { Some(number) } else { None }
    }

    pub fn switch_value(&self, value: InstId) -> Option<i128> {
        self.number(value).filter(|_| !self.open_switches.contains(&value))
    }

    pub fn is_reached(&self, inst: InstId) -> bool {
        self.view.cfg().inst_at[inst].is_some_and(|at| self.reached[at.block])
    }

    /// The outcome of a condition, whenever it is evaluated.
    pub fn truth(&self, body: &Body, condition: InstId) -> Option<bool> {
        match body[condition].op {
            Op::Int(value) => Some(value != 0),
            Op::Unary(UnaryOp::Not, operand) => self.truth(body, operand).map(|holds| !holds),
            Op::And(left, right) | Op::Or(left, right) => {
                let decisive = matches!(body[condition].op, Op::Or(..));
                match (self.truth(body, left), self.truth(body, right)) {
                    (first, second) if first == Some(decisive) || second == Some(decisive) => Some(decisive),
                    (first, second) => first.and(second),
                }
            }
            _ => match self.value(condition) {
                Value::Number(number) => Some(number != 0),
                Value::NonNull => Some(true),
                _ => {
                    let test = self.analyzed(condition);
                    let by_ranges = || self.settled_by_ranges.get(&test).copied();
                    self.numbering.decided(test).map(|decided| decided.0).or_else(by_ranges)
                }
            },
        }
    }

    pub fn origin(&self, body: &Body, inst: InstId) -> Option<Origin> {
        let (place, read) = (body[inst].op.read_place()?, self.analyzed(inst));
        if self.view.private_scalar(body, place).is_some() {
            return self.view.webs().read_by(read).map(Origin::Def);
        }
        if let Op::Global(global) = body[body.base_place(place)].op
            && initial_value(self.program, self.facts, body, place, &|index| self.number(index)).is_some()
        {
            return Some(Origin::Global(global));
        }
        let earlier = |&access: &InstId| self.numbering.sources(access).first().copied();
        let mut accesses = std::iter::successors(earlier(&read), earlier).take(32);
        accesses
            .find(|&access| !matches!(body[access].op, Op::Load(_)))
            .or(earlier(&read))
            .map(Origin::Access)
    }

    /// Adds to a reason where the constants and outcomes in an expression come from.
    pub fn explain(&self, body: &Body, inst: InstId, mut reason: Reason) -> Reason {
        let program = self.program;
        for part in body.insts_in(inst) {
            let text = || quote(program, body, part);
            let is = || match self.value(part) {
                Value::Number(_) if body[part].ty.is_pointer() => "null".to_owned(),
                Value::Number(number) => number.to_string(),
                Value::Spelled(spelled) => quote(program, body, spelled),
                _ => "the address of an object".to_owned(),
            };
            let origin = self
                .origin(body, part)
                .filter(|_| !matches!(self.value(part), Value::Varies | Value::Unseen));
            let (at, note) = match (origin, self.numbering.decided(self.analyzed(part))) {
                (Some(Origin::Global(global)), _) => {
                    let at =
                        program.globals[global].declarations.last().map_or(body[part].span, |last| last.name);
                    (at, format!("{} starts as {}, and nothing changes it", text(), is()))
                }
                (Some(Origin::Access(access)), _) => (
                    body[access].span,
                    format!("{} is {} here, and nothing in between can change it", text(), is()),
                ),
                (Some(Origin::Def(def)), _) => {
                    let mut writes = self.view.webs().sources(def).take(8).filter_map(|def| {
                        match self.view.webs().defs[def].kind {
                            DefKind::Assign { inst, .. } | DefKind::Modify { inst, .. } => Some(inst),
                            _ => None,
                        }
                    });
                    let Some(write) = writes.find(|&write| self.is_reached(write)) else { continue };
                    (
                        body[write].span,
                        format!("{} becomes {} here, and no other value can arrive", text(), is()),
                    )
                }
                (None, Some((_, test))) => {
                    (body[test].span, "the same values have been tested here".to_owned())
                }
                (None, None) => {
                    let test =
                        Some(self.analyzed(part)).filter(|test| self.settled_by_ranges.contains_key(test));
                    let Some(note) = test.and_then(|test| bounds_in_words(self.view, test)) else { continue };
                    (body[part].span, note)
                }
            };
            if reason.evidence.len() < 4 && reason.evidence.iter().all(|old| old.text != note) {
                reason = reason.because(at, note);
            }
        }
        reason
    }
}

/// Whether an expression is a short constant that means the same wherever it is written.
fn is_spelled_constant(program: &Program, body: &Body, inst: InstId) -> bool {
    const LONGEST: usize = 6;
    let is_literal = |part: InstId| match body[part].op {
        Op::Int(_) | Op::Symbolic { local: false, .. } | Op::Binary(..) => {
            !body[inst].ty.is_float() || is_exact(program, body, part)
        }
        Op::Float(_) => body[inst].ty.is_float() && is_exact(program, body, part),
        Op::Convert { .. } | Op::Unary(..) => !body[part].ty.is_pointer(),
        _ => false,
    };
    body.insts_in(inst).enumerate().all(|(count, part)| count < LONGEST && is_literal(part))
}

/// Whether a number has so few bits that no format rounds it, or the product of two like it.
fn is_exact(program: &Program, body: &Body, inst: InstId) -> bool {
    let value = match body[inst].op {
        Op::Int(value) => Some(value as f64),
        Op::Float(text) if text.len() < 12 => text.trim_end_matches(['f', 'F', 'l', 'L']).parse().ok(),
        _ => None,
    };
    let is_from_macro =
        || program.source(body[inst].span.unit).from_macro_body(body[inst].span.start).is_some();
    value.is_some_and(|value: f64| (value * 16.0).fract() == 0.0 && value.abs() < 256.0)
        && (program.assume.fixed_config || !is_from_macro())
}
