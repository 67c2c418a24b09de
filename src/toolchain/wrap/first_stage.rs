//! Preprocessing rewritten text as if it stood in the original's place, for compilers with gcc's options.
//!
//! The text goes in on standard input behind a `#line`, so that no temporary name can reach the object. The hard
//! part is `#include "name"`, which should look in the original's folder first, and only from this file. No option
//! does just that, so two ways are tried, and one counts only if the headers come out as they did the first time.

use super::{lines, quoted};
use crate::ir::Family;
use crate::ir::source::lex::lex;
use crate::ir::source::{TokenKind, decode, encode};
use crate::toolchain::flags::contains;
use crate::toolchain::preprocess::{MEANING, Marker};
use crate::toolchain::process::capture;
use crate::toolchain::{Preprocessed, Result, SourceFile, native};
use rustc_hash::FxHashSet;

/// Rewritten text that is known to read the same headers as the original.
pub struct Placed {
    /// To go in on standard input, under these further options.
    pub source: Vec<u8>,
    pub options: Vec<String>,
    /// What the preprocessor makes of that.
    pub preprocessed: Vec<u8>,
}

/// The inner error is the reason why the text cannot stand in for the original.
pub fn place(
    file: &SourceFile,
    original: &Preprocessed,
    text: &str,
) -> Result<std::result::Result<Placed, String>> {
    let is_tcc = original.family == Family::Tcc;
    let uses = |name: &str| text.contains(name) || contains(&original.text, name.as_bytes());
    if uses("__TIMESTAMP__") {
        return Ok(Err("`__TIMESTAMP__` would change".to_owned()));
    }
    let name = quoted(file.spelling.as_deref().unwrap_or(if is_tcc { "-" } else { "<stdin>" }));
    let mut prelude = format!("#line 1 {name}\n");
    if uses("__BASE_FILE__") && file.spelling.is_some() {
        if file.compiler.flags().any(|flag| flag.contains("-prefix-map=")) {
            return Ok(Err("`__BASE_FILE__` would change".to_owned()));
        }
        prelude.insert_str(0, &format!("#undef __BASE_FILE__\n#define __BASE_FILE__ {name}\n"));
    }
    let text = text.trim_start_matches('\u{feff}');
    let folder = file.spelling.as_deref().and_then(|path| path.rfind('/').map(|slash| &path[..=slash]));
    let ways = match folder {
        None => vec![(text.to_owned(), Vec::new())],
        Some(folder) => {
            let option =
                format!("{}{}", if is_tcc { "-I" } else { "-iquote" }, &folder[..folder.len().max(2) - 1]);
            vec![(text.to_owned(), vec![option]), (with_full_includes(text, folder), Vec::new())]
        }
    };
    for (text, options) in ways {
        let source = encode(&format!("{prelude}{text}")).into_owned();
        let mut command = file.compiler.command_with(&options, MEANING);
        let output = capture(command.args(["-w", "-E", "-xc", "-"]), Some(&source))?;
        if output.status.success() && from_headers(&output.stdout).eq(from_headers(&original.text)) {
            return Ok(match macro_in_pragma(&output.stdout, original).filter(|_| !is_tcc) {
                Some(reason) => Err(reason),
                None => Ok(Placed { source, options, preprocessed: renamed(&output.stdout, &encode(&name)) }),
            });
        }
    }
    Ok(Err("its headers read differently from a copy of the file".to_owned()))
}

/// Puts the folder before the name in each `#include "name"` that finds its file there.
fn with_full_includes(text: &str, folder: &str) -> String {
    let changed = |line: &str| {
        let rest = line.trim_start().strip_prefix('#')?.trim_start().strip_prefix("include")?;
        let rest = rest.trim_start().strip_prefix('"')?;
        let (name, _) = rest.split_once('"')?;
        native(&format!("{folder}{name}")).is_file().then(|| format!("#include \"{folder}{rest}"))
    };
    text.split_inclusive('\n').map(|line| changed(line).unwrap_or_else(|| line.to_owned())).collect()
}

/// The code and pragmas that come from included files, without white space.
fn from_headers(preprocessed: &[u8]) -> impl Iterator<Item = &u8> {
    let mut depth = 0;
    let included = lines(preprocessed).filter(move |line| match Marker::parse(line) {
        Some(marker) => {
            depth = marker.depth_after(depth);
            false
        }
        None => depth > 0 && !line.starts_with(b"#define") && !line.starts_with(b"#undef"),
    });
    included.flatten().filter(|byte| !byte.is_ascii_whitespace())
}

/// clang expands macros in `#pragma pack(N)` when it compiles, but not when it only preprocesses.
pub fn macro_in_pragma(preprocessed: &[u8], original: &Preprocessed) -> Option<String> {
    let mut names = FxHashSet::default();
    for pragma in lines(preprocessed).filter_map(|line| line.trim_ascii_start().strip_prefix(b"#pragma")) {
        let text = decode(pragma);
        names.extend(
            lex(&text)
                .filter(|token| token.kind == TokenKind::Identifier)
                .skip(1)
                .map(|token| token.text.as_str()),
        );
    }
    let defined = lines(&original.text).filter_map(|line| {
        let rest = line.strip_prefix(b"#define ")?;
        std::str::from_utf8(rest.split(|byte| b" (\n".contains(byte)).next()?).ok()
    });
    let name = defined.into_iter().find(|name| names.contains(name))?;
    Some(format!("a `#pragma` needs the macro `{name}`, which preprocessing would lose"))
}

/// The first marker names the file for the object's symbol table and debug information.
fn renamed(preprocessed: &[u8], name: &[u8]) -> Vec<u8> {
    let mut text = Vec::with_capacity(preprocessed.len());
    for line in lines(preprocessed) {
        match Marker::parse(line).filter(|marker| marker.quoted == b"\"<stdin>\"") {
            Some(marker) => text.extend(Marker { quoted: name, ..marker }.to_line()),
            None => text.extend(line),
        }
    }
    text
}
