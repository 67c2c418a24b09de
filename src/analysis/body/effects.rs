//! What code does besides yielding a value, and so whether it may go, run twice, or change places with other code.
//!
//! This is the one place that knows of volatile memory, traps, the floating-point environment, compound literals, text
//! that another configuration runs, and calls that may not come back.

use super::{View, any_unsequenced, can_overflow, can_trap, is_always_valid};
use crate::analysis::{Behaviour, Memory, Region};
use crate::ir::{Body, InstId, Node, Op, Program, StmtKind, Tree};
use crate::ir::{accessed_place, acts_by_form, has_access, is_call, is_jump, runs_once_at_start};

/// Whether an expression may be evaluated more or less often without anyone noticing, by its form alone: it holds no
/// call. It may still fault.
pub fn is_pure(program: &Program, body: &Body, inst: InstId) -> bool {
    !body.insts_in(inst).any(|part| acts(program, body, part))
}

/// Whether one instruction, not counting its operands, may do anything but compute a result. True of every call.
pub fn acts(program: &Program, body: &Body, inst: InstId) -> bool {
    acts_by_form(program, body, inst) || signals(program, body, inst)
}

/// Whether arithmetic can be observed: overflow under `-ftrapv`, or floating point in a program that sets the rounding
/// mode or tests the exception flags.
pub fn signals(program: &Program, body: &Body, inst: InstId) -> bool {
    let (Op::Binary(_, operand, _)
    | Op::Unary(_, operand)
    | Op::Convert { value: operand, .. }
    | Op::Update { value: operand, .. }) = body[inst].op
    else {
        return false;
    };
    match body[inst].ty.is_float() || body[operand].ty.is_float() {
        true => program.assume.uses_float_environment,
        false => {
            program.assume.signed_overflow_traps
                && !body[inst].ty.is_pointer()
                && can_overflow(program, body, inst)
        }
    }
}

/// The effects of code in a body, which is that of a view or a later version of it.
#[derive(Clone, Copy)]
pub struct Effects<'v> {
    pub(super) program: &'v Program,
    pub(super) body: &'v Body,
    pub(super) view: &'v View<'v>,
}

impl<'v> Effects<'v> {
    pub fn of(view: &'v View<'v>, body: &'v Body) -> Effects<'v> {
        Effects { program: view.program, body, view }
    }

    fn memory(self) -> Memory<'v> {
        self.view.memory()
    }

    pub fn behaviour(self, call: InstId) -> Behaviour {
        self.memory().behaviour(self.body, call)
    }

    /// Whether code need not run if nothing uses its value. It may call functions that only return a value.
    pub fn removable(self, code: InstId) -> bool {
        self.body.insts_in(code).all(|inst| self.is_idle(inst))
    }

    /// The same for one instruction, not counting its operands.
    pub fn is_idle(self, inst: InstId) -> bool {
        !self.disturbs(inst) && (!is_call(&self.body[inst].op) || self.behaviour(inst).surely_returns())
    }

    /// Whether evaluating code a second time, with the same inputs, adds nothing to the first.
    pub fn repeatable(self, code: InstId) -> bool {
        !self.body.insts_in(code).any(|inst| self.disturbs(inst))
    }

    fn disturbs(self, inst: InstId) -> bool {
        match self.body[inst].op {
            Op::Call { .. } => {
                self.program.assume.signed_overflow_traps || !self.behaviour(inst).only_reads()
            }
            Op::Load(place) => self.memory().is_volatile(self.body, place),
            _ => acts(self.program, self.body, inst),
        }
    }

    /// Whether control may fail to get past an instruction, or wait there for something outside the program.
    pub fn may_stop(self, inst: InstId) -> bool {
        let Effects { program, body, .. } = self;
        match body[inst].op {
            Op::Call { .. } | Op::Intrinsic { .. } => {
                let behaviour = self.behaviour(inst);
                !behaviour.surely_returns() || behaviour.synchronizes
            }
            // A pinned variable has uses that no instruction shows, and an assertion may be on elsewhere.
            Op::Declare { var, .. } => body[var].pinned.is_some(),
            Op::DroppedText => true,
            ref op => accessed_place(op).is_some_and(|place| program.is_volatile_type(&body[place].ty)),
        }
    }

