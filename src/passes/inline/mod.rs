//! Inline substitution.
//!
//! ```text
//! static int clamp(int v, int most)
//! {                                       /* clamp(), inlined */
//!     if (v > most)                       if (level > 255)
//!         return most;             =>         shade = 255;
//!     return v;                           else
//! }                                           shade = level;
//! shade = clamp(level, 255);
//! ```
//!
//! Calls are ranked by the time that they would save for each unit of code that they add, and the size budget goes to
//! the best. They are then expanded from the leaves of the call graph upward. A private function goes with its last
//! call. Needs the call graph, loops and effects.

mod arguments;
mod callee;
mod expand;
mod guards;
mod payoff;
mod returns;
mod site;
mod tail;

use super::shared::{Call, Mention, calls_in, quote};
use super::signature::{obstacle_to_retarget, remove_function};
use super::{Context, Goal};
use crate::analysis::Memory;
use crate::ir::{Body, FuncId, GlobalId, InstId, Journal, Linkage, Obstacle, Program, Reason, Tree};
use callee::{Callee, FirstMentions};
use cranelift_entity::SecondaryMap;
use expand::Expansion;
use payoff::Budget;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use std::sync::Arc;

/// One statement has one call expanded at a time, so `f(g(x), h(y))` takes three.
const ROUNDS_PER_CALLER: usize = 6;

pub fn run(program: &mut Program, journal: &mut Journal, context: Context) {
    for function in program.functions.keys().filter(|_| !context.costs.allocates_registers) {
        if context.facts.in_one_cycle(function, function) && program.may_change(function, "inline") {
            tail::run(program, journal, context, function);
        }
    }
    let mut mentions = SecondaryMap::new();
    program.bodies().for_each(|(_, body)| count_mentions(context, body, &mut mentions, 1));
    let budget = Budget::of(program, context, &mentions);
    let mut inliner = Inliner {
        context,
        budget,
        mentions,
        callees: FxHashMap::default(),
        first_mentions: FirstMentions::default(),
    };
    for &caller in context.facts.bottom_up().iter().flatten() {
        let mut turned_down = FxHashSet::default();
        for _ in 0..ROUNDS_PER_CALLER {
            let is_open = program.may_change(caller, "inline") && !journal.is_full();
            if !is_open || !inliner.expand_calls_in(program, journal, caller, &mut turned_down) {
                break;
            }
            inliner.callees.remove(&caller);
        }
    }
}

fn count_mentions(context: Context, body: &Arc<Body>, mentions: &mut SecondaryMap<GlobalId, i64>, sign: i64) {
    for &(global, _) in context.cache.mentions(body).iter().filter(|found| found.1 == Mention::Use) {
        mentions[global] += sign;
    }
}

struct Inliner<'a> {
    context: Context<'a>,
    budget: Budget,
    /// How often the bodies name each global.
    mentions: SecondaryMap<GlobalId, i64>,
    callees: FxHashMap<FuncId, Result<Rc<Callee>, Obstacle>>,
    first_mentions: FirstMentions,
}

