//! MOD and USE: what a call of each function may write and read, callees included.
//!
//! What a function does straight through a parameter is kept apart, and laid over the argument at each call. So
//! `bump(&a)` changes `a` alone, however many other callers `bump` has. All the rest is a set of cells, which the
//! functions of one cycle share.

use super::Behaviour;
use super::call_graph::{CallGraph, Party};
use super::footprint::{ByMode, Footprint, MODES, Mode};
use super::invocation::Invocation;
use super::library::Code;
use super::points_to::{Cell, Cells, Kind};
use super::region::{Extent, Reference};
use super::scan::{Effects, ParamEffects, Scan};
use super::trail::{Base, Path, Trail, positions};
use crate::ir::FuncId;
use cranelift_entity::SecondaryMap;
use std::collections::VecDeque;

/// What the functions of one component of [`CallGraph::returning`] do, apart from through their parameters.
#[derive(Clone, Default)]
pub struct Summary {
    pub footprints: ByMode<Footprint>,
    pub behaviour: Behaviour,
    /// `behaviour` without the reads and writes that the footprints list, which may not concern a caller.
    unlisted: Behaviour,
    pub has_dropped_text: bool,
}

pub struct Summaries {
    pub params: SecondaryMap<FuncId, Vec<ParamEffects>>,
    pub components: Vec<Summary>,
    /// By an object's top cell: whether code that we see may write it.
    written: SecondaryMap<Cell, bool>,
}

type AllEffects = SecondaryMap<FuncId, Effects>;

impl Summaries {
    pub fn of(cells: &Cells, graph: &CallGraph, scans: &mut SecondaryMap<FuncId, Scan>) -> Summaries {
        let mut effects: AllEffects =
            scans.iter_mut().map(|(id, scan)| (id, std::mem::take(&mut scan.effects))).collect();
        forward_params(graph, scans, &mut effects);
        let mut written = SecondaryMap::new();
        for (function, scan) in scans.iter() {
            apply_arguments(cells, function, scan, &mut effects);
            effects[function].footprints[Mode::Write]
                .cells
                .iter()
                .for_each(|&cell| written[cells.object(cell).top] = true);
        }
        let mut summaries = Summaries { params: SecondaryMap::new(), components: Vec::new(), written };
        for component in 0..graph.returning.components.len() {
            let summary = summaries.combine(cells, graph, &effects, component);
            summaries.components.push(summary);
        }
        summaries.params =
            effects.iter_mut().map(|(id, own)| (id, std::mem::take(&mut own.params))).collect();
        summaries
    }

    pub fn treat_as_volatile(&mut self, cells: &Cells, polled: &[Cell]) {
        for Summary { footprints, behaviour, .. } in &mut self.components {
            behaviour.synchronizes |=
                MODES.into_iter().any(|mode| cells.intersect(&footprints[mode].cells, polled));
        }
    }

    /// Whether a cell has one value for as long as the program runs.
    pub fn is_constant(&self, cells: &Cells, cell: Cell) -> bool {
        let object = cells.object(cell);
        let is_written = self.written[object.top] || self.written[Cell::ANYTHING];
        match object.kind {
            Kind::Global(_) => object.is_constant || !(is_written || object.escaped),
            // Some compilers let a program write to its string literals.
            _ => cell == Cell::STRINGS && !is_written,
        }
    }

    fn combine(&self, cells: &Cells, graph: &CallGraph, effects: &AllEffects, component: usize) -> Summary {
        let (mut summary, nodes) = (Summary::default(), &graph.returning.components[component]);
        for below in graph.returning.below(component) {
            let Summary { footprints, unlisted, has_dropped_text, .. } = &self.components[below];
            summary.add(footprints, *unlisted, *has_dropped_text);
        }
        for own in nodes.iter().filter_map(|&node| Some(&effects[Party::function_at(node)?])) {
            summary.add(&own.footprints, own.behaviour, own.has_dropped_text);
        }
        if nodes.contains(&Party::Unseen.index()) {
            MODES.into_iter().for_each(|mode| summary.footprints[mode].cells.push(Cell::OUTSIDE));
            summary.unlisted = Behaviour::WORST;
        }
        // The library passes its own memory to a hook.
        if nodes.contains(&Party::Hooks.index())
            && !graph.returning.successors[Party::Hooks.index()].is_empty()
        {
            MODES.into_iter().for_each(|mode| summary.footprints[mode].cells.push(Cell::OUTSIDE));
        }
        let is_cycle = graph.returning.is_cycle(component);
        summary.unlisted.may_loop |= is_cycle;
        // No caller can hold the address of a variable that begins and ends with this call.
        let dies_here = |cell: &Cell| {
            let object = cells.object(*cell);
            !is_cycle
                && !object.published
                && matches!(object.kind, Kind::Local(owner, _) if Party::function_at(nodes[0]) == Some(owner))
        };
        for mode in MODES {
            summary.footprints[mode].cells.retain(|cell| !dies_here(cell));
            summary.footprints[mode].settle(cells);
        }
        summary.behaviour = summary.unlisted;
        summary.behaviour.reads |=
            summary.footprints[Mode::Read].cells.iter().any(|&cell| !self.is_constant(cells, cell));
        summary.behaviour.writes |= !summary.footprints[Mode::Write].cells.is_empty();
        summary
    }

