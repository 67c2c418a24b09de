//! Cross jumping: paths that end alike share one copy of their end. It makes code smaller, not faster.
//!
//! ```text
//! if (fast) {                    if (fast) {
//!     quick(job);                    quick(job);
//!     count++;                   } else {
//! } else {                 =>        slow(job);
//!     slow(job);                 }
//!     count++;                   count++;
//! }
//! ```
//!
//! Where the statements' own nesting can bring the paths together, it does ([`sink`]). A `goto` is used only for
//! longer ends that leave by the same jump ([`share`]).

mod share;
mod sink;

use super::Context;
use super::shared::{always_same, returns_twice, tidy};
use crate::ir::{Body, Editor, Program, StmtId, StmtKind};

pub fn run(editor: &mut Editor, _: Context) {
    sink::sink_common_tails(editor);
    share::join_equal_cases(editor);
    share::share_exits(editor);
    tidy(editor);
}

/// Whether `copy` may go because `kept` does the same, in every configuration.
fn is_duplicate(program: &Program, body: &Body, kept: StmtId, copy: StmtId) -> bool {
    let text = |stmt: StmtId| {
        let source = program.source(body[stmt].span.unit);
        source.bytes(body[stmt].span).map(|bytes| source.text[bytes].split_whitespace().collect::<Vec<_>>())
    };
    let has_no_macro = || program.may_delete(body, kept) && program.may_delete(body, copy);
    is_same(program, body, kept, copy)
        && program.may_edit(body, kept)
        && program.may_edit(body, copy)
        && !body.insts_in(kept).any(|inst| returns_twice(program, body, inst))
        && (has_no_macro() || text(kept).is_some_and(|own| Some(own) == text(copy)))
}

fn is_same(program: &Program, body: &Body, left: StmtId, right: StmtId) -> bool {
    use StmtKind::*;
    let (first, second) = (&body[left].kind, &body[right].kind);
    let is_alike = match (first, second) {
        (Goto(_), _) => first == second,
        (Block { .. } | Eval(_) | If { .. } | Break | Continue | Return(_), _) => {
            std::mem::discriminant(first) == std::mem::discriminant(second)
        }
        _ => false,
    };
    let ((values, others), (inner, other_inner)) =
        ((first.expressions(), second.expressions()), (first.children(), second.children()));
    is_alike
        && (values.len(), inner.len()) == (others.len(), other_inner.len())
        && values.into_iter().zip(others).all(|(left, right)| always_same(program, body, left, right))
        && inner.into_iter().zip(other_inner).all(|(left, right)| is_same(program, body, left, right))
}
