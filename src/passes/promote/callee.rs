//! Rewrites a member of a plan: its dereferences, its parameters, and what it returns.
//!
//! ```text
//! int next(int *at)              struct next_result next(int at)
//! {                              {
//!     return text[(*at)++];  =>      out.result = text[at++];
//! }                                  out.at = at;
//!                                    return out;
//!                                }
//! ```

use super::apply::{Homes, Output};
use super::candidate::{Candidate, is_written_out};
use super::locals::evaluate;
use super::member::Member;
use super::plan::{Plan, Slot};
use super::uses::{Parts, Piece, never_returns};
use crate::ir::{Body, Cfg, FuncId, InstId, Op, Program, Span, StmtId, StmtKind, Tree, Var, VarId};
use crate::passes::shared::is_jump;

/// The variables that stand for the objects of a member's value slots.
#[derive(Default)]
pub struct StandIns {
    vars: Vec<(usize, Piece, VarId)>,
    /// Those that are no parameters, and former parameters that live on as pointers.
    pub undeclared: Vec<VarId>,
    /// The former parameters that must point at their objects from the start, with those addresses.
    pub pointers: Vec<(VarId, InstId)>,
}

impl StandIns {
    pub fn get(&self, slot: usize, piece: Piece) -> Option<VarId> {
        self.vars.iter().find(|entry| (entry.0, entry.1) == (slot, piece)).map(|entry| entry.2)
    }
}

pub struct Callee<'c> {
    pub program: &'c Program,
    /// The member itself, or its copy.
    pub function: FuncId,
    pub body: &'c mut Body,
}

