//! A program is right after each of its steps, and without any one of them.

use std::path::{Path, PathBuf};

use crate::support::*;

/// Each skip costs a whole run, so only this many are tried for a program, unless `DEREFC_EVERY_STEP` is set.
const SKIPS_PER_PROGRAM: usize = 4;

fn check_each_patch(program: &Path, options: &str, compiler: &str) -> Checked {
    let series = Series::of(&[program.to_owned()], options)?;
    let original = build_and_run(compiler, &[program])?;
    for (number, patch) in series.patches.iter().enumerate() {
        series.apply(std::slice::from_ref(patch))?;
        build_and_run(compiler, &[series.patched()])
            .and_then(|patched| same_behaviour(&original, &patched))
            .map_err(|failure| format!("{failure}\nafter {}", read_text(patch)))?;
        let is_sample = number == series.patches.len() / 2 || number + 2 == series.patches.len();
        let limited = is_sample
            .then(|| try_optimize(program, &format!("{options} --limit {}", number + 1)))
            .transpose()?;
        if let Some(limited) = limited.filter(|limited| limited.text != read_text(series.patched())) {
            let difference = unified_diff(&limited.text, &read_text(series.patched()));
            return Err(format!("{} patches differ from `--limit`:\n{difference}", number + 1));
        }
    }
    series.check_result()
}

#[test]
fn each_by_reference_program_behaves_after_every_patch() {
    if require_tool("git") {
        let compiler = quick_compiler();
        check_all(&share(c_files("c-corpus/by-reference"), 2), |program| {
            ["--profile simple", "--profile optimizing --promote value"].iter().try_for_each(|options| {
                check_each_patch(program, options, compiler)
                    .map_err(|failure| format!("{} {options}: {failure}", program.display()))
            })
        });
    }
}

fn check_skips(program: &Path, compiler: &str, most: usize) -> Checked {
    let (full, original) = (try_optimize(program, "--profile simple")?, build_and_run(compiler, &[program])?);
    let all = full.step_ids();
    for (number, id) in all.iter().enumerate().step_by(all.len().div_ceil(most)) {
        let skipped = try_optimize(program, &format!("--profile simple --skip {id}"))?;
        let rest = skipped.step_ids();
        if rest.contains(id) || !rest.starts_with(&all[..number]) {
            return Err(format!("{}: `--skip {id}` gives the steps {rest:?}", program.display()));
        }
        skipped.behaves_like(&original, compiler)?;
    }
    Ok(())
}

#[test]
fn skipping_any_one_step_gives_a_correct_program() {
    let most = if std::env::var_os("DEREFC_EVERY_STEP").is_some() { usize::MAX } else { SKIPS_PER_PROGRAM };
    let sampled = c_files("c-corpus/by-reference").into_iter().map(|program| (program, most));
    let small = [
        "tests/passes/promote/two-callees.c",
        "tests/passes/specialize/mutual.c",
        "tests/passes/specialize/callers-local.c",
    ];
    let programs: Vec<(PathBuf, usize)> =
        sampled.chain(small.map(|program| (repo_path(program), usize::MAX))).collect();
    let compiler = quick_compiler();
    check_all(&share(programs, 3), |(program, most)| check_skips(program, compiler, *most));
}
