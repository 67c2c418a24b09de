//! The options of every command that reads C.

use super::console::Console;
use super::output::Outputs;
use crate::emit_c::Style;
use crate::ir::Assumptions;
use crate::pipeline::report::Report;
use crate::pipeline::table::{self, Pass};
use crate::pipeline::{self, Options, Profile, Run, Timings};
use crate::target::{Goal, PromoteMode};
use crate::toolchain::{Compiler, Error, Result, SourceFile, database, native, text_of};
use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, ColorChoice, FromArgMatches, ValueEnum, ValueHint};
use rustc_hash::FxHashSet;
use std::process::ExitCode;

/// Takes any bytes as an argument, in the library's lossless encoding.
pub fn any_text() -> impl TypedValueParser<Value = String> {
    OsStringValueParser::new().map(text_of)
}

#[derive(Args)]
pub struct Common {
    /// C files; `-` reads standard input
    #[arg(value_name = "FILE", value_parser = any_text(), value_hint = ValueHint::FilePath)]
    #[arg(required_unless_present = "database")]
    pub files: Vec<String>,
    #[command(flatten)]
    pub settings: Settings,
}

/// All of [`Common`] but the files.
#[derive(Args)]
#[command(next_help_heading = "Compiler")]
pub struct Settings {
    /// The compiler that will build the result, with its flags [default: $CC, then cc]
    #[arg(long, value_name = "COMMAND", value_parser = any_text())]
    pub cc: Option<String>,
    #[command(flatten)]
    pub flags: CompilerFlags,
    /// Take each file's flags from compile_commands.json; with no FILE, take its C files too
    #[arg(short = 'p', value_name = "PATH", value_parser = any_text(), value_hint = ValueHint::AnyPath)]
    pub database: Option<String>,

    /// simple, optimizing, ack, cc65, or a TOML file [default: from the compiler]
    #[arg(long, value_name = "NAME|FILE", value_parser = any_text(), help_heading = "Passes")]
    profile: Option<String>,
    /// What to optimize for
    #[arg(long, default_value = "speed", help_heading = "Passes")]
    #[arg(value_parser = choice(&[("speed", Goal::Speed), ("size", Goal::Size)]))]
    goal: Goal,
    /// Run these passes in this order, instead of the profile's
    #[arg(long, value_name = "LIST|none", value_parser = pass_list, help_heading = "Passes")]
    passes: Option<PassList>,
    /// Leave these passes out
    #[arg(long, value_name = "LIST", value_parser = pass_list, help_heading = "Passes")]
    no_passes: Vec<PassList>,
    /// The form of promotion: the one that pays, or one form wherever it is safe
    #[arg(long, value_name = "FORM", default_value = "auto", help_heading = "Passes")]
    #[arg(value_parser = choice(&[("auto", PromoteMode::Auto), ("global", PromoteMode::Global), ("value", PromoteMode::Value)]))]
    promote: PromoteMode,
    /// Apply only the first N steps
    #[arg(long, value_name = "N", help_heading = "Passes")]
    limit: Option<usize>,
    /// Veto the step with this id
    #[arg(long, value_name = "ID", value_delimiter = ',', help_heading = "Passes")]
    skip: Vec<String>,
    /// Print from the IR every function that may change, changed or not
    #[arg(long, help_heading = "Passes")]
    reprint: bool,

    /// The files are one whole program, entered at `main` and at each --export
    #[arg(long, help_heading = "Assumptions")]
    pub whole_program: bool,
    /// A name that code outside the whole program uses
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = "Assumptions")]
    export: Vec<String>,
    /// State something that derefc cannot check
    #[arg(long, value_name = "FACT", value_delimiter = ',', help_heading = "Assumptions")]
    assume: Vec<Fact>,

    /// Make it an error that a function cannot be lowered
    #[arg(long, help_heading = "Reporting")]
    pub strict: bool,
    /// Write the JSON report
    #[arg(long, value_name = "FILE", value_parser = any_text(), value_hint = ValueHint::FilePath)]
    #[arg(help_heading = "Reporting")]
    pub report: Option<String>,
    /// Print the time that each pass took
    #[arg(long = "timings", help_heading = "Reporting")]
    shows_timings: bool,
    #[arg(skip)]
    timings: Timings,
    /// Threads [default: one for each processor]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..), help_heading = "Reporting")]
    pub jobs: Option<u16>,
    /// When to use colour; `auto` honours NO_COLOR
    #[arg(long, value_name = "WHEN", default_value = "auto", help_heading = "Reporting")]
    color: ColorChoice,
    /// Print no progress and no summary
    #[arg(short, long, help_heading = "Reporting")]
    quiet: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Fact {
    /// No thread or interrupt enters this code while it is running
    NonReentrant,
    /// The result is built only with these macros and this target
    FixedConfig,
}

