//! One walk over a function that collects all that the whole-program analyses need of its instructions.

use super::captures::{self, Sink};
use super::footprint::{ByMode, Footprint, MODES, Mode};
use super::invocation::{Invocation, Invocations, arguments};
use super::library::{Code, Role};
use super::points_to::{Cell, Evaluator, PointsTo};
use super::region::{Extent, Reference, Resolver};
use super::trail::{Base, positions};
use crate::analysis::may_run_forever;
use crate::analysis::{Behaviour, Locals, Region, can_overflow, can_trap};
use crate::ir::{Body, FuncId, GlobalId, InstId, Op, Program, Span, VarId};
use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;
use std::cell::RefCell;

pub type Scans = SecondaryMap<FuncId, Scan>;

#[derive(Clone, Default)]
pub struct Scan {
    pub effects: Effects,
    pub calls: Vec<Call>,
    /// The functions that it hands to `pthread_create`, `signal` or `atexit`; `None` for one that we do not know.
    pub registered: Vec<(Role, Option<FuncId>, Span)>,
    /// Where the values of its pointer variables go.
    pub flows: Vec<(VarId, Sink)>,
    /// The functions that it names without calling them.
    pub addresses: Vec<GlobalId>,
    /// What it passes to the threads that it starts.
    pub thread_arguments: Vec<Cell>,
    pub calls_setjmp: bool,
    pub calls_longjmp: bool,
    /// It holds `asm` or the like, or calls a function of which only the name is known.
    pub runs_foreign_code: bool,
    /// It holds for as long as the body, and the targets of these cells, stay the same.
    pub consulted: Vec<Cell>,
}

#[derive(Clone)]
pub struct Call {
    pub inst: InstId,
    pub is_direct: bool,
    pub invocations: Invocations,
    /// `None` for what is no pointer.
    pub args: Vec<Option<Reference>>,
}

/// What a function reads and writes where one parameter points.
pub type ParamEffects = ByMode<SmallVec<[Extent; 1]>>;

/// What a function does that its callers can notice.
#[derive(Clone, Default)]
pub struct Effects {
    pub params: Vec<ParamEffects>,
    /// All that is not reached straight through a parameter.
    pub footprints: ByMode<Footprint>,
    /// Its `reads` and `writes` leave out what `params` and `footprints` list.
    pub behaviour: Behaviour,
    pub has_dropped_text: bool,
}

impl Effects {
    const MOST_EXTENTS: usize = 32;

    pub fn record(&mut self, mode: Mode, region: Region) {
        match region.base {
            Base::Null | Base::Var(_) => {}
            Base::Param(position) => _ = self.record_param(mode, position, region.extent),
            _ if region.params != 0 => positions(region.params)
                .for_each(|position| _ = self.record_param(mode, position, Extent::whole())),
            // Nothing calls this code, or the pointer is null. It still is not pure.
            _ if region.cells.is_empty() => self.behaviour.writes = true,
            _ => self.footprints[mode].cells.extend(region.cells),
        }
    }

    /// Returns whether that is news.
    pub fn record_param(&mut self, mode: Mode, position: usize, extent: Extent) -> bool {
        let known = &mut self.params[position][mode];
        if known.contains(&extent) || known.first() == Some(&Extent::whole()) {
            return false;
        }
        if extent == Extent::whole() || known.len() == Effects::MOST_EXTENTS {
            *known = [Extent::whole()].into();
        } else {
            known.push(extent);
        }
        true
    }
}

impl Scan {
    pub fn of(program: &Program, points_to: &PointsTo, function: FuncId, body: &Body) -> Scan {
        let locals = Locals::of(program, body);
        let mut evaluator = Evaluator::new(program, points_to, function, body);
        evaluator.consulted = Some(RefCell::default());
        let resolver = Resolver::of(evaluator, body, &locals);
        let mut scan = Scan { calls_setjmp: locals.calls_setjmp, ..Scan::default() };
        scan.effects.params.resize(body.params.len(), ParamEffects::default());
        scan.effects.behaviour.may_loop = may_run_forever(program, body, &locals);
        // The walk comes to the name of a direct call before any other.
        let mut is_callee_next = false;
        for inst in body.insts_in(body.root) {
            match body[inst].op {
                Op::Call { .. } if body.direct_callee(inst).is_some() => {
                    is_callee_next = true;
                    scan.call(&resolver, body, inst);
                }
                Op::Call { .. } | Op::Intrinsic { .. } => scan.call(&resolver, body, inst),
                Op::Global(_) if std::mem::take(&mut is_callee_next) => {}
                Op::Global(global) if body[inst].ty.is_function() => scan.addresses.push(global),
                Op::Var(_) | Op::Int(_) | Op::Deref(_) | Op::Field(..) => {}
                Op::DroppedText => {
                    scan.effects.has_dropped_text = true;
                    scan.effects.behaviour |= Behaviour::OF_DROPPED_TEXT;
                }
                _ => scan.operation(&resolver, &locals, body, inst),
            }
        }
        scan.flows = captures::flows(&resolver.evaluator, body, &locals, &scan.calls);
        scan.consulted = resolver.evaluator.consulted.unwrap_or_default().into_inner();
        scan.consulted.sort_unstable();
        scan.consulted.dedup();
        scan.consulted.shrink_to_fit();
        for mode in MODES {
            scan.effects.footprints[mode].cells.sort_unstable();
            scan.effects.footprints[mode].cells.dedup();
        }
        scan
    }

