//! Finds the declarations and macros in every branch of a file's `#if`s.
//!
//! Inactive text cannot be preprocessed, and need not even parse, so this goes by the shapes of the words alone.

use crate::front::preprocess::file::{Directive, File};
use crate::front::syntax::{Word, keyword_of};
use crate::ir::{Name, TokenKind};
use crate::source::lex::Lexeme;
use rustc_hash::FxHasher;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::rc::Rc;

/// An index into [`Scan::branches`]. Zero is the text outside all `#if`s.
pub type Branch = usize;

#[derive(Default)]
pub struct Scan {
    /// The bytes of each.
    pub branches: Vec<Range<u32>>,
    pub declarations: Vec<Declarator>,
    pub definitions: Vec<Definition>,
    /// The names in `#undef`s.
    pub undefined: Vec<(Name, Branch)>,
    /// The names in the conditions.
    pub tested: Vec<Name>,
    /// Where the conditionals and the `#include`s stand.
    pub directives: Vec<u32>,
    /// The names in the code outside array lengths, each with its offset.
    pub names: Vec<(Name, u32)>,
    pub renumbers_lines: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Ordinary,
    Tag,
    /// Of the outermost struct or union around it: that with this tag, or else that which begins at this offset.
    Member(Result<Name, u32>),
}

pub struct Declarator {
    pub space: Space,
    pub name: Name,
    pub branch: Branch,
    /// The words that give its type.
    pub shape: Vec<Name>,
    /// Those of them that stand in another branch than its end.
    pub conditional_words: Vec<Name>,
    /// All the words of its declaration.
    pub words: Rc<[Name]>,
    pub is_typedef: bool,
    pub has_body: bool,
}

pub struct Definition {
    pub name: Name,
    pub branch: Branch,
    /// With the parameters.
    pub body: Vec<Name>,
}

#[derive(Clone, Copy)]
struct Item {
    text: Name,
    word: Word,
    branch: Branch,
}

/// What a pair of braces holds, or the file.
struct Level {
    outer: usize,
    /// `None` in code, an initializer or an enum.
    space: Option<Space>,
    /// For a struct or union, its tag.
    record: Option<Option<Name>>,
    /// Of all its words.
    digest: FxHasher,
    /// The words since the last declaration.
    pending: Vec<Item>,
}

struct Scanner {
    scan: Scan,
    levels: Vec<Level>,
    level: usize,
    branch: Branch,
    /// The branch and level at each open `#if`. Each of its branches starts from there.
    groups: Vec<(Branch, usize)>,
    brackets: u32,
}

pub fn scan(file: &File) -> Scan {
    let top = Level {
        outer: 0,
        space: Some(Space::Ordinary),
        record: None,
        digest: FxHasher::default(),
        pending: Vec::new(),
    };
    let mut scan = Scan::default();
    scan.branches.push(0..u32::MAX);
    let mut scanner =
        Scanner { scan, levels: vec![top], level: 0, branch: 0, groups: Vec::new(), brackets: 0 };
    let mut at = 0;
    while let Some(word) = file.words.get(at) {
        let directive = file.directive(at);
        match &directive {
            Some(directive) => scanner.directive(directive),
            None => scanner.word(word),
        }
        at = directive.map_or(at + 1, |directive| directive.next);
    }
    scanner.scan
}

impl Scanner {
    fn directive(&mut self, directive: &Directive) {
        let (scan, start) = (&mut self.scan, directive.hash.start);
        let words = directive.operands.iter().map(|word| word.text);
        scan.renumbers_lines |= directive.name == "line";
        if let ("define", [name, ..]) = (directive.name, directive.operands) {
            let body = words.clone().skip(1).collect();
            scan.definitions.push(Definition { name: name.text, branch: self.branch, body });
        }
        scan.undefined
            .extend(words.clone().filter(|_| directive.name == "undef").map(|name| (name, self.branch)));
        if directive.is_conditional() || directive.is_include() {
            scan.directives.push(start);
        }
        if !directive.is_conditional() {
            return;
        }
        if !directive.opens_group()
            && let Some((branch, level)) = self.groups.pop()
        {
            scan.branches[self.branch].end = start;
            self.branch = branch;
            if directive.continues_group() {
                self.level = level;
            }
        }
        if directive.name != "endif" {
            scan.tested.extend(words);
            self.groups.push((self.branch, self.level));
            self.branch = scan.branches.len();
            scan.branches.push(directive.line_end..u32::MAX);
        }
    }

