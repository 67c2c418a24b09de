//! Backward and forward copy propagation: the copies around a call move apart, until they meet nothing that needs
//! them.
//!
//! ```text
//! scanf("%d", &a);                  scanf("%d", &twice_n);
//! twice_n = a;
//! twice();                    =>    twice();
//! a = twice_n;
//! printf("%d", a);                  printf("%d", twice_n);
//! ```
//!
//! The statements between the two copies are a region, in which the global stands for the variable. A region grows
//! from the call, along its block and out of loops, over every statement that does not use the global otherwise. The
//! copy in is left only if the variable is live where the region begins, and the copy out if it is where it ends.

use super::group::{Group, GroupCall};
use super::life::Life;
use super::link::can_start_as_zero;
use super::object::Root;
use super::plan::{Form, Promotion, Slot};
use super::uses::{Parts, cover};
use crate::passes::prelude::*;
use rustc_hash::FxHashSet;

pub struct Region {
    pub caller: FuncId,
    pub var: VarId,
    /// One of the slots that use the global.
    pub slot: usize,
    pub origin: VarId,
    /// Neighbours in one block.
    pub stmts: Vec<StmtId>,
    pub inputs: Parts,
    pub outputs: Parts,
    pub zeroes: Parts,
    /// How many copies run in one call of the caller.
    copies_run: f64,
    /// The same for each call that it serves.
    pub copies_for_each_call: f64,
    pub calls: Vec<InstId>,
}

/// The variable that a call passes, whole, for the global of this origin.
fn variable_passed(plan: &Promotion, site: &GroupCall, origin: VarId) -> Option<VarId> {
    let (_, slot) = plan.slots_of(site.callee).find(|(_, slot)| slot.origin == origin)?;
    let object = site.object(slot.param).ok().filter(|object| object.is_whole())?;
    let Root::Local(var) = object.root else { return None };
    (site.body[var].ty.qualifiers == Qualifiers::default() && site.body[var].pinned.is_none()).then_some(var)
}

/// `sites` are the calls that take part, sorted.
pub fn find_regions(group: &Group, plan: &Promotion, sites: &[usize]) -> Vec<Region> {
    if plan.slots.iter().all(|slot| slot.form != Form::Global) {
        return Vec::new();
    }
    let mut outer: Vec<&GroupCall> =
        sites.iter().map(|&at| &group.sites[at]).filter(|it| !plan.has(it.caller)).collect();
    outer.sort_by(|a, b| a.caller.cmp(&b.caller).then(b.runs().total_cmp(&a.runs())));
    outer
        .chunk_by(|a, b| a.caller == b.caller)
        .flat_map(|own| regions_in_caller(group, plan, sites, own))
        .collect()
}

/// The busiest calls come first, and so choose first.
fn regions_in_caller(group: &Group, plan: &Promotion, sites: &[usize], own: &[&GroupCall]) -> Vec<Region> {
    let (&GroupCall { caller, body, ref view, .. }, known) = (own[0], group.known);
    // An original leads to no call that takes part, or that call would have been refused.
    let left = group
        .sites_in(caller)
        .iter()
        .filter(|at| sites.binary_search(at).is_err())
        .map(|&at| &group.sites[at]);
    let keeps_original: FxHashSet<InstId> = left.filter(|it| plan.has(it.callee)).map(|it| it.call).collect();
    let enters = |&call: &InstId| {
        !keeps_original.contains(&call) && known.oracle.may_enter(group.program, caller, call, plan.entry())
    };
    let (mut regions, mut served, mut entering) = (Vec::<Region>::new(), FxHashSet::default(), None);
    for &site in own {
        for (index, slot) in plan.slots_of(site.callee).filter(|(_, slot)| slot.form == Form::Global) {
            let is_open = !known.is_exhausted(caller, body) && !served.contains(&(site.call, slot.origin));
            let Some(var) = variable_passed(plan, site, slot.origin).filter(|_| is_open) else { continue };
            let Ok(life) = group.life(site, Root::Local(var)) else { continue };
            known.count_walk(caller);
            let alike = own.iter().filter(|other| variable_passed(plan, other, slot.origin) == Some(var));
            let mut grower =
                Grower::new(group, site, (index, slot), var, &life, alike.map(|it| it.call).collect());
            let entering: &Vec<InstId> =
                entering.get_or_insert_with(|| view.calls().filter(enters).collect());
            let others = entering.iter().filter(|call| !grower.alike.contains(call));
            let rivals = regions.iter().filter(|it| it.var == var || it.origin == slot.origin);
            for stmt in others
                .map(|&call| view.tree().stmt_of(call))
                .chain(rivals.flat_map(|it| it.stmts.iter().copied()))
            {
                mark(&mut grower.barred, view.tree(), stmt);
            }
            let Some(region) = grower.best() else { continue };
            served.extend(region.calls.iter().map(|&call| (call, slot.origin)));
            regions.push(region);
        }
    }
    regions
}

