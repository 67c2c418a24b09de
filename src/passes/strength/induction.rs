//! Induction variables: private integers that a loop changes only by adding an invariant amount.

use crate::analysis::LoopView;
use crate::passes::prelude::*;

/// Each step gets a twin for every new variable.
const MOST_STEPS: usize = 3;
/// The loop is read once for each.
const MOST_VARIABLES: usize = 16;

pub struct Induction {
    pub var: VarId,
    pub steps: Vec<Step>,
    pub test: Option<Test>,
    /// Its type wraps around, and nothing shows that it stops short of that.
    pub may_wrap: bool,
}

pub struct Step {
    pub inst: InstId,
    /// Itself as a statement, or the `for` in whose third clause it stands.
    stmt: StmtId,
    pub amount: Amount,
}

/// A number, times a variable or a macro's constant.
#[derive(Clone, Copy)]
pub struct Amount {
    pub number: i128,
    pub factor: Option<InstId>,
}

/// The loop's test, read as `var op limit`.
#[derive(Clone, Copy)]
pub struct Test {
    pub inst: InstId,
    pub op: BinaryOp,
    pub limit: InstId,
}

impl Amount {
    pub const ONE: Amount = Amount { number: 1, factor: None };

    /// `None` unless the expression can be computed anywhere in the loop or just before it, and at little cost.
    pub fn of(in_loop: &LoopView, inst: InstId) -> Option<Amount> {
        let view = in_loop.view;
        let (program, body, _) = view.parts();
        if let Some(number) = evaluate(program, body, inst, &|_| None) {
            return Some(Amount { number, factor: None });
        }
        let is_variable =
            body.loaded_var(body.without_conversions(inst)).is_some_and(|var| view.is_private(var));
        let is_cheap = is_variable || body.constant_here(program, inst).is_some();
        let is_fit =
            is_cheap && body[inst].ty.is_int() && in_loop.is_invariant(inst) && in_loop.is_speculable(inst);
        is_fit.then_some(Amount { number: 1, factor: Some(inst) })
    }

    pub fn times(self, other: Amount) -> Option<Amount> {
        let number = self
            .number
            .checked_mul(other.number)
            .filter(|number| number.unsigned_abs() <= i16::MAX as u128)?;
        (self.factor.is_none() || other.factor.is_none())
            .then_some(Amount { number, factor: self.factor.or(other.factor) })
    }

    pub fn negated(self) -> Option<Amount> {
        self.times(Amount { number: -1, factor: None })
    }

    pub fn as_number(self) -> Option<i128> {
        self.factor.is_none().then_some(self.number)
    }
}

impl Induction {
    pub fn all(in_loop: &LoopView) -> Vec<Induction> {
        let body = &*in_loop.view.body;
        let written = in_loop
            .insts
            .iter()
            .filter_map(|&inst| Some((inst, body.as_var(body[inst].op.written_place()?)?)));
        let last_writes = written.filter(|(inst, var)| in_loop.writes_to(*var).last() == Some(inst));
        last_writes.filter_map(|(_, var)| Induction::of(in_loop, var)).take(MOST_VARIABLES).collect()
    }

    fn of(in_loop: &LoopView, var: VarId) -> Option<Induction> {
        let view = in_loop.view;
        let (program, body, tree) = view.parts();
        let kind = body[var].ty.as_int().filter(|&kind| kind != IntKind::Bool && view.is_private(var))?;
        let writes = in_loop.writes_to(var).iter().filter(|&&write| !in_loop.is_in_first_clause(write));
        let steps = writes.map(|&write| step_at(in_loop, var, write)).collect::<Option<Vec<_>>>()?;
        let is_set = match in_loop.first_values()?.into_iter().find(|(set, _)| *set == var) {
            Some(_) => true,
            None => view.webs().is_set(var, in_loop.start()) && tree.is_visible(body, var, in_loop.stmt),
        };
        if !(1..=MOST_STEPS).contains(&steps.len()) || !is_set {
            return None;
        }
        let mut induction = Induction { var, steps, test: test_of(in_loop, var), may_wrap: false };
        let overflow_is_undefined = program.target.is_signed(kind)
            && kind.rank() >= IntKind::Int.rank()
            && !program.assume.signed_overflow_wraps;
        induction.may_wrap = !overflow_is_undefined && !induction.stops_short(in_loop);
        Some(induction)
    }

