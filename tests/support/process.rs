//! Running commands under a time limit.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::process::{Command, ExitStatus};
use std::time::Duration;

use wait_timeout::ChildExt;

use super::{Checked, must};

/// Limits are there to end hangs, not to measure, so they leave room for a very busy machine.
pub const TOOL_TIME_LIMIT: Duration = Duration::from_secs(900);

/// What a finished command left behind.
#[derive(Debug)]
pub struct Outcome {
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    /// Standard output as text.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }
}

/// A command from words as a shell would split them, such as `cl65 -t sim6502`.
pub fn command(line: &str) -> Command {
    let words = words(line);
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    command
}

/// The `derefc` under test with these shell-quoted arguments, cut off from the caller's settings.
pub fn derefc(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_derefc"));
    command.args(words(arguments)).env_remove("CC").env_remove("DEREFC_FLAGS").env("NO_COLOR", "1");
    command.env("DEREFC_STRICT_INTERNAL", "1");
    command
}

fn words(line: &str) -> Vec<String> {
    shell_words::split(line).unwrap_or_else(|error| panic!("cannot split `{line}`: {error}"))
}

/// Runs a command with empty input. Any exit status is an outcome.
#[track_caller]
pub fn run(command: &mut Command) -> Outcome {
    must(run_with(command, b"", TOOL_TIME_LIMIT))
}

/// Runs a command with empty input. Any exit status but 0 is a failure, which quotes standard error.
pub fn succeed(command: &mut Command) -> Checked<Outcome> {
    let outcome = run_with(command, b"", TOOL_TIME_LIMIT)?;
    if !outcome.status.success() {
        return Err(format!("{command:?} ended with {}:\n{}", outcome.status, outcome.stderr));
    }
    Ok(outcome)
}

/// Runs a command on `input`. It fails only if it cannot start or outlasts `limit`.
pub fn run_with(command: &mut Command, input: &[u8], limit: Duration) -> Checked<Outcome> {
    // Files, unlike pipes, never fill up while we wait.
    let [mut stdin, stdout, stderr] = [(); 3].map(|()| tempfile::tempfile().unwrap());
    stdin.write_all(input).unwrap();
    stdin.rewind().unwrap();
    command.stdin(stdin).stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());

    let mut child = command.spawn().map_err(|error| format!("cannot start {command:?}: {error}"))?;
    let Some(status) = child.wait_timeout(limit).unwrap() else {
        child.kill().and_then(|()| child.wait()).unwrap();
        return Err(format!("{command:?} still ran after {limit:?}"));
    };
    let stderr = String::from_utf8_lossy(&contents(stderr)).into_owned();
    Ok(Outcome { status, stdout: contents(stdout), stderr })
}

fn contents(mut file: File) -> Vec<u8> {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
    bytes
}
