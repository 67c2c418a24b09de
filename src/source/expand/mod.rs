//! Macro expansion (C17 6.10.3), with the extensions of gcc and clang.
//!
//! Each expansion in progress is a frame on a stack, and its macro is disabled until the frame is popped. A name that
//! is read while its macro is disabled is painted, and never expands. An argument is expanded by itself, from a
//! frame that the reader does not pass.
//!
//! [`Expander::piece`] also records where the file's own words end up; see `trace`.

mod substitute;
mod trace;

use super::lex::{Lexeme, lex};
use super::macros::{Macro, Macros};
use super::{Token, TokenKind};
use crate::source::Name;
use crate::target::{Quirk, Quirks};
use rustc_hash::FxHashSet;
use std::sync::Arc;
use trace::Trace;

pub use substitute::quote;
pub use trace::variable_names;

/// How deep macro calls may nest in one another's arguments.
const MAX_ARGUMENT_DEPTH: usize = 200;

/// How many tokens one call in the file may make and move, so that a runaway expansion ends before memory does.
const MAX_WORK_PER_CALL: usize = 1 << 23;

#[derive(Clone, Copy, Debug)]
pub struct PpToken {
    pub kind: TokenKind,
    pub text: Name,
    pub spaced: bool,
    /// The innermost macro whose body it comes from.
    pub body: Option<Name>,
    /// Made from `__LINE__`.
    pub holds_line: bool,
    /// Stringified, or made from a built-in macro: only a compiler knows its exact text.
    pub approximate: bool,
    /// Its bytes in the file; for a token from a body, those of the macro's name.
    pub start: u32,
    pub end: u32,
    digraph: bool,
    painted: bool,
    /// It comes straight from the file, and has been through no macro.
    written: bool,
    tag: Option<u32>,
}

impl From<&Lexeme> for PpToken {
    fn from(word: &Lexeme) -> PpToken {
        let digraph = word.kind == TokenKind::Punctuator && word.bytes().len() == 2 * word.text.len();
        let plain = PpToken::new(word.kind, word.text);
        PpToken { spaced: word.spaced, start: word.start, end: word.end, digraph, written: true, ..plain }
    }
}

impl PpToken {
    pub fn new(kind: TokenKind, text: Name) -> PpToken {
        PpToken {
            kind,
            text,
            spaced: false,
            body: None,
            holds_line: false,
            approximate: false,
            start: 0,
            end: 0,
            digraph: false,
            painted: false,
            written: false,
            tag: None,
        }
    }

    pub fn number(value: impl ToString) -> PpToken {
        PpToken::new(TokenKind::Number, Name::from(&value.to_string()))
    }

    pub fn string(contents: &str) -> PpToken {
        PpToken::new(TokenKind::String, Name::from(&quote(contents)))
    }

    /// Whether a compiler could have made `token` where we made this.
    pub fn agrees_with(&self, token: &Token) -> bool {
        self.text == token.text || (self.approximate && self.kind == token.kind)
    }

    pub(super) fn is(&self, punctuator: &str) -> bool {
        self.kind == TokenKind::Punctuator && self.text == punctuator
    }

    /// As it was written.
    pub fn spelling(&self) -> &'static str {
        match self.text.as_str() {
            text if !self.digraph => text,
            "[" => "<:",
            "]" => ":>",
            "{" => "<%",
            "}" => "%>",
            "#" => "%:",
            "##" => "%:%:",
            text => text,
        }
    }
}

/// Where compilers differ.
#[derive(Clone, Copy, Debug, Default)]
pub struct Habits {
    pub lacks_pragma_operator: bool,
    pub drops_comma_if_empty: bool,
    /// `, ## __VA_ARGS__` keeps its comma in `F()` when `...` is the only parameter.
    pub strict: bool,
}

impl Habits {
    pub fn of(quirks: Quirks, strict: bool) -> Habits {
        Habits {
            lacks_pragma_operator: quirks.has(Quirk::LacksPragmaOperator),
            drops_comma_if_empty: quirks.has(Quirk::DropsCommaIfEmpty),
            strict,
        }
    }
}

/// What the expander reads from.
pub trait Host {
    fn definition(&self, name: Name) -> Option<&Arc<Macro>>;

    /// The next word of the text, after obeying any directives before it.
    fn next_word(&mut self) -> Option<PpToken>;

    /// Whether the very next word is `(`.
    fn is_at_parenthesis(&self) -> bool;

    /// Whether the compiler has a macro that [`is_built_in`] knows, if that is known.
    fn has_built_in(&self, _name: Name) -> Option<bool> {
        None
    }

