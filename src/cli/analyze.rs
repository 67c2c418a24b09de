//! `derefc analyze`.

use super::common::Common;
use super::output::Outputs;
use crate::analysis::listing::Listing;
use crate::ir::{FuncId, Program};
use crate::pipeline::Options;
use crate::pipeline::report::Report;
use crate::source::encode;
use crate::toolchain::{Error, Result};
use clap::{Args, ValueEnum};
use std::process::ExitCode;

/// Print what derefc knows of the code: calls, effects, aliases, flow graphs or loops
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Analyze {
    /// The analysis to print
    #[arg(long, value_name = "WHAT", default_value = "calls")]
    show: Topic,
    /// How to print it
    #[arg(long, default_value = "text")]
    format: Format,
    /// Only this function
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    #[command(flatten)]
    pub common: Common,
}

const EXAMPLES: &str = "\
Examples:
  derefc analyze --show effects --function next_token parser.c
  derefc analyze --show aliases --format json --whole-program *.c
  derefc analyze --show calls --format dot parser.c | dot -Tsvg > calls.svg";

#[derive(Clone, Copy, ValueEnum)]
enum Topic {
    /// What each call may run, through pointers too
    Calls,
    /// What each function may modify and use, with its callees
    Effects,
    /// Which names may be one object when a function starts
    Aliases,
    /// Each function's basic blocks
    Cfg,
    /// The loops and their nesting
    Loops,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Dot,
}

impl Analyze {
    pub fn run(&self) -> Result<ExitCode> {
        let settings = &self.common.settings;
        let options =
            Options { passes: Some(Vec::new()), style: None, skip: Vec::new(), ..settings.options()? };
        let runs = self.common.optimize(&options)?;
        let mut listing = match self.show {
            Topic::Calls => Listing::Calls(Vec::new()),
            Topic::Effects => Listing::Effects(Vec::new()),
            Topic::Aliases => Listing::Aliases(Vec::new()),
            Topic::Cfg => Listing::Flow(Vec::new()),
            Topic::Loops => Listing::Loops(Vec::new()),
        };
        let (mut count, mut opaque) = (0, 0);
        for program in runs.iter().map(|run| &run.outcome.program) {
            let functions = self.selected(program);
            count += functions.len();
            opaque += functions.iter().filter(|&&function| program.body(function).is_none()).count();
            listing.add(program, &functions);
        }
        if let Some(name) = self.function.as_deref().filter(|_| count == 0) {
            return Err(Error::new(format!("no input defines a function `{name}`")));
        }
        let mut outputs = Outputs::default();
        let printed = match self.format {
            Format::Text => encode(&listing.to_text()).into_owned(),
            Format::Json => listing.to_json().into_bytes(),
            Format::Dot => listing.to_dot().into_bytes(),
        };
        outputs.result(None, printed);
        if let Some(path) = &settings.report {
            outputs.file(path, Report::of(&runs).to_json().into_bytes());
        }
        outputs.commit()?;
        let unread = if opaque == 0 { String::new() } else { format!(", {opaque} opaque") };
        settings
            .console()
            .status(&format!("analyzed {count} function{}{unread}", if count == 1 { "" } else { "s" }));
        Ok(ExitCode::SUCCESS)
    }

    /// The function that was asked for, or else all that the input files themselves define.
    fn selected(&self, program: &Program) -> Vec<FuncId> {
        let is_wanted = |&function: &FuncId| {
            let at = program.functions[function].definition.name;
            match &self.function {
                Some(name) => program.function_name(function) == *name,
                None => program.source(at.unit).is_in_input(at),
            }
        };
        program.functions.keys().filter(is_wanted).collect()
    }
}
