//! Walks the file's active words and the compiler's tokens side by side.

use super::directives::Group;
use super::output::Output;
use crate::front::preprocess::file::File;
use crate::ir::{Name, TokenKind};
use crate::source::Map;
use crate::source::expand::{Expander, Host, PpToken, is_built_in, variable_names};
use crate::source::lex::{Lexeme, lex};
use crate::source::macros::{LATEST, Macro};
use crate::source::pieces::{Call, Piece, PieceKind};
use std::ops::Range;
use std::sync::Arc;

const UNALIGNED: &str = "its text could not be matched with what the compiler's preprocessor made of it";
const COUNTER: &str = "it uses __COUNTER__";

pub struct Aligner<'a> {
    pub text: &'a str,
    pub file: &'a File,
    pub output: &'a mut Output,
    pub map: Map,
    pub char_is_signed: bool,
    /// The next word of the file.
    pub word: usize,
    /// The next token of the compiler's.
    pub token: u32,
    pub groups: Vec<Group>,
    /// The index of the word that follows the latest conditional directive.
    pub branch_start: usize,
    /// The bytes of the latest `#include`, while it has been given no excursion.
    pub open_include: Option<Range<u32>>,
    /// Whether words are being read as the arguments of a macro.
    pub in_call: bool,
    /// The first word and token of the unaligned stretch that we are in.
    pub lost: Option<(usize, u32)>,
    /// How many braces are open before the token that they are counted up to.
    braces: (i32, u32),
}

/// Fills in the part of `map` that comes from the alignment.
pub fn align(text: &str, file: &File, output: &mut Output, map: Map, char_is_signed: bool) -> Map {
    let fuel = (1 << 24) + 64 * (output.tokens.len() + file.words.len());
    let mut expander = Expander::new(map.habits, fuel);
    let mut aligner = Aligner {
        text,
        file,
        output,
        map,
        char_is_signed,
        word: 0,
        token: 0,
        groups: Vec::new(),
        branch_start: usize::MAX,
        open_include: None,
        in_call: false,
        lost: None,
        braces: (0, 0),
    };
    while aligner
        .output
        .excursions
        .front()
        .is_some_and(|first| first.is_prelude && first.tokens.start == aligner.token)
    {
        aligner.take_excursion(0..0);
    }
    let mut expansion = Vec::new();
    while let Some(word) = aligner.active_word() {
        if aligner.lost.is_none() || aligner.resynchronize(word) {
            aligner.piece(word, &mut expander, &mut expansion);
        }
    }
    aligner.finish()
}

/// The names before a list in parentheses that a body or an old-style parameter follows, or that ends the words.
fn defined_functions(words: &[&Lexeme]) -> Vec<Name> {
    let (mut open, mut names) = (Vec::new(), Vec::new());
    for (index, word) in words.iter().enumerate() {
        if word.text == "(" {
            open.push(index);
        } else if let Some(start) = open.pop_if(|_| word.text == ")")
            && open.is_empty()
            && words.get(index + 1).is_none_or(|next| next.text == "{" || next.kind == TokenKind::Identifier)
        {
            // The name may stand in parentheses of its own.
            let before = words[..start].iter().rfind(|word| word.text != ")");
            names.extend(before.filter(|word| word.kind == TokenKind::Identifier).map(|word| word.text));
        }
    }
    names
}

impl Host for Aligner<'_> {
    fn definition(&self, name: Name) -> Option<&Arc<Macro>> {
        self.map.macros.get(name, LATEST)
    }

    fn next_word(&mut self) -> Option<PpToken> {
        self.active_word().map(PpToken::from)
    }

    fn is_at_parenthesis(&self) -> bool {
        self.file.words.get(self.word).is_some_and(|word| word.text == "(")
    }

    fn built_in(&mut self, name: &PpToken, _operand: &[PpToken]) -> Option<PpToken> {
        (name.text == "__LINE__").then(|| PpToken::number(self.line_of(name.start)))
    }
}

impl<'a> Aligner<'a> {
    pub fn line_of(&self, offset: u32) -> u32 {
        self.map.lines.presumed(offset as usize).1
    }

