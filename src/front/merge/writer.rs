//! Writes the units one after another, each among the macros that it had alone.
//!
//! A file is copied stretch by stretch, from one directive to the next. Conditionals are resolved, and an `#include`
//! gives way to the tokens that it brought. Before a stretch is copied, its calls are expanded to learn which names
//! they look up. Where the merged file would define one of those differently by then, an `#undef` or `#define` goes
//! into the latest **slot**: the top of the file, or the place of its latest `#include`.

use super::{Edit, Merged};
use crate::front::lower::lasting_effect;
use crate::front::preprocess::file::File;
use crate::ir::{Copying, Name, Obstacle, Quirk, Source, Span, Target, Token, TokenKind};
use crate::source::expand::{Excerpt, Expander, Host, PpToken, quote};
use crate::source::lex::{Lexeme, Lexer, lex};
use crate::source::macros::{LATEST, Macro};
use crate::source::pieces::{Piece, PieceKind};
use crate::source::{Provenance, push_apart};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

const COPYING: Copying =
    Copying { expand_as_needed: true, expand_all: false, pin_lines: false, drop_conditionals: true };

/// Built-in macros whose values depend on what else is in the file.
const DISPLACED: [&str; 3] = ["__COUNTER__", "__BASE_FILE__", "__INCLUDE_LEVEL__"];

/// Those that `#line` can set right.
const POSITIONAL: [&str; 3] = ["__LINE__", "__FILE__", "__FILE_NAME__"];

type Definition = Option<Arc<Macro>>;

/// Whole lines, with the file and line that the first of them comes from.
type Chunk = (String, Option<(Name, u32)>);

pub struct Writer<'a> {
    prologue: &'a Source,
    target: &'a Target,
    chunks: Vec<Chunk>,
    slot: usize,
    /// The names that the text since the slot relies on, or sets.
    settled: FxHashSet<Name>,
    /// How the macros differ by now from those after the prologue.
    macros: FxHashMap<Name, Definition>,
    meant: Vec<Token>,
}

/// Expands a call, and notes the names that this looks up.
struct Recorder<'a> {
    excerpt: Excerpt<'a>,
    consulted: RefCell<Vec<Name>>,
}

impl Host for Recorder<'_> {
    fn definition(&self, name: Name) -> Option<&Arc<Macro>> {
        self.consulted.borrow_mut().push(name);
        self.excerpt.definition(name)
    }

    fn next_word(&mut self) -> Option<PpToken> {
        self.excerpt.next_word()
    }

    fn is_at_parenthesis(&self) -> bool {
        self.excerpt.is_at_parenthesis()
    }
}

/// Text that has been passed but not yet written.
#[derive(Default)]
struct Stretch {
    start: u32,
    /// From the first piece with tokens to the last: their tokens and their bytes.
    code: Option<(Range<u32>, Range<u32>)>,
    /// The names that it looks up, each with a position at which it does.
    consulted: Vec<(Name, u32)>,
}

/// The edits that concern these tokens, with deletions cut to fit.
fn edits_in(edits: &[Edit], tokens: &Range<u32>) -> Vec<Edit> {
    let is_before = |(span, _): &Edit| span.start < tokens.start && span.end <= tokens.start;
    let inside =
        edits[edits.partition_point(is_before)..].iter().take_while(|(span, _)| span.start < tokens.end);
    let cut =
        |span: &Span| Span { start: span.start.max(tokens.start), end: span.end.min(tokens.end), ..*span };
    inside.map(|(span, text)| (cut(span), text.clone())).collect()
}

/// The tokens after the edits, each with the position that it stands at.
fn edited(source: &Source, tokens: Range<u32>, edits: &[Edit]) -> Vec<(u32, Token)> {
    let old = |tokens: Range<u32>| tokens.map(|at| (at, source.tokens[at as usize]));
    let (mut result, mut done) = (Vec::new(), tokens.start);
    for (span, text) in edits {
        result.extend(old(done..span.start).chain(lex(text).map(|word| (span.start, word.token()))));
        done = span.end;
    }
    result.extend(old(done..tokens.end));
    result
}

