//! `derefc cc`. How it stands in for a compiler is told in [`crate::toolchain::wrap`].

use super::common::{Settings, any_text};
use super::output::{Outputs, print};
use super::{bad_usage, guarded, signals};
use crate::emit_c::Style;
use crate::pipeline::report::Report;
use crate::pipeline::{self, Options};
use crate::toolchain::process::cannot_start;
use crate::toolchain::wrap::{Invocation, Rebuilt, StandIns};
use crate::toolchain::{Error, Result, SourceFile, native, text_of};
use clap::{Args, ValueHint};
use std::ffi::OsString;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitCode, ExitStatus};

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
    #[command(flatten)]
    pub settings: Settings,
}

const EXAMPLES: &str = "\
Options also come from $DEREFC_FLAGS. Called through a link named derefc-NAME, derefc acts as `derefc cc NAME`.

Examples:
  make CC=\"derefc cc gcc\"
  cmake -B build -DCMAKE_C_COMPILER_LAUNCHER=\"derefc;cc;ccache\"
  DEREFC_FLAGS=\"--report $PWD/report.json\" make CC=\"derefc cc cl65\"";

/// The process's arguments, with what a `derefc-NAME` link and `$DEREFC_FLAGS` add to them.
pub fn full_arguments() -> Vec<OsString> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let own_name =
        arguments.first().and_then(|path| Path::new(path).file_name()).map(text_of).unwrap_or_default();
    if let Some(compiler) = own_name.strip_prefix("derefc-") {
        arguments.splice(..1, ["derefc".into(), "cc".into(), native(compiler).into()]);
    }
    if let Some(flags) =
        std::env::var_os("DEREFC_FLAGS").filter(|_| arguments.get(1).is_some_and(|name| name == "cc"))
    {
        let words = shell_words::split(&text_of(flags))
            .unwrap_or_else(|cause| bad_usage("cc", &format!("cannot read $DEREFC_FLAGS: {cause}")));
        arguments.splice(2..2, words.iter().map(|word| native(word).into()));
    }
    arguments
}

/// What derefc made of the sources while the compiler ran.
struct Prepared {
    report: Report,
    warnings: Vec<Error>,
    /// `None` if nothing changed.
    stand_ins: Option<StandIns>,
}

impl Cc {
    pub fn run(&self) -> Result<ExitCode> {
        if self.settings.cc.is_some() || self.settings.database.is_some() || !self.settings.flags.0.is_empty()
        {
            bad_usage("cc", "options for the compiler go after its name");
        }
        let Some(invocation) = Invocation::recognize(&self.command)? else {
            return Err(self.become_compiler());
        };
        let options = self.options()?;
        signals::clean_up_on_interrupt();
        let threads = Some(self.settings.jobs.map_or(DEFAULT_THREADS, usize::from));
        let (original, prepared) = std::thread::scope(|scope| {
            let prepare =
                || guarded(|| pipeline::on_deep_stacks(threads, || self.prepare(&invocation, &options)));
            let worker = std::thread::Builder::new().spawn_scoped(scope, prepare);
            let original = invocation.run_original();
            let prepared = worker.ok().and_then(|worker| worker.join().ok());
            (original, prepared.unwrap_or_else(|| Err(Error::new("cannot start a thread"))))
        });
        let mut result = original?;
        if result.status.success() {
            let rebuilt = prepared.and_then(|prepared| self.rebuild(&invocation, prepared, &mut result));
            let report = rebuilt.or_else(|error| self.carry_on(&invocation, error))?;
            self.record(report)?;
        }
        print(&result.stdout)?;
        Ok(exit_like(result.status))
    }

    /// Returns only if the compiler cannot be started.
    fn become_compiler(&self) -> Error {
        let mut command = Command::new(native(&self.command[0]));
        let cause = command.args(self.command[1..].iter().map(|word| native(word))).exec();
        cannot_start(&command, &cause)
    }

    fn options(&self) -> Result<Options> {
        let mut options = self.settings.options()?;
        options.assume.fixed_config = true;
        options.style = options.style.map(|style| Style { keep_lines: true, ..style });
        options.is_compiled_anyway = true;
        Ok(options)
    }

    fn prepare(&self, invocation: &Invocation, options: &Options) -> Result<Prepared> {
        let untouched = |reason: &str| Prepared {
            report: Report::of_untouched(invocation.source_names(), reason),
            warnings: Vec::new(),
            stand_ins: None,
        };
        if let Some(reason) = invocation.reason_to_keep_out() {
            return Ok(untouched(&reason));
        }
        let jobs = invocation.jobs()?;
        let files: Vec<SourceFile> = jobs.iter().map(|job| job.file.clone()).collect();
        let runs = pipeline::optimize_files(&files, options, &|| {})?;
        let warnings = self.settings.faults(&runs)?;
        let texts = jobs.iter().zip(pipeline::texts(&runs));
        let changed: Vec<_> =
            texts.filter(|(_, text)| text.is_changed()).map(|(job, text)| (job, text.after)).collect();
        let stand_ins = if changed.is_empty() { None } else { Some(invocation.stand_ins(&changed)?) };
        Ok(match stand_ins.transpose() {
            Ok(stand_ins) => Prepared { report: Report::of(&runs), warnings, stand_ins },
            Err(reason) => untouched(&reason),
        })
    }

    fn rebuild(
        &self,
        invocation: &Invocation,
        prepared: Prepared,
        result: &mut std::process::Output,
    ) -> Result<Report> {
        match prepared.stand_ins.as_ref().map(|stand_ins| invocation.rebuild(stand_ins)) {
            None => {}
            Some(Rebuilt::Done(stdout)) => result.stdout = stdout,
            Some(Rebuilt::Signalled(signal)) => signals::die_of(signal),
            Some(Rebuilt::Failed(error)) => {
                result.status = invocation.restore()?.status;
                return Err(error);
            }
        }
        if let Some(warning) = prepared.warnings.first() {
            self.settings.console().warning(warning);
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

fn exit_like(status: ExitStatus) -> ExitCode {
    match (status.code(), status.signal()) {
        (None, Some(signal)) => signals::die_of(signal),
        (code, _) => ExitCode::from(code.unwrap_or(1) as u8),
    }
}
