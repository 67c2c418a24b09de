//! Statements other than blocks and declarations.
//!
//! A statement from the source is printed at the indentation that it has there, and a new one at none. Whoever
//! places the text shifts it.

use super::expression::Slot;
use super::layout::{shift, with_newlines};
use super::printer::{Edits, Printed, Printer, obstacle, same_shape};
use crate::ir::{FuncId, InstId, Op, Precedence, Span, Spelling, Stmt, StmtId, StmtKind};

impl<'a> Printer<'a> {
    /// Adds the edits that make `hole`, a statement of the source, read as `stmt`.
    pub fn fill_stmt(&mut self, stmt: StmtId, hole: (FuncId, StmtId), edits: &mut Edits) -> Printed<()> {
        let span = self.original(hole.0)[hole.1].span;
        if self.body[stmt].original == Some(hole) && self.has_stmt_shell(stmt) {
            return self.fill_stmt_shell(stmt, edits);
        }
        let text = self.statement(stmt, self.source_indentation(hole))?;
        edits.push((span, text));
        Ok(())
    }

    /// The text of a statement whose first line is indented by `indentation`, without that indentation.
    pub fn statement(&mut self, stmt: StmtId, indentation: &str) -> Printed {
        let span = self.body[stmt].span;
        self.move_anchor(stmt);
        if !self.has_stmt_shell(stmt) {
            return self.stmt_without_shell(stmt, indentation);
        }
        let (anchor, mut edits) = (self.anchor, Edits::new());
        self.fill_stmt_shell(stmt, &mut edits)?;
        self.anchor = anchor;
        let own = self.body[stmt].original.map_or("", |was| self.source_indentation(was));
        Ok(shift(self.copy(span, edits)?, own, indentation))
    }

