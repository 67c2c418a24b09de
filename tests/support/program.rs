//! Building C programs, running them, and comparing what they do.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use similar::TextDiff;

use super::{Checked, Outcome, Scratch, command, run_with, succeed};

pub const PROGRAM_TIME_LIMIT: Duration = Duration::from_secs(60);

/// A compiler whose programs stop at the first invalid access or undefined operation.
pub const SANITIZING_CC: &str = "cc -fsanitize=address,undefined -fno-sanitize-recover=all";

/// Builds `sources` with `compiler` (a command line such as `cc -O2 -DN=3`) and runs the program once.
pub fn build_and_run(compiler: &str, sources: &[impl AsRef<OsStr>]) -> Checked<Outcome> {
    let scratch = Scratch::new();
    let program = scratch.path("program");
    succeed(command(compiler).args(sources).arg("-o").arg(&program).arg("-lm"))?;
    run_program(&program)
}

/// Runs a built program in its own folder, with empty input.
pub fn run_program(program: &Path) -> Checked<Outcome> {
    let mut command = Command::new(program);
    // The leak check needs ptrace, which containers often deny.
    command.current_dir(program.parent().unwrap()).env("ASAN_OPTIONS", "detect_leaks=0");
    run_with(&mut command, b"", PROGRAM_TIME_LIMIT)
}

/// Two runs behave the same if they print the same on standard output and end with the same status.
pub fn same_behaviour(before: &Outcome, after: &Outcome) -> Checked {
    if before.status == after.status && before.stdout == after.stdout {
        return Ok(());
    }
    Err(format!(
        "behaviour changed ({} before, {} after):\n{}{}",
        before.status,
        after.status,
        unified_diff(&before.text(), &after.text()),
        after.stderr
    ))
}

pub fn unified_diff(before: &str, after: &str) -> String {
    TextDiff::from_lines(before, after).unified_diff().header("before", "after").to_string()
}

/// Compares two compilers' diagnostics: no `[-Wflag]` may be raised more often than it was.
pub fn no_new_warning(before: &str, after: &str) -> Checked {
    let old = warnings_by_flag(before);
    if warnings_by_flag(after).iter().any(|(flag, count)| count > old.get(flag).unwrap_or(&0)) {
        return Err(format!("gained a warning:\n{after}"));
    }
    Ok(())
}

fn warnings_by_flag(diagnostics: &str) -> BTreeMap<&str, usize> {
    let mut counts = BTreeMap::new();
    for line in diagnostics.lines().filter(|line| line.contains(" warning: ") || line.contains(" Warning: "))
    {
        *counts.entry(line.rsplit_once("[-W").map_or("", |(_, flag)| flag)).or_default() += 1;
    }
    counts
}
