//! Making one variable of two that a copy joins.
//!
//! ```text
//! if (n < 0)                     if (n < 0)
//!     result = -n;                   size = -n;
//! else                     =>    else
//!     result = n;                    size = n;
//! size = result;
//! ```
//!
//! That is right if neither is assigned, except from the other, while the other's value is still needed.

use crate::analysis::var_access;
use crate::passes::prelude::*;
use rustc_hash::FxHashSet;

/// Keeps the work linear where one variable takes part in many copies.
const MOST_MENTIONS: usize = 300;

#[derive(Clone, Copy)]
struct Merger {
    gone: VarId,
    kept: VarId,
    /// The copy declares `kept`, and that declaration takes the place of the other.
    moves_declaration: bool,
}

pub fn coalesce(editor: &mut Editor, view: &View) {
    let body = &*view.body;
    let is_private = |var| view.is_private(var);
    let copies: Vec<(InstId, VarId, VarId)> = view
        .insts()
        .filter_map(|inst| copied(body, inst).map(|(to, from)| (inst, to, from)))
        .filter(|&(_, to, from)| to != from && is_private(to) && is_private(from))
        .filter(|&(_, to, from)| !editor.is_authors_variable(to) || !editor.is_authors_variable(from))
        .collect();
    // What is known of a variable no longer holds once another has joined it.
    let mut changed: FxHashSet<VarId> = FxHashSet::default();
    for (copy, to, from) in copies {
        let (program, body, tree) = editor.parts();
        if changed.contains(&to) || changed.contains(&from) || !tree.holds(copy) {
            continue;
        }
        let backward =
            Merger { gone: from, kept: to, moves_declaration: matches!(body[copy].op, Op::Declare { .. }) };
        // What is known of where the source may point would not cover the copy's later values.
        let forward = Some(Merger { gone: to, kept: from, moves_declaration: false })
            .filter(|_| !program.any_part(&body[from].ty, &Type::is_pointer));
        let mergers: Vec<Merger> =
            forward.into_iter().chain([backward]).filter(|&merger| suits(view, body, tree, merger)).collect();
        if mergers.is_empty()
            || interferes(view, body, tree, to, from)
            || interferes(view, body, tree, from, to)
        {
            continue;
        }
        for merger in mergers {
            let body = editor.body();
            let message = format!(
                "Use `{}` in the place of `{}`, and drop the copy",
                body[merger.kept].name, body[merger.gone].name
            );
            let reason = Reason::new(body[copy].span, message)
                .because(body[copy].span, "the two never hold different values that are both still needed");
            let outcome = editor.step(reason, |edit| merge(edit, merger));
            if outcome.is_made() {
                changed.extend([to, from]);
            }
            if outcome.obstacle().is_none() {
                break;
            }
        }
    }
}

/// The `x` and `y` of `x = y`.
fn copied(body: &Body, inst: InstId) -> Option<(VarId, VarId)> {
    match body[inst].op {
        Op::Store(place, value) => body.as_var(place).zip(body.loaded_var(value)),
        Op::Declare { var, init, .. } => Some((var, body.loaded_var(init?)?)),
        _ => None,
    }
}

fn declare_of(body: &Body, tree: &Tree, var: VarId) -> Option<InstId> {
    body[tree.declaration(var)?].kind.expressions().first().copied()
}

fn writes_of<'a>(body: &'a Body, tree: &'a Tree, var: VarId) -> impl Iterator<Item = InstId> + 'a {
    let access = move |&mention: &InstId| {
        std::iter::successors(tree.user(mention), |&user| tree.user(user))
            .find(|&user| !body[user].op.is_place())
    };
    let writes =
        move |&inst: &InstId| var_access(body, inst).is_some_and(|access| access.var == var && access.writes);
    tree.mentions(var).iter().filter_map(access).filter(writes).chain(declare_of(body, tree, var))
}

/// Whether a write to `written` could destroy a value of `other`.
fn interferes(view: &View, body: &Body, tree: &Tree, written: VarId, other: VarId) -> bool {
    writes_of(body, tree, written).any(|write| {
        let is_live = |at: Point| view.is_live(other, Point { index: at.index + 1, ..at });
        let assigns = !matches!(body[write].op, Op::Declare { init: None, .. });
        (assigns
            && copied(body, write) != Some((written, other))
            && view.cfg().inst_at[write].is_none_or(is_live))
            || any_unsequenced(body, tree, write, |inst| body.as_var(inst) == Some(other))
    })
}

fn suits(view: &View, body: &Body, tree: &Tree, Merger { gone, kept, moves_declaration }: Merger) -> bool {
    let is_plain = |var: VarId| {
        let ty = &body[var].ty;
        !ty.qualifiers.is_restrict && !ty.is_array() && tree.mentions(var).len() <= MOST_MENTIONS
    };
    let scope = |var| tree.declaration(var).and_then(|stmt| tree.parent_stmt(stmt));
    !view.is_authors_variable(gone)
        && is_plain(gone)
        && is_plain(kept)
        && is_always_same_type(view.program, &body[gone].ty, &body[kept].ty)
        && view.program.is_assignable(&body[kept].ty)
        && tree.declaration(gone).is_some_and(|stmt| match moves_declaration {
            true => scope(gone) == scope(kept),
            // Passing its declaration would leave it without a value.
            false => tree.is_visible(body, kept, stmt),
        })
}

fn merge(edit: &mut Edit, Merger { gone, kept, moves_declaration }: Merger) {
    let (tree, body) = (edit.tree(), &**edit);
    let Some((declaration, declare)) = tree.declaration(gone).zip(declare_of(body, tree, gone)) else {
        return;
    };
    let is_joining =
        |&write: &InstId| [Some((gone, kept)), Some((kept, gone))].contains(&copied(body, write));
    let copies: Vec<InstId> =
        writes_of(body, tree, gone).chain(writes_of(body, tree, kept)).filter(is_joining).collect();
    edit.redirect(gone, kept);
    for copy in copies.iter().copied().filter(|&copy| copy != declare) {
        if edit.tree().holds(copy) {
            edit.discard(copy);
        }
    }
    if moves_declaration {
        let init = initializer(edit, declaration).filter(|_| !copies.contains(&declare));
        let moved = edit.declaration(kept, init, edit[declaration].span);
        edit.splice(declaration, &[moved]);
    } else if copies.contains(&declare) {
        edit.remove(declaration);
    } else {
        edit.undeclare(gone, kept);
    }
}
