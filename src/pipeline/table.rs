//! The passes by name.

use crate::passes::{self, FunctionPass, ProgramPass};

#[derive(Clone, Copy)]
pub enum Run {
    Function(FunctionPass),
    Program(ProgramPass),
    /// Works on EM, after the emitter.
    Em,
}

pub struct Pass {
    pub name: &'static str,
    pub summary: &'static str,
    pub run: Run,
}

/// Keep the order: promote, specialize, devirtualize, inline, scalarize, constprop, copyprop, cse, licm, pre,
/// strength, dce, crossjump, branch, regalloc.
#[rustfmt::skip]
pub const PASSES: &[Pass] = &[
    Pass { name: "specialize", summary: "Copy functions for callbacks, and for arguments that recursion hands down", run: Run::Program(passes::specialize::run) },
    Pass { name: "devirtualize", summary: "Call a function directly where a pointer can reach no other", run: Run::Program(passes::devirtualize::run) },
    Pass { name: "inline", summary: "Replace calls of small functions by their bodies", run: Run::Program(passes::inline::run) },
    Pass { name: "stackpollution", summary: "Merge the stack clean-ups after neighbouring calls (EM only)", run: Run::Em },
    Pass { name: "peephole", summary: "Replace short runs of instructions by cheaper ones (EM only)", run: Run::Em },
];

pub fn find(name: &str) -> Option<&'static Pass> {
    PASSES.iter().find(|pass| pass.name == name)
}
