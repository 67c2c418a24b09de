//! What a plan saves, by the profile's costs.
//!
//! Every dereference and every handover gets cheaper or dearer, in the callee and in all that it hands the pointer
//! to, since those are promoted next. Against that stand the copies that are left at each call.

use super::group::Group;
use super::member::words;
use super::plan::{Form, Promotion, Rewrite, Slot};
use super::reference::{Reference, Traffic};
use crate::analysis::RECURSIVE_CALLS;
use crate::passes::prelude::*;

/// What one unit of code in a copy of a function must save to be worth having.
const PRICE_OF_GROWTH: f64 = 0.02;

/// How much a plan makes the program grow.
pub fn growth(group: &Group, plan: &Promotion) -> u32 {
    let copied = plan.members.iter().filter(|member| member.copied.is_some());
    copied
        .filter_map(|member| group.program.body(member.function))
        .map(|body| group.known.context.cache.size(body))
        .sum()
}

pub fn gain(group: &Group, plan: &Promotion) -> f64 {
    let gains = plan.outer_calls().map(|call| weight(group, call) * gain_of_call(group, plan, call));
    gains.sum::<f64>() - PRICE_OF_GROWTH * f64::from(growth(group, plan))
}

fn weight(group: &Group, call: &Rewrite) -> f64 {
    group.sites[call.site].runs().max(1.0)
}

/// Whether a call had better keep to the original. A loss that the program takes once does not count.
pub fn loses(group: &Group, plan: &Promotion, call: &Rewrite) -> bool {
    let runs_once = group.known.runs[group.known.oracle.origin(call.caller)] * weight(group, call) <= 1.0;
    !runs_once && gain_of_call(group, plan, call) < 0.0
}

/// For one call from outside the plan, with all the calls that it leads to.
pub fn gain_of_call(group: &Group, plan: &Promotion, call: &Rewrite) -> f64 {
    net_saving(group, plan, call, |reference| reference.traffic)
}

/// What the step itself saves at a call, in one run of the caller. Later steps state what the callees save.
pub fn saving_of_step(group: &Group, plan: &Promotion, call: &Rewrite) -> f64 {
    group.sites[call.site].runs() * net_saving(group, plan, call, |reference| reference.own_traffic)
}

fn net_saving(group: &Group, plan: &Promotion, call: &Rewrite, traffic: fn(&Reference) -> Traffic) -> f64 {
    if !is_kept_out_of_line(group, plan, call.callee) {
        return 0.0;
    }
    let saved: f64 = plan.slots_of(call.callee).map(|(_, slot)| saving(group, plan, slot, traffic)).sum();
    saved - price_of_copies(group, plan, call) - RECURSIVE_CALLS * plan.price_within
}

pub fn price_within(group: &Group, plan: &Promotion) -> f64 {
    let inner = plan.calls.iter().filter(|inner| plan.has(inner.caller));
    inner.map(|inner| group.sites[inner.site].runs() * price_of_copies(group, plan, inner)).sum()
}

/// Where the compiler inlines a call, it does away with the pointer by itself.
fn is_kept_out_of_line(group: &Group, plan: &Promotion, function: FuncId) -> bool {
    let references = plan.slots_of(function).filter_map(|(_, slot)| group.reference((function, slot.param)));
    references.into_iter().any(|reference| reference.is_recursive)
        || !is_inlined_by_compiler(
            group.program,
            group.known.context,
            function,
            group.sites_to(function).len() <= 1,
        )
}

pub fn is_inlined_by_compiler(
    program: &Program,
    Context { costs, cache, .. }: Context,
    function: FuncId,
    is_called_once: bool,
) -> bool {
    let global = program.functions[function].global;
    // Compilers follow `hint` for about the smaller half of the functions that it marks.
    let hinted = if program.is_exposed(global) { 0 } else { costs.hint_inline_size / 2 };
    let most = costs.compiler_inline_size.max(hinted);
    let is_small = || program.body(function).is_some_and(|it| cache.size(it) <= most);
    costs.compiler_inline_size > 0
        && !program.globals[global].attributes.no_inline
        && ((is_called_once && !program.is_exposed(global)) || is_small())
}

fn saving(group: &Group, plan: &Promotion, slot: &Slot, traffic: fn(&Reference) -> Traffic) -> f64 {
    let costs = group.known.context.costs;
    let Some(reference) = group.reference((slot.function, slot.param)) else { return 0.0 };
    let Traffic { dereferences, handovers } = traffic(reference);
    let (local, argument) = (f64::from(costs.of_temporary()), f64::from(costs.argument));
    let (pointer, passes) = (local + f64::from(costs.indirect), 1.0 + handovers);
    let held = f64::from(costs.held_argument) * f64::from(u8::from(reference.is_recursive));
    let kept = if slot.keeps_pointer { local + f64::from(costs.address) } else { 0.0 };
    if slot.form != Form::Value {
        return dereferences * (pointer - f64::from(costs.global)) + passes * (argument + held) - kept;
    }
    let has_result = group.program.body(slot.function).is_some_and(|body| !body.result.is_void());
    let returned =
        plan.slots_of(slot.function).map(|(_, other)| words(group, other, other.outputs)).sum::<u64>();
    let returned = returned + u64::from(has_result);
    let (inputs, outputs) = (words(group, slot, slot.inputs) as f64, words(group, slot, slot.outputs) as f64);
    // The function's own result moves into the struct too.
    let in_struct =
        if returned > 1 { returned as f64 / (returned - u64::from(has_result)) as f64 } else { 0.0 };
    let in_memory = if returned > 2 { 2.0 * f64::from(costs.indirect) } else { 0.0 };
    let output = 2.0 * local + in_struct * (f64::from(costs.result_member) + in_memory);
    dereferences * (pointer - local) + passes * ((argument + held) * (1.0 - inputs) - outputs * output) - kept
}

/// What a call adds to the passing of values, which [`saving`] counts.
fn price_of_copies(group: &Group, plan: &Promotion, call: &Rewrite) -> f64 {
    let (site, costs) = (&group.sites[call.site], group.known.context.costs);
    let to_global = f64::from(costs.global + costs.of_temporary());
    let price = |(index, copies): &(usize, Option<super::link::Copies>)| {
        let slot = &plan.slots[*index];
        let Some(copies) = copies else {
            return plan.region_for(site, slot).map_or(0.0, |region| region.copies_for_each_call * to_global);
        };
        let place = site.object(slot.param).ok().and_then(|object| object.place);
        let address = place.map_or(0.0, |place| f64::from(costs.of(group.program, site.body, place)));
        let access =
            place.map_or(0, |place| costs.of_access(site.body, place).saturating_sub(costs.of_temporary()));
        let moved = (words(group, slot, copies.inputs) + words(group, slot, copies.outputs)) as f64;
        let saved = if copies.saves { 2.0 * words(group, slot, slot.all) as f64 } else { 0.0 };
        let each = address + f64::from(access) + if slot.form == Form::Global { to_global } else { 0.0 };
        let holds_result =
            slot.form == Form::Global && copies.outputs != 0 && !site.body[site.call].ty.is_void();
        moved * each - address
            + saved * (to_global + f64::from(costs.held_argument) / 2.0)
            + if holds_result { f64::from(costs.of_temporary()) } else { 0.0 }
    };
    call.copies.iter().map(price).sum()
}
