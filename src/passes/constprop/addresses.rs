//! Addresses that are taken only to be followed.
//!
//! ```text
//! *&v  =>  v          (&s)->f  =>  s.f
//! ```

use super::is_as_written;
use crate::passes::prelude::*;
use rustc_hash::FxHashMap;

/// One step for all the `*&v` of one variable.
pub fn cancel_addresses(editor: &mut Editor) {
    let (program, body, tree) = editor.parts();
    let mut groups: Vec<Vec<InstId>> = Vec::new();
    let mut group_of = FxHashMap::default();
    for inst in body.insts_in(body.root) {
        let Some(inner) = cancelled(program, body, tree, inst) else { continue };
        let name = body
            .insts_in(inner)
            .map(|part| &body[part].op)
            .find(|op| matches!(op, Op::Var(_) | Op::Global(_)));
        let group = *group_of.entry(name).or_insert(groups.len());
        groups.resize(groups.len().max(group + 1), Vec::new());
        groups[group].push(inst);
    }
    for group in groups {
        let (_, body, tree) = editor.parts();
        let first = group.iter().find_map(|&inst| Some((inst, cancelled(program, body, tree, inst)?)));
        let Some((first, inner)) = first else { continue };
        let message = format!("Use {} directly, not through an address", quote(program, body, inner));
        editor.step(Reason::new(body[first].span, message), |edit| {
            for &inst in group.iter().rev() {
                let Some(inner) = cancelled(program, edit, edit.tree(), inst) else { continue };
                // All copies of a repeated macro argument change alike only if that rests on the argument alone.
                let _ = edit.attempt(|edit| match edit[inst].op {
                    Op::Address(_) => edit.replace(inst, inner),
                    _ => edit.alike(|edit| edit.replace(inst, inner)),
                });
            }
        });
    }
}

/// The `x` in `*&x`, `(&x)[0]` or `&*x`.
fn cancelled(program: &Program, body: &Body, tree: &Tree, inst: InstId) -> Option<InstId> {
    let inner = match body[inst].op {
        Op::Deref(pointer) => addressed(program, body, pointer, &body[inst].ty)?,
        Op::Index(pointer, index) if body.constant(program, index) == Some(0) => {
            addressed(program, body, pointer, &body[inst].ty)?
        }
        Op::Address(place) => match body[place].op {
            Op::Deref(pointer) if body[pointer].ty == body[inst].ty && !is_as_written(body, tree, inst) => {
                pointer
            }
            _ => return None,
        },
        _ => return None,
    };
    (tree.holds(inst) && program.may_edit_alike(body, inst)).then_some(inner)
}
