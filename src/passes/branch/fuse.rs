//! Block fusion: code that always runs together comes to stand together.
//!
//! ```text
//! if (n == 0)                    if (n != 0)
//!     goto done;           =>        total /= n;
//! total /= n;
//! done:
//! ```

use super::thread::labels_of;
use crate::passes::prelude::*;
use rustc_hash::FxHashMap;

/// A longer run of statements is not moved or indented for the sake of one jump.
const LONGEST_RUN: usize = 8;
const LARGEST_RUN: u32 = 60;

pub fn fuse_jumps(editor: &mut Editor) {
    let body = editor.body();
    let target =
        |stmt: StmtId| if let StmtKind::Goto(name) = body[stmt].kind { Some((stmt, name)) } else { None };
    let gotos: Vec<(StmtId, Name)> = body.stmts_in(body.root).filter_map(target).collect();
    if gotos.is_empty() {
        return;
    }
    let mut entries: FxHashMap<Name, usize> = FxHashMap::default();
    gotos.iter().for_each(|(_, name)| *entries.entry(*name).or_default() += 1);
    let (labels, has_hidden_jumps) = (labels_of(body), takes_label_addresses(body));
    for (jump, name) in gotos.into_iter().rev() {
        let Some(&label) = labels.get(&name).filter(|_| editor.tree().holds(jump)) else { continue };
        if enclose_skipped_code(editor, jump, label).is_none() && entries[&name] == 1 && !has_hidden_jumps {
            move_target_to_jump(editor, jump, label);
        }
    }
}

fn is_movable_run(body: &Body, run: &[StmtId]) -> bool {
    run.iter().all(|&stmt| !is_declaration(body, stmt) && !has_entry(body, stmt))
        && run.iter().map(|&stmt| size_of_code(body, stmt)).sum::<u32>() <= LARGEST_RUN
}

/// `if (c) goto label; run label:` becomes `if (!c) { run } label:`.
fn enclose_skipped_code(editor: &mut Editor, jump: StmtId, label: StmtId) -> Option<()> {
    let (program, body, tree) = editor.parts();
    let arm = tree.parent_stmt(jump).filter(|&arm| body.block(arm) == [jump])?;
    let test = tree.parent_stmt(arm)?;
    let StmtKind::If { condition, otherwise: None, .. } = body[test].kind else { return None };
    let (block, index) = tree.slot(body, test)?;
    let following = &body.block(block)[index + 1..];
    let run = following[..following.iter().take(LONGEST_RUN + 1).position(|&stmt| stmt == label)?].to_vec();
    if run.is_empty() || !is_movable_run(body, &run) {
        return None;
    }
    let message =
        format!("Put the code that {} jumps over under the opposite test", quote(program, body, condition));
    let reason =
        Reason::new(body[test].span, message).because(body[label].span, "the jump lands just after it");
    let outcome = editor.step(reason, |edit| {
        run.iter().for_each(|&stmt| edit.remove(stmt));
        edit.splice(jump, &run);
        let condition = edit.negated(condition);
        edit.reshape(test, StmtKind::If { condition, then: arm, otherwise: None });
    });
    outcome.obstacle().is_none().then_some(())
}

/// Code that only one `goto` reaches, and that ends in a jump, takes the place of that `goto`.
fn move_target_to_jump(editor: &mut Editor, jump: StmtId, label: StmtId) -> Option<()> {
    let (_, body, tree) = editor.parts();
    let StmtKind::Label(name) = body[label].kind else { return None };
    let (block, index) = tree.slot(body, label)?;
    let (earlier, following) = (&body.block(block)[..index], &body.block(block)[index + 1..]);
    let last = following.iter().take(LONGEST_RUN).position(|&stmt| is_jump(body, stmt))?;
    let run = following[..=last].to_vec();
    // The function's last `return` costs no jump where it stands.
    let ends_function = block == body.root
        && last + 1 == following.len()
        && matches!(body[run[last]].kind, StmtKind::Return(_));
    let is_possible = !can_complete(body, last_code(body, earlier)?)
        && !ends_function
        && is_movable_run(body, &run)
        && !run.iter().any(|&stmt| tree.encloses(stmt, jump));
    if !is_possible {
        return None;
    }
    let reason =
        Reason::new(body[jump].span, format!("Move the code at `{name}` to the only `goto` that reaches it"))
            .because(body[label].span, "control cannot fall into this label");
    editor.step(reason, |edit| {
        run.iter().for_each(|&stmt| _ = edit.relocate(stmt, Spot::Before(jump)));
        edit.remove(jump);
        edit.remove(label);
    });
    Some(())
}

/// `if (c) A if (c) B` becomes `if (c) { A B }`, where `A` cannot change `c`.
pub fn join_equal_tests(editor: &mut Editor, second: StmtId) -> Option<()> {
    let (program, body, tree) = editor.parts();
    let StmtKind::If { condition, then, otherwise } = body[second].kind else { return None };
    let first =
        tree.slot(body, second).and_then(|(block, index)| body.block(block)[..index].last().copied())?;
    let StmtKind::If { condition: earlier, then: first_then, otherwise: first_otherwise } = body[first].kind
    else {
        return None;
    };
    if !always_same(program, body, earlier, condition) || !is_pure(program, body, condition) {
        return None;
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
        let (Some(target), Some(_)) = (target, arm) else { return true };
        can_complete(body, target) && !body.block(target).iter().any(|&stmt| is_declaration(body, stmt))
    };
    let is_possible = body.insts_in(condition).filter_map(|inst| body[inst].op.read_place()).all(is_steady)
        && [first, second].iter().all(|&stmt| !has_entry(body, stmt))
        && !body
            .insts_in(first)
            .any(|inst| body[inst].op == Op::DroppedText || returns_twice(program, body, inst))
        && pairs.into_iter().all(can_join);
    if !is_possible {
        return None;
    }
    let reason = Reason::new(
        body[condition].span,
        format!("Test {} once for both statements", quote(program, body, condition)),
    )
    .because(body[earlier].span, "it is tested here, and nothing in between can change it");
    editor.step(reason, |edit| {
        edit.rearranges(earlier);
        edit.remove(second);
        for (target, arm) in pairs.into_iter().filter_map(|(target, arm)| target.zip(arm)) {
            edit.insert(Spot::End(target), &unwrapped(edit, arm));
        }
        edit.reshape(
            first,
            StmtKind::If { condition: earlier, then: first_then, otherwise: first_otherwise.or(otherwise) },
        );
    });
    Some(())
}
