//! Loops that take one jump a round.
//!
//! ```text
//! for (i = 0; i < n; i++)        i = 0;
//!     sum += a[i];         =>    if (i < n) {
//!                                    do
//!                                        sum += a[i];
//!                                    while (++i < n);
//!                                }
//! ```
//!
//! That is for compilers that leave the test at the top. On all of them, an endless loop that begins or ends with
//! `if (c) break;` saves a jump when `!c` becomes its test.

use super::flags::Flags;
use crate::ir::{Body, Editor, InstId, Node, Op, Program, Reason, StmtId, StmtKind, Tree, UpdateForm};
use crate::passes::shared::*;
use crate::passes::{Context, Goal};

/// In a larger loop, the jumps saved are too small a share to be worth the change.
const LARGEST_INNER_LOOP: u32 = 120;
const LARGEST_OUTER_LOOP: u32 = 50;
const LARGEST_TEST: u32 = 24;
/// What a call adds to the size of a loop, for the work that it stands for.
const SIZE_OF_CALL: u32 = 50;

fn has_continue(body: &Body, block: StmtId) -> bool {
    loose_jumps(body, block).into_iter().any(|jump| body[jump].kind == StmtKind::Continue)
}

fn calls_in(body: &Body, code: impl Into<Node>) -> u32 {
    body.insts_in(code.into()).filter(|&inst| matches!(body[inst].op, Op::Call { .. })).count() as u32
}

/// The condition of `if (condition) break;`.
fn exit_condition(body: &Body, stmt: StmtId) -> Option<InstId> {
    let StmtKind::If { condition, then, otherwise: None } = body[stmt].kind else { return None };
    matches!(body.block(then), &[only] if body[only].kind == StmtKind::Break).then_some(condition)
}

pub fn make_exit_the_test(editor: &mut Editor, tree: &mut Tree, _: Context, stmt: StmtId) {
    let (program, body) = (editor.program, &*editor.body);
    let (block, is_bare) = match &body[stmt].kind {
        &StmtKind::While { condition, body: block }
            if matches!(body[condition].op, Op::Int(1..)) && program.may_delete(body, condition) =>
        {
            (block, true)
        }
        StmtKind::For { init, condition: None, step, body: block } => {
            (*block, init.is_empty() && step.is_none())
        }
        _ => return,
    };
    let stmts = body.block(block);
    let usable = |exit: Option<&StmtId>| {
        let exit = *exit.filter(|_| stmts.len() > 1)?;
        let condition = exit_condition(body, exit)?;
        let StmtKind::If { then, .. } = body[exit].kind else { return None };
        let is_open = program.may_edit(body, exit)
            && program.may_edit(body, condition)
            && program.may_delete(body, then);
        let is_portable = body.insts_in(condition).all(|inst| is_copyable_operator(&body[inst].op));
        (is_open && is_portable && means_the_same_at(program, body, tree, condition, block))
            .then_some((exit, condition))
    };
    let at_top = usable(stmts.first());
    let at_bottom = || {
        usable(stmts.last()).filter(|&(exit, _)| {
            is_bare && !has_continue(body, block) && !leaves_object_scope(body, tree, exit, stmt)
        })
    };
    let Some((exit, condition)) = at_top.or_else(at_bottom).filter(|_| program.may_edit(body, stmt)) else {
        return;
    };
    let message = format!("Make the exit on {} the loop's own test", quote(program, body, condition));
    editor.step(Reason::new(body[exit].span, message), |body| {
        tree.splice(body, exit, &[]);
        let test = negated(program, body, condition);
        let kind = match body[stmt].kind.clone() {
            _ if at_top.is_none() => StmtKind::DoWhile { body: block, condition: test },
            StmtKind::For { init, step, .. } if !is_bare => {
                StmtKind::For { init, condition: Some(test), step, body: block }
            }
            _ => StmtKind::While { condition: test, body: block },
        };
        if std::mem::discriminant(&kind) == std::mem::discriminant(&body[stmt].kind) {
            tree.rewrite(body, stmt, |body| body[stmt].kind = kind);
        } else {
            let new = body.add_stmt(kind, body[stmt].span);
            tree.splice(body, stmt, &[new]);
        }
    });
}

/// Where the third clause of a `for` goes.
#[derive(Clone, Copy)]
enum StepGoes {
    /// `i < n` and `i++` become `++i < n`, in the place of this load.
    IntoTest(InstId),
    AfterBody,
    BeforeTest,
}