    /// What a function that the program defines does through one parameter.
    pub fn extents(&self, callee: FuncId, param: usize, mode: Mode) -> &[Extent] {
        self.params[callee].get(param).map_or(&[], |effects| &effects[mode])
    }
}

impl Summary {
    fn add(&mut self, footprints: &ByMode<Footprint>, behaviour: Behaviour, has_dropped_text: bool) {
        MODES.into_iter().for_each(|mode| self.footprints[mode].add(&footprints[mode]));
        self.unlisted |= behaviour;
        self.has_dropped_text |= has_dropped_text;
    }
}

/// What an access through a parameter covers of the argument. A callback gets any element of it.
pub fn extent_in_argument(invocation: Invocation, extent: &Extent) -> Extent {
    if invocation.elements_of.is_some() { extent.after(&Path::lost()) } else { extent.clone() }
}

/// Each pointer that a function passes to one that the program defines, with what that does through it.
fn uses_of_arguments<'a>(
    scan: &'a Scan,
    effects: &AllEffects,
    wanted: impl Fn(&Trail) -> bool,
) -> Vec<(Mode, &'a Reference, Extent)> {
    let mut uses = Vec::new();
    for call in &scan.calls {
        for &invocation in &call.invocations {
            let Code::Defined(callee) = invocation.code else { continue };
            for (param, position) in invocation.bindings(call.args.len()) {
                let arg = call.args[position].as_ref().filter(|arg| wanted(&arg.trail));
                let Some((arg, through)) = arg.zip(effects[callee].params.get(param)) else { continue };
                for mode in MODES {
                    uses.extend(
                        through[mode]
                            .iter()
                            .map(|extent| (mode, arg, extent_in_argument(invocation, extent))),
                    );
                }
            }
        }
    }
    uses
}

fn is_from_params(trail: &Trail) -> bool {
    matches!(trail.base, Base::Param(_)) || trail.params != 0
}

/// Gives each parameter the effects of the parameters that it is passed on to.
fn forward_params(graph: &CallGraph, scans: &SecondaryMap<FuncId, Scan>, effects: &mut AllEffects) {
    let mut pending: VecDeque<FuncId> = graph.bottom_up.iter().flatten().copied().collect();
    let mut is_pending = SecondaryMap::with_default(true);
    while let Some(function) = pending.pop_front() {
        is_pending[function] = false;
        let mut has_changed = false;
        for (mode, arg, extent) in uses_of_arguments(&scans[function], effects, is_from_params) {
            if let Base::Param(position) = arg.trail.base {
                has_changed |= effects[function].record_param(mode, position, extent.after(&arg.trail.path));
            } else {
                for position in positions(arg.trail.params) {
                    has_changed |= effects[function].record_param(mode, position, Extent::whole());
                }
            }
        }
        let callers = graph.callers[function].iter().copied().filter(|_| has_changed);
        pending.extend(callers.filter(|&caller| !std::mem::replace(&mut is_pending[caller], true)));
    }
}

/// Adds to a function's footprints what its callees do through the other arguments.
fn apply_arguments(cells: &Cells, function: FuncId, scan: &Scan, effects: &mut AllEffects) {
    let is_shared =
        |trail: &Trail| !is_from_params(trail) && !matches!(trail.base, Base::Var(_) | Base::Null);
    for (mode, arg, extent) in uses_of_arguments(scan, effects, is_shared) {
        effects[function].record(mode, arg.region(cells, &extent));
    }
    // Without a prototype, a number may arrive as a pointer.
    for call in &scan.calls {
        for invocation in &call.invocations {
            let Code::Defined(callee) = invocation.code else { continue };
            for (param, _) in
                invocation.bindings(call.args.len()).filter(|&(_, position)| call.args[position].is_none())
            {
                for mode in MODES {
                    if effects[callee].params.get(param).is_some_and(|through| !through[mode].is_empty()) {
                        effects[function].footprints[mode].cells.push(Cell::OUTSIDE);
                    }
                }
            }
        }
    }
}
