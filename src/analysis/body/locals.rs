//! Which variables only their own name can reach, and how an instruction uses a variable by name.

use crate::ir::{Body, InstId, Op, Program, Span, VarId, is_setjmp_name};
use cranelift_entity::SecondaryMap;

#[derive(Clone, Debug)]
pub struct Locals {
    address_taken: SecondaryMap<VarId, bool>,
    private: SecondaryMap<VarId, bool>,
    /// The body calls `setjmp` or its like, so control can come back to it from any later call.
    pub calls_setjmp: bool,
    /// Each private pointer with each value that it is given.
    pub pointer_assignments: Vec<(VarId, InstId)>,
    /// The `restrict` pointers, apart from parameters.
    pub restricted: Vec<VarId>,
    /// The variables that no instruction reads, each with the text, such as `sizeof x`, that uses it all the same.
    pub only_quoted: Vec<(VarId, Span)>,
}

impl Locals {
    pub fn of(program: &Program, body: &Body) -> Locals {
        let mut address_taken: SecondaryMap<VarId, bool> = SecondaryMap::new();
        let mut is_read: SecondaryMap<VarId, bool> = SecondaryMap::new();
        let (mut calls_setjmp, mut assignments) = (false, Vec::new());
        let mut assign = |var: Option<VarId>, value| {
            assignments.extend(var.filter(|&var| body[var].ty.is_pointer()).map(|var| (var, value)))
        };
        for inst in body.insts_in(body.root) {
            match &body[inst].op {
                Op::Address(place) | Op::Decay(place) => {
                    body.as_var(body.base_place(*place))
                        .into_iter()
                        .for_each(|var| address_taken[var] = true);
                }
                Op::Intrinsic { name, args } => {
                    calls_setjmp |= is_setjmp_name(name);
                    let places = args.iter().filter_map(|&arg| body.as_var(body.base_place(arg)));
                    places.for_each(|var| address_taken[var] = true);
                }
                Op::Global(global) if body[inst].ty.is_function() => {
                    calls_setjmp |= program.globals[*global].attributes.returns_twice;
                }
                &Op::Load(place) => {
                    body.as_var(body.base_place(place)).into_iter().for_each(|var| is_read[var] = true)
                }
                &Op::Declare { var, init: Some(value), .. } => assign(Some(var), value),
                &Op::Store(place, value) => assign(body.as_var(place), value),
                &Op::Update { place, .. } => assign(body.as_var(place), inst),
                _ => {}
            }
        }
        let mut private = SecondaryMap::with_capacity(body.vars.len());
        for (id, var) in body.vars.iter() {
            let hidden_uses = calls_setjmp || var.pinned.is_some() || program.is_volatile_type(&var.ty);
            private[id] = !address_taken[id] && !hidden_uses && !program.holds_flexible_array(&var.ty);
        }
        assignments.retain(|&(var, _)| private[var]);
        let is_restricted = |var: &VarId| body[*var].ty.qualifiers.is_restrict && !body.params.contains(var);
        let quoted = body.vars.iter().filter_map(|(id, var)| Some((id, var.quoted?)));
        let only_quoted = quoted.filter(|&(var, _)| !is_read[var] && !address_taken[var]).collect();
        let restricted = body.vars.keys().filter(is_restricted).collect();
        Locals {
            address_taken,
            private,
            calls_setjmp,
            pointer_assignments: assignments,
            restricted,
            only_quoted,
        }
    }

    /// Whether the flow graph shows every access to a variable: its address is never taken, it is neither pinned nor
    /// volatile, no member may run into the next, and the function calls no `setjmp`. False for a variable that was
    /// added since.
    pub fn is_private(&self, var: VarId) -> bool {
        self.private[var]
    }

    pub fn is_address_taken(&self, var: VarId) -> bool {
        self.address_taken[var]
    }
}

/// What one instruction, not counting its operands, does to a variable that it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VarAccess {
    pub var: VarId,
    pub reads: bool,
    /// A `Declare` writes, even without an initializer: it ends the life of any earlier value.
    pub writes: bool,
    /// False for a member or an element.
    pub whole: bool,
}

pub fn var_access(body: &Body, inst: InstId) -> Option<VarAccess> {
    let op = &body[inst].op;
    if let Op::Declare { var, .. } = *op {
        return Some(VarAccess { var, reads: false, writes: true, whole: true });
    }
    let (read, written) = (op.read_place(), op.written_place());
    let place = read.or(written)?;
    let base = body.base_place(place);
    Some(VarAccess {
        var: body.as_var(base)?,
        reads: read.is_some(),
        writes: written.is_some(),
        whole: base == place,
    })
}
