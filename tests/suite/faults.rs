//! Programs aimed at what a pass might assume: `tests/faults/*.c`. The comment at the head of each says how to try
//! it, in the lines that `docs/testing.md` describes. `DEREFC_ONLY=WORD,WORD` picks files by name.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use crate::support::*;

#[test]
fn aimed_programs_survive() {
    let mut files = c_files("tests/faults");
    if let Ok(words) = std::env::var("DEREFC_ONLY") {
        files.retain(|file| words.split(',').any(|word| name_of(file).contains(word)));
    }
    check_all(&files, |file| {
        check_file(file).map_err(|failure| format!("FAILED {}: {failure}", name_of(file)))
    });
}

/// Optimizes files as one program, and returns the report. The result must exit with 0 under each of `defines`.
fn whole_program_report(files: &[(&str, &str)], defines: &[&str]) -> String {
    let scratch = Scratch::new();
    files.iter().for_each(|(name, text)| _ = scratch.write(name, text));
    let names: Vec<&str> = files.iter().map(|file| file.0).collect();
    let mut opt = derefc("opt --profile simple --whole-program --out-dir out --report r.json");
    must(run_derefc(opt.args(&names).current_dir(scratch.dir())));
    for define in defines {
        must(succeed(Command::new("cc").arg(define).args(&names).current_dir(scratch.path("out"))));
        must(succeed(&mut Command::new(scratch.path("out/a.out"))));
    }
    read_text(scratch.path("r.json"))
}

#[test]
fn another_file_may_define_a_function_in_another_configuration() {
    let main = "void add(int *p, int n);\n\
        int main(void) { int t = 0; for (int i = 0; i < 100; i++) add(&t, i); return t != 4950 * TIMES; }\n";
    let once = "#if TIMES == 1\nvoid add(int *p, int n) { *p += n; }\n#endif\n";
    let twice = "#if TIMES == 2\nvoid add(int *p, int n) { *p += 2 * n; }\n#endif\n";
    let [main, once, twice] =
        [main, once, twice].map(|text| format!("#ifndef TIMES\n#define TIMES 1\n#endif\n{text}"));
    whole_program_report(
        &[("main.c", &main), ("once.c", &once), ("twice.c", &twice)],
        &["-DTIMES=1", "-DTIMES=2"],
    );
}

#[test]
fn a_header_that_only_another_configuration_includes_may_use_the_files_functions() {
    let scratch = Scratch::new();
    scratch.write(
        "extra.h",
        "static int extra(void) { int n = 2; bump(&n); return n; }\n#define EXTRA extra()\n",
    );
    scratch.write(
        "main.c",
        "static void bump(int *p) { ++*p; }\n#ifdef ALT\n#include \"extra.h\"\n#else\n#define EXTRA 3\n#endif\n\
        int main(void) { int t = 0; for (int i = 0; i < 100; i++) bump(&t); return t + EXTRA != 103; }\n",
    );
    must(run_derefc(derefc("opt --profile simple main.c -o out.c").current_dir(scratch.dir())));
    assert!(!read_text(scratch.path("out.c")).contains("bump(&t)"));
    must(succeed(Command::new("cc").args(["-DALT", "out.c"]).current_dir(scratch.dir())));
    must(succeed(&mut Command::new(scratch.path("a.out"))));
}

#[test]
fn a_name_is_not_taken_to_a_file_that_uses_it_for_something_else() {
    let main = "extern int (*hook)(int); int get(int);\ntypedef int pick;\nstatic int total = 7;\n\
        int main(void) { pick s = total++; for (int i = 0; i < 100; i++) { s += hook(i); s += get(i); } return s != 9907; }\n";
    let other = "int total;\nint pick(int v) { return v; }\nint (*hook)(int) = pick;\nint get(int k) { return total + k; }\n";
    let report = whole_program_report(&[("main.c", main), ("other.c", other)], &["-DPLAIN"]);
    assert!(!report.contains("misread"), "{report}");
}

