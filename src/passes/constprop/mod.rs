//! Constant propagation and folding.
//!
//! ```text
//! int base = 16, modulus = base * base - 5;
//! for (; *text; text++) {                          for (; *text; text++) {
//!     sum = (sum * base + *text) % modulus;    =>      sum = (sum * 16 + *text) % modulus;
//!     if (verbose)                                 }
//!         trace(sum);
//! }
//! ```
//!
//! One analysis finds the constants ([`knowledge`]), and the tests that [`ranges`] of values settle. Four kinds of step
//! use it: deciding statements, simplifying operators that have a known operand, dividing by a shift, and writing
//! constants in place of what computes them.

mod addresses;
mod knowledge;
mod ranges;
mod simplify;
mod statements;
mod substitute;
mod tables;

use crate::passes::prelude::*;
use knowledge::Knowledge;

pub fn run(editor: &mut Editor) {
    // This can free a variable from memory, so it comes before the analysis.
    addresses::cancel_addresses(editor);
    let view = editor.view();
    let mut knowledge = Knowledge::of(&view);
    statements::decide_statements(editor, &knowledge);
    simplify::simplify_operators(editor, &mut knowledge);
    ranges::divide_by_shifting(editor, &knowledge);
    substitute::substitute_constants(editor, &knowledge);
}

/// Whether an expression stands as its author wrote it. The compiler folds `60 * 60` too, and it says more than
/// `3600`; but nobody wrote the `0 + 1` that inlining leaves.
fn is_as_written(body: &Body, tree: &Tree, inst: InstId) -> bool {
    let is_in_parent = |inst: InstId| match tree.parent(inst) {
        Some(Node::Inst(user)) if body[user].original.is_none() => true,
        parent => parent.is_some_and(|parent| body.span(parent).contains(body[inst].span)),
    };
    body.insts_in(inst).all(|part| body[part].original.is_some() && is_in_parent(part))
}
