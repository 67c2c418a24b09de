//! Which branch of the input's `#if`s a token stands in.

use super::{Source, Span};
use std::ops::Range;

#[derive(Debug, Default)]
pub struct Branches {
    /// The tokens of each branch.
    tokens: Vec<Range<u32>>,
    /// From each of these tokens on, the innermost open branch.
    innermost: Vec<(u32, Option<usize>)>,
}

impl Branches {
    fn of(source: &Source) -> Branches {
        let (mut branches, mut open) = (Branches::default(), Vec::new());
        for (bytes, next_token) in &source.map.conditionals {
            let lines = source.text[bytes.start as usize..bytes.end as usize].lines();
            for directive in lines.filter_map(|line| line.trim_start().strip_prefix('#')) {
                let starts_with = |word: &str| directive.trim_start().starts_with(word);
                if let Some(closed) = open.pop_if(|_| starts_with("endif") || starts_with("el")) {
                    let closed: &mut Range<u32> = &mut branches.tokens[closed];
                    closed.end = *next_token;
                }
                if starts_with("if") || starts_with("el") {
                    open.push(branches.tokens.len());
                    branches.tokens.push(*next_token..u32::MAX);
                }
            }
            branches.innermost.push((*next_token, open.last().copied()));
        }
        branches
    }
}

impl Source {
    /// The tokens of the innermost branch in which a span begins.
    pub fn branch_around(&self, span: Span) -> Option<Range<u32>> {
        let Branches { tokens, innermost } = self.map.branches.get_or_init(|| Branches::of(self));
        let above = innermost.partition_point(|(token, _)| *token <= span.start);
        Some(tokens[innermost[..above].last()?.1?].clone())
    }

    /// Whether the span's text can be deleted or repeated without a change to how the rest of the file is preprocessed:
    /// it holds only whole `#if` groups, and no other directive.
    pub fn is_self_contained(&self, span: Span) -> bool {
        let last = Span { start: span.end.saturating_sub(1), ..span };
        !self.has_directive(span)
            && (self.conditional_in(span).is_none() || self.branch_around(span) == self.branch_around(last))
    }
}
