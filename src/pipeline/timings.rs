//! Where the time goes, for `--timings`. Nothing that derefc decides depends on it.

use super::table::PASSES;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

pub const PREPROCESSING: &str = "preprocessing";
pub const FRONT_END: &str = "front end";
pub const FACTS: &str = "facts";
pub const VERIFIER: &str = "verifier";
pub const PRINTING: &str = "printing";
pub const READ_BACK: &str = "read-back";

/// Clones add to the same table.
#[derive(Clone, Default)]
pub struct Timings(Arc<Mutex<Vec<Row>>>);

/// What one run of a pass or phase did.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub steps: usize,
    pub functions: usize,
}

#[derive(Default)]
struct Row {
    name: &'static str,
    runs: usize,
    work: Work,
    time: Duration,
}

impl Row {
    fn add(&mut self, runs: usize, work: Work, time: Duration) {
        self.runs += runs;
        self.work.steps += work.steps;
        self.work.functions += work.functions;
        self.time += time;
    }
}

impl Timings {
    /// Counts a run that ends now.
    pub fn record(&self, name: &'static str, start: Instant, work: Work) {
        self.add(name, 1, work, start.elapsed());
    }

    pub fn add(&self, name: &'static str, runs: usize, work: Work, time: Duration) {
        let mut rows = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let index = rows.iter().position(|row| row.name == name).unwrap_or_else(|| {
            rows.push(Row { name, ..Row::default() });
            rows.len() - 1
        });
        rows[index].add(runs, work, time);
    }

    /// Times a phase, which also says how many functions it went through.
    pub fn time<T>(&self, name: &'static str, phase: impl FnOnce() -> (usize, T)) -> T {
        let start = Instant::now();
        let (functions, result) = phase();
        self.record(name, start, Work { steps: 0, functions });
        result
    }

    /// A line for each pass or phase that has run, and their total.
    pub fn table(&self) -> String {
        let rows = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let passes = PASSES.iter().map(|pass| pass.name);
        let order = [PREPROCESSING, FRONT_END, FACTS]
            .into_iter()
            .chain(passes)
            .chain([VERIFIER, PRINTING, READ_BACK]);
        let mut total = Row { name: "total", ..Row::default() };
        rows.iter().for_each(|row| total.add(row.runs, row.work, row.time));
        let mut table =
            format!("{:<14} {:>6} {:>8} {:>10} {:>8}\n", "pass", "runs", "steps", "functions", "seconds");
        let listed = order.filter_map(|name| rows.iter().find(|row| row.name == name));
        for Row { name, runs, work: Work { steps, functions }, time } in listed.chain([&total]) {
            table +=
                &format!("{name:<14} {runs:>6} {steps:>8} {functions:>10} {:>8.3}\n", time.as_secs_f64());
        }
        table
    }
}