    fn source_indentation(&self, (function, stmt): (FuncId, StmtId)) -> &'a str {
        let Stmt { kind, span, .. } = &self.original(function)[stmt];
        match kind {
            StmtKind::Block { braced: true, .. } => self.closing_indentation(*span),
            _ => self.source(*span).indentation(span.start),
        }
    }

    pub fn move_anchor(&mut self, stmt: StmtId) {
        let span = self.body[stmt].span;
        if self.home.contains(span) && self.body[stmt].original.is_some() {
            self.anchor = self.anchor.max(span.start);
        }
    }

    /// Under `--reprint` alone, what a macro wrote stays a macro call: another configuration may expand it otherwise.
    fn keeps_macros(&self, stmt: StmtId) -> bool {
        if !self.afresh || self.program.assume.fixed_config {
            return false;
        }
        let (span, kind) = (self.body[stmt].span, &self.body[stmt].kind);
        let source = self.source(span);
        let blocks = kind
            .children()
            .into_iter()
            .filter(|&child| matches!(self.body[child].kind, StmtKind::Block { .. }));
        let mut own_from = span.start;
        let mut own = Vec::new();
        for inner in blocks.map(|block| self.body[block].span).chain([Span { start: span.end, ..span }]) {
            own.push(Span { start: own_from, end: inner.start.max(own_from), ..span });
            own_from = inner.end;
        }
        if let StmtKind::Block { braced, .. } = kind {
            own = if *braced { vec![Span { end: span.start + 1, ..span }] } else { Vec::new() };
        }
        let has_macro = |part: &Span| {
            source.has_macro_call(*part)
                || (part.start..part.end).any(|token| source.from_macro_body(token).is_some())
        };
        source.spelling(span) != Spelling::Own || own.iter().any(has_macro)
    }

    pub fn has_stmt_shell(&self, stmt: StmtId) -> bool {
        let Some((function, was)) = self.body[stmt].original else { return false };
        let (original, kind) = (self.original(function), &self.body[stmt].kind);
        let declares = |inst: &InstId| matches!(self.body[*inst].op, Op::Declare { .. });
        let fits = match (kind, &original[was].kind) {
            (StmtKind::Block { stmts, .. }, StmtKind::Block { .. }) => {
                self.is_same_list(stmts, function, original.block(was))
            }
            (StmtKind::For { init, .. }, StmtKind::For { init: old, .. }) => {
                self.is_same_list(init, function, old)
            }
            (StmtKind::Eval(inst), _) if declares(inst) => self.has_declarator_shell(stmt),
            (StmtKind::Eval(_), _) => original.declared_by(was).is_none(),
            _ => true,
        };
        let only_by_text = matches!(kind, StmtKind::Empty | StmtKind::Verbatim(_) | StmtKind::Case { .. })
            || self.body.declared_by(stmt).is_some();
        fits && same_shape(kind, &original[was].kind)
            && (!self.afresh || only_by_text || self.keeps_macros(stmt))
    }

    /// Whether a list holds just the source's statements, each able to stand in its old place.
    fn is_same_list(&self, stmts: &[StmtId], function: FuncId, holes: &[StmtId]) -> bool {
        let original = self.original(function);
        let stays = |(&stmt, &hole): (&StmtId, &StmtId)| {
            let declares = self.body.declared_by(stmt).is_some() || original.declared_by(hole).is_some();
            self.body[stmt].original == Some((function, hole))
                && (!declares || self.has_declarator_shell(stmt))
        };
        stmts.len() == holes.len() && stmts.iter().zip(holes).all(stays)
    }

    pub fn fill_stmt_shell(&mut self, stmt: StmtId, edits: &mut Edits) -> Printed<()> {
        let Some((function, was)) = self.body[stmt].original.filter(|_| !self.is_intact(stmt)) else {
            return Ok(());
        };
        self.move_anchor(stmt);
        let afresh = self.afresh;
        self.afresh &= !self.keeps_macros(stmt);
        let filled = self.fill_parts(stmt, function, was, edits);
        self.afresh = afresh;
        filled
    }

    fn fill_parts(&mut self, stmt: StmtId, function: FuncId, was: StmtId, edits: &mut Edits) -> Printed<()> {
        let (original, kind) = (self.original(function), &self.body[stmt].kind);
        if self.body.declared_by(stmt).is_some() {
            return self.fill_declarator(stmt, edits);
        }
        for (inst, hole) in kind.expressions().into_iter().zip(original[was].kind.expressions()) {
            if self.body[inst].op != Op::DroppedText {
                self.fill(inst, self.slot_in(kind, inst), &original[hole], edits)?;
            }
        }
        for (child, hole) in kind.children().into_iter().zip(original[was].kind.children()) {
            match (kind, &original[hole].kind) {
                (StmtKind::Block { .. }, _) | (_, StmtKind::Eval(_)) => {
                    self.fill_stmt(child, (function, hole), edits)?
                }
                _ => self.fill_arm(stmt, child, (function, hole), edits)?,
            }
        }
        Ok(())
    }

    fn slot_in(&self, kind: &StmtKind, inst: InstId) -> Slot {
        match *kind {
            StmtKind::Return(_) => self.assigned(inst),
            StmtKind::Eval(_) | StmtKind::Switch { .. } => Slot::STATEMENT,
            StmtKind::For { step, .. } if step == Some(inst) => Slot::STATEMENT,
            StmtKind::GotoIndirect(_) => Slot { converts: true, ..Slot::exact(Precedence::Unary) },
            _ => Slot::CONDITION,
        }
    }

    fn stmt_without_shell(&mut self, stmt: StmtId, indentation: &str) -> Printed {
        let body = self.body;
        let (kind, span) = (&body[stmt].kind, body[stmt].span);
        let own = if body[stmt].original.is_some() {
            self.source(span).indentation(span.start)
        } else {
            indentation
        };
        let expression = |printer: &mut Self, inst: InstId| -> Printed {
            Ok(shift(printer.expression(inst, printer.slot_in(kind, inst))?, own, indentation))
        };
        if let Some(text) = self.if_with_source_head(stmt, indentation)? {
            return Ok(text);
        }
        Ok(match *kind {
            StmtKind::Block { .. } => self.braced_block(stmt, indentation)?,
            StmtKind::Eval(_) if body.declared_by(stmt).is_some() => {
                self.declaration(&[stmt], indentation)?
            }
            StmtKind::Eval(inst) => format!("{};", expression(self, inst)?),
            StmtKind::If { condition, then, otherwise } => {
                let mut text =
                    format!("if ({}){}", expression(self, condition)?, self.arm(stmt, then, indentation)?);
                if let Some(otherwise) = otherwise {
                    text = self.continued(text, "else", indentation)
                        + &self.arm(stmt, otherwise, indentation)?;
                }
                text
            }
            StmtKind::While { condition, body } => {
                format!("while ({}){}", expression(self, condition)?, self.arm(stmt, body, indentation)?)
            }
            StmtKind::DoWhile { body, condition } => {
                let condition = expression(self, condition)?;
                let text = format!("do{}", self.arm(stmt, body, indentation)?);
                format!("{} ({condition});", self.continued(text, "while", indentation))
            }
            StmtKind::For { ref init, condition, step, body: inside } => {
                let init = match init[..] {
                    [] => ";".to_owned(),
                    [first, ..] if body.declared_by(first).is_some() => {
                        self.for_declaration(init, indentation)?
                    }
                    [only] => self.statement(only, indentation)?,
                    _ => return obstacle(span, "a `for` has several first clauses"),
                };
                let mut clause = |inst: Option<InstId>| -> Printed {
                    inst.map_or(Ok(String::new()), |inst| Ok(format!(" {}", expression(self, inst)?)))
                };
                let (condition, step) = (clause(condition)?, clause(step)?);
                format!("for ({init}{condition};{step}){}", self.arm(stmt, inside, indentation)?)
            }
            StmtKind::Switch { value, body } => {
                format!("switch ({}){}", expression(self, value)?, self.arm(stmt, body, indentation)?)
            }
            StmtKind::Case { low, high, .. } if low == high => format!("case {low}:"),
            StmtKind::Case { low, high, .. } => format!("case {low} ... {high}:"),
            StmtKind::Default => "default:".to_owned(),
            StmtKind::Label(name) => format!("{name}:"),
            StmtKind::Goto(name) => format!("goto {name};"),
            StmtKind::GotoIndirect(address) => format!("goto *{};", expression(self, address)?),
            StmtKind::Break => "break;".to_owned(),
            StmtKind::Continue => "continue;".to_owned(),
            StmtKind::Return(Some(value)) => format!("return {};", expression(self, value)?),
            StmtKind::Return(None) => "return;".to_owned(),
            StmtKind::Empty => ";".to_owned(),
            StmtKind::Comment(text) => shift(with_newlines(&text, self.newline()), "", indentation),
            StmtKind::Verbatim(_) => return obstacle(span, "a declaration has lost its text"),
        })
    }

    /// An `if` that only gained or lost its `else` keeps the text up to there.
    fn if_with_source_head(&mut self, stmt: StmtId, indentation: &str) -> Printed<Option<String>> {
        let Some((function, was)) = self.body[stmt].original.filter(|_| !self.afresh) else {
            return Ok(None);
        };
        let original = self.original(function);
        let (&StmtKind::If { condition, then, otherwise }, &StmtKind::If { condition: test, then: hole, .. }) =
            (&self.body[stmt].kind, &original[was].kind)
        else {
            return Ok(None);
        };
        let (anchor, head, mut edits) =
            (self.anchor, original[was].span.to(original[hole].span), Edits::new());
        self.fill(condition, Slot::CONDITION, &original[test], &mut edits)?;
        self.fill_arm(stmt, then, (function, hole), &mut edits)?;
        self.anchor = anchor;
        let mut text = shift(self.copy(head, edits)?, self.source(head).indentation(head.start), indentation);
        if let Some(otherwise) = otherwise {
            if head == original[was].span {
                text += &self.line_end(stmt);
            }
            text = self.continued(text, "else", indentation) + &self.arm(stmt, otherwise, indentation)?;
        }
        Ok(Some(text))
    }

    /// Adds the `else` or `while` that follows an arm.
    fn continued(&self, text: String, keyword: &str, indentation: &str) -> String {
        let has_comment = text.lines().last().is_some_and(|line| line.contains("//"));
        match text.ends_with('}') && !has_comment && !self.habits.braces_on_own_line {
            true => format!("{text} {keyword}"),
            false => format!("{text}{}{indentation}{keyword}", self.newline()),
        }
    }

    /// An arm or loop body, with the white space that parts it from its head.
    fn arm(&mut self, owner: StmtId, arm: StmtId, indentation: &str) -> Printed {
        let newline = self.newline();
        match self.bare_statement(owner, arm) {
            Some(only)
                if self.is_else(owner, arm) && matches!(self.body[only].kind, StmtKind::If { .. })
                    || self.is_followed_on_its_line(owner) =>
            {
                Ok(format!(" {}", self.statement(only, indentation)?))
            }
            Some(only) => {
                let inner = format!("{indentation}{}", self.habits.level);
                Ok(format!("{newline}{inner}{}", self.statement(only, &inner)?))
            }
            None => {
                let has_braces = matches!(self.body[arm].kind, StmtKind::Block { braced: true, .. });
                let block = if has_braces {
                    self.statement(arm, indentation)?
                } else {
                    self.braced_block(arm, indentation)?
                };
                Ok(if self.habits.braces_on_own_line {
                    format!("{newline}{indentation}{block}")
                } else {
                    format!(" {block}")
                })
            }
        }
    }

    /// On a line of its own, the `b;` of `if (a) b; c;` would seem to bring `c` under the `if`.
    fn is_followed_on_its_line(&self, stmt: StmtId) -> bool {
        let span = self.body[stmt].span;
        self.body[stmt].original.is_some()
            && self.gap(span, span.end).is_some_and(|gap| !gap.contains('\n'))
            && self.source(span).tokens.get(span.end as usize).is_some_and(|next| next.text != "}")
    }

    fn is_else(&self, owner: StmtId, arm: StmtId) -> bool {
        matches!(self.body[owner].kind, StmtKind::If { otherwise, .. } if otherwise == Some(arm))
    }

    /// The one statement of an arm that can do without braces.
    fn bare_statement(&self, owner: StmtId, arm: StmtId) -> Option<StmtId> {
        let StmtKind::Block { stmts, braced: false } = &self.body[arm].kind else { return None };
        let mut printed = stmts.iter().copied().filter(|&stmt| !self.is_invisible(stmt));
        let only = printed.next().filter(|_| printed.next().is_none())?;
        let kind = &self.body[only].kind;
        let is_statement = !kind.is_label()
            && self.body.declared_by(only).is_none()
            && !matches!(kind, StmtKind::Comment(_) | StmtKind::Verbatim(_));
        let is_then = matches!(self.body[owner].kind, StmtKind::If { then, .. } if then == arm);
        (is_statement && !(is_then && self.may_take_else(only))).then_some(only)
    }

    /// Whether a statement ends in an `if` without braces around it, to which an `else` could seem to belong.
    fn may_take_else(&self, stmt: StmtId) -> bool {
        match &self.body[stmt].kind {
            StmtKind::If { .. } => true,
            StmtKind::Block { braced: true, .. } | StmtKind::DoWhile { .. } => false,
            kind => kind.children().last().is_some_and(|&last| self.may_take_else(last)),
        }
    }

    fn fill_arm(
        &mut self,
        owner: StmtId,
        arm: StmtId,
        hole: (FuncId, StmtId),
        edits: &mut Edits,
    ) -> Printed<()> {
        let original = self.original(hole.0);
        let span = original[hole.1].span;
        let had_braces = matches!(original[hole.1].kind, StmtKind::Block { braced: true, .. });
        let same_list = self.body[arm].original == Some(hole) && self.has_stmt_shell(arm);
        if same_list && (had_braces || !self.else_binding_changed(owner, arm)) {
            return self.fill_stmt_shell(arm, edits);
        }
        let source = self.source(span);
        if let Some(only) = self.bare_statement(owner, arm).filter(|_| !had_braces) {
            let text = self.statement(only, source.indentation(span.start))?;
            edits.push((span, self.keeping_comments(span, text)));
            return Ok(());
        }
        // Take the `)` or `else` along, so that the opening brace can stand on its line.
        let last_of_head = Span { start: span.start - 1, end: span.start, ..span };
        let with_head = last_of_head.to(span);
        if had_braces
            || source.spelling(with_head) > Spelling::Repeated
            || source.spelling(last_of_head) > Spelling::Repeated
        {
            edits.push((span, self.braced_block(arm, self.source_indentation(hole))?));
            return Ok(());
        }
        let head_start =
            if self.is_else(owner, arm) { last_of_head.start } else { self.body[owner].span.start };
        let indentation = source.indentation(head_start);
        let block = self.braced_block(arm, indentation)?;
        let space = if self.habits.braces_on_own_line {
            [self.newline(), indentation].concat()
        } else {
            " ".to_owned()
        };
        edits.push((with_head, format!("{}{space}{block}", source.tokens(last_of_head)[0].text)));
        Ok(())
    }

    /// Whether an `if` inside a bare first arm, or the `if` that owns the arm, gained or lost its `else`.
    fn else_binding_changed(&self, owner: StmtId, arm: StmtId) -> bool {
        let is_then = matches!(self.body[owner].kind, StmtKind::If { then, .. } if then == arm);
        let reshaped = |stmt: StmtId| {
            self.body[stmt].original.is_none_or(|(function, was)| {
                !same_shape(&self.body[stmt].kind, &self.original(function)[was].kind)
            })
        };
        let last_inside = |&stmt: &StmtId| match &self.body[stmt].kind {
            StmtKind::Block { braced: true, .. } => None,
            kind => kind.children().last().copied(),
        };
        is_then
            && self.may_take_else(arm)
            && (reshaped(owner) || std::iter::successors(Some(arm), last_inside).any(reshaped))
    }

    pub fn is_invisible(&self, stmt: StmtId) -> bool {
        matches!(self.body[stmt].kind, StmtKind::Eval(inst) if self.body[inst].op == Op::DroppedText)
    }
}
