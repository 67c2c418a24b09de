//! Programs under `derefc run`.

use std::path::Path;
use std::sync::LazyLock;

use super::*;

/// Programs about what only a back end does, marked as those of the corpus are.
static OWN_PROGRAMS: LazyLock<Vec<Subject>> =
    LazyLock::new(|| c_files("tests/em").into_iter().map(Subject::new).collect());

/// The programs that stay within the built-in headers and the types of `target`.
pub fn programs_for(target: &str) -> Vec<&'static Subject> {
    let is_met = |need: &String| match need.as_str() {
        "int32" | "long-long" => target == "em44",
        "native" => false,
        header if header.ends_with(".h") => repo_path("src/em/include").join(header).is_file(),
        _ => true,
    };
    CORPUS.iter().chain(&*OWN_PROGRAMS).filter(|subject| needs(&subject.path).iter().all(is_met)).collect()
}

pub fn interpret(options: &str, file: &Path) -> Checked<Outcome> {
    run_with(derefc(&format!("run {options}")).arg(file), b"", PROGRAM_TIME_LIMIT)
}

/// Checks that each program behaves, in the way that `outcome` runs it, as it does natively.
pub fn check_programs(subjects: &[&Subject], outcome: impl Fn(&Subject) -> Checked<Outcome> + Sync) {
    check_all(subjects, |subject| {
        let compared = outcome(subject).and_then(|outcome| same_behaviour(subject.original()?, &outcome));
        compared.map_err(|failure| format!("{}: {failure}", subject.path.display()))
    });
}
