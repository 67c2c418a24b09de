//! `derefc verify`.

use super::common::{Common, any_text};
use super::output::Outputs;
use crate::emit_c::Style;
use crate::pipeline::report::counted;
use crate::pipeline::{self, Loaded, Run};
use crate::review::changes::changes;
use crate::review::unified::file_diff;
use crate::source::{decode, encode};
use crate::toolchain::trial::{Behaviour, Trial};
use crate::toolchain::{Error, Result, SourceFile, native};
use clap::{Args, ValueHint};
use std::process::ExitCode;
use std::time::Duration;

/// Build the original and the optimized program, run both, and compare
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Verify {
    /// Give the program FILE as its standard input
    #[arg(long, value_name = "FILE", value_parser = any_text(), value_hint = ValueHint::FilePath)]
    stdin: Option<String>,
    /// Run this shell command instead, and require that it succeeds; {} stands for the built program
    #[arg(long, value_name = "COMMAND", value_parser = any_text(), conflicts_with = "arguments")]
    test: Option<String>,
    /// Stop each run after this long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
    #[command(flatten)]
    pub common: Common,
    /// Arguments for the program
    #[arg(last = true, value_name = "ARGS", value_parser = any_text())]
    arguments: Vec<String>,
}

const EXAMPLES: &str = "\
Examples:
  derefc verify --stdin input.txt parser.c -- --verbose
  derefc verify --whole-program --test \"./run-tests.sh {}\" src/*.c";

const MOST_LINES_SHOWN: usize = 40;
/// How many more times the original must behave the same before a step is blamed.
const RERUNS: usize = 3;

