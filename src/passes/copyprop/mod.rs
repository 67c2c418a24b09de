//! Copy propagation: a variable that only passes a value along gives way to that value.
//!
//!     int *cursor = &total;
//!     int step = stride;             =>    total += stride;
//!     *cursor += step;
//!
//! [`forward`] puts the source in the place of the copy's reads. [`coalesce`] works the other way too: two variables
//! that are joined by a copy, and never hold different values that are both needed, become one.
//!
//! The author's own variables are names that say something. They go only if they are plain copies of another
//! variable, or hold the address of one. What inlining and other passes brought in may go whenever that pays.

mod coalesce;
mod forward;

use super::Context;
use super::shared::{Flow, tidy};
use crate::ir::{Editor, Tree};

/// Each round frees variables from memory, and so brings more copies to light.
const MOST_ROUNDS: usize = 4;

pub fn run(editor: &mut Editor, context: Context) {
    for _ in 0..MOST_ROUNDS {
        let steps_before = editor.journal.steps.len();
        let (mut tree, mut flow) = (Tree::of(&editor.body), Flow::of(editor, context));
        forward::propagate(editor, &mut tree, &flow, context);
        if editor.journal.steps.len() > steps_before {
            (tree, flow) = (Tree::of(&editor.body), Flow::of(editor, context));
        }
        coalesce::coalesce(editor, &mut tree, &flow);
        if editor.journal.steps.len() == steps_before {
            break;
        }
    }
    tidy(editor);
}
