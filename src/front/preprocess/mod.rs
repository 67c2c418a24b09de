//! A C preprocessor of our own, for when no compiler can give us `-E -dD` output.
//!
//! It writes what gcc would: tokens on their own lines, line markers, and every macro definition. The files being
//! read are a stack. The expander asks for one word at a time, and directives are obeyed on the way to that word.

mod compare;
pub mod condition;
mod directives;
pub mod file;
mod setup;
#[cfg(test)]
mod tests;
mod writer;

pub use compare::{is_same_token, same_tokens};
pub use setup::Setup;

use crate::ir::{Name, TokenKind};
use crate::source::expand::{Expander, Habits, Host, PpToken};
use crate::source::lex::{Dialect, Lexeme, lex};
use crate::source::macros::{LATEST, Macro, Macros};
use crate::source::{Lines, decode, encode};
use file::File;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use writer::Writer;

/// How many tokens all expansions and included files may come to. sqlite3.c needs about a fiftieth of this.
const MAX_WORK: usize = 1 << 27;

/// An error in the input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub file: String,
    /// The physical line.
    pub line: u32,
    pub message: String,
}

/// Gives what `cc -E -dD` would for a file with these bytes.
pub fn preprocess(path: &str, bytes: &[u8], setup: &Setup) -> Result<Vec<u8>, Failure> {
    let main = Name::from(path);
    let mut preprocessor = Preprocessor {
        setup,
        habits: Habits::of(setup.quirks, false),
        main,
        macros: Macros::default(),
        stack: Vec::new(),
        loaded: FxHashMap::default(),
        read_once: FxHashSet::default(),
        writer: Writer::new(main),
        operands: None,
        in_call: false,
        counter: 0,
        included_words: 0,
        failure: None,
    };
    let mut expander = Expander::new(preprocessor.habits, MAX_WORK);
    for (name, bytes) in [(Name::from("<built-in>"), setup.prelude.as_bytes()), (main, bytes)] {
        preprocessor.enter(Rc::new(Text::new(name, bytes)), None, "");
        preprocessor.run(&mut expander)?;
    }
    Ok(encode(&preprocessor.writer.finish()).into_owned())
}

/// A file's contents, read once however often it is included.
struct Text {
    path: Name,
    text: String,
    file: File,
    lines: Lines,
}

impl Text {
    fn new(path: Name, bytes: &[u8]) -> Text {
        let text = decode(bytes).into_owned();
        Text { path, file: File::new(&text, Dialect::default()), lines: Lines::new(&text, path), text }
    }
}

/// A file that is being read.
struct Open {
    text: Rc<Text>,
    lines: Lines,
    word: usize,
    groups: Vec<directives::Group>,
    /// Its folder's place in the search path.
    found_at: Option<usize>,
}

struct Preprocessor<'a> {
    setup: &'a Setup<'a>,
    habits: Habits,
    main: Name,
    macros: Macros,
    stack: Vec<Open>,
    loaded: FxHashMap<String, Option<Rc<Text>>>,
    read_once: FxHashSet<PathBuf>,
    writer: Writer,
    /// While a directive's operands are expanded, those still to be read.
    operands: Option<std::vec::IntoIter<Lexeme>>,
    in_call: bool,
    counter: u32,
    included_words: usize,
    /// The first error. After it, no more words are read.
    failure: Option<Failure>,
}

