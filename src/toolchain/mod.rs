//! The user's compiler: reading its command lines, preprocessing with it, and asking it about its target.
//!
//! This is the only code that starts processes. Paths and arguments are held as text in the lossless encoding of
//! [`crate::source`], and turned back into bytes by [`native`] where they meet the system.

mod ack;
mod arguments;
mod cc65;
pub mod cleanup;
mod compiler;
pub mod database;
mod error;
mod flags;
mod imitate;
mod preprocess;
pub mod process;
mod response;
mod target;
pub mod trial;
pub mod wrap;

pub use arguments::{Argument, Dialect, Role};
pub use compiler::Compiler;
pub use error::{Error, Place, Result, SentError};
pub use preprocess::{Preprocessed, SourceFile};
pub use process::{native, text_of};
