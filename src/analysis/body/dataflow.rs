//! The data-flow solver: a worklist over the flow graph, in the order in which facts travel.
//!
//! It keeps two states for each block, so its cost is blocks times state size. For facts about single variables,
//! [`super::Webs`] and [`super::Liveness`] stay linear on long functions.

use crate::ir::{Action, BlockId, Cfg, InstId, Point};
use cranelift_entity::SecondaryMap;

use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// The transfer functions must be monotone, and states may grow only finitely often.
pub trait Problem {
    type State: Clone;

    fn direction(&self) -> Direction;

    /// The state at the function's entry or, backward, at its exit.
    fn boundary(&self) -> Self::State;

    /// The state that changes nothing when it is joined to another. Unreachable blocks keep it.
    fn neutral(&self) -> Self::State;

    /// Merges `other` into `state`, and says whether that changed it.
    fn join(&self, state: &mut Self::State, other: &Self::State) -> bool;

    /// Carries the state over one instruction, not counting its operands.
    fn transfer(&self, state: &mut Self::State, inst: InstId);

    /// Forward only: false if control cannot take this edge, given the state at the end of `from`.
    fn may_take(&self, _state: &Self::State, _from: BlockId, _to: BlockId) -> bool {
        true
    }

    /// The state as it is after crossing the edge `from -> to`, if the edge changes it.
    fn along_edge(&self, _state: &Self::State, _from: BlockId, _to: BlockId) -> Option<Self::State> {
        None
    }
}

pub struct Solution<S: Clone> {
    /// The state before each block's first action, whatever the direction.
    pub at_start: SecondaryMap<BlockId, S>,
    /// The state after each block's last action.
    pub at_end: SecondaryMap<BlockId, S>,
    /// Whether control can get to each block.
    pub reached: SecondaryMap<BlockId, bool>,
}

pub fn solve<P: Problem>(cfg: &Cfg, problem: &P) -> Solution<P::State> {
    let forward = problem.direction() == Direction::Forward;
    let mut order = cfg.reverse_postorder();
    if !forward {
        order.reverse();
    }
    let mut rank: SecondaryMap<BlockId, Option<usize>> = SecondaryMap::new();
    order.iter().enumerate().for_each(|(position, &block)| rank[block] = Some(position));

    let mut inputs = SecondaryMap::with_default(problem.neutral());
    let mut outputs = inputs.clone();
    let mut reached: SecondaryMap<BlockId, bool> = SecondaryMap::new();
    inputs[if forward { cfg.entry } else { cfg.exit }] = problem.boundary();
    // An endless loop never gets to the exit, so a backward problem starts everywhere.
    let mut pending: BTreeSet<usize> = (0..if forward { 1 } else { order.len() }).collect();
    let mut last = 0;
    // Sweeping on, rather than going back at once, visits a loop's head once for all of its back edges.
    while let Some(&position) = pending.range(last..).next().or(pending.first()) {
        pending.remove(&position);
        last = position;
        let (id, block) = (order[position], &cfg.blocks[order[position]]);
        reached[id] = true;
        let mut state = inputs[id].clone();
        run(problem, &mut state, &block.actions, |_, _| {});
        for &next in if forward { &block.successors } else { &block.predecessors } {
            let Some(next_position) = rank[next] else { continue };
            if forward && !problem.may_take(&state, id, next) {
                continue;
            }
            let (from, to) = if forward { (id, next) } else { (next, id) };
            let crossed = problem.along_edge(&state, from, to);
            if problem.join(&mut inputs[next], crossed.as_ref().unwrap_or(&state)) || !reached[next] {
                pending.insert(next_position);
            }
        }
        outputs[id] = state;
    }
    let (at_start, at_end) = if forward { (inputs, outputs) } else { (outputs, inputs) };
    Solution { at_start, at_end, reached }
}

fn run<P: Problem>(
    problem: &P,
    state: &mut P::State,
    actions: &[Action],
    mut visit: impl FnMut(InstId, &P::State),
) {
    let step = |action: &Action| {
        if let Action::Inst(inst) = *action {
            visit(inst, state);
            problem.transfer(state, inst);
        }
    };
    match problem.direction() {
        Direction::Forward => actions.iter().for_each(step),
        Direction::Backward => actions.iter().rev().for_each(step),
    }
}

impl<S: Clone> Solution<S> {
    /// The state at one point. This replays the block, so use [`Solution::replay`] to look at many points.
    pub fn at(&self, cfg: &Cfg, problem: &impl Problem<State = S>, point: Point) -> S {
        let actions = &cfg.blocks[point.block].actions;
        let (before, after) = actions.split_at((point.index as usize).min(actions.len()));
        let (mut state, actions) = match problem.direction() {
            Direction::Forward => (self.at_start[point.block].clone(), before),
            Direction::Backward => (self.at_end[point.block].clone(), after),
        };
        run(problem, &mut state, actions, |_, _| {});
        state
    }

    /// Visits a block's instructions in the problem's direction, each with the state that flows into it: the one
    /// before it in a forward problem, the one after it in a backward problem.
    pub fn replay(
        &self,
        cfg: &Cfg,
        problem: &impl Problem<State = S>,
        block: BlockId,
        visit: impl FnMut(InstId, &S),
    ) {
        let states = if problem.direction() == Direction::Forward { &self.at_start } else { &self.at_end };
        run(problem, &mut states[block].clone(), &cfg.blocks[block].actions, visit);
    }
}
