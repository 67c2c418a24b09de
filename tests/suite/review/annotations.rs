//! Comments that keep derefc, or one pass, out of a function.

use super::{PASSES, SAMPLE, assert_holds, output_for};
use crate::support::*;

/// The passes that make a step, when `comment` stands before the text `at`.
fn passes_with(comment: &str, at: &str) -> Vec<String> {
    let scratch = Scratch::new();
    let result = optimize(&scratch.write("a.c", SAMPLE.replacen(at, &format!("{comment}\n{at}"), 1)), PASSES);
    let mut passes: Vec<String> = result.report.steps.into_iter().map(|step| step.pass).collect();
    passes.dedup();
    passes
}

#[test]
fn a_comment_above_or_inside_a_function_keeps_passes_out() {
    assert_eq!(passes_with("/* derefc: off */", "static void add_up"), ["devirtualize"]);
    assert_eq!(passes_with("// derefc: off", "    *sum +="), ["devirtualize"]);
    assert_eq!(
        passes_with("/* Timed by hand.\n * derefc: no inline, devirtualize */", "static int run"),
        ["specialize"]
    );
    assert_eq!(passes_with("/* derefc: no specialize */", "int main"), ["devirtualize"]);
    assert_eq!(passes_with("/* derefc: no specialize */", "static int run"), ["specialize", "devirtualize"]);
}

#[test]
fn no_pass_touches_a_function_that_is_off() {
    let text = read_text(repo_path("c-corpus/by-reference/callback-sort.c"));
    let annotated = text.replace("\n{\n", "\n{ /* derefc: off */\n");
    assert_ne!(output_for(&text, "opt --whole-program"), text);
    assert_eq!(output_for(&annotated, "opt --whole-program"), annotated);
    assert_holds(&output_for(&annotated, "explain --missed --function swap"), &["`derefc: off`"]);
}
