//! Runs a list of passes over a lowered program, and prints the result.
//!
//! A function that a pass breaks, or that cannot be printed as it was changed, must not cost the user anything but
//! that function's speed. It is held back, and the run starts over.

use super::table::{Pass, Run};
use crate::analysis::{Cache, Facts, Heat, View};
use crate::edit::{ProgramEditor, panic_message};
use crate::emit_c::{self, Failure, StepPrinter, Style};
use crate::ir::{
    Editor, FuncId, Journal, Missed, Obstacle, Program, Spelling, Splice, Step, UnitId, Watcher, verify,
};
use crate::passes::NewFunctionPass;
use crate::passes::{Context, Costs, FunctionPass, Goal, ProgramPass, PromoteMode};
use cranelift_entity::SecondaryMap;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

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
}

pub struct Outcome {
    pub program: Program,
    pub steps: Vec<Step>,
    pub missed: Vec<Missed>,
    /// The ids in [`Plan::skip`] that vetoed a step.
    pub skipped: Vec<String>,
    /// Each unit's new text, in the encoding of [`crate::ir::Source::text`].
    pub texts: SecondaryMap<UnitId, String>,
    /// Faults of derefc itself, each of which left a function as it was.
    pub internal_errors: Vec<String>,
}

/// Why a run must start over.
enum Setback {
    /// No fault: the change needs text that cannot be written.
    Unprintable(FuncId, Obstacle),
    BrokenFunction(FuncId, String),
    BrokenPass(&'static str, String),
}

pub fn optimize(program: &Program, plan: &Plan) -> Outcome {
    let mut start = program.clone();
    hold_unwritable(&mut start, plan);
    let mut broken_passes = Vec::new();
    let mut internal_errors = Vec::new();
    // The first N steps must be those of the full run, so that run decides what is held back.
    let mut limit = if plan.limit == Some(0) { plan.limit } else { None };
    loop {
        let setbacks = match attempt(&start, plan, limit, &broken_passes) {
            Ok(outcome) if plan.limit.is_none_or(|most| outcome.steps.len() <= most) => {
                return Outcome { internal_errors, ..outcome };
            }
            Ok(_) => {
                limit = plan.limit;
                continue;
            }
            Err(setbacks) => setbacks,
        };
        let mut has_progressed = false;
        for setback in setbacks {
            has_progressed |= match setback {
                Setback::Unprintable(function, obstacle) => hold(&mut start, function, obstacle),
                Setback::BrokenFunction(function, problem) => {
                    internal_errors.push(format!("in `{}`: {problem}", start.function_name(function)));
                    let at = start.functions[function].definition.span;
                    hold(&mut start, function, Obstacle { at, reason: format!("internal error: {problem}") })
                }
                Setback::BrokenPass(pass, problem) => {
                    internal_errors.push(format!("in `{pass}`: {problem}"));
                    broken_passes.push(pass);
                    true
                }
            };
        }
        if !has_progressed {
            internal_errors.push("a function was changed although it is held back".to_owned());
            let texts = texts(&start, &[], Style::default());
            return Outcome {
                program: start,
                steps: Vec::new(),
                missed: Vec::new(),
                skipped: Vec::new(),
                texts,
                internal_errors,
            };
        }
    }
}

/// Returns whether the function was free until now.
fn hold(program: &mut Program, function: FuncId, obstacle: Obstacle) -> bool {
    let held = &mut program.functions[function].held;
    let was_free = held.is_none();
    held.get_or_insert(obstacle);
    was_free
}

/// Holds the functions whose text is not there to be replaced.
fn hold_unwritable(program: &mut Program, plan: &Plan) {
    for function in program.functions.keys().filter(|_| plan.style.is_some()) {
        let at = program.functions[function].definition.span;
        if program.source(at.unit).spelling(at) != Spelling::Own {
            hold(program, function, Obstacle { at, reason: "a macro or header defines it".to_owned() });
        }
    }
}

fn attempt(
    start: &Program,
    plan: &Plan,
    limit: Option<usize>,
    left_out: &[&str],
) -> Result<Outcome, Vec<Setback>> {
    let printer = plan.style.filter(|_| plan.watch_steps).map(StepPrinter::new);
    let mut journal = Journal::default();
    journal.remaining = limit;
    journal.skipped_ids = Arc::new(plan.skip.iter().cloned().collect());
    journal.watcher = printer.as_ref().map(|printer| printer as &dyn Watcher);
    let mut runner = Runner {
        plan,
        program: start.clone(),
        journal,
        facts: OnceLock::new(),
        cache: Cache::default(),
        idle: FxHashMap::default(),
        setbacks: Vec::new(),
    };
    if cfg!(debug_assertions) {
        runner.verify(|program, function| program.functions[function].held.is_none(), "lowering");
    }
    if !plan.stages.is_empty() {
        runner.journal.calls =
            Arc::new(Heat::of(start, context(plan, &runner.facts, &runner.cache, start)).runs);
    }
    for stage in &plan.stages {
        for _ in 0..stage.rounds {
            let steps_before = runner.journal.steps.len();
            stage
                .passes
                .iter()
                .filter(|pass| !left_out.contains(&pass.name))
                .for_each(|pass| runner.run(pass));
            if runner.journal.steps.len() == steps_before {
                break;
            }
        }
    }
    if runner.setbacks.is_empty() {
        runner.verify(is_changed, "the passes");
    }
    runner.finish()
}

fn is_changed(program: &Program, function: FuncId) -> bool {
    let own = &program.functions[function];
    own.body.as_ref().zip(own.original.as_ref()).is_some_and(|(body, original)| !Arc::ptr_eq(body, original))
}

struct Runner<'a> {
    plan: &'a Plan,
    program: Program,
    journal: Journal<'a>,
    facts: OnceLock<Facts>,
    cache: Cache,
    /// For each function, the passes that found nothing to do in it as it now is.
    idle: FxHashMap<FuncId, Vec<&'static str>>,
    setbacks: Vec<Setback>,
}

