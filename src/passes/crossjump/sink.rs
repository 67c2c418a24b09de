//! A statement that ends every way through an `if` or `switch` moves behind it.

use super::is_duplicate;
use crate::passes::prelude::*;

/// More ways than this are not compared, so that a long chain of `else if` takes linear time.
const MOST_WAYS: usize = 64;

pub fn sink_common_tails(editor: &mut Editor) {
    let program = editor.program;
    let stmts: Vec<StmtId> = editor.body().stmts_in(editor.body().root).collect();
    for &owner in stmts.iter().rev() {
        while let Some(tails) = common_tails(program, editor.body(), editor.tree(), owner) {
            let body = editor.body();
            let keyword = if matches!(body[owner].kind, StmtKind::If { .. }) { "if" } else { "switch" };
            let Some((&kept, copies)) = tails.split_last() else { break };
            let message =
                format!("Move the statement that ends every way through this `{keyword}` behind it");
            let reason =
                copies.iter().take(4).fold(Reason::new(body[kept].span, message), |reason, &copy| {
                    reason.because(body[copy].span, "the same statement ends this way")
                });
            let outcome = editor.step(reason, |edit| {
                let blocks: Vec<StmtId> =
                    tails.iter().filter_map(|&tail| edit.tree().parent_stmt(tail)).collect();
                edit.relocate(kept, Spot::After(owner));
                copies.iter().for_each(|&copy| edit.remove_duplicate(copy, kept));
                blocks.into_iter().for_each(|block| edit.close_up(block));
            });
            if !outcome.is_made() {
                break;
            }
        }
    }
}

fn common_tails(program: &Program, body: &Body, tree: &Tree, owner: StmtId) -> Option<Vec<StmtId>> {
    tree.block_of(body, owner)?;
    let mut tails = Vec::new();
    match body[owner].kind {
        StmtKind::If { .. } => add_tails(body, owner, &mut tails)?,
        StmtKind::Switch { body: cases, .. } => add_switch_tails(body, tree, cases, &mut tails)?,
        _ => return None,
    }
    let &kept = tails.last().filter(|_| tails.len() > 1)?;
    let are_alike =
        tails.iter().all(|&tail| is_duplicate(program, body, kept, tail) && !is_declaration(body, tail));
    (are_alike && !is_else_if(body, tree, owner)).then_some(tails)
}

/// Adds the last statement of each way on which `stmt` completes. Fails if a way has none.
fn add_tails(body: &Body, stmt: StmtId, tails: &mut Vec<StmtId>) -> Option<()> {
    match &body[stmt].kind {
        _ if tails.len() > MOST_WAYS => return None,
        StmtKind::Block { stmts, .. } => {
            let last = last_code(body, stmts)?;
            match body[last].kind {
                StmtKind::If { otherwise: Some(_), .. } if stmts.len() == 1 => add_tails(body, last, tails)?,
                _ if can_complete(body, last) => tails.push(last),
                _ => {}
            }
        }
        &StmtKind::If { then, otherwise, .. } => {
            add_tails(body, then, tails)?;
            add_tails(body, otherwise?, tails)?;
        }
        _ => return None,
    }
    Some(())
}

fn add_switch_tails(body: &Body, tree: &Tree, cases: StmtId, tails: &mut Vec<StmtId>) -> Option<()> {
    body.block(cases).iter().find(|&&stmt| body[stmt].kind == StmtKind::Default)?;
    for jump in loose_jumps(body, cases).into_iter().rev().filter(|&jump| body[jump].kind == StmtKind::Break)
    {
        let (block, index) = tree.slot(body, jump)?;
        tails.push(last_code(body, &body.block(block)[..index])?);
    }
    tails.extend(last_code(body, body.block(cases)).filter(|&last| can_complete(body, last)));
    Some(())
}
