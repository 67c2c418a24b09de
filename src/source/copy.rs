//! The text of a span, with parts of it replaced.
//!
//! With `*p` replaced by `x`, and `MAX(a, b)` defined as `((a) > (b) ? (a) : (b))`:
//!
//! ```text
//! y = MAX(*p, LIMIT);    =>   y = MAX(x, LIMIT);                         both uses replaced
//!                        =>   y = ((x) > (LIMIT) ? (*p) : (LIMIT));      only the first
//! ```
//!
//! The writer walks a run of pieces and copies their bytes. A call with edits in it stays a call if they all fall in
//! arguments and agree; otherwise its expansion is written, with each argument copied from the file again. Macros can
//! do nearly anything, so each rewritten call is then expanded afresh and compared with the tokens that were meant.

use super::expand::{PpToken, expand_text, quote};
use super::lex::lex;
use super::pieces::{Call, Piece, PieceKind, Run};
use super::{Copying, Source, Span, Token, TokenKind, push_apart};
use crate::source::Obstacle;
use rustc_hash::FxHashMap;
use std::ops::Range;

type Edit = (Span, String);

#[derive(Default)]
struct Text {
    text: String,
    /// Whether what comes next did not follow this in the file.
    at_seam: bool,
}

impl Text {
    /// Appends the file's own next bytes.
    fn copy(&mut self, text: &str) {
        match std::mem::take(&mut self.at_seam) {
            true => self.splice(text),
            false => self.text += text,
        }
        self.at_seam &= text.is_empty();
    }

    fn splice(&mut self, text: &str) {
        push_apart(&mut self.text, text);
        self.at_seam = true;
    }

    fn space(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with(char::is_whitespace) {
            self.text.push(' ');
        }
    }
}

/// How far to go with a call that has edits in it. Each is tried if the one before gives the wrong tokens.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    KeepCalls,
    ExpandCalls,
    BareTokens,
}

#[derive(Clone, Copy)]
struct Writer<'s> {
    source: &'s Source,
    how: Copying,
    /// `None` outside all calls, where the result of each is checked.
    effort: Option<Effort>,
}

impl Source {
    /// The text of a span, with the sub-spans of `edits` replaced. They must be sorted and disjoint. An empty one
    /// inserts just before its token.
    pub fn copy(&self, span: Span, edits: &[Edit], how: Copying) -> Result<String, Obstacle> {
        let is_sorted = edits.windows(2).all(|pair| pair[0].0.end <= pair[1].0.start);
        if !is_sorted || !edits.iter().all(|&(at, _)| span.contains(at) && at.start <= at.end) {
            return Err(Obstacle {
                at: span,
                reason: "the edits overlap, or lie outside the text".to_owned(),
            });
        }
        let run = self.place(span).map_or(self.file_run(), |place| place.run);
        Writer { source: self, how, effort: None }.run(run, span.start..span.end, edits)
    }
}

/// Splits off the edits that begin before `end`.
fn take_before<'e>(edits: &mut &'e [Edit], end: u32) -> &'e [Edit] {
    let (taken, rest) = edits.split_at(edits.partition_point(|(at, _)| at.start < end));
    *edits = rest;
    taken
}

/// Whether a text can be one macro argument.
fn is_one_argument(text: &str) -> bool {
    let mut depth = 0;
    let stays_inside = lex(text).all(|word| {
        depth += i32::from(word.text == "(") - i32::from(word.text == ")");
        depth > 0 || (depth == 0 && word.text != ",")
    });
    stays_inside && depth == 0
}

