//! How each argument gets into the inlined body: in the place of each use, or through a variable.

use super::callee::{Callee, refuse};
use super::site::commute;
use crate::analysis::{Memory, var_access};
use crate::ir::{BinaryOp, Body, InstId, Obstacle, Op, Program, Spelling, VarId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passing {
    /// The parameter becomes this variable of the caller, which the callee cannot change.
    Variable(VarId),
    /// Each read of the parameter becomes a copy of the argument.
    Substituted,
    Copied,
}

/// Whether every mention of a variable of the callee can be given another text.
pub fn may_rename(program: &Program, callee: &Callee, var: VarId) -> bool {
    let (body, own) = (&callee.body, &callee.body[var]);
    let is_declared_plainly = body.params.contains(&var)
        || own.written.as_ref().is_none_or(|written| {
            program.assume.fixed_config
                || program.source(written.name.unit).spelling(written.name) <= Spelling::Repeated
        });
    own.pinned.is_none()
        && own.quoted.is_none()
        && is_declared_plainly
        && callee.tree.mentions(var).iter().all(|&mention| program.may_edit_alike(body, mention))
}

/// `as_expression` says that the callee is one expression that will take the call's place.
pub fn plan(
    program: &Program,
    memory: &Memory,
    body: &Body,
    call: InstId,
    callee: &Callee,
    as_expression: bool,
) -> Result<Vec<Passing>, Obstacle> {
    let args = &body[call].op.operands()[1..];
    for (position, &arg) in args.iter().enumerate() {
        if body
            .insts_in(arg)
            .any(|inst| matches!(body[inst].op, Op::Literal(_) | Op::Temporary(_) | Op::Statements(_)))
        {
            return refuse(
                body[arg].span,
                "this argument holds an object or block that would live less long",
            );
        }
        if args[..position].iter().any(|&earlier| !commute(program, memory, body, earlier, arg)) {
            return refuse(
                body[arg].span,
                "C does not say in which order the arguments run, and it may matter",
            );
        }
    }
    let passing = |(&arg, &param): (&InstId, &VarId)| {
        let (inner, own) = (&*callee.body, &callee.body[param]);
        let mentions = callee.tree.mentions(param);
        let is_written = |&mention: &InstId| {
            let users = std::iter::successors(callee.tree.user(mention), |&inst| callee.tree.user(inst));
            users
                .filter_map(|user| var_access(inner, user))
                .any(|access| access.var == param && access.writes)
        };
        if !callee.locals.is_private(param) || mentions.iter().any(is_written) {
            return Passing::Copied;
        }
        let is_open = may_rename(program, callee, param);
        if let Some(var) =
            body.loaded_var(arg).filter(|&var| memory.is_private(var) && !body[var].ty.qualifiers.is_volatile)
            && (is_open || (body[var].name == own.name && own.quoted.is_none()))
            && is_plainly_written(program, body, arg)
        {
            return Passing::Variable(var);
        }
        let users = || mentions.iter().filter_map(|&mention| real_user(callee, mention));
        let is_safe = if !own.ty.is_scalar() || !is_open || !program.may_edit_alike(body, arg) {
            false
        } else if let Some(value) = body.constant_here(program, arg) {
            users().all(|(user, operand)| !draws_warning(program, inner, user, operand, value))
        } else if is_fixed_address(body, arg) {
            // Testing or comparing a plain address draws a warning.
            users().all(|(user, _)| {
                matches!(inner[user].op, Op::Deref(_) | Op::Index(..) | Op::Call { .. } | Op::Store(..))
            })
        } else {
            // Nothing happens between the call and the one use, so the value is the same there.
            let is_plain = !own.ty.is_float() || body.loaded_var(arg).is_some();
            let is_cheap = mentions.len() == 1
                || (!mentions.is_empty() && body.loaded_var(body.without_conversions(arg)).is_some());
            let changes_nothing = inner
                .block(inner.root)
                .iter()
                .flat_map(|&stmt| inner[stmt].kind.expressions())
                .all(|value| !inner.has_side_effects(program, value));
            as_expression
                && is_plain
                && is_cheap
                && changes_nothing
                && !body.has_side_effects(program, arg)
                && !body.is_null(program, arg)
        };
        if is_safe { Passing::Substituted } else { Passing::Copied }
    };
    Ok(args.iter().zip(&callee.body.params).map(passing).collect())
}

/// A macro that names the variable here may name something else in another configuration.
fn is_plainly_written(program: &Program, body: &Body, arg: InstId) -> bool {
    let span = body[arg].outer;
    let source = program.source(span.unit);
    program.assume.fixed_config
        || body[arg].original.is_none()
        || (span.start..span.end).all(|token| source.from_macro_body(token).is_none())
}

/// The instruction that uses a parameter's value, looking through conversions, and its operand.
fn real_user(callee: &Callee, mention: InstId) -> Option<(InstId, InstId)> {
    let mut operand = mention;
    loop {
        let user = callee.tree.user(operand).unwrap_or(operand);
        if user == operand || !matches!(callee.body[user].op, Op::Load(_) | Op::Convert { .. }) {
            return Some((user, operand));
        }
        operand = user;
    }
}

/// Compilers complain of some constants even in code that never runs. cc65 also turns a signed division by a
/// constant power of two into a shift.
fn draws_warning(program: &Program, body: &Body, user: InstId, operand: InstId, value: i128) -> bool {
    match body[user].op {
        Op::Binary(op, left, right) | Op::Update { op, place: left, value: right, .. } => {
            let other = body.without_conversions(if left == operand { right } else { left });
            let is_at_limit = body[other].ty.as_int().is_some_and(|kind| {
                let (least, greatest) = program.target.range(kind);
                value <= least || value >= greatest
            });
            match op {
                BinaryOp::Div | BinaryOp::Rem => {
                    right == operand
                        && (value <= 0 || program.target.has(crate::target::Quirk::ShiftsSignedDivision))
                }
                _ if op.is_shift() => {
                    value < 0 || (right == operand && value >= i128::from(program.target.int.size * 8))
                }
                BinaryOp::Eq | BinaryOp::Ne => is_at_limit && value != 0,
                _ if op.is_comparison() => is_at_limit,
                _ => value.unsigned_abs() > 0x7FFF,
            }
        }
        Op::Index(..) => value < 0,
        Op::Store(..) | Op::Call { .. } => {
            body[operand].ty.as_int().is_some_and(|kind| !program.target.fits(value, kind))
        }
        _ => false,
    }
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

/// Puts an argument in the place of the reads of `param` among `insts`, and writes `*&v` as `v`.
pub fn substitute(program: &Program, body: &mut Body, insts: &[InstId], param: VarId, arg: InstId) {
    let address = if is_fixed_address(body, arg) { body.without_conversions(arg) } else { arg };
    for &inst in insts {
        let reads = |body: &Body, operand: InstId| body.loaded_var(operand) == Some(param);
        let may_fold = program.may_edit_alike(body, inst)
            && body[address].op.operands().iter().all(|&place| program.may_edit_alike(body, place));
        match (body[inst].op.clone(), body[address].op.clone()) {
            (Op::Deref(pointer), Op::Address(place))
                if reads(body, pointer) && may_fold && !body[place].ty.is_function() =>
            {
                let place = body.duplicate(place);
                body.replace(inst, place);
            }
            (Op::Index(base, index), Op::Decay(array))
                if reads(body, base) && may_fold && body[array].ty.is_array() =>
            {
                body[inst].op = Op::Index(body.duplicate(array), index);
            }
            _ if reads(body, inst) => {
                let value = body.duplicate(arg);
                body.replace(inst, value);
            }
            _ => {}
        }
    }
}
