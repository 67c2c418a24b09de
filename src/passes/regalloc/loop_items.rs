//! Items that have a register for one loop only: a variable that got none for its whole life, the address of a
//! global, a long constant.

use super::packing::{Item, Subject};
use super::timeline::Timeline;
use super::weights::{fits_register, is_register_type, saving_at};
use crate::analysis::{Hold, LoopView};
use crate::passes::prelude::*;

/// A new variable costs a reader more than a keyword does. That is counted as so many accesses for each entry of its loop.
const PRICE_OF_NAME: f64 = 3.0;
/// Each takes a few searches to plan.
const MOST_VARIABLES: usize = 256;

pub enum Offer<'l> {
    Variable(VarId, Hold),
    Constant(&'l LoopView<'l>, Vec<InstId>),
}

/// Adds one item for each offer. Variables are offered only if the registers are crowded.
pub fn offers<'l>(
    view: &View,
    loops: &'l [LoopView<'l>],
    timeline: &Timeline,
    is_crowded: bool,
    items: &mut Vec<Item>,
) -> Vec<Offer<'l>> {
    let body = &*view.body;

    let least =
        |in_loop: &LoopView| PRICE_OF_NAME * f64::from(view.costs().local) * view.weight_before(in_loop.stmt);
    let mut offers = Vec::new();
    let mut add = |in_loop: &LoopView, subject: Subject, inst: InstId, gain: f64, offer: Offer<'l>| {
        let (gain, ty) = (gain - least(in_loop), body[inst].ty.unqualified());
        if gain > 0.0 {
            items.push(Item {
                subject,
                within: Some(in_loop.stmt),
                ty,
                gain,
                span: timeline.of_loop(in_loop),
            });
            offers.push(offer);
        }
    };
    let mut groups = Vec::new();
    for in_loop in loops {
        for (gain, uses) in constants(in_loop) {
            add(
                in_loop,
                Subject::Constant(fingerprint(body, uses[0])),
                uses[0],
                gain,
                Offer::Constant(in_loop, uses),
            );
        }
        let is_wanted = |var: VarId| is_crowded && fits_register(view, var) && !body[var].register;
        let saving =
            |group: &[InstId]| group.iter().map(|&place| view.weight(place) * saving_at(view, place)).sum();
        let found = in_loop.places(|place| body.as_var(place).is_some_and(is_wanted)).into_iter();
        let bounded =
            found.map(|group| (in_loop.profit(saving(&group), 0.0) - least(in_loop), in_loop, group));
        groups.extend(bounded.filter(|(most, ..)| *most > 0.0));
    }
    groups.sort_by(|left, right| right.0.total_cmp(&left.0));
    for (_, in_loop, group) in groups.into_iter().take(MOST_VARIABLES) {
        if let Some((var, hold)) = plan_hold(in_loop, &group) {
            let gain = in_loop.profit_of_hold(&hold, |place| saving_at(view, place));
            add(in_loop, Subject::Var(var), group[0], gain, Offer::Variable(var, hold));
        }
    }
    offers
}

fn plan_hold(in_loop: &LoopView, group: &[InstId]) -> Option<(VarId, Hold)> {
    let view = in_loop.view;
    let (_, body, tree) = view.parts();
    let (cfg, loops) = (view.cfg(), view.loops());
    let var = body.as_var(group[0])?;
    // A guard is a copy of the loop's test, made for the variables that it names now.
    let hold = in_loop.plan_hold(group).ok().filter(|hold| hold.preheader.guard.is_none())?;
    // A compiler would warn of a variable that nothing reads any more, and other loops may hold it too.
    let is_outside = |place: InstId| cfg.inst_at[place].is_some_and(|at| loops.innermost(at.block).is_none());
    let is_still_read = hold.loads_first
        || tree.mentions(var).iter().any(|&place| is_outside(place) && !view.is_written(place));
    is_still_read.then_some((var, hold))
}

