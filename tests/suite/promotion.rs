//! What `promote` does beyond one file and one pass. The rest of its tests are in `tests/passes/promote/`.

use crate::support::*;

#[test]
fn the_default_pipeline_gives_the_patents_result() {
    let text = optimize(&repo_path("examples/swap.c"), "").text;
    let main = text.split_once("int main(void)").unwrap().1;
    let lines: Vec<&str> = main.lines().map(str::trim).filter(|line| line.ends_with(';')).collect();
    let expected = [
        r#"scanf("%d %d", &swap_x, &swap_y);"#,
        "swap();",
        r#"printf("%d %d\n", swap_x, swap_y);"#,
        "return 0;",
    ];
    assert_eq!(lines, expected, "{text}");
}

const HEADER: &str =
    "struct range { int low, high; };\nint widen(struct range *r, int value, long *calls);\n";

const LIBRARY: &str = r#"#include "range.h"

static void count(long *calls)
{
    ++*calls;
}

int widen(struct range *r, int value, long *calls)
{
    count(calls);
    if (value < r->low)
        r->low = value;
    if (value > r->high)
        r->high = value;
    return r->high - r->low;
}
"#;

const MAIN: &str = r#"#include <stdio.h>
#include "range.h"

int main(void)
{
    struct range r = { 0, 0 };
    long calls = 0;
    int i, width = 0;

    for (i = 0; i < 9; i++)
        width = widen(&r, i * i % 7 - 2, &calls);
    printf("%d %d %d %ld\n", r.low, r.high, width, calls);
    return 0;
}
"#;

/// The new text of the library and of its user, which must build with the old header and behave as before.
fn across_files(options: &str) -> [String; 2] {
    let scratch = Scratch::new();
    scratch.write("range.h", HEADER);
    let inputs = [scratch.write("range.c", LIBRARY), scratch.write("main.c", MAIN)];
    let mut command = derefc(&format!("opt --passes promote {options} --out-dir"));
    must(succeed(command.arg(scratch.path("new")).args(&inputs)));
    let outputs = [scratch.path("new/range.c"), scratch.path("new/main.c")];
    let headers = shell_words::quote(&scratch.dir().to_string_lossy()).into_owned();
    let compiler = format!("cc -std=c89 -pedantic -Wall -Wextra -Werror -I{headers}");
    must(same_behaviour(&must(build_and_run(&compiler, &inputs)), &must(build_and_run(&compiler, &outputs))));
    outputs.map(read_text)
}

#[test]
fn calls_are_rewritten_across_files_and_the_header_keeps_its_signature() {
    for (form, call) in
        [("global", "widen_promoted(i * i % 7 - 2)"), ("value", "widen_promoted(r.low, r.high, ")]
    {
        let [library, main] = across_files(&format!("--whole-program --promote {form}"));
        assert!(main.contains(call), "{main}");
        assert!(library.contains("int widen(struct range *r, int value, long *calls)"), "{library}");
    }
}

#[test]
fn files_that_stand_alone_keep_their_calls() {
    assert_eq!(across_files("--promote value"), [LIBRARY, MAIN]);
}

#[test]
fn every_prefix_of_the_steps_and_every_veto_is_a_correct_program() {
    let program = repo_path("c-corpus/by-reference/calculator.c");
    let original = must(build_and_run("cc", &[&program]));
    for form in ["global", "value"] {
        let options = format!("--passes promote --promote {form}");
        let steps = optimize(&program, &options).report.steps;
        assert!(steps.len() > 3);
        for (done, step) in steps.iter().enumerate().take(3) {
            for cut in [format!("--limit {}", done + 1), format!("--skip {}", step.id)] {
                must(optimize(&program, &format!("{options} {cut}")).behaves_like(&original, "cc"));
            }
        }
    }
}

/// tcc stores a 12-byte result as 16 bytes. With an odd number of `int`s in the frame, that reaches the last of them.
#[test]
fn results_of_odd_sizes_do_not_overwrite_the_callers_variables_under_tcc() {
    const PROMOTED: &str = r#"#include <stdio.h>
static int divide(int n, int *half, int *rest) { *half = n / 2; *rest = n % 2; return n > 9; }
static int is_large(int n)
{
    int half, rest, large;
    PADDING
    int last = 6;
    large = divide(n, &half, &rest);
    return large + last;
}
int main(void)
{
    int half, rest;
    divide(7, &half, &rest);
    printf("%d %d %d\n", half, rest, is_large(12));
    return 0;
}
"#;
    const OWN: &str = r#"#include <stdio.h>
struct triple { int a, b, c; };
static struct triple make(void) { struct triple t = { 1, 2, 3 }; return t; }
int main(void)
{
    int unused, first, second;
    int last = getchar();
    first = make().a;
    second = first + 1;
    printf("%d %d %d\n", first, second, last);
    return 0;
}
"#;
    if !require_tool("tcc") {
        return;
    }
    let scratch = Scratch::new();
    for padding in ["", "int padding;"] {
        let input = scratch.write("promoted.c", PROMOTED.replace("PADDING", padding));
        let result = optimize(&input, "--cc tcc --passes promote --promote value");
        assert!(result.text.contains("struct divide_result"), "{}", result.text);
        result.assert_same_behaviour("tcc");
    }
    optimize(&scratch.write("own.c", OWN), "--cc tcc --passes dce").assert_same_behaviour("tcc");
}

/// gcc drops the stores before `step` once the two variables are `static` and nothing takes their addresses.
#[test]
fn an_exit_handler_sees_the_last_stores_under_an_optimizing_compiler() {
    const PROGRAM: &str = r#"#include <stdio.h>
#include <stdlib.h>
static int lent, ticks;
int external;
static void report(void) { printf("%d %d\n", lent, external); }
__attribute__((noinline)) static int step(const int *n)
{
    if (++ticks == *n)
        exit(0);
    return *n + *n;
}
int main(int argc, char **argv)
{
    atexit(report);
    lent = argc;
    external = 7;
    lent = step(&lent);
    external = argv != NULL;
    return 0;
}
"#;
    let scratch = Scratch::new();
    let input = scratch.write("handler.c", PROGRAM);
    optimize(&input, "--cc 'cc -O2' --whole-program --passes promote,privatize --promote value")
        .assert_same_behaviour("cc -O2");
}
