//! The loops of a flow graph and their nesting, after Havlak.
//!
//! An edge to an ancestor in a depth-first search closes a loop. Headers are taken from the innermost outward; each
//! gathers the blocks that lead to its back edges, stepping over finished inner loops at once. Cycles made of `goto`
//! are loops too. `do ... while (0)` is none, and a block that can only `break` or `return` lies outside its loop.

use super::Dominators;
use crate::ir::{BlockId, Cfg, StmtId};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LoopId(u32);
entity_impl!(LoopId, "loop");

#[derive(Clone, Debug, Default)]
pub struct Loop {
    pub header: BlockId,
    /// The `while`, `do` or `for` whose iterations begin at the header. `None` for a loop made by `goto`.
    pub stmt: Option<StmtId>,
    pub parent: Option<LoopId>,
    /// One for an outermost loop.
    pub depth: u32,
    /// In reverse postorder, with those of inner loops.
    pub blocks: Vec<BlockId>,
    /// The blocks that jump back to the header.
    pub latches: Vec<BlockId>,
    /// The edges that leave the loop, `return` included.
    pub exits: Vec<(BlockId, BlockId)>,
    /// A `goto` or `case` leads into the loop, or into its statement, past the header. Code put before the loop
    /// would not always run first.
    pub entered_from_outside: bool,
    last_firm: BlockId,
    last_strong: BlockId,
}

pub struct Loops {
    /// Inner loops come before the loops around them.
    pub all: PrimaryMap<LoopId, Loop>,
    innermost: SecondaryMap<BlockId, Option<LoopId>>,
    by_stmt: FxHashMap<StmtId, LoopId>,
}

impl Loops {
    pub fn of(cfg: &Cfg, dominators: &Dominators) -> Loops {
        let mut loops = Loops::find(cfg);
        for id in loops.all.keys().rev() {
            loops.all[id].depth = loops.all[id].parent.map_or(0, |parent| loops.all[parent].depth) + 1;
        }
        for &block in dominators.reverse_postorder() {
            let mut around = loops.innermost[block];
            while let Some(id) = around {
                loops.all[id].blocks.push(block);
                for &next in &cfg.blocks[block].successors {
                    if !loops.contains(id, next) {
                        loops.all[id].exits.push((block, next));
                    }
                }
                around = loops.all[id].parent;
            }
        }
        for each in loops.all.values_mut() {
            let common = |above, block| dominators.common(above, block);
            each.last_firm = each.latches.iter().copied().reduce(common).unwrap_or(each.header);
            each.last_strong = each.exits.iter().map(|exit| exit.0).fold(each.last_firm, common);
            each.entered_from_outside |=
                each.blocks.iter().any(|&block| !dominators.dominates(each.header, block));
        }
        loops.tie_to_statements(cfg, dominators);
        loops
    }

    /// The loop that a loop statement makes. `None` if it never repeats, or is only ever entered in its middle.
    pub fn of_stmt(&self, stmt: StmtId) -> Option<LoopId> {
        self.by_stmt.get(&stmt).copied()
    }

    pub fn innermost(&self, block: BlockId) -> Option<LoopId> {
        self.innermost[block]
    }

