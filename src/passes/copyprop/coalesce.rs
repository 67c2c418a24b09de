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

use crate::analysis::{Liveness, var_access};
use crate::ir::{Body, Editor, InstId, Op, Point, Program, Reason, StmtId, Tree, Type, VarId};
use crate::passes::Context;
use crate::passes::shared::*;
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

pub fn coalesce(editor: &mut Editor, tree: &mut Tree, flow: &Flow, _: Context) {
    let (program, body) = (editor.program, &*editor.body);
    let is_private = |var| flow.memory.is_private(var);
    let copies: Vec<(InstId, VarId, VarId)> = flow
        .insts()
        .filter_map(|inst| copied(body, inst).map(|(to, from)| (inst, to, from)))
        .filter(|&(_, to, from)| to != from && is_private(to) && is_private(from))
        .filter(|&(_, to, from)| !is_authors_variable(editor, to) || !is_authors_variable(editor, from))
        .collect();
    if copies.is_empty() {
        return;
    }
    let liveness = Liveness::of(body, &flow.cfg, &flow.memory.locals);
    // What is known of a variable no longer holds once another has joined it.
    let mut changed: FxHashSet<VarId> = FxHashSet::default();
    for (copy, to, from) in copies {
        let body = &*editor.body;
        if changed.contains(&to) || changed.contains(&from) || !tree.holds(copy) {
            continue;
        }
        let backward =
            Merger { gone: from, kept: to, moves_declaration: matches!(body[copy].op, Op::Declare { .. }) };
        // What is known of where the source may point would not cover the copy's later values.
        let forward = Some(Merger { gone: to, kept: from, moves_declaration: false })
            .filter(|_| !program.any_part(&body[from].ty, &Type::is_pointer));
        let Some(merger) =
            forward.into_iter().chain([backward]).find(|&merger| can_rename(editor, tree, merger, copy))
        else {
            continue;
        };
        if interferes(body, tree, flow, &liveness, to, from)
            || interferes(body, tree, flow, &liveness, from, to)
        {
            continue;
        }
        let message = format!(
            "Use `{}` in the place of `{}`, and drop the copy",
            body[merger.kept].name, body[merger.gone].name
        );
        let reason = Reason::new(body[copy].span, message)
            .because(body[copy].span, "the two never hold different values that are both still needed");
        if editor.step(reason, |body| merge(program, body, tree, merger)) {
            changed.extend([to, from]);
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
fn interferes(
    body: &Body,
    tree: &Tree,
    flow: &Flow,
    liveness: &Liveness,
    written: VarId,
    other: VarId,
) -> bool {
    writes_of(body, tree, written).any(|write| {
        let is_live = |at: Point| liveness.is_live(&flow.cfg, other, Point { index: at.index + 1, ..at });
        let assigns = !matches!(body[write].op, Op::Declare { init: None, .. });
        (assigns
            && copied(body, write) != Some((written, other))
            && flow.cfg.inst_at[write].is_none_or(is_live))
            || any_unsequenced(body, tree, write, |inst| body.as_var(inst) == Some(other))
    })
}

fn can_rename(
    editor: &Editor,
    tree: &Tree,
    Merger { gone, kept, moves_declaration }: Merger,
    copy: InstId,
) -> bool {
    let (program, body) = (editor.program, &*editor.body);
    let Some((declaration, declare)) = tree.declaration(gone).zip(declare_of(body, tree, gone)) else {
        return false;
    };
    let is_plain = |var: VarId| {
        let ty = &body[var].ty;
        !ty.qualifiers.is_restrict && !ty.is_array() && tree.mentions(var).len() <= MOST_MENTIONS
    };
    let is_visible = |stmt| tree.is_visible(body, kept, stmt);
    let is_in_scope = || match moves_declaration {
        true => can_declare_earlier(editor, tree, kept, declaration),
        false => {
            is_visible(declaration)
                && tree.mentions(gone).iter().all(|&mention| is_visible(tree.stmt_of(mention)))
        }
    };
    let is_joining =
        |&write: &InstId| [Some((gone, kept)), Some((kept, gone))].contains(&copied(body, write));
    let can_go = |write: InstId| plan_discard(program, body, tree, write).is_some();
    let can_assign =
        |init: InstId| !matches!(body[init].op, Op::Aggregate { .. }) && program.may_edit(body, init);
    // `a == b` would compare a variable with itself.
    let meets_other = |&mention: &InstId| {
        let user = tree.user(mention).and_then(|load| seen_by(body, tree, load).1);
        user.is_some_and(|user| {
            matches!(body[user].op, Op::Binary(..))
                && body.insts_in(user).any(|inst| body.as_var(inst) == Some(kept))
        })
    };
    !is_authors_variable(editor, gone)
        && is_plain(gone)
        && is_plain(kept)
        && is_always_same_type(program, &body[gone].ty, &body[kept].ty)
        && !program.any_part(&body[kept].ty, &|part| part.qualifiers.is_const)
        && may_undeclare(program, &body[gone])
        && tree.block_of(body, declaration).is_some()
        && program.may_edit(body, declaration)
        && body[declare].op.operands().into_iter().all(can_assign)
        && can_go(copy)
        && writes_of(body, tree, gone).chain(writes_of(body, tree, kept)).filter(is_joining).all(can_go)
        && tree
            .mentions(gone)
            .iter()
            .all(|mention| program.may_edit_alike(body, *mention) && !meets_other(mention))
        && is_in_scope()
}

/// Whether a variable's declaration can move up to another in its block, and then hides nothing.
fn can_declare_earlier(editor: &Editor, tree: &Tree, var: VarId, earlier: StmtId) -> bool {
    let (program, body) = (editor.program, &*editor.body);
    let name = body[var].name;
    let is_namesake = |other: VarId| {
        other != var
            && body[other].name == name
            && tree.declaration(other).is_none_or(|stmt| {
                tree.encloses(tree.parent_stmt(earlier).unwrap_or(body.root), stmt)
                    || tree.resolve(name, earlier) == Some(other)
            })
    };
    tree.declaration(var).and_then(|own| tree.parent_stmt(own)) == tree.parent_stmt(earlier)
        && may_undeclare(program, &body[var])
        && !body.has_local_name(name)
        && !program.units[program.functions[editor.function].unit()].file_scope_names.contains(&name)
        && !body.vars.keys().any(is_namesake)
}

fn merge(
    program: &Program,
    body: &mut Body,
    tree: &mut Tree,
    Merger { gone, kept, moves_declaration }: Merger,
) {
    let Some((declaration, declare)) = tree.declaration(gone).zip(declare_of(body, tree, gone)) else {
        return;
    };
    let is_joining =
        |&write: &InstId| [Some((gone, kept)), Some((kept, gone))].contains(&copied(body, write));
    let copies: Vec<InstId> =
        writes_of(body, tree, gone).chain(writes_of(body, tree, kept)).filter(is_joining).collect();
    for &mention in tree.mentions(gone) {
        (body[mention].op, body[mention].ty) = (Op::Var(kept), body[kept].ty.clone());
    }
    let (span, init) = (body[declaration].span, body[declare].op.operands().last().copied());
    let rest = match init.filter(|_| !copies.contains(&declare)) {
        init if moves_declaration => Some(body.declaration(kept, init, span)),
        init => init.map(|init| body.assign(kept, init, span)),
    };
    tree.splice(body, declaration, rest.as_slice());
    for copy in copies.into_iter().filter(|&copy| copy != declare) {
        if let Some(cut) = plan_discard(program, body, tree, copy).filter(|_| tree.holds(copy)) {
            cut.apply(program, body, tree);
        }
    }
}
