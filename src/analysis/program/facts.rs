//! Whole-program facts.

use super::call_graph::{CallGraph, Party, is_known};
use super::concurrency::Concurrency;
use super::footprint::Mode;
use super::jumps::Jumps;
use super::library;
use super::param_aliases::ParamAliases;
use super::points_to::PointsTo;
use super::scan::{Scan, Scans};
use super::summaries::{Summaries, Summary};
use super::{Behaviour, captures};
use crate::ir::{FuncId, Global, GlobalId, Initializer, Obstacle, Op, Program};
use cranelift_entity::SecondaryMap;
use rayon::prelude::*;
use std::sync::{Mutex, OnceLock, PoisonError};

/// They stay true while passes change single functions. Whatever was added since gets the worst answer.
pub struct Facts {
    pub(super) points_to: PointsTo,
    scans: Scans,
    pub(super) graph: CallGraph,
    pub(super) summaries: Summaries,
    pub(super) aliases: ParamAliases,
    pub(super) concurrency: Concurrency,
    captured: SecondaryMap<FuncId, Vec<bool>>,
    is_only_called: SecondaryMap<FuncId, bool>,
    /// Calls of it run the body that was summarized.
    is_summarized: SecondaryMap<FuncId, bool>,
    is_volatile: SecondaryMap<GlobalId, bool>,
    /// See [`Facts::purity_promised_above`].
    promises: SecondaryMap<FuncId, Option<GlobalId>>,
    pub(super) jumps: Jumps,
}

/// The facts of a program that passes are changing, brought up to date when they are next asked for.
#[derive(Default)]
pub struct LazyFacts {
    current: OnceLock<Facts>,
    outdated: Mutex<Option<Facts>>,
}

impl LazyFacts {
    /// `make` gets the outdated facts, if there are any.
    pub fn get_or_make(&self, make: impl FnOnce(Option<Facts>) -> Facts) -> &Facts {
        self.current.get_or_init(|| {
            let outdated = self.outdated.lock().unwrap_or_else(PoisonError::into_inner).take();
            make(outdated)
        })
    }

