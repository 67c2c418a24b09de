//! The library's entry point: sources in, optimized program and journal out.
//!
//! [`load`] preprocesses and lowers files into programs, and [`optimize_files`] goes on to run the passes over each.
//! Without `--whole-program` every file is a program of its own.

pub mod em;
mod exit_handlers;
mod load;
mod merge;
mod options;
mod profile;
mod relay;
pub mod report;
mod rollback;
pub mod run;
mod runner;
mod runs;
pub mod table;
#[cfg(test)]
mod tests;
mod timings;

pub use load::{Loaded, load, load_preprocessed};
pub use merge::load_merged;
pub use options::Options;
pub use profile::Profile;
pub use runs::{Run, Text, optimize_files, optimize_loaded, texts, unknown_annotations, unknown_skips};
pub use timings::Timings;

use crate::toolchain::{Error, Result};

/// Trees are walked by recursion, and real code nests deeply. Only the pages that are touched cost memory.
const STACK_BYTES: usize = 256 << 20;

/// Runs work on a pool of threads with deep stacks: `jobs` of them, or one for each processor.
pub fn on_deep_stacks<T: Send>(jobs: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs.unwrap_or(0)).stack_size(STACK_BYTES).build();
    pool.map_err(|cause| Error::new(format!("cannot start threads: {cause}")))?.install(work)
}
