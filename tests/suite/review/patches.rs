//! `diff --steps` and `diff --format patches`.

use super::{PASSES, SAMPLE, assert_holds, derefc_on, output_for};
use crate::support::*;

#[test]
fn git_takes_the_patches_of_awkward_files() {
    if !require_tool("git") {
        return;
    }
    let like_a_patch =
        SAMPLE.replace("    *sum +=", "/*\n---\nFrom nobody\n-- \ndiff --git a/b b/b\n*/\n    *sum +=");
    let latin_1 = SAMPLE
        .replace("*sum += f(n);", "*sum += f(n); /* ~ */")
        .bytes()
        .map(|byte| if byte == b'~' { 0xe9 } else { byte })
        .collect();
    let files: [(&str, Vec<u8>, &str); 7] = [
        ("plain.c", SAMPLE.into(), ""),
        ("crlf.c", SAMPLE.replace('\n', "\r\n").into(), "--keep-cr"),
        ("no final newline.c", SAMPLE.replace("    return 0;\n}\n", "    return 0; }").into(), ""),
        ("one-line.c", SAMPLE.replace('\n', " ").replacen("> ", ">\n", 1).into(), ""),
        ("\"quoted\"\ttab é.c", like_a_patch.into(), ""),
        ("latin-1.c", latin_1, ""),
        ("marked.c", ["\u{feff}", SAMPLE].concat().into(), ""),
    ];
    check_all(&files, |(name, bytes, flags)| {
        let scratch = Scratch::new();
        let source = [scratch.write(name, bytes)];
        let (applied, committed) = (Series::of(&source, PASSES)?, Series::of(&source, PASSES)?);
        applied.apply(&applied.patches)?;
        applied.check_result()?;
        let subjects = committed.commit_all(flags)?;
        assert_eq!(
            subjects,
            "Start\nspecialize: Stop passing 2 arguments to add_up\ndevirtualize: Call square directly\n"
        );
        committed.check_result()
    });
}

#[test]
fn a_step_across_files_is_one_patch() {
    if !require_tool("git") {
        return;
    }
    let scratch = Scratch::new();
    let declaration = "int sum_of(int n, int (*f)(int))";
    let sources = [
        scratch.write("sum.c", format!("{declaration}\n{{\n    return n == 0 ? 0 : f(n) + sum_of(n - 1, f);\n}}\n")),
        scratch.write("main.c", format!("{declaration};\nint twice(int n) {{ return 2 * n; }}\nint main(void) {{ return sum_of(3, twice); }}\n")),
    ];
    let series = must(Series::of(&sources, "--whole-program --passes specialize"));
    assert_holds(&read_text(&series.patches[0]), &["+++ b/sum.c", "+++ b/main.c"]);
    must(series.commit_all(""));
    must(series.check_result());
}

#[test]
fn each_step_is_headed_by_its_id_and_reason() {
    insta::assert_snapshot!(output_for(SAMPLE, &format!("diff --steps {PASSES}")));
}

#[test]
fn changed_words_are_marked_in_colour() {
    let diff = output_for(SAMPLE, &format!("diff --steps --color always {PASSES}"));
    assert_holds(&diff, &["? \x1b[7mchosen\x1b[27m(n)", "? \x1b[7msquare\x1b[27m(n)"]);
}

#[test]
fn a_plain_diff_says_by_its_status_whether_anything_changes() {
    let status =
        |passes: &str| derefc_on(&[("a.c", SAMPLE)], &format!("diff --exit-code {passes} a.c")).status.code();
    assert_eq!([status(PASSES), status("--passes none")], [Some(1), Some(0)]);
}

#[test]
fn old_patches_in_the_folder_draw_a_warning() {
    let files = [("a.c", SAMPLE), ("out/0009-old.patch", "")];
    let outcome = derefc_on(&files, &format!("diff --format patches --out-dir out {PASSES} a.c"));
    assert!(outcome.status.success());
    assert_holds(&outcome.stderr, &["warning", "0009-old.patch"]);
}
