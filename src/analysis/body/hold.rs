//! Plans for holding a place in a new local while a loop runs: load it before, use the local inside, store it on each way out.
//!
//! Nothing else in the loop may write the place, nor read it if the loop writes it. A call that does, if it is a
//! statement of its own, gets a store before it and a load after it.
//!
//! The first load and the last store must not touch memory that the original left alone. The load is made only if
//! the loop was sure to use the place, or it is known to be valid and unshared. The store likewise; failing that, it
//! is made only if the value has changed, which shows that the original stored too.

use super::{LoopView, Preheader, Verdict, is_always_valid, may_hold_trap};
use crate::ir::*;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;

/// Each place is tried against every access of the loop.
const MOST_PLACES: usize = 24;

pub struct Hold {
    pub preheader: Preheader,
    /// The places that become the local.
    pub places: Vec<InstId>,
    /// Further mentions, which stay in memory beside a call.
    pub left: Vec<InstId>,
    pub loads_first: bool,
    pub stores_before: Vec<StmtId>,
    pub loads_after: Vec<StmtId>,
    pub stores_last: bool,
    pub only_if_changed: bool,
    /// How often the place is loaded or stored for each entry of the loop.
    transfers: f64,
}

/// Why a place cannot be held, if that is worth telling.
pub type Refusal = Option<(InstId, &'static str)>;

impl LoopView<'_> {
    /// The scalar places with invariant addresses that `wanted` picks, in groups of equal ones. `s->in->count` comes
    /// before `s->in`, which may have no use left once that is held.
    pub fn places(&self, wanted: impl Fn(InstId) -> bool) -> Vec<Vec<InstId>> {
        let view = self.view;
        let (program, body, _) = view.parts();
        let is_fit = |&place: &InstId| {
            body[place].ty.is_scalar()
                && wanted(place)
                && !body.is_bit_field(program, place)
                && !view.memory().is_volatile(body, place)
                && self.is_invariant(place)
        };
        let used = self.insts.iter().filter_map(|&inst| accessed_place(&body[inst].op));
        let weight = |group: &[InstId]| group.iter().map(|&place| view.weight(place)).sum::<f64>();
        let mut groups: Vec<_> =
            view.group(used.filter(is_fit)).into_iter().map(|all| (weight(&all), all)).collect();
        groups.sort_by(|left, right| right.0.total_cmp(&left.0));
        let mut groups: Vec<_> = groups.into_iter().take(MOST_PLACES).map(|(_, group)| group).collect();
        for group in &mut groups {
            // A guard may move the first clause out, unless it writes memory.
            if !group.iter().any(|&place| self.is_in_first_clause(place) && view.is_written(place)) {
                group.retain(|&place| !self.is_in_first_clause(place));
            }
        }
        groups.retain(|group| !group.is_empty());
        groups.sort_by_cached_key(|group| Reverse(body.insts_in(group[0]).count()));
        groups
    }

    pub fn plan_hold(&self, group: &[InstId]) -> Result<Hold, Refusal> {
        let view = self.view;
        let (program, body, tree) = view.parts();
        let is_write = |place: InstId| view.is_written(place);
        let is_written = group.iter().any(|&place| is_write(place));
        let is_fixed = |place: InstId| !program.may_edit(body, place);
        if let Some(&place) = group.iter().find(|&&place| is_written && is_fixed(place)) {
            return Err(Some((place, "a macro uses it here")));
        }
        let calls = self.interfering_calls(group, is_written)?;
        let stays = |place: InstId| is_fixed(place) || calls.iter().any(|call| call.covers(tree, place));
        let (left, places): (Vec<InstId>, Vec<InstId>) = group.iter().partition(|&&place| stays(place));
        let &place = places.first().ok_or(None)?;
        let has_call = body.insts_in(place).any(|part| is_call(&body[part].op));
        if has_call {
            return Err(None);
        }

        let mut hold = Hold {
            preheader: self.preheader(),
            loads_first: true,
            stores_before: Vec::new(),
            loads_after: Vec::new(),
            stores_last: false,
            only_if_changed: false,
            transfers: 0.0,
            places,
            left,
        };
        for call in calls.iter().filter(|call| call.returns) {
            if call.writes || hold.left.iter().any(|&left| is_write(left) && call.covers(tree, left)) {
                hold.loads_after.push(call.stmt);
            }
        }
        let can_reload = is_always_valid(program, body, place) && !may_hold_trap(program, body, place);
        if let Some(call) = calls.iter().find(|call| call.returns && call.writes && !can_reload) {
            return Err(Some((call.call, "this call may change or free it")));
        }
        if hold.places.iter().any(|&place| is_write(place)) {
            self.plan_stores(&mut hold, &calls)?;
        }
        let beside = hold.stores_before.iter().chain(&hold.loads_after);
        if !beside.clone().all(|&stmt| view.has_room_beside(stmt)) {
            return Err(None);
        }
        let last = if hold.stores_last { view.weight_of_block(self.end().block) } else { 0.0 };
        let inside = beside.map(|&stmt| view.weight_before(stmt)).sum::<f64>() + last;
        self.plan_preheader(&mut hold, group, &calls)?;
        hold.transfers =
            f64::from(u8::from(hold.loads_first)) + inside / view.weight_before(self.stmt).max(1e-9);
        Ok(hold)
    }

    /// The calls that may use the place. Fails if anything else may.
    fn interfering_calls(&self, group: &[InstId], is_written: bool) -> Result<Vec<Interference>, Refusal> {
        let view = self.view;
        let (program, body, tree) = view.parts();
        let own: FxHashSet<InstId> = group.iter().copied().collect();
        let region = view.memory().region(body, group[0]);
        let private = body.as_var(body.base_place(group[0])).filter(|&var| view.is_private(var));
        if private.is_none() && self.has_hidden_calls() {
            return Err(None);
        }
        let others = match private {
            Some(var) if body[var].ty.is_scalar() => self.writes_to(var),
            Some(_) => &self.insts,
            None => &self.accesses,
        };
        let is_set_first = group.iter().any(|&place| self.is_in_first_clause(place));
        let sees_local = |inst: InstId| is_set_first || !self.is_in_first_clause(inst);
        let mut calls = Vec::new();
        for &inst in others {
            if accessed_place(&body[inst].op).is_some_and(|place| own.contains(&place)) {
                continue;
            }
            let writes = view.memory().may_write(body, inst, &region);
            let reads = || view.memory().may_read(body, inst, &region) && sees_local(inst);
            if !(writes || is_written && reads()) {
                continue;
            }
            if !matches!(body[inst].op, Op::Call { .. }) {
                return Err(Some((inst, if writes { "this may change it" } else { "this may read it" })));
            }
            let stmt = tree.stmt_of(inst);
            let returns = tree.is_conditional(body, inst)
                || !body
                    .direct_callee(inst)
                    .is_some_and(|callee| program.globals[callee].attributes.no_return);
            let publishes = returns
                && view.memory().is_shared(&region)
                && view.memory().behaviour(body, inst).synchronizes;
            let is_alone = matches!(body[stmt].kind, StmtKind::Eval(_)) && body.declared_by(stmt).is_none();
            if publishes || !is_alone || !view.has_room_beside(stmt) {
                return Err(Some((
                    inst,
                    if writes { "this call may change it" } else { "this call may read it" },
                )));
            }
            calls.push(Interference { call: inst, stmt, writes, returns });
            if calls.len() > MOST_PLACES {
                return Err(None);
            }
        }
        Ok(calls)
    }

    fn plan_stores(&self, hold: &mut Hold, calls: &[Interference]) -> Result<(), Refusal> {
        let view = self.view;
        let body = &*view.body;
        let cfg = view.cfg();
        let var = body.as_var(body.base_place(hold.places[0]));
        let is_needed = |at| var.is_none_or(|var| view.is_live(var, at));
        let exits =
            self.exits.as_ref().ok_or(None)?.iter().copied().filter(|&exit| is_needed(cfg.before[exit]));
        hold.stores_before = calls.iter().map(|call| call.stmt).chain(exits).collect();
        hold.stores_before.dedup();
        hold.loads_after.dedup();
        hold.stores_last = view.dominators().is_reachable(self.end().block) && is_needed(self.end());
        Ok(())
    }

    /// Decides whether the first load is needed, and how it and the stores are made safe.
    fn plan_preheader(
        &self,
        hold: &mut Hold,
        group: &[InstId],
        calls: &[Interference],
    ) -> Result<(), Refusal> {
        let view = self.view;
        let (program, body, _) = view.parts();
        let place = hold.places[0];
        let own: FxHashSet<InstId> = group.iter().copied().collect();
        let reads = |inst: InstId| body[inst].op.read_place().is_some_and(|place| own.contains(&place));
        let writes = |inst: InstId| body[inst].op.written_place().is_some_and(|place| own.contains(&place));
        let beside_call = |inst: InstId| calls.iter().any(|call| call.covers(view.tree(), inst));
        let preheader_to = |found: &dyn Fn(InstId) -> bool, spoils: &dyn Fn(InstId) -> bool| {
            self.preheader_to(&|inst| match beside_call(inst) || spoils(inst) {
                true => Verdict::Spoiled,
                false => Verdict::of(found(inst), || false),
            })
        };
        let stores = hold.is_written_back();
        let is_free = is_always_valid(program, body, place)
            && !view.memory().is_shared(&view.memory().region(body, place));
        let can_load = self.is_speculable(place) && view.effects().may_read_early(place, self.stmt);
        let written_first = preheader_to(&writes, &reads);
        if let Some(preheader) =
            written_first.filter(|preheader| preheader.guard.is_none() || !(can_load && is_free))
        {
            (hold.preheader, hold.loads_first) = (preheader, false);
            return Ok(());
        }
        let is_var = body.as_var(body.base_place(place)).is_some();
        let read_first = || preheader_to(&reads, &|inst| writes(inst) && !reads(inst));
        // Where some paths write first, the load may find no value. That is harmless, except in a variable.
        let used = || preheader_to(&|inst| reads(inst) || writes(inst), &|_| false);
        let may_be_unset = !is_var && !may_hold_trap(program, body, place);
        let loading = can_load
            .then(|| self.preheader())
            .or_else(read_first)
            .or_else(|| used().filter(|_| may_be_unset));
        hold.preheader = loading
            .ok_or(Some((place, "it is not used on every path, and may not be safe to read early")))?;
        if !stores || is_free {
            return Ok(());
        }
        let compared = read_first().filter(|_| !body[place].ty.is_float());
        match (preheader_to(&writes, &|_| false), compared) {
            (Some(preheader), _) if preheader.guard.is_some() => hold.preheader = preheader,
            (Some(_), _) => {}
            (None, Some(preheader)) => (hold.preheader, hold.only_if_changed) = (preheader, true),
            (None, None) => {
                return Err(Some((place, "it is not written on every path, and may not be safe to write")));
            }
        }
        Ok(())
    }

    fn saving_of_hold(&self, places: &[InstId], extra: impl Fn(InstId) -> f64) -> f64 {
        let view = self.view;
        let (_, body, tree) = view.parts();
        let costs = view.costs();
        let (address, access) = (view.price(places[0]), f64::from(costs.of_access(body, places[0])));
        // What a register saves a variable is `regalloc`'s to count.
        let is_variable = body.as_var(places[0]).is_some_and(|var| view.is_private(var));
        let local = if is_variable { access } else { view.price_of_temporary() };
        let saving = |&place: &InstId| {
            let is_update = tree.user(place).is_some_and(|user| matches!(body[user].op, Op::Update { .. }));
            let accesses = if is_update { 2.0 } else { 1.0 };
            view.weight(place) * (address + accesses * (access - local) + extra(place))
        };
        places.iter().map(saving).sum()
    }

    /// A bound that is quick to find.
    pub fn most_profit_of_hold(&self, places: &[InstId]) -> f64 {
        self.profit(self.saving_of_hold(places, |_| 0.0), self.view.price(places[0]))
    }

    /// What holding a place gains, if the new local saves `extra` more at each access than one in memory would.
    pub fn profit_of_hold(&self, hold: &Hold, extra: impl Fn(InstId) -> f64) -> f64 {
        let view = self.view;
        let body = &*view.body;
        let costs = view.costs();
        let place = hold.places[0];
        let (address, access) = (view.price(place), f64::from(costs.of_access(body, place)));
        let transfer = address + access + view.price_of_temporary();
        let test = if hold.only_if_changed { transfer + f64::from(costs.branch) } else { 0.0 };
        let guard = if hold.preheader.guard.is_some() { self.price_of_guard() } else { 0.0 };
        self.profit(self.saving_of_hold(&hold.places, extra), hold.transfers * transfer + test + guard)
    }
}

struct Interference {
    call: InstId,
    stmt: StmtId,
    writes: bool,
    returns: bool,
}

impl Interference {
    /// Whether an instruction runs between the store before this call and the load after it.
    fn covers(&self, tree: &Tree, inst: InstId) -> bool {
        tree.encloses(self.stmt, tree.stmt_of(inst))
    }
}

impl Hold {
    pub fn is_written_back(&self) -> bool {
        self.stores_last || !self.stores_before.is_empty()
    }
}
