//! Writing results: all of them or none, and never half a file.
//!
//! Each file is first written in full under a temporary name beside its place. Only when all are on disk are they
//! renamed, which replaces each in one step.

use crate::toolchain::cleanup::{Temporary, leftovers};
use crate::toolchain::database::resolved;
use crate::toolchain::{Error, Result, native};
use rustc_hash::FxHashSet;
use std::fs::{self, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

/// What a command has to write. Nothing is touched before [`Outputs::commit`].
#[derive(Default)]
pub struct Outputs {
    folders: Vec<PathBuf>,
    files: Vec<(String, Vec<u8>)>,
}

impl Outputs {
    /// `-` is standard output.
    pub fn file(&mut self, path: &str, bytes: Vec<u8>) {
        self.files.push((path.to_owned(), bytes));
    }

    /// To the file that `-o` names, or else to standard output.
    pub fn result(&mut self, path: Option<&str>, bytes: Vec<u8>) {
        self.file(path.unwrap_or("-"), bytes);
    }

    /// A folder to make, even if no file goes there.
    pub fn folder(&mut self, path: &str) {
        self.folders.push(native(path));
    }

    /// A file whose folders are made if they are missing.
    pub fn file_in_new_folder(&mut self, path: &str, bytes: Vec<u8>) {
        self.folders.extend(native(path).parent().map(Path::to_owned));
        self.file(path, bytes);
    }

    pub fn commit(self) -> Result {
        for folder in &self.folders {
            fs::create_dir_all(folder)
                .map_err(|cause| Error::io("create", &folder.to_string_lossy(), &cause))?;
        }
        let mut staged = Vec::new();
        let mut streams = Vec::new();
        let mut places = FxHashSet::default();
        for (path, bytes) in &self.files {
            match destination(path).map_err(|cause| Error::io("write", path, &cause))? {
                Some(place) if !places.insert(resolved(&place)) => {
                    return Err(Error::new(format!("`{path}` would be written twice")));
                }
                Some(place) => {
                    staged.push((
                        stage(&place, bytes).map_err(|cause| Error::io("write", path, &cause))?,
                        place,
                        path,
                    ));
                }
                None => streams.push((path, bytes)),
            }
        }
        for (path, bytes) in streams {
            write_stream(path, bytes)?;
        }
        // An interrupt waits until all are in place.
        let _uninterrupted = leftovers();
        staged.iter().try_for_each(|(temporary, place, path)| {
            fs::rename(temporary.path(), place).map_err(|cause| Error::io("write", path, &cause))
        })
    }
}

pub fn print(bytes: &[u8]) -> Result {
    write_stream("-", bytes)
}

/// The regular file that a path leads to through any links, or `None` for a device, pipe or open descriptor.
fn destination(path: &str) -> io::Result<Option<PathBuf>> {
    let mut place = native(path);
    match fs::metadata(&place) {
        _ if path == "-" => return Ok(None),
        Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
        Ok(found) if !found.is_file() => return Ok(None),
        Err(cause) if cause.kind() != ErrorKind::NotFound => return Err(cause),
        _ => {}
    }
    // The links cannot loop, or `metadata` would have failed.
    loop {
        if ["/dev/fd", "/dev/stdout", "/dev/stderr", "/proc"].iter().any(|special| place.starts_with(special))
        {
            return Ok(None);
        }
        match fs::read_link(&place) {
            Ok(target) => place.set_file_name(target),
            Err(_) => return Ok(Some(place)),
        }
    }
}

/// Writes a temporary file beside `place`, with the permissions and owner of what is there.
fn stage(place: &Path, bytes: &[u8]) -> io::Result<Temporary> {
    let existing = fs::metadata(place).ok();
    if existing.is_some() {
        // Renaming would replace even a file that the user has protected.
        fs::OpenOptions::new().write(true).open(place)?;
    }
    let folder = place.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mode = if existing.is_some() { 0o600 } else { 0o666 };
    let (mut file, path) = {
        let mut leftovers = leftovers();
        let made = tempfile::Builder::new()
            .prefix(".derefc-")
            .permissions(Permissions::from_mode(mode))
            .tempfile_in(folder);
        let (file, path) = made.map_err(|cause| io::Error::from(cause.kind()))?.keep()?;
        (file, leftovers.add_path(&path))
    };
    file.write_all(bytes)?;
    if let Some(existing) = existing {
        // Only root may give a file away, and anyone else's copy is rightly their own.
        let _ = fchown(&file, Some(existing.uid()), Some(existing.gid()));
        file.set_permissions(existing.permissions())?;
        file.sync_all()?;
    }
    Ok(path)
}

fn write_stream(path: &str, bytes: &[u8]) -> Result {
    let written = match path {
        "-" | "/dev/stdout" => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
        _ => {
            fs::OpenOptions::new().append(true).open(native(path)).and_then(|mut file| file.write_all(bytes))
        }
    };
    match written {
        // The reader has seen all that it wanted.
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written
            .map_err(|cause| Error::io("write", if path == "-" { "/dev/stdout" } else { path }, &cause)),
    }
}
