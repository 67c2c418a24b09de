//! What the front end and the passes ask about a span.

use super::pieces::PieceKind;
use super::{FileRun, Location, Source, Span, Spelling};
use crate::source::Name;
use std::ops::Range;

fn positioned_in(names: &[(u32, Name)], span: Span) -> &[(u32, Name)] {
    let index = |position| names.partition_point(|&(at, _)| at < position);
    &names[index(span.start)..index(span.end.max(span.start))]
}

impl Source {
    /// For a span that begins or ends inside a macro's body, the bytes take in the whole call.
    pub fn location(&self, span: Span) -> Location {
        let bytes = match (self.place(span), self.place(self.span(span.start..span.start))) {
            (Some(place), _) if self.is_in_input(span) => place.bytes(),
            (None, Some(place)) if self.is_in_input(span) => place.bytes(),
            (_, None) => self.text.trim_end().len()..self.text.trim_end().len(),
            _ => {
                let file = self.file_of(span.start).map_or(self.path, |file| file.name);
                return Location { file, line: self.map.origins[span.start as usize].line, bytes: None };
            }
        };
        let line = self.map.lines.physical(bytes.start);
        let (file, line) = self.map.provenance.origin(line).unwrap_or((self.path, line));
        Location { file, line, bytes: Some(bytes) }
    }

    fn file_of(&self, token: u32) -> Option<&FileRun> {
        self.map.files[..self.map.files.partition_point(|file| file.start <= token)].last()
    }

    /// Takes a binary search for each macro call around the span.
    pub fn spelling(&self, span: Span) -> Spelling {
        self.place(span).map_or(Spelling::Own, |place| place.spelling())
    }

    /// The stretch of the file that yields exactly this span, if there is one.
    pub fn bytes(&self, span: Span) -> Option<Range<usize>> {
        let Some(place) = self.place(span) else {
            return span.is_empty().then_some(self.text.len()..self.text.len());
        };
        let Range { start, end } = place.bytes();
        (place.spelling() <= Spelling::Quoted).then_some(start..if span.is_empty() { start } else { end })
    }

    /// The bytes of the span and of any calls that it cuts. Empty if it lies within one `#include`.
    pub(super) fn extent(&self, span: Span) -> Range<usize> {
        let place = self.place(span).filter(|place| {
            let in_header = matches!(place.first.kind, PieceKind::Include { .. });
            !(span.is_empty() || in_header && std::ptr::eq(place.first, place.last))
        });
        place.map_or(0..0, |place| place.bytes())
    }

    /// Whether the span holds a whole call of a function-like macro, or of any macro that expands to nothing. Such a
    /// call before a lone `;` counts too, since the two are one statement.
    pub fn has_macro_call(&self, span: Span) -> bool {
        self.macro_calls(span).next().is_some()
    }

