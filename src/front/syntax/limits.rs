//! Bounds on the depth of one declaration's syntax tree, checked on its tokens.
//!
//! lang-c and every later stage recurse over that tree, and lang-c copies a subtree once for each pair of
//! parentheses around it. `docs/limits.md` states these numbers.

use super::{Text, Word};
use crate::front::problem::{Problem, Result};
use crate::ir::{Span, TokenKind};

const MAX_BRACKET_DEPTH: usize = 256;
pub const MAX_OPERATORS: usize = 5_000;
/// Each `else if` nests one deeper.
const MAX_STATEMENT_DEPTH: usize = 4_000;
const MAX_LABELS_IN_A_ROW: usize = 50_000;
pub const MAX_TYPE_DEPTH: usize = 256;
/// The members of a member count too.
pub const MAX_TYPE_PARTS: usize = 1_000_000;

/// How deep the tree may be at some token.
#[derive(Clone, Copy, Default)]
struct Depth {
    operators: usize,
    statements: usize,
    labels: usize,
}

pub fn check(text: &Text, span: Span) -> Result<()> {
    let mut open: Vec<&str> = Vec::new();
    // The depth at each open brace, to which a finished statement or initializer returns.
    let mut blocks: Vec<Depth> = Vec::new();
    let mut depth = Depth::default();
    for at in span.start..span.end {
        let token = text.at(at);
        let in_list = open.last().is_none_or(|&bracket| bracket == "{");
        let outer = blocks.last().copied().unwrap_or_default();
        match (text.kind(at), token) {
            (TokenKind::Punctuator, "(" | "[" | "{") => {
                if text.partner(at).is_none() {
                    return Err(Problem::invalid(
                        text.token_span(at),
                        format!("this `{token}` is never closed"),
                    ));
                }
                open.push(token);
                if token == "{" {
                    blocks.push(depth);
                } else {
                    depth.operators += usize::from(matches!(text.before(at), ")" | "]"));
                }
            }
            (TokenKind::Punctuator, ")" | "]") => drop(open.pop()),
            (TokenKind::Punctuator, "}") => {
                open.pop();
                depth = blocks.pop().unwrap_or_default();
                if open.last().is_none_or(|&bracket| bracket == "{") {
                    depth = after_statement(text, at, depth, blocks.last().copied().unwrap_or_default());
                }
            }
            (TokenKind::Punctuator, ";") if in_list => depth = after_statement(text, at, depth, outer),
            (TokenKind::Punctuator, ",") if in_list => depth.operators = outer.operators,
            (TokenKind::Punctuator, ":") => depth.labels += 1,
            (TokenKind::Punctuator, _) | (TokenKind::Identifier, "sizeof") => depth.operators += 1,
            (TokenKind::Identifier, "case") => depth.operators = outer.operators,
            (TokenKind::Identifier, _) if text.word(at) == Word::Control || token == "do" => {
                depth.statements += 1
            }
            _ => {}
        }
        let (limit, what) = match depth {
            _ if open.len() > MAX_BRACKET_DEPTH => {
                (MAX_BRACKET_DEPTH, "levels of parentheses, brackets and braces")
            }
            _ if depth.operators > MAX_OPERATORS => (MAX_OPERATORS, "operators in one expression"),
            _ if depth.statements > MAX_STATEMENT_DEPTH => {
                (MAX_STATEMENT_DEPTH, "nested or chained statements")
            }
            _ if depth.labels > MAX_LABELS_IN_A_ROW => (MAX_LABELS_IN_A_ROW, "labels on one statement"),
            _ => continue,
        };
        return Err(exceeded(text.token_span(at), limit, what));
    }
    Ok(())
}

pub fn exceeded(at: Span, limit: usize, what: &str) -> Box<Problem> {
    Problem::unsupported(at, format!("it has more than {limit} {what}"))
}

fn after_statement(text: &Text, last: u32, depth: Depth, outer: Depth) -> Depth {
    if text.at(last + 1) == "else" { Depth { operators: outer.operators, ..depth } } else { outer }
}
