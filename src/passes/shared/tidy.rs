//! Clearing away what a pass has left unused, so that the result gains no warning.
//!
//! A variable that nothing reads goes, with its assignments. That may take the last read of another, so this works
//! through a list. A parameter, or a variable that cannot go, gets a `(void)name;`. A label goes with its last `goto`.

use super::{delete_statement, is_declaration, plan_discard, takes_label_addresses};
use crate::ir::{Body, Editor, InstId, Name, Op, Program, Reason, Span, StmtId, StmtKind, Tree};
use crate::ir::{FuncId, Journal, Type, TypeKind, Var, VarId};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

/// The last thing that a function pass does. It makes steps of its own, and none if the pass made none.
pub fn tidy(editor: &mut Editor) {
    if let Some(before) = editor.program.body(editor.function).filter(|_| !editor.journal.steps.is_empty()) {
        tidy_since(editor, before);
    }
}

/// The same for a whole-program pass that has changed a function.
pub fn tidy_in_program(program: &mut Program, journal: &mut Journal, function: FuncId, before: &Body) {
    let Some(body) = program.body(function).cloned() else { return };
    let mut editor = Editor { program, function, body, journal: journal.fork(function) };
    tidy_since(&mut editor, before);
    let Editor { body, journal: fork, .. } = editor;
    journal.join(fork);
    program.functions[function].body = Some(body);
}

fn tidy_since(editor: &mut Editor, before: &Body) {
    let old = Tree::of(before);
    let was_read = |var| old.mentions(var).iter().any(|&mention| use_at(before, &old, mention) == Use::Read);
    remove_unread_variables(editor, |var| !before.vars.is_valid(var) || was_read(var), was_read);
    remove_unused_labels(editor, before);
}

