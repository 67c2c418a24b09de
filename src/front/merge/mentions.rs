//! Tells from the tokens alone which name space each identifier is in, so that opaque code is renamed too.

use super::Part;
use crate::front::syntax::Word;
use crate::ir::{Name, Span, TokenKind};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Space {
    /// Labels and local names are among these. Renaming them along with their namesakes does no harm.
    Ordinary,
    Tag,
}

/// Attributes whose arguments are C.
const TAKE_EXPRESSIONS: [&str; 5] = ["cleanup", "aligned", "vector_size", "copy", "malloc"];

/// The identifiers of a span that may stand for something at file scope, with their positions.
pub fn mentions(part: &Part, span: Span) -> Vec<(u32, Space, Name)> {
    let text = &part.text;
    let (mut tags, mut others) = (FxHashSet::default(), FxHashSet::default());
    for specifier in text.tag_specifiers(span) {
        tags.extend(specifier.tag);
        let members = specifier.body.filter(|_| !specifier.is_enum);
        others.extend(members.into_iter().flat_map(|body| part.outline.members(text, body)));
    }
    for at in span.start..span.end {
        match text.keyword(at) {
            "__builtin_offsetof" => others.extend(text.list(text.inside(at + 1)).last().map(|it| it.start)),
            "__attribute__" => {
                for item in text.list(text.inside(at + 2)) {
                    let holds_c = TAKE_EXPRESSIONS.contains(&text.at(item.start).trim_matches('_'));
                    others.extend(item.start..if holds_c { item.start + 1 } else { item.end });
                }
            }
            _ => {}
        }
    }
    let space = |at: u32| if tags.contains(&at) { Space::Tag } else { Space::Ordinary };
    let names = text.names_in(span).filter(|at| !others.contains(at));
    names.map(|at| (at, space(at), text.name(at))).collect()
}

/// The words in the strings of `asm` and `alias`, which name symbols, with the positions of those strings.
pub fn symbols_in_strings(part: &Part, span: Span) -> Vec<(u32, Name)> {
    let text = &part.text;
    let takes_symbols = |&at: &u32| {
        text.word(at) == Word::Asm || matches!(text.at(at).trim_matches('_'), "alias" | "ifunc" | "weakref")
    };
    let operands = (span.start..span.end).filter(takes_symbols).filter_map(|keyword| {
        let open = (keyword..span.end).find(|&at| text.kind(at) != TokenKind::Identifier)?;
        (text.at(open) == "(").then(|| text.inside(open))
    });
    let strings = operands.flat_map(|operands| operands.start..operands.end);
    let strings = strings.filter(|&at| text.kind(at) == TokenKind::String);
    strings.flat_map(|at| text.symbols(at).into_iter().map(move |name| (at, name))).collect()
}
