//! Which copy a call should go to, and whether there is room for it.

use super::parameters::{Argument, CallEdge, Summaries, Summary};
use super::reasons;
use super::value::Value;
use crate::analysis::{Mentions, RECURSIVE_CALLS};
use crate::passes::prelude::*;
use rustc_hash::FxHashMap;

/// A callback that one run of the outer caller calls less often than this is not worth a copy.
const HOT: f64 = 4.0;
/// So that a small file can grow at all.
const LEAST_BUDGET: i64 = 2000;
/// The most copies that one outer call may lead to.
const LARGEST_FAMILY: usize = 16;
/// Arguments other than callbacks gain little each, so a function gets no new family once it has this many copies.
const MOST_COPIES_FOR_DATA: usize = 3;
const LONGEST_SUFFIX: usize = 28;

/// A function, with the values of the parameters at some positions.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Version {
    pub function: FuncId,
    pub values: Vec<(usize, Value)>,
}

impl Version {
    pub fn positions(&self) -> Vec<usize> {
        self.values.iter().map(|(position, _)| *position).collect()
    }

    /// For a copy's name: its callbacks, or else all its values if they are short.
    pub fn suffix(&self, program: &Program) -> String {
        let has_callback = self.values.iter().any(|(_, value)| value.is_function(program));
        let telling = self.values.iter().filter(|(_, value)| !has_callback || value.is_function(program));
        let words: Vec<String> = telling.filter_map(|(_, value)| value.word(program)).collect();
        let candidates = [words.join("_")].into_iter().chain(words.first().filter(|_| has_callback).cloned());
        candidates
            .into_iter()
            .find(|suffix| (1..=LONGEST_SUFFIX).contains(&suffix.len()))
            .unwrap_or("specialized".to_owned())
    }
}

pub struct Chooser<'a> {
    pub summaries: &'a Summaries,
    context: Context<'a>,
    /// A version has a second copy only if another file cannot name the first.
    copies: FxHashMap<Version, Vec<FuncId>>,
    /// What each new copy was made from; itself for a function that changed in place. Their instructions share ids.
    pub models: FxHashMap<FuncId, FuncId>,
    copy_counts: FxHashMap<FuncId, usize>,
    /// The size that may still be added.
    budget: i64,
}

