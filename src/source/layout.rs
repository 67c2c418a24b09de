//! Lines, comments and white space of the input file.

use super::pieces::{Piece, Run};
use super::{Copying, Source, Span};
use crate::source::Name;
use std::borrow::Cow;
use std::ops::Range;

/// A text's physical lines, and what `#line` makes of them.
#[derive(Clone, Debug, Default)]
pub struct Lines {
    /// The offset of each line but the first.
    starts: Vec<u32>,
    /// From this physical line on: the presumed file, and that line's presumed number.
    renumberings: Vec<(u32, Name, u32)>,
}

impl Lines {
    pub fn new(text: &str, file: Name) -> Lines {
        let after = |(at, _): (usize, &str)| at as u32 + 1;
        let mut starts: Vec<u32> = text.match_indices('\n').map(after).collect();
        let lone_returns = text.match_indices('\r').filter(|(at, _)| !text[at + 1..].starts_with('\n'));
        starts.extend(lone_returns.map(after));
        starts.sort();
        Lines { starts, renumberings: vec![(1, file, 1)] }
    }

    pub fn physical(&self, offset: usize) -> u32 {
        self.starts.partition_point(|&start| start as usize <= offset) as u32 + 1
    }

    fn start_of_line(&self, offset: usize) -> usize {
        self.starts[..self.physical(offset) as usize - 1].last().map_or(0, |&start| start as usize)
    }

    pub fn presumed(&self, offset: usize) -> (Name, u32) {
        let physical = self.physical(offset);
        let earlier = &self.renumberings[..self.renumberings.partition_point(|&(from, ..)| from <= physical)];
        let (from, file, line) = earlier.last().copied().unwrap_or((1, Name::default(), 1));
        (file, line.wrapping_add(physical - from))
    }

    /// Obeys a `#line` that ends just before `offset`.
    pub fn renumber(&mut self, offset: usize, file: Option<Name>, line: u32) {
        let file = file.unwrap_or(self.presumed(offset).0);
        self.renumberings.push((self.physical(offset), file, line));
    }
}

/// From each of these lines of a merged file on: the user's file, and that line's number in it.
#[derive(Debug, Default)]
pub struct Provenance(Vec<(u32, Name, u32)>);

impl Provenance {
    /// Lines must not decrease from call to call.
    pub fn add(&mut self, line: u32, file: Name, line_there: u32) {
        self.0.push((line, file, line_there));
    }

    pub fn origin(&self, line: u32) -> Option<(Name, u32)> {
        let &(from, file, first) = self.0[..self.0.partition_point(|&(from, ..)| from <= line)].last()?;
        Some((file, first + (line - from)))
    }
}

impl Source {
    /// What `__FILE__` and `__LINE__` give at an offset of the text.
    pub fn presumed_line(&self, offset: usize) -> (Name, u32) {
        self.map.lines.presumed(offset)
    }

