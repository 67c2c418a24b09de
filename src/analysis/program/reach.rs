//! Whether one instruction may read, or may write, a region.

use super::call_graph::Party;
use super::footprint::{ByMode, Hidden, Mode};
use super::invocation::{Invocation, Invocations, arguments};
use super::library::Code;
use super::memo::Memo;
use super::points_to::{Cell, Kind, has_anything};
use super::region::{Extent, Reference};
use super::summaries::extent_in_argument;
use super::trail::Base;
use super::{Behaviour, Memory, Region};
use crate::ir::{Body, InstId, Op};
use smallvec::SmallVec;
use std::borrow::Cow;
use std::sync::{LazyLock, OnceLock};

/// What an instruction does besides using the places and arguments that it names.
#[derive(Default)]
struct Unnamed {
    /// Those whose footprints count.
    parties: SmallVec<[Party; 2]>,
    hidden: Hidden,
    behaviour: Behaviour,
    has_dropped_text: bool,
}

/// What is known of a call whatever region is asked about.
#[derive(Clone)]
pub(super) struct CallEffects {
    invocations: Invocations,
    pub behaviour: Behaviour,
    /// `None` for what is no pointer.
    args: Vec<Option<Reference>>,
    through_args: ByMode<OnceLock<Vec<ArgumentUse>>>,
}

/// A position, and what a call uses through the argument there; `None` for a number that may arrive as a pointer.
type ArgumentUse = (usize, Option<Region>);

