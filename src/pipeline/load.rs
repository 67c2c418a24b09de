//! From files to programs, each with the plan that suits its compiler.

use super::Options;
use super::run::Plan;
use super::timings::{FRONT_END, PREPROCESSING, Timings};
use crate::analysis::{is_hook, is_redefined_built_in};
use crate::front::{self, Input, Lowered};
use crate::ir::{Assumptions, Obstacle, Program, Quirk, Span, Target};
use crate::target::Family;
use crate::toolchain::database::resolved;
use crate::toolchain::{Error, Place, Preprocessed, Result, SourceFile, native};
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use std::path::PathBuf;

/// A program as it was lowered, ready for [`super::run::optimize`].
pub struct Loaded {
    pub program: Program,
    pub plan: Plan,
    /// Why all of it stays as it is.
    pub held: Option<String>,
}

/// One program for each file, in order; under `--whole-program`, one for all.
pub fn load(files: &[SourceFile], options: &Options) -> Result<Vec<Loaded>> {
    for_each_program(files, options, Ok)
}

/// Like [`load`], but hands each program on as soon as it is ready. Of several errors, the first file's is given.
pub(super) fn for_each_program<T: Send>(
    files: &[SourceFile],
    options: &Options,
    then: impl Fn(Loaded) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let preprocessed = preprocess(files, options)?;
    let units: Vec<(&SourceFile, Preprocessed)> = files.iter().zip(preprocessed).collect();
    if options.assume.whole_program || units.len() == 1 {
        return Ok(vec![then(load_preprocessed(units, options)?)?]);
    }
    let included: FxHashSet<PathBuf> = units
        .par_iter()
        .flat_map_iter(|(file, preprocessed)| {
            let own = resolved(&native(&file.path));
            preprocessed.included_files(&file.compiler).into_iter().filter(move |path| *path != own)
        })
        .collect();
    in_order(units.into_par_iter().map(|unit| {
        let is_included = included.contains(&resolved(&native(&unit.0.path)));
        then(lower(vec![unit], options, is_included.then(|| "another input includes this file".to_owned()))?)
    }))
}

pub(super) fn preprocess(files: &[SourceFile], options: &Options) -> Result<Vec<Preprocessed>> {
    in_order(files.par_iter().map(|file| options.timings.time(PREPROCESSING, || (0, file.preprocess()))))
}

/// [`front::lower`], timed.
pub(super) fn front_end(
    inputs: Vec<Input>,
    target: Target,
    assume: Assumptions,
    timings: &Timings,
) -> Lowered {
    timings.time(FRONT_END, || {
        let lowered = front::lower(inputs, target, assume);
        (lowered.program.functions.len(), lowered)
    })
}

fn in_order<T: Send>(results: impl IndexedParallelIterator<Item = Result<T>>) -> Result<Vec<T>> {
    results.collect::<Vec<_>>().into_iter().collect()
}

/// Makes one program of files that are already preprocessed.
pub fn load_preprocessed(units: Vec<(&SourceFile, Preprocessed)>, options: &Options) -> Result<Loaded> {
    lower(units, options, None)
}

