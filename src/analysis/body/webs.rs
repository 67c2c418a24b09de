//! Reaching definitions as a web of uses and definitions: SSA form, kept beside the IR instead of in it.
//!
//! Every read of a private variable has exactly one [`Def`]. Where several meet, a `Merge` stands for them, placed at
//! the iterated dominance frontier of the assignments. Each variable keeps a timeline of its definitions along a walk
//! of the dominator tree, so the one in force at any point is a binary search away.

use super::{Dominators, Locals, var_access};
use crate::ir::{BlockId, Body, Cfg, InstId, Op, Point, VarId};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DefId(u32);
entity_impl!(DefId, "def");

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DefKind {
    /// A parameter's value on entry.
    Argument,
    /// No value: a declaration without an initializer, or one that has not run.
    Unset,
    /// `inst`, a `Store` or `Declare`, gives the whole variable this value.
    Assign { inst: InstId, value: InstId },
    /// `inst` changes the previous value: it is an `Update`, or a `Store` to a member or element.
    Modify { inst: InstId, previous: DefId },
    /// One input for each reachable predecessor of the block.
    Merge { block: BlockId, inputs: Vec<(BlockId, DefId)> },
}

#[derive(Clone, Debug)]
pub struct Def {
    pub var: VarId,
    pub kind: DefKind,
    /// The `Load`s and `Update`s that read this definition directly.
    pub reads: Vec<InstId>,
    /// The `Merge`s and `Modify`s that take it as an input.
    pub feeds: Vec<DefId>,
    /// On some path the variable, or a part of it, has no value here.
    pub maybe_unset: bool,
}

/// Covers the reachable accesses to private variables.
#[derive(Default)]
pub struct Webs {
    pub defs: PrimaryMap<DefId, Def>,
    read_by: SecondaryMap<InstId, Option<DefId>>,
    made_by: SecondaryMap<InstId, Option<DefId>>,
    /// The time at which the walk enters each block; each action takes one tick.
    start: SecondaryMap<BlockId, Option<u32>>,
    timelines: SecondaryMap<VarId, Vec<(u32, DefId)>>,
}

impl Webs {
    pub fn of(body: &Body, cfg: &Cfg, dominators: &Dominators, locals: &Locals) -> Webs {
        Webs::of_vars(body, cfg, dominators, &|var| locals.is_private(var))
    }

    /// For a chosen set of variables. Only accesses by name are seen.
    pub fn of_vars(body: &Body, cfg: &Cfg, dominators: &Dominators, tracked: &dyn Fn(VarId) -> bool) -> Webs {
        let mut webs = Webs::default();
        webs.read_by.resize(body.insts.len());
        webs.made_by.resize(body.insts.len());
        webs.start.resize(cfg.blocks.len());
        webs.timelines.resize(body.vars.len());
        for var in body.vars.keys().filter(|&var| tracked(var)) {
            let kind = if body.params.contains(&var) { DefKind::Argument } else { DefKind::Unset };
            let def = webs.add(var, kind);
            webs.timelines[var].push((0, def));
        }
        let merges = webs.place_merges(body, cfg, dominators);
        webs.walk(body, cfg, dominators, &merges);
        for (block, merges) in merges.iter() {
            merges.iter().for_each(|&merge| webs.connect(cfg, block, merge));
        }
        let mut unset: Vec<DefId> =
            webs.defs.keys().filter(|&def| webs.defs[def].kind == DefKind::Unset).collect();
        while let Some(def) = unset.pop() {
            if !std::mem::replace(&mut webs.defs[def].maybe_unset, true) {
                unset.extend(&webs.defs[def].feeds);
            }
        }
        webs
    }

    /// The definition that a `Load` or `Update` reads.
    pub fn read_by(&self, inst: InstId) -> Option<DefId> {
        self.read_by[inst]
    }

    /// The definition that a `Store`, `Update` or `Declare` makes.
    pub fn made_by(&self, inst: InstId) -> Option<DefId> {
        self.made_by[inst]
    }

    /// The definition in force at a point in the variable's scope. If one point dominates another and both give the
    /// same answer, the variable has not changed since control last passed the first.
    pub fn at(&self, var: VarId, point: Point) -> Option<DefId> {
        let time = self.start[point.block]? + point.index;
        let timeline = &self.timelines[var];
        timeline[..timeline.partition_point(|entry| entry.0 <= time)].last().map(|entry| entry.1)
    }

    /// Whether a variable has a value on every path to a point.
    pub fn is_set(&self, var: VarId, point: Point) -> bool {
        self.at(var, point).is_some_and(|def| !self.defs[def].maybe_unset)
    }

