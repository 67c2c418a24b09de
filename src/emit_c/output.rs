//! The new text of a program's files, printed and checked function by function.

use super::file::{
    Rewrite, additions, changed_declarations, function_rewrites, has_heir, is_rewritten, mentioned,
    splices_of,
};
use super::function::signature_changed;
use super::{Style, readback};
use crate::edit::Splice;
use crate::ir::{Body, FuncId, Obstacle, Program, Span};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// Why some text cannot be used.
pub struct Failure {
    /// `None` for the declaration of a variable.
    pub function: Option<FuncId>,
    pub obstacle: Obstacle,
    /// The printer panicked.
    pub is_fault: bool,
}

/// It follows a program as that changes, and does only what differs a second time.
pub struct Output {
    style: Style,
    functions: FxHashMap<FuncId, Printout>,
    /// The declarations that are added, removed or made `static`.
    outside: Vec<Rewrite>,
    /// Those that have passed the check, by their place and text.
    checked_outside: FxHashSet<(Span, String)>,
}

struct Printout {
    state: State,
    rewrites: Vec<Rewrite>,
    awaits_check: bool,
}

/// What a function's text depends on, of all that taking steps back can change.
struct State {
    body: Option<Arc<Body>>,
    is_private: bool,
    /// It is a copy of a function that is gone, or is gone and has a copy.
    shares_heading: bool,
}

impl State {
    fn of(program: &Program, function: FuncId) -> State {
        let (own, body) = (&program.functions[function], program.body(function).cloned());
        let shares_heading = match own.copy_of {
            Some(origin) => program.body(origin).is_none(),
            None => body.is_none() && has_heir(program, function),
        };
        State { body, is_private: program.globals[own.global].privatized, shares_heading }
    }

    fn key(&self) -> (Option<*const Body>, bool, bool) {
        (self.body.as_ref().map(Arc::as_ptr), self.is_private, self.shares_heading)
    }
}

/// Whether the code below a function sees it otherwise than in the source.
fn has_new_head(program: &Program, function: FuncId) -> bool {
    let own = &program.functions[function];
    let is_retyped = |(body, original): (&Arc<Body>, &Arc<Body>)| signature_changed(body, original);
    own.copy_of.is_some()
        || program.globals[own.global].privatized
        || program.body(function).zip(own.original.as_ref()).is_none_or(is_retyped)
}

impl Output {
    pub fn new(style: Style) -> Output {
        Output {
            style,
            functions: FxHashMap::default(),
            outside: Vec::new(),
            checked_outside: FxHashSet::default(),
        }
    }

    /// The functions whose text is to be printed, or printed again.
    fn due(&self, program: &Program) -> Vec<(FuncId, State)> {
        let rewritten =
            program.functions.keys().filter(|&function| is_rewritten(program, function, self.style));
        let is_printed = |function: &FuncId, state: &State| {
            self.functions.get(function).is_some_and(|it| it.state.key() == state.key())
        };
        let mut states: Vec<_> = rewritten.map(|function| (function, State::of(program, function))).collect();
        states.retain(|(function, state)| !is_printed(function, state));
        states
    }

    /// About how many instructions [`Output::print`] and [`Output::read_back`] would go through.
    pub fn unchecked_size(&self, program: &Program) -> usize {
        self.due(program)
            .iter()
            .filter_map(|(_, state)| state.body.as_ref())
            .map(|body| body.insts.len())
            .sum()
    }

    /// Prints what has changed since the last time. Returns how many functions that was, and the failures.
    pub fn print(&mut self, program: &Program) -> (usize, Vec<Failure>) {
        let (style, due) = (self.style, self.due(program));
        due.iter().for_each(|(function, _)| _ = self.functions.remove(function));
        self.functions.retain(|&function, _| {
            program.functions.is_valid(function) && is_rewritten(program, function, style)
        });
        let print = |(function, state): (FuncId, State)| {
            let failure = |obstacle, is_fault| Failure { function: Some(function), obstacle, is_fault };
            let rewrites = || function_rewrites(program, function, state.body.as_deref(), style);
            match catch_unwind(AssertUnwindSafe(rewrites)) {
                Ok(Ok(rewrites)) => Ok((function, Printout { state, rewrites, awaits_check: true })),
                Ok(Err(obstacle)) => Err(failure(obstacle, false)),
                Err(_) => Err(failure(
                    Obstacle::new(program.functions[function].definition.name, "the printer failed"),
                    true,
                )),
            }
        };
        let (count, mut failures) = (due.len(), Vec::new());
        for printed in due.into_par_iter().map(print).collect::<Vec<_>>() {
            match printed {
                Ok((function, printout)) => drop(self.functions.insert(function, printout)),
                Err(failure) => failures.push(failure),
            }
        }
        self.outside = changed_declarations(program);
        for added in additions(program, Some(&mentioned(program))) {
            match added {
                Ok(rewrite) => self.outside.push(rewrite),
                Err((function, obstacle)) => {
                    failures.push(Failure { function: Some(function), obstacle, is_fault: false })
                }
            }
        }
        (count, failures)
    }

    /// Checks what [`Output::print`] has printed without a failure. Returns how many functions it read, and the
    /// failures.
    pub fn read_back(&mut self, program: &Program) -> (usize, Vec<Failure>) {
        let matters =
            |&(&function, it): &(&FuncId, &Printout)| it.awaits_check || has_new_head(program, function);
        let printouts = self.functions.iter().filter(matters).map(|(_, printout)| printout);
        let own =
            printouts.clone().flat_map(|it| it.rewrites.iter().map(|rewrite| (rewrite, it.awaits_check)));
        let identity = |rewrite: &Rewrite| (rewrite.replaces, rewrite.splice.text.clone());
        let outside =
            self.outside.iter().map(|rewrite| (rewrite, !self.checked_outside.contains(&identity(rewrite))));
        let count =
            printouts.filter(|printout| printout.awaits_check && printout.state.body.is_some()).count();
        let verdict = readback::check(program, own.chain(outside));
        if verdict.failures.is_empty() {
            self.checked_outside = self.outside.iter().map(identity).collect();
        }
        for function in verdict.confirmed {
            self.functions.entry(function).and_modify(|printout| printout.awaits_check = false);
        }
        let failure = |(function, obstacle)| Failure { function, obstacle, is_fault: false };
        (count, verdict.failures.into_iter().map(failure).collect())
    }

    /// Every change to the files.
    pub fn into_splices(self) -> Vec<Splice> {
        let own = self.functions.into_values().flat_map(|printout| printout.rewrites);
        let mut splices = splices_of(own.chain(self.outside));
        splices.sort_by_key(|splice| (splice.unit, splice.bytes.start, splice.bytes.end, splice.order));
        splices
    }
}
