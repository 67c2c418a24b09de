//! The tests that take too long for `cargo test`: real libraries, and the larger share of the sampled programs.
//! `cargo test --profile long --test long` runs them.

mod builds;
mod libraries;

#[path = "../generator/mod.rs"]
mod generator;
#[path = "../sampled/mod.rs"]
mod sampled;
// Public, since each target uses only some of it.
#[path = "../support/mod.rs"]
pub mod support;