fn constants(in_loop: &LoopView) -> Vec<(f64, Vec<InstId>)> {
    let view = in_loop.view;
    let (program, body, _) = view.parts();
    let is_wanted = |&inst: &InstId| {
        price_of_constant(view, inst) > 0.0
            && is_register_type(view, &body[inst].ty)
            && !in_loop.is_in_first_clause(inst)
            && program.may_delete(body, inst)
    };
    let groups = view.group(in_loop.insts.iter().copied().filter(is_wanted));
    let can_hold = |uses: &Vec<InstId>| in_loop.is_speculable(uses[0]);
    let offer = |uses: Vec<InstId>| {
        let price = price_of_constant(view, uses[0]);
        let saving = uses.iter().map(|&inst| view.weight(inst) * price).sum();
        (in_loop.profit(saving, price), uses)
    };
    groups.into_iter().filter(can_hold).map(offer).collect()
}

/// Zero for anything but the address of a global or a long constant that is computed with.
fn price_of_constant(view: &View, inst: InstId) -> f64 {
    let (program, body, tree) = view.parts();
    let costs = view.costs();
    // Elsewhere a compiler may need it to be constant, or warn by what it is.
    let is_operand = tree.user(inst).is_some_and(|user| match body[user].op {
        Op::Binary(op, left, right) => {
            let other = if left == inst { right } else { left };
            !matches!(op, BinaryOp::Div | BinaryOp::Rem) && body.constant_here(program, other).is_none()
        }
        Op::Update { op, .. } => !matches!(op, BinaryOp::Div | BinaryOp::Rem),
        Op::Call { callee, .. } => {
            callee != inst
                && body.direct_callee(user).is_some_and(|callee| program.globals[callee].function.is_some())
        }
        _ => false,
    });
    let is_wide = |value: i128| {
        // Keeping the low half takes no constant.
        let low = convert_int(&program.target, value, IntKind::LongLong);
        program.size_of(&body[inst].ty) == Some(8)
            && low.is_some_and(|low| i32::try_from(low).is_err() && low != u32::MAX.into())
    };
    f64::from(match body[inst].op {
        _ if !is_operand => 0,
        Op::Address(place) | Op::Decay(place) => match body[place].op {
            Op::Global(global)
                if !body[place].ty.is_function() && !program.globals[global].attributes.weak =>
            {
                costs.address
            }
            _ => 0,
        },
        Op::Int(value) | Op::Symbolic { value, local: false } if is_wide(value) => costs.wide_constant,
        _ => 0,
    })
}

impl Offer<'_> {
    pub fn take(&self, view: &View, editor: &mut Editor, item: &Item) {
        let (program, body, _) = view.parts();
        let give_register = |edit: &mut Edit, var: VarId| {
            edit.change_var(var, |var| (var.register, var.register_score) = (true, item.gain.ceil() as u32));
            edit.saves(item.gain);
        };
        match self {
            Offer::Variable(var, hold) => {
                let name = editor.fresh_name(&format!("{}_reg", body[*var].name));
                let reason = editor.explain_hold(hold, &format!("the register variable `{name}`"));
                editor.step(reason, |edit| {
                    let var = edit.hold(hold, name);
                    give_register(edit, var);
                });
            }
            Offer::Constant(in_loop, uses) => {
                let name = editor.fresh_name(&name_of_constant(view, uses[0]));
                let (code, count) = (quote(program, body, uses[0]), counted(uses.len(), "use"));
                let message =
                    format!("Keep {code} in the register variable `{name}` through the loop ({count})");
                editor.step(Reason::new(body[uses[0]].span, message), |edit| {
                    let var = edit.hoist(in_loop, uses, name);
                    give_register(edit, var);
                });
            }
        }
    }
}

fn name_of_constant(view: &View, inst: InstId) -> String {
    let (program, body, tree) = view.parts();
    let role = match tree.user(inst).map(|user| &body[user].op) {
        Some(Op::Binary(BinaryOp::Mul, ..) | Op::Update { op: BinaryOp::Mul, .. }) => "factor",
        Some(Op::Binary(BinaryOp::BitAnd, ..) | Op::Update { op: BinaryOp::BitAnd, .. }) => "mask",
        _ => "constant",
    };
    match body[inst].op {
        Op::Decay(_) => format!("{}_start", name_for(program, body, tree, inst)),
        Op::Int(_) => role.to_owned(),
        _ => name_for(program, body, tree, inst),
    }
}
