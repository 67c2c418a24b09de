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

use super::site::commute;
use crate::analysis::{Locals, Memory};
use crate::ir::{Body, FuncId, InstId, Journal, Op, Program, Reason, Span, StmtId, StmtKind, Tree, VarId};
use crate::passes::Context;
use crate::passes::shared::{can_complete, last_code, may_unwrap, returns_twice};
use crate::passes::signature::obstacle_to_retarget;

/// A statement that is only the call, and the parameters that it changes, in an order in which they can be assigned.
struct TailCall {
    stmt: StmtId,
    changes: Vec<(VarId, InstId)>,
}

pub fn run(program: &mut Program, journal: &mut Journal, context: Context, function: FuncId) {
    let Some(body) = program.body(function) else { return };
    let own = program.functions[function].global;
    let is_own_call = |call: InstId| body.direct_callee(call) == Some(own);
    let mut candidates = Vec::new();
    find_last_calls(body, body.root, body.result.is_void(), &mut candidates);
    candidates.retain(|&(_, call)| is_own_call(call));
    if candidates.is_empty() || !can_share_frame(program, function, body) {
        return;
    }
    let (tree, memory) = (Tree::of(body), Memory::of(program, context.facts, function, body));
    let plan = |&(stmt, call): &(StmtId, InstId)| {
        let is_open = program.may_edit(body, stmt)
            && tree.block_of(body, stmt).is_some()
            && obstacle_to_retarget(program, function, call, function, "inline").is_none();
        is_open
            .then(|| Some(TailCall { stmt, changes: changes(program, &memory, body, &tree, stmt, call)? }))?
    };
    let calls: Vec<TailCall> = candidates.iter().filter_map(plan).collect();
    let Some(first) = calls.first() else { return };
    let name = program.function_name(function);
    let message =
        format!("Turn the last call of `{name}` to itself into a loop: nothing is left to do after it");
    let reason = Reason::new(body[first.stmt].span, message)
        .because(program.functions[function].definition.name, "no variable here has its address taken");
    journal.step(program, function, reason, |program| make_loop(program.body_mut(function), &tree, &calls));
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

/// Whether nothing of one activation can be seen from the next, and the body can move into a loop.
fn can_share_frame(program: &Program, function: FuncId, body: &Body) -> bool {
    let (own, locals) = (&program.functions[function], Locals::of(program, body));
    let (global, span) = (&program.globals[own.global], own.definition.span);
    let is_frame_bound = |inst: InstId| {
        matches!(
            body[inst].op,
            Op::Literal(_) | Op::Temporary(_) | Op::Intrinsic { .. } | Op::LabelAddress(..)
        ) || returns_twice(program, body, inst)
            || super::callee::needs_own_frame(program, body, inst)
    };
    let declared = body.stmts_in(body.root).filter_map(|stmt| body.declared_by(stmt));
    program.known_definition(own.global) == Some(function)
        && !(global.attributes.no_inline || global.attributes.unusual)
        && !program.source(span.unit).has_directive(span)
        && may_unwrap(program, body, body.root)
        && (body.result.is_void() || !can_complete(body, body.root))
        && declared.chain(body.params.iter().copied()).all(|var| locals.is_private(var))
        && !body.insts_in(body.root).any(is_frame_bound)
}

/// Each parameter is assigned only when no argument that is still to come reads it.
fn changes(
    program: &Program,
    memory: &Memory,
    body: &Body,
    tree: &Tree,
    stmt: StmtId,
    call: InstId,
) -> Option<Vec<(VarId, InstId)>> {
    let args = &body[call].op.operands()[1..];
    let pairs = body.params.iter().copied().zip(args.iter().copied());
    let (kept, mut pending): (Vec<_>, Vec<_>) =
        pairs.partition(|&(param, arg)| body.loaded_var(arg) == Some(param));
    let is_assignable = |&(param, _): &(VarId, InstId)| {
        body[param].ty.is_scalar()
            && !body[param].ty.qualifiers.is_const
            && tree.is_visible(body, param, stmt)
    };
    let are_independent = args.iter().enumerate().all(|(position, &arg)| {
        args[..position].iter().all(|&earlier| commute(program, memory, body, earlier, arg))
    });
    let writes_variable = |inst: InstId| {
        body[inst].op.written_place().is_some_and(|place| body.as_var(body.base_place(place)).is_some())
    };
    if !pending.iter().all(is_assignable)
        || !are_independent
        || body.insts_in(call).any(writes_variable)
        || !kept.iter().all(|&(_, arg)| program.may_delete(body, arg))
    {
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

fn make_loop(body: &mut Body, tree: &Tree, calls: &[TailCall]) {
    let root = body.root;
    let span = body[root].span;
    let ends_body = last_code(body, body.block(root));
    for TailCall { stmt, changes } in calls {
        let at = body[*stmt].span;
        let mut stmts: Vec<StmtId> =
            changes.iter().map(|&(param, arg)| body.assign(param, arg, at)).collect();
        if Some(*stmt) != ends_body {
            stmts.push(body.add_stmt(StmtKind::Continue, at));
            let siblings = tree.block_of(body, *stmt).map_or(&[][..], |block| body.block(block));
            let next = siblings.iter().skip_while(|&sibling| sibling != stmt).nth(1).copied();
            if let Some(unreached) = next.filter(|&next| body[next].kind == StmtKind::Return(None)) {
                body.splice(tree, unreached, &[]);
            }
        }
        body.splice(tree, *stmt, &stmts);
    }
    if calls.iter().all(|call| Some(call.stmt) != ends_body) && can_complete(body, root) {
        let leave = body.add_stmt(StmtKind::Return(None), Span { start: span.end - 1, ..span });
        body.block_mut(root).push(leave);
    }
    let again =
        body.add_stmt(StmtKind::For { init: Vec::new(), condition: None, step: None, body: root }, span);
    body.root = body.add_stmt(StmtKind::Block { stmts: vec![again], braced: true }, span);
}
