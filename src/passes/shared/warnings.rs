//! Putting one expression in the place of another without waking a warning of `-Wall -Wextra`. Compilers say nothing
//! of `x / n` or `if (t)`, but do of `x / 0` and `if (a * b)`, even in code that never runs.

use super::is_type_open;
use super::*;
use crate::ir::{BinaryOp, Body, InstId, IntKind, Length, Node, Op, Program, StmtKind, Tree, Type, TypeKind};
use crate::ir::{UnaryOp, fold_binary, fold_unary};

/// Whether `new` ends in a conversion that must be written as a cast where `old` stands.
pub fn needs_cast(program: &Program, body: &Body, tree: &Tree, new: InstId, old: InstId) -> bool {
    let Op::Convert { value, explicit: false } = body[new].op else { return false };
    let (from, to) = (&body[value].ty, &body[new].ty);
    let keeps_value =
        from.as_int().zip(to.as_int()).is_some_and(|(from, to)| program.target.widens(from, to));
    !keeps_value
        && !body.is_null(program, new)
        && !is_assigned(body, tree, old)
        && !matches!(body[value].op, Op::Int(0..))
}

/// Whether the type of any cast that `new` may need in the place of `old` has a name there.
pub fn can_cast(program: &Program, body: &Body, tree: &Tree, new: InstId, old: InstId) -> bool {
    let at = body[body.root].span;
    let is_open = |name| tree.resolve(name, tree.stmt_of(old)).is_none() && !body.has_local_name(name);
    !matches!(body[new].op, Op::Convert { explicit: false, .. })
        || (program.declare(&body[new].ty, "", Some(at)).is_some()
            && is_type_open(program, &body[new].ty, &is_open))
}

/// [`Tree::replace`], with the cast that [`needs_cast`] asks for.
pub fn replace_value(program: &Program, body: &mut Body, tree: &mut Tree, old: InstId, mut new: InstId) {
    if let Op::Convert { value, .. } = body[new].op
        && needs_cast(program, body, tree, new, old)
    {
        new = body.add_inst(Op::Convert { value, explicit: true }, body[new].ty.clone(), body[new].span);
    }
    tree.replace(body, old, new);
}

/// Whether the constant `value` may stand where `at` does.
pub fn welcomes_constant(program: &Program, body: &Body, tree: &Tree, at: InstId, value: i128) -> bool {
    let (at, Some(user)) = seen_by(body, tree, at) else { return tree.is_value_used(body, at) };
    let constant = |operand| if operand == at { Some(value) } else { body.constant_here(program, operand) };
    let is_null = body[at].ty.is_pointer();
    let is_defined = |op, left: InstId, right| {
        let Some(kind) = body[left].ty.promoted(&program.target).as_int() else {
            return !matches!(op, BinaryOp::Div) || constant(right) != Some(0);
        };
        match (op, constant(left), constant(right)) {
            (BinaryOp::Shl, Some(..0), _) => false,
            (_, Some(left), Some(right)) => fold_binary(program, op, kind, left, right).is_some(),
            (BinaryOp::Div | BinaryOp::Rem | BinaryOp::Shl | BinaryOp::Shr, _, Some(right)) => {
                fold_binary(program, op, kind, 0, right).is_some()
            }
            _ => true,
        }
    };
    match body[user].op {
        Op::Binary(op, left, right) if op.is_comparison() && is_null => {
            let other = body.without_conversions(if left == at { right } else { left });
            matches!(op, BinaryOp::Eq | BinaryOp::Ne)
                && !matches!(body[other].op, Op::Address(_) | Op::Decay(_))
        }
        Op::Binary(op, left, right) if op.is_comparison() => {
            !is_foregone(program, body, op, [left, right], &constant)
        }
        Op::Deref(_) | Op::Index(..) | Op::Binary(..) | Op::Convert { .. } if is_null => false,
        Op::Binary(BinaryOp::BitAnd | BinaryOp::BitOr, ..) => {
            match seen_by(body, tree, user).1.map(|test| &body[test].op) {
                Some(&Op::Binary(op, left, right)) if op.is_comparison() => {
                    !is_foregone(program, body, op, [left, right], &constant)
                }
                _ => true,
            }
        }
        Op::Binary(op, left, right) | Op::Update { op, place: left, value: right, .. } => {
            is_defined(op, left, right)
        }
        Op::Unary(op, _) => {
            body[user].ty.as_int().is_none_or(|kind| fold_unary(program, op, kind, value).is_some())
        }
        Op::Index(base, _) => match body[base].ty.kind {
            TypeKind::Array(_, Length::Fixed(length)) => (0..i128::from(length)).contains(&value),
            _ => true,
        },
        Op::Store(place, _) => body.field(program, place).and_then(|field| field.bits).is_none_or(|_| {
            range_of(program, body, place)
                .is_some_and(|(least, greatest)| (least..=greatest).contains(&value))
        }),
        // Library functions declare which arguments must not be null, and which sizes are suspect.
        Op::Call { callee, .. } => {
            let is_ours =
                || body.direct_callee(user).is_none_or(|callee| program.globals[callee].function.is_some());
            callee != at && (value > 0 || is_ours())
        }
        Op::Select(condition, ..) if condition != at => !is_tested(body, tree, user),
        Op::Declare { ref lengths, .. } => !lengths.contains(&at),
        Op::Intrinsic { .. } => false,
        _ => tree.is_value_used(body, at),
    }
}

