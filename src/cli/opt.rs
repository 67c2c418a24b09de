//! `derefc opt`.

use super::bad_usage;
use super::common::{Common, any_text};
use super::output::Outputs;
use crate::em;
use crate::ir;
use crate::pipeline::{self, Run, Text};
use crate::source::encode;
use crate::toolchain::{Error, Result, native, text_of};
use clap::{Args, ValueEnum, ValueHint};
use std::path::{Component, Path, PathBuf};
use std::process::ExitCode;

/// Optimize, and print the result
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Opt {
    /// Write the result to FILE
    #[arg(short, long, value_name = "FILE", value_parser = any_text(), value_hint = ValueHint::FilePath)]
    #[arg(group = "destination")]
    output: Option<String>,
    /// Write each result below DIR, keeping its path below the inputs' common folder
    #[arg(long, value_name = "DIR", value_parser = any_text(), value_hint = ValueHint::DirPath, group = "destination")]
    out_dir: Option<String>,
    /// Replace the inputs
    #[arg(long, group = "destination")]
    in_place: bool,
    /// Make one file of all the inputs, for this configuration
    #[arg(long, conflicts_with_all = ["out_dir", "in_place"])]
    merge: bool,
    /// What to print
    #[arg(long, value_name = "FORM", default_value = "c")]
    emit: Emit,
    #[command(flatten)]
    target: super::run::Target,
    #[command(flatten)]
    pub common: Common,
}

const EXAMPLES: &str = "\
Examples:
  derefc opt swap.c
  derefc opt --cc \"gcc -O2\" -Iinclude parser.c -o parser.fast.c
  derefc opt --whole-program src/*.c --out-dir fast
  derefc opt --whole-program --merge src/*.c -o program.c
  derefc opt -p build --in-place";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Emit {
    /// Your own file, edited
    C,
    /// EM, the stack code of the Amsterdam Compiler Kit, as text (.e)
    Em,
    /// EM in its compact format (.k)
    EmCompact,
    /// The intermediate representation, as text
    Ir,
}

impl Opt {
    pub fn run(&self) -> Result<ExitCode> {
        self.check_usage();
        let mut options = self.common.settings.options()?;
        if self.emit != Emit::C {
            options.style = None;
        }
        match self.emit {
            Emit::Em => return self.write_em(&options, em::Format::Text),
            Emit::EmCompact => return self.write_em(&options, em::Format::Compact),
            Emit::C | Emit::Ir => {}
        }
        let runs = if self.merge { self.merged(&options)? } else { self.common.optimize(&options)? };
        let outputs = match self.emit {
            Emit::Ir => self.ir_outputs(&runs),
            _ => self.c_outputs(&pipeline::texts(&runs).collect::<Vec<_>>())?,
        };
        self.common.conclude(&runs, outputs)?;
        // The process ends here, and taking a large program apart would only cost time.
        std::mem::forget(runs);
        Ok(ExitCode::SUCCESS)
    }

    fn merged(&self, options: &pipeline::Options) -> Result<Vec<Run>> {
        let loaded = pipeline::load_merged(&self.common.sources()?, options)?;
        let runs = pipeline::optimize_loaded(&[loaded], options.limit, &options.skip);
        self.common.settings.check(&runs)?;
        Ok(runs)
    }

    fn check_usage(&self) {
        let has_many_places = self.in_place || self.out_dir.is_some();
        if (has_many_places && self.emit == Emit::Ir) || (self.in_place && self.emit != Emit::C) {
            bad_usage("opt", "--in-place writes only C, and --out-dir only C or EM; use -o");
        }
        let is_em = |path: &String| em::is_em(path, b"");
        if matches!(self.emit, Emit::C | Emit::Ir) && self.common.files.iter().any(is_em) {
            bad_usage("opt", "an EM file needs --emit em or --emit em-compact");
        }
        if has_many_places && self.common.files.iter().any(|path| path == "-") {
            bad_usage("opt", "standard input has no file name to write to; use -o");
        }
        if self.emit == Emit::C && !has_many_places && !self.merge && self.common.files.len() > 1 {
            bad_usage("opt", SEVERAL_FILES);
        }
    }

    fn c_outputs(&self, texts: &[Text]) -> Result<Outputs> {
        let mut outputs = Outputs::default();
        if self.in_place {
            for text in texts.iter().filter(|text| text.is_changed()) {
                outputs.file(text.path, encode(text.after).to_vec());
            }
        } else if let Some(folder) = &self.out_dir {
            let paths = below_common_folder(texts.iter().map(|text| text.path))?;
            for (text, path) in texts.iter().zip(paths) {
                outputs.file_in_new_folder(&text_of(native(folder).join(path)), encode(text.after).to_vec());
            }
        } else if let [text] = texts {
            outputs.result(self.output.as_deref(), encode(text.after).to_vec());
        } else {
            bad_usage("opt", SEVERAL_FILES);
        }
        Ok(outputs)
    }

    /// Each file becomes a module below `--out-dir`, or else all become one.
    fn write_em(&self, options: &pipeline::Options, format: em::Format) -> Result<ExitCode> {
        let files = self.common.sources()?;
        let translation = self.target.translate(&self.common, &files, options)?;
        let mut outputs = Outputs::default();
        let mut modules = translation.modules.into_iter();
        if let Some(folder) = &self.out_dir {
            for (module, path) in modules.zip(below_common_folder(files.iter().map(|file| &*file.path))?) {
                let path = native(folder).join(path).with_extension(format.extension());
                outputs.file_in_new_folder(&text_of(path), module.write(format));
            }
        } else if let Some(first) = modules.next() {
            let merged = em::merge(first, modules.collect());
            let merged = merged.map_err(|error| pipeline::em::diagnose(&error, &files))?;
            outputs.result(self.output.as_deref(), merged.write(format));
        }
        self.common.conclude(&translation.runs, outputs)?;
        Ok(ExitCode::SUCCESS)
    }

    fn ir_outputs(&self, runs: &[Run]) -> Outputs {
        let programs: Vec<String> = runs.iter().map(|run| ir::text::program(&run.outcome.program)).collect();
        let mut outputs = Outputs::default();
        outputs.result(self.output.as_deref(), encode(&programs.join("\n")).to_vec());
        outputs
    }
}

const SEVERAL_FILES: &str = "several files need --out-dir, --in-place or --merge";

/// Each path from the deepest folder that holds them all.
fn below_common_folder<'a>(paths: impl Iterator<Item = &'a str>) -> Result<Vec<PathBuf>> {
    let absolute = |path| std::path::absolute(native(path)).map_err(|cause| Error::io("find", path, &cause));
    let paths: Vec<PathBuf> =
        paths.map(|path| absolute(path).map(|path| without_dots(&path))).collect::<Result<_>>()?;
    let mut folders = paths.iter().take(1).flat_map(|first| first.ancestors().skip(1));
    let common =
        folders.find(|folder| paths.iter().all(|path| path.starts_with(folder))).unwrap_or(Path::new("/"));
    Ok(paths.iter().map(|path| path.strip_prefix(common).unwrap_or(path).to_owned()).collect())
}

/// A `..` that stayed in a path could lead out of the output folder.
fn without_dots(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut plain, part| {
        match part {
            Component::ParentDir => drop(plain.pop()),
            _ => plain.push(part),
        }
        plain
    })
}
