//! A plan is all that one step does: which parameters travel how, and what each call must copy.
//!
//! It starts from a wish for the parameters of one function. Where that function hands them to others that hand
//! references back, those become members of the plan too, and every call among the members must comply. Any other
//! call takes part only if it can.

use super::group::{Group, GroupCall, blocked_by};
use super::link::{Argument, Copies};
use super::member::{Member, gather};
use super::object::{Named, Root};
use super::region::{Region, find_regions};
use super::uses::{Parts, Piece};
use super::{PASS, payoff};
use crate::edit::{is_inline_definition, obstacle_to_copy, obstacle_to_new_signature};
use crate::passes::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Form {
    /// Inputs are passed, and outputs returned.
    Value,
    /// In a new global.
    Global,
    /// Every call passes the address of this global, so the callee can name it.
    Named(Named),
}

pub type Wish = Vec<(VarId, Form)>;

/// A parameter that is promoted.
#[derive(Clone, Debug)]
pub struct Slot {
    pub function: FuncId,
    pub param: VarId,
    pub position: usize,
    pub form: Form,
    /// The wished-for parameter that is handed to this one. Slots of one origin share their global.
    pub origin: VarId,
    pub object: Type,
    pub all: Parts,
    /// The pointer lives on as a local, for text that cannot be rewritten.
    pub keeps_pointer: bool,
    /// In the value form, whether members travel one by one, which do, and in which direction.
    pub by_member: bool,
    pub inputs: Parts,
    pub outputs: Parts,
}

/// What becomes of one call.
pub struct Rewrite {
    pub site: usize,
    pub caller: FuncId,
    pub callee: FuncId,
    pub inst: InstId,
    pub span: Span,
    /// For each slot of the callee. `None` where the object is in the slot's global already.
    pub copies: Vec<(usize, Option<Copies>)>,
}

pub struct Promotion {
    pub wish: Wish,
    /// The function of the wish comes first. Each leads to all the others, so what enters one may enter all.
    pub members: Vec<Member>,
    pub slots: Vec<Slot>,
    pub calls: Vec<Rewrite>,
    pub regions: Vec<Region>,
    /// What the copies at the calls among the members cost, if each member runs once.
    pub price_within: f64,
    /// The definition of the member that stands last in each file.
    pub last_members: FxHashMap<UnitId, Span>,
    slot_ranges: FxHashMap<FuncId, Range<usize>>,
    /// The region that serves each call, by caller, call and origin.
    served: FxHashMap<(FuncId, InstId, VarId), usize>,
}

/// A wish that the editor has turned down. That holds for any wish that includes it.
pub struct Refused {
    entry: FuncId,
    pub wish: Wish,
    /// The calls that are to blame, if it is not the functions themselves.
    calls: FxHashSet<(FuncId, InstId)>,
    pub reason: Reason,
}

impl Refused {
    pub fn of(program: &Program, plan: &Promotion, obstacle: Obstacle) -> Refused {
        let calls_around = |span_of: &dyn Fn(&Rewrite) -> Span| -> FxHashSet<_> {
            let calls = plan.outer_calls().filter(|call| span_of(call).contains(obstacle.at));
            calls.map(|call| (call.caller, call.inst)).collect()
        };
        let mut calls = calls_around(&|call| call.span);
        if calls.is_empty() {
            calls = calls_around(&|call| program.functions[call.caller].definition.span);
        }
        Refused { entry: plan.entry(), wish: plan.wish.clone(), calls, reason: blocked_by(obstacle) }
    }
}

/// Why a wish cannot be granted: for one parameter or, with `None`, for any.
pub type Refusal = (Option<VarId>, Reason);

impl Slot {
    pub fn pieces(&self, parts: Parts) -> Vec<Piece> {
        if self.form == Form::Value {
            Piece::covering(parts, self.by_member)
        } else {
            Piece::fewest(parts, self.all)
        }
    }
}

