//! Value numbering over the whole flow graph. Two instructions with one number yield the same value, or denote the
//! same place, whenever the first dominates the second.
//!
//! An operator's number comes from those of its operands. A read of a private variable has the number of its
//! definition, so copies are seen through. A read of memory searches backward for accesses to the same place; if
//! every path has one, and no store or call in between may change the place, it shares their number.

use super::{DefId, DefKind, Search, Verdict, View, any_unsequenced};
use crate::ir::{BinaryOp, BlockId, Body, Exit, InstId, Name, Op, Program, Tree, Type, TypeKind, UnaryOp};
use crate::ir::{constant_text, has_access, is_always_same_type, opposite, width_may_vary};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::cell::OnceCell;

/// Zero stands for none.
pub type Number = u32;

pub type Sources = SmallVec<[InstId; 2]>;

#[derive(Default)]
pub struct Values {
    numbers: SecondaryMap<InstId, Number>,
    of_def: SecondaryMap<DefId, Number>,
    /// For an access to memory: its place, and what that holds afterwards.
    accessed: SecondaryMap<InstId, (Number, Number)>,
    sources: FxHashMap<InstId, Sources>,
    decided: FxHashMap<InstId, (bool, InstId)>,
}

impl Values {
    pub(super) fn of(view: &View) -> Values {
        let (program, body, tree) = view.parts();
        let mut numbering = Numbering {
            program,
            body,
            tree,
            view,
            values: Values::default(),
            table: FxHashMap::with_capacity_and_hasher(body.insts.len() / 4, Default::default()),
            places: FxHashSet::default(),
            tests: FxHashMap::default(),
            count: 0,
            has_reentered_object: body
                .vars
                .keys()
                .any(|var| view.locals().is_address_taken(var) && view.is_reentered(var)),
        };
        numbering.values.numbers.resize(body.insts.len());
        numbering.values.accessed.resize(body.insts.len());
        let mut merges: SecondaryMap<BlockId, Vec<DefId>> = SecondaryMap::new();
        for (id, def) in &view.webs().defs {
            match def.kind {
                DefKind::Merge { block, .. } => merges[block].push(id),
                DefKind::Assign { .. } => {}
                _ => numbering.values.of_def[id] = numbering.fresh(),
            }
        }
        for &block in view.dominators().reverse_postorder() {
            merges[block].iter().for_each(|&merge| numbering.merge(merge));
            view.cfg().blocks[block].insts().for_each(|inst| numbering.visit(inst));
            numbering.test(block);
        }
        numbering.values
    }

    pub fn number(&self, inst: InstId) -> Option<Number> {
        Some(self.numbers[inst]).filter(|&number| number != 0)
    }

    pub fn of_def(&self, def: DefId) -> Number {
        self.of_def[def]
    }

    /// The place in memory that a load, store, update or declaration accesses, if C orders it with all writes to it.
    pub fn place(&self, access: InstId) -> Option<Number> {
        Some(self.accessed[access].0).filter(|&number| number != 0)
    }

    /// The accesses that last touched the place that a load or store accesses, one on each path.
    pub fn sources(&self, access: InstId) -> &[InstId] {
        self.sources.get(&access).map_or(&[], |sources| sources)
    }

    /// Whether a store to memory writes what is there already.
    pub fn is_rewriting(&self, store: InstId) -> bool {
        let sources = self.sources(store);
        !sources.is_empty() && sources.iter().all(|&source| self.accessed[source] == self.accessed[store])
    }

    /// The outcome of a branch's condition, if an earlier test of the same values decides it, and that test.
    pub fn decided(&self, condition: InstId) -> Option<(bool, InstId)> {
        self.decided.get(&condition).copied()
    }
}

/// An operator over numbers, with its type, and whatever else may differ in another configuration.
type Key<'a> = (Op, &'a TypeKind, Option<Name>, Option<&'a str>);

struct Numbering<'a> {
    program: &'a Program,
    body: &'a Body,
    tree: &'a Tree,
    view: &'a View<'a>,
    values: Values,
    table: FxHashMap<Key<'a>, Number>,
    /// The places accessed so far. No search is made for any other.
    places: FxHashSet<Number>,
    /// For a value: blocks that are entered only when it is true or false, and the test that sees to that.
    tests: FxHashMap<Number, Vec<(BlockId, bool, InstId)>>,
    count: Number,
    has_reentered_object: bool,
}

fn operand(number: Number) -> InstId {
    InstId::from_u32(number)
}

impl<'a> Numbering<'a> {
    fn fresh(&mut self) -> Number {
        self.count += 1;
        self.count
    }

    fn intern(&mut self, op: Op, ty: &'a Type, text: Option<&'a str>) -> Number {
        let alias = ty.alias.as_ref().filter(|_| width_may_vary(self.program, ty)).map(|alias| alias.name);
        *self.table.entry((op, &ty.kind, alias, text)).or_insert_with(|| {
            self.count += 1;
            self.count
        })
    }

