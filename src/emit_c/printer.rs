//! The state of printing one function, and its access to the source.

use super::Style;
use super::layout::{self, Habits};
use crate::ir::{
    Body, FuncId, InstId, Name, Node, Obstacle, Op, Program, Source, Span, StmtId, StmtKind, Token,
};
use crate::source::Copying;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

pub type Printed<T = String> = Result<T, Obstacle>;

/// Replacements for parts of a span.
pub type Edits = Vec<(Span, String)>;

pub fn obstacle<T>(at: Span, reason: &str) -> Printed<T> {
    Err(Obstacle { at, reason: reason.to_owned() })
}

pub struct Printer<'a> {
    pub program: &'a Program,
    pub function: FuncId,
    pub body: &'a Body,
    pub style: Style,
    pub how: Copying,
    /// The definition being printed.
    pub home: Span,
    name: Name,
    pub habits: Habits,
    /// The token of `home` that printing has reached. Text from elsewhere must mean the same there.
    pub anchor: u32,
    /// Use no shell where the IR can say it all.
    pub afresh: bool,
    /// The statements of the source that are still somewhere in the body.
    pub live: FxHashSet<(FuncId, StmtId)>,
    /// Statements being printed, whose line ends in text that is still to be written.
    pub owed_line_ends: FxHashSet<StmtId>,
    intact_insts: SecondaryMap<InstId, bool>,
    intact_stmts: SecondaryMap<StmtId, bool>,
}

