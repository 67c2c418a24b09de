//! `derefc diff`.

use super::bad_usage;
use super::common::{Common, any_text};
use super::output::Outputs;
use crate::pipeline;
use crate::review::changes::changes;
use crate::review::unified::file_diff;
use crate::review::{html, patches, sarif};
use crate::source::encode;
use crate::toolchain::{Error, Result, native, text_of};
use clap::{Args, ColorChoice, ValueEnum, ValueHint};
use rustc_hash::FxHashSet;
use std::process::ExitCode;

/// Show what `opt` would change
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Diff {
    /// One diff for each step, headed by its id, pass and reason
    #[arg(long)]
    steps: bool,
    #[arg(long, default_value = "text", help = "The form of the output")]
    format: Format,
    /// Write the patches to DIR, as 0001-NAME.patch and so on
    #[arg(long, value_name = "DIR", value_parser = any_text(), value_hint = ValueHint::DirPath, conflicts_with = "output")]
    out_dir: Option<String>,
    /// Write the diff to FILE
    #[arg(short, long, value_name = "FILE", value_parser = any_text(), value_hint = ValueHint::FilePath)]
    output: Option<String>,
    /// Exit with status 1 if anything changes
    #[arg(long)]
    exit_code: bool,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// A unified diff
    Text,
    /// One patch for each step, for `git am` or `git apply`
    Patches,
    /// A review page that needs no other file
    Html,
    /// SARIF 2.1.0, for code hosts
    Sarif,
}

const EXAMPLES: &str = "\
Examples:
  derefc diff parser.c
  derefc diff --steps parser.c
  derefc diff --format html -o review.html src/*.c
  derefc diff --format patches --out-dir patches src/*.c
  derefc diff --passes promote src/*.c | git apply";

impl Diff {
    pub fn run(&self) -> Result<ExitCode> {
        let mut options = self.common.settings.options()?;
        options.watch_steps = self.steps || self.format != Format::Text;
        if self.out_dir.is_some() && self.format != Format::Patches {
            bad_usage("diff", "`--out-dir` goes with `--format patches`");
        } else if options.watch_steps && options.style.is_some_and(|style| style.reprint) {
            bad_usage("diff", "`--reprint` changes text without a step, so it cannot be shown step by step");
        }
        let runs = self.common.optimize(&options)?;
        let console = self.common.settings.console();
        let color = match self.output {
            Some(_) => console.color == ColorChoice::Always,
            None => console.colors(&std::io::stdout()),
        };
        let changes = if options.watch_steps { changes(&runs) } else { Vec::new() };
        let mut outputs = Outputs::default();
        if let Some(folder) = &self.out_dir {
            outputs.folder(folder);
            let patches = patches::patches(&changes);
            if let Some(stale) = other_patch_in(folder, &patches) {
                let warning =
                    Error::new(format!("`{folder}` also holds `{stale}`, which is not of this series"));
                console.warning(&warning.note("remove the old patches before you apply all that are there"));
            }
            for patch in patches {
                outputs.file(&format!("{folder}/{}", patch.file_name), encode(&patch.text).to_vec());
            }
        } else {
            let text: String = match self.format {
                Format::Text if self.steps => {
                    changes.iter().map(|change| change.headed_diff(color)).collect::<Vec<_>>().join("\n")
                }
                Format::Text => pipeline::texts(&runs)
                    .map(|text| file_diff(text.path, text.before, text.after, color))
                    .collect(),
                Format::Patches => patches::patches(&changes).into_iter().map(|patch| patch.text).collect(),
                Format::Html => html::page(&runs, &changes),
                Format::Sarif => sarif::log(&changes),
            };
            outputs.result(self.output.as_deref(), encode(&text).to_vec());
        }
        self.common.conclude(&runs, outputs)?;
        let is_changed = pipeline::texts(&runs).any(|text| text.is_changed());
        Ok(if self.exit_code && is_changed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    }
}

/// The first file of a folder that `*.patch` would take along with these.
fn other_patch_in(folder: &str, patches: &[patches::Patch]) -> Option<String> {
    let own: FxHashSet<&str> = patches.iter().map(|patch| patch.file_name.as_str()).collect();
    let names = std::fs::read_dir(native(folder)).ok()?.flatten().map(|entry| text_of(entry.file_name()));
    names.filter(|name| name.ends_with(".patch") && !own.contains(name.as_str())).min()
}
