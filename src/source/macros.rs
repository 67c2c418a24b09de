//! Macro definitions, and which of them hold at each token of a unit.

use super::expand::PpToken;
use super::lex::Lexeme;
use super::{TokenKind, push_apart};
use crate::source::Name;
use crate::target::{Quirk, Quirks};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::sync::Arc;

#[derive(Debug)]
pub struct Macro {
    pub name: Name,
    /// `None` for an object-like macro.
    pub params: Option<Vec<Name>>,
    /// The last parameter takes all remaining arguments.
    pub variadic: bool,
    pub body: Vec<PpToken>,
}

impl Macro {
    /// Reads what follows `#define`.
    pub fn parse(line: &[Lexeme]) -> Result<Macro, &'static str> {
        let (name, mut rest) = line.split_first().ok_or("#define needs a name")?;
        if name.kind != TokenKind::Identifier {
            return Err("a macro's name must be an identifier");
        }
        let (mut params, mut variadic) = (None, false);
        if rest.first().is_some_and(|open| open.text == "(" && !open.spaced) {
            let close =
                rest.iter().position(|word| word.text == ")").ok_or("the parameters lack their `)`")?;
            let mut names = Vec::new();
            for param in rest[1..close].split(|word| word.text == ",").filter(|_| close > 1) {
                let is_name = |word: &Lexeme| word.kind == TokenKind::Identifier;
                let (name, takes_rest) = match param {
                    _ if variadic => return Err("`...` must be a macro's last parameter"),
                    [dots] if dots.text == "..." => (Name::from("__VA_ARGS__"), true),
                    [name, dots] if is_name(name) && dots.text == "..." => (name.text, true),
                    [name] if is_name(name) => (name.text, false),
                    _ => return Err("a macro's parameter must be an identifier"),
                };
                names.push(name);
                variadic = takes_rest;
            }
            (params, rest) = (Some(names), &rest[close + 1..]);
        }
        Ok(Macro { name: name.text, params, variadic, body: rest.iter().map(PpToken::from).collect() })
    }

    /// The line that defines it.
    pub fn directive(&self, quirks: Quirks) -> String {
        let mut line = format!("#define {}", self.name);
        if let Some(params) = &self.params {
            let list = params.iter().map(Name::as_str).collect::<Vec<_>>().join(", ");
            // Where the compiler does not say which macros are variadic, only `__VA_ARGS__` shows it.
            let is_variadic =
                self.variadic && (!quirks.has(Quirk::GarblesListedMacros) || list.ends_with("__VA_ARGS__"));
            line += &format!(
                "({}{})",
                list.trim_end_matches("__VA_ARGS__"),
                if is_variadic { "..." } else { "" }
            );
        }
        for (index, token) in self.body.iter().enumerate() {
            if token.spaced || index == 0 {
                line.push(' ');
            }
            push_apart(&mut line, token.spelling());
        }
        line + "\n"
    }

    pub fn param(&self, token: &PpToken) -> Option<usize> {
        self.params.as_ref()?.iter().position(|&param| param == token.text)
    }

    /// The identifiers in the body that are not parameters, each with its index.
    pub fn free_names(&self) -> impl Iterator<Item = (usize, Name)> {
        let is_free = |token: &PpToken| token.kind == TokenKind::Identifier && self.param(token).is_none();
        self.body
            .iter()
            .enumerate()
            .filter(move |(_, token)| is_free(token))
            .map(|(at, token)| (at, token.text))
    }
}

impl PartialEq for Macro {
    fn eq(&self, other: &Macro) -> bool {
        self.params == other.params
            && self.variadic == other.variadic
            && self.body.iter().map(|token| token.text).eq(other.body.iter().map(|token| token.text))
    }
}

type Definition = Option<Arc<Macro>>;

/// Every definition that each name has had. A change at position `n` holds from the unit's token `n` on.
#[derive(Debug, Default)]
pub struct Macros {
    history: FxHashMap<Name, SmallVec<[(u32, Definition); 1]>>,
    changes: Vec<u32>,
    pushed: FxHashMap<Name, Vec<Definition>>,
}

/// The position that follows every change made so far.
pub const LATEST: u32 = u32::MAX;

impl Macros {
    /// Positions must not decrease from call to call.
    pub fn set(&mut self, name: Name, definition: Definition, position: u32) {
        let history = self.history.entry(name).or_default();
        if history.last().is_some_and(|(last, _)| *last == position) {
            history.pop();
        }
        history.push((position, definition));
        if self.changes.last() != Some(&position) {
            self.changes.push(position);
        }
    }

    pub fn define(&mut self, definition: Macro, position: u32) {
        self.set(definition.name, Some(Arc::new(definition)), position);
    }

    /// Obeys what follows `#pragma`, if it is `push_macro` or `pop_macro`.
    pub fn obey_pragma(&mut self, line: &[Lexeme], position: u32) -> bool {
        let [verb, _, quoted, ..] = line else { return false };
        let name = || Name::from(quoted.text.trim_matches('"'));
        if verb.text == "push_macro" {
            let definition = self.get(name(), LATEST).cloned();
            self.pushed.entry(name()).or_default().push(definition);
        } else if verb.text != "pop_macro" {
            return false;
        } else if let Some(definition) = self.pushed.get_mut(&name()).and_then(Vec::pop) {
            self.set(name(), definition, position);
        }
        true
    }

    pub fn get(&self, name: Name, position: u32) -> Option<&Arc<Macro>> {
        let history = self.history.get(&name)?;
        history[..history.partition_point(|(from, _)| *from <= position)].last()?.1.as_ref()
    }

    pub fn has_been_set(&self, name: Name) -> bool {
        self.history.contains_key(&name)
    }

    /// Whether the same definitions hold at both positions and all the way between them.
    pub fn is_steady(&self, first: u32, last: u32) -> bool {
        self.changes.get(self.changes.partition_point(|&at| at <= first)).is_none_or(|&next| next > last)
    }

    /// These names and all that their macros mention, and so on, each once. `skips` sees the token before a name in
    /// a body, and may rule out a name that is no macro.
    pub fn reach(
        &self,
        names: impl IntoIterator<Item = Name>,
        position: u32,
        skips: fn(&str) -> bool,
    ) -> Vec<Name> {
        let mut seen = FxHashSet::default();
        let mut reached: Vec<Name> = names.into_iter().filter(|&name| seen.insert(name)).collect();
        let mut next = 0;
        while let Some(&name) = reached.get(next) {
            next += 1;
            let Some(definition) = self.get(name, position) else { continue };
            for (at, name) in definition.free_names() {
                let skipped =
                    at > 0 && skips(&definition.body[at - 1].text) && self.get(name, position).is_none();
                if !skipped && seen.insert(name) {
                    reached.push(name);
                }
            }
        }
        reached
    }
}