impl<'a> Printer<'a> {
    pub fn new(
        program: &'a Program,
        function: FuncId,
        body: &'a Body,
        style: Style,
        how: Copying,
    ) -> Printer<'a> {
        let home = program.functions[function].definition.span;
        let original = program.functions[function].original.as_deref().unwrap_or(body);
        let mut printer = Printer {
            program,
            function,
            body,
            style,
            how,
            home,
            name: program.function_name(function),
            habits: Habits::of(program.source(home.unit), original, home),
            anchor: home.start,
            afresh: style.reprint,
            live: FxHashSet::default(),
            owed_line_ends: FxHashSet::default(),
            intact_insts: SecondaryMap::new(),
            intact_stmts: SecondaryMap::new(),
        };
        let nodes: Vec<Node> = body.walk(body.root).collect();
        nodes.into_iter().rev().for_each(|node| printer.survey(node));
        printer
    }

    /// Notes whether a node is as the source has it. Its children have been surveyed.
    fn survey(&mut self, node: Node) {
        let children = self.body.children(node);
        let in_place = |printer: &Self, original: &Body, function: FuncId, was: Node| {
            let holes = original.children(was);
            holes.len() == children.len()
                && children.iter().zip(holes).all(|(&child, hole)| match (child, hole) {
                    (Node::Inst(inst), Node::Inst(hole)) => {
                        printer.intact_insts[inst] && printer.body[inst].original == Some((function, hole))
                    }
                    (Node::Stmt(stmt), Node::Stmt(hole)) => {
                        printer.intact_stmts[stmt] && printer.body[stmt].original == Some((function, hole))
                    }
                    _ => false,
                })
        };
        match node {
            Node::Inst(inst) => {
                let Some((function, was)) = self.body[inst].original else { return };
                let original = self.original(function);
                self.intact_insts[inst] =
                    self.same_operator(inst) && in_place(self, original, function, was.into());
            }
            Node::Stmt(stmt) => {
                let Some((function, was)) = self.body[stmt].original else { return };
                self.live.insert((function, was));
                let original = self.original(function);
                self.intact_stmts[stmt] = same_shape(&self.body[stmt].kind, &original[was].kind)
                    && in_place(self, original, function, was.into());
            }
        }
    }

    /// Whether a node and all below it can be copied from the source as they stand.
    pub fn is_intact(&self, node: impl Into<Node>) -> bool {
        !self.afresh
            && match node.into() {
                Node::Inst(inst) => self.intact_insts[inst],
                Node::Stmt(stmt) => self.intact_stmts[stmt],
            }
    }

    pub fn original(&self, function: FuncId) -> &'a Body {
        self.program.functions[function].original.as_deref().unwrap_or(self.body)
    }

    /// Whether an instruction's own tokens still say what it does.
    pub fn same_operator(&self, inst: InstId) -> bool {
        let Some((function, was)) = self.body[inst].original else { return false };
        let (now, original) = (&self.body[inst], self.original(function));
        let was = &original[was];
        match (&now.op, &was.op) {
            (Op::Var(var), Op::Var(old)) => self.body[*var].name == original[*old].name,
            (Op::Global(global), Op::Global(old)) => global == old,
            (
                Op::Declare { var, lengths, init },
                Op::Declare { var: old, lengths: old_lengths, init: old_init },
            ) => {
                let (var, old) = (&self.body[*var], &original[*old]);
                (var.name, var.register, var.static_in, &var.ty) == (old.name, old.register, None, &old.ty)
                    && (lengths.len(), init.is_some()) == (old_lengths.len(), old_init.is_some())
            }
            (Op::Statements(_), Op::Statements(_)) => true,
            (Op::FunctionName(name), _) if *name != self.name => false,
            (Op::Int(_) | Op::Convert { .. } | Op::Literal(_), _) if now.ty != was.ty => false,
            (Op::Symbolic { local: true, .. }, _) if self.program.function_name(function) != self.name => {
                let measures_name =
                    |token: &Token| token.text == "__func__" || token.text.ends_with("FUNCTION__");
                now.op == was.op && !self.source(was.span).tokens(was.span).iter().any(measures_name)
            }
            (op, old) => op.operator() == old.operator(),
        }
    }

    pub fn source(&self, span: Span) -> &'a Source {
        self.program.source(span.unit)
    }

    pub fn newline(&self) -> &'static str {
        self.source(self.home).newline()
    }

    pub fn copy(&self, span: Span, mut edits: Edits) -> Printed {
        let stays = span.unit == self.home.unit && span.start == self.anchor;
        if !stays && !self.source(span).means_the_same(span, self.source(self.home), self.anchor) {
            return obstacle(span, "a macro means something else where this code would move to");
        }
        edits.sort_by_key(|(span, _)| (span.start, span.end));
        let text = self.source(span).copy(span, &edits, self.how)?;
        Ok(if span.unit == self.home.unit { text } else { layout::with_newlines(&text, self.newline()) })
    }

    /// The text between a token and the one before it.
    pub fn gap(&self, unit_of: Span, token: u32) -> Option<String> {
        let gap = self.source(unit_of).gap(token, self.how)?;
        Some(if unit_of.unit == self.home.unit {
            gap.into_owned()
        } else {
            layout::with_newlines(&gap, self.newline())
        })
    }

    /// The text for a hole, with any comment that stood in the hole and would be lost.
    pub fn keeping_comments(&self, hole: Span, mut text: String) -> String {
        let source = self.source(hole);
        for comment in source.comments(hole).map(|bytes| &source.text[bytes]) {
            if !text.contains(comment.lines().next().unwrap_or_default()) {
                text = format!("{text} {comment}");
                if comment.starts_with("//") {
                    text = [&text, self.newline(), source.indentation(hole.start)].concat();
                }
            }
        }
        text
    }

    /// A mark that [`layout::resolve_line_marks`] turns into the `#line` of a token.
    pub fn line_mark(&self, span: Span, token: u32) -> String {
        if !self.style.keep_lines {
            return String::new();
        }
        let presumed = |span: Span, token: u32| {
            let source = self.source(span);
            let bytes = source.location(Span { start: token, end: token + 1, ..span }).bytes?;
            Some(source.presumed_line(bytes.start))
        };
        let Some((file, line)) = presumed(self.home, self.anchor) else { return String::new() };
        layout::line_mark(presumed(span, token).filter(|own| own.0 == file).map_or(line, |own| own.1))
    }
}

/// Whether two statements have the same tokens of their own, apart from a block's list.
pub fn same_shape(now: &StmtKind, was: &StmtKind) -> bool {
    use StmtKind::*;
    match (now, was) {
        (Block { braced, .. }, Block { braced: old, .. }) => braced == old,
        (If { otherwise, .. }, If { otherwise: old, .. }) => otherwise.is_some() == old.is_some(),
        (
            For { init, condition, step, .. },
            For { init: old_init, condition: old_condition, step: old_step, .. },
        ) => {
            (init.len(), condition.is_some(), step.is_some())
                == (old_init.len(), old_condition.is_some(), old_step.is_some())
        }
        (Return(value), Return(old)) => value.is_some() == old.is_some(),
        (Case { .. } | Label(_) | Goto(_), _) => now == was,
        _ => std::mem::discriminant(now) == std::mem::discriminant(was),
    }
}
