//! What several passes need: prices, names, quotations, and clearing up after a change.

mod conditions;
mod discard;
mod flow;
mod globals;
mod moving;
mod naming;
mod tidy;
mod values;
mod warnings;

pub use conditions::*;
pub use discard::*;
pub use flow::*;
pub use globals::*;
pub use moving::*;
pub use naming::*;
pub use tidy::*;
pub use values::*;
pub use warnings::*;
mod old;
pub use crate::analysis::{
    Cache as Census, CallSite as Call, Heat, Mention, Mentions, calls_in, mentions_in, size_of_code,
};
pub use crate::edit::{counted, name_for, quote};
pub use crate::ir::{
    addressed, always_same, can_complete, constant_text, evaluate, fold_arithmetic, fold_conversion,
    fold_operator, follows_pointers, has_entry, is_always_same_type, is_assigned, is_compiled_with,
    is_copyable_operator, is_declaration, is_else_if, is_empty_block, is_jump, is_tested, is_truth_value,
    jump_owner, last_code, loose_jumps, opposite, returns_twice, runs_once_at_start, seen_by,
    takes_label_addresses, unwrapped, width_may_vary,
};
pub use old::*;
