//! `derefc cc`, against the bare compiler.

mod engines;
mod flags;
mod survival;
mod twin;
mod wrapper;
