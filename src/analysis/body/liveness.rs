//! Live variables, one variable at a time: from each read, walk backward until a block assigns it.
//!
//! A variable is walked when it is first asked about, at a cost that is the size of its live range.

use super::{Locals, var_access};
use crate::ir::{BlockId, Body, Cfg, Point, VarId};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use std::cell::OnceCell;

#[derive(Clone, Default)]
struct Range {
    /// Sorted. True for a read; false for an assignment to the whole.
    events: Vec<(BlockId, u32, bool)>,
    blocks: OnceCell<LiveBlocks>,
}

#[derive(Clone, Default)]
pub struct LiveBlocks {
    pub at_start: FxHashSet<BlockId>,
    pub at_end: FxHashSet<BlockId>,
}

pub struct Liveness {
    locals: Locals,
    ranges: SecondaryMap<VarId, Range>,
}

impl Liveness {
    pub fn of(body: &Body, cfg: &Cfg, locals: &Locals) -> Liveness {
        let mut ranges: SecondaryMap<VarId, Range> = SecondaryMap::new();
        for inst in cfg.blocks.values().flat_map(|block| block.insts()) {
            let (Some(access), Some(at)) = (var_access(body, inst), cfg.inst_at[inst]) else { continue };
            if access.reads || access.whole {
                ranges[access.var].events.push((at.block, at.index, access.reads));
            }
        }
        Liveness { locals: locals.clone(), ranges }
    }

    /// Whether the value that a variable has at a point may be read later. Always true unless it is private.
    pub fn is_live(&self, cfg: &Cfg, var: VarId, at: Point) -> bool {
        !self.locals.is_private(var) || self.is_read_by_name(cfg, var, at)
    }

    /// As [`Liveness::is_live`], for a caller that accounts by itself for accesses through pointers.
    pub fn is_read_by_name(&self, cfg: &Cfg, var: VarId, at: Point) -> bool {
        self.ranges[var].next_event(at).unwrap_or_else(|| self.blocks(cfg, var).at_end.contains(&at.block))
    }

    /// Where a variable is live, counting only accesses by name.
    pub fn blocks(&self, cfg: &Cfg, var: VarId) -> &LiveBlocks {
        let range = &self.ranges[var];
        range.blocks.get_or_init(|| {
            let first_event = |block| range.next_event(Point { block, index: 0 });
            let mut live = LiveBlocks::default();
            let mut pending: Vec<BlockId> = range.events.iter().map(|event| event.0).collect();
            pending.dedup();
            while let Some(block) = pending.pop() {
                if first_event(block) != Some(false) && live.at_start.insert(block) {
                    let predecessors = cfg.blocks[block].predecessors.iter().copied();
                    pending.extend(predecessors.filter(|&from| live.at_end.insert(from)));
                }
            }
            live
        })
    }
}

impl Range {
    /// Whether the first event in the rest of the block is a read.
    fn next_event(&self, at: Point) -> Option<bool> {
        let next = self.events.partition_point(|&(block, index, _)| (block, index) < (at.block, at.index));
        self.events.get(next).filter(|event| event.0 == at.block).map(|event| event.2)
    }
}
