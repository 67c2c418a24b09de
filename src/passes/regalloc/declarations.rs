//! Which declarations can take a storage class, and the edits that give them one.

use crate::passes::prelude::*;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// In one message.
pub const MOST_NAMED: usize = 6;

pub struct Declarations<'s> {
    view: &'s View<'s>,
    /// The function's first declarations.
    top: FxHashSet<StmtId>,
}

impl<'s> Declarations<'s> {
    pub fn of(view: &'s View<'s>) -> Declarations<'s> {
        let body = &*view.body;
        let heads =
            |stmt: &StmtId| is_declaration(body, *stmt) || matches!(body[*stmt].kind, StmtKind::Comment(_));
        Declarations { view, top: body.block(body.root).iter().copied().take_while(heads).collect() }
    }

    /// A variable that is set once and read once is hardly worth a word, and still less the expansion of a macro.
    pub fn is_worth_marking(&self, editor: &mut Editor, var: VarId, gain: f64) -> bool {
        let view = self.view;
        let (program, body, tree) = view.parts();
        let costs = view.costs();
        let stmt = tree.declaration(var);
        let runs = stmt.map_or(1.0, |stmt| view.weight_before(stmt)).min(1.0);
        let is_in_macro = stmt.is_some_and(|stmt| program.spelling(body, stmt) != Spelling::Own);
        let least = if is_in_macro && view.context.goal == Goal::Speed { 0.1 } else { runs * 0.5 };
        gain > least * f64::from(costs.local)
            && editor.allows(|edit| {
                self.mark(edit, var);
                edit.saves(gain);
            })
    }

    fn is_at_top(&self, var: VarId) -> bool {
        self.view.tree().declaration(var).is_none_or(|stmt| self.top.contains(&stmt))
    }

    /// Whether a variable could give way to one that it shares with others.
    pub fn can_rename(&self, editor: &mut Editor, var: VarId) -> bool {
        editor.allows(|edit| {
            let name = edit.fresh_name(edit[var].name.as_str());
            edit.change_var(var, |var| var.name = name);
            edit.lift_declaration(var);
        })
    }

    pub fn can_merge(&self, host: VarId, guest: VarId) -> bool {
        let (program, body, tree) = self.view.parts();
        // The analyses know where a parameter points.
        let can_host = tree.declaration(host).is_some() || body[host].ty.is_int();
        // In one expression, C might not order the last use of one before the first of the other.
        let stmts =
            |var| tree.mentions(var).iter().map(|&place| tree.stmt_of(place)).chain(tree.declaration(var));
        let meet = || {
            let own: FxHashSet<StmtId> = stmts(host).collect();
            stmts(guest).any(|stmt| own.contains(&stmt))
        };
        is_always_same_type(program, &body[host].ty, &body[guest].ty)
            && body[host].ty.alias.as_ref().map(|alias| alias.name)
                == body[guest].ty.alias.as_ref().map(|alias| alias.name)
            && body[host].ty.unqualified() == body[host].ty
            && [host, guest].iter().all(|&var| !body[var].register && body[var].static_in.is_none())
            && can_host
            && tree.declaration(guest).is_some()
            && !meet()
    }

    /// Makes one register variable of several that are never needed together.
    pub fn merge(&self, editor: &mut Editor, sharers: &[VarId], gain: f64) {
        let view = self.view;
        let (_, _, tree) = view.parts();
        let (host, guests) = (sharers[0], &sharers[1..]);
        let mut names: Vec<&str> = sharers.iter().map(|&var| view.body[var].name.as_str()).collect();
        names.dedup();
        let message = format!("Let {} share a register", listed(&view.body, sharers));
        let reason = Reason::new(name_span(view, host), message)
            .because(name_span(view, guests[0]), "their values are never needed at the same time");
        editor.step(reason, |edit| {
            let name = edit.fresh_name(&names.join("_or_"));
            let (heir, gone) = match tree.declaration(host) {
                Some(_) => (edit.add_var(Var::new(name, edit[host].ty.clone())), sharers),
                None => (host, guests),
            };
            edit.change_var(heir, |heir| {
                (heir.name, heir.register, heir.register_score) = (name, true, gain.ceil() as u32)
            });
            edit.saves(gain);
            for &var in gone {
                edit.redirect(var, heir);
                edit.undeclare(var, heir);
            }
            // Last, so that it goes above the assignments that were initializers.
            if heir != host {
                edit.declare_at_top(heir);
            }
        });
    }

    /// The variables of a `for`'s first clause cannot be declared apart, so either all get a register or none.
    pub fn whole_clauses(&self, mut chosen: Vec<VarId>) -> Vec<VarId> {
        let (_, body, tree) = self.view.parts();
        let all: FxHashSet<VarId> = chosen.iter().copied().collect();
        chosen.retain(|&var| {
            match tree.declaration(var).and_then(|stmt| tree.parent_stmt(stmt)).map(|stmt| &body[stmt].kind) {
                Some(StmtKind::For { init, .. }) => {
                    init.iter().all(|&stmt| body.declared_by(stmt).is_some_and(|var| all.contains(&var)))
                }
                _ => true,
            }
        });
        chosen
    }

    pub fn mark(&self, edit: &mut Edit, var: VarId) {
        if self.view.costs().registers.top_level_only && !self.is_at_top(var) {
            edit.lift_declaration(var);
        }
        edit.change_var(var, |var| var.register = true);
    }
}

/// Sorts each `int a, b, c;` beside these variables, so that it parts into no more declarations than it has storage
/// classes.
pub fn gather(edit: &mut Edit, vars: &[VarId]) {
    let tree = edit.tree();
    let blocks: BTreeSet<StmtId> =
        vars.iter().filter_map(|&var| tree.block_of(edit, tree.declaration(var)?)).collect();
    let is_bare = |stmt: StmtId| {
        edit[stmt].original.is_some()
            && edit.declared_by(stmt).is_some()
            && edit.insts_in(stmt).nth(1).is_none()
    };
    let class = |stmt: StmtId| edit.declared_by(stmt).map(|var| (edit[var].register, edit[var].static_in));
    let are_together = |&a: &StmtId, &b: &StmtId| edit[a].span == edit[b].span && is_bare(a) && is_bare(b);
    let sorted = |run: &[StmtId]| {
        let mut sorted = run.to_vec();
        sorted.sort_by_key(|&stmt| (class(stmt) != class(run[0]), class(stmt)));
        (sorted != run).then_some(sorted)
    };
    let runs: Vec<_> = blocks
        .into_iter()
        .flat_map(|block| edit.block(block).chunk_by(are_together))
        .filter_map(sorted)
        .collect();
    for run in runs {
        let _ = edit
            .attempt(|edit| run.windows(2).for_each(|pair| _ = edit.relocate(pair[1], Spot::After(pair[0]))));
    }
}

pub fn name_span(view: &View, var: VarId) -> Span {
    let (program, body, tree) = view.parts();
    let own = &program.functions[view.function].definition;
    let written = body[var].written.as_ref().map(|written| written.name);
    let mut known = written.into_iter().chain(tree.declaration(var).map(|stmt| body[stmt].span));
    known.find(|&span| own.span.contains(span) && !span.is_empty()).unwrap_or(own.name)
}

/// "`a`, `b` and `c`", or "`a`, `b` and 4 more".
pub fn listed(body: &Body, vars: &[VarId]) -> String {
    let mut names: Vec<String> =
        vars.iter().take(MOST_NAMED).map(|&var| format!("`{}`", body[var].name)).collect();
    if vars.len() > MOST_NAMED {
        names.push(format!("{} more", vars.len() - MOST_NAMED));
    }
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}
