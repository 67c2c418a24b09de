//! Optimizing several programs as one job, with one count of steps and one set of step ids.

use super::load::{for_each_program, place};
use super::run::{Outcome, Plan, optimize};
use super::{Loaded, Options, load, table};
use crate::ir::{Name, Program};
use crate::toolchain::{Error, Result, SourceFile};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// One program, before and after.
pub struct Run {
    pub original: Program,
    pub plan: Plan,
    /// Why all of it stayed as it was.
    pub held: Option<String>,
    pub outcome: Outcome,
}

/// One input, before and after, in the encoding of [`crate::ir::Source::text`].
#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub path: &'a str,
    pub before: &'a str,
    pub after: &'a str,
}

impl Text<'_> {
    pub fn is_changed(&self) -> bool {
        self.before != self.after
    }
}

/// The inputs of all runs, in the order given.
pub fn texts(runs: &[Run]) -> impl Iterator<Item = Text<'_>> {
    runs.iter().flat_map(|run| {
        run.original.units.iter().map(|(id, unit)| Text {
            path: unit.source.path.as_str(),
            before: &unit.source.text,
            after: &run.outcome.texts[id],
        })
    })
}

/// Loads and optimizes the files. `finished` is called as each program is done.
pub fn optimize_files(
    files: &[SourceFile],
    options: &Options,
    finished: &(dyn Fn() + Sync),
) -> Result<Vec<Run>> {
    if options.limit.is_some() || !options.skip.is_empty() {
        return Ok(optimize_loaded(&load(files, options)?, options.limit, &options.skip));
    }
    let mut runs = for_each_program(files, options, |loaded| {
        let run = loaded.run(None, Vec::new());
        finished();
        Ok(run)
    })?;
    qualify_ids(&mut runs);
    Ok(runs)
}

/// Optimizes programs with a limit on the steps of all together, and with these steps vetoed.
pub fn optimize_loaded(programs: &[Loaded], limit: Option<usize>, skip: &[String]) -> Vec<Run> {
    let own_skips = |index| skip.iter().map(|id| own_id(id, index, programs.len())).collect();
    let mut runs: Vec<Run> = match limit {
        None => programs
            .par_iter()
            .enumerate()
            .map(|(index, loaded)| loaded.run(None, own_skips(index)))
            .collect(),
        Some(mut remaining) => {
            let in_turn = programs.iter().enumerate().map(|(index, loaded)| {
                let run = loaded.run(Some(remaining), own_skips(index));
                remaining = remaining.saturating_sub(run.outcome.steps.len());
                run
            });
            in_turn.collect()
        }
    };
    qualify_ids(&mut runs);
    runs
}

/// The ids among `skip` that vetoed nothing.
pub fn unknown_skips<'a>(runs: &'a [Run], skip: &'a [String]) -> impl Iterator<Item = &'a String> {
    let is_known = |id: &str| {
        runs.iter()
            .enumerate()
            .any(|(index, run)| run.outcome.skipped.contains(&own_id(id, index, runs.len())))
    };
    skip.iter().filter(move |id| !is_known(id))
}

/// An id as one of several programs knows it: the inverse of [`qualify_ids`].
fn own_id(id: &str, index: usize, programs: usize) -> String {
    if programs > 1 { id.replacen(&format!("@{}:", index + 1), ":", 1) } else { id.to_owned() }
}

/// A warning for each `derefc: no NAME` comment that names no pass.
pub fn unknown_annotations(runs: &[Run]) -> impl Iterator<Item = Error> {
    let functions = runs.iter().flat_map(|run| run.original.functions.values().map(|it| (&run.original, it)));
    functions.flat_map(|(program, function)| {
        function.barred_passes.iter().filter(|pass| table::find(pass).is_none()).map(|pass| {
            let warning = Error::new(format!("`derefc: no {pass}` names no pass"));
            warning.at(place(program, function.definition.name)).note("`derefc passes` lists them")
        })
    })
}

impl Loaded {
    fn run(&self, limit: Option<usize>, skip: Vec<String>) -> Run {
        let plan = Plan { limit, skip, ..self.plan.clone() };
        let outcome = optimize(&self.program, &plan);
        Run { original: self.program.clone(), plan, held: self.held.clone(), outcome }
    }
}

/// Where separate files define functions of one name, their steps get the file's number: `dce:main@2:1`.
fn qualify_ids(runs: &mut [Run]) {
    if runs.len() < 2 {
        return;
    }
    let mut definitions: FxHashMap<Name, usize> = FxHashMap::default();
    for program in runs.iter().map(|run| &run.original) {
        program
            .functions
            .keys()
            .for_each(|function| *definitions.entry(program.function_name(function)).or_default() += 1);
    }
    for (index, Run { original, outcome, .. }) in runs.iter_mut().enumerate() {
        for step in &mut outcome.steps {
            // Passes in two files may give their copies one name.
            let is_copy = original.functions.get(step.function).is_none();
            let is_shared = definitions
                .get(&outcome.program.function_name(step.function))
                .is_some_and(|&count| count > 1);
            if let Some(colon) = step.id.rfind(':').filter(|_| is_copy || is_shared) {
                step.id.insert_str(colon, &format!("@{}", index + 1));
            }
        }
    }
}