impl Verify {
    pub fn run(&self) -> Result<ExitCode> {
        let settings = &self.common.settings;
        let (files, options) = (self.common.sources()?, settings.options()?);
        let mut programs = pipeline::load(&files, &options)?;
        // A different `__LINE__` is no difference in behaviour.
        restyle(&mut programs, |style| style.keep_lines = true);
        let optimize = |limit| pipeline::optimize_loaded(&programs, limit, &options.skip);
        let runs = optimize(options.limit);
        settings.check(&runs)?;

        let read =
            |path: &String| std::fs::read(native(path)).map_err(|cause| Error::io("read", path, &cause));
        let input = self.stdin.as_ref().map(read).transpose()?.unwrap_or_default();
        let limit = Duration::from_secs(self.timeout.into());
        let trial =
            Trial::new(settings.compiler()?, self.arguments.clone(), self.test.clone(), input, limit)?;
        let expected = self.original_behaviour(&trial, &files)?;
        let behaviour = |runs: &[Run]| {
            let texts: Vec<Vec<u8>> = pipeline::texts(runs).map(|text| encode(text.after).to_vec()).collect();
            trial.build(&files, &texts).and_then(|()| trial.run())
        };
        let is_good =
            |found: &Result<Behaviour>| found.as_ref().is_ok_and(|found| trial.agree(found, &expected));

        let step_count = runs.iter().map(|run| run.outcome.steps.len()).sum();
        let mut found = behaviour(&runs);
        let mut verdict = format!("The program behaves the same after {}.\n", counted(step_count, "step"));
        let has_passed = is_good(&found);
        if !has_passed {
            // Every prefix of the journal is a program, so the first bad one can be found by halving.
            let (mut good, mut bad) = (0, step_count);
            while bad - good > 1 {
                let middle = good + (bad - good) / 2;
                match behaviour(&optimize(Some(middle))) {
                    result if is_good(&result) => good = middle,
                    result => (bad, found) = (middle, result),
                }
            }
            // What differs only now and then would be blamed on an innocent step.
            self.original_behaviour(&trial, &files)?;
            let mut reruns = (0..RERUNS).map(|_| trial.run());
            if reruns.any(|again| !is_good(&again)) || is_good(&behaviour(&optimize(Some(bad)))) {
                return Err(not_repeatable());
            }
            let guilty = optimize(Some(bad))
                .iter()
                .flat_map(|run| &run.outcome.steps)
                .last()
                .map(|step| step.id.clone());
            verdict = self.difference(&expected, &found);
            if let Some(id) = guilty {
                verdict += &format!(
                    "\nThe first bad step is number {bad} of {step_count}. `--skip {id}` leaves it out.\n\n"
                );
                verdict += &self.diff_of_step(&mut programs, &options.skip, bad, &id);
            }
        }
        let mut outputs = Outputs::default();
        outputs.result(None, encode(&verdict).to_vec());
        self.common.conclude(&runs, outputs)?;
        Ok(if has_passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    /// Builds the original, and makes sure that it is something to compare with.
    fn original_behaviour(&self, trial: &Trial, files: &[SourceFile]) -> Result<Behaviour> {
        let texts: Vec<Vec<u8>> = files.iter().map(|file| file.bytes.clone()).collect();
        trial.build(files, &texts).map_err(|error| {
            error.note("`verify` needs all the files of a program; `--cc` can name its libraries")
        })?;
        let first = trial.run()?;
        match first.status {
            None => Err(Error::new(format!(
                "the original program did not end within {}",
                counted(self.timeout as usize, "second")
            ))
            .note("`--timeout` allows it longer, and `--stdin` gives it input")),
            Some(status) if self.test.is_some() && !status.success() => {
                let error = Error::new(format!("the original program fails the test ({status})"));
                Err(last_lines(&first).into_iter().fold(error, Error::note))
            }
            _ if !trial.agree(&trial.run()?, &first) => Err(not_repeatable()),
            _ => Ok(first),
        }
    }

    fn difference(&self, expected: &Behaviour, found: &Result<Behaviour>) -> String {
        let found = match found {
            Ok(found) => found,
            Err(error) => {
                return format!(
                    "The optimized program does not build: {error}\n{}\n",
                    error.notes.join("\n")
                );
            }
        };
        let mut text = match (expected.status, found.status) {
            (_, None) => format!(
                "The optimized program did not end within {}.\n",
                counted(self.timeout as usize, "second")
            ),
            (_, Some(status)) if self.test.is_some() => {
                format!("The optimized program fails the test ({status}).\n")
            }
            (Some(before), Some(after)) if before != after => {
                format!("The program's end differs: it was {before}, and is now {after}.\n")
            }
            _ => "The program's output differs.\n".to_owned(),
        };
        if self.test.is_some() {
            return last_lines(found).iter().fold(text, |text, line| format!("{text}  {line}\n"));
        }
        for (name, before, after) in
            [("stdout", &expected.stdout, &found.stdout), ("stderr", &expected.stderr, &found.stderr)]
        {
            // Only the start is shown, and an endless loop may have printed a great deal.
            let same = before.iter().zip(after).take_while(|(a, b)| a == b).count();
            let shown = |bytes: &[u8]| decode(&bytes[..bytes.len().min(same + 4000)]).into_owned();
            text.extend(
                file_diff(name, &shown(before), &shown(after), self.colors())
                    .split_inclusive('\n')
                    .take(MOST_LINES_SHOWN),
            );
        }
        text
    }

    fn diff_of_step(&self, programs: &mut [Loaded], skip: &[String], number: usize, id: &str) -> String {
        restyle(programs, |style| style.keep_lines = false);
        programs.iter_mut().for_each(|loaded| loaded.plan.watch_steps = true);
        let runs = pipeline::optimize_loaded(programs, Some(number), skip);
        changes(&runs)
            .iter()
            .find(|change| change.step.id == id)
            .map(|change| change.headed_diff(self.colors()))
            .unwrap_or_default()
    }

    fn colors(&self) -> bool {
        self.common.settings.console().colors(&std::io::stdout())
    }
}

/// The end of what a test printed.
fn last_lines(run: &Behaviour) -> Vec<String> {
    let ends = [&run.stdout, &run.stderr].map(|bytes| decode(&bytes[bytes.len().saturating_sub(4000)..]));
    let lines: Vec<&str> = ends.iter().flat_map(|text| text.lines()).collect();
    lines[lines.len().saturating_sub(MOST_LINES_SHOWN)..].iter().map(|&line| line.to_owned()).collect()
}

fn restyle(programs: &mut [Loaded], change: impl Fn(&mut Style)) {
    programs.iter_mut().filter_map(|loaded| loaded.plan.style.as_mut()).for_each(change);
}

fn not_repeatable() -> Error {
    Error::new("the original program is not repeatable: two runs of it behave differently").note(
        "it may print times, addresses or random numbers; `--test` can check just what should stay the same",
    )
}
