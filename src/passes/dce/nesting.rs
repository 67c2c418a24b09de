//! Braces and `else`s that inlining brought and that no longer do anything.

use crate::passes::prelude::*;
pub fn remove_needless_nesting(editor: &mut Editor) {
    let stmts: Vec<StmtId> = editor.body().stmts_in(editor.body().root).collect();
    for &stmt in stmts.iter().rev() {
        let (_, body, tree) = editor.parts();
        let Some(outer) = tree.block_of(body, stmt) else { continue };
        match body[stmt].kind {
            StmtKind::Block { .. } if !is_authors(editor, stmt) => {
                let (inner, declares) = (body.block(stmt).to_vec(), declares(body, stmt));
                if !declares || is_alone_in(body, tree, stmt, outer) {
                    let reason = Reason::new(body[stmt].span, "Remove braces that are no longer needed");
                    editor.step(reason, |edit| edit.splice(stmt, &inner));
                }
            }
            StmtKind::If { condition, then, otherwise: Some(rest) }
                if body[rest].original.is_none()
                    && !can_complete(body, then)
                    && !is_else_if(body, tree, stmt)
                    && !declares(body, rest) =>
            {
                let stmts = body.block(rest).to_vec();
                editor.step(Reason::new(body[stmt].span, "Remove an `else` that follows a jump"), |edit| {
                    edit.reshape(stmt, StmtKind::If { condition, then, otherwise: None });
                    edit.insert(Spot::After(stmt), &stmts);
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
    editor.body()[block].original.is_some_and(|original| !is_callees_own(original))
}

fn declares(body: &Body, block: StmtId) -> bool {
    body.block(block).iter().any(|&stmt| is_declaration(body, stmt))
}

fn is_alone_in(body: &Body, tree: &Tree, stmt: StmtId, outer: StmtId) -> bool {
    let is_switch =
        tree.parent_stmt(outer).is_some_and(|owner| matches!(body[owner].kind, StmtKind::Switch { .. }));
    body.block(outer).iter().all(|&other| other == stmt || matches!(body[other].kind, StmtKind::Comment(_)))
        && !is_switch
}
