//! Calls, effects and aliases, in terms of the names that the source has.

use super::{Alias, Call, Effects, Subject, UNKNOWN};
use crate::analysis::program::call_graph::Party;
use crate::analysis::program::footprint::{Hidden, MODES, Mode};
use crate::analysis::program::invocation::Invocation;
use crate::analysis::program::points_to::{Cell, Kind};
use crate::analysis::program::region::{Extent, Reference};
use crate::analysis::program::summaries::Summary;
use crate::analysis::program::trail::{Base, Trail};
use crate::analysis::{Memory, Region};
use crate::ir::{Body, GlobalId, Name, Op};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

pub fn calls(subject: Subject) -> Vec<Call> {
    let Subject { program, facts, function } = subject;
    let (caller, file) = (subject.name(), subject.file());
    let call = |callee: Option<GlobalId>, line, indirect| {
        let defined = callee.and_then(|callee| program.globals[callee].function);
        Call {
            caller: caller.clone(),
            callee: callee.map_or(UNKNOWN.to_owned(), |callee| program.globals[callee].name.to_string()),
            file: file.clone(),
            line,
            indirect,
            callee_file: defined.map(|function| Subject { function, ..subject }.file()),
        }
    };
    let Some(body) = program.body(function) else { return vec![call(None, subject.line(), true)] };
    let memory = Memory::of(program, facts, function, body);
    let mut all = Vec::new();
    for inst in body.insts_in(body.root).filter(|&inst| matches!(body[inst].op, Op::Call { .. })) {
        let (line, is_direct) = (program.location(body[inst].span).line, body.direct_callee(inst).is_some());
        let invocations = Invocation::all(&memory.resolver.evaluator, body, inst);
        all.extend(
            invocations.iter().map(|each| call(each.global, line, !is_direct || each.elements_of.is_some())),
        );
    }
    let mut seen = FxHashSet::default();
    all.retain(|call| seen.insert(call.clone()));
    all.sort_by_key(|call| call.line);
    all
}

/// A parameter that points at data, as it is on entry.
struct Pointer {
    position: usize,
    name: Name,
    reference: Reference,
}

fn pointers(memory: &Memory, body: &Body) -> Vec<Pointer> {
    let all = body.params.iter().enumerate();
    let data =
        all.filter(|(_, param)| body[**param].ty.pointee().is_some_and(|pointee| !pointee.is_function()));
    let pointer = |(position, &param)| Pointer {
        position,
        name: body.vars[param].name,
        reference: Reference { trail: Trail::from(Base::Param(position)), ..memory.resolver.held_by(param) },
    };
    data.map(pointer).collect()
}

/// For a function that has none, the summary of unseen code, which it is a part of.
fn summary<'a>(subject: Subject<'a>) -> &'a Summary {
    let component = subject.facts.graph.returning.component_of[Party::Function(subject.function).index()];
    &subject.facts.summaries.components[component]
}

fn variables(subject: Subject, cells: &[Cell]) -> BTreeSet<GlobalId> {
    let kinds = cells.iter().map(|&cell| subject.facts.points_to.cells.object(cell).kind);
    kinds.filter_map(|kind| if let Kind::Global(global) = kind { Some(global) } else { None }).collect()
}

pub fn effects(subject: Subject) -> Effects {
    let Subject { program, facts, function } = subject;
    let body = program.body(function);
    let pointers =
        body.map_or(Vec::new(), |body| pointers(&Memory::of(program, facts, function, body), body));
    let [reads, changes] = MODES.map(|mode| accessed(subject, &pointers, mode));
    let (behaviour, hidden) = (facts.behaviour(function), summary(subject).footprints[Mode::Write].hidden);
    let may = [
        ("run unknown code", behaviour.runs_unknown_code),
        ("set errno", hidden >= Hidden::Errno),
        ("do input or output", hidden >= Hidden::Library),
        ("exit", behaviour.may_exit),
        ("longjmp", behaviour.may_longjmp),
        ("synchronize", behaviour.synchronizes),
        ("recurse", facts.is_recursive(function)),
    ];
    let captured = pointers.iter().filter(|pointer| facts.captures(function, pointer.position));
    Effects {
        name: subject.name(),
        file: subject.file(),
        line: subject.line(),
        changes,
        reads,
        captures: captured.map(|pointer| pointer.name.to_string()).collect(),
        may: may.into_iter().filter_map(|(what, is_so)| is_so.then_some(what)).collect(),
        concurrent: facts.concurrent_entry(program, function).map(|obstacle| obstacle.reason.clone()),
    }
}

