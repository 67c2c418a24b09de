//! The driver: it runs each pass in its turn, times it, and keeps a panic from costing more than one function.

use super::rollback::{Bar, Baseline, Checkpoint, Verdict};
use super::run::Plan;
use super::table::{Pass, Run};
use super::timings::{FACTS, Work};
use crate::analysis::{Cache, Context, Facts, Heat, LazyFacts};
use crate::edit::{Journal, ProgramEditor, Watcher};
use crate::emit_c::{Output, StepPrinter};
use crate::ir::{FuncId, Obstacle, Program};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;
use std::time::Instant;

/// The passes leave a function with more instructions alone. `docs/limits.md` states this number.
pub const MOST_INSTRUCTIONS: usize = 500_000;

pub struct Runner<'a> {
    pub plan: &'a Plan,
    pub position: Position,
    pub program: Program,
    pub journal: Journal<'a>,
    /// For each step of the journal, how many were made before it, counting those that were taken back.
    pub serials: Vec<usize>,
    steps_made: usize,
    facts: LazyFacts,
    cache: Cache,
    /// For each function, the passes that found nothing to do in it as it now is.
    pub idle: FxHashMap<FuncId, Vec<&'static str>>,
    /// `None` if no C is wanted.
    pub output: Option<Output>,
    pub step_printer: Option<&'a StepPrinter>,
    pub checkpoint: Checkpoint,
    pub baseline: Baseline,
    pub bars: Vec<Bar>,
    pub left_out: Vec<&'static str>,
    /// Faults of derefc itself.
    pub faults: Vec<String>,
}

/// Which pass of a plan comes next.
#[derive(Clone, Copy, Default)]
pub struct Position {
    stage: usize,
    round: u32,
    pass: usize,
    round_has_steps: bool,
}

impl Position {
    /// Moves on over the end of a round or a stage, if it is at one.
    fn next_pass(&mut self, plan: &Plan) -> Option<&'static Pass> {
        loop {
            let stage = plan.stages.get(self.stage)?;
            *self = match stage.passes.get(self.pass) {
                Some(pass) if self.round < stage.rounds => return Some(pass),
                None if self.round_has_steps => {
                    Position { stage: self.stage, round: self.round + 1, ..Position::default() }
                }
                _ => Position { stage: self.stage + 1, ..Position::default() },
            };
        }
    }

    /// The next pass, and those of this round that need not wait until it is done with all functions.
    fn relay(&self, plan: &Plan) -> Vec<&'static Pass> {
        let mut relay: Vec<&'static Pass> = Vec::new();
        for &pass in &plan.stages[self.stage].passes[self.pass..] {
            let can_join = pass.run.on_functions().is_some() && relay.iter().all(|it| it.name != pass.name);
            if relay.last().is_some_and(|last| !can_join || !matches!(last.run, Run::Body(_))) {
                break;
            }
            relay.push(pass);
        }
        relay
    }
}

