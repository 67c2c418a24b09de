//! Clearing away what steps have left unused, so that the result gains no warning.
//!
//! A variable that nothing reads goes, with its assignments. That may take the last read of another, so this works
//! through a list. A parameter, or a variable that cannot go, gets a `(void)name;`. A label goes with its last `goto`.

use super::draft::Draft;
use super::{Edit, Editor, Reason, Spot};
use crate::analysis::View;
use crate::ir::*;
use rustc_hash::FxHashSet;

/// Where the clearing up is done: in steps of its own, or as part of one that is open.
trait Steps {
    fn base(&self) -> &View<'_>;
    fn parts(&self) -> (&Program, &Body, &Tree);
    fn draft(&mut self) -> Option<&mut Draft>;
    fn make(&mut self, reason: Reason, change: impl FnOnce(&mut Edit)) -> Option<Obstacle>;
}

impl Steps for Editor<'_, '_> {
    fn base(&self) -> &View<'_> {
        &self.base
    }
    fn parts(&self) -> (&Program, &Body, &Tree) {
        Editor::parts(self)
    }
    fn draft(&mut self) -> Option<&mut Draft> {
        self.draft.as_mut()
    }
    fn make(&mut self, reason: Reason, change: impl FnOnce(&mut Edit)) -> Option<Obstacle> {
        self.step(reason, change).obstacle()
    }
}

impl Steps for Edit<'_> {
    fn base(&self) -> &View<'_> {
        self.base
    }
    fn parts(&self) -> (&Program, &Body, &Tree) {
        (self.program, self, self.tree())
    }
    fn draft(&mut self) -> Option<&mut Draft> {
        Some(self.draft)
    }
    fn make(&mut self, _: Reason, change: impl FnOnce(&mut Edit)) -> Option<Obstacle> {
        self.attempt(|edit| change(edit)).err()
    }
}

impl Editor<'_, '_> {
    /// Clears up in steps of its own. That happens by itself at the end of each pass.
    pub fn tidy(&mut self) {
        if self.draft.as_ref().is_some_and(|draft| draft.is_changed) {
            self.is_tidying = true;
            tidy(self);
            self.is_tidying = false;
        }
    }

    /// Also removes the variables that nothing read before, of those that `should_go` picks.
    pub fn remove_unread_variables(&mut self, should_go: impl Fn(VarId) -> bool) {
        let all = self.body().vars.keys().collect();
        remove_unread_variables(self, all, should_go);
    }
}

impl Edit<'_> {
    /// Clears up as part of this step.
    pub fn tidy(&mut self) {
        tidy(self);
    }

    /// Inserts `(void)place;` as early in a block as C89 allows, but not above `first`.
    pub(super) fn mark_as_used(&mut self, place: InstId, block: StmtId, first: usize) {
        let stmts = &self.block(block)[first..];
        let last = stmts.iter().take_while(|&&stmt| is_declaration(self, stmt)).last().copied();
        let spot = last.map_or(Spot::Start(block), Spot::After);
        let value = if self.program.is_volatile_type(&self[place].ty) {
            self.address(place)
        } else {
            self.load(place)
        };
        let cast = self.add_inst(Op::Convert { value, explicit: true }, Type::VOID, self[place].span);
        let mark =
            self.add_stmt(StmtKind::Eval(cast), Span { end: self[block].span.start, ..self[block].span });
        self.insert(spot, &[mark]);
    }
}

fn tidy(steps: &mut impl Steps) {
    let Some(draft) = steps.draft() else { return };
    let suspects = std::mem::take(&mut draft.loose_ends.vars);
    let (base, tree) = (steps.base().body.clone(), steps.base().tree().clone());
    remove_unread_variables(steps, suspects, |var| was_used(&base, &tree, var));
    let labels = steps.draft().map(|draft| std::mem::take(&mut draft.loose_ends.labels));
    remove_unused_labels(steps, labels.into_iter().flatten().collect());
}

/// Whether a compiler had no cause to warn of a variable. It counts `x++` as a use.
fn was_used(base: &Body, tree: &Tree, var: VarId) -> bool {
    let is_use = |&mention: &InstId| match use_at(base, tree, mention) {
        Use::Write(write) => matches!(base[write].op, Op::Update { .. }),
        usage => matches!(usage, Use::Read | Use::Mark(_)),
    };
    !base.vars.is_valid(var) || tree.mentions(var).iter().any(is_use)
}

/// Whether a compiler has no new cause to warn of a variable.
pub(super) fn stays_in_use(base: &View, body: &Body, tree: &Tree, var: VarId) -> bool {
    let mut uses = tree.mentions(var).iter().map(|&mention| use_at(body, tree, mention));
    uses.any(|usage| !matches!(usage, Use::Write(_)) || !was_used(&base.body, base.tree(), var))
}

