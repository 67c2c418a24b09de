//! Subscripts that move by a fixed number of elements become pointers, and the loop's test follows if that frees its variable.
//!
//! C lets a pointer go one past an element, but not one before it. So a pointer that moves down stays just above its
//! element, which is then `p[-1]`.

use super::bounds::{lag, never_wraps};
use super::induction::{Induction, Test, is_in_third_clause};
use super::linear::{Linear, Lines};
use crate::analysis::{LoopView, Preheader};
use crate::passes::prelude::*;
use rustc_hash::FxHashSet;

/// Each is compared with all the others.
const MOST_SUBSCRIPTS: usize = 64;

/// `base[core + offset]`.
#[derive(Clone, Copy)]
struct Subscript {
    place: InstId,
    base: InstId,
    index: InstId,
    core: InstId,
    offset: i128,
}

/// The subscripts that one pointer serves.
struct Walk {
    subscripts: Vec<Subscript>,
    /// One that is used before each step. The pointer follows it.
    lead: Subscript,
    /// In elements, for each step.
    stride: i128,
    /// How many elements the pointer stays below the lead.
    lag: i128,
    ty: Type,
    preheader: Preheader,
    saving: f64,
    setup: f64,
}

pub fn reduce(in_loop: &LoopView, induction: &Induction, editor: &mut Editor) {
    let view = in_loop.view;
    let lines = Lines { in_loop, induction };
    let mut groups: Vec<Vec<Subscript>> = Vec::new();
    let found = induction.reads(in_loop).filter_map(|place| subscript_around(&lines, place));
    for subscript in found.filter(|found| editor.is_intact(view, found.place)).take(MOST_SUBSCRIPTS) {
        let is_like =
            |other: Subscript| view.same(other.base, subscript.base) && view.same(other.core, subscript.core);
        match groups.iter_mut().find(|group| is_like(group[0])) {
            Some(group) => group.push(subscript),
            None => groups.push(vec![subscript]),
        }
    }
    let mut walks: Vec<Walk> = groups.into_iter().filter_map(|group| plan(&lines, group)).collect();
    let guard = |preheader: &Preheader| editor.price_of_opening(in_loop, preheader);
    let profit_alone = |walk: &Walk| in_loop.profit(walk.saving, walk.setup + guard(&walk.preheader));
    let ending = plan_test(&lines, &walks).filter(|Ending { preheader, .. }| {
        let saving = walks.iter().map(|walk| walk.saving).sum::<f64>() + induction.price(view);
        let end = f64::from(3 * view.costs().arithmetic) + view.price_of_temporary();
        let setup = walks.iter().map(|walk| walk.setup).sum::<f64>() + end + guard(preheader);
        in_loop.profit(saving, setup) > walks.iter().map(|walk| profit_alone(walk).max(0.0)).sum()
    });
    if ending.is_none() {
        walks.retain(|walk| profit_alone(walk) > 0.0);
    }
    let pointers: Vec<Option<VarId>> = walks.iter().map(|walk| walk.apply(&lines, editor)).collect();
    if let (Some(ending), Some(pointers)) = (ending, pointers.into_iter().collect::<Option<Vec<_>>>()) {
        replace_test(in_loop, &walks[ending.walk], pointers[ending.walk], &ending, editor);
    }
}

fn subscript_around(lines: &Lines, mention: InstId) -> Option<Subscript> {
    let in_loop = lines.in_loop;
    let view = in_loop.view;
    let (program, body, tree) = view.parts();
    let above = std::iter::successors(tree.user(mention), |&inst| tree.user(inst));
    let index = above.take_while(|&inst| lines.of(inst).is_some()).last()?;
    let place = tree.user(index)?;
    let Op::Index(base, _) = body[place].op else { return None };
    let number = |inst: InstId| evaluate(program, body, inst, &|_| None).filter(|number| number.abs() < 1024);
    let (core, offset) = match body[index].op {
        Op::Binary(BinaryOp::Add, left, right) => number(right).map(|number| (left, number)),
        Op::Binary(BinaryOp::Sub, left, right) => number(right).map(|number| (left, -number)),
        _ => None,
    }
    .unwrap_or((index, 0));
    let is_fit = in_loop.holds(place)
        && !is_in_third_clause(view, place)
        && in_loop.is_invariant(base)
        && can_point_at(program, body, place)
        && program.may_delete(body, place);
    is_fit.then_some(Subscript { place, base, index, core, offset })
}

