//! Strength reduction.
//!
//! ```text
//! for (i = 0; i < 8; i++)        int *a_ptr = a, *a_end = a_ptr + 8;
//!     total += a[i];        =>   for (; a_ptr < a_end; a_ptr++)
//!                                    total += *a_ptr;
//! ```
//!
//! A subscript that follows an induction variable becomes a [pointer](pointers) that steps with it, and a product
//! becomes a running [sum](sums). The loop's test is then made on the pointer, and a variable left idle goes.
//!
//! Both go one step further than the original did. So a pointer steps only past an element that has been used, by
//! more than one only where [ranges](bounds) show room for it, and a sum is unsigned unless its bounds are known.

mod bounds;
mod induction;
mod linear;
mod pointers;
mod sums;

use crate::analysis::LoopView;
use crate::passes::prelude::*;
use induction::Induction;

pub fn run(editor: &mut Editor) {
    if !has_loop(editor.body()) {
        return;
    }
    // The second round finds the variables that the first left idle.
    editor.in_rounds(2, |editor, view| {
        for in_loop in view.loop_views() {
            for induction in Induction::all(&in_loop) {
                if induction.steps.iter().all(|step| editor.is_intact(view, step.inst))
                    && !remove_if_idle(&in_loop, &induction, editor)
                {
                    pointers::reduce(&in_loop, &induction, editor);
                    sums::reduce(&in_loop, &induction, editor);
                }
            }
        }
    });
}

fn remove_if_idle(in_loop: &LoopView, induction: &Induction, editor: &mut Editor) -> bool {
    let view = in_loop.view;
    let (program, body, _) = view.parts();
    let loops = view.loops();
    let var = induction.var;
    let mut exits = loops.all[in_loop.id].exits.iter();
    if induction.reads(in_loop).next().is_some()
        || exits.any(|&(_, block)| view.is_live(var, Point { block, index: 0 }))
    {
        return false;
    }
    let first = in_loop.writes_to(var).iter().copied().filter(|&write| match body[write].op {
        Op::Store(_, value) => in_loop.is_in_first_clause(write) && is_pure(program, body, value),
        _ => false,
    });
    let steps = || induction.steps.iter().map(|step| step.inst);
    // A guard that an earlier step put around the loop may read it.
    if in_loop.preheader().is_guarded(editor.tree()) {
        return true;
    }
    let doomed: Vec<InstId> = steps().chain(first).collect();
    let message = format!("Stop counting `{}`, which nothing in or after the loop reads", body[var].name);
    editor.step(Reason::new(body[doomed[0]].span, message), |edit| {
        for place in doomed.iter().filter_map(|&write| body[write].op.written_place()) {
            // Cutting one part out of `i++, j++` moves the other.
            if let Some(write) = edit.tree().user(place) {
                edit.discard(write);
            }
        }
    });
    true
}
