//! Who may call whom. Besides the functions, four parties stand for calls that the text does not show.

use super::library::{self, Code, Role};
use super::points_to::PointsTo;
use super::scan::Scan;
use crate::ir::{FuncId, Global, GlobalId, Program, Type};
use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
use petgraph::graph::{DiGraph, NodeIndex};
use std::sync::OnceLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Party {
    /// Code that we do not see. It calls every function that has escaped.
    Unseen,
    SignalHandlers,
    /// The program's own versions of what the library calls, such as `malloc`.
    Hooks,
    /// What runs when the program ends.
    Exit,
    Function(FuncId),
}

const FIRST_FUNCTION: usize = 4;

impl Party {
    pub fn index(self) -> usize {
        match self {
            Party::Unseen => 0,
            Party::SignalHandlers => 1,
            Party::Hooks => 2,
            Party::Exit => 3,
            Party::Function(function) => FIRST_FUNCTION + function.index(),
        }
    }

    pub fn function_at(index: usize) -> Option<FuncId> {
        index.checked_sub(FIRST_FUNCTION).map(FuncId::new)
    }
}

/// A graph over the indices of parties, with its strongly connected components.
pub struct Graph {
    pub successors: Vec<Vec<usize>>,
    /// Callees before their callers.
    pub components: Vec<Vec<usize>>,
    pub component_of: Vec<usize>,
}

impl Graph {
    fn new(mut successors: Vec<Vec<usize>>) -> Graph {
        let mut graph = DiGraph::<(), ()>::new();
        successors.iter().for_each(|_| _ = graph.add_node(()));
        for (from, all) in successors.iter_mut().enumerate() {
            all.sort_unstable();
            all.dedup();
            all.iter().for_each(|&to| _ = graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ()));
        }
        // Unlike petgraph's Tarjan, this one does not recurse.
        let found = petgraph::algo::kosaraju_scc(&graph);
        let mut components: Vec<Vec<usize>> =
            found.iter().map(|nodes| nodes.iter().map(|node| node.index()).collect()).collect();
        let mut component_of = vec![0; successors.len()];
        for (component, nodes) in components.iter_mut().enumerate() {
            nodes.sort_unstable();
            nodes.iter().for_each(|&node| component_of[node] = component);
        }
        Graph { successors, components, component_of }
    }

    /// `None` for a function that was added since.
    pub fn component(&self, party: Party) -> Option<usize> {
        self.component_of.get(party.index()).copied()
    }

    pub fn is_cycle(&self, component: usize) -> bool {
        let nodes = &self.components[component];
        nodes.len() > 1 || self.successors[nodes[0]].binary_search(&nodes[0]).is_ok()
    }

    /// By party: whether it is one of these, or is called by one, directly or not.
    pub fn reached_from(&self, roots: impl IntoIterator<Item = Party>) -> Vec<bool> {
        let mut is_reached = vec![false; self.successors.len()];
        let mut pending: Vec<usize> = roots.into_iter().map(Party::index).collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_reached[node], true) {
                pending.extend(&self.successors[node]);
            }
        }
        is_reached
    }

    /// The other components that one calls.
    pub fn below(&self, component: usize) -> Vec<usize> {
        let callees = self.components[component].iter().flat_map(|&node| &self.successors[node]);
        let mut below: Vec<usize> =
            callees.map(|&node| self.component_of[node]).filter(|&other| other != component).collect();
        below.sort_unstable();
        below.dedup();
        below
    }
}

pub struct CallGraph {
    /// The calls between functions that the text shows.
    pub seen: Graph,
    /// All that may run before a call returns.
    pub returning: Graph,
    /// With what runs on the way out of the program too.
    pub complete: Graph,
    pub bottom_up: Vec<Vec<FuncId>>,
    /// Unseen code may run, and so start threads and install handlers.
    pub is_open: bool,
    /// For each component of `complete`, those that it reaches.
    closure: OnceLock<Vec<FixedBitSet>>,
}

#[derive(Clone)]
struct Edges(Vec<Vec<usize>>);

impl Edges {
    fn add(&mut self, from: Party, to: Party) {
        self.0[from.index()].push(to.index());
    }
}

impl CallGraph {
    pub fn of(program: &Program, points_to: &PointsTo, scans: &SecondaryMap<FuncId, Scan>) -> CallGraph {
        let mut seen = Edges(vec![Vec::new(); FIRST_FUNCTION + program.functions.len()]);
        for (caller, scan) in scans.iter() {
            let invocations = scan.calls.iter().flat_map(|call| &call.invocations);
            for callee in invocations.filter_map(|invocation| program.globals[invocation.global?].function) {
                seen.add(Party::Function(caller), Party::Function(callee));
            }
        }
        let is_open = is_open(program, points_to, scans);
        let returning = returning_edges(program, points_to, scans, is_open);
        let complete = complete_edges(program, scans, &returning, &seen);
        let seen = Graph::new(seen.0);
        let functions = |nodes: &Vec<usize>| {
            nodes.iter().filter_map(|&node| Party::function_at(node)).collect::<Vec<_>>()
        };
        let bottom_up = seen.components.iter().map(functions).filter(|group| !group.is_empty()).collect();
        let (returning, complete) = (Graph::new(returning.0), Graph::new(complete.0));
        CallGraph { seen, returning, complete, bottom_up, is_open, closure: OnceLock::new() }
    }

