//! When an item needs its register. The function's actions are numbered in source order.

use crate::analysis::{LoopView, var_access};
use crate::passes::prelude::*;
use cranelift_entity::SecondaryMap;
use std::cell::Cell;
use std::ops::Range;

/// Long-lived variables in a long function would take quadratic time, so the lighter ones are not looked at.
const MOST_LIVE_BLOCKS: usize = 200_000;

pub struct TimeSpan {
    /// Sorted and disjoint.
    pub ranges: Vec<Range<usize>>,
    pub crosses_call: bool,
}

pub struct Timeline<'s> {
    view: &'s View<'s>,
    blocks: SecondaryMap<BlockId, Range<usize>>,
    /// Sorted.
    calls: Vec<usize>,
    blocks_seen: Cell<usize>,
}

impl<'s> Timeline<'s> {
    pub fn of(view: &'s View<'s>) -> Timeline<'s> {
        let cfg = view.cfg();
        let mut timeline =
            Timeline { view, blocks: SecondaryMap::new(), calls: Vec::new(), blocks_seen: Cell::new(0) };
        let mut time = 0;
        for &block in &cfg.order {
            let end = time + cfg.blocks[block].actions.len() + 1;
            timeline.blocks[block] = time..end;
            time = end;
            let calls = cfg.blocks[block].insts().filter(|&inst| comes_back(view, inst));
            let times: Vec<usize> =
                calls.filter_map(|call| Some(timeline.time(cfg.inst_at[call]?))).collect();
            timeline.calls.extend(times);
        }
        timeline
    }

    fn time(&self, point: Point) -> usize {
        self.blocks[point.block].start + point.index as usize
    }

    /// From each assignment to the last read of its value.
    pub fn of_var(&self, var: VarId) -> Option<TimeSpan> {
        let view = self.view;
        let (_, body, tree) = view.parts();
        let cfg = view.cfg();
        if self.blocks_seen.get() > MOST_LIVE_BLOCKS {
            return None;
        }
        let live = view.liveness().blocks(cfg, var);
        self.blocks_seen.set(self.blocks_seen.get() + live.at_end.len());
        let declare = tree.declaration(var).and_then(|stmt| body.insts_in(stmt).next());
        let accesses = tree.mentions(var).iter().filter_map(|&place| tree.user(place)).chain(declare);
        // Each event says whether the variable is live just before it.
        let mut events: Vec<(usize, BlockId, bool)> = accesses
            .filter_map(|inst| Some((cfg.inst_at[inst]?, var_access(body, inst)?.reads)))
            .map(|(at, reads)| (self.time(at), at.block, reads))
            .chain(live.at_end.iter().map(|&block| (self.blocks[block].end - 1, block, true)))
            .collect();
        events.sort_unstable();
        let (mut ranges, mut previous) = (Vec::new(), 0);
        for (time, block, is_live) in events {
            let start = if is_live { previous.max(self.blocks[block].start) } else { time };
            ranges.push(start..time + 1);
            previous = time + 1;
        }
        Some(self.span(ranges))
    }

    pub fn of_loop(&self, in_loop: &LoopView) -> TimeSpan {
        let mut ranges: Vec<_> = self.view.loops().all[in_loop.id]
            .blocks
            .iter()
            .map(|&block| self.blocks[block].clone())
            .collect();
        ranges.sort_unstable_by_key(|range| range.start);
        self.span(ranges)
    }

    fn span(&self, mut ranges: Vec<Range<usize>>) -> TimeSpan {
        ranges.dedup_by(|next, range| {
            let touches = next.start <= range.end;
            if touches {
                range.end = range.end.max(next.end);
            }
            touches
        });
        let holds_call = |range: &Range<usize>| {
            self.calls
                .get(self.calls.partition_point(|&call| call < range.start))
                .is_some_and(|call| range.contains(call))
        };
        TimeSpan { crosses_call: ranges.iter().any(holds_call), ranges }
    }
}

/// Whether an instruction is a real call, after which the function goes on.
fn comes_back(view: &View, inst: InstId) -> bool {
    let (program, body, _) = view.parts();
    let callee = body.direct_callee(inst).map(|global| &program.globals[global]);
    matches!(body[inst].op, Op::Call { .. })
        && callee.is_none_or(|callee| !callee.attributes.no_return && callee.name != "__builtin_expect")
}
