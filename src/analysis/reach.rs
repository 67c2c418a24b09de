//! All that one instruction may read, or may write, in a form that is quick to test against many regions.

use super::call_graph::Party;
use super::footprint::{Hidden, Mode};
use super::invocation::{Invocation, arguments};
use super::library::Code;
use super::points_to::{Cell, Kind, has_anything};
use super::region::{Extent, Reference};
use super::summaries::extent_in_argument;
use super::trail::Base;
use super::{Behaviour, Memory, Region};
use crate::ir::{Body, InstId, Op, VarId};
use smallvec::SmallVec;

#[derive(Default)]
pub struct Reach {
    /// What it names itself, and what a callee uses straight through a parameter.
    pub regions: SmallVec<[Region; 1]>,
    /// The confined variables whose address a call is passed.
    pub passed: SmallVec<[VarId; 2]>,
    pub beyond: Beyond,
}

/// What an instruction reaches without naming it.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Beyond {
    /// Those whose footprints count.
    pub parties: SmallVec<[Party; 2]>,
    hidden: Hidden,
    /// It may run a function that has no summary.
    is_unbounded: bool,
    /// It may be passed a way to memory that is not published.
    gets_unpublished: bool,
    /// It may be passed a pointer of which nothing is known.
    gets_anything: bool,
    /// It stays in order with all that is volatile.
    has_effects: bool,
    /// It may bring in what other threads and signal handlers did.
    synchronizes: bool,
    /// Code that we cannot name runs after it, and may read all that is published.
    jumps: bool,
    /// Dropped text may change the globals that it names.
    has_dropped_text: bool,
}

