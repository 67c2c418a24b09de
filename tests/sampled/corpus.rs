//! The differential test: every program in `c-corpus/` must behave the same before and after optimization.

use std::path::Path;

use crate::support::*;

fn by_reference_programs(turn: usize) -> Vec<&'static Subject> {
    share(CORPUS.iter().filter(|subject| subject.is_by_reference()), turn)
}

fn check_promotion(form: &str, turn: usize) {
    check_all(&share(CORPUS.iter(), turn), |subject| {
        let report = subject.check_at_both_levels(&format!("--passes promote --promote {form}"))?;
        if subject.is_by_reference() && report.steps_of("promote").next().is_none() {
            return Err(format!(
                "{}: nothing took the {form} form: {:#?}",
                subject.path.display(),
                report.missed
            ));
        }
        Ok(())
    });
}

#[test]
fn promotion_to_globals_keeps_behaviour() {
    check_promotion("global", 0);
}

#[test]
fn promotion_to_values_keeps_behaviour() {
    check_promotion("value", 1);
}

#[test]
fn reprinting_keeps_behaviour() {
    check_all(&share(CORPUS.iter(), 2), |subject| {
        let report = subject.check_at_both_levels("--passes none --reprint")?;
        // An opaque function is copied, which would pass without testing anything. Only extensions may cause that.
        let opaque: Vec<_> = report.functions.iter().filter(|function| function.status == "opaque").collect();
        if !opaque.is_empty() && !needs(&subject.path).contains(&"gnu".to_owned()) {
            return Err(format!("{}: standard C was not lowered: {opaque:#?}", subject.path.display()));
        }
        Ok(())
    });
}

#[test]
fn the_default_pipeline_keeps_behaviour_without_optimization() {
    check_all(&share(CORPUS.iter(), 3), |subject| {
        subject.check("--cc 'cc -O0'", &[&subject.unoptimizing_cc()]).map(drop)
    });
}

#[test]
fn the_default_pipeline_keeps_behaviour_with_optimization() {
    check_all(&share(CORPUS.iter(), 0), |subject| subject.check("--cc 'cc -O2'", &["cc -O2"]).map(drop));
}

/// `DEREFC_SEED=N` tries other orders and limits.
#[test]
fn random_pass_orders_and_limits_keep_behaviour() {
    let seed: u64 =
        std::env::var("DEREFC_SEED").map_or(0, |seed| seed.parse().expect("DEREFC_SEED is a number"));
    let compiler = strictest_cc();
    check_all(&share(CORPUS.iter(), 1), |subject| {
        // Seeded by name, so that a new program leaves the choices for the others as they were.
        let name = subject.path.file_name().unwrap().as_encoded_bytes();
        let seed = name.iter().fold(seed, |seed, &byte| seed.wrapping_mul(31).wrapping_add(byte.into()));
        subject.check_random_pipeline(seed, compiler)
    });
}

#[test]
fn by_reference_programs_keep_behaviour_under_tcc() {
    if require_tool("tcc") {
        check_all(&by_reference_programs(0), |subject| subject.check("--cc tcc", &["tcc"]).map(drop));
    }
}

/// The reference is the host's run, so this also shows that the programs do not depend on the width of `int`.
#[test]
fn by_reference_programs_keep_behaviour_on_a_6502() {
    const CL65: &str = "cl65 -t sim6502 -Oirs";
    fn simulate(source: &Path) -> Checked<Outcome> {
        let image = source.with_extension("sim");
        succeed(command(CL65).arg(source).arg("-o").arg(&image))?;
        run_with(command("sim65").arg(&image), b"", PROGRAM_TIME_LIMIT)
    }

    if require_tool("cl65") && require_tool("sim65") {
        check_all(&by_reference_programs(1), |subject| {
            let result = try_optimize(&subject.path, &format!("--cc '{CL65}'"))?;
            same_behaviour(subject.original()?, &simulate(&result.output)?)
                .map_err(|failure| format!("{}: {failure}\n{}", subject.path.display(), result.text))
        });
    }
}

#[test]
fn by_reference_programs_run_through_the_wrapper_of_small_compilers() {
    let ways = [("tcc", "./p"), ("cl65 -t sim6502 -Oirs", "sim65 p"), ("ack -mlinux386", "./p")];
    let ways: Vec<_> = ways.iter().filter(|(cc, _)| require_tool(cc.split(' ').next().unwrap())).collect();
    check_all(&share(c_files("c-corpus/by-reference"), 2), |program| {
        let project = Project::new(&[("p.c", &read_text(program))]);
        let expected = project.try_script("cc p.c -o p && ./p")?;
        for (compiler, start) in &ways {
            let script = format!("derefc cc --report r.json {compiler} -o p p.c && {start}");
            let checked = project.try_script(&script).and_then(|outcome| same_behaviour(&expected, &outcome));
            checked.map_err(|failure| format!("{} with {compiler}: {failure}", program.display()))?;
            if Report::read(&project.path("r.json")).steps.is_empty() {
                return Err(format!("{} is not rewritten for {compiler}", program.display()));
            }
        }
        Ok(())
    });
}