impl Promotion {
    /// `None` if no call can take part. With `must_pay`, a call that would lose does not.
    pub fn draft(
        group: &Group,
        entry: FuncId,
        wish: &Wish,
        must_pay: bool,
    ) -> Result<Option<Promotion>, Refusal> {
        let mut plan = Promotion::outline(group, entry, wish)?;
        let mut sites: Vec<usize> =
            plan.members.iter().flat_map(|member| group.sites_to(member.function)).collect();
        sites.sort_unstable();
        let applies =
            |refused: &&Refused| refused.entry == entry && refused.wish.iter().all(|it| wish.contains(it));
        for Refused { wish, calls, reason, .. } in group.refused.iter().filter(applies) {
            if calls.is_empty() {
                return Err((wish.last().map(|last| last.0), reason.clone()));
            }
            sites.retain(|&at| {
                let is_refused = calls.contains(&(group.sites[at].caller, group.sites[at].call));
                wish.iter().filter(|_| is_refused).for_each(|it| group.record(at, it.0, Err(reason.clone())));
                !is_refused
            });
        }
        // A call that drops out may free an output, or stand in the way of a region.
        loop {
            let count = sites.len();
            sites = plan.admit(group, &sites)?;
            if sites.iter().all(|&at| plan.has(group.sites[at].caller)) {
                return Ok(None);
            }
            plan.settle_values(group, &sites);
            plan.members.iter().try_for_each(|member| member.check_values(group, &plan))?;
            plan.regions = find_regions(group, &plan, &sites);
            plan.served.clear();
            for (index, region) in plan.regions.iter().enumerate() {
                plan.served
                    .extend(region.calls.iter().map(|&call| ((region.caller, call, region.origin), index)));
            }
            plan.calls = plan.link(group, &sites)?;
            plan.price_within = payoff::price_within(group, &plan);
            let loses =
                |call: &&Rewrite| must_pay && !plan.has(call.caller) && payoff::loses(group, &plan, call);
            sites = plan.calls.iter().filter(|call| !loses(call)).map(|call| call.site).collect();
            if sites.len() == count {
                break;
            }
        }
        plan.decide_copies(group)?;
        Ok(Some(plan))
    }

    /// The members and their slots, with no call yet.
    fn outline(group: &Group, entry: FuncId, wish: &Wish) -> Result<Promotion, Refusal> {
        let (members, slots) = gather(group, entry, wish)?;
        let mut slot_ranges: FxHashMap<FuncId, Range<usize>> = FxHashMap::default();
        let mut last_members: FxHashMap<UnitId, Span> = FxHashMap::default();
        for (index, slot) in slots.iter().enumerate() {
            slot_ranges.entry(slot.function).or_insert(index..index).end = index + 1;
            let own = group.program.functions[slot.function].definition.span;
            last_members.entry(own.unit).and_modify(|last| *last = own.max(*last)).or_insert(own);
        }
        let (wish, (calls, regions, price_within, served)) = (wish.clone(), Default::default());
        Ok(Promotion {
            wish,
            members,
            slots,
            calls,
            regions,
            price_within,
            last_members,
            slot_ranges,
            served,
        })
    }

    pub fn region_for(&self, site: &GroupCall, slot: &Slot) -> Option<&Region> {
        self.served.get(&(site.caller, site.call, slot.origin)).map(|&index| &self.regions[index])
    }

    pub fn entry(&self) -> FuncId {
        self.members[0].function
    }

    pub fn has(&self, function: FuncId) -> bool {
        self.slot_ranges.contains_key(&function)
    }

    pub fn slots_of(&self, function: FuncId) -> impl Iterator<Item = (usize, &Slot)> {
        self.slot_ranges.get(&function).cloned().unwrap_or_default().map(|index| (index, &self.slots[index]))
    }

    /// The slot of the caller's own that an argument lies in.
    pub fn holder(&self, site: &GroupCall, root: Root) -> Option<&Slot> {
        self.slots_of(site.caller).map(|(_, slot)| slot).find(|slot| root == Root::Reference(slot.param))
    }

    /// The calls from functions that are no members.
    pub fn outer_calls(&self) -> impl Iterator<Item = &Rewrite> {
        self.calls.iter().filter(|call| !self.has(call.caller))
    }

    /// What a member returns beside its own result.
    pub fn outputs_of(&self, function: FuncId) -> Vec<(usize, Piece)> {
        let pieces =
            |(index, slot): (usize, &Slot)| slot.pieces(slot.outputs).into_iter().map(move |it| (index, it));
        self.slots_of(function).flat_map(pieces).collect()
    }

    /// Puts a question to each slot of a call, and returns the answers if the call may take part.
    fn try_slots<T>(
        &self,
        group: &Group,
        at: usize,
        ask: impl Fn(&Argument) -> Result<T, Reason>,
    ) -> Result<Option<Vec<(usize, T)>>, Refusal> {
        let site = &group.sites[at];
        let mut answers = Vec::new();
        for (index, slot) in self.slots_of(site.callee) {
            match Argument::new(group, self, site, slot).and_then(|argument| ask(&argument)) {
                Ok(answer) => answers.push((index, answer)),
                Err(reason) if self.has(site.caller) => return Err((Some(slot.origin), reason)),
                Err(reason) => {
                    group.record(at, slot.param, Err(reason));
                    return Ok(None);
                }
            }
        }
        Ok(Some(answers))
    }

