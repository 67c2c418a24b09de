//! Dominators, by the iterative algorithm of Cooper, Harvey and Kennedy.
//!
//! Predecessors are met from the last to the first, so that the walk up the tree never starts over. Taken in any
//! order, as petgraph takes them, a function with many early returns costs quadratic time.

use crate::ir::{BlockId, Cfg, Neighbours, Point};
use cranelift_entity::SecondaryMap;
use std::cmp::Reverse;

/// An unreachable block dominates nothing, and nothing dominates it.
pub struct Dominators {
    order: Vec<BlockId>,
    parent: SecondaryMap<BlockId, Option<BlockId>>,
    children: SecondaryMap<BlockId, Neighbours>,
    /// Each block's number in a preorder walk of the tree, and the first number after its subtree.
    extent: SecondaryMap<BlockId, (u32, u32)>,
}

impl Dominators {
    pub fn of(cfg: &Cfg) -> Dominators {
        let order = cfg.reverse_postorder();
        let parents = immediate_dominators(cfg, &order);
        let mut sizes = vec![1; order.len()];
        (1..order.len()).rev().for_each(|block| sizes[parents[block]] += sizes[block]);

        let (mut parent, mut children, mut extent) =
            <(SecondaryMap<_, _>, SecondaryMap<_, Neighbours>, SecondaryMap<_, _>)>::default();
        parent.resize(cfg.blocks.len());
        children.resize(cfg.blocks.len());
        extent.resize(cfg.blocks.len());
        extent[cfg.entry] = (0, sizes[0]);
        let mut next_free = vec![1; order.len()];
        for (position, &block) in order.iter().enumerate().skip(1) {
            let above = parents[position];
            let first = next_free[above];
            next_free[above] += sizes[position];
            next_free[position] = first + 1;
            extent[block] = (first, first + sizes[position]);
            parent[block] = Some(order[above]);
            children[order[above]].push(block);
        }
        Dominators { order, parent, children, extent }
    }

    /// The reachable blocks, each after its dominators.
    pub fn reverse_postorder(&self) -> &[BlockId] {
        &self.order
    }

    pub fn is_reachable(&self, block: BlockId) -> bool {
        self.extent[block].1 > 0
    }

    /// The immediate dominator.
    pub fn parent(&self, block: BlockId) -> Option<BlockId> {
        self.parent[block]
    }

    /// The blocks that this one dominates immediately, in reverse postorder.
    pub fn children(&self, block: BlockId) -> &[BlockId] {
        &self.children[block]
    }

    /// A block dominates itself. Constant time.
    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        let (first, end) = self.extent[above];
        self.is_reachable(below) && (first..end).contains(&self.extent[below].0)
    }

    /// Whether every path to `below` passes `above`. A point dominates itself.
    pub fn dominates_point(&self, above: Point, below: Point) -> bool {
        self.dominates(above.block, below.block) && (above.block != below.block || above.index <= below.index)
    }

    /// The nearest block that dominates two reachable ones.
    pub fn common(&self, left: BlockId, right: BlockId) -> BlockId {
        std::iter::successors(Some(left), |&block| self.parent[block])
            .find(|&block| self.dominates(block, right))
            .unwrap_or(self.order[0])
    }

    /// For each block, the joins where its dominance ends.
    pub fn frontiers(&self, cfg: &Cfg) -> SecondaryMap<BlockId, Vec<BlockId>> {
        let mut frontiers: SecondaryMap<BlockId, Vec<BlockId>> = SecondaryMap::new();
        for &join in &self.order {
            for &predecessor in &cfg.blocks[join].predecessors {
                let mut runner = Some(predecessor).filter(|&block| self.is_reachable(block));
                while let Some(block) = runner.filter(|_| runner != self.parent[join]) {
                    if frontiers[block].last() == Some(&join) {
                        break;
                    }
                    frontiers[block].push(join);
                    runner = self.parent[block];
                }
            }
        }
        frontiers
    }
}

/// By position in `order`.
fn immediate_dominators(cfg: &Cfg, order: &[BlockId]) -> Vec<usize> {
    const UNKNOWN: usize = usize::MAX;
    let mut position: SecondaryMap<BlockId, Option<usize>> = SecondaryMap::new();
    position.resize(cfg.blocks.len());
    order.iter().enumerate().for_each(|(index, &block)| position[block] = Some(index));
    let mut parents = vec![UNKNOWN; order.len()];
    parents[0] = 0;
    let mut predecessors = Vec::new();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (index, &block) in order.iter().enumerate().skip(1) {
            predecessors.clear();
            predecessors.extend(cfg.blocks[block].predecessors.iter().filter_map(|&block| position[block]));
            predecessors.retain(|&predecessor| parents[predecessor] != UNKNOWN);
            predecessors.sort_unstable_by_key(|&predecessor| Reverse(predecessor));
            let common = predecessors.iter().copied().reduce(|mut left, mut right| {
                while left != right {
                    if left > right { left = parents[left] } else { right = parents[right] }
                }
                left
            });
            let common = common.unwrap_or(UNKNOWN);
            changed |= std::mem::replace(&mut parents[index], common) != common;
        }
    }
    parents
}
