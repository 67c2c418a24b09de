//! Tests that do the same to many programs. Both test targets hold them, and each takes its [`share`] of the programs.
//!
//! [`share`]: crate::support::share

mod corpus;
mod damaged_commands;
mod generated;
mod interpreted;
mod linking;
mod scattered;
mod steps;
