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
use crate::passes::prelude::*;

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

pub fn make_exit_the_test(editor: &mut Editor, stmt: StmtId) -> Option<()> {
    let (program, body, _) = editor.parts();
    let (block, is_bare) = match &body[stmt].kind {
        &StmtKind::While { condition, body: block } if matches!(body[condition].op, Op::Int(1..)) => {
            (block, true)
        }
        StmtKind::For { init, condition: None, step, body: block } => {
            (*block, init.is_empty() && step.is_none())
        }
        _ => return None,
    };
    let stmts = body.block(block);
    let usable = |exit: Option<&StmtId>| {
        let exit = *exit.filter(|_| stmts.len() > 1)?;
        Some((exit, exit_condition(body, exit)?))
    };
    let at_top = usable(stmts.first());
    let at_bottom = || usable(stmts.last()).filter(|_| is_bare && !has_continue(body, block));
    let (exit, condition) = at_top.or_else(at_bottom)?;
    let message = format!("Make the exit on {} the loop's own test", quote(program, body, condition));
    editor.step(Reason::new(body[exit].span, message), |edit| {
        if at_top.is_none() {
            edit.check_objects(condition, exit, stmt);
        }
        edit.remove(exit);
        let test = edit.negated(condition);
        let kind = match edit[stmt].kind.clone() {
            _ if at_top.is_none() => StmtKind::DoWhile { body: block, condition: test },
            StmtKind::For { init, step, .. } if !is_bare => {
                StmtKind::For { init, condition: Some(test), step, body: block }
            }
            _ => StmtKind::While { condition: test, body: block },
        };
        if std::mem::discriminant(&kind) == std::mem::discriminant(&edit[stmt].kind) {
            edit.reshape(stmt, kind);
        } else {
            let new = edit.add_stmt(kind, edit[stmt].span);
            edit.splice(stmt, &[new]);
        }
    });
    Some(())
}

/// Where the third clause of a `for` goes.
#[derive(Clone, Copy)]
enum StepGoes {
    /// `i < n` and `i++` become `++i < n`, in the place of this load.
    IntoTest(InstId),
    AfterBody,
    BeforeTest,
}

pub fn move_test_to_bottom(editor: &mut Editor, stmt: StmtId) -> Option<()> {
    let (program, body, tree) = editor.parts();
    let (init, condition, step, block) = match body[stmt].kind.clone() {
        StmtKind::While { condition, body: block } => (Vec::new(), condition, None, block),
        StmtKind::For { init, condition: Some(condition), step, body: block } => {
            (init, condition, step, block)
        }
        _ => return None,
    };
    let is_outer =
        body.stmts_in(block).take(LARGEST_INNER_LOOP as usize).any(|inner| body[inner].kind.is_loop());
    let largest = if is_outer { LARGEST_OUTER_LOOP } else { LARGEST_INNER_LOOP };
    let is_worthwhile = body.walk(block).nth(8 * largest as usize).is_none()
        && size_of_code(body, block) + SIZE_OF_CALL * calls_in(body, block) <= largest
        && calls_in(body, condition) == 0
        && body.constant_here(program, condition).is_none();
    if !is_worthwhile || body.insts_in(stmt).any(|inst| returns_twice(program, body, inst)) {
        return None;
    }
    let flags = Flags::before(program, body, tree, stmt).after(program, body, &init);
    let entered = flags
        .decide(program, body, condition)
        .filter(|&(holds, _)| holds && program.may_delete(body, condition));
    if entered.is_none()
        && (editor.context.goal == Goal::Size || size_of_code(body, condition) > LARGEST_TEST)
    {
        return None;
    }
    let step = step.map(|step| (step, place_step(program, body, tree, step, condition, block)));

    let message = format!("Test {} at the bottom of the loop", quote(program, body, condition));
    let mut reason = Reason::new(body[condition].span, message)
        .because(body[condition].span, "this compiler would jump back to the test on every round");
    if let Some((_, set_at)) = entered {
        reason = reason.because(set_at, "after this the test holds, so the loop is always entered");
    }
    let mut rotate = |step| editor.step(reason.clone(), |edit| rotate(edit, stmt, step, entered.is_none()));
    // A declaration in the body may hide what the third clause names.
    if rotate(step).obstacle().is_some()
        && let Some((step, StepGoes::AfterBody)) = step
    {
        rotate(Some((step, StepGoes::BeforeTest)));
    }
    Some(())
}

fn rotate(edit: &mut Edit, stmt: StmtId, step: Option<(InstId, StepGoes)>, needs_guard: bool) {
    let (Some((init, mut condition, mut block)), span) = (loop_parts(edit, stmt), edit[stmt].span) else {
        return;
    };
    let (init, guard) = (init.to_vec(), needs_guard.then(|| edit.duplicate(condition)));
    if let StmtKind::Block { stmts, braced: false } = edit[block].kind.clone() {
        block = edit.new_block(stmts, true, edit[block].span);
    }
    if let Some((step, StepGoes::BeforeTest)) = step {
        condition = edit.add_inst(Op::Comma(step, condition), edit[condition].ty.clone(), edit[step].span);
    }
    let mut rotated = edit.add_stmt(StmtKind::DoWhile { body: block, condition }, span);
    if let Some(condition) = guard {
        let then = edit.new_block(vec![rotated], true, span);
        rotated = edit.add_stmt(StmtKind::If { condition, then, otherwise: None }, span);
    }
    let mut stmts: Vec<StmtId> = init.iter().copied().chain([rotated]).collect();
    if init.iter().any(|&clause| is_declaration(edit, clause)) {
        stmts = vec![edit.new_block(stmts, true, span)];
    }
    edit.splice(stmt, &stmts);
    let Some((step, goes)) = step else { return };
    match (goes, edit[step].op.clone()) {
        (StepGoes::IntoTest(load), Op::Update { op, place, value, .. }) => {
            let update = edit.add_inst(
                Op::Update { op, place, value, form: UpdateForm::Prefix },
                edit[step].ty.clone(),
                edit[step].span,
            );
            edit.replace(load, update);
        }
        (StepGoes::AfterBody, _) => {
            let last = edit.add_stmt(StmtKind::Eval(step), edit[step].span);
            edit.insert(Spot::End(block), &[last]);
        }
        _ => {}
    }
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
    let fits_after = |&last: &StmtId| can_complete(body, last);
    let fits = !has_continue(body, block) && body.block(block).last().is_none_or(fits_after);
    if fits { StepGoes::AfterBody } else { StepGoes::BeforeTest }
}
