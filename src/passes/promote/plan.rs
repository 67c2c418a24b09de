//! A plan is all that one step does: which parameters travel how, and what each call must copy.
//!
//! It starts from a wish for the parameters of one function. Where that function hands them to others that hand
//! references back, those become members of the plan too, and every call among the members must comply. Any other
//! call takes part only if it can.

use super::link::{Copies, Linker};
use super::member::{Member, gather};
use super::object::{Named, Root};
use super::region::{Region, find_regions};
use super::survey::{Site, Survey, blocked_by};
use super::uses::{Parts, Piece};
use super::{PASS, payoff};
use crate::ir::{FuncId, InstId, Reason, Type, VarId};
use crate::passes::signature::{is_inline_definition, obstacle_to_copy, obstacle_to_new_signature};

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

pub struct Call {
    pub site: usize,
    pub caller: FuncId,
    pub callee: FuncId,
    pub inst: InstId,
    /// For each slot of the callee. `None` where the object is in the slot's global already.
    pub copies: Vec<(usize, Option<Copies>)>,
}

pub struct Plan {
    /// The function of the wish comes first.
    pub members: Vec<Member>,
    pub slots: Vec<Slot>,
    pub calls: Vec<Call>,
    pub regions: Vec<Region>,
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

impl Plan {
    /// `None` if no call can take part. With `must_pay`, a call that would lose does not.
    pub fn draft(
        survey: &Survey,
        entry: FuncId,
        wish: &Wish,
        must_pay: bool,
    ) -> Result<Option<Plan>, Refusal> {
        let (members, slots) = gather(survey, entry, wish)?;
        let mut plan = Plan { members, slots, calls: Vec::new(), regions: Vec::new() };
        let mut sites: Vec<usize> =
            (0..survey.sites.len()).filter(|&at| plan.has(survey.sites[at].callee)).collect();
        // A call that drops out may free an output, or stand in the way of a region.
        loop {
            let count = sites.len();
            sites = plan.admit(survey, &sites)?;
            if sites.iter().all(|&at| plan.has(survey.sites[at].caller)) {
                return Ok(None);
            }
            plan.settle_values(survey, &sites);
            plan.members.iter().try_for_each(|member| member.check_values(survey, &plan))?;
            plan.regions = find_regions(survey, &plan, &sites);
            plan.calls = plan.link(survey, &sites)?;
            let loses =
                |call: &&Call| must_pay && !plan.has(call.caller) && payoff::loses(survey, &plan, call);
            sites = plan.calls.iter().filter(|call| !loses(call)).map(|call| call.site).collect();
            if sites.len() == count {
                break;
            }
        }
        plan.decide_copies(survey)?;
        Ok(Some(plan))
    }

    pub fn entry(&self) -> FuncId {
        self.members[0].function
    }

    pub fn has(&self, function: FuncId) -> bool {
        self.members.iter().any(|member| member.function == function)
    }

    pub fn slots_of(&self, function: FuncId) -> impl Iterator<Item = (usize, &Slot)> {
        self.slots.iter().enumerate().filter(move |(_, slot)| slot.function == function)
    }

    /// The slot of the caller's own that an argument lies in.
    pub fn holder(&self, site: &Site, root: Root) -> Option<&Slot> {
        self.slots_of(site.caller).map(|(_, slot)| slot).find(|slot| root == Root::Reference(slot.param))
    }

    /// The calls from functions that are no members.
    pub fn outer_calls(&self) -> impl Iterator<Item = &Call> {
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
        survey: &Survey,
        at: usize,
        ask: impl Fn(&Linker) -> Result<T, Reason>,
    ) -> Result<Option<Vec<(usize, T)>>, Refusal> {
        let site = &survey.sites[at];
        let mut answers = Vec::new();
        for (index, slot) in self.slots_of(site.callee) {
            match Linker::new(survey, self, site, slot).and_then(|linker| ask(&linker)) {
                Ok(answer) => answers.push((index, answer)),
                Err(reason) if self.has(site.caller) => return Err((Some(slot.origin), reason)),
                Err(reason) => {
                    survey.record(at, slot.param, Err(reason));
                    return Ok(None);
                }
            }
        }
        Ok(Some(answers))
    }