    /// How the file ends its first line.
    pub fn newline(&self) -> &'static str {
        match self.map.lines.starts.first().map(|&start| &self.text.as_bytes()[..start as usize]) {
            Some([.., b'\r', b'\n']) => "\r\n",
            Some([.., b'\r']) => "\r",
            _ => "\n",
        }
    }

    /// The blanks that begin the line on which a token, or the macro call that makes it, is written.
    pub fn indentation(&self, token: u32) -> &str {
        self.place(self.span(token..token)).map_or("", |place| self.indentation_at(place.bytes().start))
    }

    pub(super) fn indentation_at(&self, offset: usize) -> &str {
        let line = &self.text[self.map.lines.start_of_line(offset)..];
        &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
    }

    /// The file's text between a token and the one before it: white space, comments, directives, and macro calls that
    /// expand to nothing. `None` if the two are not neighbours there. The file's ends count as tokens.
    pub fn gap(&self, token: u32, how: Copying) -> Option<Cow<'_, str>> {
        let mut run = self.file_run();
        loop {
            let index = run.index_of(token);
            let piece = run.pieces.get(index);
            if let Some(piece) = piece.filter(|piece| run.tokens(piece).start != token) {
                run = run.use_around(piece, token - 1..token + 1)?;
                continue;
            }
            let before = run.pieces[..index].iter().rfind(|piece| !piece.tokens.is_empty());
            let end = piece.map_or(self.text.len() as u32, |piece| piece.bytes.start);
            return Some(self.stretch(before.map_or(0, |piece| piece.bytes.end)..end, how));
        }
    }

    /// These bytes of the file, without conditionals if `how` says so.
    pub fn stretch(&self, bytes: Range<u32>, how: Copying) -> Cow<'_, str> {
        let Range { mut start, end } = bytes.start as usize..bytes.end as usize;
        let dropped =
            if how.drop_conditionals && start < end { self.conditionals_in(start..end) } else { &[] };
        if dropped.is_empty() {
            return Cow::Borrowed(&self.text[start..end]);
        }
        let mut text = String::new();
        for (lines, _) in dropped {
            text += &self.text[start..lines.start as usize];
            start = end.min(lines.end as usize);
        }
        Cow::Owned(text + &self.text[start..end])
    }

    /// The comments inside a span and the macro calls that it cuts, apart from those of conditionals and inactive text.
    pub fn comments(&self, span: Span) -> impl Iterator<Item = Range<usize>> + '_ {
        self.comments_in(self.extent(span))
    }

    pub(super) fn comments_in(&self, bytes: Range<usize>) -> impl Iterator<Item = Range<usize>> + '_ {
        let index = |offset| self.map.comments.partition_point(|comment| (comment.start as usize) < offset);
        let hidden = self.conditionals_in(bytes.clone());
        let is_hidden = move |comment: &&Range<u32>| {
            let next = hidden.partition_point(|(lines, _)| lines.end <= comment.start);
            hidden.get(next).is_some_and(|(lines, _)| lines.start <= comment.start)
        };
        let comments = self.map.comments[index(bytes.start)..index(bytes.end)].iter();
        comments
            .filter(move |comment| !is_hidden(comment))
            .map(|comment| comment.start as usize..comment.end as usize)
    }

    /// Where a piece begins, counting calls before it on its line that expand to nothing, as in `API int f(void)`.
    pub(super) fn start_with_empty_calls(&self, run: Run, index: usize) -> u32 {
        let is_attached = |pair: &&[Piece]| {
            let between = &self.text[pair[0].bytes.end as usize..pair[1].bytes.start as usize];
            pair[0].tokens.is_empty() && !between.contains(['\n', '\r'])
        };
        let attached = run.pieces[..=index].windows(2).rev().take_while(is_attached).count();
        run.pieces[index - attached].bytes.start
    }

    /// Where the text of a span begins, with any macros before it on its line that expand to nothing. Text that is to
    /// stand before a declaration or a statement goes here.
    pub fn leading_edge(&self, span: Span) -> Option<usize> {
        let place = self.place(self.span(span.start..span.start)).filter(|place| place.exact)?;
        let start = self.start_with_empty_calls(place.run, place.run.index_of(span.start));
        self.is_in_input(span).then_some(start as usize)
    }

    /// The comments between a span and the code or directive above it, but for any that end that code's line. The
    /// nearest comes first.
    pub fn comments_above(&self, span: Span) -> impl Iterator<Item = Range<usize>> + '_ {
        let mut top = self.leading_edge(span).unwrap_or(0);
        let earlier = &self.map.comments[..self.map.comments.partition_point(|at| (at.start as usize) < top)];
        earlier.iter().rev().map_while(move |comment| {
            let (start, end) = (comment.start as usize, comment.end as usize);
            let before =
                self.text[self.map.lines.start_of_line(start)..start].trim_start_matches('\u{feff}').trim();
            let between = &self.text[end..std::mem::replace(&mut top, start)];
            let is_leading = before.is_empty() || before.starts_with("/*") || !between.contains(['\n', '\r']);
            (between.trim().is_empty() && is_leading).then_some(start..end)
        })
    }

    /// The block of comments that heads a declaration or a statement. One blank line may stand below that of a
    /// function, unless it opens the file.
    pub fn heading_comment(&self, span: Span) -> Option<Range<usize>> {
        let start = self.leading_edge(span)?;
        let lines = &self.map.lines;
        let is_blank = |text: &str| text.trim_start_matches('\u{feff}').trim().is_empty();
        let breaks = |from: usize, to: usize| {
            is_blank(&self.text[from..to]).then(|| lines.physical(to) - lines.physical(from))
        };
        let earlier =
            &self.map.comments[..self.map.comments.partition_point(|at| (at.start as usize) < start)];
        let end = earlier.last()?.end as usize;
        let (distance, mut top, mut block) = (breaks(end, start)?, start, None);
        for comment in earlier.iter().rev() {
            if top != start && breaks(comment.end as usize, top).is_none_or(|breaks| breaks > 1) {
                break;
            }
            top = comment.start as usize;
            // A comment that follows code on its line belongs to that code.
            if is_blank(&self.text[lines.start_of_line(top)..top]) {
                block = Some(top..end);
            }
        }
        let is_function = self.indentation_at(start).is_empty() && self.tokens(span).last()?.text == "}";
        block.filter(|block| {
            distance <= 1 || (distance == 2 && is_function && !is_blank(&self.text[..block.start]))
        })
    }
}
