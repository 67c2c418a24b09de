//! Block fusion: code that always runs together comes to stand together.
//!
//! ```text
//! if (n == 0)                    if (n != 0)
//!     goto done;           =>        total /= n;
//! total /= n;
//! done:
//! ```

use super::thread::labels_of;
use crate::ir::{Body, Editor, Name, Op, Reason, StmtId, StmtKind, Tree};
use crate::passes::Context;
use crate::passes::shared::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// A longer run of statements is not moved or indented for the sake of one jump.
const LONGEST_RUN: usize = 8;
const LARGEST_RUN: u32 = 60;

pub fn fuse_jumps(editor: &mut Editor) {
    let body = &*editor.body;
    let target =
        |stmt: StmtId| if let StmtKind::Goto(name) = body[stmt].kind { Some((stmt, name)) } else { None };
    let gotos: Vec<(StmtId, Name)> = body.stmts_in(body.root).filter_map(target).collect();
    if gotos.is_empty() {
        return;
    }
    let mut entries: FxHashMap<Name, usize> = FxHashMap::default();
    gotos.iter().for_each(|(_, name)| *entries.entry(*name).or_default() += 1);
    let (mut tree, labels, has_hidden_jumps) = (Tree::of(body), labels_of(body), takes_label_addresses(body));
    // What the tree knows of the scope of a statement does not follow it to another place.
    let mut moved = FxHashSet::default();
    for (jump, name) in gotos.into_iter().rev() {
        let is_open =
            tree.block_of(&editor.body, jump).is_some() && editor.program.may_delete(&editor.body, jump);
        let Some(&label) = labels.get(&name).filter(|_| is_open && !moved.contains(&jump)) else { continue };
        if enclose_skipped_code(editor, &mut tree, jump, label).is_none()
            && entries[&name] == 1
            && !has_hidden_jumps
        {
            moved.extend(move_target_to_jump(editor, &mut tree, jump, label).unwrap_or_default());
        }
    }
}

fn is_movable_run(editor: &Editor, run: &[StmtId]) -> bool {
    let body = &*editor.body;
    run.iter().all(|&stmt| editor.program.may_edit(body, stmt) && !is_declaration(body, stmt) && !has_entry(body, stmt))
        && run.iter().map(|&stmt| size_of_code(body, stmt)).sum::<u32>() <= LARGEST_RUN
        // A compound literal would die with its new block.
        && !run.iter().flat_map(|&stmt| body.insts_in(stmt)).any(|inst| matches!(body[inst].op, Op::Literal(_)))
}

/// `if (c) goto label; run label:` becomes `if (!c) { run } label:`.
fn enclose_skipped_code(editor: &mut Editor, tree: &mut Tree, jump: StmtId, label: StmtId) -> Option<()> {
    let (program, body) = (editor.program, &*editor.body);
    let arm = tree.parent_stmt(jump).filter(|&arm| body.block(arm) == [jump])?;
    let test = tree.parent_stmt(arm)?;
    let StmtKind::If { condition, otherwise: None, .. } = body[test].kind else { return None };
    let (block, index) = tree.slot(body, test)?;
    let following = &body.block(block)[index + 1..];
    let run = following[..following.iter().take(LONGEST_RUN + 1).position(|&stmt| stmt == label)?].to_vec();
    let is_possible = !run.is_empty()
        && is_movable_run(editor, &run)
        && program.may_edit(body, test)
        && program.may_edit(body, condition)
        && program.may_delete(body, arm);
    if !is_possible {
        return None;
    }
    let message =
        format!("Put the code that {} jumps over under the opposite test", quote(program, body, condition));
    let reason =
        Reason::new(body[test].span, message).because(body[label].span, "the jump lands just after it");
    editor.step(reason, |body| {
        run.iter().for_each(|&stmt| tree.splice(body, stmt, &[]));
        tree.rewrite(body, test, |body| {
            *body.block_mut(arm) = run;
            body[test].kind =
                StmtKind::If { condition: negated(program, body, condition), then: arm, otherwise: None };
        });
    });
    Some(())
}

