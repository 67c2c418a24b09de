//! Reads new text in the scope that it will have in its file.
//!
//! The unit's tokens are put together as the new file will yield them, but for the bodies of the functions that are
//! not in question. Then the passages are lowered into a program of their own, along with what they name.

mod expand;

pub use super::lower::Selected;

use super::lower::selection;
use crate::ir::{Assumptions, Function, Name, Program, Source, Span, Token, TokenKind, Unit, UnitId};
use crate::source::Map;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::ops::Range;

/// New text for part of a unit.
pub struct Passage<'a> {
    pub text: Cow<'a, str>,
    /// The tokens that it takes the place of; empty for an insertion.
    pub replaces: Span,
    /// The code whose directives it repeats, and whose line numbers it has.
    pub modelled_on: Span,
    /// The token whose macro definitions hold at its start.
    pub macros_at: u32,
    /// If not, it only declares names for the others.
    pub is_in_question: bool,
}

/// Where the new tokens come from.
#[derive(Default)]
pub struct Origins {
    /// Runs of the new tokens, each with the position of its first token among the old.
    copied: Vec<(Range<u32>, u32)>,
    /// The new tokens whose exact text only a compiler knows, such as those of `__LINE__`.
    guessed: Vec<u32>,
    /// The new tokens of each passage that has any, with its index.
    passages: Vec<(Range<u32>, usize)>,
}

impl Origins {
    /// Where the file as it was has a token that no passage made.
    pub fn old_position(&self, token: u32) -> Option<u32> {
        let (run, old) = self.copied.get(self.copied.partition_point(|(run, _)| run.end <= token))?;
        run.contains(&token).then(|| old + (token - run.start))
    }

    pub fn has_guess(&self, span: Span) -> bool {
        self.guessed.get(self.guessed.partition_point(|&at| at < span.start)).is_some_and(|&at| at < span.end)
    }

    fn first_passage_in(&self, span: Span) -> Option<usize> {
        let (tokens, index) =
            self.passages.get(self.passages.partition_point(|(at, _)| at.end <= span.start))?;
        (tokens.start < span.end).then_some(*index)
    }
}

/// Lowers the passages, which are in the order of the file, and lets `judge` see each of their declarations with its
/// passage's index. Returns the passages that cannot be read, and why. If one cannot even be preprocessed, none
/// is judged.
pub fn reread(
    program: &Program,
    unit: UnitId,
    passages: &[Passage],
    mut judge: impl FnMut(usize, &Selected, &Origins),
) -> Vec<(usize, String)> {
    let source = program.source(unit);
    let expanded: Vec<_> = passages.par_iter().map(|passage| expand::tokens(source, passage)).collect();
    let failed = |(index, tokens): (usize, &Result<_, String>)| Some((index, tokens.as_ref().err()?.clone()));
    let mut failures: Vec<(usize, String)> = expanded.iter().enumerate().filter_map(failed).collect();
    if !failures.is_empty() {
        return failures;
    }
    let Assembly { tokens, origins, .. } = assemble(program, unit, passages, expanded.into_iter().flatten());

    let mut new =
        Program::new(program.target.clone(), Assumptions { fixed_config: true, ..program.assume.clone() });
    let source = Source {
        unit: UnitId::default(),
        path: source.path,
        text: String::new(),
        tokens,
        map: Map::default(),
    };
    let new_unit = new.units.push(Unit::of(source));
    let in_question =
        |span: Span| origins.first_passage_in(span).filter(|&index| passages[index].is_in_question);
    let mut declared_by: FxHashMap<Name, usize> = FxHashMap::default();
    let visit = |selected: Selected| match (in_question(selected.span), &selected.problem) {
        (Some(index), Some(problem)) => failures.push((index, problem.clone())),
        (Some(index), None) => {
            declared_by.extend(selected.names.iter().map(|&name| (name, index)));
            judge(index, &selected, &origins);
        }
        // A declaration further down contradicts a new one.
        (None, Some(problem)) => {
            let culprits = selected.names.iter().filter_map(|name| declared_by.get(name));
            failures.extend(culprits.map(|&index| (index, problem.clone())));
        }
        (None, None) => {}
    };
    selection(&mut new, new_unit, |span| in_question(span).is_some(), visit);
    failures
}

struct Assembly<'a> {
    old: &'a [Token],
    /// The insides of the old function bodies that are still to come, the last first.
    bodies: Vec<Range<u32>>,
    /// The old tokens before this one have been copied or replaced.
    done: u32,
    tokens: Vec<Token>,
    origins: Origins,
}

fn assemble<'a>(
    program: &'a Program,
    unit: UnitId,
    passages: &[Passage],
    expanded: impl Iterator<Item = expand::Expanded>,
) -> Assembly<'a> {
    let old = &program.source(unit).tokens;
    let own =
        program.functions.values().filter(|function| function.unit() == unit && function.copy_of.is_none());
    let inside = |function: &Function| {
        let Span { start, end, .. } = function.definition.span;
        let first = match &function.original {
            Some(body) => body[body.root].span.start + 1,
            None => start + inside_of_body(&old[start as usize..end as usize])?,
        };
        Some(first..end - 1)
    };
    let bodies = own.filter_map(inside).rev().collect();
    let mut assembly = Assembly { old, bodies, done: 0, tokens: Vec::new(), origins: Origins::default() };
    for (index, (passage, expanded)) in passages.iter().zip(expanded).enumerate() {
        assembly.copy_without_bodies(passage.replaces.start);
        assembly.done = assembly.done.max(passage.replaces.end);
        let start = assembly.position();
        assembly.tokens.extend(expanded.tokens);
        assembly.origins.guessed.extend(expanded.guessed.into_iter().map(|at| start + at));
        let end = assembly.position();
        assembly.origins.passages.extend((start < end).then_some((start..end, index)));
    }
    assembly.copy_without_bodies(old.len() as u32);
    assembly
}

/// The position after the `{` that the last token closes, if that is a `}`.
fn inside_of_body(tokens: &[Token]) -> Option<u32> {
    tokens.last().filter(|last| last.text == "}")?;
    let mut depth = 0;
    let opening = tokens.iter().rposition(|token| {
        depth += i32::from(token.text == "}") - i32::from(token.text == "{");
        depth == 0
    })?;
    Some(opening as u32 + 1)
}

impl Assembly<'_> {
    fn position(&self) -> u32 {
        self.tokens.len() as u32
    }

    fn copy_without_bodies(&mut self, end: u32) {
        while let Some(inside) = self.bodies.pop_if(|inside| inside.end < end) {
            if inside.start > self.done {
                self.copy(inside.start);
                // The effect of a `#pragma pack` outlasts the function.
                let left_out = &self.old[inside.start as usize..inside.end as usize];
                self.tokens.extend(left_out.iter().filter(|token| token.kind == TokenKind::Pragma));
                self.done = inside.end;
            }
        }
        self.copy(end);
    }

    fn copy(&mut self, end: u32) {
        if self.done < end {
            self.origins.copied.push((self.position()..self.position() + (end - self.done), self.done));
            self.tokens.extend(&self.old[self.done as usize..end as usize]);
            self.done = end;
        }
    }
}
