//! A C-to-C optimizer that keeps your file readable.

mod analysis;
mod em;
mod emit_c;
mod front;
mod ir;
mod passes;
mod pipeline;
