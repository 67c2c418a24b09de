//! Standing in for the compiler in a build.
//!
//! The user's command always runs first, exactly as it was given. That alone decides the exit status, the
//! diagnostics and the dependency files, so they cannot differ from the bare compiler's: many warnings come from
//! code generation, and no cheaper run shows them. If it succeeds and derefc changed something, the rewritten code is
//! compiled in silence over the first result. A build that is cut short between the two has the plain result.
//!
//! The optimizing is done by a [`worker`] process, and both compiles by this one.

mod first_stage;
mod flat;
mod preprocessed;
mod rebuild;
pub mod worker;

pub use rebuild::{Rebuilt, StandIn};

use super::compiler::file_name;
use super::process::feed;
use super::{Argument, Compiler, Dialect, Result, Role, SourceFile, native};
use preprocessed::PreprocessedInput;
use std::process::{Command, Output, Stdio};

/// Options, by how they start, that measure or check the code as the user wrote it.
const INSTRUMENTS: &[&str] = &[
    "--coverage",
    "-coverage",
    "-ftest-coverage",
    "-fprofile-arcs",
    "-fprofile-generate",
    "-fprofile-use",
    "-fprofile-instr-",
    "-fprofile-sample-use",
    "-fauto-profile",
    "-fbranch-probabilities",
    "-fsanitize=",
    "-fsanitize-coverage",
];

/// A command that compiles C.
pub struct Invocation {
    /// As given, with the launcher.
    words: Vec<String>,
    compiler: Compiler,
    /// Standard input, if a source is read from there.
    input: Option<Vec<u8>>,
}

/// One C input of an invocation.
pub struct Job {
    /// Among the arguments.
    position: usize,
    pub file: SourceFile,
    /// For an input that is already preprocessed, `file` is made up, and this leads back.
    preprocessed: Option<PreprocessedInput>,
}

impl Invocation {
    /// `None` if the command makes no code from C, or could not run twice.
    pub fn recognize(
        words: &[String],
        read_stdin: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Result<Option<Invocation>> {
        let Ok(compiler) = Compiler::from_words(words, "".as_ref()) else { return Ok(None) };
        let is_stream = |path: &str| std::fs::metadata(native(path)).is_ok_and(|found| !found.is_file());
        let sources: Vec<&str> =
            compiler.c_inputs().map(|(position, _)| compiler.arguments[position].first()).collect();
        let reads_stdin = sources.contains(&"-");
        let is_obstacle = |argument: &Argument| match (argument.role, argument.first()) {
            (Role::NoCode, _) => true,
            (Role::Input, "-") => !reads_stdin,
            (Role::Input, path) => path.starts_with('@') || path.starts_with("/dev/") || is_stream(path),
            (Role::Output, _) => !is_stdout(argument) && is_stream(argument.value()),
            _ => false,
        };
        if sources.is_empty() || compiler.arguments.iter().any(is_obstacle) {
            return Ok(None);
        }
        let input = reads_stdin.then(read_stdin).transpose()?;
        Ok(Some(Invocation { words: words.to_vec(), compiler, input }))
    }

    /// What it took from standard input.
    pub fn input(&self) -> &[u8] {
        self.input.as_deref().unwrap_or_default()
    }

    /// Runs the command as it was given. Standard output is collected only if the code itself goes there.
    pub fn run_original(&self) -> Result<Output> {
        feed(&mut self.original(), self.input.as_deref())
    }

    /// Runs it again without its diagnostics, to replace what a failed rebuild left.
    pub fn restore(&self) -> Result<Output> {
        feed(self.original().stdout(Stdio::piped()).stderr(Stdio::piped()), self.input.as_deref())
    }

    fn original(&self) -> Command {
        let mut command = self.compiler.command_of(&self.words);
        if self.writes_to_stdout() {
            command.stdout(Stdio::piped());
        }
        command
    }

    fn writes_to_stdout(&self) -> bool {
        self.compiler.with_role(Role::Output).next_back().is_some_and(is_stdout)
    }

    /// The sources, as the command names them.
    pub fn source_names(&self) -> impl Iterator<Item = &str> {
        self.compiler.c_inputs().map(|(position, _)| self.compiler.arguments[position].first())
    }

    /// Why the code should reach the compiler as it is.
    pub fn reason_to_keep_out(&self) -> Option<String> {
        let mut flags = self.compiler.flags();
        let flag = flags.find(|flag| INSTRUMENTS.iter().any(|start| flag.starts_with(start)))?;
        Some(format!("`{flag}` examines the code as it was written"))
    }

    /// Reads and preprocesses the C inputs.
    pub fn jobs(&self) -> Result<Vec<Job>> {
        self.compiler
            .c_inputs()
            .map(|(position, is_preprocessed)| self.job(position, is_preprocessed))
            .collect()
    }

    fn job(&self, position: usize, is_preprocessed: bool) -> Result<Job> {
        let mut compiler = self.compiler.clone();
        if compiler.dialect == Dialect::Cl65 && compiler.is_driver() {
            // cl65 compiles each file as soon as it meets it.
            compiler.arguments.truncate(position);
        }
        let file = match (self.compiler.arguments[position].first(), &self.input) {
            ("-", Some(bytes)) => SourceFile::from_bytes("<stdin>", bytes.clone(), compiler),
            (path, _) => SourceFile::read(path, compiler)?,
        };
        if is_preprocessed {
            let (input, file) = PreprocessedInput::split(file)?;
            return Ok(Job { position, file, preprocessed: Some(input) });
        }
        let file = SourceFile { preprocessed: Some(file.preprocess()?), ..file };
        Ok(Job { position, file, preprocessed: None })
    }

    /// The files that hold the command's code.
    pub fn products(&self) -> Vec<String> {
        match (self.compiler.with_role(Role::Output).next_back(), self.stage_extension()) {
            _ if self.writes_to_stdout() => Vec::new(),
            (Some(output), _) => vec![output.value().to_owned()],
            (None, None) => self.source_names().take(1).map(|source| self.product_of(source, "")).collect(),
            (None, Some(extension)) => {
                self.source_names().map(|source| self.product_of(source, extension)).collect()
            }
        }
    }

    /// That of the files at which the command stops; `None` if it links.
    fn stage_extension(&self) -> Option<&str> {
        let stages: Vec<&str> = self.compiler.with_role(Role::Stage).map(Argument::first).collect();
        match stages.first() {
            _ if !self.compiler.is_driver() || stages.contains(&"-S") => Some(".s"),
            stage => {
                stage.map(|stage| stage.strip_prefix("-c").filter(|rest| !rest.is_empty()).unwrap_or(".o"))
            }
        }
    }

    /// What is made of a source without `-o`. No extension stands for the linked program.
    fn product_of(&self, source: &str, extension: &str) -> String {
        match self.compiler.dialect {
            Dialect::Cl65 => format!("{}{extension}", without_extension(source)),
            _ if extension.is_empty() => "a.out".to_owned(),
            _ => format!("{}{extension}", without_extension(file_name(source))),
        }
    }
}

fn is_stdout(output: &Argument) -> bool {
    ["-", "/dev/stdout"].contains(&output.value())
}

fn without_extension(path: &str) -> &str {
    path.rsplit_once('.').filter(|(_, extension)| !extension.contains('/')).map_or(path, |(stem, _)| stem)
}

/// A file name as a C string.
fn quoted(path: &str) -> String {
    format!("\"{}\"", path.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

fn is_definition(line: &[u8]) -> bool {
    line.starts_with(b"#define ") || line.starts_with(b"#undef ")
}