    /// Whether each step is by one, and follows a test that leaves room for it.
    pub fn stops_short(&self, in_loop: &LoopView) -> bool {
        let (program, body, _) = in_loop.view.parts();
        let (Some(test), [step]) = (self.test, &self.steps[..]) else { return false };
        let ty = &body[self.var].ty;
        let Some((least, greatest)) = ty.as_int().map(|kind| program.target.range(kind)) else {
            return false;
        };
        let limit = evaluate(program, body, test.limit, &|_| None).filter(|_| !width_may_vary(program, ty));
        let is_same_type =
            is_always_same_type(program, &body[before_widening(program, body, test.limit)].ty, ty)
                || (body[test.limit].ty.kind == ty.kind && !width_may_vary(program, ty));
        let has_room = match (test.op, step.amount.as_number()) {
            (BinaryOp::Lt, Some(1)) => is_same_type || limit.is_some_and(|limit| limit <= greatest),
            (BinaryOp::Le, Some(1)) => limit.is_some_and(|limit| limit < greatest),
            (BinaryOp::Gt, Some(-1)) => is_same_type || limit.is_some_and(|limit| limit >= least),
            (BinaryOp::Ge, Some(-1)) => limit.is_some_and(|limit| limit > least),
            _ => false,
        };
        has_room && self.before_each_step(in_loop, &|inst| inst == test.inst)
    }

    /// How many steps it takes up to its limit, if constants show that, and that it does not wrap on the way.
    pub fn fixed_steps(&self, in_loop: &LoopView) -> Option<i128> {
        let (program, body, _) = in_loop.view.parts();
        let (test, [step]) = (self.test?, &self.steps[..]) else { return None };
        let (amount, first) =
            (step.amount.as_number().filter(|&amount| amount > 0)?, in_loop.first_constant_of(self.var)?);
        let limit = evaluate(program, body, test.limit, &|_| None)?
            .checked_add(i128::from(test.op == BinaryOp::Le))?;
        let steps = limit.checked_sub(first)?.checked_add(amount - 1)? / amount;
        let (last, ty) = (first.checked_add(steps.checked_mul(amount)?)?, &body[self.var].ty);
        (matches!(test.op, BinaryOp::Lt | BinaryOp::Le)
            && fold_conversion(program, last, ty, ty) == Some(last))
        .then_some(steps)
    }

    /// Whether every path to a step has come by what `is_wanted` picks, since the variable last changed.
    pub fn before_each_step(&self, in_loop: &LoopView, is_wanted: &dyn Fn(InstId) -> bool) -> bool {
        let view = in_loop.view;
        let spoils = |inst: InstId| !in_loop.holds(inst) || in_loop.writes_to(self.var).contains(&inst);
        let verdict_of = |inst: InstId| Verdict::of(is_wanted(inst), || spoils(inst));
        self.steps.iter().all(|step| {
            view.cfg().inst_at[step.inst].is_some_and(|at| view.on_every_path(Search::back(at), verdict_of))
        })
    }

    pub fn is_step(&self, inst: InstId) -> bool {
        self.steps.iter().any(|step| step.inst == inst)
    }

    /// The mentions that read it in the loop's statement, apart from those of its own steps.
    pub fn reads<'i>(&'i self, in_loop: &'i LoopView) -> impl Iterator<Item = InstId> + 'i {
        let view = in_loop.view;
        let (_, body, tree) = view.parts();
        let is_in_step = |place| {
            std::iter::successors(Some(place), |&inst| tree.user(inst)).any(|inst| self.is_step(inst))
        };
        let mentions = body.insts_in(in_loop.stmt).filter(|&inst| body.as_var(inst) == Some(self.var));
        mentions.filter(move |&place| {
            !(is_in_step(place) || view.is_written(place) && in_loop.is_in_first_clause(place))
        })
    }

    /// What its steps cost in all.
    pub fn price(&self, view: &View) -> f64 {
        self.steps.iter().map(|step| view.weight(step.inst)).sum::<f64>() * f64::from(view.costs().increment)
    }

    /// Its value at the first test, as an expression for just before the loop.
    pub fn first_value(&self, in_loop: &LoopView, edit: &mut Edit) -> InstId {
        let is_moved = matches!(&edit[in_loop.stmt].kind, StmtKind::For { init, .. } if init.is_empty());
        match in_loop.first_values().into_iter().flatten().find(|&(var, _)| var == self.var && !is_moved) {
            Some((_, value)) => edit.duplicate(value),
            None => edit.load_var(self.var, edit[in_loop.stmt].span),
        }
    }
}

