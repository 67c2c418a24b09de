//! The transformations, one file or folder each. The table that names them is in `pipeline`.
//!
//! A [`FunctionPass`] changes one body, and runs on all functions in parallel. A [`ProgramPass`] may change any.

pub mod branch;
pub mod constprop;
pub mod copyprop;
pub mod crossjump;
pub mod cse;
pub mod dce;
pub mod devirtualize;
pub mod hint;
pub mod inline;
pub mod licm;
mod motion;
pub mod pre;
pub mod privatize;
pub mod promote;
pub mod regalloc;
pub mod scalarize;
mod shared;
mod signature;
pub mod specialize;
pub mod strength;

pub use crate::target::Costs;
pub use shared::Census;
pub use shared::tidy_globals;

use crate::analysis::Facts;
use crate::ir::{Editor, Journal, Program};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Goal {
    #[default]
    Speed,
    Size,
}

/// Which form `promote` uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PromoteMode {
    /// The one that pays by the profile's costs, or neither.
    #[default]
    Auto,
    Global,
    Value,
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// Made after the last whole-program pass that added or moved anything.
    pub facts: &'a Facts,
    pub census: &'a Census,
    pub costs: &'a Costs,
    pub goal: Goal,
    pub promote: PromoteMode,
}

/// Called only for functions that it may change.
pub type FunctionPass = fn(&mut Editor, Context);

/// Must ask [`Program::may_change`] before it changes a function.
pub type ProgramPass = fn(&mut Program, &mut Journal, Context);
