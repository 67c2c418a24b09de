//! The process that optimizes for the wrapper: a second run of this program.
//!
//! It writes only in a temporary folder of the wrapper's, so the build loses nothing but the optimization if it
//! dies. It stays in the wrapper's process group, where the terminal's signals reach it. Its standard input is a pipe
//! that carries nothing; when that closes, because the wrapper has died or lost patience, it ends.

use crate::source::decode;
use crate::toolchain::cleanup::leftovers;
use crate::toolchain::process::{Scratch, cannot_start};
use crate::toolchain::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::ffi::OsString;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;
use wait_timeout::ChildExt;

const REQUEST: &str = "request.json";
const ANSWER: &str = "answer.json";
const MESSAGES: &str = "messages";

const SECOND: Duration = Duration::from_secs(1);

/// Dropping it ends the process, and removes the files that it made.
pub struct Worker {
    child: Child,
    scratch: Scratch,
}

impl Worker {
    /// `arguments` makes the command line from the path of the folder.
    pub fn start(
        request: &impl Serialize,
        arguments: impl FnOnce(OsString) -> Vec<OsString>,
    ) -> Result<Worker> {
        let scratch = Scratch::new()?;
        write_json(&scratch, REQUEST, request)?;
        let messages = File::create(scratch.folder().join(MESSAGES))
            .map_err(|cause| Error::io("write", &scratch.path(MESSAGES), &cause))?;
        let program = std::env::current_exe().ok().map(OsString::from).or_else(|| std::env::args_os().next());
        let mut command = Command::new(program.unwrap_or_default());
        command.arg0("derefc").args(arguments(scratch.folder().into())).env("TMPDIR", scratch.folder());
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(messages);
        let child = leftovers().spawn(&mut command).map_err(|cause| cannot_start(&command, &cause))?;
        Ok(Worker { child, scratch })
    }

    /// Waits for the answer, and gives it with what the worker printed.
    pub fn answer<T: DeserializeOwned>(&mut self, seconds: u32) -> Result<(T, Vec<u8>)> {
        let Some(status) = self.wait(seconds) else {
            return Err(Error::new(format!("the optimizer did not finish within `--timeout {seconds}`")));
        };
        let messages = self.scratch.read(MESSAGES).unwrap_or_default();
        if status.success() {
            return Ok((read_json(&self.scratch, ANSWER)?, messages));
        }
        let messages = decode(&messages);
        let last_words = messages.lines().find(|line| !line.is_empty()).map(|line| format!(": {line}"));
        Err(Error::new(format!("the optimizer ended with {status}{}", last_words.unwrap_or_default())))
    }

    /// Second by second, so that the time for which a build is suspended does not count.
    fn wait(&mut self, seconds: u32) -> Option<ExitStatus> {
        // Waiting would close the pipe.
        let pipe = self.child.stdin.take();
        let status = (0..seconds).find_map(|_| self.child.wait_timeout(SECOND).transpose())?.ok();
        leftovers().forget_child(self.child.id());
        drop(pipe);
        status
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // It is first asked to end, so that it can stop the compilers that it runs.
        drop(self.child.stdin.take());
        if self.wait(1).is_none() {
            let _ = self.child.kill().and_then(|()| self.child.wait());
            leftovers().forget_child(self.child.id());
        }
    }
}

/// The worker's side: reads the request in the folder, and leaves the answer there.
pub fn serve<Q: DeserializeOwned, A: Serialize>(folder: &str, work: impl FnOnce(Q, &Scratch) -> A) -> Result {
    let scratch = Scratch::adopt(folder);
    let answered = read_json(&scratch, REQUEST)
        .and_then(|request| write_json(&scratch, ANSWER, &work(request, &scratch)));
    // The wrapper still needs the folder.
    std::mem::forget(scratch);
    answered
}

/// In the worker, returns once no answer is wanted any more.
pub fn wait_for_dismissal() {
    let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
}

fn write_json(scratch: &Scratch, name: &str, value: &impl Serialize) -> Result {
    let bytes = serde_json::to_vec(value).map_err(|cause| Error::io("write", name, &cause.into()))?;
    scratch.write(name, &bytes).map(drop)
}

fn read_json<T: DeserializeOwned>(scratch: &Scratch, name: &str) -> Result<T> {
    serde_json::from_slice(&scratch.read(name)?).map_err(|cause| Error::io("read", name, &cause.into()))
}