    /// The value of a built-in macro, if that is known. `operand` is what `__has_include` and its like are given.
    fn built_in(&mut self, _name: &PpToken, _operand: &[PpToken]) -> Option<PpToken> {
        None
    }
}

/// A host for a text without directives.
pub struct Excerpt<'a> {
    pub words: &'a [Lexeme],
    pub macros: &'a Macros,
    pub position: u32,
}

impl Host for Excerpt<'_> {
    fn definition(&self, name: Name) -> Option<&Arc<Macro>> {
        self.macros.get(name, self.position)
    }

    fn next_word(&mut self) -> Option<PpToken> {
        self.words.split_off_first().map(PpToken::from)
    }

    fn is_at_parenthesis(&self) -> bool {
        self.words.first().is_some_and(|word| word.text == "(")
    }
}

enum BuiltIn {
    Value(TokenKind),
    Query,
    Pragma,
}

fn built_in(name: &str) -> Option<BuiltIn> {
    Some(match name.strip_prefix('_')? {
        "_LINE__" | "_COUNTER__" | "_INCLUDE_LEVEL__" => BuiltIn::Value(TokenKind::Number),
        "_FILE__" | "_BASE_FILE__" | "_FILE_NAME__" | "_DATE__" | "_TIME__" | "_TIMESTAMP__" => {
            BuiltIn::Value(TokenKind::String)
        }
        "Pragma" => BuiltIn::Pragma,
        "_is_identifier" | "_building_module" => BuiltIn::Query,
        rest if rest.starts_with("_has_") || rest.starts_with("_is_target_") => BuiltIn::Query,
        _ => return None,
    })
}

/// Whether a compiler may expand this name with no definition of it.
pub fn is_built_in(name: &str) -> bool {
    built_in(name).is_some()
}

pub type Expansion<T> = Result<T, String>;

struct Frame {
    tokens: std::vec::IntoIter<PpToken>,
    /// The macro that it disables.
    name: Option<Name>,
    /// For an object-like macro called from a body, where its tokens begin in the output.
    object_start: Option<usize>,
}

pub struct Expander {
    habits: Habits,
    /// How many more tokens may be made or moved, over all calls.
    fuel: usize,
    work_in_call: usize,
    frames: Vec<Frame>,
    /// The frames below this one belong to calls whose arguments are being expanded.
    floor: usize,
    depth: usize,
    disabled: FxHashSet<Name>,
    /// A call that expanded to nothing leaves its space to the next token.
    owes_space: bool,
    trace: Option<Trace>,
    /// Whether `defined` is an operator.
    pub in_condition: bool,
    /// Set when the host did not know a built-in macro's value.
    pub guessed: bool,
    /// Set when `__COUNTER__` is expanded.
    pub counted: bool,
}

impl Expander {
    pub fn new(habits: Habits, fuel: usize) -> Expander {
        Expander {
            habits,
            fuel,
            work_in_call: 0,
            frames: Vec::new(),
            floor: 0,
            depth: 0,
            disabled: FxHashSet::default(),
            owes_space: false,
            trace: None,
            in_condition: false,
            guessed: false,
            counted: false,
        }
    }

    /// For a line or an expression.
    pub fn for_excerpt(habits: Habits) -> Expander {
        Expander::new(habits, MAX_WORK_PER_CALL)
    }

    /// Expands all that the host has.
    pub fn expand_all(&mut self, host: &mut dyn Host) -> Expansion<Vec<PpToken>> {
        let mut out = Vec::new();
        while let Some(word) = host.next_word() {
            self.expand(host, word, &mut out)?;
        }
        Ok(out)
    }

    /// Appends the whole expansion of a word of the text, for which it takes as many more words as it needs.
    pub fn expand(&mut self, host: &mut dyn Host, word: PpToken, out: &mut Vec<PpToken>) -> Expansion<()> {
        self.work_in_call = 0;
        self.finish(host, word, out).inspect_err(|_| self.abandon())
    }

    fn abandon(&mut self) {
        *self = Expander { in_condition: self.in_condition, ..Expander::new(self.habits, self.fuel) };
    }

    fn spend(&mut self, tokens: usize) -> Expansion<()> {
        self.work_in_call += tokens + 1;
        self.fuel = self.fuel.saturating_sub(tokens + 1);
        if self.fuel == 0 || self.work_in_call > MAX_WORK_PER_CALL {
            return Err("macro expansion makes too many tokens".to_owned());
        }
        Ok(())
    }

