//! The definitions of the integer variables, split wherever a test tells more about one: extended SSA form.

use super::interval::{Range, has_range, hull};
use crate::analysis::{DefId, DefKind, View};
use crate::ir::{BinaryOp, BlockId, Body, Exit, InstId, Op, StmtId, StmtKind, UpdateForm};
use crate::ir::{accessed_place, mirrored, opposite};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// Grows along every edge that closes no cycle.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct NodeId(u32);
entity_impl!(NodeId, "node");

/// A definition, as it is made or as it is behind a test.
pub(super) struct Node {
    pub def: DefId,
    pub guard: Option<Guard>,
}

pub(super) struct Guard {
    /// What is tested. That is the old value where `subject` is `n--`.
    pub before: NodeId,
    /// The `Load`, `Store` or `Update` of the variable.
    pub subject: InstId,
    /// `subject` with the conversions around it.
    pub operand: InstId,
    pub test: Test,
}

#[derive(Clone, Copy)]
pub(super) enum Test {
    /// With a limit, or else with zero.
    Compare(BinaryOp, Option<InstId>),
    Cases(Range),
}

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: PrimaryMap<NodeId, Node>,
    /// The first few guards on each node.
    pub guards: SecondaryMap<NodeId, SmallVec<[NodeId; 4]>>,
    on_edge: FxHashMap<(BlockId, BlockId), SmallVec<[NodeId; 2]>>,
    /// When a walk of the dominator tree enters each block, and from when on each node stands for its definition.
    entered: SecondaryMap<BlockId, u32>,
    timelines: SecondaryMap<DefId, SmallVec<[(u32, NodeId); 2]>>,
}

impl Graph {
    pub fn of(view: &View) -> Graph {
        enum Visit {
            Enter(BlockId),
            Leave(SmallVec<[NodeId; 2]>),
        }
        let (cfg, webs, doubts) = (view.cfg(), view.webs(), Doubts::of(view));
        let is_tracked = |def: &DefId| has_range(view.program, &view.body[webs.defs[*def].var].ty);
        let mut at_start: SecondaryMap<BlockId, Vec<DefId>> = SecondaryMap::new();
        for def in webs.defs.keys().filter(is_tracked) {
            match webs.defs[def].kind {
                DefKind::Merge { block, .. } => at_start[block].push(def),
                DefKind::Argument | DefKind::Unset => at_start[cfg.entry].push(def),
                _ => {}
            }
        }
        let (mut graph, mut time, mut pending) = (Graph::default(), 0, vec![Visit::Enter(cfg.entry)]);
        while let Some(visit) = pending.pop() {
            time += 1;
            let block = match visit {
                Visit::Enter(block) => block,
                Visit::Leave(hidden) => {
                    hidden.into_iter().for_each(|node| graph.put_in_force(node, time));
                    continue;
                }
            };
            graph.entered[block] = time;
            let from = view.dominators().parent(block).filter(|_| doubts.has_one_way_in(view, block));
            let guards = from.and_then(|from| graph.on_edge.get(&(from, block))).cloned().unwrap_or_default();
            let hidden = guards.iter().filter_map(|&guard| graph.at(graph.nodes[guard].def, block)).collect();
            guards.into_iter().for_each(|guard| graph.put_in_force(guard, time));
            pending.push(Visit::Leave(hidden));
            pending.extend(view.dominators().children(block).iter().rev().map(|&child| Visit::Enter(child)));

            let made = cfg.blocks[block].insts().filter_map(|inst| webs.made_by(inst));
            let made = made.filter(|def| is_tracked(def) && webs.defs[*def].kind != DefKind::Unset);
            for def in at_start[block].iter().copied().chain(made) {
                let node = graph.nodes.push(Node { def, guard: None });
                graph.put_in_force(node, time);
            }
            for (to, operand, test) in doubts.tests(view, block) {
                graph.add_guard(view, (block, to), operand, test);
            }
        }
        graph
    }

    /// The node that stands for a definition in a block that it reaches.
    pub fn at(&self, def: DefId, block: BlockId) -> Option<NodeId> {
        let timeline = &self.timelines[def];
        let count = timeline.partition_point(|entry| entry.0 <= self.entered[block]);
        timeline[..count].last().map(|entry| entry.1)
    }

    /// The same on the way from one block to another.
    pub fn between(&self, def: DefId, from: BlockId, to: BlockId) -> Option<NodeId> {
        let mut guards = self.on_edge.get(&(from, to)).into_iter().flatten().copied();
        guards.find(|&guard| self.nodes[guard].def == def).or_else(|| self.at(def, from))
    }

    fn put_in_force(&mut self, node: NodeId, time: u32) {
        self.timelines[self.nodes[node].def].push((time, node));
    }

