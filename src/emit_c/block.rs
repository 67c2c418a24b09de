//! A block whose list of statements changed.
//!
//! Statements that are still neighbours are copied as one run, with everything between them. A run brings along the
//! comments above it and at the end of its last line. The comments of a deleted statement stay where it stood.

use super::layout::{line_end_in, shift, split_gap, starts_with_blank_line, without_blank_lines};
use super::printer::{Edits, Printed, Printer};
use crate::ir::{FuncId, Span, Spelling, StmtId, StmtKind, can_complete};
use rustc_hash::FxHashSet;
use std::collections::VecDeque;
use std::ops::Range;

/// The lines of a block as they are written.
struct Lines {
    text: String,
    newline: &'static str,
    /// For statements and, where the source gives one, for labels.
    indentation: String,
    /// The indentation that the block's statements have in the source.
    source_indentation: String,
    is_empty: bool,
    /// A deleted statement began a paragraph.
    owes_blank_line: bool,
    /// The text ends with the indentation of a line that is still to be filled.
    is_line_open: bool,
    /// Macro calls that expand to nothing here, as in `TRACE(x);`, each waiting for the statement that it begins.
    openings: Vec<(Span, String)>,
}

impl Lines {
    /// Adds blank lines and comments from the source, which end on a fresh line.
    fn lead(&mut self, lead: &str, from: &str, keeps_blank_lines: bool) {
        // A macro call that shared a line with the statement before it gets one of its own.
        let starts_line = lead.starts_with(['\r', '\n']);
        let lead = &if starts_line { lead.to_owned() } else { [self.newline, from, lead].concat() };
        let kept = if keeps_blank_lines && !self.is_line_open { lead } else { without_blank_lines(lead) };
        if self.is_line_open {
            self.text.truncate(self.text.trim_end_matches([' ', '\t']).len() - self.newline.len());
        } else if self.owes_blank_line && !self.is_empty && !starts_with_blank_line(kept) {
            self.text.push_str(self.newline);
        }
        self.text.push_str(&shift(kept.to_owned(), from, &self.indentation));
        let last_line = self.text.rsplit('\n').next().unwrap_or_default();
        self.is_line_open =
            last_line.trim().is_empty() && self.text.trim_end_matches([' ', '\t']).ends_with(self.newline);
        self.owes_blank_line = false;
    }

    fn start_line(&mut self) {
        if !self.is_line_open {
            let lead = [self.newline, &self.indentation].concat();
            self.lead(&lead, &self.indentation.clone(), true);
        }
    }

    fn put(&mut self, text: &str) {
        self.text.push_str(text);
        (self.is_empty, self.is_line_open) = (false, false);
    }

    /// The indentation of the line being written.
    fn current_indentation(&self) -> String {
        let line = self.text.rsplit('\n').next().unwrap_or_default();
        line[..line.len() - line.trim_start_matches([' ', '\t']).len()].to_owned()
    }
}

