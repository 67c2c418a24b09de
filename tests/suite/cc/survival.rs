//! Whatever becomes of the optimizer's process, the build has the plain object.
//!
//! Only that process preprocesses with `-dD`, so a compiler that sees the option has it for its parent.

use std::os::unix::process::{CommandExt, ExitStatusExt};

use crate::support::*;

/// Its compiler `shim` first runs a script if its arguments match a pattern.
fn project(pattern: &str, script: &str) -> Project {
    let project = Project::new(&[("swap.c", SWAP_PROGRAM)]);
    project.install("shim", &format!("case \"$*\" in {pattern}) {script};; esac; exec cc \"$@\""));
    project.succeed("cc -c swap.c -o plain.o");
    project
}

#[track_caller]
fn assert_keeps_plain_object(project: &Project, script: &str, reason: &str) {
    let outcome = project.run(&format!("unset DEREFC_STRICT_INTERNAL; ulimit -c 0; {script}"));
    assert_eq!(outcome.status.code(), Some(0), "{}", outcome.stderr);
    assert!(outcome.stderr.starts_with("warning: derefc left `swap.c` unoptimized: "), "{}", outcome.stderr);
    assert!(outcome.stderr.contains(reason), "{}", outcome.stderr);
    assert_eq!(outcome.stderr.lines().count(), 1, "{}", outcome.stderr);
    project.succeed("cmp swap.o plain.o");
    assert_no_litter(project);
}

#[track_caller]
fn assert_no_litter(project: &Project) {
    assert_eq!(project.litter(), [] as [&std::path::Path; 0]);
}

/// Waits for the processes whose ids a shim wrote to `pids` to end.
#[track_caller]
fn assert_ended(project: &Project) {
    project.succeed(
        "for pid in $(cat pids); do n=0
             while ps -o stat= -p $pid | grep -q '^ *[^Z ]'; do n=$((n + 1)); test $n -lt 300; sleep 0.1; done
         done",
    );
}

#[test]
fn a_signal_to_the_optimizer_costs_one_warning() {
    for signal in ["KILL", "ABRT", "TERM"] {
        let project = project("*-dD*", &format!("kill -{signal} $PPID; exec sleep 1"));
        let reason = format!("SIG{signal}");
        assert_keeps_plain_object(&project, "derefc cc --report r.json shim -c swap.c", &reason);
        assert!(project.read("r.json").contains(&reason));
    }
}

#[test]
fn running_out_of_memory_costs_one_warning() {
    let project = project("*-dD*", "exec yes");
    assert_keeps_plain_object(&project, "ulimit -v 800000; derefc cc -j1 shim -c swap.c", "memory");
}

#[test]
fn an_optimizer_that_hangs_is_stopped() {
    for hang in ["exec sleep 600", "kill -STOP $PPID"] {
        let project = project("*-dD*", &format!("echo $PPID $$ >pids; {hang}"));
        assert_keeps_plain_object(&project, "derefc cc --timeout 3 shim -c swap.c", "`--timeout 3`");
        assert_ended(&project);
    }
}

#[test]
fn a_compiler_that_dies_on_the_rewritten_code_leaves_no_half_of_an_object() {
    let project = project("*.i*", "echo half >swap.o; kill -KILL $$");
    assert_keeps_plain_object(&project, "derefc cc shim -c swap.c", "SIGKILL");
}

#[test]
fn under_strict_the_death_of_the_optimizer_is_an_error() {
    let project = project("*-dD*", "kill -KILL $PPID; exit");
    let outcome = project.run("unset DEREFC_STRICT_INTERNAL; derefc cc --strict shim -c swap.c");
    assert_eq!(outcome.status.code(), Some(1), "{}", outcome.stderr);
    assert!(!project.path("swap.o").exists());
}

#[test]
fn a_failed_compile_does_not_wait_for_the_optimizer() {
    let script =
        "echo $PPID $$ >p; mv p pids; exec sleep 600;; *) until test -f pids; do sleep 0.1; done; exit 42";
    let project = project("*-dD*", script);
    let outcome = project.run("derefc cc shim -c swap.c");
    assert_eq!((outcome.status.code(), outcome.stderr.as_str()), (Some(42), ""));
    assert_ended(&project);
    assert_no_litter(&project);
}

#[test]
fn what_ends_the_wrapper_ends_the_optimizer() {
    // The first is what Ctrl-C does: it signals the whole group.
    for (kill, number) in [("-s INT -- -", 2), ("-s TERM ", 15), ("-s KILL ", 9)] {
        let script = format!(
            "echo $PPID $$ >pids; until cmp -s swap.o plain.o; do sleep 0.1; done; kill {kill}$(cat wrapper); exec sleep 600"
        );
        let project = project("*-dD*", &script);
        let mut shell = project.shell("echo $$ >wrapper; exec env --default-signal derefc cc shim -c swap.c");
        let outcome = run(shell.process_group(0));
        assert_eq!((outcome.status.signal(), outcome.stderr.as_str()), (Some(number), ""));
        assert_ended(&project);
        assert_no_litter(&project);
    }
}

#[test]
fn the_optimizer_gets_a_profile_that_comes_through_a_pipe() {
    let project = Project::new(&[("swap.c", SWAP_PROGRAM)]);
    project.succeed(
        "echo 'extends = \"simple\"' | derefc cc --profile /dev/stdin --report r.json cc -O2 -c swap.c",
    );
    assert!(Report::read(&project.path("r.json")).has_step("inline", "twice"));
}