    fn active_word(&mut self) -> Option<&'a Lexeme> {
        while let Some(directive) = self.file.directive(self.word) {
            self.obey(&directive);
        }
        let word = self.file.words.get(self.word)?;
        self.word += 1;
        Some(word)
    }

    /// The end of the compiler's tokens that come from the file itself without a break.
    pub fn own_end(&self) -> u32 {
        self.output.excursions.front().map_or(self.output.tokens.len() as u32, |next| next.tokens.start)
    }

    pub fn is_at_excursion(&self) -> bool {
        self.output.excursions.front().is_some_and(|next| next.tokens.start == self.token)
    }

    /// Passes the next excursion as the work of the `#include` with these bytes.
    pub fn take_excursion(&mut self, bytes: Range<u32>) {
        let Some(excursion) = self.output.excursions.pop_front() else { return };
        for (position, name, definition) in excursion.definitions {
            self.map.macros.set(name, definition, position);
        }
        self.token = excursion.tokens.end;
        if self.lost.is_none() && !excursion.tokens.is_empty() {
            let (open, counted) = self.braces;
            let passed = self.output.tokens[counted as usize..excursion.tokens.start as usize].iter();
            let open = passed
                .fold(open, |open, token| open + i32::from(token.text == "{") - i32::from(token.text == "}"));
            self.braces = (open, excursion.tokens.start);
            let kind = PieceKind::Include { in_braces: open > 0 };
            self.map.pieces.push(Piece { tokens: excursion.tokens, bytes, kind });
        }
    }

    /// Gives an excursion whose line markers were off to the latest `#include`.
    pub fn settle_include(&mut self) {
        if let Some(bytes) = self.open_include.take().filter(|_| self.is_at_excursion()) {
            self.take_excursion(bytes);
        }
    }

    fn piece(&mut self, word: &Lexeme, expander: &mut Expander, expansion: &mut Vec<PpToken>) {
        self.settle_include();
        let first_word = self.word - 1;
        let is_plausible = first_word != self.branch_start || self.is_in_right_branch(word);
        let may_expand = word.kind == TokenKind::Identifier
            && (self.definition(word.text).is_some() || is_built_in(&word.text));
        let piece = if may_expand {
            expansion.clear();
            self.in_call = true;
            let piece = expander.piece(self, word.into(), expansion);
            self.in_call = false;
            piece.ok().filter(|piece| (is_plausible || piece.tokens.is_empty()) && self.accept(expansion))
        } else {
            let agrees =
                self.token < self.own_end() && self.output.tokens[self.token as usize].text == word.text;
            (agrees && is_plausible).then_some(Piece {
                tokens: 0..1,
                bytes: word.start..word.end,
                kind: PieceKind::Word,
            })
        };
        let Some(piece) = piece else {
            self.lost = Some((first_word, self.token));
            return;
        };
        let tokens = self.token..self.token + piece.tokens.end;
        if let PieceKind::Call(call) = &piece.kind {
            self.note_call(call, tokens.clone());
        }
        if std::mem::take(&mut expander.counted) {
            self.map.unprintable.push((tokens.clone(), COUNTER));
        }
        self.token = tokens.end;
        self.map.pieces.push(Piece { tokens, ..piece });
    }

    /// Two branches can begin with the same tokens, so the first of a branch must also be on the right line.
    fn is_in_right_branch(&self, word: &Lexeme) -> bool {
        let Some(origin) = self.output.origins.get(self.token as usize) else { return true };
        let next =
            self.file.directives(self.word).find(|(_, next)| next.is_conditional() || next.name == "line");
        let last = next.map_or(u32::MAX, |(_, next)| self.line_of(next.hash.start));
        (self.line_of(word.start)..=last).contains(&origin.line)
    }

    /// Whether the compiler's next tokens are this expansion. If so, they get its origins.
    fn accept(&mut self, expansion: &[PpToken]) -> bool {
        let next = self.token as usize..self.token as usize + expansion.len();
        let agrees = next.end <= self.own_end() as usize
            && expansion
                .iter()
                .zip(&self.output.tokens[next.clone()])
                .all(|(ours, theirs)| ours.agrees_with(theirs));
        if agrees {
            for (origin, token) in self.output.origins[next].iter_mut().zip(expansion) {
                (origin.body, origin.holds_line) = (token.body, token.holds_line);
            }
        }
        for pragma in expansion.iter().filter(|token| token.kind == TokenKind::Pragma) {
            self.map.macros.obey_pragma(&lex(&pragma.text).skip(2).collect::<Vec<_>>(), self.token);
        }
        agrees
    }

    /// Lists one appearance of a call, and of the calls in its arguments.
    fn note_call(&mut self, call: &Call, tokens: Range<u32>) {
        if call.has_parentheses || tokens.is_empty() {
            self.map.calls.push(tokens.clone());
        }
        let (dropped, quoted) =
            (self.reach(&call.dropped, tokens.start), self.reach(&call.quoted, tokens.start));
        self.map.dropped_names.extend(dropped);
        self.map.quoted_names.extend(quoted);
        for &(start, arg) in &call.uses {
            let base = tokens.start + start;
            for piece in &call.args[arg].run {
                if let PieceKind::Call(inner) = &piece.kind {
                    self.note_call(inner, base + piece.tokens.start..base + piece.tokens.end);
                }
            }
        }
    }

    fn reach(&self, names: &[Name], position: u32) -> Vec<(u32, Name)> {
        let names =
            self.map.macros.reach(names.iter().copied(), LATEST, |before| matches!(before, "." | "->"));
        names.into_iter().map(|name| (position, name)).collect()
    }

    /// Lists the names in words whose effect is not known.
    pub fn note_unseen(&mut self, words: Range<usize>, position: u32) {
        let (mut code, mut at) = (Vec::new(), words.start);
        while at < words.end {
            let Some(directive) = self.file.directive(at) else {
                code.push(&self.file.words[at]);
                at += 1;
                continue;
            };
            if let ("define", [name, ..]) = (directive.name, directive.operands) {
                self.map.inactive_macros.insert(name.text);
            }
            code.extend(directive.operands.iter().filter(|_| matches!(directive.name, "define" | "pragma")));
            at = directive.next;
        }
        self.map.inactive_functions.extend(defined_functions(&code));
        let mut names: Vec<Name> = variable_names(code.iter().map(|word| (word.kind, word.text))).collect();
        names.extend(code.iter().map(|word| word.text).filter(|&name| self.definition(name).is_some()));
        let names = self.reach(&names, position);
        self.map.inactive_names.extend(names);
    }

    /// Passes the compiler's tokens, and the excursions among them, that stand above a line.
    pub fn skip_to_line(&mut self, line: u32) {
        loop {
            match self.output.excursions.front().filter(|_| self.is_at_excursion()) {
                Some(excursion) if excursion.return_line <= line => self.take_excursion(0..0),
                None if self.output.origins.get(self.token as usize).is_some_and(|next| next.line < line) => {
                    self.token += 1
                }
                _ => return,
            }
        }
    }

    /// Ends the unaligned stretch before `word`, if it begins a line on both sides.
    fn resynchronize(&mut self, word: &Lexeme) -> bool {
        if !word.starts_line {
            return false;
        }
        let line = self.line_of(word.start);
        self.skip_to_line(line);
        let at = self.token as usize;
        let agrees = self.token < self.own_end()
            && self.output.origins[at].line == line
            && (self.output.tokens[at].text == word.text || self.definition(word.text).is_some());
        if agrees {
            self.close_unaligned(self.word - 1);
        }
        agrees
    }

    /// Ends the unaligned stretch before a word.
    fn close_unaligned(&mut self, end: usize) {
        let Some((first, token)) = self.lost.take() else { return };
        let words = &self.file.words[first..end];
        let len = self.text.len() as u32;
        let bytes = words.first().map_or(len, |word| word.start)..words.last().map_or(len, |word| word.end);
        self.open_include = None;
        self.note_unseen(first..end, token);
        self.map.pieces.push(Piece { tokens: token..self.token, bytes, kind: PieceKind::Unaligned });
        self.map.unprintable.push((token..self.token, UNALIGNED));
    }

    fn finish(mut self) -> Map {
        if self.lost.is_none() {
            self.settle_include();
        }
        let end = self.output.tokens.len() as u32;
        if self.token < end {
            self.lost.get_or_insert((self.file.words.len(), self.token));
        }
        while !self.output.excursions.is_empty() {
            self.take_excursion(0..0);
        }
        self.token = end;
        self.close_unaligned(self.file.words.len());
        self.map.calls.sort_by_key(|call| call.start);
        for names in [&mut self.map.dropped_names, &mut self.map.quoted_names, &mut self.map.inactive_names] {
            names.sort_by_key(|&(position, _)| position);
        }
        self.map
    }
}