#[derive(Clone)]
struct PassList(Vec<&'static Pass>);

fn pass_list(list: &str) -> std::result::Result<PassList, String> {
    let names = list.split(',').map(str::trim).filter(|name| !["none", ""].contains(name));
    let passes = names.map(|name| {
        table::find(name).ok_or_else(|| {
            let known: Vec<&str> = table::PASSES.iter().map(|pass| pass.name).collect();
            format!("there is no pass `{name}`; the passes are {}", known.join(", "))
        })
    });
    passes.collect::<std::result::Result<_, _>>().map(PassList)
}

/// Parses one of these names into its value.
pub fn choice<T: Copy + Send + Sync>(
    values: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(values.iter().map(|(name, _)| *name))
        .map(|chosen| values.iter().find(|(name, _)| *name == chosen).unwrap_or(&values[0]).1)
}

/// `-I`, `-D` and their like as the compiler spells them, in the order given, since `-D` and `-U` undo each other.
pub struct CompilerFlags(pub Vec<String>);

/// The name here, what the compiler wants before the value, the value's name, and the help.
const COMPILER_FLAGS: [(&str, &str, &str, &str); 5] = [
    ("I", "-I", "DIR", "Look for headers in DIR"),
    ("D", "-D", "NAME[=VALUE]", "Define a macro"),
    ("U", "-U", "NAME", "Undefine a macro"),
    ("std", "-std=", "STANDARD", "The language standard, such as c99"),
    ("include", "-include", "FILE", "Read FILE before each input"),
];

impl Args for CompilerFlags {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(COMPILER_FLAGS.map(|(name, _, value, help)| {
            let arg = Arg::new(name)
                .value_name(value)
                .help(help)
                .action(ArgAction::Append)
                .value_parser(any_text());
            if name.len() == 1 { arg.short(name.chars().next()) } else { arg.long(name) }
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for CompilerFlags {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let mut given = Vec::new();
        for (name, flag, ..) in COMPILER_FLAGS {
            let values = matches.get_many::<String>(name).into_iter().flatten();
            given.extend(
                matches.indices_of(name).into_iter().flatten().zip(values.map(|value| (flag, value))),
            );
        }
        given.sort();
        let words = given.into_iter().flat_map(|(_, (flag, value))| match flag {
            "-include" => vec![flag.to_owned(), value.clone()],
            _ => vec![format!("{flag}{value}")],
        });
        Ok(CompilerFlags(words.collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

impl Settings {
    pub fn console(&self) -> Console {
        Console { color: self.color, quiet: self.quiet }
    }

    /// Options that print C. A command changes `style`, `watch_steps` and `assume.fixed_config` as it needs.
    pub fn options(&self) -> Result<Options> {
        Ok(self.options_with(self.read_profile()?))
    }

    pub fn read_profile(&self) -> Result<Option<Profile>> {
        self.profile.as_deref().map(Profile::find).transpose()
    }

    /// Like [`Settings::options`], with a profile that has been read already.
    pub fn options_with(&self, profile: Option<Profile>) -> Options {
        Options {
            profile,
            goal: self.goal,
            passes: self.passes.clone().map(|list| list.0),
            without_passes: self.no_passes.iter().flat_map(|list| list.0.iter().copied()).collect(),
            promote: self.promote,
            assume: Assumptions {
                whole_program: self.whole_program,
                exports: self.export.clone(),
                non_reentrant: self.assume.contains(&Fact::NonReentrant),
                fixed_config: self.assume.contains(&Fact::FixedConfig),
                ..Assumptions::default()
            },
            limit: self.limit,
            skip: self.skip.clone(),
            style: Some(Style { reprint: self.reprint, ..Style::default() }),
            watch_steps: false,
            strict: self.strict,
            is_compiled_anyway: false,
            timings: self.timings.clone(),
        }
    }

    /// `--cc`, with `-I`, `-D` and the like.
    pub fn compiler(&self) -> Result<Compiler> {
        let from_environment = std::env::var_os("CC").map(text_of).filter(|line| !line.trim().is_empty());
        let mut compiler =
            Compiler::from_line(self.cc.as_deref().or(from_environment.as_deref()).unwrap_or("cc"))?;
        compiler.add_flags(&self.flags.0);
        Ok(compiler)
    }

    pub fn show_timings(&self) {
        if self.shows_timings {
            self.console().table(&self.timings.table());
        }
    }

    /// Warns of what went wrong in the passes.
    pub fn check(&self, runs: &[Run]) -> Result {
        self.faults(runs)?.iter().for_each(|warning| self.console().warning(warning));
        pipeline::unknown_annotations(runs).for_each(|warning| self.console().warning(&warning));
        for id in pipeline::unknown_skips(runs, &self.skip).filter(|_| self.limit.is_none()) {
            let warning = Error::new(format!("`--skip {id}` names no step"));
            self.console().warning(&warning.note("a step does not arise if one that it needs is skipped"));
        }
        Ok(())
    }

    /// Warnings for the faults of derefc's own. Under `--strict` the first is an error.
    pub fn faults(&self, runs: &[Run]) -> Result<Vec<Error>> {
        let mut faults = runs
            .iter()
            .flat_map(|run| &run.outcome.internal_errors)
            .map(|fault| super::internal_error(fault));
        if self.strict || super::is_strict_about_faults() {
            return faults.next().map_or(Ok(Vec::new()), Err);
        }
        Ok(faults.map(|warning| warning.note("the code concerned was left as it was")).collect())
    }
}

impl Common {
    /// Runs a command on threads with deep stacks, and reports its error.
    pub fn run(&self, command: impl FnOnce() -> Result<ExitCode> + Send) -> ExitCode {
        let jobs = self.settings.jobs.map(usize::from);
        super::signals::clean_up_on_interrupt();
        let result = super::guarded(|| pipeline::on_deep_stacks(jobs, command));
        super::finish(self.settings.console(), result.inspect(|_| self.settings.show_timings()))
    }

    /// Reads the inputs, each with its compiler.
    pub fn sources(&self) -> Result<Vec<SourceFile>> {
        // A file that is named twice is still one file.
        let mut seen = FxHashSet::default();
        let paths: Vec<&String> =
            self.files.iter().filter(|path| seen.insert(database::resolved(&native(path)))).collect();
        let Some(database) = &self.settings.database else {
            let compiler = self.settings.compiler()?;
            return paths.iter().map(|path| SourceFile::read(path, compiler.clone())).collect();
        };
        let entries = database::read(database)?;
        let read = |path: &str, entry: &database::Entry| {
            let mut compiler = entry.compiler.clone();
            if let Some(line) = &self.settings.cc {
                let Compiler { program, dialect, arguments, .. } = Compiler::from_line(line)?;
                compiler = Compiler {
                    program,
                    dialect,
                    arguments: [compiler.arguments, arguments].concat(),
                    ..compiler
                };
            }
            compiler.add_flags(&self.settings.flags.0);
            Ok(SourceFile { spelling: Some(entry.spelling.clone()), ..SourceFile::read(path, compiler)? })
        };
        if paths.is_empty() {
            if entries.is_empty() {
                return Err(Error::new(format!("`{database}` lists no C files")));
            }
            let here = database::resolved(".".as_ref());
            let shown =
                |entry: &database::Entry| text_of(entry.file.strip_prefix(&here).unwrap_or(&entry.file));
            return database::first_entries(&entries).map(|entry| read(&shown(entry), entry)).collect();
        }
        let listed = |path: &&String| {
            let file = database::resolved(&native(path));
            let entry = entries.iter().find(|entry| entry.file == file);
            read(
                path,
                entry.ok_or_else(|| {
                    Error::new(format!("`{database}` has no command that compiles `{path}` as C"))
                })?,
            )
        };
        paths.iter().map(listed).collect()
    }

    /// Reads and optimizes the inputs, with a progress bar and warnings.
    pub fn optimize(&self, options: &Options) -> Result<Vec<Run>> {
        let (files, console) = (self.sources()?, self.settings.console());
        let progress = console.progress(if options.assume.whole_program { 1 } else { files.len() });
        let runs = pipeline::optimize_files(&files, options, &|| progress.inc(1));
        progress.finish_and_clear();
        let runs = runs?;
        self.settings.check(&runs)?;
        Ok(runs)
    }

    /// Writes a command's outputs together with the report, then prints the summary.
    pub fn conclude(&self, runs: &[Run], mut outputs: Outputs) -> Result {
        let (report, console) = (Report::of(runs), self.settings.console());
        if let Some(path) = &self.settings.report {
            outputs.file(path, report.to_json().into_bytes());
        }
        outputs.commit()?;
        for file in &report.files {
            if let Some(reason) = &file.reason {
                console.status(&format!("`{}` is left as it is: {reason}", file.file));
            }
        }
        console.status(&report.summary());
        Ok(())
    }
}
