//! Private functions and static variables that nothing uses any more. Compilers warn of them, so they go.
//!
//! One that cannot go, such as the `b` of `static int a, b;`, gets a `(void)b;`.

use super::{Census, Mentions, delete_statement, insert_mark, mark_position_after, mentions_in};
use crate::ir::{Body, FuncId, GlobalId, Initializer, Journal, Linkage, Node, Op, Program, Reason};
use crate::ir::{Span, StmtId, StmtKind, Tree};
use crate::passes::Context;
use cranelift_entity::SecondaryMap;
use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// Follows a function pass that may have dropped the last use of a name.
pub fn tidy_globals(program: &mut Program, journal: &mut Journal, Context { cache: census, .. }: Context) {
    if journal.steps.last().is_some_and(|step| step.pass == journal.pass) {
        remove_unused_globals(program, journal, census, Mentions::of(program, census), |_, _| false);
    }
}

/// `also_goes` picks among those that the source did not use either.
pub fn remove_unused_globals(
    program: &mut Program,
    journal: &mut Journal,
    census: &Census,
    mut now: Mentions,
    also_goes: fn(&Program, GlobalId) -> bool,
) {
    let is_private = |&id: &GlobalId| {
        let global = &program.globals[id];
        !global.removed
            && !program.is_exposed(id)
            && (global.quoted.is_none() || matches!(global.linkage, Linkage::Local(_)))
            && (global.function.is_some() || !global.added)
    };
    let private: Vec<GlobalId> = program.globals.keys().filter(is_private).collect();
    let can_go: Vec<GlobalId> =
        private.iter().copied().filter(|&id| can_remove(program, id, journal.pass)).collect();
    if private.iter().all(|&id| now.is_read(id)) && unreached(program, &now, &can_go).is_empty() {
        return;
    }
    let before = Mentions::in_source(program, census);
    let should_go =
        |&id: &GlobalId| before.count[id] > 0 || program.globals[id].added || also_goes(program, id);
    let dead = unreached(program, &now, &can_go.into_iter().filter(should_go).collect::<Vec<_>>());
    if remove_in_order(program, journal, &now, &dead) {
        now = Mentions::of(program, census);
    }
    for id in private.into_iter().filter(|id| !dead.contains(id)) {
        match program.globals[id].linkage {
            Linkage::Local(owner) if !now.is_read(id) => {
                let is_news = before.is_read(id) || (now.count[id] == 0 && before.count[id] > 0);
                if is_news && program.may_change(owner, journal.pass) {
                    // The text may also name it where no instruction does, as in `sizeof name`.
                    let (span, name) = (program.functions[owner].definition.span, program.globals[id].name);
                    let in_text = program
                        .source(span.unit)
                        .tokens(span)
                        .iter()
                        .filter(|token| token.text == name)
                        .count();
                    let is_unnamed = now.count[id] == 0 && in_text == before.count[id] as usize + 1;
                    retire_local(program, journal, owner, id, is_unnamed);
                }
            }
            Linkage::Internal(_) if now.count[id] == 0 && before.count[id] > 0 => {
                mark_unused(program, journal, &before, id)
            }
            _ => {}
        }
    }
}

pub fn can_remove(program: &Program, id: GlobalId, pass: &str) -> bool {
    let global = &program.globals[id];
    let is_plain = |span: Span| {
        let source = program.source(span.unit);
        !source.has_directive(span)
            && source.conditional_in(span).is_none()
            && source.unprintable_in(span).is_none()
    };
    !matches!(global.linkage, Linkage::Local(_))
        && program.may_remove(id)
        && global.function.map_or(global.defined_in.is_some(), |function| program.may_change(function, pass))
        && global.declarations.iter().all(|declaration| is_plain(declaration.span))
}

/// The candidates that no other global leads to.
fn unreached(program: &Program, mentions: &Mentions, candidates: &[GlobalId]) -> FxHashSet<GlobalId> {
    let mut dead: FxHashSet<GlobalId> = candidates.iter().copied().collect();
    let is_local = |id: GlobalId| matches!(program.globals[id].linkage, Linkage::Local(_));
    dead.extend(program.globals.keys().filter(|&id| is_local(id)));
    let mut pending: Vec<GlobalId> = program.globals.keys().filter(|id| !dead.contains(id)).collect();
    while let Some(id) = pending.pop() {
        pending.extend(mentions.names[id].iter().filter(|named| dead.remove(named)));
    }
    dead.retain(|&id| !program.globals[id].removed);
    dead
}

