//! Every analysis of one version of one body, each made when it is first asked for.

use super::cache::{Structure, WithFacts};
use super::{Cache, Dominators, Effects, Frequencies, Liveness, Locals, Loops, Values, Webs};
use crate::analysis::{Facts, KeptMemory, Memory};
use crate::ir::{BlockId, Body, Cfg, FuncId, InstId, Op, Point, Program, StmtId, Tree, VarId};
use crate::ir::{GlobalId, always_same, fingerprint, is_call};
use crate::target::{Costs, Goal, PromoteMode};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use std::cell::OnceCell;
use std::sync::Arc;

/// What is known of the whole program and its compiler while a pass runs.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// Made after the last whole-program pass that added or moved anything.
    pub facts: &'a Facts,
    pub cache: &'a Cache,
    pub costs: &'a Costs,
    pub goal: Goal,
    pub promote: PromoteMode,
}

/// A snapshot. A pass may keep one while it makes steps, since ids stay valid; it then describes the body as it was.
pub struct View<'a> {
    pub program: &'a Program,
    pub context: Context<'a>,
    pub function: FuncId,
    pub body: Arc<Body>,
    pub(super) structure: Arc<Structure>,
    with_facts: Arc<WithFacts>,
    liveness: OnceCell<Liveness>,
}

