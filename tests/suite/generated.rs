//! A few fixed seeds of both kinds of random program. `scripts/hunt` tries thousands.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::corpus::Subject;
use crate::generator::generate;
use crate::support::*;

fn generated_subject(scratch: &Scratch, seed: u64) -> Subject {
    Subject::new(scratch.write(format!("generated-{seed}.c"), generate(seed)))
}

#[test]
fn generated_programs_are_well_defined() {
    let (scratch, compiler) = (Scratch::new(), strictest_cc());
    check_all(&[1, 2, 3, 4], |&seed| {
        let source = [generated_subject(&scratch, seed).path];
        let checked = build_and_run(&format!("{compiler} -std=c89 -pedantic-errors"), &source)?;
        same_behaviour(&checked, &build_and_run("cc -O1", &source)?)
            .map_err(|failure| format!("seed {seed}: {failure}{}", checked.stderr))
    });
}

#[test]
fn generated_programs_keep_behaviour() {
    let scratch = Scratch::new();
    let seeds: Vec<u64> = (1..=16).collect();
    let promoted = [AtomicUsize::new(0), AtomicUsize::new(0)];
    check_all(&seeds, |&seed| {
        let subject = generated_subject(&scratch, seed);
        for (form, count) in ["global", "value"].iter().zip(&promoted) {
            let report =
                subject.check(&format!("--whole-program --passes promote --promote {form}"), &["cc"])?;
            count.fetch_add(usize::from(!report.steps.is_empty()), Ordering::Relaxed);
        }
        subject.check("", &["cc"])?;
        subject.check_random_pipeline(seed, "cc")
    });
    // Programs that derefc leaves alone test nothing.
    let promoted = promoted.map(AtomicUsize::into_inner);
    assert!(promoted.iter().all(|&count| count >= seeds.len() / 2), "promoted in each form: {promoted:?}");
}

#[test]
fn csmith_programs_keep_behaviour() {
    const HEADERS: &str = "/usr/include/csmith";
    if !require_tool("csmith") || !require(HEADERS, std::path::Path::new(HEADERS).is_dir()) {
        return;
    }
    check_all(&[1, 2, 3, 4], |seed| {
        // Csmith leaves a file in the current folder.
        let scratch = Scratch::new();
        let program =
            succeed(command(&format!("csmith --max-funcs 4 --seed {seed}")).current_dir(scratch.dir()))?;
        let source = scratch.write(format!("csmith-{seed}.c"), program.stdout);
        let compiler = format!("cc -w -I{HEADERS}");
        let original = build_and_run(&compiler, &[&source])?;
        ["--passes none --reprint", "--whole-program --assume fixed-config"].iter().try_for_each(|options| {
            try_optimize(&source, &format!("--cc '{compiler}' {options}"))?.behaves_like(&original, &compiler)
        })
    });
}
