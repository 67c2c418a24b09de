//! The journal: every change is a step, and every prefix of the steps is a correct program.

use super::Estimate;
use crate::ir::{Body, FuncId, GlobalId, Linkage, Name, Program, Span, UnitId};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::sync::Arc;

/// A remark at a place: evidence for a step, or part of what blocks one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub at: Span,
    pub text: String,
}

/// Why a step is made, or why it is not.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reason {
    /// What changes or, for a missed chance, the code that blocks it.
    pub at: Span,
    /// One sentence for a reviewer, with code in backquotes.
    pub message: String,
    pub evidence: Vec<Note>,
    /// What the user could do about a missed chance.
    pub advice: Option<String>,
}

impl Reason {
    pub fn new(at: Span, message: impl Into<String>) -> Reason {
        Reason { at, message: message.into(), evidence: Vec::new(), advice: None }
    }

    pub fn because(mut self, at: Span, text: impl Into<String>) -> Reason {
        self.evidence.push(Note { at, text: text.into() });
        self
    }

    pub fn advise(self, advice: impl Into<String>) -> Reason {
        Reason { advice: Some(advice.into()), ..self }
    }
}

/// New text for a stretch of an input file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Splice {
    pub unit: UnitId,
    /// In the file as the user wrote it.
    pub bytes: Range<usize>,
    /// Orders, and tells apart, insertions at one place.
    pub order: u32,
    pub text: String,
}

#[derive(Clone, Debug)]
pub struct Step {
    /// `pass:function:N`, where N counts the steps that this pass proposed for functions of this name.
    pub id: String,
    pub pass: &'static str,
    pub function: FuncId,
    pub reason: Reason,
    /// The functions whose bodies it changes or adds.
    pub edits: Vec<FuncId>,
    /// The functions and variables that it deletes.
    pub removes: Vec<GlobalId>,
    pub estimate: Estimate,
    /// If the journal is watched: the splices that this step changed. Each replaces any earlier one with the same
    /// `unit`, `bytes` and `order`.
    pub splices: Vec<Splice>,
}

#[derive(Clone, Debug)]
pub struct Missed {
    pub pass: &'static str,
    pub function: FuncId,
    pub reason: Reason,
}

/// Prints the text that each step changes.
pub trait Watcher: Sync {
    fn function_changed(&self, program: &Program, function: FuncId, body: &Body) -> Vec<Splice>;
    fn program_changed(&self, program: &Program, touched: &[FuncId]) -> Vec<Splice>;
}

#[derive(Default)]
pub struct Journal<'w> {
    /// The pass that is running.
    pub pass: &'static str,
    pub steps: Vec<Step>,
    pub missed: Vec<Missed>,
    /// How many more steps may be applied.
    pub remaining: Option<usize>,
    pub skipped_ids: Arc<FxHashSet<String>>,
    /// Those of `skipped_ids` that a pass has proposed.
    pub skipped: Vec<String>,
    pub watcher: Option<&'w dyn Watcher>,
    /// How often each function of the source is taken to be called in one run of the program.
    pub calls: Arc<SecondaryMap<FuncId, f64>>,
    proposed: FxHashMap<(&'static str, FuncId), u32>,
    /// A pass that runs again proposes a vetoed step again, under a later number.
    vetoed: FxHashSet<(&'static str, FuncId, Span, String)>,
}

/// A state of the journal to go back to.
pub struct JournalMark {
    pub steps: usize,
    missed: usize,
    skipped: usize,
    proposed: FxHashMap<(&'static str, FuncId), u32>,
    vetoed: FxHashSet<(&'static str, FuncId, Span, String)>,
}

impl<'w> Journal<'w> {
    pub fn mark(&self) -> JournalMark {
        let (steps, missed, skipped) = (self.steps.len(), self.missed.len(), self.skipped.len());
        JournalMark { steps, missed, skipped, proposed: self.proposed.clone(), vetoed: self.vetoed.clone() }
    }

    /// The steps since the mark free their ids, but still count towards the limit.
    pub fn rewind(&mut self, mark: &JournalMark) {
        self.steps.truncate(mark.steps);
        self.missed.truncate(mark.missed);
        self.skipped.truncate(mark.skipped);
        (self.proposed, self.vetoed) = (mark.proposed.clone(), mark.vetoed.clone());
    }

    pub fn miss(&mut self, function: FuncId, reason: Reason) {
        self.missed.push(Missed { pass: self.pass, function, reason });
    }

    /// Whether `--limit` allows no more steps.
    pub fn is_full(&self) -> bool {
        self.remaining == Some(0)
    }

    pub(super) fn calls_of(&self, program: &Program, function: FuncId) -> f64 {
        self.calls[program.functions[function].copy_of.unwrap_or(function)]
    }

    pub(super) fn record(
        &mut self,
        id: String,
        function: FuncId,
        reason: Reason,
        edits: Vec<FuncId>,
        estimate: Estimate,
        splices: Vec<Splice>,
    ) {
        self.steps.push(Step {
            id,
            pass: self.pass,
            function,
            reason,
            edits,
            removes: Vec::new(),
            estimate,
            splices,
        });
    }

    /// Gives a step that has passed its checks an id, unless the user has vetoed it.
    pub(super) fn admit(&mut self, program: &Program, function: FuncId, reason: &Reason) -> Option<String> {
        let identity = || (self.pass, function, reason.at, reason.message.clone());
        if self.is_full() || (!self.vetoed.is_empty() && self.vetoed.contains(&identity())) {
            return None;
        }
        let number = self.proposed.entry((self.pass, function)).or_default();
        *number += 1;
        let id = format!("{}:{}:{number}", self.pass, unique_name(program, function));
        if self.skipped_ids.contains(&id) {
            self.vetoed.insert(identity());
            self.skipped.push(id);
            return None;
        }
        self.remaining = self.remaining.map(|remaining| remaining - 1);
        Some(id)
    }

    /// A journal for one function's share of a pass, so that functions can be done in parallel.
    pub fn fork(&self, function: FuncId) -> Journal<'w> {
        self.fork_for(self.pass, function)
    }

    pub fn fork_for(&self, pass: &'static str, function: FuncId) -> Journal<'w> {
        let key = (pass, function);
        Journal {
            pass,
            remaining: self.remaining,
            skipped_ids: self.skipped_ids.clone(),
            watcher: self.watcher,
            calls: self.calls.clone(),
            proposed: self.proposed.get(&key).map(|&number| (key, number)).into_iter().collect(),
            vetoed: self.vetoed.clone(),
            ..Journal::default()
        }
    }

    pub fn join(&mut self, fork: Journal<'w>) {
        self.remaining = self.remaining.map(|remaining| remaining.saturating_sub(fork.steps.len()));
        self.steps.extend(fork.steps);
        self.missed.extend(fork.missed);
        self.skipped.extend(fork.skipped);
        self.proposed.extend(fork.proposed);
        self.vetoed.extend(fork.vetoed);
    }
}

/// A function's name, with its unit's number if an earlier unit uses the name too.
fn unique_name(program: &Program, function: FuncId) -> String {
    let (name, unit): (Name, UnitId) = (program.function_name(function), program.functions[function].unit());
    let is_private = program.globals[program.functions[function].global].linkage != Linkage::External;
    let mut others = program.units.iter().filter(|(other, _)| *other != unit);
    if is_private && others.any(|(_, other)| other.file_scope_names.contains(&name)) {
        format!("{name}@{}", unit.as_u32() + 1)
    } else {
        name.to_string()
    }
}
