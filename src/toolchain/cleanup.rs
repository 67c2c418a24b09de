//! What must not outlive the process when a signal ends it: temporary files, and the compilers that it started.

use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::{Mutex, MutexGuard};

pub struct Leftovers {
    paths: Vec<PathBuf>,
    children: Vec<u32>,
    /// The processes of a program on trial, which the terminal's signals do not reach.
    group: Option<Pid>,
}

static LEFTOVERS: Mutex<Leftovers> =
    Mutex::new(Leftovers { paths: Vec::new(), children: Vec::new(), group: None });

/// A signal waits for whoever holds this. So make a thing and list it under one hold.
pub fn leftovers() -> MutexGuard<'static, Leftovers> {
    LEFTOVERS.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

impl Leftovers {
    pub fn add_path(&mut self, path: &Path) -> Temporary {
        self.paths.push(path.to_owned());
        Temporary(path.to_owned())
    }

    pub fn spawn(&mut self, command: &mut Command) -> std::io::Result<Child> {
        command.spawn().inspect(|child| self.children.push(child.id()))
    }

    pub fn forget_child(&mut self, id: u32) {
        self.children.retain(|&child| child != id);
    }

    pub fn set_group(&mut self, group: Option<Pid>) {
        self.group = group;
    }

    /// Hands the signal on to the children, and removes the files.
    pub fn clear(&mut self, signal: i32) {
        let children = self.children.drain(..).filter_map(|id| Pid::from_raw(id.try_into().ok()?));
        for (child, signal) in children.zip(std::iter::from_fn(|| Signal::from_named_raw(signal))) {
            // It may have had the signal from the terminal, and be gone.
            let _ = kill_process(child, signal);
        }
        let _ = self.group.take().map(|group| kill_process_group(group, Signal::KILL));
        self.paths.drain(..).for_each(|path| remove(&path));
    }
}

/// A file or folder that is removed on drop, or by [`Leftovers::clear`].
pub struct Temporary(PathBuf);

impl Temporary {
    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        remove(&self.0);
        leftovers().paths.retain(|path| *path != self.0);
    }
}

fn remove(path: &Path) {
    // A compiler that is just ending may add a file to a folder while we empty it.
    for _ in 0..3 {
        if !path.exists() || std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path)).is_ok() {
            return;
        }
    }
}
