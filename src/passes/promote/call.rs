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
use super::locals::{copy_piece, evaluate};
use super::plan::{Call, Plan};
use super::uses::{Piece, addressed_place, arguments};
use crate::analysis::Locals;
use crate::ir::{
    Body, FuncId, GlobalId, InstId, Name, Op, Program, StmtId, StmtKind, Tree, Type, Var, VarId,
};

/// The function that a call is sent to.
pub struct Target<'t> {
    pub global: GlobalId,
    pub name: Name,
    pub ty: Type,
    pub output: &'t Output,
}

pub struct Caller<'c> {
    pub program: &'c Program,
    pub function: FuncId,
    pub body: &'c mut Body,
    pub tree: Tree,
    pub locals: &'c Locals,
    /// The new variables, which are yet to be declared, each with its stem and the expression that used it last.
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

impl Caller<'_> {
    pub fn rewrite(&mut self, plan: &Plan, call: &Call, target: &Target, homes: &Homes) {
        let (old, at) = (call.inst, self.body[call.inst].span);
        let (old_ty, is_used) = (self.body[old].ty.clone(), self.is_used(old));
        let Sequence { mut before, args, places, mut after } = self.spread(plan, call, target.name, homes);
        let new = self.body.take(old);
        let Op::Call { callee, .. } = self.body[old].op else { return };
        let name = self.body.global_place(target.global, target.ty.clone(), self.body[callee].span);
        self.body[new].op = Op::Call { callee: self.body.load(name), args };
        self.body[new].ty = target.output.ty.clone();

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
            ([], true) if after.is_empty() => made = self.part_of_result(new, 0, target.output),
            (&[((place, piece), position)], false) => {
                let value = self.part_of_result(new, position, target.output);
                made = self.store(place, piece, value);
            }
            ([], true) if !target.output.is_struct && self.may_copy_after_statement(old, &after) => {
                self.put_around_statement(old, Vec::new(), std::mem::take(&mut after));
            }
            _ => {
                let suffix = if target.output.is_struct { "out" } else { "result" };
                let held = self.temporary(format!("{}_{suffix}", target.name), &target.output.ty, old);
                let place = self.body.var_place(held, at);
                made = self.body.store(place, new);
                let part = |this: &mut Self, position: usize| {
                    let mut place = this.body.var_place(held, at);
                    if target.output.is_struct {
                        place = this.body.member(this.program, place, position as u32);
                    }
                    this.body.load(place)
                };
                for &((place, piece), position) in &stored {
                    let value = part(self, position);
                    after.push(self.store(place, piece, value));
                }
                value = has_value.then(|| part(self, 0));
            }
        }
        if has_value && value.is_none() {
            value = Some(made);
        } else {
            before.push(made);
        }
        before.extend(after);
        self.put(old, before, value, is_used);
    }

    /// Whether the call's result, if only a `void` one, is an operand of something.
    fn is_used(&self, call: InstId) -> bool {
        let is_last_operand =
            |user: InstId| matches!(self.body[user].op, Op::Comma(_, second) if second == call);
        self.tree.is_value_used(self.body, call) || self.tree.user(call).is_some_and(is_last_operand)
    }

    fn spread(&mut self, plan: &Plan, call: &Call, callee: Name, homes: &Homes) -> Sequence {
        let (program, at) = (self.program, self.body[call.inst].span);
        let mut sequence = Sequence::default();
        for (position, argument) in arguments(self.body, call.inst).to_vec().into_iter().enumerate() {
            let Some(&(index, copies)) = call.copies.iter().find(|it| plan.slots[it.0].position == position)
            else {
                sequence.args.push(argument);
                continue;
            };
            let (slot, Some(copies), Some(place)) =
                (&plan.slots[index], copies, addressed_place(self.body, argument))
            else {
                continue;
            };
            let Some(home) = homes.of(slot) else {
                for piece in slot.pieces(copies.inputs) {
                    let whole = self.body.duplicate(place);
                    let input = piece.of(program, self.body, whole);
                    sequence.args.push(self.body.load(input));
                }
                sequence.places.push((index, place, copies));
                continue;
            };
            let saved =
                copies.saves.then(|| self.temporary(format!("{callee}_saved"), &slot.object, call.inst));
            let saved = saved.map(|var| self.body.var_place(var, at));
            let global = home.place(program, self.body, at);
            let mut copy = |piece: Piece, to: InstId, from: InstId| {
                let (to, from) = (self.body.duplicate(to), self.body.duplicate(from));
                copy_piece(program, self.body, piece, to, from)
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
        let stmt = self.tree.stmt_of(call);
        let is_nested = self.tree.block_of(self.body, stmt).is_none();
        let is_free = |(own, var, user): &&mut (String, VarId, StmtId)| {
            *own == stem && self.body[*var].ty == *ty && !is_nested && !self.tree.encloses(stmt, *user)
        };
        if let Some((_, var, user)) = self.temporaries.iter_mut().find(is_free) {
            *user = stmt;
            return *var;
        }
        let name = self.program.fresh_local(self.function, self.body, stem.trim_start_matches('_'));
        let var = self.body.vars.push(Var::new(name, ty.unqualified()));
        self.temporaries.push((stem, var, stmt));
        var
    }

    fn part_of_result(&mut self, call: InstId, position: usize, output: &Output) -> InstId {
        if !output.is_struct {
            return call;
        }
        let whole = self.body.add_inst(Op::Temporary(call), output.ty.clone(), self.body[call].span);
        let member = self.body.member(self.program, whole, position as u32);
        self.body.load(member)
    }

    fn store(&mut self, place: InstId, piece: Piece, value: InstId) -> InstId {
        let whole = self.body.duplicate(place);
        let place = piece.of(self.program, self.body, whole);
        self.body.store(place, value)
    }

    /// The statement that holds a call, if others may be put beside it.
    fn open_statement(&self, call: InstId) -> Option<StmtId> {
        let stmt = self.tree.stmt_of(call);
        let is_open = self.program.may_edit(self.body, stmt) && !self.body[stmt].kind.is_loop();
        self.tree.block_of(self.body, stmt).filter(|_| is_open).map(|_| stmt)
    }

    /// As in `x = f();`, where the copies do not name `x`.
    fn may_copy_after_statement(&self, call: InstId, copies: &[InstId]) -> bool {
        let (body, whole) = (&*self.body, self.tree.full_expression(call));
        let (var, value) = match body[whole].op {
            Op::Store(place, value) => (body.as_var(place), value),
            _ => return false,
        };
        let names_it = |&copy: &InstId| body.insts_in(copy).any(|inst| body.as_var(inst) == var);
        body.without_conversions(value) == call
            && self.open_statement(call).is_some_and(|stmt| body[stmt].kind == StmtKind::Eval(whole))
            && var.is_some_and(|var| self.locals.is_private(var))
            && !copies.iter().any(names_it)
    }

    fn put_around_statement(&mut self, call: InstId, before: Vec<InstId>, after: Vec<InstId>) {
        let stmt = self.tree.stmt_of(call);
        let mut stmts = self.statements(before, stmt);
        stmts.push(stmt);
        stmts.extend(self.statements(after, stmt));
        self.tree.splice(self.body, stmt, &stmts);
    }

    fn statements(&mut self, effects: Vec<InstId>, beside: StmtId) -> Vec<StmtId> {
        let at = self.body[beside].span;
        effects.into_iter().map(|effect| evaluate(self.body, effect, at)).collect()
    }

    /// Whether the call surely runs first in its statement, or nothing there could tell if it did.
    fn may_run_first(&self, call: InstId) -> bool {
        let (body, tree) = (&*self.body, &self.tree);
        let is_private = |place: InstId| {
            body.as_var(body.base_place(place)).is_some_and(|var| self.locals.is_private(var))
        };
        let is_inert = |inst: InstId| match body[inst].op {
            Op::Load(place) => is_private(place),
            Op::Store(..)
            | Op::Update { .. }
            | Op::Call { .. }
            | Op::Intrinsic { .. }
            | Op::Statements(_) => false,
            _ => true,
        };
        let mut below = call;
        while let Some(user) = tree.user(below) {
            let op = &body[user].op;
            let is_first = match *op {
                Op::Update { place, .. } => place == below || is_private(place),
                Op::Declare { var, .. } => {
                    let mut named = body.insts_in(call).filter_map(|inst| body.as_var(inst));
                    self.is_first_declared(user) && named.all(|other| other != var)
                }
                _ => !op.sequences_operands() || op.operands()[0] == below,
            };
            if !is_first {
                return false;
            }
            below = user;
        }
        tree.unsequenced_with(body, call).into_iter().all(|other| body.insts_in(other).all(is_inert))
    }

    /// A statement in front of any other declaration would make a C89 block come apart.
    fn is_first_declared(&self, declare: InstId) -> bool {
        let (body, stmt) = (&*self.body, self.tree.stmt_of(declare));
        let list = self.tree.block_of(body, stmt).map_or(&[][..], |block| body.block(block));
        let mut others = list.iter().filter(|&&other| other != stmt);
        others.all(|&other| body[other].span != body[stmt].span || body[other].original.is_none())
    }

    /// Puts effects, and the value that follows them, in the place of a call.
    fn put(&mut self, old: InstId, mut effects: Vec<InstId>, value: Option<InstId>, is_used: bool) {
        let open = self.open_statement(old).filter(|_| effects.len() + usize::from(value.is_some()) > 1);
        let is_whole = |stmt: &StmtId| self.body[*stmt].kind == StmtKind::Eval(old);
        if open.is_some_and(|stmt| is_whole(&stmt)) {
            let has_call = |&effect: &InstId| {
                self.body.insts_in(effect).any(|it| {
                    self.body[it].span == self.body[old].span && matches!(self.body[it].op, Op::Call { .. })
                })
            };
            let position = effects.iter().position(has_call).unwrap_or_default();
            let after = effects.split_off(position + 1);
            effects.pop().into_iter().for_each(|call| self.tree.replace(self.body, old, call));
            return self.put_around_statement(old, effects, after);
        }
        if let Some(value) = value.filter(|_| open.is_some() && self.may_run_first(old)) {
            self.tree.replace(self.body, old, value);
            return self.put_around_statement(old, effects, Vec::new());
        }
        let (at, body) = (self.body[old].span, &mut *self.body);
        let comma =
            |first, second: InstId| body.add_inst(Op::Comma(first, second), body[second].ty.clone(), at);
        let Some(mut whole) = effects.into_iter().chain(value).reduce(comma) else { return };
        if is_used && value.is_none() && !self.body[whole].ty.is_void() {
            whole = self.body.add_inst(Op::Convert { value: whole, explicit: true }, Type::VOID, at);
        }
        self.tree.replace(self.body, old, whole);
    }
}