    fn word(&mut self, lexeme: &Lexeme) {
        let (word, text) = match keyword_of(lexeme.text) {
            Some((word, usual)) => (word, Name::from(usual)),
            None if lexeme.kind == TokenKind::Identifier => (Word::Name, lexeme.text),
            None => (Word::None, lexeme.text),
        };
        let level = &mut self.levels[self.level];
        text.hash(&mut level.digest);
        let item = Item { text, word, branch: self.branch };
        match text.as_str() {
            "{" | "}" | ";" => self.brackets = 0,
            "[" => self.brackets += 1,
            "]" => self.brackets = self.brackets.saturating_sub(1),
            _ => {}
        }
        match text.as_str() {
            "{" => self.open(lexeme.start),
            "}" => self.close(),
            ";" => self.finish(false),
            _ if self.brackets > 0 => {}
            // What is left of `[...]`.
            "]" => level.pending.push(Item { text: Name::from("["), ..item }),
            _ => {
                level.pending.push(item);
                self.scan.names.extend((word == Word::Name).then_some((text, lexeme.start)));
            }
        }
    }

    fn open(&mut self, offset: u32) {
        let level = &mut self.levels[self.level];
        let words = match level.space {
            Some(_) => without_attributes(&level.pending),
            None => std::mem::take(&mut level.pending),
        };
        let tag_word =
            words.iter().rposition(|item| item.word != Word::Name).map(|at| words[at].text.as_str());
        let (mut space, mut record) = (None, None);
        match tag_word {
            Some("struct" | "union") => {
                let tag = words.last().filter(|item| item.word == Word::Name).map(|item| item.text);
                let own = Space::Member(tag.ok_or(offset));
                space = level.space.map(|outer| if outer == Space::Ordinary { own } else { outer });
                record = Some(tag);
            }
            // Its `}` finds no level to close.
            Some("\"C\"") => return level.pending.clear(),
            Some("enum") => {}
            _ if words.iter().any(|item| item.text == "=") => {}
            _ => self.finish(true),
        }
        let outer = std::mem::replace(&mut self.level, self.levels.len());
        self.levels.push(Level { outer, space, record, digest: FxHasher::default(), pending: Vec::new() });
    }

    fn close(&mut self) {
        let level = &mut self.levels[self.level];
        level.pending = Vec::new();
        self.level = level.outer;
        let (Some(tag), Some(_)) = (level.record, level.space) else { return };
        // One word stands for the body.
        let text = Name::from(&format!("{{{:x}}}", level.digest.finish()));
        let outer = &mut self.levels[self.level];
        text.hash(&mut outer.digest);
        outer.pending.push(Item { text, word: Word::Type, branch: self.branch });
        self.scan.declarations.extend(tag.map(|name| Declarator {
            space: Space::Tag,
            name,
            branch: self.branch,
            shape: vec![text],
            conditional_words: Vec::new(),
            words: Rc::default(),
            is_typedef: false,
            has_body: false,
        }));
    }