impl<'a> Printer<'a> {
    /// A block with braces, the closing one at `indentation`.
    pub fn braced_block(&mut self, block: StmtId, indentation: &str) -> Printed {
        let body = self.body;
        let span = body[block].span;
        let was = body[block]
            .original
            .filter(|&(function, was)| matches!(self.original(function)[was].kind, StmtKind::Block { .. }));
        let had_braces = was.is_some_and(|(function, was)| {
            matches!(self.original(function)[was].kind, StmtKind::Block { braced: true, .. })
        });
        let mut lines = self.open_block(was, had_braces, indentation);
        if was.is_some() {
            let opening = self.gap(span, span.start + u32::from(had_braces)).unwrap_or_default();
            let is_taken_over = had_braces
                || self.source(span).spelling(Span { start: span.start - 1, ..span }) <= Spelling::Repeated;
            lines.text.push_str(if is_taken_over { line_end_in(&opening) } else { "" });
        }

        let mut deleted: VecDeque<(FuncId, StmtId)> =
            was.map(|was| self.deleted_from(was)).unwrap_or_default();
        let stmts: Vec<StmtId> =
            body.block(block).iter().copied().filter(|&stmt| !self.is_invisible(stmt)).collect();
        let runs = self.runs(&stmts);
        let hoisted: FxHashSet<StmtId> =
            stmts.iter().copied().filter(|&stmt| was.is_some_and(|was| self.is_hoisted(stmt, was))).collect();
        // A function that is inlined into itself holds a copy of its own block.
        let is_at_home = |stmt: StmtId| {
            was.is_some()
                && span.contains(body[stmt].span)
                && !hoisted.contains(&stmt)
                && body[stmt].original != was
        };
        let is_settled = |stmt: StmtId| is_at_home(stmt) && body[stmt].original.is_some();
        let leads_on = |stmt: StmtId| !is_at_home(stmt) || matches!(body[stmt].kind, StmtKind::Comment(_));
        let declares = |stmt: StmtId| body.declared_by(stmt).is_some();
        let mut next_settled = 0;
        let mut led = None;
        for (number, run) in runs.iter().enumerate() {
            let (first, last) = (run[0], run[run.len() - 1]);
            next_settled = (next_settled.max(number)..runs.len())
                .find(|&at| is_settled(runs[at][0]))
                .unwrap_or(runs.len());
            let settled = runs.get(next_settled).map(|run| body[run[0]].span);
            let follows_declaration =
                number > 0 && runs[number - 1].last().is_some_and(|&above| declares(above));
            // Code from elsewhere stands for the next statement that was deleted, or else for the next that stays.
            let stands_for = match deleted.front().map(|&(function, stmt)| self.original(function)[stmt].span)
            {
                // A new declaration joins the others, above the blank line or comment that heads the code.
                _ if follows_declaration && declares(first) && body[first].original.is_none() => None,
                _ if is_at_home(first) => Some(body[first].span),
                _ if number > 0 && leads_on(runs[number - 1][0]) => None,
                Some(gone) if settled.is_none_or(|settled| gone.start < settled.start) => Some(gone),
                _ => settled,
            };
            if let Some(&above) = number.checked_sub(1).and_then(|above| runs[above].last()) {
                let were_neighbours = body[above].original.is_some() && body[first].original.is_some();
                lines.owes_blank_line |=
                    self.habits.parts_declarations && declares(above) && !declares(first) && !were_neighbours;
            }
            let is_first_of_source = |at: Span| at.start == span.start + u32::from(had_braces);
            if let Some(at) = stands_for.filter(|at| !at.is_empty()) {
                while let Some(gone) =
                    deleted.pop_front_if(|gone| self.original(gone.0)[gone.1].span.start <= at.start)
                {
                    self.leave_comments(gone, &mut lines);
                }
                if let Some(settled) = settled.filter(|settled| settled.contains(at) && led != Some(*settled))
                {
                    let keeps_blank_lines = !lines.is_empty || is_first_of_source(settled);
                    let from = match was.is_some_and(|was| self.is_member(settled, was)) {
                        true => lines.source_indentation.clone(),
                        false => self.source(settled).indentation(settled.start).to_owned(),
                    };
                    self.lead_of(settled, &from, keeps_blank_lines, &mut lines);
                    led = Some(settled);
                }
            }
            let whole = body[first].span.to(body[last].span);
            if body[first].original.is_some() && !is_settled(first) {
                self.lead_of(whole, self.source(whole).indentation(whole.start), !lines.is_empty, &mut lines);
            }
            let next = runs.get(number + 1).map(|run| run[0]);
            // Without braces, the end of the last line lies outside the block's text.
            let ends_outside = was.is_some() && !had_braces && whole.end == span.end;
            if body[last].original.is_some()
                && !ends_outside
                && next.is_none_or(|next| body[next].span != body[last].span || body[next].original.is_none())
            {
                self.owed_line_ends.insert(last);
            }
            if number > 0 && runs[number - 1].last().is_some_and(|&above| can_complete(body, above)) {
                let is_new_label =
                    |&stmt: &StmtId| body[stmt].original.is_none() && body[stmt].kind.is_label();
                let label = runs[number..].iter().map(|run| run[0]).find(|stmt| !is_new_label(stmt));
                self.repeat_fall_through(label.unwrap_or(first), &mut lines);
            }
            self.put_run(run, &mut lines)?;
            if body[last].kind.is_label() && !self.starts_with_statement(&runs[number + 1..]) {
                lines.put(";");
            }
            lines.text.push_str(&self.line_end(last));
        }
        deleted.into_iter().for_each(|gone| self.leave_comments(gone, &mut lines));
        Ok(self.close_block(lines, had_braces.then_some(span), indentation))
    }