/// An index cannot step from its greatest value to its least if no array could have both as elements.
fn may_wrap(view: &View, linear: &Linear, base: InstId, index: InstId) -> bool {
    let (program, body, _) = view.parts();
    let size = |ty: &Type| program.size_of(ty).unwrap_or(0);
    let is_fixed = |ty: &Type| {
        !width_may_vary(program, ty) || ty.alias.as_ref().is_some_and(|alias| alias.name == "size_t")
    };
    let is_whole_array = matches!(body[base].op, Op::Var(_) | Op::Global(_))
        && matches!(body[base].ty.kind, TypeKind::Array(_, Length::Fixed(length)) if length < 1 << 30);
    linear.wraps_in.iter().any(|ty| {
        let is_too_wide = size(ty) >= program.target.pointer.size
            || (is_whole_array && size(ty) >= 4 && size(ty) == size(&body[index].ty));
        !is_fixed(ty) || !is_too_wide
    })
}

/// Whether a place, or a part of it, is read or written: its address alone might be that of no element.
fn is_accessed(view: &View, mut place: InstId) -> bool {
    let (_, body, tree) = view.parts();
    while let Some(user) = tree.user(place) {
        match body[user].op {
            Op::Field(..) | Op::Index(..) => place = user,
            ref op => return accessed_place(op) == Some(place),
        }
    }
    false
}

fn plan(lines: &Lines, subscripts: Vec<Subscript>) -> Option<Walk> {
    let Lines { in_loop, induction } = *lines;
    let view = in_loop.view;
    let (program, body, _) = view.parts();
    let costs = view.costs();
    let slope = lines.of(subscripts[0].index)?.slope;
    let mut strides = induction.steps.iter().map(|step| slope.times(step.amount)?.as_number());
    let stride = strides.next()?.filter(|&stride| stride != 0)?;
    let ty = body[subscripts[0].place].ty.pointer();
    let linears = subscripts.iter().map(|subscript| lines.of(subscript.index)).collect::<Option<Vec<_>>>()?;
    let stays_linear = |(subscript, linear): (&Subscript, &Linear)| {
        let indices = subscripts.iter().map(|subscript| (subscript.index, subscript.offset));
        !may_wrap(view, linear, subscript.base, subscript.index)
            || never_wraps(view, indices, stride, &linear.wraps_in)
    };
    if strides.any(|other| other != Some(stride)) || !subscripts.iter().zip(&linears).all(stays_linear) {
        return None;
    }
    let mut offsets: Vec<i128> = subscripts.iter().map(|subscript| subscript.offset).collect();
    offsets.sort_by_key(|&offset| (offset.abs(), offset));
    offsets.dedup();
    let (lead, lag, preheader) = offsets.into_iter().find_map(|offset| {
        let twins = || {
            subscripts
                .iter()
                .filter(|subscript| subscript.offset == offset && is_accessed(view, subscript.place))
        };
        let (lead, is_use) =
            (*twins().next()?, |inst: InstId| twins().any(|subscript| subscript.place == inst));
        // Any of the twins may be the one that is used before a step.
        let lags =
            twins().map(|twin| lag(view, twin.base, twin.index, stride)).collect::<Option<Vec<_>>>()?;
        let lag = Some(lags[0]).filter(|first| lags.iter().all(|lag| lag == first))?;
        let is_base = lag == 0 && lines.of(lead.index)?.starts_at_zero && in_loop.is_speculable(lead.base);
        let preheader = || match is_base {
            true => Some(in_loop.preheader()),
            false => in_loop.preheader_to(&|inst| Verdict::of(is_use(inst), || induction.is_step(inst))),
        };
        Some((lead, lag, induction.before_each_step(in_loop, &is_use).then(preheader)??))
    })?;

    let (local, arithmetic) = (f64::from(costs.local), f64::from(costs.arithmetic));
    let reach = match body[body.base_place(lead.base)].op {
        Op::Global(_) => f64::from(costs.address),
        // The frame pointer, a scale and an index make one address.
        Op::Var(_) if costs.registers.are_reused() => -arithmetic,
        _ => 0.0,
    };
    // Where the index comes from memory, widening it is an instruction of its own.
    let is_widened = costs.registers.saved == 0
        && program.size_of(&body[lead.index].ty) < Some(program.target.pointer.size);
    let saving_at = |subscript: &Subscript| {
        let displaced = if displacement(lead, lag, subscript) == 0 { 0.0 } else { arithmetic };
        view.weight(subscript.place)
            * (view.price(subscript.place) + reach + f64::from(u8::from(is_widened)) * arithmetic
                - local
                - displaced)
    };
    let saving = subscripts.iter().map(saving_at).sum::<f64>() - induction.price(view);
    let setup = view.price_of_temporary()
        + if lines.of(lead.index)?.starts_at_zero { local } else { view.price(lead.place) };
    Some(Walk { subscripts, lead, stride, lag, ty, preheader, saving, setup })
}

