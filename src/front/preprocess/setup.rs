//! What a compiler's command line and installation would tell its preprocessor.

use crate::ir::{Quirks, Target};
use std::time::{SystemTime, UNIX_EPOCH};

pub struct Setup<'a> {
    /// Gives a file's bytes, if there is such a file.
    pub read: &'a dyn Fn(&str) -> Option<Vec<u8>>,
    /// Gives a header that no folder has, by the name in its `#include`.
    pub built_in_header: fn(&str) -> Option<&'static str>,
    /// `-iquote`.
    pub quote_folders: Vec<String>,
    /// `-I`.
    pub user_folders: Vec<String>,
    /// `-isystem`, and the compiler's own.
    pub system_folders: Vec<String>,
    /// Whether `__has_include` exists.
    pub has_include: bool,
    /// Seconds since 1970, for `__DATE__` and `__TIME__`.
    pub now: u64,
    pub(super) quirks: Quirks,
    pub(super) char_is_signed: bool,
    /// The directives that come before the file's first line.
    pub(super) prelude: String,
}

impl<'a> Setup<'a> {
    /// With no folders and no macros, not even `__STDC__`.
    pub fn new(target: &Target, read: &'a dyn Fn(&str) -> Option<Vec<u8>>) -> Setup<'a> {
        Setup {
            read,
            built_in_header: |_| None,
            quote_folders: Vec::new(),
            user_folders: Vec::new(),
            system_folders: Vec::new(),
            has_include: false,
            now: SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs()),
            quirks: target.quirks,
            char_is_signed: target.char_is_signed,
            prelude: String::new(),
        }
    }

    /// `name` may have parameters, as in `MAX(a,b)`.
    pub fn define(&mut self, name: &str, value: &str) {
        self.add_line(&format!("#define {name} {value}"));
    }

    fn add_line(&mut self, directive: &str) {
        // The blank line ends a directive whose last byte is a backslash.
        self.prelude.extend([directive.lines().next().unwrap_or_default(), "\n\n"]);
    }

    /// Takes `-D`, `-U`, `-I`, `-iquote`, `-isystem` and `-include` from a compiler's arguments, joined to their
    /// values or not, and passes over all else.
    pub fn add_flags(&mut self, words: impl IntoIterator<Item = impl AsRef<str>>) {
        let (mut words, mut forced) = (words.into_iter(), Vec::new());
        while let Some(word) = words.next() {
            let flags = ["-D", "-U", "-I", "-iquote", "-isystem", "-include"];
            let Some(flag) = flags.into_iter().find(|flag| word.as_ref().starts_with(flag)) else { continue };
            let value = match &word.as_ref()[flag.len()..] {
                "" => words.next().map(|next| next.as_ref().to_owned()).unwrap_or_default(),
                joined => joined.to_owned(),
            };
            match flag {
                "-D" => {
                    let (name, value) = value.split_once('=').unwrap_or((&value, "1"));
                    self.define(name, value);
                }
                "-U" => self.add_line(&format!("#undef {value}")),
                "-I" => self.user_folders.push(value),
                "-iquote" => self.quote_folders.push(value),
                "-isystem" => self.system_folders.push(value),
                _ => forced.push(value),
            }
        }
        forced.iter().for_each(|path| self.add_line(&format!("#include \"{path}\"")));
    }

    pub(super) fn folders(&self) -> impl Iterator<Item = &String> {
        self.quote_folders.iter().chain(&self.user_folders).chain(&self.system_folders)
    }

    pub(super) fn first_system_folder(&self) -> usize {
        self.quote_folders.len() + self.user_folders.len()
    }
}

pub(super) const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/// What `__DATE__`, `__TIME__` or `__TIMESTAMP__` holds at this moment, in UTC.
pub(super) fn clock(name: &str, now: u64) -> String {
    let (mut day, mut month, mut year) = (now / 86_400, 0, 1970);
    let weekday = ["Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed"][(day % 7) as usize];
    loop {
        let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let days = [31, 28 + u64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month];
        if day < days {
            break;
        }
        (day, month, year) = (day - days, (month + 1) % 12, year + u64::from(month == 11));
    }
    let time = format!("{:02}:{:02}:{:02}", now / 3600 % 24, now / 60 % 60, now % 60);
    let date = format!("{} {:2}", MONTHS[month], day + 1);
    match name {
        "__DATE__" => format!("{date} {year}"),
        "__TIME__" => time,
        _ => format!("{weekday} {date} {time} {year}"),
    }
}
