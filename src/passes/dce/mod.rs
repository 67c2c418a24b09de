//! Dead code elimination.
//!
//! ```text
//! steps = steps + 1;
//! out->sum = 0;                  =>    out->sum = a + b;
//! out->sum = a + b;
//! ```
//!
//! In each function: code that cannot run, assignments that nothing reads, stores that are overwritten or change
//! nothing, statements without effect, and variables that nothing reads. Then, over the program, the private
//! functions and static variables that nothing needs. Whatever the operands of a dead store do stays.

mod assignments;
mod globals;
mod nesting;
mod postfix;
mod statements;
mod stores;

pub use globals::remove_dead_globals;

use super::Context;
use super::shared::{Flow, Values, remove_unread_variables, tidy};
use crate::ir::{Editor, InstId, Op, Tree, VarId};
use rustc_hash::FxHashSet;

pub fn run(editor: &mut Editor, context: Context) {
    let (mut tree, flow) = (Tree::of(&editor.body), Flow::of(editor, context));
    let values = Values::of(editor.program, &editor.body, &tree, &flow);
    let (writes, marked) = (stores::Writes::of(&editor.body, &flow), marked_variables(editor));
    // The writes that are gone. The analyses still show them.
    let mut removed: FxHashSet<InstId> = FxHashSet::default();
    statements::remove_unreachable(editor, &mut tree, &flow);
    assignments::remove_dead_assignments(editor, &mut tree, &flow, &mut removed);
    stores::remove_dead_stores(editor, &mut tree, &flow, &values, &writes, &mut removed);
    statements::remove_idle(editor, &mut tree, &flow);
    stores::remove_redundant_stores(editor, &mut tree, &flow, &values, &writes, &removed);
    postfix::drop_old_values(editor, &mut tree, &flow, context);
    remove_unread_variables(editor, |var| !marked.contains(&var), |_| false);
    tidy(editor);
    if !editor.journal.steps.is_empty() {
        tree = Tree::of(&editor.body);
    }
    nesting::remove_needless_nesting(editor, &mut tree);
}

/// The variables that the function's author casts to `void`, and so wants to keep.
fn marked_variables(editor: &Editor) -> FxHashSet<VarId> {
    let (body, home) = (&*editor.body, editor.program.functions[editor.function].definition.span);
    let marked = body.insts.values().filter(|inst| inst.ty.is_void() && home.contains(inst.span));
    let operand =
        marked.filter_map(|inst| if let Op::Convert { value, .. } = inst.op { Some(value) } else { None });
    operand.filter_map(|value| body.as_var(*body[value].op.operands().first()?)).collect()
}
