//! Private functions and static variables that nothing uses any more. Compilers warn of them, so they go.
//!
//! One that cannot go, such as the `b` of `static int a, b;`, gets a `(void)b;`. So does one whose only uses are left
//! in code that another configuration leaves out.

use super::{ProgramEditor, Reason};
use crate::analysis::{Mentions, mentions_in};
use crate::ir::*;
use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxHashMap, FxHashSet};

impl ProgramEditor<'_, '_> {
    /// Happens by itself after a pass that has dropped a name. `also_goes` picks among those that the source did not use
    /// either.
    pub fn remove_unused_globals(&mut self, also_goes: fn(&Program, GlobalId) -> bool) {
        self.has_dropped_name = false;
        let (program, cache) = (self.program(), self.context.cache);
        let mut now = Mentions::of(program, cache);
        let is_private = |&id: &GlobalId| {
            let global = &program.globals[id];
            !global.removed
                && !program.is_exposed(id)
                && (global.quoted.is_none() || matches!(global.linkage, Linkage::Local(_)))
                && (global.function.is_some() || !global.added)
        };
        let private: Vec<GlobalId> = program.globals.keys().filter(is_private).collect();
        let before = Mentions::in_source(program, cache);
        let should_go =
            |&id: &GlobalId| before.count[id] > 0 || program.globals[id].added || also_goes(program, id);
        let can_go: Vec<GlobalId> = private.iter().copied().filter(should_go).collect();
        let dead = self.dead_among(&now, can_go);
        if self.remove_in_order(&now, &dead) {
            now = Mentions::of(self.program(), cache);
        }
        for id in private.into_iter().filter(|id| !dead.contains(id)) {
            if let Linkage::Local(owner) = self.program().globals[id].linkage
                && !now.is_read(id)
                && (before.is_read(id) || (now.count[id] == 0 && before.count[id] > 0))
            {
                self.retire_local(owner, id, now.count[id] == 0, before.count[id]);
            }
        }
        for (id, former_user) in left_unused(self.program(), &before, &now) {
            if !dead.contains(&id) {
                self.mark_unused(id, former_user);
            }
        }
        self.remove_unused_externs(&now);
        self.has_dropped_name = false;
    }

    /// Compilers warn of an `extern` declaration in a function that no longer names the variable.
    fn remove_unused_externs(&mut self, now: &Mentions) {
        for function in self.open_functions() {
            let (program, own) = (self.program(), &self.program().functions[function]);
            let (Some(body), Some(original)) = (program.body(function), &own.original) else { continue };
            if body.local_names.is_empty() {
                continue;
            }
            let declares_only = |id: GlobalId| {
                let global = &program.globals[id];
                let stmt = body.local_names.iter().find(|local| local.name == global.name)?.stmt?;
                let is_alone = body.local_names.iter().filter(|local| local.stmt == Some(stmt)).count() == 1;
                let text = program.source(own.unit()).tokens(own.definition.span);
                let uses = original.insts.values().filter(|inst| inst.op == Op::Global(id)).count();
                let is_free = global.unknown_use.is_none()
                    && !global.ty.is_function()
                    && text.iter().filter(|token| token.text == global.name).count() == uses + 1;
                let is_own = body[stmt].kind == StmtKind::Verbatim(Vec::new())
                    && global.declarations.iter().any(|own| own.span == body[stmt].span);
                (is_alone && is_free && is_own).then(|| {
                    (
                        stmt,
                        Reason::new(
                            body[stmt].span,
                            format!("Remove this declaration of `{}`, which nothing here uses", global.name),
                        ),
                    )
                })
            };
            let named = self.context.cache.mentions(original);
            let lost = named.iter().map(|mention| mention.0).filter(|id| !now.names[own.global].contains(id));
            for (stmt, reason) in lost.filter_map(declares_only).collect::<Vec<_>>() {
                if self.tree(function).is_some_and(|tree| tree.holds(stmt)) {
                    self.step_in(function, reason, |edit| {
                        edit.dismiss(stmt);
                        edit.delete(stmt);
                    });
                }
            }
        }
    }

    /// Whether a declaration can go is asked only of what nothing leads to, since it takes a look at the text.
    fn dead_among(&self, mentions: &Mentions, mut candidates: Vec<GlobalId>) -> FxHashSet<GlobalId> {
        let suspects = unreached(self.program(), mentions, &candidates);
        candidates.retain(|&id| suspects.contains(&id) && can_remove(self.program(), id, self.pass()));
        unreached(self.program(), mentions, &candidates)
    }

    /// Users go before what they use, and a cycle goes in one step. Returns whether anything went.
    fn remove_in_order(&mut self, mentions: &Mentions, dead: &FxHashSet<GlobalId>) -> bool {
        let mut graph: DiGraphMap<GlobalId, ()> = DiGraphMap::new();
        for id in self.program().globals.keys().filter(|id| dead.contains(id)) {
            graph.add_node(id);
            for &named in mentions.names[id].iter().filter(|named| dead.contains(named)) {
                graph.add_edge(id, named, ());
            }
        }
        let steps_before = self.steps_made();
        let mut spared: FxHashSet<GlobalId> = FxHashSet::default();
        for mut group in tarjan_scc(&graph).into_iter().rev() {
            group.retain(|&id| {
                !matches!(self.program().globals[id].linkage, Linkage::Local(_)) || spared.contains(&id)
            });
            group.sort_unstable();
            let Some(&first) = group.first() else { continue };
            let is_removed = !group.iter().any(|id| spared.contains(id))
                && describe_removal(self.program(), &group, first).is_some_and(|(function, reason)| {
                    self.step(function, reason, |program| group.iter().for_each(|&id| program.remove(id)))
                        .is_made()
                });
            if !is_removed {
                let mut pending = group;
                while let Some(id) = pending.pop() {
                    pending.extend(graph.neighbors(id).filter(|&named| spared.insert(named)));
                }
            }
        }
        self.steps_made() > steps_before
    }

