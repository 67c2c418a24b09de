//! `derefc cc`. How it stands in for a compiler is told in [`crate::toolchain::wrap`].

use super::common::{Settings, any_text};
use super::output::{Outputs, print};
use super::{bad_usage, guarded, signals};
use crate::emit_c::Style;
use crate::pipeline::report::Report;
use crate::pipeline::{self, Options, Profile};
use crate::source::{decode, encode};
use crate::toolchain::process::{Scratch, cannot_start};
use crate::toolchain::wrap::worker::{self, Worker};
use crate::toolchain::wrap::{Invocation, Rebuilt, StandIn};
use crate::toolchain::{Error, Result, SentError, SourceFile, native, text_of};
use clap::{Args, ValueHint};
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::io::{Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitCode, ExitStatus, Output};

/// The build already runs several of us at once.
const DEFAULT_THREADS: usize = 2;

/// Common options for which the compile command itself speaks.
const NOT_HERE: [&str; 7] = ["cc", "database", "I", "D", "U", "std", "include"];

/// Run a compile command with derefc as a pre-pass
#[derive(Args)]
#[command(after_help = EXAMPLES, args_override_self = true)]
#[command(mut_args = |arg| if NOT_HERE.contains(&arg.get_id().as_str()) { arg.hide(true) } else { arg })]
pub struct Cc {
    /// The compiler, perhaps behind ccache or distcc, and its arguments
    #[arg(value_name = "COMPILER", required = true, trailing_var_arg = true, num_args = 1..)]
    #[arg(value_parser = any_text(), value_hint = ValueHint::CommandWithArguments)]
    command: Vec<String>,
    /// How long to wait for the optimizer once the compiler has finished, before keeping the plain result
    #[arg(long, value_name = "SECONDS", default_value_t = 300, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
    /// Makes this process the wrapper's worker, in that folder
    #[arg(long, value_name = "FOLDER", value_parser = any_text(), hide = true)]
    worker_in: Option<String>,
    #[command(flatten)]
    pub settings: Settings,
}

const EXAMPLES: &str = "\
Options also come from $DEREFC_FLAGS. Called through a link named derefc-NAME, derefc acts as `derefc cc NAME`.

Examples:
  make CC=\"derefc cc gcc\"
  cmake -B build -DCMAKE_C_COMPILER_LAUNCHER=\"derefc;cc;ccache\"
  DEREFC_FLAGS=\"--report $PWD/report.json\" make CC=\"derefc cc cl65\"";

/// The process's arguments, with what a `derefc-NAME` link adds to them.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let own_name =
        arguments.first().and_then(|path| Path::new(path).file_name()).map(text_of).unwrap_or_default();
    if let Some(compiler) = own_name.strip_prefix("derefc-") {
        arguments.splice(..1, ["derefc".into(), "cc".into(), native(compiler).into()]);
    }
    arguments
}

/// With `$DEREFC_FLAGS` too.
pub fn full_arguments() -> Vec<OsString> {
    let mut arguments = arguments();
    if let Some(flags) =
        std::env::var_os("DEREFC_FLAGS").filter(|_| arguments.get(1).is_some_and(|name| name == "cc"))
    {
        let words = shell_words::split(&text_of(flags))
            .unwrap_or_else(|cause| bad_usage("cc", &format!("cannot read $DEREFC_FLAGS: {cause}")));
        arguments.splice(2..2, words.iter().map(|word| native(word).into()));
    }
    arguments
}

/// What the wrapper has read, perhaps from a pipe, so that the worker cannot read it again.
#[derive(Serialize, Deserialize)]
struct Request {
    input: String,
    profile: Option<Profile>,
}

/// What the worker made of the sources while the compiler ran.
#[derive(Serialize, Deserialize)]
struct Prepared {
    report: Report,
    warning: Option<SentError>,
    /// Empty if nothing changed.
    stand_ins: Vec<StandIn>,
}

type Answer = std::result::Result<Prepared, SentError>;

impl Cc {
    pub fn run(&self) -> Result<ExitCode> {
        if self.settings.cc.is_some() || self.settings.database.is_some() || !self.settings.flags.0.is_empty()
        {
            bad_usage("cc", "options for the compiler go after its name");
        }
        if let Some(folder) = &self.worker_in {
            return self.work(folder).map(|()| ExitCode::SUCCESS);
        }
        let Some(invocation) = Invocation::recognize(&self.command, read_stdin)? else {
            return Err(self.become_compiler());
        };
        let profile = self.settings.read_profile()?;
        signals::clean_up_on_interrupt();
        let result = match invocation.reason_to_keep_out() {
            Some(reason) => self.compile_plainly(&invocation, &reason)?,
            None => self.compile(&invocation, profile)?,
        };
        signals::stop_if_interrupted();
        print(&result.stdout)?;
        Ok(exit_like(result.status))
    }

    fn compile_plainly(&self, invocation: &Invocation, reason: &str) -> Result<Output> {
        let result = invocation.run_original()?;
        if result.status.success() {
            self.record(Report::of_untouched(invocation.source_names(), reason))?;
        }
        Ok(result)
    }

    fn compile(&self, invocation: &Invocation, profile: Option<Profile>) -> Result<Output> {
        let request = Request { input: decode(invocation.input()).into_owned(), profile };
        let worker = Worker::start(&request, |folder| {
            ["cc".into(), "--worker-in".into(), folder]
                .into_iter()
                .chain(arguments().into_iter().skip(2))
                .collect()
        });
        let mut result = invocation.run_original()?;
        if result.status.success() {
            let rebuilt = worker.and_then(|mut worker| {
                let (answer, messages) = worker.answer::<Answer>(self.timeout)?;
                let _ = std::io::stderr().write_all(&messages);
                self.rebuild(invocation, answer.map_err(SentError::received)?, &mut result)
            });
            signals::stop_if_interrupted();
            self.record(rebuilt.or_else(|error| self.carry_on(invocation, error))?)?;
        }
        Ok(result)
    }

