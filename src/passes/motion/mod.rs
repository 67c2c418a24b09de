//! What the passes that move code share: `licm`, `scalarize`, `strength`, `pre` and `regalloc`.
//!
//! They work [in rounds](in_rounds). A round decides from a [`Survey`] of the body as it was when the round began, and
//! from a [`Site`] for each loop. It makes its steps with a [`Builder`], outer loops first, and copies code from the
//! changed body, so that what is copied for an inner loop already has the outer loop's changes.

mod builder;
mod entry;
mod hold;
mod paths;
mod site;
mod survey;

pub use crate::analysis::fixed_rounds;
pub use crate::ir::{
    accessed_place, comma_parts, fingerprint, has_access, has_loop, is_call, loop_parts, mirrored, span_after,
};
pub use builder::*;
pub use entry::*;
pub use hold::*;
pub use paths::*;
pub use site::*;
pub use survey::*;
