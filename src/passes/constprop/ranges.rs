//! What the ranges of values allow.
//!
//! ```text
//! for (i = 0; i < 40; i++) {              for (i = 0; i < 40; i++) {
//!     if (i >= 0)                   =>        bits[i >> 3] |= 1 << (i & 7);
//!         bits[i / 8] |= 1 << i % 8;      }
//! }
//! ```
//!
//! An optimizing compiler does both by itself.

use super::is_as_written;
use super::knowledge::Knowledge;
use crate::analysis::{DefKind, Range, range_by_form};
use crate::passes::prelude::*;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

/// The outcomes of the conditions that ranges settle, and that are worth removing.
pub fn settled_tests(view: &View) -> FxHashMap<InstId, bool> {
    if view.costs().allocates_registers {
        return FxHashMap::default();
    }
    let (program, body) = (view.program, &*view.body);
    let outcome = |range: Range| (range.0 > 0 || range.1 < 0 || range == (0, 0)).then_some(range != (0, 0));
    let home = program.functions[view.function].definition.span;
    let settle = |test: InstId| {
        // An author's own check may be a defence against later changes, or other machines.
        let is_authors = home.contains(body[test].span) && is_as_written(body, view.tree(), test);
        let is_defence =
            || view.weight(test) <= 1.0 || range_by_form(program, body, test).and_then(outcome).is_some();
        if program.spelling(body, test) != Spelling::Own || (is_authors && is_defence()) {
            return None;
        }
        Some((test, outcome(view.ranges().of(test)?)?))
    };
    chances(view).into_iter().filter_map(settle).collect()
}

/// The conditions for which it is worth finding the ranges: those that compare a variable with a constant, if the
/// variable is bounded by another test too, or has just been computed.
fn chances(view: &View) -> Vec<InstId> {
    let (program, body) = (view.program, &*view.body);
    let read = |operand: InstId| {
        let read = body.without_conversions(operand);
        let var = view.private_scalar(body, body[read].op.read_place()?)?;
        body[var].ty.is_int().then_some((read, var))
    };
    let mut bounding_tests: SecondaryMap<VarId, u32> = SecondaryMap::new();
    let mut tests = Vec::new();
    for &block in view.dominators().reverse_postorder() {
        let (Exit::Branch { condition: test, .. } | Exit::Switch { value: test, .. }) =
            view.cfg().blocks[block].exit
        else {
            continue;
        };
        let is_branch = matches!(view.cfg().blocks[block].exit, Exit::Branch { .. });
        let (sides, bounds) = match body[test].op {
            Op::Binary(op, left, right) if op.is_comparison() => {
                ([Some((left, Some(right))), Some((right, Some(left)))], !op.commutes())
            }
            _ => ([Some((test, None)), None], !is_branch),
        };
        for (operand, limit) in sides.into_iter().flatten() {
            let Some((read, var)) = read(operand) else { continue };
            bounding_tests[var] += u32::from(bounds);
            if is_branch && limit.is_none_or(|limit| body.constant(program, limit).is_some()) {
                tests.push((test, read, var, bounds));
            }
        }
    }
    let is_computed = |read: InstId| match view.webs().read_by(read).map(|def| &view.webs().defs[def].kind) {
        Some(&DefKind::Assign { value, .. }) => match body[body.without_conversions(value)].op {
            Op::Load(place) => view.is_private_place(place) || body[place].ty.kind != body[value].ty.kind,
            ref op => matches!(op, Op::Binary(..) | Op::Select(..)),
        },
        _ => false,
    };
    tests.retain(|&(_, read, var, bounds)| {
        bounding_tests[var] > u32::from(bounds) || (bounds && is_computed(read))
    });
    tests.into_iter().map(|test| test.0).collect()
}

