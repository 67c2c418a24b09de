//! Unified diffs that `git apply` and `patch -p1` take.

use super::hunks::{Hunk, Line, Side, hunks};
use crate::source::encode;
use std::fmt::Write;

/// The diff of one file; empty if nothing differs. With `color`, it is marked up for a terminal.
pub fn file_diff(path: &str, before: &str, after: &str, color: bool) -> String {
    hunks_diff(path, &hunks(before, after, 1, 1), color)
}

pub fn hunks_diff(path: &str, hunks: &[Hunk], color: bool) -> String {
    let mut diff = Painter { text: String::new(), color };
    if !hunks.is_empty() {
        diff.line(BOLD, "--- ", &header_name("a/", path));
        diff.line(BOLD, "+++ ", &header_name("b/", path));
    }
    for hunk in hunks {
        let extent = |start: usize, absent: Side| {
            let length = hunk.lines.iter().filter(|line| line.side != absent).count();
            format!("{},{length}", if length == 0 { start - 1 } else { start })
        };
        let (old, new) = (extent(hunk.old_start, Side::New), extent(hunk.new_start, Side::Old));
        diff.line(CYAN, "@@ ", &format!("{}\n", format!("-{old} +{new} @@ {}", hunk.heading).trim_end()));
        let changed_words = if color { hunk.changed_words() } else { Vec::new() };
        for (index, Line { side, text }) in hunk.lines.iter().enumerate() {
            let mut text = text.clone();
            for words in changed_words.get(index).into_iter().flatten().rev() {
                text.insert_str(words.end, "\x1b[27m");
                text.insert_str(words.start, "\x1b[7m");
            }
            match side {
                Side::Both => diff.line("", " ", &text),
                Side::Old => diff.line(RED, "-", &text),
                Side::New => diff.line(GREEN, "+", &text),
            }
        }
    }
    diff.text
}

/// A path as git writes it in a header, with its line feed.
fn header_name(side: &str, path: &str) -> String {
    let path = path.trim_start_matches("./");
    if !path.contains(|character: char| character.is_ascii_control() || "\"\\".contains(character)) {
        // The tab tells `patch` that the spaces are part of the name.
        return format!("{side}{path}{}\n", if path.contains(' ') { "\t" } else { "" });
    }
    let escaped = encode(path).iter().fold(String::new(), |mut text, &byte| {
        let _ = match byte {
            b'"' | b'\\' => write!(text, "\\{}", byte as char),
            b' '..=b'~' => write!(text, "{}", byte as char),
            _ => write!(text, "\\{byte:03o}"),
        };
        text
    });
    format!("\"{side}{escaped}\"\n")
}

const BOLD: &str = "1";
const RED: &str = "31";
const GREEN: &str = "32";
const CYAN: &str = "36";

struct Painter {
    text: String,
    color: bool,
}

impl Painter {
    fn line(&mut self, style: &str, mark: &str, line: &str) {
        let content = line.strip_suffix('\n');
        let shown = content.unwrap_or(line);
        let _ = if self.color && !style.is_empty() {
            writeln!(self.text, "\x1b[{style}m{mark}{shown}\x1b[0m")
        } else {
            writeln!(self.text, "{mark}{shown}")
        };
        if content.is_none() {
            self.text += "\\ No newline at end of file\n";
        }
    }
}
