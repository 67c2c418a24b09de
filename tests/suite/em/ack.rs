//! Our EM under the Amsterdam Compiler Kit, and its EM under our interpreter. These need `ack` on the `PATH`.

use std::path::PathBuf;

use super::*;

/// Emits a program for `machine`, and links it with ACK's C library.
fn link(scratch: &Scratch, machine: &str, options: &str, source: &Path) -> Checked<PathBuf> {
    let extension = if options.contains("em-compact") { "k" } else { "e" };
    let module = emit(&format!("--cc 'ack -m{machine}' {options}"), source)?;
    let module = scratch.write(format!("program.{extension}"), module);
    succeed(ack(scratch, &format!("-m{machine} -.c -o program")).arg(module))?;
    Ok(scratch.path("program"))
}

/// `ack` leaves what it makes in the current folder.
fn ack(scratch: &Scratch, arguments: &str) -> std::process::Command {
    let mut ack = command(&format!("ack {arguments}"));
    ack.current_dir(scratch.dir());
    ack
}

pub fn under_int(scratch: &Scratch, program: &Path) -> Checked<Outcome> {
    run_with(command("int").arg(program).current_dir(scratch.dir()), b"", TOOL_TIME_LIMIT)
}

/// ACK's `printf` knows no `long long`, and overruns its buffer on a large `double`. For programs that have
/// those, it is replaced by one that prints the bits of its arguments, and our interpreter gives the reference.
fn check_linked(machine: &str, target: &str, options: &str, subjects: &[&Subject]) {
    let exact_printf = repo_path("tests/em/exact-printf.h");
    check_all(subjects, |subject| {
        let scratch = Scratch::new();
        let mut options = options.to_owned();
        let mut interpreted = None;
        if has_need(subject, &["float", "long-long"]) {
            let include = format!("--include {}", shell_words::quote(&exact_printf.to_string_lossy()));
            interpreted =
                Some(interpret(&format!("{include} --target {target} --passes none"), &subject.path)?);
            options = format!("{options} {include}");
        }
        let program = link(&scratch, machine, &options, &subject.path)?;
        let outcome = if machine == "em22" { under_int(&scratch, &program) } else { run_program(&program) }?;
        let expected = interpreted.as_ref().map_or_else(|| subject.original(), Ok)?;
        same_behaviour(expected, &outcome).map_err(|failure| format!("{}: {failure}", subject.path.display()))
    });
    announce(&format!("{} programs ran under ACK's {machine} with {options}", subjects.len()));
}

/// ACK's library loses what an `atexit` handler prints, whoever compiled the program.
fn programs_for_ack(target: &str) -> Vec<&'static Subject> {
    let mut subjects = programs_for(target);
    subjects.retain(|subject| !read_text(&subject.path).contains("atexit("));
    subjects
}

#[test]
fn programs_link_and_run_on_linux386() {
    if require_tool("ack") {
        check_linked("linux386", "em44", "--emit em", &programs_for_ack("em44"));
    }
}

#[test]
fn unoptimized_compact_modules_link_and_run_on_linux386() {
    if require_tool("ack") {
        check_linked("linux386", "em44", "--emit em-compact --passes none", &programs_for_ack("em44"));
    }
}

#[test]
fn em22_programs_run_under_int() {
    if require_tool("ack") && require_tool("int") {
        let mut subjects = programs_for_ack("em22");
        // The floats of `int` have no negative zero, infinity or NaN.
        subjects.retain(|subject| !has_need(subject, &["math.h"]));
        check_linked("em22", "em22", "--emit em", &subjects);
    }
}

#[test]
fn c99_that_ack_refuses_runs_through_em() {
    if require_tool("ack") {
        let (scratch, subject) =
            (Scratch::new(), Subject::new(repo_path("c-corpus/language/variable-arrays.c")));
        assert!(!run(ack(&scratch, "-mlinux386 -o own").arg(&subject.path)).status.success());
        let program = must(link(&scratch, "linux386", "--emit em", &subject.path));
        must(same_behaviour(must(subject.original()), &must(run_program(&program))));
    }
}