impl<'a> Chooser<'a> {
    pub fn new(summaries: &'a Summaries, context: Context<'a>) -> Chooser<'a> {
        let size: i64 = summaries.values().map(|summary| i64::from(summary.size)).sum();
        let budget = match context.goal {
            Goal::Speed => {
                (size * i64::from(context.costs.specialize_growth_percent) / 100).max(LEAST_BUDGET)
            }
            Goal::Size => 0,
        };
        let (copies, models, copy_counts) = Default::default();
        Chooser { summaries, context, copies, models, copy_counts, budget }
    }

    /// Of a function, or of what it was copied from.
    pub fn summary(&self, function: FuncId) -> &'a Summary {
        &self.summaries[self.models.get(&function).copied().unwrap_or(function)]
    }

    pub fn copies_of(&self, function: FuncId) -> usize {
        self.copy_counts.get(&function).copied().unwrap_or(0)
    }

    /// A summarized call with the arguments that it has now, unless it goes to a version already.
    pub fn current(&self, program: &Program, caller: FuncId, call: &CallEdge) -> Option<CallEdge> {
        let (body, &CallEdge { inst, callee, .. }) = (program.body(caller)?, call);
        (program.known_definition(body.direct_callee(inst)?)? == callee
            && !self.models.contains_key(&callee))
        .then_some(())?;
        let arguments =
            body[inst].op.operands()[1..].iter().map(|&arg| Argument::of(program, body, arg)).collect();
        // A copy is only made because it runs often, so all its calls do.
        let repeats = match self.models.get(&caller) {
            Some(&model) if model != caller => HOT,
            _ => call.repeats * if self.summaries[caller].is_recursive { HOT } else { 1.0 },
        };
        Some(CallEdge { inst, callee, arguments, repeats })
    }

    /// What sending a call to a version saves in one run of the caller.
    pub fn saving(&self, call: &CallEdge, version: &Version) -> f64 {
        let summary = &self.summaries[version.function];
        let passing = f64::from(self.context.costs.argument);
        let once: f64 =
            version.values.iter().map(|(position, _)| summary.parameters[*position].saving + passing).sum();
        once * call.repeats * if summary.is_recursive { RECURSIVE_CALLS } else { 1.0 }
    }

    /// The version that suits a call's arguments, apart from those at the `refused` positions, if any pays.
    pub fn for_call(&self, program: &Program, call: &CallEdge, refused: &[usize]) -> Option<Version> {
        let (mut values, mut pays) = (Vec::new(), false);
        let pairs = self.summaries[call.callee].parameters.iter().zip(&call.arguments).enumerate();
        for (position, (parameter, argument)) in pairs.filter(|(position, _)| !refused.contains(position)) {
            let Argument::Value(value) = argument else { continue };
            let is_hot =
                parameter.is_fixed && value.is_function(program) && parameter.calls * call.repeats >= HOT;
            let is_null_callback = parameter.calls > 0.0 && !value.is_function(program);
            let drives =
                is_hot || (parameter.drives && !is_null_callback && self.suits_compiler(program, value));
            pays |= drives;
            let rides = match value {
                Value::Global(_) => !self.context.costs.allocates_registers,
                Value::Local(_) => false,
                Value::Constant(_) => true,
            };
            if drives || (parameter.rides && rides) {
                values.push((position, value.clone()));
            }
        }
        pays.then_some(Version { function: call.callee, values })
    }

    /// A compiler that allocates registers does better with a scalar that `promote` passes by value.
    fn suits_compiler(&self, program: &Program, value: &Value) -> bool {
        !self.context.costs.allocates_registers
            || match value {
                Value::Global(global) => !program.globals[*global].ty.is_scalar(),
                Value::Local(_) => false,
                Value::Constant(_) => true,
            }
    }

    /// The missed chances of callbacks that would pay if the callee left them alone.
    pub fn changed_callbacks(&self, program: &Program, call: &CallEdge) -> impl Iterator<Item = Reason> {
        let pairs = self.summaries[call.callee].parameters.iter().zip(&call.arguments).enumerate();
        pairs.filter_map(move |(position, (parameter, argument))| {
            let is_function = matches!(argument, Argument::Value(value) if value.is_function(program));
            let at = parameter.changed_at.filter(|_| is_function && parameter.calls * call.repeats >= HOT)?;
            Some(reasons::stays(program, (call.callee, position), at, "it may be changed here"))
        })
    }

    pub fn copy_for(&self, program: &Program, version: &Version, caller: FuncId) -> Option<FuncId> {
        let can_name = |copy: &FuncId| program.can_name(program.functions[*copy].global, caller);
        self.copies.get(version)?.iter().copied().find(can_name)
    }

    pub fn record(&mut self, version: &Version, copy: FuncId) {
        self.budget -= self.size(version.function);
        *self.copy_counts.entry(version.function).or_default() += 1;
        self.models.insert(copy, version.function);
        self.copies.entry(version.clone()).or_default().push(copy);
    }

    /// For the last copy that was recorded, if its step was not made.
    pub fn forget(&mut self, version: &Version, copy: FuncId) {
        self.refund(version.function);
        self.copy_counts.entry(version.function).and_modify(|count| *count -= 1);
        self.models.remove(&copy);
        let mut others = self.copies.remove(version).unwrap_or_default();
        others.pop();
        self.copies.extend((!others.is_empty()).then(|| (version.clone(), others)));
    }

    pub fn refund(&mut self, removed: FuncId) {
        self.budget += self.size(removed);
    }

    fn size(&self, function: FuncId) -> i64 {
        self.summaries[function].size.into()
    }

    pub fn obstacle_of_size(
        &self,
        program: &Program,
        mentions: &Mentions,
        caller: FuncId,
        version: &Version,
    ) -> Option<Obstacle> {
        let (family, group) = (self.family(program, version), &self.summaries[version.function].group);
        // The originals go if this is their only call from outside.
        let outer_mentions = outer_mentions(program, mentions, group);
        let freed: i64 =
            group.iter().filter(|_| outer_mentions == Some(1)).map(|&member| self.size(member)).sum();
        let growth = family.iter().map(|version| self.size(version.function)).sum::<i64>() - freed;
        // The outer call's family had room for the rest of its recursion.
        let is_begun = self.models.get(&caller).is_some_and(|model| group.contains(model));
        let has_callback = version.values.iter().any(|(_, value)| value.is_function(program));
        let copies = self.copies_of(version.function);
        let reason = if !is_begun && !has_callback && !family.is_empty() && copies >= MOST_COPIES_FOR_DATA {
            format!("it has {copies} copies already")
        } else if family.len() > LARGEST_FAMILY {
            format!("its arguments would need more than {LARGEST_FAMILY} copies")
        } else if !is_begun && growth > self.budget.clamp(0, self.context.costs.specialize_size.into()) {
            "the copies would add too much code".to_owned()
        } else {
            return None;
        };
        Some(Obstacle { at: program.functions[version.function].definition.name, reason })
    }

    /// The versions that have no copy yet, among this one and those that its calls would go to.
    fn family(&self, program: &Program, first: &Version) -> Vec<Version> {
        let mut family = Vec::from_iter((!self.copies.contains_key(first)).then(|| first.clone()));
        let mut done = 0;
        while let Some(version) = family.get(done).filter(|_| family.len() <= LARGEST_FAMILY).cloned() {
            let in_copy = |argument: &Argument| match argument {
                Argument::Parameter(own) => {
                    let bound = version.values.iter().find(|(position, _)| position == own);
                    bound.map_or(Argument::Other, |(_, value)| Argument::Value(value.clone()))
                }
                Argument::Value(Value::Local(_)) => Argument::Other,
                _ => argument.clone(),
            };
            for call in &self.summaries[version.function].calls {
                let call = CallEdge {
                    arguments: call.arguments.iter().map(in_copy).collect(),
                    repeats: HOT,
                    ..*call
                };
                let next = self.for_call(program, &call, &[]);
                family.extend(next.filter(|next| !self.copies.contains_key(next) && !family.contains(next)));
            }
            done += 1;
        }
        family
    }
}

/// How often other code names the functions of a group. `None` unless they could all be removed.
pub fn outer_mentions(program: &Program, mentions: &Mentions, group: &[FuncId]) -> Option<u32> {
    let globals: Vec<GlobalId> = group.iter().map(|&member| program.functions[member].global).collect();
    let count = |&global: &GlobalId| {
        (!program.globals[global].removed && program.may_remove(global))
            .then(|| mentions.count_outside(global, &globals))
    };
    globals.iter().map(count).sum()
}
