//! Which functions a second thread or a signal handler may run, and which memory it may then use.

use super::call_graph::{CallGraph, Party, is_called_by_unseen};
use super::footprint::{Footprint, MODES};
use super::library::Role;
use super::points_to::{Cell, Kind, PointsTo};
use super::scan::Scan;
use super::summaries::Summaries;
use crate::ir::{FuncId, Linkage, Obstacle, Program, Span};
use cranelift_entity::SecondaryMap;
use std::collections::VecDeque;

pub struct Concurrency {
    pub entries: SecondaryMap<FuncId, Option<Obstacle>>,
    /// What concurrent functions may read or write. Under `--assume non-reentrant`, only the threads and handlers that
    /// the program is seen to start count.
    pub shared: Footprint,
    /// The same without `--assume non-reentrant`, which does not rule out a switch of context inside a call.
    pub exchanged: Footprint,
    /// The variables that the threads and handlers which the program starts may use, and that change. Programs poll
    /// such flags without `volatile`, and that works with a simple compiler. So they count as volatile. Sorted.
    pub polled: Vec<Cell>,
}

/// A function that starts concurrently, and a phrase that says why.
#[derive(Clone, Copy)]
struct Root {
    function: FuncId,
    at: Span,
    why: &'static str,
}

impl Concurrency {
    pub fn of(
        program: &Program,
        points_to: &PointsTo,
        graph: &CallGraph,
        summaries: &Summaries,
        scans: &SecondaryMap<FuncId, Scan>,
    ) -> Concurrency {
        let registered = scans.values().flat_map(|scan| &scan.registered);
        let seen = registered.filter_map(|&(role, function, at)| {
            let why = match role {
                Role::Thread => "runs as a thread",
                Role::Signal => "handles a signal",
                _ => return None,
            };
            Some(Root { function: function?, at, why })
        });
        let mut roots: Vec<Root> = seen.collect();
        let seen_count = roots.len();
        let unseen = program
            .functions
            .keys()
            .filter(|&id| graph.is_open && is_called_by_unseen(program, points_to, id));
        roots.extend(unseen.map(|function| unseen_root(program, function)));
        let at_exit = || {
            graph.returning.successors[Party::Exit.index()]
                .iter()
                .filter_map(|&node| Party::function_at(node))
        };
        roots.extend(at_exit().filter(|_| graph.is_open).map(|function| Root {
            function,
            at: program.functions[function].definition.name,
            why: "runs when any thread calls `exit`",
        }));
        let assumed = &roots[..if program.assume.non_reentrant { seen_count } else { roots.len() }];
        let footprint = |roots: &[Root]| {
            // Any thread may end the program, and so run its handlers.
            let functions =
                roots.iter().map(|root| root.function).chain(at_exit().filter(|_| !roots.is_empty()));
            let parties = functions.map(Party::Function);
            let mut components: Vec<usize> =
                parties.filter_map(|party| graph.returning.component(party)).collect();
            components.sort_unstable();
            components.dedup();
            let mut all = Footprint::default();
            for component in components {
                MODES.into_iter().for_each(|mode| all.add(&summaries.components[component].footprints[mode]));
            }
            all.cells.sort_unstable();
            all.cells.dedup();
            all
        };
        // `sigaction` may install any function that is handed out.
        let cells = &points_to.cells;
        let starts_any = scans
            .values()
            .flat_map(|scan| &scan.registered)
            .any(|&(role, function, _)| role != Role::AtExit && function.is_none());
        let is_handed_out = |root: &&Root| {
            starts_any && cells.object(points_to.global(program.functions[root.function].global)).handed_out
        };
        let started: Vec<Root> = roots[..seen_count]
            .iter()
            .chain(roots[seen_count..].iter().filter(is_handed_out))
            .copied()
            .collect();
        let mut polled = footprint(&started).cells;
        polled.retain(|&cell| matches!(cells.object(cell).kind, Kind::Global(global) if program.globals[global].defined_in.is_some()) && !summaries.is_constant(cells, cell));
        Concurrency {
            polled,
            entries: entries(program, graph, if program.assume.non_reentrant { &[] } else { &roots }),
            shared: footprint(assumed),
            exchanged: footprint(&roots),
        }
    }
}

fn unseen_root(program: &Program, function: FuncId) -> Root {
    let id = program.functions[function].global;
    let (global, name) = (&program.globals[id], program.functions[function].definition.name);
    let (at, why) = match &global.unknown_use {
        _ if global.attributes.used_from_outside => {
            (name, "has an attribute that lets it start from outside")
        }
        _ if global.linkage == Linkage::External
            && global.name != "main"
            && global.unknown_use.is_none()
            && program.is_exposed(id) =>
        {
            (name, "is external, so that another thread may call it")
        }
        Some(unknown) => {
            (unknown.at, "is named in code that derefc does not follow, perhaps to start a thread")
        }
        None => (name, "may be run by unseen code, perhaps as a thread or a signal handler"),
    };
    Root { function, at, why }
}

/// Gives each function the nearest root that reaches it.
fn entries(program: &Program, graph: &CallGraph, roots: &[Root]) -> SecondaryMap<FuncId, Option<Obstacle>> {
    let mut entries = SecondaryMap::new();
    let mut is_reached = vec![false; graph.complete.successors.len()];
    let mut pending: VecDeque<(usize, &Root)> =
        roots.iter().map(|root| (Party::Function(root.function).index(), root)).collect();
    while let Some((node, root)) = pending.pop_front() {
        if std::mem::replace(&mut is_reached[node], true) {
            continue;
        }
        if let Some(function) = Party::function_at(node) {
            let reason = match function == root.function {
                true => format!("it {}", root.why),
                false => format!(
                    "it is reached from `{}`, which {}",
                    program.function_name(root.function),
                    root.why
                ),
            };
            entries[function] = Some(Obstacle { at: root.at, reason });
        }
        pending.extend(graph.complete.successors[node].iter().map(|&callee| (callee, root)));
    }
    entries
}
