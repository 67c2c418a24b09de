//! A folder in which shell commands run as a user would type them, with `derefc` on the `PATH`.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Checked, Outcome, Scratch, read_text, run};

/// A program in which every profile for a plain compiler finds work. It prints `2 1 at NAME:23`.
pub const SWAP_PROGRAM: &str = r#"#include <stdio.h>

static void swap(int *x, int *y)
{
    int temp = *x;
    *x = *y;
    *y = temp;
}

static int twice(int n)
{
    return n + n;
}

int main(int argc, char **argv)
{
    int a = argc, b = 2, i;

    for (i = 0; i < 3; i++) {
        swap(&a, &b);
        b = twice(b) - b;
    }
    printf("%d %d at %s:%d\n", a, b, __FILE__, __LINE__);
    return argv == 0;
}
"#;

/// Commands run in `work/`. Beside it are `tmp/`, their temporary folder, and `bin/`, which leads their `PATH`.
pub struct Project(Scratch);

impl Project {
    pub fn new(files: &[(&str, &str)]) -> Project {
        let project = Project(Scratch::new());
        for folder in ["work", "tmp", "bin"] {
            fs::create_dir(project.outside(folder)).unwrap();
        }
        project.link("derefc");
        files.iter().for_each(|(name, text)| project.write(name, text));
        project
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.outside("work").join(name)
    }

    /// A path beside the working folder, which commands reach as `../NAME`.
    pub fn outside(&self, name: &str) -> PathBuf {
        self.0.path(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) {
        self.0.write(self.path(name), contents);
    }

    pub fn read(&self, name: &str) -> String {
        read_text(self.path(name))
    }

    /// Puts a link to derefc on the `PATH`.
    pub fn link(&self, name: &str) {
        std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_derefc"), self.outside("bin").join(name)).unwrap();
    }

    /// Puts a shell script on the `PATH`.
    pub fn install(&self, name: &str, script: &str) {
        // A child writes it. A file that this process has open for writing may be busy for another test's child.
        self.succeed(&format!(
            "printf '#!/bin/sh\\n%s\\n' {} >../bin/{name} && chmod +x ../bin/{name}",
            shell_words::quote(script)
        ));
    }

    pub fn shell(&self, script: &str) -> Command {
        let path = format!("{}:{}", self.outside("bin").display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell
            .args(["-ec", script])
            .current_dir(self.path(""))
            .env("PATH", path)
            .env("TMPDIR", self.outside("tmp"));
        for name in ["CC", "CFLAGS", "DEREFC_FLAGS", "NO_COLOR", "MAKEFLAGS"] {
            shell.env_remove(name);
        }
        shell.env("LC_ALL", "C").env("DEREFC_STRICT_INTERNAL", "1");
        shell
    }

    pub fn run(&self, script: &str) -> Outcome {
        run(&mut self.shell(script))
    }

    pub fn try_script(&self, script: &str) -> Checked<Outcome> {
        let outcome = self.run(script);
        match outcome.status.success() {
            true => Ok(outcome),
            false => Err(format!(
                "`{script}` ended with {}:\n{}{}",
                outcome.status,
                outcome.text(),
                outcome.stderr
            )),
        }
    }

    /// Gives the standard output of a script that must succeed.
    #[track_caller]
    pub fn succeed(&self, script: &str) -> String {
        super::must(self.try_script(script)).text()
    }

    /// Every file below the working folder.
    pub fn files(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let (mut files, mut folders) = (BTreeMap::new(), vec![PathBuf::new()]);
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(self.path(&folder)).unwrap().map(Result::unwrap) {
                match entry.path().is_dir() {
                    true => folders.push(folder.join(entry.file_name())),
                    false => {
                        drop(files.insert(folder.join(entry.file_name()), fs::read(entry.path()).unwrap()))
                    }
                }
            }
        }
        files
    }

    /// What is left in the temporary folder.
    pub fn litter(&self) -> Vec<PathBuf> {
        fs::read_dir(self.outside("tmp")).unwrap().map(|entry| entry.unwrap().path()).collect()
    }
}

pub fn ccache_count(project: &Project, name: &str) -> usize {
    let counters = project.succeed("CCACHE_DIR=../cache ccache --print-stats");
    counters.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok()).unwrap()
}