impl Runner<'_> {
    fn run(&mut self, pass: &Pass) {
        self.journal.pass = pass.name;
        match pass.run {
            _ if self.journal.is_full() => {}
            Run::Body(run) => self.edit_functions(run),
            Run::Whole(run) => {
                if self.edit_program(&run) {
                    self.facts.take();
                }
            }
            Run::BodyThenWhole(first, second) => {
                self.edit_functions(first);
                self.edit_program(&second);
            }
            Run::Function(run) => self.run_on_functions(run),
            Run::Program(run) => {
                if self.run_on_program(run) {
                    self.facts.take();
                }
            }
            // The second only removes, so the facts stay true.
            Run::Both(first, second) => {
                self.run_on_functions(first);
                self.run_on_program(second);
            }
            Run::Em => {}
        }
        self.cache.keep_only(&self.program);
    }

    fn edit_functions(&mut self, run: NewFunctionPass) {
        let pass = self.journal.pass;
        let is_idle =
            |function: &FuncId| self.idle.get(function).is_some_and(|passes| passes.contains(&pass));
        let open = self
            .program
            .functions
            .keys()
            .filter(|function| self.program.may_change(*function, pass) && !is_idle(function));
        let functions: Vec<FuncId> = open.collect();
        // Under a limit, each function must know how many steps the ones before it took.
        let batch_size = if self.journal.remaining.is_some() { 1 } else { functions.len().max(1) };
        let mut has_dropped_name = false;
        for batch in functions.chunks(batch_size) {
            let (program, journal) = (&self.program, &self.journal);
            let context = context(self.plan, &self.facts, &self.cache, program);
            let edit = |&function: &FuncId| {
                let view = View::of(program, context, function).filter(|_| !journal.is_full())?;
                let checked = guarded(|| crate::edit::Editor::run(view, journal, run)).and_then(|edited| {
                    match cfg!(debug_assertions) && !edited.journal.steps.is_empty() {
                        true => verify::function(program, function, &edited.body).map(|()| edited),
                        false => Ok(edited),
                    }
                });
                Some((function, checked))
            };
            for (function, edited) in batch.par_iter().filter_map(edit).collect::<Vec<_>>() {
                match edited {
                    Ok(edited) => {
                        let idle = self.idle.entry(function).or_default();
                        if edited.journal.steps.is_empty() {
                            idle.push(pass)
                        } else {
                            idle.clear();
                            self.program.functions[function].body = Some(edited.body);
                            self.program.note_added_locals(function);
                        }
                        has_dropped_name |= edited.has_dropped_name;
                        self.journal.join(edited.journal);
                    }
                    Err(problem) => self.blame(function, pass, &problem),
                }
            }
        }
        if has_dropped_name {
            self.edit_program(&|editor| editor.remove_unused_globals(|_, _| false));
        }
    }

    /// Returns whether it changed anything.
    fn edit_program(&mut self, run: &dyn Fn(&mut ProgramEditor)) -> bool {
        let steps_before = self.journal.steps.len();
        let context = context(self.plan, &self.facts, &self.cache, &self.program);
        for (function, problem) in ProgramEditor::run(&mut self.program, &mut self.journal, context, run) {
            match function {
                Some(function) => self.blame(function, self.journal.pass, &problem),
                None => self.setbacks.push(Setback::BrokenPass(self.journal.pass, problem)),
            }
        }
        let steps = &self.journal.steps[steps_before..];
        steps.iter().flat_map(|step| &step.edits).for_each(|function| _ = self.idle.remove(function));
        if cfg!(debug_assertions) && !steps.is_empty() {
            self.verify(is_changed, self.journal.pass);
        }
        self.journal.steps.len() > steps_before
    }

    fn run_on_functions(&mut self, run: FunctionPass) {
        let pass = self.journal.pass;
        let is_idle =
            |function: &FuncId| self.idle.get(function).is_some_and(|passes| passes.contains(&pass));
        let open = self
            .program
            .functions
            .keys()
            .filter(|function| self.program.may_change(*function, pass) && !is_idle(function));
        let functions: Vec<FuncId> = open.collect();
        // Under a limit, each function must know how many steps the ones before it took.
        let batch_size = if self.journal.remaining.is_some() { 1 } else { functions.len().max(1) };
        for batch in functions.chunks(batch_size) {
            let (program, journal) = (&self.program, &self.journal);
            let context = context(self.plan, &self.facts, &self.cache, program);
            let edit = |&function: &FuncId| {
                let body = program.body(function).filter(|_| !journal.is_full())?.clone();
                let mut editor = Editor { program, function, body, journal: journal.fork(function) };
                let checked =
                    guarded(|| run(&mut editor, context)).and_then(|()| match cfg!(debug_assertions) {
                        true if !editor.journal.steps.is_empty() => {
                            verify::function(program, function, &editor.body)
                        }
                        _ => Ok(()),
                    });
                Some((function, checked.map(|()| (editor.body, editor.journal))))
            };
            for (function, edited) in batch.par_iter().filter_map(edit).collect::<Vec<_>>() {
                match edited {
                    Ok((body, fork)) => {
                        let idle = self.idle.entry(function).or_default();
                        if fork.steps.is_empty() {
                            idle.push(pass)
                        } else {
                            idle.clear()
                        }
                        self.program.functions[function].body = Some(body);
                        if !fork.steps.is_empty() {
                            self.program.note_added_locals(function);
                        }
                        self.journal.join(fork);
                    }
                    Err(problem) => self.blame(function, pass, &problem),
                }
            }
        }
    }

    /// Returns whether it changed anything.
    fn run_on_program(&mut self, run: ProgramPass) -> bool {
        let (before, steps_before) = (self.program.clone(), self.journal.steps.len());
        let context = context(self.plan, &self.facts, &self.cache, &before);
        if let Err(problem) = guarded(|| run(&mut self.program, &mut self.journal, context)) {
            self.setbacks.push(Setback::BrokenPass(self.journal.pass, problem));
            self.program = before;
            self.journal.remaining = Some(0);
        } else if self.journal.steps.len() > steps_before {
            let address = |program: &Program, function| program.body(function).map(Arc::as_ptr);
            self.idle.retain(|&function, _| address(&before, function) == address(&self.program, function));
            if cfg!(debug_assertions) {
                self.verify(is_changed, self.journal.pass);
            }
        }
        self.journal.steps.len() > steps_before
    }

    fn verify(&mut self, is_due: fn(&Program, FuncId) -> bool, after: &str) {
        let program = &self.program;
        let due: Vec<_> = program.bodies().filter(|(function, _)| is_due(program, *function)).collect();
        let check = |(function, body): (FuncId, &Arc<_>)| {
            Some((function, guarded(|| verify::function(program, function, body)).flatten().err()?))
        };
        for (function, problem) in due.into_par_iter().filter_map(check).collect::<Vec<_>>() {
            self.blame(function, after, &problem);
            // Later passes would only trip over it.
            self.journal.remaining = Some(0);
        }
    }

    fn origin(&self, function: FuncId) -> FuncId {
        self.program.functions[function].copy_of.unwrap_or(function)
    }

    fn blame(&mut self, function: FuncId, pass: &str, problem: &str) {
        self.setbacks.push(Setback::BrokenFunction(self.origin(function), format!("{pass}: {problem}")));
    }

    fn setback(&self, Failure { function, obstacle, is_fault }: Failure) -> Setback {
        match function.map(|function| self.origin(function)) {
            Some(function) if is_fault => Setback::BrokenFunction(function, obstacle.reason),
            Some(function) => Setback::Unprintable(function, obstacle),
            None => Setback::BrokenPass("privatize", obstacle.reason),
        }
    }

    fn finish(self) -> Result<Outcome, Vec<Setback>> {
        if !self.setbacks.is_empty() {
            return Err(self.setbacks);
        }
        let mut splices = Vec::new();
        if let Some(style) = self.plan.style {
            let mut output = emit_c::Output::new(style);
            let (_, mut failures) = output.print(&self.program, |_| true);
            if failures.is_empty() {
                failures = output.read_back(&self.program).1;
            }
            if !failures.is_empty() {
                return Err(failures.into_iter().map(|failure| self.setback(failure)).collect());
            }
            splices = output.into_splices();
        }
        let Runner { plan, program, journal: Journal { mut steps, mut missed, skipped, .. }, .. } = self;
        if plan.watch_steps {
            emit_c::settle_steps(&program, &mut steps, &splices);
        }
        let mut seen = FxHashSet::default();
        missed.retain(|miss| {
            seen.insert((miss.pass, miss.function, miss.reason.at, miss.reason.message.clone()))
        });
        let texts = texts(&program, &splices, plan.style.unwrap_or_default());
        Ok(Outcome { program, steps, missed, skipped, texts, internal_errors: Vec::new() })
    }
}

fn context<'a>(
    plan: &'a Plan,
    facts: &'a OnceLock<Facts>,
    cache: &'a Cache,
    program: &Program,
) -> Context<'a> {
    Context {
        facts: facts.get_or_init(|| {
            cache.forget_facts();
            let all = Facts::of(program);
            if plan.costs.summaries { all } else { all.without_summaries() }
        }),
        cache,
        costs: &plan.costs,
        goal: plan.goal,
        promote: plan.promote,
    }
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
