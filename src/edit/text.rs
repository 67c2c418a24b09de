//! Whether a step leaves text that can be written, and that does in every configuration what it did.

use super::Checked;
use super::check::{Changes, require};
use super::draft::{Note, origin, outer_span};
use crate::ir::{Node, Op, Span};
use rustc_hash::FxHashSet;

impl Changes<'_> {
    pub(super) fn check_text(&self) -> Checked {
        let Changes { program, body, .. } = *self;
        let home = program.functions[self.function].definition.span;
        let has_directive = program.source(home.unit).has_directive(home);
        if program.assume.fixed_config && !has_directive {
            return Ok(());
        }
        for (top, anchor) in self.placed() {
            for piece in self.pieces_of_text(top) {
                let span = body.span(piece);
                require(program.may_edit_alike(body, piece), span, || "this is part of a macro".to_owned())?;
                // A `#define` or `#undef` inside a function changes what text means.
                let between =
                    Span { start: span.start.min(anchor.start), end: span.end.max(anchor.end), ..span };
                let is_bare_name = matches!(piece, Node::Inst(inst) if body.loaded_var(body.without_conversions(inst)).is_some());
                let may_cross = has_directive
                    && !is_bare_name
                    && !anchor.contains(span)
                    && home.contains(span)
                    && home.contains(anchor);
                require(!may_cross || !program.source(span.unit).has_directive(between), span, || {
                    "a directive stands between this and its new place".to_owned()
                })?;
            }
        }
        self.check_macro_calls()
    }

    /// The largest parts of some code that come from the source.
    fn pieces_of_text(&self, top: Node) -> Vec<Node> {
        let (mut pending, mut pieces) = (vec![top], Vec::new());
        while let Some(node) = pending.pop() {
            match origin(self.body, node) {
                Some(_) => pieces.push(node),
                None => pending.extend(self.body.children(node)),
            }
        }
        pieces
    }

    /// A macro call may do more in another configuration, so it may move but not vanish.
    fn check_macro_calls(&self) -> Checked {
        let Changes { program, body, .. } = *self;
        let kept: FxHashSet<_> = self.touched.iter().filter_map(|&node| origin(body, node)).collect();
        let mut survivors = None;
        for note in self.notes {
            let Note::TextLeft(from, span) = *note else { continue };
            if kept.contains(&from) {
                continue;
            }
            let original = program.functions[from.0].original.as_deref();
            let is_dropped_text = matches!((from.1, original), (Node::Inst(inst), Some(original)) if original[inst].op == Op::DroppedText);
            let is_lost = |call: Span| {
                let spans: &Vec<Span> = survivors.get_or_insert_with(|| self.surviving_spans());
                let earlier = spans
                    [..spans.partition_point(|own| (own.unit, own.start) <= (call.unit, call.start))]
                    .iter()
                    .rev();
                !earlier
                    .take_while(|own| own.unit == span.unit && own.start >= span.start)
                    .any(|own| own.contains(call) && span.contains(*own))
            };
            let is_whole = !is_dropped_text && !program.source(span.unit).macro_calls(span).any(is_lost);
            require(is_whole, span, || "a macro here may do more in another configuration".to_owned())?;
        }
        Ok(())
    }

    /// Sorted. An instruction that has no token of its own proves nothing about its operand.
    fn surviving_spans(&self) -> Vec<Span> {
        let body = self.body;
        let is_written = |node: Node| match node {
            Node::Inst(inst) => {
                body[inst].op.operands().iter().all(|&operand| body[operand].original.is_some())
                    || !matches!(
                        body[inst].op,
                        Op::Load(_) | Op::Decay(_) | Op::Convert { explicit: false, .. }
                    )
            }
            Node::Stmt(_) => true,
        };
        let written = self.touched.iter().filter(|&&node| origin(body, node).is_some() && is_written(node));
        let mut spans: Vec<Span> = written.map(|&node| outer_span(body, node)).collect();
        spans.sort_unstable();
        spans
    }
}