fn name_of(file: &Path) -> &str {
    file.file_name().unwrap().to_str().unwrap()
}

#[derive(Default)]
struct Head<'a> {
    options: &'a str,
    builds: Vec<Build<'a>>,
    has: Vec<&'a str>,
    once: Vec<&'a str>,
    lacks: Vec<&'a str>,
    limit: Option<Duration>,
}

struct Build<'a> {
    kind: BuildKind,
    compiler: &'a str,
    prints: Vec<&'a str>,
}

#[derive(Clone, Copy, PartialEq)]
enum BuildKind {
    /// Link and run the result of `derefc opt`.
    Run,
    /// Only compile it.
    Compile,
    /// Link the original through `derefc cc`, and run that.
    Wrap,
}

fn parse_head(comment: &str) -> Checked<Head<'_>> {
    let mut head = Head::default();
    // The builds from this one on have the `Prints:` lines that follow them.
    let (mut first_of_group, mut previous) = (0, "");
    for line in comment.lines() {
        let Some((key, value)) = line.trim().split_once(':') else { continue };
        if !key.starts_with(char::is_uppercase) || !key.chars().all(char::is_alphabetic) {
            continue;
        }
        let value = value.trim();
        if previous == "Prints" && key != "Prints" {
            first_of_group = head.builds.len();
        }
        let build = |kind| Build { kind, compiler: value, prints: Vec::new() };
        match key {
            "Options" => head.options = value,
            "Build" => head.builds.push(build(BuildKind::Run)),
            "Compile" => head.builds.push(build(BuildKind::Compile)),
            "Wrap" => head.builds.push(build(BuildKind::Wrap)),
            "Prints" => {
                let group = &mut head.builds[first_of_group..];
                if group.iter().all(|build| build.kind == BuildKind::Compile) {
                    return Err("`Prints:` follows no `Build:` or `Wrap:`".to_owned());
                }
                group.iter_mut().for_each(|build| build.prints.push(value));
            }
            "Has" => head.has.push(value),
            "Once" => head.once.push(value),
            "Lacks" => head.lacks.push(value),
            "Seconds" => {
                let seconds = value.parse().map_err(|_| format!("`{value}` is not a number of seconds"))?;
                head.limit = Some(Duration::from_secs(seconds));
            }
            _ => return Err(format!("the head comment has the unknown line `{key}:`")),
        }
        previous = key;
    }
    if head.builds.is_empty() {
        return Err("the head comment has no `Build:`, `Compile:` or `Wrap:`".to_owned());
    }
    Ok(head)
}

fn check_file(file: &Path) -> Checked {
    let input = read_text(file);
    let comment = input.strip_prefix("/*").and_then(|rest| rest.split_once("*/"));
    let (comment, _) = comment.ok_or("there is no head comment")?;
    let head = parse_head(comment)?;
    if compiler_in(head.options).is_some_and(|compiler| !can_build(&compiler)) {
        return Ok(());
    }

    let scratch = Scratch::new();
    let output = scratch.path(name_of(file));
    run_derefc(derefc(&format!("opt {}", head.options)).arg(file).arg("-o").arg(&output))?;
    let text = read_text(&output);

    let mut failures = check_text(&head, &text.replacen(comment, "", 1));
    for build in head.builds.iter().filter(|build| can_build(build.compiler)) {
        let checked = check_build(&head, build, file, &output);
        failures.extend(checked.err().map(|failure| format!("with `{}`: {failure}", build.compiler)));
    }
    if failures.is_empty() {
        return Ok(());
    }
    let change = unified_diff(&input, &text);
    Err(format!("{}\nthe change by `derefc opt {}`:\n{change}", failures.join("\n"), head.options))
}

fn run_derefc(command: &mut Command) -> Checked<Outcome> {
    let outcome = succeed(command.env("LC_ALL", "C"))?;
    if outcome.stderr.contains("internal error") { Err(outcome.stderr) } else { Ok(outcome) }
}

