//! The library's entry point: sources in, optimized program and journal out.

pub mod run;
pub mod table;
