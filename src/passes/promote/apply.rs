//! Carries out a plan, inside its step.

use super::call::{Caller, Surroundings, Target};
use super::callee::{self, StandIns};
use super::group::Group;
use super::member::Member;
use super::merge::{merge_regions, start_as_zero};
use super::object::Named;
use super::plan::{Form, Promotion, Rewrite, Slot};
use super::region::Region;
use super::uses::{Parts, Piece};
use super::wording::{GlobalNames, global_names};
use super::{fold, payoff};
use crate::edit::linkage_for;
use crate::passes::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The new globals, by origin.
pub struct Homes(Vec<(VarId, GlobalId)>);

impl Homes {
    /// `None` for the value form.
    pub fn of(&self, slot: &Slot) -> Option<Named> {
        match &slot.form {
            Form::Value => None,
            Form::Named(named) => Some(named.clone()),
            Form::Global => {
                let &(_, global) = self.0.iter().find(|entry| entry.0 == slot.origin)?;
                Some(Named { global, members: Vec::new() })
            }
        }
    }
}

/// What a member returns from now on.
pub struct Output {
    pub ty: Type,
    /// A new struct of the old result, if there was one, and then the pieces.
    pub is_struct: bool,
    pub pieces: Vec<(usize, Piece)>,
}

/// A plan, with all that must be asked of the program before any of it changes.
pub struct Step<'p> {
    plan: &'p Promotion,
    pub names: GlobalNames,
    callers: BTreeMap<FuncId, CallerWork<'p>>,
}

#[derive(Default)]
struct CallerWork<'p> {
    /// A call among the arguments of another comes first.
    calls: Vec<(&'p Rewrite, Surroundings)>,
    regions: Vec<&'p Region>,
    /// In one call of the caller, with what the members save.
    saving: f64,
}

