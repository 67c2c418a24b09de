//! Finds a range for each node: upwards from nothing with widening, then downwards again.

use super::expression::Evaluator;
use super::graph::{Graph, NodeId, Test, is_postfix};
use super::interval::{Range, converted, hull, intersection, possible_values};
use crate::analysis::{DefKind, View};
use crate::ir::{BlockId, InstId, Type};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use std::cell::RefCell;
use std::collections::BTreeSet;

/// How often a loop's variable may widen to a threshold, before it takes all the values of its type.
const MOST_WIDENINGS: u8 = 8;
/// How often the average node may be computed. Beyond that the search ends, and nothing is known.
const MOST_VISITS: usize = 32;
const MANY_INPUTS: usize = 8;
const NARROWING_ROUNDS: usize = 2;
/// A threshold that leaves room for some arithmetic in any `int`, as `i = (i + 1) % 10` needs.
const MODEST: i128 = 1 << 14;

pub(in crate::analysis) struct SolvedRanges {
    pub(super) graph: Graph,
    /// `None` where no value arrives.
    ranges: SecondaryMap<NodeId, Option<Range>>,
}

impl SolvedRanges {
    pub(super) fn of(view: &View) -> SolvedRanges {
        let mut solution = SolvedRanges { graph: Graph::of(view), ranges: SecondaryMap::new() };
        if !solution.ascend(view) {
            solution.graph = Graph::default();
        }
        for node in (0..NARROWING_ROUNDS).flat_map(|_| solution.graph.nodes.keys()) {
            let both = solution.compute(view, node, &|node| solution.ranges[node]).zip(solution.ranges[node]);
            solution.ranges[node] = both.and_then(|(new, old)| intersection(new, old));
        }
        solution
    }

    pub(super) fn range(&self, node: NodeId) -> Option<Range> {
        self.ranges[node]
    }

    /// What a `Load` or `Update` reads from a place of type `ty`.
    pub(super) fn read(
        &self,
        view: &View,
        inst: InstId,
        ty: &Type,
        range_of: &dyn Fn(NodeId) -> Option<Range>,
    ) -> Option<Range> {
        let node = || self.graph.at(view.webs().read_by(inst)?, view.cfg().inst_at[inst]?.block);
        node().map_or(Some(possible_values(view.program, ty)), range_of)
    }

    /// False if that takes too long.
    fn ascend(&mut self, view: &View) -> bool {
        let mut pending: BTreeSet<(bool, NodeId)> =
            self.graph.nodes.keys().map(|node| (false, node)).collect();
        let mut users: SecondaryMap<NodeId, Vec<(bool, NodeId)>> = SecondaryMap::new();
        let mut uses = FxHashSet::default();
        let mut widenings: SecondaryMap<NodeId, u8> = SecondaryMap::new();
        let mut effort = MOST_VISITS * (pending.len() + view.cfg().blocks.len());
        let inputs = RefCell::new(Vec::new());
        while let Some((_, node)) = pending.pop_first() {
            let found = self.compute(view, node, &|input| {
                inputs.borrow_mut().push(input);
                self.ranges[input]
            });
            let Some(left) = effort.checked_sub(1 + inputs.borrow().len() / 4) else { return false };
            effort = left;
            let (mut closes_cycle, is_wide) = (false, inputs.borrow().len() > MANY_INPUTS);
            for input in inputs.borrow_mut().drain(..) {
                closes_cycle |= input >= node;
                if uses.insert((input, node)) {
                    // The head of a loop with many ways back waits for them all, or it would be computed for each.
                    users[input].push((is_wide && input >= node, node));
                }
            }
            let old = self.ranges[node];
            let Some(mut new) = found.map(|found| hull(found, old.unwrap_or(found))) else { continue };
            if old == Some(new) {
                continue;
            }
            if let Some(old) = old.filter(|_| closes_cycle) {
                widenings[node] = widenings[node].saturating_add(1);
                new = self.widened(view, node, old, new, widenings[node] <= MOST_WIDENINGS);
            }
            self.ranges[node] = Some(new);
            pending.extend(&users[node]);
        }
        true
    }

    fn widened(&self, view: &View, node: NodeId, old: Range, new: Range, gently: bool) -> Range {
        let var = view.webs().defs[self.graph.nodes[node].def].var;
        let all = hull(possible_values(view.program, &view.body[var].ty), new);
        let thresholds = if gently { self.thresholds(view, node) } else { Vec::new() };
        let within =
            |range: Range| thresholds.iter().copied().filter(move |at| (range.0..=range.1).contains(at));
        (
            if new.0 < old.0 { within((all.0, new.0)).max().unwrap_or(all.0) } else { new.0 },
            if new.1 > old.1 { within((new.1, all.1)).min().unwrap_or(all.1) } else { new.1 },
        )
    }

    /// Where a loop's variable is likely to stop: around the limits of the tests at the loop's top and bottom.
    fn thresholds(&self, view: &View, node: NodeId) -> Vec<i128> {
        let read = |inst, ty: &Type| self.read(view, inst, ty, &|node| self.ranges[node]);
        let evaluator = Evaluator { program: view.program, body: &view.body, read: &read };
        let limit = |node: NodeId| match self.graph.nodes[node].guard.as_ref()?.test {
            Test::Compare(_, Some(limit)) => evaluator.range(limit),
            Test::Compare(_, None) => Some((0, 0)),
            Test::Cases(_) => None,
        };
        let at_bottom = self.merged(view, node).flatten().filter(|&input| input > node).take(4);
        let limits = self.graph.guards[node].iter().copied().chain(at_bottom).filter_map(limit);
        let near = limits.flat_map(|(least, greatest)| [least, least + 1, greatest - 1, greatest]);
        near.chain([-MODEST, 0, MODEST]).collect()
    }

    /// The inputs of a merge.
    fn merged(&self, view: &View, node: NodeId) -> impl Iterator<Item = Option<NodeId>> {
        let (block, inputs) = match &view.webs().defs[self.graph.nodes[node].def].kind {
            DefKind::Merge { block, inputs } => (*block, &inputs[..]),
            _ => (BlockId::default(), &[][..]),
        };
        inputs.iter().map(move |&(from, def)| self.graph.between(def, from, block))
    }

    fn compute(
        &self,
        view: &View,
        node: NodeId,
        range_of: &dyn Fn(NodeId) -> Option<Range>,
    ) -> Option<Range> {
        let (program, body) = (view.program, &*view.body);
        let read = |inst, ty: &Type| self.read(view, inst, ty, range_of);
        let evaluator = Evaluator { program, body, read: &read };
        if let Some(guard) = &self.graph.nodes[node].guard {
            let subject = (guard.subject, range_of(guard.before)?);
            let range = match guard.test {
                Test::Compare(op, limit) => evaluator.narrowed(subject, guard.operand, op, limit)?,
                Test::Cases(cases) => evaluator.selected(subject, guard.operand, cases)?,
            };
            return if is_postfix(body, guard.subject) {
                evaluator.updated(guard.subject, range, 0)
            } else {
                Some(range)
            };
        }
        let def = &view.webs().defs[self.graph.nodes[node].def];
        let ty = &body[def.var].ty;
        let any = Some(possible_values(program, ty));
        match def.kind {
            DefKind::Argument | DefKind::Unset => any,
            DefKind::Assign { value, .. } => Some(converted(program, evaluator.range(value)?, ty)),
            DefKind::Modify { inst, .. } => evaluator.updated(inst, read(inst, ty)?, 0),
            DefKind::Merge { .. } => {
                self.merged(view, node).filter_map(|input| input.map_or(any, range_of)).reduce(hull)
            }
        }
    }
}
