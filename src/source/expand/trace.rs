//! Following the file's own words through a macro call, to build its [`Piece`].
//!
//! When an argument has been expanded, each of its tokens is tagged with the argument and its index there. Tags are
//! copied with their tokens through any further macros. In the finished expansion, a stretch tagged 0, 1, 2... up to
//! the argument's length is one use of it. Object-like macros in bodies are found in the same way.

use super::{Expander, Expansion, Host, PpToken, TokenKind};
use crate::source::Name;
use crate::source::pieces::{Argument, Call, Piece, PieceKind};
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Owner {
    Argument(usize),
    Object(usize),
}

#[derive(Clone, Copy)]
struct Tag {
    owner: Owner,
    index: u32,
    /// The tag that the token had before.
    inner: Option<u32>,
}

/// What is known so far of one call that is written in the file.
#[derive(Default)]
pub(super) struct Trace {
    call: Call,
    is_call: bool,
    /// The end of the last word of the file that it has read.
    pub last_byte: u32,
    tags: Vec<Tag>,
    objects: Vec<(Name, u32)>,
    /// The identifiers written in each of `call.args`.
    names: Vec<Vec<Name>>,
}

/// The identifiers that could name a variable, a function or a macro: all but those of members.
pub fn variable_names(tokens: impl Iterator<Item = (TokenKind, Name)>) -> impl Iterator<Item = Name> {
    let mut follows_dot = false;
    tokens.filter_map(move |(kind, text)| {
        let is_member = std::mem::replace(&mut follows_dot, text == "." || text == "->");
        (kind == TokenKind::Identifier && !is_member).then_some(text)
    })
}

fn names_in(tokens: &[PpToken]) -> impl Iterator<Item = Name> {
    variable_names(tokens.iter().map(|token| (token.kind, token.text)))
}

/// The stretches between the commas that stand outside all parentheses.
fn comma_separated(tokens: &[PpToken]) -> impl Iterator<Item = &[PpToken]> {
    let mut depth = 0;
    tokens.split(move |token| {
        depth += i32::from(token.is("(")) - i32::from(token.is(")"));
        depth == 0 && token.is(",")
    })
}

impl Trace {
    fn tag(&mut self, owner: Owner, tokens: &mut [PpToken]) {
        for (index, token) in tokens.iter_mut().enumerate() {
            self.tags.push(Tag { owner, index: index as u32, inner: token.tag });
            token.tag = Some(self.tags.len() as u32 - 1);
        }
    }

    fn tags_of(&self, token: &PpToken) -> impl Iterator<Item = Tag> {
        let first = token.tag.map(|tag| self.tags[tag as usize]);
        std::iter::successors(first, |tag| tag.inner.map(|inner| self.tags[inner as usize]))
    }

    fn argument_of(&mut self, token: &PpToken) -> Option<&mut Argument> {
        let Owner::Argument(arg) = self.tags_of(token).last()?.owner else { return None };
        self.call.args.get_mut(arg)
    }

    pub fn tag_object(&mut self, name: Name, tokens: &mut [PpToken]) {
        self.objects.push((name, tokens.len() as u32));
        self.tag(Owner::Object(self.objects.len() - 1), tokens);
    }

    /// Registers an argument that comes straight from the file, and returns the indices of its parts.
    pub fn add_argument(&mut self, tokens: &mut [PpToken]) -> Range<usize> {
        let first = self.call.args.len();
        if tokens.iter().all(|token| token.written) {
            for part in comma_separated(tokens).filter(|part| !part.is_empty()) {
                let bytes = part[0].start..part[part.len() - 1].end;
                self.call.args.push(Argument { bytes, ..Argument::default() });
                self.names.push(names_in(part).collect());
            }
        }
        if self.call.args.len() == first && tokens.iter().any(|token| token.written) {
            self.call.quoted.extend(names_in(tokens));
            tokens.iter_mut().for_each(|token| token.written = false);
        }
        first..self.call.args.len()
    }

    pub fn note_call(&mut self, name: &PpToken) {
        self.is_call = true;
        self.note_consumed(name);
    }

    /// For a token that serves as a macro's name, parenthesis or comma.
    pub fn note_consumed(&mut self, token: &PpToken) {
        self.call.has_parentheses |= token.written && token.is(")");
        self.argument_of(token).into_iter().for_each(|arg| arg.quoted = true);
    }

    pub fn note_quoted(&mut self, tokens: &[PpToken], args: Range<usize>) {
        self.call.quoted.extend(names_in(tokens));
        self.call.args[args].iter_mut().for_each(|arg| arg.quoted = true);
        tokens.iter().for_each(|token| self.argument_of(token).into_iter().for_each(|arg| arg.quoted = true));
    }

