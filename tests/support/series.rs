//! The patches of a run, applied with git.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::*;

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
    pub fn commit_all(&self, flags: &str) -> Checked<String> {
        succeed(&mut self.git("add ."))?;
        succeed(&mut self.git("commit -qm Start"))?;
        succeed(self.git(&format!("am {flags}")).args(&self.patches))?;
        Ok(succeed(&mut self.git("log --reverse --format=%s"))?.text())
    }

    pub fn patched(&self) -> PathBuf {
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
