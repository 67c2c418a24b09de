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

use crate::passes::prelude::*;

pub fn run(editor: &mut Editor) {
    let branches = |kind: &StmtKind| kind.is_loop() || kind.is_label() || matches!(kind, StmtKind::If { .. });
    // A `longjmp` comes back along an edge that the flow graph does not show.
    if editor.body().stmts.values().any(|stmt| branches(&stmt.kind)) && !editor.view().locals().calls_setjmp {
        editor.in_rounds(1, computations::run);
        editor.in_rounds(2, stores::run);
    }
}
