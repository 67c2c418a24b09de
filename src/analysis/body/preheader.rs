//! Whether a loop's body runs at all. Code that may fault can go before a loop only if it does.
//!
//! ```text
//! for (i = 0; i < n; i++)        if (n > 0) {
//!     a[i] = x / y;         =>       int x_over_y = x / y;
//!                                    for (i = 0; i < n; i++)
//!                                        a[i] = x_over_y;
//!                                }
//! ```
//!
//! The **guard** is the loop's test as it is the first time. None is needed if constants decide that test, or if an
//! `if` around the loop has just made it.

use super::{DefKind, LoopView, Search, Verdict, is_pure, var_access};
use crate::ir::*;
use rustc_hash::FxHashSet;

/// The place where code goes before a loop. [`Edit::open_preheader`](crate::edit::Edit::open_preheader) makes it.
#[derive(Clone)]
pub struct Preheader {
    pub stmt: StmtId,
    /// That the loop stands in, until it gets a guard.
    block: Option<StmtId>,
    /// Set if that code must run only when the loop's body does.
    pub guard: Option<Guard>,
}

#[derive(Clone)]
pub enum Guard {
    /// The test, with these values for the variables that the first clause sets.
    Substituted(Vec<(VarId, InstId)>),
    /// The first clause moves out above the guard, and the test is copied as it is.
    AfterFirstClause,
}

impl Preheader {
    /// Whether the loop has got a guard since its view was taken.
    pub fn is_guarded(&self, now: &Tree) -> bool {
        now.parent_stmt(self.stmt) != self.block
    }
}

pub(super) enum Entry {
    Sure,
    Guardable(Guard),
    Unknown,
}

