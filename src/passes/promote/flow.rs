//! What instructions do to the parts of one object, and flow problems over sets of those parts.

use super::uses::{Extent, Parts, Touch, Use};
use crate::analysis::{Direction, Problem, Solution, solve};
use crate::passes::prelude::*;
use rustc_hash::FxHashMap;

/// What an instruction, or a whole call, does to an object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Access {
    /// The parts whose value from before may be read.
    pub reads: Parts,
    pub always_reads: Parts,
    pub writes: Parts,
    /// Written in full, if control comes back.
    pub always_writes: Parts,
}

impl Access {
    /// `callee` is what the function that gets the address does with it, if that is known.
    pub fn of(used: &Use, callee: Option<(Access, Parts)>) -> Access {
        let when = |condition: bool| if condition { used.parts } else { 0 };
        let (some, full) = (used.parts, when(used.extent != Extent::Less));
        match (used.touch, callee) {
            (Touch::Read, _) => Access { reads: some, always_reads: full, ..Access::default() },
            (Touch::Write, _) => Access { writes: some, always_writes: full, ..Access::default() },
            (Touch::Update, _) => {
                Access { reads: some, always_reads: full, writes: some, always_writes: full }
            }
            (_, Some((callee, _))) if used.extent == Extent::Object => callee,
            (_, Some((callee, all))) => Access {
                reads: when(callee.reads != 0),
                always_reads: full & when(callee.always_reads == all),
                writes: when(callee.writes != 0),
                always_writes: full & when(callee.always_writes == all),
            },
            // From the address of one member, unknown code can reach the others.
            (_, None) => Access { reads: Parts::MAX, writes: Parts::MAX, ..Access::default() },
        }
    }

    pub fn touches(self) -> Parts {
        self.reads | self.writes
    }

    pub fn conflicts_with(self, other: Access) -> bool {
        self.writes & other.touches() | self.reads & other.writes != 0
    }

    /// The parts that are needed before the access, given those that are needed after it.
    pub fn needed_before(self, after: Parts) -> Parts {
        after & !self.always_writes | self.reads
    }
}

/// The accesses to one object in one body.
#[derive(Clone, Default)]
pub struct Trace {
    pub accesses: FxHashMap<InstId, Access>,
}

impl Trace {
    pub fn add(&mut self, inst: InstId, access: Access) {
        let known = self.accesses.entry(inst).or_default();
        // Two arguments of one call: either may come first.
        let is_second = known.touches() & access.touches() != 0;
        known.reads |= access.reads;
        known.writes |= access.writes;
        known.always_reads = if is_second { 0 } else { known.always_reads | access.always_reads };
        known.always_writes |= access.always_writes;
    }

    /// The flow graph shows one order of unsequenced operands. A write must not hide a read that may come first.
    pub fn allow_for_any_order(&mut self, body: &Body, tree: &Tree) {
        let overtaken = |(&inst, access): (&InstId, &Access)| {
            let rivals = self.unsequenced_with(body, tree, inst);
            let read = rivals.fold(0, |parts, (_, rival)| parts | rival.reads) & access.always_writes;
            (read != 0).then_some((inst, read))
        };
        let writers = self.accesses.iter().filter(|(_, access)| access.always_writes != 0);
        for (inst, parts) in writers.filter_map(overtaken).collect::<Vec<_>>() {
            self.accesses.entry(inst).or_default().reads |= parts;
        }
    }

    /// The accesses that may come before or after an instruction. The read in `x += f()` is one of them.
    pub fn unsequenced_with<'a>(
        &'a self,
        body: &'a Body,
        tree: &'a Tree,
        inst: InstId,
    ) -> impl Iterator<Item = (InstId, Access)> + 'a {
        let beside = tree.unsequenced_with(body, inst).into_iter().flat_map(|other| body.insts_in(other));
        let above = std::iter::successors(tree.user(inst), |&inst| tree.user(inst));
        let updates = above.filter(|&user| matches!(body[user].op, Op::Update { .. }));
        beside.chain(updates).filter_map(|other| Some((other, *self.accesses.get(&other)?)))
    }

    pub fn at(&self, inst: InstId) -> Access {
        self.accesses.get(&inst).copied().unwrap_or_default()
    }

    /// An access by name that may come before or after a call, where the order matters.
    pub fn race(&self, body: &Body, tree: &Tree, call: InstId) -> Option<InstId> {
        let by_call = self.at(call);
        let conflicts =
            |(inst, own): &(InstId, Access)| !is_call(&body[*inst].op) && own.conflicts_with(by_call);
        self.unsequenced_with(body, tree, call).find(conflicts).map(|(inst, _)| inst)
    }
}

/// A flow problem over a few sets of parts, each of which holds what is true on some path.
pub struct Masks<'a, const N: usize, F> {
    direction: Direction,
    boundary: [Parts; N],
    transfer: F,
    /// Edges that control does not take.
    cut: &'a [(BlockId, BlockId)],
}

impl<'a, const N: usize, F: Fn(&mut [Parts; N], InstId)> Masks<'a, N, F> {
    pub fn new(direction: Direction, boundary: [Parts; N], transfer: F) -> Self {
        Masks { direction, boundary, transfer, cut: &[] }
    }

    pub fn without_edges(self, cut: &'a [(BlockId, BlockId)]) -> Self {
        Masks { cut, ..self }
    }

    /// Shows each reachable instruction the state that flows into it.
    pub fn visit(&self, cfg: &Cfg, mut visit: impl FnMut(InstId, &[Parts; N])) -> Solution<[Parts; N]> {
        let solution = solve(cfg, self);
        for block in cfg.order.iter().copied().filter(|&block| solution.reached[block]) {
            solution.replay(cfg, self, block, &mut visit);
        }
        solution
    }
}

impl<const N: usize, F: Fn(&mut [Parts; N], InstId)> Problem for Masks<'_, N, F> {
    type State = [Parts; N];

    fn direction(&self) -> Direction {
        self.direction
    }

    fn boundary(&self) -> [Parts; N] {
        self.boundary
    }

    fn neutral(&self) -> [Parts; N] {
        [0; N]
    }

    fn join(&self, state: &mut [Parts; N], other: &[Parts; N]) -> bool {
        let before = *state;
        state.iter_mut().zip(other).for_each(|(parts, more)| *parts |= more);
        *state != before
    }

    fn transfer(&self, state: &mut [Parts; N], inst: InstId) {
        (self.transfer)(state, inst);
    }

    fn along_edge(&self, _state: &[Parts; N], from: BlockId, to: BlockId) -> Option<[Parts; N]> {
        self.cut.contains(&(from, to)).then_some([0; N])
    }
}