fn displacement(lead: Subscript, lag: i128, subscript: &Subscript) -> i128 {
    subscript.offset - lead.offset + lag
}

impl Walk {
    /// Returns the pointer, if the step was made.
    fn apply(&self, lines: &Lines, editor: &mut Editor) -> Option<VarId> {
        let Lines { in_loop, induction } = *lines;
        let view = in_loop.view;
        let (program, body, tree) = view.parts();
        let stem = name_for(program, body, tree, self.lead.base);
        let name = editor.fresh_name(&format!("{}_ptr", stem.trim_end_matches("_ptr")));
        let (code, uses) = (quote(program, body, self.lead.place), counted(self.subscripts.len(), "use"));
        let reason = Reason::new(
            body[self.lead.place].span,
            format!("Reach {code} through the stepping pointer `{name}` ({uses})"),
        )
        .because(
            body[induction.steps[0].inst].span,
            match self.stride.abs() {
                1 => "each step passes an element that has just been used, so the pointer stays in range",
                _ => "the subscript's range leaves the pointer room for each step, the last one too",
            },
        );
        let mut made = None;
        let outcome = editor.step(editor.explain_guard(&self.preheader, reason), |edit| {
            edit.open_preheader(&self.preheader);
            let index = lines.first_value(edit, self.lead.index);
            let start = self.base_plus(edit, index, -self.lag);
            let pointer = edit.temporary(name, &self.ty, in_loop.stmt, Some(start));
            let op = if self.stride < 0 { BinaryOp::Sub } else { BinaryOp::Add };
            for step in &induction.steps {
                let amount = (self.stride.abs() > 1)
                    .then(|| edit.int(self.stride.abs(), Type::INT, body[step.inst].span));
                step.add_twin(view, edit, pointer, op, amount);
            }
            self.subscripts.iter().for_each(|subscript| self.replace(edit, subscript, pointer));
            made = Some(pointer);
        });
        made.filter(|_| outcome.is_made())
    }

    /// `base + index + more`.
    fn base_plus(&self, edit: &mut Edit, index: Option<InstId>, more: i128) -> InstId {
        let base = edit.duplicate(self.lead.base);
        let base = if edit[base].ty.is_array() { edit.load(base) } else { base };
        advanced(edit, base, index, more)
    }

    fn replace(&self, edit: &mut Edit, subscript: &Subscript, pointer: VarId) {
        let (place, span) = (subscript.place, edit[subscript.place].span);
        let address = edit
            .tree()
            .user(place)
            .filter(|&user| matches!(edit[user].op, Op::Address(_)) && edit.program.may_edit(edit, user));
        let load = edit.load_var(pointer, span);
        match (displacement(self.lead, self.lag, subscript), address) {
            (0, Some(address)) => edit.replace(address, load),
            (0, None) => edit.replace_by_pointee(place, load),
            (distance, _) => {
                let index = edit.int(distance, Type::INT, span);
                let element = edit.add_inst(Op::Index(load, index), edit[place].ty.clone(), span);
                edit.replace(place, element);
            }
        }
    }
}

fn advanced(edit: &mut Edit, pointer: InstId, count: Option<InstId>, more: i128) -> InstId {
    let number =
        |inst: InstId| evaluate(edit.program, edit, inst, &|_| None).filter(|number| number.abs() < 1 << 14);
    let (count, more) = match count.map(|count| (number(count), &edit[count].op)) {
        Some((Some(number), _)) if more != 0 => (None, number + more),
        Some((_, &Op::Binary(BinaryOp::Sub, left, right)))
            if number(right) == Some(more) && edit[left].ty == Type::INT =>
        {
            (Some(left), 0)
        }
        _ => (count, more),
    };
    let pointer = count.map_or(pointer, |count| edit.binary(BinaryOp::Add, pointer, count));
    if more == 0 {
        return pointer;
    }
    let distance = edit.int(more.abs(), Type::INT, edit[pointer].span);
    edit.binary(if more < 0 { BinaryOp::Sub } else { BinaryOp::Add }, pointer, distance)
}

/// A test that is to be made on the pointer of a walk.
struct Ending {
    walk: usize,
    test: Test,
    /// From the pointer's first value to its last, where the limit itself does not give that.
    distance: Option<i128>,
    preheader: Preheader,
}

