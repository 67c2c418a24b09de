//! The passes by name.

use crate::passes::{self, FunctionPass, ProgramPass};

#[derive(Clone, Copy)]
pub enum Run {
    /// On each function, in parallel.
    Body(FunctionPass),
    Whole(ProgramPass),
    /// The first on each function, and then the second.
    BodyThenWhole(FunctionPass, ProgramPass),
    /// Works on EM, after the emitter.
    Em,
}

impl Run {
    pub fn on_functions(self) -> Option<FunctionPass> {
        if let Run::Body(run) | Run::BodyThenWhole(run, _) = self { Some(run) } else { None }
    }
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
    Pass { name: "promote", summary: "Replace reference parameters by globals or by values", run: Run::Whole(passes::promote::run) },
    Pass { name: "specialize", summary: "Copy functions for callbacks, and for arguments that recursion hands down", run: Run::Whole(passes::specialize::run) },
    Pass { name: "devirtualize", summary: "Call a function directly where a pointer can reach no other", run: Run::Whole(passes::devirtualize::run) },
    Pass { name: "inline", summary: "Replace calls of small functions by their bodies", run: Run::Whole(passes::inline::run) },
    Pass { name: "scalarize", summary: "Hold memory in locals through loops, and split local structs", run: Run::Body(passes::scalarize::run) },
    Pass { name: "constprop", summary: "Use known values, and fold the expressions and branches that they decide", run: Run::Body(passes::constprop::run) },
    Pass { name: "copyprop", summary: "Use the sources of copies, and drop the variables that only passed them on", run: Run::Body(passes::copyprop::run) },
    Pass { name: "cse", summary: "Compute equal expressions once", run: Run::Body(passes::cse::run) },
    Pass { name: "licm", summary: "Move what a loop does not change out of it", run: Run::Body(passes::licm::run) },
    Pass { name: "pre", summary: "Remove work that some paths do twice, or do for nothing", run: Run::Body(passes::pre::run) },
    Pass { name: "strength", summary: "Turn subscripts into stepping pointers, and products into running sums", run: Run::Body(passes::strength::run) },
    Pass { name: "dce", summary: "Remove dead stores, unreachable code, and unused variables and functions", run: Run::BodyThenWhole(passes::dce::run, passes::dce::remove_dead_globals) },
    Pass { name: "crossjump", summary: "Let paths that end alike share one copy of their end", run: Run::Body(passes::crossjump::run) },
    Pass { name: "branch", summary: "Thread jumps, fuse blocks, and move a loop's test to its bottom", run: Run::Body(passes::branch::run) },
    Pass { name: "regalloc", summary: "Keep the busiest variables in registers", run: Run::Body(passes::regalloc::run) },
    Pass { name: "privatize", summary: "Make static what only one file of a whole program uses", run: Run::Whole(passes::privatize::run) },
    Pass { name: "hint", summary: "Ask an optimizing compiler to inline busy functions and unroll short loops", run: Run::Whole(passes::hint::run) },
    Pass { name: "stackpollution", summary: "Merge the stack clean-ups after neighbouring calls (EM only)", run: Run::Em },
    Pass { name: "peephole", summary: "Replace short runs of instructions by cheaper ones (EM only)", run: Run::Em },
];

pub fn find(name: &str) -> Option<&'static Pass> {
    PASSES.iter().find(|pass| pass.name == name)
}
