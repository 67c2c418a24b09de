//! White space: indentation, line ends, and the text between statements.

use crate::ir::{Body, Source, Span, StmtKind};

/// How a function is laid out, for new code to match.
pub struct Habits {
    /// One level of indentation.
    pub level: String,
    pub braces_on_own_line: bool,
    /// A blank line stands between declarations and code.
    pub parts_declarations: bool,
}

impl Habits {
    pub fn of(source: &Source, body: &Body, definition: Span) -> Habits {
        let outer = source.indentation(definition.start);
        let indented = body.block(body.root).iter().filter(|&&stmt| !body[stmt].kind.is_label());
        let mut levels =
            indented.filter_map(|&stmt| source.indentation(body[stmt].span.start).strip_prefix(outer));
        let level = levels.find(|level| !level.is_empty()).unwrap_or("    ").to_owned();
        let is_branch = |kind: &StmtKind| kind.is_loop() || matches!(kind, StmtKind::If { .. });
        let arms =
            body.stmts.values().filter(|stmt| is_branch(&stmt.kind)).flat_map(|stmt| stmt.kind.children());
        let braced = arms.filter(|&arm| matches!(body[arm].kind, StmtKind::Block { braced: true, .. }));
        let gaps = braced.filter_map(|arm| source.gap(body[arm].span.start, Default::default()));
        let votes: i32 = gaps.take(9).map(|gap| if gap.contains('\n') { 1 } else { -1 }).sum();
        let first_code = body.block(body.root).iter().find(|&&stmt| body.declared_by(stmt).is_none());
        let gap = first_code.and_then(|&stmt| source.gap(body[stmt].span.start, Default::default()));
        let parts_declarations = gap.is_some_and(|gap| starts_with_blank_line(split_gap(&gap).1));
        Habits { level, braces_on_own_line: votes > 0, parts_declarations }
    }
}

pub fn with_newlines(text: &str, newline: &str) -> String {
    text.replace("\r\n", "\n").replace('\n', newline)
}

/// Moves every line but the first from one indentation to another. Directives and spliced lines stay.
pub fn shift(text: String, from: &str, to: &str) -> String {
    if from == to || !text.contains('\n') {
        return text;
    }
    let mut shifted = String::with_capacity(text.len());
    let mut is_fixed = true;
    for line in text.split_inclusive('\n') {
        let is_blank = line.ends_with('\n') && line.trim().is_empty();
        match line.strip_prefix(from) {
            Some(rest) if !is_fixed && !is_blank && !line.starts_with('#') => shifted.extend([to, rest]),
            _ => shifted.push_str(line),
        }
        is_fixed = line.trim_end().ends_with('\\');
    }
    if text.ends_with('\n') && from.is_empty() && !is_fixed {
        shifted.push_str(to);
    }
    shifted
}

/// Parts the text between two statements into what ends the first one's line, and what leads up to the second.
/// Macro calls that expand to nothing stay whole, and lead up to the second if no line ends between them and it.
pub fn split_gap(gap: &str) -> (&str, &str) {
    let (mut at, mut depth, mut first_call) = (0, 0_usize, None);
    while let Some(next) = gap[at..].chars().next() {
        let rest = &gap[at..];
        at += match next {
            '\n' if depth == 0 && !gap[..at].trim_end_matches('\r').ends_with('\\') => {
                return gap.split_at(at - usize::from(gap[..at].ends_with('\r')));
            }
            '/' if rest.starts_with("/*") => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
            '/' if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
            '"' | '\'' => literal_length(rest, next),
            _ => {
                depth = (depth + usize::from(next == '(')).saturating_sub(usize::from(next == ')'));
                first_call = first_call.or((!next.is_whitespace() && next != '\\').then_some(at));
                next.len_utf8()
            }
        };
    }
    gap.split_at(first_call.unwrap_or(gap.len()))
}

/// The first part of [`split_gap`], without a last backslash, which would splice whatever is written next.
pub fn line_end_in(gap: &str) -> &str {
    split_gap(gap).0.trim_end_matches(|last: char| last.is_whitespace() || last == '\\')
}

/// The length of the literal that begins a text, or of its quote if the line does not close it.
fn literal_length(text: &str, quote: char) -> usize {
    let mut is_escaped = false;
    for (at, next) in text.char_indices().skip(1) {
        match next {
            '\r' => {}
            _ if is_escaped => is_escaped = false,
            '\n' => break,
            _ if next == quote => return at + 1,
            _ => is_escaped = next == '\\',
        }
    }
    1
}

pub fn starts_with_blank_line(lead: &str) -> bool {
    lead.split_inclusive('\n').nth(1).is_some_and(|line| line.ends_with('\n') && line.trim().is_empty())
}

/// A lead without the blank lines that it starts with.
pub fn without_blank_lines(mut lead: &str) -> &str {
    while starts_with_blank_line(lead) {
        let end_of_blank = lead.match_indices('\n').nth(1).map_or(0, |(at, _)| at);
        lead = &lead[end_of_blank - usize::from(lead[..end_of_blank].ends_with('\r'))..];
    }
    lead
}

/// The lines that are directives, other than `#line`, with their continuations left out.
pub fn directives(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.lines().filter_map(|line| line.trim_start().strip_prefix('#'));
    lines.map(str::trim).filter(|directive| !directive.starts_with("line"))
}

/// No C file holds this, outside of a comment or literal that [`resolve_line_marks`] leaves alone.
const MARK: &str = "\0\u{1}line ";

pub fn line_mark(line: u32) -> String {
    format!("{MARK}{line}\0")
}

/// Turns each mark into a `#line` directive on a line of its own.
pub fn resolve_line_marks(text: &str, newline: &str) -> String {
    let mut parts = text.split(MARK);
    let mut resolved = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (line, rest) = part.split_once('\0').unwrap_or((part, ""));
        let indentation = resolved.split_off(resolved.trim_end_matches([' ', '\t']).len());
        if !resolved.is_empty() && !resolved.ends_with('\n') {
            resolved.push_str(newline);
        }
        resolved.extend(["#line ", line, newline, &indentation, rest]);
    }
    resolved
}
