//! Turns memory into scalar variables, which the other passes can follow and a register can hold.
//!
//! ```text
//! for (i = 0; i < 8; i++)        int sum_value = *sum;
//!     *sum += a[i];         =>   for (i = 0; i < 8; i++)
//!                                    sum_value += a[i];
//!                                *sum = sum_value;
//! ```
//!
//! It holds a global, a pointed-at value or a variable whose address is taken in a local through a loop; see
//! [`LoopView::plan_hold`]. It also [splits](split) a local struct into its members.

mod split;

use crate::analysis::LoopView;
use crate::passes::prelude::*;

/// A member of a struct may be a struct.
const DEEPEST_SPLIT: usize = 3;

pub fn run(editor: &mut Editor) {
    if editor.body().vars.values().any(|var| var.ty.as_record().is_some()) {
        editor.in_rounds(DEEPEST_SPLIT, split::run);
    }
    if has_loop(editor.body()) {
        editor
            .in_rounds(1, |editor, view| view.loop_views().for_each(|in_loop| hold_places(&in_loop, editor)));
    }
}

fn hold_places(in_loop: &LoopView, editor: &mut Editor) {
    let view = in_loop.view;
    let (program, body, tree) = view.parts();
    let is_in_memory =
        |place: InstId| !view.is_private_place(place) || body[body.base_place(place)].ty.is_array();
    for group in in_loop.places(is_in_memory) {
        // An outer loop may hold it already, or what it is part of.
        let group: Vec<InstId> = group.into_iter().filter(|&place| editor.is_intact(view, place)).collect();
        if group.is_empty() || in_loop.most_profit_of_hold(&group) <= 0.0 {
            continue;
        }
        match in_loop.plan_hold(&group) {
            Ok(hold) if in_loop.profit_of_hold(&hold, |_| 0.0) > 0.0 => {
                let place = hold.places[0];
                let stem = match body[place].op {
                    Op::Var(_) | Op::Global(_) => format!("{}_local", name_for(program, body, tree, place)),
                    Op::Deref(_) => format!("{}_value", name_for(program, body, tree, place)),
                    _ => name_for(
                        program,
                        body,
                        tree,
                        tree.user(place).filter(|&user| body[user].op == Op::Load(place)).unwrap_or(place),
                    ),
                };
                let name = editor.fresh_name(&stem);
                let reason = editor.explain_hold(&hold, &format!("`{name}`"));
                editor.step(reason, |edit| _ = edit.hold(&hold, name));
            }
            Err(Some((at, why))) if group.iter().any(|&place| view.is_written(place)) => {
                let code = quote(program, body, group[0]);
                editor.miss(Reason::new(
                    body[at].span,
                    format!("{code} stays in memory through the loop: {why}"),
                ));
            }
            _ => {}
        }
    }
}
