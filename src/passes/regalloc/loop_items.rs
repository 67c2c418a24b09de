//! Items that have a register for one loop only: a variable that got none for its whole life, the address of a
//! global, a long constant.

use super::packing::{Item, Subject};
use super::timeline::Timeline;
use super::weights::{fits_register, is_register_type, saving_at};
use crate::ir::{BinaryOp, Body, Editor, InstId, IntKind, Op, Reason, StmtId, VarId, convert_int};
use crate::passes::motion::{Builder, Hold, Site, Survey, fingerprint};
use crate::passes::shared::{counted, name_for, quote};

/// A new variable costs a reader more than a keyword does. That is counted as so many accesses for each entry of its loop.
const PRICE_OF_NAME: f64 = 3.0;
/// Each takes a few searches to plan.
const MOST_VARIABLES: usize = 256;

pub enum Offer {
    Variable(VarId, Hold),
    Constant(StmtId, Vec<InstId>),
}

/// Adds one item for each offer. Variables are offered only if the registers are crowded.
pub fn offers(survey: &Survey, timeline: &Timeline, is_crowded: bool, items: &mut Vec<Item>) -> Vec<Offer> {
    let body = survey.body;
    let sites: Vec<Site> = survey.loop_sites().collect();
    let least = |site: &Site| PRICE_OF_NAME * f64::from(survey.costs.local) * survey.weight_before(site.stmt);
    let mut offers = Vec::new();
    let mut add = |site: &Site, subject: Subject, inst: InstId, gain: f64, offer: Offer| {
        let (gain, ty) = (gain - least(site), body[inst].ty.unqualified());
        if gain > 0.0 {
            items.push(Item { subject, within: Some(site.stmt), ty, gain, span: timeline.of_loop(site) });
            offers.push(offer);
        }
    };
    let mut groups = Vec::new();
    for site in &sites {
        for (gain, uses) in constants(site) {
            add(
                site,
                Subject::Constant(fingerprint(body, uses[0])),
                uses[0],
                gain,
                Offer::Constant(site.stmt, uses),
            );
        }
        let is_wanted = |var: VarId| is_crowded && fits_register(survey, var) && !body[var].register;
        let saving = |group: &[InstId]| {
            group.iter().map(|&place| survey.weight(place) * saving_at(survey, place)).sum()
        };
        let found = site.places(|place| body.as_var(place).is_some_and(is_wanted)).into_iter();
        let bounded = found.map(|group| (site.profit(saving(&group), 0.0) - least(site), site, group));
        groups.extend(bounded.filter(|(most, ..)| *most > 0.0));
    }
    groups.sort_by(|left, right| right.0.total_cmp(&left.0));
    for (_, site, group) in groups.into_iter().take(MOST_VARIABLES) {
        if let Some((var, hold)) = plan_hold(site, &group) {
            let gain = site.profit_of_hold(&hold, |place| saving_at(survey, place));
            add(site, Subject::Var(var), group[0], gain, Offer::Variable(var, hold));
        }
    }
    offers
}

fn plan_hold(site: &Site, group: &[InstId]) -> Option<(VarId, Hold)> {
    let survey @ Survey { body, tree, cfg, loops, .. } = site.survey;
    let var = body.as_var(group[0])?;
    // A guard is a copy of the loop's test, made for the variables that it names now.
    let hold = site.plan_hold(group).ok().filter(|hold| hold.door.guard.is_none())?;
    // A compiler would warn of a variable that nothing reads any more, and other loops may hold it too.
    let is_outside = |place: InstId| cfg.inst_at[place].is_some_and(|at| loops.innermost(at.block).is_none());
    let is_still_read = hold.loads_first
        || tree.mentions(var).iter().any(|&place| is_outside(place) && !survey.is_written(place));
    is_still_read.then_some((var, hold))
}

fn constants(site: &Site) -> Vec<(f64, Vec<InstId>)> {
    let survey @ Survey { program, body, .. } = site.survey;
    let is_wanted = |&inst: &InstId| {
        price_of_constant(survey, inst) > 0.0
            && is_register_type(survey, &body[inst].ty)
            && !site.is_in_first_clause(inst)
            && program.may_delete(body, inst)
    };
    let groups = survey.group(site.insts.iter().copied().filter(is_wanted));
    let can_hold = |uses: &Vec<InstId>| site.can_copy(uses[0]) && survey.can_declare(&body[uses[0]].ty);
    let offer = |uses: Vec<InstId>| {
        let price = price_of_constant(survey, uses[0]);
        let saving = uses.iter().map(|&inst| survey.weight(inst) * price).sum();
        (site.profit(saving, price), uses)
    };
    groups.into_iter().filter(can_hold).map(offer).collect()
}

/// Zero for anything but the address of a global or a long constant that is computed with.
fn price_of_constant(survey: &Survey, inst: InstId) -> f64 {
    let Survey { program, body, tree, costs, .. } = survey;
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

impl Offer {
    pub fn take(&self, survey: &Survey, builder: &mut Builder, editor: &mut Editor, item: &Item) {
        let Survey { program, body, .. } = survey;
        let give_register = |body: &mut Body, var: VarId| {
            (body[var].register, body[var].register_score) = (true, item.gain.ceil() as u32)
        };
        match self {
            Offer::Variable(var, hold) => {
                let name = builder.fresh_name(&editor.body, &format!("{}_reg", body[*var].name));
                let reason = hold.reason(builder, &editor.body, &format!("the register variable `{name}`"));
                editor.step(reason, |body| {
                    let var = hold.apply(builder, body, name);
                    give_register(body, var);
                });
            }
            Offer::Constant(stmt, uses) => {
                let name = builder.fresh_name(&editor.body, &name_of_constant(survey, uses[0]));
                let (code, count) = (quote(program, body, uses[0]), counted(uses.len(), "use"));
                let message =
                    format!("Keep {code} in the register variable `{name}` through the loop ({count})");
                editor.step(Reason::new(body[uses[0]].span, message), |body| {
                    let value = body.duplicate(uses[0]);
                    let var = builder.define(body, *stmt, name, item.ty.clone(), Some(value));
                    give_register(body, var);
                    uses.iter().for_each(|&inst| builder.replace_by_load(body, inst, var));
                });
            }
        }
    }
}

fn name_of_constant(survey: &Survey, inst: InstId) -> String {
    let Survey { program, body, tree, .. } = survey;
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