impl<'a> Writer<'a> {
    pub fn new(prologue: &'a Source, target: &'a Target) -> Writer<'a> {
        let (settled, macros, meant) = Default::default();
        Writer {
            prologue,
            target,
            chunks: vec![(prologue.text.clone(), None)],
            slot: 0,
            settled,
            macros,
            meant,
        }
    }

    pub fn finish(self) -> Merged {
        let (mut text, mut provenance, mut line) = (String::new(), Provenance::default(), 1);
        for (chunk, origin) in &self.chunks {
            let is_spare = chunk.trim().is_empty() && (text.is_empty() || text.ends_with("\n\n"));
            if !is_spare {
                origin.iter().for_each(|&(file, first)| provenance.add(line, file, first));
                line += chunk.matches('\n').count() as u32;
                text += chunk;
            }
        }
        Merged { text, provenance, meant: self.meant, prologue_len: self.prologue.tokens.len() }
    }

    fn push(&mut self, text: &str, origin: Option<(Name, u32)>) {
        let mut text = text.replace("\r\n", "\n").replace('\r', "\n");
        // A backslash at the end of a file must not splice the next.
        while !text.is_empty() && (!text.ends_with('\n') || text.ends_with("\\\n")) {
            text.push('\n');
        }
        self.chunks.push((text, origin));
    }

    fn open_slot(&mut self) {
        self.slot = self.chunks.len();
        self.chunks.push((String::new(), None));
        self.settled.clear();
    }

    fn definition(&self, name: Name) -> Option<&Arc<Macro>> {
        self.macros.get(&name).map_or_else(|| self.prologue.map.macros.get(name, LATEST), Option::as_ref)
    }

    fn require(&mut self, name: Name, wanted: Option<&Arc<Macro>>) {
        if self.definition(name) != wanted {
            if self.settled.contains(&name) {
                self.open_slot();
            }
            let undefine = self.definition(name).map(|_| format!("#undef {name}\n"));
            let define = wanted.map(|wanted| wanted.directive(self.target.quirks));
            self.chunks[self.slot].0.extend(undefine.into_iter().chain(define));
            self.macros.insert(name, wanted.cloned());
        }
        self.settled.insert(name);
    }

    pub fn unit(&mut self, source: &Source, edits: &[Edit]) -> Result<(), Obstacle> {
        self.push("\n", None);
        self.push(&format!("/* ======== {} ======== */\n\n", comment_text(&source.path)), None);
        self.open_slot();
        let hidden = source.map.conditionals.iter().map(|(lines, _)| (lines.clone(), false));
        let mut cuts: Vec<_> =
            hidden.chain(source.map.directives.iter().map(|lines| (lines.clone(), true))).collect();
        cuts.sort_by_key(|(lines, _)| lines.start);
        let mut cuts = cuts.into_iter().peekable();

        let mark = source.text.len() - source.text.trim_start_matches('\u{feff}').len();
        let mut stretch = Stretch { start: mark as u32, ..Stretch::default() };
        for piece in source.map.pieces.iter().map(Some).chain([None]) {
            let next = piece.map_or(u32::MAX, |piece| piece.bytes.start);
            while let Some((lines, is_active)) = cuts.next_if(|(lines, _)| lines.start <= next) {
                self.flush(source, edits, &mut stretch, lines.clone());
                if is_active {
                    self.directive(source, lines);
                }
            }
            let Some(piece) = piece else { break };
            let inner = std::iter::from_fn(|| cuts.next_if(|(lines, _)| lines.start < piece.bytes.end));
            let holds_directive = inner.filter(|(_, is_active)| *is_active).count() > 0;
            match self.consulted_by(source, piece).filter(|_| !holds_directive) {
                Some(names) => stretch.add(piece, names),
                None => {
                    self.flush(source, edits, &mut stretch, piece.bytes.clone());
                    self.tokens(source, piece.tokens.clone(), edits);
                }
            }
        }
        let end = source.text.len() as u32;
        self.flush(source, edits, &mut stretch, end..end);
        self.end_pragmas(source)
    }

    /// `None` if the piece cannot be written as its own bytes.
    fn consulted_by(&self, source: &Source, piece: &Piece) -> Option<Vec<Name>> {
        let tokens = &source.tokens[piece.tokens.start as usize..piece.tokens.end as usize];
        match (&piece.kind, tokens) {
            (PieceKind::Word, [Token { kind: TokenKind::Identifier, text }]) => return Some(vec![*text]),
            (PieceKind::Word, [Token { kind, .. }]) if *kind != TokenKind::Pragma => return Some(Vec::new()),
            (PieceKind::Call(_), _) => {}
            _ => return None,
        }
        let words: Vec<Lexeme> =
            Lexer::new(&source.stretch(piece.bytes.clone(), COPYING), source.map.dialect).collect();
        let excerpt = Excerpt { words: &words, macros: &source.map.macros, position: piece.tokens.start };
        let mut recorder = Recorder { excerpt, consulted: RefCell::default() };
        let expansion = Expander::for_excerpt(source.map.habits).expand_all(&mut recorder).ok()?;
        let consulted = recorder.consulted.into_inner();
        let is_displaced = |name: &Name| {
            DISPLACED.contains(&name.as_str())
                || (self.target.has(Quirk::IgnoresLineDirectives) && POSITIONAL.contains(&name.as_str()))
        };
        let agrees = expansion.len() == tokens.len()
            && expansion.iter().zip(tokens).all(|(ours, theirs)| ours.agrees_with(theirs));
        (agrees && !consulted.iter().any(is_displaced)).then_some(consulted)
    }

    /// Writes the stretch up to `next`, and begins another after it.
    fn flush(&mut self, source: &Source, edits: &[Edit], stretch: &mut Stretch, next: Range<u32>) {
        let following = Stretch { start: next.end.max(stretch.start), ..Stretch::default() };
        let Stretch { start, code, consulted } = std::mem::replace(stretch, following);
        let end = next.start.max(start);
        let mut text =
            source.stretch(start..code.as_ref().map_or(end, |(_, bytes)| bytes.start), COPYING).into_owned();
        if let Some((tokens, bytes)) = code {
            let edits = edits_in(edits, &tokens);
            let Ok(code) = source.copy(
                Span { unit: source.unit, start: tokens.start, end: tokens.end },
                &edits,
                COPYING,
            ) else {
                return self.tokens(source, tokens, &edits);
            };
            text.extend([&*code, &source.stretch(bytes.end..end, COPYING)]);
            self.meant.extend(edited(source, tokens, &edits).into_iter().map(|(_, token)| token));
        }
        for &(name, position) in &consulted {
            self.require(name, source.map.macros.get(name, position));
        }
        if consulted.iter().any(|(name, _)| POSITIONAL.contains(&name.as_str())) {
            let (file, line) = source.presumed_line(start as usize);
            self.push(&format!("#line {line} {}", quote(&file)), None);
        }
        self.push(&text, Some((source.path, source.map.lines.physical(start as usize))));
    }

    fn directive(&mut self, source: &Source, lines: Range<u32>) {
        let text = &source.text[lines.start as usize..lines.end as usize];
        let file = File::new(text, source.map.dialect);
        let Some(directive) = file.directive(0) else { return };
        match (directive.name, directive.operands) {
            ("define" | "undef", [name, ..]) => {
                let definition = Macro::parse(directive.operands).ok().filter(|_| directive.name == "define");
                if definition.is_some() && self.definition(name.text).is_some() {
                    self.push(&format!("#undef {}", name.text), None);
                }
                self.macros.insert(name.text, definition.map(Arc::new));
                self.settled.insert(name.text);
                self.push(text, None);
            }
            _ => self.open_slot(),
        }
    }

    /// Writes tokens as the preprocessor left them, on their own lines.
    fn tokens(&mut self, source: &Source, tokens: Range<u32>, edits: &[Edit]) {
        let tokens = edited(source, tokens.clone(), &edits_in(edits, &tokens));
        self.open_slot();
        for (index, (_, token)) in tokens.iter().enumerate() {
            let is_called = tokens.get(index + 1).is_none_or(|(_, next)| next.text == "(");
            let expands = |definition: &Arc<Macro>| match (&definition.params, &definition.body[..]) {
                (None, [only]) => only.text != token.text,
                (params, _) => params.is_none() || is_called,
            };
            if self.definition(token.text).is_some_and(expands) {
                self.require(token.text, None);
            }
        }
        let origin = |&(at, _): &(u32, Token)| {
            let location = source.location(Span { unit: source.unit, start: at, end: at + 1 });
            (location.file, location.line)
        };
        let is_code = |(_, token): &(u32, Token)| token.kind != TokenKind::Pragma;
        let (mut depth, mut header) = (0_usize, source.path);
        for line in
            tokens.chunk_by(|left, right| origin(left) == origin(right) && is_code(left) && is_code(right))
        {
            let (file, number) = origin(&line[0]);
            if std::mem::replace(&mut header, file) != file {
                self.push(&format!("/* {} */", comment_text(&file)), None);
            }
            let mut text = "    ".repeat(depth.saturating_sub(usize::from(line[0].1.text == "}")));
            for (index, &(at, token)) in line.iter().enumerate() {
                if index > 0 && source.map.origins[at as usize].spaced {
                    text.push(' ');
                }
                push_apart(&mut text, &token.text);
                match token.text.as_str() {
                    "{" | "(" => depth += 1,
                    "}" | ")" => depth = depth.saturating_sub(1),
                    _ => {}
                }
            }
            self.push(if is_code(&line[0]) { &text } else { text.trim_start() }, Some((file, number)));
        }
        self.meant.extend(tokens.into_iter().map(|(_, token)| token));
        self.open_slot();
    }

    /// Keeps a unit's pragmas from reaching the next.
    fn end_pragmas(&mut self, source: &Source) -> Result<(), Obstacle> {
        let pragmas = (0..).zip(&source.tokens).filter(|(_, token)| token.kind == TokenKind::Pragma);
        let mut packs = false;
        for (start, token) in pragmas {
            let at = Span { unit: source.unit, start, end: start + 1 };
            match lasting_effect(&token.text, self.target).filter(|_| !source.is_system_header(at)) {
                Some("pack") => packs = true,
                Some(name) => {
                    return Err(Obstacle {
                        at,
                        reason: format!("`#pragma {name}` would reach the other files"),
                    });
                }
                None => {}
            }
        }
        if packs {
            self.push("#pragma pack()", None);
            self.meant.push(Token { kind: TokenKind::Pragma, text: Name::from("#pragma pack()") });
        }
        Ok(())
    }
}

impl Stretch {
    fn add(&mut self, piece: &Piece, consulted: Vec<Name>) {
        self.consulted.extend(consulted.into_iter().map(|name| (name, piece.tokens.start)));
        if !piece.tokens.is_empty() {
            let (tokens, bytes) = self.code.get_or_insert((piece.tokens.clone(), piece.bytes.clone()));
            (tokens.end, bytes.end) = (piece.tokens.end, piece.bytes.end);
        }
    }
}

/// A file's name, such that it can neither end a comment nor break its line.
fn comment_text(path: &str) -> String {
    path.replace('*', "_").replace(char::is_control, " ")
}
