//! Preprocessing tokens (C17 6.4), each with its place in the text. Any text can be lexed.
//!
//! A token's `text` is its meaning rather than its bytes: spliced lines are joined, a digraph is the token that it
//! stands for, and `\u00e9` in a name is `é`.

use super::{Token, TokenKind};
use crate::source::Name;
use std::borrow::Cow;
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub struct Lexeme {
    pub kind: TokenKind,
    pub text: Name,
    pub start: u32,
    pub end: u32,
    /// It is the first token of a logical line.
    pub starts_line: bool,
    /// White space or a comment comes just before it.
    pub spaced: bool,
}

impl Lexeme {
    pub fn token(&self) -> Token {
        Token { kind: self.kind, text: self.text }
    }

    pub fn bytes(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn starts_directive(&self) -> bool {
        self.starts_line && self.text == "#"
    }
}

/// The forms that depend on the language standard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub line_comments: bool,
    pub trigraphs: bool,
    /// `1'000`.
    pub digit_separators: bool,
}

impl Default for Dialect {
    fn default() -> Self {
        Dialect { line_comments: true, trigraphs: false, digit_separators: false }
    }
}

const RECENT_WORDS: usize = 256;

pub struct Lexer<'t> {
    text: &'t str,
    dialect: Dialect,
    at: usize,
    starts_line: bool,
    /// Whether the token being read holds a splice or a trigraph.
    respelled: bool,
    /// Words that were read lately, by a hash of their length and ends. The table of all names is slower to ask.
    recent: [Option<Name>; RECENT_WORDS],
    /// The comments passed so far.
    pub comments: Vec<Range<u32>>,
    /// The offset that follows each logical line with tokens on it.
    pub line_ends: Vec<u32>,
    /// Where a comment that never ends begins.
    pub open_comment: Option<u32>,
}

pub fn lex(text: &str) -> Lexer<'_> {
    Lexer::new(text, Dialect::default())
}

const BYTE_ORDER_MARK: &str = "\u{feff}";

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$' || !byte.is_ascii()
}

impl<'t> Lexer<'t> {
    pub fn new(text: &'t str, dialect: Dialect) -> Self {
        let at = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        Lexer {
            text,
            dialect,
            at,
            starts_line: true,
            respelled: false,
            recent: [None; RECENT_WORDS],
            comments: Vec::new(),
            line_ends: Vec::new(),
            open_comment: None,
        }
    }

    fn interned(&mut self, word: &str) -> Name {
        let [first, last] =
            [word.bytes().next(), word.bytes().next_back()].map(|it| usize::from(it.unwrap_or(0)));
        let slot = &mut self.recent[(first * 31 + last * 7 + word.len() * 53) % RECENT_WORDS];
        *slot.insert(slot.filter(|known| known.as_str() == word).unwrap_or_else(|| Name::from(word)))
    }

    /// The character at `at` after translation phases 1 and 2, and the offset that follows it.
    #[inline]
    fn char_at(&self, at: usize) -> Option<(u8, usize)> {
        match *self.text.as_bytes().get(at)? {
            b'\\' | b'?' => self.unusual_char_at(at),
            byte => Some((byte, at + 1)),
        }
    }

    fn unusual_char_at(&self, mut at: usize) -> Option<(u8, usize)> {
        let bytes = self.text.as_bytes();
        loop {
            let (byte, next) = match bytes[at..] {
                [b'?', b'?', last, ..] if self.dialect.trigraphs && trigraph(last).is_some() => {
                    (trigraph(last)?, at + 3)
                }
                [byte, ..] => (byte, at + 1),
                [] => return None,
            };
            if byte != b'\\' {
                return Some((byte, next));
            }
            // Compilers let blanks stand between the backslash and the end of the line.
            let end = next + bytes[next..].iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
            at = match bytes[end..] {
                [b'\r', b'\n', ..] => end + 2,
                [b'\n' | b'\r', ..] => end + 1,
                _ => return Some((byte, next)),
            };
        }
    }

