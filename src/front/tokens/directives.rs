//! The directives of the input file, obeyed as the compiler must have obeyed them.

use super::align::Aligner;
use crate::front::preprocess::condition::{Verdict, decide};
use crate::front::preprocess::file::{Directive, line_operands};
use crate::ir::TokenKind;
use crate::source::expand::{Excerpt, Expander};
use crate::source::lex::lex;
use crate::source::macros::{LATEST, Macro};
use crate::source::pieces::{Piece, PieceKind};
use std::ops::Range;

/// An `#if` whose `#endif` is still to come.
#[derive(Default)]
pub struct Group {
    is_taken: bool,
    /// One of its conditions asks what only the compiler knows, such as `__has_include`.
    is_uncertain: bool,
}

impl Aligner<'_> {
    pub fn obey(&mut self, directive: &Directive) {
        self.word = directive.next;
        if !directive.is_include() && self.lost.is_none() && self.is_overdue(directive) {
            self.settle_include();
        }
        if directive.is_conditional() {
            return self.conditional(directive);
        }
        self.map.directives.push(self.whole_lines(directive));
        match (directive.name, directive.operands) {
            ("define", operands) => {
                Macro::parse(operands).into_iter().for_each(|new| self.map.macros.define(new, self.token))
            }
            ("undef", [name, ..]) => self.map.macros.set(name.text, None, self.token),
            ("line", _) => self.renumber(directive),
            ("pragma", _) => self.pragma(directive),
            _ if directive.is_include() && !self.in_call => self.include(directive),
            _ => {}
        }
    }

    /// Whether the next excursion has ended by the line of this directive.
    fn is_overdue(&self, directive: &Directive) -> bool {
        let next_line = self.line_of(directive.line_end.saturating_sub(1)).saturating_add(1);
        self.output.excursions.front().is_some_and(|next| next.return_line <= next_line)
    }

    fn whole_lines(&self, directive: &Directive) -> Range<u32> {
        self.text[..directive.hash.start as usize].trim_end_matches([' ', '\t']).len() as u32
            ..directive.line_end
    }

    fn include(&mut self, directive: &Directive) {
        if self.lost.is_some() {
            self.skip_to_line(self.line_of(directive.hash.start));
        }
        // A header with an include guard leaves no trace the second time.
        self.open_include = Some(directive.hash.start..directive.last_byte);
        if self.is_overdue(directive) {
            self.settle_include();
        }
    }

    fn renumber(&mut self, directive: &Directive) {
        if self.lost.is_some() {
            self.skip_to_line(self.line_of(directive.hash.start));
        }
        let mut operands = Excerpt { words: directive.operands, macros: &self.map.macros, position: LATEST };
        let operands = Expander::for_excerpt(self.map.habits).expand_all(&mut operands).unwrap_or_default();
        if let Some((line, file)) = line_operands(&operands) {
            let line = if operands[0].holds_line { self.line_of(directive.hash.start) } else { line };
            self.map.lines.renumber(directive.line_end as usize, file, line);
        }
    }

    fn pragma(&mut self, directive: &Directive) {
        self.map.macros.obey_pragma(directive.operands, self.token);
        if self.in_call || self.lost.is_some() || self.token == self.own_end() {
            return;
        }
        // The preprocessor keeps some pragmas to itself, and may expand macros in the others.
        let (next, line) =
            (self.output.tokens[self.token as usize], self.output.origins[self.token as usize].line);
        let is_same = next.kind == TokenKind::Pragma
            && lex(&next.text).nth(2).map(|word| word.text)
                == directive.operands.first().map(|word| word.text)
            && line <= self.line_of(directive.last_byte);
        if is_same {
            let (tokens, bytes) = (self.token..self.token + 1, directive.hash.start..directive.last_byte);
            self.map.pieces.push(Piece { tokens, bytes, kind: PieceKind::Word });
            self.open_include = None;
            self.token += 1;
        }
    }

    fn conditional(&mut self, directive: &Directive) {
        let mut hidden = self.whole_lines(directive);
        let mut group = if directive.opens_group() { None } else { self.groups.pop() }.unwrap_or_default();
        if directive.name != "endif" {
            if !group.is_taken && self.is_active(directive, &mut group) {
                group.is_taken = true;
            } else {
                self.word = self.file.end_of_branch(directive.next).unwrap_or(self.file.words.len());
                self.note_unseen(directive.next..self.word, self.token);
                hidden.end = self
                    .file
                    .directive(self.word)
                    .map_or(self.text.len() as u32, |end| self.whole_lines(&end).start);
            }
            self.groups.push(group);
        }
        self.map.conditionals.push((hidden, self.token));
        self.branch_start = self.word;
    }

    fn is_active(&mut self, directive: &Directive, group: &mut Group) -> bool {
        let mut operands = Excerpt { words: directive.operands, macros: &self.map.macros, position: LATEST };
        match decide(directive, &mut operands, self.map.habits, self.char_is_signed) {
            Ok(Verdict { holds, is_certain: true }) if !(holds && group.is_uncertain) => holds,
            _ => {
                group.is_uncertain = true;
                self.has_left_traces(directive)
            }
        }
    }

    /// Whether the next thing in the compiler's output comes from the branch that this directive opens.
    fn has_left_traces(&mut self, directive: &Directive) -> bool {
        let end = self.file.end_of_branch(directive.next).map(|end| self.file.words[end].start);
        let first = self.line_of(directive.last_byte).saturating_add(1);
        let lines = first..=end.map_or(u32::MAX, |end| self.line_of(end));
        if self.lost.is_some() {
            self.skip_to_line(first);
        }
        let next_line = match self.output.excursions.front().filter(|_| self.is_at_excursion()) {
            Some(excursion) => Some(excursion.return_line.saturating_sub(1)),
            None => self.output.origins.get(self.token as usize).map(|origin| origin.line),
        };
        let definitions = &self.output.own_definitions;
        let definition = definitions.get(definitions.partition_point(|&at| at < (self.token, first)));
        let definition_line =
            definition.filter(|&&(position, _)| position == self.token).map(|&(_, line)| line);
        [next_line, definition_line].iter().flatten().any(|line| lines.contains(line))
    }
}
