//! Unified diffs that `git apply` and `patch -p1` take.

use crate::ir::source::encode;
use similar::{Algorithm, DiffOp, DiffTag};
use std::fmt::Write;
use std::ops::Range;

const CONTEXT_LINES: usize = 3;

/// The diff of one file; empty if nothing differs. With `color`, it is marked up for a terminal.
pub fn file_diff(path: &str, before: &str, after: &str, color: bool) -> String {
    // Only a line feed ends a line: a carriage return is part of the text that must match.
    let [old, new] = [before, after].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    let hunks =
        similar::group_diff_ops(similar::capture_diff_slices(Algorithm::Patience, &old, &new), CONTEXT_LINES);
    let mut diff = Painter { text: String::new(), color };
    if !hunks.is_empty() {
        diff.line(BOLD, "--- ", &header_name("a/", path));
        diff.line(BOLD, "+++ ", &header_name("b/", path));
    }
    for hunk in hunks {
        let whole = |side: fn(&DiffOp) -> Range<usize>| {
            let start = hunk.iter().map(side).find(|lines| !lines.is_empty()).map(|lines| lines.start);
            let length: usize = hunk.iter().map(|op| side(op).len()).sum();
            format!("{},{length}", start.map_or(0, |start| start + 1))
        };
        diff.line(CYAN, "@@ ", &format!("-{} +{} @@\n", whole(DiffOp::old_range), whole(DiffOp::new_range)));
        for op in &hunk {
            if op.tag() == DiffTag::Equal {
                old[op.old_range()].iter().for_each(|line| diff.line("", " ", line));
            } else {
                old[op.old_range()].iter().for_each(|line| diff.line(RED, "-", line));
                new[op.new_range()].iter().for_each(|line| diff.line(GREEN, "+", line));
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
