//! Does every path from here, or to here, meet a certain instruction before anything spoils it?
//!
//! These are anticipation and availability for a single expression. They are searched on demand, and the search gives
//! up after a fixed number of instructions, so that a question costs the same in a function of any length.

use super::Survey;
use crate::ir::{Action, BlockId, InstId, Point};
use rustc_hash::FxHashMap;

const LONGEST_SEARCH: usize = 1500;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Found,
    Spoiled,
    Neutral,
}

impl Verdict {
    pub fn of(is_found: bool, is_spoiled: impl FnOnce() -> bool) -> Verdict {
        match is_found {
            true => Verdict::Found,
            false if is_spoiled() => Verdict::Spoiled,
            false => Verdict::Neutral,
        }
    }
}

pub type Judge<'j> = &'j dyn Fn(InstId) -> Verdict;

struct Search<'s> {
    survey: &'s Survey<'s>,
    judge: Judge<'s>,
    is_forward: bool,
    budget: usize,
    /// A backward search is content when it comes to the start of this block.
    origin: Option<BlockId>,
    /// For each block that the search has entered, whether it has left it again.
    finished: FxHashMap<BlockId, bool>,
}

impl Survey<'_> {
    /// A cycle on the way spoils the search too, since it may never end.
    pub fn on_every_path_from(&self, start: Point, judge: Judge) -> bool {
        self.search(start, true, None, judge)
    }

    pub fn on_every_path_to(&self, end: Point, judge: Judge) -> bool {
        self.search(end, false, None, judge)
    }

    /// Whether nothing spoils any path from the last entry of `origin` to a point that it dominates.
    pub fn on_every_path_back_to(&self, origin: BlockId, end: Point, judge: Judge) -> bool {
        self.search(end, false, Some(origin), judge)
    }

    fn search(&self, from: Point, is_forward: bool, origin: Option<BlockId>, judge: Judge) -> bool {
        let actions = &self.cfg.blocks[from.block].actions;
        let (before, after) = actions.split_at((from.index as usize).min(actions.len()));
        let mut search = Search {
            survey: self,
            judge,
            is_forward,
            origin,
            budget: LONGEST_SEARCH,
            finished: FxHashMap::default(),
        };
        search.through(from.block, if is_forward { after } else { before })
    }
}

impl Search<'_> {
    fn through(&mut self, block: BlockId, actions: &[Action]) -> bool {
        let survey = self.survey;
        for step in 0..actions.len() {
            let position = if self.is_forward { step } else { actions.len() - 1 - step };
            let Action::Inst(inst) = actions[position] else { continue };
            match (self.judge)(inst) {
                Verdict::Neutral if self.spend(1) => {}
                Verdict::Found => return self.is_found_in_any_order(inst),
                _ => return false,
            }
        }
        if self.origin == Some(block) {
            return true;
        }
        let block = &survey.cfg.blocks[block];
        let neighbours = if self.is_forward { &block.successors } else { &block.predecessors };
        let mut reachable =
            neighbours.iter().filter(|&&next| survey.dominators.is_reachable(next)).peekable();
        reachable.peek().is_some() && reachable.all(|&next| self.enter(next))
    }

    fn enter(&mut self, block: BlockId) -> bool {
        /// Keeps the recursion shallow.
        const PRICE_OF_BLOCK: usize = 4;
        if let Some(&is_finished) = self.finished.get(&block) {
            return is_finished || !self.is_forward;
        }
        self.finished.insert(block, false);
        let holds = self.spend(PRICE_OF_BLOCK) && self.through(block, &self.survey.cfg.blocks[block].actions);
        self.finished.insert(block, true);
        holds
    }

    /// A compiler may evaluate the rest of the expression on the near side of what was found.
    fn is_found_in_any_order(&mut self, found: InstId) -> bool {
        let Survey { tree, body, .. } = self.survey;
        let others = tree.unsequenced_with(body, found);
        let mut parts = others.into_iter().flat_map(|other| body.insts_in(other));
        parts.all(|part| self.spend(1) && (self.judge)(part) != Verdict::Spoiled)
    }

    fn spend(&mut self, amount: usize) -> bool {
        self.budget = self.budget.saturating_sub(amount);
        self.budget > 0
    }
}