/// Adds a statement and those around it.
fn mark(marked: &mut FxHashSet<StmtId>, tree: &Tree, stmt: StmtId) {
    let mut next = Some(stmt);
    while let Some(stmt) = next.filter(|&stmt| marked.insert(stmt)) {
        next = tree.parent_stmt(stmt);
    }
}

struct Grower<'g, 's> {
    group: &'g Group<'s>,
    site: &'g GroupCall<'s>,
    slot: (usize, &'g Slot),
    var: VarId,
    life: &'g Life,
    /// The calls that pass this variable for this global.
    alike: FxHashSet<InstId>,
    /// Statements that cannot be part of the region.
    barred: FxHashSet<StmtId>,
    /// Statements that declare or name the variable.
    naming: FxHashSet<StmtId>,
}

impl<'g, 's> Grower<'g, 's> {
    fn new(
        group: &'g Group<'s>,
        site: &'g GroupCall<'s>,
        slot: (usize, &'g Slot),
        var: VarId,
        life: &'g Life,
        alike: FxHashSet<InstId>,
    ) -> Self {
        let (program, body, tree) = (group.program, site.body, site.view.tree());
        let (mut barred, mut naming) = Default::default();
        for &mention in tree.mentions(var) {
            mark(&mut naming, tree, tree.stmt_of(mention));
            if !program.may_edit_alike(body, mention) {
                mark(&mut barred, tree, tree.stmt_of(mention));
            }
        }
        for stmt in tree.declaration(var).into_iter() {
            let declare = body[stmt].kind.expressions()[0];
            let Op::Declare { init: Some(init), .. } = body[declare].op else {
                mark(&mut naming, tree, stmt);
                continue;
            };
            let can_split = !matches!(body[init].op, Op::Aggregate { .. })
                && tree.block_of(body, stmt).is_some()
                && [declare, init].iter().all(|&inst| program.may_edit(body, inst))
                && program.may_edit(body, stmt);
            mark(if can_split { &mut naming } else { &mut barred }, tree, stmt);
        }
        Grower { group, site, slot, var, life, alike, barred, naming }
    }

    /// The region that copies least, and of those the widest.
    fn best(&self) -> Option<Region> {
        let (body, tree) = (self.site.body, self.site.view.tree());
        let around =
            std::iter::successors(Some(tree.stmt_of(self.site.call)), |&stmt| tree.parent_stmt(stmt));
        let levels: Vec<StmtId> = around.take_while(|stmt| !self.barred.contains(stmt)).collect();
        let mut best: Option<Region> = None;
        for &stmt in levels.iter().rev() {
            let Some(list) = tree.block_of(body, stmt).map(|block| body.block(block)) else { continue };
            let at = list.iter().position(|&other| other == stmt)?;
            let stretch = |may_join: &dyn Fn(StmtId) -> bool| {
                let joins = |other: &&StmtId| !self.barred.contains(other) && may_join(**other);
                &list[at - list[..at].iter().rev().take_while(joins).count()
                    ..=at + list[at + 1..].iter().take_while(joins).count()]
            };
            let widest = stretch(&|_| true);
            let straight = stretch(&|other| !has_entry(body, other) && exits(body, &[other]).is_empty());
            let is_idle = |stmt: &&StmtId| is_declaration(body, **stmt) && !self.naming.contains(stmt);
            let with_labels = &widest[widest.iter().take_while(is_idle).count()..];
            for stmts in [self.trimmed(widest), self.trimmed(straight), with_labels, &list[at..=at]] {
                let region = self.region(stmts);
                if let Some(region) =
                    region.filter(|it| best.as_ref().is_none_or(|best| it.copies_run < best.copies_run))
                {
                    best = Some(region);
                }
                if best.as_ref().is_some_and(|best| best.inputs | best.outputs == 0) {
                    return best;
                }
            }
        }
        best
    }

    fn trimmed<'l>(&self, stmts: &'l [StmtId]) -> &'l [StmtId] {
        let names = |stmt: &StmtId| self.naming.contains(stmt);
        &stmts[stmts.iter().position(names).unwrap_or(0)
            ..=stmts.iter().rposition(names).unwrap_or(stmts.len() - 1)]
    }