    /// Goes on from `token` until every frame that it gave rise to is used up.
    fn finish(&mut self, host: &mut dyn Host, mut token: PpToken, out: &mut Vec<PpToken>) -> Expansion<()> {
        loop {
            token.spaced |= std::mem::take(&mut self.owes_space);
            if token.kind != TokenKind::Identifier || token.painted || !self.call(host, token, out.len())? {
                out.push(token);
            }
            while self.frames.len() > self.floor
                && self.frames.last().is_some_and(|top| top.tokens.len() == 0)
            {
                if let Some(Frame { name: Some(name), object_start: Some(start), .. }) = self.pop() {
                    self.spend(out.len() - start)?;
                    self.trace.iter_mut().for_each(|trace| trace.tag_object(name, &mut out[start..]));
                }
            }
            if self.frames.len() == self.floor {
                return Ok(());
            }
            let Some(next) = self.next(host) else { return Ok(()) };
            token = next;
        }
    }

    fn pop(&mut self) -> Option<Frame> {
        let frame = self.frames.pop()?;
        frame.name.map(|name| self.disabled.remove(&name));
        Some(frame)
    }

    /// The next token, unexpanded.
    fn next(&mut self, host: &mut dyn Host) -> Option<PpToken> {
        let mut token = loop {
            let Some(top) = self.frames.last_mut() else { break host.next_word()? };
            match top.tokens.next() {
                Some(token) => break token,
                None if self.frames.len() == self.floor => return None,
                None => _ = self.pop(),
            }
        };
        token.painted |= token.kind == TokenKind::Identifier && self.disabled.contains(&token.text);
        if let Some(trace) = self.trace.as_mut().filter(|_| token.written) {
            trace.last_byte = token.end;
        }
        Some(token)
    }

    fn is_at_parenthesis(&self, host: &dyn Host) -> bool {
        let mut readable = self.frames[self.floor.saturating_sub(1)..].iter().rev();
        match readable.find_map(|frame| frame.tokens.as_slice().first()) {
            Some(token) => token.is("("),
            None => self.floor == 0 && host.is_at_parenthesis(),
        }
    }

    /// Pushes the frame that replaces `name`, if it is a macro call.
    fn call(&mut self, host: &mut dyn Host, name: PpToken, position: usize) -> Expansion<bool> {
        let (mut tokens, is_object) = match host.definition(name.text).cloned() {
            Some(definition) if definition.params.is_none() => {
                (self.substitute(host, &definition, &name)?, true)
            }
            Some(definition) if self.is_at_parenthesis(host) => {
                (self.substitute(host, &definition, &name)?, false)
            }
            Some(_) => return Ok(false),
            None => match self.call_built_in(host, &name)? {
                Some((token, is_object)) => {
                    (vec![PpToken { start: name.start, end: name.end, ..token }], is_object)
                }
                None => return Ok(false),
            },
        };
        self.spend(tokens.len())?;
        match tokens.first_mut() {
            Some(first) => first.spaced = name.spaced,
            None => self.owes_space = name.spaced,
        }
        self.trace.iter_mut().for_each(|trace| trace.note_call(&name));
        self.disabled.insert(name.text);
        let object_start = (is_object && !name.written).then_some(position);
        self.frames.push(Frame { tokens: tokens.into_iter(), name: Some(name.text), object_start });
        Ok(true)
    }

    /// The token that a built-in macro or operator gives, and whether it is object-like.
    fn call_built_in(&mut self, host: &mut dyn Host, name: &PpToken) -> Expansion<Option<(PpToken, bool)>> {
        if self.in_condition && self.depth == 0 && name.text == "defined" {
            return Ok(Some((PpToken::number(u8::from(self.is_defined(host)?)), false)));
        }
        let Some(built_in) = built_in(&name.text).filter(|_| host.has_built_in(name.text) != Some(false))
        else {
            return Ok(None);
        };
        let (kind, operand) = match built_in {
            BuiltIn::Value(kind) => (kind, None),
            _ if !self.is_at_parenthesis(host) => return Ok(None),
            BuiltIn::Pragma if self.habits.lacks_pragma_operator => return Ok(None),
            BuiltIn::Pragma => return self.pragma(host, name).map(|pragma| Some((pragma, false))),
            BuiltIn::Query => (TokenKind::Number, Some(self.operand(host, name)?)),
        };
        let value = host.built_in(name, operand.as_deref().unwrap_or_default());
        self.guessed |= value.is_none();
        self.counted |= name.text == "__COUNTER__";
        let stand_in = || if kind == TokenKind::String { PpToken::string("") } else { PpToken::number(0) };
        let (body, holds_line) = (Some(name.text), name.text == "__LINE__");
        Ok(Some((
            PpToken { approximate: true, holds_line, body, ..value.unwrap_or_else(stand_in) },
            operand.is_none(),
        )))
    }

