//! What the instructions of one body may do to memory.

use super::region::Root;
use super::{Behaviour, Callees, Facts, Locals, Region};
use crate::ir::{Body, FuncId, GlobalId, InstId, Op, Program, VarId};

/// Made in one walk over the body. It answers for instructions that are added later too, as long as no step takes
/// the address of a private variable or assigns to a parameter. A variable that is added later is not private.
pub struct Memory<'a> {
    program: &'a Program,
    facts: &'a Facts,
    pub locals: Locals,
}

impl<'a> Memory<'a> {
    pub fn of(program: &'a Program, facts: &'a Facts, _function: FuncId, body: &Body) -> Memory<'a> {
        Memory { program, facts, locals: Locals::of(program, body) }
    }

    /// See [`Locals::is_private`].
    pub fn is_private(&self, var: VarId) -> bool {
        self.locals.is_private(var)
    }

    /// Whether a variable's address goes nowhere but straight into calls that do not keep it. Only its name, and
    /// those calls while they run, can reach it then. True of a private variable.
    pub fn is_confined(&self, var: VarId) -> bool {
        self.is_private(var)
    }

    pub fn region(&self, body: &Body, place: InstId) -> Region {
        match body[body.base_place(place)].op {
            Op::Var(var) => self.var_region(body, var),
            Op::Global(global) => self.global_region(global),
            _ => Region { root: Root::Indirect },
        }
    }

    pub fn var_region(&self, _body: &Body, var: VarId) -> Region {
        Region { root: Root::Var(var) }
    }

    pub fn global_region(&self, global: GlobalId) -> Region {
        Region { root: Root::Global(global) }
    }

    /// The region of `*pointer`, for a pointer value.
    pub fn pointee_region(&self, _body: &Body, _pointer: InstId) -> Region {
        Region { root: Root::Indirect }
    }

    /// The region of `*var`, for a pointer variable.
    pub fn var_pointee_region(&self, _body: &Body, _var: VarId) -> Region {
        Region { root: Root::Indirect }
    }

    /// Whether two regions may share a byte, at any two moments of one activation.
    pub fn overlap(&self, left: &Region, right: &Region) -> bool {
        match (left.root, right.root) {
            (Root::Indirect, _) => self.is_shared(right),
            (_, Root::Indirect) => self.is_shared(left),
            (left, right) => left == right,
        }
    }

    pub fn may_alias(&self, body: &Body, left: InstId, right: InstId) -> bool {
        self.overlap(&self.region(body, left), &self.region(body, right))
    }

    /// Whether another thread or a signal handler may use a region while this function runs. If so, no store to it
    /// may be added on a path that had none.
    pub fn is_shared(&self, region: &Region) -> bool {
        !matches!(region.root, Root::Var(var) if self.is_private(var))
    }

    /// Whether one instruction, not counting its operands, may change a region. A volatile or atomic access, even a
    /// read, counts as changing all that is shared, since it may publish another thread's writes.
    pub fn may_write(&self, body: &Body, inst: InstId, region: &Region) -> bool {
        match body[inst].op {
            Op::Call { .. } | Op::Intrinsic { .. } => self.is_shared(region),
            Op::Declare { var, .. } => self.overlap(&self.var_region(body, var), region),
            ref op => {
                self.orders(body, inst, region)
                    || op.written_place().is_some_and(|place| self.overlap(&self.region(body, place), region))
            }
        }
    }

    /// Whether one instruction, not counting its operands, may read a region. A call that may `exit` or `longjmp`
    /// reads whatever the code that then runs may read.
    pub fn may_read(&self, body: &Body, inst: InstId, region: &Region) -> bool {
        match body[inst].op {
            Op::Call { .. } | Op::Intrinsic { .. } | Op::DroppedText => self.is_shared(region),
            ref op => {
                self.orders(body, inst, region)
                    || op.read_place().is_some_and(|place| self.overlap(&self.region(body, place), region))
            }
        }
    }

    fn orders(&self, body: &Body, inst: InstId, region: &Region) -> bool {
        let place = body[inst].op.read_place().or(body[inst].op.written_place());
        place.is_some_and(|place| body.is_volatile(self.program, place)) && self.is_shared(region)
    }

    /// What a `Call` or `Intrinsic` may run.
    pub fn callees(&self, body: &Body, call: InstId) -> Callees {
        let globals: Vec<GlobalId> = body.direct_callee(call).into_iter().collect();
        Callees { unknown: globals.is_empty(), globals }
    }

    /// What a `Call` or `Intrinsic` may do.
    pub fn behaviour(&self, _body: &Body, _call: InstId) -> Behaviour {
        Behaviour::WORST
    }

    /// Whether `function` may start to run before a `Call` or `Intrinsic` returns, on the same thread.
    pub fn may_enter(&self, _body: &Body, _call: InstId, function: FuncId) -> bool {
        self.facts.may_call(function, function)
    }

    /// Whether a call may keep the pointer that is its argument at `position`, or return it.
    pub fn captures(&self, _body: &Body, _call: InstId, _position: usize) -> bool {
        true
    }

    /// Whether an instruction is floating-point arithmetic in a program that sets the rounding mode or tests the
    /// exception flags. It must then stay where it is, like a volatile access.
    pub fn uses_float_environment(&self, body: &Body, inst: InstId) -> bool {
        let computes = matches!(body[inst].op, Op::Binary(..) | Op::Update { .. } | Op::Convert { .. });
        let is_float = |inst: InstId| body[inst].ty.is_float();
        computes && (is_float(inst) || body[inst].op.operands().into_iter().any(is_float))
    }
}
