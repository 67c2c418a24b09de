//! The second, silent compile, with the rewritten code in the place of the sources.
//!
//! | Compiler | What stands in for a source |
//! | --- | --- |
//! | gcc, clang | Its preprocessed text, under the same stem. ccache and distcc take that as it is |
//! | tcc | An object made from standard input, since tcc records the name of any file that it is given |
//! | ACK | C with nothing left to preprocess |
//! | cc65 | Assembly made from such C, in the place where `cl65` puts its own |

use super::first_stage::place;
use super::flat::Flat;
use super::{Invocation, Job, without_extension};
use crate::source::decode;
use crate::target::Quirk;
use crate::toolchain::cleanup::{Temporary, leftovers};
use crate::toolchain::compiler::file_name;
use crate::toolchain::preprocess::MEANING;
use crate::toolchain::process::{Scratch, capture};
use crate::toolchain::{Argument, Dialect, Error, Result, Role, cc65, native};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

/// Rewritten code, in a file that the compiler can take.
#[derive(Serialize, Deserialize)]
pub struct StandIn {
    position: usize,
    path: String,
    form: Form,
}

#[derive(Serialize, Deserialize)]
enum Form {
    Source,
    /// It must be copied to this path for the time of the compile, since objects record it.
    Assembly(String),
    /// What the command makes of the source before it links, and where that goes if it does not link.
    Product(String),
}

pub enum Rebuilt {
    /// With what the compiler printed on standard output.
    Done(Vec<u8>),
    Signalled(i32),
    /// The first run's products may be gone.
    Failed(Error),
}

impl Invocation {
    /// Makes the files that stand in for the changed sources. The inner error says why there can be none.
    pub fn stand_ins(
        &self,
        changed: &[(&Job, &str)],
        scratch: &Scratch,
    ) -> Result<std::result::Result<Vec<StandIn>, String>> {
        let mut files = Vec::new();
        for (job, text) in changed {
            match self.stand_in(job, text, scratch)? {
                Ok(file) => files.push(file),
                Err(reason) => return Ok(Err(reason)),
            }
        }
        Ok(Ok(files))
    }

    fn stand_in(
        &self,
        job: &Job,
        text: &str,
        scratch: &Scratch,
    ) -> Result<std::result::Result<StandIn, String>> {
        let Job { position, file, .. } = job;
        let source = self.compiler.arguments[*position].first();
        // Compilers name their outputs after the stem.
        let stem = format!("{position}/{}", without_extension(file_name(source)));
        let write = |extension: &str, bytes: &[u8]| scratch.write(&format!("{stem}{extension}"), bytes);
        let original = file.preprocess()?;
        let (path, form) = match &job.preprocessed {
            Some(input) => (write(".i", &input.join(text))?, Form::Source),
            None if file.compiler.dialect != Dialect::Gnu => match Flat::new(file, &original, text)? {
                Err(reason) => return Ok(Err(reason)),
                Ok(flat) if file.compiler.dialect == Dialect::Ack => (write(".c", &flat.text)?, Form::Source),
                Ok(flat) => {
                    let mut command = file.compiler.command(&[Role::Other]);
                    cc65::to_assembly(&file.compiler, &mut command, &write(".s", b"")?);
                    compile(command.arg(native(&write(".c", &flat.text)?)), b"")?;
                    let assembly =
                        write(".s", &flat.with_original_places(&scratch.read(&format!("{stem}.s"))?))?;
                    match self.stage_extension() {
                        Some(".s") => (assembly, self.product(job, ".s")),
                        _ => (assembly, Form::Assembly(self.product_of(source, ".s"))),
                    }
                }
            },
            None => match place(file, &original, text, scratch)? {
                Err(reason) => return Ok(Err(reason)),
                Ok(placed) if original.family.has(Quirk::RecordsInputName) => {
                    let object = write(".o", b"")?;
                    let mut command = file.compiler.command_with(&placed.options, MEANING);
                    compile(command.args(["-w", "-c", "-o"]).arg(native(&object)).arg("-"), &placed.source)?;
                    (object, self.product(job, ".o"))
                }
                Ok(placed) => (write(".i", &placed.preprocessed)?, Form::Source),
            },
        };
        Ok(Ok(StandIn { position: *position, path, form }))
    }

