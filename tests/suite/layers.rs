//! The rules of `docs/architecture.md` on what each folder may use, checked on the sources' text.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::support::*;

/// Each module of the page's table, with its row. The first row is the highest layer.
fn rows() -> BTreeMap<String, usize> {
    let page = read_text(repo_path("docs/architecture.md"));
    let mut rows = BTreeMap::new();
    for (row, line) in page.lines().filter(|line| line.starts_with("| `src/")).enumerate() {
        let folders = line.split('|').nth(1).unwrap();
        rows.extend(folders.split("`src/").skip(1).map(|path| (first_word(path).to_owned(), row)));
    }
    rows
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn first_word(text: &str) -> &str {
    text.split(|letter| !is_in_word(letter)).next().unwrap()
}

fn files_below(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| files_below(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

struct Source {
    /// Below `src/`.
    path: String,
    /// Without comment lines and unit tests, which may use any layer to make their inputs.
    code: String,
}

fn sources() -> Vec<Source> {
    let root = repo_path("src");
    let read = |file: PathBuf| {
        let text = read_text(&file);
        let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lines: Vec<&str> = product.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        Source { path: file.strip_prefix(&root).unwrap().display().to_string(), code: lines.join("\n") }
    };
    let is_product = |source: &Source| {
        source.path.ends_with(".rs")
            && !matches!(&*source.path, "lib.rs" | "main.rs")
            && !source.path.split('/').any(|part| first_word(part) == "tests")
    };
    files_below(&root).into_iter().map(read).filter(is_product).collect()
}

/// The modules that follow `crate::`, alone or in braces.
fn modules_used(code: &str) -> Vec<&str> {
    let mut modules = Vec::new();
    for path in code.split("crate::").skip(1) {
        if !path.starts_with('{') {
            modules.push(first_word(path));
            continue;
        }
        let mut depth = 0;
        for (at, letter) in path.char_indices() {
            depth += i32::from(letter == '{') - i32::from(letter == '}');
            match letter {
                '{' | ',' if depth == 1 => modules.push(first_word(path[at + 1..].trim_start())),
                '}' if depth == 0 => break,
                _ => {}
            }
        }
    }
    modules.retain(|module| !module.is_empty());
    modules
}

#[test]
fn paths_are_found_alone_and_in_braces() {
    let code = "use crate::{em::{a, b},\n ir,\n}; let x = (crate::edit::f(), y);";
    assert_eq!(modules_used(code), ["em", "ir", "edit"]);
}

#[test]
fn a_folder_uses_only_those_below_it() {
    let (rows, mut breaches) = (rows(), Vec::new());
    for Source { path, code } in sources() {
        let own = first_word(&path);
        assert!(rows.contains_key(own), "the table has no row for {path}");
        let is_above = |used: &&str| *used != own && rows.get(*used).is_none_or(|&row| row <= rows[own]);
        breaches
            .extend(modules_used(&code).into_iter().filter(is_above).map(|used| format!("{path}: {used}")));
    }
    assert!(breaches.is_empty(), "{breaches:#?}");
}

#[test]
fn no_pass_holds_code_that_it_could_change_or_asks_for_the_compiler() {
    let passes: Vec<Source> = sources().into_iter().filter(|it| first_word(&it.path) == "passes").collect();
    assert!(!passes.is_empty());
    for Source { path, code } in passes {
        let words: Vec<&str> = code.split(|letter| !is_in_word(letter)).filter(|it| !it.is_empty()).collect();
        for pair in words.windows(2) {
            let is_barred = matches!(pair, ["mut", "Body" | "Program"] | [_, "Family"]);
            assert!(!is_barred, "{path} has `{}`", pair.join(" "));
        }
    }
}
