//! `derefc explain`.

use super::{PASSES, SAMPLE, assert_holds, derefc_on, output_for};
use crate::support::*;

#[test]
fn steps_point_at_their_evidence() {
    insta::assert_snapshot!(output_for(SAMPLE, &format!("explain {PASSES}")));
}

#[test]
fn a_missed_chance_points_at_what_blocks_it_and_advises() {
    insta::assert_snapshot!(output_for(SAMPLE, &format!("explain --missed {PASSES}")));
}

#[test]
fn a_promotion_shows_where_the_parameter_is_used() {
    let notes =
        output_for(&read_text(repo_path("examples/swap.c")), "explain --passes promote --promote global");
    assert_holds(&notes, &["note[promote:swap:1]", "*x", "*y"]);
}

#[test]
fn a_held_function_is_a_missed_chance() {
    let text = SAMPLE.replace("    *sum += f(n);\n", "#ifndef DRY\n    *sum += f(n);\n#endif\n");
    let notes = output_for(&text, &format!("explain --missed {PASSES}"));
    assert_holds(&notes, &["note[held]: `add_up` stays as it is", "--assume fixed-config"]);
}

#[test]
fn one_function_can_be_picked() {
    let notes = output_for(SAMPLE, &format!("explain --function run {PASSES}"));
    assert!(notes.contains("devirtualize:run:1") && !notes.contains("add_up"), "{notes}");
    let unknown = derefc_on(&[("a.c", SAMPLE)], "explain --function nowhere a.c");
    assert_eq!(unknown.status.code(), Some(1));
    assert_holds(&unknown.stderr, &["no input defines a function `nowhere`"]);
}
