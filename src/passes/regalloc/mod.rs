//! Register allocation, for compilers that leave it to the programmer.
//!
//!     int sum(const int *a, int n)        int sum(register const int *a, register int n)
//!     {                              =>   {
//!         int i, total = 0;                   register int i, total = 0;
//!
//! An **item** is a variable over its whole life or, over one loop, a variable, an address or a constant. Each is
//! weighed by what a register would save. Items that are needed at the same time are **rivals**. The heaviest are
//! packed first into the profile's registers, and a register that does not earn its saving and restoring is given up.
//!
//! Floating-point variables get none: a register may be wider than their type, and would change their rounding.

mod declarations;
mod loop_items;
mod packing;
mod statics;
mod timeline;
mod weights;

use super::Context;
use super::motion::{Builder, Survey, in_rounds};
use super::shared::counted;
use crate::ir::{Editor, Reason, VarId};
use declarations::{Declarations, name_span};
use packing::{Bank, Item, registers_for};
use timeline::Timeline;

pub fn run(editor: &mut Editor, context: Context) {
    let registers = &context.costs.registers;
    if registers.saved + registers.scratch == 0 {
        return;
    }
    let (program, function, facts) = (editor.program, editor.function, context.facts);
    let obstacle = registers.static_locals.then(|| statics::obstacle(program, function, facts));
    if registers.lost_by_longjmp && facts.behaviour(function).may_longjmp {
        let at = program.functions[function].definition.name;
        editor.miss(Reason::new(
            at,
            "A `longjmp` out of this function would not restore its callers' registers",
        ));
    } else {
        let has_statics = matches!(obstacle, Some(None));
        in_rounds(editor, context, 1, |survey, builder, editor| {
            allocate(survey, builder, editor, has_statics)
        });
    }
    match obstacle {
        Some(None) => in_rounds(editor, context, 1, statics::run),
        Some(Some(reason)) if editor.body.vars.len() > editor.body.params.len() => editor.miss(reason),
        _ => {}
    }
}

/// `has_statics` says that the locals which get no register will be `static`.
fn allocate(survey: &Survey, builder: &mut Builder, editor: &mut Editor, has_statics: bool) {
    let (body, timeline, declarations) = (survey.body, Timeline::of(survey), Declarations::of(survey));
    let mut gains: Vec<(VarId, f64)> = body
        .vars
        .keys()
        .filter(|&var| weights::fits_register(survey, var))
        .map(|var| {
            (var, if body[var].register { f64::INFINITY } else { weights::gain(survey, var, has_statics) })
        })
        .filter(|&(var, gain)| body[var].register || declarations.is_worth_marking(var, gain))
        .collect();
    let density = |&(var, gain): &(VarId, f64)| gain / f64::from(registers_for(survey, &body[var].ty));
    gains.sort_by(|left, right| density(right).total_cmp(&density(left)));
    let item = |&(var, gain): &(VarId, f64)| {
        Some(Item { var: Some(var), ty: body[var].ty.clone(), gain, span: timeline.of_var(var)? })
    };
    let items: Vec<Item> = gains.iter().filter_map(item).collect();
    let mut bank = Bank::pack(survey, &items, &|host, guest| declarations.can_merge(host, guest));

    let mut chosen = bank.variables();
    if !has_statics {
        loop_items::run(survey, builder, editor, &timeline, &mut bank, &chosen);
    }
    for sharers in bank.sharers() {
        let gain: f64 = gains.iter().filter(|(var, _)| sharers.contains(var)).map(|(_, gain)| gain).sum();
        declarations.merge(builder, editor, &sharers, gain.ceil() as u32);
        chosen.retain(|var| !sharers.contains(var));
    }
    chosen.retain(|&var| !body[var].register);
    let chosen = declarations.whole_clauses(chosen);
    if chosen.is_empty() {
        return;
    }
    let reason = reason(survey, editor, &chosen, &gains, &timeline);
    editor.step(reason, |body| {
        for &(var, gain) in gains.iter().filter(|(_, gain)| gain.is_finite()) {
            body[var].register_score = body[var].register_score.max(gain.ceil() as u32);
        }
        declarations.mark(builder, body, &chosen);
    });
}

/// `chosen` has the heaviest first.
fn reason(
    survey: &Survey,
    editor: &Editor,
    chosen: &[VarId],
    gains: &[(VarId, f64)],
    timeline: &Timeline,
) -> Reason {
    const MOST_NAMED: usize = 6;
    let home = if chosen.len() == 1 { "a register" } else { "registers" };
    let message = format!("Keep {} in {home}", declarations::listed(&editor.body, chosen, MOST_NAMED));
    let mut reason = Reason::new(name_span(survey, chosen[0]), message);
    for &(var, _) in gains.iter().filter(|(var, _)| chosen.contains(var)).take(MOST_NAMED) {
        let uses = counted(survey.tree.mentions(var).len(), "use");
        let calls = if timeline.of_var(var).is_some_and(|span| span.crosses_call) {
            "outlives a"
        } else {
            "outlives no"
        };
        reason = reason.because(
            name_span(survey, var),
            format!("{uses}; its address is never taken, and it {calls} call"),
        );
    }
    reason
}
