//! Register allocation, for compilers that leave it to the programmer.
//!
//! ```text
//! int sum(const int *a, int n)        int sum(register const int *a, register int n)
//! {                              =>   {
//!     int i, total = 0;                   register int i, total = 0;
//! ```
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

use crate::passes::prelude::*;
use declarations::{Declarations, MOST_NAMED, gather, listed, name_span};
use packing::{Item, Subject, pack};
use rustc_hash::FxHashSet;
use timeline::Timeline;

pub fn run(editor: &mut Editor) {
    let context = editor.context;
    let registers = &context.costs.registers;
    if registers.saved == 0 || editor.view().locals().calls_setjmp {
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
        editor.in_rounds(1, |editor, view| allocate(view, editor, has_statics));
    }
    match obstacle {
        Some(None) => editor.in_rounds(1, statics::run),
        Some(Some(reason)) if editor.body().vars.len() > editor.body().params.len() => editor.miss(reason),
        _ => {}
    }
}

/// `has_statics` says that the locals which get no register will be `static`.
fn allocate(view: &View, editor: &mut Editor, has_statics: bool) {
    let (body, timeline, declarations) = (&*view.body, Timeline::of(view), Declarations::of(view));
    let mut gains: Vec<(VarId, f64)> = body
        .vars
        .keys()
        .filter(|&var| weights::fits_register(view, var))
        .map(|var| {
            (var, if body[var].register { f64::INFINITY } else { weights::gain(view, var, has_statics) })
        })
        .filter(|&(var, gain)| body[var].register || declarations.is_worth_marking(editor, var, gain))
        .collect();
    gains.sort_by(|left, right| right.1.total_cmp(&left.1));
    let item = |&(var, gain): &(VarId, f64)| {
        Some(Item {
            subject: Subject::Var(var),
            within: None,
            ty: body[var].ty.clone(),
            gain,
            span: timeline.of_var(var)?,
        })
    };
    let mut items: Vec<Item> = gains.iter().filter_map(item).collect();
    let may_share =
        |&var: &VarId| view.costs().registers.whole_function && declarations.can_rename(editor, var);
    let sharers: FxHashSet<VarId> = items.iter().filter_map(Item::whole_var).filter(may_share).collect();
    let can_merge = |host, guest| {
        sharers.contains(&host) && sharers.contains(&guest) && declarations.can_merge(host, guest)
    };
    let (mut slots, is_crowded) = pack(view, &items, &can_merge);
    let first_of_loops = items.len();
    let loops: Vec<_> = view.loop_views().take_while(|_| !has_statics).collect();
    let offers = loop_items::offers(view, &loops, &timeline, is_crowded, &mut items);
    if !offers.is_empty() {
        slots = pack(view, &items, &can_merge).0;
    }

    let mut placed = Vec::new();
    for slot in slots {
        if view.costs().registers.whole_function && slot.items.len() > 1 {
            let sharers: Vec<VarId> =
                slot.items.iter().filter_map(|&number| items[number].whole_var()).collect();
            declarations.merge(editor, &sharers, slot.gain);
        } else {
            placed.extend(slot.items);
        }
    }
    placed.sort_unstable();
    for &number in placed.iter().filter(|&&number| number >= first_of_loops) {
        offers[number - first_of_loops].take(view, editor, &items[number]);
    }
    let chosen =
        placed.iter().filter_map(|&number| items[number].whole_var()).filter(|&var| !body[var].register);
    let chosen = declarations.whole_clauses(chosen.collect());
    if chosen.is_empty() {
        return;
    }
    let reason = reason(view, &chosen);
    editor.step(reason, |edit| {
        for &(var, gain) in gains.iter().filter(|(_, gain)| gain.is_finite()) {
            edit.change_var(var, |var| var.register_score = var.register_score.max(gain.ceil() as u32));
        }
        chosen.iter().for_each(|&var| declarations.mark(edit, var));
        gather(edit, &chosen);
        let chosen: FxHashSet<VarId> = chosen.iter().copied().collect();
        edit.saves(gains.iter().filter(|(var, _)| chosen.contains(var)).map(|(_, gain)| gain).sum());
    });
}

/// `chosen` has the heaviest first.
fn reason(view: &View, chosen: &[VarId]) -> Reason {
    let home = if chosen.len() == 1 { "a register" } else { "registers" };
    let message = format!("Keep {} in {home}", listed(&view.body, chosen));
    chosen.iter().take(MOST_NAMED).fold(Reason::new(name_span(view, chosen[0]), message), |reason, &var| {
        let uses = counted(view.tree().mentions(var).len(), "use");
        reason.because(name_span(view, var), format!("{uses}, and its address is never taken"))
    })
}