    fn admit(&self, survey: &Survey, sites: &[usize]) -> Result<Vec<usize>, Refusal> {
        let admitted = |&at: &usize| Ok(self.try_slots(survey, at, |linker| linker.check())?.map(|_| at));
        sites.iter().map(admitted).filter_map(Result::transpose).collect()
    }

    fn link(&self, survey: &Survey, sites: &[usize]) -> Result<Vec<Call>, Refusal> {
        let mut calls = Vec::new();
        for &at in sites {
            let Site { caller, callee, call: inst, .. } = survey.sites[at];
            let Some(copies) = self.try_slots(survey, at, |linker| linker.copies())? else { continue };
            copies.iter().for_each(|(index, _)| survey.record(at, self.slots[*index].param, Ok(())));
            calls.push(Call { site: at, caller, callee, inst, copies });
        }
        Ok(calls)
    }

    /// Finds the outputs that some caller reads, and the inputs that those take.
    fn settle_values(&mut self, survey: &Survey, sites: &[usize]) {
        let mut needed: Vec<Parts> = vec![0; self.slots.len()];
        loop {
            let before = needed.clone();
            for site in sites.iter().map(|&at| &survey.sites[at]) {
                for (index, slot) in self.slots_of(site.callee) {
                    let Ok(linker) = Linker::new(survey, self, site, slot) else { continue };
                    let holder = self.slots_of(site.caller).find(|(_, own)| linker.is_handed_on_from(own));
                    let state = linker.state();
                    needed[index] |=
                        state.needed_within | state.needed & holder.map_or(!0, |(own, _)| before[own]);
                }
            }
            if needed == before {
                break;
            }
        }
        let is_alone = self.members.len() == 1;
        for (slot, needed) in self.slots.iter_mut().zip(needed) {
            let Some(reference) = survey.reference((slot.function, slot.param)) else { continue };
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
    fn decide_copies(&mut self, survey: &Survey) -> Result<(), Refusal> {
        let program = survey.program;
        let converted: rustc_hash::FxHashSet<usize> = self.calls.iter().map(|call| call.site).collect();
        let mut copied: Vec<(FuncId, Reason)> = Vec::new();
        for &Member { function, .. } in &self.members {
            let (name, at) = (program.function_name(function), program.functions[function].definition.name);
            let mut sites = survey.sites.iter().enumerate();
            let left = sites.find(|(at, site)| site.callee == function && !converted.contains(at));
            let why = if let Some((_, site)) = left {
                Some(Reason::new(site.span(), "this call needs the original"))
            } else if survey.known.context.facts.is_address_taken(function)
                || is_inline_definition(program, function)
            {
                Some(Reason::new(at, format!("`{name}` may be called through a pointer")))
            } else {
                obstacle_to_new_signature(program, function, PASS)
                    .map(blocked_by)
                    .or_else(|| super::member::obstacle_in_prototypes(survey, self, function))
            };
            copied.extend(why.map(|why| (function, why)));
        }
        let mut next = 0;
        while let Some(&(function, _)) = copied.get(next) {
            for call in self.calls.iter().filter(|call| call.caller == function) {
                if copied.iter().all(|other| other.0 != call.callee) {
                    let why = Reason::new(survey.sites[call.site].span(), "this call needs the original");
                    copied.push((call.callee, why));
                }
            }
            next += 1;
        }
        for (function, why) in copied {
            if let Some(obstacle) = obstacle_to_copy(program, function, PASS) {
                return Err((None, blocked_by(obstacle).because(why.at, why.message)));
            }
            let member = self.members.iter_mut().filter(|member| member.function == function);
            member.for_each(|member| member.copied = Some(why.clone()));
        }
        Ok(())
    }
}
