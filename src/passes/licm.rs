//! Loop-invariant code motion.
//!
//! ```text
//! for (i = 0; i < 8; i++)        int w_times_h = w * h;
//!     a[i] = w * h;         =>   for (i = 0; i < 8; i++)
//!                                    a[i] = w_times_h;
//! ```
//!
//! It moves arithmetic, the loads and calls that nothing in the loop can change, and the fixed part of an address. An
//! operation that can trap or overflow moves only if the loop would have run it. Where a variable is given nothing
//! but an invariant value, its assignment moves, and no new name is needed.

use super::Context;
use super::motion::{
    Builder, Door, Site, Survey, Verdict, has_loop, in_rounds, is_call, may_declare_anywhere,
};
use super::shared::{counted, delete_statement, name_for, quote};
use crate::ir::{Body, Editor, InstId, Op, Reason, StmtId, StmtKind, Type, UnaryOp, VarId};
use rustc_hash::FxHashSet;

/// Each moved assignment can make the next one invariant.
const MOST_ROUNDS: usize = 3;

pub fn run(editor: &mut Editor, context: Context) {
    if !has_loop(&editor.body) {
        return;
    }
    in_rounds(editor, context, MOST_ROUNDS, |survey, builder, editor| {
        // What has left an outer loop is no longer in the inner ones, whatever the survey says.
        let mut moved = FxHashSet::default();
        survey
            .loop_sites()
            .for_each(|site| Hoister { site: &site, builder, editor, moved: &mut moved }.run());
    });
}

struct Hoister<'h, 's, 'p, 'a, 'w> {
    site: &'h Site<'s>,
    builder: &'h mut Builder<'p>,
    editor: &'h mut Editor<'a, 'w>,
    moved: &'h mut FxHashSet<InstId>,
}

