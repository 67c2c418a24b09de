//! The copy of the old value that `i++` makes, on compilers that do not see that it is needless.
//!
//! ```text
//! for (; n > 0; n--)             for (; n > 0; --n) {
//!     sum += *p++;         =>        sum += *p;
//!                                    ++p;
//!                                }
//! ```
//!
//! Only innermost loops that call nothing are changed: elsewhere the saving is too small a share.

use crate::passes::prelude::*;

/// In instructions of the IR.
const LARGEST_LOOP: usize = 400;

pub fn drop_old_values(editor: &mut Editor, view: &View) {
    let context = editor.context;
    let (program, costs) = (editor.program, context.costs);
    if !costs.postfix_copies || context.goal == Goal::Size {
        return;
    }
    let loops = view.loops();
    for (id, own) in &loops.all {
        let (_, body, tree) = editor.parts();
        let insts = || own.blocks.iter().flat_map(|&block| view.cfg().blocks[block].insts());
        let is_tight = insts().nth(LARGEST_LOOP).is_none()
            && own.blocks.iter().all(|&block| loops.innermost(block) == Some(id))
            && !insts().any(|inst| matches!(body[inst].op, Op::Call { .. }));
        if !is_tight {
            continue;
        }
        let is_wasteful = |&inst: &InstId| match body[inst].op {
            Op::Update { form: UpdateForm::Postfix, place, .. } if tree.holds(inst) => {
                match tree.is_value_used(body, inst) {
                    true => {
                        view.private_scalar(body, place).is_some()
                            && can_follow_statement(body, tree, inst, place)
                    }
                    false => costs.unused_postfix_copies,
                }
            }
            _ => false,
        };
        let updates: Vec<InstId> = insts().filter(is_wasteful).collect();
        let Some(&first) = updates.first() else { continue };
        let message = format!("Spare {} the copy of its old value", quote(program, body, first));
        let reason = Reason::new(body[first].span, message)
            .because(body[first].span, "this compiler makes that copy on every round of the loop");
        editor.step(reason, |edit| {
            updates.iter().rev().for_each(|&update| {
                _ = edit.attempt(|edit| spare_copy(edit, update, costs.unused_postfix_copies))
            });
        });
    }
}

fn can_follow_statement(body: &Body, tree: &Tree, update: InstId, place: InstId) -> bool {
    let stmt = tree.stmt_of(update);
    let Some((block, index)) = tree.slot(body, stmt) else { return false };
    matches!(body[stmt].kind, StmtKind::Eval(_))
        && runs_once_at_start(body, tree, update)
        && body.insts_in(stmt).filter(|&inst| body[inst].op == body[place].op).count() == 1
        && !body.block(block).get(index + 1).is_some_and(|&next| is_declaration(body, next))
}

fn spare_copy(edit: &mut Edit, update: InstId, wants_prefix: bool) {
    let Op::Update { op, place, value, .. } = edit[update].op else { return };
    if wants_prefix {
        edit.rebuild(
            update,
            Op::Update { op, place, value, form: UpdateForm::Prefix },
            edit[update].ty.clone(),
        );
    }
    if edit.tree().is_value_used(edit, update) {
        let stmt = edit.tree().stmt_of(update);
        let (moved, read) = (edit.take(update), edit.duplicate(place));
        let (load, after) = (edit.load(read), edit.add_stmt(StmtKind::Eval(moved), edit[stmt].span));
        edit.rearranges(stmt);
        edit.replace(update, load);
        edit.insert(Spot::After(stmt), &[after]);
    }
}
