//! What the instructions of one body may do to memory.

use super::call_graph::Party;
use super::footprint::{Footprint, Mode};
use super::invocation::{Invocation, Invocations, arguments};
use super::library::Code;
use super::memo::Memo;
use super::points_to::{AddedPointers, Cell, Evaluator, Targets, has_anything};
use super::reach::CallEffects;
use super::region::{Class, Reference, Resolver};
use super::summaries::Summary;
use super::trail::{Base, Trail, Trails};
use crate::analysis::{Behaviour, Callees, Facts, Locals, Region, var_access};
use crate::ir::{Body, FuncId, GlobalId, InstId, Node, Op, Program, StmtKind, Type, VarId};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use smallvec::smallvec;
use std::borrow::Cow;
use std::sync::Arc;

/// Made in a few walks over the body. It answers for instructions that are added later too, as long as no step takes
/// the address of a private variable or gives an old pointer variable a value that it could not have had. A variable
/// that is added later is not private.
pub struct Memory<'a> {
    pub(super) program: &'a Program,
    pub(super) facts: &'a Facts,
    pub(super) function: FuncId,
    pub locals: Cow<'a, Locals>,
    pub(super) resolver: Resolver<'a>,
    variables: Cow<'a, SecondaryMap<VarId, Variable>>,
    /// Only one that is lent by a [`KeptMemory`] remembers its answers.
    pub(super) answers: Option<&'a Answers>,
}

#[derive(Clone, Copy, Default)]
struct Variable {
    /// Its address goes nowhere but straight into calls that do not keep it. Only its name, and those calls while they
    /// run, can reach it.
    is_confined: bool,
    is_volatile: bool,
}

/// What a [`Memory`] has worked out. It stays true while the body and the facts do.
pub struct KeptMemory {
    is_current: bool,
    added: AddedPointers,
    trails: Trails,
    variables: SecondaryMap<VarId, Variable>,
    answers: Answers,
}

pub(super) struct Answers {
    regions: Memo<Region>,
    pub calls: Memo<CallEffects>,
}

impl KeptMemory {
    pub fn of(
        program: &Program,
        facts: &Facts,
        function: FuncId,
        body: &Arc<Body>,
        locals: &Locals,
    ) -> KeptMemory {
        let Memory { resolver, variables, .. } =
            Memory::new(program, facts, function, body, Cow::Borrowed(locals));
        KeptMemory {
            is_current: resolver.evaluator.is_current(),
            added: resolver.evaluator.added.into_owned(),
            trails: resolver.trails.into_owned(),
            variables: variables.into_owned(),
            answers: Answers { regions: Memo::new(body), calls: Memo::new(body) },
        }
    }

    /// The arguments are those that it was made with.
    pub fn memory<'a>(
        &'a self,
        program: &'a Program,
        facts: &'a Facts,
        function: FuncId,
        locals: &'a Locals,
    ) -> Memory<'a> {
        let mut evaluator =
            Evaluator::in_frame(program, &facts.points_to, self.is_current.then_some(function));
        evaluator.added = Cow::Borrowed(&self.added);
        let resolver = Resolver { evaluator, trails: Cow::Borrowed(&self.trails) };
        let (locals, variables) = (Cow::Borrowed(locals), Cow::Borrowed(&self.variables));
        Memory { program, facts, function, locals, resolver, variables, answers: Some(&self.answers) }
    }
}