impl Hoister<'_, '_, '_, '_, '_> {
    /// Tries the largest invariant expressions, and then the parts of those that had to stay.
    fn run(&mut self) {
        let site = self.site;
        let survey @ Survey { body, tree, .. } = site.survey;
        let is_largest = |&inst: &InstId| {
            site.is_invariant(inst)
                && tree.user(inst).is_none_or(|user| !site.is_invariant(user))
                && !site.is_in_first_clause(inst)
        };
        let mut level: Vec<InstId> = site.insts.iter().copied().filter(is_largest).collect();
        while !level.is_empty() {
            let mut parts = Vec::new();
            let mut candidates = Vec::new();
            while let Some(inst) = level.pop() {
                if self.moved.contains(&inst) || self.move_assignment(inst) {
                    continue;
                }
                if self.is_candidate(inst) {
                    candidates.push(inst)
                } else {
                    level.extend(body[inst].op.operands())
                }
            }
            candidates.reverse();
            for group in survey.group(candidates) {
                if !self.hoist(&group) {
                    parts.extend(group.iter().flat_map(|&inst| body[inst].op.operands()));
                }
            }
            level = parts;
        }
    }

    fn is_candidate(&self, inst: InstId) -> bool {
        let survey @ Survey { program, body, tree, .. } = self.site.survey;
        let is_fit = match body[inst].op {
            // Members are reached from the pointer at no cost, and stay readable that way.
            Op::Index(..) => {
                let is_addressed =
                    tree.user(inst).is_some_and(|user| matches!(body[user].op, Op::Address(_)));
                !is_addressed && survey.can_point_at(inst) && survey.can_declare(&pointer_type(body, inst))
            }
            Op::Convert { explicit: false, value } if !survey.is_known_unsigned(value) => false,
            _ if body[inst].op.is_place() || survey.is_known_unsigned(inst) => false,
            _ => survey.is_whole_value(inst) && survey.can_declare(&body[inst].ty),
        };
        is_fit
            && self.saving_of(inst) > 0.0
            && tree.is_value_used(body, inst)
            && program.may_delete(body, inst)
    }

    /// Each time that it runs.
    fn saving_of(&self, inst: InstId) -> f64 {
        let survey @ Survey { program, body, costs, .. } = self.site.survey;
        let price = f64::from(costs.of(program, &self.editor.body, inst));
        let is_plain_read = body[inst]
            .op
            .read_place()
            .is_some_and(|place| matches!(body[body.base_place(place)].op, Op::Var(_)))
            && price <= f64::from(costs.local);
        match body[inst].op {
            _ if is_plain_read => 0.0,
            Op::Index(..) => price - f64::from(costs.local + costs.arithmetic),
            Op::Convert { value, .. } if body.loaded_var(value).is_some() => price - f64::from(costs.local),
            // The variable would have to be tested in its turn.
            Op::Binary(op, ..) if op.is_comparison() => price - f64::from(costs.local + costs.arithmetic),
            Op::Unary(UnaryOp::Not, _) => price - f64::from(costs.local + costs.arithmetic),
            _ => price - survey.temporary(),
        }
    }

    /// A door behind which the expression may be computed.
    fn door_for(&self, uses: &[InstId]) -> Option<Door> {
        let site = self.site;
        if site.is_harmless(uses[0]) {
            return Some(site.door());
        }
        let uses: FxHashSet<InstId> = uses.iter().copied().collect();
        // The expression's own call may never return, but it would not have then either.
        let is_own_call = |inst: InstId| {
            let Survey { body, tree, .. } = site.survey;
            is_call(&body[inst].op)
                && !tree.is_conditional(body, inst)
                && std::iter::successors(Some(inst), |&inst| tree.user(inst))
                    .any(|above| uses.contains(&above))
        };
        site.door_to(&|inst| Verdict::of(uses.contains(&inst) || is_own_call(inst), || false))
    }

    fn pays(&self, uses: &[InstId], saving: f64, door: &Door) -> bool {
        let (site, survey) = (self.site, self.site.survey);
        let guard = if self.builder.would_guard(door) { site.price_of_guard() } else { 0.0 };
        let runs: f64 = uses.iter().map(|&inst| survey.weight(inst)).sum();
        site.profit(runs * saving, saving + 2.0 * survey.temporary() + guard) > 0.0
    }

    /// Returns whether the group is dealt with.
    fn hoist(&mut self, uses: &[InstId]) -> bool {
        let (site, first) = (self.site, uses[0]);
        let Survey { program, body, tree, .. } = site.survey;
        let saving = self.saving_of(first);
        if !site.can_copy(first) || !self.pays(uses, saving, &site.door()) {
            return false;
        }
        let code = quote(program, body, first);
        let is_place = body[first].op.is_place();
        let what = if is_place { format!("the address of {code}") } else { code };
        let Some(door) = self.door_for(uses) else {
            if !is_place && saving >= f64::from(site.survey.costs.multiply) {
                let message = format!(
                    "{what} stays in the loop, which may never compute it: doing so early could fail"
                );
                self.editor.miss(Reason::new(body[first].span, message));
            }
            return false;
        };
        if !self.pays(uses, saving, &door) {
            return false;
        }
        let stem = name_for(program, body, tree, first);
        let suffix = match () {
            _ if body[first].ty.is_array() => "_row",
            _ if is_place && !stem.ends_with("ptr") => "_ptr",
            _ => "",
        };
        let name = self.builder.fresh_name(&self.editor.body, &format!("{stem}{suffix}"));
        let message =
            format!("Compute {what} once, as `{name}`, before the loop ({})", counted(uses.len(), "use"));
        let reason = self.explained(Reason::new(body[first].span, message), &door);
        let builder = &mut *self.builder;
        self.editor.step(reason, |body| {
            builder.open(body, &door);
            let copy = body.duplicate(first);
            let value = match () {
                _ if body[copy].ty.is_array() => body.load(copy),
                _ if is_place => body.address(copy),
                _ => copy,
            };
            let var = builder.define(body, door.stmt, name, body[value].ty.clone(), Some(value));
            uses.iter().for_each(|&inst| replace_use(builder, body, inst, var));
        });
        self.moved.extend(uses.iter().flat_map(|&inst| body.insts_in(inst)));
        true
    }

    fn explained(&self, reason: Reason, door: &Door) -> Reason {
        let body = &self.editor.body;
        let reason =
            reason.because(body[door.stmt].span, "nothing in this loop changes what it is computed from");
        self.builder.explain_guard(body, door, reason)
    }

    /// The statement that gives a variable this value, if it is the loop's only assignment to it, and no earlier
    /// value of the variable is ever read once the loop has been reached.
    fn only_assignment(&self, value: InstId) -> Option<(StmtId, VarId)> {
        let site = self.site;
        let survey @ Survey { program, body, tree, memory, .. } = site.survey;
        let (user, stmt) = (tree.user(value)?, tree.stmt_of(value));
        let (var, can_move) = match body[user].op {
            Op::Store(place, stored) if stored == value => (body.as_var(place)?, site.can_copy(place)),
            Op::Declare { var, .. } => {
                let can_widen = survey.is_unique(body[var].name) && survey.can_declare(&body[var].ty);
                (
                    var,
                    can_widen
                        && body[var].quoted.is_none()
                        && !body[var].ty.is_variably_modified()
                        && may_declare_anywhere(program),
                )
            }
            _ => return None,
        };
        let is_only = memory.is_private(var) && body[var].ty.is_scalar() && site.writes_to(var) == [user];
        let is_whole =
            body[stmt].kind == StmtKind::Eval(user) && survey.is_open(stmt) && program.may_delete(body, stmt);
        (can_move && is_only && is_whole && !survey.is_live(var, site.start())).then_some((stmt, var))
    }

    fn move_assignment(&mut self, value: InstId) -> bool {
        let site = self.site;
        let survey @ Survey { program, body, costs, .. } = site.survey;
        let Some((stmt, var)) = self.only_assignment(value).filter(|_| site.can_copy(value)) else {
            return false;
        };
        let saving = survey.price(value) + f64::from(costs.local);
        let Some(door) = self.door_for(&[value]).filter(|door| self.pays(&[value], saving, door)) else {
            return false;
        };
        let message = format!("Set `{}` once, before the loop", body[var].name);
        let reason = self.explained(Reason::new(body[value].span, message), &door);
        let builder = &mut *self.builder;
        self.editor.step(reason, |body| {
            builder.open(body, &door);
            delete_statement(program, body, &mut builder.tree, stmt);
            builder.put_before(body, door.stmt, stmt);
        });
        self.moved.extend(body.insts_in(stmt));
        true
    }
}

/// The type of a pointer to a place or, for an array, to its first element.
fn pointer_type(body: &Body, place: InstId) -> Type {
    body[place].ty.element().unwrap_or(&body[place].ty).pointer()
}

fn replace_use(builder: &mut Builder, body: &mut Body, inst: InstId, var: VarId) {
    if body[inst].ty.is_array() {
        let decay = builder.tree.user(inst).filter(|&user| matches!(body[user].op, Op::Decay(_)));
        builder.replace_by_load(body, decay.unwrap_or(inst), var);
    } else if body[inst].op.is_place() {
        let pointer = body.load_var(var, body[inst].span);
        builder.replace_by_pointee(body, inst, pointer);
    } else {
        builder.replace_by_load(body, inst, var);
    }
}