impl LoopView<'_> {
    /// For code that may run whether or not the loop would have run it.
    pub fn preheader(&self) -> Preheader {
        Preheader { stmt: self.stmt, block: self.view.tree().parent_stmt(self.stmt), guard: None }
    }

    /// A preheader in which the invariant expression that these are the uses of may be computed.
    pub fn preheader_for(&self, uses: &[InstId]) -> Option<Preheader> {
        if self.is_speculable(*uses.first()?) {
            return Some(self.preheader());
        }
        let (_, body, tree) = self.view.parts();
        let uses: FxHashSet<InstId> = uses.iter().copied().collect();
        // The expression's own call may never return, but it would not have then either.
        let is_own_call = |inst: InstId| {
            is_call(&body[inst].op)
                && !tree.is_conditional(body, inst)
                && std::iter::successors(Some(inst), |&inst| tree.user(inst))
                    .any(|above| uses.contains(&above))
        };
        self.preheader_to(&|inst| Verdict::of(uses.contains(&inst) || is_own_call(inst), || false))
    }

    /// A preheader behind which every path comes to what `verdict_of` finds, inside the loop and before anything may stop it.
    pub fn preheader_to(&self, verdict_of: &dyn Fn(InstId) -> Verdict) -> Option<Preheader> {
        let view = self.view;
        let body = &*view.body;
        let cfg = view.cfg();
        let verdict_of = |inst| match verdict_of(inst) {
            _ if !self.holds(inst) => Verdict::Spoiled,
            Verdict::Neutral if view.effects().may_stop(inst) => Verdict::Spoiled,
            verdict => verdict,
        };
        if view.on_every_path(Search::forward(self.start()), verdict_of) {
            return Some(self.preheader());
        }
        let (init, condition, inside) = loop_parts(body, self.stmt)?;
        let mut head = init.iter().flat_map(|&stmt| body.insts_in(stmt)).chain(body.insts_in(condition));
        if head.any(|inst| verdict_of(inst) == Verdict::Spoiled)
            || !view.on_every_path(Search::forward(cfg.before[inside]), verdict_of)
        {
            return None;
        }
        self.preheader_to_body()
    }

    /// A preheader behind which the first test of a `while` or `for` is true.
    pub fn preheader_to_body(&self) -> Option<Preheader> {
        match self.entry.get_or_init(|| self.find_entry()) {
            Entry::Sure => Some(self.preheader()),
            Entry::Guardable(guard) => Some(Preheader { guard: Some(guard.clone()), ..self.preheader() }),
            Entry::Unknown => None,
        }
    }

    /// What a guard costs each time that the loop is entered.
    pub fn price_of_guard(&self) -> f64 {
        let test = loop_parts(&self.view.body, self.stmt).map_or(0.0, |parts| self.view.price(parts.1));
        test + f64::from(self.view.costs().branch) / 2.0
    }

    /// The private variables that a `for`'s first clause sets, with values that would be the same just before it.
    /// `None` if the clause does anything else.
    pub fn first_values(&self) -> Option<Vec<(VarId, InstId)>> {
        let view = self.view;
        let (program, body, _) = view.parts();
        let StmtKind::For { init, .. } = &body[self.stmt].kind else { return Some(Vec::new()) };
        let parts = init
            .iter()
            .flat_map(|&stmt| body[stmt].kind.expressions())
            .flat_map(|all| comma_parts(body, all));
        let mut values: Vec<(VarId, InstId)> = Vec::new();
        for part in parts {
            let (var, value) = match body[part].op {
                Op::Store(place, value) => (body.as_var(place)?, value),
                Op::Declare { var, init, .. } => (var, init?),
                _ => return None,
            };
            let is_set_here = |var: VarId| values.iter().any(|(other, _)| *other == var);
            let is_early = !body.insts_in(value).any(|inst| body.as_var(inst).is_some_and(is_set_here));
            let is_plain = view.is_private(var) && body[var].ty.is_scalar() && is_pure(program, body, value);
            if !is_plain || !is_early || is_set_here(var) {
                return None;
            }
            values.push((var, value));
        }
        Some(values)
    }

    /// The value of an integer expression when the loop makes its first test, if that is a constant.
    pub fn first_constant(&self, inst: InstId) -> Option<i128> {
        let (program, body, _) = self.view.parts();
        evaluate(program, body, inst, &|load| self.first_constant_of(body.loaded_var(load)?))
    }

    pub fn first_constant_of(&self, var: VarId) -> Option<i128> {
        let view = self.view;
        let (program, body, _) = view.parts();
        let value = match self.first_values()?.into_iter().find(|(set, _)| *set == var) {
            Some((_, value)) => value,
            None => match view.webs().defs[view.webs().at(var, self.start())?].kind {
                DefKind::Assign { value, .. } => value,
                _ => return None,
            },
        };
        evaluate(program, body, value, &|_| None)
    }

    fn find_entry(&self) -> Entry {
        let view = self.view;
        let (program, body, _) = view.parts();
        let Some((init, condition, _)) = loop_parts(body, self.stmt) else { return Entry::Unknown };
        let Some(counted) = self.counted_in(condition) else { return Entry::Unknown };
        match self
            .first_constant(condition)
            .map(|truth| truth != 0)
            .or_else(|| self.decided_by_type(condition))
        {
            Some(true) => return Entry::Sure,
            Some(false) => return Entry::Unknown,
            None => {}
        }
        let values = self.first_values();
        if values.as_ref().is_some_and(|values| self.is_guarded_already(condition, values)) {
            return Entry::Sure;
        }
        // A failed guard skips what the first clause and the test would have assigned.
        let is_dead = |var: VarId| !view.is_live(var, self.end());
        let can_copy = program.may_edit(body, condition)
            && body.insts_in(condition).all(|inst| is_copyable_operator(&body[inst].op));
        if !can_copy || !counted.into_iter().all(is_dead) {
            return Entry::Unknown;
        }
        let is_movable = |&stmt: &StmtId| body.declared_by(stmt).is_none() && program.may_edit(body, stmt);
        match values.filter(|values| values.iter().all(|&(var, _)| is_dead(var))) {
            Some(values) if values.iter().all(|&(var, value)| self.can_substitute(condition, var, value)) => {
                Entry::Guardable(Guard::Substituted(values))
            }
            // The code behind the guard then runs after the first clause, which must not mind.
            _ if init.iter().all(is_movable) && self.first_values().is_some() => {
                Entry::Guardable(Guard::AfterFirstClause)
            }
            _ => Entry::Unknown,
        }
    }

    /// The variables that a test counts, as in `n-- > 0`. `None` if it has any other effect.
    fn counted_in(&self, condition: InstId) -> Option<Vec<VarId>> {
        let view = self.view;
        let (program, body, _) = view.parts();
        let mut counted = Vec::new();
        for inst in body.insts_in(condition) {
            match body[inst].op {
                Op::Update { place, form: UpdateForm::Postfix, .. } => {
                    let var = body.as_var(place).filter(|&var| view.is_private(var))?;
                    let mentions = body.insts_in(condition).filter(|&other| body.as_var(other) == Some(var));
                    if mentions.count() > 1 || !program.may_edit(body, inst) {
                        return None;
                    }
                    counted.push(var);
                }
                Op::Load(place) if body.is_volatile(program, place) => return None,
                Op::Store(..)
                | Op::Update { .. }
                | Op::Call { .. }
                | Op::Intrinsic { .. }
                | Op::Statements(_) => {
                    return None;
                }
                _ => {}
            }
        }
        Some(counted)
    }

    /// As in `0 <= u`, of which a compiler would warn.
    fn decided_by_type(&self, condition: InstId) -> Option<bool> {
        let (program, body, _) = self.view.parts();
        let Op::Binary(op, left, right) = body[condition].op else { return None };
        [(op, left, right), (mirrored(op), right, left)].into_iter().find_map(|(op, known, other)| {
            let value = self.first_constant(known)?;
            let (kind, narrow) = (body[other].ty.as_int()?, body[body.without_conversions(other)].ty.as_int()?);
            let is_direct = matches!(body[other].op, Op::Convert { value, .. } if body[value].ty.as_int() == Some(narrow));
            let (least, _) = program.target.range(if is_direct && program.target.widens(narrow, kind) { narrow } else { kind });
            // Where the type may change, there is no telling, and no guard that is free of warnings.
            let is_sure = !width_may_vary(program, &body[body.without_conversions(other)].ty);
            (op == BinaryOp::Le && value <= least).then_some(is_sure)
        })
    }

    /// Only where the result is as natural as the test was, and raises no warning.
    fn can_substitute(&self, condition: InstId, var: VarId, value: InstId) -> bool {
        let (program, body, _) = self.view.parts();
        let mut uses = body.insts_in(condition).filter(|&inst| body.as_var(inst) == Some(var)).peekable();
        if uses.peek().is_none() {
            return true;
        }
        let is_compared = |place: InstId| {
            let above =
                std::iter::successors(self.view.tree().user(place), |&inst| self.view.tree().user(inst));
            let mut above =
                above.skip_while(|&inst| matches!(body[inst].op, Op::Load(_) | Op::Convert { .. }));
            program.may_edit(body, place)
                && above
                    .next()
                    .is_some_and(|user| matches!(body[user].op, Op::Binary(op, ..) if op.is_comparison()))
        };
        let is_in_test = |part: InstId| {
            body.as_var(part).is_some() && body.insts_in(condition).any(|inst| body[inst].op == body[part].op)
        };
        let is_converted = matches!(body[value].op, Op::Convert { explicit: false, .. });
        body[var].ty.is_int()
            && (!is_converted || body.constant_here(program, value).is_some())
            && matches!(body[condition].op, Op::Binary(..))
            && program.may_edit_alike(body, value)
            && !body.insts_in(value).any(is_in_test)
            && uses.all(is_compared)
    }

    fn is_guarded_already(&self, condition: InstId, values: &[(VarId, InstId)]) -> bool {
        const MOST_BETWEEN: usize = 24;
        let view = self.view;
        let (program, body, tree) = view.parts();
        let Some(block) = tree.block_of(body, self.stmt) else { return false };
        let Some(&StmtKind::If { condition: guard, then, .. }) =
            tree.parent_stmt(block).map(|stmt| &body[stmt].kind)
        else {
            return false;
        };
        let position = body.block(block).iter().take(MOST_BETWEEN).position(|&stmt| stmt == self.stmt);
        let Some(position) = position.filter(|_| then == block && is_pure(program, body, guard)) else {
            return false;
        };
        let is_same = |test, guard| self.is_same_at_first(test, guard, values);
        let is_mirrored = match (&body[condition].op, &body[guard].op) {
            (&Op::Binary(op, a, b), &Op::Binary(other, c, d))
                if op.is_comparison() && other == mirrored(op) =>
            {
                is_same(a, d) && is_same(b, c)
            }
            _ => false,
        };
        let inputs = view.effects().inputs(guard);
        let is_quiet = |&stmt: &StmtId| {
            !has_entry(body, stmt)
                && !body.insts_in(stmt).any(|inst| view.effects().may_write_any(inst, &inputs))
        };
        (is_mirrored || is_same(condition, guard)) && body.block(block)[..position].iter().all(is_quiet)
    }

    fn is_same_at_first(&self, test: InstId, guard: InstId, values: &[(VarId, InstId)]) -> bool {
        let view = self.view;
        let body = &*view.body;
        if let Some(access) = var_access(body, test).filter(|access| access.whole) {
            return match values.iter().find(|(var, _)| *var == access.var) {
                Some(&(_, value)) => view.same(value, guard),
                None => body.loaded_var(guard) == Some(access.var),
            };
        }
        let (operands, others) = (body[test].op.operands(), body[guard].op.operands());
        if operands.is_empty() {
            return view.same(test, guard) && values.iter().all(|&(var, _)| body.as_var(test) != Some(var));
        }
        body[test].ty == body[guard].ty
            && body[test].op.operator() == body[guard].op.operator()
            && operands
                .into_iter()
                .zip(others)
                .all(|(test, guard)| self.is_same_at_first(test, guard, values))
    }
}
