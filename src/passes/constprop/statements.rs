//! `if`, loops and `switch` whose way is known.

use super::is_as_written;
use super::knowledge::Knowledge;
use crate::ir::{Body, Editor, InstId, Op, Program, Reason, Spelling, StmtId, StmtKind, Tree};
use crate::passes::shared::*;

const MACRO_IN_THE_WAY: &str = "a macro in the code that would go may do more in another configuration";
const LABEL_IN_THE_WAY: &str = "a jump may enter the code that would go";

pub fn decide_statements(editor: &mut Editor, tree: &mut Tree, knowledge: &Knowledge) {
    let program = editor.program;
    for stmt in editor.body.stmts_in(editor.body.root).collect::<Vec<_>>() {
        let body = &*editor.body;
        let Some(block) = tree.block_of(body, stmt) else { continue };
        let Some(Decision { test, outcome, kept, dropped }) = decide(program, body, knowledge, stmt) else {
            continue;
        };
        // What a macro's own constants decide, the compiler decides too.
        let is_macros_own =
            program.spelling(body, stmt) != Spelling::Own && body.constant_here(program, test).is_some();
        if !runs_no_effect(program, body, knowledge, test)
            || (is_macros_own && is_as_written(body, tree, test))
        {
            continue;
        }
        let text = quote(program, body, test);
        let is_open = program.may_edit(body, stmt)
            && program.may_delete(body, test)
            && dropped.iter().all(|&part| program.may_delete(body, part))
            && kept.iter().all(|&part| program.may_edit(body, part));
        let has_label = dropped.iter().any(|&part| !body[part].kind.is_label() && has_entry(body, part));
        if has_label || !is_open {
            let obstacle = if has_label { LABEL_IN_THE_WAY } else { MACRO_IN_THE_WAY };
            let reason = Reason::new(body[test].span, format!("{text} is always {outcome}, but {obstacle}"));
            if body.constant_here(program, test).is_none() {
                editor.miss(if has_label { reason } else { reason.advise("use `--assume fixed-config`") });
            }
            continue;
        }
        let message = match kept.is_empty() {
            true => format!("Remove code that never runs, since {text} is always {outcome}"),
            false => format!("Keep only the code that runs, since {text} is always {outcome}"),
        };
        let reason = knowledge.explain(body, test, Reason::new(body[test].span, message));
        editor.step(reason, |body| {
            for &part in &kept {
                if let StmtKind::Block { braced, .. } = &mut body[part].kind {
                    *braced = true;
                }
            }
            tree.splice(body, stmt, &kept);
            close_up(program, body, tree, block);
        });
    }
}

struct Decision {
    test: InstId,
    outcome: String,
    /// What takes the statement's place.
    kept: Vec<StmtId>,
    dropped: Vec<StmtId>,
}

fn decide(program: &Program, body: &Body, knowledge: &Knowledge, stmt: StmtId) -> Option<Decision> {
    let never = |test, kept, block| {
        (!knowledge.truth(body, test)?).then(|| Decision {
            test,
            outcome: "false".to_owned(),
            kept,
            dropped: vec![block],
        })
    };
    match body[stmt].kind {
        StmtKind::If { condition, then, otherwise } => {
            let holds = knowledge.truth(body, condition)?;
            let (kept, dropped) = if holds { (Some(then), otherwise) } else { (otherwise, Some(then)) };
            let opened = |arm| {
                let has_literal = body.insts_in(arm).any(|inst| matches!(body[inst].op, Op::Literal(_)));
                if may_unwrap(program, body, arm) && !has_literal { unwrapped(body, arm) } else { vec![arm] }
            };
            let (kept, dropped) = (kept.map(opened).unwrap_or_default(), dropped.into_iter().collect());
            Some(Decision { test: condition, outcome: holds.to_string(), kept, dropped })
        }
        StmtKind::While { condition, body: block } => never(condition, Vec::new(), block),
        StmtKind::For { ref init, condition: Some(condition), step, body: block } => {
            let can_go = |clause: StmtId| {
                program.may_delete(body, clause)
                    && body[clause]
                        .kind
                        .expressions()
                        .iter()
                        .flat_map(|&declare| body[declare].op.operands())
                        .all(|init| is_pure(program, body, init))
            };
            let (declarations, kept): (Vec<StmtId>, _) =
                init.iter().partition(|&&clause| is_declaration(body, clause));
            let is_free = declarations.into_iter().all(|clause| {
                can_go(clause) && body.declared_by(clause).is_some_and(|var| body[var].pinned.is_none())
            });
            never(condition, kept, block)
                .filter(|_| is_free && step.is_none_or(|step| program.may_delete(body, step)))
        }
        StmtKind::Switch { value, body: block } => {
            decide_switch(body, value, knowledge.switch_value(value)?, block)
        }
        _ => None,
    }
}

/// The statements from the chosen label to its `break` stay, if that is their only way out of the `switch`.
fn decide_switch(body: &Body, test: InstId, value: i128, block: StmtId) -> Option<Decision> {
    let stmts = body.block(block);
    let is_case = |stmt: StmtId| matches!(body[stmt].kind, StmtKind::Case { .. } | StmtKind::Default);
    if stmts.iter().any(|&stmt| is_declaration(body, stmt) || (!is_case(stmt) && has_entry(body, stmt))) {
        return None;
    }
    let matches = |&stmt: &StmtId| matches!(body[stmt].kind, StmtKind::Case { low, high, .. } if (low..=high).contains(&value));
    let start = stmts
        .iter()
        .position(matches)
        .or_else(|| stmts.iter().position(|&stmt| body[stmt].kind == StmtKind::Default));
    let (before, from) = stmts.split_at(start.unwrap_or(stmts.len()));
    let end = from.iter().position(|&stmt| !can_complete(body, stmt));
    let (run, after) = from
        .split_at(end.map_or(from.len(), |end| end + usize::from(body[from[end]].kind != StmtKind::Break)));
    let (labels, kept): (Vec<StmtId>, Vec<StmtId>) = run.iter().partition(|&&stmt| is_case(stmt));
    let has_break =
        kept.iter().flat_map(|&stmt| loose_jumps(body, stmt)).any(|jump| body[jump].kind == StmtKind::Break);
    (!has_break).then(|| Decision {
        test,
        outcome: value.to_string(),
        kept,
        dropped: [before, &labels, after].concat(),
    })
}

/// Whether the parts of a condition that are evaluated do nothing.
pub fn runs_no_effect(program: &Program, body: &Body, knowledge: &Knowledge, condition: InstId) -> bool {
    match body[condition].op {
        Op::And(left, right) | Op::Or(left, right) => {
            let is_skipped = knowledge.truth(body, left) == Some(matches!(body[condition].op, Op::Or(..)));
            runs_no_effect(program, body, knowledge, left)
                && (is_skipped || runs_no_effect(program, body, knowledge, right))
        }
        _ => is_pure(program, body, condition),
    }
}