    /// Whether `callee` may start while `caller` runs.
    pub fn reaches(&self, caller: Party, callee: Party) -> bool {
        /// The closure takes a bit for each pair.
        const MOST_COMPONENTS: usize = 40_000;
        let graph = &self.complete;
        match (graph.component(caller), graph.component(callee)) {
            (Some(from), Some(to)) if from == to => graph.is_cycle(from),
            (Some(from), Some(to)) if from < to => false,
            (Some(from), Some(to)) if graph.components.len() <= MOST_COMPONENTS => {
                self.closure.get_or_init(|| closure(graph))[from].contains(to)
            }
            _ => true,
        }
    }
}

fn closure(graph: &Graph) -> Vec<FixedBitSet> {
    let mut rows: Vec<FixedBitSet> = Vec::new();
    for component in 0..graph.components.len() {
        let mut row = FixedBitSet::new();
        for below in graph.below(component).into_iter().rev() {
            if !row.contains(below) {
                row.grow_and_insert(below);
                row.union_with(&rows[below]);
            }
        }
        rows.push(row);
    }
    rows
}

/// Whether a call of a function's name runs its body as we see it.
pub fn is_known(program: &Program, points_to: &PointsTo, function: FuncId) -> bool {
    matches!(points_to.code[program.functions[function].global], Code::Defined(defined) if defined == function)
}

/// Whether unseen code may call a function, other than to start the program.
pub fn is_called_by_unseen(program: &Program, points_to: &PointsTo, function: FuncId) -> bool {
    let id = program.functions[function].global;
    let (global, object) = (&program.globals[id], points_to.cells.object(points_to.global(id)));
    match points_to.code[id] {
        _ if global.removed => false,
        Code::Library(_) => false,
        _ if global.name == "main" && program.is_exposed(id) => {
            object.handed_out || global.unknown_use.is_some()
        }
        _ => object.escaped || !is_known(program, points_to, function),
    }
}

/// In a whole program, a call through a pointer that was lost track of runs the program's own code, unless there is
/// a way for other code to come in.
fn is_open(program: &Program, points_to: &PointsTo, scans: &SecondaryMap<FuncId, Scan>) -> bool {
    let has_escaped = |id: GlobalId| points_to.cells.object(points_to.global(id)).handed_out;
    let is_unseen_code = |(id, global): (GlobalId, &Global)| match points_to.code[id] {
        _ if global.removed || !global.ty.is_function() => false,
        Code::Library(model) => has_escaped(id) && model.registers(),
        Code::Unknown => global.function.is_some() || has_escaped(id),
        Code::Defined(_) => program.is_exposed(id) && global.name != "main",
    };
    let runs_unseen_code = |scan: &Scan| {
        scan.runs_foreign_code || scan.registered.iter().any(|(_, entered, _)| entered.is_none())
    };
    // Such as a table of interrupt vectors, or a hook of the library's.
    let is_read_from_outside = |(id, global): (GlobalId, &Global)| {
        let is_stream = || {
            global.ty.pointee().is_some_and(|pointee| pointee.as_record().is_some())
                && global.name.contains("std")
        };
        !global.ty.is_function()
            && program.is_exposed(id)
            && program.any_part(&global.ty, &Type::is_pointer)
            && !is_stream()
    };
    let may_install_handler = || {
        program.functions.keys().any(|function| is_called_by_unseen(program, points_to, function))
            && (points_to.makes_addresses() || program.globals.iter().any(is_read_from_outside))
    };
    !program.assume.whole_program
        || program.globals.iter().any(is_unseen_code)
        || scans.values().any(runs_unseen_code)
        || may_install_handler()
}

fn returning_edges(
    program: &Program,
    points_to: &PointsTo,
    scans: &SecondaryMap<FuncId, Scan>,
    is_open: bool,
) -> Edges {
    let mut edges = Edges(vec![Vec::new(); FIRST_FUNCTION + program.functions.len()]);
    for (id, function) in &program.functions {
        let (party, scan) = (Party::Function(id), &scans[id]);
        let invocations = scan.calls.iter().flat_map(|call| &call.invocations);
        invocations.flat_map(|invocation| invocation.parties()).for_each(|callee| edges.add(party, callee));
        if !is_known(program, points_to, id) {
            edges.add(party, Party::Unseen);
        }
        if is_called_by_unseen(program, points_to, id) {
            edges.add(Party::Unseen, party);
        }
        if library::is_hook(program, function.global) {
            edges.add(Party::Hooks, party);
        }
        // A handler may jump back to it, even from `abort`.
        if scan.calls_setjmp {
            edges.add(party, Party::SignalHandlers);
        }
        for &(role, entered, _) in &scan.registered {
            match (role, entered) {
                (Role::Signal, Some(handler)) => edges.add(Party::SignalHandlers, Party::Function(handler)),
                (Role::AtExit, Some(handler)) => edges.add(Party::Exit, Party::Function(handler)),
                _ => {}
            }
        }
    }
    if program.globals.values().any(|global| library::extends_stdio(&global.name)) {
        edges.add(Party::Hooks, Party::Unseen);
    }
    edges.add(Party::Exit, Party::SignalHandlers);
    edges.add(Party::Exit, Party::Hooks);
    if is_open {
        edges.add(Party::SignalHandlers, Party::Unseen);
    }
    edges
}

fn complete_edges(
    program: &Program,
    scans: &SecondaryMap<FuncId, Scan>,
    returning: &Edges,
    seen: &Edges,
) -> Edges {
    let mut edges = returning.clone();
    edges.0.iter_mut().zip(&seen.0).for_each(|(all, seen)| all.extend(seen));
    edges.add(Party::Unseen, Party::Exit);
    for function in program.functions.keys() {
        if scans[function]
            .calls
            .iter()
            .flat_map(|call| &call.invocations)
            .any(|invocation| invocation.exits())
        {
            edges.add(Party::Function(function), Party::Exit);
        }
    }
    edges
}
