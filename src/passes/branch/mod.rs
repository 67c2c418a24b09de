//! Branch optimization: fewer jumps and tests on the way through a function.
//!
//! ```text
//! if (n < 0)                     if (n < 0) {
//!     ok = 0;                        ok = 0;
//! else                               return -1;
//!     ok = check(n);       =>    } else {
//! if (!ok)                           ok = check(n);
//!     return -1;                     if (!ok)
//!                                        return -1;
//!                                }
//! ```
//!
//! It works on the statement tree, so loops stay loops and no `goto` appears that was not there. Each phase is one
//! walk over the function.

mod flags;
mod fuse;
mod loops;
mod thread;

use crate::passes::prelude::*;
/// Tries one kind of change at a statement.
type Phase = fn(&mut Editor, StmtId) -> Option<()>;

pub fn run(editor: &mut Editor) {
    in_phase(editor, flags::move_test_into_arms);
    thread::thread_jumps(editor);
    fuse::fuse_jumps(editor);
    in_phase(editor, fuse::join_equal_tests);
    in_phase(editor, loops::make_exit_the_test);
    if editor.context.costs.tests_loops_at_top {
        in_phase(editor, loops::move_test_to_bottom);
    }
}

/// Inner statements come first, so that a change never rests on the place of a statement that has moved.
fn in_phase(editor: &mut Editor, phase: Phase) {
    let stmts: Vec<StmtId> = editor.body().stmts_in(editor.body().root).collect();
    for &stmt in stmts.iter().rev() {
        if editor.tree().block_of(editor.body(), stmt).is_some() {
            phase(editor, stmt);
        }
    }
}