impl Step {
    /// Makes `var` change by `amount`, or by one, whenever this step is taken.
    pub fn add_twin(&self, view: &View, edit: &mut Edit, var: VarId, op: BinaryOp, amount: Option<InstId>) {
        let span = view.body[self.inst].span;
        // These compilers keep the old value of `p++` even where nothing wants it.
        let is_prefix = view.program.target.has(crate::target::Quirk::PrefersPrefixSteps)
            || matches!(view.body[self.inst].op, Op::Update { form: UpdateForm::Prefix, .. });
        let ty = edit[var].ty.clone();
        let (value, form) = match amount {
            Some(amount) => (amount, UpdateForm::Compound),
            None => {
                let one = edit.int(1, if ty.is_pointer() { Type::INT } else { ty.clone() }, span);
                (one, if is_prefix { UpdateForm::Prefix } else { UpdateForm::Postfix })
            }
        };
        let place = edit.var_place(var, span);
        let twin = edit.add_inst(Op::Update { op, place, value, form }, ty.clone(), span);
        let StmtKind::For { init, condition, step, body } = edit[self.stmt].kind.clone() else {
            let new = edit.add_stmt(StmtKind::Eval(twin), span_after(edit, self.stmt));
            return edit.insert(Spot::After(self.stmt), &[new]);
        };
        let step = Some(step.map_or(twin, |step| edit.add_inst(Op::Comma(step, twin), ty, span)));
        edit.reshape(self.stmt, StmtKind::For { init, condition, step, body });
    }
}

/// Twins come last in a third clause, so the rest of it would see them lag.
pub fn is_in_third_clause(view: &View, inst: InstId) -> bool {
    let (_, body, tree) = view.parts();
    let is_clause =
        |stmt: StmtId, inst| matches!(body[stmt].kind, StmtKind::For { step, .. } if step == Some(inst));
    is_clause(tree.stmt_of(inst), tree.full_expression(inst))
        || tree.block_of(body, tree.stmt_of(inst)).is_none()
}

fn step_at(in_loop: &LoopView, var: VarId, inst: InstId) -> Option<Step> {
    let view = in_loop.view;
    let (program, body, tree) = view.parts();
    let (op, value) = match body[inst].op {
        Op::Update { op, value, .. } => (op, value),
        Op::Store(_, sum) => match body[sum].op {
            Op::Binary(op, left, right) if body.loaded_var(left) == Some(var) => (op, right),
            _ => return None,
        },
        _ => return None,
    };
    let amount = Amount::of(in_loop, value)
        .filter(|_| body[value].ty.kind == body[var].ty.promoted(&program.target).kind)?;
    let amount = match op {
        BinaryOp::Add => amount.times(Amount::ONE)?,
        BinaryOp::Sub => amount.negated()?,
        _ => return None,
    };
    let stmt = tree.stmt_of(inst);
    let stands_alone = match body[stmt].kind {
        StmtKind::Eval(whole) => whole == inst,
        StmtKind::For { step: Some(whole), .. } => {
            comma_parts(body, whole).contains(&inst) && program.may_edit(body, whole)
        }
        _ => false,
    };
    (stands_alone && view.has_room_beside(stmt)).then_some(Step { inst, stmt, amount })
}

fn test_of(in_loop: &LoopView, var: VarId) -> Option<Test> {
    let (program, body, _) = in_loop.view.parts();
    let (_, inst, _) = loop_parts(body, in_loop.stmt)?;
    let Op::Binary(op, left, right) = body[inst].op else { return None };
    let is_var = |side: InstId| body.loaded_var(before_widening(program, body, side)) == Some(var);
    let mut readings = [(op, left, right), (mirrored(op), right, left)].into_iter();
    let (op, _, limit) = readings.find(|&(op, side, _)| op.is_comparison() && is_var(side))?;
    Some(Test { inst, op, limit })
}

/// An integer without the conversions around it that change no value.
fn before_widening(program: &Program, body: &Body, mut inst: InstId) -> InstId {
    while let Op::Convert { value, .. } = body[inst].op
        && let Some((from, to)) = body[value].ty.as_int().zip(body[inst].ty.as_int())
        && program.target.widens(from, to)
    {
        inst = value;
    }
    inst
}