impl Memory<'_> {
    pub(super) fn reaches(&self, body: &Body, inst: InstId, mode: Mode, region: &Region) -> bool {
        let is_place = |place| self.overlap(&self.region_of(body, place), region);
        match body[inst].op {
            Op::Call { .. } | Op::Intrinsic { .. } => self.call_reaches(body, inst, mode, region, &[]),
            Op::Declare { var, .. } => {
                mode == Mode::Write && self.overlap(&self.var_region(body, var), region)
            }
            Op::Literal(_) => mode == Mode::Write && is_place(inst),
            Op::DroppedText => {
                let behaviour = Behaviour::OF_DROPPED_TEXT;
                let text = Unnamed { behaviour, has_dropped_text: true, ..Unnamed::default() };
                region.is_volatile || (self.is_published(region) && self.reaches_unnamed(text, mode, region))
            }
            ref op => {
                let own = if mode == Mode::Read { op.read_place() } else { op.written_place() };
                let any = op.read_place().or(op.written_place());
                own.is_some_and(is_place) || any.is_some_and(|place| self.orders(body, place, mode, region))
            }
        }
    }

    /// Whether an access to a place is volatile, and must therefore stay in order with those to a region.
    fn orders(&self, body: &Body, place: InstId, mode: Mode, region: &Region) -> bool {
        let is_polled =
            || !self.facts.concurrency.polled.is_empty() && self.region_of(body, place).is_volatile;
        if !self.program.is_volatile_type(&body[place].ty) && !is_polled() {
            return region.is_volatile && body.is_volatile(self.program, place);
        }
        let access = Unnamed {
            behaviour: Behaviour { synchronizes: true, ..Behaviour::default() },
            ..Unnamed::default()
        };
        region.is_volatile || self.reaches_unnamed(access, mode, region)
    }

    /// Whether a call may change a region or, with `counts_reads`, read it, other than straight through the arguments
    /// at these positions.
    pub fn reaches_besides(
        &self,
        body: &Body,
        call: InstId,
        positions: &[usize],
        region: &Region,
        counts_reads: bool,
    ) -> bool {
        self.call_reaches(body, call, Mode::Write, region, positions)
            || (counts_reads && self.call_reaches(body, call, Mode::Read, region, positions))
    }

    fn call_reaches(
        &self,
        body: &Body,
        call: InstId,
        mode: Mode,
        region: &Region,
        ignored: &[usize],
    ) -> bool {
        let effects = self.call_effects(body, call);
        let CallEffects { invocations, behaviour, args, through_args } = &*effects;
        if region.is_volatile && !behaviour.only_reads() {
            return true;
        }
        let mut unnamed = Unnamed { behaviour: *behaviour, ..Unnamed::default() };
        let through_args = through_args[mode].get_or_init(|| self.through_args(body, call, &effects, mode));
        for (_, used) in through_args.iter().filter(|(position, _)| !ignored.contains(position)) {
            match used {
                Some(used) if self.overlap(used, region) => return true,
                Some(_) => {}
                None => unnamed.hidden = Hidden::Escaped,
            }
        }
        for &invocation in invocations {
            unnamed.parties.extend(invocation.parties());
            if let Code::Library(model) = invocation.code {
                unnamed.hidden = unnamed.hidden.max(model.hidden(mode));
            }
        }
        let summaries = || unnamed.parties.iter().filter_map(|&party| self.facts.summary(party));
        unnamed.has_dropped_text = summaries().any(|summary| summary.has_dropped_text);
        let gets_struct = || {
            !self.is_confined(region) && arguments(body, call).iter().any(|&arg| !body[arg].ty.is_scalar())
        };
        let is_within_reach = self.is_published(region)
            || gets_struct()
            || args.iter().flatten().any(|arg| self.may_lead_to(arg, region));
        is_within_reach && self.reaches_unnamed(unnamed, mode, region)
    }

    pub(super) fn call_effects(&self, body: &Body, call: InstId) -> Cow<'_, CallEffects> {
        Memo::recall(self.answers.map(|answers| &answers.calls), body, call, || {
            let invocations = self.invocations(body, call);
            let pointer = |&arg: &InstId| body[arg].ty.is_pointer().then(|| self.resolver.pointer(body, arg));
            CallEffects {
                behaviour: self.behaviour_of(body, call, &invocations),
                invocations,
                args: arguments(body, call).iter().map(pointer).collect(),
                through_args: ByMode::default(),
            }
        })
    }

    fn through_args(
        &self,
        body: &Body,
        call: InstId,
        effects: &CallEffects,
        mode: Mode,
    ) -> Vec<(usize, Option<Region>)> {
        let mut uses = Vec::new();
        for &invocation in &effects.invocations {
            for (param, position) in invocation.bindings(effects.args.len()) {
                let extents = self.extents(body, call, invocation, param, position, mode);
                match &effects.args[position] {
                    Some(arg) if arg.trail.base != Base::Null => uses.extend(extents.iter().map(|extent| {
                        let used =
                            arg.region(&self.facts.points_to.cells, &extent_in_argument(invocation, extent));
                        (position, Some(self.checked(used)))
                    })),
                    // Without a prototype, a number may arrive as a pointer.
                    None if !extents.is_empty() && matches!(invocation.code, Code::Defined(_)) => {
                        uses.push((position, None))
                    }
                    _ => {}
                }
            }
        }
        uses
    }

    /// What a call does through the argument at `position`, counted from where the callee's `param` points.
    pub(super) fn extents(
        &self,
        body: &Body,
        call: InstId,
        invocation: Invocation,
        param: usize,
        position: usize,
        mode: Mode,
    ) -> &[Extent] {
        static WHOLE: LazyLock<[Extent; 1]> = LazyLock::new(|| [Extent::whole()]);
        match invocation.code {
            Code::Defined(callee) => self.facts.summaries.extents(callee, param, mode),
            _ if invocation.uses_argument(body, call, position, mode) => &*WHOLE,
            _ => &[],
        }
    }

    /// Whether a callee could follow pointers from an argument to a region that is not published.
    fn may_lead_to(&self, arg: &Reference, region: &Region) -> bool {
        let is_published =
            |&cell: &Cell| cell != Cell::ANYTHING && self.facts.points_to.cells.object(cell).published;
        match arg.trail.base {
            Base::Var(_) if arg.trail.base == region.base => true,
            Base::Held(_) | Base::Unknown if has_anything(&arg.cells) => true,
            _ => !self.is_confined(region) && !arg.cells.iter().all(is_published),
        }
    }

    fn is_published(&self, region: &Region) -> bool {
        !self.is_confined(region)
            && region.cells.iter().any(|&cell| self.facts.points_to.cells.object(cell).published)
    }

    fn reaches_unnamed(&self, mut unnamed: Unnamed, mode: Mode, region: &Region) -> bool {
        let (program, facts, cells) = (self.program, self.facts, &self.facts.points_to.cells);
        let Behaviour { may_exit, may_longjmp, may_block, synchronizes, .. } = unnamed.behaviour;
        // Threads may take turns by any input and output, such as through a pipe.
        let synchronizes = synchronizes || (may_block && facts.concurrency.starts_threads);
        if mode == Mode::Write && region.cells.iter().all(|&cell| facts.summaries.is_constant(cells, cell)) {
            return false;
        }
        if mode == Mode::Read {
            if facts.jumps.may_abandon(self.function, unnamed.behaviour) && self.is_published(region) {
                return true;
            }
            unnamed.parties.extend((unnamed.has_dropped_text || may_longjmp).then_some(Party::Unseen));
            unnamed.parties.extend(may_exit.then_some(Party::Exit));
            // `exit` flushes the streams.
            unnamed.hidden = unnamed.hidden.max(if may_exit { Hidden::Library } else { Hidden::Nothing });
        }
        // The summaries do not know who uses a global that a pass has added since.
        let is_added = matches!(region.base, Base::Global(_)) && has_anything(&region.cells);
        let is_used_by = |&party: &Party| {
            (is_added && matches!(party, Party::Function(_) | Party::Unseen))
                || self
                    .summary(party)
                    .is_none_or(|summary| summary.footprints[mode].touches(program, cells, region))
        };
        let is_named_in_text = |&cell: &Cell| match cells.object(cell).kind {
            Kind::Global(global) => program.globals[global].unknown_use.is_some(),
            _ => false,
        };
        unnamed.hidden.touches(program, cells, region)
            || unnamed.parties.iter().any(is_used_by)
            || (synchronizes && self.is_published(region) && self.is_in(&facts.concurrency.exchanged, region))
            || (unnamed.has_dropped_text && region.cells.iter().any(is_named_in_text))
    }
}
