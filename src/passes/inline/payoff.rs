//! Which calls are worth their size.

use crate::analysis::{CallSite, Heat, Mentions};
use crate::passes::prelude::*;
use cranelift_entity::SecondaryMap;

/// A function that is called less often than this, in the whole run, is not worth a longer diff, unless the call
/// stands in a loop: the guess at its rounds and branches is too rough to rule that out.
const WARM: f64 = 2.0;
/// So that a small file can grow at all.
const LEAST_BUDGET: i64 = 600;

pub struct Budget {
    /// How often each function runs, roughly.
    heat: SecondaryMap<FuncId, f64>,
    /// Calls with a lower payoff would not have fitted.
    least_payoff: f64,
    /// The size that may still be added.
    pub left: i64,
}

impl Budget {
    pub fn of(program: &Program, context: Context, mentions: &Mentions) -> Budget {
        let size = |body| i64::from(context.cache.size(body));
        let now: i64 = program.bodies().map(|(_, body)| size(body)).sum();
        let allowed = (now * i64::from(context.costs.inline_growth_percent) / 100).max(LEAST_BUDGET);
        // What earlier runs of this pass added counts too.
        let originals = program
            .functions
            .values()
            .filter(|own| own.copy_of.is_none())
            .filter_map(|own| own.original.as_ref());
        let grown = now - originals.map(size).sum::<i64>();
        let left = if context.goal == Goal::Size { 0 } else { (allowed - grown.max(0)).max(0) };
        let Heat { runs, calls } = Heat::of(program, context);
        let mut budget = Budget { heat: runs, least_payoff: 0.0, left };

        let mut ranked = Vec::new();
        for (caller, calls) in calls {
            for call in calls.iter().filter(|call| budget.wants(program, context, mentions, caller, call)) {
                let growth = growth(program, context, mentions, call);
                ranked.push((budget.payoff(context, caller, call, growth), growth.max(0)));
            }
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut spent = 0;
        let first_too_many = ranked.iter().find(|(_, growth)| {
            spent += growth;
            spent > left
        });
        budget.least_payoff = first_too_many.map_or(0.0, |(payoff, _)| *payoff);
        budget
    }

    /// Time saved for each unit of code added.
    fn payoff(&self, context: Context, caller: FuncId, call: &CallSite, growth: i64) -> f64 {
        saving(context, call) * self.heat[caller] / growth.max(1) as f64
    }

    pub fn wants(
        &self,
        program: &Program,
        context: Context,
        mentions: &Mentions,
        caller: FuncId,
        call: &CallSite,
    ) -> bool {
        let callee = &program.globals[program.functions[call.callee].global];
        let Some(body) = program.body(call.callee) else { return false };
        // Inside its own cycle a function shortens that cycle. From outside, it would only be unrolled.
        let is_cyclic = context.facts.in_one_cycle(call.callee, call.callee);
        if (is_cyclic && !context.facts.in_one_cycle(caller, call.callee)) || callee.attributes.no_return {
            return false;
        }
        let most = if call.is_recursive {
            context.costs.inline_recursive_size
        } else if is_only_call(program, mentions, call) {
            context.costs.inline_once_size
        } else {
            context.costs.inline_size
        };
        if context.cache.size(body) > most {
            return false;
        }
        let own = program.functions[call.callee].global;
        if is_cyclic
            && !call.is_recursive
            && body.insts_in(body.root).any(|inst| body.direct_callee(inst) == Some(own))
        {
            return false;
        }
        let growth = growth(program, context, mentions, call);
        let is_warm =
            self.heat[caller] * call.frequency >= WARM || (call.is_in_loop && self.heat[caller] >= 1.0);
        match context.goal {
            Goal::Size => growth <= 0,
            Goal::Speed => {
                is_warm && (growth <= 0 || self.payoff(context, caller, call, growth) >= self.least_payoff)
            }
        }
    }
}

/// In one run of the caller. A constant argument or an address lets other passes save more.
pub fn saving(context: Context, call: &CallSite) -> f64 {
    let costs = context.costs;
    let saved = costs.call
        + costs.argument * call.arguments
        + 2 * (costs.local + costs.indirect) * call.constant_arguments;
    f64::from(saved) * call.frequency
}

fn is_only_call(program: &Program, mentions: &Mentions, call: &CallSite) -> bool {
    let global = program.functions[call.callee].global;
    !call.is_recursive && mentions.count[global] == 1 && program.may_remove(global)
}

pub fn growth(program: &Program, context: Context, mentions: &Mentions, call: &CallSite) -> i64 {
    let size = program.body(call.callee).map_or(0, |body| context.cache.size(body));
    let added = if is_only_call(program, mentions, call) { 0 } else { size };
    i64::from(added) - i64::from(2 + 2 * call.arguments)
}
