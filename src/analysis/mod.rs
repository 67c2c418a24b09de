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
//! [`Facts::updated`] repeats the first two steps only for what has changed.
//!
//! None of these borrows the body, so a pass can hold them across its steps. They describe the body as it was.

mod body;
mod program;

pub use body::*;
pub use program::*;
