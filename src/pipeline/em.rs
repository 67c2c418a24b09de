//! From C and EM files to optimized EM modules.
//!
//! C is read with ACK's headers and target if the compiler is ACK, and otherwise with the built-in ones, so that
//! no other program is needed. Either way derefc is the only judge of the C, since ACK stops at C89.

use super::load::{front_end, place, require_lowered};
use super::run::Plan;
use super::timings::PREPROCESSING;
use super::{Loaded, Options, Run, optimize_loaded};
use crate::edit::{Estimate, Reason, Step};
use crate::em::passes::{self, Change, Pass};
use crate::em::{self, Module};
use crate::front::Input;
use crate::front::preprocess::{Setup, preprocess};
use crate::ir::{Assumptions, Target, UnitId};
use crate::source::decode;
use crate::target::Family;
use crate::target::Goal;
use crate::toolchain::{Dialect, Error, Place, Result, SourceFile, native};
use rayon::prelude::*;

pub struct Translation {
    /// One for each input, in order.
    pub modules: Vec<Module>,
    /// What the passes did to the C inputs.
    pub runs: Vec<Run>,
    /// Dubious C that compilers accept.
    pub warnings: Vec<Error>,
}

/// `built_in` is the target for C whose compiler is not ACK.
pub fn translate(files: &[SourceFile], built_in: &Target, options: &Options) -> Result<Translation> {
    let is_c = |file: &&SourceFile| !em::is_em(&file.path, &file.bytes);
    let c_files: Vec<&SourceFile> = files.iter().filter(is_c).collect();
    let groups: Vec<&[&SourceFile]> =
        c_files.chunks(if options.assume.whole_program { c_files.len().max(1) } else { 1 }).collect();
    // An EM file may use any name of the C files.
    let whole_program = options.assume.whole_program && c_files.len() == files.len();
    let assume =
        Assumptions { fixed_config: true, own_back_end: true, whole_program, ..options.assume.clone() };
    let plan = Plan { style: None, ..options.plan(Family::named("ack"), false)? };
    let loaded: Vec<_> = groups.par_iter().map(|group| load(group, built_in, &assume, &plan)).collect();
    let (programs, warnings): (Vec<Loaded>, Vec<Vec<Error>>) = loaded.into_iter().collect::<Result<_>>()?;
    if options.strict {
        programs.iter().try_for_each(|loaded| require_lowered(&loaded.program))?;
    }
    let mut runs = optimize_loaded(&programs, options.limit, &options.skip);

    let applied: usize = runs.iter().map(|run| run.outcome.steps.len()).sum();
    let mut passes =
        EmPasses { plan: &plan, remaining: options.limit.map(|limit| limit.saturating_sub(applied)) };
    let mut units: Vec<(usize, UnitId)> = (0..runs.len())
        .flat_map(|run| runs[run].original.units.keys().map(move |unit| (run, unit)))
        .collect();
    units.reverse();
    let mut modules = Vec::new();
    for file in files {
        let module = match units.pop_if(|_| is_c(&file)) {
            Some((run, unit)) => passes.emit(&mut runs[run], unit),
            None => passes.read(file),
        };
        modules.push(module.map_err(|error| diagnose(&error, files))?);
    }
    Ok(Translation { modules, runs, warnings: warnings.concat() })
}

/// An error that quotes its line, if that is in one of `files` or can be read.
pub fn diagnose(error: &em::Error, files: &[SourceFile]) -> Error {
    let procedure = error.procedure.map(|name| format!("in procedure `{name}`: ")).unwrap_or_default();
    at_line(&error.at.file, error.at.line, format!("{procedure}{}", error.message), files)
}

