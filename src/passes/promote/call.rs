//! Rewrites one call: its arguments, and the copies around it.
//!
//! ```text
//! if (next(&at) == 0)        =>    next_out = next(at);
//!                                  at = next_out.at;
//!                                  if (next_out.result == 0)
//! ```
//!
//! Where no statement can stand in front of the call, the same goes into a comma expression.

use super::apply::{Homes, Output};
use super::link::Copies;
use super::plan::{Promotion, Rewrite};
use super::uses::{Piece, addressed_place, arguments};
use crate::passes::prelude::*;

/// The function that a call is sent to.
pub struct Target {
    /// The member itself, or its copy.
    pub function: FuncId,
    /// Of the member.
    pub name: Name,
    pub output: Output,
}

/// What the analyses say of the expression around a call.
#[derive(Clone, Copy)]
pub struct Surroundings {
    /// The call surely runs first in its statement, or nothing there could tell if it did.
    may_run_first: bool,
    /// As in `x = f();`, where only its name reaches `x`.
    sets_private_variable: bool,
}

impl Surroundings {
    pub fn of(view: &View, call: InstId) -> Surroundings {
        let (_, body, tree) = view.parts();
        let whole = tree.full_expression(call);
        let may_precede_declaration = |var: VarId| {
            // A statement in front of the `b` of `int a, b = f();` would make a C89 block come apart.
            let stmt = tree.stmt_of(call);
            let is_joined = |&other: &StmtId| {
                other != stmt && body[other].span == body[stmt].span && body[other].original.is_some()
            };
            let is_alone = |(block, index): (StmtId, usize)| {
                !body.block(block)[index.saturating_sub(1)..].iter().take(3).any(is_joined)
            };
            tree.slot(body, stmt).is_some_and(is_alone)
                && body.insts_in(call).all(|inst| body.as_var(inst) != Some(var))
        };
        Surroundings {
            may_run_first: runs_once_at_start(body, tree, call)
                && body.declared_by(tree.stmt_of(call)).is_none_or(may_precede_declaration)
                && view.effects().rival(tree, call).is_none(),
            sets_private_variable: matches!(body[whole].op, Op::Store(place, _) if view.is_private_place(place)),
        }
    }
}

pub struct Caller<'c, 'e> {
    pub edit: &'c mut Edit<'e>,
    /// The new variables, each with its stem and the statement that used it last.
    pub temporaries: Vec<(String, VarId, StmtId)>,
}

/// A call, spread out.
#[derive(Default)]
struct Sequence {
    before: Vec<InstId>,
    args: Vec<InstId>,
    /// The places that take each output, by slot.
    places: Vec<(usize, InstId, Copies)>,
    after: Vec<InstId>,
}

impl Caller<'_, '_> {
    pub fn rewrite(
        &mut self,
        plan: &Promotion,
        call: &Rewrite,
        around: Surroundings,
        target: &Target,
        homes: &Homes,
    ) {
        let (old, at) = (call.inst, self.edit[call.inst].span);
        let (old_ty, is_used) = (self.edit[old].ty.clone(), self.is_used(old));
        let Sequence { mut before, args, places, mut after } = self.spread(plan, call, target.name, homes);
        self.edit.retarget(old, self.edit.program.functions[target.function].global, args);
        let new = self.edit.take(old);

        let has_value = is_used && !old_ty.is_void();
        let place_for = |&(slot, piece): &(usize, Piece)| {
            let (_, place, copies) = places.iter().find(|entry| entry.0 == slot)?;
            (copies.outputs & piece.parts() != 0).then_some((*place, piece))
        };
        let first = usize::from(!old_ty.is_void());
        let stored: Vec<_> = target
            .output
            .pieces
            .iter()
            .map(place_for)
            .zip(first..)
            .filter_map(|(to, at)| Some((to?, at)))
            .collect();
        let (mut made, mut value) = (new, None);
        match (&stored[..], has_value) {
            ([], false) => {}
            ([], true) if after.is_empty() => made = self.part_of_result(new, 0, &target.output),
            (&[((place, piece), position)], false) => {
                let value = self.part_of_result(new, position, &target.output);
                made = self.store(place, piece, value);
            }
            ([], true)
                if !target.output.is_struct
                    && around.sets_private_variable
                    && self.may_copy_after_statement(old, &after) =>
            {
                self.put_around_statement(old, Vec::new(), std::mem::take(&mut after));
            }
            _ => {
                let suffix = if target.output.is_struct { "out" } else { "result" };
                let held = self.temporary(format!("{}_{suffix}", target.name), &target.output.ty, old);
                let place = self.edit.var_place(held, at);
                made = self.edit.store(place, new);
                let part = |this: &mut Self, position: usize| {
                    let mut place = this.edit.var_place(held, at);
                    if target.output.is_struct {
                        place = this.edit.member(place, position as u32);
                    }
                    this.edit.load(place)
                };
                for &((place, piece), position) in &stored {
                    let value = part(self, position);
                    after.push(self.store(place, piece, value));
                }
                value = has_value.then(|| part(self, 0));
            }
        }
        if made == new
            && before.is_empty()
            && after.is_empty()
            && (has_value || !is_used || target.output.ty.is_void())
        {
            return;
        } else if has_value && value.is_none() {
            value = Some(made);
        } else {
            before.push(made);
        }
        before.extend(after);
        self.put(old, before, value, is_used, around.may_run_first);
    }

