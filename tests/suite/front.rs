//! The front end: the IR that it makes, the errors that it reports, and what it leaves alone.

use crate::support::*;

/// Each file of `tests/ir/` has its IR beside it.
#[test]
fn the_ir_is_as_expected() {
    for file in c_files("tests/ir") {
        let text = must(succeed(derefc("opt --passes none --emit ir").arg(&file))).text();
        let name = file.file_stem().unwrap().to_string_lossy().into_owned();
        insta::with_settings!({ snapshot_path => "../ir", prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(name, text);
        });
    }
}

#[test]
fn invalid_c_is_an_error_at_its_line() {
    const ABOVE: &str =
        "#include <stdio.h>\n#define TWICE(x) \\\n    ((x) + (x))\nstruct s { int a; }; const int k = 1;\n";
    let mistakes = [
        "int f(void) { return 1 }",
        "int f(void) { return missing; }",
        "int f(struct s *p) { return p->b; }",
        "int f(struct s v) { return v + 1; }",
        "int f(int n) { return *n; }",
        "void f(void) { k = 2; }",
        "void f(void) { int n; char n; }",
        "void f(void) { goto nowhere; }",
        "void f(void) { break; }",
        "void f(int n) { switch (n) { case 1: case 1: ; } }",
        "void f(void) { puts(); }",
        "void f(void) { unknown_t n; }",
        "int f(void) { return 1 @ 2; }",
        "int f(void) { return 09; }",
        "int f(void) { return 'a; }",
        "int f(void) { if (1) { return 0; }",
        "int f(void) { return TWICE(1, 2); }",
        "int f(void); char f(void);",
        "int table[-1];",
        "int n = getchar();",
        "#include \"missing.h\"",
        "#error not this way",
        "/* never closed",
    ];
    check_all(&mistakes, |mistake| {
        let scratch = Scratch::new();
        scratch.write("bad.c", format!("{ABOVE}{mistake}\n"));
        let outcome = run(derefc("opt bad.c -o out.c").current_dir(scratch.dir()));
        let is_shown = outcome.stderr.contains("bad.c:5") && outcome.stderr.contains(mistake);
        let is_refused = outcome.status.code() == Some(1) && !scratch.path("out.c").exists();
        (is_shown && is_refused).then_some(()).ok_or(format!("{mistake}: {outcome:?}"))
    });
}

#[test]
fn an_error_in_a_header_is_shown_there() {
    let scratch = Scratch::new();
    scratch.write("lib.h", "\nstatic int helper(void) { return missing; }\n");
    scratch.write("main.c", "#include \"lib.h\"\nint main(void) { return helper(); }\n");
    let outcome = run(derefc("opt main.c").current_dir(scratch.dir()));
    assert_eq!(outcome.status.code(), Some(1));
    assert!(outcome.stderr.contains("lib.h:2") && outcome.stderr.contains("return missing;"), "{outcome:?}");
}

/// `odd` reaches `count` and `bump` in ways that no instruction shows.
#[test]
fn an_opaque_function_is_copied_and_has_a_reason() {
    let cases = [
        ("_Complex double z = 2; n = __real__ z;", "complex numbers"),
        ("int four __attribute__((vector_size(16))) = { 2 }; n = four[0];", "vector"),
        ("struct { unsigned long long wide : 40; } s = { 2 }; n = s.wide;", "bit-field"),
        ("int guard __attribute__((cleanup(bump))) = 1; n = guard;", "`cleanup`"),
        ("{ __label__ out; goto out; out: n = 2; }", "local label"),
        ("n = ({ if (count < 0) return; 2; });", "statement expression"),
    ];
    check_all(&cases, |(code, reason)| {
        let odd = format!("static void odd(void) {{ int n;  {code}  bump(&count); count *= n; }}");
        let scratch = Scratch::new();
        let file = scratch.write(
            "odd.c",
            format!(
                "#include <stdio.h>\nstatic int count;\nstatic void bump(int *p) {{ *p += count + 1; }}\n{odd}\n\
                 int main(void) {{ int i, n = 0; for (i = 0; i < 9; i++) {{ count = i; odd(); bump(&n); }}\n\
                 printf(\"%d %d\\n\", count, n); return 0; }}\n"
            ),
        );
        let result = try_optimize(&file, "--whole-program --reprint")?;
        let opaque: Vec<_> = result.report.functions.iter().filter(|it| it.status == "opaque").collect();
        assert!(
            matches!(opaque[..], [it] if it.name == "odd" && it.reason.as_ref().unwrap().contains(reason)),
            "{opaque:?}"
        );
        assert!(result.text.contains(&odd), "{}", result.text);
        let strict = run(derefc("opt --strict").arg(&file));
        assert!(strict.status.code() == Some(1) && strict.stderr.contains("odd.c:4"), "{strict:?}");
        result.behaves_like(&build_and_run("cc", &[&file])?, "cc")
    });
}