fn at_line<'a>(
    path: &str,
    line: u32,
    message: String,
    files: impl IntoIterator<Item = &'a SourceFile>,
) -> Error {
    let given = files.into_iter().find(|file| file.path == path);
    let place =
        given.and_then(|file| Place::on_line(path, decode(&file.bytes).to_string(), line as usize, None));
    match place {
        Some(_) => Error::new(message).at(place),
        None => Error::new(format!("{}: {message}", em::Location { file: path.into(), line })),
    }
}

/// Makes one program of `files`, and gives the warnings about it.
fn load(
    files: &[&SourceFile],
    built_in: &Target,
    stated: &Assumptions,
    plan: &Plan,
) -> Result<(Loaded, Vec<Error>)> {
    let mut target = built_in.clone();
    let mut inputs = Vec::new();
    for file in files {
        let preprocessed;
        (preprocessed, target) =
            plan.timings.time(PREPROCESSING, || (0, preprocess_for_em(file, built_in)))?;
        inputs.push(Input {
            path: file.path.clone(),
            bytes: file.bytes.clone(),
            preprocessed,
            directory: file.compiler.directory.clone(),
        });
    }
    let has_flag = |wanted: &str| files.iter().any(|file| file.compiler.flags().any(|flag| flag == wanted));
    let assume = Assumptions {
        signed_overflow_wraps: has_flag("-fwrapv") || has_flag("-fno-strict-overflow"),
        // ACK never tells objects apart by their types, and programs for it count on that.
        types_may_alias: true,
        freestanding: has_flag("-ffreestanding") || has_flag("-fno-builtin"),
        ..stated.clone()
    };
    let lowered = front_end(inputs, target, assume, &plan.timings);
    let mut warnings = Vec::new();
    for doubt in lowered.doubts {
        let at = lowered.program.location(doubt.at);
        let error = match place(&lowered.program, doubt.at) {
            None => at_line(&at.file, at.line, doubt.message, files.iter().copied()),
            place => Error::new(doubt.message).at(place),
        };
        if !doubt.is_understood {
            return Err(error);
        }
        warnings.push(error);
    }
    Ok((Loaded { program: lowered.program, plan: plan.clone(), held: None }, warnings))
}

/// The preprocessed text and its target. ACK's own preprocessor would refuse C99, so it is not asked.
fn preprocess_for_em(file: &SourceFile, built_in: &Target) -> Result<(Vec<u8>, Target)> {
    const BEFORE_ACK: &str = "<C99>";
    let ack = (file.compiler.dialect == Dialect::Ack).then(|| file.compiler.installation()).transpose()?;
    let target = ack.as_ref().map_or(built_in, |ack| &ack.target);
    let read = |path: &str| {
        if let Some((BEFORE_ACK, name)) = path.split_once('/') {
            return em::header_before_ack(name).map(Vec::from);
        }
        let path = file.compiler.directory.join(native(path));
        path.is_file().then(|| std::fs::read(path).ok()).flatten()
    };
    let mut setup = Setup::new(target, &read);
    setup.built_in_header = em::header;
    setup.has_include = true;
    let standard =
        file.compiler.flags().filter_map(|flag| flag.strip_prefix("-std=")).next_back().unwrap_or("gnu17");
    let version = match standard.trim_start_matches(char::is_alphabetic) {
        "89" | "90" => None,
        "99" | "9x" => Some("199901L"),
        "11" | "1x" => Some("201112L"),
        _ => Some("201710L"),
    };
    let standard_macros = [
        ("__STDC__", Some("1")),
        ("__STDC_HOSTED__", Some("1")),
        ("__STDC_VERSION__", version),
        ("__STRICT_ANSI__", (!standard.starts_with("gnu")).then_some("1")),
        ("__STDC_NO_ATOMICS__", Some("1")),
        ("__STDC_NO_COMPLEX__", Some("1")),
        ("__STDC_NO_THREADS__", Some("1")),
    ];
    for (name, value) in standard_macros {
        value.inspect(|value| setup.define(name, value));
    }
    em::predefined_macros(target).iter().for_each(|(name, value)| setup.define(name, value));
    setup.add_flags(["-include", em::FIRST_HEADER]);
    let words: Vec<&String> = file.compiler.arguments.iter().flat_map(|argument| &argument.words).collect();
    if let Some(ack) = &ack {
        file.compiler.configure(ack, &mut setup);
        setup.add_flags(words.windows(2).filter(|pair| pair[0] == "-include").flatten());
        setup.system_folders.insert(0, BEFORE_ACK.to_owned());
    } else {
        setup.add_flags(words);
    }
    let text = preprocess(&file.path, &file.bytes, &setup)
        .map_err(|failure| at_line(&failure.file, failure.line, failure.message, [file]))?;
    Ok((text, target.clone()))
}

