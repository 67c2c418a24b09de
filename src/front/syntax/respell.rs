//! Writes a declaration's tokens out in the C that lang-c reads correctly.
//!
//! | Source | Written as |
//! | --- | --- |
//! | attributes, `asm` names, pragmas, `__extension__` | nothing; they are kept aside as [`Decoration`]s |
//! | numbers, characters, strings | `0`, `0`, `""` |
//! | a name with `$` or UTF-8, or one that lang-c reserves | a name in hexadecimal |
//! | `__int128`, `__auto_type`, `_Float32`, `__alignof__` | a keyword that parses alike |
//! | `asm (...)`, built-ins that take types | one name |
//! | `&&label`, `goto *p;` | `&label`, `return p;` |
//! | `a ?: b`, `(T){}`, `label: }`, `static x;` | the missing `0`, `;` or `int` made up |
//!
//! Lowering tells these from what they look like by reading the tokens. A prelude declares the typedef names.

use super::{Positions, Text, Word};
use crate::front::problem::{Problem, Result};
use crate::ir::{Name, Span, TokenKind};
use rustc_hash::FxHashSet;
use std::borrow::Cow;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Declaration,
    /// A function definition up to its body.
    Head,
    Body,
    /// A type name or an expression.
    Operand,
}

/// Tokens that the parser does not see: one attribute list, `asm` name, pragma or `__extension__`.
pub type Decoration = Span;

pub fn respell(
    text: &Text,
    span: Span,
    form: Form,
    is_typedef: &dyn Fn(Name) -> bool,
) -> Result<(String, Positions, Vec<Decoration>)> {
    let mut writer = Writer {
        text,
        span,
        form,
        typedefs: FxHashSet::default(),
        out: String::new(),
        positions: Positions::default(),
        decorations: Vec::new(),
        written_to: span.start,
        previous: None,
    };
    writer.prelude(is_typedef);
    let (before, after) = match form {
        Form::Declaration => ("", ""),
        Form::Head => ("", "{}"),
        Form::Body => ("void _body(void)", ""),
        Form::Operand => ("_Static_assert(sizeof(", "),\"\");"),
    };
    writer.make_up(before, span.start);
    let mut at = span.start;
    while at < span.end {
        at = writer.token(at)?;
    }
    writer.make_up(after, span.end);
    Ok((writer.out, writer.positions, writer.decorations))
}

struct Writer<'a> {
    text: &'a Text<'a>,
    span: Span,
    form: Form,
    /// Names that may be typedefs somewhere in the span.
    typedefs: FxHashSet<Name>,
    out: String,
    positions: Positions,
    decorations: Vec<Decoration>,
    /// The end of the last tokens written.
    written_to: u32,
    previous: Option<u32>,
}

