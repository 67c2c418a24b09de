//! zlib, bzip2, Lua and SQLite through derefc. Their sources come from the crates in `Cargo.toml`, and their
//! drivers from `tests/drivers/`. Each test prints the figures that it checks.
//!
//! Compiling dominates, so everything is built at `-O0`, and each original once.

pub mod library;
mod measure;

use std::collections::HashSet;

use library::{Library, library};

use crate::support::*;

fn at_least(library: &Library, what: &str, (part, whole): (usize, usize), percent: usize) {
    let figure =
        format!("{}: {part} of {whole} {what} ({:.1}%)", library.name, 100.0 * part as f64 / whole as f64);
    announce(&figure);
    assert!(whole > 0 && part * 100 >= whole * percent, "{figure}, but at least {percent}% must be");
}

fn no_passes_change_no_byte(library: &Library) {
    assert_eq!(library.optimize("--passes none").changed_files(), [""; 0]);
}

fn nearly_every_function_is_reprinted(library: &Library) {
    let result = library.optimize("--passes none --reprint --assume fixed-config");
    let functions: Vec<_> = result.report.functions.iter().filter(|f| Library::owns(&f.file)).collect();
    // A function that is printed afresh may come out as it was. One that is held back has a reason.
    let reprinted =
        functions.iter().filter(|f| f.status == "changed" || (f.status == "unchanged" && f.reason.is_none()));
    at_least(library, "functions reprinted", (reprinted.count(), functions.len()), 97);
    assert!(!result.changed_files().is_empty());
    result.assert_same_behaviour();
}

/// Returns the number of different callees that were promoted.
fn check_promotion(library: &Library, options: &str) -> usize {
    let result = library.optimize(options);
    at_least(library, &format!("lines kept by {options}"), result.total(measure::lines_kept), 90);
    result.assert_same_behaviour();
    let steps = result.report.steps_of("promote").filter(|step| Library::owns(&step.file));
    let callees = steps.map(|step| &step.function).collect::<HashSet<_>>().len();
    announce(&format!("{}: {callees} callees promoted by {options}", library.name));
    callees
}

fn promotion_keeps_most_lines(library: &Library) {
    check_promotion(library, "--passes promote");
}

/// The profile for a compiler without `-O` has every pass on.
fn every_pass_keeps_the_files_readable(library: &Library) {
    let result = library.optimize("--profile simple");
    assert!(!result.changed_files().is_empty());
    let warnings = result.assert_same_behaviour();
    at_least(library, "lines kept by every pass", result.total(measure::lines_kept), 60);
    at_least(library, "comments kept by every pass", result.total(measure::comments_kept), 99);
    let added = measure::added_warnings(&library.original().warnings, &warnings);
    assert!(added.is_empty(), "new warnings in {}:\n{}", library.name, added.join("\n"));
    result.assert_same_behaviour_in_other_configuration();
}

fn works_as_a_whole_program(library: &Library) {
    let result = library.optimize("--profile simple --whole-program");
    assert!(!result.changed_files().is_empty());
    result.assert_same_behaviour();
}

fn works_as_one_file(library: &Library) {
    library.check_merged("--profile simple --whole-program");
}

/// Makes a module of tests for a library, one for each check.
macro_rules! test_library {
    ($name:ident: $($check:ident),+) => {
        mod $name {
            $(
                #[test]
                fn $check() {
                    super::$check(super::library(stringify!($name)));
                }
            )+
        }
    };
}

test_library!(zlib: no_passes_change_no_byte, nearly_every_function_is_reprinted, promotion_keeps_most_lines,
    every_pass_keeps_the_files_readable, works_as_a_whole_program, works_as_one_file);
test_library!(bzip2: no_passes_change_no_byte, nearly_every_function_is_reprinted, promotion_keeps_most_lines,
    every_pass_keeps_the_files_readable, works_as_a_whole_program, works_as_one_file);
test_library!(lua: no_passes_change_no_byte, nearly_every_function_is_reprinted, promotion_keeps_most_lines,
    every_pass_keeps_the_files_readable, works_as_a_whole_program, works_as_one_file);
test_library!(sqlite: no_passes_change_no_byte, nearly_every_function_is_reprinted, promotion_keeps_most_lines);

#[test]
fn the_patches_for_zlib_add_up() {
    if require_tool("git") {
        announce(&format!("zlib: {} patches add up", library("zlib").check_patches("--profile simple")));
    }
}

#[test]
fn sqlite_works_with_every_pass() {
    let result = library("sqlite").optimize("--profile simple");
    assert!(!result.changed_files().is_empty());
    result.assert_same_behaviour();
}

#[test]
fn the_value_form_reaches_into_lua() {
    assert!(check_promotion(library("lua"), "--passes promote --promote value") >= 5);
}

#[test]
fn the_value_form_reaches_into_sqlite() {
    assert!(check_promotion(library("sqlite"), "--passes promote --promote value") >= 50);
}