impl<'a> Runner<'a> {
    pub fn new(start: &Program, plan: &'a Plan, step_printer: Option<&'a StepPrinter>) -> Runner<'a> {
        let mut journal = Journal::default();
        journal.skipped_ids = Arc::new(plan.skip.iter().cloned().collect());
        journal.watcher = step_printer.map(|printer| printer as &dyn Watcher);
        Runner {
            plan,
            position: Position::default(),
            program: start.clone(),
            checkpoint: Checkpoint {
                program: start.clone(),
                position: Position::default(),
                journal: journal.mark(),
            },
            baseline: Baseline::of(start, start, 0),
            journal,
            serials: Vec::new(),
            steps_made: 0,
            facts: LazyFacts::default(),
            cache: Cache::default(),
            idle: FxHashMap::default(),
            output: plan.style.map(Output::new),
            step_printer,
            bars: Vec::new(),
            left_out: Vec::new(),
            faults: Vec::new(),
        }
    }

    /// Leaves a program that has passed its checks. With `only` some [`Runner::serials`] of an earlier run, it does what
    /// that run did until it has made the last of them, and keeps no other step.
    pub fn run_plan(&mut self, mut only: Option<&[usize]>) {
        self.journal.remaining = only.map(|serials| serials.last().map_or(0, |last| last + 1));
        if cfg!(debug_assertions) {
            self.verify_lowering();
        }
        if !self.plan.stages.is_empty() && !self.journal.is_full() {
            self.journal.calls = Arc::new(Heat::of(&self.program, self.context()).runs);
        }
        loop {
            while let Some(pass) = self.position.next_pass(self.plan).filter(|_| !self.journal.is_full()) {
                self.take_turn(pass);
            }
            if let Some(kept) = only.take() {
                let steps = self.journal.steps.iter().zip(&self.serials);
                let others = steps.filter(|(_, serial)| kept.binary_search(serial).is_err());
                let functions: FxHashSet<FuncId> =
                    others.flat_map(|(step, _)| &step.edits).copied().collect();
                self.roll_back(&Vec::from_iter(functions));
            }
            self.forget_analyses();
            if self.check() == Verdict::Passed {
                return;
            }
        }
    }

    fn verify_lowering(&mut self) {
        let free =
            self.program.functions.keys().filter(|&function| self.program.functions[function].held.is_none());
        for failure in self.verify(free) {
            self.hold_for_fault(failure.function, "lowering", &failure.obstacle.reason);
        }
        self.checkpoint.program = self.program.clone();
    }

    fn take_turn(&mut self, pass: &'static Pass) {
        let is_whole = matches!(pass.run, Run::Whole(_));
        if is_whole && self.check_on_the_way() == Verdict::Rewound {
            return;
        }
        let first_step = self.journal.steps.len();
        let mut passes = self.position.relay(self.plan);
        self.position.pass += passes.len();
        passes.retain(|pass| !self.left_out.contains(&pass.name));
        let others_rest_on_it = self.run(&passes);
        let steps = &self.journal.steps[first_step..];
        self.serials.extend(self.steps_made..self.steps_made + steps.len());
        self.steps_made += steps.len();
        self.position.round_has_steps |= !steps.is_empty();
        if others_rest_on_it {
            self.set_baseline();
        }
        if cfg!(debug_assertions) && self.verify_steps(first_step) == Verdict::Rewound {
            return;
        }
        if is_whole && others_rest_on_it {
            self.facts.outdate();
            self.check_on_the_way();
        }
    }

    /// Later passes would only trip over what a step has broken.
    fn verify_steps(&mut self, first: usize) -> Verdict {
        let mut edited: Vec<FuncId> =
            self.journal.steps[first..].iter().flat_map(|step| &step.edits).copied().collect();
        edited.sort_unstable();
        edited.dedup();
        let failures = self.verify(edited.into_iter());
        if failures.is_empty() { Verdict::Passed } else { self.recover(failures) }
    }

    pub fn forget_analyses(&mut self) {
        (self.facts, self.cache, self.idle) = Default::default();
    }

    /// Returns whether they made steps that may rest on what other functions have become since the baseline.
    fn run(&mut self, passes: &[&'static Pass]) -> bool {
        let Some(last) = passes.last().filter(|pass| !matches!(pass.run, Run::Em)) else { return false };
        self.journal.pass = last.name;
        self.hold_oversized();
        self.context();
        let is_whole = matches!(last.run, Run::Whole(_));
        let has_dropped_name = !is_whole && self.run_relay(passes);
        let barred = self.hold_barred(last.name);
        let (start, first_step) = (Instant::now(), self.journal.steps.len());
        let is_open = |&function: &FuncId| is_whole && self.program.may_change(function, last.name);
        let functions = self.program.functions.keys().filter(is_open).count();
        if has_dropped_name {
            self.edit_program(&|editor| editor.remove_unused_globals(|_, _| false));
        }
        let is_across_functions = match last.run {
            Run::Whole(run) => self.edit_program(&run) < self.journal.steps.len(),
            // A step that only removes a global can be taken back.
            Run::BodyThenWhole(_, run) => {
                let first_step = self.edit_program(&run);
                self.journal.steps[first_step..].iter().any(|step| !step.edits.is_empty())
            }
            Run::Body(_) | Run::Em => false,
        };
        self.cache.keep_only(&self.program);
        barred.into_iter().for_each(|function| self.program.functions[function].held = None);
        let work = Work { steps: self.journal.steps.len() - first_step, functions };
        self.plan.timings.add(last.name, is_whole.into(), work, start.elapsed());
        is_across_functions
    }

    fn hold_oversized(&mut self) {
        for function in self.program.functions.values_mut().filter(|function| function.held.is_none()) {
            // The arena also holds what steps have removed.
            let body = function.body.as_ref().filter(|body| body.insts.len() > MOST_INSTRUCTIONS);
            if body.is_some_and(|body| body.insts_in(body.root).count() > MOST_INSTRUCTIONS) {
                let reason = format!("it has more than {MOST_INSTRUCTIONS} instructions");
                function.held = Some(Obstacle::new(function.definition.name, reason));
            }
        }
    }

    /// Returns the functions that are held only while this pass runs.
    fn hold_barred(&mut self, pass: &str) -> Vec<FuncId> {
        let mut barred = Vec::new();
        for Bar { function, obstacle, .. } in self.bars.iter().filter(|bar| bar.pass == pass) {
            let held = &mut self.program.functions[*function].held;
            barred.extend(held.is_none().then_some(*function));
            held.get_or_insert_with(|| obstacle.clone());
        }
        barred
    }

    /// Returns the index of its first step.
    fn edit_program(&mut self, run: &dyn Fn(&mut ProgramEditor)) -> usize {
        let first_step = self.journal.steps.len();
        loop {
            let context = context(self.plan, &self.facts, &self.cache, &self.program);
            let Err((culprit, panic)) =
                ProgramEditor::run(&mut self.program, &mut self.journal, context, run)
            else {
                break;
            };
            let was_free = culprit.is_some_and(|function| self.program.functions[function].held.is_none());
            self.hold_for_fault(culprit, self.journal.pass, &panic);
            if !was_free {
                break;
            }
            // The pass starts again without that function, and knows nothing of the steps that it has made.
            self.facts.outdate();
        }
        let edited = self.journal.steps[first_step..].iter().flat_map(|step| &step.edits);
        edited.for_each(|function| _ = self.idle.remove(function));
        first_step
    }

    pub fn hold_for_fault(&mut self, function: Option<FuncId>, culprit: &str, problem: &str) {
        let reason = self.note_fault(function, &format!("{culprit}: {problem}"));
        if let Some(function) = function.map(|function| &mut self.program.functions[function]) {
            function.held.get_or_insert(Obstacle::new(function.definition.name, reason));
        }
    }

    /// Returns what the report is to say of the function.
    pub fn note_fault(&mut self, function: Option<FuncId>, problem: &str) -> String {
        let place = function.map(|function| format!("in `{}`: ", self.program.function_name(function)));
        self.faults.push(place.unwrap_or_default() + problem);
        format!("internal error: {problem}")
    }

    pub fn context(&self) -> Context<'_> {
        context(self.plan, &self.facts, &self.cache, &self.program)
    }
}

/// Facts must be made only from the program of the baseline, or an earlier one.
fn context<'a>(plan: &'a Plan, facts: &'a LazyFacts, cache: &'a Cache, program: &Program) -> Context<'a> {
    let facts = facts.get_or_make(|outdated| {
        cache.forget_facts();
        let make = || outdated.map_or_else(|| Facts::of(program), |facts| facts.updated(program));
        let all = plan.timings.time(FACTS, || (program.bodies().count(), make()));
        if plan.costs.summaries { all } else { all.without_summaries() }
    });
    Context { facts, cache, costs: &plan.costs, goal: plan.goal, promote: plan.promote }
}
