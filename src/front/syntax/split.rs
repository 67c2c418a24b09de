//! Cuts a unit into top-level declarations, and finds what each declares, without parsing any.

use super::{TagSpecifier, Text, Word};
use crate::ir::{Name, Span, TokenKind};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// Type names that compilers know without a declaration.
pub const PREDECLARED_TYPES: [&str; 5] =
    ["__builtin_va_list", "__builtin_ms_va_list", "__int128_t", "__uint128_t", "bool"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Declaration,
    Function { body: Span },
    Pragma,
    Asm,
}

#[derive(Debug)]
pub struct Piece {
    pub span: Span,
    pub kind: Kind,
    /// Where its declarators' names stand.
    pub names: SmallVec<[u32; 1]>,
    /// Where the names of its enumerators stand.
    pub enumerators: Vec<u32>,
    pub is_typedef: bool,
    pub is_static: bool,
    pub is_extern: bool,
    pub is_inline: bool,
    /// Some declarator of it is not plainly a function's.
    has_object: bool,
    has_initializer: bool,
}

#[derive(Default)]
pub struct Outline {
    pub pieces: Vec<Piece>,
    /// Where each file-scope typedef name comes into scope.
    typedefs: FxHashMap<Name, u32>,
    /// The pieces that declare a name, as an ordinary identifier or as a tag.
    declaring: FxHashMap<Name, SmallVec<[usize; 2]>>,
    tags: FxHashSet<Name>,
}

impl Outline {
    pub fn of(text: &Text) -> Outline {
        let mut outline = Outline::default();
        outline.typedefs.extend(PREDECLARED_TYPES.map(|name| (Name::from(name), 0)));
        let mut at = 0;
        while at < text.len() {
            if text.at(at) == ";" {
                at += 1;
                continue;
            }
            let piece = outline.scan(text, at);
            at = piece.span.end;
            outline.add(text, piece);
        }
        outline
    }

    pub fn is_typedef(&self, name: Name, at: u32) -> bool {
        self.typedefs.get(&name).is_some_and(|&from| from <= at)
    }

    pub fn ordinary_names(&self, text: &Text) -> FxHashSet<Name> {
        let positions = self.pieces.iter().flat_map(|piece| piece.names.iter().chain(&piece.enumerators));
        positions.map(|&at| text.name(at)).collect()
    }

    pub fn tags(&self) -> impl Iterator<Item = Name> {
        self.tags.iter().copied()
    }

    /// Where the members that a struct's body declares have their names.
    pub fn members(&self, text: &Text, body: Span) -> Vec<u32> {
        let (mut names, mut at) = (Vec::new(), body.start + 1);
        while at + 1 < body.end {
            let member = self.scan(text, at);
            names.extend(member.names.iter().filter(|&&name| name < body.end && text.before(name) != ":"));
            at = member.span.end;
        }
        names
    }

    /// Which pieces matter: the input's own, the headers' that code elsewhere can reach, and all that those name.
    pub fn needed(&self, text: &Text) -> Vec<bool> {
        self.needed_by(text, |piece| piece.is_root(text))
    }

