//! `derefc explain`.

use super::common::Common;
use super::output::Outputs;
use crate::pipeline::Run;
use crate::review::explain::{Selection, explain};
use crate::source::encode;
use crate::toolchain::{Error, Result};
use clap::Args;
use std::process::ExitCode;

/// Say at source lines why each change is safe, and why others were not made
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Explain {
    /// Only what concerns this function
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    /// Show what was left alone, what blocks it, and what you could do
    #[arg(long)]
    missed: bool,
    #[command(flatten)]
    pub common: Common,
}

const EXAMPLES: &str = "\
Examples:
  derefc explain parser.c
  derefc explain --missed --function next_token parser.c";

impl Explain {
    pub fn run(&self) -> Result<ExitCode> {
        let runs = self.common.optimize(&self.common.settings.options()?)?;
        let defines = |run: &Run, name: &str| {
            let program = &run.outcome.program;
            program.functions.keys().any(|function| program.function_name(function) == name)
        };
        if let Some(name) = self.function.as_deref().filter(|name| !runs.iter().any(|run| defines(run, name)))
        {
            return Err(Error::new(format!("no input defines a function `{name}`")));
        }
        let selection = Selection { function: self.function.as_deref(), missed: self.missed };
        let color = self.common.settings.console().colors(&std::io::stdout());
        let notes: Vec<u8> = runs.iter().flat_map(|run| explain(run, &selection, color)).collect();
        let mut outputs = Outputs::default();
        outputs.result(None, encode(&String::from_utf8_lossy(&notes)).to_vec());
        self.common.conclude(&runs, outputs)?;
        Ok(ExitCode::SUCCESS)
    }
}