    fn region(&self, stmts: &[StmtId]) -> Option<Region> {
        let (program, GroupCall { body, view, .. }, (index, slot)) =
            (self.group.program, self.site, self.slot);
        let (tree, cfg, first, last) = (view.tree(), view.cfg(), *stmts.first()?, *stmts.last()?);
        let is_inside = |stmt: StmtId| {
            (tree.position(first)..=tree.position(last)).contains(&tree.position(stmt))
                || tree.encloses(last, stmt)
        };
        if is_entered(body, stmts, &is_inside) {
            return None;
        }
        let inside =
            self.life.course.trace.accesses.iter().filter(|(inst, _)| is_inside(tree.stmt_of(**inst)));
        let (reads, writes) =
            inside.fold((0, 0), |(reads, writes), (_, it)| (reads | it.reads, writes | it.writes));
        let state_at = |point| self.life.at(view, point);
        if exits(body, stmts)
            .into_iter()
            .any(|jump| state_at(cfg.before[jump]).needed & writes & slot.all != 0)
        {
            return None;
        }
        let (start, end) = (state_at(cfg.before[first]), state_at(cfg.after[last]));
        let outputs = cover(program, &slot.object, writes & end.needed & slot.all);
        let inputs = cover(
            program,
            &slot.object,
            (reads | writes | outputs) & start.needed & start.maybe_set & slot.all,
        );
        let zeroes = inputs & start.lacking(start.needed);
        let can_copy = |parts: Parts, stmt: StmtId| {
            parts == 0
                || (program.may_edit(body, stmt)
                    && tree.resolve(body[self.var].name, stmt) == Some(self.var)
                    && (stmt == last || tree.is_visible(body, self.var, stmt)))
        };
        let can_zero =
            || start.skipped & zeroes == 0 && can_start_as_zero(self.group, self.site, self.var, zeroes);
        let declares_it = tree.declaration(self.var).is_some_and(is_inside);
        if !can_copy(inputs, first)
            || !can_copy(outputs, last)
            || (zeroes != 0 && !can_zero())
            || (inputs != 0 && declares_it)
        {
            return None;
        }
        let runs = |parts, point: Point| slot.pieces(parts).len() as f64 * view.weight_of_block(point.block);
        let copies_run = runs(inputs, cfg.before[first]) + runs(outputs, cfg.after[last]);
        let mut calls: Vec<InstId> =
            self.alike.iter().copied().filter(|&call| is_inside(tree.stmt_of(call))).collect();
        calls.sort_unstable();
        let calls_run: f64 = calls.iter().map(|&call| view.weight(call)).sum();
        Some(Region {
            caller: self.site.caller,
            var: self.var,
            slot: index,
            origin: slot.origin,
            stmts: stmts.to_vec(),
            inputs,
            outputs,
            zeroes,
            copies_run,
            copies_for_each_call: copies_run / calls_run.max(f64::MIN_POSITIVE),
            calls,
        })
    }
}

fn labels_in(body: &Body, stmts: &[StmtId]) -> FxHashSet<Name> {
    let label = |stmt: StmtId| if let StmtKind::Label(name) = body[stmt].kind { Some(name) } else { None };
    stmts.iter().flat_map(|&stmt| body.stmts_in(stmt)).filter_map(label).collect()
}

/// The jumps that lead out of some statements, but for `return`, which ends the life of every local.
fn exits(body: &Body, stmts: &[StmtId]) -> Vec<StmtId> {
    let labels = labels_in(body, stmts);
    let leaves = |&stmt: &StmtId| match body[stmt].kind {
        StmtKind::Goto(name) => !labels.contains(&name),
        ref kind => matches!(kind, StmtKind::GotoIndirect(_)),
    };
    stmts.iter().flat_map(|&stmt| body.stmts_in(stmt).filter(leaves).chain(loose_jumps(body, stmt))).collect()
}

/// Whether a jump from outside may land in some statements.
fn is_entered(body: &Body, stmts: &[StmtId], is_inside: &dyn Fn(StmtId) -> bool) -> bool {
    let mut pending = stmts.to_vec();
    while let Some(stmt) = pending.pop() {
        match &body[stmt].kind {
            StmtKind::Case { .. } | StmtKind::Default => return true,
            StmtKind::Switch { .. } => {}
            kind => pending.extend(kind.children()),
        }
    }
    let labels = labels_in(body, stmts);
    let enters = |stmt: StmtId| match body[stmt].kind {
        StmtKind::Goto(name) => labels.contains(&name) && !is_inside(stmt),
        ref kind => matches!(kind, StmtKind::GotoIndirect(_)) && !is_inside(stmt),
    };
    !labels.is_empty() && body.stmts_in(body.root).any(enters)
}
