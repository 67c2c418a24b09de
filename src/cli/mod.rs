//! The command line, one file for each command. This is the only code that prints, exits or writes the user's files.
//!
//! A command is a struct of arguments with a `run` method, and one row in each of the two lists below. One that
//! reads C flattens [`common::Common`] into its arguments.

mod common;
mod console;
mod diff;
mod explain;
mod opt;
mod output;
mod passes;
mod verify;

use crate::toolchain::Result;
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};
use console::Console;
use std::process::ExitCode;

/// A C-to-C optimizer that turns pointer parameters into scalars and keeps your file readable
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
    Verify(verify::Verify),
    Passes(passes::Passes),
}

impl Command {
    fn run(&self) -> ExitCode {
        match self {
            Command::Opt(command) => command.common.run(|| command.run()),
            Command::Diff(command) => command.common.run(|| command.run()),
            Command::Explain(command) => command.common.run(|| command.run()),
            Command::Verify(command) => command.common.run(|| command.run()),
            Command::Passes(command) => finish(Console::default(), command.run()),
        }
    }
}

pub fn main() -> ExitCode {
    Cli::parse().command.run()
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