    /// Ends a declaration.
    fn finish(&mut self, has_body: bool) {
        let level = &mut self.levels[self.level];
        let pending = std::mem::take(&mut level.pending);
        let Some(space) = level.space else { return };
        let words = without_attributes(&pending);
        let is_typedef = words.iter().any(|item| item.text == "typedef");
        let all_words: Rc<[Name]> = pending.iter().map(|item| item.text).collect();
        let mut specifiers: Option<&[Item]> = None;
        for mut part in declarators(&words) {
            let Some(name) = declared_name(part, specifiers.is_none()) else { continue };
            let (name_at, name) = (name, part[name].text);
            let specifiers = *specifiers.get_or_insert_with(|| {
                let end = part[..name_at].iter().position(|item| item.text == "*").unwrap_or(name_at);
                part.split_off(..end).unwrap_or_default()
            });
            let shape = type_words(specifiers, part);
            let conditional = shape.iter().filter(|item| item.branch != self.branch);
            self.scan.declarations.push(Declarator {
                space,
                name,
                branch: self.branch,
                conditional_words: conditional.map(|item| item.text).filter(|&word| word != name).collect(),
                shape: shape.iter().map(|item| item.text).collect(),
                words: all_words.clone(),
                is_typedef,
                has_body,
            });
        }
    }
}

fn without_attributes(words: &[Item]) -> Vec<Item> {
    let (mut kept, mut depth, mut after_keyword) = (Vec::new(), 0, false);
    for &item in words {
        let is_keyword = matches!(item.word, Word::Attribute | Word::Asm | Word::Modifier | Word::Extension);
        if depth > 0 || (after_keyword && item.text == "(") {
            depth += i32::from(item.text == "(") - i32::from(item.text == ")");
        } else if !is_keyword {
            kept.push(item);
        }
        after_keyword = matches!(item.word, Word::Attribute | Word::Asm);
    }
    kept
}

/// The parts between the outermost commas, without their initializers. The first holds the specifiers.
fn declarators(words: &[Item]) -> impl Iterator<Item = &[Item]> {
    let mut depth = 0;
    let parts = words.split(move |item| {
        depth += i32::from(item.text == "(") - i32::from(item.text == ")");
        depth <= 0 && item.text == ","
    });
    parts.filter_map(|part| part.split(|item| item.text == "=").next())
}

/// The first name that a type stands before, and no more of a type after.
fn declared_name(part: &[Item], has_specifiers: bool) -> Option<usize> {
    let text = |at: usize| part.get(at).map_or("", |item| item.text.as_str());
    let (mut has_type, mut skipped) = (!has_specifiers, 0);
    for (at, item) in part.iter().enumerate() {
        // Other parentheses hold a macro's arguments.
        if skipped > 0
            || (item.text == "("
                && text(at + 1) != "*"
                && !(has_type && text(at + 2) == ")" && text(at + 3) == "("))
        {
            skipped += i32::from(item.text == "(") - i32::from(item.text == ")");
            continue;
        }
        let is_last = match text(at + 1) {
            "(" => text(at + 2) != "*" && !(text(at + 3) == ")" && text(at + 4) == "("),
            next => matches!(next, "" | ")" | "[" | ":"),
        };
        let is_tag = at > 0 && part[at - 1].word == Word::Tag;
        if item.word == Word::Name && has_type && is_last && !is_tag {
            return Some(at);
        }
        has_type |= item.word == Word::Name || item.word.is_type_specifier();
    }
    None
}

/// Leaves out storage classes and the names of parameters.
fn type_words(specifiers: &[Item], declarator: &[Item]) -> Vec<Item> {
    let (mut kept, mut has_type) = (specifiers.to_vec(), false);
    for (at, &item) in declarator.iter().enumerate() {
        let ends = declarator.get(at + 1).is_some_and(|next| matches!(next.text.as_str(), "," | ")" | "["));
        let is_parameter =
            item.word == Word::Name && has_type && ends && declarator[at - 1].word != Word::Tag;
        kept.extend((!is_parameter).then_some(item));
        has_type = !matches!(item.text.as_str(), "(" | ",")
            && (has_type || item.word == Word::Name || item.word.is_type_specifier());
    }
    kept.retain(|item| item.word != Word::Storage);
    kept
}