/// Users go before what they use, and a cycle goes in one step. Returns whether anything went.
fn remove_in_order(
    program: &mut Program,
    journal: &mut Journal,
    mentions: &Mentions,
    dead: &FxHashSet<GlobalId>,
) -> bool {
    let mut graph: DiGraphMap<GlobalId, ()> = DiGraphMap::new();
    for id in program.globals.keys().filter(|id| dead.contains(id)) {
        graph.add_node(id);
        for &named in mentions.names[id].iter().filter(|named| dead.contains(named)) {
            graph.add_edge(id, named, ());
        }
    }
    let steps_before = journal.steps.len();
    let mut spared: FxHashSet<GlobalId> = FxHashSet::default();
    for mut group in tarjan_scc(&graph).into_iter().rev() {
        group.retain(|&id| !matches!(program.globals[id].linkage, Linkage::Local(_)) || spared.contains(&id));
        group.sort_unstable();
        let Some(&first) = group.first() else { continue };
        let is_removed = !group.iter().any(|id| spared.contains(id))
            && describe_removal(program, &group, first).is_some_and(|(function, reason)| {
                journal.step(program, function, reason, |program| {
                    group.iter().for_each(|&id| program.globals[id].removed = true);
                })
            });
        if !is_removed {
            let mut pending = group;
            while let Some(id) = pending.pop() {
                pending.extend(graph.neighbors(id).filter(|&named| spared.insert(named)));
            }
        }
    }
    journal.steps.len() > steps_before
}

/// A step belongs to a function. For an object, that is the next one in its file.
fn describe_removal(program: &Program, group: &[GlobalId], first: GlobalId) -> Option<(FuncId, Reason)> {
    let names: Vec<String> = group.iter().map(|&id| format!("`{}`", program.globals[id].name)).collect();
    let users = if group.len() == 1 { "nothing uses" } else { "only use each other" };
    let message = format!("Remove {}, which {users}", names.join(" and "));
    if let Some(function) = program.globals[first].function {
        return Some((function, Reason::new(program.functions[function].definition.name, message)));
    }
    let at = program.globals[first].declarations.last()?.name;
    let in_unit = || program.functions.iter().filter(|(_, function)| function.unit() == at.unit);
    let next =
        in_unit().find(|(_, function)| function.definition.span.start > at.start).or(in_unit().next())?;
    Some((next.0, Reason::new(at, message)))
}

fn retire_local(program: &mut Program, journal: &mut Journal, owner: FuncId, id: GlobalId, is_unnamed: bool) {
    let Some(body) = program.body(owner) else { return };
    let defines =
        |&stmt: &StmtId| matches!(&body[stmt].kind, StmtKind::Verbatim(defined) if defined.contains(&id));
    let Some(stmt) = body.stmts_in(body.root).find(defines) else { return };
    let (mut tree, span) = (Tree::of(body), body[stmt].span);
    let Some((block, index)) = tree.slot(body, stmt) else { return };
    // Braces may define a type. An initializer may hold the last use of another name.
    let is_simple = program
        .source(span.unit)
        .tokens(span)
        .iter()
        .take_while(|token| token.text != "=")
        .all(|token| token.text != "{")
        && body[stmt].kind == StmtKind::Verbatim(vec![id])
        && match &program.globals[id].initializer {
            Some(Initializer::Lowered(source, init)) => mentions_in(source, Node::Inst(*init)).is_empty(),
            other => other.is_none(),
        };
    if is_unnamed && is_simple && program.may_delete(body, stmt) {
        let reason = Reason::new(span, format!("Remove `{}`, which nothing uses", program.globals[id].name));
        let mut edited = Body::clone(body);
        delete_statement(program, &mut edited, &mut tree, stmt);
        journal.step(program, owner, reason, |program| *program.body_mut(owner) = edited);
    } else if let Some(position) = mark_position_after(program, body, block, index) {
        mark(program, journal, owner, id, (block, position));
    }
}

/// In a function that used to name it, or failing that in any that can.
fn mark_unused(program: &mut Program, journal: &mut Journal, before: &Mentions, id: GlobalId) {
    let global = &program.globals[id];
    let is_in_header =
        global.declarations.iter().all(|own| !program.source(own.span.unit).is_in_input(own.span));
    if is_in_header && (global.attributes.is_inline || global.function.is_none()) {
        return;
    }
    let site = |(function, body): (FuncId, &Arc<Body>)| {
        let is_open = program.may_change(function, journal.pass)
            && global.function != Some(function)
            && !body.has_local_name(global.name)
            && body.vars.values().all(|var| var.name != global.name)
            && program.can_name(id, function);
        Some((function, (body.root, mark_position_after(program, body, body.root, 0).filter(|_| is_open)?)))
    };
    let named_it =
        |(function, _): &(FuncId, _)| before.names[program.functions[*function].global].contains(&id);
    let found = program.bodies().filter(named_it).chain(program.bodies()).find_map(site);
    if let Some((function, at)) = found {
        mark(program, journal, function, id, at);
    }
}

fn mark(program: &mut Program, journal: &mut Journal, function: FuncId, id: GlobalId, at: (StmtId, usize)) {
    let global = &program.globals[id];
    let Some(span) = global.declarations.last().map(|declaration| declaration.name) else { return };
    let (ty, is_volatile) = (global.ty.clone(), program.is_volatile_type(&global.ty));
    let reason =
        Reason::new(span, format!("Mark `{}` as unused, since nothing reads it any more", global.name));
    journal.step(program, function, reason, |program| {
        let body = program.body_mut(function);
        let place = body.global_place(id, ty, body[at.0].span);
        insert_mark(body, place, is_volatile, at);
    });
}
