//! Holding a place in a new local while a site runs: load it before, use the local inside, store it on each way out.
//!
//! Nothing else in the site may write the place, nor read it if the site writes it. A call that does, if it is a
//! statement of its own, gets a store before it and a load after it.
//!
//! The first load and the last store must not touch memory that the original left alone. The load is made only if
//! the site was sure to use the place, or it is known to be valid and unshared. The store likewise; failing that, it
//! is made only if the value has changed, which shows that the original stored too.

use super::{Builder, Door, Site, Survey, Verdict, accessed_place, is_call, span_after};
use crate::analysis::is_always_valid;
use crate::ir::{BinaryOp, Body, InstId, IntKind, Name, Op, Reason, Span, StmtId, StmtKind, VarId};
use crate::passes::shared::{counted, means_the_same_at, quote};
use rustc_hash::FxHashSet;
use std::cmp::Reverse;

/// Each place is tried against every access of the site.
const MOST_PLACES: usize = 24;

pub struct Hold {
    pub door: Door,
    /// The places that become the local.
    pub places: Vec<InstId>,
    /// Further mentions, which stay in memory beside a call.
    pub left: Vec<InstId>,
    pub loads_first: bool,
    stores_before: Vec<StmtId>,
    loads_after: Vec<StmtId>,
    stores_last: bool,
    only_if_changed: bool,
    /// How often the place is loaded or stored for each entry of the site.
    transfers: f64,
}

