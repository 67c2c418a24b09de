//! Which functions a second thread or a signal handler may run, and which memory it may then use.

use super::call_graph::{CallGraph, Party, is_called_by_unseen};
use super::footprint::{Footprint, MODES};
use super::library::Role;
use super::points_to::{Cell, Kind, Object, PointsTo};
use super::scan::Scans;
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
    /// The variables that the threads and handlers which the program starts may use, and that change; for handlers,
    /// allocated memory too. Programs poll such flags without `volatile`, and that works with a simple compiler. So they
    /// count as volatile. Sorted.
    pub polled: Vec<Cell>,
    /// It is seen to start one.
    pub starts_threads: bool,
}

/// A function that starts concurrently, and a phrase that says why.
#[derive(Clone, Copy)]
struct Root {
    function: FuncId,
    at: Span,
    why: &'static str,
}

#[derive(Clone, Copy)]
struct Inputs<'a> {
    program: &'a Program,
    points_to: &'a PointsTo,
    graph: &'a CallGraph,
    summaries: &'a Summaries,
    scans: &'a Scans,
}

impl Concurrency {
    pub fn of(
        program: &Program,
        points_to: &PointsTo,
        graph: &CallGraph,
        summaries: &Summaries,
        scans: &Scans,
    ) -> Concurrency {
        let inputs = Inputs { program, points_to, graph, summaries, scans };
        let (seen, unseen) = (inputs.seen_roots(), inputs.unseen_roots());
        let roots = [&seen[..], &unseen].concat();
        let functions = |roots: &[Root]| roots.iter().map(|root| root.function).collect::<Vec<_>>();
        let exchanged = inputs.footprint(&functions(&roots));
        let is_assumed_away = program.assume.non_reentrant;
        Concurrency {
            entries: entries(program, graph, if is_assumed_away { &[] } else { &roots }),
            shared: if is_assumed_away { inputs.footprint(&functions(&seen)) } else { exchanged.clone() },
            exchanged,
            polled: inputs.polled(&unseen),
            starts_threads: inputs.registered().any(|&(role, ..)| role == Role::Thread),
        }
    }
}

impl<'a> Inputs<'a> {
    fn registered(self) -> impl Iterator<Item = &'a (Role, Option<FuncId>, Span)> {
        self.scans.values().flat_map(|scan| &scan.registered)
    }

    fn exit_handlers(self) -> impl Iterator<Item = FuncId> {
        self.graph.returning.successors[Party::Exit.index()]
            .iter()
            .filter_map(|&node| Party::function_at(node))
    }

    fn seen_roots(self) -> Vec<Root> {
        let root = |&(role, function, at): &(Role, Option<FuncId>, Span)| {
            let why = match role {
                Role::Thread => "runs as a thread",
                Role::Signal => "handles a signal",
                _ => return None,
            };
            Some(Root { function: function?, at, why })
        };
        self.registered().filter_map(root).collect()
    }

    fn unseen_roots(self) -> Vec<Root> {
        let Inputs { program, points_to, graph, .. } = self;
        if !graph.is_open {
            return Vec::new();
        }
        let called = program.functions.keys().filter(|&id| is_called_by_unseen(program, points_to, id));
        let at_exit = self.exit_handlers().map(|function| Root {
            function,
            at: program.functions[function].definition.name,
            why: "runs when any thread calls `exit`",
        });
        called.map(|function| unseen_root(program, function)).chain(at_exit).collect()
    }

    /// The functions that the program is seen to start in one way. `sigaction` may install any that is handed out.
    fn started(self, wanted: Role, unseen: &[Root]) -> Vec<FuncId> {
        let Inputs { program, points_to, .. } = self;
        let registered = || self.registered().filter(|(role, ..)| *role == wanted).map(|each| each.1);
        let starts_any = registered().any(|function| function.is_none());
        let is_handed_out = |function: &FuncId| {
            starts_any
                && points_to.cells.object(points_to.global(program.functions[*function].global)).handed_out
        };
        registered().flatten().chain(unseen.iter().map(|root| root.function).filter(is_handed_out)).collect()
    }

    /// All that some functions may read or write.
    fn footprint(self, roots: &[FuncId]) -> Footprint {
        if roots.is_empty() {
            return Footprint::default();
        }
        // Any thread may end the program, and so run its handlers.
        let parties: Vec<Party> =
            roots.iter().copied().chain(self.exit_handlers()).map(Party::Function).collect();
        let mut components: Vec<usize> =
            parties.iter().filter_map(|&party| self.graph.returning.component(party)).collect();
        components.sort_unstable();
        components.dedup();
        let mut all = Footprint::default();
        for component in components {
            MODES
                .into_iter()
                .for_each(|mode| all.add(&self.summaries.components[component].footprints[mode]));
        }
        // A summary leaves out what a function does to its own variables, but others may hold their addresses.
        let is_run = self.graph.returning.reached_from(parties);
        let is_lent = |object: &&Object| {
            matches!(object.kind, Kind::Local(owner, _) if is_run[Party::Function(owner).index()])
                && object.published
                && !object.escaped
        };
        all.cells.extend(self.points_to.cells.objects.values().filter(is_lent).map(|object| object.top));
        all.cells.sort_unstable();
        all.cells.dedup();
        all
    }

    fn polled(self, unseen: &[Root]) -> Vec<Cell> {
        let Inputs { program, points_to, graph, summaries, scans } = self;
        let (cells, handlers) = (&points_to.cells, self.started(Role::Signal, unseen));
        let is_variable = |&cell: &Cell| match cells.object(cell).kind {
            Kind::Global(global) => program.globals[global].defined_in.is_some(),
            Kind::Local(..) => cells.object(cell).published,
            _ => false,
        };
        let is_allocated =
            |&cell: &Cell| cells.object(cell).kind == Kind::Unnamed && cells.object(cell).published;
        let mut polled = self.footprint(&self.started(Role::Thread, unseen)).cells;
        polled.extend(
            scans.values().flat_map(|scan| &scan.thread_arguments).map(|&cell| cells.object(cell).top),
        );
        // A handler that jumps may do so between any two statements, and the code that it jumps to may read anything.
        let is_handling = graph.seen.reached_from(handlers.iter().copied().map(Party::Function));
        if scans
            .iter()
            .any(|(function, scan)| scan.calls_longjmp && is_handling[Party::Function(function).index()])
        {
            polled.extend(program.globals.keys().map(|global| cells.object(points_to.global(global)).top));
        }
        polled.retain(is_variable);
        polled.extend(
            self.footprint(&handlers)
                .cells
                .into_iter()
                .filter(|cell| is_variable(cell) || is_allocated(cell)),
        );
        polled.retain(|&cell| !summaries.is_constant(cells, cell));
        polled.sort_unstable();
        polled.dedup();
        polled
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
