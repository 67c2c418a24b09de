//! Products of an induction variable become running sums. Like expressions share one.

use super::induction::{Amount, Induction, is_in_third_clause};
use super::linear::{Linear, Lines};
use crate::ir::{BinaryOp, Body, Editor, InstId, Op, Reason, Type, VarId};
use crate::passes::motion::{Builder, Site, Survey, Verdict};
use crate::passes::shared::{counted, evaluate, is_always_same_type, name_for, quote, width_may_vary};

pub fn reduce(site: &Site, induction: &Induction, builder: &mut Builder, editor: &mut Editor) {
    let survey @ Survey { program, body, tree, .. } = site.survey;
    let lines = Lines { site, induction };
    let is_sum = |inst: InstId| {
        matches!(body[inst].op, Op::Binary(..))
            && program.may_delete(body, inst)
            && lines
                .of(inst)
                .is_some_and(|linear| linear.multiplies && is_modular(survey, &linear, &body[inst].ty))
    };
    let largest = induction.reads(site).filter(|&place| site.holds(place)).filter_map(|place| {
        let above = std::iter::successors(tree.user(place), |&inst| tree.user(inst));
        above.take_while(|&inst| lines.of(inst).is_some()).filter(|&inst| is_sum(inst)).last()
    });
    let is_open =
        |&inst: &InstId| !is_in_third_clause(survey, inst) && builder.is_intact(survey, &editor.body, inst);
    for uses in survey.group(largest.filter(is_open).collect::<Vec<_>>()) {
        reduce_group(&lines, &uses, builder, editor);
    }
}

/// Whether arithmetic in `ty` wraps wherever the expression may.
fn is_modular(survey: &Survey, linear: &Linear, ty: &Type) -> bool {
    let program = survey.program;
    let is_fixed = |ty: &Type| !width_may_vary(program, ty);
    linear.wraps_in.iter().all(|part| {
        is_always_same_type(program, part, ty)
            || (is_fixed(part) && is_fixed(ty) && program.size_of(part) >= program.size_of(ty))
    })
}

fn reduce_group(lines: &Lines, uses: &[InstId], builder: &mut Builder, editor: &mut Editor) -> Option<()> {
    let Lines { site, induction } = *lines;
    let survey @ Survey { program, body, tree, .. } = site.survey;
    let (first, own_type) = (uses[0], &body[uses[0]].ty);
    let (linear, kind) = (lines.of(first)?, own_type.as_int()?);
    let ty = match program.target.is_signed(kind) && !is_bounded(lines, first) {
        true => Some(Type::int(kind.unsigned())).filter(|_| !width_may_vary(program, own_type))?,
        false => own_type.clone(),
    };
    let strides = induction
        .steps
        .iter()
        .map(|step| Stride::of(survey, linear.slope, step.amount))
        .collect::<Option<Vec<_>>>()?;
    let is_use = |inst: InstId| Verdict::of(uses.contains(&inst), || induction.is_step(inst));
    let door = if linear.is_harmless { site.door() } else { site.door_to(&is_use)? };

    let runs: f64 = uses.iter().map(|&inst| survey.weight(inst)).sum();
    let steps = induction.price(survey)
        * if strides.iter().all(|stride| stride.factors.is_empty()) { 1.0 } else { 1.5 };
    let guard = if builder.would_guard(&door) { site.price_of_guard() } else { 0.0 };
    let saving = runs * (survey.price(first) - f64::from(survey.costs.local)) - steps;
    let start = if linear.starts_at_zero { 0.0 } else { survey.price(first) };
    if site.profit(saving, start + survey.temporary() + guard) <= 0.0 || !survey.can_declare(&ty) {
        return None;
    }

    let name = builder.fresh_name(&editor.body, &name_for(program, body, tree, first));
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
    let reason = builder.explain_guard(&editor.body, &door, reason);
    editor.step(reason, |body| {
        builder.open(body, &door);
        let start =
            lines.first_value(body, first).unwrap_or_else(|| body.int(0, Type::INT, body[first].span));
        let sum = builder.define(body, site.stmt, name, ty.clone(), Some(start));
        for (step, stride) in induction.steps.iter().zip(&strides) {
            let amount = stride.amount(site, builder, body, sum);
            step.add_twin(
                survey,
                builder,
                body,
                sum,
                if stride.number < 0 { BinaryOp::Sub } else { BinaryOp::Add },
                Some(amount),
            );
        }
        for &inst in uses {
            let load = body.load_var(sum, body[inst].span);
            let value = body.convert(load, own_type);
            builder.tree.replace(body, inst, value);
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
    fn of(survey: &Survey, slope: Amount, step: Amount) -> Option<Stride> {
        let number = Amount { factor: None, ..slope }.times(Amount { factor: None, ..step })?.number;
        // Its name could mean something else at the step.
        let is_plain = |&factor: &InstId| {
            survey
                .body
                .insts_in(factor)
                .filter_map(|part| survey.body.as_var(part))
                .all(|var| survey.is_declared_once(var))
        };
        let factors: Vec<InstId> = slope.factor.into_iter().chain(step.factor).collect();
        factors.iter().all(is_plain).then_some(Stride { number, factors })
    }

    /// Without its sign. A product that is no constant is computed before the loop.
    fn amount(&self, site: &Site, builder: &mut Builder, body: &mut Body, sum: VarId) -> InstId {
        let (ty, span) = (body[sum].ty.clone(), body[site.stmt].span);
        let mut parts: Vec<InstId> = self.factors.iter().map(|&factor| body.duplicate(factor)).collect();
        if self.number.abs() != 1 || parts.is_empty() {
            parts.push(body.int(self.number.abs(), ty.clone(), span));
        }
        let first = body.convert(parts[0], &ty);
        let product = parts[1..].iter().fold(first, |product, &part| {
            let part = body.convert(part, &ty);
            body.binary(BinaryOp::Mul, product, part)
        });
        if parts.len() == 1 || body.constant_here(builder.program, product).is_some() {
            return product;
        }
        let name = builder.fresh_name(body, &format!("{}_step", body[sum].name));
        let var = builder.define(body, site.stmt, name, ty, Some(product));
        body.load_var(var, span)
    }
}

/// Whether constants show that a signed expression fits its type from the first value to the one after the last.
fn is_bounded(lines: &Lines, inst: InstId) -> bool {
    let Lines { site, induction } = *lines;
    let Survey { program, body, .. } = site.survey;
    let ends = || {
        let limit = evaluate(program, body, induction.test?.limit, &|_| None)?;
        let beyond = limit + induction.steps[0].amount.as_number()?;
        Some([site.first_constant_of(induction.var)?, beyond])
    };
    let fits = |value: i128| {
        evaluate(program, body, inst, &|load| (body.loaded_var(load) == Some(induction.var)).then_some(value))
            .is_some()
    };
    !program.assume.signed_overflow_wraps
        && induction.stops_short(site)
        && ends().is_some_and(|ends| ends.into_iter().all(fits))
}
