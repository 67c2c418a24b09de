//! Building a program from given texts, and running it under a time limit.

use super::cleanup::leftovers;
use super::compiler::file_name;
use super::preprocess::MEANING;
use super::process::{Scratch, cannot_start, succeed};
use super::{Compiler, Dialect, Result, Role, SourceFile, native, text_of};
use crate::source::encode;
use rustix::process::{Pid, Signal, kill_process_group};
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use wait_timeout::ChildExt;

/// After this much, a program's output is closed.
const MOST_OUTPUT_BYTES: u64 = 256 << 20;

/// How long the output of killed processes is waited for.
const LAST_WORDS: Duration = Duration::from_secs(2);

pub struct Behaviour {
    /// `None` if it ran out of time.
    pub status: Option<ExitStatus>,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

/// Every version is built under the same names, so that none can tell which it is.
pub struct Trial {
    scratch: Scratch,
    linker: Compiler,
    arguments: Vec<String>,
    /// A shell command to run instead of the program. Only its status counts.
    test: Option<String>,
    input: Vec<u8>,
    time_limit: Duration,
}

impl Trial {
    pub fn new(
        linker: Compiler,
        arguments: Vec<String>,
        test: Option<String>,
        input: Vec<u8>,
        time_limit: Duration,
    ) -> Result<Trial> {
        Ok(Trial { scratch: Scratch::new()?, linker, arguments, test, input, time_limit })
    }

    /// Compiles each file as if it held the text at its position, and links them.
    pub fn build(&self, files: &[SourceFile], texts: &[Vec<u8>]) -> Result {
        let mut objects = Vec::new();
        for (number, (file, text)) in files.iter().zip(texts).enumerate() {
            let name = file.spelling.as_deref().unwrap_or(&file.path);
            let quoted = name.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
            let text = text.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(text);
            let stem = file_name(name).trim_end_matches(".c");
            let copy = self.scratch.write(
                &format!("{number}/{stem}.c"),
                &[&encode(&format!("#line 1 \"{quoted}\"\n")), text].concat(),
            )?;
            let object = self.scratch.path(&format!("{number}.o"));
            // Its own folder is where the original looks first for a quoted header.
            let folder = Path::new(name)
                .parent()
                .map(text_of)
                .filter(|folder| !folder.is_empty())
                .unwrap_or(".".to_owned());
            let mut compiler = file.compiler.clone();
            let has_iquote = compiler.dialect == Dialect::Gnu && !compiler.name().contains("tcc");
            let own_flags = std::mem::take(&mut compiler.arguments);
            compiler.add_flags(&[format!("{}{folder}", if has_iquote { "-iquote" } else { "-I" })]);
            compiler.arguments.extend(own_flags);
            succeed(compiler.command(MEANING).args(["-c", "-o"]).args([native(&object), native(&copy)]))?;
            objects.push(native(&object));
        }
        let mut link = self.linker.command(&[Role::Other]);
        link.arg("-o").arg(native(&self.program())).args(objects);
        let libraries = self
            .linker
            .arguments
            .iter()
            .filter(|argument| matches!(argument.role, Role::Linker | Role::Input));
        link.args(libraries.flat_map(|argument| &argument.words).map(|word| native(word)));
        succeed(link.args((self.linker.dialect == Dialect::Gnu).then_some("-lm"))).map(drop)
    }

    fn program(&self) -> String {
        self.scratch.path("program")
    }

    pub fn run(&self) -> Result<Behaviour> {
        let mut command =
            Command::new(native(&self.test.as_ref().map_or(self.program(), |_| "sh".to_owned())));
        match &self.test {
            Some(test) => {
                command.arg("-c").arg(native(&test.replace("{}", &shell_words::quote(&self.program()))))
            }
            None => command.args(self.arguments.iter().map(|argument| native(argument))),
        };
        // In a group of its own, all that it starts can be stopped with it.
        command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let deadline = Instant::now() + self.time_limit;
        let mut child = {
            let mut leftovers = leftovers();
            let child = command.spawn().map_err(|cause| cannot_start(&command, &cause))?;
            leftovers.set_group(Some(Pid::from_child(&child)));
            child
        };

        // Detached threads: a process that left the group may hold the pipes open for ever.
        let (pipe, input) = (child.stdin.take(), self.input.clone());
        std::thread::spawn(move || pipe.map(|mut pipe| pipe.write_all(&input)));
        let pipes = [collect(child.stdout.take()), collect(child.stderr.take())];
        let status = child.wait_timeout(self.time_limit);
        // What a program started may go on printing for it. What a test started only has to go.
        let patience = || deadline.saturating_duration_since(Instant::now()) * u32::from(self.test.is_none());
        let early = pipes.each_ref().map(|pipe| pipe.recv_timeout(patience()).ok());
        // They may all have ended by now.
        let _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
        let _ = child.kill().and_then(|()| child.wait());
        leftovers().set_group(None);
        let mut outputs = early
            .into_iter()
            .zip(pipes)
            .map(|(early, pipe)| early.or_else(|| pipe.recv_timeout(LAST_WORDS).ok()).unwrap_or_default());
        let (stdout, stderr) = (outputs.next().unwrap_or_default(), outputs.next().unwrap_or_default());
        Ok(Behaviour { status: status.map_err(|cause| cannot_start(&command, &cause))?, stdout, stderr })
    }

    /// Whether two runs count as the same. A test may print what it likes.
    pub fn agree(&self, first: &Behaviour, second: &Behaviour) -> bool {
        first.status == second.status
            && (self.test.is_some() || (first.stdout == second.stdout && first.stderr == second.stderr))
    }
}

fn collect(pipe: Option<impl Read + Send + 'static>) -> std::sync::mpsc::Receiver<Vec<u8>> {
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        let _ = pipe.map(|pipe| pipe.take(MOST_OUTPUT_BYTES).read_to_end(&mut bytes));
        sender.send(bytes)
    });
    receiver
}
