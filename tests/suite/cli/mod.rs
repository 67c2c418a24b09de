//! The command line: its options, its errors, and the files that it reads and writes.

mod database;
mod errors;
mod manual;
mod options;
mod writing;
