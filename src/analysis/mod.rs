//! What is true of a program, as opposed to what to change in it.
//!
//! | Question | Ask |
//! | --- | --- |
//! | Any flow problem | [`solve`] a [`Problem`] |
//! | Does this block always run before that one? | [`Dominators`] |
//! | Which loops are there, and how often does a block run? | [`Loops`], [`Frequencies`] |
//! | Is a variable used only by its name? | [`Locals`] |
//! | Which assignments reach this read? Is the variable set? | [`Webs`] |
//! | Is a variable's value still needed? | [`Liveness`] |
//! | What may an instruction read, write or trap on? What may a call do? | [`Memory`] |
//! | Who calls a function, keeps a pointer, writes a global, enters from a thread? | [`Facts`] |
//!
//! [`Facts`] are built in this order: `points_to` finds what each pointer may point at; `scan` reads each body once,
//! with `trail` to follow pointers back to parameters; `call_graph` orders the functions; and `summaries`, `captures`,
//! `param_aliases` and `concurrency` spread what was found along it. `listing` names it all for `derefc analyze`.
//!
//! None of these borrows the body, so a pass can hold them across its steps. They describe the body as it was.

mod behaviour;
mod call_graph;
mod captures;
mod concurrency;
mod dataflow;
mod dominators;
mod facts;
mod footprint;
mod frequency;
mod invocation;
mod library;
pub mod listing;
mod liveness;
mod locals;
mod loops;
mod memory;
mod param_aliases;
mod points_to;
mod reach;
mod region;

mod scan;
mod summaries;
mod termination;
mod trail;
mod traps;
mod webs;

pub use behaviour::Behaviour;
pub use dataflow::*;
pub use dominators::Dominators;
pub use facts::*;
pub use frequency::Frequencies;
pub use library::is_redefined_built_in;
pub use liveness::*;
pub use locals::*;
pub use loops::*;
pub use memory::*;
pub use region::Region;

pub use traps::*;
pub use webs::*;