    /// gcc heeds `/* fall through */` only just before the label, so it is said again if code has come between.
    fn repeat_fall_through(&self, stmt: StmtId, lines: &mut Lines) {
        let own = &self.body[stmt];
        let gap = (own.kind.is_label() && own.original.is_some()).then(|| self.gap(own.span, own.span.start));
        let gap = gap.flatten().unwrap_or_default();
        let comment = gap.trim().lines().last().unwrap_or_default().trim();
        let lower = comment.to_ascii_lowercase();
        let is_whole = comment.starts_with("//") || (comment.starts_with("/*") && comment.ends_with("*/"));
        if is_whole
            && lower.contains("fall")
            && lower.contains("thr")
            && !lines.text.trim_end().ends_with(comment)
        {
            lines.start_line();
            lines.put(comment);
        }
    }

    /// The comment that ends a statement's last line in the source, the first time that it is asked for.
    pub fn line_end(&mut self, stmt: StmtId) -> String {
        let span = self.body[stmt].span;
        let gap = self.owed_line_ends.remove(&stmt).then(|| self.gap(span, span.end)).flatten();
        line_end_in(&gap.unwrap_or_default()).to_owned()
    }

    /// Whether a span is that of one of the statements of a block of the source, rather than of one nested deeper.
    fn is_member(&self, span: Span, (function, block): (FuncId, StmtId)) -> bool {
        let original = self.original(function);
        original.block(block).binary_search_by_key(&span.start, |&member| original[member].span.start).is_ok()
    }

    /// Whether a statement of the source has left another that is still in this block, as when it leaves a loop.
    fn is_hoisted(&self, stmt: StmtId, (function, block): (FuncId, StmtId)) -> bool {
        let (original, span) = (self.original(function), self.body[stmt].span);
        let members = original.block(block);
        let around = members.get(members.partition_point(|&member| original[member].span.end <= span.start));
        self.body[stmt].original.is_some()
            && around.is_some_and(|&around| {
                original[around].span != span
                    && original[around].span.contains(span)
                    && self.live.contains(&(function, around))
            })
    }

    fn open_block(&self, was: Option<(FuncId, StmtId)>, had_braces: bool, indentation: &str) -> Lines {
        let deeper = [indentation, &self.habits.level].concat();
        let (mut source_indentation, mut inner) = (deeper.clone(), deeper);
        if let Some((function, was)) = was {
            let (original, span) = (self.original(function), self.original(function)[was].span);
            let source = self.source(span);
            let statements =
                original.block(was).iter().map(|&stmt| &original[stmt]).filter(|stmt| !stmt.kind.is_label());
            let starts_line = |token: &u32| self.gap(span, *token).is_some_and(|gap| gap.contains('\n'));
            if let Some(first) = statements.map(|stmt| stmt.span.start).find(starts_line) {
                source_indentation = source.indentation(first).to_owned();
                let outer = had_braces.then(|| self.closing_indentation(span));
                if let Some(level) = source_indentation.strip_prefix(outer.unwrap_or(indentation)) {
                    inner = [indentation, level].concat();
                }
            }
        }
        let (text, newline) = ("{".to_owned(), self.newline());
        Lines {
            text,
            newline,
            indentation: inner,
            source_indentation,
            is_empty: true,
            owes_blank_line: false,
            is_line_open: false,
            openings: Vec::new(),
        }
    }

