//! Bad input gives a clear error and status 1, bad usage status 2, and neither touches a file.

use crate::support::*;

const FILES: &[(&str, &str)] = &[
    ("good.c", SWAP_PROGRAM),
    ("syntax.c", "int main(void)\n{\n    return 1 + ;\n}\n"),
    ("types.c", "int main(void)\n{\n    return missing;\n}\n"),
    ("include.c", "\n#include \"absent.h\"\n"),
    ("bad.h", "\n\nint f(void) { return }\n"),
    ("header.c", "#include \"bad.h\"\nint main(void) { return f(); }\n"),
    ("wide.c", "i\0n\0t\0 \0x\0;\0"),
    ("opaque.c", "int f(void)\n{\n    int g(void) { return 1; }\n    return g();\n}\n"),
    ("key.toml", "[costs]\nlocale = 1\n"),
    ("pass.toml", "\nspeed = [{ passes = [\"unroll\"] }]\n"),
    ("self.rsp", "@self.rsp"),
    ("out.c", "precious"),
    ("folder/file", ""),
];

fn check(status: i32, cases: &[(&str, &[&str])]) {
    check_all(cases, |(script, phrases)| {
        let project = Project::new(FILES);
        let before = project.files();
        let Outcome { status: ended, stdout, stderr } = project.run(script);
        let is_clear = stderr.starts_with("error: ") && phrases.iter().all(|phrase| stderr.contains(phrase));
        let is_clean = stdout.is_empty() && project.files() == before && project.litter().is_empty();
        match ended.code() == Some(status) && is_clear && is_clean {
            true => Ok(()),
            false => Err(format!("{script}: {ended}, clean: {is_clean}, wanted {phrases:?} in:\n{stderr}")),
        }
    });
}

#[test]
fn invalid_c_is_shown_at_its_line() {
    check(
        1,
        &[
            ("derefc opt syntax.c -o out.c --report r.json", &["syntax.c:3", "return 1 + ;"]),
            ("derefc opt - <syntax.c", &["<stdin>:3"]),
            ("derefc opt types.c", &["types.c:3", "missing"]),
            ("derefc opt header.c", &["bad.h:3"]),
            ("derefc opt include.c", &["include.c:2", "absent.h"]),
            ("derefc opt wide.c", &["UTF-16"]),
            ("derefc diff syntax.c", &["syntax.c:3"]),
            ("derefc explain syntax.c", &["syntax.c:3"]),
            ("derefc analyze --show calls syntax.c", &["syntax.c:3"]),
            ("derefc verify syntax.c", &["syntax.c:3"]),
            ("derefc run syntax.c", &["syntax.c:3"]),
        ],
    );
}

#[test]
fn each_compilers_complaints_are_understood() {
    for compiler in ["clang", "tcc", "cl65 -t sim6502", "ack -mlinux386"] {
        if require_tool(compiler.split(' ').next().unwrap()) {
            let script = |input: &str| format!("derefc opt --cc '{compiler}' {input}");
            check(
                1,
                &[
                    (&script("types.c"), &["types.c:3", "missing"]),
                    (&script("- <types.c"), &["<stdin>:3"]),
                    (&script("include.c"), &["include.c:", "absent.h"]),
                ],
            );
        }
    }
}

#[test]
fn what_is_missing_is_named() {
    check(
        1,
        &[
            ("derefc opt absent.c", &["cannot read `absent.c`", "No such file"]),
            ("derefc opt folder", &["cannot read `folder`"]),
            ("derefc opt --cc absent-cc good.c", &["cannot run `absent-cc`", "--cc"]),
            ("CC=absent-cc derefc opt good.c", &["cannot run `absent-cc`"]),
            ("derefc opt --cc /absent/cl65 good.c", &["cannot run `/absent/cl65`"]),
            ("derefc opt --cc true good.c", &["is it a C compiler?"]),
            ("derefc opt --cc '' good.c", &["empty"]),
            ("derefc opt --cc 'cc \"' good.c", &["cannot read the compiler command"]),
            ("derefc opt --cc 'cc -fno-such-option' good.c", &["no-such-option"]),
            ("derefc opt --cc 'cc @self.rsp' good.c", &["response files"]),
            ("derefc opt -p folder", &["compile_commands.json"]),
            ("derefc opt -p good.c", &["not a compilation database", "good.c:1"]),
            ("derefc opt --profile absent good.c", &["`absent`", "simple, optimizing"]),
            ("derefc opt --profile key.toml good.c", &["key.toml:2", "locale"]),
            ("derefc opt --profile pass.toml good.c", &["pass.toml:2", "no pass `unroll`"]),
        ],
    );
}

#[test]
fn strict_refuses_a_function_that_cannot_be_lowered() {
    if require_tool("gcc") {
        check(1, &[("derefc opt --cc gcc --strict opaque.c", &["`f` cannot be lowered", "opaque.c:"])]);
    }
}

#[test]
fn nothing_is_written_unless_everything_can_be() {
    check(
        1,
        &[
            ("derefc opt good.c -o absent/out.c --report r.json", &["cannot write `absent/out.c`"]),
            ("derefc opt good.c -o folder", &["cannot write `folder`"]),
            ("derefc opt good.c -o out.c --report absent/r.json", &["cannot write `absent/r.json`"]),
            ("derefc opt good.c --report absent/r.json", &["cannot write `absent/r.json`"]),
            ("derefc opt good.c --out-dir out.c", &["out.c"]),
            ("derefc opt good.c -o out.c --report out.c", &["`out.c`", "twice"]),
            ("derefc opt good.c syntax.c --in-place", &["syntax.c:3"]),
            ("derefc opt good.c absent.c --out-dir new", &["absent.c"]),
            ("derefc opt good.c --report r.json >/dev/full", &["No space left"]),
            // The limit on a file's size stands in for a full disk.
            ("trap '' XFSZ; ulimit -f 1; derefc opt good.c --in-place --report r.json", &["cannot write"]),
        ],
    );
}

#[test]
fn bad_usage_has_status_2() {
    check(
        2,
        &[
            ("derefc opt", &["FILE"]),
            ("derefc optimize good.c", &["optimize"]),
            ("derefc opt --passes unroll good.c", &["no pass `unroll`", "inline"]),
            ("derefc opt --assume luck good.c", &["non-reentrant"]),
            ("derefc opt -j 0 good.c", &["--jobs"]),
            ("derefc opt good.c types.c", &["--out-dir"]),
            ("derefc opt good.c -o out.c --in-place", &["--in-place"]),
            ("derefc opt - --in-place", &["standard input"]),
            ("derefc cc", &["COMPILER"]),
            ("derefc cc -DN=1 cc good.c", &["after its name"]),
            ("DEREFC_FLAGS=\"'\" derefc cc cc good.c", &["DEREFC_FLAGS"]),
        ],
    );
}
