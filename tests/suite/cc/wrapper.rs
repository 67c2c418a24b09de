//! How the wrapper itself is called, how it fails, and what it leaves behind.

use std::os::unix::process::ExitStatusExt;

use crate::support::*;

fn swap_project() -> Project {
    Project::new(&[("src/swap.c", SWAP_PROGRAM)])
}

#[test]
fn a_link_names_the_compiler_and_options_come_from_the_environment() {
    let project = swap_project();
    project.link("derefc-cc");
    let printed =
        project.succeed("DEREFC_FLAGS=\"--report 'my report.json'\" derefc-cc src/swap.c && ./a.out");
    assert_eq!(printed, "2 1 at src/swap.c:23\n");
    assert!(!Report::read(&project.path("my report.json")).steps.is_empty());

    // The command line has the last word.
    project.succeed("DEREFC_FLAGS='--passes inline' derefc cc --passes none cc -c src/swap.c -o none.o");
    project.succeed("cc -c src/swap.c && cmp swap.o none.o");
}

#[test]
fn the_profile_follows_the_commands_own_level() {
    let project = swap_project();
    let inlines = |level: &str| {
        project.succeed(&format!("derefc cc --report r.json cc {level} -c src/swap.c"));
        Report::read(&project.path("r.json")).has_step("inline", "twice")
    };
    assert_eq!(["", "-O2", "-O2 -O0", "-Os"].map(inlines), [true, false, true, false]);
}

#[test]
fn one_report_collects_the_files_of_a_build() {
    let project = Project::new(&[("a.c", SWAP_PROGRAM), ("b.c", SWAP_PROGRAM)]);
    project.succeed("for f in a b a; do derefc cc --report r.json cc -c $f.c & done; wait");
    let report = Report::read(&project.path("r.json"));
    let mains = report.functions.iter().filter(|function| function.name == "main");
    let mut files: Vec<&str> = mains.map(|function| function.file.as_str()).collect();
    files.sort();
    assert_eq!(files, ["a.c", "b.c"]);
}

#[test]
fn objects_are_the_same_from_run_to_run_and_name_no_temporary_file() {
    for compiler in ["gcc -g", "gcc -g -flto -frandom-seed=1", "clang -g -flto", "tcc -g", "ack -mlinux386"] {
        if require_tool(compiler.split(' ').next().unwrap()) {
            let script = format!(
                "for n in 1 2; do derefc cc {compiler} -c src/swap.c -o x.o; mv x.o $n.o; done; cmp 1.o 2.o
                 ! grep -e $TMPDIR -e '<stdin>' 1.o"
            );
            swap_project().succeed(&script);
        }
    }
}

#[test]
fn a_failure_of_derefc_costs_one_warning_unless_it_is_strict() {
    for refused in ["*-dD*", "*.i*"] {
        let project = swap_project();
        project.install("picky", &format!("case \"$*\" in {refused}) exit 9;; esac; exec cc \"$@\""));
        let lenient = project.run("unset DEREFC_STRICT_INTERNAL; derefc cc picky src/swap.c && ./a.out");
        assert_eq!(lenient.text(), "2 1 at src/swap.c:23\n");
        assert!(
            lenient.stderr.starts_with("warning: derefc left `src/swap.c` unoptimized"),
            "{}",
            lenient.stderr
        );
        assert_eq!(lenient.stderr.lines().count(), 1);

        let strict = project.run("unset DEREFC_STRICT_INTERNAL; derefc cc --strict picky src/swap.c");
        assert_eq!(strict.status.code(), Some(1));
        assert!(!project.path("a.out").exists());
        assert_eq!(project.litter(), [] as [&std::path::Path; 0]);
    }
}

#[test]
fn the_compilers_status_is_handed_on() {
    let project = swap_project();
    project.install("failing", "exit 42");
    assert_eq!(project.run("derefc cc failing -c src/swap.c").status.code(), Some(42));
    assert_eq!(project.run("derefc cc failing --version").status.code(), Some(42));
    let missing = project.run("derefc cc no-such-compiler -c src/swap.c");
    assert_eq!(missing.status.code(), Some(1));
    assert!(missing.stderr.contains("cannot run `no-such-compiler`"), "{}", missing.stderr);
}

#[test]
fn an_interrupt_leaves_no_temporary_file() {
    for (name, number) in [("INT", 2), ("TERM", 15)] {
        let project = swap_project();
        // It signals the derefc that started it, while the rewritten file is on disk.
        let script =
            format!("case \"$*\" in *.i*) ls $TMPDIR >seen; kill -{name} $PPID; exec sleep 60;; esac");
        project.install("interrupted", &format!("{script}; exec cc \"$@\""));
        // A job in the background, as these tests may be, would ignore the signal.
        let outcome = project.run("exec env --default-signal derefc cc interrupted -c src/swap.c");
        assert_eq!(outcome.status.signal(), Some(number), "{}", outcome.stderr);
        assert!(project.read("seen").contains("derefc-"));
        assert_eq!(project.litter(), [] as [&std::path::Path; 0]);
    }
}

#[test]
fn diagnostics_keep_their_colour_on_a_terminal() {
    if require_tool("script") && require_tool("gcc") {
        let project = Project::new(&[("swap.c", &SWAP_PROGRAM.replace("i;", "i, unused;"))]);
        let shown =
            |cc: &str| project.succeed(&format!("TERM=xterm script -qec '{cc} -Wall -c swap.c' /dev/null"));
        let bare = shown("gcc");
        assert!(bare.contains("\x1b[") && bare.contains("unused"), "{bare}");
        assert_eq!(shown("derefc cc gcc"), bare);
    }
}

#[test]
fn gdb_stops_on_an_original_line_of_a_rewritten_function() {
    if !require_tool("gdb") {
        return;
    }
    let project = swap_project();
    project.succeed("derefc cc --report r.json cc -g src/swap.c");
    let report = Report::read(&project.path("r.json"));
    assert!(report.functions.iter().any(|function| function.name == "main" && function.status == "changed"));
    let session = project.succeed("gdb -nx -batch -ex 'break swap.c:6' -ex 'break swap.c:23' -ex run -ex 'delete 1' -ex continue ./a.out");
    assert!(session.contains("at src/swap.c:6\n6\t    *x = *y;"), "{session}");
    assert!(session.contains("at src/swap.c:23\n23\t    printf("), "{session}");
}

#[test]
fn characters_have_the_codes_of_the_cc65_machine() {
    if require_tool("cl65") {
        let project =
            Project::new(&[("c.c", "int f(void) { int c = 'a'; return c == 97 ? 1111 : 2222; }\n")]);
        let folded = |machine: &str| {
            project
                .succeed(&format!("derefc opt --cc 'cl65 -t {machine}' --assume fixed-config --emit ir c.c"))
        };
        let (ascii, petscii) = (folded("sim6502"), folded("c64"));
        assert!(ascii.contains("1111") && !ascii.contains("2222"), "{ascii}");
        assert!(petscii.contains("2222") && !petscii.contains("1111"), "{petscii}");
    }
}
