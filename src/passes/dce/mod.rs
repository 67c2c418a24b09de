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

use crate::passes::prelude::*;
use rustc_hash::FxHashSet;

pub fn run(editor: &mut Editor) {
    let (view, marked) = (editor.view(), marked_variables(editor));
    // The writes that are gone. The analyses still show them.
    let mut removed: FxHashSet<InstId> = FxHashSet::default();
    statements::remove_unreachable(editor, &view);
    assignments::remove_dead_assignments(editor, &view, &mut removed);
    stores::remove_dead_stores(editor, &view, &mut removed);
    statements::remove_idle(editor, &view);
    stores::remove_redundant_stores(editor, &view, &removed);
    postfix::drop_old_values(editor, &view);
    editor.remove_unread_variables(|var| !marked.contains(&var));
    editor.tidy();
    nesting::remove_needless_nesting(editor);
}

/// The variables that the function's author casts to `void`, and so wants to keep.
fn marked_variables(editor: &Editor) -> FxHashSet<VarId> {
    let (body, home) = (editor.body(), editor.program.functions[editor.function].definition.span);
    let marked = body.insts.values().filter(|inst| inst.ty.is_void() && home.contains(inst.span));
    let operand =
        marked.filter_map(|inst| if let Op::Convert { value, .. } = inst.op { Some(value) } else { None });
    operand.filter_map(|value| body.as_var(*body[value].op.operands().first()?)).collect()
}
