//! `compile_commands.json`, in both its `command` and `arguments` forms.

use super::{Compiler, Error, Place, Result, Role, native, text_of};
use crate::source::decode;
use rustc_hash::FxHashSet;
use serde::Deserialize;
use std::path::{Path, PathBuf};

/// How one file is compiled.
pub struct Entry {
    /// Absolute, with links resolved if the file exists.
    pub file: PathBuf,
    /// The file as the command names it, which is what `__FILE__` gives.
    pub spelling: String,
    pub compiler: Compiler,
}

#[derive(Deserialize)]
struct Record {
    directory: String,
    file: String,
    command: Option<String>,
    arguments: Option<Vec<String>>,
}

/// Reads the C entries of a database, given its path or its folder's. A file may have several.
pub fn read(path: &str) -> Result<Vec<Entry>> {
    let path = native(path);
    let path = if path.is_dir() { path.join("compile_commands.json") } else { path };
    let name = text_of(&path);
    let bytes = std::fs::read(&path).map_err(|cause| Error::io("read", &name, &cause))?;
    let text = decode(&bytes).to_string();
    let records: Vec<Record> =
        serde_json::from_str(text.trim_start_matches('\u{feff}')).map_err(|cause| {
            Error::new(format!("`{name}` is not a compilation database: {cause}")).at(Place::on_line(
                &name,
                text.clone(),
                cause.line(),
                Some(cause.column()),
            ))
        })?;
    let home = path.parent().unwrap_or(Path::new(""));
    let entries = records.iter().filter(|record| record.file.ends_with(".c")).map(|record| {
        entry(record, home)
            .map_err(|error| error.note(format!("in the entry of `{name}` for `{}`", record.file)))
    });
    let mut entries: Vec<Entry> = entries.collect::<Result<_>>()?;
    entries.retain(|entry| entry.compiler.c_inputs().next().is_some());
    Ok(entries)
}

fn entry(record: &Record, home: &Path) -> Result<Entry> {
    let words = match (&record.arguments, &record.command) {
        (Some(arguments), _) => arguments.clone(),
        (None, Some(line)) => shell_words::split(line)
            .map_err(|cause| Error::new(format!("cannot read a compile command: {cause}")))?,
        (None, None) => return Err(Error::new("an entry has neither `command` nor `arguments`")),
    };
    let directory = resolved(&home.join(native(&record.directory)));
    let compiler = Compiler::from_words(&words, &directory)?;
    let file = resolved(&directory.join(native(&record.file)));
    let named = compiler
        .with_role(Role::Input)
        .find(|input| resolved(&directory.join(native(input.first()))) == file);
    let spelling = named.map_or(record.file.as_str(), |input| input.first()).to_owned();
    Ok(Entry { file, spelling, compiler })
}

/// The first entry of each file.
pub fn first_entries(entries: &[Entry]) -> impl Iterator<Item = &Entry> {
    let mut seen = FxHashSet::default();
    entries.iter().filter(move |entry| seen.insert(&entry.file))
}

/// The one name of a file: absolute, and with links resolved if it exists.
pub fn resolved(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.to_owned())
}
