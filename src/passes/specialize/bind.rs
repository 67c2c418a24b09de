//! Putting a parameter's value into a copy's body.
//!
//! The value replaces the parameter where a person would write it: `*p` becomes `total`, and `compare(a, b)` becomes
//! `by_name(a, b)`. Anywhere else it could read badly or draw a warning, as `if (&total)` does. For those uses the
//! parameter lives on as a local that starts out with the value.

use super::choice::Version;
use super::value::Value;
use crate::passes::prelude::*;

/// Takes the version's parameters out of the function's head, and returns them.
pub fn drop_parameters(edit: &mut Edit, version: &Version) -> Vec<VarId> {
    let gone: Vec<VarId> = version.values.iter().map(|(position, _)| edit.params[*position]).collect();
    edit.set_parameters(edit.params.iter().copied().filter(|param| !gone.contains(param)).collect());
    gone
}

/// Gives the former parameters their values. What that saves is counted at the calls.
pub fn bind(edit: &mut Edit, version: &Version, params: &[VarId]) {
    for (&param, (_, value)) in params.iter().zip(&version.values).rev() {
        for mention in edit.tree().mentions(param).to_vec() {
            let _ = edit.attempt(|edit| substitute(edit, mention, value));
        }
        if edit[param].quoted.is_some() || !edit.tree().mentions(param).is_empty() {
            declare(edit, param, value);
        }
    }
    edit.saves(0.0);
}

fn declare(edit: &mut Edit, var: VarId, value: &Value) {
    if matches!(value, Value::Global(global) if edit.program.globals[*global].name == edit[var].name) {
        let name = edit.fresh_name(&format!("{}_ptr", edit[var].name));
        edit.change_var(var, |var| var.name = name);
    }
    let (root, span) = (edit.root, Span { end: edit[edit.root].span.start, ..edit[edit.root].span });
    let value = value.build(edit, span);
    let declaration = edit.declaration(var, Some(value), span);
    edit.insert(Spot::Start(root), &[declaration]);
}

/// Puts the value in the place of one read of the parameter, if it reads well there.
fn substitute(edit: &mut Edit, mention: InstId, value: &Value) -> Option<()> {
    let program = edit.program;
    let object = if let Value::Global(global) = value { Some(&program.globals[*global].ty) } else { None };
    let mut old = edit.tree().user(mention)?;
    while let Some(user) =
        edit.tree().user(old).filter(|&user| object.is_some_and(|object| adds_nothing(edit, user, object)))
    {
        old = user;
    }
    let (user, ty) = (edit.tree().user(old)?, edit[old].ty.clone());
    let pointee = object.map(|object| object.element().unwrap_or(object));
    let has_own_type = ty.pointee().zip(pointee).is_some_and(|(seen, own)| seen.kind == own.kind);
    let names_object = match edit[user].op {
        Op::Call { callee, .. } if callee == old && has_own_type => false,
        Op::Call { callee, .. } if callee != old && takes_anything(edit, user) => false,
        _ if !has_own_type => return None,
        Op::Deref(_) | Op::Index(..) | Op::Binary(BinaryOp::Add, ..) if object?.is_array() => false,
        Op::Deref(_) if !may_be_reordered(edit, user) => true,
        _ => return None,
    };
    let new = value.build(edit, edit[if names_object { user } else { old }].span);
    if names_object {
        edit.replace(user, edit[new].op.operands()[0]);
    } else {
        // Whatever takes the value as an argument converts it unasked.
        let new = if has_own_type { new } else { edit.convert(new, &ty) };
        edit.replace(old, new);
    }
    Some(())
}

/// A conversion between pointers, or the `*` of `(*f)(x)`, that the address of such an object has no need of.
fn adds_nothing(edit: &Edit, inst: InstId, object: &Type) -> bool {
    let pointee = object.element().unwrap_or(object);
    let keeps_access = |seen: &Type| {
        (seen.kind == pointee.kind || seen.is_void())
            && !edit.program.is_volatile_type(seen)
            && (seen.qualifiers.is_const || !pointee.qualifiers.is_const)
    };
    edit.program.may_edit(edit, inst)
        && match edit[inst].op {
            Op::Convert { .. } => edit[inst].ty.pointee().is_some_and(keeps_access),
            Op::Deref(_) | Op::Decay(_) => object.is_function(),
            _ => false,
        }
}

/// Compilers hold the size of a named object against what a library function is to write there, even where it never runs.
fn takes_anything(edit: &Edit, call: InstId) -> bool {
    let signature = edit[edit[call].op.operands()[0]].ty.signature();
    signature.is_some_and(|seen| seen.prototyped && !seen.variadic)
        && edit.direct_callee(call).is_none_or(|callee| edit.program.globals[callee].function.is_some())
}

/// C leaves the order in `*p + f()` open, but gcc reads `*p` before the call and a plain variable after it.
fn may_be_reordered(edit: &Edit, place: InstId) -> bool {
    edit.tree().user(place).is_some_and(|user| matches!(edit[user].op, Op::Load(_)))
        && edit.tree().unsequenced_with(edit, place).iter().any(|&other| !is_pure(edit.program, edit, other))
}