    /// The indentation that a braced block of the source belongs to. Its `{` may stand on a continuation line.
    pub fn closing_indentation(&self, block: Span) -> &'a str {
        let starts_line = self.gap(block, block.end - 1).is_some_and(|gap| gap.contains('\n'));
        self.source(block).indentation(if starts_line { block.end - 1 } else { block.start })
    }

    fn close_block(&self, mut lines: Lines, braces: Option<Span>, indentation: &str) -> String {
        let closing = braces.and_then(|span| self.gap(span, span.end - 1)).unwrap_or_default();
        let lead = split_gap(&closing).1.trim_end();
        if !lead.is_empty() {
            lines.owes_blank_line = false;
            lines.lead(lead, &lines.source_indentation.clone(), true);
        }
        let mark = braces.map(|span| self.line_mark(span, span.end - 1)).unwrap_or_default();
        let kept_blank_lines = closing[closing.trim_end().len()..].matches('\n').count().saturating_sub(1);
        [lines.text.trim_end(), &lines.newline.repeat(1 + kept_blank_lines), indentation, &mark, "}"].concat()
    }

    /// Groups statements that stand together in the source, and the variables of one declaration.
    fn runs<'s>(&self, stmts: &'s [StmtId]) -> Vec<&'s [StmtId]> {
        let body = self.body;
        let from_source = |stmt: StmtId| body[stmt].original.is_some();
        let declarations = stmts.chunk_by(|&a, &b| {
            from_source(a)
                && from_source(b)
                && body[a].span == body[b].span
                && body[a].original != body[b].original
        });
        let mut runs: Vec<Range<usize>> = Vec::new();
        let mut may_extend = false;
        for group in declarations {
            let start = runs.last().map_or(0, |run| run.end);
            let is_copied = self.is_copied_whole(group);
            let follows = |before: StmtId| {
                let has_label = body[before].kind.is_label() || body[group[0]].kind.is_label();
                let is_open_ended =
                    |&arm: &StmtId| matches!(body[arm].kind, StmtKind::Block { braced: false, .. });
                let ends_in_bare_arm = body[before].kind.children().last().is_some_and(is_open_ended);
                let (before, next) = (body[before].span, body[group[0]].span);
                // Once it begins a line, `if (a) b; c;` would read as if `c` were guarded, and compilers warn of that.
                if ends_in_bare_arm && self.gap(next, next.start).is_some_and(|gap| !gap.contains('\n')) {
                    return false;
                }
                // The last statement of an arm touches the statement after its `if`.
                let depth = |span: Span| self.source(span).indentation(span.start).len();
                let is_level =
                    has_label || depth(before) <= depth(next) || self.gap(next, next.start).is_none();
                let has_gap =
                    !self.afresh || self.gap(next, next.start).is_none() && !self.program.assume.fixed_config;
                before.unit == next.unit && before.end == next.start && has_gap && is_level
            };
            match runs.last_mut() {
                Some(run) if may_extend && is_copied && follows(stmts[start - 1]) => run.end += group.len(),
                _ => runs.push(start..start + group.len()),
            }
            may_extend = is_copied;
        }
        runs.into_iter().map(|run| &stmts[run]).collect()
    }

    fn is_copied_whole(&self, group: &[StmtId]) -> bool {
        match self.body.declared_by(group[0]) {
            _ if self.body[group[0]].original.is_none() => false,
            None if group.len() == 1 => true,
            _ => self.is_whole_declaration(group) && group.iter().all(|&stmt| self.has_stmt_shell(stmt)),
        }
    }

    fn put_run(&mut self, run: &[StmtId], lines: &mut Lines) -> Printed<()> {
        let body = self.body;
        let whole = body[run[0]].span.to(body[run[run.len() - 1]].span);
        let is_one_declaration = body[run[0]].span == whole && body.declared_by(run[0]).is_some();
        self.move_anchor(run[0]);
        lines.start_line();
        let indentation = lines.current_indentation();
        if !matches!(body[run[0]].kind, StmtKind::Comment(_)) {
            let mark = self.line_mark(whole, whole.start);
            let is_own = |(at, _): &(Span, String)| (at.unit, at.start) == (whole.unit, whole.start);
            let has_source = body[run[0]].original.is_some();
            if let Some(own) = lines.openings.iter().position(is_own).filter(|_| has_source) {
                let (_, opening) = lines.openings.remove(own);
                lines.put(&opening);
                if !mark.is_empty() {
                    lines.start_line();
                }
            }
            lines.text.push_str(&mark);
        }
        let text = match run {
            _ if is_one_declaration && !self.is_copied_whole(run) => self.declaration(run, &indentation)?,
            &[only] => self.statement(only, &indentation)?,
            _ => {
                let (anchor, mut edits) = (self.anchor, Edits::new());
                for (stmt, hole) in run.iter().filter_map(|&stmt| Some((stmt, body[stmt].original?))) {
                    self.fill_stmt(stmt, hole, &mut edits)?;
                }
                let reached = std::mem::replace(&mut self.anchor, anchor);
                let text = self.copy(whole, edits)?;
                self.anchor = reached;
                let starts_line = self.gap(whole, whole.start).is_some_and(|gap| gap.contains('\n'));
                match starts_line && !body[run[0]].kind.is_label() {
                    true => shift(text, self.source(whole).indentation(whole.start), &indentation),
                    false => shift(text, &lines.source_indentation, &lines.indentation),
                }
            }
        };
        lines.put(&text);
        // What follows a `case` that stands as deep as the block's statements goes one level deeper.
        let last = &body[run[run.len() - 1]];
        if last.original.is_some()
            && !last.kind.is_label()
            && self.gap(whole, last.span.start).is_some_and(|gap| gap.contains('\n'))
        {
            let deeper =
                self.source(whole).indentation(last.span.start).strip_prefix(&lines.source_indentation);
            if let Some(deeper) = deeper
                .filter(|_| self.home.contains(whole) && run.iter().any(|&stmt| body[stmt].kind.is_label()))
                .map(str::to_owned)
            {
                lines.indentation.push_str(&deeper);
                lines.source_indentation.push_str(&deeper);
            }
        }
        Ok(())
    }

    /// Whether what follows a label can carry it.
    fn starts_with_statement(&self, runs: &[&[StmtId]]) -> bool {
        let rest = runs.iter().copied().flatten();
        let mut code = rest.filter(|&&stmt| !matches!(self.body[stmt].kind, StmtKind::Comment(_)));
        code.next().is_some_and(|&stmt| {
            self.body.declared_by(stmt).is_none() && !matches!(self.body[stmt].kind, StmtKind::Verbatim(_))
        })
    }

    fn lead_of(&self, span: Span, from: &str, keeps_blank_lines: bool, lines: &mut Lines) {
        let gap = self.gap(span, span.start).unwrap_or_default();
        let (mut lead, source) = (split_gap(&gap).1, self.source(span));
        let opening = source.leading_edge(span).zip(source.bytes(span));
        let opening =
            opening.and_then(|(edge, bytes)| source.text.get(edge..bytes.start)).unwrap_or_default();
        if let Some(above) = lead.strip_suffix(opening).filter(|_| !opening.is_empty()) {
            lines.openings.push((span, shift(opening.to_owned(), from, &lines.indentation)));
            lead = above;
        }
        if !lead.is_empty() {
            lines.lead(lead, from, keeps_blank_lines);
        }
    }

    /// The statements of a block of the source that are nowhere in the body now. Of `int a, b;`, the last, if all went.
    fn deleted_from(&self, (function, block): (FuncId, StmtId)) -> VecDeque<(FuncId, StmtId)> {
        let original = self.original(function);
        let groups = original.block(block).chunk_by(|&a, &b| original[a].span == original[b].span);
        let gone = groups.filter(|group| group.iter().all(|&stmt| !self.live.contains(&(function, stmt))));
        gone.map(|group| (function, group[0])).filter(|&(_, stmt)| !original[stmt].span.is_empty()).collect()
    }

    /// Writes the comments above, inside and after a deleted statement, except those that moved with its parts.
    fn leave_comments(&self, (function, stmt): (FuncId, StmtId), lines: &mut Lines) {
        let original = self.original(function);
        let (span, from) = (original[stmt].span, lines.source_indentation.clone());
        let source = self.source(span);
        let gap = self.gap(span, span.start).unwrap_or_default();
        let lead = split_gap(&gap).1;
        if lead.trim().is_empty() {
            lines.owes_blank_line |= starts_with_blank_line(lead);
        } else {
            lines.lead(lead, &from, !lines.is_empty);
            lines.is_empty = false;
        }

        let mut moved: Vec<Range<usize>> = Vec::new();
        for inner in original.stmts_in(stmt).filter(|&inner| self.live.contains(&(function, inner))) {
            let inner = original[inner].span;
            let Some(bytes) =
                source.bytes(inner).filter(|bytes| moved.last().is_none_or(|last| last.end <= bytes.start))
            else {
                continue;
            };
            let length = |token, part: fn((&str, &str)) -> usize| {
                source.gap(token, Default::default()).map_or(0, |gap| part(split_gap(&gap)))
            };
            moved.push(
                bytes.start - length(inner.start, |parts| parts.1.len())
                    ..bytes.end + length(inner.end, |parts| parts.0.len()),
            );
        }
        let has_moved = |comment: &Range<usize>| {
            moved
                .get(moved.partition_point(|range| range.end <= comment.start))
                .is_some_and(|range| range.contains(&comment.start))
        };
        let after = self.gap(span, span.end).unwrap_or_default();
        let trail_moved = source.bytes(span).is_some_and(|bytes| has_moved(&(bytes.end..bytes.end)));
        let inside =
            source.comments(span).filter(|comment| !has_moved(comment)).map(|comment| &source.text[comment]);
        for comment in inside.chain(
            [line_end_in(&after).trim_start()].into_iter().filter(|trail| !trail.is_empty() && !trail_moved),
        ) {
            lines.start_line();
            lines.put(&shift(comment.to_owned(), &from, &lines.indentation));
        }
    }
}
