//! What stops a run: bad input, or a tool or file that fails.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

pub type Result<T = ()> = std::result::Result<T, Error>;

/// Why a file could not be optimized. It displays as `file:line: message` where it has a place.
#[derive(Clone, Debug)]
pub struct Error {
    pub(crate) message: String,
    pub(crate) place: Option<Box<Place>>,
    pub(crate) notes: Vec<String>,
}

/// An error on its way between processes. [`Error`] itself is public, and promises no format.
#[derive(Serialize, Deserialize)]
pub struct SentError(String, Option<Box<Place>>, Vec<String>);

impl SentError {
    pub fn new(Error { message, place, notes }: Error) -> SentError {
        SentError(message, place, notes)
    }

    pub fn received(self) -> Error {
        Error { message: self.0, place: self.1, notes: self.2 }
    }
}

/// A stretch of a file, with the file's text so that it can be quoted.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Place {
    pub file: String,
    pub text: String,
    pub bytes: Range<usize>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Error {
        Error { message: message.into(), place: None, notes: Vec::new() }
    }

    /// As in ``cannot read `a.c`: Permission denied``.
    pub(crate) fn io(verb: &str, path: &str, cause: &std::io::Error) -> Error {
        let cause = cause.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default();
        Error::new(format!("cannot {verb} `{path}`: {cause}"))
    }

    pub(crate) fn at(self, place: Option<Place>) -> Error {
        Error { place: place.map(Box::new), ..self }
    }

    pub(crate) fn note(mut self, note: impl Into<String>) -> Error {
        self.notes.push(note.into());
        self
    }
}

impl Place {
    /// The word at a column, or else the whole line. Both count from 1.
    pub fn on_line(file: &str, text: String, line: usize, column: Option<usize>) -> Option<Place> {
        let mut lines = text.split_inclusive('\n');
        let start: usize = lines.by_ref().take(line.checked_sub(1)?).map(str::len).sum();
        let content = lines.next()?.trim_end();
        // Compilers disagree on how wide a tab or a wide character is.
        let is_plain = content.is_ascii() && !content.contains('\t');
        let within = match column.filter(|column| is_plain && (1..=content.len()).contains(column)) {
            Some(column) => {
                let rest = content[column - 1..].bytes();
                let length = rest.take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
                column - 1..column - 1 + length.max(1)
            }
            None => content.len() - content.trim_start().len()..content.len(),
        };
        Some(Place { file: file.to_owned(), bytes: start + within.start..start + within.end, text })
    }

    pub fn line(&self) -> usize {
        1 + self.text.bytes().take(self.bytes.start).filter(|&byte| byte == b'\n').count()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(out, "{}:{}: ", place.file, place.line())?;
        }
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
