//! What the `#if`s of an input and of its own headers show to be declared otherwise in another configuration.

use super::{Name, Source, Span};
use rustc_hash::{FxHashMap, FxHashSet};

/// Empty if the configuration is fixed.
#[derive(Debug, Default)]
pub struct Variations {
    /// Macros that may be defined otherwise, and those that name one.
    pub macros: FxHashMap<Name, MacroRoles>,
    /// Typedefs, objects and functions at file scope that may have another type.
    pub names: FxHashSet<Name>,
    /// Members that may have another type.
    pub members: FxHashSet<Name>,
    /// Tags that may have another body.
    pub tags: FxHashSet<Name>,
    /// The macros, tags and typedefs that stand for a union in some configuration.
    pub unions: FxHashSet<Name>,
    /// Functions that an inactive branch of a header defines.
    pub header_functions: FxHashSet<Name>,
    /// For each name that inactive text of the input declares, the token after the last such text.
    pub inactive_declarations: FxHashMap<Name, u32>,
    /// The macros that inactive text of the input defines or undefines, in order, each with the token that follows.
    pub inactive_macros: Vec<(u32, Name)>,
    /// The attributes that an object or function has in some configuration, of those that restrict a pass.
    pub attributes: FxHashMap<Name, Vec<&'static str>>,
    /// Objects and functions that one of `macros` stands for, or takes the name of.
    pub chosen_by_macro: FxHashSet<Name>,
    /// For a macro, the names that it uses in some configurations only.
    pub passing_names: FxHashMap<Name, Vec<Name>>,
    /// For each file that could be read, its lines in order that hold `#if` and its like, or `#include`.
    pub directive_lines: FxHashMap<Name, Vec<u32>>,
    /// Likewise for the lines that name one of `macros` outside an array's length.
    pub macro_lines: FxHashMap<Name, Vec<u32>>,
    /// Likewise for those that may be a pragma about code. Files that have none are left out.
    pub pragma_lines: FxHashMap<Name, Vec<u32>>,
}

/// What a macro adds to a declaration under any of its definitions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MacroRoles {
    pub changes_type: bool,
    pub is_register: bool,
    /// `static`, `extern` or thread-local.
    pub has_static_storage: bool,
    /// A `_Pragma` that is about more than warnings.
    pub is_pragma: bool,
}

impl MacroRoles {
    pub fn union(self, other: MacroRoles) -> MacroRoles {
        MacroRoles {
            changes_type: self.changes_type || other.changes_type,
            is_register: self.is_register || other.is_register,
            has_static_storage: self.has_static_storage || other.has_static_storage,
            is_pragma: self.is_pragma || other.is_pragma,
        }
    }
}

impl Source {
    /// Whether one of these lines lies among the span's. `None` if its file was not read, or it is not all in one.
    pub fn meets_lines(&self, span: Span, lines: &FxHashMap<Name, Vec<u32>>) -> Option<bool> {
        let [first, last] =
            [span.start, span.end.checked_sub(1)?].map(|at| self.location(self.span(at..at + 1)));
        let last_line = last.bytes.map_or(last.line, |bytes| self.map.lines.physical(bytes.end));
        let lines = lines.get(&first.file).filter(|_| first.file == last.file)?;
        Some(
            lines
                .get(lines.partition_point(|&line| line < first.line))
                .is_some_and(|&line| line <= last_line),
        )
    }

    /// Whether an inactive `#define` or `#undef` may give a word of this text another meaning in the function at `function`.
    pub fn may_be_redefined(&self, span: Span, there: &Source, function: Span) -> bool {
        let between = match self.unit == there.unit {
            true => span.start.min(function.start) + 1..span.end.max(function.end),
            false => 0..function.end,
        };
        let all = &there.map.variations.inactive_macros;
        let first_at = |position: u32| all.partition_point(|&(at, _)| at < position);
        let defined = &all[first_at(between.start)..first_at(between.end)];
        let names = if defined.is_empty() { Vec::new() } else { self.names_written_in(span) };
        defined.iter().any(|(_, name)| names.contains(name))
    }

    /// The names that the macros in some text use in another configuration, but not in this one.
    pub fn unseen_names_in(&self, span: Span) -> FxHashSet<Name> {
        let passing = &self.map.variations.passing_names;
        let written = if passing.is_empty() { Vec::new() } else { self.names_written_in(span) };
        let unseen = |&name: &Name| {
            let here = self.map.macros.get(name, span.start);
            let is_used_here =
                move |word: Name| here.is_some_and(|own| own.body.iter().any(|token| token.text == word));
            passing.get(&name).into_iter().flatten().copied().filter(move |&word| !is_used_here(word))
        };
        written.iter().flat_map(unseen).collect()
    }

    /// The words of the input's text, and of the macros that it calls.
    fn names_written_in(&self, span: Span) -> Vec<Name> {
        let text = self.location(span).bytes.and_then(|bytes| self.text.get(bytes)).unwrap_or_default();
        let words = super::lex::Lexer::new(text, self.map.dialect).map(|word| word.text);
        self.map.macros.reach(words, span.start, |_| false)
    }

    /// The macros that may be defined otherwise, in the input's text between two tokens.
    pub fn varying_macros_between(&self, before: Option<u32>, after: u32) -> Vec<(Name, MacroRoles)> {
        let macros = &self.map.variations.macros;
        let inner = self.span(before.map_or(0, |before| before + 1).min(after)..after);
        if macros.is_empty() || inner.is_empty() || !self.is_in_input(inner) {
            return Vec::new();
        }
        let bytes_of = |at: u32| {
            let token = Some(self.span(at..at + 1)).filter(|_| (at as usize) < self.tokens.len())?;
            self.location(token).bytes
        };
        let Some(own) = self.location(inner).bytes else { return Vec::new() };
        let start = before.and_then(bytes_of).map_or(0, |bytes| bytes.end.min(own.start));
        let end = bytes_of(after).map_or(own.end, |bytes| bytes.start.max(own.end));
        // What stands above a directive belongs to other declarations.
        let (directives, conditionals) = (&self.map.directives, &self.map.conditionals);
        let directive = directives[..directives.partition_point(|at| at.end as usize <= own.start)].last();
        let conditional =
            conditionals[..conditionals.partition_point(|(at, _)| at.end as usize <= own.start)].last();
        let above = directive.into_iter().chain(conditional.map(|(at, _)| at));
        let start = above.map(|at| at.end as usize).fold(start, usize::max);
        let words = super::lex::Lexer::new(&self.text[start..end], self.map.dialect);
        words.filter_map(|word| Some((word.text, *macros.get(&word.text)?))).collect()
    }
}
