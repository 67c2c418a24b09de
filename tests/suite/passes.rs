//! The tests of single passes: `tests/passes/PASS/*.c`. Each file is a whole program.
//!
//! A file runs through `--passes PASS`. A first line such as `/* Options: --assume fixed-config */` adds options, and
//! may name other `--passes`. Then:
//!
//! - the messages and the output must match the snapshot beside the file (`INSTA_UPDATE=always` writes it);
//! - input and output must print the same, and the output must gain no warning under `-Wall -Wextra`;
//! - a file named `keeps-*.c` must come out unchanged, and any other must change;
//! - `example.c` must get cheaper on its compiler, and `docs/passes.md` must quote it truly.

use std::fs;
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};

use crate::support::*;

/// One test for each folder of `tests/passes/`.
macro_rules! pass_tests {
    ($($pass:ident,)*) => {
        const TESTED: &[&str] = &[$(stringify!($pass)),*];
        $(#[test]
        fn $pass() {
            check_all(&c_files(concat!("tests/passes/", stringify!($pass))), |file| {
                check_file(stringify!($pass), file).map_err(|failure| format!("{}: {failure}", file.display()))
            });
        })*
    };
}

pass_tests! {
    // Interprocedural.
    promote,
    inline,
    privatize,
    specialize,
    devirtualize,
    hint,

    // Scalar.
    constprop,
    copyprop,
    cse,
    dce,
    crossjump,
    branch,

    // Loops and registers.
    scalarize,
    licm,
    pre,
    strength,
    regalloc,
}

#[test]
fn every_folder_is_tested_and_has_an_example() {
    for folder in fs::read_dir(repo_path("tests/passes")).unwrap().map(Result::unwrap) {
        let pass = folder.file_name().into_string().unwrap();
        assert!(TESTED.contains(&pass.as_str()), "add `{pass}` to `pass_tests!`");
        assert!(folder.path().join("example.c").is_file(), "`{pass}` has no example.c");
    }
}

fn check_file(pass: &str, file: &Path) -> Checked {
    let input = read_text(file);
    let name = file.file_stem().unwrap().to_str().unwrap();
    let options = options_of(pass, &input);
    let result = try_optimize(file, &options)?;
    let changed = result.text != input;
    if changed == name.starts_with("keeps-") {
        let change = unified_diff(&input, &result.text);
        let problem = if changed { "must stay as it is" } else { "did not change" };
        return Err(format!("{problem}\n{}{change}", messages(&result.report)));
    }

    let scratch = Scratch::new();
    let flags = format!("-Wall -Wextra -I{}", shell_words::quote(&file.parent().unwrap().to_string_lossy()));
    let before = Built::new(&format!("cc {flags}"), file, scratch.path("old"))?;
    if changed {
        let with_change = |failure| format!("{failure}\nthe change:\n{}", unified_diff(&input, &result.text));
        Built::new(&format!("cc {flags}"), &result.output, scratch.path("new"))
            .and_then(|after| after.is_as_good_as(&before))
            .map_err(with_change)?;
    }
    check_snapshot(file, name, messages(&result.report) + if changed { &result.text } else { "" })?;
    if name == "example" {
        check_gain(pass, &options, &result)?;
        check_manual(pass, &input, &result.text)?;
    }
    Ok(())
}

fn options_of(pass: &str, input: &str) -> String {
    let comment = input.strip_prefix("/* Options:").and_then(|rest| rest.split_once("*/"));
    let options = comment.map_or("", |(options, _)| options);
    if options.contains("--passes") { options.to_owned() } else { format!("--passes {pass} {options}") }
}

/// Opaque functions are listed too, so that no test passes unnoticed because its code was never looked at.
fn messages(report: &Report) -> String {
    let opaque = report.functions.iter().filter(|function| function.status == "opaque");
    let lines = opaque
        .map(|function| format!("opaque {}: {}\n", function.name, function.reason.as_deref().unwrap_or("")))
        .chain(report.steps.iter().map(|step| format!("{}, line {}: {}\n", step.id, step.line, step.message)))
        .chain(report.missed.iter().map(|miss| format!("missed, line {}: {}\n", miss.line, miss.message)));
    lines.collect::<String>() + "====\n"
}

