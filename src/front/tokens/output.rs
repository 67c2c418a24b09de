//! Reads what `cc -E -dD` prints: tokens, line markers and macro definitions.

use crate::front::preprocess::file::unquote;
use crate::ir::{Name, Quirk, Quirks, Token, TokenKind};
use crate::source::lex::{Dialect, Lexeme, Lexer};
use crate::source::macros::Macro;
use crate::source::{FileRun, Origin};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

#[derive(Default)]
pub struct Output {
    pub tokens: Vec<Token>,
    pub origins: Vec<Origin>,
    pub files: Vec<FileRun>,
    /// What the first line marker calls the input.
    pub main: Option<Name>,
    pub included: Vec<Name>,
    pub system_headers: Vec<Name>,
    pub excursions: VecDeque<Excursion>,
    /// The position and line of each `#define` and `#undef` of the input file.
    pub own_definitions: Vec<(u32, u32)>,
    /// The identifiers in tokens and macro bodies.
    pub mentioned: FxHashSet<Name>,
}

/// A stretch outside the input file: one `#include` with all that it includes, or what comes before the first line.
pub struct Excursion {
    pub tokens: Range<u32>,
    pub definitions: Vec<(u32, Name, Option<Arc<Macro>>)>,
    pub is_prelude: bool,
    /// The line at which the input file goes on.
    pub return_line: u32,
}

struct Reader<'t> {
    text: &'t str,
    quirks: Quirks,
    output: Output,
    /// The files being read, from the input inwards.
    stack: Vec<Name>,
    current: Option<Excursion>,
    line: u32,
    /// The offset up to which line breaks are counted in `line`.
    counted: usize,
    /// The input has line markers of its own and includes nothing, so only the prelude is outside it.
    is_flat: bool,
    seen: FxHashSet<Name>,
    /// Whether each file is a system header.
    is_system: FxHashMap<Name, bool>,
}

fn is_pseudo_file(name: &str) -> bool {
    matches!(name, "<built-in>" | "<command-line>" | "<command line>")
}

fn is_system_path(name: &str) -> bool {
    name.starts_with("/usr/") && name.contains("/include/") && !name.starts_with("/usr/src/")
}

pub fn read(text: &str, dialect: Dialect, quirks: Quirks, is_flat: bool) -> Output {
    let (output, seen, is_system) = Default::default();
    let stack = vec![Name::default()];
    let mut reader =
        Reader { text, quirks, output, stack, current: None, line: 1, counted: 0, is_flat, seen, is_system };
    let mut words = Lexer::new(text, Dialect { trigraphs: false, ..dialect }).peekable();
    let mut line = Vec::new();
    while let Some(word) = words.next() {
        reader.count_lines(word.start as usize);
        if word.starts_directive() && (word.start == 0 || text.as_bytes()[word.start as usize - 1] == b'\n') {
            line.clear();
            line.extend(std::iter::from_fn(|| words.next_if(|next| !next.starts_line)));
            reader.directive(&line);
        } else {
            reader.push(word.token(), word.spaced);
        }
    }
    reader.come_back(u32::MAX);
    reader.output
}