    /// The places that a value, or a place's address, is read from.
    pub fn inputs(self, code: InstId) -> Vec<Region> {
        let places = self.body.insts_in(code).filter_map(|inst| self.body[inst].op.read_place());
        places.map(|place| self.memory().region(self.body, place)).collect()
    }

    /// Whether one instruction, not counting its operands, may change any of these.
    pub fn may_write_any(self, inst: InstId, regions: &[Region]) -> bool {
        has_access(&self.body[inst].op)
            && regions.iter().any(|region| self.memory().may_write(self.body, inst, region))
    }

    /// Whether one instruction, not counting its operands, may change what a call that only reads returns.
    pub fn may_change_result(self, inst: InstId, call: InstId) -> bool {
        let body = self.body;
        match body[inst].op {
            Op::Call { .. } | Op::Intrinsic { .. } => !self.behaviour(inst).only_reads(),
            ref op if accessed_place(op).is_some_and(|place| self.memory().is_volatile(body, place)) => true,
            _ => self.written(inst).is_some_and(|region| self.memory().may_read(body, call, &region)),
        }
    }

    /// What a store, update, declaration or compound literal writes.
    fn written(self, inst: InstId) -> Option<Region> {
        match self.body[inst].op {
            Op::Declare { var, .. } => Some(self.memory().var_region(self.body, var)),
            Op::Literal(_) => Some(self.memory().region(self.body, inst)),
            ref op => op.written_place().map(|place| self.memory().region(self.body, place)),
        }
    }

    /// Whether a compiler may put a write to a region on either side of an instruction.
    pub fn is_disturbed(self, tree: &Tree, inst: InstId, region: &Region) -> bool {
        any_unsequenced(self.body, tree, inst, |other| self.memory().may_write(self.body, other, region))
    }

    /// Whether two pieces of code that C runs in one order may run in the other.
    pub fn commutes(self, first: impl Into<Node>, second: impl Into<Node>) -> bool {
        let (body, first, second) = (self.body, first.into(), second.into());
        let is_straight = |code: Node| {
            body.stmts_in(code).all(|stmt| {
                let kind = &body[stmt].kind;
                !is_jump(body, stmt)
                    && !kind.is_label()
                    && !kind.is_loop()
                    && !matches!(kind, StmtKind::Verbatim(_))
            })
        };
        // What faults after a call that never returns has not faulted.
        let guards = |guard: Node, other: Node| {
            body.insts_in(guard).any(|inst| self.may_stop(inst))
                && body.insts_in(other).any(|inst| can_trap(self.program, body, inst))
        };
        is_straight(first)
            && is_straight(second)
            && self.are_independent(first, second)
            && !guards(first, second)
            && !guards(second, first)
    }

    /// Whether two pieces of code have the same effect in either order, and even interleaved. That is enough to fix an
    /// order that C leaves open.
    pub fn are_independent(self, first: impl Into<Node>, second: impl Into<Node>) -> bool {
        let (body, first, second) = (self.body, first.into(), second.into());
        let affects = |acting: Node, other: Node| {
            let mut actions = body
                .insts_in(acting)
                .filter(|&inst| matches!(body[inst].op, Op::Literal(_)) || !self.is_idle(inst));
            actions.any(|action| body.insts_in(other).any(|inst| self.affects(action, inst)))
        };
        !affects(first, second) && !affects(second, first)
    }