/// `fragment` says why the files are only part of something else, so that they need not be valid alone.
fn lower(
    units: Vec<(&SourceFile, Preprocessed)>,
    options: &Options,
    fragment: Option<String>,
) -> Result<Loaded> {
    let (family, mut target, assume) = common_ground(&units, &options.assume)?;
    let optimizes = units.iter().any(|(file, _)| file.compiler.optimizes(family));
    target.quirks = family.quirks(optimizes);
    let plan = options.plan(family, optimizes)?;
    let hazard = units.iter().find_map(|(file, preprocessed)| file.hazard(preprocessed));

    let (files, inputs): (Vec<&SourceFile>, Vec<Input>) = units
        .into_iter()
        .map(|(file, Preprocessed { text, .. })| {
            (
                file,
                Input {
                    path: file.path.clone(),
                    bytes: file.bytes.clone(),
                    preprocessed: text,
                    directory: file.compiler.directory.clone(),
                },
            )
        })
        .unzip();
    let lowered = front_end(inputs, target, assume, &options.timings);
    if fragment.is_none() && !options.is_compiled_anyway {
        let mut asked = FxHashSet::default();
        for doubt in lowered.doubts.iter().filter(|doubt| asked.insert(doubt.input)) {
            if let Some(error) = files[doubt.input].refusal(family)? {
                return Err(error);
            }
        }
    }
    let mut loaded = Loaded { program: lowered.program, plan, held: None };
    distrust_redefined_built_ins(&mut loaded.program);
    if loaded.program.target.has(Quirk::DropsStoresBeforeExit) {
        super::exit_handlers::protect_what_they_read(&mut loaded.program);
    }
    if let Some(reason) = fragment.or(hazard) {
        loaded.hold(reason);
    }
    if options.strict {
        require_lowered(&loaded.program)?;
    }
    Ok(loaded)
}

fn distrust_redefined_built_ins(program: &mut Program) {
    for function in program.functions.keys() {
        let (global, is_built_in) =
            (program.functions[function].global, is_redefined_built_in(program, function));
        program.functions[function].varies |= is_built_in;
        program.globals[global].attributes.used_from_outside |= is_built_in || is_hook(program, global);
    }
}

impl Loaded {
    fn hold(&mut self, reason: String) {
        self.plan.stages.clear();
        for function in self.program.functions.values_mut().filter(|function| function.held.is_none()) {
            function.held = Some(Obstacle { at: function.definition.name, reason: reason.clone() });
        }
        self.held = Some(reason);
    }
}

/// The compiler and target that the files share, and what may be assumed under the options of every one.
fn common_ground(
    units: &[(&SourceFile, Preprocessed)],
    stated: &Assumptions,
) -> Result<(&'static Family, Target, Assumptions)> {
    let [(first, preprocessed), others @ ..] = units else {
        return Err(Error::new("there are no input files"));
    };
    let target = first.compiler.target(preprocessed)?;
    let mut assume = first.compiler.assumptions(preprocessed, stated);
    for (file, preprocessed) in others {
        let own = file.compiler.assumptions(preprocessed, stated);
        // Code moves between the files of a program, so arithmetic must mean the same in all.
        if file.compiler.target(preprocessed)? != target
            || own.signed_overflow_wraps != assume.signed_overflow_wraps
        {
            return Err(Error::new(format!(
                "`{}` and `{}` are compiled with different types or arithmetic, so they cannot be one program",
                first.path, file.path
            )));
        }
        assume.signed_overflow_traps |= own.signed_overflow_traps;
        assume.types_may_alias |= own.types_may_alias;
        assume.interposable |= own.interposable;
        assume.freestanding |= own.freestanding;
    }
    Ok((preprocessed.family, target, assume))
}

pub(super) fn require_lowered(program: &Program) -> Result {
    let mut opaque = program.functions.iter().filter(|(_, function)| {
        function.body.is_none() && program.location(function.definition.name).bytes.is_some()
    });
    let Some((id, function)) = opaque.next() else { return Ok(()) };
    let (at, reason) =
        function.held.as_ref().map_or((function.definition.name, ""), |held| (held.at, &held.reason));
    let error = Error::new(format!("`{}` cannot be lowered: {reason}", program.function_name(id)));
    let place = place(program, at).or_else(|| place(program, function.definition.name));
    Err(error.at(place).note("without `--strict` it is passed through as it is"))
}

/// Where a span stands, unless that is in a header.
pub(super) fn place(program: &Program, span: Span) -> Option<Place> {
    let source = program.source(span.unit);
    Some(Place {
        file: source.path.to_string(),
        bytes: source.location(span).bytes?,
        text: source.text.clone(),
    })
}
