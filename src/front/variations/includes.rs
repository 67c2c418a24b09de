//! The headers that only an inactive branch includes. Their text counts as inactive text of the input.

use super::super::preprocess::file::{File, unquote};
use crate::ir::{Name, Source, TokenKind};
use crate::source::{decode, encode};
use rustc_hash::FxHashSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The names in those that are found beside the file that includes them, each with the token after the `#include`.
pub fn names_in_inactive_headers(source: &Source, directory: &Path) -> Vec<(u32, Name)> {
    let path_of = |name: &Name| directory.join(OsStr::from_bytes(&encode(name)));
    let input = path_of(&source.path);
    let read = source.included_files().iter().map(path_of).chain([input.clone()]);
    let mut seen: FxHashSet<PathBuf> = read.filter_map(|path| path.canonicalize().ok()).collect();
    let mut names = Vec::new();
    for (bytes, token) in &source.map.conditionals {
        let text = &source.text[bytes.start as usize..bytes.end as usize];
        let mut pending = quoted_includes(&File::new(text, source.map.dialect), &input);
        while let Some(path) = pending.pop() {
            let is_new = path.is_file() && path.canonicalize().is_ok_and(|path| seen.insert(path));
            let Some(bytes) = is_new.then(|| std::fs::read(&path).ok()).flatten() else { continue };
            let header = File::new(&decode(&bytes), source.map.dialect);
            let words = header.words.iter().filter(|word| word.kind == TokenKind::Identifier);
            let mut distinct = FxHashSet::default();
            names.extend(words.filter(|word| distinct.insert(word.text)).map(|word| (*token, word.text)));
            pending.extend(quoted_includes(&header, &path));
        }
    }
    names
}

fn quoted_includes(file: &File, path: &Path) -> Vec<PathBuf> {
    let includes = file.directives(0).filter(|(_, directive)| directive.is_include());
    let quoted =
        includes.filter_map(|(_, it)| it.operands.first().filter(|name| name.kind == TokenKind::String));
    let folder = path.parent().unwrap_or(Path::new(""));
    quoted.map(|name| folder.join(OsStr::from_bytes(&encode(&unquote(&name.text))))).collect()
}
