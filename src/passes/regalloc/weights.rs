//! What a register would save a variable.

use crate::ir::{BinaryOp, InstId, Op, Type, VarId};
use crate::passes::motion::Survey;

/// Whether a variable exists, and is one that a register can hold.
pub fn fits_register(survey: &Survey, var: VarId) -> bool {
    let Survey { body, tree, memory, .. } = survey;
    let exists = tree.declaration(var).is_some() || body.params.contains(&var);
    exists && memory.is_private(var) && is_register_type(survey, &body[var].ty)
}

pub fn is_register_type(survey: &Survey, ty: &Type) -> bool {
    let program = survey.program;
    (ty.is_int() || ty.is_pointer())
        && !ty.is_variably_modified()
        && program.size_of(ty).is_some_and(|size| size <= program.target.pointer.size)
}

/// Over one call of the function. Beside a `static` variable, a register is much better only as an address.
pub fn gain(survey: &Survey, var: VarId, has_statics: bool) -> f64 {
    let Survey { body, tree, costs, .. } = survey;
    if has_statics && tree.declaration(var).is_some() {
        let share = |place: InstId| {
            OVER_STATIC + addressed_by(survey, place).map_or(0.0, |place| times_addressed(survey, place))
        };
        return tree.mentions(var).iter().map(|&place| survey.weight(place) * share(place)).sum::<f64>()
            * f64::from(costs.global);
    }
    let initializer = tree.declaration(var).filter(|&stmt| body.insts_in(stmt).nth(1).is_some());
    let first = initializer.map_or(0.0, |stmt| survey.weight_before(stmt) * STORE * f64::from(costs.local));
    first
        + tree.mentions(var).iter().map(|&place| survey.weight(place) * saving_at(survey, place)).sum::<f64>()
}

// The share of an access that a register saves. Many instructions can take one operand from memory anyway, but an
// address must be in a register.
const ADDRESS: f64 = 1.0;
const LOAD: f64 = 0.7;
const STORE: f64 = 0.7;
const UPDATE: f64 = 0.5;
const OVER_STATIC: f64 = 0.25;

/// What one mention saves each time that it runs.
pub fn saving_at(survey: &Survey, place: InstId) -> f64 {
    let Survey { program, body, tree, costs, .. } = survey;
    let Some(access) = tree.user(place) else { return 0.0 };
    let share = match body[access].op {
        Op::Store(..) => STORE,
        Op::Update { .. } if tree.is_value_used(body, access) => LOAD + STORE,
        // The operand is computed in a register, and then added where the variable is.
        Op::Update { op: BinaryOp::Add | BinaryOp::Sub, .. } => UPDATE * step_price(survey),
        Op::Update { .. } => UPDATE,
        _ => addressed_by(survey, place).map_or(LOAD, |place| ADDRESS * times_addressed(survey, place)),
    };
    // A narrow variable is widened at each use, wherever it is.
    let is_narrow = body[place].ty.promoted(&program.target).kind != body[place].ty.kind;
    share * f64::from(costs.local) * if is_narrow && costs.registers.bytes.is_none() { 0.5 } else { 1.0 }
}

/// The place that a mention of a pointer leads to.
fn addressed_by(survey: &Survey, pointer: InstId) -> Option<InstId> {
    let Survey { body, tree, .. } = survey;
    let place = tree.user(tree.user(pointer)?).filter(|_| body[pointer].ty.is_pointer())?;
    matches!(body[place].op, Op::Deref(_) | Op::Index(..)).then_some(place)
}

fn step_price(survey: &Survey) -> f64 {
    f64::from(survey.costs.increment) / f64::from(survey.costs.local.max(1))
}

/// `p->n++` fetches `p` once for the load and once for the store.
fn times_addressed(survey: &Survey, mut place: InstId) -> f64 {
    let Survey { body, tree, .. } = survey;
    while let Some(member) = tree.user(place).filter(|&user| matches!(body[user].op, Op::Field(..))) {
        place = member;
    }
    if tree.user(place).is_some_and(|user| matches!(body[user].op, Op::Update { .. })) { 2.0 } else { 1.0 }
}
