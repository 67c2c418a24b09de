//! Runs one script twice, with `$CC` as the bare compiler and behind `derefc cc`, and compares all that comes of it.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expect {
    /// The script succeeds, and some of its code differs from the bare compiler's.
    Rewritten,
    /// The script succeeds, and every file is the bare compiler's, byte for byte.
    Untouched,
    /// The script fails.
    Refused,
}

pub fn check(compiler: &str, files: &[(&str, &str)], script: &str, expect: Expect) -> Checked {
    compare(compiler, files, script, expect).map_err(|failure| format!("CC={compiler}; {script}\n{failure}"))
}

fn compare(compiler: &str, files: &[(&str, &str)], script: &str, expect: Expect) -> Checked {
    let project = Project::new(&[]);
    // Both runs use one folder, since outputs record its name.
    let attempt = |cc: &str| {
        fs::remove_dir_all(project.path("")).unwrap();
        files.iter().for_each(|(name, text)| project.write(name, text));
        let mut shell = project.shell(script);
        shell.env("CC", cc).env("DEREFC_FLAGS", "--profile simple");
        (run(&mut shell), project.files())
    };
    let (bare, bare_files) = attempt(compiler);
    if bare.status.success() == (expect == Expect::Refused) {
        return Err(format!("the bare compiler ended with {}:\n{}", bare.status, bare.stderr));
    }
    let bare_litter = project.litter();
    let (wrapped, wrapped_files) = attempt(&format!("derefc cc {compiler}"));
    same_behaviour(&bare, &wrapped)?;
    if bare.stderr != wrapped.stderr {
        return Err(format!("the diagnostics differ:\n{}", unified_diff(&bare.stderr, &wrapped.stderr)));
    }
    if project.litter().len() > 2 * bare_litter.len() {
        return Err(format!("temporary files are left: {:?}", project.litter()));
    }
    same_files(&bare_files, &wrapped_files, expect)
}

type Files = BTreeMap<PathBuf, Vec<u8>>;

fn same_files(bare: &Files, wrapped: &Files, expect: Expect) -> Checked {
    if bare.keys().ne(wrapped.keys()) {
        return Err(format!("the files are {:?} instead of {:?}", wrapped.keys(), bare.keys()));
    }
    let differing: Vec<&PathBuf> = bare.keys().filter(|name| bare[*name] != wrapped[*name]).collect();
    let is_code = |name: &Path| {
        name.extension()
            .is_none_or(|it| ["o", "s", "so", "out", "exe", "k", "e", "dbg"].iter().any(|code| it == *code))
    };
    match differing.iter().find(|name| expect != Expect::Rewritten || !is_code(name)) {
        Some(name) => Err(format!("{name:?} differs")),
        None if differing.is_empty() && expect == Expect::Rewritten => {
            Err("nothing was rewritten".to_owned())
        }
        None => Ok(()),
    }
}
