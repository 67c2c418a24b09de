//! A function that ends by calling itself. Its body is already there, so the call becomes a jump to the top.
//!
//! ```text
//! if (node == NULL)                    for (;;) {
//!     return;                              if (node == NULL)
//! walk(node->left);           =>               return;
//! walk(node->right);                       walk(node->left);
//!                                          node = node->right;
//!                                      }
//! ```

use super::PASS;
use crate::edit::{needs_own_frame, obstacle_to_retarget};
use crate::passes::prelude::*;

/// A statement that is only the call, and the parameters that it changes, in an order in which they can be assigned.
struct TailCall {
    stmt: StmtId,
    changes: Vec<(VarId, InstId)>,
    saving: f64,
}

pub fn run(editor: &mut ProgramEditor, function: FuncId) {
    let Some(view) = editor.view(function) else { return };
    let (program, body) = (view.program, &*view.body);
    let mut candidates = Vec::new();
    find_last_calls(body, body.root, body.result.is_void(), &mut candidates);
    candidates.retain(|&(_, call)| body.direct_callee(call) == Some(program.functions[function].global));
    if candidates.is_empty() || !can_share_frame(&view) {
        return;
    }
    candidates.retain(|&(_, call)| obstacle_to_retarget(program, function, call, function, PASS).is_none());
    let plan = |&(stmt, call): &(StmtId, InstId)| {
        let saving = f64::from(view.costs().call) * view.weight(call);
        Some(TailCall { stmt, changes: changes(&view, call)?, saving })
    };
    let calls: Vec<TailCall> = candidates.iter().filter_map(plan).collect();
    let Some(first) = calls.first() else { return };
    let name = program.function_name(function);
    let message =
        format!("Turn the last call of `{name}` to itself into a loop: nothing is left to do after it");
    let reason = Reason::new(body[first.stmt].span, message)
        .because(program.functions[function].definition.name, "no variable here has its address taken");
    drop(view);
    editor.step_in(function, reason, |edit| make_loop(edit, &calls));
}

/// Collects the calls after which the function only returns, outside of loops. `is_last` says that running off the
/// end of `stmt` returns.
fn find_last_calls(body: &Body, stmt: StmtId, is_last: bool, found: &mut Vec<(StmtId, InstId)>) {
    match &body[stmt].kind {
        &StmtKind::Return(Some(call)) => found.push((stmt, call)),
        &StmtKind::Eval(call) if is_last => found.push((stmt, call)),
        StmtKind::Block { stmts, .. } => {
            for (position, &inner) in stmts.iter().enumerate() {
                let next = stmts.get(position + 1);
                let ends = next.map_or(is_last, |&next| body[next].kind == StmtKind::Return(None));
                find_last_calls(body, inner, ends, found);
            }
        }
        kind @ (StmtKind::If { .. } | StmtKind::Switch { .. }) => {
            kind.children().into_iter().for_each(|arm| find_last_calls(body, arm, is_last, found));
        }
        _ => {}
    }
}

/// Whether nothing of one activation can be seen from the next.
fn can_share_frame(view: &View) -> bool {
    let (program, body, own) = (view.program, &*view.body, &view.program.functions[view.function]);
    let (attributes, span) = (&program.globals[own.global].attributes, own.definition.span);
    let is_frame_bound = |inst: InstId| {
        matches!(
            body[inst].op,
            Op::Literal(_) | Op::Temporary(_) | Op::Intrinsic { .. } | Op::LabelAddress(..)
        ) || needs_own_frame(program, body, inst)
    };
    let declared = body.stmts_in(body.root).filter_map(|stmt| body.declared_by(stmt));
    program.known_definition(own.global) == Some(view.function)
        && !(attributes.no_inline || attributes.unusual)
        && !program.source(span.unit).has_directive(span)
        && (body.result.is_void() || !can_complete(body, body.root))
        && declared.chain(body.params.iter().copied()).all(|var| view.is_private(var))
        && !body.insts_in(body.root).any(is_frame_bound)
}

/// Each parameter is assigned only when no argument that is still to come reads it.
fn changes(view: &View, call: InstId) -> Option<Vec<(VarId, InstId)>> {
    let body = &*view.body;
    super::arguments::check(view, call).ok()?;
    let pairs = body.params.iter().copied().zip(body[call].op.operands().into_iter().skip(1));
    let mut pending: Vec<_> = pairs.filter(|&(param, arg)| body.loaded_var(arg) != Some(param)).collect();
    let is_assignable =
        |&(param, _): &(VarId, InstId)| body[param].ty.is_scalar() && !body[param].ty.qualifiers.is_const;
    let writes_variable = |inst: InstId| {
        body[inst].op.written_place().is_some_and(|place| body.as_var(body.base_place(place)).is_some())
    };
    if !pending.iter().all(is_assignable) || body.insts_in(call).any(writes_variable) {
        return None;
    }
    let mut ordered = Vec::new();
    while !pending.is_empty() {
        let is_needed = |param: VarId| {
            let others = pending.iter().filter(|(other, _)| *other != param);
            others.flat_map(|&(_, arg)| body.insts_in(arg)).any(|inst| body.as_var(inst) == Some(param))
        };
        let next = pending.iter().position(|&(param, _)| !is_needed(param))?;
        ordered.push(pending.remove(next));
    }
    Some(ordered)
}

fn make_loop(edit: &mut Edit, calls: &[TailCall]) {
    let (root, span) = (edit.root, edit[edit.root].span);
    let ends_body = last_code(edit, edit.block(root));
    edit.repeat_body();
    let mut replaced = Vec::new();
    for call in calls {
        if edit.attempt(|edit| jump_to_top(edit, call, Some(call.stmt) == ends_body)).is_ok() {
            replaced.push(call.stmt);
            edit.saves(call.saving);
        }
    }
    if replaced.is_empty() {
        edit.refuse(span, "no call can be replaced");
    } else if !ends_body.is_some_and(|last| replaced.contains(&last)) && can_complete(edit, root) {
        let leave = edit.add_stmt(StmtKind::Return(None), Span { start: span.end - 1, ..span });
        edit.insert(Spot::End(root), &[leave]);
    }
}

fn jump_to_top(edit: &mut Edit, TailCall { stmt, changes, .. }: &TailCall, ends_body: bool) {
    let at = edit[*stmt].span;
    let mut stmts: Vec<StmtId> = changes.iter().map(|&(param, arg)| edit.assign(param, arg, at)).collect();
    if !ends_body {
        stmts.push(edit.add_stmt(StmtKind::Continue, at));
        let next = edit
            .tree()
            .slot(edit, *stmt)
            .and_then(|(block, index)| edit.block(block).get(index + 1).copied());
        if let Some(unreached) = next.filter(|&next| edit[next].kind == StmtKind::Return(None)) {
            let _ = edit.attempt(|edit| edit.remove(unreached));
        }
    }
    edit.dismiss(*stmt);
    edit.splice(*stmt, &stmts);
}