/// Why a place cannot be held, if that is worth telling.
pub type Refusal = Option<(InstId, &'static str)>;

impl Site<'_> {
    /// The scalar places with invariant addresses that `wanted` picks, in groups of equal ones. `s->in->count` comes
    /// before `s->in`, which may have no use left once that is held.
    pub fn places(&self, wanted: impl Fn(InstId) -> bool) -> Vec<Vec<InstId>> {
        let survey @ Survey { program, body, .. } = self.survey;
        let is_fit = |&place: &InstId| {
            body[place].ty.is_scalar()
                && wanted(place)
                && !body.is_bit_field(program, place)
                && !survey.memory.is_volatile(body, place)
                && self.is_invariant(place)
        };
        let used = self.insts.iter().filter_map(|&inst| accessed_place(&body[inst].op));
        let weight = |group: &[InstId]| group.iter().map(|&place| survey.weight(place)).sum::<f64>();
        let mut groups: Vec<_> =
            survey.group(used.filter(is_fit)).into_iter().map(|all| (weight(&all), all)).collect();
        groups.sort_by(|left, right| right.0.total_cmp(&left.0));
        let mut groups: Vec<_> = groups.into_iter().take(MOST_PLACES).map(|(_, group)| group).collect();
        for group in &mut groups {
            // A guard may move the first clause out, unless it writes memory.
            if !group.iter().any(|&place| self.is_in_first_clause(place) && survey.is_written(place)) {
                group.retain(|&place| !self.is_in_first_clause(place));
            }
        }
        groups.retain(|group| !group.is_empty());
        groups.sort_by_cached_key(|group| Reverse(body.insts_in(group[0]).count()));
        groups
    }

    pub fn plan_hold(&self, group: &[InstId]) -> Result<Hold, Refusal> {
        let survey @ Survey { program, body, tree, .. } = self.survey;
        let is_write = |place: InstId| survey.is_written(place);
        let is_written = group.iter().any(|&place| is_write(place));
        let is_fixed = |place: InstId| !program.may_edit(body, place);
        if let Some(&place) = group.iter().find(|&&place| is_written && is_fixed(place)) {
            return Err(Some((place, "a macro uses it here")));
        }
        let calls = self.interfering_calls(group, is_written)?;
        let stays =
            |place: InstId| is_fixed(place) || calls.iter().any(|call| call.stmt == tree.stmt_of(place));
        let (left, places): (Vec<InstId>, Vec<InstId>) = group.iter().partition(|&&place| stays(place));
        let &place = places.first().ok_or(None)?;
        let has_call = body.insts_in(place).any(|part| is_call(&body[part].op));
        if has_call || !self.can_copy(place) || !survey.can_declare(&body[place].ty.unqualified()) {
            return Err(None);
        }

        let mut hold = Hold {
            door: self.door(),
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
            if call.writes || hold.left.iter().any(|&left| is_write(left) && tree.stmt_of(left) == call.stmt)
            {
                hold.loads_after.push(call.stmt);
            }
        }
        if let Some(call) =
            calls.iter().find(|call| call.returns && call.writes && !is_always_valid(program, body, place))
        {
            return Err(Some((call.call, "this call may change or free it")));
        }
        if hold.places.iter().any(|&place| is_write(place)) {
            self.plan_stores(&mut hold, &calls)?;
        }
        let beside = hold.stores_before.iter().chain(&hold.loads_after);
        if !beside
            .clone()
            .all(|&stmt| survey.is_open(stmt) && means_the_same_at(program, body, tree, place, stmt))
        {
            return Err(None);
        }
        let last = if hold.stores_last { survey.weight_of_block(self.end().block) } else { 0.0 };
        let inside = beside.map(|&stmt| survey.weight_before(stmt)).sum::<f64>() + last;
        self.plan_door(&mut hold, group, &calls)?;
        hold.transfers =
            f64::from(u8::from(hold.loads_first)) + inside / survey.weight_before(self.stmt).max(1e-9);
        Ok(hold)
    }

    /// The calls that may use the place. Fails if anything else may.
    fn interfering_calls(&self, group: &[InstId], is_written: bool) -> Result<Vec<Interference>, Refusal> {
        let survey @ Survey { program, body, tree, memory, .. } = self.survey;
        let own: FxHashSet<InstId> = group.iter().copied().collect();
        let region = memory.region(body, group[0]);
        let private = body.as_var(body.base_place(group[0])).filter(|&var| memory.is_private(var));
        if private.is_none() && self.has_hidden_calls() {
            return Err(None);
        }
        let others = match private {
            Some(var) if body[var].ty.is_scalar() => self.writes_to(var),
            Some(_) => &self.insts,
            None => &self.accesses,
        };
        let mut calls = Vec::new();
        for &inst in others {
            if accessed_place(&body[inst].op).is_some_and(|place| own.contains(&place)) {
                continue;
            }
            let writes = memory.may_write(body, inst, &region);
            let reads = || memory.may_read(body, inst, &region) && !self.is_in_first_clause(inst);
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
            let publishes = returns && memory.is_shared(&region) && memory.behaviour(body, inst).synchronizes;
            let is_alone = matches!(body[stmt].kind, StmtKind::Eval(_)) && body.declared_by(stmt).is_none();
            if publishes || !is_alone || !survey.is_open(stmt) {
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
        let survey @ Survey { body, cfg, .. } = self.survey;
        let var = body.as_var(body.base_place(hold.places[0]));
        let is_needed = |at| var.is_none_or(|var| survey.is_live(var, at));
        let exits =
            self.exits.as_ref().ok_or(None)?.iter().copied().filter(|&exit| is_needed(cfg.before[exit]));
        hold.stores_before = calls.iter().map(|call| call.stmt).chain(exits).collect();
        hold.stores_before.dedup();
        hold.loads_after.dedup();
        hold.stores_last = survey.dominators.is_reachable(self.end().block) && is_needed(self.end());
        Ok(())
    }

    /// Decides whether the first load is needed, and how it and the stores are made safe.
    fn plan_door(&self, hold: &mut Hold, group: &[InstId], calls: &[Interference]) -> Result<(), Refusal> {
        let survey @ Survey { program, body, memory, .. } = self.survey;
        let place = hold.places[0];
        let own: FxHashSet<InstId> = group.iter().copied().collect();
        let reads = |inst: InstId| body[inst].op.read_place().is_some_and(|place| own.contains(&place));
        let writes = |inst: InstId| body[inst].op.written_place().is_some_and(|place| own.contains(&place));
        let beside_call = |inst: InstId| calls.iter().any(|call| call.stmt == survey.tree.stmt_of(inst));
        let door_to = |found: &dyn Fn(InstId) -> bool, spoils: &dyn Fn(InstId) -> bool| {
            self.door_to(&|inst| match beside_call(inst) || spoils(inst) {
                true => Verdict::Spoiled,
                false => Verdict::of(found(inst), || false),
            })
        };
        let stores = hold.stores_last || !hold.stores_before.is_empty();
        let is_free = is_always_valid(program, body, place) && !memory.is_shared(&memory.region(body, place));
        let can_load = self.is_harmless(place) && self.may_read_early(place);
        let written_first = door_to(&writes, &reads);
        if let Some(door) = written_first.filter(|door| door.guard.is_none() || !(can_load && is_free)) {
            (hold.door, hold.loads_first) = (door, false);
            return Ok(());
        }
        let is_var = body.as_var(body.base_place(place)).is_some();
        let read_first = || door_to(&reads, &|inst| writes(inst) && !reads(inst));
        // Where some paths write first, the load may find no value. That is harmless, except in a variable.
        let used = || door_to(&|inst| reads(inst) || writes(inst), &|_| false);
        let may_be_unset = !is_var && body[place].ty.as_int() != Some(IntKind::Bool);
        let loading =
            can_load.then(|| self.door()).or_else(read_first).or_else(|| used().filter(|_| may_be_unset));
        hold.door = loading
            .ok_or(Some((place, "it is not used on every path, and may not be safe to read early")))?;
        if !stores || is_free {
            return Ok(());
        }
        let compared = read_first().filter(|_| !body[place].ty.is_float());
        match (door_to(&writes, &|_| false), compared) {
            (Some(door), _) if door.guard.is_some() => hold.door = door,
            (Some(_), _) => {}
            (None, Some(door)) => (hold.door, hold.only_if_changed) = (door, true),
            (None, None) => {
                return Err(Some((place, "it is not written on every path, and may not be safe to write")));
            }
        }
        Ok(())
    }

    fn saving_of_hold(&self, places: &[InstId], extra: impl Fn(InstId) -> f64) -> f64 {
        let survey @ Survey { body, tree, costs, .. } = self.survey;
        let (address, access) = (survey.price(places[0]), f64::from(costs.of_access(body, places[0])));
        // What a register saves a variable is `regalloc`'s to count.
        let is_variable = body.as_var(places[0]).is_some_and(|var| survey.memory.is_private(var));
        let local = if is_variable { access } else { survey.temporary() };
        let saving = |&place: &InstId| {
            let is_update = tree.user(place).is_some_and(|user| matches!(body[user].op, Op::Update { .. }));
            let accesses = if is_update { 2.0 } else { 1.0 };
            survey.weight(place) * (address + accesses * (access - local) + extra(place))
        };
        places.iter().map(saving).sum()
    }

    /// A bound that is quick to find.
    pub fn most_profit_of_hold(&self, places: &[InstId]) -> f64 {
        self.profit(self.saving_of_hold(places, |_| 0.0), self.survey.price(places[0]))
    }

    /// What holding a place gains, if the new local saves `extra` more at each access than one in memory would.
    pub fn profit_of_hold(&self, hold: &Hold, extra: impl Fn(InstId) -> f64) -> f64 {
        let survey @ Survey { body, costs, .. } = self.survey;
        let place = hold.places[0];
        let (address, access) = (survey.price(place), f64::from(costs.of_access(body, place)));
        let transfer = address + access + survey.temporary();
        let test = if hold.only_if_changed { transfer + f64::from(costs.branch) } else { 0.0 };
        let guard = if hold.door.guard.is_some() { self.price_of_guard() } else { 0.0 };
        self.profit(self.saving_of_hold(&hold.places, extra), hold.transfers * transfer + test + guard)
    }
}

struct Interference {
    call: InstId,
    stmt: StmtId,
    writes: bool,
    returns: bool,
}

impl Hold {
    pub fn is_written_back(&self) -> bool {
        self.stores_last || !self.stores_before.is_empty()
    }

    /// `holder` says what holds the place, as in "the register variable `n`".
    pub fn reason(&self, builder: &Builder, body: &Body, holder: &str) -> Reason {
        let place = self.places[0];
        let code = quote(builder.program, body, place);
        let uses = counted(self.places.len(), "use");
        let mut reason =
            Reason::new(body[place].span, format!("Hold {code} in {holder} through the loop ({uses})"));
        let others = if self.is_written_back() { "reads or changes" } else { "changes" };
        let but =
            if self.loads_after.is_empty() { "" } else { ", but for calls after which it is loaded again" };
        reason = reason.because(body[self.door.stmt].span, format!("nothing else here {others} it{but}"));
        for &stmt in self.stores_before.iter().take(3) {
            reason = reason.because(body[stmt].span, "it is stored back before this");
        }
        if self.only_if_changed {
            reason = reason.because(
                body[place].span,
                "it may be read-only or shared, so it is stored only if it has changed",
            );
        }
        builder.explain_guard(body, &self.door, reason)
    }

    pub fn apply(&self, builder: &mut Builder, body: &mut Body, name: Name) -> VarId {
        builder.open(body, &self.door);
        let place = body.duplicate(self.places[0]);
        let load = |body: &mut Body| {
            let copy = body.duplicate(place);
            body.load(copy)
        };
        let value = self.loads_first.then(|| load(body));
        let var = builder.define(body, self.door.stmt, name, body[place].ty.clone(), value);
        let store = |body: &mut Body, span: Span| {
            let (target, value) = (body.duplicate(place), body.load_var(var, span));
            let store = body.store(target, value);
            let stmt = body.add_stmt(StmtKind::Eval(store), span);
            if !self.only_if_changed {
                return stmt;
            }
            let (old, new) = (load(body), body.load_var(var, span));
            let ty = body[old].ty.promoted(&builder.program.target);
            let (old, new) = (body.convert(old, &ty), body.convert(new, &ty));
            let condition = body.binary(BinaryOp::Ne, old, new);
            let then = body.add_stmt(StmtKind::Block { stmts: vec![stmt], braced: false }, span);
            body.add_stmt(StmtKind::If { condition, then, otherwise: None }, span)
        };
        let before: Vec<_> =
            self.stores_before.iter().map(|&stmt| (stmt, store(body, body[stmt].span))).collect();
        let last = self.stores_last.then(|| store(body, span_after(body, self.door.stmt)));
        before.into_iter().for_each(|(stmt, new)| builder.put_before(body, stmt, new));
        last.into_iter().for_each(|new| builder.put_after(body, self.door.stmt, new));
        for &stmt in &self.loads_after {
            let value = load(body);
            let new = body.assign(var, value, span_after(body, stmt));
            builder.put_after(body, stmt, new);
        }
        for &place in &self.places {
            let new = body.var_place(var, body[place].span);
            builder.tree.replace(body, place, new);
        }
        var
    }
}