    /// `action` is not idle. Neither counts with its operands.
    fn affects(self, action: InstId, inst: InstId) -> bool {
        let Effects { program, body, .. } = self;
        let (memory, op) = (self.memory(), &body[inst].op);
        let is_private = match body[action].op {
            Op::Declare { var, .. } => self.view.is_private(var),
            ref op => op
                .written_place()
                .and_then(|place| body.as_var(body.base_place(place)))
                .is_some_and(|var| self.view.is_private(var)),
        };
        let is_observed = is_call(op) || *op == Op::DroppedText || signals(program, body, inst);
        if is_observed && (!is_private || signals(program, body, action)) {
            return true;
        }
        match (self.written(inst), op.read_place()) {
            (Some(region), _) => {
                memory.may_write(body, action, &region) || memory.may_read(body, action, &region)
            }
            (None, Some(place)) => {
                memory.is_volatile(body, place) || memory.may_write(body, action, &memory.region(body, place))
            }
            (None, None) => false,
        }
    }

    /// Whether a part of a statement that only reads may be evaluated in front of that statement.
    pub fn may_go_first(self, tree: &Tree, code: InstId) -> bool {
        let Effects { program, body, .. } = self;
        let (inputs, has_call) = (self.inputs(code), body.insts_in(code).any(|part| is_call(&body[part].op)));
        let is_rival = |other: InstId| {
            (has_call && acts(program, body, other))
                || self.may_write_any(other, &inputs)
                || (self.may_stop(other) && body.insts_in(code).any(|part| can_trap(program, body, part)))
        };
        runs_once_at_start(body, tree, code) && !any_unsequenced(body, tree, code, is_rival)
    }

    /// Whether code that ran just before a statement may run in the place of `read`, a part of it. The rest of the
    /// statement must neither skip the code, nor see it half done, nor change it, nor fault before it has stopped.
    pub fn may_go_into(self, tree: &Tree, code: InstId, read: InstId) -> bool {
        let (Effects { program, body, .. }, memory) = (self, self.memory());
        let changes = |place: InstId, calls_count: bool| {
            let region = [memory.region(body, place)];
            let counts = |inst: InstId| calls_count || !matches!(body[inst].op, Op::Call { .. });
            body.insts_in(code).any(|inst| counts(inst) && self.may_write_any(inst, &region))
        };
        let is_volatile = |inst: InstId| {
            accessed_place(&body[inst].op).is_some_and(|place| memory.is_volatile(body, place))
        };
        let runs_afterwards = |user: InstId| match body[user].op {
            // The place may be read first.
            Op::Update { place, .. } => {
                !is_volatile(user)
                    && !changes(place, true)
                    && (is_always_valid(program, body, place)
                        || !body.insts_in(code).any(|inst| self.may_stop(inst)))
            }
            Op::Store(place, _) => !changes(place, false),
            ref op => !matches!(op, Op::Aggregate { .. }),
        };
        runs_once_at_start(body, tree, read)
            && !body.insts_in(code).any(is_volatile)
            && !any_unsequenced(body, tree, read, |other| matches!(body[other].op, Op::Statements(_)))
            && std::iter::successors(tree.user(read), |&user| tree.user(user)).all(runs_afterwards)
            && tree.unsequenced_with(body, read).into_iter().all(|other| self.commutes(code, other))
    }

    /// The part of an instruction's own expression that a compiler may run before or after it, if that may matter.
    pub fn rival(self, tree: &Tree, code: InstId) -> Option<InstId> {
        let (body, memory) = (self.body, self.memory());
        let users = std::iter::successors(tree.user(code), |&user| tree.user(user));
        let mut updated = users
            .filter(|&user| matches!(body[user].op, Op::Update { .. }))
            .filter_map(|user| body[user].op.written_place());
        let is_changed = |&place: &InstId| {
            body.insts_in(code).any(|inst| memory.may_write(body, inst, &memory.region(body, place)))
        };
        let mut others = tree.unsequenced_with(body, code).into_iter();
        others.find(|&other| !self.are_independent(code, other)).or_else(|| updated.find(is_changed))
    }
}
