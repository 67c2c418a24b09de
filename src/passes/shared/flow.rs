//! The analyses that the scalar passes need together, and searches along the flow graph for accesses to memory.
//!
//! Private variables have their use-definition webs. For anything else, a pass asks what happens on the paths into or
//! out of one instruction. A search gives up after a fixed number of steps, which keeps the work linear.

use crate::analysis::{Dominators, Memory, Region, Webs};
use crate::ir::{BlockId, Body, Cfg, Editor, InstId, Op, Point, Tree, VarId};
use crate::passes::Context;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

const LONGEST_SEARCH: usize = 500;

pub struct Flow<'a> {
    pub cfg: Cfg,
    pub dominators: Dominators,
    pub memory: Memory<'a>,
    pub webs: Webs,
    /// Each block's calls, writes, and reads of memory, with their indices.
    events: SecondaryMap<BlockId, Vec<(u32, InstId)>>,
    /// Each block's place in reverse postorder. Every cycle has an edge along which it does not grow.
    rank: SecondaryMap<BlockId, usize>,
}

/// What a search makes of one instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    /// This path ends well.
    Found,
    Fail,
}

impl<'a> Flow<'a> {
    pub fn of(editor: &Editor<'a, '_>, context: Context<'a>) -> Flow<'a> {
        let body = &*editor.body;
        let cfg = Cfg::of(body);
        let dominators = Dominators::of(&cfg);
        let memory = Memory::of(editor.program, context.facts, editor.function, body);
        let webs = Webs::of(body, &cfg, &dominators, &memory.locals);
        let (events, rank) = (SecondaryMap::new(), SecondaryMap::new());
        let mut flow = Flow { cfg, dominators, memory, webs, events, rank };
        for (rank, &block) in flow.dominators.reverse_postorder().iter().enumerate() {
            flow.rank[block] = rank;
            let is_event = |&inst: &InstId| match body[inst].op {
                Op::Load(place) => flow.private_scalar(body, place).is_none(),
                ref op => may_act(op) || *op == Op::DroppedText,
            };
            let events = flow.cfg.blocks[block].insts().filter(is_event);
            let events = events.filter_map(|inst| Some((flow.cfg.inst_at[inst]?.index, inst))).collect();
            flow.events[block] = events;
        }
        flow
    }

    /// The variable that a place is, if the webs tell all about its value.
    pub fn private_scalar(&self, body: &Body, place: InstId) -> Option<VarId> {
        body.as_var(place).filter(|&var| self.memory.is_private(var) && body[var].ty.is_scalar())
    }

    /// Where an instruction runs, if it can.
    pub fn point(&self, inst: InstId) -> Option<Point> {
        self.cfg.inst_at[inst].filter(|point| self.dominators.is_reachable(point.block))
    }

    /// The reachable instructions, each after those that dominate it.
    pub fn insts(&self) -> impl Iterator<Item = InstId> + '_ {
        self.dominators.reverse_postorder().iter().flat_map(|&block| self.cfg.blocks[block].insts())
    }

    /// Whether every path to a point has an instruction that `judge` finds, with none that it fails after it.
    pub fn search_back(&self, from: Point, mut judge: impl FnMut(InstId) -> Verdict) -> bool {
        let (mut pending, mut seen, mut steps) = (vec![from], FxHashSet::default(), 0);
        while let Some(Point { block, index }) = pending.pop() {
            let events = &self.events[block];
            let earlier = events[..events.partition_point(|event| event.0 < index)].iter().rev();
            match first_verdict(earlier, &mut steps, &mut judge) {
                Verdict::Found => continue,
                Verdict::Pass if block != self.cfg.entry => {}
                _ => return false,
            }
            let predecessors = &self.cfg.blocks[block].predecessors;
            steps += predecessors.len();
            if steps > LONGEST_SEARCH {
                return false;
            }
            let new =
                predecessors.iter().filter(|&&from| self.dominators.is_reachable(from) && seen.insert(from));
            pending.extend(new.map(|&block| Point { block, index: u32::MAX }));
        }
        true
    }

