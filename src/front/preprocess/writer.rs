//! Lays out tokens and directives on their own lines, with line markers where blank lines will not do.

use crate::ir::Name;
use crate::source::expand::{PpToken, quote};
use crate::source::push_apart;

/// A longer run of blank lines is written as a marker.
const MAX_BLANK_LINES: u32 = 8;

pub struct Writer {
    text: String,
    file: Name,
    line: u32,
    pub is_system: bool,
}

impl Writer {
    pub fn new(main: Name) -> Writer {
        let mut writer = Writer { text: String::new(), file: main, line: 0, is_system: false };
        writer.marker(main, 0, "");
        writer
    }

    fn end_line(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with('\n') {
            self.break_line();
        }
    }

    fn break_line(&mut self) {
        // A stray backslash must not splice the line.
        if self.text.ends_with('\\') {
            self.text += "/**/";
        }
        self.text.push('\n');
        self.line = self.line.wrapping_add(1);
    }

    pub fn marker(&mut self, file: Name, line: u32, flag: &str) {
        self.end_line();
        self.text += &format!("# {line} {}{flag}{}\n", quote(&file), if self.is_system { " 3" } else { "" });
        (self.file, self.line) = (file, line);
    }

    fn go_to(&mut self, file: Name, line: u32) {
        match line.checked_sub(self.line).filter(|&distance| file == self.file && distance <= MAX_BLANK_LINES)
        {
            Some(distance) => (0..distance).for_each(|_| self.break_line()),
            None => self.marker(file, line, ""),
        }
    }

    pub fn directive(&mut self, file: Name, line: u32, directive: &str) {
        self.end_line();
        self.go_to(file, line);
        self.text += directive;
        self.end_line();
    }

    pub fn token(&mut self, file: Name, line: u32, token: &PpToken) {
        self.go_to(file, line);
        // At the start of a line, a `#` would be taken for a directive.
        if if self.text.ends_with('\n') { token.text == "#" } else { token.spaced } {
            self.text.push(' ');
        }
        push_apart(&mut self.text, token.spelling());
    }

    pub fn finish(mut self) -> String {
        self.end_line();
        self.text
    }
}
