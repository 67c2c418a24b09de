//! A lexed file, seen as directives and the text between them.

use crate::ir::{Name, TokenKind};
use crate::source::expand::PpToken;
use crate::source::lex::{Dialect, Lexeme, Lexer};
use crate::source::{decode, encode};
use std::ops::Range;

pub struct File {
    pub words: Vec<Lexeme>,
    pub comments: Vec<Range<u32>>,
    pub open_comment: Option<u32>,
    line_ends: Vec<u32>,
    len: u32,
}

#[derive(Clone, Copy)]
pub struct Directive<'f> {
    pub hash: &'f Lexeme,
    /// Empty for a lone `#`, and `line` for `# 12 "file"`.
    pub name: &'static str,
    pub operands: &'f [Lexeme],
    /// The index of the word that follows it.
    pub next: usize,
    /// The end of its last word.
    pub last_byte: u32,
    /// The offset of the next line.
    pub line_end: u32,
}

impl Directive<'_> {
    pub fn opens_group(&self) -> bool {
        matches!(self.name, "if" | "ifdef" | "ifndef")
    }

    pub fn continues_group(&self) -> bool {
        matches!(self.name, "elif" | "elifdef" | "elifndef" | "else")
    }

    pub fn is_conditional(&self) -> bool {
        self.opens_group() || self.continues_group() || self.name == "endif"
    }

    pub fn is_include(&self) -> bool {
        matches!(self.name, "include" | "include_next" | "import")
    }
}

impl File {
    pub fn new(text: &str, dialect: Dialect) -> File {
        let mut lexer = Lexer::new(text, dialect);
        // Real code has a word for every five to ten bytes.
        let mut words = Vec::with_capacity(text.len() / 8);
        words.extend(lexer.by_ref());
        let Lexer { comments, open_comment, line_ends, .. } = lexer;
        File { words, comments, open_comment, line_ends, len: text.len() as u32 }
    }

    /// The directive that begins with the word at `index`, if one does.
    pub fn directive(&self, index: usize) -> Option<Directive<'_>> {
        let hash = self.words.get(index).filter(|word| word.starts_directive())?;
        let rest = &self.words[index + 1..];
        let line = &rest[..rest.iter().take_while(|word| !word.starts_line).count()];
        let (name, operands) = match line.split_first() {
            Some((first, _)) if first.kind == TokenKind::Number => ("line", line),
            Some((first, operands)) => (first.text.as_str(), operands),
            None => ("", line),
        };
        let line_end = self.line_ends.get(self.line_ends.partition_point(|&end| end <= hash.start));
        let (last_byte, line_end) = (line.last().unwrap_or(hash).end, line_end.copied().unwrap_or(self.len));
        Some(Directive { hash, name, operands, next: index + 1 + line.len(), last_byte, line_end })
    }

    pub fn directives(&self, from: usize) -> impl Iterator<Item = (usize, Directive<'_>)> {
        (from..self.words.len()).filter_map(|index| Some((index, self.directive(index)?)))
    }

    /// The index of the `#elif`, `#else` or `#endif` that ends the branch which begins at `from`.
    pub fn end_of_branch(&self, from: usize) -> Option<usize> {
        let mut depth = 0;
        let ends = |(_, directive): &(usize, Directive)| {
            let ends = depth == 0 && (directive.continues_group() || directive.name == "endif");
            depth += i32::from(directive.opens_group()) - i32::from(directive.name == "endif");
            ends
        };
        self.directives(from).find(ends).map(|(index, _)| index)
    }
}

/// The line and file that the expanded operands of `#line` give.
pub fn line_operands(operands: &[PpToken]) -> Option<(u32, Option<Name>)> {
    let file = operands.get(1).filter(|file| file.kind == TokenKind::String);
    Some((operands.first()?.text.parse().ok()?, file.map(|file| unquote(&file.text))))
}

/// The file name in a line marker's string.
pub fn unquote(string: &str) -> Name {
    let quoted = encode(string.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(string));
    let (mut bytes, mut rest) = (Vec::new(), &quoted[..]);
    loop {
        let (byte, len) = match *rest {
            [b'\\', high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..] => {
                ((high & 7) << 6 | (middle & 7) << 3 | low & 7, 4)
            }
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', escaped @ (b'\\' | b'"'), ..] => (escaped, 2),
            [byte, ..] => (byte, 1),
            [] => return Name::from(&decode(&bytes)),
        };
        bytes.push(byte);
        rest = &rest[len..];
    }
}
