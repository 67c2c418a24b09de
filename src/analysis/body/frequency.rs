//! The one model of frequency: how often each block runs in one call. Branches split evenly, and a loop goes round as
//! often as its head suggests.

use super::trip_count::{USUAL as ITERATIONS, relative_lengths};
use super::{Dominators, Loops};
use crate::ir::{BlockId, Body, Cfg, Program};
use cranelift_entity::SecondaryMap;

/// However many tests guard a block, it is taken to run at least this often for each round of its loop.
const LEAST_SHARE: f64 = 1.0 / 64.0;
const GREATEST: f64 = 1e12;

pub struct Frequencies(SecondaryMap<BlockId, f64>);

impl Frequencies {
    pub fn of(
        program: &Program,
        body: &Body,
        cfg: &Cfg,
        dominators: &Dominators,
        loops: &Loops,
    ) -> Frequencies {
        let Frequencies(mut runs) = Frequencies::of_shape(cfg, dominators, loops);
        let lengths = relative_lengths(program, body, loops);
        for &block in dominators.reverse_postorder() {
            runs[block] *= loops.innermost(block).map_or(1.0, |id| lengths[id]);
        }
        Frequencies(runs)
    }

    /// As if every loop made the usual number of rounds.
    fn of_shape(cfg: &Cfg, dominators: &Dominators, loops: &Loops) -> Frequencies {
        let mut runs: SecondaryMap<BlockId, f64> = SecondaryMap::new();
        let mut inflow: SecondaryMap<BlockId, f64> = SecondaryMap::new();
        inflow[cfg.entry] = 1.0;
        for &block in dominators.reverse_postorder() {
            let innermost = loops.innermost(block);
            let header = innermost.map(|id| loops.all[id].header);
            // The exits of a loop together are taken no more often than the loop is entered.
            let ceiling = dominators.parent(block).map_or(1.0, |parent| {
                let left = loops.around(parent).take_while(|&id| !loops.contains(id, block)).last();
                left.map_or(runs[parent], |id| runs[loops.all[id].header] / ITERATIONS)
            });
            let entered = inflow[block].min(ceiling);
            runs[block] = match header {
                Some(header) if header == block => (entered.max(LEAST_SHARE) * ITERATIONS).min(GREATEST),
                _ => entered.max(header.map_or(1.0, |header| runs[header]) * LEAST_SHARE),
            };

            let weight = |next: BlockId| match innermost {
                Some(id) if loops.contains(id, next) => ITERATIONS - 1.0,
                _ => 1.0,
            };
            let successors = &cfg.blocks[block].successors;
            let total: f64 = successors.iter().map(|&next| weight(next)).sum();
            successors.iter().for_each(|&next| inflow[next] += runs[block] * weight(next) / total);
        }
        Frequencies(runs)
    }

    /// One for the entry, zero for a block that cannot be reached.
    pub fn of_block(&self, block: BlockId) -> f64 {
        self.0[block]
    }
}
