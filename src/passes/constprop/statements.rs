//! `if`, loops and `switch` whose way is known.

use super::is_as_written;
use super::knowledge::Knowledge;
use crate::passes::prelude::*;

const MACRO_IN_THE_WAY: &str = "a macro in the code that would go may do more in another configuration";
const LABEL_IN_THE_WAY: &str = "a jump may enter the code that would go";

pub fn decide_statements(editor: &mut Editor, knowledge: &Knowledge) {
    for stmt in editor.body().stmts_in(editor.body().root).collect::<Vec<_>>() {
        let (program, body, tree) = editor.parts();
        let Some(block) = tree.block_of(body, stmt) else { continue };
        let Some(Decision { test, outcome, kept, dropped }) = decide(program, body, knowledge, stmt) else {
            continue;
        };
        // What a macro's own constants decide, the compiler decides too.
        let is_constant = body.constant_here(program, test).is_some();
        let is_macros_own = is_constant && program.spelling(body, stmt) != Spelling::Own;
        if !runs_no_effect(program, body, knowledge, test)
            || (is_macros_own && is_as_written(body, tree, test))
        {
            continue;
        }
        let (span, fact) = (body[test].span, format!("{} is always {outcome}", quote(program, body, test)));
        let obstacle = if dropped.iter().any(|&part| !body[part].kind.is_label() && has_entry(body, part)) {
            Some(LABEL_IN_THE_WAY.to_owned())
        } else {
            let action =
                if kept.is_empty() { "Remove code that never runs" } else { "Keep only the code that runs" };
            let reason = knowledge.explain(body, test, Reason::new(span, format!("{action}, since {fact}")));
            let outcome = editor.step(reason, |edit| {
                edit[stmt].kind.expressions().into_iter().for_each(|own| edit.dismiss(own));
                dropped.iter().for_each(|&part| edit.dismiss(part));
                for &part in &kept {
                    if let StmtKind::Block { stmts, braced: false } = &edit[part].kind {
                        edit.reshape(part, StmtKind::Block { stmts: stmts.clone(), braced: true });
                    }
                }
                edit.splice(stmt, &kept);
                edit.close_up(block);
            });
            outcome.obstacle().map(|obstacle| obstacle.reason)
        };
        let missed = |obstacle: &str| Reason::new(span, format!("{fact}, but {obstacle}"));
        match obstacle.filter(|_| !is_constant) {
            Some(obstacle) if !program.may_delete(editor.body(), stmt) && obstacle != LABEL_IN_THE_WAY => {
                editor.miss(missed(MACRO_IN_THE_WAY).advise("use `--assume fixed-config`"))
            }
            Some(obstacle) => editor.miss(missed(&obstacle)),
            None => {}
        }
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
                let is_open = |&stmt: &StmtId| program.may_edit(body, stmt);
                if !has_literal && is_open(&arm) && body.block(arm).iter().all(is_open) {
                    unwrapped(body, arm)
                } else {
                    vec![arm]
                }
            };
            let (kept, dropped) = (kept.map(opened).unwrap_or_default(), dropped.into_iter().collect());
            Some(Decision { test: condition, outcome: holds.to_string(), kept, dropped })
        }
        StmtKind::While { condition, body: block } => never(condition, Vec::new(), block),
        StmtKind::For { ref init, condition: Some(condition), body: block, .. } => {
            // A `cleanup` attribute acts even so.
            let is_plain =
                |&clause: &StmtId| body.declared_by(clause).is_some_and(|var| body[var].pinned.is_none());
            let (declarations, kept): (Vec<StmtId>, _) =
                init.iter().partition(|&&clause| is_declaration(body, clause));
            never(condition, kept, block).filter(|_| declarations.iter().all(is_plain))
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
