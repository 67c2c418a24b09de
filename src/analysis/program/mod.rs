//! What is true of the whole program.

mod behaviour;
mod call_graph;
mod captures;
mod concurrency;
mod facts;
mod footprint;
mod heat;
mod invocation;
mod jumps;
mod library;
pub mod listing;
mod memo;
mod memory;
mod mentions;
mod param_aliases;
mod points_to;
mod reach;
mod reentry;
mod region;
mod scan;
mod stack;
mod summaries;
mod trail;

pub use behaviour::Behaviour;
pub use facts::*;
pub use heat::*;
pub use library::{is_hook, is_redefined_built_in};
pub use memory::*;
pub use mentions::*;
pub use reentry::Reentry;
pub use region::Region;
pub use stack::*;
