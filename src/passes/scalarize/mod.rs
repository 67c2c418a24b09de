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
//! [`Site::plan_hold`]. It also [splits](split) a local struct into its members.

mod split;

use super::Context;
use super::motion::{Builder, Site, Survey, has_loop, in_rounds};
use super::shared::{name_for, quote, tidy};
use crate::ir::{Editor, InstId, Op, Reason};

/// A member of a struct may be a struct.
const DEEPEST_SPLIT: usize = 3;

pub fn run(editor: &mut Editor, context: Context) {
    if editor.body.vars.values().any(|var| var.ty.as_record().is_some()) {
        in_rounds(editor, context, DEEPEST_SPLIT, split::run);
    }
    if has_loop(&editor.body) {
        in_rounds(editor, context, 1, |survey, builder, editor| {
            survey.loop_sites().for_each(|site| hold_places(&site, builder, editor));
        });
    }
    tidy(editor);
}

fn hold_places(site: &Site, builder: &mut Builder, editor: &mut Editor) {
    let survey @ Survey { program, body, tree, .. } = site.survey;
    let is_in_memory =
        |place: InstId| !survey.is_private_place(place) || body[body.base_place(place)].ty.is_array();
    for group in site.places(is_in_memory) {
        // An outer loop may hold it already, or what it is part of.
        let group: Vec<InstId> =
            group.into_iter().filter(|&place| builder.is_intact(survey, &editor.body, place)).collect();
        if group.is_empty() || site.most_profit_of_hold(&group) <= 0.0 {
            continue;
        }
        match site.plan_hold(&group) {
            Ok(hold) if site.profit_of_hold(&hold, |_| 0.0) > 0.0 => {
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
                let name = builder.fresh_name(&editor.body, &stem);
                let reason = hold.reason(builder, &editor.body, &format!("`{name}`"));
                editor.step(reason, |body| {
                    hold.apply(builder, body, name);
                });
            }
            Err(Some((at, why))) if group.iter().any(|&place| survey.is_written(place)) => {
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
