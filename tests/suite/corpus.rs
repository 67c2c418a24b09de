//! The differential test: every program in `c-corpus/` must behave the same before and after optimization.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, OnceLock};

use crate::generator::random::Random;
use crate::support::*;

/// The by-reference programs pass this, so what derefc makes of them must too.
const STRICT_C89: &str = "-std=c89 -pedantic -Wall -Wextra -Werror";

const PASSES: [&str; 15] = [
    "promote",
    "specialize",
    "devirtualize",
    "inline",
    "scalarize",
    "constprop",
    "copyprop",
    "cse",
    "licm",
    "pre",
    "strength",
    "dce",
    "crossjump",
    "branch",
    "regalloc",
];

/// A well-defined program. One run of the original serves for every compiler, and no text is built twice.
pub struct Subject {
    pub path: PathBuf,
    original: OnceLock<Checked<Outcome>>,
    /// The compilers and outputs that have been compared already.
    seen: Mutex<HashSet<(String, String)>>,
}

impl Subject {
    pub fn new(path: PathBuf) -> Subject {
        Subject { path, original: OnceLock::new(), seen: Mutex::default() }
    }

    fn is_by_reference(&self) -> bool {
        self.path.parent().is_some_and(|folder| folder.ends_with("by-reference"))
    }

    fn unoptimizing_cc(&self) -> String {
        format!("cc -O0 {}", if self.is_by_reference() { STRICT_C89 } else { "" })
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
        if is_new { result.behaves_like(original, compiler) } else { Ok(()) }
    }

    /// Optimizes with these options, and compares the result as each of the compilers builds it.
    pub fn check(&self, options: &str, compilers: &[&str]) -> Checked<Report> {
        let result = try_optimize(&self.path, options)?;
        compilers.iter().try_for_each(|compiler| self.compare(&result, compiler))?;
        Ok(result.report)
    }

    fn check_at_both_levels(&self, options: &str) -> Checked<Report> {
        self.check(options, &[&self.unoptimizing_cc(), "cc -O2"])
    }

    /// Runs random passes in a random order, and more often than not stops after a random step.
    pub fn check_random_pipeline(&self, seed: u64, compiler: &str) -> Checked {
        let mut random = Random::new(seed);
        let passes: Vec<&str> = (0..4 + random.below(14)).map(|_| *random.pick(&PASSES)).collect();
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

fn by_reference_programs() -> Vec<&'static Subject> {
    CORPUS.iter().filter(|subject| subject.is_by_reference()).collect()
}

fn check_promotion(form: &str) {
    check_all(&CORPUS, |subject| {
        let report = subject.check_at_both_levels(&format!("--passes promote --promote {form}"))?;
        if subject.is_by_reference() && report.steps_of("promote").next().is_none() {
            return Err(format!(
                "{}: nothing took the {form} form: {:#?}",
                subject.path.display(),
                report.missed
            ));
        }
        Ok(())
    });
}

#[test]
fn promotion_to_globals_keeps_behaviour() {
    check_promotion("global");
}

#[test]
fn promotion_to_values_keeps_behaviour() {
    check_promotion("value");
}

#[test]
fn reprinting_keeps_behaviour() {
    check_all(&CORPUS, |subject| {
        let report = subject.check_at_both_levels("--passes none --reprint")?;
        // An opaque function is copied, which would pass without testing anything. Only extensions may cause that.
        let opaque: Vec<_> = report.functions.iter().filter(|function| function.status == "opaque").collect();
        if !opaque.is_empty() && !needs(&subject.path).contains(&"gnu".to_owned()) {
            return Err(format!("{}: standard C was not lowered: {opaque:#?}", subject.path.display()));
        }
        Ok(())
    });
}

#[test]
fn the_default_pipeline_keeps_behaviour_without_optimization() {
    check_all(&CORPUS, |subject| subject.check("--cc 'cc -O0'", &[&subject.unoptimizing_cc()]).map(drop));
}

#[test]
fn the_default_pipeline_keeps_behaviour_with_optimization() {
    check_all(&CORPUS, |subject| subject.check("--cc 'cc -O2'", &["cc -O2"]).map(drop));
}

/// `DEREFC_SEED=N` tries other orders and limits.
#[test]
fn random_pass_orders_and_limits_keep_behaviour() {
    let seed: u64 =
        std::env::var("DEREFC_SEED").map_or(0, |seed| seed.parse().expect("DEREFC_SEED is a number"));
    let compiler = strictest_cc();
    check_all(&CORPUS, |subject| {
        // Seeded by name, so that a new program leaves the choices for the others as they were.
        let name = subject.path.file_name().unwrap().as_encoded_bytes();
        let seed = name.iter().fold(seed, |seed, &byte| seed.wrapping_mul(31).wrapping_add(byte.into()));
        subject.check_random_pipeline(seed, compiler)
    });
}

#[test]
fn by_reference_programs_keep_behaviour_under_tcc() {
    if require_tool("tcc") {
        check_all(&by_reference_programs(), |subject| subject.check("--cc tcc", &["tcc"]).map(drop));
    }
}

/// The reference is the host's run, so this also shows that the programs do not depend on the width of `int`.
#[test]
fn by_reference_programs_keep_behaviour_on_a_6502() {
    const CL65: &str = "cl65 -t sim6502 -Oirs";
    fn simulate(source: &Path) -> Checked<Outcome> {
        let image = source.with_extension("sim");
        succeed(command(CL65).arg(source).arg("-o").arg(&image))?;
        run_with(command("sim65").arg(&image), b"", PROGRAM_TIME_LIMIT)
    }

    if require_tool("cl65") && require_tool("sim65") {
        check_all(&by_reference_programs(), |subject| {
            let result = try_optimize(&subject.path, &format!("--cc '{CL65}'"))?;
            same_behaviour(subject.original()?, &simulate(&result.output)?)
                .map_err(|failure| format!("{}: {failure}\n{}", subject.path.display(), result.text))
        });
    }
}