/// A module's text, with its data split into lines as ACK's tools split it. They lose the lines of C, which
/// travel in comments.
fn one_value_to_a_line(module: &Path) -> Checked<String> {
    let text = String::from_utf8_lossy(&emit("--emit em --passes none", module)?).into_owned();
    let split = |line: &str| match line.get(..5) {
        Some(pseudo @ (" con " | " rom ")) => line.replace(',', &format!("\n{pseudo}")) + "\n",
        _ => format!("{line}\n"),
    };
    Ok(text
        .lines()
        .filter(|line| !line.starts_with(';') && !line.starts_with(" mes 6,"))
        .map(split)
        .collect())
}

#[test]
fn acks_decoder_and_encoder_agree_with_our_formats() {
    if !require_tool("ack") {
        return;
    }
    let subjects = programs_for("em44");
    check_all(&subjects, |subject| {
        let scratch = Scratch::new();
        let compact = scratch.write("compact.k", emit("--emit em-compact --passes none", &subject.path)?);
        let text = scratch.write("text.e", emit("--emit em --passes none", &subject.path)?);
        succeed(ack(&scratch, "-mlinux386 -c.e").arg(&compact))?;
        succeed(ack(&scratch, "-mlinux386 -c.k").arg(&text))?;
        let ours = one_value_to_a_line(&compact)?;
        for converted in ["compact.e", "text.k"] {
            let theirs = one_value_to_a_line(&scratch.path(converted))?;
            if theirs != ours {
                return Err(format!(
                    "{}, {converted}:\n{}",
                    subject.path.display(),
                    unified_diff(&ours, &theirs)
                ));
            }
        }
        Ok(())
    });
    announce(&format!("ACK decoded and encoded {} modules", subjects.len()));
}

/// The emitter has no part in this, so it cannot hide a misreading that the interpreter shares.
#[test]
fn em_from_acks_front_end_runs_with_and_without_our_passes() {
    if !require_tool("ack") {
        return;
    }
    for (machine, target, suffix) in [("linux386", "em44", "e"), ("em22", "em22", "k")] {
        let mut subjects = programs_for(target);
        subjects.retain(|subject| !has_need(subject, &["c99", "c11", "gnu", "long-long"]));
        for passes in ["none", "peephole,stackpollution"] {
            check_programs(&subjects, |subject| {
                let scratch = Scratch::new();
                succeed(
                    ack(&scratch, &format!("-m{machine} -w -c.{suffix} -o own.{suffix}")).arg(&subject.path),
                )?;
                interpret(&format!("--passes {passes}"), &scratch.path(format!("own.{suffix}")))
            });
        }
        announce(&format!("{} modules from ACK's {machine} front end ran", subjects.len()));
    }
}

#[test]
fn structs_and_narrow_integers_cross_to_acks_own_code_and_back() {
    if !require_tool("ack") {
        return;
    }
    let (caller, callee) =
        (repo_path("tests/em/convention/caller.c"), repo_path("tests/em/convention/callee.c"));
    let native = must(build_and_run("cc", &[&caller, &callee]));
    for machine in ["linux386", "em22"] {
        for (ours, theirs) in [(&caller, &callee), (&callee, &caller)] {
            let scratch = Scratch::new();
            let module =
                scratch.write("ours.e", must(emit(&format!("--cc 'ack -m{machine}' --emit em"), ours)));
            must(succeed(ack(&scratch, &format!("-m{machine} -o program")).arg(module).arg(theirs)));
            let program = scratch.path("program");
            let outcome =
                if machine == "em22" { under_int(&scratch, &program) } else { run_program(&program) };
            must(same_behaviour(&native, &must(outcome)));
        }
    }
}
