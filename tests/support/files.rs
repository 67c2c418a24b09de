//! The repository's files, and temporary ones.

use std::fs;
use std::path::{Path, PathBuf};

/// The absolute form of a path that is relative to the repository's root.
pub fn repo_path(relative: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// The `.c` files directly in a folder (absolute, or relative to the root), sorted. There is at least one, so
/// that a test over a renamed folder cannot pass by checking nothing.
pub fn c_files(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let folder = repo_path(folder);
    let mut files: Vec<PathBuf> = fs::read_dir(&folder)
        .unwrap_or_else(|error| panic!("cannot list {}: {error}", folder.display()))
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "c"))
        .collect();
    files.sort();
    assert!(!files.is_empty(), "no C files in {}", folder.display());
    files
}

/// A file's text, with any bytes that are not UTF-8 replaced.
pub fn read_text(path: impl AsRef<Path>) -> String {
    let path = path.as_ref();
    let bytes = fs::read(path).unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()));
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A temporary folder, removed on drop.
pub struct Scratch(tempfile::TempDir);

impl Default for Scratch {
    fn default() -> Scratch {
        Scratch::new()
    }
}

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(tempfile::Builder::new().prefix("derefc-test-").tempdir().unwrap())
    }

    pub fn dir(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.dir().join(name)
    }

    /// Writes a file, making its folders first, and returns its path.
    pub fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }
}

/// Every program in `c-corpus/`.
pub fn corpus_programs() -> Vec<PathBuf> {
    ["cases", "language", "by-reference"]
        .iter()
        .flat_map(|folder| c_files(format!("c-corpus/{folder}")))
        .collect()
}

/// The words of a program's `/* Needs: ... */` line, which `c-corpus/README.md` explains.
pub fn needs(program: &Path) -> Vec<String> {
    let text = read_text(program);
    let mark = text.strip_prefix("/* Needs:").and_then(|rest| rest.split_once("*/"));
    mark.map_or_else(Vec::new, |(words, _)| words.split_whitespace().map(str::to_owned).collect())
}
