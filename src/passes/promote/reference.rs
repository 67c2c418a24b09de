//! Finds the reference parameters, and what each function does to the object behind one.
//!
//! A candidate is a reference if it is handed on only to other references. Its [`Access`] is then solved backward
//! over the flow graph, callees first, and again for as long as recursion changes it.

use super::candidate::Candidate;
use super::flow::{Access, Masks, Trace};
use super::uses::{Extent, Parts, Touch, Use, all_parts, arguments, never_returns};
use crate::analysis::{Direction, RECURSIVE_CALLS, solve};
use crate::passes::prelude::*;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, VecDeque};

pub type Parameter = (FuncId, VarId);

/// How often one call goes through a pointer, and hands it on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub dereferences: f64,
    pub handovers: f64,
}

#[derive(Clone, Debug)]
pub struct Reference {
    /// Unqualified.
    pub object: Type,
    pub all: Parts,
    /// If the pointer is not null.
    pub access: Access,
    /// The parts that the function, or those that it hands the pointer to, name at all.
    pub named: Parts,
    /// The function itself uses the object as a whole.
    pub is_used_whole: bool,
    /// It, or a function that it hands the pointer to, compares the pointer with null.
    pub is_tested: bool,
    /// In the function itself, and with its callees.
    pub own_traffic: Traffic,
    pub traffic: Traffic,
    /// The parameters that it is handed to, or that a part of the object is, and whether it is all of it.
    pub handed_to: Vec<(Parameter, bool)>,
    pub is_recursive: bool,
    /// An access that may come before or after a call that gets the pointer.
    pub race: Option<Span>,
}

#[derive(Default)]
pub struct References {
    /// For every pointer parameter.
    pub all: BTreeMap<Parameter, Result<Reference, Reason>>,
}

/// The parameter that an argument of a direct call goes to.
pub fn parameter_for(program: &Program, body: &Body, call: InstId, position: usize) -> Option<Parameter> {
    let callee = program.known_definition(body.direct_callee(call)?)?;
    let params = &program.body(callee)?.params;
    (params.len() == arguments(body, call).len()).then(|| (callee, params[position]))
}

impl References {
    pub fn of(editor: &ProgramEditor) -> References {
        let program = editor.program();
        let mut references = References::default();
        let mut candidates = BTreeMap::new();
        for (function, body) in program.bodies() {
            for &param in body.params.iter().filter(|&&param| body[param].ty.is_pointer()) {
                let Some(candidate) = editor.view(function).map(|view| Candidate::of(&view, param)) else {
                    continue;
                };
                let reference = candidate.and_then(|candidate| {
                    let reference = Reference::outline(program, body, param, &candidate);
                    candidates.insert((function, param), candidate);
                    reference
                });
                references.all.insert((function, param), reference);
            }
        }
        references.rule_out_handovers(program, &candidates);

        let mut graph: DiGraphMap<Parameter, ()> = DiGraphMap::new();
        for (parameter, reference) in references.iter() {
            graph.add_node(parameter);
            graph.extend(reference.handed_to.iter().map(|&(to, _)| (parameter, to)));
        }
        for cycle in petgraph::algo::kosaraju_scc(&graph) {
            let is_recursive = cycle.len() > 1 || graph.contains_edge(cycle[0], cycle[0]);
            let members: FxHashSet<Parameter> = cycle.iter().copied().collect();
            let (mut pending, mut is_pending) = (VecDeque::from(cycle.clone()), members.clone());
            while let Some(one) = pending.pop_front() {
                is_pending.remove(&one);
                if editor.view(one.0).is_some_and(|view| references.refine(&view, one, &candidates[&one])) {
                    let givers = graph.neighbors_directed(one, petgraph::Incoming);
                    pending
                        .extend(givers.filter(|giver| members.contains(giver) && is_pending.insert(*giver)));
                }
            }
            for one in cycle {
                let Some(view) = editor.view(one.0) else { continue };
                references.weigh(&view, one, &candidates[&one], is_recursive.then_some(&members));
            }
        }
        references
    }

    pub fn get(&self, parameter: Parameter) -> Option<&Reference> {
        self.all.get(&parameter)?.as_ref().ok()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Parameter, &Reference)> {
        self.all.iter().filter_map(|(parameter, reference)| Some((*parameter, reference.as_ref().ok()?)))
    }

    pub fn iter_of(&self, function: FuncId) -> impl Iterator<Item = (Parameter, &Reference)> {
        let own = self.all.range((function, VarId::default())..).take_while(move |(it, _)| it.0 == function);
        own.filter_map(|(parameter, reference)| Some((*parameter, reference.as_ref().ok()?)))
    }

