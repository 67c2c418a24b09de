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
use super::member::Member;
use super::plan::{Promotion, Slot};
use super::uses::{Parts, Piece, never_returns};
use crate::passes::prelude::*;

/// The variables that stand for the objects of a member's value slots.
pub struct StandIns {
    vars: Vec<(usize, Piece, VarId)>,
    /// The member returned a value of its own.
    has_result: bool,
}

impl StandIns {
    pub fn get(&self, slot: usize, piece: Piece) -> Option<VarId> {
        self.vars.iter().find(|entry| (entry.0, entry.1) == (slot, piece)).map(|entry| entry.2)
    }
}

/// Replaces each pointer by its object and each null test by its outcome, and gives the function its new type.
pub fn replace_pointers(
    edit: &mut Edit,
    plan: &Promotion,
    member: &Member,
    homes: &Homes,
    output: &Output,
) -> StandIns {
    let mut stand_ins = StandIns { vars: Vec::new(), has_result: !edit.result.is_void() };
    let mut params: Vec<Vec<VarId>> = edit.params.iter().map(|&param| vec![param]).collect();
    let (mut locals, mut pointers) = (Vec::new(), Vec::new());
    let start = Span { end: edit[edit.root].span.start, ..edit[edit.root].span };
    for ((index, slot), (_, candidate, named)) in plan.slots_of(member.function).zip(&member.candidates) {
        params[slot.position].clear();
        locals.extend((candidate.is_reassigned && !candidate.keeps_pointer).then_some(slot.param));
        // Reading the pointer does nothing, even where another configuration's text names it too.
        let tests = candidate.tests.iter().map(|test| &test.0);
        for &reader in candidate.dereferences.iter().chain(&candidate.handovers).chain(tests) {
            edit.dismiss(reader);
        }
        for &(test, truth) in &candidate.tests {
            let outcome = edit.int(truth.into(), Type::INT, edit[test].span);
            edit.alike(|edit| edit.replace(test, outcome));
        }
        let home = homes.of(slot);
        for (piece, var) in
            if home.is_none() { add_stand_ins(edit, slot, candidate, *named) } else { Vec::new() }
        {
            if slot.inputs & piece.parts() != 0 { &mut params[slot.position] } else { &mut locals }.push(var);
            stand_ins.vars.push((index, piece, var));
        }
        let object: &dyn Fn(&mut Edit, Span) -> InstId = match (home, stand_ins.get(index, Piece::Whole)) {
            (Some(home), _) => &move |edit, at| home.place(edit, at),
            (None, Some(var)) => &move |edit, at| edit.var_place(var, at),
            (None, None) => {
                name_members(edit, candidate, |position| stand_ins.get(index, Piece::Member(position)));
                continue;
            }
        };
        name_object(edit, candidate, object);
        if candidate.keeps_pointer {
            let place = object(edit, start);
            let address = edit.address(place);
            pointers.push(edit.declaration(slot.param, Some(address), start));
        }
    }
    edit.set_parameters(params.concat());
    if !output.pieces.is_empty() {
        edit.set_result(output.ty.clone());
    }
    // Text that shows no instruction may name these, anywhere.
    edit.insert(Spot::Start(edit.root), &pointers);
    locals.into_iter().for_each(|var| edit.declare_at_top(var));
    stand_ins
}

fn add_stand_ins(edit: &mut Edit, slot: &Slot, candidate: &Candidate, named: Parts) -> Vec<(Piece, VarId)> {
    let (program, name) = (edit.program, edit[slot.param].name);
    let add = |piece: Piece| {
        let ty = piece.ty(program, &slot.object);
        let suffix = match piece {
            Piece::Member(position) => {
                program.fields(&slot.object)[position as usize].name.unwrap_or_default()
            }
            Piece::Whole if candidate.needs_pointer() => "value".into(),
            Piece::Whole => {
                edit.change_var(slot.param, |var| (var.ty, var.register) = (ty, false));
                return (piece, slot.param);
            }
        };
        (piece, edit.add_var(Var::new(edit.fresh_name(&format!("{name}_{suffix}")), ty)))
    };
    slot.pieces(named | slot.inputs | slot.outputs).into_iter().map(add).collect()
}

