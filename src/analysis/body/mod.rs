//! What is true of one body.

mod dataflow;
mod dominators;
mod frequency;
mod liveness;
mod locals;
mod loops;
mod termination;
mod traps;
mod webs;

pub use dataflow::*;
pub use dominators::*;
pub use frequency::*;
pub use liveness::*;
pub use locals::*;
pub use loops::*;
pub use termination::*;
pub use traps::*;
pub use webs::*;
