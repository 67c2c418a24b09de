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

use crate::passes::prelude::*;
pub fn run(editor: &mut Editor) {
    sink::sink_common_tails(editor);
    share::join_equal_cases(editor);
    share::share_exits(editor);
}

/// Whether `copy` may go because `kept` does the same, in every configuration.
fn is_duplicate(program: &Program, body: &Body, kept: StmtId, copy: StmtId) -> bool {
    is_same(program, body, kept, copy) && !body.insts_in(kept).any(|inst| returns_twice(program, body, inst))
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