    /// The calls that [`Source::has_macro_call`] looks for.
    pub fn macro_calls(&self, span: Span) -> impl Iterator<Item = Span> + '_ {
        let is_empty_statement = matches!(self.tokens(span), [only] if only.text == ";");
        let calls = &self.map.calls[self.map.calls.partition_point(|call| call.start < span.start)..];
        let candidates = calls.iter().take_while(move |call| call.start < span.end);
        candidates
            .filter(move |call| call.end <= span.end && (call.end > span.start || is_empty_statement))
            .map(|call| self.span(call.clone()))
    }

    /// Whether a macro that expands to nothing stands just before a token.
    pub fn has_empty_call_before(&self, token: u32) -> bool {
        let calls = &self.map.calls[self.map.calls.partition_point(|call| call.start < token)..];
        calls.iter().take_while(|call| call.start == token).any(|call| call.is_empty())
    }

    /// False for an input that another input includes, or that includes itself.
    pub fn is_rewritable(&self) -> bool {
        !self.map.is_included_elsewhere
    }

    pub fn set_rewritable(&mut self, rewritable: bool) {
        self.map.is_included_elsewhere = !rewritable;
    }

    /// Every file that the unit includes, as the preprocessor names it.
    pub fn included_files(&self) -> &[Name] {
        &self.map.included
    }

    /// In the order in which they were first entered.
    pub fn system_headers(&self) -> &[Name] {
        &self.map.system_headers
    }

    /// Whether the span comes from a file that the command line includes.
    pub fn is_forced(&self, span: Span) -> bool {
        let piece = self.map.pieces.get(self.file_run().index_of(span.start));
        piece.is_some_and(|piece| matches!(piece.kind, PieceKind::Include { .. }) && piece.bytes.is_empty())
    }

    /// Whether a token was made from `__LINE__`.
    pub fn holds_line(&self, token: u32) -> bool {
        self.map.origins[token as usize].holds_line
    }

    /// Whether the name is a macro anywhere in the unit, inactive branches of the input file included.
    pub fn is_macro(&self, name: Name) -> bool {
        self.map.macros.has_been_set(name) || self.map.inactive_macros.contains(&name)
    }

    /// Whether the name is a macro, or appears anywhere in the unit, inactive branches of the input file included.
    pub fn mentions(&self, name: Name) -> bool {
        self.map.mentioned.contains(&name) || self.is_macro(name)
    }

    /// Whether the span's first token comes from the input file itself, if only through a macro called there.
    pub fn is_in_input(&self, span: Span) -> bool {
        let piece = self.map.pieces.get(self.file_run().index_of(span.start));
        piece.is_none_or(|piece| !matches!(piece.kind, PieceKind::Include { .. }))
    }

    pub fn is_system_header(&self, span: Span) -> bool {
        !self.is_in_input(span) && self.file_of(span.start).is_some_and(|file| file.is_system)
    }

    /// The innermost macro whose body the token comes from. Known for the input file only.
    #[expect(clippy::wrong_self_convention, reason = "it asks where a token is from, and converts nothing")]
    pub fn from_macro_body(&self, token: u32) -> Option<Name> {
        self.map.origins.get(token as usize)?.body
    }

    /// The outermost object-like macro of which the span is exactly one call.
    pub fn object_macro(&self, span: Span) -> Option<Name> {
        let mut run = self.file_run();
        loop {
            let piece = run.pieces.get(run.index_of(span.start))?;
            let PieceKind::Call(call) = &piece.kind else { return None };
            let tokens = run.tokens(piece);
            if tokens == (span.start..span.end) && !call.has_parentheses {
                return Some(call.name);
            }
            let wanted = span.start - tokens.start..span.end.checked_sub(tokens.start)?;
            let objects = &call.objects[call.objects.partition_point(|(at, _)| at.start < wanted.start)..];
            match objects.iter().take_while(|(at, _)| at.start == wanted.start).find(|(at, _)| *at == wanted)
            {
                Some(&(_, name)) => return Some(name),
                None => run = run.use_around(piece, span.start..span.end)?,
            }
        }
    }

    /// Identifiers in macro arguments that were discarded in the span or just before it, and in the macros that they
    /// name. Each comes with the position of its call. Member names are left out.
    pub fn dropped_names(&self, span: Span) -> &[(u32, Name)] {
        positioned_in(&self.map.dropped_names, span)
    }

    /// Likewise for stringified or pasted macro arguments.
    pub fn quoted_names(&self, span: Span) -> &[(u32, Name)] {
        positioned_in(&self.map.quoted_names, span)
    }

    /// Likewise for inactive or unaligned text of the input file, each with the position of the token that follows.
    pub fn inactive_names(&self) -> &[(u32, Name)] {
        &self.map.inactive_names
    }

    /// Whether inactive text defines a function or a macro of this name.
    pub fn has_inactive_definition(&self, name: Name) -> bool {
        self.map.inactive_functions.contains(&name) || self.map.inactive_macros.contains(&name)
    }

    /// The first `#if`-family directive inside the span, as the token that follows it.
    pub fn conditional_in(&self, span: Span) -> Option<Span> {
        let &(_, token) = self.conditionals_in(self.extent(span)).first()?;
        let token = token.clamp(span.start, span.end - 1);
        Some(self.span(token..token + 1))
    }

    pub(super) fn conditionals_in(&self, bytes: Range<usize>) -> &[(Range<u32>, u32)] {
        let index = |offset| self.map.conditionals.partition_point(|(at, _)| (at.start as usize) < offset);
        &self.map.conditionals[index(bytes.start)..index(bytes.end)]
    }

    /// Whether a `#define`, `#undef`, `#include`, `#pragma` or `#line` stands inside the span.
    pub fn has_directive(&self, span: Span) -> bool {
        self.has_directive_in(self.extent(span))
    }

    pub(super) fn has_directive_in(&self, bytes: Range<usize>) -> bool {
        let next = self.map.directives.partition_point(|at| at.end as usize <= bytes.start);
        self.map.directives.get(next).is_some_and(|at| (at.start as usize) < bytes.end)
    }

    /// The first part of the span whose text may be neither edited, repeated nor dropped, and why.
    pub fn unprintable_in(&self, span: Span) -> Option<(Span, &'static str)> {
        let is_before = |at: &Range<u32>| at.end < span.start || (at.end == span.start && !at.is_empty());
        let (at, reason) =
            self.map.unprintable.get(self.map.unprintable.partition_point(|(at, _)| is_before(at)))?;
        let start = at.start.max(span.start);
        (at.start < span.end).then(|| (self.span(start..at.end.max(start + 1).min(span.end)), *reason))
    }
}