fn remove_unread_variables(
    steps: &mut impl Steps,
    mut pending: Vec<VarId>,
    should_go: impl Fn(VarId) -> bool,
) {
    let mut done = FxHashSet::default();
    pending.sort_unstable_by(|left, right| right.cmp(left));
    pending.dedup();
    while let Some(var) = pending.pop() {
        let (_, body, tree) = steps.parts();
        let exists = tree.declaration(var).is_some() || body.params.contains(&var);
        let is_read = || tree.mentions(var).iter().any(|&mention| use_at(body, tree, mention) == Use::Read);
        if exists && !done.contains(&var) && !is_read() && should_go(var) {
            done.insert(var);
            let known = steps.draft().map_or(0, |draft| draft.loose_ends.vars.len());
            remove_variable(steps, var);
            let mut affected =
                steps.draft().map_or(Vec::new(), |draft| draft.loose_ends.vars[known..].to_vec());
            affected.sort_unstable_by(|left, right| right.cmp(left));
            affected.dedup();
            pending.extend(affected);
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
                let is_mark = |&cast: &InstId| {
                    body[cast].ty.is_void() && body[tree.stmt_of(cast)].kind == StmtKind::Eval(cast)
                };
                let cast = tree.user(user).filter(|&cast| matches!(body[cast].op, Op::Convert { .. }));
                return cast.filter(is_mark).map_or(Use::Read, Use::Mark);
            }
            _ => return Use::Read,
        }
    }
    Use::Deleted
}

fn remove_variable(steps: &mut impl Steps, var: VarId) {
    let (_, body, tree) = steps.parts();
    let (variable, declaration) = (&body[var], tree.declaration(var));
    let mut mentions = tree.mentions(var).to_vec();
    mentions.sort_by_key(|&mention| (tree.position(tree.stmt_of(mention)), mention));
    let uses: Vec<Use> = mentions.iter().map(|&mention| use_at(body, tree, mention)).collect();
    let at =
        variable.written.as_ref().map_or(body[declaration.unwrap_or(body.root)].span, |written| written.name);
    let is_silenced = |usage: &Use| match *usage {
        Use::Write(write) => matches!(body[write].op, Op::Update { .. }),
        usage => matches!(usage, Use::Mark(_)),
    };
    // `sizeof x` is a use, but a declaration that is kept for the type that it defines is none.
    let is_quoted =
        variable.quoted.is_some_and(|at| variable.written.as_ref().is_none_or(|own| own.specifiers != at));
    let needs_mark = !is_quoted && !uses.iter().any(|usage| matches!(usage, Use::Mark(_)));
    let needs_mark = needs_mark
        && was_used(&steps.base().body, steps.base().tree(), var)
        && !(uses.iter().any(is_silenced) && was_only_updated(steps.base(), var));
    let name = variable.name;
    let mut reason = Reason::new(at, format!("Remove `{name}`, which nothing reads"));
    for usage in uses.iter().take(4) {
        if let Use::Write(write) = *usage {
            reason = reason.because(body[write].span, "the value stored here is never used");
        }
    }
    let obstacle = steps.make(reason, |edit| {
        // One cut can move the next, as in `a = a = 0`, so each is found afresh.
        for &mention in &mentions {
            if let Use::Write(site) | Use::Mark(site) = use_at(edit, edit.tree(), mention) {
                edit.discard(site);
            }
        }
        match edit.tree().declaration(var) {
            Some(stmt) => edit.discard(edit[stmt].kind.expressions()[0]),
            None if declaration.is_none() => edit.refuse(at, "it is a parameter"),
            None => {}
        }
    });
    if obstacle.is_some() && needs_mark {
        let reason = Reason::new(at, format!("Mark `{name}` as unused, since nothing reads it any more"));
        steps.make(reason, |edit| {
            let parent = declaration.and_then(|stmt| edit.tree().parent_stmt(stmt));
            let (block, first) = match (declaration, parent.map(|parent| &edit[parent].kind)) {
                (_, Some(&StmtKind::For { body, .. })) => (body, 0),
                (Some(stmt), _) => edit.tree().slot(edit, stmt).unwrap_or((edit.root, 0)),
                (None, _) => (edit.root, 0),
            };
            let place = edit.var_place(var, at);
            edit.mark_as_used(place, block, first);
        });
    }
}

/// Compilers differ on whether they warn of such a variable, and each goes on as before while an update is left.
fn was_only_updated(base: &View, var: VarId) -> bool {
    let (_, body, tree) = base.parts();
    body.vars.is_valid(var)
        && tree.mentions(var).iter().all(|&mention| use_at(body, tree, mention) != Use::Read)
}

/// Of those that have lost a `goto`.
fn remove_unused_labels(steps: &mut impl Steps, mut unused: FxHashSet<Name>) {
    let (_, body, _) = steps.parts();
    if unused.is_empty() || takes_label_addresses(body) {
        return;
    }
    let mut labels = Vec::new();
    for stmt in body.stmts_in(body.root) {
        match body[stmt].kind {
            StmtKind::Goto(name) => _ = unused.remove(&name),
            StmtKind::Label(name) => labels.push((stmt, name, body[stmt].span)),
            _ => {}
        }
    }
    for (stmt, name, span) in labels.into_iter().filter(|label| unused.contains(&label.1)) {
        steps.make(Reason::new(span, format!("Remove the label `{name}`, which nothing jumps to")), |edit| {
            let next = edit
                .tree()
                .slot(edit, stmt)
                .and_then(|(block, index)| edit.block(block).get(index + 1).copied());
            if let Some(filler) = next.filter(|&next| edit[next].kind == StmtKind::Empty) {
                let _ = edit.attempt(|edit| edit.remove(filler));
            }
            edit.delete(stmt);
        });
    }
}
