//! `--merge`: the files become one, and that one is optimized.

use super::load::{place, preprocess};
use super::timings::PREPROCESSING;
use super::{Loaded, Options, load_preprocessed};
use crate::front::merge::{merge, prologue};
use crate::front::tokens;
use crate::ir::{Assumptions, Program, UnitId};
use crate::source::{Provenance, encode};
use crate::toolchain::{Compiler, Error, Result, Role, SourceFile, native};
use std::sync::Arc;

const MERGED: &str = "<merged>";

/// The merged file as a program of one unit, for the first file's compiler.
pub fn load_merged(files: &[SourceFile], options: &Options) -> Result<Loaded> {
    let options =
        Options { assume: Assumptions { fixed_config: true, ..options.assume.clone() }, ..options.clone() };
    let preprocessed = preprocess(files, &options)?;
    let units: Vec<_> = files.iter().zip(preprocessed).collect();
    if let Some((file, reason)) = units.iter().find_map(|(file, it)| Some((file, it.unusable.as_ref()?))) {
        return Err(Error::new(format!("cannot merge `{}`: {reason}", file.path)));
    }
    let apart = load_preprocessed(units, &options)?.program;
    let compiler = &files[0].compiler;
    let as_file = |text: &str| SourceFile::from_bytes(MERGED, encode(text).into_owned(), compiler.clone());

    let top = as_file(&top_of_file(&apart, files));
    let top = tokens::read(UnitId::default(), MERGED, &top.bytes, &top.preprocess()?.text, &apart.target);
    let merged = merge(&apart, &top).map_err(|obstacle| {
        Error::new(format!("cannot merge the files: {}", obstacle.reason)).at(place(&apart, obstacle.at))
    })?;

    let file = as_file(&merged.text);
    let conflict = |error| explain_conflict(error, &merged.provenance);
    let preprocessed = options.timings.time(PREPROCESSING, || (0, file.preprocess())).map_err(conflict)?;
    if let Some(error) = file.refusal(preprocessed.family)? {
        // A file that is invalid by itself is the likelier cause.
        let own = files.iter().find_map(|file| file.refusal(preprocessed.family).ok()?);
        return Err(own.unwrap_or_else(|| conflict(error)));
    }
    let options = Options { is_compiled_anyway: true, ..options };
    let mut loaded = load_preprocessed(vec![(&file, preprocessed)], &options)?;
    let program = &mut loaded.program;
    if let Some(at) = merged.first_difference(program.source(UnitId::default())) {
        let error = Error::new("cannot merge the files: a macro would give this line another meaning");
        return Err(conflict(error.at(place(program, at))));
    }
    program.assume = apart.assume;
    if let Some(source) = Arc::get_mut(&mut program.units[UnitId::default()].source) {
        source.map.provenance = merged.provenance;
    }
    Ok(loaded)
}

fn top_of_file(program: &Program, files: &[SourceFile]) -> String {
    let read = |unit: UnitId, path: &str| {
        let Compiler { directory, .. } = &files[unit.as_u32() as usize].compiler;
        let path = directory.join(native(path));
        path.is_file().then(|| std::fs::read(path).ok()).flatten()
    };
    // With its `-D` options written out, the result needs none. A later `-U` must not be undone.
    let mut defines = Vec::new();
    for option in files[0].compiler.with_role(Role::Preprocessor) {
        match option.first().get(..2) {
            Some("-D") => defines.push(option.value()),
            Some("-U") => defines.retain(|define| define.split(['=', '(']).next() != Some(option.value())),
            _ => {}
        }
    }
    prologue(program, &defines, &read)
}

/// Says which of the user's lines an error in the merged text is about.
fn explain_conflict(mut error: Error, provenance: &Provenance) -> Error {
    let line = error.place.as_ref().filter(|place| place.file == MERGED).map(|place| place.line() as u32);
    if let Some((file, line)) = line.and_then(|line| provenance.origin(line)) {
        error.notes.push(format!("this line comes from {file}:{line}"));
    }
    error.note("the files are valid apart but not as one; `--out-dir` keeps them apart")
}
