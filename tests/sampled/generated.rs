//! A few fixed seeds of both kinds of random program. `scripts/hunt` tries thousands.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::generator::{Kind, generate};
use crate::support::*;

pub fn generated_subject(scratch: &Scratch, seed: u64, kinds: &[Kind]) -> Subject {
    let name: String = kinds.iter().map(|kind| format!("-{kind:?}").to_lowercase()).collect();
    let subject = Subject::new(scratch.write(format!("generated-{seed}{name}.c"), generate(seed, kinds)));
    if kinds.contains(&Kind::Configurations) { subject.also_built_with("-DALT") } else { subject }
}

#[test]
fn generated_programs_are_well_defined() {
    let (scratch, compiler) = (Scratch::new(), strictest_cc());
    check_all(&share(1..=4, 0), |&seed| {
        let variants: [(&[Kind], _); 3] =
            [(&[], "-std=c89"), (&Kind::ALL, "-std=c99 -pthread"), (&Kind::ALL, "-std=c99 -pthread -DALT")];
        variants.iter().try_for_each(|(kinds, flags)| {
            let source = [scratch.write(format!("generated-{seed}.c"), generate(seed, kinds))];
            let checked = build_and_run(&format!("{compiler} {flags} -pedantic-errors"), &source)?;
            same_behaviour(&checked, &build_and_run(&format!("cc -O1 {flags}"), &source)?)
                .map_err(|failure| format!("seed {seed}, {flags}: {failure}{}", checked.stderr))
        })
    });
}

#[test]
fn each_kind_of_generated_program_keeps_behaviour() {
    let scratch = Scratch::new();
    let programs = Kind::ALL.into_iter().flat_map(|kind| (1..=4).map(move |seed| (kind, seed)));
    check_all(&share(programs, 0), |&(kind, seed)| {
        let subject = generated_subject(&scratch, seed, &[kind]);
        subject.check("", &["cc -pthread -Werror=unused-result"])?;
        subject.check("--cc 'cc -O2'", &["cc -O2 -pthread -Werror=unused-result"])?;
        subject.check_random_pipeline(seed, "cc -pthread")
    });
}

#[test]
fn generated_programs_keep_behaviour() {
    let scratch = Scratch::new();
    let seeds: Vec<u64> = share(1..=16, 0);
    let promoted = [AtomicUsize::new(0), AtomicUsize::new(0)];
    check_all(&seeds, |&seed| {
        let subject = generated_subject(&scratch, seed, &[]);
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
    check_all(&share(1..=4, 0), |seed| {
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