/// The walk on which the test can be made, if the walks leave the variable no other use.
///
/// The end pointer is in range because the loop, once entered, uses every element below it.
fn plan_test(lines: &Lines, walks: &[Walk]) -> Option<Ending> {
    let Lines { in_loop, induction } = *lines;
    let view = in_loop.view;
    let (program, body, tree) = view.parts();
    let loops = view.loops();
    let (test, [step]) = (induction.test?, &induction.steps[..]) else { return None };
    let is_upward =
        matches!(test.op, BinaryOp::Lt | BinaryOp::Le | BinaryOp::Ne) && step.amount.as_number() == Some(1);
    let is_plain = |walk: &Walk| {
        let is_own = body.loaded_var(walk.lead.index) == Some(induction.var);
        walk.stride == 1 && (is_own || in_loop.first_constant_of(induction.var) == Some(0))
    };
    let counted = |(number, walk): (usize, &Walk)| {
        let distance = induction.fixed_steps(in_loop)?.checked_mul(walk.stride)?;
        (distance > 0 && program.target.fits(distance, IntKind::Int)).then_some((number, Some(distance)))
    };
    let plain = walks.iter().position(is_plain).filter(|_| is_upward).map(|number| (number, None));
    let (walk, distance) = plain.or_else(|| walks.iter().enumerate().find_map(counted))?;
    let served: FxHashSet<InstId> = walks
        .iter()
        .flat_map(|walk| &walk.subscripts)
        .map(|subscript| subscript.index)
        .chain([test.inst])
        .collect();
    let is_served = |place| {
        std::iter::successors(Some(place), |&inst| tree.user(inst)).any(|inst| served.contains(&inst))
    };
    let [(_, exit)] = loops.all[in_loop.id].exits[..] else { return None };
    // C lets us assume that a loop with a test ends, if it does nothing that can be seen.
    let may_not_end = |&block: &_| {
        let inner = loops.innermost(block).filter(|&inner| inner != in_loop.id);
        inner.is_some_and(|inner| {
            let tests = loops.all[inner].stmt.and_then(|stmt| match body[stmt].kind {
                StmtKind::For { condition, .. } => condition,
                ref kind => kind.expressions().first().copied(),
            });
            tests.is_none_or(|test| body.constant_here(program, test).is_some())
        })
    };
    let is_fit = in_loop.is_invariant(test.limit)
        && program.may_delete(body, test.inst)
        && (test.op == BinaryOp::Lt || distance.is_some() || !induction.may_wrap)
        && induction.reads(in_loop).all(is_served)
        && !view.is_live(induction.var, Point { block: exit, index: 0 })
        && !in_loop.insts.iter().any(|&inst| view.effects().may_stop(inst))
        && !loops.all[in_loop.id].blocks.iter().any(may_not_end)
        && induction.before_each_step(in_loop, &|inst| inst == test.inst);
    Some(Ending { walk, test, distance, preheader: is_fit.then(|| in_loop.preheader_to_body())?? })
}

fn replace_test(in_loop: &LoopView, walk: &Walk, pointer: VarId, ending: &Ending, editor: &mut Editor) {
    let Ending { test, distance, ref preheader, .. } = *ending;
    let (program, old, _) = in_loop.view.parts();
    let own = editor.body()[pointer].name;
    let name = editor.fresh_name(&own.replace("_ptr", "_end"));
    let message = format!("Test `{own}` against `{name}` in place of {}", quote(program, old, test.inst));
    let reason = Reason::new(old[test.inst].span, message).because(
        old[walk.lead.place].span,
        "the loop has no other way out, and uses every element up to there",
    );
    editor.step(editor.explain_guard(preheader, reason), |edit| {
        edit.open_preheader(preheader);
        let span = edit[test.inst].span;
        let mut limit = edit.duplicate(test.limit);
        while let Op::Convert { value, explicit: false } = edit[limit].op
            && edit[value].ty.as_int().zip(edit[limit].ty.as_int()).is_some_and(|(from, to)| {
                program.target.widens(from, to)
                    || matches!(edit[value].op, Op::Int(0..))
                        && program.target.bits(from) <= program.target.bits(to)
            })
        {
            limit = value;
        }
        let (more, start) = (i128::from(test.op == BinaryOp::Le), edit.load_var(pointer, span));
        let end = match distance {
            Some(distance) => advanced(edit, start, None, distance),
            None if old.loaded_var(walk.lead.index).is_some() => walk.base_plus(edit, Some(limit), more),
            None => advanced(edit, start, Some(limit), more),
        };
        let end = edit.temporary(name, &walk.ty, in_loop.stmt, Some(end));
        let (left, right) = (edit.load_var(pointer, span), edit.load_var(end, span));
        let new = edit.binary(if test.op == BinaryOp::Ne { BinaryOp::Ne } else { BinaryOp::Lt }, left, right);
        edit.replace(test.inst, new);
    });
}