    /// What is known of `function` holds for its copy.
    pub fn inherit(&mut self, program: &Program, function: FuncId, copy: FuncId) {
        for &param in program.body(function).map_or(&[][..], |body| &body.params) {
            if let Some(known) = self.all.get(&(function, param)).cloned() {
                self.all.insert((copy, param), known);
            }
        }
    }

    /// The reference that gets the address, if that is what a use does with it.
    pub fn receiving(&self, program: &Program, body: &Body, used: &Use) -> Option<&Reference> {
        let Touch::Passed(position) = used.touch else { return None };
        let reference = self.get(parameter_for(program, body, used.inst, position)?)?;
        (reference.object.kind == used.ty.kind).then_some(reference)
    }

    pub fn access(&self, program: &Program, body: &Body, used: &Use) -> Access {
        let access = Access::of(used, self.receiving(program, body, used).map(|to| (to.access, to.all)));
        let filled = Access { writes: used.parts, always_writes: used.parts, ..Access::default() };
        if fills(program, body, used) { filled } else { access }
    }

    fn rule_out_handovers(&mut self, program: &Program, candidates: &BTreeMap<Parameter, Candidate>) {
        let mut givers: FxHashMap<Parameter, Vec<(Parameter, InstId)>> = FxHashMap::default();
        for (&giver, candidate) in candidates {
            let Some(body) = program.body(giver.0) else { continue };
            for used in &candidate.uses {
                let Touch::Passed(position) = used.touch else { continue };
                let receiver = parameter_for(program, body, used.inst, position);
                receiver.into_iter().for_each(|to| givers.entry(to).or_default().push((giver, used.inst)));
            }
        }
        let mut pending: Vec<Parameter> =
            self.all.keys().copied().filter(|&one| self.get(one).is_none()).collect();
        while let Some(receiver) = pending.pop() {
            let Some(Err(cause)) = self.all.get(&receiver).cloned() else { continue };
            for &(giver, call) in givers.get(&receiver).into_iter().flatten() {
                let Some(body) = program.body(giver.0).filter(|_| self.get(giver).is_some()) else {
                    continue;
                };
                let callee = program.function_name(receiver.0);
                let message = format!("it is handed to `{callee}`, which needs a real pointer");
                let root =
                    cause.evidence.last().map_or((cause.at, &cause.message), |note| (note.at, &note.text));
                self.all.insert(giver, Err(Reason::new(body[call].span, message).because(root.0, root.1)));
                pending.push(giver);
            }
        }
    }
}

/// As `memset(&v, 0, sizeof v)` does.
fn fills(program: &Program, body: &Body, used: &Use) -> bool {
    let Some(callee) = body.direct_callee(used.inst).map(|callee| &program.globals[callee]) else {
        return false;
    };
    let length = arguments(body, used.inst).get(2).map(|&length| body.without_conversions(length));
    let is_own_size = |length: InstId| {
        let first = program.source(body[length].span.unit).tokens(body[length].span).first();
        (program.assume.fixed_config || first.is_some_and(|token| token.text == "sizeof"))
            && body.constant_here(program, length) == program.size_of(&used.ty).map(i128::from)
    };
    callee.name == "memset"
        && callee.function.is_none()
        && used.touch == Touch::Passed(0)
        && used.extent != Extent::Less
        && length.is_some_and(is_own_size)
}

impl Reference {
    /// All that can be said without looking into callees. The access is the best that the solver may find.
    fn outline(
        program: &Program,
        body: &Body,
        param: VarId,
        candidate: &Candidate,
    ) -> Result<Reference, Reason> {
        let object = body[param].ty.pointee().map_or(Type::VOID, Type::unqualified);
        let all = all_parts(program, &object);
        // In another configuration, a macro argument that is dropped here may read any of it.
        let read_unseen = if body[param].pinned.is_some() { all } else { 0 };
        let mut handed_to = Vec::new();
        for used in &candidate.uses {
            let Touch::Passed(position) = used.touch else { continue };
            let callee = body.direct_callee(used.inst).map(|callee| program.globals[callee].name);
            let receiver = parameter_for(program, body, used.inst, position);
            let expected = receiver.and_then(|(callee, param)| program.body(callee)?[param].ty.pointee());
            let what = match (callee, receiver) {
                (_, Some(receiver)) if expected.is_some_and(|ty| ty.kind == used.ty.kind) => {
                    handed_to.push((receiver, used.extent == Extent::Object));
                    continue;
                }
                (Some(callee), Some(_)) => format!("`{callee}` as a pointer to another type"),
                (Some(callee), None) => format!("`{callee}`, whose use of it is not known"),
                (None, _) => "a function that is called through a pointer".to_owned(),
            };
            return Err(Reason::new(body[used.inst].span, format!("it is handed to {what}")));
        }
        Ok(Reference {
            object,
            all,
            access: Access { reads: read_unseen, always_writes: all, ..Access::default() },
            named: read_unseen,
            is_used_whole: candidate.uses.iter().any(|used| used.extent == Extent::Object),
            is_tested: !candidate.tests.is_empty(),
            own_traffic: Traffic::default(),
            traffic: Traffic::default(),
            handed_to,
            is_recursive: false,
            race: None,
        })
    }
}

