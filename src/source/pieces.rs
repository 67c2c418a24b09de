//! The tree that ties preprocessed tokens to the bytes of the input file.
//!
//! The file is a **run** of pieces: words that stand for themselves, macro calls and `#include` lines. Each argument
//! of a call is a run again, and the call lists where in its expansion that run's tokens appear:
//!
//! ```text
//! y = MAX(a + 1, LIMIT);      y = ( ( a + 1 ) > ( 9 ) ? ( a + 1 ) : ( 9 ) ) ;
//!     └─ call ────────┘               └use┘     use       └use┘      use
//! ```
//!
//! Token positions in the tree count from the start of the run or call that holds them, so an argument is described
//! once however often it is used.

use super::{Source, Span, Spelling};
use crate::source::Name;
use std::ops::Range;

#[derive(Debug)]
pub struct Piece {
    /// Empty for a call that expands to nothing.
    pub tokens: Range<u32>,
    pub bytes: Range<u32>,
    pub kind: PieceKind,
}

#[derive(Debug)]
pub enum PieceKind {
    /// One token, or a `#pragma` line.
    Word,
    Call(Box<Call>),
    /// An `#include` line that yields tokens; or, with no bytes, what the command line includes.
    Include {
        in_braces: bool,
    },
    /// Text for which the compiler's tokens are not the ones that we expect.
    Unaligned,
}

#[derive(Debug, Default)]
pub struct Call {
    pub name: Name,
    /// Also true for `A(1)` where `A` is an object-like macro that expands to a function-like macro's name.
    pub has_parentheses: bool,
    /// Those that are not blank. Each of the arguments for `...` counts by itself.
    pub args: Vec<Argument>,
    /// Where an argument's tokens appear whole, in order: the position and the argument's index.
    pub uses: Vec<(u32, usize)>,
    /// Calls of object-like macros that the bodies make, in order and outer ones first.
    pub objects: Vec<(Range<u32>, Name)>,
    /// Identifiers in what any macro discarded during this call.
    pub dropped: Vec<Name>,
    /// Identifiers in what any macro stringified or pasted during this call.
    pub quoted: Vec<Name>,
}

#[derive(Debug, Default)]
pub struct Argument {
    pub bytes: Range<u32>,
    pub run: Vec<Piece>,
    /// How many tokens it expands to.
    pub len: u32,
    pub use_count: u32,
    /// Stringified, pasted, called or taken apart: its text matters, and not only its value.
    pub quoted: bool,
    /// An inner macro discards one copy of it.
    pub dropped: bool,
}

impl Argument {
    fn spelling(&self) -> Spelling {
        match self {
            Argument { quoted: true, .. } => Spelling::Quoted,
            Argument { use_count: 1, dropped: false, .. } => Spelling::Own,
            _ => Spelling::Repeated,
        }
    }
}

impl Call {
    /// The index in `uses` of the one that holds this position of the expansion.
    pub fn use_at(&self, position: u32) -> Option<usize> {
        let index = self.uses.partition_point(|&(start, _)| start <= position).checked_sub(1)?;
        let (start, arg) = self.uses[index];
        (position < start + self.args[arg].len).then_some(index)
    }
}

/// One appearance of a run among the unit's tokens.
#[derive(Clone, Copy)]
pub(super) struct Run<'s> {
    pub pieces: &'s [Piece],
    /// [`Run::index_of`] for each token. Empty for an argument, which is short enough to search.
    indices: &'s [u32],
    /// The position of its first token in the unit.
    pub base: u32,
    /// The worst of the arguments that it stands in.
    pub spelling: Spelling,
}

impl<'s> Run<'s> {
    pub fn tokens(&self, piece: &Piece) -> Range<u32> {
        self.base + piece.tokens.start..self.base + piece.tokens.end
    }

    /// The index of the piece that yields a token, or the number of pieces if none does.
    pub fn index_of(&self, token: u32) -> usize {
        let search = || self.pieces.partition_point(|piece| self.base + piece.tokens.end <= token);
        self.indices.get(token as usize).map_or_else(search, |&index| index as usize)
    }

    /// The run of one use of an argument of `piece`.
    pub fn enter(&self, piece: &Piece, call: &'s Call, use_index: usize) -> Run<'s> {
        let (start, arg) = call.uses[use_index];
        let arg = &call.args[arg];
        let spelling = self.spelling.max(arg.spelling());
        Run { pieces: &arg.run, indices: &[], base: self.base + piece.tokens.start + start, spelling }
    }

    pub fn end(&self) -> u32 {
        self.base + self.pieces.last().map_or(0, |last| last.tokens.end)
    }

    /// The use of an argument of `piece` that holds all these tokens.
    pub fn use_around(&self, piece: &'s Piece, tokens: Range<u32>) -> Option<Run<'s>> {
        let PieceKind::Call(call) = &piece.kind else { return None };
        let inner = self.enter(piece, call, call.use_at(tokens.start - self.tokens(piece).start)?);
        (tokens.end <= inner.end()).then_some(inner)
    }
}

/// The pieces that yield a span's tokens.
pub(super) struct Place<'s> {
    pub run: Run<'s>,
    pub first: &'s Piece,
    pub last: &'s Piece,
    /// Whether they yield nothing else.
    pub exact: bool,
}

impl Place<'_> {
    pub fn bytes(&self) -> Range<usize> {
        self.first.bytes.start as usize..self.last.bytes.end as usize
    }

    pub fn spelling(&self) -> Spelling {
        match (&self.first.kind, &self.last.kind) {
            (PieceKind::Include { .. }, _) | (_, PieceKind::Include { .. }) => Spelling::Included,
            (PieceKind::Unaligned, _) | (_, PieceKind::Unaligned) => Spelling::Expanded,
            _ if self.exact => self.run.spelling,
            _ => Spelling::Expanded,
        }
    }
}

impl Source {
    pub(super) fn file_run(&self) -> Run<'_> {
        let indices = self.map.piece_indices.get_or_init(|| {
            let mut indices = Vec::with_capacity(self.tokens.len());
            for (piece, index) in self.map.pieces.iter().zip(0..) {
                indices.resize(indices.len().max(piece.tokens.end as usize), index);
            }
            indices
        });
        Run { pieces: &self.map.pieces, indices, base: 0, spelling: Spelling::Own }
    }

    /// The outermost pieces that yield exactly a span, or else the innermost that hold it. An empty span goes with
    /// the token that follows it. `None` past the last token.
    pub(super) fn place(&self, span: Span) -> Option<Place<'_>> {
        let end = span.end.max(span.start.saturating_add(1));
        let mut run = self.file_run();
        loop {
            let first = run.pieces.get(run.index_of(span.start))?;
            let is_alone = end <= run.tokens(first).end;
            let last = if is_alone { first } else { run.pieces.get(run.index_of(end - 1))? };
            let exact =
                run.tokens(first).start == span.start && (span.is_empty() || run.tokens(last).end == end);
            match run.use_around(first, span.start..end) {
                Some(inner) if !exact => run = inner,
                _ => return Some(Place { run, first, last, exact }),
            }
        }
    }
}
