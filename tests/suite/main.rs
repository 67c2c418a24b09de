//! The integration tests. They are modules of one binary, because linking costs more than most of them do.
//! Each drives the `derefc` executable through the helpers in `support`.

mod analyze;
mod cc;
mod cli;
mod em;
mod faults;
mod front;
mod layers;
mod limits;
mod linking;
mod passes;
mod promotion;
mod review;
mod saved_files;

#[path = "../generator/mod.rs"]
mod generator;
#[path = "../sampled/mod.rs"]
mod sampled;
// Public, since each target uses only some of it.
#[path = "../support/mod.rs"]
pub mod support;
