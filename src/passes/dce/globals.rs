//! Private functions that nothing calls, and static variables that nothing reads.

use crate::analysis::Mentions;
use crate::edit::can_remove;
use crate::passes::prelude::*;

pub fn remove_dead_globals(editor: &mut ProgramEditor) {
    let mentions = Mentions::of(editor.program(), editor.context.cache);
    for id in editor.program().globals.keys().filter(|&id| mentions.count[id] > 0 && !mentions.is_read(id)) {
        let (program, global) = (editor.program(), &editor.program().globals[id]);
        let can_go = global.added
            || matches!(global.linkage, Linkage::Local(_))
            || can_remove(program, id, editor.pass());
        if can_go && !program.is_exposed(id) && !global.attributes.unusual {
            remove_stores(editor, &mentions, id);
        }
    }
    editor.tidy_bodies();
    editor.remove_unused_globals(|program, id| !is_notice(program, id));
}

/// A version or copyright string is there to be found in the binary.
fn is_notice(program: &Program, id: GlobalId) -> bool {
    let ty = &program.globals[id].ty;
    let is_text = ty.element().or(ty.pointee()).is_some_and(|unit| program.size_of(unit) == Some(1));
    (is_text && program.globals[id].initializer.is_some()) || program.is_volatile_type(ty)
}

fn stores_to(body: &Body, id: GlobalId) -> Vec<InstId> {
    let is_store = |&inst: &InstId| {
        body[inst].op.written_place().is_some_and(|place| body[body.base_place(place)].op == Op::Global(id))
    };
    let whole = body
        .stmts_in(body.root)
        .filter_map(|stmt| if let StmtKind::Eval(inst) = body[stmt].kind { Some(inst) } else { None });
    whole.filter(is_store).collect()
}

/// All stores go in one step, or none: `count++` without its `count = 0` could overflow.
fn remove_stores(editor: &mut ProgramEditor, mentions: &Mentions, id: GlobalId) {
    let program = editor.program();
    let users = program
        .bodies()
        .filter(|(function, _)| mentions.names[program.functions[*function].global].contains(&id));
    let stores: Vec<(FuncId, Vec<InstId>)> =
        users.map(|(function, body)| (function, stores_to(body, id))).collect();
    let first = |(function, stores): &(FuncId, Vec<InstId>)| {
        Some((*function, program.body(*function)?[*stores.first()?].span))
    };
    let Some((function, at)) = stores.iter().find_map(first) else { return };
    let reason =
        Reason::new(at, format!("Remove the stores to `{}`, which nothing reads", program.globals[id].name));
    editor.step(function, reason, |program| {
        for (function, stores) in stores.iter().filter(|(_, stores)| !stores.is_empty()) {
            program.body(*function, |edit| {
                for &store in stores {
                    if edit.tree().is_value_used(edit, store) {
                        edit.refuse(edit[store].span, "its value is used");
                    }
                    edit.discard(store);
                }
            });
        }
    });
}