impl Preprocessor<'_> {
    fn run(&mut self, expander: &mut Expander) -> Result<(), Failure> {
        let mut expansion = Vec::new();
        while !self.stack.is_empty() && self.failure.is_none() {
            let Some(word) = self.next_word() else {
                self.leave();
                continue;
            };
            self.in_call = true;
            if let Err(message) = expander.expand(self, word, &mut expansion) {
                self.fail(word.start, message);
            }
            self.in_call = false;
            let (file, line) = self.presumed(word.start);
            for token in expansion.drain(..) {
                let is_ours = token.kind == TokenKind::Pragma
                    && self.obey_pragma(&lex(&token.text).skip(2).collect::<Vec<_>>());
                match token.kind {
                    _ if is_ours => {}
                    TokenKind::Pragma => self.writer.directive(file, line, &token.text),
                    _ => self.writer.token(file, line, &token),
                }
            }
        }
        self.failure.take().map_or(Ok(()), Err)
    }

    fn enter(&mut self, text: Rc<Text>, found_at: Option<usize>, flag: &str) {
        let (path, open_comment) = (text.path, text.file.open_comment);
        self.stack.push(Open { lines: text.lines.clone(), text, word: 0, groups: Vec::new(), found_at });
        self.mark(path, 1, flag);
        if let Some(start) = open_comment {
            self.fail(start, "this comment never ends".to_owned());
        }
    }

    fn leave(&mut self) {
        if let Some(start) = self.stack.last().and_then(|open| open.groups.last()).map(|group| group.start) {
            self.fail(start, "this conditional lacks its #endif".to_owned());
        }
        self.stack.pop();
        let Some(open) = self.stack.last() else { return };
        let (file, line) = self.presumed(open.text.file.words[open.word - 1].start);
        self.mark(file, line.wrapping_add(1), " 2");
    }

    fn mark(&mut self, file: Name, line: u32, flag: &str) {
        let found_at = self.stack.last().and_then(|open| open.found_at);
        self.writer.is_system = found_at.is_some_and(|index| index >= self.setup.first_system_folder());
        self.writer.marker(file, line, flag);
    }

    fn presumed(&self, offset: u32) -> (Name, u32) {
        self.stack.last().map_or((self.main, 1), |open| open.lines.presumed(offset as usize))
    }

    fn fail(&mut self, offset: u32, message: String) {
        let Some(Open { text, lines, .. }) = self.stack.last() else { return };
        let (file, line) = (text.path.to_string(), lines.physical(offset as usize));
        self.failure.get_or_insert(Failure { file, line, message });
    }
}

impl Host for Preprocessor<'_> {
    fn definition(&self, name: Name) -> Option<&Arc<Macro>> {
        self.macros.get(name, LATEST)
    }

    fn next_word(&mut self) -> Option<PpToken> {
        if let Some(operands) = &mut self.operands {
            return operands.next().as_ref().map(PpToken::from);
        }
        while self.failure.is_none() {
            let open = self.stack.last_mut()?;
            let word = open.text.file.words.get(open.word)?;
            if !word.starts_directive() {
                open.word += 1;
                return Some(word.into());
            }
            let text = open.text.clone();
            let directive = text.file.directive(open.word)?;
            open.word = directive.next;
            if let Err(message) = self.obey(&directive, &text) {
                self.fail(directive.hash.start, message);
            }
        }
        None
    }

    fn is_at_parenthesis(&self) -> bool {
        let next = match &self.operands {
            Some(operands) => operands.as_slice().first(),
            None => self.stack.last().and_then(|open| open.text.file.words.get(open.word)),
        };
        next.is_some_and(|word| word.text == "(")
    }

    fn has_built_in(&self, name: Name) -> Option<bool> {
        let is_query = name.starts_with("__") && !name.ends_with("__");
        Some(!is_query || (self.setup.has_include && name.starts_with("__has_include")))
    }

    fn built_in(&mut self, name: &PpToken, operand: &[PpToken]) -> Option<PpToken> {
        let (file, line) = self.presumed(name.start);
        Some(match name.text.as_str() {
            "__LINE__" => PpToken::number(line),
            "__FILE__" => PpToken::string(&file),
            "__FILE_NAME__" => PpToken::string(file.rsplit('/').next()?),
            "__BASE_FILE__" => PpToken::string(&self.main),
            "__INCLUDE_LEVEL__" => PpToken::number(self.stack.len() - 1),
            "__COUNTER__" => {
                self.counter += 1;
                PpToken::number(self.counter - 1)
            }
            "__DATE__" | "__TIME__" | "__TIMESTAMP__" => {
                PpToken::string(&setup::clock(&name.text, self.setup.now))
            }
            query => {
                let header = directives::header_name(operand)?;
                PpToken::number(u8::from(self.find(&header, query.ends_with("_next")).is_some()))
            }
        })
    }
}