impl Writer<'_> {
    fn prelude(&mut self, is_typedef: &dyn Fn(Name) -> bool) {
        let (text, span) = (self.text, self.span);
        for name in text.names_in(span).map(|at| text.name(at)) {
            if is_typedef(name) && self.typedefs.insert(name) {
                self.make_up(&format!("typedef int {};", plain_name(&name)), span.start);
            }
        }
        for keyword in
            (span.start..span.end).filter(|&at| self.form == Form::Body && text.at(at) == "typedef")
        {
            let mut at = keyword + 1;
            while at < span.end && !matches!(text.at(at), ";" | "typedef") {
                self.typedefs.extend((text.word(at) == Word::Name).then(|| text.name(at)));
                at = if text.at(at) == "(" { at + 1 } else { text.after(at) };
            }
        }
    }

    /// Writes text that stands for the tokens `start..end`.
    fn write(&mut self, spelling: &str, start: u32, end: u32) {
        self.out.push_str(spelling);
        self.out.push(' ');
        let Positions { starts, ends } = &mut self.positions;
        // One entry more than there are bytes, for a node that ends with the text.
        starts.truncate(self.out.len() - spelling.len() - 1);
        starts.resize(self.out.len() - 1, start);
        starts.resize(self.out.len() + 1, end);
        if ends.is_empty() {
            ends.push(self.written_to);
        }
        self.written_to = if start < end { end } else { self.written_to };
        ends.resize(self.out.len() + 1, self.written_to);
    }

    fn make_up(&mut self, spelling: &str, before: u32) {
        self.write(spelling, before, before);
    }

    fn previous(&self) -> &'static str {
        self.previous.map_or("", |previous| self.text.keyword(previous))
    }

    /// Writes one token, or a few that go together, and returns the position after them.
    fn token(&mut self, at: u32) -> Result<u32> {
        if let Some(end) = self.decoration_end(at) {
            self.decorations.push(self.text.span(at, end));
            return Ok(end);
        }
        if let Some(missing) = self.missing_before(at) {
            self.make_up(missing, at);
        }
        let text = self.text;
        let mut end = at + 1;
        let spelling = match (text.kind(at), text.word(at), text.keyword(at)) {
            (TokenKind::Number | TokenKind::Char, ..) => "0".into(),
            (TokenKind::String, ..) => "\"\"".into(),
            (TokenKind::Other, _, stray) | (TokenKind::Punctuator, _, stray @ ("#" | "##")) => {
                return Err(Problem::invalid(text.token_span(at), format!("stray `{stray}`")));
            }
            (_, Word::Name, name) => plain_name(name),
            (_, Word::ExtendedFloat, _) => "double".into(),
            (_, Word::Asm, _) | (_, _, "__builtin_types_compatible_p" | "__builtin_va_arg_types") => {
                while text.kind(end) == TokenKind::Identifier {
                    end += 1;
                }
                end = text.after(end).min(self.span.end);
                "_opaque".into()
            }
            (_, _, "__int128" | "__auto_type") => "long".into(),
            (_, _, "_Alignof" | "__alignof__") => "sizeof".into(),
            (_, _, "__real__" | "__imag__") => {
                return Err(Problem::unsupported(text.token_span(at), "it computes with complex numbers"));
            }
            (_, _, "__label__") => {
                return Err(Problem::unsupported(text.token_span(at), "it declares a local label"));
            }
            (_, _, "goto") if text.at(end) == "*" => {
                end += 1;
                "return".into()
            }
            (_, _, "&&") if self.expects_operand() => "&".into(),
            (_, _, token) => token.into(),
        };
        self.write(&spelling, at, end);
        self.previous = Some(end - 1);
        Ok(end)
    }

    fn decoration_end(&self, at: u32) -> Option<u32> {
        let text = self.text;
        let end = match text.word(at) {
            Word::Extension => at + 1,
            Word::Asm if !self.expects_statement() => text.after(at + 1),
            _ if text.kind(at) == TokenKind::Pragma => at + 1,
            _ => text.after_attribute(at)?,
        };
        Some(end.min(self.span.end))
    }

    fn missing_before(&self, at: u32) -> Option<&'static str> {
        let text = self.text;
        let ends_cast = |close: u32| self.is_cast(close.wrapping_sub(1));
        match (self.previous(), text.at(at)) {
            ("?", ":") => Some("0"),
            ("{", "}") if self.previous.is_some_and(ends_cast) => Some("0"),
            (":", "}") => Some(";"),
            (":", _) if text.word(at).is_specifier() && self.form == Form::Body => Some(";"),
            (":", _) if self.is_typedef(at) && text.word(at + 1) == Word::Name => Some(";"),
            _ => self.has_implicit_int(at).then_some("int"),
        }
    }

    fn is_typedef(&self, at: u32) -> bool {
        self.text.word(at) == Word::Name && self.typedefs.contains(&self.text.name(at))
    }

    /// Whether a declaration begins here whose specifiers name no type.
    fn has_implicit_int(&self, start: u32) -> bool {
        let text = self.text;
        let begins = match (self.previous(), text.word(start)) {
            ("", _) => self.form != Form::Operand && !matches!(text.at(start), "{" | "_Static_assert"),
            (";" | "{" | "(" | ",", Word::Storage | Word::Qualifier) => true,
            (")", Word::Storage) => self.form == Form::Head && text.at(start) == "register",
            _ => false,
        };
        if !begins {
            return false;
        }
        let mut at = start;
        while matches!(text.word(at), Word::Storage | Word::Qualifier | Word::Extension) {
            at = text.skip_attributes(at + 1);
        }
        !text.word(at).is_type_specifier() && !self.is_typedef(at)
    }

    /// The keyword or name before the parentheses that close here.
    fn before_parentheses(&self, close: u32) -> Option<u32> {
        self.text.partner(close).filter(|_| self.text.at(close) == ")")?.checked_sub(1)
    }

    fn is_cast(&self, close: u32) -> bool {
        let text = self.text;
        self.before_parentheses(close).is_some_and(|before| {
            let first = text.skip_attributes(before + 2);
            let is_operand = match text.word(before) {
                Word::None | Word::Extension => false,
                _ => !matches!(text.at(before), "return" | "else" | "do" | "case"),
            };
            !is_operand
                && self.form != Form::Head
                && (text.word(first).is_specifier() || self.is_typedef(first))
        })
    }

    fn expects_operand(&self) -> bool {
        let Some(previous) = self.previous else { return true };
        match self.previous() {
            ")" => self.is_cast(previous),
            "]" | "}" | "++" | "--" => false,
            "return" => true,
            _ => self.text.kind(previous) == TokenKind::Punctuator,
        }
    }

    fn expects_statement(&self) -> bool {
        let ends_condition = |close| {
            self.before_parentheses(close).is_some_and(|before| self.text.word(before) == Word::Control)
        };
        // cc65's `asm` is an expression.
        matches!(self.previous(), ";" | "{" | "}" | ":" | "else" | "do" | "(" | ",")
            || self.previous.is_some_and(ends_condition)
    }
}

fn plain_name(name: &str) -> Cow<'_, str> {
    let may_be_reserved = name.starts_with('_') || matches!(name, "asm" | "typeof");
    if !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') {
        name.bytes().fold("_x".to_owned(), |hex, byte| format!("{hex}{byte:02x}")).into()
    } else if may_be_reserved {
        format!("_n{name}").into()
    } else {
        name.into()
    }
}