impl Writer<'_> {
    fn obstacle<T>(&self, tokens: Range<u32>, reason: String) -> Result<T, Obstacle> {
        Err(Obstacle { at: self.source.span(tokens), reason })
    }

    fn run(&self, run: Run, tokens: Range<u32>, mut edits: &[Edit]) -> Result<String, Obstacle> {
        let mut out = Text::default();
        // The tokens before `done` are written or replaced, and so are the bytes before `copied`.
        let (mut done, mut copied) = (tokens.start, None);
        for (index, piece) in run.pieces.iter().enumerate().skip(run.index_of(tokens.start)) {
            let own = run.tokens(piece);
            if own.start >= tokens.end || tokens.is_empty() {
                break;
            } else if own.is_empty() {
                continue;
            }
            let end = own.end.min(tokens.end);
            if done == own.start {
                let mut from = copied.unwrap_or(piece.bytes.start);
                while let Some(((_, text), rest)) = edits.split_first().filter(|((at, _), _)| at.end == done)
                {
                    let edge = self.source.start_with_empty_calls(run, index).max(from);
                    out.copy(&self.source.stretch(from..edge, self.how));
                    out.splice(text);
                    (from, edits) = (edge, rest);
                }
                out.copy(&self.source.stretch(from..piece.bytes.start, self.how));
            }
            copied = Some(piece.bytes.end);
            if done >= end {
                if end < own.end {
                    self.may_cut(piece, own.start..end)?;
                }
                continue;
            }
            let mut inside = take_before(&mut edits, end);
            let covers = |(at, text): &Edit| {
                at.end > end || ((at.start..at.end) == own && !self.goes_in_argument(run, piece, text))
            };
            let covering = inside.last().filter(|edit| covers(edit));
            inside = &inside[..inside.len() - usize::from(covering.is_some())];
            let kept = done..covering.map_or(end, |(at, _)| at.start);
            let is_spaced = |token: u32| self.source.map.origins[token as usize].spaced;
            if kept == own && inside.is_empty() && self.is_verbatim(piece, own.clone()) {
                self.verbatim(piece, &tokens, &own, &mut out);
            } else if !kept.is_empty() {
                if kept.start != own.start && is_spaced(kept.start) {
                    out.space();
                }
                out.splice(&self.piece(run, piece, kept.clone(), inside)?);
                if covering.is_some_and(|(_, text)| !text.is_empty()) && is_spaced(kept.end) {
                    out.space();
                }
            } else {
                if kept.start != own.start {
                    self.may_cut(piece, kept.start..end)?;
                }
                inside.iter().for_each(|(_, text)| out.splice(text));
            }
            covering.into_iter().for_each(|(_, text)| out.splice(text));
            done = covering.map_or(end, |(at, _)| at.end);
        }
        edits.iter().for_each(|(_, text)| out.splice(text));
        Ok(out.text)
    }

    /// Whether an edit of the whole of `SAME(x)`, which expands to just `x`, leaves the call around its text.
    fn goes_in_argument(&self, run: Run, piece: &Piece, text: &str) -> bool {
        let PieceKind::Call(call) = &piece.kind else { return false };
        run.use_around(piece, run.tokens(piece)).is_some()
            && !call.args[call.uses[0].1].quoted
            && !text.is_empty()
            && !text.contains(call.name.as_str())
            && is_one_argument(text)
    }

    fn is_verbatim(&self, piece: &Piece, tokens: Range<u32>) -> bool {
        match &piece.kind {
            PieceKind::Word | PieceKind::Unaligned => true,
            PieceKind::Include { in_braces } => *in_braces,
            PieceKind::Call(call) => !self.must_expand(call, tokens),
        }
    }

    fn must_expand(&self, call: &Call, tokens: Range<u32>) -> bool {
        (self.how.expand_all && call.has_parentheses) || self.is_pinned(tokens)
    }

    fn is_pinned(&self, tokens: Range<u32>) -> bool {
        let origins = &self.source.map.origins[tokens.start as usize..tokens.end as usize];
        self.how.pin_lines && origins.iter().any(|origin| origin.holds_line)
    }

    /// Copies a whole piece. A directive at either end of `all` gets the line break that it needs.
    fn verbatim(&self, piece: &Piece, all: &Range<u32>, own: &Range<u32>, out: &mut Text) {
        let is_directive = match piece.kind {
            PieceKind::Word => self.source.tokens[own.start as usize].kind == TokenKind::Pragma,
            PieceKind::Include { .. } => true,
            PieceKind::Call(_) | PieceKind::Unaligned => false,
        };
        if is_directive && (own.start == all.start || out.at_seam) {
            out.copy(self.source.newline());
        }
        out.copy(&self.source.stretch(piece.bytes.clone(), self.how));
        if is_directive && own.end == all.end {
            out.copy(self.source.newline());
        }
    }

    /// Fails unless a piece may be written as something other than its own bytes.
    fn may_cut(&self, piece: &Piece, tokens: Range<u32>) -> Result<(), Obstacle> {
        let bytes = piece.bytes.start as usize..piece.bytes.end as usize;
        let reason = match &piece.kind {
            PieceKind::Word | PieceKind::Include { .. } => return Ok(()),
            PieceKind::Unaligned => "this text could not be matched with the compiler's tokens".to_owned(),
            PieceKind::Call(call)
                if !self.how.expand_as_needed && !self.must_expand(call, tokens.clone()) =>
            {
                format!("this is part of the expansion of `{}`", call.name)
            }
            PieceKind::Call(call)
                if self.source.has_directive_in(bytes.clone())
                    || !(self.how.drop_conditionals || self.source.conditionals_in(bytes).is_empty()) =>
            {
                format!("a directive stands inside the call of `{}`", call.name)
            }
            PieceKind::Call(_) => return Ok(()),
        };
        self.obstacle(tokens, reason)
    }

    /// Some or all of the tokens of one piece, with edits that lie among them.
    fn piece(&self, run: Run, piece: &Piece, tokens: Range<u32>, edits: &[Edit]) -> Result<String, Obstacle> {
        match (self.effort, &piece.kind) {
            (None, _) => self.checked(run, piece, tokens, edits),
            (Some(effort), PieceKind::Call(call)) if effort != Effort::BareTokens => {
                self.call(run, piece, call, tokens, edits)
            }
            _ => {
                self.may_cut(piece, tokens.clone())?;
                self.expansion(run, piece, None, tokens, edits, FxHashMap::default())
            }
        }
    }

    fn checked(
        &self,
        run: Run,
        piece: &Piece,
        tokens: Range<u32>,
        edits: &[Edit],
    ) -> Result<String, Obstacle> {
        let bytes = piece.bytes.start as usize..piece.bytes.end as usize;
        for effort in [Effort::KeepCalls, Effort::ExpandCalls, Effort::BareTokens] {
            let write =
                |how| Writer { how, effort: Some(effort), ..*self }.piece(run, piece, tokens.clone(), edits);
            let text = write(self.how)?;
            let is_right = match self.source.conditionals_in(bytes.clone()) {
                [] => self.expands_right(&text, tokens.clone(), edits),
                _ => self.expands_right(
                    &write(Copying { drop_conditionals: true, ..self.how })?,
                    tokens.clone(),
                    edits,
                ),
            };
            if is_right {
                return Ok(text);
            }
        }
        self.obstacle(tokens, "a macro would change this text when it is preprocessed again".to_owned())
    }

    fn expands_right(&self, text: &str, tokens: Range<u32>, edits: &[Edit]) -> bool {
        let Source { map, tokens: all, .. } = self.source;
        let expand = |text: &str| expand_text(text, &map.macros, tokens.start, map.habits).ok();
        let (mut meant, mut done) = (Vec::new(), tokens.start as usize);
        for (at, text) in edits {
            let Some(new) = expand(text) else { return false };
            meant.extend(&all[done..at.start as usize]);
            meant.extend(new.iter().map(|token| Token { kind: token.kind, text: token.text }));
            done = at.end as usize;
        }
        meant.extend(&all[done..tokens.end as usize]);
        let Some(got) = expand(text) else { return false };
        let mut got: &[PpToken] = &got;
        for token in &meant {
            got = match got {
                [same, rest @ ..] if same.agrees_with(token) => rest,
                [open, name, close, rest @ ..]
                    if [&*open.text, &name.text, &close.text] == ["(", &token.text, ")"] =>
                {
                    rest
                }
                [hash, ..] if hash.text == "#" && token.kind == TokenKind::Pragma => {
                    got.get(lex(&token.text).count()..).unwrap_or_default()
                }
                _ => return false,
            };
        }
        got.is_empty()
    }

    fn call(
        &self,
        run: Run,
        piece: &Piece,
        call: &Call,
        tokens: Range<u32>,
        edits: &[Edit],
    ) -> Result<String, Obstacle> {
        let mut written = FxHashMap::default();
        let may_stay = self.effort == Some(Effort::KeepCalls) && !self.must_expand(call, run.tokens(piece));
        if may_stay && tokens == run.tokens(piece) {
            match self.with_edited_arguments(run, piece, call, edits, &mut written)? {
                Ok(text) => return Ok(text),
                Err(obstacle) if !self.how.expand_as_needed => return Err(obstacle),
                Err(_) => {}
            }
        }
        self.may_cut(piece, tokens.clone())?;
        self.expansion(run, piece, Some(call), tokens, edits, written)
    }

    /// The call with its edits made in its arguments, or why it must be expanded. `written` gets the new text of each
    /// use that this had to write.
    fn with_edited_arguments(
        &self,
        run: Run,
        piece: &Piece,
        call: &Call,
        mut edits: &[Edit],
        written: &mut FxHashMap<usize, String>,
    ) -> Result<Result<String, Obstacle>, Obstacle> {
        let refuse =
            |at: Span, what: &str| Ok(Err(Obstacle { at, reason: format!("`{}` {what}", call.name) }));
        // For each edited argument: one of its uses, how many are edited, and one of the edits.
        let mut edited: Vec<Option<(usize, u32, Span)>> = vec![None; call.args.len()];
        while let Some(&(at, _)) = edits.first() {
            let Some(index) = call.use_at(at.start - run.tokens(piece).start) else {
                return refuse(at, "has this in its body");
            };
            let (inner, arg) = (run.enter(piece, call, index), call.uses[index].1);
            let inside = take_before(&mut edits, inner.end());
            if inside.last().is_some_and(|(last, _)| last.end > inner.end()) {
                return refuse(at, "has part of this in its body");
            } else if call.args[arg].quoted {
                return refuse(at, "stringifies or pastes this argument");
            }
            written.insert(index, self.run(inner, inner.base..inner.end(), inside)?);
            let (first, count, _) = edited[arg].get_or_insert((index, 0, at));
            *count += u32::from(written[first] == written[&index]);
        }
        let (mut out, mut copied) = (Text::default(), piece.bytes.start);
        for (arg, (index, count, at)) in
            call.args.iter().zip(edited).filter_map(|(arg, edit)| Some((arg, edit?)))
        {
            if count != arg.use_count {
                return refuse(at, "uses this argument more than once");
            } else if !is_one_argument(&written[&index]) {
                return refuse(at, "would split the new text into several arguments");
            }
            let yielding =
                || arg.run.iter().filter(|piece| !piece.tokens.is_empty()).map(|piece| &piece.bytes);
            let (first, last) =
                (yielding().next().unwrap_or(&arg.bytes), yielding().next_back().unwrap_or(&arg.bytes));
            out.copy(&self.source.stretch(copied..first.start, self.how));
            out.splice(&written[&index]);
            copied = last.end;
        }
        out.copy(&self.source.stretch(copied..piece.bytes.end, self.how));
        Ok(Ok(out.text))
    }

    /// Tokens of a piece one by one, but for the arguments and object-like macros of `call`.
    fn expansion(
        &self,
        run: Run,
        piece: &Piece,
        call: Option<&Call>,
        tokens: Range<u32>,
        mut edits: &[Edit],
        mut written: FxHashMap<usize, String>,
    ) -> Result<String, Obstacle> {
        let (mut out, mut at, base) = (Text::default(), tokens.start, run.tokens(piece).start);
        if at == base {
            self.loose_comments(piece, call, &mut out);
        }
        while at < tokens.end {
            if self.source.map.origins[at as usize].spaced {
                out.space();
            }
            let next_edit = edits.first().map_or(tokens.end, |(edit, _)| edit.start);
            if let Some((call, index)) = call.and_then(|call| Some((call, call.use_at(at - base)?))) {
                let inner = run.enter(piece, call, index);
                let limit = inner.end().min(tokens.end);
                let overhanging = edits
                    .iter()
                    .take_while(|(edit, _)| edit.start < limit)
                    .find(|(edit, _)| edit.end > limit);
                let end = overhanging.map_or(limit, |(edit, _)| edit.start);
                if at < end {
                    let inside = take_before(&mut edits, end);
                    let reusable = written.remove(&index).filter(|_| (at..end) == (inner.base..inner.end()));
                    out.splice(&reusable.map_or_else(|| self.run(inner, at..end, inside), Ok)?);
                    at = end;
                    continue;
                }
            }
            if next_edit == at {
                out.splice(&edits[0].1);
                (at, edits) = (edits[0].0.end, &edits[1..]);
            } else if let Some((end, name)) = self.object_at(call, base, at..next_edit) {
                out.splice(name);
                at = end;
            } else {
                out.splice(&self.token(at, call.is_some()));
                at += 1;
            }
        }
        edits.iter().for_each(|(_, text)| out.splice(text));
        Ok(out.text)
    }

    /// Writes the comments of a call that no copy of an argument will bring along.
    fn loose_comments(&self, piece: &Piece, call: Option<&Call>, out: &mut Text) {
        let args = call.map_or(&[][..], |call| &call.args);
        for comment in self.source.comments_in(piece.bytes.start as usize..piece.bytes.end as usize) {
            let arg = args.get(args.partition_point(|arg| arg.bytes.end as usize <= comment.start));
            if arg.is_none_or(|arg| arg.use_count == 0 || comment.start < arg.bytes.start as usize) {
                let text = &self.source.text[comment];
                out.splice(text);
                match text.starts_with("/*") {
                    true => out.space(),
                    false => out.text.extend([
                        self.source.newline(),
                        self.source.indentation_at(piece.bytes.start as usize),
                    ]),
                }
            }
        }
    }

    /// An object-like macro that yields tokens from the first of `within` on, and where they end.
    fn object_at(&self, call: Option<&Call>, base: u32, within: Range<u32>) -> Option<(u32, &'static str)> {
        let Some(Call { objects, .. }) = call else { return self.self_naming_object_at(within) };
        let later = objects[objects.partition_point(|(at, _)| base + at.start < within.start)..].iter();
        let mut here = later.take_while(|(at, _)| base + at.start == within.start);
        let (at, name) =
            here.find(|(at, _)| base + at.end <= within.end && !self.is_pinned(within.start..base + at.end))?;
        Some((base + at.end, name.as_str()))
    }

    /// Finds `sa_handler` again in `__sigaction_handler.sa_handler`, which would otherwise expand a second time.
    fn self_naming_object_at(&self, within: Range<u32>) -> Option<(u32, &'static str)> {
        const REACH: usize = 16;
        let Source { map, .. } = self.source;
        let tokens = self.source.tokens(self.source.span(within.clone()));
        tokens.iter().take(REACH).find_map(|name| {
            map.macros.get(name.text, within.start).filter(|definition| definition.params.is_none())?;
            let expansion = expand_text(&name.text, &map.macros, within.start, map.habits).ok()?;
            let same =
                tokens.get(..expansion.len())?.iter().zip(&expansion).all(|(old, new)| old.text == new.text);
            let names_itself = expansion.iter().any(|token| token.text == name.text);
            (same && names_itself).then(|| (within.start + expansion.len() as u32, name.text.as_str()))
        })
    }

    fn token(&self, at: u32, is_from_macro: bool) -> String {
        let Source { map, tokens, .. } = self.source;
        let Token { kind, text } = tokens[at as usize];
        let is_called = || tokens.get(at as usize + 1).is_some_and(|next| next.text == "(");
        let newline = self.source.newline();
        match kind {
            TokenKind::Pragma if is_from_macro => {
                format!("_Pragma({})", quote(text.trim_start_matches("#pragma").trim_start()))
            }
            TokenKind::Pragma => format!("{newline}{text}{newline}"),
            // A function that a macro of the same name wraps.
            TokenKind::Identifier
                if is_called()
                    && map.macros.get(text, at).is_some_and(|definition| definition.params.is_some()) =>
            {
                format!("({text})")
            }
            _ => text.to_string(),
        }
    }
}