    fn is_defined(&mut self, host: &mut dyn Host) -> Expansion<bool> {
        let parenthesized = self.is_at_parenthesis(host) && self.next(host).is_some();
        let name = self.next(host).filter(|name| name.kind == TokenKind::Identifier);
        let name = name.ok_or("`defined` needs a name")?.text;
        if parenthesized && !self.next(host).is_some_and(|close| close.is(")")) {
            return Err("`defined` lacks its `)`".to_owned());
        }
        let known = is_defined(host, name);
        self.guessed |= known.is_none();
        Ok(known.unwrap_or(true))
    }

    /// What stands in the parentheses that come next. Macros in it are expanded, except in a `<header name>`.
    fn operand(&mut self, host: &mut dyn Host, name: &PpToken) -> Expansion<Vec<PpToken>> {
        let mut tokens = self.arguments(host, name, 1)?.swap_remove(0);
        if tokens.first().is_some_and(|first| first.is("<")) {
            return Ok(tokens);
        }
        tokens.iter_mut().for_each(|token| token.written = false);
        self.expand_alone(host, tokens)
    }

    fn pragma(&mut self, host: &mut dyn Host, name: &PpToken) -> Expansion<PpToken> {
        let operand = self.operand(host, name)?;
        let [PpToken { kind: TokenKind::String, text, .. }] = operand[..] else {
            return Err("_Pragma needs one string".to_owned());
        };
        let quoted = text.split_once('"').and_then(|(_, rest)| rest.strip_suffix('"')).unwrap_or_default();
        let line = quoted.split("\\\\").map(|part| part.replace("\\\"", "\"")).collect::<Vec<_>>().join("\\");
        let pragma = PpToken::new(TokenKind::Pragma, Name::from(&format!("#pragma {line}")));
        Ok(PpToken { approximate: true, body: Some(name.text), ..pragma })
    }

    /// Reads from `(` to `)`. The last of the `most` arguments takes any further commas.
    fn arguments(
        &mut self,
        host: &mut dyn Host,
        name: &PpToken,
        most: usize,
    ) -> Expansion<Vec<Vec<PpToken>>> {
        let (mut args, mut current, mut depth) = (Vec::new(), Vec::new(), 0);
        let open = self.next(host);
        self.trace.iter_mut().zip(open).for_each(|(trace, open)| trace.note_consumed(&open));
        loop {
            let token =
                self.next(host).ok_or_else(|| format!("the call of `{}` lacks its `)`", name.text))?;
            let closes = depth == 0 && token.is(")");
            if closes || (depth == 0 && token.is(",") && args.len() + 1 < most) {
                self.trace.iter_mut().for_each(|trace| trace.note_consumed(&token));
                self.spend(current.len())?;
                args.push(std::mem::take(&mut current));
                if closes {
                    return Ok(args);
                }
            } else {
                depth += i32::from(token.is("(")) - i32::from(token.is(")"));
                current.push(token);
            }
        }
    }

    /// Runs `each` on the first token of everything in `tokens`, with nothing to read beyond them.
    fn read_alone(
        &mut self,
        host: &mut dyn Host,
        tokens: Vec<PpToken>,
        mut each: impl FnMut(&mut Self, &mut dyn Host, PpToken) -> Expansion<()>,
    ) -> Expansion<()> {
        if self.depth == MAX_ARGUMENT_DEPTH {
            return Err(format!("macro calls nest more than {MAX_ARGUMENT_DEPTH} deep"));
        }
        self.frames.push(Frame { tokens: tokens.into_iter(), name: None, object_start: None });
        let floor = std::mem::replace(&mut self.floor, self.frames.len());
        self.depth += 1;
        while let Some(token) = self.next(host) {
            each(self, host, token)?;
        }
        self.frames.pop();
        (self.floor, self.depth, self.owes_space) = (floor, self.depth - 1, false);
        Ok(())
    }

    fn expand_alone(&mut self, host: &mut dyn Host, tokens: Vec<PpToken>) -> Expansion<Vec<PpToken>> {
        let mut out = Vec::with_capacity(tokens.len());
        self.read_alone(host, tokens, |expander, host, token| expander.finish(host, token, &mut out))?;
        Ok(out)
    }
}

/// What `defined name` gives, if that is known.
pub fn is_defined(host: &dyn Host, name: Name) -> Option<bool> {
    match host.definition(name) {
        None if is_built_in(&name) => host.has_built_in(name),
        definition => Some(definition.is_some()),
    }
}

/// What a text without directives expands to where `position` stands.
pub fn expand_text(text: &str, macros: &Macros, position: u32, habits: Habits) -> Expansion<Vec<PpToken>> {
    let words: Vec<Lexeme> = lex(text).collect();
    Expander::for_excerpt(habits).expand_all(&mut Excerpt { words: &words, macros, position })
}
