//! A unit's preprocessed tokens, and the way back from them to the bytes of the user's file.

mod encoding;
pub mod lex;

pub use encoding::{decode, encode, escaped_byte};
pub use lex::{push_apart, would_glue};

use super::{Name, Obstacle, UnitId};
use std::borrow::Cow;
use std::ops::Range;

/// A run of a unit's preprocessed tokens, `start..end`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub unit: UnitId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn contains(self, inner: Span) -> bool {
        self.unit == inner.unit && self.start <= inner.start && inner.end <= self.end
    }

    pub fn is_empty(self) -> bool {
        self.start >= self.end
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// Keywords too.
    Identifier,
    Number,
    Char,
    String,
    /// A digraph has the text of the token that it stands for.
    Punctuator,
    /// A whole `#pragma` line, or what `_Pragma` made.
    Pragma,
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub text: Name,
}

/// A place in the user's own files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    /// The input's path as it was given, or a header's as the preprocessor names it.
    pub file: Name,
    /// The physical line, whatever `#line` says.
    pub line: u32,
    /// In [`Source::text`]; `None` in a header.
    pub bytes: Option<Range<usize>>,
}

/// How a span is written in the input file, from the easiest to edit to the hardest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Spelling {
    /// A stretch of the file yields exactly these tokens, and yields them once. It may hold whole macro calls, and
    /// may stand in a macro argument.
    Own,
    /// As `Own`, but in a macro argument that is used more than once.
    Repeated,
    /// As `Own`, but in a macro argument that is also stringified or pasted.
    Quoted,
    /// It begins or ends inside a macro's body.
    Expanded,
    /// It stands in a header.
    Included,
}

/// What [`Source::copy`] may and must do to the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Copying {
    /// Expand the macro calls that stand in the way of an edit or of the span's ends, rather than fail.
    pub expand_as_needed: bool,
    /// Expand every call of a function-like macro.
    pub expand_all: bool,
    /// Expand whatever holds `__LINE__`, so that its value stays.
    pub pin_lines: bool,
    /// Leave out `#if`-family lines and inactive text.
    pub drop_conditionals: bool,
}

#[derive(Debug)]
pub struct Source {
    pub unit: UnitId,
    /// As the user gave it.
    pub path: Name,
    /// The input file. Bytes that are not UTF-8 are held as private-use characters, and written back as they were.
    pub text: String,
    pub tokens: Vec<Token>,
}

impl Source {
    pub fn tokens(&self, span: Span) -> &[Token] {
        &self.tokens[span.start as usize..span.end as usize]
    }

    /// `inner`, then `inner` with each further pair of parentheses that lies within `outer`.
    pub fn parenthesized(&self, inner: Span, outer: Span) -> impl Iterator<Item = Span> + '_ {
        std::iter::successors(Some(inner), move |span| {
            let wider = Span { start: span.start.checked_sub(1)?, end: span.end + 1, ..*span };
            let is = |at: u32, text: &str| self.tokens[at as usize].text == text;
            (outer.contains(wider) && is(wider.start, "(") && is(span.end, ")")).then_some(wider)
        })
    }

    pub fn location(&self, _span: Span) -> Location {
        Location { file: self.path, line: 1, bytes: None }
    }

    /// Constant time, or nearly.
    pub fn spelling(&self, _span: Span) -> Spelling {
        Spelling::Included
    }

    /// Whether the span holds a whole call of a function-like macro, or of any macro that expands to nothing.
    pub fn has_macro_call(&self, _span: Span) -> bool {
        true
    }

    /// False for an input that another input includes.
    pub fn is_rewritable(&self) -> bool {
        true
    }

    /// Whether the name is a macro anywhere in the unit, inactive branches of the input file included.
    pub fn is_macro(&self, _name: Name) -> bool {
        false
    }

    /// Whether the name is a macro, or appears anywhere in the unit, inactive branches of the input file included.
    pub fn mentions(&self, _name: Name) -> bool {
        false
    }

    pub fn set_rewritable(&mut self, _rewritable: bool) {}
    /// Every file that the unit includes, as the preprocessor names it.
    pub fn included_files(&self) -> &[Name] {
        &[]
    }
    /// Whether the span's first token comes from the input file itself, if only through a macro called there.
    pub fn is_in_input(&self, _span: Span) -> bool {
        true
    }
    pub fn is_system_header(&self, _span: Span) -> bool {
        false
    }
    /// The innermost macro whose body the token comes from. Known for the input file only.
    pub fn from_macro_body(&self, _token: u32) -> Option<Name> {
        None
    }
    /// The outermost object-like macro of which the span is exactly one call.
    pub fn object_macro(&self, _span: Span) -> Option<Name> {
        None
    }
    /// Identifiers in macro arguments that were discarded in the span or just before it, with their token positions.
    pub fn dropped_names(&self, _span: Span) -> &[(u32, Name)] {
        &[]
    }
    /// Identifiers in stringified or pasted macro arguments.
    pub fn quoted_names(&self, _span: Span) -> &[(u32, Name)] {
        &[]
    }
    /// Identifiers in inactive branches of the input file, each with the position of the token that follows.
    pub fn inactive_names(&self) -> &[(u32, Name)] {
        &[]
    }
    /// The first `#if`-family directive inside the span, as the token that follows it.
    pub fn conditional_in(&self, _span: Span) -> Option<Span> {
        None
    }
    pub fn unprintable_in(&self, _span: Span) -> Option<(Span, &'static str)> {
        None
    }

    pub fn copy(&self, _span: Span, _edits: &[(Span, String)], _how: Copying) -> Result<String, Obstacle> {
        Ok(String::new())
    }
    pub fn gap(&self, _token: u32, _how: Copying) -> Option<Cow<'_, str>> {
        None
    }
    pub fn bytes(&self, _span: Span) -> Option<Range<usize>> {
        None
    }
    pub fn comments(&self, _span: Span) -> impl Iterator<Item = Range<usize>> + '_ {
        std::iter::empty()
    }
    pub fn heading_comment(&self, _span: Span) -> Option<Range<usize>> {
        None
    }
    pub fn indentation(&self, _token: u32) -> &str {
        ""
    }
    pub fn newline(&self) -> &'static str {
        "\n"
    }
    pub fn has_directive(&self, _span: Span) -> bool {
        false
    }
    pub fn presumed_line(&self, _offset: usize) -> (Name, u32) {
        (self.path, 1)
    }
    pub fn means_the_same(&self, _span: Span, _there: &Source, _at: u32) -> bool {
        false
    }
}
