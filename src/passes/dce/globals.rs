//! Private functions that nothing calls, and static variables that nothing reads.

use crate::ir::{Body, FuncId, GlobalId, InstId, Journal, Linkage, Op, Program, Reason, StmtKind, Tree};
use crate::passes::Context;
use crate::passes::shared::*;

pub fn remove_dead_globals(program: &mut Program, journal: &mut Journal, Context { census, .. }: Context) {
    let mentions = Mentions::of(program, census);
    for id in program.globals.keys().filter(|&id| mentions.count[id] > 0 && !mentions.is_read(id)) {
        let global = &program.globals[id];
        let can_go = global.added
            || matches!(global.linkage, Linkage::Local(_))
            || can_remove(program, id, journal.pass);
        if can_go
            && !program.is_exposed(id)
            && !program.is_volatile_type(&global.ty)
            && !global.attributes.unusual
        {
            remove_stores(program, journal, &mentions, id);
        }
    }
    let mentions =
        Some(mentions).filter(|_| journal.steps.last().is_none_or(|step| step.pass != journal.pass));
    let mentions = mentions.unwrap_or_else(|| Mentions::of(program, census));
    remove_unused_globals(program, journal, census, mentions, |program, id| !is_notice(program, id));
}

/// A version or copyright string is there to be found in the binary.
fn is_notice(program: &Program, id: GlobalId) -> bool {
    let ty = &program.globals[id].ty;
    let is_text = ty.element().or(ty.pointee()).is_some_and(|unit| program.size_of(unit) == Some(1));
    (is_text && program.globals[id].initializer.is_some()) || program.is_volatile_type(ty)
}

fn stores_to(body: &Body, id: GlobalId) -> Vec<InstId> {
    let is_store = |&inst: &InstId| {
        body[inst].op.written_place().is_some_and(|place| body[body.base_place(place)].op == Op::Global(id))
    };
    let whole = body
        .stmts_in(body.root)
        .filter_map(|stmt| if let StmtKind::Eval(inst) = body[stmt].kind { Some(inst) } else { None });
    whole.filter(is_store).collect()
}

/// All stores go in one step, or none: `count++` without its `count = 0` could overflow.
fn remove_stores(
    program: &mut Program,
    journal: &mut Journal,
    mentions: &Mentions,
    id: GlobalId,
) -> Option<()> {
    let names_it =
        |(function, _): &(FuncId, _)| mentions.names[program.functions[*function].global].contains(&id);
    let mut edited: Vec<(FuncId, Body)> = Vec::new();
    let mut reason: Option<Reason> = None;
    for (function, body) in program.bodies().filter(names_it) {
        let (mut body, mut tree) = (Body::clone(body), Tree::of(body));
        for store in stores_to(&body, id) {
            let cut = plan_discard(program, &body, &tree, store)
                .filter(|_| program.may_change(function, journal.pass))?;
            if tree.is_value_used(&body, store) {
                return None;
            }
            let message =
                || format!("Remove the stores to `{}`, which nothing reads", program.globals[id].name);
            reason.get_or_insert_with(|| Reason::new(body[store].span, message()));
            cut.apply(program, &mut body, &mut tree);
        }
        edited.push((function, body));
    }
    let (first, reason) = (edited.first()?.0, reason?);
    let changed: Vec<_> = edited
        .iter()
        .filter_map(|(function, _)| Some((*function, program.body(*function)?.clone())))
        .collect();
    let is_made = journal.step(program, first, reason, |program| {
        edited.into_iter().for_each(|(function, body)| *program.body_mut(function) = body);
    });
    for (function, before) in changed.into_iter().filter(|_| is_made) {
        tidy_in_program(program, journal, function, &before);
    }
    Some(())
}
