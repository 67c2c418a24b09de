//! How much a stack frame may grow. A recursion has one for each level, and may be near the end of the stack already.

use crate::analysis::View;
use crate::ir::{Body, InstId, Op, Program, Type};

/// The return address, the saved frame pointer and a register or two.
const WORDS_OF_EMPTY_FRAME: u64 = 4;

fn bytes_of_empty_frame(program: &Program) -> u64 {
    WORDS_OF_EMPTY_FRAME * program.target.pointer.size
}

/// Whether an object is too large to add to the frame of a function that may be active twice.
fn is_bulky(program: &Program, ty: &Type) -> bool {
    ty.is_array()
        || (!ty.is_scalar() && program.size_of(ty).is_none_or(|size| size > bytes_of_empty_frame(program)))
}

/// Whether an instruction puts such an object in its function's frame. A call does so with its result and arguments.
pub fn takes_much_stack(program: &Program, body: &Body, inst: InstId) -> bool {
    let is_large_struct =
        |&value: &InstId| body[value].ty.as_record().is_some() && is_bulky(program, &body[value].ty);
    match &body[inst].op {
        &Op::Declare { var, .. } => is_bulky(program, &body[var].ty),
        Op::Literal(_) => is_bulky(program, &body[inst].ty),
        Op::Call { args, .. } => args.iter().chain([&inst]).any(is_large_struct),
        _ => false,
    }
}

/// The size of a body's variables, as if none shared its space.
fn frame_bytes(program: &Program, body: &Body) -> u64 {
    let declared = body.stmts_in(body.root).filter_map(|stmt| body.declared_by(stmt));
    let vars = declared.chain(body.params.iter().copied());
    vars.map(|var| program.size_of(&body[var].ty).unwrap_or_default()).fold(0, u64::saturating_add)
}

/// The bytes of variables that may still be brought into a function from others.
#[derive(Clone, Copy, Default)]
pub struct SpareStack {
    /// From its own recursion, which then has fewer levels.
    pub from_cycle: u64,
    pub from_others: u64,
}

impl SpareStack {
    pub fn of(view: &View) -> SpareStack {
        let (program, function, facts) = (view.program, view.function, view.context.facts);
        let (now, most) = (frame_bytes(program, &view.body), view.costs().inline_frame_bytes);
        let is_called_back = facts.is_recursive(function) && facts.is_address_taken(function);
        if !facts.in_one_cycle(function, function) && !is_called_back {
            return SpareStack {
                from_cycle: most.saturating_sub(now),
                from_others: most.saturating_sub(now),
            };
        }
        let at_first =
            program.functions[function].original.as_ref().map_or(now, |body| frame_bytes(program, body));
        let for_others = at_first.saturating_add(bytes_of_empty_frame(program)).min(most / 8);
        SpareStack { from_cycle: (most / 8).saturating_sub(now), from_others: for_others.saturating_sub(now) }
    }

    pub fn spend(&mut self, bytes: u64) {
        self.from_cycle = self.from_cycle.saturating_sub(bytes);
        self.from_others = self.from_others.saturating_sub(bytes);
    }
}
