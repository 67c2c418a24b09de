//! The text of each step.

use super::Style;
use super::file::{additions, changed_declarations, function_rewrites, splices_of};
use crate::edit::{Splice, Step, Watcher};
use crate::ir::{Body, FuncId, Program, UnitId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// Gives the journal the text of each step. A function that cannot be printed after one step shows up in a later one.
pub struct StepPrinter {
    style: Style,
    /// What stands outside of functions, as the last whole-program step left it.
    outside: Mutex<Outside>,
}

#[derive(Default)]
struct Outside {
    splices: Vec<Splice>,
    removed: FxHashSet<FuncId>,
}

impl StepPrinter {
    pub fn new(style: Style) -> StepPrinter {
        StepPrinter { style, outside: Mutex::default() }
    }

    /// Goes on from a program in which steps were taken back. Removing a function also prints its copies, so the
    /// `later` steps may still show what the `rolled_back` functions had become.
    pub fn restate(&self, program: &Program, rolled_back: &[FuncId], later: &mut [Step]) {
        let removed =
            program.functions.keys().filter(|&it| program.globals[program.functions[it].global].removed);
        *self.outside.lock().unwrap_or_else(PoisonError::into_inner) =
            Outside { splices: outside_of_functions(program), removed: removed.collect() };
        let print =
            |&function: &FuncId| Some(self.function_changed(program, function, program.body(function)?));
        let current: FxHashMap<_, Splice> =
            rolled_back.iter().filter_map(print).flatten().map(|splice| (key(&splice), splice)).collect();
        for splice in later.iter_mut().flat_map(|step| &mut step.splices) {
            if let Some(current) = current.get(&key(splice)) {
                splice.clone_from(current);
            }
        }
    }
}

impl Watcher for StepPrinter {
    fn function_changed(&self, program: &Program, function: FuncId, body: &Body) -> Vec<Splice> {
        splices_of(function_rewrites(program, function, Some(body), self.style).unwrap_or_default())
    }

    fn program_changed(&self, program: &Program, touched: &[FuncId]) -> Vec<Splice> {
        let mut outside = self.outside.lock().unwrap_or_else(PoisonError::into_inner);
        let mut functions = touched.to_vec();
        for (id, function) in &program.functions {
            if program.globals[function.global].removed && outside.removed.insert(id) {
                // The original and its copies share one heading comment.
                let origin = function.copy_of.unwrap_or(id);
                let family =
                    program.functions.iter().filter(|(other, own)| own.copy_of.unwrap_or(*other) == origin);
                functions.extend(family.map(|(other, _)| other));
            }
        }
        let now = outside_of_functions(program);
        let mut changed = changes_between(program, &outside.splices, &now);
        outside.splices = now;
        for function in functions {
            let body = program.functions[function].body.as_deref();
            changed.extend(splices_of(
                function_rewrites(program, function, body, self.style).unwrap_or_default(),
            ));
        }
        changed
    }
}

fn outside_of_functions(program: &Program) -> Vec<Splice> {
    splices_of(
        changed_declarations(program).into_iter().chain(additions(program, None).into_iter().flatten()),
    )
}

/// A later splice with the same key replaces an earlier one.
fn key(splice: &Splice) -> (UnitId, Range<usize>, u32) {
    (splice.unit, splice.bytes.clone(), splice.order)
}

/// The splices that turn one version of the files into another.
pub fn changes_between(program: &Program, before: &[Splice], after: &[Splice]) -> Vec<Splice> {
    let mut old: FxHashMap<_, &Splice> = before.iter().map(|splice| (key(splice), splice)).collect();
    let mut changed: Vec<Splice> =
        after.iter().filter(|&splice| old.remove(&key(splice)) != Some(splice)).cloned().collect();
    for splice in before.iter().filter(|splice| old.remove(&key(splice)).is_some()) {
        changed.push(Splice {
            text: program.source(splice.unit).text[splice.bytes.clone()].to_owned(),
            ..splice.clone()
        });
    }
    changed
}
