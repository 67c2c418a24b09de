//! Programs of several files, as one whole program and merged into one file. Each folder of `tests/programs/` is one.

use std::path::{Path, PathBuf};

use crate::support::*;

fn programs(turn: usize) -> Vec<PathBuf> {
    let folders = std::fs::read_dir(repo_path("tests/programs")).unwrap();
    let mut folders: Vec<PathBuf> = folders.map(|folder| folder.unwrap().path()).collect();
    folders.sort();
    share(folders, turn)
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
    check_all(&programs(0), |folder| check_merged(folder, "cc", &["--passes none", "--whole-program"]));
}

#[test]
fn merged_programs_keep_behaviour_with_optimization() {
    check_all(&programs(1), |folder| check_merged(folder, "cc -O2", &["--whole-program"]));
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
        programs(2).into_iter().filter(|folder| !folder.ends_with("positions")).collect();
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
