//! What is true of a program, as opposed to what to change in it.

use crate::ir::Program;

/// Whole-program facts. They stay true while passes change single functions.
pub struct Facts {}

impl Facts {
    pub fn of(_program: &Program) -> Facts {
        Facts {}
    }
}
