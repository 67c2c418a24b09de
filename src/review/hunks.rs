//! The lines and words that differ between two texts.

use super::one_line;
use similar::{Algorithm, DiffOp, DiffTag, capture_diff_slices, group_diff_ops};
use std::ops::Range;

pub const CONTEXT_LINES: usize = 3;

const LONGEST_HEADING: usize = 80;

/// Words are compared only within changes this small. In larger ones the marks are noise.
const MOST_WORDS: usize = 2000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Both,
    Old,
    New,
}

pub struct Line {
    pub side: Side,
    /// With its line feed, if it has one.
    pub text: String,
}

pub struct Hunk {
    pub old_start: usize,
    pub new_start: usize,
    /// The last line above it that starts with a word: mostly the head of the function that it is in.
    pub heading: String,
    pub lines: Vec<Line>,
}

/// Compares two runs of whole lines, whose first lines have these numbers.
pub fn hunks(before: &str, after: &str, old_start: usize, new_start: usize) -> Vec<Hunk> {
    // Only a line feed ends a line: a carriage return is part of the text that must match.
    let [old, new] = [before, after].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    let hunk = |ops: Vec<DiffOp>| {
        let mut lines = Vec::new();
        let mut add = |side, texts: &[&str]| {
            lines.extend(texts.iter().map(|&text| Line { side, text: text.to_owned() }))
        };
        for op in &ops {
            if op.tag() == DiffTag::Equal {
                add(Side::Both, &old[op.old_range()]);
            } else {
                add(Side::Old, &old[op.old_range()]);
                add(Side::New, &new[op.new_range()]);
            }
        }
        let start = |side: fn(&DiffOp) -> Range<usize>| {
            ops.iter().map(side).find(|lines| !lines.is_empty()).map_or(0, |lines| lines.start)
        };
        Hunk {
            old_start: old_start + start(DiffOp::old_range),
            new_start: new_start + start(DiffOp::new_range),
            heading: heading(&old[..start(DiffOp::old_range)]),
            lines,
        }
    };
    group_diff_ops(line_changes(&old, &new), CONTEXT_LINES).into_iter().map(hunk).collect()
}

fn heading(above: &[&str]) -> String {
    let starts_with_word =
        |line: &str| line.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_');
    let is_label = |line: &str| line.trim_end().ends_with(':');
    let line =
        above.iter().rev().find(|line| line.starts_with('}') || (starts_with_word(line) && !is_label(line)));
    let shown =
        line.filter(|line| line.contains('(') && !line.trim_end().ends_with(';') && starts_with_word(line));
    shown
        .map(|line| one_line(&line.trim_end().chars().take(LONGEST_HEADING).collect::<String>()))
        .unwrap_or_default()
}

/// The equal ends are taken off first. That is quick, and no change can then slide into the context around it.
fn line_changes(old: &[&str], new: &[&str]) -> Vec<DiffOp> {
    let (old_end, new_end) =
        (old.len().saturating_sub(CONTEXT_LINES), new.len().saturating_sub(CONTEXT_LINES));
    let kept_end = if old[old_end..] == new[new_end..] { old.len() - old_end } else { 0 };
    let most = old.len().min(new.len()) - kept_end;
    let head = old.iter().zip(new).take(most).take_while(|(a, b)| a == b).count();
    let tail = old[head..].iter().rev().zip(new[head..].iter().rev()).take_while(|(a, b)| a == b).count();
    let middle =
        capture_diff_slices(Algorithm::Patience, &old[head..old.len() - tail], &new[head..new.len() - tail]);

    let mut ops: Vec<DiffOp> = Vec::new();
    let (mut old_index, mut new_index) = (0, 0);
    let lengths =
        middle.iter().map(|op| (op.tag() == DiffTag::Equal, op.old_range().len(), op.new_range().len()));
    for (is_equal, old_len, new_len) in
        [(true, head, head)].into_iter().chain(lengths).chain([(true, tail, tail)])
    {
        match ops.last_mut() {
            _ if old_len + new_len == 0 => {}
            Some(DiffOp::Equal { len, .. }) if is_equal => *len += old_len,
            _ if is_equal => ops.push(DiffOp::Equal { old_index, new_index, len: old_len }),
            _ => ops.push(DiffOp::Replace { old_index, old_len, new_index, new_len }),
        }
        (old_index, new_index) = (old_index + old_len, new_index + new_len);
    }
    ops
}

impl Hunk {
    /// For each line, the bytes that make it differ from the lines that it replaces.
    pub fn changed_words(&self) -> Vec<Vec<Range<usize>>> {
        let mut marks = vec![Vec::new(); self.lines.len()];
        let numbered: Vec<(usize, &Line)> = self.lines.iter().enumerate().collect();
        for change in numbered.split(|(_, line)| line.side == Side::Both) {
            let [old, new] = [Side::Old, Side::New].map(|side| {
                let lines = change.iter().filter(|(_, line)| line.side == side);
                lines
                    .flat_map(|&(index, line)| words(&line.text).map(move |bytes| (index, bytes)))
                    .collect::<Vec<_>>()
            });
            if old.is_empty() || new.is_empty() || old.len() + new.len() > MOST_WORDS {
                continue;
            }
            let texts = |words: &[(usize, Range<usize>)]| -> Vec<&str> {
                words.iter().map(|(index, bytes)| &self.lines[*index].text[bytes.clone()]).collect()
            };
            let ops = capture_diff_slices(Algorithm::Patience, &texts(&old), &texts(&new));
            for op in ops.iter().filter(|op| op.tag() != DiffTag::Equal) {
                for run in [&old[op.old_range()], &new[op.new_range()]] {
                    for line in run.chunk_by(|a, b| a.0 == b.0) {
                        marks[line[0].0].push(line[0].1.start..line[line.len() - 1].1.end);
                    }
                }
            }
        }
        marks
    }
}

/// Names, numbers and single marks, without the space between them.
fn words(line: &str) -> impl Iterator<Item = Range<usize>> + '_ {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    let mut at = 0;
    std::iter::from_fn(move || {
        let rest = line[at..].trim_start();
        let first = rest.chars().next()?;
        let start = line.len() - rest.len();
        at = start
            + if is_word(first) {
                rest.find(|next| !is_word(next)).unwrap_or(rest.len())
            } else {
                first.len_utf8()
            };
        Some(start..at)
    })
}
