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
mod parameters;
mod reasons;
mod statics;
mod value;

use crate::analysis::{Mention, Mentions, mentions_in};
use crate::edit::{Outcome, linkage_for};
use crate::passes::prelude::*;
use choice::{Chooser, Version};
use parameters::{Argument, CallEdge, Parameter};
use reasons::Target;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use value::Value;

const PASS: &str = "specialize";

pub fn run(editor: &mut ProgramEditor) {
    let context = editor.context;
    let summaries = parameters::summarize_all(editor.program(), context);
    let is_wanted = |(parameter, argument): (&Parameter, &Argument)| {
        (parameter.drives || parameter.calls > 0.0) && matches!(argument, Argument::Value(_))
    };
    let mut outer_calls = Vec::new();
    for (caller, summary) in summaries.iter() {
        for call in summary.calls.iter().filter(|call| !summary.group.contains(&call.callee)) {
            let parameters = &summaries[call.callee].parameters;
            if parameters.iter().zip(&call.arguments).any(is_wanted) {
                outer_calls.push((parameters.iter().all(|parameter| parameter.calls == 0.0), caller, call));
            }
        }
    }
    if outer_calls.is_empty() {
        return;
    }
    // Callbacks gain most, so they have the first claim on the budget. Callers go before their callees, whose
    // own calls may then learn more.
    outer_calls
        .sort_by_key(|&(has_no_callback, caller, _)| (has_no_callback, Reverse(summaries[caller].rank)));
    let mut specializer = Specializer {
        chooser: Chooser::new(&summaries, context),
        mentions: Mentions::of(editor.program(), context.cache),
        open_changes: Vec::new(),
        vetoed: FxHashSet::default(),
    };
    for (_, caller, call) in outer_calls {
        let mut pending = vec![(caller, call)];
        while let Some((caller, call)) = pending.pop().filter(|_| !editor.is_full()) {
            editor.look_at(caller);
            if let Some(copy) = specializer.specialize(editor, caller, call) {
                pending.extend(specializer.chooser.summary(copy).calls.iter().rev().map(|call| (copy, call)));
            }
        }
    }
}

/// The mentions that a global has gained or, with a sign of -1, lost.
type MentionChange = (GlobalId, Vec<(GlobalId, Mention)>, i32);

