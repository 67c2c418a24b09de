//! Moving a caller's variable to file scope, where a copy of the callee can name it.
//!
//! All activations of the caller would share it, so there must never be two at once.

use crate::analysis::Facts;
use crate::ir::{FuncId, InstId, Linkage, Op, Program, Reason, StmtKind, Tree, VarId};

/// `model` is the function that `facts` know in the caller's stead: itself, or what it was just copied from.
pub fn check(
    program: &Program,
    facts: &Facts,
    (caller, model): (FuncId, FuncId),
    var: VarId,
    callee: FuncId,
) -> Result<Reason, Reason> {
    let body = program.body(caller).expect("the caller is lowered");
    let (own, tree) = (&body[var], Tree::of(body));
    let (name, caller_name, callee_name) =
        (own.name, program.function_name(caller), program.function_name(callee));
    let head = program.functions[caller].definition.name;
    let at = own.written.as_ref().map_or(head, |written| written.name);
    let refuse = |at, why: String| {
        Reason::new(
            at,
            format!("`{name}` stays a local of `{caller_name}`, where `{callee_name}` cannot name it: {why}"),
        )
    };
    if facts.is_recursive(model) {
        return Err(refuse(at, format!("`{caller_name}` may be entered again while it runs")));
    }
    if let Some(entry) = facts.concurrent_entry(program, model) {
        let advice =
            "if no thread or interrupt enters this code while it runs, pass `--assume non-reentrant`";
        return Err(refuse(entry.at, format!("`{caller_name}` may run twice at once ({})", entry.reason))
            .advise(advice));
    }
    let Some(declaration) = tree.declaration(var) else {
        return Err(refuse(at, "it is a parameter".to_owned()));
    };
    let is_braced = |inst: InstId| matches!(body[inst].op, Op::Aggregate { .. } | Op::String(_));
    let is_constant = program.any_part(&own.ty, &|part| part.qualifiers.is_const);
    let specifiers =
        own.written.iter().flat_map(|written| program.source(at.unit).tokens(written.specifiers));
    let problem = if let Some(pinned) = &own.pinned {
        return Err(refuse(pinned.at, pinned.reason.clone()));
    } else if let Some(quoted) = own.quoted {
        return Err(refuse(quoted, "this text needs its name".to_owned()));
    } else if let Some(&mention) =
        tree.mentions(var).iter().find(|&&mention| !program.may_edit_alike(body, mention))
    {
        return Err(refuse(body[mention].span, "a macro names it".to_owned()));
    } else if is_constant || body.insts_in(declaration).take(2).any(is_braced) {
        "no assignment could stand for its initializer"
    } else if tree.block_of(body, declaration).is_none()
        || !program.may_delete(body, declaration)
        || specifiers.into_iter().any(|token| matches!(token.text.as_str(), "{" | "_Alignas" | "alignas"))
    {
        "its declaration cannot be taken out"
    } else if program.functions[caller].unit() != program.functions[callee].unit() {
        "the two are in different files"
    } else if [caller, callee].iter().any(|&function| !program.can_spell(&own.ty, function)) {
        "its type cannot be written at file scope in every configuration"
    } else {
        let message =
            format!("Move `{name}` from `{caller_name}` to file scope, so that `{callee_name}` can name it");
        let proof = format!(
            "`{caller_name}` is never active twice: no recursion, callback, thread or signal enters it again"
        );
        return Ok(Reason::new(at, message).because(head, proof));
    };
    Err(refuse(at, problem.to_owned()))
}

pub fn apply(program: &mut Program, caller: FuncId, var: VarId) {
    let Some(body) = program.body(caller) else { return };
    let (ty, unit) = (body[var].ty.clone(), program.functions[caller].unit());
    let owner = program.function_name(program.functions[caller].copy_of.unwrap_or(caller));
    let name = program.fresh_global(&format!("{}_{}", owner.trim_start_matches('_'), body[var].name));
    let global = program.add_global(name, ty.clone(), Linkage::Internal(unit), unit);
    let body = program.body_mut(caller);
    let tree = Tree::of(body);
    for &mention in tree.mentions(var) {
        let place = body.global_place(global, ty.clone(), body[mention].span);
        body.replace(mention, place);
    }
    let Some(declaration) = tree.declaration(var) else { return };
    let StmtKind::Eval(declare) = body[declaration].kind else { return };
    let Op::Declare { init, .. } = body[declare].op else { return };
    let span = body[declaration].span;
    let assignment = init.map(|value| {
        let place = body.global_place(global, ty, span);
        let store = body.store(place, value);
        body.add_stmt(StmtKind::Eval(store), span)
    });
    body.splice(&tree, declaration, assignment.as_slice());
}
