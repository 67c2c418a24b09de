//! Common subexpression elimination.
//!
//! ```text
//!                                          int row_offset = y * width + x;
//! out[y * width + x] =               =>    out[row_offset] = 255 - in[row_offset];
//!     255 - in[y * width + x];
//! ```
//!
//! Value numbering ([`Values`]) says which expressions are equal, across blocks and through copies, and stores and
//! calls end the life of the loads that they may change. An expression gives way to a variable that holds its value
//! already ([`holders`]), or to a new one where that saves more than the variable costs ([`temporaries`]).

mod holders;
mod temporaries;

use super::Context;
use super::shared::{Flow, Values, is_copyable_operator, is_pure, tidy};
use crate::ir::{Body, Editor, InstId, Op, Program, Tree};

/// The parts of an expression that has moved into a variable are looked at in the next round.
const MOST_ROUNDS: usize = 3;

pub fn run(editor: &mut Editor, context: Context) {
    for _ in 0..MOST_ROUNDS {
        let (mut tree, flow) = (Tree::of(&editor.body), Flow::of(editor, context));
        let values = Values::of(editor.program, &editor.body, &tree, &flow);
        holders::reuse_variables(editor, &mut tree, &flow, &values, context.costs);
        if !temporaries::add_temporaries(editor, &mut tree, &flow, &values, context) {
            break;
        }
    }
    tidy(editor);
}

/// Whether nothing is lost when an expression whose value is known is not evaluated again.
fn is_repetition(program: &Program, body: &Body, flow: &Flow, inst: InstId) -> bool {
    /// Keeps the work on deeply nested expressions linear.
    const LARGEST: usize = 200;
    let is_quiet = |part: InstId| match body[part].op {
        Op::Call { .. } => flow.memory.behaviour(body, part).only_reads(),
        Op::Load(place) => !body.is_volatile(program, place),
        ref op => is_copyable_operator(op) && op.written_place().is_none(),
    };
    body.insts_in(inst).enumerate().all(|(count, part)| count < LARGEST && is_quiet(part))
        && (!program.assume.signed_overflow_traps || is_pure(program, body, inst))
}
