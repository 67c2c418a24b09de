//! `diff --steps` and `diff --format patches`.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{PASSES, SAMPLE, assert_holds, derefc_on, output_for, quick_compiler};
use crate::support::*;

/// Copies of some files in a new git repository, with the patches that derefc made for them.
pub struct Series {
    scratch: Scratch,
    names: Vec<OsString>,
    pub patches: Vec<PathBuf>,
}

impl Series {
    pub fn of(sources: &[PathBuf], options: &str) -> Checked<Series> {
        let scratch = Scratch::new();
        let names: Vec<OsString> =
            sources.iter().map(|source| source.file_name().unwrap().to_owned()).collect();
        for (source, name) in sources.iter().zip(&names) {
            scratch.write(Path::new("tree").join(name), fs::read(source).unwrap());
        }
        for arguments in
            ["opt --out-dir ../result --report ../report.json", "diff --format patches --out-dir ../patches"]
        {
            succeed(
                derefc(&format!("{arguments} {options}")).args(&names).current_dir(scratch.path("tree")),
            )?;
        }
        let mut patches: Vec<PathBuf> =
            fs::read_dir(scratch.path("patches")).unwrap().map(|entry| entry.unwrap().path()).collect();
        patches.sort();
        let steps = Report::read(&scratch.path("report.json")).steps;
        let lacks_patch = |(number, step): &(usize, &ReportedStep)| {
            patches
                .get(*number)
                .is_none_or(|patch| !read_text(patch).contains(&format!("\nStep {}: ", step.id)))
        };
        if let Some((_, step)) = steps.iter().enumerate().find(lacks_patch) {
            return Err(format!("{} has no patch of its own: {}", step.id, step.message));
        }
        assert!(!patches.is_empty() && patches.len() == steps.len());
        let series = Series { scratch, names, patches };
        succeed(&mut series.git("init -q"))?;
        Ok(series)
    }

    fn git(&self, arguments: &str) -> Command {
        let mut git = command(&format!("git -c user.name=Test -c user.email=test@example.com {arguments}"));
        git.current_dir(self.scratch.path("tree"))
            .env("GIT_CONFIG_GLOBAL", "/dev/null")
            .env("GIT_CONFIG_NOSYSTEM", "1");
        git
    }

    pub fn apply(&self, patches: &[PathBuf]) -> Checked {
        succeed(self.git("apply").args(patches)).map(drop)
    }

    /// Commits the originals and then each patch. Returns the subjects, oldest first.
    fn commit_all(&self, flags: &str) -> Checked<String> {
        succeed(&mut self.git("add ."))?;
        succeed(&mut self.git("commit -qm Start"))?;
        succeed(self.git(&format!("am {flags}")).args(&self.patches))?;
        Ok(succeed(&mut self.git("log --reverse --format=%s"))?.text())
    }

    fn patched(&self) -> PathBuf {
        self.scratch.path("tree").join(&self.names[0])
    }

    /// The files must now be what `opt` writes.
    pub fn check_result(&self) -> Checked {
        self.names.iter().try_for_each(|name| {
            let [patched, optimized] = ["tree", "result"].map(|folder| self.scratch.path(folder).join(name));
            match fs::read(&patched).unwrap() == fs::read(&optimized).unwrap() {
                true => Ok(()),
                false => Err(format!(
                    "the patches do not add up:\n{}",
                    unified_diff(&read_text(optimized), &read_text(patched))
                )),
            }
        })
    }
}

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
        check_all(&c_files("c-corpus/by-reference"), |program| {
            ["--profile simple", "--profile optimizing --promote value"].iter().try_for_each(|options| {
                check_each_patch(program, options, compiler)
                    .map_err(|failure| format!("{} {options}: {failure}", program.display()))
            })
        });
    }
}

#[test]
fn git_takes_the_patches_of_awkward_files() {
    if !require_tool("git") {
        return;
    }
    let like_a_patch =
        SAMPLE.replace("    *sum +=", "/*\n---\nFrom nobody\n-- \ndiff --git a/b b/b\n*/\n    *sum +=");
    let latin_1 = SAMPLE
        .replace("*sum += f(n);", "*sum += f(n); /* ~ */")
        .bytes()
        .map(|byte| if byte == b'~' { 0xe9 } else { byte })
        .collect();
    let files: [(&str, Vec<u8>, &str); 7] = [
        ("plain.c", SAMPLE.into(), ""),
        ("crlf.c", SAMPLE.replace('\n', "\r\n").into(), "--keep-cr"),
        ("no final newline.c", SAMPLE.replace("    return 0;\n}\n", "    return 0; }").into(), ""),
        ("one-line.c", SAMPLE.replace('\n', " ").replacen("> ", ">\n", 1).into(), ""),
        ("\"quoted\"\ttab é.c", like_a_patch.into(), ""),
        ("latin-1.c", latin_1, ""),
        ("marked.c", ["\u{feff}", SAMPLE].concat().into(), ""),
    ];
    check_all(&files, |(name, bytes, flags)| {
        let scratch = Scratch::new();
        let source = [scratch.write(name, bytes)];
        let (applied, committed) = (Series::of(&source, PASSES)?, Series::of(&source, PASSES)?);
        applied.apply(&applied.patches)?;
        applied.check_result()?;
        let subjects = committed.commit_all(flags)?;
        assert_eq!(
            subjects,
            "Start\nspecialize: Stop passing 2 arguments to add_up\ndevirtualize: Call square directly\n"
        );
        committed.check_result()
    });
}

#[test]
fn a_step_across_files_is_one_patch() {
    if !require_tool("git") {
        return;
    }
    let scratch = Scratch::new();
    let declaration = "int sum_of(int n, int (*f)(int))";
    let sources = [
        scratch.write("sum.c", format!("{declaration}\n{{\n    return n == 0 ? 0 : f(n) + sum_of(n - 1, f);\n}}\n")),
        scratch.write("main.c", format!("{declaration};\nint twice(int n) {{ return 2 * n; }}\nint main(void) {{ return sum_of(3, twice); }}\n")),
    ];
    let series = must(Series::of(&sources, "--whole-program --passes specialize"));
    assert_holds(&read_text(&series.patches[0]), &["+++ b/sum.c", "+++ b/main.c"]);
    must(series.commit_all(""));
    must(series.check_result());
}

#[test]
fn each_step_is_headed_by_its_id_and_reason() {
    insta::assert_snapshot!(output_for(SAMPLE, &format!("diff --steps {PASSES}")));
}

#[test]
fn changed_words_are_marked_in_colour() {
    let diff = output_for(SAMPLE, &format!("diff --steps --color always {PASSES}"));
    assert_holds(&diff, &["? \x1b[7mchosen\x1b[27m(n)", "? \x1b[7msquare\x1b[27m(n)"]);
}

#[test]
fn a_plain_diff_says_by_its_status_whether_anything_changes() {
    let status =
        |passes: &str| derefc_on(&[("a.c", SAMPLE)], &format!("diff --exit-code {passes} a.c")).status.code();
    assert_eq!([status(PASSES), status("--passes none")], [Some(1), Some(0)]);
}

#[test]
fn old_patches_in_the_folder_draw_a_warning() {
    let files = [("a.c", SAMPLE), ("out/0009-old.patch", "")];
    let outcome = derefc_on(&files, &format!("diff --format patches --out-dir out {PASSES} a.c"));
    assert!(outcome.status.success());
    assert_holds(&outcome.stderr, &["warning", "0009-old.patch"]);
}
