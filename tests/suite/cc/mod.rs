//! `derefc cc`, against the bare compiler and in real builds.

mod builds;
mod engines;
mod flags;
mod survival;
mod twin;
mod wrapper;