    fn admit(&self, group: &Group, sites: &[usize]) -> Result<Vec<usize>, Refusal> {
        let admitted = |&at: &usize| Ok(self.try_slots(group, at, |argument| argument.check())?.map(|_| at));
        sites.iter().map(admitted).filter_map(Result::transpose).collect()
    }

    fn link(&self, group: &Group, sites: &[usize]) -> Result<Vec<Rewrite>, Refusal> {
        let mut calls = Vec::new();
        for &at in sites {
            let GroupCall { caller, callee, call: inst, .. } = group.sites[at];
            let Some(copies) = self.try_slots(group, at, |argument| argument.copies())? else { continue };
            copies.iter().for_each(|(index, _)| group.record(at, self.slots[*index].param, Ok(())));
            calls.push(Rewrite { site: at, caller, callee, inst, span: group.sites[at].span(), copies });
        }
        Ok(calls)
    }

    /// Finds the outputs that some caller reads, and the inputs that those take.
    fn settle_values(&mut self, group: &Group, sites: &[usize]) {
        let mut needed: Vec<Parts> = vec![0; self.slots.len()];
        // For each slot, those that it is handed to, with the parts of it that those may have to give back.
        let mut handed_to: Vec<Vec<(usize, Parts)>> = vec![Vec::new(); self.slots.len()];
        let mut pending: Vec<(usize, Parts)> = Vec::new();
        for site in sites.iter().map(|&at| &group.sites[at]) {
            for (index, slot) in self.slots_of(site.callee) {
                let Ok(argument) = Argument::new(group, self, site, slot) else { continue };
                let state = argument.state();
                pending.push((index, state.needed_within));
                match self.slots_of(site.caller).find(|(_, own)| argument.is_handed_on_from(own)) {
                    Some((own, _)) => handed_to[own].push((index, state.needed)),
                    None => pending.push((index, state.needed)),
                }
            }
        }
        while let Some((index, parts)) = pending.pop() {
            if parts & !needed[index] != 0 {
                needed[index] |= parts;
                pending.extend(handed_to[index].iter().map(|&(to, wanted)| (to, wanted & parts)));
            }
        }
        let is_alone = self.members.len() == 1;
        for (slot, needed) in self.slots.iter_mut().zip(needed) {
            let Some(reference) = group.reference((slot.function, slot.param)) else { continue };
            let access = reference.access;
            if slot.form == Form::Global && is_alone && access.reads | access.writes & needed == 0 {
                slot.form = Form::Value;
            }
            if slot.form == Form::Value {
                let cover = |parts: Parts| if slot.by_member || parts == 0 { parts } else { slot.all };
                slot.outputs = cover(access.writes & needed);
                slot.inputs = cover(access.reads | slot.outputs & !access.always_writes);
            }
        }
    }

    /// A member keeps its place only if no call of it is left behind, in a member's original either.
    fn decide_copies(&mut self, group: &Group) -> Result<(), Refusal> {
        let program = group.program;
        let converted: FxHashSet<usize> = self.calls.iter().map(|call| call.site).collect();
        let mut copied: BTreeMap<FuncId, Reason> = BTreeMap::new();
        for &Member { function, .. } in &self.members {
            let (name, at) = (program.function_name(function), program.functions[function].definition.name);
            let why = if let Some(left) = group.sites_to(function).find(|at| !converted.contains(at)) {
                Some(Reason::new(group.sites[left].span(), "this call needs the original"))
            } else if group.known.context.facts.is_address_taken(function)
                || is_inline_definition(program, function)
            {
                Some(Reason::new(at, format!("`{name}` may be called through a pointer")))
            } else {
                obstacle_to_new_signature(program, function, PASS)
                    .map(blocked_by)
                    .or_else(|| super::member::obstacle_in_prototypes(group, self, function))
            };
            copied.extend(why.map(|why| (function, why)));
        }
        let mut pending: Vec<FuncId> = copied.keys().copied().collect();
        while let Some(function) = pending.pop() {
            for &at in group.sites_in(function).iter().filter(|at| converted.contains(at)) {
                copied.entry(group.sites[at].callee).or_insert_with(|| {
                    pending.push(group.sites[at].callee);
                    Reason::new(group.sites[at].span(), "this call needs the original")
                });
            }
        }
        for member in &mut self.members {
            let Some(why) = copied.remove(&member.function) else { continue };
            if let Some(obstacle) = obstacle_to_copy(program, member.function, PASS) {
                return Err((None, blocked_by(obstacle).because(why.at, why.message)));
            }
            member.copied = Some(why);
        }
        Ok(())
    }
}
