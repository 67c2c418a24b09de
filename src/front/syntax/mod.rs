//! The layer in front of lang-c.
//!
//! lang-c reads only whole translation units, and refuses or misreads a number of forms that real code uses. So
//! [`split`] cuts a unit's tokens into top-level declarations, [`limits`] turns away those that would exhaust the
//! parser, and [`respell`] writes one of them out in words that lang-c takes. One odd declaration then costs only
//! itself. The tree that comes back gives structure alone: names, literals and attributes are read from the tokens.

pub mod limits;
mod respell;
pub mod split;
mod words;

pub use respell::Decoration;
pub use words::{TagSpecifier, Text, Word, keyword_of};

use super::problem::{Problem, Result};
use crate::ir::{Name, Span};
use lang_c::ast::{self, ExternalDeclaration};
use lang_c::driver::{Config, Flavor, parse_preprocessed};
use lang_c::span::Node;
use respell::{Form, respell};
use split::{Kind, Outline, Piece};

/// The way back from offsets in the text that lang-c read to the unit's tokens.
#[derive(Default)]
pub struct Positions {
    /// For each byte, the token that it belongs to, or else the first token after it.
    starts: Vec<u32>,
    /// For each byte, the end of the last token that begins before it.
    ends: Vec<u32>,
}

impl Positions {
    /// The tokens of a node, as `start..end`. Text that was made up has none.
    pub fn tokens<T>(&self, node: &Node<T>) -> (u32, u32) {
        let (start, end) = (self.starts[node.span.start], self.ends[node.span.end]);
        (start.min(end), end)
    }
}

pub struct Parsed<T> {
    pub tree: T,
    pub positions: Positions,
    pub decorations: Vec<Decoration>,
}

/// A top-level declaration. A function's head and body are parsed apart, since lang-c forgets that a parameter
/// hides a typedef, and since a body that does not parse should leave the head usable.
pub struct ParsedPiece {
    pub head: Parsed<ExternalDeclaration>,
    pub body: Option<Result<Parsed<Node<ast::Statement>>>>,
}

pub fn parse_piece(text: &Text, outline: &Outline, piece: &Piece) -> Result<ParsedPiece> {
    let is_typedef = |name: Name| outline.is_typedef(name, piece.span.start);
    let Kind::Function { body } = piece.kind else {
        return Ok(ParsedPiece {
            head: parse(text, piece.span, Form::Declaration, &is_typedef)?,
            body: None,
        });
    };
    let head = parse(text, Span { end: body.start, ..piece.span }, Form::Head, &is_typedef)?;
    let hidden = parameter_names(text, &head);
    let body = parse(text, body, Form::Body, &|name| is_typedef(name) && !hidden.contains(&name));
    let body = body.and_then(|Parsed { tree, positions, decorations }| match tree {
        ExternalDeclaration::FunctionDefinition(definition) => {
            Ok(Parsed { tree: definition.node.statement, positions, decorations })
        }
        _ => Err(Problem::invalid(piece.span, "expected a function's body")),
    });
    Ok(ParsedPiece { head, body: Some(body) })
}

/// Parses what `sizeof` could take between its parentheses: a type name or an expression.
pub fn parse_operand(
    text: &Text,
    span: Span,
    is_typedef: &dyn Fn(Name) -> bool,
) -> Result<Parsed<ast::Expression>> {
    let Parsed { tree, positions, decorations } = parse(text, span, Form::Operand, is_typedef)?;
    match tree {
        ExternalDeclaration::StaticAssert(wrapper) => {
            Ok(Parsed { tree: wrapper.node.expression.node, positions, decorations })
        }
        _ => Err(Problem::invalid(span, "expected a type or an expression")),
    }
}

fn parse(
    text: &Text,
    span: Span,
    form: Form,
    is_typedef: &dyn Fn(Name) -> bool,
) -> Result<Parsed<ExternalDeclaration>> {
    limits::check(text, span)?;
    let (respelled, positions, decorations) = respell(text, span, form, is_typedef)?;
    let config = Config { cpp_command: String::new(), cpp_options: Vec::new(), flavor: Flavor::GnuC11 };
    let unexpected = |at: u32| {
        let at = at.min(span.end - 1);
        let is_nested_body = form == Form::Body && text.at(at) == "{" && text.before(at) == ")";
        match is_nested_body {
            true => Problem::invalid(text.token_span(at), "a function is defined inside it"),
            false => Problem::invalid(text.token_span(at), format!("unexpected `{}`", text.at(at))),
        }
    };
    match parse_preprocessed(&config, respelled) {
        Ok(mut parsed) => {
            let last = parsed.unit.0.pop().ok_or_else(|| unexpected(span.start))?;
            // Only the prelude may stand before it.
            if parsed.unit.0.iter().any(|before| positions.tokens(before).1 > span.start) {
                return Err(unexpected(positions.tokens(&last).0));
            }
            Ok(Parsed { tree: last.node, positions, decorations })
        }
        Err(error) => Err(unexpected(positions.starts[error.offset])),
    }
}

fn parameter_names(text: &Text, head: &Parsed<ExternalDeclaration>) -> Vec<Name> {
    let ExternalDeclaration::FunctionDefinition(definition) = &head.tree else { return Vec::new() };
    let lists = nested(&definition.node.declarator.node).filter_map(|declarator| {
        declarator.derived.iter().find_map(|derived| match &derived.node {
            ast::DerivedDeclarator::Function(function) => Some(&function.node.parameters),
            _ => None,
        })
    });
    let declarators = lists.last().into_iter().flatten().filter_map(|param| param.node.declarator.as_ref());
    let names = declarators.filter_map(|declarator| declared_name(&declarator.node));
    names.map(|name| text.name(head.positions.tokens(name).0)).collect()
}

/// A declarator, then each one that stands in parentheses inside it.
fn nested(declarator: &ast::Declarator) -> impl Iterator<Item = &ast::Declarator> {
    std::iter::successors(Some(declarator), |declarator| match &declarator.kind.node {
        ast::DeclaratorKind::Declarator(inner) => Some(&inner.node),
        _ => None,
    })
}

fn declared_name(declarator: &ast::Declarator) -> Option<&Node<ast::Identifier>> {
    match &nested(declarator).last()?.kind.node {
        ast::DeclaratorKind::Identifier(name) => Some(name),
        _ => None,
    }
}
