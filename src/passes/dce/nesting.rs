//! Braces and `else`s that inlining brought and that no longer do anything.

use crate::ir::{Body, Editor, Op, Reason, StmtId, StmtKind, Tree};
use crate::passes::shared::*;

pub fn remove_needless_nesting(editor: &mut Editor, tree: &mut Tree) {
    let stmts: Vec<StmtId> = editor.body.stmts_in(editor.body.root).collect();
    for &stmt in stmts.iter().rev() {
        let body = &*editor.body;
        let Some(outer) = tree.block_of(body, stmt) else { continue };
        match body[stmt].kind {
            StmtKind::Block { .. } if can_open(editor, stmt) && !is_authors(editor, stmt) => {
                let (inner, declares) = (body.block(stmt).to_vec(), declares(body, stmt));
                if !declares || is_alone_in(body, tree, stmt, outer) {
                    let reason = Reason::new(body[stmt].span, "Remove braces that are no longer needed");
                    editor.step(reason, |body| tree.splice(body, stmt, &inner));
                }
            }
            StmtKind::If { condition, then, otherwise: Some(rest) }
                if body[rest].original.is_none()
                    && !can_complete(body, then)
                    && !is_else_if(body, tree, stmt)
                    && can_open(editor, rest)
                    && !declares(body, rest)
                    && editor.program.may_edit(body, stmt) =>
            {
                let stmts = [&[stmt], body.block(rest)].concat();
                editor.step(Reason::new(body[stmt].span, "Remove an `else` that follows a jump"), |body| {
                    body[stmt].kind = StmtKind::If { condition, then, otherwise: None };
                    tree.splice(body, stmt, &stmts);
                });
            }
            _ => {}
        }
    }
}

/// A block that stands between the braces of the function that it was written in.
fn is_authors(editor: &Editor, block: StmtId) -> bool {
    let is_callees_own = |(function, was)| {
        editor.program.functions[function].original.as_ref().is_some_and(|body| body.root == was)
    };
    editor.body[block].original.is_some_and(|original| !is_callees_own(original))
}

/// A compound literal would live longer.
fn can_open(editor: &Editor, block: StmtId) -> bool {
    let body = &*editor.body;
    let mut own = body
        .block(block)
        .iter()
        .flat_map(|&stmt| body[stmt].kind.expressions())
        .flat_map(|inst| body.insts_in(inst));
    may_unwrap(editor.program, body, block) && !own.any(|inst| matches!(body[inst].op, Op::Literal(_)))
}

fn declares(body: &Body, block: StmtId) -> bool {
    body.block(block).iter().any(|&stmt| is_declaration(body, stmt))
}

/// The function's outermost block shares its scope with the parameters.
fn is_alone_in(body: &Body, tree: &Tree, stmt: StmtId, outer: StmtId) -> bool {
    let hides_parameter = |&inner: &StmtId| match body.declared_by(inner) {
        Some(var) => body.params.iter().any(|&param| body[param].name == body[var].name),
        None => is_declaration(body, inner),
    };
    let is_switch =
        tree.parent_stmt(outer).is_some_and(|owner| matches!(body[owner].kind, StmtKind::Switch { .. }));
    body.block(outer).iter().all(|&other| other == stmt || matches!(body[other].kind, StmtKind::Comment(_)))
        && !is_switch
        && !(outer == body.root && body.block(stmt).iter().any(hides_parameter))
}