    /// Whether the call's result, if only a `void` one, is an operand of something.
    fn is_used(&self, call: InstId) -> bool {
        let is_last_operand =
            |user: InstId| matches!(self.edit[user].op, Op::Comma(_, second) if second == call);
        self.edit.tree().is_value_used(self.edit, call)
            || self.edit.tree().user(call).is_some_and(is_last_operand)
    }

    fn spread(&mut self, plan: &Promotion, call: &Rewrite, callee: Name, homes: &Homes) -> Sequence {
        let at = self.edit[call.inst].span;
        let mut sequence = Sequence::default();
        for (position, argument) in arguments(self.edit, call.inst).to_vec().into_iter().enumerate() {
            let Some(&(index, copies)) = call.copies.iter().find(|it| plan.slots[it.0].position == position)
            else {
                sequence.args.push(argument);
                continue;
            };
            let (slot, Some(copies), Some(place)) =
                (&plan.slots[index], copies, addressed_place(self.edit, argument))
            else {
                continue;
            };
            let Some(home) = homes.of(slot) else {
                for piece in slot.pieces(copies.inputs) {
                    let whole = self.edit.duplicate(place);
                    let input = piece.of(self.edit, whole);
                    sequence.args.push(self.edit.load(input));
                }
                sequence.places.push((index, place, copies));
                continue;
            };
            let saved =
                copies.saves.then(|| self.temporary(format!("{callee}_saved"), &slot.object, call.inst));
            let saved = saved.map(|var| self.edit.var_place(var, at));
            let global = home.place(self.edit, at);
            let mut copy = |piece: Piece, to: InstId, from: InstId| {
                let (to, from) = (self.edit.duplicate(to), self.edit.duplicate(from));
                piece.copy(self.edit, to, from)
            };
            sequence.before.extend(saved.map(|saved| copy(Piece::Whole, saved, global)));
            sequence
                .before
                .extend(slot.pieces(copies.inputs).into_iter().map(|piece| copy(piece, global, place)));
            sequence
                .after
                .extend(slot.pieces(copies.outputs).into_iter().map(|piece| copy(piece, place, global)));
            sequence.after.extend(saved.map(|saved| copy(Piece::Whole, global, saved)));
        }
        sequence
    }

    /// Calls in different statements can share one variable.
    fn temporary(&mut self, stem: String, ty: &Type, call: InstId) -> VarId {
        let stmt = self.edit.tree().stmt_of(call);
        let is_nested = self.edit.tree().block_of(self.edit, stmt).is_none();
        let (edit, temporaries) = (&mut *self.edit, &mut self.temporaries);
        let is_free = |(own, var, user): &&mut (String, VarId, StmtId)| {
            *own == stem && edit[*var].ty == *ty && !is_nested && !edit.tree().encloses(stmt, *user)
        };
        if let Some((_, var, user)) = temporaries.iter_mut().find(is_free) {
            *user = stmt;
            return *var;
        }
        let var = edit.add_var(Var::new(edit.fresh_name(stem.trim_start_matches('_')), ty.unqualified()));
        edit.declare_at_top(var);
        self.temporaries.push((stem, var, stmt));
        var
    }