    /// Conditions that are only control flow have not been visited.
    fn number(&mut self, inst: InstId) -> Number {
        if self.values.numbers[inst] == 0 {
            let is_logical =
                matches!(self.body[inst].op, Op::And(..) | Op::Or(..) | Op::Unary(UnaryOp::Not, _));
            self.values.numbers[inst] = if is_logical { self.operator(inst) } else { self.fresh() };
        }
        self.values.numbers[inst]
    }

    fn converted(&mut self, value: InstId, to: &'a Type) -> Number {
        let number = self.number(value);
        if is_always_same_type(self.program, &self.body[value].ty, to) {
            return number;
        }
        self.intern(Op::Convert { value: operand(number), explicit: false }, to, None)
    }

    fn operator(&mut self, inst: InstId) -> Number {
        let body = self.body;
        let op = match body[inst].op.map_operands(|inner| operand(self.number(inner))) {
            Op::Binary(op, left, right) if op.commutes() && right < left => Op::Binary(op, right, left),
            op => op,
        };
        self.intern(op, &body[inst].ty, constant_text(self.program, body, inst))
    }

    fn merge(&mut self, merge: DefId) {
        let DefKind::Merge { inputs, .. } = &self.view.webs().defs[merge].kind else { return };
        let numbers = inputs.iter().filter(|input| input.1 != merge).map(|input| self.values.of_def[input.1]);
        self.values.of_def[merge] = agreed(numbers).unwrap_or_else(|| self.fresh());
    }

    fn visit(&mut self, inst: InstId) {
        let (program, body, view) = (self.program, self.body, self.view);
        let ty = &body[inst].ty;
        let is_float = |inst: InstId| body[inst].ty.is_float();
        self.values.numbers[inst] = match body[inst].op {
            Op::Load(place) if view.private_scalar(body, place).is_some() => {
                view.webs().read_by(inst).map_or(0, |def| self.values.of_def[def])
            }
            Op::Load(place) => self.access(inst, place, None),
            Op::Store(place, value) => {
                let is_cut = body.is_bit_field(program, place);
                let number = if is_cut { self.fresh() } else { self.converted(value, &body[place].ty) };
                self.define(inst, number);
                self.access(inst, place, Some(number))
            }
            Op::Update { place, .. } => {
                let number = self.fresh();
                self.access(inst, place, Some(number));
                self.fresh()
            }
            Op::Declare { var, init: Some(init), .. } => {
                let is_whole = !matches!(body[init].op, Op::Aggregate { .. }) && body[var].ty.is_scalar();
                let number = if is_whole { self.converted(init, &body[var].ty) } else { self.fresh() };
                self.define(inst, number);
                let is_plain = body[var].pinned.is_none() && !program.is_volatile_type(&body[var].ty);
                if is_whole && is_plain && !view.memory().is_private(var) {
                    let place = self.intern(Op::Var(var), &body[var].ty, None);
                    self.places.insert(place);
                    self.values.accessed[inst] = (place, number);
                }
                0
            }
            Op::Call { .. } if ty.is_int() || ty.is_pointer() => self.call(inst),
            Op::Comma(_, second) => self.number(second),
            // Where floating-point results are rounded is up to the compiler.
            Op::Convert { value: inner, .. }
            | Op::Unary(_, inner)
            | Op::Binary(_, inner, _)
            | Op::Select(_, inner, _)
                if is_float(inner) || is_float(inst) =>
            {
                0
            }
            Op::Convert { value, .. } => self.converted(value, ty),
            Op::Var(_) | Op::Global(_) | Op::Deref(_) | Op::Field(..) | Op::Index(..) => self.operator(inst),
            Op::Int(_) | Op::Symbolic { local: false, .. } | Op::Address(_) | Op::Decay(_) => {
                self.operator(inst)
            }
            Op::Unary(..) | Op::Binary(..) | Op::And(..) | Op::Or(..) | Op::Select(..) => self.operator(inst),
            _ => 0,
        };
    }

    fn define(&mut self, inst: InstId, number: Number) {
        if let Some(def) = self.view.webs().made_by(inst) {
            // What is computed from a `restrict` pointer is not the same as what is computed from its source.
            let var = self.view.webs().defs[def].var;
            let is_apart = self.body[var].ty.qualifiers.is_restrict || self.view.is_reentered(var);
            self.values.of_def[def] = if is_apart { self.fresh() } else { number };
        }
    }

