//! From the nodes of lang-c's tree to exact token ranges.

use super::Lowerer;
use crate::front::syntax::{Decoration, Positions, Word};
use crate::ir::{Name, Span};
use lang_c::span::Node;

/// What belongs to the syntax tree that is being lowered.
#[derive(Default)]
pub struct Reading {
    positions: Positions,
    /// In order, each with whether a declaration has claimed it.
    decorations: Vec<(Decoration, bool)>,
}

impl Reading {
    pub fn new(positions: Positions, decorations: Vec<Decoration>) -> Reading {
        Reading { positions, decorations: decorations.into_iter().map(|span| (span, false)).collect() }
    }

    /// The decorations in a span that nothing has claimed yet. Inner constructs are lowered first, so each gets its
    /// own.
    pub fn claim(&mut self, span: Span) -> impl Iterator<Item = Decoration> + '_ {
        let first = self.decorations.partition_point(|(decoration, _)| decoration.start < span.start);
        let inside = self.decorations[first..].iter_mut().take_while(move |(other, _)| other.end <= span.end);
        inside.filter_map(|(decoration, claimed)| (!std::mem::replace(claimed, true)).then_some(*decoration))
    }

    fn ending_at(&self, end: u32) -> Option<Decoration> {
        let found = self.decorations.binary_search_by_key(&end, |(decoration, _)| decoration.end);
        found.ok().map(|index| self.decorations[index].0)
    }

    fn starting_at(&self, start: u32) -> Option<Decoration> {
        let found = self.decorations.binary_search_by_key(&start, |(decoration, _)| decoration.start);
        found.ok().map(|index| self.decorations[index].0)
    }
}

impl Lowerer<'_> {
    pub(super) fn span<T>(&self, node: &Node<T>) -> Span {
        let (start, end) = self.reading.positions.tokens(node);
        self.text.span(start, end)
    }

    /// The first token of a node.
    pub(super) fn name<T>(&self, node: &Node<T>) -> Name {
        self.text.name(self.span(node).start)
    }

    pub(super) fn keyword<T>(&self, node: &Node<T>) -> &'static str {
        self.text.keyword(self.span(node).start)
    }

    pub(super) fn with_leading_decorations(&self, mut span: Span) -> Span {
        while let Some(decoration) = self.reading.ending_at(span.start) {
            span.start = decoration.start;
        }
        span
    }

    pub(super) fn with_trailing_decorations(&self, mut span: Span) -> Span {
        while let Some(decoration) = self.reading.starting_at(span.end) {
            span.end = decoration.end;
        }
        span
    }

    pub(super) fn with_decorations(&self, span: Span) -> Span {
        self.with_trailing_decorations(self.with_leading_decorations(span))
    }

    /// With any `__extension__` before it.
    pub(super) fn with_extension(&self, mut span: Span) -> Span {
        while self.text.word(span.start.wrapping_sub(1)) == Word::Extension {
            span.start -= 1;
        }
        span
    }
}
