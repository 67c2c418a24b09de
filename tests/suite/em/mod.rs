//! EM: the emitter, the passes, the two file formats and the interpreter.

mod ack;
mod errors;
mod formats;
mod instructions;
mod passes;
mod programs;

use std::path::Path;

use crate::support::*;

const TARGETS: [&str; 3] = ["em22", "em24", "em44"];

fn has_need(subject: &Subject, words: &[&str]) -> bool {
    needs(&subject.path).iter().any(|need| words.contains(&need.as_str()))
}

/// What `derefc opt` prints.
fn emit(options: &str, file: &Path) -> Checked<Vec<u8>> {
    Ok(succeed(derefc(&format!("opt {options}")).arg(file))?.stdout)
}

/// The number with which `run --count` ends.
fn instruction_count(outcome: &Outcome) -> u64 {
    let count = outcome.stderr.lines().last().and_then(|line| line.strip_prefix("instructions: "));
    count.unwrap_or_else(|| panic!("no count in {outcome:?}")).parse().unwrap()
}