/// `{above}` and `{inside}` stand for comments.
const ANNOTATED: &str = "\
static int before(int n) { return n; } {beside}
{above}static void work(int *total, int n)
{
    int unused = n * 2, three = 3; {inside}
    *total += n + (three + 4);
}

int main(void)
{
    int i, total = 0;
    for (i = 0; i < 100; i++)
        work(&total, before(i));
    return total == 0;
}
";

fn annotated(place: &str, comment: &str, passes: &str) -> (String, Optimized) {
    let others = ["{beside}", "{above}", "{inside}"];
    let text = others.iter().fold(ANNOTATED.replace(place, comment), |text, other| text.replace(other, ""));
    let scratch = Scratch::new();
    let result = optimize(&scratch.write("annotated.c", &text), &format!("--promote global {passes}"));
    (text, result)
}

#[test]
fn a_comment_keeps_derefc_out_of_a_function() {
    let comments = [
        ("{above}", "/* derefc: off */\n"),
        ("{above}", "// derefc: off, since it is timed\n\n\n/* Adds. */\n"),
        ("{above}", "/*\n * Adds.\n * derefc:off\n */ "),
        ("{inside}", "/* derefc: off */"),
    ];
    for (place, comment) in comments {
        let (text, result) = annotated(place, comment, "--reprint");
        let work = &text[text.find("static void work").unwrap()..text.find("int main").unwrap()];
        assert!(result.text.contains(work) && result.text.contains("work(&total, "), "{}", result.text);
        assert!(result.report.steps.iter().all(|step| step.function != "work"));
        assert!(result.report.functions[1].reason.as_ref().unwrap().contains("`derefc: off`"));
    }
}

#[test]
fn other_comments_keep_nothing_out() {
    for (place, comment) in [("{beside}", "/* derefc: off */"), ("{above}", "/* derefc: offers much */\n")] {
        assert!(annotated(place, comment, "--passes inline").1.report.has_step("inline", "work"));
    }
}

#[test]
fn a_comment_keeps_one_pass_out_of_a_function() {
    let passes = ["promote", "constprop", "dce", "inline"];
    let acting = |comment: &str| {
        let report = annotated("{above}", comment, &format!("--passes {}", passes.join(","))).1.report;
        passes.into_iter().filter(|pass| report.has_step(pass, "work")).collect::<Vec<_>>()
    };
    assert_eq!(acting(""), passes);
    assert_eq!(acting("/* derefc: no promote */\n"), ["constprop", "dce", "inline"]);
    assert_eq!(
        acting("/* derefc: no dce, inline because of constprop, promote */\n"),
        ["promote", "constprop"]
    );
}

#[test]
fn a_misspelled_pass_gets_a_warning() {
    let scratch = Scratch::new();
    let file = scratch.write("typo.c", "/* derefc: no inlne */\nint f(void) { return 0; }\n");
    let warnings = must(succeed(derefc("opt").arg(file))).stderr;
    assert!(
        warnings.contains("`derefc: no inlne` names no pass") && warnings.contains("typo.c:2"),
        "{warnings}"
    );
}

/// In parentheses, the name of a function that was never declared is an error.
#[test]
fn a_call_may_declare_a_function_that_is_a_macro_elsewhere() {
    let scratch = Scratch::new();
    let text = "#ifdef TRACE\n#define helper() 1\n#endif\nint main(void) { return helper(); }\nint helper() { return 0; }\n";
    optimize(&scratch.write("old.c", text), "--std c89 --passes none --reprint")
        .assert_same_behaviour("cc -std=c89");
}

#[test]
fn nothing_is_learned_from_a_definition_that_another_branch_replaces() {
    let text = "\
#include <stdio.h>
static int seen;
#ifdef OTHER
static const int scale = 5;
static int note(int n) { seen = n; return 2; }
#define width() 7
#else
static const int scale = 3;
static int note(int n) { return n - n; }
static int width(void) { return 4; }
#endif
int main(void)
{
    int i, sum = 0;
    for (i = 0; i < 100; i++) {
        seen = 1;
        note(i);
        sum += seen * scale + note(3) + width();
    }
    printf(\"%d\\n\", sum);
    return 0;
}
";
    let scratch = Scratch::new();
    optimize(&scratch.write("twins.c", text), "--whole-program").assert_same_behaviour("cc -DOTHER");
}
