//! EM, the stack machine of the Amsterdam Compiler Kit: its modules and their two file formats, the back end
//! that makes them from the IR, and the passes that work on them.

pub mod check;
mod compact;
mod emit;
mod headers;
mod merge;
pub mod module;
pub mod number;
pub mod opcode;
pub mod passes;
mod target;
mod text;
pub mod traps;

pub use emit::emit;
pub use headers::{FIRST_HEADER, header, header_before_ack};
pub use merge::merge;
pub use module::{Error, Location, Module, Sizes, align, sign_extend};
pub use target::{predefined_macros, target};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// `.e`
    Text,
    /// `.k`
    Compact,
}

impl Format {
    pub fn extension(self) -> &'static str {
        match self {
            Format::Text => "e",
            Format::Compact => "k",
        }
    }
}

/// Whether a file holds EM rather than C, going by its name or else by how it starts.
pub fn is_em(name: &str, bytes: &[u8]) -> bool {
    let states_sizes = || {
        let mut lines = bytes.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
        lines
            .find(|line| !line.is_empty() && !line.starts_with(b";"))
            .is_some_and(|line| line.starts_with(b"mes 2,"))
    };
    name.ends_with(".e")
        || name.ends_with(".k")
        || compact::is_compact(bytes)
        || (!name.ends_with(".c") && states_sizes())
}

impl Module {
    /// Reads either format. `name` is the file's, for messages.
    pub fn read(name: &str, bytes: &[u8]) -> Result<Module, Error> {
        if compact::is_compact(bytes) {
            // The format has no lines of its own, but may know those of the C.
            compact::read(name.into(), bytes).map_err(|error| match error.at {
                at if at.file == name => error,
                at => {
                    let message = format!("{} (in the code for {at})", error.message);
                    Error { at: Location { file: name.into(), line: 0 }, message, ..error }
                }
            })
        } else {
            text::read(name.into(), bytes)
        }
    }

    /// Drops the register messages of locals that would gain nothing. The passes need them, but a back end
    /// would take each for a candidate.
    pub fn drop_idle_register_messages(&mut self) {
        self.lines
            .retain(|line| module::Register::of(&line.statement).is_none_or(|register| register.score > 0));
    }

    pub fn write(&self, format: Format) -> Vec<u8> {
        match format {
            Format::Text => text::write(self).into_bytes(),
            Format::Compact => compact::write(self),
        }
    }
}