    /// Whether every path from a point comes to an instruction that `judge` finds before one that it fails.
    /// With `until_return`, a path may also return or go round a loop.
    pub fn search_on(
        &self,
        from: Point,
        until_return: bool,
        mut judge: impl FnMut(InstId) -> Verdict,
    ) -> bool {
        let (mut pending, mut seen, mut steps) = (vec![from], FxHashSet::default(), 0);
        while let Some(Point { block, index }) = pending.pop() {
            let events = &self.events[block];
            let later = events[events.partition_point(|event| event.0 < index)..].iter();
            match first_verdict(later, &mut steps, &mut judge) {
                Verdict::Found => continue,
                Verdict::Pass => {}
                Verdict::Fail => return false,
            }
            let successors = &self.cfg.blocks[block].successors;
            let is_beyond = |&next: &BlockId| next == self.cfg.exit || !self.comes_before(block, next);
            steps += successors.len();
            if steps > LONGEST_SEARCH || (!until_return && successors.iter().any(is_beyond)) {
                return false;
            }
            pending.extend(
                successors.iter().filter(|&&next| seen.insert(next)).map(|&block| Point { block, index: 0 }),
            );
        }
        true
    }

    /// False for the ends of an edge that closes a cycle.
    pub fn comes_before(&self, first: BlockId, second: BlockId) -> bool {
        self.rank[first] < self.rank[second]
    }

    /// Whether a place reads the same at `to` as just after `since`, a write that dominates it.
    pub fn is_unchanged(&self, body: &Body, place: InstId, since: InstId, to: Point) -> bool {
        let Some(from) = self.point(since) else { return false };
        if let Some(var) = body.as_var(body.base_place(place)).filter(|&var| self.memory.is_private(var)) {
            return self.webs.at(var, from) == self.webs.at(var, to);
        }
        let region = self.memory.region(body, place);
        !self.memory.may_write(body, since, &region)
            && self.search_back(to, |event| match event {
                _ if event == since => Verdict::Found,
                _ if self.memory.may_write(body, event, &region) => Verdict::Fail,
                _ => Verdict::Pass,
            })
    }

    /// Whether a compiler may put a write to a region on either side of an instruction.
    pub fn is_disturbed(&self, body: &Body, tree: &Tree, inst: InstId, region: &Region) -> bool {
        any_unsequenced(body, tree, inst, |other| self.memory.may_write(body, other, region))
    }
}

/// Whether an operator can write by itself.
pub fn may_act(op: &Op) -> bool {
    matches!(
        op,
        Op::Literal(_)
            | Op::Store(..)
            | Op::Update { .. }
            | Op::Declare { .. }
            | Op::Call { .. }
            | Op::Intrinsic { .. }
    )
}

/// Whether `test` holds for an instruction that C does not order with this one. Also true in a huge expression.
pub fn any_unsequenced(body: &Body, tree: &Tree, inst: InstId, test: impl Fn(InstId) -> bool) -> bool {
    let is_wide = |user: InstId| matches!(&body[user].op, Op::Aggregate { values, .. } if values.len() > LONGEST_SEARCH);
    let users = std::iter::successors(tree.user(inst), |&user| tree.user(user));
    if users.enumerate().any(|(depth, user)| depth > LONGEST_SEARCH / 4 || is_wide(user)) {
        return true;
    }
    let others = tree.unsequenced_with(body, inst).into_iter().flat_map(|other| body.insts_in(other));
    others.enumerate().any(|(count, other)| count > LONGEST_SEARCH || test(other))
}

fn first_verdict<'e>(
    events: impl Iterator<Item = &'e (u32, InstId)>,
    steps: &mut usize,
    judge: &mut impl FnMut(InstId) -> Verdict,
) -> Verdict {
    let mut verdicts = events.map(|&(_, inst)| {
        *steps += 1;
        if *steps > LONGEST_SEARCH { Verdict::Fail } else { judge(inst) }
    });
    verdicts.find(|&verdict| verdict != Verdict::Pass).unwrap_or(Verdict::Pass)
}