impl Reader<'_> {
    fn count_lines(&mut self, offset: usize) {
        let breaks = self.text.as_bytes()[self.counted..offset].iter().filter(|&&byte| byte == b'\n').count();
        (self.line, self.counted) = (self.line.wrapping_add(breaks as u32), offset);
    }

    fn position(&self) -> u32 {
        self.output.tokens.len() as u32
    }

    fn push(&mut self, token: Token, spaced: bool) {
        if token.kind == TokenKind::Identifier {
            self.output.mentioned.insert(token.text);
        }
        self.output.tokens.push(token);
        self.output.origins.push(Origin { line: self.line, spaced, holds_line: false, body: None });
    }

    fn directive(&mut self, line: &[Lexeme]) {
        let ([name, operands @ ..], [.., last]) = (line, line) else { return };
        match name.text.as_str() {
            _ if name.kind == TokenKind::Number => self.marker(line),
            "line" => self.marker(operands),
            "pragma" => {
                let text = Name::from(&format!("#{}", &self.text[name.start as usize..last.end as usize]));
                self.push(Token { kind: TokenKind::Pragma, text }, true);
            }
            "define" | "undef" if self.current.is_none() && self.output.main.is_some() => {
                self.output.own_definitions.push((self.position(), self.line));
            }
            "define" | "undef" if !operands.is_empty() => {
                let definition = (name.text == "define").then(|| self.definition(operands)).flatten();
                let names = definition.iter().flat_map(Macro::free_names);
                self.output.mentioned.extend(names.map(|(_, name)| name));
                let change = (self.position(), operands[0].text, definition.map(Arc::new));
                self.leave(true).definitions.push(change);
            }
            _ => {}
        }
    }

    fn definition(&self, line: &[Lexeme]) -> Option<Macro> {
        if !self.quirks.has(Quirk::GarblesListedMacros) {
            return Macro::parse(line).ok();
        }
        // tcc prints `##` as its token number, and leaves out `...`. A macro that takes more arguments than it is
        // given does no harm, since the compiler has accepted every call.
        let text = self.text[line.first()?.start as usize..line.last()?.end as usize].replace("<a6>", " ## ");
        let definition = Macro::parse(&Lexer::new(&text, Dialect::default()).collect::<Vec<_>>()).ok()?;
        Some(Macro {
            variadic: definition.params.as_ref().is_some_and(|params| !params.is_empty()),
            ..definition
        })
    }

    fn marker(&mut self, operands: &[Lexeme]) {
        let Some(line) = operands.first().and_then(|number| number.text.parse::<u32>().ok()) else { return };
        self.line = line.wrapping_sub(1);
        let Some(name) = operands.get(1).map(|name| unquote(&name.text)) else { return };
        let has_flag = |flag: &str| operands[2..].iter().any(|word| word.text == flag);
        let is_first = self.output.main.is_none();
        self.output.main.get_or_insert(name);
        let is_sibling = self.quirks.has(Quirk::MergesLineMarkers) && self.stack.len() > 1;
        if self.is_flat && self.current.is_none() && !self.output.excursions.is_empty() {
            return;
        } else if has_flag("1") && !is_first {
            self.stack.push(name);
        } else if has_flag("2") {
            let outer = self.stack[..self.stack.len() - 1].iter().rposition(|&outer| outer == name);
            let usual = if is_sibling { self.stack.len() } else { self.stack.len() - 1 };
            self.stack.truncate(outer.map_or(usual, |index| index + 1).max(1));
        }
        self.stack.last_mut().into_iter().for_each(|top| *top = name);
        if self.stack.len() == 1 && !is_pseudo_file(&name) {
            self.come_back(line);
        } else {
            self.leave(is_pseudo_file(&name));
        }
        let is_entered = self.stack.len() > 1 && (has_flag("1") || is_sibling);
        if is_entered && !is_pseudo_file(&name) && self.seen.insert(name) {
            self.output.included.push(name);
        }
        let start = self.position();
        self.output.files.pop_if(|last| last.start == start);
        // Only a file's first marker counts, since gcc also flags what system macros expand to.
        let is_system = *self.is_system.entry(name).or_insert_with(|| {
            let is_system =
                has_flag("3") || (self.quirks.has(Quirk::OmitsSystemHeaderFlag) && is_system_path(&name));
            self.output.system_headers.extend(is_system.then_some(name));
            is_system
        });
        self.output.files.push(FileRun { start, name, is_system });
    }

    fn leave(&mut self, is_prelude: bool) -> &mut Excursion {
        let tokens = self.position()..self.position();
        self.current.get_or_insert(Excursion { tokens, definitions: Vec::new(), is_prelude, return_line: 0 })
    }

    fn come_back(&mut self, return_line: u32) {
        if let Some(excursion) = self.current.take() {
            let tokens = excursion.tokens.start..self.position();
            self.output.excursions.push_back(Excursion { tokens, return_line, ..excursion });
        }
    }
}
