//! The new text of a program's files, printed and checked function by function.

use super::file::{
    Rewrite, additions, changed_declarations, function_rewrites, has_heir, is_rewritten, mentioned,
    splices_of,
};
use super::function::signature_changed;
use super::{Style, readback};
use crate::ir::{Body, FuncId, Obstacle, Program, Splice};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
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

/// After a failure, the program may be mended and printed again. Only what differs then is done a second time.
pub struct Output {
    style: Style,
    functions: FxHashMap<FuncId, Printout>,
    /// The declarations that are added, removed or made `static`.
    outside: Vec<Rewrite>,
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
        Output { style, functions: FxHashMap::default(), outside: Vec::new() }
    }

    /// Prints the changed functions that are in question, and what they need of the rest. Returns how many functions
    /// that took, and the failures.
    pub fn print(
        &mut self,
        program: &Program,
        is_in_question: impl Fn(FuncId) -> bool,
    ) -> (usize, Vec<Failure>) {
        let style = self.style;
        let (mut earlier, mut due) = (std::mem::take(&mut self.functions), Vec::new());
        for function in program.functions.keys().filter(|&function| is_rewritten(program, function, style)) {
            let (state, awaits_check) = (State::of(program, function), is_in_question(function));
            match earlier.remove(&function) {
                Some(printout) if printout.state.key() == state.key() => {
                    drop(self.functions.insert(function, printout))
                }
                _ if awaits_check || has_new_head(program, function) => {
                    due.push((function, state, awaits_check))
                }
                _ => {}
            }
        }
        let print = |(function, state, awaits_check): (FuncId, State, bool)| {
            let failure = |obstacle, is_fault| Failure { function: Some(function), obstacle, is_fault };
            let rewrites = || function_rewrites(program, function, state.body.as_deref(), style);
            match catch_unwind(AssertUnwindSafe(rewrites)) {
                Ok(Ok(rewrites)) => Ok((function, Printout { state, rewrites, awaits_check })),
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
        let printouts = self.functions.values();
        let own =
            printouts.clone().flat_map(|it| it.rewrites.iter().map(|rewrite| (rewrite, it.awaits_check)));
        let rewrites = own.chain(self.outside.iter().map(|rewrite| (rewrite, true)));
        let count =
            printouts.filter(|printout| printout.awaits_check && printout.state.body.is_some()).count();
        let verdict = readback::check(program, rewrites);
        for function in verdict.confirmed {
            self.functions.entry(function).and_modify(|printout| printout.awaits_check = false);
        }
        let failure = |(function, obstacle)| Failure { function, obstacle, is_fault: false };
        (count, verdict.failures.into_iter().map(failure).collect())
    }

    /// Every change to the files, if all functions were in question.
    pub fn into_splices(self) -> Vec<Splice> {
        let own = self.functions.into_values().flat_map(|printout| printout.rewrites);
        let mut splices = splices_of(own.chain(self.outside));
        splices.sort_by_key(|splice| (splice.unit, splice.bytes.start, splice.bytes.end, splice.order));
        splices
    }
}
