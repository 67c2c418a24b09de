//! What a register would save a variable.

use crate::passes::prelude::*;

/// Whether a variable exists, and is one that a register can hold.
pub fn fits_register(view: &View, var: VarId) -> bool {
    let (_, body, tree) = view.parts();
    let exists = tree.declaration(var).is_some() || body.params.contains(&var);
    exists && view.is_private(var) && is_register_type(view, &body[var].ty)
}

pub fn is_register_type(view: &View, ty: &Type) -> bool {
    let program = view.program;
    (ty.is_int() || ty.is_pointer())
        && !ty.is_variably_modified()
        && program.size_of(ty).is_some_and(|size| size <= program.target.pointer.size)
}

/// Over one call of the function. Beside a `static` variable, a register is much better only as an address.
pub fn gain(view: &View, var: VarId, has_statics: bool) -> f64 {
    let (_, body, tree) = view.parts();
    let costs = view.costs();
    if has_statics && tree.declaration(var).is_some() {
        let share = |place: InstId| {
            OVER_STATIC + addressed_by(view, place).map_or(0.0, |place| times_addressed(view, place))
        };
        return tree.mentions(var).iter().map(|&place| view.weight(place) * share(place)).sum::<f64>()
            * f64::from(costs.global);
    }
    let initializer = tree.declaration(var).filter(|&stmt| body.insts_in(stmt).nth(1).is_some());
    let first = initializer.map_or(0.0, |stmt| view.weight_before(stmt) * STORE * f64::from(costs.local));
    first + tree.mentions(var).iter().map(|&place| view.weight(place) * saving_at(view, place)).sum::<f64>()
}

// The share of an access that a register saves. Many instructions can take one operand from memory anyway, but an
// address must be in a register.
const ADDRESS: f64 = 1.0;
const LOAD: f64 = 0.7;
const STORE: f64 = 0.7;
const UPDATE: f64 = 0.5;
const OVER_STATIC: f64 = 0.25;

/// What one mention saves each time that it runs.
pub fn saving_at(view: &View, place: InstId) -> f64 {
    let (program, body, tree) = view.parts();
    let costs = view.costs();
    let Some(access) = tree.user(place) else { return 0.0 };
    let share = match body[access].op {
        Op::Store(..) => STORE,
        Op::Update { .. } if tree.is_value_used(body, access) => LOAD + STORE,
        // The operand is computed in a register, and then added where the variable is.
        Op::Update { op: BinaryOp::Add | BinaryOp::Sub, .. } => UPDATE * step_price(view),
        Op::Update { .. } => UPDATE,
        _ => addressed_by(view, place).map_or(LOAD, |place| ADDRESS * times_addressed(view, place)),
    };
    // A narrow variable is widened at each use, wherever it is.
    let is_narrow = body[place].ty.promoted(&program.target).kind != body[place].ty.kind;
    share * f64::from(costs.local) * if is_narrow && costs.registers.bytes.is_none() { 0.5 } else { 1.0 }
}

/// The place that a mention of a pointer leads to.
fn addressed_by(view: &View, pointer: InstId) -> Option<InstId> {
    let (_, body, tree) = view.parts();
    let place = tree.user(tree.user(pointer)?).filter(|_| body[pointer].ty.is_pointer())?;
    matches!(body[place].op, Op::Deref(_) | Op::Index(..)).then_some(place)
}

fn step_price(view: &View) -> f64 {
    f64::from(view.costs().increment) / f64::from(view.costs().local.max(1))
}

/// `p->n++` fetches `p` once for the load and once for the store.
fn times_addressed(view: &View, mut place: InstId) -> f64 {
    let (_, body, tree) = view.parts();
    while let Some(member) = tree.user(place).filter(|&user| matches!(body[user].op, Op::Field(..))) {
        place = member;
    }
    if tree.user(place).is_some_and(|user| matches!(body[user].op, Op::Update { .. })) { 2.0 } else { 1.0 }
}
