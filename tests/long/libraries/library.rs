//! Finding, optimizing, building and running the libraries that `tests/drivers/libraries.txt` lists.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{LazyLock, OnceLock};

use crate::support::*;

const DRIVER: &str = "driver.c";

pub struct Library {
    pub name: String,
    /// Holds copies of the sources, the headers and the driver.
    pub folder: PathBuf,
    flags: String,
    other_flags: String,
    original: OnceLock<Build>,
}

pub struct Build {
    pub outcome: Outcome,
    pub warnings: String,
}

/// What derefc made of a library and its driver.
pub struct Rewritten<'a> {
    library: &'a Library,
    scratch: Scratch,
    pub report: Report,
}

pub fn library(name: &str) -> &'static Library {
    static LIBRARIES: LazyLock<Vec<Library>> = LazyLock::new(|| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["metadata", "--format-version", "1"]).current_dir(repo_path(""));
        let metadata = serde_json::from_slice(&must(succeed(&mut cargo)).stdout).unwrap();
        let table = read_text(repo_path("tests/drivers/libraries.txt"));
        table.lines().filter(|row| !row.starts_with('#')).map(|row| Library::new(row, &metadata)).collect()
    });
    LIBRARIES.iter().find(|library| library.name == name).unwrap()
}

impl Library {
    fn new(row: &str, metadata: &serde_json::Value) -> Library {
        let columns: Vec<&str> = row.split('|').map(str::trim).collect();
        let [name, package, subfolder, sources, flags, other_flags] = columns[..] else {
            panic!("six columns are needed: {row}");
        };
        let package = metadata["packages"].as_array().unwrap().iter().find(|p| p["name"] == package).unwrap();
        let origin = Path::new(package["manifest_path"].as_str().unwrap()).with_file_name(subfolder);

        // Not a `Scratch`: a static is never dropped.
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        if folder.exists() {
            fs::remove_dir_all(&folder).unwrap();
        }
        fs::create_dir_all(&folder).unwrap();
        let patterns: Vec<&str> = sources.split_whitespace().chain(["*.h"]).collect();
        for entry in fs::read_dir(&origin).unwrap() {
            let file = entry.unwrap().file_name().into_string().unwrap();
            if patterns
                .iter()
                .any(|&p| p.strip_prefix('*').map_or(file == p, |suffix| file.ends_with(suffix)))
            {
                fs::copy(origin.join(&file), folder.join(&file)).unwrap();
            }
        }
        fs::copy(repo_path(format!("tests/drivers/{name}.c")), folder.join(DRIVER)).unwrap();
        fs::copy(repo_path("tests/drivers/sample.h"), folder.join("sample.h")).unwrap();

        let [name, flags, other_flags] = [name, flags, other_flags].map(str::to_owned);
        Library { name, folder, flags, other_flags, original: OnceLock::new() }
    }

    /// Whether a file is the library's own, rather than the driver. Only those count in the figures.
    pub fn owns(file: impl AsRef<Path>) -> bool {
        !file.as_ref().ends_with(DRIVER)
    }

    pub fn original(&self) -> &Build {
        self.original.get_or_init(|| {
            let build = self.build(&self.folder, "");
            assert!(build.outcome.status.success(), "the driver fails as it is:\n{}", build.outcome.text());
            build
        })
    }

    pub fn optimize(&self, options: &str) -> Rewritten<'_> {
        let scratch = Scratch::new();
        let report = scratch.path("report.json");
        let mut opt = derefc(&format!("opt --cc 'cc {}' {options}", self.flags));
        opt.args(c_files(&self.folder)).arg("--out-dir").arg(scratch.dir()).arg("--report").arg(&report);
        must(succeed(&mut opt));
        Rewritten { library: self, report: Report::read(&report), scratch }
    }

    /// Builds the library and its driver as one file, and compares.
    pub fn check_merged(&self, options: &str) {
        let scratch = Scratch::new();
        let mut opt = derefc(&format!("opt --merge --cc 'cc {}' {options}", self.flags));
        must(succeed(opt.args(c_files(&self.folder)).arg("-o").arg(scratch.path("merged.c"))));
        must(same_behaviour(&self.original().outcome, &self.build(scratch.dir(), "").outcome));
    }

    /// Applies the steps' patches to a copy of the sources. Returns how many there were.
    pub fn check_patches(&self, options: &str) -> usize {
        let sources = c_files(&self.folder);
        let headers = shell_words::quote(self.folder.to_str().unwrap()).into_owned();
        let series = must(Series::of(&sources, &format!("--cc 'cc {}' -I{headers} {options}", self.flags)));
        must(series.apply(&series.patches));
        must(series.check_result());
        series.patches.len()
    }

    /// Builds the C files of a folder, and runs the driver.
    fn build(&self, folder: &Path, more_flags: &str) -> Build {
        let scratch = Scratch::new();
        let program = scratch.path("program");
        // Bare file names make the warnings of two folders comparable.
        let sources = c_files(folder);
        let mut cc = command(&format!("cc -O0 -Wall -Wextra {} {more_flags}", self.flags));
        cc.current_dir(folder).env("LC_ALL", "C").arg("-I").arg(&self.folder);
        cc.args(sources.iter().map(|source| source.file_name().unwrap())).arg("-o").arg(&program).arg("-lm");
        let warnings = must(succeed(&mut cc)).stderr;

        let mut driver = Command::new(&program);
        driver.current_dir(scratch.dir()).arg(repo_path(format!("tests/drivers/{}.input", self.name)));
        Build { outcome: must(run_with(&mut driver, b"", PROGRAM_TIME_LIMIT)), warnings }
    }
}

impl Rewritten<'_> {
    /// Each source, with its rewritten form.
    fn pairs(&self) -> impl Iterator<Item = (PathBuf, PathBuf)> {
        c_files(&self.library.folder).into_iter().map(|before| {
            let after = self.scratch.path(before.file_name().unwrap());
            (before, after)
        })
    }

    pub fn changed_files(&self) -> Vec<String> {
        let changed =
            self.pairs().filter(|(before, after)| fs::read(before).unwrap() != fs::read(after).unwrap());
        changed.map(|(before, _)| before.display().to_string()).collect()
    }

    /// Sums a measure, which gives a part and its whole, over the library's own files.
    pub fn total(&self, measure: fn(&str, &str) -> (usize, usize)) -> (usize, usize) {
        self.pairs()
            .filter(|(before, _)| Library::owns(before))
            .map(|(before, after)| measure(&read_text(before), &read_text(after)))
            .fold((0, 0), |sum, file| (sum.0 + file.0, sum.1 + file.1))
    }

    /// Returns the compiler's warnings.
    pub fn assert_same_behaviour(&self) -> String {
        if self.changed_files().is_empty() {
            return self.library.original().warnings.clone();
        }
        self.compare("")
    }

    /// Builds with macros that derefc did not see.
    pub fn assert_same_behaviour_in_other_configuration(&self) {
        self.compare(&self.library.other_flags);
    }

    fn compare(&self, more_flags: &str) -> String {
        let build = self.library.build(self.scratch.dir(), more_flags);
        let compared = same_behaviour(&self.library.original().outcome, &build.outcome);
        must(compared.map_err(|failure| format!("{} {more_flags}: {failure}", self.library.name)));
        build.warnings
    }
}
