//! A C-to-C optimizer that keeps your file readable.

mod analysis;
mod cli;
mod em;
mod emit_c;
mod front;
mod ir;
mod passes;
mod pipeline;
mod review;
mod toolchain;

#[doc(hidden)]
pub use cli::main as command_line;
