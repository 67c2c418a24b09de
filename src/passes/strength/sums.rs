//! Products of an induction variable become running sums. Like expressions share one.

use super::induction::{Amount, Induction, is_in_third_clause};
use super::linear::{Linear, Lines};
use crate::analysis::LoopView;
use crate::passes::prelude::*;

pub fn reduce(in_loop: &LoopView, induction: &Induction, editor: &mut Editor) {
    let view = in_loop.view;
    let (program, body, tree) = view.parts();
    let lines = Lines { in_loop, induction };
    let is_sum = |inst: InstId| {
        matches!(body[inst].op, Op::Binary(..))
            && program.may_delete(body, inst)
            && lines
                .of(inst)
                .is_some_and(|linear| linear.multiplies && is_modular(view, &linear, &body[inst].ty))
    };
    let largest = induction.reads(in_loop).filter(|&place| in_loop.holds(place)).filter_map(|place| {
        let above = std::iter::successors(tree.user(place), |&inst| tree.user(inst));
        above.take_while(|&inst| lines.of(inst).is_some()).filter(|&inst| is_sum(inst)).last()
    });
    let is_open = |&inst: &InstId| !is_in_third_clause(view, inst) && editor.is_intact(view, inst);
    for uses in view.group(largest.filter(is_open).collect::<Vec<_>>()) {
        reduce_group(&lines, &uses, editor);
    }
}

/// Whether arithmetic in `ty` wraps wherever the expression may.
fn is_modular(view: &View, linear: &Linear, ty: &Type) -> bool {
    let program = view.program;
    let is_fixed = |ty: &Type| !width_may_vary(program, ty);
    linear.wraps_in.iter().all(|part| {
        is_always_same_type(program, part, ty)
            || (is_fixed(part) && is_fixed(ty) && program.size_of(part) >= program.size_of(ty))
    })
}

fn reduce_group(lines: &Lines, uses: &[InstId], editor: &mut Editor) -> Option<()> {
    let Lines { in_loop, induction } = *lines;
    let view = in_loop.view;
    let (program, body, tree) = view.parts();
    let (first, own_type) = (uses[0], &body[uses[0]].ty);
    let (linear, kind) = (lines.of(first)?, own_type.as_int()?);
    let ty = match program.target.is_signed(kind)
        && !is_bounded(lines, first)
        && !has_room(lines, &linear, uses)
    {
        true => Some(Type::int(kind.unsigned())).filter(|_| !width_may_vary(program, own_type))?,
        false => own_type.clone(),
    };
    let strides = induction
        .steps
        .iter()
        .map(|step| Stride::of(linear.slope, step.amount))
        .collect::<Option<Vec<_>>>()?;
    let is_use = |inst: InstId| Verdict::of(uses.contains(&inst), || induction.is_step(inst));
    let preheader = if linear.is_speculable { in_loop.preheader() } else { in_loop.preheader_to(&is_use)? };

    let runs: f64 = uses.iter().map(|&inst| view.weight(inst)).sum();
    let steps = induction.price(view)
        * if strides.iter().all(|stride| stride.factors.is_empty()) { 1.0 } else { 1.5 };
    let guard = editor.price_of_opening(in_loop, &preheader);
    let saving = runs * (view.price(first) - f64::from(view.costs().local)) - steps;
    let start = if linear.starts_at_zero { 0.0 } else { view.price(first) };
    if in_loop.profit(saving, start + view.price_of_temporary() + guard) <= 0.0 {
        return None;
    }

    let name = editor.fresh_name(&name_for(program, body, tree, first));
    let (code, counter) = (quote(program, body, first), body[induction.var].name);
    let message = format!("Keep {code} as the running sum `{name}` ({})", counted(uses.len(), "use"));
    let mut reason = Reason::new(body[first].span, message).because(
        body[induction.steps[0].inst].span,
        format!("it changes by a fixed amount whenever `{counter}` does"),
    );
    if ty != *own_type {
        reason = reason.because(
            body[first].span,
            "the sum goes one step further, so it is unsigned and cannot overflow",
        );
    }
    let reason = editor.explain_guard(&preheader, reason);
    editor.step(reason, |edit| {
        edit.open_preheader(&preheader);
        let start =
            lines.first_value(edit, first).unwrap_or_else(|| edit.int(0, Type::INT, body[first].span));
        let sum = edit.temporary(name, &ty, in_loop.stmt, Some(start));
        for (step, stride) in induction.steps.iter().zip(&strides) {
            let amount = stride.amount(in_loop, edit, sum);
            step.add_twin(
                view,
                edit,
                sum,
                if stride.number < 0 { BinaryOp::Sub } else { BinaryOp::Add },
                Some(amount),
            );
        }
        for &inst in uses {
            let load = edit.load_var(sum, body[inst].span);
            let value = edit.convert(load, own_type);
            edit.replace(inst, value);
        }
    });
    Some(())
}

