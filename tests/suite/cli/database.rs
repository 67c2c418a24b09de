//! `-p compile_commands.json`.

use serde_json::json;

use crate::support::*;

/// Three files that compile only with their own flags, and a build folder whose database gives them.
fn project() -> Project {
    let guarded = |condition: &str| format!("#if !({condition})\n#error wrong flags\n#endif\n{SWAP_PROGRAM}");
    let project = Project::new(&[
        ("src/a.c", &format!("#include <a.h>\n{}", guarded("A == 1 && !defined B"))),
        ("src/b b.c", &guarded("B == 2 && !defined A")),
        ("src/c.c", &guarded("C == 3")),
        ("src/d.cpp", "class NotC {};\n"),
        ("my include/a.h", ""),
        ("build/flags", "-DC=3"),
    ]);
    let build = project.path("build");
    let entries = json!([
        { "directory": build, "file": "../src/a.c",
          "command": "ccache cc -DA='(3 - 2)' \"-I../my include\" -Werror -MD -MF a.d -o a.o -c ../src/a.c" },
        { "directory": build, "file": project.path("src/b b.c"),
          "arguments": ["cc", "-D", "B=2", "-O2", "-c", "../src/b b.c"] },
        { "directory": ".", "file": "../src/c.c", "command": "derefc cc -q --goal size cc @flags -c ../src/c.c" },
        { "directory": build, "file": "../src/d.cpp", "command": "c++ -c ../src/d.cpp" },
        { "directory": build, "file": "../src/a.c", "command": "cc -DA=9 -c ../src/a.c" },
    ]);
    project.write("build/compile_commands.json", entries.to_string());
    project
}

#[test]
fn every_c_file_is_rewritten_under_its_own_flags() {
    let project = project();
    let before = project.files();
    let expected = project.succeed("derefc opt -DC=3 src/c.c");
    project.succeed("derefc opt -p build --in-place --report ../r.json");
    assert!(project.files().keys().eq(before.keys()));
    assert_eq!(project.read("src/c.c"), expected);
    let report = Report::read(&project.outside("r.json"));
    let inlined = report.steps_of("inline").filter(|step| step.function == "twice");
    assert_eq!(inlined.map(|step| step.file.as_str()).collect::<Vec<_>>(), ["src/a.c", "src/c.c"]);
    assert!(report.functions.iter().any(|function| function.file == "src/b b.c"));
}

#[test]
fn named_files_take_their_flags_from_it() {
    let project = project();
    assert!(
        project
            .succeed("cd src; derefc diff -p ../build/compile_commands.json a.c")
            .starts_with("--- a/a.c\n")
    );
    let unlisted = project.run("derefc opt -p build src/d.cpp");
    assert_eq!(unlisted.status.code(), Some(1));
    assert!(unlisted.stderr.contains("no command that compiles `src/d.cpp`"), "{}", unlisted.stderr);
}

#[test]
fn progress_shows_on_a_terminal_only() {
    let project = project();
    assert!(!project.run("derefc opt -p build --out-dir out").stderr.contains("/3 files"));
    if require_tool("script") {
        let shown = |options: &str| {
            project.succeed(&format!(
                "TERM=xterm script -qec 'derefc opt -p build --out-dir out {options}' /dev/null"
            ))
        };
        assert!(shown("").contains("/3 files"));
        assert_eq!(shown("-q"), "");
    }
}