/// Runs the passes of a plan that work on EM. What one does to one procedure is a step.
struct EmPasses<'a> {
    plan: &'a Plan,
    /// How many more steps may be applied.
    remaining: Option<usize>,
}

impl EmPasses<'_> {
    fn read(&mut self, file: &SourceFile) -> std::result::Result<Module, em::Error> {
        let mut module = Module::read(&file.path, &file.bytes)?;
        self.run(&mut module, &[]);
        Ok(module)
    }

    fn emit(&mut self, run: &mut Run, unit: UnitId) -> std::result::Result<Module, em::Error> {
        let outcome = &mut run.outcome;
        let (mut module, functions) = em::emit(&outcome.program, unit)?;
        let taken: Vec<&str> = outcome.steps.iter().map(|step| step.id.as_str()).collect();
        for (id, pass, Change { procedure, before, after, saving }) in self.run(&mut module, &taken) {
            let Some(&function) = functions.get(&procedure) else { continue };
            let message = match Pass::named(pass) {
                Some(Pass::Registers) => {
                    format!("the locals of `{procedure}` are packed into the slots that deserve a register")
                }
                _ => format!("`{procedure}` goes from {before} EM instructions to {after}"),
            };
            let reason = Reason::new(outcome.program.functions[function].definition.name, message);
            outcome.steps.push(Step {
                id,
                pass,
                function,
                reason,
                edits: vec![function],
                removes: Vec::new(),
                estimate: Estimate {
                    saving: saving
                        * outcome.calls[outcome.program.functions[function].copy_of.unwrap_or(function)],
                    growth: after as i64 - before as i64,
                },
                splices: Vec::new(),
            });
        }
        module.drop_idle_register_messages();
        Ok(module)
    }

    /// Gives the id, the pass and the change of each step that was applied. No id is one of `taken`.
    fn run(&mut self, module: &mut Module, taken: &[&str]) -> Vec<(String, &'static str, Change)> {
        let names = self.plan.stages.iter().flat_map(|stage| &stage.passes).map(|pass| pass.name);
        let mut passes: Vec<(&'static str, Pass)> =
            names.filter_map(|name| Some((name, Pass::named(name)?))).collect();
        // Locals share slots only once the other passes have no more use for them.
        if let Some(&registers) = passes.iter().find(|(_, pass)| *pass == Pass::Registers) {
            passes.retain(|&pass| pass != registers);
            passes.push(registers);
        }
        let mut ids: rustc_hash::FxHashSet<String> = taken.iter().map(|&id| id.to_owned()).collect();
        let mut steps = Vec::new();
        for (name, pass) in passes {
            passes::run(module, pass, self.plan.goal == Goal::Size, |change| {
                let mut numbered = (1..).map(|number| format!("{name}:{}:{number}", change.procedure));
                let id = numbered.find(|id| ids.insert(id.clone())).unwrap_or_default();
                let is_admitted = self.remaining != Some(0) && !self.plan.skip.contains(&id);
                if is_admitted {
                    self.remaining = self.remaining.map(|remaining| remaining - 1);
                    steps.push((id, name, change));
                }
                is_admitted
            });
        }
        steps
    }
}