    #[inline]
    fn take_if(&mut self, wanted: impl Fn(u8) -> bool) -> Option<u8> {
        let (byte, next) = self.char_at(self.at).filter(|&(byte, _)| wanted(byte))?;
        self.respelled |= next != self.at + 1;
        self.at = next;
        Some(byte)
    }

    fn take(&mut self, wanted: u8) -> bool {
        self.take_if(|byte| byte == wanted).is_some()
    }

    /// Takes all of `wanted`, or nothing.
    fn take_all(&mut self, wanted: &[u8]) -> bool {
        let start = self.at;
        let found = wanted.iter().all(|&byte| self.take(byte));
        if !found {
            self.at = start;
        }
        found
    }

    /// Passes white space and comments, and says whether there were any.
    fn skip_space(&mut self) -> bool {
        let first = self.at;
        while let Some((byte, next)) = self.char_at(self.at) {
            let start = self.at;
            match byte {
                b'\n' | b'\r' => {
                    self.at = next + usize::from(byte == b'\r' && self.text[next..].starts_with('\n'));
                    if !std::mem::replace(&mut self.starts_line, true) {
                        self.line_ends.push(self.at as u32);
                    }
                }
                b' ' | b'\t' | 0x0B | 0x0C | 0 => self.at = next,
                b'/' if self.take_all(b"/*") => {
                    self.skip_block_comment(start);
                    self.comments.push(start as u32..self.at as u32);
                }
                b'/' if self.dialect.line_comments && self.take_all(b"//") => {
                    while self.take_if(|byte| !matches!(byte, b'\n' | b'\r')).is_some() {}
                    self.comments.push(start as u32..self.at as u32);
                }
                _ => break,
            }
        }
        let spaced = self.at != first;
        // A splice just before a token is no part of it.
        if let Some((byte, next)) = self.char_at(self.at) {
            self.at = if self.text.as_bytes()[next - 1] == byte { next - 1 } else { next - 3 };
        }
        spaced
    }

    fn skip_block_comment(&mut self, start: usize) {
        while let Some(star) = self.text[self.at..].find('*') {
            self.at += star + 1;
            if self.take(b'/') {
                return;
            }
        }
        self.at = self.text.len();
        self.open_comment = Some(start as u32);
    }

    fn take_universal_name(&mut self) -> bool {
        let start = self.at;
        let digits = match () {
            _ if !self.take(b'\\') => return false,
            _ if self.take(b'u') => 4,
            _ if self.take(b'U') => 8,
            _ => 0,
        };
        let found =
            digits > 0 && (0..digits).all(|_| self.take_if(|byte| byte.is_ascii_hexdigit()).is_some());
        if found {
            self.respelled = true;
        } else {
            self.at = start;
        }
        found
    }

    fn name(&mut self, start: usize) -> TokenKind {
        while self.take_if(is_name_byte).is_some() || self.take_universal_name() {}
        let quoted = matches!(self.char_at(self.at), Some((b'"' | b'\'', _)));
        if quoted && matches!(&*self.spelling(start), "L" | "u" | "U" | "u8") {
            return self.literal().unwrap_or(TokenKind::Identifier);
        }
        TokenKind::Identifier
    }

    fn number(&mut self) -> TokenKind {
        loop {
            match self.take_if(|byte| is_name_byte(byte) || byte == b'.') {
                Some(b'e' | b'E' | b'p' | b'P') => _ = self.take_if(|byte| matches!(byte, b'+' | b'-')),
                Some(_) => {}
                None => match self.char_at(self.at) {
                    Some((b'\'', next))
                        if self.dialect.digit_separators
                            && self.char_at(next).is_some_and(|(byte, _)| is_name_byte(byte)) =>
                    {
                        self.take(b'\'');
                    }
                    _ => return TokenKind::Number,
                },
            }
        }
    }

