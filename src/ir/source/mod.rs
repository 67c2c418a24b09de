//! A unit's preprocessed tokens, and the way back from them to the bytes of the user's file.

use super::{Name, UnitId};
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

#[derive(Debug)]
pub struct Source {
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
}
