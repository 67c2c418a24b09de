//! Partial redundancy elimination: work that some paths do twice, or do for nothing.
//!
//! ```text
//! if (wide)                      if (wide) {
//!     left = n / k;                  n_over_k = n / k;
//! right = n / k + 1;        =>       left = n_over_k;
//!                                } else
//!                                    n_over_k = n / k;
//!                                right = n_over_k + 1;
//! ```
//!
//! [Computations](computations) move backward, onto the paths that lack them. [Stores](stores) move forward, off the
//! paths that do not need them. No path gets an operation that it did not have.

mod computations;
mod stores;

use super::Context;
use super::motion::in_rounds;
use crate::ir::{Body, Editor, StmtId, StmtKind};
use crate::passes::motion::{Builder, span_after};

pub fn run(editor: &mut Editor, context: Context) {
    let branches = |kind: &StmtKind| kind.is_loop() || kind.is_label() || matches!(kind, StmtKind::If { .. });
    if editor.body.stmts.values().any(|stmt| branches(&stmt.kind)) {
        in_rounds(editor, context, 1, computations::run);
        in_rounds(editor, context, 2, stores::run);
    }
}

/// A place on one edge of the flow graph where a statement can go.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Spot {
    Before(StmtId),
    After(StmtId),
    /// In a new `else` of this `if`.
    Otherwise(StmtId),
}

impl Spot {
    fn stmt(self) -> StmtId {
        let (Spot::Before(stmt) | Spot::After(stmt) | Spot::Otherwise(stmt)) = self;
        stmt
    }

    fn put(self, builder: &mut Builder, body: &mut Body, new: StmtId) {
        match self {
            Spot::Before(stmt) => builder.put_before(body, stmt, new),
            Spot::After(stmt) => builder.put_after(body, stmt, new),
            Spot::Otherwise(stmt) => builder.tree.rewrite(body, stmt, |body| {
                let empty = body
                    .add_stmt(StmtKind::Block { stmts: Vec::new(), braced: false }, span_after(body, stmt));
                if let StmtKind::If { otherwise, .. } = &mut body[stmt].kind {
                    let block = *otherwise.get_or_insert(empty);
                    body.block_mut(block).push(new);
                }
            }),
        }
    }
}
