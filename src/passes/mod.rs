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
pub mod pre;
mod prelude;
pub mod privatize;
pub mod promote;
pub mod regalloc;
pub mod scalarize;
pub mod shared;
mod signature;
pub mod specialize;
pub mod strength;

pub use crate::analysis::Context;
pub use crate::target::{Costs, Goal, PromoteMode};
pub use shared::tidy_globals;

use crate::ir::{Editor, Journal, Program};

pub type NewFunctionPass = fn(&mut crate::edit::Editor);
pub type NewProgramPass = fn(&mut crate::edit::ProgramEditor);

/// Called only for functions that it may change.
pub type FunctionPass = fn(&mut Editor, Context);

/// Must ask [`Program::may_change`] before it changes a function.
pub type ProgramPass = fn(&mut Program, &mut Journal, Context);
