//! Obeying directives.

use super::condition::decide;
use super::file::{Directive, line_operands};
use super::{MAX_WORK, Preprocessor, Text};
use crate::ir::{Name, TokenKind};
use crate::source::expand::{Expander, PpToken};
use crate::source::lex::Lexeme;
use crate::source::macros::Macro;
use crate::source::push_apart;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

const MAX_INCLUDE_DEPTH: usize = 200;

/// What opening a file counts for against [`MAX_WORK`], in words.
const INCLUDE_COST: usize = 500;

/// An `#if` whose `#endif` is still to come.
pub struct Group {
    pub start: u32,
    is_taken: bool,
    has_else: bool,
}

pub struct Header {
    name: String,
    is_quoted: bool,
}

/// The header that the expanded operands of `#include` name.
pub fn header_name(tokens: &[PpToken]) -> Option<Header> {
    let (first, rest) = tokens.split_first()?;
    if first.kind == TokenKind::String {
        return Some(Header {
            name: first.text.strip_prefix('"')?.strip_suffix('"')?.to_owned(),
            is_quoted: true,
        });
    }
    let close = rest.iter().position(|token| token.text == ">").filter(|_| first.text == "<")?;
    let parts =
        rest[..close].iter().flat_map(|token| [if token.spaced { " " } else { "" }, token.spelling()]);
    Some(Header { name: parts.collect(), is_quoted: false })
}

/// A directive on one line, without its comments.
fn spelled(directive: &Directive) -> String {
    let mut line = format!("#{}", directive.name);
    for (index, word) in directive.operands.iter().enumerate() {
        if word.spaced || index == 0 {
            line.push(' ');
        }
        push_apart(&mut line, PpToken::from(word).spelling());
    }
    line
}

/// One spelling for `a/../b.h` and `./b.h`.
fn normalized(path: &str) -> PathBuf {
    Path::new(path).components().fold(PathBuf::new(), |mut plain, part| {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            _ => plain.push(part),
        }
        plain
    })
}