/// What one step adds to a sum.
struct Stride {
    number: i128,
    factors: Vec<InstId>,
}

impl Stride {
    fn of(slope: Amount, step: Amount) -> Option<Stride> {
        let number = Amount { factor: None, ..slope }.times(Amount { factor: None, ..step })?.number;
        Some(Stride { number, factors: slope.factor.into_iter().chain(step.factor).collect() })
    }

    /// Without its sign. A product that is no constant is computed before the loop.
    fn amount(&self, in_loop: &LoopView, edit: &mut Edit, sum: VarId) -> InstId {
        let (ty, span) = (edit[sum].ty.clone(), edit[in_loop.stmt].span);
        let mut parts: Vec<InstId> = self.factors.iter().map(|&factor| edit.duplicate(factor)).collect();
        if self.number.abs() != 1 || parts.is_empty() {
            parts.push(edit.int(self.number.abs(), ty.clone(), span));
        }
        let first = edit.convert(parts[0], &ty);
        let product = parts[1..].iter().fold(first, |product, &part| {
            let part = edit.convert(part, &ty);
            edit.binary(BinaryOp::Mul, product, part)
        });
        if parts.len() == 1 || edit.constant_here(edit.program, product).is_some() {
            return product;
        }
        let name = edit.fresh_name(&format!("{}_step", edit[sum].name));
        let var = edit.temporary(name, &ty, in_loop.stmt, Some(product));
        edit.load_var(var, span)
    }
}

/// Whether constants show that a signed expression fits its type from the first value to the one after the last.
fn is_bounded(lines: &Lines, inst: InstId) -> bool {
    let Lines { in_loop, induction } = *lines;
    let (program, body, _) = in_loop.view.parts();
    let ends = || {
        let limit = evaluate(program, body, induction.test?.limit, &|_| None)?;
        let beyond = limit + induction.steps[0].amount.as_number()?;
        Some([in_loop.first_constant_of(induction.var)?, beyond])
    };
    let fits = |value: i128| {
        evaluate(program, body, inst, &|load| (body.loaded_var(load) == Some(induction.var)).then_some(value))
            .is_some()
    };
    !program.assume.signed_overflow_wraps
        && induction.stops_short(in_loop)
        && ends().is_some_and(|ends| ends.into_iter().all(fits))
}

/// Whether ranges show that a sum fits its type one step after any of its uses, and each step follows a use.
fn has_room(lines: &Lines, linear: &Linear, uses: &[InstId]) -> bool {
    let Lines { in_loop, induction } = *lines;
    let (view, ty) = (in_loop.view, &in_loop.view.body[uses[0]].ty);
    let fits = |value: i128| fold_conversion(view.program, value, ty, ty) == Some(value);
    let has_room_for = |stride: i128| {
        uses.iter().all(|&inst| {
            view.ranges()
                .of(inst)
                .is_some_and(|(least, greatest)| fits(least + stride) && fits(greatest + stride))
        })
    };
    induction
        .steps
        .iter()
        .all(|step| linear.slope.times(step.amount).and_then(Amount::as_number).is_some_and(has_room_for))
        && induction.before_each_step(in_loop, &|inst| uses.contains(&inst))
}
