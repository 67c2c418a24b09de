//! The public interface: a builder, and plain results.

use crate::emit_c::Style;
use crate::pipeline::report::{Remark, Report};
use crate::pipeline::{self, Options, Profile, table};
use crate::review::unified::file_diff;
use crate::source::encode;
use crate::toolchain::{Compiler, Error, SourceFile, native, text_of};
use std::path::{Path, PathBuf};

/// Settings for optimizing C files. Each method matches the option of `derefc opt` that it is named after.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Optimizer {
    compiler: Option<String>,
    profile: Option<String>,
    passes: Option<Vec<String>>,
    whole_program: bool,
    exports: Vec<String>,
    non_reentrant: bool,
    fixed_config: bool,
}

/// What became of the files. Nothing has been written to disk.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimized {
    /// In the order given.
    pub files: Vec<File>,
    /// Every change, in the order applied.
    pub steps: Vec<Step>,
    /// Faults of derefc itself, each of which left some code as it was.
    pub warnings: Vec<String>,
    /// The JSON document that `--report` writes.
    pub report: String,
}

/// One input, rewritten.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct File {
    /// As it was given.
    pub path: PathBuf,
    /// The new text, in the file's own encoding.
    pub contents: Vec<u8>,
    /// A unified diff from the old text to the new; empty if nothing changed.
    pub diff: Vec<u8>,
}

/// One change, with its reason.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The pass that made it, such as `promote`.
    pub pass: String,
    /// The function that it concerns.
    pub function: String,
    /// The file of the original code.
    pub file: PathBuf,
    /// The line of the original code, counted from 1.
    pub line: u32,
    /// One sentence for a reviewer. Its wording may change between versions.
    pub message: String,
}

impl Optimizer {
    /// Optimizes for speed, for `cc` with no flags, and assumes nothing.
    pub fn new() -> Optimizer {
        Optimizer::default()
    }

    /// The compiler that will build the result, with its flags: `"gcc -O2 -Iinclude"`. It is run to preprocess.
    pub fn compiler(self, command: impl Into<String>) -> Optimizer {
        Optimizer { compiler: Some(command.into()), ..self }
    }

    /// A built-in profile's name or a TOML file's path, instead of the profile that suits the compiler.
    pub fn profile(self, name: impl Into<String>) -> Optimizer {
        Optimizer { profile: Some(name.into()), ..self }
    }

    /// Runs these passes in this order, instead of the profile's.
    pub fn passes(self, names: impl IntoIterator<Item = impl Into<String>>) -> Optimizer {
        Optimizer { passes: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// States that the files are one whole program, entered only at `main` and at each [`export`](Self::export).
    pub fn whole_program(self, is_true: bool) -> Optimizer {
        Optimizer { whole_program: is_true, ..self }
    }

    /// Adds a name that code outside the whole program uses.
    pub fn export(mut self, name: impl Into<String>) -> Optimizer {
        self.exports.push(name.into());
        self
    }

    /// States that no thread or interrupt enters this code while it is running.
    pub fn assume_non_reentrant(self, is_true: bool) -> Optimizer {
        Optimizer { non_reentrant: is_true, ..self }
    }

    /// States that the result is built only with these macros and this target.
    pub fn assume_fixed_config(self, is_true: bool) -> Optimizer {
        Optimizer { fixed_config: is_true, ..self }
    }

    /// Reads and optimizes the files, on threads of its own.
    ///
    /// # Errors
    /// If a file cannot be read or is not valid C, the compiler cannot be run, or a pass or profile is unknown.
    pub fn optimize(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Optimized, Error> {
        let compiler = Compiler::from_line(self.compiler.as_deref().unwrap_or("cc"))?;
        let read = |path: &Path| SourceFile::read(&text_of(path), compiler.clone());
        let files: Vec<SourceFile> =
            paths.into_iter().map(|path| read(path.as_ref())).collect::<Result<_, _>>()?;
        let options = self.options()?;
        pipeline::on_deep_stacks(None, || {
            let runs = pipeline::optimize_files(&files, &options, &|| {})?;
            let report = Report::of(&runs);
            let files = pipeline::texts(&runs).map(|text| File {
                path: native(text.path),
                contents: encode(text.after).into_owned(),
                diff: encode(&file_diff(text.path, text.before, text.after, false)).into_owned(),
            });
            Ok(Optimized {
                files: files.collect(),
                warnings: runs.iter().flat_map(|run| run.outcome.internal_errors.clone()).collect(),
                report: report.to_json(),
                steps: report.steps.into_iter().map(|step| step_of(step.remark)).collect(),
            })
        })
    }

    fn options(&self) -> Result<Options, Error> {
        let find =
            |name: &String| table::find(name).ok_or_else(|| Error::new(format!("there is no pass `{name}`")));
        let mut options = Options {
            profile: self.profile.as_deref().map(Profile::find).transpose()?,
            passes: self.passes.as_ref().map(|names| names.iter().map(find).collect()).transpose()?,
            style: Some(Style::default()),
            ..Options::default()
        };
        options.assume.whole_program = self.whole_program;
        options.assume.exports.clone_from(&self.exports);
        options.assume.non_reentrant = self.non_reentrant;
        options.assume.fixed_config = self.fixed_config;
        Ok(options)
    }
}

fn step_of(Remark { pass, function, file, line, message, .. }: Remark) -> Step {
    Step { pass, function, file: native(&file), line, message }
}
