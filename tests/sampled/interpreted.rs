//! Programs behave in the EM interpreter as they do natively.

use super::generated::generated_subject;
use crate::generator::{Kind, kinds_for};
use crate::support::*;

fn check_target(target: &str, turn: usize) {
    for passes in ["--passes none", ""] {
        check_programs(&share(programs_for(target), turn), |subject| {
            interpret(&format!("--target {target} {passes}"), &subject.path)
        });
    }
}

#[test]
fn programs_run_on_em22() {
    check_target("em22", 0);
}

#[test]
fn programs_run_on_em24() {
    check_target("em24", 1);
}

#[test]
fn programs_run_on_em44() {
    check_target("em44", 2);
}

#[test]
fn programs_run_when_made_small() {
    check_programs(&share(programs_for("em44"), 3), |subject| interpret("--goal size", &subject.path));
}

#[test]
fn generated_programs_run() {
    let scratch = Scratch::new();
    let subject = |seed| generated_subject(&scratch, seed, &kinds_for(seed, &[Kind::Threads]));
    let subjects: Vec<Subject> = share(1..=12, 0).into_iter().map(subject).collect();
    check_programs(&subjects.iter().collect::<Vec<_>>(), |subject| interpret("", &subject.path));
}
