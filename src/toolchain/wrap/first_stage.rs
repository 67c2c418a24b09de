//! Preprocessing rewritten text as if it stood in the original's place, for compilers with gcc's options.
//!
//! clang can be told to read other contents under a file's name. For the rest, the text goes in on standard input behind a `#line`, so that no temporary name can reach the object. The hard
//! part is `#include "name"`, which should look in the original's folder first, and only from this file. No option
//! does just that, so two ways are tried, and one counts only if the headers come out as they did the first time.

use super::{is_definition, lines, quoted};
use crate::source::lex::lex;
use crate::source::{TokenKind, decode, encode};
use crate::target::{Family, Quirk};
use crate::toolchain::flags::contains;
use crate::toolchain::preprocess::{MEANING, Marker};
use crate::toolchain::process::{Scratch, capture};
use crate::toolchain::{Preprocessed, Result, SourceFile, native};
use rustc_hash::FxHashSet;

/// Rewritten text that is known to read the same headers as the original.
pub struct Placed {
    /// To go in on standard input, under these further options. Empty for clang.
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
    scratch: &Scratch,
) -> Result<std::result::Result<Placed, String>> {
    let compiles_source = original.family.has(Quirk::RecordsInputName);
    let uses = |name: &str| text.contains(name) || contains(&original.text, name.as_bytes());
    if uses("__TIMESTAMP__") {
        return Ok(Err("`__TIMESTAMP__` would change".to_owned()));
    }
    let checked = |placed: Placed| {
        macro_in_pragma(&placed.preprocessed, original).filter(|_| !compiles_source).map_or(Ok(placed), Err)
    };
    if let Some(preprocessed) = remapped(file, original, text, scratch)? {
        return Ok(checked(Placed { source: Vec::new(), options: Vec::new(), preprocessed }));
    }
    let name = quoted(file.spelling.as_deref().unwrap_or(if compiles_source { "-" } else { "<stdin>" }));
    let mut prelude = format!("#line 1 {name}\n");
    if uses("__BASE_FILE__") && file.spelling.is_some() {
        if file.compiler.flags().any(|flag| flag.contains("-prefix-map=")) {
            return Ok(Err("`__BASE_FILE__` would change".to_owned()));
        }
        prelude.insert_str(0, &format!("#undef __BASE_FILE__\n#define __BASE_FILE__ {name}\n"));
    }
    let text = text.trim_start_matches('\u{feff}');
    let folder = file.spelling.as_deref().and_then(|path| path.rfind('/').map(|slash| &path[..=slash]));
    let asks_for_header = |rest: &str| rest.trim_start_matches(['(', ' ', '\t']).starts_with('"');
    if folder.is_some() && text.split("__has_include").skip(1).any(asks_for_header) {
        return Ok(Err("`__has_include` would look in another folder".to_owned()));
    }
    let ways = match folder {
        None => vec![(text.to_owned(), Vec::new())],
        Some(folder) => {
            let option = if original.family.has(Quirk::LacksIquote) { "-I" } else { "-iquote" };
            let option = format!("{option}{}", &folder[..folder.len().max(2) - 1]);
            vec![(text.to_owned(), vec![option]), (with_full_includes(text, folder), Vec::new())]
        }
    };
    for (text, options) in ways {
        let source = encode(&format!("{prelude}{text}")).into_owned();
        let mut command = file.compiler.command_with(&options, MEANING);
        let output = capture(command.args(["-w", "-E", "-dD", "-xc", "-"]), Some(&source))?;
        if output.status.success() && from_headers(&output.stdout).eq(from_headers(&original.text)) {
            let preprocessed = renamed(&output.stdout, &encode(&name), original.family);
            return Ok(checked(Placed { source, options, preprocessed }));
        }
    }
    Ok(Err("its headers read differently from a copy of the file".to_owned()))
}

/// What clang makes of the file when it finds `text` in it. `None` for other compilers.
fn remapped(
    file: &SourceFile,
    original: &Preprocessed,
    text: &str,
    scratch: &Scratch,
) -> Result<Option<Vec<u8>>> {
    let Some(path) =
        file.spelling.as_ref().filter(|path| original.family.has(Quirk::RemapsFiles) && !path.contains(';'))
    else {
        return Ok(None);
    };
    let pair = format!("{path};{}", scratch.write("remapped", &encode(text))?);
    let mut command = file.compiler.command(MEANING);
    command
        .args(["-w", "-E", "-Xclang", "-remap-file", "-Xclang"])
        .arg(native(&pair))
        .arg("-xc")
        .arg(native(path));
    let output = capture(&mut command, None)?;
    Ok(output.status.success().then_some(output.stdout))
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

/// All macro definitions, and the code and pragmas that come from included files, without white space.
fn from_headers(preprocessed: &[u8]) -> impl Iterator<Item = &u8> {
    let mut depth = 0;
    let included = lines(preprocessed).filter(move |line| match Marker::parse(line) {
        Some(marker) => {
            depth = marker.depth_after(depth);
            false
        }
        None if is_definition(line) => !contains(line, b" __BASE_FILE__"),
        None => depth > 0,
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

/// The first marker names the file for the object's symbol table and debug information. Only gcc knows not to
/// expand macros again, so only gcc keeps their definitions, which `-g3` wants.
fn renamed(preprocessed: &[u8], name: &[u8], family: &Family) -> Vec<u8> {
    let mut text = Vec::with_capacity(preprocessed.len());
    for line in lines(preprocessed) {
        match Marker::parse(line).filter(|marker| marker.quoted == b"\"<stdin>\"") {
            Some(marker) => text.extend(Marker { quoted: name, ..marker }.to_line()),
            None if !family.has(Quirk::PassesOverDefinitions) && is_definition(line) => text.push(b'\n'),
            None => text.extend(line),
        }
    }
    text
}
