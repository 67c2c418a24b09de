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

use super::{Judge, Site, Survey, Verdict, comma_parts, loop_parts, mirrored};
use crate::analysis::{DefKind, var_access};
use crate::ir::{BinaryOp, Body, InstId, Op, StmtId, StmtKind, UpdateForm, VarId};
use crate::passes::shared::{evaluate, has_entry, is_copyable_operator, is_pure, width_may_vary};

/// The place where code goes before a site and after it.
#[derive(Clone)]
pub struct Door {
    pub stmt: StmtId,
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

pub(super) enum Entry {
    Sure,
    Guardable(Guard),
    Unknown,
}

impl Site<'_> {
    /// For code that may run whether or not the site would have run it.
    pub fn door(&self) -> Door {
        Door { stmt: self.stmt, guard: None }
    }

    /// A door behind which every path comes to what `judge` finds, inside the site and before anything may stop it.
    pub fn door_to(&self, judge: Judge) -> Option<Door> {
        let survey @ Survey { body, cfg, .. } = self.survey;
        let judge: Judge = &|inst| match judge(inst) {
            _ if !self.holds(inst) => Verdict::Spoiled,
            Verdict::Neutral if survey.may_stop(inst) => Verdict::Spoiled,
            verdict => verdict,
        };
        if survey.on_every_path_from(self.start(), judge) {
            return Some(self.door());
        }
        let (init, condition, inside) = loop_parts(body, self.stmt)?;
        let mut head = init.iter().flat_map(|&stmt| body.insts_in(stmt)).chain(body.insts_in(condition));
        if head.any(|inst| judge(inst) == Verdict::Spoiled)
            || !survey.on_every_path_from(cfg.before[inside], judge)
        {
            return None;
        }
        self.door_to_body()
    }

    /// A door behind which the first test of a `while` or `for` is true.
    pub fn door_to_body(&self) -> Option<Door> {
        match self.entry.get_or_init(|| self.find_entry()) {
            Entry::Sure => Some(self.door()),
            Entry::Guardable(guard) => Some(Door { guard: Some(guard.clone()), ..self.door() }),
            Entry::Unknown => None,
        }
    }

    /// What a guard costs each time that the loop is entered.
    pub fn price_of_guard(&self) -> f64 {
        let test = loop_parts(self.survey.body, self.stmt).map_or(0.0, |parts| self.survey.price(parts.1));
        test + f64::from(self.survey.costs.branch) / 2.0
    }

    /// The private variables that a `for`'s first clause sets, with values that would be the same just before it.
    /// `None` if the clause does anything else.
    pub fn first_values(&self) -> Option<Vec<(VarId, InstId)>> {
        let Survey { program, body, memory, .. } = self.survey;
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
            let is_plain =
                memory.is_private(var) && body[var].ty.is_scalar() && is_pure(program, body, value);
            if !is_plain || !is_early || is_set_here(var) {
                return None;
            }
            values.push((var, value));
        }
        Some(values)
    }

    /// The value of an integer expression when the loop makes its first test, if that is a constant.
    pub fn first_constant(&self, inst: InstId) -> Option<i128> {
        let Survey { program, body, .. } = self.survey;
        evaluate(program, body, inst, &|load| self.first_constant_of(body.loaded_var(load)?))
    }

    pub fn first_constant_of(&self, var: VarId) -> Option<i128> {
        let survey @ Survey { program, body, .. } = self.survey;
        let value = match self.first_values()?.into_iter().find(|(set, _)| *set == var) {
            Some((_, value)) => value,
            None => match survey.webs().defs[survey.webs().at(var, self.start())?].kind {
                DefKind::Assign { value, .. } => value,
                _ => return None,
            },
        };
        evaluate(program, body, value, &|_| None)
    }

    fn find_entry(&self) -> Entry {
        let survey @ Survey { program, body, .. } = self.survey;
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
        let is_dead = |var: VarId| !survey.is_live(var, self.end());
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
        let Survey { program, body, memory, .. } = self.survey;
        let mut counted = Vec::new();
        for inst in body.insts_in(condition) {
            match body[inst].op {
                Op::Update { place, form: UpdateForm::Postfix, .. } => {
                    let var = body.as_var(place).filter(|&var| memory.is_private(var))?;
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
        let Survey { program, body, .. } = self.survey;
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
        let Survey { program, body, .. } = self.survey;
        let mut uses = body.insts_in(condition).filter(|&inst| body.as_var(inst) == Some(var)).peekable();
        if uses.peek().is_none() {
            return true;
        }
        let is_compared = |place: InstId| {
            let above =
                std::iter::successors(self.survey.tree.user(place), |&inst| self.survey.tree.user(inst));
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
            && self.can_copy(value)
            && !body.insts_in(value).any(is_in_test)
            && uses.all(is_compared)
    }

    fn is_guarded_already(&self, condition: InstId, values: &[(VarId, InstId)]) -> bool {
        const MOST_BETWEEN: usize = 24;
        let survey @ Survey { program, body, tree, .. } = self.survey;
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
        let inputs = survey.inputs(guard);
        let is_quiet = |&stmt: &StmtId| {
            !has_entry(body, stmt) && !body.insts_in(stmt).any(|inst| survey.may_write_any(inst, &inputs))
        };
        (is_mirrored || is_same(condition, guard)) && body.block(block)[..position].iter().all(is_quiet)
    }

    fn is_same_at_first(&self, test: InstId, guard: InstId, values: &[(VarId, InstId)]) -> bool {
        let survey @ Survey { body, .. } = self.survey;
        if let Some(access) = var_access(body, test).filter(|access| access.whole) {
            return match values.iter().find(|(var, _)| *var == access.var) {
                Some(&(_, value)) => survey.same(value, guard),
                None => body.loaded_var(guard) == Some(access.var),
            };
        }
        let (operands, others) = (body[test].op.operands(), body[guard].op.operands());
        if operands.is_empty() {
            return survey.same(test, guard) && values.iter().all(|&(var, _)| body.as_var(test) != Some(var));
        }
        body[test].ty == body[guard].ty
            && body[test].op.operator() == body[guard].op.operator()
            && operands
                .into_iter()
                .zip(others)
                .all(|(test, guard)| self.is_same_at_first(test, guard, values))
    }
}
