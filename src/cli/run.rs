//! `derefc run`, and what it shares with `opt --emit em`.

use super::common::{Common, choice};
use super::output::Outputs;
use crate::em_vm::{self, Fault, File, Host, OpenMode, System};
use crate::pipeline::Options;
use crate::pipeline::em::{Translation, diagnose, translate};
use crate::pipeline::report::Report;
use crate::toolchain::{Error, Result, SourceFile};
use crate::{em, ir};
use clap::{Arg, Args};
use std::ffi::OsString;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::process::ExitCode;
use std::time::{SystemTime, UNIX_EPOCH};

/// Run EM or C in the built-in EM interpreter
#[derive(Args)]
#[command(after_help = EXAMPLES, mut_args(with_em_files))]
pub struct Run {
    /// End standard error with the number of EM instructions that ran
    #[arg(long)]
    count: bool,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    pub common: Common,
    /// The program's arguments
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<OsString>,
}

const EXAMPLES: &str = "\
Examples:
  derefc run sieve.c -- 1000
  derefc run --count --passes none sieve.c
  derefc run --target em22 main.c util.e";

fn with_em_files(arg: Arg) -> Arg {
    if arg.get_id() == "files" { arg.help("C files, or EM files (.e, .k)") } else { arg }
}

/// The status with which a shell reports a program that aborted.
const ABORTED: u8 = 134;

#[derive(Args)]
#[group(skip)]
pub struct Target {
    /// The word and pointer size of EM made from C, unless --cc names ack
    #[arg(long, value_name = "MACHINE", default_value = "em44", help_heading = "Compiler")]
    #[arg(value_parser = choice(&[("em22", em::Sizes::EM22), ("em24", em::Sizes::EM24), ("em44", em::Sizes::EM44)]))]
    target: em::Sizes,
}

impl Target {
    /// Makes a module of each file, and prints the warnings.
    pub fn translate(&self, common: &Common, files: &[SourceFile], options: &Options) -> Result<Translation> {
        let target: ir::Target = em::target(self.target);
        let translation = translate(files, &target, options)?;
        translation.warnings.iter().for_each(|warning| common.settings.console().warning(warning));
        common.settings.check(&translation.runs)?;
        Ok(translation)
    }
}

impl Run {
    pub fn run(&self) -> Result<ExitCode> {
        let files = self.common.sources()?;
        let mut options = self.common.settings.options()?;
        // What is run is a whole program by definition, and the interpreter has no threads.
        options.assume.whole_program = true;
        let is_all_em = files.iter().all(|file| em::is_em(&file.path, &file.bytes));
        if is_all_em && options.passes.is_none() {
            options.passes = Some(Vec::new());
        }
        let translation = self.target.translate(&self.common, &files, &options)?;
        if let Some(path) = &self.common.settings.report {
            let mut outputs = Outputs::default();
            outputs.file(path, Report::of(&translation.runs).to_json().into_bytes());
            outputs.commit()?;
        }

        let name = files.first().map(|file| crate::source::encode(&file.path).to_vec());
        let given = self.arguments.iter().map(|argument| argument.as_encoded_bytes().to_vec());
        let arguments: Vec<Vec<u8>> = name.into_iter().chain(given).collect();
        // Rust buffers standard output by lines, which only a terminal needs.
        let mut stdout =
            BufWriter::with_capacity(if io::stdout().is_terminal() { 0 } else { 1 << 16 }, io::stdout());
        let host = Host {
            stdin: &mut io::stdin(),
            stdout: &mut stdout,
            stderr: &mut io::stderr(),
            system: &mut ThisSystem,
        };
        let outcome =
            em_vm::run(&translation.modules, &arguments, host).map_err(|error| diagnose(&error, &files))?;
        let _ = stdout.flush();

        let status = outcome.status.map_or_else(
            |fault| {
                self.common.settings.console().error(&describe(&fault, &files));
                if fault.aborted { ABORTED } else { 1 }
            },
            |status| status as u8,
        );
        if self.count {
            let _ = writeln!(io::stderr(), "instructions: {}", outcome.instructions);
        }
        Ok(status.into())
    }
}

fn describe(fault: &Fault, files: &[SourceFile]) -> Error {
    let callers = fault.callers.iter().map(|(procedure, at)| format!("called from `{procedure}` at {at}"));
    callers.fold(diagnose(&fault.error, files), Error::note)
}

/// An interpreted program has the files and the environment that a native one would.
struct ThisSystem;

impl System for ThisSystem {
    fn open(&mut self, path: &str, mode: OpenMode) -> io::Result<Box<dyn File>> {
        let mut options = std::fs::OpenOptions::new();
        options.read(mode.read).write(mode.write).append(mode.append);
        options.create(mode.create).truncate(mode.truncate).create_new(mode.exclusive);
        Ok(Box::new(options.open(path)?))
    }

    fn remove(&mut self, path: &str) -> io::Result<()> {
        std::fs::remove_file(path)
    }

    fn rename(&mut self, from: &str, to: &str) -> io::Result<()> {
        std::fs::rename(from, to)
    }

    fn variable(&self, name: &str) -> Option<String> {
        std::env::var(name).ok()
    }

    fn time(&self) -> i64 {
        SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs() as i64)
    }
}
