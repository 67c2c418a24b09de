//! Starting processes, and the temporary folders that they work in.

use super::cleanup::{Temporary, leftovers};
use super::{Error, Result};
use crate::source::{decode, encode};
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

/// A path or argument as the system takes it.
pub fn native(text: &str) -> PathBuf {
    OsString::from_vec(encode(text).to_vec()).into()
}

/// The inverse of [`native`].
pub fn text_of(native: impl AsRef<OsStr>) -> String {
    decode(native.as_ref().as_bytes()).to_string()
}

pub fn cannot_start(command: &Command, cause: &std::io::Error) -> Error {
    Error::io("run", &text_of(command.get_program()), cause)
}

/// Runs a command to its end, and collects what it prints. Its messages are asked for in English, to be parsed.
pub fn capture(command: &mut Command, input: Option<&[u8]>) -> Result<Output> {
    command.env("LC_ALL", "C").env_remove("DEPENDENCIES_OUTPUT").env_remove("SUNPRO_DEPENDENCIES");
    feed(command.stdout(Stdio::piped()).stderr(Stdio::piped()), Some(input.unwrap_or_default()))
}

/// Like [`capture`], for a command that must succeed.
pub fn succeed(command: &mut Command) -> Result<Output> {
    let output = capture(command, None)?;
    if output.status.success() {
        return Ok(output);
    }
    let error = Error::new(format!("`{}` failed ({})", text_of(command.get_program()), output.status));
    Err(decode(&output.stderr).lines().take(10).fold(error, Error::note))
}

/// Runs a command to its end. Without `input` it reads our own standard input.
pub fn feed(command: &mut Command, input: Option<&[u8]>) -> Result<Output> {
    if input.is_some() {
        command.stdin(Stdio::piped());
    }
    let mut child = leftovers().spawn(command).map_err(|cause| cannot_start(command, &cause))?;
    let id = child.id();
    let pipe = child.stdin.take().zip(input.filter(|input| !input.is_empty()));
    let output = std::thread::scope(|scope| {
        if let Some((mut pipe, input)) = pipe {
            // A child that stops reading says why in its status.
            scope.spawn(move || pipe.write_all(input));
        }
        child.wait_with_output()
    });
    leftovers().forget_child(id);
    output.map_err(|cause| cannot_start(command, &cause))
}

/// A temporary folder, removed on drop.
pub struct Scratch(Temporary);

impl Scratch {
    pub fn new() -> Result<Scratch> {
        let mut leftovers = leftovers();
        let folder = tempfile::Builder::new().prefix("derefc-").tempdir();
        let folder = folder.map(|folder| leftovers.add_path(&folder.keep()));
        folder.map(Scratch).map_err(|cause| Error::io("write in", &text_of(std::env::temp_dir()), &cause))
    }

    /// Takes over a folder that another process made.
    pub fn adopt(folder: &str) -> Scratch {
        Scratch(leftovers().add_path(&native(folder)))
    }

    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> String {
        text_of(self.folder().join(native(name)))
    }

    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        let path = self.path(name);
        std::fs::read(native(&path)).map_err(|cause| Error::io("read", &path, &cause))
    }

    /// Writes a file, making its folders first, and returns its path.
    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<String> {
        let path = self.folder().join(native(name));
        let made = path.parent().map_or(Ok(()), std::fs::create_dir_all);
        let written = made.and_then(|()| std::fs::write(&path, bytes));
        written.map(|()| text_of(&path)).map_err(|cause| Error::io("write", &text_of(&path), &cause))
    }
}