fn name_object(edit: &mut Edit, candidate: &Candidate, object: &dyn Fn(&mut Edit, Span) -> InstId) {
    let mut pointers = candidate.handovers.clone();
    for &place in &candidate.dereferences {
        if is_written_out(edit.program, edit, edit.tree(), place) {
            let at = edit[place].span;
            let object = object(edit, at);
            edit.alike(|edit| edit.replace(place, object));
        } else {
            pointers.push(edit[place].op.operands()[0]);
        }
    }
    for pointer in pointers {
        let at = edit[pointer].span;
        let object = object(edit, at);
        let address = edit.address(object);
        edit.alike(|edit| edit.replace(pointer, address));
    }
}

fn name_members(edit: &mut Edit, candidate: &Candidate, var_for: impl Fn(u32) -> Option<VarId>) {
    for &place in &candidate.dereferences {
        let Some(member) = edit.tree().user(place) else { continue };
        let Op::Field(_, position) = edit[member].op else { continue };
        let Some(var) = var_for(position) else { continue };
        let stand_in = edit.var_place(var, edit[member].span);
        edit.alike(|edit| edit.replace(member, stand_in));
    }
}

/// Makes every way out of the function return the outputs.
pub fn return_outputs(edit: &mut Edit, member: &Member, output: &Output, stand_ins: &StandIns) {
    let vars: Vec<VarId> =
        output.pieces.iter().filter_map(|&(slot, piece)| stand_ins.get(slot, piece)).collect();
    if vars.is_empty() {
        return;
    }
    let record = output.is_struct.then(|| edit.add_var(Var::new(edit.fresh_name("out"), output.ty.clone())));
    record.into_iter().for_each(|record| edit.declare_at_top(record));
    let (root, last) = (edit.root, last_code(edit, edit.block(edit.root)));
    let exits = |stmt: StmtId| matches!(edit[stmt].kind, StmtKind::Eval(call) if never_returns(edit.program, edit, call));
    if member.reaches_end && can_complete(edit, root) && !last.is_some_and(exits) {
        let last = edit.add_stmt(StmtKind::Return(None), span_after(edit, root));
        edit.insert(Spot::End(root), &[last]);
    }
    let is_return = |&stmt: &StmtId| matches!(edit[stmt].kind, StmtKind::Return(_));
    for stmt in edit.stmts_in(root).filter(is_return).collect::<Vec<_>>() {
        rewrite_return(edit, stmt, record, &vars, stand_ins.has_result);
    }
}

fn rewrite_return(edit: &mut Edit, stmt: StmtId, record: Option<VarId>, vars: &[VarId], has_result: bool) {
    let at = edit[stmt].span;
    let mut effects: Vec<InstId> = edit[stmt].kind.expressions().to_vec();
    let value = edit.load_var(record.unwrap_or(vars[0]), at);
    edit.reshape(stmt, StmtKind::Return(Some(value)));
    if let Some(record) = record {
        let store = |edit: &mut Edit, position: usize, value: InstId| {
            let whole = edit.var_place(record, at);
            let member = edit.member(whole, position as u32);
            edit.store(member, value)
        };
        effects.iter_mut().filter(|_| has_result).for_each(|value| *value = store(edit, 0, *value));
        for (position, &var) in vars.iter().enumerate() {
            let value = edit.load_var(var, at);
            effects.push(store(edit, position + usize::from(has_result), value));
        }
    }
    let stmts: Vec<StmtId> =
        effects.into_iter().map(|effect| edit.add_stmt(StmtKind::Eval(effect), at)).collect();
    edit.insert(Spot::Before(stmt), &stmts);
}