impl Callee<'_> {
    /// Replaces each pointer by its object, and gives the function its new parameters.
    pub fn replace_pointers(&mut self, tree: &Tree, plan: &Plan, member: &Member, homes: &Homes) -> StandIns {
        let mut stand_ins = StandIns::default();
        let mut params: Vec<Vec<VarId>> = self.body.params.iter().map(|&param| vec![param]).collect();
        for ((index, slot), (_, candidate, named)) in plan.slots_of(member.function).zip(&member.candidates) {
            params[slot.position].clear();
            if candidate.is_reassigned && !candidate.keeps_pointer {
                stand_ins.undeclared.push(slot.param);
            }
            if let Some(home) = homes.of(slot) {
                let pointer =
                    self.name_object(tree, candidate, |program, body, at| home.place(program, body, at));
                stand_ins.pointers.extend(pointer.map(|address| (slot.param, address)));
                continue;
            }
            for (piece, var) in self.add_stand_ins(slot, candidate, *named) {
                let is_input = slot.inputs & piece.parts() != 0;
                if is_input { &mut params[slot.position] } else { &mut stand_ins.undeclared }.push(var);
                stand_ins.vars.push((index, piece, var));
            }
            match stand_ins.get(index, Piece::Whole) {
                Some(var) => {
                    let pointer = self.name_object(tree, candidate, |_, body, at| body.var_place(var, at));
                    stand_ins.pointers.extend(pointer.map(|address| (slot.param, address)));
                }
                None => self
                    .name_members(tree, candidate, |position| stand_ins.get(index, Piece::Member(position))),
            }
        }
        self.body.params = params.concat();
        stand_ins
    }

    fn add_stand_ins(&mut self, slot: &Slot, candidate: &Candidate, named: Parts) -> Vec<(Piece, VarId)> {
        let name = self.body[slot.param].name;
        let add = |piece: Piece| {
            let ty = piece.ty(self.program, &slot.object);
            let suffix = match piece {
                Piece::Member(position) => {
                    self.program.fields(&slot.object)[position as usize].name.unwrap_or_default()
                }
                Piece::Whole if candidate.needs_pointer() => "value".into(),
                Piece::Whole => {
                    (self.body[slot.param].ty, self.body[slot.param].register) = (ty, false);
                    return (piece, slot.param);
                }
            };
            let name = self.program.fresh_local(self.function, self.body, &format!("{name}_{suffix}"));
            (piece, self.body.vars.push(Var::new(name, ty)))
        };
        slot.pieces(named | slot.inputs | slot.outputs).into_iter().map(add).collect()
    }

    /// Returns the object's address, if the pointer lives on.
    fn name_object(
        &mut self,
        tree: &Tree,
        candidate: &Candidate,
        object: impl Fn(&Program, &mut Body, Span) -> InstId,
    ) -> Option<InstId> {
        let (program, body) = (self.program, &mut *self.body);
        let mut pointers = candidate.handovers.clone();
        for &place in &candidate.dereferences {
            if is_written_out(program, body, tree, place) {
                let object = object(program, body, body[place].span);
                body.replace(place, object);
            } else {
                pointers.push(body[place].op.operands()[0]);
            }
        }
        for pointer in pointers {
            let object = object(program, body, body[pointer].span);
            let address = body.address(object);
            body.replace(pointer, address);
        }
        let start = Span { end: body[body.root].span.start, ..body[body.root].span };
        let object = candidate.keeps_pointer.then(|| object(program, body, start))?;
        Some(body.address(object))
    }

    fn name_members(&mut self, tree: &Tree, candidate: &Candidate, var_for: impl Fn(u32) -> Option<VarId>) {
        for member in candidate.dereferences.iter().filter_map(|&place| tree.user(place)) {
            let Op::Field(_, position) = self.body[member].op else { continue };
            let Some(var) = var_for(position) else { continue };
            let place = self.body.var_place(var, self.body[member].span);
            self.body.replace(member, place);
        }
    }

    /// Makes every way out of the function return the outputs.
    pub fn return_outputs(&mut self, output: &Output, stand_ins: &mut StandIns) {
        let vars: Vec<VarId> =
            output.pieces.iter().filter_map(|&(slot, piece)| stand_ins.get(slot, piece)).collect();
        if vars.is_empty() {
            return;
        }
        let record = output.is_struct.then(|| {
            let name = self.program.fresh_local(self.function, self.body, "out");
            self.body.vars.push(Var::new(name, output.ty.clone()))
        });
        stand_ins.undeclared.extend(record);
        if self.can_run_off_the_end() {
            let root = self.body[self.body.root].span;
            let last = self.body.add_stmt(StmtKind::Return(None), Span { start: root.end, ..root });
            self.body.block_mut(self.body.root).push(last);
        }
        let tree = Tree::of(self.body);
        let is_return = |&stmt: &StmtId| matches!(self.body[stmt].kind, StmtKind::Return(_));
        for stmt in self.body.stmts_in(self.body.root).filter(is_return).collect::<Vec<_>>() {
            let stmts = self.returning(stmt, record, &vars);
            self.body.splice(&tree, stmt, &stmts);
        }
        self.body.result = output.ty.clone();
    }

    fn can_run_off_the_end(&self) -> bool {
        let (body, cfg) = (&*self.body, Cfg::of(self.body));
        let last = body.block(body.root).last().copied();
        let ends_for_good = |stmt: StmtId| match body[stmt].kind {
            StmtKind::Eval(inst) => never_returns(self.program, body, inst),
            _ => is_jump(body, stmt),
        };
        !last.is_some_and(ends_for_good) && cfg.reverse_postorder().contains(&cfg.after[body.root].block)
    }

    fn returning(&mut self, stmt: StmtId, record: Option<VarId>, vars: &[VarId]) -> Vec<StmtId> {
        let (program, body) = (self.program, &mut *self.body);
        let (at, has_result) = (body[stmt].span, !body.result.is_void());
        let store = |body: &mut Body, record: VarId, position: usize, value: InstId| {
            let whole = body.var_place(record, at);
            let member = body.member(program, whole, position as u32);
            body.store(member, value)
        };
        let mut effects: Vec<InstId> = body[stmt].kind.expressions().to_vec();
        if let Some(record) = record {
            effects
                .iter_mut()
                .filter(|_| has_result)
                .for_each(|value| *value = store(body, record, 0, *value));
            for (position, &var) in vars.iter().enumerate() {
                let value = body.load_var(var, at);
                effects.push(store(body, record, position + usize::from(has_result), value));
            }
        }
        let value = body.load_var(record.unwrap_or(vars[0]), at);
        body[stmt].kind = StmtKind::Return(Some(value));
        effects.into_iter().map(|effect| evaluate(body, effect, at)).chain([stmt]).collect()
    }
}
