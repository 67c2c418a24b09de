//! `derefc passes`.

use super::output::print;
use crate::pipeline::table::PASSES;
use crate::toolchain::Result;
use clap::Args;
use std::process::ExitCode;

/// List the passes
#[derive(Args)]
pub struct Passes {}

impl Passes {
    pub fn run(&self) -> Result<ExitCode> {
        let width = PASSES.iter().map(|pass| pass.name.len()).max().unwrap_or(0);
        let list: String =
            PASSES.iter().map(|pass| format!("{:width$}  {}\n", pass.name, pass.summary)).collect();
        print(list.as_bytes())?;
        Ok(ExitCode::SUCCESS)
    }
}
