//! Keeps variables out of the reach of a fault in gcc.
//!
//! glibc declares `exit` as `leaf`. An optimizing gcc concludes that it reads no `static` variable whose address is not
//! taken, and drops stores that an `atexit` handler would see. So what a handler names must not become such a variable.

use crate::ir::{Body, GlobalId, InstId, Obstacle, Op, Program};
use rustc_hash::FxHashSet;

pub fn protect_what_they_read(program: &mut Program) {
    let is_exit = |&id: &GlobalId| program.globals[id].name == "exit";
    let named = named_by_handlers(program);
    if named.is_empty() || !program.bodies().any(|(_, body)| globals_in(body).iter().any(is_exit)) {
        return;
    }
    let is_at_risk = |id: &GlobalId| {
        let global = &program.globals[*id];
        global.defined_in.is_some() && !global.ty.is_function() && !global.ty.qualifiers.is_const
    };
    let at_risk: FxHashSet<GlobalId> = named.into_iter().filter(is_at_risk).collect();
    let takes_address = |body: &Body, inst: InstId| {
        let (Op::Address(place) | Op::Decay(place)) = body[inst].op else { return None };
        let Op::Global(id) = body[body.base_place(place)].op else { return None };
        let reason = format!(
            "gcc may drop stores to `{}` before `exit` unless its address is taken, and an exit handler uses it",
            program.globals[id].name
        );
        at_risk.contains(&id).then_some(Obstacle { at: body[inst].span, reason })
    };
    let holds: Vec<_> = program
        .bodies()
        .filter_map(|(id, body)| {
            Some((id, body.insts_in(body.root).find_map(|inst| takes_address(body, inst))?))
        })
        .collect();
    for (function, obstacle) in holds {
        program.functions[function].held.get_or_insert(obstacle);
    }
    // This keeps an external one from becoming `static`.
    at_risk.into_iter().for_each(|id| program.globals[id].attributes.used_from_outside = true);
}

fn globals_in(body: &Body) -> Vec<GlobalId> {
    body.insts_in(body.root).filter_map(|inst| global_at(body, inst)).collect()
}

fn global_at(body: &Body, inst: InstId) -> Option<GlobalId> {
    if let Op::Global(id) = body[inst].op { Some(id) } else { None }
}

/// All that the handlers name, with the functions that they name in turn.
fn named_by_handlers(program: &Program) -> FxHashSet<GlobalId> {
    let registers = |id: GlobalId| matches!(program.globals[id].name.as_str(), "atexit" | "on_exit");
    let mut pending = Vec::new();
    for (_, body) in program.bodies() {
        for call in body.insts_in(body.root).filter(|&inst| body.direct_callee(inst).is_some_and(registers)) {
            pending.extend(body.insts_in(call).filter_map(|inst| global_at(body, inst)));
        }
    }
    let mut named = FxHashSet::default();
    while let Some(id) = pending.pop() {
        if named.insert(id)
            && let Some(body) = program.globals[id].function.and_then(|function| program.body(function))
        {
            pending.extend(globals_in(body));
        }
    }
    named
}
