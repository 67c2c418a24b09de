//! The journal: every change is a step, and every prefix of the steps is a correct program.

use super::{Body, FuncId, Name, Program, Span, UnitId};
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
    proposed: FxHashMap<(&'static str, FuncId), u32>,
    /// A pass that runs again proposes a vetoed step again, under a later number.
    vetoed: FxHashSet<(&'static str, FuncId, Span, String)>,
}

impl<'w> Journal<'w> {
    /// Makes one step of a whole-program pass, unless the user vetoed it. Bodies are changed through
    /// [`Program::body_mut`]. The pass must go on correctly either way.
    pub fn step(
        &mut self,
        program: &mut Program,
        function: FuncId,
        reason: Reason,
        change: impl FnOnce(&mut Program),
    ) -> bool {
        let Some(id) = self.admit(program, function, &reason) else { return false };
        change(program);
        let touched = std::mem::take(&mut program.touched);
        touched.iter().for_each(|&(function, first_new)| program.declare_needs(function, first_new));
        let touched: Vec<FuncId> = touched.into_iter().map(|(function, _)| function).collect();
        touched.iter().for_each(|&function| program.note_added_locals(function));
        let splices =
            self.watcher.map(|watcher| watcher.program_changed(program, &touched)).unwrap_or_default();
        self.steps.push(Step { id, pass: self.pass, function, reason, splices });
        true
    }

    pub fn miss(&mut self, function: FuncId, reason: Reason) {
        self.missed.push(Missed { pass: self.pass, function, reason });
    }

    /// Whether `--limit` allows no more steps.
    pub fn is_full(&self) -> bool {
        self.remaining == Some(0)
    }

    fn admit(&mut self, program: &Program, function: FuncId, reason: &Reason) -> Option<String> {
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
        let key = (self.pass, function);
        Journal {
            pass: self.pass,
            remaining: self.remaining,
            skipped_ids: self.skipped_ids.clone(),
            watcher: self.watcher,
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
    let is_private = program.globals[program.functions[function].global].linkage != super::Linkage::External;
    let mut others = program.units.iter().filter(|(other, _)| *other != unit);
    if is_private && others.any(|(_, other)| other.file_scope_names.contains(&name)) {
        format!("{name}@{}", unit.as_u32() + 1)
    } else {
        name.to_string()
    }
}

/// One function, open for the steps of a pass that changes nothing else.
pub struct Editor<'a, 'w> {
    /// Its copy of this function's body is the one from before the pass.
    pub program: &'a Program,
    pub function: FuncId,
    pub body: Arc<Body>,
    pub journal: Journal<'w>,
}

impl Editor<'_, '_> {
    /// Makes one step, unless the user vetoed it. The pass must go on correctly either way. The body is copied if
    /// anything else holds it, so keep no clone of `body` across steps.
    pub fn step(&mut self, reason: Reason, change: impl FnOnce(&mut Body)) -> bool {
        let Editor { program, function, body, journal } = self;
        let Some(id) = journal.admit(program, *function, &reason) else { return false };
        change(Arc::make_mut(body));
        let splices = journal.watcher.map(|watcher| watcher.function_changed(program, *function, body));
        journal.steps.push(Step {
            id,
            pass: journal.pass,
            function: *function,
            reason,
            splices: splices.unwrap_or_default(),
        });
        true
    }

    pub fn miss(&mut self, reason: Reason) {
        self.journal.miss(self.function, reason);
    }
}
