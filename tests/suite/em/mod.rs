//! EM: the emitter, the passes, the two file formats and the interpreter.

mod ack;
mod errors;
mod formats;
mod instructions;
mod passes;
mod programs;

use std::path::Path;
use std::sync::LazyLock;

use crate::corpus::{CORPUS, Subject};
use crate::support::*;

const TARGETS: [&str; 3] = ["em22", "em24", "em44"];

/// Programs about what only a back end does, marked as those of the corpus are.
static OWN_PROGRAMS: LazyLock<Vec<Subject>> =
    LazyLock::new(|| c_files("tests/em").into_iter().map(Subject::new).collect());

/// The programs that stay within the built-in headers and the types of `target`.
fn programs_for(target: &str) -> Vec<&'static Subject> {
    let is_met = |need: &String| match need.as_str() {
        "int32" | "long-long" => target == "em44",
        "native" => false,
        header if header.ends_with(".h") => repo_path("src/em/include").join(header).is_file(),
        _ => true,
    };
    CORPUS.iter().chain(&*OWN_PROGRAMS).filter(|subject| needs(&subject.path).iter().all(is_met)).collect()
}

fn has_need(subject: &Subject, words: &[&str]) -> bool {
    needs(&subject.path).iter().any(|need| words.contains(&need.as_str()))
}

fn interpret(options: &str, file: &Path) -> Checked<Outcome> {
    run_with(derefc(&format!("run {options}")).arg(file), b"", PROGRAM_TIME_LIMIT)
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

/// Checks that each program behaves, in the way that `outcome` runs it, as it does natively.
fn check_programs(subjects: &[&Subject], outcome: impl Fn(&Subject) -> Checked<Outcome> + Sync) {
    check_all(subjects, |subject| {
        let compared = outcome(subject).and_then(|outcome| same_behaviour(subject.original()?, &outcome));
        compared.map_err(|failure| format!("{}: {failure}", subject.path.display()))
    });
}
