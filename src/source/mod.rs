//! A unit's preprocessed tokens, and the way back from them to the bytes of the user's file.

mod branches;
mod copy;
mod encoding;
pub mod expand;
mod layout;
pub mod lex;
pub mod macros;
mod meaning;
pub mod pieces;
mod queries;
mod variations;

pub use encoding::{decode, encode, escaped_byte};
pub use layout::{Lines, Provenance};
pub use lex::push_apart;
pub use variations::{MacroRoles, Variations};

use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::sync::OnceLock;

/// An interned identifier or token text.
pub type Name = ustr::Ustr;

/// An input file with everything that it includes.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UnitId(u32);
cranelift_entity::entity_impl!(UnitId, "unit");

/// Something in the source that stands in the way of a change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Obstacle {
    pub at: Span,
    pub reason: String,
}

impl Obstacle {
    pub fn new(at: Span, reason: impl Into<String>) -> Obstacle {
        Obstacle { at, reason: reason.into() }
    }
}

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
    /// Read it through the methods of `Source`.
    pub map: Map,
}

/// How a unit's tokens came from its text. Every list is in source order.
#[derive(Debug, Default)]
pub struct Map {
    /// They yield all the tokens.
    pub pieces: Vec<pieces::Piece>,
    /// For each token, the piece that yields it.
    pub piece_indices: OnceLock<Vec<u32>>,
    /// One for each token.
    pub origins: Vec<Origin>,
    pub files: Vec<FileRun>,
    pub included: Vec<Name>,
    pub system_headers: Vec<Name>,
    pub lines: Lines,
    /// Empty unless the file was merged from others.
    pub provenance: Provenance,
    pub comments: Vec<Range<u32>>,
    /// The bytes of `#if`-family lines and inactive text, in whole lines, each with the token that follows.
    pub conditionals: Vec<(Range<u32>, u32)>,
    pub branches: OnceLock<branches::Branches>,
    pub meanings: meaning::Meanings,
    pub first_mentions: OnceLock<FxHashMap<Name, u32>>,
    /// The bytes of the other active directives, in whole lines.
    pub directives: Vec<Range<u32>>,
    /// The tokens of every call in the file that has parentheses or expands to nothing.
    pub calls: Vec<Range<u32>>,
    pub dropped_names: Vec<(u32, Name)>,
    pub quoted_names: Vec<(u32, Name)>,
    pub inactive_names: Vec<(u32, Name)>,
    pub unprintable: Vec<(Range<u32>, &'static str)>,
    pub macros: macros::Macros,
    /// Names that inactive text defines.
    pub inactive_macros: FxHashSet<Name>,
    /// Names of the functions that inactive text seems to define.
    pub inactive_functions: FxHashSet<Name>,
    pub variations: Variations,
    pub mentioned: FxHashSet<Name>,
    pub dialect: lex::Dialect,
    pub habits: expand::Habits,
    pub is_included_elsewhere: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// As the compiler's line markers give it.
    pub line: u32,
    /// The compiler put white space before it.
    pub spaced: bool,
    pub holds_line: bool,
    /// The innermost macro whose body it comes from.
    pub body: Option<Name>,
}

/// The file that the line markers name from one token on.
#[derive(Clone, Copy, Debug)]
pub struct FileRun {
    pub start: u32,
    pub name: Name,
    pub is_system: bool,
}

impl Source {
    pub fn tokens(&self, span: Span) -> &[Token] {
        &self.tokens[span.start as usize..span.end as usize]
    }

    /// The token at which each word first stands.
    pub fn first_mentions(&self) -> &FxHashMap<Name, u32> {
        let positions = (0..self.tokens.len() as u32).zip(&self.tokens).rev();
        self.map.first_mentions.get_or_init(|| positions.map(|(at, token)| (token.text, at)).collect())
    }

    /// `inner`, then `inner` with each further pair of parentheses that lies within `outer`.
    pub fn parenthesized(&self, inner: Span, outer: Span) -> impl Iterator<Item = Span> + '_ {
        std::iter::successors(Some(inner), move |span| {
            let wider = Span { start: span.start.checked_sub(1)?, end: span.end + 1, ..*span };
            let is = |at: u32, text: &str| self.tokens[at as usize].text == text;
            (outer.contains(wider) && is(wider.start, "(") && is(span.end, ")")).then_some(wider)
        })
    }

    fn span(&self, tokens: Range<u32>) -> Span {
        Span { unit: self.unit, start: tokens.start, end: tokens.end }
    }
}