    /// Returns what the place holds after the access.
    fn access(&mut self, inst: InstId, place: InstId, stored: Option<Number>) -> Number {
        let (body, view) = (self.body, self.view);
        let is_tracked = body[place].ty.is_scalar()
            && view.private_scalar(body, place).is_none()
            && !view.memory().locals.calls_setjmp
            && !self.may_die(place)
            && !view.memory().is_volatile(body, place);
        if !is_tracked {
            return stored.unwrap_or_default();
        }
        // Most accesses are the first to their place, and nothing is asked about them.
        let (key, memory, region) = (self.number(place), view.memory(), OnceCell::new());
        let changes =
            |other| memory.may_write(body, other, region.get_or_init(|| memory.region(body, place)));
        self.recall(inst, key, stored, &changes)
    }

    /// Whether a place may be part of an object whose block is left and entered again.
    fn may_die(&self, place: InstId) -> bool {
        match self.body[self.body.base_place(place)].op {
            Op::Global(_) => false,
            Op::Var(var) => self.view.is_reentered(var),
            _ => self.has_reentered_object,
        }
    }

    fn call(&mut self, call: InstId) -> Number {
        let (body, memory) = (self.body, self.view.memory());
        let behaviour = memory.behaviour(body, call);
        if !behaviour.only_reads() || memory.locals.calls_setjmp {
            return 0;
        }
        let key = self.operator(call);
        if behaviour.is_pure() {
            return key;
        }
        self.recall(call, key, None, &|other| self.view.effects().may_change_result(other, call))
    }

    /// Finds the earlier accesses to the place `key`, and records this one.
    fn recall(
        &mut self,
        inst: InstId,
        key: Number,
        stored: Option<Number>,
        changes: &dyn Fn(InstId) -> bool,
    ) -> Number {
        let is_event = |other: InstId| has_access(&self.body[other].op);
        if any_unsequenced(self.body, self.tree, inst, |other| is_event(other) && changes(other)) {
            return stored.unwrap_or_default();
        }
        let mut sources = Sources::new();
        let judge = |event| match event {
            _ if self.values.accessed[event].0 == key => {
                sources.push(event);
                Verdict::Found
            }
            _ if changes(event) => Verdict::Spoiled,
            _ => Verdict::Neutral,
        };
        let is_known = !self.places.insert(key)
            && self
                .view
                .point(inst)
                .is_some_and(|at| self.view.on_every_path(Search::back(at).over_accesses(), judge));
        let earlier =
            agreed(sources.iter().map(|&source| self.values.accessed[source].1)).filter(|_| is_known);
        let content = stored.or(earlier).unwrap_or_else(|| self.fresh());
        self.values.accessed[inst] = (key, content);
        if is_known {
            self.values.sources.insert(inst, sources);
        }
        content
    }

    /// Looks up the condition that ends a block among the tests that lead to it, and adds it to them.
    fn test(&mut self, block: BlockId) {
        const MOST_RECENT: usize = 8;
        let (cfg, dominators) = (self.view.cfg(), self.view.dominators());
        let Exit::Branch { condition, then, otherwise } = cfg.blocks[block].exit else { return };
        let (key, sense) = self.question(condition);
        let known = self.tests.entry(key).or_default();
        if let Some(&(_, holds, test)) =
            known.iter().rev().take(MOST_RECENT).find(|test| dominators.dominates(test.0, block))
        {
            self.values.decided.insert(condition, (holds == sense, test));
            return;
        }
        for (next, holds) in [(then, sense), (otherwise, !sense)] {
            let mut others = cfg.blocks[next].predecessors.iter().filter(|&&from| from != block);
            if then != otherwise && others.all(|&from| !dominators.is_reachable(from)) {
                known.push((next, holds, condition));
            }
        }
    }

    /// One number for a condition and its opposite, and which of the two this is.
    fn question(&mut self, condition: InstId) -> (Number, bool) {
        let body = self.body;
        match body[condition].op {
            Op::Binary(_, left, _) if body[left].ty.is_float() => (self.number(condition), true),
            Op::Binary(op @ (BinaryOp::Eq | BinaryOp::Ne), left, right)
                if body.is_null(self.program, right) =>
            {
                (self.number(left), op == BinaryOp::Ne)
            }
            Op::Binary(op @ (BinaryOp::Ne | BinaryOp::Ge | BinaryOp::Le), left, right) => {
                let (left, right) = (operand(self.number(left)), operand(self.number(right)));
                let (left, right) =
                    if op.commutes() { (left.min(right), left.max(right)) } else { (left, right) };
                (self.intern(Op::Binary(opposite(op).unwrap_or(op), left, right), &Type::INT, None), false)
            }
            _ => (self.number(condition), true),
        }
    }
}

/// The number that all have, if they have one.
fn agreed(mut numbers: impl Iterator<Item = Number>) -> Option<Number> {
    let first = numbers.next().filter(|&first| first != 0)?;
    numbers.all(|number| number == first).then_some(first)
}