/// Code that only one `goto` reaches, and that ends in a jump, takes the place of that `goto`. Returns what moved.
fn move_target_to_jump(
    editor: &mut Editor,
    tree: &mut Tree,
    jump: StmtId,
    label: StmtId,
) -> Option<Vec<StmtId>> {
    let (program, body) = (editor.program, &*editor.body);
    let StmtKind::Label(name) = body[label].kind else { return None };
    let (block, index) = tree.slot(body, label)?;
    let (earlier, following) = (&body.block(block)[..index], &body.block(block)[index + 1..]);
    let last = following.iter().take(LONGEST_RUN).position(|&stmt| is_jump(body, stmt))?;
    let run = following[..=last].to_vec();
    let keeps_owner = |other: StmtId| {
        jump_owner(body, tree, &body[other].kind, other) == jump_owner(body, tree, &body[other].kind, jump)
    };
    // The function's last `return` costs no jump where it stands.
    let ends_function = block == body.root
        && last + 1 == following.len()
        && matches!(body[run[last]].kind, StmtKind::Return(_));
    let is_possible = !can_complete(body, last_code(body, earlier)?)
        && !ends_function
        && program.may_delete(body, label)
        && is_movable_run(editor, &run)
        && run.iter().all(|&stmt| {
            !body.stmts_in(stmt).any(|inner| inner == jump)
                && means_the_same_at(program, body, tree, stmt, jump)
                && loose_jumps(body, stmt).into_iter().all(keeps_owner)
        });
    if !is_possible {
        return None;
    }
    let moved = run.iter().flat_map(|&stmt| body.stmts_in(stmt)).collect();
    let reason =
        Reason::new(body[jump].span, format!("Move the code at `{name}` to the only `goto` that reaches it"))
            .because(body[label].span, "control cannot fall into this label");
    let is_made = editor.step(reason, |body| {
        run.iter().chain([&label]).for_each(|&stmt| tree.splice(body, stmt, &[]));
        tree.splice(body, jump, &run);
    });
    is_made.then_some(moved)
}

/// `if (c) A if (c) B` becomes `if (c) { A B }`, where `A` cannot change `c`.
pub fn join_equal_tests(editor: &mut Editor, tree: &mut Tree, _: Context, second: StmtId) {
    let (program, body) = (editor.program, &*editor.body);
    let StmtKind::If { condition, then, otherwise } = body[second].kind else { return };
    let Some(first) =
        tree.slot(body, second).and_then(|(block, index)| body.block(block)[..index].last().copied())
    else {
        return;
    };
    let StmtKind::If { condition: earlier, then: first_then, otherwise: first_otherwise } = body[first].kind
    else {
        return;
    };
    if !always_same(program, body, earlier, condition) || !is_pure(program, body, condition) {
        return;
    }
    let is_only_read = |mention| tree.user(mention).is_some_and(|user| matches!(body[user].op, Op::Load(_)));
    let is_assigned =
        |mention| tree.user(mention).is_some_and(|user| body[user].op.written_place().is_some());
    let is_steady = |place| {
        body.as_var(place).is_some_and(|var| {
            tree.mentions(var).iter().all(|&mention| is_only_read(mention) || is_assigned(mention))
                && body.insts_in(first).all(|inst| body.as_var(inst) != Some(var) || is_only_read(inst))
        })
    };
    let pairs = [(Some(first_then), Some(then)), (first_otherwise, otherwise)];
    let can_join = |(target, arm): (Option<StmtId>, Option<StmtId>)| {
        let (Some(target), Some(arm)) = (target, arm) else { return true };
        may_unwrap(program, body, target)
            && may_unwrap(program, body, arm)
            && can_complete(body, target)
            && !body.block(target).iter().any(|&stmt| is_declaration(body, stmt))
    };
    let is_possible = body.insts_in(condition).filter_map(|inst| body[inst].op.read_place()).all(is_steady)
        && [first, second].iter().all(|&stmt| program.may_edit(body, stmt) && !has_entry(body, stmt))
        && !body
            .insts_in(first)
            .any(|inst| body[inst].op == Op::DroppedText || returns_twice(program, body, inst))
        && program.may_delete(body, condition)
        && pairs.into_iter().all(can_join);
    if !is_possible {
        return;
    }
    let reason = Reason::new(
        body[condition].span,
        format!("Test {} once for both statements", quote(program, body, condition)),
    )
    .because(body[earlier].span, "it is tested here, and nothing in between can change it");
    editor.step(reason, |body| {
        tree.splice(body, second, &[]);
        tree.rewrite(body, first, |body| {
            pairs
                .into_iter()
                .filter_map(|(target, arm)| target.zip(arm))
                .for_each(|(target, arm)| append(body, target, arm));
            body[first].kind = StmtKind::If {
                condition: earlier,
                then: first_then,
                otherwise: first_otherwise.or(otherwise),
            };
        });
    });
}

fn append(body: &mut Body, target: StmtId, arm: StmtId) {
    let stmts = unwrapped(body, arm);
    body.block_mut(target).extend(stmts);
}
