//! The options that all commands which read C share.

use crate::support::*;

/// Each with what it needs after the options.
const COMMANDS: [&str; 6] = ["opt", "diff", "explain", "analyze --show calls", "verify", "run"];

/// It compiles only if each option for the compiler has arrived.
const DEMANDING: &str = "#include <found.h>
#if DEFINED != 2 || defined UNDEFINED || !FORCED || __STDC_VERSION__ != 199901L
#error an option is lost
#endif
static int twice(int n) { return n + n; }
int main(int argc, char **argv) { while (argc < 8) { argc = twice(argc); } return argc - 8; }
";

const FOR_THE_COMPILER: &str =
    "-I include -DDEFINED=2 -D UNDEFINED -U UNDEFINED --std c99 --include forced.h";

const FOR_DEREFC: &str = "--profile simple --goal speed --passes inline,dce,inline --no-passes dce --promote value \
    --whole-program --export main --assume non-reentrant --assume fixed-config --limit 9 --strict \
    --report r.json -j 2 --color never -q";

#[test]
fn every_command_takes_every_option() {
    let files = [("a.c", DEMANDING), ("include/found.h", ""), ("forced.h", "#define FORCED 1\n")];
    let flags = FOR_THE_COMPILER.replace("--std ", "-std=").replace("--include", "-include");
    let database = format!(r#"[{{"directory": ".", "file": "a.c", "command": "cc {flags} -c a.c"}}]"#);
    let mut scripts = vec![format!("derefc cc {FOR_DEREFC} cc {flags} a.c")];
    for command in COMMANDS {
        scripts.push(format!("derefc {command} {FOR_DEREFC} {FOR_THE_COMPILER} a.c"));
        scripts.push(format!("derefc {command} {FOR_DEREFC} --cc 'cc {flags}' - <a.c"));
        scripts.push(format!("derefc {command} {FOR_DEREFC} -p . --reprint"));
    }
    check_all(&scripts, |script| {
        let project = Project::new(&files);
        project.write("compile_commands.json", &database);
        let stderr = project.try_script(script)?.stderr;
        let report = Report::read(&project.path("r.json"));
        let is_inlined = report.has_step("inline", "twice") || script.contains("analyze");
        if is_inlined && stderr.is_empty() {
            Ok(())
        } else {
            Err(format!("{script}: {:?}\n{stderr}", report.steps))
        }
    });
}

fn ids(project: &Project, arguments: &str) -> Vec<String> {
    project.succeed(&format!("derefc diff --report r.json {arguments}"));
    Report::read(&project.path("r.json")).steps.into_iter().map(|step| step.id).collect()
}

#[test]
fn limit_and_skip_choose_steps_across_files() {
    let project = Project::new(&[("a.c", SWAP_PROGRAM), ("b.c", SWAP_PROGRAM)]);
    let all = ids(&project, "a.c b.c");
    for limit in [0, 1, all.len() - 1] {
        assert_eq!(ids(&project, &format!("a.c b.c --limit {limit}")), all[..limit]);
    }
    let vetoed = all.iter().find(|id| id.starts_with("inline:twice@2:")).unwrap();
    let rest = ids(&project, &format!("a.c b.c --skip {vetoed}"));
    assert!(!rest.contains(vetoed) && rest.contains(&vetoed.replace("@2", "@1")), "{rest:?}");
    assert!(project.run("derefc diff a.c --skip dce:absent:1").stderr.contains("names no step"));
}

#[test]
fn passes_come_from_the_compiler_the_profile_or_the_list() {
    let project = Project::new(&[
        ("a.c", SWAP_PROGRAM),
        ("own.toml", "speed = [{ passes = [\"inline\"] }]\nsize = [{ passes = [] }]\n"),
        ("timid.toml", "extends = \"simple\"\n[costs]\ninline_size = 0\ninline_once_size = 0\n"),
    ]);
    for (options, inlines) in [
        ("", true),
        ("--cc 'cc -O2'", false),
        ("--cc 'cc -O2' --profile simple", true),
        ("--no-passes inline", false),
        ("--passes none", false),
        ("--profile own.toml", true),
        ("--profile own.toml --goal size", false),
        ("--profile timid.toml", false),
    ] {
        let steps = ids(&project, &format!("a.c {options}"));
        assert_eq!(steps.iter().any(|id| id.starts_with("inline:")), inlines, "{options}: {steps:?}");
    }
    assert_eq!(
        project.succeed("CC='cc -O2' derefc opt a.c"),
        project.succeed("derefc opt --cc 'cc -O2' a.c")
    );
}

#[test]
fn the_summary_and_colour_can_be_switched() {
    let project = Project::new(&[("a.c", SWAP_PROGRAM)]);
    let summary = project.run("derefc opt a.c").stderr;
    assert!(summary.starts_with("derefc: ") && summary.lines().count() == 1, "{summary}");
    assert_eq!(project.run("derefc opt -q a.c").stderr, "");
    assert!(!project.run("derefc opt absent.c").stderr.contains('\x1b'));
    assert!(project.run("NO_COLOR=1 derefc opt --color always absent.c").stderr.contains('\x1b'));
    if require_tool("script") {
        let shown = |setting: &str| {
            project.succeed(&format!("TERM=xterm {setting} script -qec 'derefc diff a.c' /dev/null"))
        };
        assert!(shown("").contains('\x1b') && !shown("NO_COLOR=1").contains('\x1b'));
    }
}

#[test]
fn output_is_the_same_for_any_number_of_threads() {
    let programs = c_files("c-corpus/by-reference");
    let results = [1, 7].map(|threads| {
        let mut diff = derefc(&format!("diff -j {threads} --report -"));
        must(succeed(diff.args(&programs[..4]))).text()
    });
    assert!(results[0].contains("\n+") && results[0].contains("\"steps\""));
    assert_eq!(results[0], results[1]);
}

#[test]
fn options_that_change_the_meaning_of_c_keep_derefc_out() {
    let project = Project::new(&[("a.c", SWAP_PROGRAM)]);
    let outcome = project.run("derefc opt --cc 'cc -frounding-math' a.c");
    assert_eq!(outcome.text(), SWAP_PROGRAM);
    assert!(outcome.stderr.contains("left as it is: `-frounding-math`"), "{}", outcome.stderr);
}

#[test]
fn timings_list_the_passes_and_the_phases() {
    let options = "--timings -q --profile simple --passes inline,dce";
    let commands = ["opt", "diff", "explain", "verify", "run"];
    let mut scripts: Vec<String> =
        commands.iter().map(|command| format!("derefc {command} {options} a.c")).collect();
    scripts.push(format!("derefc opt --merge {options} a.c"));
    scripts.push(format!("derefc cc {options} cc -c a.c"));
    check_all(&scripts, |script| {
        let table = Project::new(&[("a.c", SWAP_PROGRAM)]).try_script(script)?.stderr;
        let names: Vec<&str> = table.lines().filter_map(|row| row.split("  ").next()).collect();
        let mut wanted = vec!["pass", "preprocessing", "front end", "facts", "inline", "dce", "total"];
        wanted.extend(if script.contains("run") { ["verifier"; 2] } else { ["printing", "read-back"] });
        let inline = table.lines().find_map(|row| row.strip_prefix("inline")).unwrap_or_default();
        let has_counts =
            matches!(inline.split_whitespace().collect::<Vec<_>>()[..], ["1", steps, "3", _] if steps != "0");
        if has_counts && wanted.iter().all(|name| names.contains(name)) {
            Ok(())
        } else {
            Err(format!("{script}:\n{table}"))
        }
    });
}