/// Removes the unread variables that `should_go` picks. Those that `was_read` picks are marked if they must stay.
pub fn remove_unread_variables(
    editor: &mut Editor,
    should_go: impl Fn(VarId) -> bool,
    was_read: impl Fn(VarId) -> bool,
) {
    let mut tree = Tree::of(&editor.body);
    let mut pending: Vec<VarId> = editor.body.vars.keys().rev().collect();
    // How many of each variable's mentions are known not to read it. A mention never turns into a read.
    let mut passed: SecondaryMap<VarId, usize> = SecondaryMap::new();
    let mut done: SecondaryMap<VarId, bool> = SecondaryMap::new();
    while let Some(var) = pending.pop() {
        let body = &*editor.body;
        let exists =
            tree.declaration(var).map_or_else(|| body.params.contains(&var), |stmt| tree.holds(stmt));
        if done[var] || !exists {
            continue;
        }
        let rest = &tree.mentions(var)[passed[var]..];
        passed[var] += rest.iter().take_while(|&&mention| use_at(body, &tree, mention) != Use::Read).count();
        if passed[var] < tree.mentions(var).len() {
            continue;
        }
        done[var] = true;
        if should_go(var) {
            pending.extend(remove_variable(editor, &mut tree, var, was_read(var)));
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Read,
    /// By this store, or by this update whose result is unused.
    Write(InstId),
    /// By this `(void)name`.
    Mark(InstId),
    Deleted,
}

fn use_at(body: &Body, tree: &Tree, mut place: InstId) -> Use {
    while let Some(user) = tree.user(place) {
        match body[user].op {
            Op::Field(..) => place = user,
            Op::Index(base, _) if base == place => place = user,
            Op::Store(target, _) if target == place => return Use::Write(user),
            Op::Update { .. } if !tree.is_value_used(body, user) => return Use::Write(user),
            Op::Load(_) | Op::Decay(_) if body.as_var(place).is_some() => {
                let cast = tree.user(user).filter(|&cast| matches!(body[cast].op, Op::Convert { .. }));
                let is_statement = |&cast: &InstId| body[tree.stmt_of(cast)].kind == StmtKind::Eval(cast);
                return cast
                    .filter(|&cast| body[cast].ty.is_void())
                    .filter(is_statement)
                    .map_or(Use::Read, Use::Mark);
            }
            _ => return Use::Read,
        }
    }
    Use::Deleted
}

/// Returns the variables that may have lost a read.
fn remove_variable(editor: &mut Editor, tree: &mut Tree, var: VarId, was_read: bool) -> Vec<VarId> {
    let (program, body) = (editor.program, &*editor.body);
    let (variable, mentions) = (&body[var], tree.mentions(var).to_vec());
    let declaration = tree.declaration(var);
    let declare = declaration.and_then(|stmt| body[stmt].kind.expressions().first().copied());
    let uses: Vec<Use> = mentions.iter().map(|&mention| use_at(body, tree, mention)).collect();
    let is_marked = uses.iter().any(|usage| matches!(usage, Use::Mark(_)));
    let sites: Vec<InstId> = uses.iter().filter_map(|usage| site_of(*usage)).chain(declare).collect();

    let can_go = declare.is_some()
        && may_undeclare(program, variable)
        && sites.iter().all(|&site| plan_discard(program, body, tree, site).is_some());
    let name = variable.name;
    let at = match (&variable.written, declaration) {
        (Some(written), _) => written.name,
        (None, stmt) => body[stmt.unwrap_or(body.root)].span,
    };
    if !can_go {
        let marked_at = mark_position(program, body, tree, var);
        if let Some((block, position)) =
            marked_at.filter(|_| was_read && !is_marked && variable.quoted.is_none())
        {
            let reason = Reason::new(at, format!("Mark `{name}` as unused, since nothing reads it any more"));
            editor.step(reason, |body| {
                let place = body.var_place(var, at);
                let is_volatile = program.is_volatile_type(&body[var].ty);
                tree.rewrite(body, block, |body| insert_mark(body, place, is_volatile, (block, position)));
            });
        }
        return Vec::new();
    }

    // Deleting a statement can take the `if`s around it too, and with them the reads in their conditions.
    let mut affected = Vec::new();
    for &site in &sites {
        let mut roots = vec![site];
        let mut stmt = tree.stmt_of(site);
        while let Some(block) = tree.parent_stmt(stmt).filter(|&block| body.block(block).len() <= sites.len())
        {
            roots.extend(body[block].kind.expressions());
            stmt = block;
        }
        affected.extend(
            roots.into_iter().flat_map(|root| body.insts_in(root)).filter_map(|inst| body.as_var(inst)),
        );
    }
    let mut reason = Reason::new(at, format!("Remove `{name}`, which nothing reads"));
    for usage in uses.iter().take(4) {
        if let Use::Write(write) = *usage {
            reason = reason.because(body[write].span, "the value stored here is never used");
        }
    }
    editor.step(reason, |body| {
        // One cut can move the next, as in `a = a = 0`, so each is found and planned afresh.
        for &mention in &mentions {
            let site = site_of(use_at(body, tree, mention));
            if let Some(cut) = site.and_then(|site| plan_discard(program, body, tree, site)) {
                cut.apply(program, body, tree);
            }
        }
        let is_unnamed = mentions.iter().all(|&mention| !tree.holds(mention));
        if let Some(cut) =
            declare.filter(|_| is_unnamed).and_then(|site| plan_discard(program, body, tree, site))
        {
            cut.apply(program, body, tree);
        }
    });
    affected
}

fn site_of(usage: Use) -> Option<InstId> {
    if let Use::Write(site) | Use::Mark(site) = usage { Some(site) } else { None }
}

/// Whether a variable's declaration may go once no instruction names it.
pub fn may_undeclare(program: &Program, var: &Var) -> bool {
    var.pinned.is_none()
        && var.quoted.is_none()
        && !program.is_volatile_type(&var.ty)
        && !var.ty.is_variably_modified()
        && !names_local_typedef(&var.ty)
}

/// Such a typedef might be left unused in its turn.
fn names_local_typedef(ty: &Type) -> bool {
    ty.alias.as_ref().is_some_and(|alias| alias.local)
        || matches!(&ty.kind, TypeKind::Pointer(inner) | TypeKind::Array(inner, _) if names_local_typedef(inner))
}

/// The first place after a variable's declaration where a statement may stand in C89.
fn mark_position(program: &Program, body: &Body, tree: &Tree, var: VarId) -> Option<(StmtId, usize)> {
    let (block, first) = match tree.declaration(var) {
        None => (body.root, 0),
        Some(declaration) => match body[tree.parent_stmt(declaration)?].kind {
            StmtKind::For { body: block, .. } => (block, 0),
            _ => {
                let block = tree.block_of(body, declaration)?;
                (block, body.block(block).iter().position(|&stmt| stmt == declaration)?)
            }
        },
    };
    Some((block, mark_position_after(program, body, block, first)?))
}

/// The first index of a block, from `first` on, that lies behind the declarations there.
pub fn mark_position_after(program: &Program, body: &Body, block: StmtId, first: usize) -> Option<usize> {
    let stmts = body.block(block);
    let position = first + stmts[first..].iter().take_while(|&&stmt| is_declaration(body, stmt)).count();
    let neighbour = stmts.get(position).or(stmts.last()).copied().unwrap_or(block);
    let is_open = program.may_edit(body, neighbour) || (block == body.root && position == 0);
    (is_open && program.may_edit(body, block)).then_some(position)
}

/// Inserts `(void)place;`, which must not read what is volatile.
pub fn insert_mark(body: &mut Body, place: InstId, is_volatile: bool, (block, position): (StmtId, usize)) {
    let value = if is_volatile { body.address(place) } else { body.load(place) };
    let cast = body.add_inst(Op::Convert { value, explicit: true }, Type::VOID, body[place].span);
    let start = body[block].span;
    let mark = body.add_stmt(StmtKind::Eval(cast), Span { end: start.start, ..start });
    body.block_mut(block).insert(position, mark);
}

fn goto_targets(body: &Body) -> FxHashSet<Name> {
    let target = |stmt: StmtId| if let StmtKind::Goto(name) = body[stmt].kind { Some(name) } else { None };
    body.stmts_in(body.root).filter_map(target).collect()
}

/// Removes the labels that `before` jumped to and that nothing jumps to now.
fn remove_unused_labels(editor: &mut Editor, before: &Body) {
    let (old, new) = (goto_targets(before), goto_targets(&editor.body));
    if old.is_subset(&new) || takes_label_addresses(before) {
        return;
    }
    let (program, mut tree) = (editor.program, Tree::of(&editor.body));
    for stmt in editor.body.stmts_in(editor.body.root).collect::<Vec<_>>() {
        let body = &*editor.body;
        let StmtKind::Label(name) = body[stmt].kind else { continue };
        let is_unused = old.contains(&name) && !new.contains(&name);
        let Some(block) = tree.block_of(body, stmt).filter(|_| is_unused && program.may_delete(body, stmt))
        else {
            continue;
        };
        let next = body.block(block).iter().skip_while(|&&other| other != stmt).nth(1).copied();
        let filler =
            next.filter(|&next| body[next].kind == StmtKind::Empty && program.may_delete(body, next));
        let reason =
            Reason::new(body[stmt].span, format!("Remove the label `{name}`, which nothing jumps to"));
        editor.step(reason, |body| {
            filler
                .into_iter()
                .chain([stmt])
                .for_each(|stmt| delete_statement(program, body, &mut tree, stmt));
        });
    }
}
