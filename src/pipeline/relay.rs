//! Function passes that follow each other run as a relay: one function goes through all of them before the next starts,
//! so that its body and analyses are still in the processor's cache. The program stays as it is until all have finished,
//! and the steps are listed pass by pass, so the order of the work does not show.

use super::run::guarded;
use super::runner::Runner;
use super::table::Pass;
use super::timings::Work;
use crate::analysis::View;
use crate::edit::{Editor, Journal};
use crate::ir::{Body, FuncId, verify};
use rayon::prelude::*;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How far one function has come.
struct Progress<'a> {
    function: FuncId,
    body: Arc<Body>,
    /// See [`Runner::idle`].
    idle: Vec<&'static str>,
    /// The passes that have run on it, in order.
    legs: Vec<Leg<'a>>,
    has_dropped_name: bool,
}

struct Leg<'a> {
    pass: &'static str,
    /// The message, if the pass panicked.
    journal: Result<Journal<'a>, String>,
    time: Duration,
}

impl<'a> Runner<'a> {
    /// Runs the part of each pass that works on single functions. Returns whether the last use of a global may have gone.
    pub fn run_relay(&mut self, passes: &[&'static Pass]) -> bool {
        let start = |(function, body): (FuncId, &Arc<Body>)| Progress {
            function,
            body: body.clone(),
            idle: self.idle.get(&function).cloned().unwrap_or_default(),
            legs: Vec::new(),
            has_dropped_name: false,
        };
        let mut all: Vec<Progress> = self.program.bodies().map(start).collect();
        match self.journal.remaining {
            None => all.par_iter_mut().for_each(|progress| {
                passes.iter().for_each(|pass| _ = self.run_leg(progress, pass, None));
                self.context().cache.rest(&progress.body);
            }),
            // The limit counts steps in the order in which they are listed.
            Some(mut remaining) => {
                for pass in passes {
                    for progress in &mut all {
                        remaining -= self.run_leg(progress, pass, Some(remaining));
                    }
                }
            }
        }
        for progress in &mut all {
            self.idle.insert(progress.function, std::mem::take(&mut progress.idle));
            self.program.functions[progress.function].body = Some(progress.body.clone());
            if progress.legs.iter().any(|leg| leg.steps() > 0) {
                self.program.note_added_locals(progress.function);
            }
        }
        passes.iter().for_each(|pass| self.list_steps(pass.name, &mut all));
        all.iter().any(|progress| progress.has_dropped_name)
    }

    /// Returns how many steps it made.
    fn run_leg(&self, progress: &mut Progress<'a>, pass: &Pass, remaining: Option<usize>) -> usize {
        let is_open = remaining != Some(0) && self.is_open(progress, pass.name);
        let Some(run) = pass.run.on_functions().filter(|_| is_open) else { return 0 };
        let start = Instant::now();
        let view = View::of_body(&self.program, self.context(), progress.function, progress.body.clone());
        let mut share = self.journal.fork_for(pass.name, progress.function);
        share.remaining = remaining;
        let journal = guarded(|| Editor::run(view, &share, run)).map(|edited| {
            if edited.journal.steps.is_empty() {
                progress.idle.push(pass.name);
            } else {
                progress.idle.clear();
                progress.has_dropped_name |= edited.has_dropped_name;
                self.context().cache.retire(&std::mem::replace(&mut progress.body, edited.body));
            }
            edited.journal
        });
        let leg = Leg { pass: pass.name, journal, time: start.elapsed() };
        let steps = leg.steps();
        progress.legs.push(leg);
        steps
    }

    fn is_open(&self, Progress { function, body, idle, legs, .. }: &Progress, pass: &'static str) -> bool {
        let is_valid = || guarded(|| verify::function(&self.program, *function, body)).flatten().is_ok();
        // Later passes would only trip over what a step has broken.
        let is_broken =
            |last: &Leg| last.journal.is_err() || (cfg!(debug_assertions) && last.steps() > 0 && !is_valid());
        self.program.may_change(*function, pass)
            && !idle.contains(&pass)
            && !self.bars.iter().any(|bar| bar.function == *function && bar.pass == pass)
            && !legs.last().is_some_and(is_broken)
    }

    fn list_steps(&mut self, pass: &'static str, all: &mut [Progress<'a>]) {
        let (mut work, mut time) = (Work::default(), Duration::ZERO);
        for progress in all.iter_mut().filter(|it| it.legs.first().is_some_and(|leg| leg.pass == pass)) {
            let leg = progress.legs.remove(0);
            work = Work { steps: work.steps + leg.steps(), functions: work.functions + 1 };
            time += leg.time;
            match leg.journal {
                Ok(journal) => self.journal.join(journal),
                Err(panic) => self.hold_for_fault(Some(progress.function), pass, &panic),
            }
        }
        self.plan.timings.add(pass, 1, work, time);
    }
}

impl Leg<'_> {
    fn steps(&self) -> usize {
        self.journal.as_ref().map_or(0, |journal| journal.steps.len())
    }
}
