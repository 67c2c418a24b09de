//! The command line, one file for each command. This is the only code that prints, exits or writes the user's files.
//!
//! A command is a struct of arguments with a `run` method, and one row in each of the two lists below. One that
//! reads C flattens [`common::Common`] into its arguments.

mod analyze;
mod cc;
mod common;
mod console;
mod diff;
mod explain;
mod manual;
mod opt;
mod output;
mod passes;
mod run;
mod signals;
mod verify;

use crate::toolchain::{Error, Result};
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};
use console::Console;
use std::process::ExitCode;

/// A C-to-C optimizer that turns pointer parameters into scalars and keeps your file readable
///
/// derefc reads C, optimizes it for the compiler that will build it, and gives back your own file with small edits.
/// What it does not change keeps its bytes, and what it cannot show to be safe it leaves alone.
#[derive(Parser)]
#[command(name = "derefc", version, max_term_width = 110, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  derefc diff parser.c                       See what would change
  derefc opt parser.c -o fast.c              Write the optimized file
  derefc opt --cc \"gcc -O2\" parser.c         Do only what gcc -O2 cannot do itself
  derefc opt -p build --in-place             Rewrite every C file of a build
  make CC=\"derefc cc gcc\"                    Build with derefc as a pre-pass";

#[derive(Subcommand)]
enum Command {
    Opt(opt::Opt),
    Diff(diff::Diff),
    Explain(explain::Explain),
    Analyze(analyze::Analyze),
    Verify(verify::Verify),
    Cc(cc::Cc),
    Run(run::Run),
    Passes(passes::Passes),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Command {
    fn run(&self) -> ExitCode {
        match self {
            Command::Opt(command) => command.common.run(|| command.run()),
            Command::Diff(command) => command.common.run(|| command.run()),
            Command::Explain(command) => command.common.run(|| command.run()),
            Command::Analyze(command) => command.common.run(|| command.run()),
            Command::Verify(command) => command.common.run(|| command.run()),
            Command::Cc(command) => finish(command.settings.console(), command.run()),
            Command::Completions(command) => finish(Console::default(), command.run()),
            Command::Man(command) => finish(Console::default(), command.run()),
            Command::Run(command) => command.common.run(|| command.run()),
            Command::Passes(command) => finish(Console::default(), command.run()),
        }
    }
}

pub fn main() -> ExitCode {
    // A panic is caught and reported as an internal error. Its place in derefc's source is for developers.
    if !is_strict_about_faults() && std::env::var_os("RUST_BACKTRACE").is_none() && !cfg!(debug_assertions) {
        std::panic::set_hook(Box::new(|_| {}));
    }
    Cli::parse_from(cc::full_arguments()).command.run()
}

/// Set by the tests, so that a fault which derefc would survive still fails them.
fn is_strict_about_faults() -> bool {
    std::env::var_os("DEREFC_STRICT_INTERNAL").is_some_and(|value| value == "1")
}

fn internal_error(fault: &str) -> Error {
    Error::new(format!("internal error: {fault}"))
        .note("this is a bug in derefc; please report it, with the input and the options")
}

/// Turns a panic into an error.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    crate::pipeline::run::guarded(work).unwrap_or_else(|fault| Err(internal_error(&fault)))
}

fn finish(console: Console, result: Result<ExitCode>) -> ExitCode {
    result.unwrap_or_else(|error| {
        console.error(&error);
        ExitCode::FAILURE
    })
}

/// Ends the program with status 2, for a misuse that the declarations of the arguments cannot express.
fn bad_usage(command: &str, message: &str) -> ! {
    let mut cli = Cli::command();
    cli.build();
    let mut command = cli.find_subcommand(command).cloned().unwrap_or(cli);
    command.error(ErrorKind::ArgumentConflict, message).exit()
}
