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
//! Both go one step further than the original did. So a pointer steps only past an element that has been used, and a
//! sum is unsigned unless its bounds are known.

mod induction;
mod linear;
mod pointers;
mod sums;

use super::Context;
use super::motion::{Builder, Site, Survey, has_loop, in_rounds};
use super::shared::{is_pure, plan_discard, remove_unread_variables};
use crate::ir::{Editor, InstId, Op, Point, Reason, Tree};
use induction::Induction;

pub fn run(editor: &mut Editor, context: Context) {
    if !has_loop(&editor.body) {
        return;
    }
    // The second round finds the variables that the first left idle.
    in_rounds(editor, context, 2, |survey, builder, editor| {
        for site in survey.loop_sites() {
            for induction in Induction::all(&site) {
                if induction.steps.iter().all(|step| builder.tree.holds(step.inst))
                    && !remove_if_idle(&site, &induction, builder, editor)
                {
                    pointers::reduce(&site, &induction, builder, editor);
                    sums::reduce(&site, &induction, builder, editor);
                }
            }
        }
    });
    // An idle variable was never read, and would be left without any use.
    if !editor.journal.steps.is_empty() {
        let before = editor.program.body(editor.function).map(|body| Tree::of(body)).unwrap_or_default();
        let now = Tree::of(&editor.body);
        remove_unread_variables(editor, |var| now.mentions(var).len() < before.mentions(var).len(), |_| true);
    }
}

fn remove_if_idle(site: &Site, induction: &Induction, builder: &mut Builder, editor: &mut Editor) -> bool {
    let survey @ Survey { program, body, loops, .. } = site.survey;
    let var = induction.var;
    let mut exits = loops.all[site.id].exits.iter();
    if induction.reads(site).next().is_some()
        || exits.any(|&(_, block)| survey.is_live(var, Point { block, index: 0 }))
    {
        return false;
    }
    let first = site.writes_to(var).iter().copied().filter(|&write| match body[write].op {
        Op::Store(_, value) => site.is_in_first_clause(write) && is_pure(program, body, value),
        _ => false,
    });
    let steps = || induction.steps.iter().map(|step| step.inst);
    // A guard that an earlier step put around the loop may read it.
    if builder.is_guarded(site.stmt)
        || steps().any(|step| plan_discard(program, &editor.body, &builder.tree, step).is_none())
    {
        return true;
    }
    let doomed: Vec<InstId> = steps().chain(first).collect();
    let message = format!("Stop counting `{}`, which nothing in or after the loop reads", body[var].name);
    editor.step(Reason::new(body[doomed[0]].span, message), |body| {
        for &write in &doomed {
            // Cutting one part out of `i++, j++` moves the other.
            let is_write = |inst: &InstId| body[*inst].op == survey.body[write].op;
            let current = survey.body[write]
                .op
                .written_place()
                .and_then(|place| builder.tree.user(place))
                .filter(is_write);
            if let Some(cut) = current.and_then(|write| plan_discard(program, body, &builder.tree, write)) {
                cut.apply(program, body, &mut builder.tree);
            }
        }
    });
    true
}