struct Specializer<'a> {
    chooser: Chooser<'a>,
    mentions: Mentions,
    /// To be taken back if the open step is not made.
    open_changes: Vec<MentionChange>,
    /// The versions that the user turned down, for one caller or for all. The next call must not ask again.
    vetoed: FxHashSet<(Option<FuncId>, Version)>,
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
    fn specialize(&mut self, editor: &mut ProgramEditor, caller: FuncId, call: &CallEdge) -> Option<FuncId> {
        let mut refused = Vec::new();
        loop {
            let call = self.chooser.current(editor.program(), caller, call)?;
            for reason in self.chooser.changed_callbacks(editor.program(), &call).collect::<Vec<_>>() {
                editor.miss(call.callee, reason);
            }
            let program = editor.program();
            let version = self.chooser.for_call(program, &call, &refused)?;
            if [None, Some(caller)].into_iter().any(|user| self.vetoed.contains(&(user, version.clone()))) {
                return None;
            }
            let all_calls = in_place::all_calls(program, &self.mentions, &self.chooser, caller, &version);
            let to_copy = || {
                reasons::obstacle_to_copying(program, &self.mentions, caller, &call)
                    .or_else(|| self.chooser.obstacle_of_size(program, &self.mentions, caller, &version))
            };
            let obstacle = reasons::obstacle_to_values(program, caller, &call)
                .or_else(|| all_calls.is_none().then(to_copy)?);
            if let Some(obstacle) = obstacle {
                editor.miss(call.callee, reasons::not_copied(program, caller, &call, obstacle));
                return None;
            }
            let Needs { moves, refusals } = needs(editor, caller, call.inst, &version)?;
            if !refusals.is_empty() {
                for (position, reason) in refusals {
                    refused.push(position);
                    editor.miss(call.callee, reason);
                }
                continue;
            }
            if moves.is_empty() {
                return match all_calls {
                    Some(calls) => self.rewrite(editor, caller, &call, &version, &calls),
                    None => self.send(editor, caller, &call, &version),
                };
            }
            for (var, reason) in moves {
                let outcome = self.step(editor, call.callee, reason, |this, program| {
                    this.note_body(program.program(), caller, -1);
                    statics::apply(program, caller, var);
                    this.note_body(program.program(), caller, 1);
                });
                let held = version
                    .values
                    .iter()
                    .filter(|(_, value)| !outcome.is_made() && *value == Value::Local(var));
                refused.extend(held.map(|(position, _)| *position));
            }
        }
    }

    /// A step during which `mentions` follows the program.
    fn step(
        &mut self,
        editor: &mut ProgramEditor,
        function: FuncId,
        reason: Reason,
        change: impl FnOnce(&mut Self, &mut ProgramEdit),
    ) -> Outcome {
        let outcome = editor.step(function, reason, |program| change(self, program));
        for (owner, found, sign) in self.open_changes.drain(..).rev().filter(|_| !outcome.is_made()) {
            self.mentions.change(owner, &found, -sign);
        }
        outcome
    }

    fn note(&mut self, change: MentionChange) {
        self.mentions.change(change.0, &change.1, change.2);
        self.open_changes.push(change);
    }

    fn note_body(&mut self, program: &Program, function: FuncId, sign: i32) {
        let found = program.body(function).map(|body| mentions_in(body, body.root.into()));
        self.note((program.functions[function].global, found.unwrap_or_default(), sign));
    }

    /// Makes a call go to `target`, which is that version of its callee.
    fn retarget(&mut self, edit: &mut Edit, call: InstId, target: FuncId, version: &Version) {
        let [owner, target] = [edit.function, target].map(|function| edit.program.functions[function].global);
        let before = mentions_in(edit, call.into());
        edit.retarget_without(call, target, &version.positions());
        self.note((owner, mentions_in(edit, call.into()), 1));
        self.note((owner, before, -1));
    }

    fn send(
        &mut self,
        editor: &mut ProgramEditor,
        caller: FuncId,
        call: &CallEdge,
        version: &Version,
    ) -> Option<FuncId> {
        let existing = self.chooser.copy_for(editor.program(), version, caller);
        let target = existing.map_or(Target::NewCopy, Target::Copy);
        let reason = reasons::for_step(editor, self.chooser.summaries, caller, call.inst, version, target)?;
        let (mut made, mut removed) = (None, Vec::new());
        let outcome = self.step(editor, version.function, reason, |this, program| {
            let copy = existing.unwrap_or_else(|| *made.insert(this.make_copy(program, caller, version)));
            this.redirect(program, caller, call, copy, version);
            let mut left = vec![version.function];
            for other in this.chooser.summary(caller).calls_of(version.function) {
                this.connect(program, caller, other, Some(copy));
            }
            for own in made.iter().flat_map(|_| &this.chooser.summaries[version.function].calls) {
                left.extend(this.connect(program, copy, own, None));
            }
            removed = this.remove_unused(program, left);
        });
        if outcome.is_made() {
            removed.into_iter().for_each(|function| self.chooser.refund(function));
            return made;
        }
        made.into_iter().for_each(|copy| self.chooser.forget(version, copy));
        self.give_up(editor, outcome, caller, call, (existing.map(|_| caller), version.clone()));
        None
    }

    /// Makes the function itself the version.
    fn rewrite(
        &mut self,
        editor: &mut ProgramEditor,
        caller: FuncId,
        call: &CallEdge,
        version: &Version,
        calls: &[(FuncId, InstId)],
    ) -> Option<FuncId> {
        let (function, saving) = (version.function, self.chooser.saving(call, version));
        let reason =
            reasons::for_step(editor, self.chooser.summaries, caller, call.inst, version, Target::InPlace)?;
        let outcome = self.step(editor, function, reason, |this, program| {
            let params = program.body(function, |edit| bind::drop_parameters(edit, version));
            // The recursive calls go first, so that their arguments do not count as uses.
            for &(user, call) in calls {
                program.body(user, |edit| this.retarget(edit, call, function, version));
            }
            program.body(caller, |edit| edit.saves(saving));
            this.note_body(program.program(), function, -1);
            program.body(function, |edit| bind::bind(edit, version, &params.unwrap_or_default()));
            this.note_body(program.program(), function, 1);
        });
        if outcome.is_made() {
            self.chooser.models.insert(function, function);
            return Some(function);
        }
        self.give_up(editor, outcome, caller, call, (None, version.clone()));
        None
    }

    fn give_up(
        &mut self,
        editor: &mut ProgramEditor,
        outcome: Outcome,
        caller: FuncId,
        call: &CallEdge,
        veto: (Option<FuncId>, Version),
    ) {
        match outcome.obstacle() {
            Some(obstacle) => {
                editor.miss(call.callee, reasons::not_copied(editor.program(), caller, call, obstacle))
            }
            None => _ = self.vetoed.insert(veto),
        }
    }

    fn make_copy(&mut self, program: &mut ProgramEdit, caller: FuncId, version: &Version) -> FuncId {
        let linkage = linkage_for(program.program(), version.function, [caller].into_iter());
        let copy = program.copy_function(version.function, &version.suffix(program.program()), linkage);
        program.body(copy, |edit| {
            let params = bind::drop_parameters(edit, version);
            bind::bind(edit, version, &params);
        });
        self.note_body(program.program(), copy, 1);
        self.chooser.record(version, copy);
        copy
    }

    fn redirect(
        &mut self,
        program: &mut ProgramEdit,
        caller: FuncId,
        call: &CallEdge,
        copy: FuncId,
        version: &Version,
    ) {
        // The saving of the call that begins a recursion counts all its levels.
        let is_inner = self.chooser.summary(caller).group.contains(&version.function);
        let saving = if is_inner { 0.0 } else { self.chooser.saving(call, version) };
        program.body(caller, |edit| {
            self.retarget(edit, call.inst, copy, version);
            edit.saves(saving);
        });
    }

    /// Sends a call to a copy that exists, or to `only` one. Returns what it called before.
    fn connect(
        &mut self,
        program: &mut ProgramEdit,
        caller: FuncId,
        call: &CallEdge,
        only: Option<FuncId>,
    ) -> Option<FuncId> {
        let now = program.program();
        let call = self.chooser.current(now, caller, call)?;
        let version = self.chooser.for_call(now, &call, &[])?;
        let copy = self
            .chooser
            .copy_for(now, &version, caller)
            .filter(|&copy| only.is_none_or(|only| only == copy))?;
        reasons::obstacle_to_copying(now, &self.mentions, caller, &call).is_none().then_some(())?;
        // One call that cannot change must not hold the others back.
        let target = now.functions[copy].global;
        let try_it = |edit: &mut Edit| {
            edit.allows(|edit| edit.retarget_without(call.inst, target, &version.positions()))
        };
        program.body(caller, try_it)?.then(|| self.redirect(program, caller, &call, copy, &version))?;
        Some(call.callee)
    }

    /// Removes those of the functions that only their own group still names, and whatever that leaves unused.
    fn remove_unused(&mut self, program: &mut ProgramEdit, mut suspects: Vec<FuncId>) -> Vec<FuncId> {
        let mut removed = Vec::new();
        while let Some(suspect) = suspects.pop() {
            let group = &self.chooser.summaries[suspect].group;
            if choice::outer_mentions(program.program(), &self.mentions, group) != Some(0) {
                continue;
            }
            for &member in group {
                let (now, global) = (program.program(), program.program().functions[member].global);
                suspects.extend(
                    self.mentions.names[global].iter().filter_map(|&named| now.globals[named].function),
                );
                self.note_body(now, member, -1);
                program.remove(global);
                removed.push(member);
            }
        }
        removed
    }
}

fn needs(editor: &mut ProgramEditor, caller: FuncId, call: InstId, version: &Version) -> Option<Needs> {
    let (callee, mut needs) = (version.function, Needs::default());
    for (position, value) in &version.values {
        let program = editor.program();
        if let Some(problem) = value.obstacle(program, callee, program.body(callee)?.params[*position]) {
            let body = program.body(caller)?;
            let at = body[body[call].op.operands()[position + 1]].span;
            needs.refusals.push((*position, reasons::stays(program, (callee, *position), at, &problem)));
        } else if let Value::Local(local) = *value {
            match statics::check(editor, caller, local, callee)? {
                Ok(_) if needs.moves.iter().any(|(moved, _)| *moved == local) => {}
                Ok(reason) => needs.moves.push((local, reason)),
                Err(reason) => needs.refusals.push((*position, reason)),
            }
        }
    }
    Some(needs)
}
