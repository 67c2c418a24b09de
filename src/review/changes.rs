//! What each step does to the text of the files, as they are after the steps before it.
//!
//! A file is held as pieces, cut wherever any step's splice begins or ends. A step replaces pieces, and only they and
//! a few lines around them are compared. So a step costs the size of its function, not of its file.

use super::hunks::{CONTEXT_LINES, Hunk, hunks};
use super::one_line;
use super::unified::hunks_diff;
use crate::edit::{Splice, Step};
use crate::ir::{FuncId, Location, Program, UnitId};
use crate::pipeline::Run;
use cranelift_entity::EntityRef;
use std::collections::BTreeSet;
use std::ops::Range;

/// A step that changes some text.
pub struct Change<'a> {
    pub program: &'a Program,
    pub step: &'a Step,
    /// Steps next to it that changed no text of their own.
    pub folded: Vec<&'a Step>,
    pub files: Vec<(&'a str, Vec<Hunk>)>,
    pub copies: Vec<NewCopy<'a>>,
}

/// A function that a step adds beside the one that it was copied from.
pub struct NewCopy<'a> {
    pub function: FuncId,
    pub text: &'a str,
    pub origin: FuncId,
    pub origin_text: &'a str,
}

/// The runs must have been made with `watch_steps`.
pub fn changes(runs: &[Run]) -> Vec<Change<'_>> {
    runs.iter().flat_map(changes_of).collect()
}

fn changes_of(run: &Run) -> Vec<Change<'_>> {
    let (program, steps) = (&run.outcome.program, &run.outcome.steps);
    let mut documents: Vec<Document> =
        program.units.keys().map(|unit| Document::new(program, unit, steps)).collect();
    let mut changes: Vec<Change> = Vec::new();
    let mut folded = Vec::new();
    for step in steps {
        let copies = step
            .splices
            .iter()
            .filter_map(|splice| documents[splice.unit.index()].new_copy(program, step, splice))
            .collect();
        let touched = documents.iter_mut().map(|document| (document.path, document.apply(&step.splices)));
        let files: Vec<_> = touched.filter(|(_, hunks)| !hunks.is_empty()).collect();
        if files.is_empty() {
            folded.push(step);
        } else {
            changes.push(Change { program, step, folded: std::mem::take(&mut folded), files, copies });
        }
    }
    changes.last_mut().into_iter().for_each(|last| last.folded.append(&mut folded));
    changes
}

impl Change<'_> {
    pub fn location(&self) -> Location {
        self.program.location(self.step.reason.at)
    }

    pub fn diff(&self, color: bool) -> String {
        self.files.iter().map(|(path, hunks)| hunks_diff(path, hunks, color)).collect()
    }

    /// The reasons of folded steps, and the evidence, each as one line.
    pub fn details(&self) -> Vec<String> {
        let folded = self.folded.iter().map(|step| format!("with {}: {}", step.id, step.reason.message));
        let evidence = self.step.reason.evidence.iter().map(|note| {
            let Location { file, line, .. } = self.program.location(note.at);
            format!("{file}:{line}: {}", note.text)
        });
        folded.chain(evidence).map(|line| one_line(&line)).collect()
    }

    /// The diff under a heading of comment lines, which `git apply` and `patch` pass over.
    pub fn headed_diff(&self, color: bool) -> String {
        let Location { file, line, .. } = self.location();
        let title = one_line(&format!("step {} ({}) at {file}:{line}", self.step.id, self.step.pass));
        let (bold, plain) = if color { ("\x1b[1;33m", "\x1b[0m") } else { ("", "") };
        let folded = self.details().into_iter().take(self.folded.len());
        let reasons: String = [one_line(&self.step.reason.message)]
            .into_iter()
            .chain(folded)
            .map(|line| format!("# {line}\n"))
            .collect();
        format!("{bold}# {title}{plain}\n{reasons}{}", self.diff(color))
    }
}

/// Where a piece stands in the original file: its bytes, and its order among insertions there.
type Key = (usize, usize, u32);

fn key(splice: &Splice) -> Key {
    (splice.bytes.start, splice.bytes.end, splice.order)
}

struct Document<'a> {
    unit: UnitId,
    path: &'a str,
    keys: Vec<Key>,
    pieces: Vec<&'a str>,
    line_feeds: Vec<usize>,
}

fn count_line_feeds(text: &str) -> usize {
    text.matches('\n').count()
}