fn accessed(subject: Subject, pointers: &[Pointer], mode: Mode) -> Vec<String> {
    let Subject { program, facts, function } = subject;
    let (cells, footprint) = (&facts.points_to.cells, &summary(subject).footprints[mode]);
    let is_nameless = |cell: &Cell| {
        *cell != Cell::STRINGS
            && !matches!(cells.object(*cell).kind, Kind::Global(_) | Kind::Function(_) | Kind::Label(..))
    };
    let mut nameless: Vec<Cell> = footprint.cells.iter().copied().filter(is_nameless).collect();
    let is_unknown = !nameless.is_empty() || footprint.hidden == Hidden::Escaped;
    nameless.retain(|&cell| cells.object(cell).kind != Kind::Outside);
    let is_accessed = |pointer: &&Pointer| {
        facts.summary(Party::Function(function)).is_none()
            || !facts.summaries.extents(function, pointer.position, mode).is_empty()
            || cells.intersect(&nameless, &pointer.reference.cells)
    };
    let mut seen = FxHashSet::default();
    let named = variables(subject, &footprint.cells).into_iter().map(|global| program.globals[global].name);
    let named = named.filter(|name| seen.insert(*name)).map(|name| name.to_string());
    let pointees = pointers.iter().filter(is_accessed).map(|pointer| format!("*{}", pointer.name));
    named.chain(pointees).chain(is_unknown.then(|| UNKNOWN.to_owned())).collect()
}

pub fn aliases(subject: Subject) -> Vec<Alias> {
    let Subject { program, facts, function } = subject;
    let Some(body) = program.body(function) else { return Vec::new() };
    let memory = Memory::of(program, facts, function, body);
    let pointers = pointers(&memory, body);
    // What it points at, and whatever else of that object the function reaches through it.
    let regions = |pointer: &Pointer| -> Vec<Region> {
        let pointee = body[body.params[pointer.position]].ty.pointee();
        let own = pointee.map(|ty| Extent::at_start(memory.resolver.evaluator.form(ty)));
        let used =
            MODES.into_iter().flat_map(|mode| facts.summaries.extents(function, pointer.position, mode));
        own.iter()
            .chain(used)
            .map(|extent| pointer.reference.region(&facts.points_to.cells, extent))
            .collect()
    };
    let all: Vec<Vec<Region>> = pointers.iter().map(regions).collect();
    let used = MODES.map(|mode| variables(subject, &summary(subject).footprints[mode].cells));
    let mut pairs = Vec::new();
    for (index, pointer) in pointers.iter().enumerate() {
        let overlaps = |other: &Region| all[index].iter().any(|own| memory.overlap(own, other));
        let later =
            pointers.iter().zip(&all).skip(index + 1).filter(|(_, regions)| regions.iter().any(overlaps));
        let mut candidates = variables(subject, &pointer.reference.cells);
        candidates.extend(used.iter().flatten());
        let globals = candidates.into_iter().filter(|&global| overlaps(&memory.global_region(global)));
        let others = later.map(|(other, _)| format!("*{}", other.name));
        let others = others.chain(globals.map(|global| program.globals[global].name.to_string()));
        pairs.extend(others.map(|other| [format!("*{}", pointer.name), other]));
    }
    let (name, file) = (subject.name(), subject.file());
    pairs.into_iter().map(|names| Alias { function: name.clone(), file: file.clone(), names }).collect()
}