    /// The definitions behind one, looking through merges: the classic reaching definitions. Lazy, since all of them
    /// for every read would be quadratic.
    pub fn sources(&self, def: DefId) -> impl Iterator<Item = DefId> + '_ {
        let mut seen = FxHashSet::from_iter([def]);
        let mut pending = vec![def];
        std::iter::from_fn(move || {
            loop {
                let def = pending.pop()?;
                let DefKind::Merge { inputs, .. } = &self.defs[def].kind else { return Some(def) };
                pending.extend(inputs.iter().map(|input| input.1).filter(|&input| seen.insert(input)));
            }
        })
    }

    /// For each definition, whether its value can get to a read for which `counts` holds.
    pub fn needed(&self, counts: impl Fn(InstId) -> bool) -> SecondaryMap<DefId, bool> {
        let mut needed = SecondaryMap::new();
        let is_read = |def: &DefId| self.defs[*def].reads.iter().any(|&read| counts(read));
        let mut pending: Vec<DefId> = self.defs.keys().filter(is_read).collect();
        while let Some(def) = pending.pop() {
            match &self.defs[def].kind {
                _ if std::mem::replace(&mut needed[def], true) => {}
                DefKind::Merge { inputs, .. } => pending.extend(inputs.iter().map(|input| input.1)),
                DefKind::Modify { previous, .. } => pending.push(*previous),
                _ => {}
            }
        }
        needed
    }

    fn add(&mut self, var: VarId, kind: DefKind) -> DefId {
        self.defs.push(Def { var, kind, reads: Vec::new(), feeds: Vec::new(), maybe_unset: false })
    }

    fn current(&self, var: VarId) -> Option<DefId> {
        self.timelines[var].last().map(|entry| entry.1)
    }

    fn place_merges(
        &mut self,
        body: &Body,
        cfg: &Cfg,
        dominators: &Dominators,
    ) -> SecondaryMap<BlockId, Vec<DefId>> {
        let mut written_in: SecondaryMap<VarId, Vec<BlockId>> = SecondaryMap::new();
        // The block that declares a variable, if no jump gets past it. Nothing merges outside what it dominates.
        let mut home: SecondaryMap<VarId, Option<BlockId>> = SecondaryMap::new();
        let mut seen: SecondaryMap<VarId, bool> = SecondaryMap::new();
        for &block in dominators.reverse_postorder() {
            for inst in cfg.blocks[block].insts() {
                let Some(access) = var_access(body, inst) else { continue };
                let is_first = !std::mem::replace(&mut seen[access.var], true);
                home[access.var] = match body[inst].op {
                    Op::Declare { .. } if is_first => Some(block),
                    _ => home[access.var].filter(|&home| dominators.dominates(home, block)),
                };
                if access.writes && self.current(access.var).is_some() {
                    written_in[access.var].push(block);
                }
            }
        }
        let frontiers = dominators.frontiers(cfg);
        let mut merges: SecondaryMap<BlockId, Vec<DefId>> = SecondaryMap::new();
        for (var, pending) in written_in.iter_mut() {
            pending.dedup();
            while let Some(block) = pending.pop() {
                for &join in &frontiers[block] {
                    let in_scope =
                        home[var].is_none_or(|home| home != join && dominators.dominates(home, join));
                    let is_placed = merges[join].last().is_some_and(|&merge| self.defs[merge].var == var);
                    if in_scope && !is_placed && join != cfg.exit {
                        merges[join].push(self.add(var, DefKind::Merge { block: join, inputs: Vec::new() }));
                        pending.push(join);
                    }
                }
            }
        }
        merges
    }

    fn walk(
        &mut self,
        body: &Body,
        cfg: &Cfg,
        dominators: &Dominators,
        merges: &SecondaryMap<BlockId, Vec<DefId>>,
    ) {
        enum Visit {
            Enter(BlockId),
            /// Brings back the definitions that were hidden since there were this many.
            Leave(usize),
        }
        let mut hidden: Vec<DefId> = Vec::new();
        let mut time = 0;
        let mut pending = vec![Visit::Enter(cfg.entry)];
        while let Some(visit) = pending.pop() {
            let block = match visit {
                Visit::Enter(block) => block,
                Visit::Leave(count) => {
                    hidden
                        .drain(count..)
                        .rev()
                        .for_each(|def| self.timelines[self.defs[def].var].push((time, def)));
                    continue;
                }
            };
            pending.push(Visit::Leave(hidden.len()));
            pending.extend(dominators.children(block).iter().map(|&child| Visit::Enter(child)));
            self.start[block] = Some(time);
            let mut define = |webs: &mut Webs, def: DefId, from: u32| {
                let var = webs.defs[def].var;
                hidden.extend(webs.current(var));
                webs.timelines[var].push((from, def));
            };
            merges[block].iter().for_each(|&merge| define(self, merge, time));
            for inst in cfg.blocks[block].insts() {
                if let (Some(def), Some(at)) = (self.visit(body, inst), cfg.inst_at[inst]) {
                    define(self, def, time + at.index + 1);
                }
            }
            time += cfg.blocks[block].actions.len() as u32 + 1;
        }
    }

    /// Records what an instruction reads, and returns what it defines.
    fn visit(&mut self, body: &Body, inst: InstId) -> Option<DefId> {
        let access = var_access(body, inst)?;
        let previous = self.current(access.var)?;
        if access.reads {
            self.read_by[inst] = Some(previous);
            self.defs[previous].reads.push(inst);
        }
        let kind = match body[inst].op {
            _ if !access.writes => return None,
            Op::Declare { init: None, .. } => DefKind::Unset,
            Op::Declare { init: Some(value), .. } | Op::Store(_, value) if access.whole => {
                DefKind::Assign { inst, value }
            }
            _ => {
                let def = self.defs.next_key();
                self.defs[previous].feeds.push(def);
                DefKind::Modify { inst, previous }
            }
        };
        self.made_by[inst] = Some(self.add(access.var, kind));
        self.made_by[inst]
    }

    fn connect(&mut self, cfg: &Cfg, block: BlockId, merge: DefId) {
        let var = self.defs[merge].var;
        let at_end = |from: BlockId| Point { block: from, index: cfg.blocks[from].actions.len() as u32 };
        let predecessors = cfg.blocks[block].predecessors.iter();
        let inputs: Vec<_> =
            predecessors.filter_map(|&from| Some((from, self.at(var, at_end(from))?))).collect();
        for &(_, input) in &inputs {
            if self.defs[input].feeds.last() != Some(&merge) {
                self.defs[input].feeds.push(merge);
            }
        }
        self.defs[merge].kind = DefKind::Merge { block, inputs };
    }
}
