//! Input at and past the limits that `docs/limits.md` states. Large input is made here, and never committed.

use crate::support::*;

fn repeated(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn long_code_is_lowered() {
    let arms = repeated(2_000, |n| format!("if (x == {n}) return {};\nelse ", n * 3));
    let cases = repeated(20_000, |n| format!("case {n}:\n"));
    let terms = " + x".repeat(4_000);
    let bodies = [
        format!("{arms}return 0;"),
        format!("switch (x) {{ {cases} x++; }} return x;"),
        format!("return x{terms};"),
    ];
    check_all(&bodies, |body| {
        let scratch = Scratch::new();
        try_optimize(&scratch.write("long.c", format!("int f(int x) {{ {body} }}\n")), "--strict --reprint")
            .map(drop)
    });
}

#[test]
fn code_past_a_limit_is_passed_through_with_the_reason() {
    let cases = [
        (format!("return {}x{};", "(".repeat(20_000), ")".repeat(20_000)), "more than 256 levels"),
        (format!("{}{}", "{".repeat(20_000), "}".repeat(20_000)), "more than 256 levels"),
        (format!("return x{};", "+x".repeat(200_000)), "more than 5000 operators"),
        (format!("return x{};", ",x".repeat(20_000)), "operators"),
        (format!("return {}x;", "(int)".repeat(20_000)), "more than 5000 operators"),
        (
            format!("{} return 0;", "if (x) x++; else ".repeat(10_000)),
            "more than 4000 nested or chained statements",
        ),
    ];
    check_all(&cases, |(body, reason)| {
        let (scratch, text) = (Scratch::new(), format!("int f(int x) {{ {body} }}\n"));
        let result = try_optimize(&scratch.write("huge.c", &text), "")?;
        let function = &result.report.functions[0];
        let is_explained =
            function.status == "opaque" && function.reason.as_ref().is_some_and(|it| it.contains(reason));
        (is_explained && result.text == text).then_some(()).ok_or(format!("{reason}: {function:?}"))
    });
}

#[test]
fn types_that_grow_without_bound_are_passed_through() {
    let doubling = repeated(28, |n| format!("struct s{} {{ struct s{n} a, b; }};\n", n + 1));
    let deepening = repeated(5_000, |n| format!("typedef t{n} *t{};\n", n + 1));
    let texts = [
        format!("struct s0 {{ char c; }};\n{doubling}void f(struct s28 *p) {{ p[0] = p[1]; }}\n"),
        format!("typedef int t0;\n{deepening}void f(t5000 *p) {{ p[0] = p[1]; }}\n"),
    ];
    for text in texts {
        let scratch = Scratch::new();
        let result = optimize(&scratch.write("types.c", &text), "");
        assert!(result.text == text && result.report.functions[0].status == "opaque");
    }
}
