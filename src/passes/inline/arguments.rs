//! How each argument gets into the inlined body: in the place of each use, or through a variable.

use super::refuse;
use crate::analysis::var_access;
use crate::passes::prelude::*;

/// The best way for an argument. Where the editor refuses it, the argument is copied.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passing {
    /// The parameter becomes this variable of the caller, which the callee cannot change.
    Variable(VarId),
    /// Each read of the parameter becomes a copy of the argument.
    Substituted,
    Copied,
}

/// Fails unless the arguments can be evaluated one by one, each in a statement of its own.
pub fn check(view: &View, call: InstId) -> Result<(), Obstacle> {
    let (body, args) = (&*view.body, &view.body[call].op.operands()[1..]);
    for (position, &arg) in args.iter().enumerate() {
        if holds_short_lived(body, arg) {
            return refuse(
                body[arg].span,
                "this argument holds an object or block that would live less long",
            );
        }
        if args[..position].iter().any(|&earlier| !view.effects().are_independent(earlier, arg)) {
            return refuse(
                body[arg].span,
                "C does not say in which order the arguments run, and it may matter",
            );
        }
    }
    Ok(())
}

/// Whether code makes something that ends with its full expression.
pub fn holds_short_lived(body: &Body, code: InstId) -> bool {
    body.insts_in(code).any(|inst| matches!(body[inst].op, Op::Temporary(_) | Op::Statements(_)))
}

/// `result` is the callee's only expression, if that will take the call's place.
pub fn plan(view: &View, call: InstId, callee: &View, result: Option<InstId>) -> Vec<Passing> {
    let ((program, body, _), (_, inner, inner_tree)) = (view.parts(), callee.parts());
    let changes_nothing = result.is_some_and(|value| is_pure(program, inner, value));
    let passing = |(&arg, &param): (&InstId, &VarId)| {
        let (own, mentions) = (&inner[param], inner_tree.mentions(param));
        let users = |mention| std::iter::successors(inner_tree.user(mention), |&inst| inner_tree.user(inst));
        let is_written = |&mention: &InstId| {
            users(mention)
                .filter_map(|user| var_access(inner, user))
                .any(|access| access.var == param && access.writes)
        };
        if !callee.is_private(param) || own.quoted.is_some() || mentions.iter().any(is_written) {
            return Passing::Copied;
        }
        if let Some(var) =
            body.loaded_var(arg).filter(|&var| view.is_private(var) && !body[var].ty.qualifiers.is_volatile)
            && is_plainly_written(program, body, arg)
        {
            return Passing::Variable(var);
        }
        let is_same_everywhere = body.constant_here(program, arg).is_some() || is_fixed_address(body, arg);
        // Nothing happens between the call and the one use, so the value is the same there.
        let is_same_at_use = || {
            let is_plain = !own.ty.is_float() || body.loaded_var(arg).is_some();
            let is_cheap = mentions.len() == 1
                || (!mentions.is_empty() && body.loaded_var(body.without_conversions(arg)).is_some());
            changes_nothing
                && is_plain
                && is_cheap
                && is_pure(program, body, arg)
                && !body.is_null(program, arg)
        };
        if own.ty.is_scalar() && (is_same_everywhere || is_same_at_use()) {
            Passing::Substituted
        } else {
            Passing::Copied
        }
    };
    body[call].op.operands()[1..].iter().zip(&inner.params).map(passing).collect()
}

/// A macro that names the variable here may name something else in another configuration.
fn is_plainly_written(program: &Program, body: &Body, arg: InstId) -> bool {
    let span = body[arg].outer;
    let source = program.source(span.unit);
    program.assume.fixed_config
        || body[arg].original.is_none()
        || (span.start..span.end).all(|token| source.from_macro_body(token).is_none())
}

/// `&v`, `&s.f`, `&a[2]`, an array or a function, perhaps made `const`: the same wherever it is evaluated.
fn is_fixed_address(body: &Body, value: InstId) -> bool {
    let inner = match body[value].op {
        Op::Convert { value: inner, explicit: false } if adds_only_qualifiers(body, value, inner) => inner,
        _ => value,
    };
    let (Op::Address(place) | Op::Decay(place)) = body[inner].op else { return false };
    body.insts_in(place).all(|inst| {
        matches!(body[inst].op, Op::Var(_) | Op::Global(_) | Op::Field(..) | Op::Index(..) | Op::Int(_))
    })
}

fn adds_only_qualifiers(body: &Body, converted: InstId, inner: InstId) -> bool {
    body[converted]
        .ty
        .pointee()
        .zip(body[inner].ty.pointee())
        .is_some_and(|(to, from)| to.kind == from.kind && !to.qualifiers.is_volatile)
}

/// Takes `param`, which has no declaration yet, out of the inlined code. Returns whether that could be done.
pub fn pass(edit: &mut Edit, param: VarId, arg: InstId, passing: Passing) -> bool {
    match passing {
        Passing::Variable(var) => edit.attempt(|edit| edit.redirect(param, var)).is_ok(),
        // An argument that nothing uses must not take a macro call with it.
        Passing::Substituted if edit.tree().mentions(param).is_empty() => edit.program.may_delete(edit, arg),
        Passing::Substituted => [true, false]
            .into_iter()
            .any(|folds| edit.attempt(|edit| edit.alike(|edit| substitute(edit, param, arg, folds))).is_ok()),
        Passing::Copied => false,
    }
}

/// Puts an argument in the place of the reads of `param`. `folds` has `*&v` written as `v`.
fn substitute(edit: &mut Edit, param: VarId, arg: InstId, folds: bool) {
    let address =
        (folds && is_fixed_address(edit, arg)).then(|| edit[edit.without_conversions(arg)].op.clone());
    for mention in edit.tree().mentions(param).to_vec() {
        let Some(load) = edit.tree().user(mention).filter(|&load| edit.loaded_var(load) == Some(param))
        else {
            return edit.refuse(edit[mention].span, "this needs a variable");
        };
        match (edit.tree().user(load).map(|user| (user, edit[user].op.clone())), &address) {
            (Some((user, Op::Deref(_))), &Some(Op::Address(place))) if !edit[place].ty.is_function() => {
                let place = edit.duplicate(place);
                edit.replace(user, place);
            }
            (Some((user, Op::Index(base, index))), &Some(Op::Decay(array)))
                if base == load && edit[array].ty.is_array() =>
            {
                let array = edit.duplicate(array);
                edit.rebuild(user, Op::Index(array, index), edit[user].ty.clone());
            }
            _ => {
                let value = edit.duplicate(arg);
                edit.replace(load, value);
            }
        }
    }
}
