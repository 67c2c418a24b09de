//! The integration tests. They are modules of one binary, because linking costs more than most of them do.
//! Each drives the `derefc` executable through the helpers in `support`.

mod analyze;
mod cc;
mod cli;
mod corpus;
mod em;
mod faults;
mod front;
mod generated;
#[path = "../generator/mod.rs"]
mod generator;
mod libraries;
mod limits;
mod linking;
mod passes;
mod promotion;
mod review;
mod saved_files;
mod scattered;
mod support;