/// Whether the expression `new`, which is no constant, may stand where `at` does.
pub fn welcomes_expression(program: &Program, body: &Body, tree: &Tree, at: InstId, new: InstId) -> bool {
    let mut core = new;
    while let Op::Convert { value, explicit: false } = body[core].op {
        core = value;
    }
    let may_be_enum = |ty: &Type| ty.alias.is_some() && ty.is_int();
    let same_name = body[core].ty.alias.as_ref().map(|alias| alias.name)
        == body[at].ty.alias.as_ref().map(|alias| alias.name);
    let is_address = matches!(body[body.without_conversions(core)].op, Op::Address(_) | Op::Decay(_))
        || (body[core].ty.is_pointer() && matches!(body[core].op, Op::Binary(..)));
    let (outer, user) = seen_by(body, tree, at);
    if is_tested(body, tree, outer) || (body[outer].ty.as_int() == Some(IntKind::Bool) && outer != at) {
        return !is_address
            && !matches!(body[core].op, Op::Binary(BinaryOp::Mul | BinaryOp::Shl, ..) | Op::Select(..));
    }
    let Some(user) = user else {
        let is_switch = matches!(body[tree.stmt_of(at)].kind, StmtKind::Switch { .. });
        let is_returned = matches!(body[tree.stmt_of(at)].kind, StmtKind::Return(_));
        let is_as_wide =
            core == new && !is_truth_value(body, core) && (same_name || !may_be_enum(&body[core].ty));
        return tree.is_value_used(body, outer) && (!is_switch || is_as_wide) && !(is_returned && is_address);
    };
    match body[user].op {
        Op::Binary(op, left, right) if op.is_comparison() => {
            let other = if left == outer { right } else { left };
            let constant = |operand| body.constant_here(program, operand);
            let sides = if left == outer { [new, other] } else { [other, new] };
            !is_address
                && !matches!(body[core].op, Op::Unary(UnaryOp::Complement, _))
                && !body.same_expression(body.without_conversions(other), body.without_conversions(core))
                && !is_foregone(program, body, op, sides, &constant)
        }
        Op::Index(_, index) if index == outer => body[core].ty.as_int() != Some(IntKind::Char),
        Op::Unary(UnaryOp::Complement, _) => !is_truth_value(body, core),
        Op::Store(place, _) => {
            body[core].op.read_place().is_none_or(|read| !body.same_expression(place, read))
        }
        Op::Intrinsic { .. } => false,
        _ => tree.is_value_used(body, outer),
    }
}

/// Whether the types or masks of a comparison with a constant decide it.
fn is_foregone(
    program: &Program,
    body: &Body,
    op: BinaryOp,
    [left, right]: [InstId; 2],
    constant: &dyn Fn(InstId) -> Option<i128>,
) -> bool {
    let (other, value, is_left) = match (constant(left), constant(right)) {
        (Some(value), None) => (right, value, true),
        (None, Some(value)) => (left, value, false),
        _ => return false,
    };
    let is_equality = matches!(op, BinaryOp::Eq | BinaryOp::Ne);
    if let Op::Binary(bits @ (BinaryOp::BitAnd | BinaryOp::BitOr), first, second) =
        body[body.without_conversions(other)].op
        && let Some(mask) = constant(first).or(constant(second))
        && is_equality
    {
        return value != if bits == BinaryOp::BitAnd { value & mask } else { value | mask };
    }
    let Some((least, greatest)) = range_of(program, body, other) else { return false };
    let outcome = |end| {
        let (left, right) = if is_left { (value, end) } else { (end, value) };
        fold_binary(program, op, IntKind::Int128, left, right)
    };
    if is_equality { !(least..=greatest).contains(&value) } else { outcome(least) == outcome(greatest) }
}

/// The values that an integer expression, or a place, can have by its type.
fn range_of(program: &Program, body: &Body, inst: InstId) -> Option<(i128, i128)> {
    let kind = body[inst].ty.as_int()?;
    let whole = program.target.range(kind);
    let narrower = match body[inst].op {
        _ if is_truth_value(body, inst) => Some((0, 1)),
        Op::Convert { value: inner, .. } | Op::Load(inner) => range_of(program, body, inner),
        _ => body.field(program, inst).and_then(|field| field.bits).map(|bits| {
            let count = 1i128 << bits.width.min(126);
            if program.target.is_signed(kind) { (-count / 2, count / 2 - 1) } else { (0, count - 1) }
        }),
    };
    Some(narrower.filter(|&(least, greatest)| least >= whole.0 && greatest <= whole.1).unwrap_or(whole))
}