impl<'a> Memory<'a> {
    pub fn of(program: &'a Program, facts: &'a Facts, function: FuncId, body: &Body) -> Memory<'a> {
        Memory::new(program, facts, function, body, Cow::Owned(Locals::of(program, body)))
    }

    fn new(
        program: &'a Program,
        facts: &'a Facts,
        function: FuncId,
        body: &Body,
        locals: Cow<'a, Locals>,
    ) -> Memory<'a> {
        let resolver = Resolver::of(Evaluator::new(program, &facts.points_to, function, body), body, &locals);
        let mut variables = SecondaryMap::with_capacity(body.vars.len());
        for (id, var) in &body.vars {
            let is_pinned = var.pinned.is_some();
            variables[id] = Variable {
                is_confined: !is_pinned && !locals.calls_setjmp,
                is_volatile: !locals.is_private(id) && (is_pinned || program.is_volatile_type(&var.ty)),
            };
        }
        let variables = Cow::Owned(variables);
        let mut memory = Memory { program, facts, function, locals, resolver, variables, answers: None };
        if body.vars.keys().any(|var| memory.locals.is_address_taken(var)) {
            for var in memory.loose_variables(body) {
                memory.variables.to_mut()[var].is_confined = false;
            }
        }
        memory
    }

    /// Those whose address is used otherwise than by lending it to a call.
    fn loose_variables(&self, body: &Body) -> Vec<VarId> {
        let mut loose = Vec::new();
        let (mut lent, mut yielded, mut unused) = (FxHashSet::default(), FxHashSet::default(), None);
        for node in body.walk(body.root) {
            let inst = match node {
                Node::Inst(inst) => inst,
                Node::Stmt(stmt) => {
                    if let (&StmtKind::Eval(inst), false) = (&body[stmt].kind, yielded.contains(&stmt)) {
                        unused = Some(body.without_conversions(inst));
                    }
                    continue;
                }
            };
            match body[inst].op {
                Op::Statements(block) => yielded.extend(body.block(block).last().copied()),
                Op::Call { ref args, .. } => {
                    for (position, &arg) in args.iter().enumerate() {
                        let address = address_of_var(body, arg);
                        lent.extend(
                            address.filter(|_| !self.keeps(body, inst, position, unused != Some(inst))),
                        );
                    }
                }
                Op::Address(place) | Op::Decay(place) if !lent.contains(&inst) => {
                    loose.extend(body.as_var(body.base_place(place)))
                }
                Op::Intrinsic { ref args, .. } => {
                    loose.extend(args.iter().filter_map(|&arg| body.as_var(body.base_place(arg))))
                }
                _ => {}
            }
        }
        loose
    }

    /// See [`Locals::is_private`].
    pub fn is_private(&self, var: VarId) -> bool {
        self.locals.is_private(var)
    }

    pub fn region(&self, body: &Body, place: InstId) -> Region {
        self.region_of(body, place).into_owned()
    }

    pub(super) fn region_of(&self, body: &Body, place: InstId) -> Cow<'_, Region> {
        Memo::recall(self.answers.map(|answers| &answers.regions), body, place, || {
            self.checked(self.resolver.place(body, place))
        })
    }

    /// As [`Body::is_volatile`], but also for a flag that a thread or a signal handler may set at any moment.
    pub fn is_volatile(&self, body: &Body, place: InstId) -> bool {
        body.is_volatile(self.program, place)
            || (!self.facts.concurrency.polled.is_empty() && self.region_of(body, place).is_volatile)
    }

    pub fn var_region(&self, body: &Body, var: VarId) -> Region {
        self.named(Base::Var(var), self.resolver.evaluator.var(var), &body[var].ty)
    }

    pub fn global_region(&self, id: GlobalId) -> Region {
        // Without a place, the global may be one that a step of this pass has added.
        let global = self.program.globals.get(id);
        let base = if global.is_some_and(|global| global.attributes.weak) {
            Base::Unknown
        } else {
            Base::Global(id)
        };
        self.named(base, self.facts.points_to.global(id), global.map_or(&Type::VOID, |global| &global.ty))
    }

    /// The region of `*pointer`, for a pointer value.
    pub fn pointee_region(&self, body: &Body, pointer: InstId) -> Region {
        self.pointee(&self.resolver.pointer(body, pointer), &body[pointer].ty)
    }

    /// The region of `*var`, for a pointer variable.
    pub fn var_pointee_region(&self, body: &Body, var: VarId) -> Region {
        self.pointee(&self.resolver.held_by(var), &body[var].ty)
    }

    fn named(&self, base: Base, cell: Cell, ty: &Type) -> Region {
        self.checked(
            self.resolver.object(&Reference { trail: Trail::from(base), cells: smallvec![cell] }, ty),
        )
    }

    fn pointee(&self, reference: &Reference, pointer: &Type) -> Region {
        self.checked(self.resolver.object(reference, pointer.pointee().unwrap_or(&Type::VOID)))
    }

    pub(super) fn checked(&self, mut region: Region) -> Region {
        match region.base {
            Base::Var(var) if self.is_private(var) => {
                (region.cells, region.class) = (Targets::new(), Class::Any)
            }
            Base::Var(var) => {
                region.is_volatile |= self.variables[var].is_volatile || self.is_polled(&region)
            }
            // Such code never runs, but it should not be rewritten as if `*p` and `*p` were apart.
            _ if region.cells.is_empty() => region.cells.push(Cell::ANYTHING),
            _ => region.is_volatile |= self.is_polled(&region),
        }
        region
    }

    fn is_polled(&self, region: &Region) -> bool {
        self.facts.points_to.cells.intersect(&region.cells, &self.facts.concurrency.polled)
    }

    /// Whether two regions may share a byte, at any two moments of one activation.
    pub fn overlap(&self, left: &Region, right: &Region) -> bool {
        let cells = &self.facts.points_to.cells;
        let is_named = |region: &Region| matches!(region.base, Base::Var(_) | Base::Global(_));
        let is_out_of_reach = |own: &Region, other: &Region| matches!(own.base, Base::Var(var) if self.is_private(var) || other.params != 0 || (self.variables[var].is_confined && !has_anything(&other.cells)));
        match (left.base, right.base) {
            (base, same) if base == same && !matches!(base, Base::Unknown | Base::Null) => {
                !left.is_apart_from(right)
            }
            (a, b) if a.is_apart_from(b) || is_out_of_reach(left, right) || is_out_of_reach(right, left) => {
                false
            }
            (Base::Param(a), Base::Param(b)) if !self.params_may_alias(a, b) => false,
            // Allocated memory may change its type, so types tell only a variable apart, and only from what is unseen.
            _ if (is_named(left) || is_named(right)) && left.class.excludes(right.class) => {
                has_anything(&left.cells)
                    || has_anything(&right.cells)
                    || cells.intersect(&left.cells, &right.cells)
            }
            _ => cells.overlap(&left.cells, &right.cells),
        }
    }

    fn params_may_alias(&self, left: usize, right: usize) -> bool {
        !self.resolver.evaluator.is_current() || self.facts.aliases.may_alias(self.function, left, right)
    }

    /// Whether another thread or a signal handler may use a region while this function runs. If so, no store to it
    /// may be added on a path that had none.
    pub fn is_shared(&self, region: &Region) -> bool {
        region.is_volatile
            || (!self.is_confined(region) && self.is_in(&self.facts.concurrency.shared, region))
    }

    pub(super) fn is_confined(&self, region: &Region) -> bool {
        matches!(region.base, Base::Var(var) if self.variables[var].is_confined)
    }

    /// Whether a region has escaped, or is published and in the footprint of the program's own threads.
    pub(super) fn is_in(&self, threads: &Footprint, region: &Region) -> bool {
        let cells = &self.facts.points_to.cells;
        region.cells.iter().any(|&cell| {
            let object = cells.object(cell);
            object.escaped || (object.published && cells.overlap(&threads.cells, &[cell]))
        })
    }

    /// Whether one instruction, not counting its operands, may change a region. A volatile or atomic access, even a
    /// read, counts as changing all that is shared, since it may publish another thread's writes.
    pub fn may_write(&self, body: &Body, inst: InstId, region: &Region) -> bool {
        self.may_access(body, inst, Mode::Write, region)
    }

    /// Whether one instruction, not counting its operands, may read a region. A call that may `exit` or `longjmp`
    /// reads whatever the code that then runs may read.
    pub fn may_read(&self, body: &Body, inst: InstId, region: &Region) -> bool {
        self.may_access(body, inst, Mode::Read, region)
    }

    fn may_access(&self, body: &Body, inst: InstId, mode: Mode, region: &Region) -> bool {
        let private = |var: VarId| Some(var).filter(|&var| self.is_private(var));
        let named = var_access(body, inst).and_then(|access| private(access.var));
        let asked = if let Base::Var(var) = region.base { private(var) } else { None };
        named == asked && self.reaches(body, inst, mode, region)
    }

    pub(super) fn invocations(&self, body: &Body, call: InstId) -> Invocations {
        let all = Invocation::all(&self.resolver.evaluator, body, call);
        if all.is_empty() { smallvec![Invocation::UNKNOWN] } else { all }
    }

    /// `None` if a pass has changed the function's parameters since.
    pub(super) fn summary(&self, party: Party) -> Option<&'a Summary> {
        let is_current = |function| {
            self.program.body(function).is_some_and(|body| self.facts.points_to.is_current(function, body))
        };
        self.facts
            .summary(party)
            .filter(|_| !matches!(party, Party::Function(function) if !is_current(function)))
    }

    /// What a `Call` or `Intrinsic` may run, not counting what that calls in turn.
    pub fn callees(&self, body: &Body, call: InstId) -> Callees {
        let mut own = self.invocations(body, call);
        own.retain(|invocation| invocation.elements_of.is_none());
        let globals = own.iter().filter_map(|invocation| invocation.global).collect();
        Callees { globals, unknown: own.iter().any(|invocation| invocation.global.is_none()) }
    }

    /// What a `Call` or `Intrinsic` may do.
    pub fn behaviour(&self, body: &Body, call: InstId) -> Behaviour {
        self.call_effects(body, call).behaviour
    }

    pub(super) fn behaviour_of(&self, body: &Body, call: InstId, invocations: &[Invocation]) -> Behaviour {
        let args = arguments(body, call);
        let mut behaviour = Behaviour {
            writes: !matches!(body[call].op, Op::Call { .. }),
            may_trap: body.direct_callee(call).is_none(),
            ..Behaviour::default()
        };
        for &invocation in invocations {
            for party in invocation.parties() {
                behaviour |= self.summary(party).map_or(Behaviour::WORST, |summary| summary.behaviour);
            }
            if let Code::Library(model) = invocation.code {
                behaviour |= model.behaviour();
                behaviour.writes |= model.float && self.program.assume.uses_float_environment;
            }
            for (param, position) in invocation.bindings(args.len()) {
                let may_point =
                    body[args[position]].ty.is_pointer() || matches!(invocation.code, Code::Defined(_));
                let uses = |mode| {
                    may_point && !self.extents(body, call, invocation, param, position, mode).is_empty()
                };
                behaviour.reads |= uses(Mode::Read);
                behaviour.writes |= uses(Mode::Write);
            }
        }
        behaviour
    }

    /// Whether `function` may start to run before a `Call` or `Intrinsic` returns, on the same thread.
    pub fn may_enter(&self, body: &Body, call: InstId, function: FuncId) -> bool {
        let entered = Party::Function(function);
        self.invocations(body, call).into_iter().any(|invocation| {
            let named = invocation.global.and_then(|global| self.program.globals.get(global)?.function);
            let exit = invocation.exits().then_some(Party::Exit);
            let mut parties = invocation.parties().into_iter().chain(named.map(Party::Function)).chain(exit);
            parties.any(|party| party == entered || self.may_run(party, entered))
        })
    }

    fn may_run(&self, caller: Party, callee: Party) -> bool {
        // A copy that was made since is called where its original was.
        let original = |party| match party {
            Party::Function(function) => Party::Function(self.facts.analyzed_as(self.program, function)),
            _ => party,
        };
        let (from, to) = (original(caller), original(callee));
        from == to && caller != callee || self.facts.graph.reaches(from, to)
    }

    /// Whether a call may keep the pointer that is its argument at `position`, or return it.
    pub fn captures(&self, body: &Body, call: InstId, position: usize) -> bool {
        self.keeps(body, call, position, true)
    }

    fn keeps(&self, body: &Body, call: InstId, position: usize, is_result_used: bool) -> bool {
        let args = arguments(body, call);
        self.invocations(body, call).into_iter().any(|invocation| {
            invocation.bindings(args.len()).filter(|binding| binding.1 == position).any(|(param, _)| {
                match invocation.code {
                    Code::Defined(callee) => {
                        self.summary(Party::Function(callee)).is_none() || self.facts.captures(callee, param)
                    }
                    Code::Library(model) => {
                        model.captures(self.program, body, args, position)
                            || (is_result_used && model.returns == Some(position))
                    }
                    Code::Unknown => true,
                }
            })
        })
    }
}

/// The instruction that takes a variable's address, if a pointer is only that address, converted or moved.
fn address_of_var(body: &Body, mut pointer: InstId) -> Option<InstId> {
    while body[pointer].ty.is_pointer() {
        match body[pointer].op {
            Op::Convert { value, .. } => pointer = value,
            Op::Binary(_, left, right) => pointer = if body[left].ty.is_pointer() { left } else { right },
            Op::Address(place) | Op::Decay(place) => {
                return body.as_var(body.base_place(place)).map(|_| pointer);
            }
            _ => break,
        }
    }
    None
}
