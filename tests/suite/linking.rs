//! Programs of several files, as one whole program and merged into one file. Each folder of `tests/programs/` is one.

use std::path::{Path, PathBuf};

use crate::support::*;

fn programs() -> Vec<PathBuf> {
    let folders = std::fs::read_dir(repo_path("tests/programs")).unwrap();
    folders.map(|folder| folder.unwrap().path()).collect()
}

fn merged(folder: &Path, options: &str) -> Checked<String> {
    Ok(succeed(derefc(&format!("opt -q --merge {options}")).args(c_files(folder)))?.text())
}

/// The result is built away from the program's headers.
fn check_merged(folder: &Path, compiler: &str, ways: &[&str]) -> Checked {
    let original = build_and_run(compiler, &c_files(folder))?;
    ways.iter().try_for_each(|options| {
        let (scratch, text) = (Scratch::new(), merged(folder, &format!("--cc '{compiler}' {options}"))?);
        build_and_run(compiler, &[scratch.write("merged.c", &text)])
            .and_then(|outcome| same_behaviour(&original, &outcome))
            .map_err(|failure| format!("{} {options}: {failure}\n{text}", folder.display()))
    })
}

#[test]
fn merged_programs_keep_behaviour() {
    check_all(&programs(), |folder| check_merged(folder, "cc", &["--passes none", "--whole-program"]));
}

#[test]
fn merged_programs_keep_behaviour_with_optimization() {
    check_all(&programs(), |folder| check_merged(folder, "cc -O2", &["--whole-program"]));
}

#[test]
fn merged_programs_keep_behaviour_under_tcc() {
    if require_tool("tcc") {
        let folders = ["private-names", "macros", "structs", "opaque-handle"];
        check_all(&folders, |name| {
            check_merged(&repo_path("tests/programs").join(name), "tcc", &["--whole-program"])
        });
    }
}

#[test]
fn whole_programs_keep_behaviour() {
    // `__LINE__` may change.
    let folders: Vec<PathBuf> =
        programs().into_iter().filter(|folder| !folder.ends_with("positions")).collect();
    check_all(&folders, |folder| {
        let original = build_and_run("cc", &c_files(folder))?;
        let ways = [
            "--promote global",
            "--promote value",
            "--assume fixed-config",
            "--assume fixed-config --passes promote --promote value",
        ];
        ways.iter().try_for_each(|options| {
            let scratch = Scratch::new();
            let mut opt = derefc(&format!("opt --whole-program {options}"));
            succeed(opt.args(c_files(folder)).arg("--out-dir").arg(scratch.dir()))?;
            let compiler = format!("cc -I{}", shell_words::quote(&folder.to_string_lossy()));
            same_behaviour(&original, &build_and_run(&compiler, &c_files(scratch.dir()))?)
        })
    });
}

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
