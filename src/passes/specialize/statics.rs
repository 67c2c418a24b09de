//! Moving a caller's variable to file scope, where a copy of the callee can name it.
//!
//! All activations of the caller would share it, so there must never be two at once.

use crate::passes::prelude::*;

/// Why the variable moves, or why it cannot.
pub fn check(
    editor: &mut ProgramEditor,
    caller: FuncId,
    var: VarId,
    callee: FuncId,
) -> Option<Result<Reason, Reason>> {
    let (program, tree) = (editor.program(), editor.tree(caller)?);
    let (body, declaration) = (program.body(caller)?, tree.declaration(var));
    drop(tree);
    let own = &body[var];
    let (name, caller_name, callee_name) =
        (own.name, program.function_name(caller), program.function_name(callee));
    let head = program.functions[caller].definition.name;
    let at = own.written.as_ref().map_or(head, |written| written.name);
    let refuse = |at, why: &str| {
        Reason::new(
            at,
            format!("`{name}` stays a local of `{caller_name}`, where `{callee_name}` cannot name it: {why}"),
        )
    };
    if let Some(reentry) = editor.context.facts.reentry(program, caller) {
        let reason = refuse(if reentry.is_recursion { at } else { reentry.at }, &reentry.reason);
        return Some(Err(reentry.advice.into_iter().fold(reason, Reason::advise)));
    }
    let Some(declaration) = declaration else { return Some(Err(refuse(at, "it is a parameter"))) };
    let is_braced = |inst: InstId| matches!(body[inst].op, Op::Aggregate { .. } | Op::String(_));
    let is_constant = !program.is_assignable(&own.ty);
    let problem = if is_constant || initializer(body, declaration).is_some_and(is_braced) {
        Some("no assignment could stand for its initializer")
    } else if own.written.as_ref().is_some_and(|written| written.alignment > 1) {
        Some("it asks for an alignment")
    } else if program.functions[caller].unit() != program.functions[callee].unit() {
        Some("the two are in different files")
    } else if !program.can_spell(&own.ty, callee) {
        Some("its type cannot be written at file scope in every configuration")
    } else {
        None
    };
    let obstacle = problem.map(|problem| Obstacle::new(at, problem));
    if let Some(obstacle) = obstacle.or_else(|| editor.obstacle_to(|program| apply(program, caller, var))) {
        return Some(Err(refuse(obstacle.at, &obstacle.reason)));
    }
    let message =
        format!("Move `{name}` from `{caller_name}` to file scope, so that `{callee_name}` can name it");
    let proof = format!(
        "`{caller_name}` is never active twice: no recursion, callback, thread or signal enters it again"
    );
    Some(Ok(Reason::new(at, message).because(head, proof)))
}

pub fn apply(program: &mut ProgramEdit, caller: FuncId, var: VarId) {
    let now = program.program();
    let Some(body) = now.body(caller) else { return };
    let (ty, unit) = (body[var].ty.clone(), now.functions[caller].unit());
    let owner = now.function_name(now.functions[caller].copy_of.unwrap_or(caller));
    let name = now.fresh_global(&format!("{}_{}", owner.trim_start_matches('_'), body[var].name));
    let global = program.add_global(name, ty, Linkage::Internal(unit), unit);
    program.body(caller, |edit| {
        for mention in edit.tree().mentions(var).to_vec() {
            let place = edit.global_place(global, edit[mention].span);
            edit.alike(|edit| edit.replace(mention, place));
        }
        let Some(declaration) = edit.tree().declaration(var) else { return };
        let span = edit[declaration].span;
        let assignment = initializer(edit, declaration).map(|value| {
            let place = edit.global_place(global, span);
            let store = edit.store(place, value);
            edit.add_stmt(StmtKind::Eval(store), span)
        });
        edit.splice(declaration, assignment.as_slice());
    });
}