    /// A string or character constant. Takes nothing if its line does not close it.
    fn literal(&mut self) -> Option<TokenKind> {
        let start = self.at;
        let in_line = |byte| !matches!(byte, b'\n' | b'\r');
        let quote = self.take_if(in_line)?;
        while let Some(byte) = self.take_if(in_line) {
            if byte == quote {
                return Some(if quote == b'"' { TokenKind::String } else { TokenKind::Char });
            } else if byte == b'\\' {
                self.take_if(in_line);
            }
        }
        self.at = start;
        None
    }

    fn punctuator(&mut self, first: u8) -> TokenKind {
        self.take(first);
        let endings: &[&str] = match first {
            b'[' | b']' | b'(' | b')' | b'{' | b'}' | b'~' | b'?' | b';' | b',' => &[],
            b'.' => &[".."],
            b'-' => &[">", "-", "="],
            b'+' => &["+", "="],
            b'&' => &["&", "="],
            b'|' => &["|", "="],
            b'*' | b'/' | b'!' | b'=' | b'^' => &["="],
            b'<' => &["<=", "<", "=", ":", "%"],
            b'>' => &[">=", ">", "="],
            b'%' => &[":%:", ":", "=", ">"],
            b':' => &[">"],
            b'#' => &["#"],
            _ => return TokenKind::Other,
        };
        endings.iter().any(|ending| self.take_all(ending.as_bytes()));
        TokenKind::Punctuator
    }

    /// The token from `start` on, with lines joined and trigraphs replaced.
    fn spelling(&self, start: usize) -> Cow<'t, str> {
        if !self.respelled {
            return Cow::Borrowed(&self.text[start..self.at]);
        }
        let (mut bytes, mut at) = (Vec::new(), start);
        while let Some((byte, next)) = self.char_at(at).filter(|_| at < self.at) {
            bytes.push(byte);
            at = next;
        }
        Cow::Owned(String::from_utf8_lossy(&bytes).into_owned())
    }
}

impl Iterator for Lexer<'_> {
    type Item = Lexeme;

    fn next(&mut self) -> Option<Lexeme> {
        let spaced = self.skip_space();
        let start = self.at;
        let (first, next) = self.char_at(start)?;
        self.respelled = false;
        let kind = match first {
            b'0'..=b'9' => self.number(),
            b'.' if matches!(self.char_at(next), Some((b'0'..=b'9', _))) => self.number(),
            b'"' | b'\'' => self.literal().unwrap_or_else(|| {
                // As in gcc, a stray quote takes the rest of its line, comment openers included.
                while self.take_if(|byte| !matches!(byte, b'\n' | b'\r')).is_some() {}
                TokenKind::Other
            }),
            _ if is_name_byte(first) || self.take_universal_name() => self.name(start),
            _ => self.punctuator(first),
        };
        let spelling = self.spelling(start);
        let text = match kind {
            TokenKind::Punctuator => self.interned(without_digraph(&spelling)),
            TokenKind::Identifier if self.respelled => Name::from(&without_universal_names(&spelling)),
            _ => self.interned(&spelling),
        };
        let starts_line = std::mem::take(&mut self.starts_line);
        Some(Lexeme { kind, text, start: start as u32, end: self.at as u32, starts_line, spaced })
    }
}

fn trigraph(last: u8) -> Option<u8> {
    b"=(/)'<!>-".iter().position(|&byte| byte == last).map(|index| b"#[\\]^{|}~"[index])
}

fn without_digraph(text: &str) -> &str {
    match text {
        "<:" => "[",
        ":>" => "]",
        "<%" => "{",
        "%>" => "}",
        "%:" => "#",
        "%:%:" => "##",
        _ => text,
    }
}

fn without_universal_names(name: &str) -> String {
    let mut parts = name.split('\\');
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let end = if part.starts_with('u') { 5 } else { 9 };
        let code = part.get(1..end).and_then(|digits| u32::from_str_radix(digits, 16).ok());
        match code.and_then(char::from_u32) {
            Some(character) => plain.extend(std::iter::once(character).chain(part[end..].chars())),
            None => plain.extend(["\\", part]),
        }
    }
    plain
}