/// Says what settles a test: "`i` is always from 0 to 39 here".
pub fn bounds_in_words(view: &View, test: InstId) -> Option<String> {
    let (program, body) = (view.program, &*view.body);
    let inst = body.insts_in(test).find(|&part| body[part].op.read_place().is_some())?;
    let (least, greatest) = view.ranges().of(inst)?;
    let all = program.target.range(body[inst].ty.as_int()?);
    let bounds = match (least > all.0, greatest < all.1 - 1) {
        (true, false) => format!("at least {least}"),
        (false, true) if least < 0 => format!("at most {greatest}"),
        (false, false) if least < 0 => return None,
        _ if least == greatest => least.to_string(),
        _ => format!("from {least} to {greatest}"),
    };
    Some(format!("{} is always {bounds} here", quote(program, body, inst)))
}

/// A signed division must round a negative number towards zero, so a compiler cannot simply shift.
pub fn divide_by_shifting(editor: &mut Editor, knowledge: &Knowledge) {
    let (view, program) = (knowledge.view, editor.program);
    if view.costs().allocates_registers || view.costs().divide <= view.costs().arithmetic {
        return;
    }
    for inst in view.insts() {
        let (_, body, tree) = editor.parts();
        let (Op::Binary(op @ (BinaryOp::Div | BinaryOp::Rem), left, right)
        | Op::Update { op: op @ (BinaryOp::Div | BinaryOp::Rem), place: left, value: right, .. }) =
            body[inst].op
        else {
            continue;
        };
        let Some(divisor) =
            knowledge.number(right).filter(|&divisor| divisor > 1 && divisor.count_ones() == 1)
        else {
            continue;
        };
        let is_signed = body[right].ty.as_int().is_some_and(|kind| program.target.is_signed(kind));
        let is_shift_already =
            program.target.has(Quirk::ShiftsSignedDivision) && body.constant_here(program, right).is_some();
        // A mask can keep the name of a macro, as in `SIZE - 1`, but a shift cannot.
        let is_named = body.insts_in(right).any(|part| matches!(body[part].op, Op::Symbolic { .. }));
        let is_worthwhile = is_signed
            && !is_shift_already
            && !(is_named && op == BinaryOp::Div)
            && tree.holds(inst)
            && knowledge.analyzed(inst) == inst
            && knowledge.number(inst).is_none()
            && is_pure(program, body, right)
            && program.spelling(body, inst) == Spelling::Own
            && view.weight(inst) > 1.0;
        if !is_worthwhile || dividend(view, inst).is_none_or(|range| range.0 < 0) {
            continue;
        }
        let (means, span) = (if op == BinaryOp::Div { "shift" } else { "mask" }, body[inst].span);
        let message = format!("Compute {} by a {means}", quote(program, body, inst));
        let note = format!("{} is never negative here", quote(program, body, left));
        let reason =
            knowledge.explain(body, right, Reason::new(span, message).because(body[left].span, note));
        editor.step(reason, |edit| {
            let (ty, at) = (edit[right].ty.clone(), edit[right].span);
            let (op, value) = match op {
                BinaryOp::Div => (BinaryOp::Shr, edit.int(divisor.trailing_zeros().into(), Type::INT, at)),
                _ if is_named => {
                    let one = edit.number(1, &ty, at);
                    (BinaryOp::BitAnd, edit.add_inst(Op::Binary(BinaryOp::Sub, right, one), ty, at))
                }
                _ => (BinaryOp::BitAnd, edit.number(divisor - 1, &ty, at)),
            };
            let new = match edit[inst].op {
                Op::Update { form, .. } => Op::Update { op, place: left, value, form },
                _ => Op::Binary(op, left, value),
            };
            edit.rebuild(inst, new, edit[inst].ty.clone());
        });
    }
}

fn dividend(view: &View, division: InstId) -> Option<Range> {
    match view.body[division].op {
        Op::Update { place, .. } => view.ranges().of_var_at(view.body.as_var(place)?, view.point(division)?),
        Op::Binary(_, left, _) => view.ranges().of(left),
        _ => None,
    }
}
