//! What is true of one body.

mod cache;
mod dataflow;
mod dominators;
mod effects;
mod frequency;
mod liveness;
mod locals;
mod loops;
mod paths;
mod price;
mod ranges;
mod termination;
mod traps;
mod trip_count;
mod values;
mod view;
mod webs;

pub use cache::*;
pub use dataflow::*;
pub use dominators::*;
pub use effects::*;
pub use frequency::*;
pub use liveness::*;
pub use locals::*;
pub use loops::*;
pub use paths::*;
pub use price::*;
pub use ranges::*;
pub use termination::*;
pub use traps::*;
pub use trip_count::*;
pub use values::*;
pub use view::*;
pub use webs::*;