/// Whether `right`, written straight after `left`, could join its last token or open a comment.
pub fn would_glue(left: &str, right: &str) -> bool {
    let (Some(&last), Some(&first)) = (left.as_bytes().last(), right.as_bytes().first()) else {
        return false;
    };
    let ends_in_number = || {
        let word = left.bytes().rev().take_while(|&byte| is_name_byte(byte) || byte == b'.').count();
        matches!(left.as_bytes()[left.len() - word..], [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..])
    };
    match (last, first) {
        _ if is_name_byte(last) && (is_name_byte(first) || matches!(first, b'"' | b'\'' | b'\\')) => true,
        (b'e' | b'E' | b'p' | b'P', b'+' | b'-') => ends_in_number(),
        (b'.', b'.' | b'0'..=b'9') => true,
        _ if first == b'.' || (last == b'.' && is_name_byte(first)) => ends_in_number(),
        (b'+' | b'-' | b'*' | b'/' | b'%' | b'&' | b'|' | b'^' | b'<' | b'>' | b'=' | b'!', b'=') => true,
        (b'+' | b'-' | b'&' | b'|' | b'<' | b'>' | b'#' | b'/' | b'?' | b':', _) if last == first => true,
        (b'-' | b':' | b'%', b'>') | (b'/', b'*') | (b'<', b':' | b'%') | (b'%', b':') => true,
        _ => false,
    }
}

/// Appends `piece`, after a space if the two would otherwise glue.
pub fn push_apart(text: &mut String, piece: &str) {
    if would_glue(text, piece) {
        text.push(' ');
    }
    text.push_str(piece);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(lexer: Lexer) -> String {
        lexer.map(|lexeme| lexeme.text.as_str()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn takes_the_longest_token() {
        assert_eq!(words(lex("a+++b>>=c...d..e->f")), "a ++ + b >>= c ... d . . e -> f");
        assert_eq!(words(lex("1e+5-0x1p-2+.5.f+0xe+1")), "1e+5 - 0x1p-2 + .5.f + 0xe+1");
        assert_eq!(words(lex(r#"L"a\"b"u8"c"x'\''"#)), r#"L"a\"b" u8"c" x '\''"#);
    }

    #[test]
    fn text_is_the_meaning() {
        assert_eq!(words(lex("\u{feff}a\\\nb +\\ \r\n+ <::> %:%: /\\\n* c *\\\n/ $d")), "ab ++ [ ] ## $d");
        assert_eq!(words(lex("\\u00e9a é\\U000000e9 // x\\\ny\nz")), "éa éé z");
        let old = Dialect { line_comments: false, trigraphs: true, digit_separators: false };
        assert_eq!(words(Lexer::new("a??(1??) //* */ ??!??! b??/\nc", old)), "a [ 1 ] / || bc");
    }

    #[test]
    fn a_comment_does_not_start_a_line() {
        let starts: Vec<bool> =
            lex("/* */ # a /*\n*/ b \\\n c\r\nd").map(|lexeme| lexeme.starts_line).collect();
        assert_eq!(starts, [true, false, false, false, true]);
    }

    #[test]
    fn tokens_kept_apart_stay_apart() {
        let samples =
            "a L 1 1e 0x1p 1. .5 \"s\" 'c' + ++ - -- -> > >> < << = == ! & && | * / % : . ... # ^ ( ?";
        for left in samples.split(' ') {
            for right in samples.split(' ') {
                let mut text = left.to_owned();
                push_apart(&mut text, right);
                assert_eq!(words(lex(&text)), format!("{left} {right}"));
            }
        }
        assert!(!would_glue("a", ".b") && !would_glue("size", "+1") && !would_glue("s.", "x"));
    }
}
