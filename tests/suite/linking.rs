//! What `--merge` writes, reports and refuses.

use crate::support::*;

#[test]
fn a_merged_file_reads_like_its_parts() {
    let scratch = Scratch::new();
    scratch.write("pair.h", "struct pair {\n    int a, b;\n};\nint sum(struct pair *p);\n#define ONE 1\n");
    scratch.write(
        "main.c",
        "#include <stdio.h>\n#include \"pair.h\"\n\nstatic int n = ONE; /* mine */\n\nint main(void)\n{\n    \
         struct pair p = { n, SCALE };\n#ifdef DEBUG\n    puts(\"here\");\n#endif\n    return sum(&p);\n}\n",
    );
    scratch.write(
        "sum.c",
        "#include \"pair.h\"\n\nstatic int n = ONE + 1;\n\n/* Adds. */\nint sum(struct pair *p) { return p->a + p->b + n; }\n",
    );
    let mut opt = derefc("opt --merge --whole-program --passes none -DSCALE=3 main.c sum.c");
    insta::assert_snapshot!(must(succeed(opt.current_dir(scratch.dir()))).text());
}

#[test]
fn only_a_whole_program_loses_external_names() {
    let folder = repo_path("tests/programs/opaque-handle");
    let is_static = |options: &str| must(merged(&folder, options)).contains("static int aside(void)");
    assert!(is_static("--passes none --whole-program"));
    assert!(!is_static("--passes none --whole-program --export aside"));
    assert!(!is_static("--passes none"));
}

#[test]
fn the_report_names_the_users_own_lines() {
    let scratch = Scratch::new();
    scratch.write("a.c", "int main(void) { return 0; }\n");
    scratch.write("b.c", "#include <stdio.h>\n#if 0\n\n#endif\nint late(int n) { return n; }\n");
    must(succeed(derefc("opt --merge a.c b.c --report r.json").current_dir(scratch.dir())));
    let report: serde_json::Value = serde_json::from_str(&read_text(scratch.path("r.json"))).unwrap();
    let places =
        report["functions"].as_array().unwrap().iter().map(|it| format!("{}:{}", it["file"], it["line"]));
    assert_eq!(places.collect::<Vec<_>>(), ["\"a.c\":1", "\"b.c\":5"]);
}

#[test]
fn files_that_cannot_be_one_are_refused() {
    let cases = [
        ("int f(void) { return 1; }\n", "\nint f(void) { return 2; }\n", ["`a.c` defines `f` too", "b.c:2"]),
        ("int n;\n", "\nextern char n;\n", ["valid apart but not as one", "b.c:2"]),
        (
            "static int n;\n",
            "static int n;\nextern int m __attribute__((alias(\"n\")));\n",
            ["renamed", "b.c:2"],
        ),
    ];
    for (first, second, expected) in cases {
        let scratch = Scratch::new();
        scratch.write("a.c", first);
        scratch.write("b.c", second);
        let outcome = run(derefc("opt --merge a.c b.c -o out.c").current_dir(scratch.dir()));
        assert_eq!(outcome.status.code(), Some(1));
        assert!(expected.iter().all(|part| outcome.stderr.contains(part)), "{}", outcome.stderr);
        assert!(!scratch.path("out.c").exists());
    }
}