pub fn move_test_to_bottom(editor: &mut Editor, tree: &mut Tree, context: Context, stmt: StmtId) {
    let (program, body) = (editor.program, &*editor.body);
    let (init, condition, step, block) = match body[stmt].kind.clone() {
        StmtKind::While { condition, body: block } => (Vec::new(), condition, None, block),
        StmtKind::For { init, condition: Some(condition), step, body: block } => {
            (init, condition, step, block)
        }
        _ => return,
    };
    let is_outer =
        body.stmts_in(block).take(LARGEST_INNER_LOOP as usize).any(|inner| body[inner].kind.is_loop());
    let largest = if is_outer { LARGEST_OUTER_LOOP } else { LARGEST_INNER_LOOP };
    let is_worthwhile = body.walk(block).nth(8 * largest as usize).is_none()
        && size_of_code(body, block) + SIZE_OF_CALL * calls_in(body, block) <= largest
        && calls_in(body, condition) == 0
        && body.constant_here(program, condition).is_none();
    let clauses = || step.into_iter().chain([condition]);
    let is_possible = program.may_edit(body, stmt)
        && program.may_edit(body, block)
        && init.iter().all(|&clause| program.may_edit(body, clause))
        && clauses().all(|clause| program.may_edit(body, clause))
        && clauses()
            .flat_map(|clause| body.insts_in(clause))
            .all(|inst| is_copyable_operator(&body[inst].op) && !returns_twice(program, body, inst));
    if !is_worthwhile || !is_possible {
        return;
    }
    let flags = Flags::before(program, body, tree, stmt).after(program, body, &init);
    let entered = flags
        .decide(program, body, condition)
        .filter(|&(holds, _)| holds && program.may_delete(body, condition));
    if entered.is_none() && (context.goal == Goal::Size || size_of_code(body, condition) > LARGEST_TEST) {
        return;
    }
    let step = step.map(|step| (step, place_step(program, body, tree, step, condition, block)));

    let message = format!("Test {} at the bottom of the loop", quote(program, body, condition));
    let mut reason = Reason::new(body[condition].span, message)
        .because(body[condition].span, "this compiler would jump back to the test on every round");
    if let Some((_, set_at)) = entered {
        reason = reason.because(set_at, "after this the test holds, so the loop is always entered");
    }
    editor.step(reason, |body| {
        let span = body[stmt].span;
        let guard = entered.is_none().then(|| body.duplicate(condition));
        let condition = step.map_or(condition, |(step, goes)| add_step(body, step, goes, condition, block));
        let block = match body[block].kind.clone() {
            StmtKind::Block { stmts, braced: false } => {
                body.add_stmt(StmtKind::Block { stmts, braced: true }, body[block].span)
            }
            _ => block,
        };
        let mut rotated = body.add_stmt(StmtKind::DoWhile { body: block, condition }, span);
        if let Some(condition) = guard {
            let then = body.add_stmt(StmtKind::Block { stmts: vec![rotated], braced: true }, span);
            rotated = body.add_stmt(StmtKind::If { condition, then, otherwise: None }, span);
        }
        let mut stmts: Vec<StmtId> = init.iter().copied().chain([rotated]).collect();
        if init.iter().any(|&clause| is_declaration(body, clause)) {
            stmts = vec![body.add_stmt(StmtKind::Block { stmts, braced: true }, span)];
        }
        tree.splice(body, stmt, &stmts);
    });
}

fn place_step(
    program: &Program,
    body: &Body,
    tree: &Tree,
    step: InstId,
    test: InstId,
    block: StmtId,
) -> StepGoes {
    if let Op::Update { place, form: UpdateForm::Prefix | UpdateForm::Postfix, .. } = body[step].op
        && let Op::Binary(op, left, right) = body[test].op
        && let Some(counter) =
            body.as_var(place).filter(|_| op.is_comparison() && !body.is_volatile(program, place))
        && body.loaded_var(body.without_conversions(left)) == Some(counter)
        && program.may_edit(body, body.without_conversions(left))
        && program.may_delete(body, step)
        && is_pure(program, body, right)
        && body.insts_in(right).all(|inst| body.as_var(inst) != Some(counter))
        && !tree
            .mentions(counter)
            .iter()
            .any(|&mention| tree.user(mention).is_some_and(|user| matches!(body[user].op, Op::Address(_))))
    {
        return StepGoes::IntoTest(body.without_conversions(left));
    }
    let fits_after = |&last: &StmtId| {
        program.may_edit(body, last)
            && can_complete(body, last)
            && means_the_same_at(program, body, tree, step, last)
    };
    let fits = !has_continue(body, block) && body.block(block).last().is_none_or(fits_after);
    if fits { StepGoes::AfterBody } else { StepGoes::BeforeTest }
}

/// Returns the new test.
fn add_step(body: &mut Body, step: InstId, goes: StepGoes, test: InstId, block: StmtId) -> InstId {
    let span = body[step].span;
    match (goes, body[step].op.clone()) {
        (StepGoes::IntoTest(load), Op::Update { op, place, value, .. }) => {
            let update = Op::Update { op, place, value, form: UpdateForm::Prefix };
            let update = body.add_inst(update, body[step].ty.clone(), span);
            body.replace(load, update);
        }
        (StepGoes::AfterBody, _) => {
            let last = body.add_stmt(StmtKind::Eval(step), span);
            body.block_mut(block).push(last);
        }
        _ => return body.add_inst(Op::Comma(step, test), body[test].ty.clone(), span),
    }
    test
}
