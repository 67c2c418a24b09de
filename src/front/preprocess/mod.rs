//! The directives of the preprocessor.

pub mod condition;
pub mod file;