    /// For when a pass has added or moved code. The program must have gone forward: after undoing a whole-program
    /// pass that the facts have seen, start with new ones.
    pub fn outdate(&mut self) {
        if let Some(facts) = self.current.take() {
            self.outdated = Mutex::new(Some(facts));
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Callees {
    /// Defined or not; see [`Program::known_definition`].
    pub globals: Vec<GlobalId>,
    /// It may also be any function that unseen code can name or has been handed.
    pub unknown: bool,
}

impl Facts {
    pub fn of(program: &Program) -> Facts {
        Facts::grown_from(PointsTo::new(program), Scans::new(), program)
    }

    /// The facts of a program that passes have changed. Only the bodies that are new, or whose pointers have gained
    /// targets, are read again. What the old bodies let a pointer reach is not taken back; so when most of the code is
    /// new, this starts afresh, which costs little more.
    pub fn updated(self, program: &Program) -> Facts {
        let (mut old, mut new) = (0, 0);
        for (function, body) in program.bodies() {
            *if self.points_to.has_read(function, body) { &mut old } else { &mut new } += body.insts.len();
        }
        let Facts { points_to, scans, .. } = self;
        if new <= old {
            return Facts::grown_from(points_to, scans, program);
        }
        drop((points_to, scans));
        Facts::of(program)
    }

    fn grown_from(mut points_to: PointsTo, mut scans: Scans, program: &Program) -> Facts {
        let read = points_to.update(program);
        rescan(program, &points_to, &read, &mut scans);
        let graph = CallGraph::of(program, &points_to, &scans);
        let mut summaries = Summaries::of(&points_to.cells, &graph, &scans);
        let concurrency = Concurrency::of(program, &points_to, &graph, &summaries, &scans);
        summaries.treat_as_volatile(&points_to.cells, &concurrency.polled);
        Facts {
            aliases: ParamAliases::of(program, &points_to, &scans),
            concurrency,
            captured: captures::solve(program, &scans),
            is_only_called: only_called(program, &scans),
            is_summarized: program
                .functions
                .keys()
                .map(|function| (function, is_known(program, &points_to, function)))
                .collect(),
            is_volatile: program
                .globals
                .iter()
                .map(|(id, global)| (id, program.is_volatile_type(&global.ty)))
                .collect(),
            jumps: Jumps::of(program, &graph, &summaries),
            promises: purity_promises(program, &graph),
            points_to,
            graph,
            summaries,
            scans,
        }
    }

    /// The same facts, but a call of any of the program's functions may do all that unseen code may, and any two
    /// parameters that can reach one object may alias. This shows what MOD, USE and ALIASES are worth.
    pub fn without_summaries(self) -> Facts {
        Facts { is_summarized: SecondaryMap::new(), aliases: ParamAliases::default(), ..self }
    }

    /// The functions in groups that call each other, callees before their callers. Calls that unseen code makes
    /// do not count here.
    pub fn bottom_up(&self) -> &[Vec<FuncId>] {
        &self.graph.bottom_up
    }

    /// Whether `callee` may start while `caller` runs, on the same thread: directly or not, through a callback, or
    /// through unseen code.
    pub fn may_call(&self, caller: FuncId, callee: FuncId) -> bool {
        self.graph.reaches(Party::Function(caller), Party::Function(callee))
    }

    /// Whether a function may be active twice on one thread, by way of unseen code too.
    pub fn is_recursive(&self, function: FuncId) -> bool {
        self.may_call(function, function)
    }

    /// Whether two functions call each other, or one calls itself, by calls that we see.
    pub fn in_one_cycle(&self, left: FuncId, right: FuncId) -> bool {
        let seen = &self.graph.seen;
        let components = seen.component(Party::Function(left)).zip(seen.component(Party::Function(right)));
        components.is_none_or(|(left, right)| left == right && seen.is_cycle(left))
    }

    /// Why a second thread or a signal handler may run a function, if one may. Never under `--assume non-reentrant`.
    /// For a copy that was made since, this is the answer for the function that it was copied from.
    pub fn concurrent_entry(&self, program: &Program, function: FuncId) -> Option<&Obstacle> {
        self.concurrency.entries[self.analyzed_as(program, function)].as_ref()
    }

    /// A function declared `const` or `pure` that is this one, or may call it; a `const` one if there is any. The
    /// compiler believes such a promise, so the function must gain no write to a global, and under `const` no read.
    /// For a copy that was made since, this is the answer for the function that it was copied from.
    pub fn purity_promised_above(&self, program: &Program, function: FuncId) -> Option<GlobalId> {
        self.promises[self.analyzed_as(program, function)]
    }

    /// The function itself or, for a copy that was made since, the nearest one that it descends from and that the facts
    /// know. That need not be the source's function, which may have other callers and callees by now.
    pub(super) fn analyzed_as(&self, program: &Program, function: FuncId) -> FuncId {
        std::iter::successors(Some(function), |&copy| program.functions.get(copy)?.copied_from)
            .find(|&model| self.graph.seen.component(Party::Function(model)).is_some())
            .unwrap_or(function)
    }

    /// Whether a function is used in any way but by calling its name.
    pub fn is_address_taken(&self, function: FuncId) -> bool {
        !self.is_only_called[function]
    }

    /// What a call of a function may do.
    pub fn behaviour(&self, function: FuncId) -> Behaviour {
        let Some(summary) = self.summary(Party::Function(function)) else { return Behaviour::WORST };
        let through_params =
            |mode| self.summaries.params[function].iter().any(|param| !param[mode].is_empty());
        let mut behaviour = summary.behaviour;
        behaviour.reads |= through_params(Mode::Read);
        behaviour.writes |= through_params(Mode::Write);
        behaviour
    }

    /// Whether a function may keep the pointer that is its parameter at `position` beyond the call, or return it.
    pub fn captures(&self, function: FuncId, position: usize) -> bool {
        !self.is_summarized[function]
            || self.captured[function].get(position).is_none_or(|&is_captured| is_captured)
    }

    /// Whether anything, seen or not, may change a global after its initialization.
    pub fn is_ever_written(&self, global: GlobalId) -> bool {
        self.is_volatile[global]
            || !self.summaries.is_constant(&self.points_to.cells, self.points_to.global(global))
    }

    pub(super) fn summary(&self, party: Party) -> Option<&Summary> {
        let is_summarized = !matches!(party, Party::Function(function) if !self.is_summarized[function]);
        self.graph
            .returning
            .component(party)
            .filter(|_| is_summarized)
            .map(|component| &self.summaries.components[component])
    }
}

/// Scans the functions that have just been `read`, and those whose scans rest on targets that have grown.
fn rescan(program: &Program, points_to: &PointsTo, read: &[FuncId], scans: &mut Scans) {
    let mut due = Vec::new();
    for function in program.functions.keys() {
        let has_grown = |scan: &Scan| scan.consulted.iter().any(|&cell| points_to.has_grown(cell));
        match program.body(function).filter(|body| points_to.has_read(function, body)) {
            Some(body) if read.binary_search(&function).is_ok() || has_grown(&scans[function]) => {
                due.push((function, body))
            }
            Some(_) => {}
            None => scans[function] = Scan::default(),
        }
    }
    let scanned: Vec<_> =
        due.into_par_iter().map(|(id, body)| (id, Scan::of(program, points_to, id, body))).collect();
    scanned.into_iter().for_each(|(function, scan)| scans[function] = scan);
}

fn purity_promises(program: &Program, graph: &CallGraph) -> SecondaryMap<FuncId, Option<GlobalId>> {
    let is_the_librarys = |global: &Global| {
        global.declarations.iter().all(|each| program.source(each.name.unit).is_system_header(each.name))
    };
    let promising = program.globals.iter().filter(|(_, global)| {
        global.attributes.promises_purity
            && !global.removed
            && (global.function.is_some() || !is_the_librarys(global))
    });
    let mut promising: Vec<_> = promising.collect();
    promising.sort_by_key(|(_, global)| !global.attributes.promises_constancy);
    let mut promises = SecondaryMap::new();
    let mut is_reached = vec![false; graph.returning.successors.len()];
    for (id, global) in promising {
        // One that another file defines may call back whatever unseen code can.
        let mut pending = vec![global.function.map_or(Party::Unseen, Party::Function).index()];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_reached[node], true) {
                Party::function_at(node).into_iter().for_each(|function| promises[function] = Some(id));
                pending.extend(&graph.returning.successors[node]);
            }
        }
    }
    promises
}

fn only_called(program: &Program, scans: &SecondaryMap<FuncId, Scan>) -> SecondaryMap<FuncId, bool> {
    let mut is_named: SecondaryMap<GlobalId, bool> = SecondaryMap::new();
    scans.values().flat_map(|scan| &scan.addresses).for_each(|&global| is_named[global] = true);
    for (id, global) in program.globals.iter().filter(|(_, global)| !global.removed) {
        is_named[id] |=
            global.unknown_use.is_some() || global.attributes.weak || library::is_hook(program, id);
        let Some(Initializer::Lowered(body, value)) = &global.initializer else { continue };
        for inst in body.insts_in(*value) {
            if let Op::Global(named) = body[inst].op {
                is_named[named] = true;
            }
        }
    }
    program.functions.iter().map(|(id, function)| (id, !is_named[function.global])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::front::lower_text;
    use crate::ir::Assumptions;

    /// Only `aim` differs, and it is the smaller part of the code.
    fn program(aim: &str) -> Program {
        let text = format!(
            "static int old, new, called; static int *target; static void (*action)(int *);
            static void set(int *p) {{ *p = 1; }}
            static void poke(void) {{ *target = 1; if (action) action(&called); }}
            static void aim(void) {{ {aim} }}
            int main(void) {{ aim(); poke(); return old + new + called; }}"
        );
        lower_text(&text, Assumptions::default())
    }

    #[test]
    fn an_update_reaches_the_bodies_that_have_not_changed() {
        let (mut program, other) = (program("target = &old;"), program("target = &new; action = set;"));
        let global = |name: &str| other.globals.iter().find(|(_, global)| global.name == name).unwrap();
        let written =
            |facts: &Facts| ["old", "new", "called"].map(|name| facts.is_ever_written(global(name).0));
        let facts = Facts::of(&program);
        assert_eq!(written(&facts), [true, false, false]);

        let aim = global("aim").1.function.unwrap();
        program.functions[aim].body = other.functions[aim].body.clone();
        assert_eq!(written(&facts.updated(&program)), [true, true, true]);
        assert_eq!(written(&Facts::of(&program)), [false, true, true]);
    }
}
