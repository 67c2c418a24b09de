//! What a reviewer is given: diffs, patches, the page, SARIF, `explain` and `verify`, and ways to turn a step down.

mod annotations;
mod explain;
mod page;
mod patches;
mod sarif;
mod skipping;
mod verify;

use crate::support::*;

/// Two steps in two functions, and a missed chance, under [`PASSES`].
const SAMPLE: &str = r#"#include <stdio.h>

static long total;

static int square(int n)
{
    return n * n;
}

static void add_up(int n, int (*f)(int), long *sum)
{
    *sum += f(n);
    if (n > 0)
        add_up(n - 1, f, sum);
}

int (*hook)(int) = square;

static int run(int n)
{
    int (*chosen)(int) = square;

    return chosen != NULL ? chosen(n) + hook(n) : 0;
}

int main(void)
{
    add_up(9, square, &total);
    printf("%ld %d\n", total, run(3));
    return 0;
}
"#;

const PASSES: &str = "--passes specialize,devirtualize";

/// Runs derefc in a folder that holds these files.
fn derefc_on(files: &[(&str, &str)], arguments: &str) -> Outcome {
    let scratch = Scratch::new();
    files.iter().for_each(|(name, text)| _ = scratch.write(name, text));
    run(derefc(arguments).current_dir(scratch.dir()))
}

/// Standard output of a command that succeeds on one file, `a.c`.
#[track_caller]
fn output_for(text: &str, arguments: &str) -> String {
    let outcome = derefc_on(&[("a.c", text)], &format!("{arguments} a.c"));
    assert!(outcome.status.success(), "{}", outcome.stderr);
    outcome.text()
}

#[track_caller]
fn assert_holds(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}
