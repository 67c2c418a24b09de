//! `--skip` and `--limit`.

use std::path::{Path, PathBuf};

use super::{PASSES, SAMPLE, assert_holds, derefc_on, quick_compiler};
use crate::support::*;

/// Each skip costs a whole run, so only this many are tried for a program, unless `DEREFC_EVERY_STEP` is set.
const SKIPS_PER_PROGRAM: usize = 4;

fn ids(result: &Optimized) -> Vec<&str> {
    result.report.steps.iter().map(|step| step.id.as_str()).collect()
}

fn check_skips(program: &Path, compiler: &str, most: usize) -> Checked {
    let (full, original) = (try_optimize(program, "--profile simple")?, build_and_run(compiler, &[program])?);
    let all = ids(&full);
    for (number, id) in all.iter().enumerate().step_by(all.len().div_ceil(most)) {
        let skipped = try_optimize(program, &format!("--profile simple --skip {id}"))?;
        let rest = ids(&skipped);
        if rest.contains(id) || !rest.starts_with(&all[..number]) {
            return Err(format!("{}: `--skip {id}` gives the steps {rest:?}", program.display()));
        }
        skipped.behaves_like(&original, compiler)?;
    }
    Ok(())
}

#[test]
fn skipping_any_one_step_gives_a_correct_program() {
    let most = if std::env::var_os("DEREFC_EVERY_STEP").is_some() { usize::MAX } else { SKIPS_PER_PROGRAM };
    let sampled = c_files("c-corpus/by-reference").into_iter().map(|program| (program, most));
    let small = [
        "tests/passes/promote/two-callees.c",
        "tests/passes/specialize/mutual.c",
        "tests/passes/specialize/callers-local.c",
    ];
    let programs: Vec<(PathBuf, usize)> =
        sampled.chain(small.map(|program| (repo_path(program), usize::MAX))).collect();
    let compiler = quick_compiler();
    check_all(&programs, |(program, most)| check_skips(program, compiler, *most));
}

#[test]
fn steps_that_need_a_skipped_one_go_with_it() {
    let program = repo_path("tests/passes/specialize/swapped.c");
    let full = optimize(&program, "--passes specialize");
    let skipped = optimize(&program, "--passes specialize --skip specialize:hanoi:1");
    assert!(ids(&full).contains(&"specialize:hanoi:2"));
    assert_eq!(ids(&skipped), ["specialize:count_down:1", "specialize:count_down:2"]);
    skipped.assert_same_behaviour("cc");
}

#[test]
fn a_vetoed_change_does_not_come_back_through_another_call() {
    let result = optimize(
        &repo_path("tests/passes/specialize/in-place.c"),
        "--passes specialize --skip specialize:sum_of:1",
    );
    assert_eq!(result.text, read_text(&result.input));
}

#[test]
fn a_skip_renames_no_step_of_another_function() {
    let program = repo_path("c-corpus/by-reference/calendar.c");
    let options = "--passes cse,licm,regalloc --profile simple";
    let full = optimize(&program, options);
    let first = &full.report.steps[0];
    let skipped = optimize(&program, &format!("{options} --skip {}", first.id));
    let elsewhere = |result: &Optimized| -> Vec<String> {
        let others = result.report.steps.iter().filter(|step| step.function != first.function);
        others.map(|step| format!("{}: {}", step.id, step.message)).collect()
    };
    assert!(!elsewhere(&full).is_empty());
    assert_eq!(elsewhere(&skipped), elsewhere(&full));
}

#[test]
fn a_limit_keeps_the_first_steps() {
    let program = repo_path("c-corpus/by-reference/callback-sort.c");
    let full = optimize(&program, "");
    let count = full.report.steps.len();
    for limit in [0, 1, count / 2, count + 1] {
        let limited = optimize(&program, &format!("--limit {limit}"));
        assert_eq!(limited.report.steps, full.report.steps[..limit.min(count)]);
        assert_eq!(limited.text == read_text(&program), limit == 0);
        assert_eq!(limited.text == full.text, limit > count);
    }
}

#[test]
fn an_unknown_id_draws_a_warning() {
    let outcome = derefc_on(&[("a.c", SAMPLE)], &format!("diff {PASSES} --skip specialize:nowhere:1 a.c"));
    assert!(outcome.status.success());
    assert_holds(&outcome.stderr, &["specialize:nowhere:1", "names no step"]);
}
