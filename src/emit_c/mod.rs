//! The C back end. It prints by editing the bytes of the user's file.

#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    /// Print from the IR every function that may change, changed or not.
    pub reprint: bool,
    /// Add `#line` directives, so that every statement keeps its line number.
    pub keep_lines: bool,
}
