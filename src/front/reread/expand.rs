//! Preprocesses one passage.
//!
//! New text has no directives but those of the code that it is modelled on, in their order. So each is obeyed as the
//! compiler obeyed it there: the same branches are taken, and the same definitions hold after it.

use super::{Passage, inside_of_body};
use crate::front::preprocess::file::{Directive, File};
use crate::ir::{Name, Source, Token, TokenKind};
use crate::source::Lines;
use crate::source::expand::{Expander, Host, PpToken};
use crate::source::lex::Lexer;
use crate::source::macros::Macro;
use crate::source::pieces::PieceKind;
use std::cell::OnceCell;
use std::ops::Range;
use std::sync::Arc;

#[derive(Default)]
pub struct Expanded {
    pub tokens: Vec<Token>,
    /// The positions of the tokens whose exact text only a compiler knows.
    pub guessed: Vec<u32>,
}

pub fn tokens(source: &Source, passage: &Passage) -> Result<Expanded, String> {
    let file = File::new(&passage.text, source.map.dialect);
    let model = source.bytes(passage.modelled_on).unwrap_or_default();
    let mut reader = Reader {
        source,
        text: &passage.text,
        file: &file,
        word: 0,
        position: passage.macros_at,
        first_line: source.presumed_line(model.start),
        lines: OnceCell::new(),
        directives: directives_in(source, model).into_iter(),
        included: [].iter(),
        problem: None,
    };
    let mut expander = Expander::new(source.map.habits, usize::MAX);
    let (mut out, mut expansion) = (Expanded::default(), Vec::new());
    while let Some(word) = reader.next_word() {
        // The tokens of an included file have been expanded already.
        out.tokens.extend(reader.included.by_ref());
        expander.expand(&mut reader, word, &mut expansion)?;
        for PpToken { kind, text, approximate, .. } in expansion.drain(..) {
            out.guessed.extend(approximate.then_some(out.tokens.len() as u32));
            out.tokens.push(Token { kind, text });
        }
    }
    if let Some(problem) = reader.problem {
        return Err(problem);
    } else if file.open_comment.is_some() || !is_balanced(&out.tokens) {
        return Err("a bracket or comment is not closed".to_owned());
    }
    if let Some(inside) = (!passage.is_in_question).then(|| inside_of_body(&out.tokens)).flatten() {
        out.tokens.drain(inside as usize..out.tokens.len() - 1);
        out.guessed.retain(|&at| at < inside);
    }
    Ok(out)
}

/// Text that is not would take its neighbours with it.
fn is_balanced(tokens: &[Token]) -> bool {
    let mut punctuators = tokens.iter().filter(|token| token.kind == TokenKind::Punctuator);
    let depth = punctuators.try_fold(0_u32, |depth, token| match token.text.as_bytes() {
        b"(" | b"[" | b"{" => Some(depth + 1),
        b")" | b"]" | b"}" => depth.checked_sub(1),
        _ => Some(depth),
    });
    depth == Some(0)
}

/// The bytes of each directive that the compiler obeyed among these, with the inactive text that it governs.
fn directives_in(source: &Source, bytes: Range<usize>) -> Vec<Range<u32>> {
    let map = &source.map;
    let is_above = |lines: &Range<u32>| (lines.start as usize) < bytes.start;
    let is_inside = |lines: &&Range<u32>| (lines.start as usize) < bytes.end;
    let conditionals = &map.conditionals[map.conditionals.partition_point(|(lines, _)| is_above(lines))..];
    let others = map.directives[map.directives.partition_point(is_above)..].iter().take_while(is_inside);
    let conditionals = conditionals.iter().map(|(lines, _)| lines).take_while(is_inside);
    let mut all: Vec<Range<u32>> = conditionals.chain(others).cloned().collect();
    all.sort_by_key(|lines| lines.start);
    all
}

struct Reader<'a> {
    source: &'a Source,
    text: &'a str,
    file: &'a File,
    /// The next word of `file`.
    word: usize,
    /// The token of the source whose definitions hold.
    position: u32,
    first_line: (Name, u32),
    lines: OnceCell<Lines>,
    /// Those of the model that are still to come.
    directives: std::vec::IntoIter<Range<u32>>,
    /// What the latest `#include` yields.
    included: std::slice::Iter<'a, Token>,
    problem: Option<String>,
}

impl Reader<'_> {
    fn obey(&mut self, directive: &Directive) {
        self.word = directive.next;
        let is_hint =
            directive.name == "pragma" && directive.operands.iter().any(|word| word.text == "unroll");
        if is_hint || matches!(directive.name, "line" | "") {
            return;
        }
        let source = self.source;
        let words = |lines: &Range<u32>| {
            Lexer::new(&source.text[lines.start as usize..lines.end as usize], source.map.dialect).skip(1)
        };
        let is_same =
            |lines: &Range<u32>| words(lines).next().is_some_and(|name| name.text == directive.name);
        let Some(lines) = self.directives.find(is_same) else {
            self.problem.get_or_insert(format!("an `#{}` is out of place", directive.name));
            return;
        };
        if directive.is_conditional() {
            if words(&lines).any(|word| word.starts_line) {
                self.word = self.file.end_of_branch(directive.next).unwrap_or(self.file.words.len());
            }
            return;
        }
        let pieces = &source.map.pieces;
        let Some(last) = pieces[..pieces.partition_point(|piece| piece.bytes.start < lines.end)].last()
        else {
            return;
        };
        self.position = last.tokens.end;
        if matches!(last.kind, PieceKind::Include { .. }) && lines.contains(&last.bytes.start) {
            // Two `#include`s in a row are one stretch of tokens.
            let start = last.tokens.start as usize - self.included.len();
            self.included = source.tokens[start..last.tokens.end as usize].iter();
        }
    }
}

impl Host for Reader<'_> {
    fn definition(&self, name: Name) -> Option<&Arc<Macro>> {
        self.source.map.macros.get(name, self.position)
    }

    fn next_word(&mut self) -> Option<PpToken> {
        let file = self.file;
        while let Some(directive) = file.directive(self.word) {
            self.obey(&directive);
        }
        let word = file.words.get(self.word)?;
        self.word += 1;
        Some(word.into())
    }

    fn is_at_parenthesis(&self) -> bool {
        self.file.words.get(self.word).is_some_and(|word| word.text == "(")
    }

    /// Lines must differ for `case __LINE__:`, and strings need their length for `char built[] = __DATE__;`.
    fn built_in(&mut self, name: &PpToken, _operand: &[PpToken]) -> Option<PpToken> {
        let (file, line) = self.first_line;
        Some(match name.text.as_str() {
            "__LINE__" => {
                let lines = self.lines.get_or_init(|| Lines::new(self.text, file));
                PpToken::number(line.wrapping_add(lines.physical(name.start as usize) - 1))
            }
            "__FILE__" => PpToken::string(&file),
            "__DATE__" => PpToken::string("Mmm dd yyyy"),
            "__TIME__" => PpToken::string("hh:mm:ss"),
            _ => return None,
        })
    }
}
