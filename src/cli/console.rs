//! Diagnostics, progress and the summary, all on standard error.

use crate::toolchain::Error;
use clap::ColorChoice;
use codespan_reporting::diagnostic::{Diagnostic, Label, Severity};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term::{self, termcolor::Buffer};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{IsTerminal, Write, stderr};

/// A longer line is not quoted: generated code may have megabytes on one.
const LONGEST_QUOTED_LINE: usize = 1000;

#[derive(Clone, Copy, Default)]
pub struct Console {
    pub color: ColorChoice,
    pub quiet: bool,
}

impl Console {
    /// Whether text for this stream gets colour.
    pub fn colors(&self, stream: &impl IsTerminal) -> bool {
        match self.color {
            ColorChoice::Always => true,
            ColorChoice::Never => false,
            ColorChoice::Auto => {
                stream.is_terminal()
                    && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                    && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
            }
        }
    }

    pub fn error(&self, error: &Error) {
        self.diagnose(Severity::Error, error);
    }

    pub fn warning(&self, warning: &Error) {
        self.diagnose(Severity::Warning, warning);
    }

    /// A line that `-q` drops.
    pub fn status(&self, line: &str) {
        if !self.quiet {
            print(format!("derefc: {line}\n").as_bytes());
        }
    }

    /// Whole lines that were asked for, so `-q` keeps them.
    pub fn table(&self, lines: &str) {
        print(lines.as_bytes());
    }

    /// A bar that shows only on a terminal, and only for several files.
    pub fn progress(&self, files: usize) -> ProgressBar {
        if self.quiet || files < 2 {
            return ProgressBar::hidden();
        }
        let style =
            ProgressStyle::with_template("[{bar:40}] {pos}/{len} files").expect("the template is valid");
        let bar = ProgressBar::new(files as u64).with_style(style.progress_chars("=> "));
        bar.tick();
        bar
    }

    fn diagnose(&self, severity: Severity, error: &Error) {
        let diagnostic = Diagnostic::new(severity).with_notes(error.notes.clone());
        let is_short = |text: &str, line: usize| {
            text.lines().nth(line - 1).is_none_or(|line| line.len() <= LONGEST_QUOTED_LINE)
        };
        let (diagnostic, file) =
            match error.place.as_ref().filter(|place| is_short(&place.text, place.line())) {
                Some(place) => (
                    diagnostic
                        .with_message(&error.message)
                        .with_label(Label::primary((), place.bytes.clone())),
                    SimpleFile::new(place.file.as_str(), place.text.as_str()),
                ),
                None => (diagnostic.with_message(error), SimpleFile::new("", "")),
            };
        let mut buffer = if self.colors(&stderr()) { Buffer::ansi() } else { Buffer::no_color() };
        match term::emit_to_write_style(&mut buffer, &term::Config::default(), &file, &diagnostic) {
            Ok(()) => print(&[buffer.as_slice().trim_ascii_end(), b"\n"].concat()),
            Err(_) => print(format!("error: {error}\n").as_bytes()),
        }
    }
}

/// If standard error is closed, there is nowhere to say so.
fn print(bytes: &[u8]) {
    let _ = stderr().write_all(bytes);
}
