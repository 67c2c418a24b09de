//! The transformations, one file or folder each. The table that names them is in `pipeline`.
//!
//! A [`FunctionPass`] changes one body, and runs on all functions in parallel. A [`ProgramPass`] may change any.
//! Neither can get at a body except through its editor, which checks every step.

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
pub mod specialize;
pub mod strength;

use crate::edit::{Editor, ProgramEditor};

/// Called only for functions that it may change.
pub type FunctionPass = fn(&mut Editor);

pub type ProgramPass = fn(&mut ProgramEditor);
