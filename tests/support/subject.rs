//! Programs that must behave the same after any optimization.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex, OnceLock};

use super::*;
use crate::generator::random::Random;

/// The by-reference programs pass this, so what derefc makes of them must too.
const STRICT_C89: &str = "-std=c89 -pedantic -Wall -Wextra -Werror";

/// The table's passes on the IR.
static PASSES: LazyLock<Vec<String>> = LazyLock::new(|| {
    let table = must(succeed(&mut derefc("passes"))).text();
    let rows = table.lines().filter(|row| !row.contains("(EM only)"));
    rows.map(|row| row.split_whitespace().next().unwrap().to_owned()).collect()
});

/// A well-defined program. One run of the original serves for every compiler, and no text is built twice.
pub struct Subject {
    pub path: PathBuf,
    original: OnceLock<Checked<Outcome>>,
    /// A flag for another configuration that the result must also work in, and the original's run with it.
    other: Option<(&'static str, Checked<Outcome>)>,
    /// The compilers and outputs that have been compared already.
    seen: Mutex<HashSet<(String, String)>>,
}

impl Subject {
    pub fn new(path: PathBuf) -> Subject {
        Subject { path, original: OnceLock::new(), other: None, seen: Mutex::default() }
    }

    pub fn also_built_with(self, flag: &'static str) -> Subject {
        Subject { other: Some((flag, build_and_run(&format!("cc -pthread {flag}"), &[&self.path]))), ..self }
    }

    pub fn is_by_reference(&self) -> bool {
        self.path.parent().is_some_and(|folder| folder.ends_with("by-reference"))
    }

    pub fn unoptimizing_cc(&self) -> String {
        format!("cc -O0 -pthread {}", if self.is_by_reference() { STRICT_C89 } else { "" })
    }

    pub fn original(&self) -> Checked<&Outcome> {
        let built = self.original.get_or_init(|| build_and_run(&self.unoptimizing_cc(), &[&self.path]));
        let outcome = built.as_ref().map_err(String::clone)?;
        if !outcome.status.success() || outcome.stdout.is_empty() {
            return Err(format!("{} must print its results and return 0: {outcome:?}", self.path.display()));
        }
        Ok(outcome)
    }

    fn compare(&self, result: &Optimized, compiler: &str) -> Checked {
        let original = self.original()?;
        let is_new = result.text != read_text(&self.path)
            && self.seen.lock().unwrap().insert((compiler.to_owned(), result.text.clone()));
        if !is_new {
            return Ok(());
        }
        result.behaves_like(original, compiler)?;
        match &self.other {
            Some((flag, original)) if !result.assumes_fixed_config() => {
                result.behaves_like(original.as_ref().map_err(String::clone)?, &format!("{compiler} {flag}"))
            }
            _ => Ok(()),
        }
    }

    /// Optimizes with these options, and compares the result as each of the compilers builds it.
    pub fn check(&self, options: &str, compilers: &[&str]) -> Checked<Report> {
        let result = try_optimize(&self.path, options)?;
        compilers.iter().try_for_each(|compiler| self.compare(&result, compiler))?;
        Ok(result.report)
    }

    pub fn check_at_both_levels(&self, options: &str) -> Checked<Report> {
        self.check(options, &[&self.unoptimizing_cc(), "cc -O2"])
    }

    /// Runs random passes in a random order, and more often than not stops after a random step.
    pub fn check_random_pipeline(&self, seed: u64, compiler: &str) -> Checked {
        let mut random = Random::new(seed);
        let passes: Vec<&str> = (0..4 + random.below(14)).map(|_| random.pick(&PASSES).as_str()).collect();
        let form = random.pick(&["auto", "global", "value"]);
        let scope = random.pick(&["", "--whole-program", "--assume fixed-config"]);
        let options = format!("--passes {} --promote {form} {scope}", passes.join(","));

        let whole = try_optimize(&self.path, &options)?;
        let steps = &whole.report.steps;
        if steps.is_empty() || random.chance(40) {
            return self.compare(&whole, compiler);
        }
        let limit = 1 + random.below(steps.len());
        let options = format!("{options} --limit {limit}");
        let report = self.check(&options, &[compiler])?;
        if !report.steps.iter().map(|step| &step.id).eq(steps[..limit].iter().map(|step| &step.id)) {
            return Err(format!(
                "{options} {}: these are not the first steps of the whole run",
                self.path.display()
            ));
        }
        Ok(())
    }
}

pub static CORPUS: LazyLock<Vec<Subject>> =
    LazyLock::new(|| corpus_programs().into_iter().map(Subject::new).collect());
