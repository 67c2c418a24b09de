//! What every pass works with.

pub use crate::analysis::{Context, Effects, Search, Verdict, View, any_unsequenced, is_pure, size_of_code};
pub use crate::edit::{
    Edit, Editor, Outcome, ProgramEdit, ProgramEditor, Reason, Spot, counted, name_for, quote,
};
pub use crate::ir::*;
pub use crate::target::{Costs, Goal, Quirk};