fn check_snapshot(file: &Path, name: &str, contents: String) -> Checked {
    catch_unwind(|| {
        let mut settings = insta::Settings::new();
        settings.set_snapshot_path(file.parent().unwrap());
        settings.set_prepend_module_to_snapshot(false);
        settings.set_omit_expression(true);
        settings.bind(|| insta::assert_snapshot!(name, contents));
    })
    .map_err(|_| "differs from its snapshot".to_owned())
}

struct Built {
    program: PathBuf,
    diagnostics: String,
}

impl Built {
    fn new(compiler: &str, source: &Path, program: PathBuf) -> Checked<Built> {
        let outcome =
            succeed(command(compiler).env("LC_ALL", "C").arg(source).arg("-o").arg(&program).arg("-lm"))?;
        Ok(Built { program, diagnostics: outcome.stderr })
    }

    fn is_as_good_as(&self, before: &Built) -> Checked {
        no_new_warning(&before.diagnostics, &self.diagnostics)?;
        same_behaviour(&run_program(&before.program)?, &run_program(&self.program)?)
    }
}

/// On the compiler that the example's `--cc` names, or else on `cc`.
fn check_gain(pass: &str, options: &str, result: &Optimized) -> Checked {
    let compiler = &compiler_in(options).unwrap_or_else(|| "cc".to_owned());
    let (tool, measure): (_, fn(&Path) -> Checked<u64>) =
        if pass == "crossjump" { ("size", code_size) } else { ("valgrind", instructions_run) };
    if !require_tool(tool) || !require_compiler(compiler) {
        return Ok(());
    }
    // The names are equally long, because the C library's start-up code reads them.
    let scratch = Scratch::new();
    let before = measure(&Built::new(compiler, &result.input, scratch.path("old"))?.program)?;
    let after = measure(&Built::new(compiler, &result.output, scratch.path("new"))?.program)?;
    if after < before { Ok(()) } else { Err(format!("`{tool}` counts {before} before and {after} after")) }
}

fn instructions_run(program: &Path) -> Checked<u64> {
    let counts = program.with_extension("counts");
    let mut valgrind = command("valgrind --tool=cachegrind --cache-sim=no");
    succeed(valgrind.arg(format!("--cachegrind-out-file={}", counts.display())).arg(program))?;
    let total = read_text(counts).lines().find_map(|line| line.strip_prefix("summary:")?.trim().parse().ok());
    total.ok_or_else(|| "valgrind gave no count".to_owned())
}

fn code_size(program: &Path) -> Checked<u64> {
    let sections = succeed(command("size -A").arg(program))?.text();
    let size = sections
        .lines()
        .find_map(|line| line.strip_prefix(".text ")?.split_whitespace().next()?.parse().ok());
    size.ok_or_else(|| "`size` lists no .text".to_owned())
}

/// The first two C blocks under the pass's heading are its before and after.
fn check_manual(pass: &str, before: &str, after: &str) -> Checked {
    let manual = read_text(repo_path("docs/passes.md"));
    let heading = format!("`{pass}`");
    let section = manual.split("\n## ").find(|section| section.starts_with(&heading)).unwrap_or("");
    let mut blocks = section.split("```c\n").skip(1).filter_map(|block| block.split("```").next());
    for (text, what) in [(before, "example"), (after, "output")] {
        if !blocks.next().is_some_and(|block| is_excerpt(block, text)) {
            return Err(format!("docs/passes.md does not quote the {what} under {heading}:\n{text}"));
        }
    }
    Ok(())
}

/// Indentation aside, and with a line `...` for any lines left out.
fn is_excerpt(excerpt: &str, text: &str) -> bool {
    let lines: Vec<&str> = text.lines().map(str::trim).collect();
    let quoted: Vec<&str> = excerpt.lines().map(str::trim).collect();
    let mut pieces = quoted.split(|line| *line == "...").filter(|piece| !piece.is_empty());
    let rest = pieces.try_fold(&lines[..], |rest, piece| {
        let start = rest.windows(piece.len()).position(|window| window == piece)?;
        Some(&rest[start + piece.len()..])
    });
    rest.is_some_and(|rest| rest.len() < lines.len())
}
