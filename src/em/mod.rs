//! EM, the stack machine of the Amsterdam Compiler Kit: its modules and their two file formats, the back end
//! that makes them from the IR, the passes that work on them, and an interpreter.

mod check;
mod compact;
mod headers;
pub mod interp;
mod libc;
mod module;
mod opcode;
mod target;
mod text;

pub use headers::header;
pub use module::{Error, Location, Module};
pub use target::{predefined_macros, target};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// `.e`
    Text,
    /// `.k`
    Compact,
}

impl Module {
    /// Reads either format. `name` is the file's, for messages.
    pub fn read(name: &str, bytes: &[u8]) -> Result<Module, Error> {
        if compact::is_compact(bytes) {
            compact::read(name.into(), bytes)
        } else {
            text::read(name.into(), bytes)
        }
    }

    pub fn write(&self, format: Format) -> Vec<u8> {
        match format {
            Format::Text => text::write(self).into_bytes(),
            Format::Compact => compact::write(self),
        }
    }
}