    /// All that the worker does.
    fn work(&self, folder: &str) -> Result {
        signals::clean_up_on_interrupt();
        let threads = Some(self.settings.jobs.map_or(DEFAULT_THREADS, usize::from));
        worker::serve(folder, |request: Request, scratch| -> Answer {
            // Without this thread, the wrapper kills the process instead.
            let _ = std::thread::Builder::new().spawn(|| {
                worker::wait_for_dismissal();
                signals::die_of(signal_hook::consts::SIGTERM)
            });
            guarded(|| pipeline::on_deep_stacks(threads, || self.prepare(request, scratch)))
                .map_err(SentError::new)
        })
    }

    /// Returns only if the compiler cannot be started.
    fn become_compiler(&self) -> Error {
        let mut command = Command::new(native(&self.command[0]));
        let cause = command.args(self.command[1..].iter().map(|word| native(word))).exec();
        cannot_start(&command, &cause)
    }

    fn options(&self, profile: Option<Profile>) -> Options {
        let mut options = self.settings.options_with(profile);
        options.assume.fixed_config = true;
        options.style = options.style.map(|style| Style { keep_lines: true, ..style });
        options.is_compiled_anyway = true;
        options
    }

    fn prepare(&self, request: Request, scratch: &Scratch) -> Result<Prepared> {
        let invocation = Invocation::recognize(&self.command, || Ok(encode(&request.input).into_owned()))?
            .ok_or_else(|| Error::new("the command's files changed while it ran"))?;
        let jobs = invocation.jobs()?;
        let files: Vec<SourceFile> = jobs.iter().map(|job| job.file.clone()).collect();
        let runs = pipeline::optimize_files(&files, &self.options(request.profile), &|| {})?;
        self.settings.show_timings();
        let warning = self.settings.faults(&runs)?.into_iter().next().map(SentError::new);
        let texts = jobs.iter().zip(pipeline::texts(&runs));
        let changed: Vec<_> =
            texts.filter(|(_, text)| text.is_changed()).map(|(job, text)| (job, text.after)).collect();
        Ok(match invocation.stand_ins(&changed, scratch)? {
            Ok(stand_ins) => Prepared { report: Report::of(&runs), warning, stand_ins },
            Err(reason) => Prepared {
                report: Report::of_untouched(invocation.source_names(), &reason),
                warning: None,
                stand_ins: Vec::new(),
            },
        })
    }

    fn rebuild(&self, invocation: &Invocation, prepared: Prepared, result: &mut Output) -> Result<Report> {
        let stand_ins = &prepared.stand_ins;
        let failure = match (!stand_ins.is_empty()).then(|| invocation.rebuild(stand_ins)) {
            None => None,
            Some(Rebuilt::Done(stdout)) => {
                result.stdout = stdout;
                None
            }
            Some(Rebuilt::Signalled(signal)) if signals::INTERRUPTS.contains(&signal) => {
                signals::die_of(signal)
            }
            Some(Rebuilt::Signalled(signal)) => Some(Error::new(format!(
                "the compiler ended with {} on the rewritten code",
                ExitStatus::from_raw(signal)
            ))),
            Some(Rebuilt::Failed(error)) => Some(error),
        };
        if let Some(error) = failure {
            signals::stop_if_interrupted();
            result.status = invocation.restore()?.status;
            return Err(error);
        }
        if let Some(warning) = prepared.warning {
            self.settings.console().warning(&warning.received());
        }
        Ok(prepared.report)
    }

    /// After a failure of derefc's own, the build goes on with the compiler's plain result.
    fn carry_on(&self, invocation: &Invocation, error: Error) -> Result<Report> {
        if self.settings.strict || super::is_strict_about_faults() {
            // Or the next `make` would take them for good.
            invocation.products().iter().for_each(|path| drop(std::fs::remove_file(native(path))));
            return Err(error);
        }
        let names: Vec<&str> = invocation.source_names().collect();
        let warning = format!("derefc left `{}` unoptimized: {error}", names.join("`, `"));
        self.settings.console().warning(&Error::new(warning));
        Ok(Report::of_untouched(invocation.source_names(), &error.to_string()))
    }

    /// Adds to the report that the other compiles of the build write too.
    fn record(&self, report: Report) -> Result {
        let Some(path) = &self.settings.report else { return Ok(()) };
        let place = native(path);
        // The file is replaced as a whole, so the lock is on its folder.
        let folder = place.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let _lock = std::fs::File::open(folder).and_then(|folder| folder.lock().map(|()| folder));
        let earlier = place.is_file().then(|| std::fs::read(&place).ok()).flatten();
        let report = match earlier.and_then(|bytes| serde_json::from_slice::<Report>(&bytes).ok()) {
            Some(earlier) => earlier.updated(report),
            None => report,
        };
        let mut outputs = Outputs::default();
        outputs.file(path, report.to_json().into_bytes());
        outputs.commit()
    }
}

fn read_stdin() -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).map_err(|cause| Error::io("read", "<stdin>", &cause))?;
    Ok(bytes)
}

fn exit_like(status: ExitStatus) -> ExitCode {
    match (status.code(), status.signal()) {
        (None, Some(signal)) => signals::die_of(signal),
        (code, _) => ExitCode::from(code.unwrap_or(1) as u8),
    }
}
