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

use super::life::Life;
use super::link::can_start_as_zero;
use super::object::Root;
use super::plan::{Form, Plan, Slot};
use super::survey::{Site, Survey};
use super::uses::{Parts, cover};
use crate::ir::{Body, FuncId, InstId, Name, Op, Qualifiers, StmtId, StmtKind, Tree, VarId};
use crate::passes::shared::{has_entry, is_declaration, loose_jumps};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Region {
    pub caller: FuncId,
    pub var: VarId,
    /// One of the slots that use the global.
    pub slot: usize,
    origin: VarId,
    /// Neighbours in one block.
    pub stmts: Vec<StmtId>,
    pub inputs: Parts,
    pub outputs: Parts,
    pub zeroes: Parts,
    /// How many copies run in one call of the caller.
    pub copies_run: f64,
    calls: FxHashSet<InstId>,
}

impl Region {
    pub fn serves(&self, site: &Site, slot: &Slot) -> bool {
        (self.caller, self.origin) == (site.caller, slot.origin) && self.calls.contains(&site.call)
    }

    /// This call's share of `copies_run`, for each time that it runs.
    pub fn copies_for_each_call(&self, site: &Site) -> f64 {
        let mut runs: Vec<f64> =
            self.calls.iter().map(|&call| site.view.frequency(site.body, call)).collect();
        runs.sort_by(f64::total_cmp);
        self.copies_run / runs.iter().sum::<f64>().max(f64::MIN_POSITIVE)
    }
}

/// The variable that a call passes, whole, for the global of this origin.
fn variable_passed(plan: &Plan, site: &Site, origin: VarId) -> Option<VarId> {
    let (_, slot) = plan.slots_of(site.callee).find(|(_, slot)| slot.origin == origin)?;
    let object = site.object(slot.param).ok().filter(|object| object.is_whole())?;
    let Root::Local(var) = object.root else { return None };
    (site.body[var].ty.qualifiers == Qualifiers::default() && site.body[var].pinned.is_none()).then_some(var)
}

/// The busiest calls choose first.
pub fn find_regions(survey: &Survey, plan: &Plan, sites: &[usize]) -> Vec<Region> {
    let mut regions: Vec<Region> = Vec::new();
    if plan.slots.iter().all(|slot| slot.form != Form::Global) {
        return regions;
    }
    let mut outer: Vec<&Site> =
        sites.iter().map(|&at| &survey.sites[at]).filter(|it| !plan.has(it.caller)).collect();
    outer.sort_by(|a, b| b.runs().total_cmp(&a.runs()));
    let mut entering: FxHashMap<FuncId, Vec<InstId>> = FxHashMap::default();
    for &site in &outer {
        for (index, slot) in plan.slots_of(site.callee).filter(|(_, slot)| slot.form == Form::Global) {
            let is_open =
                !site.view.is_exhausted(site.body) && !regions.iter().any(|it| it.serves(site, slot));
            let Some(var) = variable_passed(plan, site, slot.origin).filter(|_| is_open) else { continue };
            let Ok(life) = survey.life(site, Root::Local(var)) else { continue };
            site.view.count_walk();
            let entering = entering.entry(site.caller).or_insert_with(|| {
                let enters = |call, function| {
                    survey.known.oracle.may_enter(survey.program, site.caller, call, function)
                };
                let enters_any =
                    |&call: &InstId| plan.members.iter().any(|member| enters(call, member.function));
                // An original leads to no call that takes part, or that call would have been refused.
                let keeps_original: FxHashSet<InstId> = (survey.sites.iter().enumerate())
                    .filter(|(at, it)| {
                        it.caller == site.caller && plan.has(it.callee) && sites.binary_search(at).is_err()
                    })
                    .map(|(_, it)| it.call)
                    .collect();
                site.view
                    .calls
                    .iter()
                    .copied()
                    .filter(|call| !keeps_original.contains(call))
                    .filter(enters_any)
                    .collect()
            });
            let is_alike =
                |it: &&&Site| it.caller == site.caller && variable_passed(plan, it, slot.origin) == Some(var);
            let alike: FxHashSet<InstId> = outer.iter().filter(is_alike).map(|other| other.call).collect();
            let mut grower = Grower::new(survey, site, (index, slot), var, &life, alike);
            for &call in entering.iter() {
                if !grower.alike.contains(&call) {
                    mark(&mut grower.barred, &site.view.tree, site.view.tree.stmt_of(call));
                }
            }
            let rivals = regions
                .iter()
                .filter(|it| it.caller == site.caller && (it.var == var || it.origin == slot.origin));
            rivals
                .flat_map(|rival| &rival.stmts)
                .for_each(|&stmt| mark(&mut grower.barred, &site.view.tree, stmt));
            regions.extend(grower.best());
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

struct Grower<'g, 's, 'a> {
    survey: &'g Survey<'s, 'a>,
    site: &'g Site<'s>,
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

impl<'g, 's, 'a> Grower<'g, 's, 'a> {
    fn new(
        survey: &'g Survey<'s, 'a>,
        site: &'g Site<'s>,
        slot: (usize, &'g Slot),
        var: VarId,
        life: &'g Life,
        alike: FxHashSet<InstId>,
    ) -> Self {
        let (program, body, tree) = (survey.program, site.body, &site.view.tree);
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
        Grower { survey, site, slot, var, life, alike, barred, naming }
    }

    /// The region that copies least, and of those the widest.
    fn best(&self) -> Option<Region> {
        let (body, tree) = (self.site.body, &self.site.view.tree);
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
        let (program, Site { body, view, .. }, (index, slot)) = (self.survey.program, self.site, self.slot);
        let (tree, cfg, first, last) = (&view.tree, view.cfg(body), *stmts.first()?, *stmts.last()?);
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
        let state_at = |point| self.life.at(body, view, point);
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
            || start.skipped & zeroes == 0 && can_start_as_zero(self.survey, self.site, self.var, zeroes);
        let declares_it = tree.declaration(self.var).is_some_and(is_inside);
        if !can_copy(inputs, first)
            || !can_copy(outputs, last)
            || (zeroes != 0 && !can_zero())
            || (inputs != 0 && declares_it)
        {
            return None;
        }
        let runs = |parts, point| slot.pieces(parts).len() as f64 * view.frequency_at(body, point);
        Some(Region {
            caller: self.site.caller,
            var: self.var,
            slot: index,
            origin: slot.origin,
            stmts: stmts.to_vec(),
            inputs,
            outputs,
            zeroes,
            copies_run: runs(inputs, cfg.before[first]) + runs(outputs, cfg.after[last]),
            calls: self.alike.iter().copied().filter(|&call| is_inside(tree.stmt_of(call))).collect(),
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