    fn part_of_result(&mut self, call: InstId, position: usize, output: &Output) -> InstId {
        if !output.is_struct {
            return call;
        }
        let whole = self.edit.add_inst(Op::Temporary(call), output.ty.clone(), self.edit[call].span);
        let member = self.edit.member(whole, position as u32);
        self.edit.load(member)
    }

    fn store(&mut self, place: InstId, piece: Piece, value: InstId) -> InstId {
        let whole = self.edit.duplicate(place);
        let place = piece.of(self.edit, whole);
        self.edit.store(place, value)
    }

    /// The statement that holds a call, if others may be put beside it.
    fn open_statement(&self, call: InstId) -> Option<StmtId> {
        let stmt = self.edit.tree().stmt_of(call);
        let is_open = self.edit.program.may_edit(self.edit, stmt) && !self.edit[stmt].kind.is_loop();
        self.edit.tree().block_of(self.edit, stmt).filter(|_| is_open).map(|_| stmt)
    }

    /// As in `x = f();`, where the copies do not name `x`.
    fn may_copy_after_statement(&self, call: InstId, copies: &[InstId]) -> bool {
        let (body, whole) = (&**self.edit, self.edit.tree().full_expression(call));
        let (var, value) = match body[whole].op {
            Op::Store(place, value) => (body.as_var(place), value),
            _ => return false,
        };
        let names_it = |&copy: &InstId| body.insts_in(copy).any(|inst| body.as_var(inst) == var);
        body.without_conversions(value) == call
            && self.open_statement(call).is_some_and(|stmt| body[stmt].kind == StmtKind::Eval(whole))
            && var.is_some()
            && !copies.iter().any(names_it)
    }

    fn put_around_statement(&mut self, call: InstId, before: Vec<InstId>, after: Vec<InstId>) {
        let stmt = self.edit.tree().stmt_of(call);
        let at = self.edit[stmt].span;
        for (effects, spot) in [(before, Spot::Before(stmt)), (after, Spot::After(stmt))] {
            let stmts: Vec<StmtId> =
                effects.into_iter().map(|effect| self.edit.add_stmt(StmtKind::Eval(effect), at)).collect();
            self.edit.insert(spot, &stmts);
        }
    }

    /// Puts effects, and the value that follows them, in the place of a call.
    fn put(
        &mut self,
        old: InstId,
        mut effects: Vec<InstId>,
        value: Option<InstId>,
        is_used: bool,
        may_run_first: bool,
    ) {
        let open = self.open_statement(old).filter(|_| effects.len() + usize::from(value.is_some()) > 1);
        let is_whole = |stmt: &StmtId| self.edit[*stmt].kind == StmtKind::Eval(old);
        if open.is_some_and(|stmt| is_whole(&stmt)) {
            let has_call = |&effect: &InstId| {
                self.edit.insts_in(effect).any(|it| {
                    self.edit[it].span == self.edit[old].span && matches!(self.edit[it].op, Op::Call { .. })
                })
            };
            let position = effects.iter().position(has_call).unwrap_or_default();
            let after = effects.split_off(position + 1);
            effects.pop().into_iter().for_each(|call| self.edit.replace(old, call));
            return self.put_around_statement(old, effects, after);
        }
        if let Some(value) = value.filter(|_| open.is_some() && may_run_first) {
            self.edit.replace(old, value);
            return self.put_around_statement(old, effects, Vec::new());
        }
        let (at, edit) = (self.edit[old].span, &mut *self.edit);
        let comma =
            |first, second: InstId| edit.add_inst(Op::Comma(first, second), edit[second].ty.clone(), at);
        let Some(mut whole) = effects.into_iter().chain(value).reduce(comma) else { return };
        if is_used && value.is_none() && !self.edit[whole].ty.is_void() {
            whole = self.edit.add_inst(Op::Convert { value: whole, explicit: true }, Type::VOID, at);
        }
        self.edit.replace(old, whole);
    }
}