impl<'a> Document<'a> {
    fn new(program: &'a Program, unit: UnitId, steps: &'a [Step]) -> Document<'a> {
        let source = program.source(unit);
        let cuts: BTreeSet<Key> = steps
            .iter()
            .flat_map(|step| &step.splices)
            .filter(|splice| splice.unit == unit)
            .map(key)
            .collect();
        let mut keys = Vec::new();
        let mut reached = 0;
        for cut in cuts.into_iter().chain([(source.text.len(), usize::MAX, 0)]) {
            keys.extend((reached < cut.0).then_some((reached, cut.0, 0)));
            keys.extend((cut.1 != usize::MAX).then_some(cut));
            reached = cut.1;
        }
        let pieces: Vec<&str> = keys.iter().map(|key| &source.text[key.0..key.1]).collect();
        let line_feeds = pieces.iter().copied().map(count_line_feeds).collect();
        Document { unit, path: source.path.as_str(), keys, pieces, line_feeds }
    }

    /// The copy that a splice is about to add, if it adds one. A copy's splice has its number for an order.
    fn new_copy(&self, program: &'a Program, step: &Step, splice: &'a Splice) -> Option<NewCopy<'a>> {
        let function = Some(splice.order as usize)
            .filter(|&number| number < program.functions.len())
            .map(FuncId::new)?;
        let origin = program.functions[function].copy_of?;
        let index =
            self.keys.binary_search(&key(splice)).ok().filter(|&index| self.pieces[index].is_empty())?;
        let source = program.source(self.unit);
        let written = source.bytes(program.functions[origin].definition.span)?;
        let holder = (0..index).rev().find(|&at| self.keys[at].0 <= written.start)?;
        let (start, end, _) = self.keys[holder];
        // The diff itself shows a copy that takes the place of its original.
        let is_heir =
            step.splices.iter().any(|other| other.bytes == (start..end) && !other.text.contains('{'));
        let is_untouched = self.pieces[holder] == &source.text[start..end];
        let origin_text = if is_untouched { &source.text[written] } else { self.pieces[holder] };
        let is_beside = !is_heir && origin_text.contains('{') && !splice.text.is_empty();
        is_beside.then_some(NewCopy { function, text: &splice.text, origin, origin_text })
    }

    fn apply(&mut self, splices: &'a [Splice]) -> Vec<Hunk> {
        let own = splices.iter().filter(|splice| splice.unit == self.unit);
        let mut edits: Vec<(usize, &str)> = own
            .filter_map(|splice| Some((self.keys.binary_search(&key(splice)).ok()?, splice.text.as_str())))
            .collect();
        // The sort is stable, so the last text given for a piece wins.
        edits.sort_by_key(|edit| edit.0);
        let line_feeds = &self.line_feeds;
        let are_near = |a: &(usize, &str), b: &(usize, &str)| {
            line_feeds[(a.0 + 1).min(b.0)..b.0].iter().sum::<usize>() <= 2 * CONTEXT_LINES + 2
        };
        let groups: Vec<_> = edits.chunk_by(are_near).collect();
        let mut found = Vec::new();
        let mut lines_added = 0;
        for group in groups {
            let pieces = group[0].0..group[group.len() - 1].0 + 1;
            let (above, below) = self.context(&pieces);
            let first_line =
                1 + self.line_feeds[..pieces.start].iter().sum::<usize>() - count_line_feeds(&above);
            let window =
                |all: &[&str]| [&[above.as_str()], &all[pieces.clone()], &[below.as_str()]].concat().concat();
            let before = window(&self.pieces);
            let lines_before: usize = self.line_feeds[pieces.clone()].iter().sum();
            for &(index, text) in group {
                (self.pieces[index], self.line_feeds[index]) = (text, count_line_feeds(text));
            }
            found.extend(hunks(
                &before,
                &window(&self.pieces),
                first_line.saturating_add_signed(-lines_added),
                first_line,
            ));
            lines_added += self.line_feeds[pieces].iter().sum::<usize>() as isize - lines_before as isize;
        }
        found
    }

    /// The rest of the lines that some pieces begin and end on, and the context lines beyond.
    fn context(&self, pieces: &Range<usize>) -> (String, String) {
        let until_enough = || {
            let mut line_feeds = 0;
            move |character: &char| {
                line_feeds += usize::from(*character == '\n');
                line_feeds <= CONTEXT_LINES
            }
        };
        let backward = self.pieces[..pieces.start].iter().rev().flat_map(|piece| piece.chars().rev());
        let above: Vec<char> = backward.take_while(until_enough()).collect();
        let forward = || self.pieces[pieces.end..].iter().flat_map(|piece| piece.chars());
        let length = forward().take_while(until_enough()).count();
        (above.into_iter().rev().collect(), forward().take(length + 1).collect())
    }
}
