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
mod expand;
mod guards;
mod payoff;
mod returns;
mod room;
mod tail;

use crate::analysis::{CallSite, Mention, Mentions, SpareStack, calls_in};
use crate::edit::{Outcome, obstacle_to_retarget};
use crate::passes::prelude::*;
use expand::{Expansion, Host};
use payoff::Budget;
use rustc_hash::FxHashSet;

const PASS: &str = "inline";
/// One statement has one call expanded at a time, so `f(g(x), h(y))` takes three.
const ROUNDS_PER_CALLER: usize = 6;

pub fn run(editor: &mut ProgramEditor) {
    let context = editor.context;
    for function in editor.open_functions().into_iter().filter(|_| !context.costs.allocates_registers) {
        if context.facts.in_one_cycle(function, function) {
            tail::run(editor, function);
        }
    }
    let mentions = Mentions::of(editor.program(), context.cache);
    let mut inliner = Inliner { budget: Budget::of(editor.program(), context, &mentions), mentions };
    for &caller in context.facts.bottom_up().iter().flatten() {
        let mut turned_down = FxHashSet::default();
        for _ in 0..ROUNDS_PER_CALLER {
            let is_open = editor.program().may_change(caller, PASS) && !editor.is_full();
            if !is_open || !inliner.expand_calls_in(editor, caller, &mut turned_down) {
                break;
            }
        }
    }
}

struct Inliner {
    budget: Budget,
    mentions: Mentions,
}

impl Inliner {
    /// Returns whether another round may find more: a call that was tried has kept others in its statement waiting.
    fn expand_calls_in(
        &mut self,
        editor: &mut ProgramEditor,
        caller: FuncId,
        turned_down: &mut FxHashSet<InstId>,
    ) -> bool {
        let (program, context) = (editor.program(), editor.context);
        let mut calls = calls_in(program, context.cache, caller);
        calls.retain(|call| {
            !turned_down.contains(&call.inst)
                && self.budget.wants(program, context, &self.mentions, caller, call)
        });
        // A copy of the function itself comes last, when its body has settled.
        if calls.iter().any(|call| !call.is_recursive) {
            calls.retain(|call| !call.is_recursive);
        } else if calls.is_empty() || program.functions[caller].unrolled {
            return false;
        }
        let Some(view) = editor.view(caller) else { return false };
        let mut host = Host::of(&view);
        let (mut busy_stmts, mut planned) = (FxHashSet::default(), Vec::new());
        for call in calls {
            let stmt = view.tree().stmt_of(call.inst);
            if !busy_stmts.contains(&stmt) {
                let expansion = plan(&view, &call);
                busy_stmts.extend(expansion.is_ok().then_some(stmt));
                planned.push((view.body[call.inst].span, call, expansion));
            }
        }
        let mut stack = SpareStack::of(&view);
        drop(view);

        let has_progress = !busy_stmts.is_empty();
        for (at, call, expansion) in planned {
            let outcome = match expansion {
                Ok(expansion) => self.expand(editor, (caller, &mut host, &mut stack), &call, &expansion),
                Err(obstacle) => Outcome::Refused(obstacle),
            };
            turned_down.extend((!outcome.is_made()).then_some(call.inst));
            if let Some(obstacle) = outcome.obstacle() {
                let (line, name) =
                    (editor.program().location(at).line, editor.program().function_name(call.callee));
                let message = format!("The call of `{name}` on line {line} stays: {}", obstacle.reason);
                editor.miss(call.callee, Reason::new(obstacle.at, message));
            }
        }
        has_progress
    }

