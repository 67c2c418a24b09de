//! `--skip` and `--limit`.

use super::{PASSES, SAMPLE, assert_holds, derefc_on};
use crate::support::*;

#[test]
fn steps_that_need_a_skipped_one_go_with_it() {
    let program = repo_path("tests/passes/specialize/swapped.c");
    let full = optimize(&program, "--passes specialize");
    let skipped = optimize(&program, "--passes specialize --skip specialize:hanoi:1");
    assert!(full.step_ids().contains(&"specialize:hanoi:2"));
    assert_eq!(skipped.step_ids(), ["specialize:count_down:1", "specialize:count_down:2"]);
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