impl Preprocessor<'_> {
    pub(super) fn obey(&mut self, directive: &Directive, text: &Text) -> Result<(), String> {
        match directive.name {
            _ if directive.is_conditional() => return self.conditional(directive, text),
            _ if directive.is_include() => return self.include(directive, text),
            "line" => return self.renumber(directive),
            "error" => return Err(spelled(directive)),
            "" | "warning" | "ident" | "sccs" => return Ok(()),
            "pragma" if self.obey_pragma(directive.operands) => return Ok(()),
            "pragma" => {}
            "define" => self.macros.define(checked(Macro::parse(directive.operands)?)?, 0),
            "undef" => {
                let name = directive.operands.first().filter(|name| name.kind == TokenKind::Identifier);
                self.macros.set(name.ok_or("#undef needs a name")?.text, None, 0);
            }
            unknown => return Err(format!("there is no directive #{unknown}")),
        }
        let (file, line) = self.presumed(directive.hash.start);
        self.writer.directive(file, line, &spelled(directive));
        Ok(())
    }

    /// Says whether the pragma is one for the preprocessor alone.
    pub(super) fn obey_pragma(&mut self, operands: &[Lexeme]) -> bool {
        let is_once = matches!(operands, [word] if word.text == "once");
        if is_once {
            self.read_once.extend(self.stack.last().map(|open| normalized(&open.text.path)));
        }
        is_once || self.macros.obey_pragma(operands, 0)
    }

    /// Runs `read` with the directive's operands as the only words to be read.
    fn with_operands<T>(&mut self, directive: &Directive, read: impl FnOnce(&mut Self) -> T) -> T {
        self.operands = Some(Vec::from(directive.operands).into_iter());
        let result = read(self);
        self.operands = None;
        result
    }

    fn expanded(&mut self, directive: &Directive) -> Result<Vec<PpToken>, String> {
        self.with_operands(directive, |host| Expander::for_excerpt(host.habits).expand_all(host))
    }

    fn conditional(&mut self, directive: &Directive, text: &Text) -> Result<(), String> {
        let mut group = if directive.opens_group() {
            Group { start: directive.hash.start, is_taken: false, has_else: false }
        } else {
            let group = self.stack.last_mut().and_then(|open| open.groups.pop());
            group.ok_or_else(|| format!("#{} without #if", directive.name))?
        };
        if directive.name == "endif" {
            return Ok(());
        } else if std::mem::replace(&mut group.has_else, directive.name == "else") {
            return Err(format!("#{} after #else", directive.name));
        }
        let (habits, char_is_signed) = (self.habits, self.setup.char_is_signed);
        let verdict = |host: &mut Self| decide(directive, host, habits, char_is_signed);
        let is_active = !group.is_taken && self.with_operands(directive, verdict)?.holds;
        group.is_taken |= is_active;
        if let Some(open) = self.stack.last_mut() {
            open.groups.push(group);
            if !is_active {
                open.word = text.file.end_of_branch(directive.next).unwrap_or(text.file.words.len());
            }
        }
        Ok(())
    }

    fn renumber(&mut self, directive: &Directive) -> Result<(), String> {
        let (line, file) = line_operands(&self.expanded(directive)?).ok_or("#line needs a line number")?;
        if let Some(open) = self.stack.last_mut() {
            open.lines.renumber(directive.line_end as usize, file, line);
        }
        Ok(())
    }

    fn include(&mut self, directive: &Directive, text: &Text) -> Result<(), String> {
        if self.in_call {
            return Err("#include stands among a macro's arguments".to_owned());
        } else if self.stack.len() > MAX_INCLUDE_DEPTH {
            return Err(format!("#include nests more than {MAX_INCLUDE_DEPTH} deep"));
        }
        // What stands between `<` and `>` is no tokens: it may hold `//`, or the name of a macro.
        let bracketed = directive.operands.first().filter(|open| open.text == "<").and_then(|open| {
            let name = text.text[open.end as usize..directive.line_end as usize].split_once('>')?.0;
            Some(Header { name: name.to_owned(), is_quoted: false })
        });
        let header = match bracketed {
            Some(header) => header,
            None => header_name(&self.expanded(directive)?).ok_or("#include needs \"FILE\" or <FILE>")?,
        };
        let found = self.find(&header, directive.name == "include_next");
        let (text, found_at) = found.ok_or_else(|| format!("cannot find the header `{}`", header.name))?;
        self.included_words += text.file.words.len() + INCLUDE_COST;
        if self.included_words > MAX_WORK {
            return Err("the included files are too many or too long".to_owned());
        }
        let path = normalized(&text.path);
        if !self.read_once.contains(&path) {
            self.read_once.extend((directive.name == "import").then_some(path));
            self.enter(text, found_at, " 1");
        }
        Ok(())
    }

    /// A header, and its folder's place in the search path. The built-in headers come last.
    pub(super) fn find(&mut self, header: &Header, is_next: bool) -> Option<(Rc<Text>, Option<usize>)> {
        let (setup, open) = (self.setup, self.stack.last()?);
        let (includer, found_at) = (open.text.path, open.found_at);
        let after = found_at.filter(|_| is_next).map(|index| index + 1);
        let in_folder = |folder: &Path| folder.join(&header.name).to_string_lossy().into_owned();
        let beside = (header.is_quoted && after.is_none()).then(|| Path::new(&includer).parent()).flatten();
        let first = after.unwrap_or(if header.is_quoted { 0 } else { setup.quote_folders.len() });
        let searched =
            setup.folders().enumerate().skip(first).map(|(index, folder)| (Path::new(folder), Some(index)));
        for (folder, found_at) in beside.map(|folder| (folder, found_at)).into_iter().chain(searched) {
            if let Some(text) = self.load(in_folder(folder), |path| (setup.read)(path)) {
                return Some((text, found_at));
            }
        }
        let last = setup.folders().count();
        let built_in = |_: &str| (setup.built_in_header)(&header.name).map(Vec::from);
        let text = self.load(format!("<{}>", header.name), built_in).filter(|_| first <= last)?;
        Some((text, Some(last)))
    }

    fn load(&mut self, path: String, read: impl FnOnce(&str) -> Option<Vec<u8>>) -> Option<Rc<Text>> {
        let load = |path: &String| Some(Rc::new(Text::new(Name::from(path), &read(path)?)));
        self.loaded.entry(path).or_insert_with_key(load).clone()
    }
}

/// The constraints of C17 6.10.3.
fn checked(definition: Macro) -> Result<Macro, String> {
    let Macro { name, params, body, .. } = &definition;
    let stringifies_nothing = |(index, token): (usize, &PpToken)| {
        let is_operand = |next: &PpToken| definition.param(next).is_some() || next.text == "__VA_OPT__";
        token.text == "#" && !body.get(index + 1).is_some_and(is_operand)
    };
    let repeats = |names: &Vec<Name>| (1..names.len()).any(|index| names[..index].contains(&names[index]));
    if *name == "defined" {
        Err("`defined` cannot be a macro's name".to_owned())
    } else if [body.first(), body.last()].iter().flatten().any(|token| token.text == "##") {
        Err("`##` cannot begin or end a macro".to_owned())
    } else if params.is_some() && body.iter().enumerate().any(stringifies_nothing) {
        Err("`#` must be followed by a parameter".to_owned())
    } else if params.as_ref().is_some_and(repeats) {
        Err(format!("`{name}` has two parameters of one name"))
    } else {
        Ok(definition)
    }
}
