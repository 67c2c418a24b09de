//! C under `derefc run`.

use super::*;

#[test]
fn a_program_has_its_arguments_input_files_and_status_with_no_tool_installed() {
    let scratch = Scratch::new();
    let source = scratch.write(
        "copy.c",
        r#"#include <stdio.h>
        int main(int argc, char **argv) {
            FILE *file = fopen(argv[1], "w");
            int a, b;
            if (scanf("%d %d", &a, &b) == 2) fprintf(file, "%d %s", a * b, argv[2]);
            return argc + OFFSET;
        }"#,
    );
    let mut command = derefc("run -DOFFSET=40");
    command.arg(source).args(["--", "out.txt", "two words"]).current_dir(scratch.dir()).env("PATH", "");
    let outcome = must(run_with(&mut command, b"6 7", PROGRAM_TIME_LIMIT));
    assert_eq!((outcome.status.code(), outcome.stderr.as_str()), (Some(43), ""));
    assert_eq!(read_text(scratch.path("out.txt")), "42 two words");
}

#[test]
fn c_and_em_files_link_and_merge_with_their_private_names_apart() {
    let scratch = Scratch::new();
    let private = "static int count = N; static int next(void) { return count++; }\n";
    let main =
        "int other(void), puts(const char *); int main(void) { puts(\"a\"); return next() + other(); }";
    scratch.write("a.c", private.replace('N', "1") + main);
    scratch.write("b.c", private.replace('N', "20") + "int other(void) { return next() + *\"b\"; }");
    let status = |line: &str| run(derefc(line).current_dir(scratch.dir())).status.code();
    assert_eq!(status("opt --passes none --emit em-compact a.c b.c --out-dir out"), Some(0));
    assert_eq!(status("opt --passes none --emit em a.c out/b.k -o both.e"), Some(0));
    for files in ["a.c b.c", "a.c out/b.k", "out/a.k out/b.k", "both.e"] {
        assert_eq!(status(&format!("run {files}")), Some(21 + i32::from(b'b')), "{files}");
    }
}