    /// A call that does not pay after all counts as vetoed.
    fn expand(
        &mut self,
        editor: &mut ProgramEditor,
        (caller, host, stack): (FuncId, &mut Host, &mut SpareStack),
        call: &CallSite,
        expansion: &Expansion,
    ) -> Outcome {
        let (program, context) = (editor.program(), editor.context);
        let [owner, global] = [caller, call.callee].map(|function| program.functions[function].global);
        let own = &program.globals[global];
        // A name in an inactive branch counts as a taken address, yet the compiler would warn that it is unused.
        let is_in_a_table = context.facts.is_address_taken(call.callee) && own.unknown_use.is_none();
        let is_last = !call.is_recursive && self.mentions.count[global] == 1 && !is_in_a_table;
        let goes = is_last && program.may_remove(global);
        let would_be_unused =
            is_last && !goes && own.linkage != Linkage::External && !own.attributes.is_inline;
        let growth = payoff::growth(program, context, &self.mentions, call).max(0);
        let reason = explain(program, context, caller, call, goes);
        let Some(reason) = reason.filter(|_| !would_be_unused && growth <= self.budget.left) else {
            return Outcome::Vetoed;
        };
        let spare = if context.facts.in_one_cycle(caller, call.callee) {
            stack.from_cycle
        } else {
            stack.from_others
        };
        let (mut outcome, mut frame_bytes) = (Outcome::Vetoed, 0);
        for form in &expansion.forms {
            outcome = editor.step(call.callee, reason.clone(), |program| {
                program.body(caller, |edit| {
                    frame_bytes = expansion.apply(edit, host, form, goes, spare).unwrap_or_default();
                    edit.saves(payoff::saving(context, call));
                });
                if call.is_recursive {
                    program.note_unrolled(caller);
                } else if goes {
                    program.remove(global);
                }
            });
            if !matches!(outcome, Outcome::Refused(_)) {
                break;
            }
        }
        if outcome.is_made() {
            let copied = context.cache.mentions(&expansion.body);
            self.mentions.change(owner, &copied, 1);
            self.mentions.change(owner, &[(global, Mention::Use)], -1);
            self.mentions.change(global, if goes { &copied } else { &[] }, -1);
            self.budget.left -= growth;
            stack.spend(frame_bytes);
        }
        outcome
    }
}

fn plan(view: &View, call: &CallSite) -> Result<Expansion, Obstacle> {
    let (program, at) = (view.program, view.body[call.inst].span);
    let callee =
        View::of(program, view.context, call.callee).ok_or_else(|| Obstacle::new(at, "it is opaque"))?;
    let (own, name) = (&program.functions[call.callee], program.function_name(call.callee));
    if own.barred_passes.iter().any(|pass| *pass == PASS) {
        return refuse(own.definition.name, format!("`{name}` is marked not to be inlined"));
    } else if program.globals[own.global].ty.signature().is_some_and(|signature| signature.variadic) {
        return refuse(own.definition.name, format!("`{name}` has no fixed list of parameters"));
    }
    obstacle_to_retarget(program, view.function, call.inst, call.callee, PASS).map_or(Ok(()), Err)?;
    Expansion::plan(view, call.inst, &callee)
}

fn refuse<T>(at: Span, reason: impl Into<String>) -> Result<T, Obstacle> {
    Err(Obstacle::new(at, reason))
}

fn explain(
    program: &Program,
    context: Context,
    caller: FuncId,
    call: &CallSite,
    goes: bool,
) -> Option<Reason> {
    let (body, name) = (program.body(caller)?, program.function_name(call.callee));
    let why = match context.goal {
        _ if call.is_recursive => "one level of the recursion then needs no call",
        _ if goes => "nothing else calls it, so it goes",
        Goal::Speed if call.is_in_loop => "the call stands in a loop, and the function is small",
        Goal::Speed => "the function is small, and the call costs much of its time",
        Goal::Size => "its code is no larger than the call",
    };
    let message =
        format!("Inline {} into `{}`: {why}", quote(program, body, call.inst), program.function_name(caller));
    Some(Reason::new(body[call.inst].span, message).because(
        program.functions[call.callee].definition.name,
        format!("`{name}` is defined here, and nothing in it depends on a frame of its own"),
    ))
}