    /// The loops that hold a block, from the innermost outward.
    pub fn around(&self, block: BlockId) -> impl Iterator<Item = LoopId> + '_ {
        std::iter::successors(self.innermost[block], |&id| self.all[id].parent)
    }

    /// Zero outside all loops.
    pub fn depth(&self, block: BlockId) -> u32 {
        self.innermost[block].map_or(0, |id| self.all[id].depth)
    }

    pub fn contains(&self, id: LoopId, block: BlockId) -> bool {
        self.around(block).find(|&around| around >= id) == Some(id)
    }

    /// Whether a block runs in every iteration but perhaps the last.
    pub fn is_firm(&self, dominators: &Dominators, id: LoopId, block: BlockId) -> bool {
        self.contains(id, block) && dominators.dominates(block, self.all[id].last_firm)
    }

    /// Whether a block runs in every iteration, unless a call or an inner loop before it never ends.
    pub fn is_strong(&self, dominators: &Dominators, id: LoopId, block: BlockId) -> bool {
        self.contains(id, block) && dominators.dominates(block, self.all[id].last_strong)
    }

    fn find(cfg: &Cfg) -> Loops {
        let (preorder, extent) = depth_first(cfg);
        let is_below = |above: BlockId, block: BlockId| {
            extent[block].1 > 0 && (extent[above].0..extent[above].1).contains(&extent[block].0)
        };
        let mut loops =
            Loops { all: PrimaryMap::new(), innermost: SecondaryMap::new(), by_stmt: FxHashMap::default() };
        // For each loop, the blocks outside it that lead into it.
        let mut entries: SecondaryMap<LoopId, Vec<BlockId>> = SecondaryMap::new();
        for &header in preorder.iter().rev() {
            let predecessors = &cfg.blocks[header].predecessors;
            let latches: Vec<BlockId> =
                predecessors.iter().copied().filter(|&from| is_below(header, from)).collect();
            if latches.is_empty() {
                continue;
            }
            let mut pending = predecessors.to_vec();
            let id = loops.all.push(Loop { header, latches, ..Loop::default() });
            loops.innermost[header] = Some(id);
            while let Some(block) = pending.pop() {
                if !is_below(header, block) {
                    entries[id].push(block);
                    continue;
                }
                match loops.around(block).last() {
                    None => {
                        loops.innermost[block] = Some(id);
                        pending.extend(&cfg.blocks[block].predecessors);
                    }
                    Some(inner) if inner != id => {
                        loops.all[inner].parent = Some(id);
                        pending.append(&mut entries[inner]);
                    }
                    Some(_) => {}
                }
            }
        }
        loops
    }

    fn tie_to_statements(&mut self, cfg: &Cfg, dominators: &Dominators) {
        let mut position: SecondaryMap<BlockId, usize> = SecondaryMap::new();
        cfg.order.iter().enumerate().for_each(|(index, &block)| position[block] = index);
        // The dispatch block stands wherever a computed `goto` does; the first and the last tell enough.
        let jumps = cfg.dispatch.iter().flat_map(|&dispatch| &cfg.blocks[dispatch].predecessors);
        let jumps = jumps.filter(|&&from| dominators.is_reachable(from)).map(|&from| position[from]);
        let outermost_jumps = [jumps.clone().min(), jumps.max()];
        for (&stmt, &header) in &cfg.loop_header {
            let Some(id) = self.innermost[header].filter(|&id| self.all[id].header == header) else {
                continue;
            };
            let inside = position[header]..position[cfg.after[stmt].block];
            let is_outside = |&from: &BlockId| match cfg.dispatch == Some(from) {
                true => outermost_jumps.iter().flatten().any(|jump| !inside.contains(jump)),
                false => dominators.is_reachable(from) && !inside.contains(&position[from]),
            };
            let mut past_header =
                cfg.order[inside.clone()].iter().skip(1).filter(|&&block| cfg.dispatch != Some(block));
            self.all[id].entered_from_outside |=
                past_header.any(|&block| cfg.blocks[block].predecessors.iter().any(is_outside));
            self.all[id].stmt = Some(stmt);
            self.by_stmt.insert(stmt, id);
        }
    }
}

/// The reachable blocks in preorder, and for each its number and the first number after its descendants.
fn depth_first(cfg: &Cfg) -> (Vec<BlockId>, SecondaryMap<BlockId, (usize, usize)>) {
    let mut preorder = vec![cfg.entry];
    let mut extent: SecondaryMap<BlockId, (usize, usize)> = SecondaryMap::new();
    let mut path = vec![(cfg.entry, cfg.blocks[cfg.entry].successors.iter())];
    while let Some((block, successors)) = path.last_mut() {
        match successors.next() {
            Some(&next) if extent[next].0 > 0 => {}
            Some(&next) => {
                extent[next].0 = preorder.len();
                preorder.push(next);
                path.push((next, cfg.blocks[next].successors.iter()));
            }
            None => {
                extent[*block].1 = preorder.len();
                path.pop();
            }
        }
    }
    (preorder, extent)
}