    /// For each piece, whether it is one of the roots or declares what they name, directly or not.
    pub fn needed_by(&self, text: &Text, is_root: impl Fn(&Piece) -> bool) -> Vec<bool> {
        let mut needed = vec![false; self.pieces.len()];
        let mut pending: Vec<usize> =
            (0..self.pieces.len()).filter(|&index| is_root(&self.pieces[index])).collect();
        let mut seen = FxHashSet::default();
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut needed[index], true) {
                let names = text.names_in(self.pieces[index].span).map(|at| text.name(at));
                pending.extend(
                    names
                        .filter(|&name| seen.insert(name))
                        .filter_map(|name| self.declaring.get(&name))
                        .flatten(),
                );
            }
        }
        needed
    }

    fn add(&mut self, text: &Text, mut piece: Piece) {
        let index = self.pieces.len();
        for TagSpecifier { tag, body, is_enum, .. } in text.tag_specifiers(piece.head()) {
            // A mere mention declares a tag only if it is the first.
            if let Some(tag) = tag.map(|tag| text.name(tag))
                && (self.tags.insert(tag) || body.is_some())
            {
                self.declaring.entry(tag).or_default().push(index);
            }
            if let Some(body) = body.filter(|_| is_enum) {
                piece.enumerators.extend(text.list(text.inside(body.start)).iter().map(|part| part.start));
            }
        }
        for name in piece.names.iter().chain(&piece.enumerators).map(|&at| text.name(at)) {
            self.declaring.entry(name).or_default().push(index);
        }
        for name in piece.names.iter().map(|&at| text.name(at)) {
            if piece.is_typedef {
                self.typedefs.entry(name).or_insert(piece.span.end);
            } else if self.typedefs.get(&name) == Some(&0) {
                self.typedefs.remove(&name);
            }
        }
        self.pieces.push(piece);
    }

    fn scan(&self, text: &Text, start: u32) -> Piece {
        let mut piece = Piece::at(text.token_span(start));
        if text.kind(start) == TokenKind::Pragma {
            return Piece { kind: Kind::Pragma, ..piece };
        }
        if text.word(start) == Word::Asm {
            piece.kind = Kind::Asm;
        }
        let (mut at, mut has_type, mut named) = (start, false, false);
        while at < text.len() && text.at(at) != ";" {
            let mut next = text.after_attribute(at).unwrap_or_else(|| text.after(at));
            match (text.word(at), text.keyword(at)) {
                (Word::Storage, "typedef") => piece.is_typedef = true,
                (Word::Storage, "static") => piece.is_static = true,
                (Word::Storage, "extern") => piece.is_extern = true,
                (Word::Storage, "inline") => piece.is_inline = true,
                (Word::Type | Word::ExtendedFloat, _) => has_type = true,
                (Word::Tag, _) => {
                    next = text.tag_specifier(at).span.end;
                    has_type = true;
                }
                (Word::TypeOperator | Word::Asm | Word::Keyword, _) if text.at(next) == "(" => {
                    next = text.after(next);
                    has_type = true;
                }
                (Word::Name, _) if !has_type && self.is_typedef(text.name(at), at) => has_type = true,
                (Word::Name, _) if !named => {
                    piece.names.push(at);
                    piece.has_object |= text.at(next) != "(";
                    (has_type, named) = (true, true);
                }
                (Word::None, "(") if !named => next = at + 1,
                (Word::None, "(") => next = self.old_style_body(text, at).unwrap_or(next),
                (Word::None, ",") => named = false,
                (Word::None, "=") => {
                    piece.has_initializer = true;
                    while next < text.len() && !matches!(text.at(next), "," | ";") {
                        next = text.after(next);
                    }
                }
                (Word::None, "{") => {
                    let end = text.partner(at).map_or(text.len(), |partner| partner + 1);
                    piece.kind = Kind::Function { body: text.span(at, end) };
                    piece.span.end = end;
                    return piece;
                }
                _ => {}
            }
            at = next;
        }
        piece.span.end = (at + 1).min(text.len());
        piece
    }

    /// Where the body begins, if these parentheses list the parameters of `f(a, b) int a, b; {`.
    fn old_style_body(&self, text: &Text, open: u32) -> Option<u32> {
        let is_type = |at: u32| text.word(at).is_specifier() || self.is_typedef(text.name(at), at);
        if text.word(open + 1) != Word::Name || is_type(open + 1) {
            return None;
        }
        let mut at = text.after(open);
        while matches!(text.at(at), ")" | "(" | "[") {
            at = text.after(at);
        }
        if !is_type(at) {
            return None;
        }
        // Each declaration needs a parameter of its own, which bounds the search.
        let mut declarations_left = text.after(open) - open;
        while at < text.len() && declarations_left > 0 && !(text.at(at) == "{" && text.before(at) == ";") {
            declarations_left -= u32::from(text.at(at) == ";");
            at = text.after(at);
        }
        (text.at(at) == "{").then_some(at)
    }
}

impl Piece {
    fn at(span: Span) -> Piece {
        Piece {
            span,
            kind: Kind::Declaration,
            names: SmallVec::new(),
            enumerators: Vec::new(),
            is_typedef: false,
            is_static: false,
            is_extern: false,
            is_inline: false,
            has_object: false,
            has_initializer: false,
        }
    }

    /// All of it but a function's body.
    pub fn head(&self) -> Span {
        if let Kind::Function { body } = self.kind {
            Span { end: body.start, ..self.span }
        } else {
            self.span
        }
    }

    /// Whether it holds code or an initializer.
    pub fn has_code(&self) -> bool {
        self.has_initializer || matches!(self.kind, Kind::Function { .. })
    }

    fn is_root(&self, text: &Text) -> bool {
        let defines = self.has_code() || (self.has_object && !self.is_extern && !self.is_typedef);
        let acts_unasked = || {
            (self.span.start..self.head().end).any(|at| {
                let name = text.at(at).trim_matches('_');
                text.word(at) == Word::Asm
                    || matches!(name, "constructor" | "destructor" | "used" | "section" | "alias" | "ifunc")
            })
        };
        matches!(self.kind, Kind::Pragma | Kind::Asm)
            || text.source.is_in_input(self.span)
            || text.source.is_in_input(text.token_span(self.span.end - 1))
            || (defines && !self.is_static && !self.is_inline)
            || (!text.source.is_system_header(self.span) && acts_unasked())
    }
}
