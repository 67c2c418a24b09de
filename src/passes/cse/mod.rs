//! Common subexpression elimination.
//!
//! ```text
//!                                          int row_offset = y * width + x;
//! out[y * width + x] =               =>    out[row_offset] = 255 - in[row_offset];
//!     255 - in[y * width + x];
//! ```
//!
//! Value numbering ([`Values`](crate::analysis::Values)) says which expressions are equal, across blocks and through copies, and stores and
//! calls end the life of the loads that they may change. An expression gives way to a variable that holds its value
//! already ([`holders`]), or to a new one where that saves more than the variable costs ([`temporaries`]).

mod holders;
mod temporaries;

use crate::passes::prelude::*;

/// The parts of an expression that has moved into a variable are looked at in the next round.
const MOST_ROUNDS: usize = 3;

pub fn run(editor: &mut Editor) {
    for _ in 0..MOST_ROUNDS {
        let view = editor.view();
        holders::reuse_variables(editor, &view);
        if !temporaries::add_temporaries(editor, &view) {
            break;
        }
    }
}

/// Whether nothing is lost when an expression whose value is known is not evaluated again.
fn is_repetition(view: &View, body: &Body, inst: InstId) -> bool {
    /// Keeps the work on deeply nested expressions linear.
    const LARGEST: usize = 200;
    body.insts_in(inst).nth(LARGEST).is_none() && Effects::of(view, body).repeatable(inst)
}

/// Reads a variable that holds an expression's value or, for a place, its address.
fn reuse(edit: &mut Edit, inst: InstId, var: VarId) {
    let load = edit.load_var(var, edit[inst].span);
    let new = if edit[inst].op.is_place() { edit.pointee(load) } else { load };
    edit.dismiss(inst);
    edit.replace(inst, new);
}
