//! Runs a list of passes over a lowered program, and prints the result.

use super::runner::Runner;
use super::table::Pass;
use super::timings::Timings;
use crate::edit::{Missed, Splice, Step, panic_message};
use crate::emit_c::{self, Output, StepPrinter, Style};
use crate::ir::{FuncId, Obstacle, Program, Spelling, UnitId};
use crate::target::{Costs, Goal, PromoteMode};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// Passes that feed each other. The list runs again while it changes anything, up to `rounds` times.
#[derive(Clone)]
pub struct Stage {
    pub passes: Vec<&'static Pass>,
    pub rounds: u32,
}

#[derive(Clone, Default)]
pub struct Plan {
    pub stages: Vec<Stage>,
    pub costs: Costs,
    pub goal: Goal,
    pub promote: PromoteMode,
    pub limit: Option<usize>,
    pub skip: Vec<String>,
    /// How to print C; `None` if no C is wanted.
    pub style: Option<Style>,
    /// Record in each step the text that it changes.
    pub watch_steps: bool,
    pub timings: Timings,
}

pub struct Outcome {
    pub program: Program,
    pub steps: Vec<Step>,
    pub missed: Vec<Missed>,
    /// How often each function of the source is taken to be called.
    pub calls: Arc<SecondaryMap<FuncId, f64>>,
    /// The ids in [`Plan::skip`] that vetoed a step.
    pub skipped: Vec<String>,
    /// Each unit's new text, in the encoding of [`crate::ir::Source::text`].
    pub texts: SecondaryMap<UnitId, String>,
    /// Faults of derefc itself, each of which left a function as it was.
    pub internal_errors: Vec<String>,
}

pub fn optimize(program: &Program, plan: &Plan) -> Outcome {
    let mut start = program.clone();
    hold_unwritable(&mut start, plan);
    if plan.limit == Some(0) {
        return run(&start, plan, Some(&[])).0;
    }
    // The first N steps must be those of the full run, and only that run shows which steps are taken back.
    let (outcome, serials) = run(&start, plan, None);
    match plan.limit.filter(|&limit| limit < serials.len()) {
        Some(limit) => {
            drop(outcome);
            run(&start, plan, Some(&serials[..limit])).0
        }
        None => outcome,
    }
}

/// Holds the functions whose text is not there to be replaced.
fn hold_unwritable(program: &mut Program, plan: &Plan) {
    for function in program.functions.keys().filter(|_| plan.style.is_some()) {
        let at = program.functions[function].definition.span;
        if program.source(at.unit).spelling(at) != Spelling::Own {
            program.functions[function].held.get_or_insert(Obstacle::new(at, "a macro or header defines it"));
        }
    }
}

/// Also returns the [`Runner::serials`] of the steps. With `only` some of those, it ends after the last of them.
fn run(start: &Program, plan: &Plan, only: Option<&[usize]>) -> (Outcome, Vec<usize>) {
    let step_printer = plan.style.filter(|_| plan.watch_steps).map(StepPrinter::new);
    let mut runner = Runner::new(start, plan, step_printer.as_ref());
    runner.run_plan(only);
    let Runner { mut program, journal, serials, output, bars, faults: mut internal_errors, .. } = runner;
    let (mut steps, mut missed, skipped) = (journal.steps, journal.missed, journal.skipped);
    let splices = output.map(Output::into_splices).unwrap_or_default();
    if plan.watch_steps {
        emit_c::settle_steps(&program, &mut steps, &splices);
    }
    for bar in bars {
        let reason = format!("`{}` was kept out of it: {}", bar.pass, bar.obstacle.reason);
        program.functions[bar.function].held.get_or_insert(Obstacle { reason, ..bar.obstacle });
    }
    let (mut seen, mut told) = (FxHashSet::default(), FxHashSet::default());
    missed
        .retain(|miss| seen.insert((miss.pass, miss.function, miss.reason.at, miss.reason.message.clone())));
    internal_errors.retain(|fault| told.insert(fault.clone()));
    let texts = texts(&program, &splices, plan.style.unwrap_or_default());
    (Outcome { program, steps, missed, calls: journal.calls, skipped, texts, internal_errors }, serials)
}

/// Turns a panic into its message.
pub fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| panic_message(&*panic))
}

fn texts(program: &Program, splices: &[Splice], style: Style) -> SecondaryMap<UnitId, String> {
    let mut texts = SecondaryMap::new();
    for (id, unit) in &program.units {
        texts[id] =
            emit_c::apply(&unit.source, splices.iter().filter(|splice| splice.unit == id).collect(), style);
    }
    texts
}
