//! Copies of functions without the parameters that only ever denote a few things.
//!
//! ```text
//! static void walk(node *n, long *sum)       static void walk_total(node *n)
//! {                                          {
//!     *sum += n->value;                =>        total += n->value;
//!     if (n->next) walk(n->next, sum);           if (n->next) walk_total(n->next);
//! }                                          }
//! walk(root, &total);                        walk_total(root);
//! ```
//!
//! Two kinds of parameter pay for a copy: one that recursion passes down unchanged, swapped, or replaced by a global,
//! and a callback that is called often. A step sends one caller to a copy, and makes that copy if it is new. The calls
//! in the copy now have known arguments and get their turn next, so swapped parameters and mutual recursion need
//! nothing more. A private function goes with its last call, or changes in place if all its calls agree.
//! Needs the call graph only to move a caller's local.

mod bind;
mod choice;
mod in_place;
mod reasons;
mod statics;
mod survey;
mod value;

use super::Context;
use super::shared::Namers;
use super::signature::{
    copy_function, drop_arguments, drop_parameters, linkage_for, remove_function, retarget,
};
use crate::ir::{FuncId, InstId, Journal, Program, Reason, Tree, VarId};
use bind::Binding;
use choice::{Chooser, Version};
use reasons::Target;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::sync::Arc;
use survey::{Argument, Call, Parameter};
use value::Value;

const PASS: &str = "specialize";

pub fn run(program: &mut Program, journal: &mut Journal, context: Context) {
    let survey = survey::survey(program, context.costs);
    let is_wanted = |(parameter, argument): (&Parameter, &Argument)| {
        (parameter.drives || parameter.calls > 0.0) && matches!(argument, Argument::Value(_))
    };
    let mut outer_calls = Vec::new();
    for (caller, summary) in survey.iter() {
        for call in summary.calls.iter().filter(|call| !summary.group.contains(&call.callee)) {
            let parameters = &survey[call.callee].parameters;
            if parameters.iter().zip(&call.arguments).any(is_wanted) {
                outer_calls.push((
                    parameters.iter().all(|parameter| parameter.calls == 0.0),
                    caller,
                    call.inst,
                ));
            }
        }
    }
    if outer_calls.is_empty() {
        return;
    }
    // Callbacks gain most, so they have the first claim on the budget. Callers go before their callees, whose
    // own calls may then learn more.
    outer_calls.sort_by_key(|&(has_no_callback, caller, _)| (has_no_callback, Reverse(survey[caller].rank)));
    let (chooser, namers) = (Chooser::new(&survey, context), Namers::of(program));
    let mut specializer =
        Specializer { context, chooser, namers, models: FxHashMap::default(), vetoed: Vec::new() };
    for (_, caller, call) in outer_calls {
        let mut pending = vec![(caller, call)];
        while let Some((caller, call)) = pending.pop().filter(|_| !journal.is_full()) {
            if let Some(copy) = specializer.specialize(program, journal, caller, call) {
                pending.extend(
                    survey[specializer.models[&copy]].calls.iter().rev().map(|call| (copy, call.inst)),
                );
            }
        }
    }
}

struct Specializer<'a> {
    context: Context<'a>,
    chooser: Chooser<'a>,
    namers: Namers,
    /// What each new copy was made from; itself for a function that changed in place. Their instructions share ids.
    models: FxHashMap<FuncId, FuncId>,
    /// The versions that the user turned down, for one caller or for all. The next call must not ask again.
    vetoed: Vec<(Option<FuncId>, Version)>,
}

/// What must happen before a call can be sent to a version.
#[derive(Default)]
struct Needs {
    /// Variables of the caller to move to file scope.
    moves: Vec<(VarId, Reason)>,
    /// Parameters that cannot be given their values after all.
    refusals: Vec<(usize, Reason)>,
}