    pub fn note_dropped(&mut self, tokens: &[PpToken]) {
        self.call.dropped.extend(names_in(tokens));
        tokens
            .iter()
            .for_each(|token| self.argument_of(token).into_iter().for_each(|arg| arg.dropped = true));
    }

    /// Finds the uses in the finished expansion, and takes the tags off it.
    fn into_call(mut self, tokens: &mut [PpToken]) -> Call {
        let mut call = std::mem::take(&mut self.call);
        let mut appearances = vec![0; call.args.len()];
        // For each owner, where its latest stretch began and how far that has got.
        let mut progress = vec![(0, 0); call.args.len() + self.objects.len()];
        for (position, token) in (0..).zip(tokens.iter()) {
            for Tag { owner, index, .. } in self.tags_of(token) {
                let (slot, len) = match owner {
                    Owner::Argument(arg) => (arg, call.args[arg].len),
                    Owner::Object(object) => (call.args.len() + object, self.objects[object].1),
                };
                appearances.get_mut(slot).into_iter().for_each(|count| *count += 1);
                let (start, next) = if index == 0 { (position, 0) } else { progress[slot] };
                let continues = next == index && start + index == position;
                progress[slot] = (start, if continues { index + 1 } else { 0 });
                match owner {
                    _ if !continues || index + 1 < len => {}
                    Owner::Argument(arg) => call.uses.push((start, arg)),
                    Owner::Object(object) => call.objects.push((start..start + len, self.objects[object].0)),
                }
            }
        }
        call.objects.sort_by_key(|(tokens, _)| (tokens.start, std::cmp::Reverse(tokens.end)));
        call.uses.iter().for_each(|&(_, arg)| call.args[arg].use_count += 1);
        for ((arg, names), appearances) in call.args.iter_mut().zip(&self.names).zip(appearances) {
            arg.quoted |= appearances != arg.use_count * arg.len;
            call.quoted.extend(names.iter().filter(|_| arg.quoted));
            call.dropped.extend(names.iter().filter(|_| arg.use_count == 0));
        }
        tokens.iter_mut().for_each(|token| token.tag = None);
        call
    }
}

impl Expander {
    /// As [`Expander::expand`], and describes what it read. The piece's tokens are their indices in `out`.
    pub fn piece(&mut self, host: &mut dyn Host, word: PpToken, out: &mut Vec<PpToken>) -> Expansion<Piece> {
        self.work_in_call = 0;
        self.trace_piece(host, word, out).inspect_err(|_| self.abandon())
    }

    fn trace_piece(
        &mut self,
        host: &mut dyn Host,
        word: PpToken,
        out: &mut Vec<PpToken>,
    ) -> Expansion<Piece> {
        let start = out.len();
        let outer = self.trace.replace(Trace { last_byte: word.end, ..Trace::default() });
        self.finish(host, word, out)?;
        let trace = std::mem::replace(&mut self.trace, outer).unwrap_or_default();
        let bytes = word.start..trace.last_byte;
        let kind = match trace.is_call {
            true => PieceKind::Call(Box::new(Call { name: word.text, ..trace.into_call(&mut out[start..]) })),
            false => PieceKind::Word,
        };
        Ok(Piece { tokens: start as u32..out.len() as u32, bytes, kind })
    }

    /// Expands an argument whose parts are in the trace from index `arg` on.
    pub(super) fn expand_traced(
        &mut self,
        host: &mut dyn Host,
        tokens: &[PpToken],
        mut arg: usize,
    ) -> Expansion<Vec<PpToken>> {
        let (mut all, mut read) = (Vec::new(), 0);
        let last_byte = self.trace.as_ref().map_or(0, |trace| trace.last_byte);
        for part in comma_separated(tokens) {
            let (mut out, mut run) = (Vec::new(), Vec::new());
            self.read_alone(host, part.to_vec(), |expander, host, word| {
                expander.trace_piece(host, word, &mut out).map(|piece| run.push(piece))
            })?;
            if let Some(trace) = self.trace.as_mut().filter(|_| !part.is_empty()) {
                trace.tag(Owner::Argument(arg), &mut out);
                (trace.call.args[arg].run, trace.call.args[arg].len) = (run, out.len() as u32);
                trace.last_byte = last_byte;
                arg += 1;
            }
            read += part.len() + 1;
            all.extend(out.into_iter().chain(tokens.get(read - 1).copied()));
        }
        all.iter_mut().for_each(|token| token.written = false);
        Ok(all)
    }
}
