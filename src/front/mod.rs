//! The front end: from a C file and its preprocessed text to the IR.
//!
//! [`tokens`] reads each input, [`syntax`] parses its declarations one by one, [`lower`](mod@lower) gives them types
//! and instructions, and [`link`] joins the units into one program. [`merge`] joins their texts into one file.
//! [`reread`] reads new text where it will stand in a unit.

mod link;
mod lower;
pub mod merge;
pub mod preprocess;
mod problem;
pub mod reread;
mod syntax;
pub mod tokens;
mod variations;

use crate::ir::{Assumptions, Program, Source, Span, Target, Unit, UnitId};
use cranelift_entity::EntityRef;
use rayon::prelude::*;
use std::path::{Component, Path, PathBuf};

pub struct Input {
    /// As the user gave it.
    pub path: String,
    /// The file's own bytes.
    pub bytes: Vec<u8>,
    /// What `cc -E -dD` makes of it: tokens, line markers and macro definitions.
    pub preprocessed: Vec<u8>,
    /// The folder from which the line markers name the headers.
    pub directory: PathBuf,
}

/// Something that did not parse or type-check. Only the user's compiler can say whether it is an error.
pub struct Doubt {
    pub input: usize,
    pub at: Span,
    pub message: String,
    /// Compilers that accept it agree on its meaning, and it was lowered that way.
    pub is_understood: bool,
}

pub struct Lowered {
    /// Its units are the inputs, in order. What is in doubt is opaque, unless compilers that accept it agree on its
    /// meaning, as for a call to an undeclared function.
    pub program: Program,
    pub doubts: Vec<Doubt>,
}

pub fn lower(inputs: Vec<Input>, target: Target, assume: Assumptions) -> Lowered {
    let read = |(index, input): (usize, Input)| {
        let mut source =
            tokens::read(UnitId::new(index), &input.path, &input.bytes, &input.preprocessed, &target);
        if !assume.fixed_config {
            source.map.variations = variations::find(&source, &input.directory);
            let included = variations::names_in_inactive_headers(&source, &input.directory);
            source.map.inactive_names.extend(included);
            source.map.inactive_names.sort_by_key(|&(token, _)| token);
        }
        source
    };
    let mut sources: Vec<Source> = inputs.into_par_iter().enumerate().map(read).collect();
    protect_included_inputs(&mut sources);

    let mut program = Program::new(target, assume);
    for source in sources {
        program.units.push(Unit::of(source));
    }
    let mut linker = link::Linker::default();
    let mut doubts = Vec::new();
    for unit in program.units.keys() {
        let problems = lower::unit(&mut program, &mut linker, unit);
        doubts.extend(problems.into_iter().map(|problem| Doubt {
            input: unit.index(),
            at: problem.at,
            is_understood: !problem.is_invalid,
            message: problem.message,
        }));
    }
    linker.finish(&mut program);
    Lowered { program, doubts }
}

/// An input that another input includes is a header there, and headers are never rewritten.
fn protect_included_inputs(sources: &mut [Source]) {
    let included: rustc_hash::FxHashSet<PathBuf> =
        sources.iter().flat_map(|source| source.included_files()).map(|file| normalized(file)).collect();
    for source in sources {
        if included.contains(&normalized(&source.path)) {
            source.set_rewritable(false);
        }
    }
}

fn normalized(path: &str) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| Path::new(path).to_owned());
    let mut normal = PathBuf::new();
    for component in absolute.components() {
        if component != Component::ParentDir || !normal.pop() {
            normal.push(component);
        }
    }
    normal
}

/// One valid file without headers, for gcc.
#[cfg(test)]
pub fn lower_text(text: &str, assume: Assumptions) -> Program {
    let target = crate::target::Family::named("gcc").target();
    let setup = preprocess::Setup::new(&target, &|_| None);
    let preprocessed = preprocess::preprocess("main.c", text.as_bytes(), &setup).expect("the text is valid");
    let input =
        Input { path: "main.c".to_owned(), bytes: text.into(), preprocessed, directory: PathBuf::new() };
    let Lowered { program, doubts } = lower(vec![input], target, assume);
    assert!(doubts.is_empty() && program.bodies().count() == program.functions.len());
    program
}
