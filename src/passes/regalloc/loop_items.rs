//! Items that have a register for one loop only: a variable that got none for its whole life, the address of a
//! global, a long constant.

use super::packing::{Bank, Item};
use super::timeline::Timeline;
use super::weights::{fits_register, is_register_type, saving_at};
use crate::ir::{BinaryOp, Body, Editor, InstId, IntKind, Op, Reason, Type, VarId, convert_int};
use crate::passes::motion::{Builder, Hold, Site, Survey};
use crate::passes::shared::{counted, name_for, quote};

/// A new variable costs a reader more than a keyword does, so it must save this many accesses for each entry of its loop.
const LEAST_ACCESSES: f64 = 3.0;

enum Kind {
    Variable(VarId, Hold),
    Constant(Vec<InstId>),
}

/// `chosen` are the variables that have a register already.
pub fn run(
    survey: &Survey,
    builder: &mut Builder,
    editor: &mut Editor,
    timeline: &Timeline,
    bank: &mut Bank,
    chosen: &[VarId],
) {
    let mut offers = Vec::new();
    let sites: Vec<Site> = survey.loop_sites().collect();
    for site in &sites {
        let least = LEAST_ACCESSES * f64::from(survey.costs.local) * survey.weight_before(site.stmt);
        let found = variables(site, chosen).into_iter().chain(constants(site));
        offers.extend(found.filter(|offer| offer.0 > least).map(|(gain, ty, kind)| (gain, ty, kind, site)));
    }
    offers.sort_by(|left, right| right.0.total_cmp(&left.0));
    // A variable is held for an inner loop or an outer one, since each plan counts on finding it in its own place.
    let mut held: Vec<(VarId, &Site)> = Vec::new();
    for (gain, ty, kind, site) in offers {
        let is_nested = |other: &Site| {
            survey.tree.encloses(other.stmt, site.stmt) || survey.tree.encloses(site.stmt, other.stmt)
        };
        let is_open = match &kind {
            Kind::Variable(var, _) => !held.iter().any(|(other, at)| other == var && is_nested(at)),
            Kind::Constant(uses) => uses.iter().all(|&inst| builder.is_intact(survey, &editor.body, inst)),
        };
        if !is_open
            || !bank
                .place(&Item { var: None, ty: ty.clone(), gain, span: timeline.of_loop(site) }, &|_| false)
        {
            continue;
        }
        match kind {
            Kind::Variable(var, hold) => {
                held.push((var, site));
                let name = builder.fresh_name(&editor.body, &format!("{}_reg", survey.body[var].name));
                let reason = hold.reason(builder, &editor.body, &format!("the register variable `{name}`"));
                editor.step(reason, |body| {
                    let var = hold.apply(builder, body, name);
                    give_register(body, var, gain);
                });
            }
            Kind::Constant(uses) => keep_constant(site, builder, editor, &uses, ty, gain),
        }
    }
}

fn give_register(body: &mut Body, var: VarId, gain: f64) {
    body[var].register = true;
    body[var].register_score = gain.ceil() as u32;
}

fn variables(site: &Site, chosen: &[VarId]) -> Vec<(f64, Type, Kind)> {
    let survey @ Survey { body, .. } = site.survey;
    let is_left = |var: VarId| fits_register(survey, var) && !body[var].register && !chosen.contains(&var);
    let offer = |group: Vec<InstId>| {
        let var = body.as_var(group[0])?;
        // A guard is a copy of the loop's test, made for the variables that it names now.
        let hold = site.plan_hold(&group).ok().filter(|hold| hold.door.guard.is_none())?;
        // A compiler would warn of a variable that nothing reads any more.
        let mut outside = survey.tree.mentions(var).iter().filter(|place| !hold.places.contains(place));
        (hold.loads_first || outside.any(|&place| !survey.is_written(place))).then_some(())?;
        let gain = site.profit_of_hold(&hold, |place| saving_at(survey, place));
        Some((gain, body[var].ty.unqualified(), Kind::Variable(var, hold)))
    };
    site.places(|place| body.as_var(place).is_some_and(is_left)).into_iter().filter_map(offer).collect()
}

fn constants(site: &Site) -> Vec<(f64, Type, Kind)> {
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
        (site.profit(saving, price + survey.temporary()), body[uses[0]].ty.clone(), Kind::Constant(uses))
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
        let low = convert_int(&program.target, value, IntKind::LongLong);
        program.size_of(&body[inst].ty) == Some(8) && low.is_some_and(|low| i32::try_from(low).is_err())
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

fn keep_constant(
    site: &Site,
    builder: &mut Builder,
    editor: &mut Editor,
    uses: &[InstId],
    ty: Type,
    gain: f64,
) {
    let Survey { program, body, tree, .. } = site.survey;
    let stem = match body[uses[0]].op {
        Op::Decay(_) => format!("{}_start", name_for(program, body, tree, uses[0])),
        Op::Int(_) => "constant".to_owned(),
        _ => name_for(program, body, tree, uses[0]),
    };
    let name = builder.fresh_name(&editor.body, &stem);
    let (code, count) = (quote(program, body, uses[0]), counted(uses.len(), "use"));
    let message = format!("Keep {code} in the register variable `{name}` through the loop ({count})");
    editor.step(Reason::new(body[uses[0]].span, message), |body| {
        let value = body.duplicate(uses[0]);
        let var = builder.define(body, site.stmt, name, ty, Some(value));
        give_register(body, var, gain);
        uses.iter().for_each(|&inst| builder.replace_by_load(body, inst, var));
    });
}