fn check_text(head: &Head, text: &str) -> Vec<String> {
    let count = |piece: &str| text.matches(piece).count();
    let absent = head.has.iter().filter(|piece| count(piece) == 0);
    let not_once = head.once.iter().filter(|piece| count(piece) != 1);
    let present = head.lacks.iter().filter(|piece| count(piece) > 0);
    let wrong = absent.chain(not_once).chain(present);
    wrong.map(|piece| format!("the result has `{piece}` {} times", count(piece))).collect()
}

fn tool_of(compiler: &str) -> &str {
    compiler.split_whitespace().next().unwrap_or("cc")
}

fn can_build(compiler: &str) -> bool {
    let needs_libraries = |word: &&str| word.starts_with("-fsanitize=") || *word == "-m32";
    let flags: Vec<&str> = compiler.split_whitespace().filter(needs_libraries).collect();
    let tool = tool_of(compiler);
    require_tool(tool)
        && (tool != "cl65" || require_tool("sim65"))
        && (flags.is_empty() || require_compiler(&format!("{tool} {}", flags.join(" "))))
}

fn check_build(head: &Head, build: &Build, input: &Path, output: &Path) -> Checked {
    let (old, new) = (Scratch::new(), Scratch::new());
    let before =
        succeed(&mut compile(command(build.compiler), build, input, input, &old)).map_err(in_original)?;
    let after = if build.kind == BuildKind::Wrap {
        let mut wrapper = derefc(&format!("cc {}", build.compiler));
        wrapper.env("DEREFC_FLAGS", head.options);
        run_derefc(&mut compile(wrapper, build, input, input, &new))?
    } else {
        succeed(&mut compile(command(build.compiler), build, output, input, &new))?
    };
    let warned = no_new_warning(&before.stderr, &after.stderr);
    if build.kind != BuildKind::Compile {
        compare_runs(head, build, &old, &new)?;
    }
    warned
}

fn in_original(failure: String) -> String {
    format!("the original is at fault: {failure}")
}

fn compare_runs(head: &Head, build: &Build, old: &Scratch, new: &Scratch) -> Checked {
    let original = run_built(head, build, old).map_err(in_original)?;
    if !build.prints.is_empty() && !original.text().lines().map(str::trim).eq(build.prints.iter().copied()) {
        return Err(in_original(format!("it prints\n{}{}", original.text(), original.stderr)));
    }
    if original.status.code().is_none() || original.stderr.contains("Sanitizer") {
        return Err(in_original(format!("it ended with {}\n{}", original.status, original.stderr)));
    }
    same_behaviour(&original, &run_built(head, build, new)?)
}

/// Completes a compiler's command so that it builds `source` into `folder`, with the headers beside `input`.
fn compile(mut compiler: Command, build: &Build, source: &Path, input: &Path, folder: &Scratch) -> Command {
    // cl65 writes its object beside the source.
    let copy = folder.write(name_of(source), std::fs::read(source).unwrap());
    let is_cc65 = tool_of(build.compiler) == "cl65";
    compiler.current_dir(folder.dir()).env("LC_ALL", "C").arg("-I").arg(input.parent().unwrap());
    if !is_cc65 {
        compiler.args(["-Wall", "-Wextra"]);
    }
    if build.compiler.contains("-fsanitize=") {
        compiler.arg("-fno-sanitize-recover=all");
    }
    if build.kind == BuildKind::Compile {
        compiler.arg("-c");
    }
    compiler.args(["-o", "built", name_of(&copy)]);
    if !is_cc65 && build.kind != BuildKind::Compile {
        compiler.arg("-lm");
    }
    compiler
}

fn run_built(head: &Head, build: &Build, folder: &Scratch) -> Checked<Outcome> {
    let mut program = if tool_of(build.compiler) == "cl65" {
        command("sim65 built")
    } else {
        Command::new(folder.path("built"))
    };
    program.current_dir(folder.dir()).env("ASAN_OPTIONS", "detect_leaks=0");
    run_with(&mut program, b"", head.limit.unwrap_or(PROGRAM_TIME_LIMIT))
}
