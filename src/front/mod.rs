//! The front end: from a C file and its preprocessed text to the IR.

pub mod preprocess;
pub mod tokens;

use crate::ir::{Assumptions, Location, Program, Target};

pub struct Input {
    /// As the user gave it.
    pub path: String,
    /// The file's own bytes.
    pub bytes: Vec<u8>,
    /// What `cc -E -dD` makes of it: tokens, line markers and macro definitions.
    pub preprocessed: Vec<u8>,
}

/// Something that did not parse or type-check. Only the user's compiler can say whether it is an error.
pub struct Doubt {
    pub input: usize,
    pub at: Location,
    pub message: String,
}

pub struct Lowered {
    /// Its units are the inputs, in order. What is in doubt is opaque.
    pub program: Program,
    pub doubts: Vec<Doubt>,
}

pub fn lower(_inputs: Vec<Input>, target: Target, assume: Assumptions) -> Lowered {
    Lowered { program: Program::new(target, assume), doubts: Vec::new() }
}