impl Inliner<'_> {
    /// Returns whether it expanded any.
    fn expand_calls_in(
        &mut self,
        program: &mut Program,
        journal: &mut Journal,
        caller: FuncId,
        turned_down: &mut FxHashSet<InstId>,
    ) -> bool {
        let Some(body) = program.body(caller) else { return false };
        let mut calls = calls_in(program, self.context.cache, caller);
        calls.retain(|call| {
            !turned_down.contains(&call.inst)
                && self.budget.wants(program, self.context, &self.mentions, caller, call)
        });
        // A copy of the function itself comes last, when its body has settled.
        if calls.iter().any(|call| !call.is_recursive) {
            calls.retain(|call| !call.is_recursive);
        } else if calls.is_empty() || program.functions[caller].unrolled {
            return false;
        }
        let mut tree = Tree::of(body);
        let memory = Memory::of(program, self.context.facts, caller, body);
        let mut busy_stmts = FxHashSet::default();
        let mut planned = Vec::new();
        for call in calls {
            if busy_stmts.contains(&tree.stmt_of(call.inst)) {
                continue;
            }
            match self.plan(program, &memory, &tree, caller, &call) {
                Ok(expansion) => {
                    busy_stmts.insert(tree.stmt_of(call.inst));
                    planned.push((call, expansion));
                }
                Err(Obstacle { at, reason }) => {
                    turned_down.insert(call.inst);
                    let line = program.location(body[call.inst].span).line;
                    let name = program.function_name(call.callee);
                    journal.miss(
                        call.callee,
                        Reason::new(at, format!("The call of `{name}` on line {line} stays: {reason}")),
                    );
                }
            }
        }
        let mut has_expanded = false;
        for (call, expansion) in planned {
            let is_done = self.expand(program, journal, &mut tree, caller, &call, &expansion);
            has_expanded |= is_done;
            turned_down.extend((!is_done).then_some(call.inst));
        }
        has_expanded
    }

    fn plan(
        &mut self,
        program: &Program,
        memory: &Memory,
        tree: &Tree,
        caller: FuncId,
        call: &Call,
    ) -> Result<Expansion, Obstacle> {
        let describe = || Callee::of(program, call.callee).map(Rc::new);
        let callee = self.callees.entry(call.callee).or_insert_with(describe).clone()?;
        if let Some(obstacle) = obstacle_to_retarget(program, caller, call.inst, call.callee, "inline") {
            return Err(obstacle);
        }
        callee.check_move(program, &mut self.first_mentions, caller, tree, call.inst)?;
        Expansion::plan(program, memory, tree, caller, call.inst, callee)
    }

    fn expand(
        &mut self,
        program: &mut Program,
        journal: &mut Journal,
        tree: &mut Tree,
        caller: FuncId,
        call: &Call,
        expansion: &Expansion,
    ) -> bool {
        let global = program.functions[call.callee].global;
        let Some(body) = program.body(caller) else { return false };
        let own = &program.globals[global];
        // A name in an inactive branch counts as a taken address, yet the compiler would warn that it is unused.
        let is_in_a_table = self.context.facts.is_address_taken(call.callee) && own.unknown_use.is_none();
        let is_last = !call.is_recursive && self.mentions[global] == 1 && !is_in_a_table;
        let goes = is_last && program.may_remove(global);
        let would_be_unused =
            is_last && !goes && own.linkage != Linkage::External && !own.attributes.is_inline;
        // In a recursive caller each added byte of stack counts many times.
        let allowed = self.context.costs.inline_frame_bytes
            / if self.context.facts.in_one_cycle(caller, caller) { 8 } else { 1 };
        let is_too_deep = payoff::frame_bytes(program, body) + expansion.frame_bytes() > allowed;
        if would_be_unused
            || (is_too_deep && expansion.frame_bytes() > 0)
            || !self.budget.spend(program, self.context, &self.mentions, call)
        {
            return false;
        }
        let (name, at) = (own.name, body[call.inst].span);
        let why = match self.context.goal {
            _ if call.is_recursive => "one level of the recursion then needs no call",
            _ if goes => "nothing else calls it, so it goes",
            Goal::Speed if call.frequency > 1.0 => "the call stands in a loop, and the function is small",
            Goal::Speed => "the function is small, and the call costs much of its time",
            Goal::Size => "its code is no larger than the call",
        };
        let reason = Reason::new(
            at,
            format!(
                "Inline {} into `{}`: {why}",
                quote(program, body, call.inst),
                program.function_name(caller)
            ),
        )
        .because(
            program.functions[call.callee].definition.name,
            format!("`{name}` is defined here, and nothing in it depends on a frame of its own"),
        );
        let is_done = journal.step(program, call.callee, reason, |program| {
            expansion.apply(program, tree, goes);
            program.functions[caller].unrolled |= call.is_recursive;
            if goes {
                remove_function(program, call.callee);
            }
        });
        if is_done {
            self.mentions[global] -= 1;
            count_mentions(self.context, expansion.callee_body(), &mut self.mentions, i64::from(!goes));
            if goes {
                self.callees.remove(&call.callee);
            }
        }
        is_done
    }
}
