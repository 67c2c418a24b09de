//! Statements that cannot run, and statements that do nothing.

use crate::passes::prelude::*;

pub fn remove_unreachable(editor: &mut Editor, view: &View) {
    if view.dominators().reverse_postorder().len() == view.cfg().blocks.len() {
        return;
    }
    for block in editor.body().stmts_in(editor.body().root).collect::<Vec<_>>() {
        let (_, body, tree) = editor.parts();
        let is_dead = |&stmt: &StmtId| {
            !view.dominators().is_reachable(view.cfg().before[stmt].block)
                && !matches!(body[stmt].kind, StmtKind::Comment(_) | StmtKind::Empty)
                && tree.block_of(body, stmt).is_some()
                && !is_declaration(body, stmt)
                && !has_entry(body, stmt)
                && !is_for_the_reader(editor, stmt)
        };
        let mut dead: Vec<StmtId> = body.block(block).iter().copied().filter(is_dead).collect();
        let remove = |edit: &mut Edit, stmt: StmtId| {
            edit.dismiss(stmt);
            edit.delete(stmt);
        };
        dead.retain(|&stmt| editor.allows(|edit| remove(edit, stmt)));
        if let Some(&first) = dead.first() {
            let message = format!("Remove {} that control cannot reach", counted(dead.len(), "statement"));
            editor.step(Reason::new(editor.body()[first].span, message), |edit| {
                dead.iter().for_each(|&stmt| remove(edit, stmt))
            });
        }
    }
}

/// A `break` after a `return`, or a last `return 0;` that keeps some compiler quiet.
fn is_for_the_reader(editor: &Editor, stmt: StmtId) -> bool {
    let body = editor.body();
    match body[stmt].kind {
        StmtKind::Break => true,
        StmtKind::Return(_) if body[stmt].original.is_some() => {
            size_of_code(body, stmt) <= 2
                && last_code(body, body.block(body.root)) == Some(stmt)
                && was_unreachable(editor, stmt)
        }
        _ => false,
    }
}

/// Whether the author wrote it so, rather than a pass having put a jump before it.
fn was_unreachable(editor: &Editor, stmt: StmtId) -> bool {
    let body = editor.body();
    let stmts = body.block(body.root);
    stmts
        .iter()
        .rev()
        .skip_while(|&&other| other != stmt)
        .nth(1)
        .is_none_or(|&before| body[before].span.end == body[stmt].span.start)
}

pub fn remove_idle(editor: &mut Editor, view: &View) {
    let (program, home) = (editor.program, editor.program.functions[editor.function].definition.span);
    let stmts: Vec<StmtId> = editor.body().stmts_in(editor.body().root).collect();
    for &stmt in stmts.iter().rev() {
        let (_, body, tree) = editor.parts();
        let is_idle = |inst| Effects::of(view, body).removable(inst);
        let message = match body[stmt].kind {
            _ if tree.block_of(body, stmt).is_none() => continue,
            // The author's `(void)x;` keeps the compiler quiet, and so does the editor's.
            StmtKind::Eval(inst)
                if matches!(body[inst].op, Op::Convert { .. })
                    && (home.contains(body[inst].span) || body[inst].original.is_none()) =>
            {
                continue;
            }
            StmtKind::Eval(inst) if is_idle(inst) => {
                format!("Remove {}, which does nothing", quote(program, body, inst))
            }
            StmtKind::If { condition, then, otherwise }
                if is_empty_block(body, then)
                    && otherwise.is_none_or(|arm| is_empty_block(body, arm))
                    && is_idle(condition) =>
            {
                format!("Remove the test {}, on which nothing depends", quote(program, body, condition))
            }
            StmtKind::For { body: block, .. } if is_emptied(program, body, block) => {
                let Some(counter) = idle_counter(program, body, view, stmt) else { continue };
                if view.is_live(counter, view.cfg().after[stmt]) {
                    continue;
                }
                "Remove a loop that has nothing left to do".to_owned()
            }
            _ => continue,
        };
        editor.step(Reason::new(body[stmt].span, message), |edit| {
            if edit[stmt].kind.is_loop() {
                edit.dismiss(stmt);
            }
            edit.delete(stmt);
        });
    }
}

/// A loop that its author left empty is there to waste time.
fn is_emptied(program: &Program, body: &Body, block: StmtId) -> bool {
    let had_code = |(function, was)| {
        program.functions[function].original.as_ref().is_some_and(|original| !is_empty_block(original, was))
    };
    is_empty_block(body, block) && body[block].original.is_some_and(had_code)
}

/// The `i` of `for (i = a; i < b; i++)`, a loop that ends and does nothing else.
fn idle_counter(program: &Program, body: &Body, view: &View, stmt: StmtId) -> Option<VarId> {
    let StmtKind::For { ref init, condition: Some(condition), step: Some(step), .. } = body[stmt].kind else {
        return None;
    };
    let Op::Update { op, place, form: UpdateForm::Prefix | UpdateForm::Postfix, .. } = body[step].op else {
        return None;
    };
    let Op::Binary(test, left, bound) = body[condition].op else { return None };
    let counter = view
        .private_scalar(body, place)
        .filter(|&var| body.loaded_var(left) == Some(var) && body[var].ty.is_int())?;
    let only_sets_counter = |inst: InstId| match body[inst].op {
        Op::Store(place, value) => body.as_var(place) == Some(counter) && is_pure(program, body, value),
        Op::Declare { var, init, .. } => {
            var == counter && init.is_none_or(|value| is_pure(program, body, value))
        }
        _ => false,
    };
    let is_idle = matches!((op, test), (BinaryOp::Add, BinaryOp::Lt) | (BinaryOp::Sub, BinaryOp::Gt))
        && is_pure(program, body, bound)
        && body.insts_in(bound).all(|inst| body.as_var(inst) != Some(counter))
        && init.iter().flat_map(|&clause| body[clause].kind.expressions()).all(only_sets_counter);
    is_idle.then_some(counter)
}