impl Specializer<'_> {
    /// Sends a call to the version that suits it. Returns that version's function if it is new.
    fn specialize(
        &mut self,
        program: &mut Program,
        journal: &mut Journal,
        caller: FuncId,
        inst: InstId,
    ) -> Option<FuncId> {
        let mut refused = Vec::new();
        loop {
            let call = self.current_call(program, caller, inst)?;
            self.chooser
                .changed_callbacks(program, &call)
                .for_each(|reason| journal.miss(call.callee, reason));
            let version = self.chooser.for_call(program, &call, &refused)?;
            if self
                .vetoed
                .iter()
                .any(|(user, vetoed)| *vetoed == version && user.is_none_or(|user| user == caller))
            {
                return None;
            }
            // Beside its copies, a changed original would keep a name that no longer says what it does.
            let is_alone = !self.models.values().any(|model| *model == call.callee);
            let all_calls = in_place::all_calls(program, &self.namers, caller, &version).filter(|_| is_alone);
            let to_copy = || {
                reasons::obstacle_to_copying(program, &self.namers, caller, &call).or_else(|| {
                    self.chooser.obstacle_of_size(program, &self.namers, self.models.get(&caller), &version)
                })
            };
            let obstacle = reasons::obstacle_to_values(program, caller, &call)
                .or_else(|| all_calls.is_none().then(to_copy)?);
            if let Some(obstacle) = obstacle {
                journal.miss(call.callee, reasons::not_copied(program, caller, &call, obstacle));
                return None;
            }
            let Needs { moves, refusals } = self.needs(program, caller, inst, &version)?;
            if !refusals.is_empty() {
                for (position, reason) in refusals {
                    refused.push(position);
                    journal.miss(call.callee, reason);
                }
                continue;
            }
            if moves.is_empty() {
                return match all_calls {
                    Some(calls) => self.rewrite(program, journal, (caller, inst), &version, &calls),
                    None => self.send(program, journal, caller, inst, &version),
                };
            }
            for (var, reason) in moves {
                if !journal.step(program, call.callee, reason, |program| statics::apply(program, caller, var))
                {
                    let held = version.values.iter().filter(|(_, value)| *value == Value::Local(var));
                    refused.extend(held.map(|(position, _)| *position));
                }
            }
        }
    }

    /// A call with the arguments that it has now, unless it goes to a copy already.
    fn current_call(&self, program: &Program, caller: FuncId, inst: InstId) -> Option<Call> {
        let body = program.body(caller)?;
        let callee = program
            .known_definition(body.direct_callee(inst)?)
            .filter(|callee| !self.models.contains_key(callee))?;
        let classify =
            |&argument: &InstId| Value::of(program, body, argument).map_or(Argument::Other, Argument::Value);
        let arguments = body[inst].op.operands()[1..].iter().map(classify).collect();
        Some(Call { inst, callee, arguments, repeats: self.chooser.repeats(caller, inst) })
    }

    fn needs(&self, program: &Program, caller: FuncId, call: InstId, version: &Version) -> Option<Needs> {
        let (callee, mut needs) = (version.function, Needs::default());
        let (body, callee_body) = (program.body(caller)?, program.body(callee)?);
        for ((position, value), binding) in version.values.iter().zip(bindings(program, caller, version)) {
            let var = callee_body.params[*position];
            let problem = if binding.needs_local && !program.can_spell(&callee_body[var].ty, callee) {
                Some("no local variable could be given its type".to_owned())
            } else {
                value.obstacle(program, callee, Some(var).filter(|_| !binding.needs_local))
            };
            if let Some(problem) = problem {
                let at = body[body[call].op.operands()[position + 1]].span;
                needs.refusals.push((*position, reasons::stays(program, (callee, *position), at, &problem)));
            } else if let Value::Local(local) = *value {
                let model = self.models.get(&caller).copied().unwrap_or(caller);
                match statics::check(program, self.context.facts, (caller, model), local, callee) {
                    Ok(_) if needs.moves.iter().any(|(moved, _)| *moved == local) => {}
                    Ok(reason) => needs.moves.push((local, reason)),
                    Err(reason) => needs.refusals.push((*position, reason)),
                }
            }
        }
        Some(needs)
    }

    fn send(
        &mut self,
        program: &mut Program,
        journal: &mut Journal,
        caller: FuncId,
        call: InstId,
        version: &Version,
    ) -> Option<FuncId> {
        let existing = self.chooser.copy_for(program, version, caller);
        let target = existing.map_or(Target::NewCopy, Target::Copy);
        let reason = reasons::for_step(program, self.chooser.survey, caller, call, version, target)?;
        let mut made = None;
        let is_done = journal.step(program, version.function, reason, |program| {
            let copy = existing.unwrap_or_else(|| *made.insert(self.make_copy(program, caller, version)));
            redirect(program, caller, call, copy, version);
            let mut left = vec![version.function];
            left.extend(self.connect(program, caller, Some(copy)));
            if let Some(copy) = made {
                left.extend(self.connect(program, copy, None));
                self.namers.update(program, copy);
            }
            self.namers.update(program, caller);
            self.remove_unused(program, left);
        });
        self.vetoed.extend((!is_done).then(|| (existing.map(|_| caller), version.clone())));
        made
    }

    /// Makes the function itself the version.
    fn rewrite(
        &mut self,
        program: &mut Program,
        journal: &mut Journal,
        (caller, call): (FuncId, InstId),
        version: &Version,
        calls: &[(FuncId, InstId)],
    ) -> Option<FuncId> {
        let function = version.function;
        let reason = reasons::for_step(program, self.chooser.survey, caller, call, version, Target::InPlace)?;
        let is_done = journal.step(program, function, reason, |program| {
            // The recursive calls go first, so that their arguments do not count as uses.
            calls
                .iter()
                .for_each(|&(user, call)| drop_arguments(program.body_mut(user), call, &version.positions()));
            bind(program, function, &bindings(program, caller, version), version);
            for &(user, call) in calls {
                retarget(program, user, call, function);
                self.namers.update(program, user);
            }
            self.namers.update(program, function);
            self.models.insert(function, function);
        });
        self.vetoed.extend((!is_done).then(|| (None, version.clone())));
        is_done.then_some(function)
    }

    fn make_copy(&mut self, program: &mut Program, caller: FuncId, version: &Version) -> FuncId {
        let (model, bindings) = (version.function, bindings(program, caller, version));
        let linkage = linkage_for(program, model, [caller].into_iter());
        let copy = copy_function(program, model, &version.suffix(program), linkage);
        bind(program, copy, &bindings, version);
        self.models.insert(copy, model);
        self.chooser.record(version.clone(), copy);
        copy
    }

    /// Sends the calls in a function to the copies that exist, or to `only` one. Returns what they called before.
    fn connect(&self, program: &mut Program, caller: FuncId, only: Option<FuncId>) -> Vec<FuncId> {
        let mut left = Vec::new();
        let surveyed = &self.chooser.survey[self.models.get(&caller).copied().unwrap_or(caller)];
        let is_meant = |call: &&Call| only.is_none_or(|only| self.models[&only] == call.callee);
        for inst in surveyed.calls.iter().filter(is_meant).map(|call| call.inst) {
            let Some(call) = self.current_call(program, caller, inst) else { continue };
            let Some(version) = self.chooser.for_call(program, &call, &[]) else { continue };
            if let Some(target) = self.chooser.copy_for(program, &version, caller)
                && only.is_none_or(|only| only == target)
                && reasons::obstacle_to_copying(program, &self.namers, caller, &call).is_none()
            {
                redirect(program, caller, inst, target, &version);
                left.push(call.callee);
            }
        }
        left
    }

    /// Removes those of the functions that only their own group still names, and whatever that leaves unused.
    fn remove_unused(&mut self, program: &mut Program, mut suspects: Vec<FuncId>) {
        while let Some(suspect) = suspects.pop() {
            let group = &self.chooser.survey[suspect].group;
            let is_unused = |&member: &FuncId| {
                let global = program.functions[member].global;
                let namers = self.namers.all_of(program, global);
                program.body(member).is_some()
                    && program.may_remove(global)
                    && namers.is_some_and(|namers| namers.iter().all(|namer| group.contains(namer)))
            };
            for &member in if group.iter().all(is_unused) { &group[..] } else { &[] } {
                remove_function(program, member);
                suspects.extend(
                    self.namers.named_by(member).iter().filter_map(|&named| program.globals[named].function),
                );
                self.namers.update(program, member);
                self.chooser.refund(member);
            }
        }
    }
}

/// One for each of the version's values.
fn bindings(program: &Program, caller: FuncId, version: &Version) -> Vec<Binding> {
    let (Some(body), Some(caller)) = (program.body(version.function), program.body(caller)) else {
        return Vec::new();
    };
    let tree = Tree::of(body);
    let plan = |(position, value): &(usize, Value)| {
        let object = match value {
            Value::Global(global) => Some(&program.globals[*global].ty),
            Value::Local(var) => Some(&caller[*var].ty),
            Value::Constant(_) => None,
        };
        Binding::plan(program, body, &tree, body.params[*position], value, object)
    };
    version.values.iter().map(plan).collect()
}

fn bind(program: &mut Program, function: FuncId, bindings: &[Binding], version: &Version) {
    let mut body = program.body_mut(function).clone();
    bindings.iter().rev().for_each(|binding| binding.apply(program, function, &mut body));
    program.functions[function].body = Some(Arc::new(body));
    drop_parameters(program, function, &version.positions());
}

fn redirect(program: &mut Program, caller: FuncId, call: InstId, copy: FuncId, version: &Version) {
    retarget(program, caller, call, copy);
    drop_arguments(program.body_mut(caller), call, &version.positions());
}