    fn add_guard(
        &mut self,
        view: &View,
        edge: (BlockId, BlockId),
        operand: InstId,
        test: Test,
    ) -> Option<()> {
        let (body, webs) = (&*view.body, view.webs());
        let subject = body.without_conversions(operand);
        body.as_var(accessed_place(&body[subject].op)?)?;
        let def = webs.made_by(subject).or(webs.read_by(subject))?;
        let before = self.at(if is_postfix(body, subject) { webs.read_by(subject)? } else { def }, edge.0)?;
        let node = self.nodes.push(Node { def, guard: Some(Guard { before, subject, operand, test }) });
        if self.guards[before].len() < self.guards[before].inline_size() {
            self.guards[before].push(node);
        }
        self.on_edge.entry(edge).or_default().push(node);
        Some(())
    }
}

pub(super) fn is_postfix(body: &Body, inst: InstId) -> bool {
    matches!(body[inst].op, Op::Update { form: UpdateForm::Postfix, .. })
}

/// The tests that prove less than the flow graph suggests.
#[derive(Default)]
struct Doubts {
    /// Another configuration may give these `case` labels other values.
    symbolic_cases: FxHashSet<BlockId>,
    /// What follows a statement expression in the flow graph may run before it.
    in_statement_expression: FxHashSet<InstId>,
    /// The `case` labels that only an empty one before them falls into, with the values of all of that row.
    rows: FxHashMap<BlockId, Range>,
}

impl Doubts {
    fn of(view: &View) -> Doubts {
        let (body, cfg, mut doubts) = (&*view.body, view.cfg(), Doubts::default());
        if !view.program.assume.fixed_config {
            let is_symbolic =
                |&stmt: &StmtId| matches!(body[stmt].kind, StmtKind::Case { symbolic: true, .. });
            let labels = body.stmts_in(body.root).filter(is_symbolic);
            doubts.symbolic_cases = labels.map(|stmt| cfg.before[stmt].block).collect();
        }
        for inst in view.insts().filter(|&inst| matches!(body[inst].op, Op::Statements(_))) {
            doubts.in_statement_expression.extend(body.insts_in(inst));
        }
        for (head, block) in cfg.blocks.iter() {
            let Exit::Switch { cases, .. } = &block.exit else { continue };
            for &(low, high, label) in cases.iter().filter(|case| !doubts.symbolic_cases.contains(&case.2)) {
                let is_way_in = |&&from: &&BlockId| from != head && view.dominators().is_reachable(from);
                let row = cfg.blocks[label].predecessors.iter().filter(is_way_in).try_fold(
                    (low, high),
                    |row, from| {
                        let before = &cfg.blocks[*from];
                        let is_bare_label = before.actions.is_empty() && before.predecessors.contains(&head);
                        Some(hull(row, *doubts.rows.get(from).filter(|_| is_bare_label)?))
                    },
                );
                doubts.rows.extend(row.map(|row| (label, row)));
            }
        }
        doubts
    }

    /// Whether what holds on the edge from a block's immediate dominator holds in the block.
    fn has_one_way_in(&self, view: &View, block: BlockId) -> bool {
        let ways = view.cfg().blocks[block].predecessors.iter();
        self.rows.contains_key(&block)
            || ways.filter(|&&from| view.dominators().is_reachable(from)).nth(1).is_none()
    }

    /// For each edge out of a block: where it leads, an operand, and what is true of that operand there.
    fn tests(&self, view: &View, block: BlockId) -> Vec<(BlockId, InstId, Test)> {
        match view.cfg().blocks[block].exit {
            Exit::Branch { condition: tested, .. } | Exit::Switch { value: tested, .. }
                if self.in_statement_expression.contains(&tested) =>
            {
                Vec::new()
            }
            Exit::Branch { condition, then, otherwise } if then != otherwise => {
                let sides = match view.body[condition].op {
                    Op::Binary(op, left, right) if op.is_comparison() => {
                        [Some((left, op, Some(right))), Some((right, mirrored(op), Some(left)))]
                    }
                    _ => [Some((condition, BinaryOp::Ne, None)), None],
                };
                let edges = |(operand, op, limit)| {
                    [(then, op), (otherwise, opposite(op).unwrap_or(op))]
                        .map(|(to, op)| (to, operand, Test::Compare(op, limit)))
                };
                sides.into_iter().flatten().flat_map(edges).collect()
            }
            Exit::Switch { value, ref cases, .. } => (cases.iter())
                .filter_map(|case| Some((case.2, value, Test::Cases(*self.rows.get(&case.2)?))))
                .collect(),
            _ => Vec::new(),
        }
    }
}