impl<'p> Step<'p> {
    pub fn of(group: &Group, plan: &'p Promotion) -> Step<'p> {
        let mut callers: BTreeMap<FuncId, CallerWork> = BTreeMap::new();
        for call in &plan.calls {
            let work = callers.entry(call.caller).or_default();
            work.calls.push((call, Surroundings::of(&group.sites[call.site].view, call.inst)));
            work.saving +=
                if plan.has(call.caller) { 0.0 } else { payoff::saving_of_step(group, plan, call) };
        }
        plan.regions.iter().for_each(|region| callers.entry(region.caller).or_default().regions.push(region));
        for (&caller, work) in callers.iter_mut().filter(|(_, work)| work.calls.len() > 1) {
            let Some(body) = group.program.body(caller) else { continue };
            let calls = body.insts_in(body.root).filter(|&inst| is_call(&body[inst].op));
            let ranks: FxHashMap<InstId, usize> = calls.zip(0..).collect();
            work.calls.sort_by_key(|(call, _)| std::cmp::Reverse(ranks.get(&call.inst)));
        }
        Step { plan, names: global_names(group.program, plan), callers }
    }

    /// Those that are no members.
    pub fn callers(&self) -> Vec<FuncId> {
        self.callers.keys().copied().filter(|&caller| !self.plan.has(caller)).collect()
    }

    /// Returns the members that were copied, each with its copy.
    pub fn apply(&self, edit: &mut ProgramEdit) -> Vec<(FuncId, FuncId)> {
        let (plan, callers) = (self.plan, self.callers());
        let users = plan.members.iter().map(|member| member.function).chain(callers.iter().copied());
        let linkage = linkage_for(edit.program(), plan.entry(), users);
        let unit = edit.program().functions[plan.entry()].unit();
        let add_home = |&(origin, name): &(VarId, Name)| {
            let slot = plan.slots.iter().find(|slot| slot.origin == origin)?;
            Some((origin, edit.add_global(name, slot.object.clone(), linkage, unit)))
        };
        let homes = Homes(self.names.iter().filter_map(add_home).collect());
        let add_target = |&Member { function: source, ref copied, .. }: &Member| {
            let function =
                if copied.is_some() { edit.copy_function(source, "promoted", linkage) } else { source };
            let (output, name) =
                (output_of(edit, plan, source, function), edit.program().function_name(source));
            (source, Target { function, name, output })
        };
        let targets: BTreeMap<FuncId, Target> = plan.members.iter().map(add_target).collect();

        // Every member has its new type before any call is sent to it.
        let begin = |member: &Member| {
            let Target { function, output, .. } = &targets[&member.function];
            edit.body(*function, |edit| callee::replace_pointers(edit, plan, member, &homes, output))
        };
        let stand_ins: Vec<StandIns> = plan.members.iter().filter_map(begin).collect();
        for (member, stand_ins) in plan.members.iter().zip(&stand_ins) {
            let Target { function, output, .. } = &targets[&member.function];
            edit.body(*function, |edit| {
                self.rewrite_calls(edit, member.function, Some(stand_ins), &homes, &targets);
                let tests = member.candidates.iter().flat_map(|(_, candidate, _)| &candidate.tests);
                tests.for_each(|&(test, _)| fold::fold(edit, test));
                callee::return_outputs(edit, member, output, stand_ins);
                edit.tidy();
            });
        }
        for caller in callers {
            edit.body(caller, |edit| {
                self.rewrite_calls(edit, caller, None, &homes, &targets);
                edit.tidy();
            });
        }
        targets
            .iter()
            .map(|(&source, target)| (source, target.function))
            .filter(|(old, new)| old != new)
            .collect()
    }

    /// In `source`, or in its copy.
    fn rewrite_calls(
        &self,
        edit: &mut Edit,
        source: FuncId,
        stand_ins: Option<&StandIns>,
        homes: &Homes,
        targets: &BTreeMap<FuncId, Target>,
    ) {
        let (plan, work) = (self.plan, self.callers.get(&source));
        edit.saves(work.map_or(0.0, |work| work.saving));
        let Some(CallerWork { calls, regions, .. }) = work else { return };
        let mut zeroes: BTreeMap<VarId, Parts> = BTreeMap::new();
        let of_calls =
            calls.iter().flat_map(|(call, _)| &call.copies).filter_map(|(_, copies)| copies.as_ref()?.zeroes);
        for (var, parts) in
            of_calls.chain(regions.iter().map(|it| (it.var, it.zeroes))).filter(|it| it.1 != 0)
        {
            *zeroes.entry(var).or_default() |= parts;
        }
        for (var, parts) in zeroes {
            let own = plan.slots_of(source).find(|(_, slot)| slot.param == var);
            let var = own.map_or(Some(var), |(index, _)| stand_ins?.get(index, Piece::Whole));
            var.into_iter().for_each(|var| start_as_zero(edit, var, parts));
        }
        let with_home = |&region: &&'p Region| {
            let slot = &plan.slots[region.slot];
            Some((region, homes.of(slot)?, slot.all))
        };
        merge_regions(edit, &regions.iter().filter_map(with_home).collect::<Vec<_>>());
        let mut caller = Caller { edit, temporaries: Vec::new() };
        for &(call, surroundings) in calls {
            caller.rewrite(plan, call, surroundings, &targets[&call.callee], homes);
        }
    }
}

fn output_of(edit: &mut ProgramEdit, plan: &Promotion, member: FuncId, version: FuncId) -> Output {
    let program = edit.program();
    let pieces = plan.outputs_of(member);
    let Some(body) = program.body(member) else {
        return Output { ty: Type::VOID, is_struct: false, pieces };
    };
    let mut fields: Vec<(String, Type)> = Vec::new();
    fields.extend((!body.result.is_void()).then(|| ("result".to_owned(), body.result.unqualified())));
    for &(index, piece) in &pieces {
        let slot = &plan.slots[index];
        let mut name = body[slot.param].name.to_string();
        if let Piece::Member(position) = piece {
            name = format!(
                "{name}_{}",
                program.fields(&slot.object)[position as usize].name.unwrap_or_default()
            );
        }
        fields.push((name, piece.ty(program, &slot.object)));
    }
    if fields.len() < 2 {
        return Output { ty: fields.pop().map_or(Type::VOID, |field| field.1), is_struct: false, pieces };
    }
    let mut members: Vec<(Name, Type)> = Vec::new();
    for (mut name, ty) in fields {
        let is_macro = |name: &str| program.units.values().any(|unit| unit.source.is_macro(name.into()));
        while is_macro(&name) || members.iter().any(|other| other.0 == name) {
            name.push_str("_value");
        }
        members.push((name.into(), ty));
    }
    let tag =
        program.fresh_global(&format!("{}_result", program.function_name(version).trim_start_matches('_')));
    Output { ty: Type::new(TypeKind::Record(edit.add_struct(tag, &members))), is_struct: true, pieces }
}
