//! `derefc diff`.

use super::common::{Common, any_text};
use super::output::Outputs;
use crate::ir::source::encode;
use crate::pipeline;
use crate::review::unified::file_diff;
use crate::toolchain::Result;
use clap::{Args, ColorChoice, ValueHint};
use std::process::ExitCode;

/// Show what `opt` would change
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Diff {
    /// Write the diff to FILE
    #[arg(short, long, value_name = "FILE", value_parser = any_text(), value_hint = ValueHint::FilePath)]
    output: Option<String>,
    /// Exit with status 1 if anything changes
    #[arg(long)]
    exit_code: bool,
    #[command(flatten)]
    pub common: Common,
}

const EXAMPLES: &str = "\
Examples:
  derefc diff parser.c
  derefc diff --passes promote src/*.c | git apply";

impl Diff {
    pub fn run(&self) -> Result<ExitCode> {
        let runs = self.common.optimize(&self.common.settings.options()?)?;
        let console = self.common.settings.console();
        let color = match self.output {
            Some(_) => console.color == ColorChoice::Always,
            None => console.colors(&std::io::stdout()),
        };
        let diff: String =
            pipeline::texts(&runs).map(|text| file_diff(text.path, text.before, text.after, color)).collect();
        let mut outputs = Outputs::default();
        outputs.result(self.output.as_deref(), encode(&diff).to_vec());
        self.common.conclude(&runs, outputs)?;
        Ok(if self.exit_code && !diff.is_empty() { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    }
}
