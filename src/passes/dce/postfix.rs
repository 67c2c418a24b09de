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

use crate::analysis::Loops;
use crate::ir::{Body, Editor, InstId, Op, Program, Reason, StmtKind, Tree, UpdateForm};
use crate::passes::shared::*;
use crate::passes::{Context, Goal};

/// In instructions of the IR.
const LARGEST_LOOP: usize = 400;

pub fn drop_old_values(editor: &mut Editor, tree: &mut Tree, flow: &Flow, context: Context) {
    let (program, costs) = (editor.program, context.costs);
    if !costs.postfix_copies || context.goal == Goal::Size {
        return;
    }
    let loops = Loops::of(&flow.cfg, &flow.dominators);
    for (id, own) in &loops.all {
        let body = &*editor.body;
        let insts = || own.blocks.iter().flat_map(|&block| flow.cfg.blocks[block].insts());
        let is_tight = insts().nth(LARGEST_LOOP).is_none()
            && own.blocks.iter().all(|&block| loops.innermost(block) == Some(id))
            && !insts().any(|inst| matches!(body[inst].op, Op::Call { .. }));
        if !is_tight {
            continue;
        }
        let is_wasteful = |&inst: &InstId| match body[inst].op {
            Op::Update { form: UpdateForm::Postfix, place, .. } if tree.holds(inst) => {
                let can_change = match tree.is_value_used(body, inst) {
                    true => {
                        flow.private_scalar(body, place).is_some()
                            && can_follow_statement(program, body, tree, inst, place)
                    }
                    false => costs.unused_postfix_copies,
                };
                can_change && program.may_edit(body, inst) && program.may_edit(body, place)
            }
            _ => false,
        };
        let updates: Vec<InstId> = insts().filter(is_wasteful).collect();
        let Some(&first) = updates.first() else { continue };
        let message = format!("Spare {} the copy of its old value", quote(program, body, first));
        let reason = Reason::new(body[first].span, message)
            .because(body[first].span, "this compiler makes that copy on every round of the loop");
        editor.step(reason, |body| {
            for &update in updates.iter().rev() {
                let is_used = tree.is_value_used(body, update);
                if let Op::Update { form, .. } = &mut body[update].op
                    && costs.unused_postfix_copies
                {
                    *form = UpdateForm::Prefix;
                }
                if is_used {
                    move_behind_statement(body, tree, update);
                }
            }
        });
    }
}

fn can_follow_statement(program: &Program, body: &Body, tree: &Tree, update: InstId, place: InstId) -> bool {
    let stmt = tree.stmt_of(update);
    let Some((block, index)) = tree.slot(body, stmt) else { return false };
    matches!(body[stmt].kind, StmtKind::Eval(_))
        && runs_once_at_start(body, tree, update)
        && body.insts_in(stmt).filter(|&inst| body[inst].op == body[place].op).count() == 1
        && !body.block(block).get(index + 1).is_some_and(|&next| is_declaration(body, next))
        && program.may_delete(body, stmt)
}

fn move_behind_statement(body: &mut Body, tree: &mut Tree, update: InstId) {
    let (stmt, Some(place)) = (tree.stmt_of(update), body[update].op.written_place()) else { return };
    let (moved, read) = (body.take(update), body.duplicate(place));
    let load = body.load(read);
    tree.replace(body, update, load);
    let after = body.add_stmt(StmtKind::Eval(moved), body[stmt].span);
    tree.splice(body, stmt, &[stmt, after]);
}