impl Memory<'_> {
    pub(super) fn reach(&self, body: &Body, inst: InstId, mode: Mode) -> Reach {
        let mut reach = Reach::default();
        match body[inst].op {
            Op::Call { .. } | Op::Intrinsic { .. } => self.reach_of_call(body, inst, mode, &mut reach),
            Op::Declare { var, .. } if mode == Mode::Write => reach.regions.push(self.var_region(body, var)),
            Op::Literal(_) if mode == Mode::Write => reach.regions.push(self.region(body, inst)),
            Op::DroppedText => self.add_behaviour(&mut reach.beyond, Behaviour::OF_DROPPED_TEXT, true, mode),
            ref op => {
                let own = if mode == Mode::Read { op.read_place() } else { op.written_place() };
                reach.regions.extend(own.map(|place| self.region(body, place)));
                if let Some(place) = op.read_place().or(op.written_place()) {
                    let is_polled =
                        !self.facts.concurrency.polled.is_empty() && self.region(body, place).is_volatile;
                    reach.beyond.synchronizes = is_polled || self.program.is_volatile_type(&body[place].ty);
                    reach.beyond.has_effects = is_polled || body.is_volatile(self.program, place);
                }
            }
        }
        reach
    }

    fn reach_of_call(&self, body: &Body, call: InstId, mode: Mode, reach: &mut Reach) {
        let cells = &self.facts.points_to.cells;
        let args: Vec<Option<Reference>> =
            arguments(body, call).iter().map(|&arg| self.argument(body, arg, reach)).collect();
        let invocations = self.invocations(body, call);
        let mut has_dropped_text = false;
        for &invocation in &invocations {
            for party in invocation.parties() {
                match self.summary(party) {
                    Some(summary) => has_dropped_text |= summary.has_dropped_text,
                    None => reach.beyond.is_unbounded = true,
                }
                reach.beyond.parties.push(party);
            }
            if let Code::Library(model) = invocation.code {
                reach.beyond.hidden = reach.beyond.hidden.max(model.hidden(mode));
            }
            for (param, position) in invocation.bindings(args.len()) {
                let extents = self.extents(body, call, invocation, param, position, mode);
                match &args[position] {
                    Some(arg) if arg.trail.base == Base::Null => {}
                    Some(arg) => reach
                        .regions
                        .extend(extents.iter().map(|extent| self.checked(arg.region(cells, extent)))),
                    // Without a prototype, a number may arrive as a pointer.
                    None if !extents.is_empty() && matches!(invocation.code, Code::Defined(_)) => {
                        reach.beyond.hidden = Hidden::Escaped
                    }
                    None => {}
                }
            }
        }
        self.add_behaviour(
            &mut reach.beyond,
            self.behaviour_of(body, call, &invocations),
            has_dropped_text,
            mode,
        );
    }

    /// Notes what an argument lets the callee reach, and resolves it if it is a pointer.
    fn argument(&self, body: &Body, arg: InstId, reach: &mut Reach) -> Option<Reference> {
        let ty = &body[arg].ty;
        if !ty.is_pointer() {
            reach.beyond.gets_unpublished |= !ty.is_scalar();
            return None;
        }
        let (reference, cells) = (self.resolver.pointer(body, arg), &self.facts.points_to.cells);
        let is_unpublished = |&cell: &Cell| cell == Cell::ANYTHING || !cells.object(cell).published;
        reach.beyond.gets_unpublished |= reference.cells.iter().any(is_unpublished);
        match reference.trail.base {
            Base::Var(var) => reach.passed.push(var),
            Base::Held(_) | Base::Unknown => reach.beyond.gets_anything |= has_anything(&reference.cells),
            _ => {}
        }
        Some(reference)
    }

    pub(super) fn extents(
        &self,
        body: &Body,
        call: InstId,
        invocation: Invocation,
        param: usize,
        position: usize,
        mode: Mode,
    ) -> SmallVec<[Extent; 1]> {
        match invocation.code {
            Code::Defined(callee) => {
                let extents = self.facts.summaries.extents(callee, param, mode);
                extents.iter().map(|extent| extent_in_argument(invocation, extent)).collect()
            }
            _ => {
                invocation.uses_argument(body, call, position, mode).then(Extent::whole).into_iter().collect()
            }
        }
    }

    fn add_behaviour(&self, beyond: &mut Beyond, behaviour: Behaviour, has_dropped_text: bool, mode: Mode) {
        beyond.has_effects = !behaviour.only_reads();
        beyond.synchronizes = behaviour.synchronizes;
        beyond.has_dropped_text = has_dropped_text;
        if mode == Mode::Read {
            beyond.parties.extend(has_dropped_text.then_some(Party::Unseen));
            beyond.parties.extend(behaviour.may_exit.then_some(Party::Exit));
            // `exit` flushes the streams.
            beyond.hidden =
                beyond.hidden.max(if behaviour.may_exit { Hidden::Library } else { Hidden::Nothing });
            // A `setjmp` that we do not see is in unseen code, which `Exit` stands for too.
            let may_leave = behaviour.may_longjmp || behaviour.may_exit;
            beyond.jumps = may_leave && self.facts.uses_setjmp;
            beyond.parties.extend(behaviour.may_longjmp.then_some(Party::Unseen));
        }
    }

    pub(super) fn reaches(&self, reach: &Reach, mode: Mode, region: &Region) -> bool {
        let is_passed = matches!(region.base, Base::Var(var) if reach.passed.contains(&var));
        reach.regions.iter().any(|own| self.overlap(own, region))
            || self.reaches_beyond(&reach.beyond, is_passed, mode, region)
    }

    /// `is_passed` says that the call is passed the address of the variable that the region lies in.
    pub(super) fn reaches_beyond(
        &self,
        beyond: &Beyond,
        is_passed: bool,
        mode: Mode,
        region: &Region,
    ) -> bool {
        let (program, facts, cells) = (self.program, self.facts, &self.facts.points_to.cells);
        if beyond.has_effects && region.is_volatile {
            return true;
        }
        let is_confined = match region.base {
            Base::Var(var) if self.is_private(var) => return false,
            Base::Var(var) if self.confined[var] && !is_passed && !beyond.gets_anything => return false,
            Base::Var(var) => self.confined[var],
            _ => false,
        };
        let is_published = !is_confined && region.cells.iter().any(|&cell| cells.object(cell).published);
        let is_constant = || region.cells.iter().all(|&cell| facts.summaries.is_constant(cells, cell));
        if !(is_published || beyond.gets_unpublished || is_passed) || (mode == Mode::Write && is_constant()) {
            return false;
        }
        // A pass has added this global, and the summaries do not know who uses it.
        let is_added = matches!(region.base, Base::Global(_)) && has_anything(&region.cells);
        let runs_program =
            || beyond.parties.iter().any(|party| matches!(party, Party::Function(_) | Party::Unseen));
        let is_named_in_text = |&cell: &Cell| match cells.object(cell).kind {
            Kind::Global(global) => program.globals[global].unknown_use.is_some(),
            _ => false,
        };
        let mut summaries = beyond.parties.iter().filter_map(|&party| facts.summary(party));
        beyond.is_unbounded
            || (is_added && runs_program())
            || (beyond.jumps && is_published)
            || (beyond.synchronizes && is_published && self.is_in(&facts.concurrency.exchanged, region))
            || (beyond.has_dropped_text && region.cells.iter().any(is_named_in_text))
            || beyond.hidden.touches(program, cells, region)
            || summaries.any(|summary| summary.footprints[mode].touches(program, cells, region))
    }
}

impl Beyond {
    /// Whether it reaches nothing but the cells in the footprints of its parties.
    pub fn is_listed(&self) -> bool {
        let reaches_more = self.is_unbounded || self.synchronizes || self.jumps || self.has_dropped_text;
        self.hidden == Hidden::Nothing && !reaches_more
    }
}