    fn operation(&mut self, resolver: &Resolver, locals: &Locals, body: &Body, inst: InstId) {
        let (program, op, behaviour) =
            (resolver.evaluator.program, &body[inst].op, &mut self.effects.behaviour);
        let is_checked = || program.assume.signed_overflow_traps && can_overflow(program, body, inst);
        behaviour.may_trap = behaviour.may_trap || can_trap(program, body, inst);
        behaviour.may_exit = behaviour.may_exit || is_checked();
        if program.assume.uses_float_environment && is_float_arithmetic(body, inst) {
            *behaviour |= Behaviour { reads: true, writes: true, ..Behaviour::default() };
        }
        for (mode, place) in [(Mode::Read, op.read_place()), (Mode::Write, op.written_place())] {
            let is_private =
                |place| body.as_var(body.base_place(place)).is_some_and(|var| locals.is_private(var));
            let Some(place) = place.filter(|&place| !is_private(place)) else { continue };
            let region = resolver.place_for_callers(body, place);
            self.effects.behaviour.synchronizes |= region.is_volatile;
            self.effects.record(mode, region);
        }
    }

    fn call(&mut self, resolver: &Resolver, body: &Body, inst: InstId) {
        let (evaluator, operands) = (&resolver.evaluator, arguments(body, inst));
        let pointer = |&arg: &InstId| body[arg].ty.is_pointer().then(|| resolver.pointer(body, arg));
        let call = Call {
            inst,
            is_direct: body.direct_callee(inst).is_some(),
            invocations: Invocation::all(evaluator, body, inst),
            args: operands.iter().map(pointer).collect(),
        };
        let is_intrinsic = matches!(body[inst].op, Op::Intrinsic { .. });
        let is_foreign =
            |each: &Invocation| matches!(each.code, Code::Unknown) && (is_intrinsic || each.global.is_some());
        self.runs_foreign_code |= call.invocations.iter().any(is_foreign);
        self.effects.behaviour.may_trap |= !call.is_direct;
        self.effects.behaviour.writes |= call.invocations.is_empty() || is_intrinsic;
        for &invocation in
            call.invocations.iter().filter(|invocation| !matches!(invocation.code, Code::Defined(_)))
        {
            for (_, position) in invocation.bindings(operands.len()) {
                let Some(arg) = &call.args[position] else { continue };
                for mode in
                    MODES.into_iter().filter(|&mode| invocation.uses_argument(body, inst, position, mode))
                {
                    self.effects.record(mode, arg.region(&evaluator.points_to.cells, &Extent::whole()));
                }
            }
            let Code::Library(model) = invocation.code else { continue };
            self.effects.behaviour |= model.behaviour();
            for mode in MODES {
                self.effects.footprints[mode]
                    .add(&Footprint { cells: Vec::new(), hidden: model.hidden(mode) });
            }
            self.calls_longjmp |= model.jumps;
            let passed = model.position_of(Role::Thread).and_then(|start| call.args.get(start + 1)?.as_ref());
            self.thread_arguments.extend(passed.iter().flat_map(|passed| &passed.cells));
            self.registered.extend(model.handlers.then_some((Role::Signal, None, body[inst].span)));
            for (&role, &arg) in model.arguments.iter().zip(operands) {
                // `SIG_IGN` is a number.
                let is_number =
                    body.constant_here(evaluator.program, body.without_conversions(arg)).is_some();
                if matches!(role, Role::Thread | Role::Signal | Role::AtExit) && !is_number {
                    for entered in Invocation::through(evaluator, body, arg) {
                        let function =
                            if let Code::Defined(function) = entered.code { Some(function) } else { None };
                        self.registered.push((role, function, body[arg].span));
                    }
                }
            }
        }
        self.calls.push(call);
    }
}

pub fn is_float_arithmetic(body: &Body, inst: InstId) -> bool {
    let computes = matches!(body[inst].op, Op::Binary(..) | Op::Update { .. } | Op::Convert { .. });
    let is_float = |inst: InstId| body[inst].ty.is_float();
    computes && (is_float(inst) || body[inst].op.operands().into_iter().any(is_float))
}
