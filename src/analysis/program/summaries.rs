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
use rustc_hash::{FxHashMap, FxHashSet};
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
    pub fn of(cells: &Cells, graph: &CallGraph, scans: &SecondaryMap<FuncId, Scan>) -> Summaries {
        let mut effects: AllEffects = scans.iter().map(|(id, scan)| (id, scan.effects.clone())).collect();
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

/// Each pointer that a function passes to one that the program defines, with the callee's parameter.
fn handovers(scan: &Scan) -> impl Iterator<Item = Handover<'_>> {
    let invocations =
        scan.calls.iter().flat_map(|call| call.invocations.iter().map(move |each| (call, *each)));
    invocations.flat_map(|(call, invocation)| {
        invocation.bindings(call.args.len()).filter_map(move |(param, position)| {
            let Code::Defined(callee) = invocation.code else { return None };
            Some(Handover { arg: call.args[position].as_ref(), invocation, callee, param })
        })
    })
}

struct Handover<'a> {
    /// `None` for what is no pointer.
    arg: Option<&'a Reference>,
    invocation: Invocation,
    callee: FuncId,
    param: usize,
}

fn is_from_params(trail: &Trail) -> bool {
    matches!(trail.base, Base::Param(_)) || trail.params != 0
}

/// A caller, the argument that it passes, and whether the callee gets that argument's elements.
type Feeder<'s> = (FuncId, &'s Trail, bool);

/// Gives each parameter the effects of the parameters that it is passed on to. Each effect crosses each call once.
fn forward_params(graph: &CallGraph, scans: &SecondaryMap<FuncId, Scan>, effects: &mut AllEffects) {
    let mut feeders: FxHashMap<(FuncId, usize), Vec<Feeder>> = FxHashMap::default();
    for (caller, scan) in scans.iter() {
        for Handover { arg, invocation, callee, param } in handovers(scan) {
            let Some(arg) = arg.filter(|arg| is_from_params(&arg.trail)) else { continue };
            let (known, feeder) = (
                feeders.entry((callee, param)).or_default(),
                (caller, &arg.trail, invocation.elements_of.is_some()),
            );
            if known.last() != Some(&feeder) {
                known.push(feeder);
            }
        }
    }
    let mut pending: VecDeque<FuncId> = graph.bottom_up.iter().flatten().copied().collect();
    let mut is_pending = SecondaryMap::with_default(true);
    let mut forwarded: SecondaryMap<FuncId, Vec<ParamEffects>> = SecondaryMap::new();
    while let Some(callee) = pending.pop_front() {
        is_pending[callee] = false;
        let current = effects[callee].params.clone();
        for (param, through) in current.iter().enumerate() {
            for mode in MODES {
                // A list grows at its end, until it gives way to the whole.
                let old = forwarded[callee].get(param).map_or(&[][..], |old| &old[mode]);
                let news = through[mode].strip_prefix(old).unwrap_or(&through[mode]);
                for &(caller, trail, is_element) in feeders.get(&(callee, param)).into_iter().flatten() {
                    if effects[caller].record_passed(mode, trail, news, is_element)
                        && !std::mem::replace(&mut is_pending[caller], true)
                    {
                        pending.push_back(caller);
                    }
                }
            }
        }
        forwarded[callee] = current;
    }
}

impl Effects {
    /// Notes what a callee does through a pointer that is made from parameters. Returns whether that is news.
    fn record_passed(&mut self, mode: Mode, trail: &Trail, extents: &[Extent], is_element: bool) -> bool {
        let mut is_news = false;
        match trail.base {
            _ if extents.is_empty() => {}
            Base::Param(position) if self.params[position][mode].first() == Some(&Extent::whole()) => {}
            Base::Param(position) if !is_element => extents
                .iter()
                .for_each(|extent| is_news |= self.record_param(mode, position, extent.after(&trail.path))),
            Base::Param(position) => is_news = self.record_param(mode, position, Extent::whole()),
            _ => positions(trail.params)
                .for_each(|position| is_news |= self.record_param(mode, position, Extent::whole())),
        }
        is_news
    }
}

/// Adds to a function's footprints what its callees do through the other arguments.
fn apply_arguments(cells: &Cells, function: FuncId, scan: &Scan, effects: &mut AllEffects) {
    let is_shared =
        |trail: &Trail| !is_from_params(trail) && !matches!(trail.base, Base::Var(_) | Base::Null);
    let (mut own, mut applied) = (std::mem::take(&mut effects[function].footprints), FxHashSet::default());
    let mut uses_null = false;
    for Handover { arg, invocation, callee, param } in handovers(scan) {
        let Some(through) = effects[callee].params.get(param) else { continue };
        for mode in MODES.into_iter().filter(|&mode| !through[mode].is_empty()) {
            let Some(arg) = arg else {
                // Without a prototype, a number may arrive as a pointer.
                own[mode].cells.push(Cell::OUTSIDE);
                continue;
            };
            uses_null |= is_shared(&arg.trail) && arg.cells.is_empty();
            for &cell in arg.cells.iter().filter(|_| is_shared(&arg.trail)) {
                if applied.insert((cell, callee, param, mode, invocation.elements_of.is_some())) {
                    let covered = |extent| extent_in_argument(invocation, extent).covered(cells, cell);
                    own[mode].cells.extend(through[mode].iter().map(covered));
                }
            }
        }
    }
    effects[function].footprints = own;
    // Nothing calls this code, or the pointer is null. It still is not pure.
    effects[function].behaviour.writes |= uses_null;
}