    fn retire_local(&mut self, owner: FuncId, id: GlobalId, is_unnamed: bool, former_mentions: u32) {
        let program = self.program();
        let Some(body) = program.body(owner) else { return };
        let defines =
            |&stmt: &StmtId| matches!(&body[stmt].kind, StmtKind::Verbatim(defined) if defined.contains(&id));
        let Some(stmt) = body.stmts_in(body.root).find(defines) else { return };
        let (name, span) = (program.globals[id].name, body[stmt].span);
        let tokens = |span: Span| program.source(span.unit).tokens(span).iter();
        // The text may also name it where no instruction does, as in `sizeof name`.
        let in_text =
            tokens(program.functions[owner].definition.span).filter(|token| token.text == name).count();
        // Braces may define a type. An initializer may hold the last use of another name.
        let is_simple = tokens(span).take_while(|token| token.text != "=").all(|token| token.text != "{")
            && body[stmt].kind == StmtKind::Verbatim(vec![id])
            && match &program.globals[id].initializer {
                Some(Initializer::Lowered(source, init)) => mentions_in(source, Node::Inst(*init)).is_empty(),
                other => other.is_none(),
            };
        if is_unnamed && in_text == former_mentions as usize + 1 && is_simple {
            let reason = Reason::new(span, format!("Remove `{name}`, which nothing uses"));
            let outcome = self.step_in(owner, reason, |edit| {
                edit.dismiss(stmt);
                edit.delete(stmt);
            });
            if outcome.obstacle().is_none() {
                return;
            }
        }
        self.mark(owner, id, Some(stmt));
    }

    /// In the function that used to name it, or failing that in any that can.
    fn mark_unused(&mut self, id: GlobalId, former_user: Option<FuncId>) {
        let program = self.program();
        let global = &program.globals[id];
        let is_in_header =
            global.declarations.iter().all(|own| !program.source(own.span.unit).is_in_input(own.span));
        if is_in_header && (global.attributes.is_inline || global.function.is_none()) {
            return;
        }
        let (own, others) = (global.function, self.open_functions());
        let mut users = former_user.into_iter().chain(others).filter(|&function| Some(function) != own);
        users.any(|function| self.program().can_name(id, function) && self.mark(function, id, None));
    }

    /// Returns false if it cannot be done there.
    fn mark(&mut self, function: FuncId, id: GlobalId, declaration: Option<StmtId>) -> bool {
        let global = &self.program().globals[id];
        let Some(span) = global.declarations.last().map(|declaration| declaration.name) else { return false };
        let reason =
            Reason::new(span, format!("Mark `{}` as unused, since nothing reads it any more", global.name));
        let outcome = self.step_in(function, reason, |edit| {
            let (block, first) =
                declaration.and_then(|stmt| edit.tree().slot(edit, stmt)).unwrap_or((edit.root, 0));
            let place = edit.global_place(id, edit[block].span);
            edit.mark_as_used(place, block, first);
        });
        outcome.obstacle().is_none()
    }
}

/// The private names that some configuration used and no longer does, each with a function that named it and is still there.
fn left_unused(program: &Program, before: &Mentions, now: &Mentions) -> Vec<(GlobalId, Option<FuncId>)> {
    let is_private = |id: GlobalId| {
        let global = &program.globals[id];
        matches!(global.linkage, Linkage::Internal(_))
            && !global.removed
            && global.quoted.is_none()
            && !global.attributes.used_from_outside
    };
    let mut lost = Vec::new();
    for (owner, names) in before.names.iter() {
        let gone = names.iter().filter(|&&id| now.names[owner].binary_search(&id).is_err() && is_private(id));
        lost.extend(gone.map(|&id| (id, program.globals[owner].function)));
    }
    lost.sort_by_key(|&(id, user)| (id, user.is_none_or(|user| program.body(user).is_none())));
    let mut namers: FxHashMap<GlobalId, Vec<GlobalId>> =
        lost.iter().map(|lost| (lost.0, Vec::new())).collect();
    for (owner, names) in now.names.iter().filter(|_| !program.assume.fixed_config) {
        names.iter().for_each(|id| namers.get_mut(id).into_iter().for_each(|namers| namers.push(owner)));
    }
    lost.retain(|&(id, user)| {
        let has_inactive_use = || {
            program.units.values().any(|unit| {
                let source = &unit.source;
                let dropped = source.dropped_names(Span {
                    unit: source.unit,
                    start: 0,
                    end: source.tokens.len() as u32,
                });
                source.inactive_names().iter().chain(dropped).any(|name| name.1 == program.globals[id].name)
            })
        };
        let Some(at) =
            user.map(|user| program.functions[user].definition.span).filter(|_| !program.assume.fixed_config)
        else {
            return now.count[id] == 0 && !program.is_exposed(id);
        };
        let is_sure = |namer: &GlobalId| {
            program.globals[*namer].function.map(|namer| program.functions[namer].definition.span).is_none_or(
                |span| {
                    is_compiled_with(program, span, at)
                        && program.source(span.unit).conditional_in(span).is_none()
                },
            )
        };
        !namers[&id].iter().any(is_sure)
            && (!program.is_exposed(id) || !namers[&id].is_empty() || has_inactive_use())
    });
    lost.dedup_by_key(|lost| lost.0);
    lost.into_iter().map(|(id, user)| (id, user.filter(|&user| program.body(user).is_some()))).collect()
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