    fn product(&self, job: &Job, extension: &str) -> Form {
        let named =
            job.file.compiler.with_role(Role::Output).next_back().map(|output| output.value().to_owned());
        Form::Product(
            named
                .unwrap_or_else(|| self.product_of(self.compiler.arguments[job.position].first(), extension)),
        )
    }

    /// Replaces the products of the first run.
    pub fn rebuild(&self, stand_ins: &[StandIn]) -> Rebuilt {
        let links = self.stage_extension().is_none();
        if !links && stand_ins.iter().all(|file| matches!(file.form, Form::Product(_))) {
            return stand_ins
                .iter()
                .try_for_each(deliver)
                .map_or_else(Rebuilt::Failed, |()| Rebuilt::Done(Vec::new()));
        }
        let _copies: Vec<Option<Temporary>> = match stand_ins.iter().map(lend).collect() {
            Ok(copies) => copies,
            Err(error) => return Rebuilt::Failed(error),
        };
        let mut command = self.compiler.command_of(&self.words_with(stand_ins));
        // ccache's direct mode would file each build under a new temporary name. Its other mode goes by content.
        match capture(command.env("CCACHE_NODIRECT", "1"), self.input.as_deref()) {
            Ok(output) if output.status.success() => {
                Rebuilt::Done(if self.writes_to_stdout() { output.stdout } else { Vec::new() })
            }
            Ok(output) => output
                .status
                .signal()
                .map_or_else(|| Rebuilt::Failed(refused(&output.stderr)), Rebuilt::Signalled),
            Err(error) => Rebuilt::Failed(error),
        }
    }

    fn words_with(&self, stand_ins: &[StandIn]) -> Vec<String> {
        let mut words = [&self.compiler.launcher[..], &self.compiler.program].concat();
        let mut language: Option<&Argument> = None;
        for (position, argument) in self.compiler.arguments.iter().enumerate() {
            let stand_in = stand_ins.iter().find(|file| file.position == position);
            match (argument.role, stand_in) {
                (Role::Language, _) => language = Some(argument),
                // Only where it is needed, since distcc keeps at home any command with `-x`.
                (Role::Input, None) => words.extend(match language {
                    Some(language) => [&language.words[..], &argument.words, &["-xnone".to_owned()]].concat(),
                    None => argument.words.clone(),
                }),
                (_, Some(StandIn { form: Form::Assembly(place), .. })) => words.push(place.clone()),
                (_, Some(stand_in)) => words.push(stand_in.path.clone()),
                (Role::Dependencies, _) => {}
                // `-w` does not silence what is an error by default, so `-Wno-error=...` is still needed.
                (Role::Diagnostics, _) if !argument.first().starts_with("-Wno-") => {}
                _ => words.extend(argument.words.iter().cloned()),
            }
        }
        words.extend((self.compiler.dialect != Dialect::Cl65).then(|| "-w".to_owned()));
        words
    }
}

fn deliver(stand_in: &StandIn) -> Result {
    let Form::Product(place) = &stand_in.form else { return Ok(()) };
    // An interrupt waits until the file is whole.
    let _uninterrupted = leftovers();
    let copied = std::fs::read(native(&stand_in.path)).and_then(|bytes| std::fs::write(native(place), bytes));
    copied.map_err(|cause| Error::io("write", place, &cause))
}

/// Puts assembly in its place for as long as the result lives. It replaces no file.
fn lend(stand_in: &StandIn) -> Result<Option<Temporary>> {
    let Form::Assembly(place) = &stand_in.form else { return Ok(None) };
    let failed = |cause| Error::io("write", place, &cause);
    let (mut file, copy) = {
        let mut leftovers = leftovers();
        (File::create_new(native(place)).map_err(failed)?, leftovers.add_path(&native(place)))
    };
    File::open(native(&stand_in.path))
        .and_then(|mut own| std::io::copy(&mut own, &mut file))
        .map_err(failed)?;
    Ok(Some(copy))
}

fn compile(command: &mut Command, input: &[u8]) -> Result {
    let output = capture(command, Some(input))?;
    if output.status.success() { Ok(()) } else { Err(refused(&output.stderr)) }
}

fn refused(stderr: &[u8]) -> Error {
    let printed = decode(stderr);
    let first = printed.lines().find(|line| line.to_lowercase().contains("error")).or(printed.lines().next());
    Error::new(format!("the compiler refuses the rewritten code ({})", first.unwrap_or("with no message")))
}