impl References {
    /// Solves one reference from what is known of those that it is handed to, and says whether that was news.
    fn refine(&mut self, view: &View, parameter: Parameter, candidate: &Candidate) -> bool {
        let ((program, body, _), Some(old)) = (view.parts(), self.get(parameter)) else { return false };
        let mut trace = Trace::default();
        let (mut named, mut is_tested) = (old.named, old.is_tested);
        for used in &candidate.uses {
            let receiver = self.receiving(program, body, used);
            named |= receiver.filter(|_| used.extent == Extent::Object).map_or(used.parts, |to| to.named);
            is_tested |= receiver.is_some_and(|to| to.is_tested);
            trace.add(used.inst, self.access(program, body, used));
        }
        trace.allow_for_any_order(body, view.tree());

        let (cfg, cut) = (view.cfg(), candidate.null_edges(view));
        let problem =
            Masks::new(Direction::Backward, [0, old.all, old.all], |[read, unwritten, unread], inst| {
                let access = trace.at(inst);
                if never_returns(program, body, inst) {
                    (*read, *unwritten) = (0, 0);
                }
                *read = access.needed_before(*read);
                *unwritten &= !access.always_writes;
                let may_stop = *unread & old.all != old.all && view.effects().may_stop(inst);
                *unread |= if may_stop { old.all } else { access.writes };
                *unread &= !access.always_reads;
            });
        let [reads, unwritten, unread] = solve(cfg, &problem.without_edges(&cut)).at_start[cfg.entry];
        let access = Access {
            reads: old.access.reads | reads,
            always_reads: old.access.always_reads | reads & !unread,
            writes: trace.accesses.values().fold(old.access.writes, |parts, access| parts | access.writes),
            always_writes: old.access.always_writes & !unwritten,
        };
        let calls = trace.accesses.keys().filter(|&&inst| is_call(&body[inst].op));
        let race = calls.filter_map(|&call| trace.race(body, view.tree(), call)).map(|inst| body[inst].span);
        let is_news = (access, named, is_tested) != (old.access, old.named, old.is_tested);
        let refined = Reference { access, named, is_tested, race: race.min(), ..old.clone() };
        self.all.insert(parameter, Ok(refined));
        is_news
    }

    /// `cycle` holds the references that hand the pointer round, if this is one of them.
    fn weigh(
        &mut self,
        view: &View,
        parameter: Parameter,
        candidate: &Candidate,
        cycle: Option<&FxHashSet<Parameter>>,
    ) {
        let (program, body, _) = view.parts();
        let (mut own, mut below, mut is_recursive) =
            (Traffic::default(), Traffic::default(), cycle.is_some());
        let is_hidden = |used: &Use| {
            let mut names = body.insts_in(used.inst).filter(|&inst| body.as_var(inst) == Some(parameter.1));
            names.next().is_some_and(|name| !program.may_edit_alike(body, name))
        };
        for used in &candidate.uses {
            let runs = view.weight(used.inst) * if cycle.is_some() { RECURSIVE_CALLS } else { 1.0 };
            match used.touch {
                Touch::Passed(position) => {
                    own.handovers += runs;
                    let receiver = parameter_for(program, body, used.inst, position);
                    let receiver = receiver.filter(|to| cycle.is_none_or(|cycle| !cycle.contains(to)));
                    let Some(receiver) = receiver.and_then(|to| self.get(to)) else { continue };
                    below.dereferences += runs * receiver.traffic.dereferences;
                    below.handovers += runs * receiver.traffic.handovers;
                    is_recursive |= receiver.is_recursive;
                }
                _ if is_hidden(used) => {}
                Touch::Update => own.dereferences += 2.0 * runs,
                _ => own.dereferences += runs,
            }
        }
        if let Some(Ok(reference)) = self.all.get_mut(&parameter) {
            reference.traffic = Traffic {
                dereferences: (own.dereferences + below.dereferences).min(1e9),
                handovers: (own.handovers + below.handovers).min(1e9),
            };
            (reference.own_traffic, reference.is_recursive) = (own, is_recursive);
        }
    }
}