impl<'a> View<'a> {
    /// `None` for a function that is opaque or removed.
    pub fn of(program: &'a Program, context: Context<'a>, function: FuncId) -> Option<View<'a>> {
        Some(View::of_body(program, context, function, program.body(function)?.clone()))
    }

    pub fn of_body(
        program: &'a Program,
        context: Context<'a>,
        function: FuncId,
        body: Arc<Body>,
    ) -> View<'a> {
        let (structure, with_facts) = context.cache.analyses(function, &body);
        View { program, context, function, body, structure, with_facts, liveness: OnceCell::new() }
    }

    pub fn parts(&self) -> (&'a Program, &Body, &Tree) {
        (self.program, &self.body, self.tree())
    }

    pub fn costs(&self) -> &'a Costs {
        self.context.costs
    }

    pub fn tree(&self) -> &Arc<Tree> {
        self.structure.tree.get_or_init(|| Arc::new(Tree::of(&self.body)))
    }

    pub fn cfg(&self) -> &Cfg {
        self.structure.cfg(&self.body)
    }

    pub fn dominators(&self) -> &Dominators {
        self.structure.dominators(&self.body)
    }

    pub fn loops(&self) -> &Loops {
        self.structure.loops(&self.body)
    }

    pub fn frequencies(&self) -> &Frequencies {
        self.structure.frequencies(self.program, &self.body)
    }

    pub fn locals(&self) -> &Locals {
        self.structure.locals.get_or_init(|| Locals::of(self.program, &self.body))
    }

    /// The def-use chains of the private variables.
    pub fn webs(&self) -> &Webs {
        self.structure.webs.get_or_init(|| Webs::of(&self.body, self.cfg(), self.dominators(), self.locals()))
    }

    pub fn liveness(&self) -> &Liveness {
        self.liveness.get_or_init(|| Liveness::of(&self.body, self.cfg(), self.locals()))
    }

    /// Cheap to ask for again.
    pub fn memory(&self) -> Memory<'_> {
        let View { program, function, ref body, context: Context { facts, .. }, .. } = *self;
        let kept = self
            .with_facts
            .memory
            .get_or_init(|| KeptMemory::of(program, facts, function, body, self.locals()));
        kept.memory(program, facts, function, self.locals())
    }

    pub fn values(&self) -> &Values {
        self.with_facts.values.get_or_init(|| Values::of(self))
    }

    pub fn effects(&self) -> Effects<'_> {
        Effects::of(self, &self.body)
    }

    pub fn is_private(&self, var: VarId) -> bool {
        self.locals().is_private(var)
    }

    /// Whether the function's author declared a variable, rather than a pass or an inlined callee.
    pub fn is_authors_variable(&self, var: VarId) -> bool {
        let written = self.body.vars.get(var).and_then(|var| var.written.as_ref());
        written.is_some_and(|written| {
            self.program.functions[self.function].definition.span.contains(written.name)
        })
    }

    /// Whether a place is a private variable, or part of one.
    pub fn is_private_place(&self, place: InstId) -> bool {
        self.body.as_var(self.body.base_place(place)).is_some_and(|var| self.is_private(var))
    }

    /// The variable that a place of this or a later version is, if the def-use chains tell all about its value.
    pub fn private_scalar(&self, body: &Body, place: InstId) -> Option<VarId> {
        body.as_var(place).filter(|&var| self.is_private(var) && body[var].ty.is_scalar())
    }

    pub fn is_live(&self, var: VarId, at: Point) -> bool {
        self.liveness().is_live(self.cfg(), var, at)
    }

    /// Where an instruction runs, if it can.
    pub fn point(&self, inst: InstId) -> Option<Point> {
        self.cfg().inst_at[inst].filter(|point| self.dominators().is_reachable(point.block))
    }

    /// The reachable instructions, each after those that dominate it.
    pub fn insts(&self) -> impl Iterator<Item = InstId> + '_ {
        let cfg = self.cfg();
        self.dominators().reverse_postorder().iter().flat_map(|&block| cfg.blocks[block].insts())
    }

    fn calls_by_callee(&self) -> &[(Option<GlobalId>, InstId)] {
        self.structure.calls.get_or_init(|| {
            let calls = self.body.insts_in(self.body.root).filter(|&inst| is_call(&self.body[inst].op));
            let mut calls: Vec<_> = calls.map(|call| (self.body.direct_callee(call), call)).collect();
            calls.sort_by_key(|call| call.0);
            calls
        })
    }

    /// Every `Call` and `Intrinsic`, reachable or not.
    pub fn calls(&self) -> impl Iterator<Item = InstId> + '_ {
        self.calls_by_callee().iter().map(|call| call.1)
    }

    /// Those that name a function, in source order.
    pub fn calls_to(&self, callee: GlobalId) -> impl Iterator<Item = InstId> + '_ {
        let calls = self.calls_by_callee();
        let first = calls.partition_point(|call| call.0 < Some(callee));
        calls[first..].iter().take_while(move |call| call.0 == Some(callee)).map(|call| call.1)
    }

    /// False for the ends of an edge that closes a cycle.
    pub fn comes_before(&self, first: BlockId, second: BlockId) -> bool {
        let in_order =
            || self.dominators().reverse_postorder().iter().copied().zip(0..).collect::<SecondaryMap<_, _>>();
        let ranks = self.structure.ranks.get_or_init(in_order);
        ranks[first] < ranks[second]
    }

    /// How much a block's costs count: by how often it runs or, when the goal is size, once.
    pub fn weight_of_block(&self, block: BlockId) -> f64 {
        let runs = self.frequencies().of_block(block);
        if self.context.goal == Goal::Size { runs.ceil().min(1.0) } else { runs }
    }

    pub fn weight(&self, inst: InstId) -> f64 {
        self.cfg().inst_at[inst].map_or(0.0, |at| self.weight_of_block(at.block))
    }

    pub fn weight_before(&self, stmt: StmtId) -> f64 {
        self.weight_of_block(self.cfg().before[stmt].block)
    }

    pub fn price(&self, inst: InstId) -> f64 {
        self.costs().of(self.program, &self.body, inst).into()
    }

    /// The price of reading or writing a new local. Where loops take turns at the registers, it will often get one.
    pub fn price_of_temporary(&self) -> f64 {
        f64::from(self.costs().of_temporary()) * if self.costs().registers.are_reused() { 0.6 } else { 1.0 }
    }

    /// Whether statements may be put beside this one.
    pub fn has_room_beside(&self, stmt: StmtId) -> bool {
        self.tree().block_of(&self.body, stmt).is_some() && self.program.may_edit(&self.body, stmt)
    }

    /// Whether a place is what a store or update writes.
    pub fn is_written(&self, place: InstId) -> bool {
        self.tree().user(place).is_some_and(|user| self.body[user].op.written_place() == Some(place))
    }

    /// Whether a value may be put in a variable and read back in its place. A part of a floating-point expression
    /// may not: that would round it, and keep it from being contracted.
    pub fn is_whole_value(&self, inst: InstId) -> bool {
        let (_, body, tree) = self.parts();
        let is_stored =
            |user: InstId| matches!(body[user].op, Op::Store(..) | Op::Declare { .. } | Op::Call { .. });
        let is_exact = !body[inst].ty.is_float() || matches!(body[inst].op, Op::Load(_));
        body[inst].ty.is_scalar() && (is_exact || tree.user(inst).is_some_and(is_stored))
    }

    /// Whether two expressions are the same in every configuration.
    pub fn same(&self, left: InstId, right: InstId) -> bool {
        left == right || always_same(self.program, &self.body, left, right)
    }

    /// Sorts expressions into groups of equal ones, in the order of their first members.
    pub fn group(&self, insts: impl IntoIterator<Item = InstId>) -> Vec<Vec<InstId>> {
        let mut groups: Vec<Vec<InstId>> = Vec::new();
        let mut buckets: FxHashMap<u64, Vec<usize>> = FxHashMap::default();
        for inst in insts {
            let bucket = buckets.entry(fingerprint(&self.body, inst)).or_default();
            match bucket.iter().find(|&&group| self.same(groups[group][0], inst)) {
                Some(&group) => groups[group].push(inst),
                None => {
                    bucket.push(groups.len());
                    groups.push(vec![inst]);
                }
            }
        }
        groups
    }
}
