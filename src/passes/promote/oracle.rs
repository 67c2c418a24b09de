//! The whole-program facts, kept usable while the pass changes the program.
//!
//! The facts describe the program as the pass found it. Promotion changes neither who calls whom nor which objects
//! are touched, so each question is put in terms of that program: a copy stands for its original, and a parameter
//! for the position that it had.

use super::candidate::Candidate;
use super::reference::{Parameter, References, parameter_for};
use super::uses::{Extent, Touch, arguments};
use crate::analysis::{Memory, Reentry, Region};
use crate::passes::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;

pub struct Oracle<'a> {
    before: &'a Program,
    context: Context<'a>,
    copies: FxHashMap<FuncId, Copied>,
    isolations: RefCell<FxHashMap<Parameter, Isolation>>,
    /// What is known of a parameter with all that it is handed to, for an object that is written or only read.
    handovers: RefCell<FxHashMap<(Parameter, bool), Option<Reason>>>,
}

struct Copied {
    origin: FuncId,
    /// A copy is entered only from the calls that were sent to it.
    concurrent_reentry: Option<Reentry>,
}

/// The other references of a function that may lead to the same object as one, if nothing else can.
pub type Isolation = Result<Vec<VarId>, Reason>;

impl<'a> Oracle<'a> {
    pub fn new(before: &'a Program, context: Context<'a>) -> Oracle<'a> {
        let (copies, isolations, handovers) = Default::default();
        Oracle { before, context, copies, isolations, handovers }
    }

    /// For the copies that one step has made, each with its original.
    pub fn add_copies(&mut self, copies: &[(FuncId, FuncId)], callers: &[FuncId]) {
        let reentry = callers.iter().find_map(|&caller| self.concurrent_reentry(caller));
        for &(function, copy) in copies {
            self.copies
                .insert(copy, Copied { origin: self.origin(function), concurrent_reentry: reentry.clone() });
        }
    }

    pub fn origin(&self, function: FuncId) -> FuncId {
        self.copies.get(&function).map_or(function, |copy| copy.origin)
    }

    fn concurrent_reentry(&self, function: FuncId) -> Option<Reentry> {
        match self.copies.get(&function) {
            Some(copy) => copy.concurrent_reentry.clone(),
            None => self.context.facts.concurrent_reentry(self.before, function),
        }
    }

    /// How `caller` may be entered again while it calls `callee`.
    pub fn reentry(&self, caller: FuncId, callee: FuncId) -> Option<Reentry> {
        let recursion =
            || self.context.facts.reentry_through(self.before, self.origin(caller), self.origin(callee));
        self.concurrent_reentry(caller).or_else(recursion)
    }

    fn view(&self, function: FuncId) -> Option<View<'a>> {
        View::of(self.before, self.context, self.origin(function))
    }

    /// Asks about a call that is still as it was. The answer for any other is yes.
    fn ask(&self, caller: FuncId, body: &Body, call: InstId, ask: impl Fn(&Memory, &Body) -> bool) -> bool {
        let is_same = |old: &View| old.body.insts.get(call).is_some_and(|inst| inst.op == body[call].op);
        self.view(caller).filter(is_same).is_none_or(|old| ask(&old.memory(), &old.body))
    }

    /// Whether `function`, or a copy of it, may start before a call returns.
    pub fn may_enter(&self, program: &Program, caller: FuncId, call: InstId, function: FuncId) -> bool {
        let Some(body) = program.body(caller) else { return true };
        let function = self.origin(function);
        match body.direct_callee(call).and_then(|callee| program.known_definition(callee)) {
            Some(callee) => {
                self.origin(callee) == function || self.context.facts.may_call(self.origin(callee), function)
            }
            None => self.ask(caller, body, call, |memory, old| memory.may_enter(old, call, function)),
        }
    }

    pub fn captures(&self, program: &Program, caller: FuncId, call: InstId, position: usize) -> bool {
        let Some(body) = program.body(caller) else { return true };
        let Some((callee, param)) = parameter_for(program, body, call, position) else {
            return self.ask(caller, body, call, |memory, old| memory.captures(old, call, position));
        };
        let callee = self.origin(callee);
        let old =
            self.before.body(callee).and_then(|old| old.params.iter().position(|&other| other == param));
        old.is_none_or(|position| self.context.facts.captures(callee, position))
    }

    /// Whether another thread or a signal handler may use a global while `function` runs.
    pub fn is_shared(&self, function: FuncId, global: GlobalId) -> bool {
        // A global of this pass belongs to one thread, or it would not have been made.
        self.before.globals.is_valid(global)
            && self
                .view(function)
                .is_none_or(|view| view.memory().is_shared(&view.memory().global_region(global)))
    }

    /// Whether a function reaches the object behind a reference in no other way, so that it may work on a copy.
    pub fn isolation(&self, references: &References, (function, param): Parameter) -> Isolation {
        let parameter = (self.origin(function), param);
        let find = || {
            let is_written = references.get(parameter).is_none_or(|reference| reference.access.writes != 0);
            self.search(references, parameter, is_written)
        };
        self.isolations.borrow_mut().entry(parameter).or_insert_with(find).clone()
    }

    fn search(&self, references: &References, start: Parameter, is_written: bool) -> Isolation {
        let (name, at) = (self.before.function_name(start.0), self.before.functions[start.0].definition.name);
        if is_written && self.context.facts.behaviour(start.0).may_longjmp {
            return Err(Reason::new(at, format!("`{name}` may leave by `longjmp`, past the copy back")));
        }
        let siblings = self.search_body(references, start, is_written)?;
        self.search_handovers(references, start, is_written).map_or(Ok(siblings), Err)
    }

    /// Looks at all that a reference is handed to. Remembering the answers keeps a long chain of calls linear.
    fn search_handovers(
        &self,
        references: &References,
        start: Parameter,
        is_written: bool,
    ) -> Option<Reason> {
        let mut known = self.handovers.borrow_mut();
        let (mut came_from, mut pending) = (FxHashMap::from_iter([(start, None)]), vec![start]);
        while let Some(parameter) = pending.pop() {
            let obstacle = match known.get(&(parameter, is_written)) {
                Some(None) => continue,
                Some(obstacle) => obstacle.clone(),
                None => self.search_body(references, parameter, is_written).err(),
            };
            if obstacle.is_some() {
                let path = std::iter::successors(Some(parameter), |step| came_from[step]);
                known.extend(path.map(|step| ((step, is_written), obstacle.clone())));
                return obstacle;
            }
            for &(to, _) in references.get(parameter).into_iter().flat_map(|reference| &reference.handed_to) {
                came_from.entry(to).or_insert_with(|| {
                    pending.push(to);
                    Some(parameter)
                });
            }
        }
        known.extend(came_from.into_keys().map(|parameter| ((parameter, is_written), None)));
        None
    }

    /// Looks at one function. What it passes beside the pointer is checked here, and so need not be in its callees.
    fn search_body(
        &self,
        references: &References,
        (function, param): Parameter,
        is_written: bool,
    ) -> Isolation {
        let (program, name) = (self.before, self.before.function_name(function));
        let unknown =
            || Reason::new(program.functions[function].definition.name, format!("`{name}` is not known"));
        let view = self.view(function).ok_or_else(unknown)?;
        let (body, memory) = (&*view.body, view.memory());
        if let Some(pinned) = &body[param].pinned {
            return Err(Reason::new(
                pinned.at,
                format!("another configuration may compare `{}` here", body[param].name),
            ));
        }
        let region = memory.var_pointee_region(body, param);
        let may_be_it = |other: Region| memory.overlap(&other, &region);
        let is_sibling = |&other: &VarId| {
            let conflicts =
                references.get((function, other)).is_some_and(|it| is_written || it.access.writes != 0);
            other != param && conflicts && may_be_it(memory.var_pointee_region(body, other))
        };
        let siblings: Vec<VarId> = body.params.iter().copied().filter(is_sibling).collect();
        let own_uses = Candidate::of(&view, param)?.uses;
        let mut uses = own_uses.clone();
        for &sibling in &siblings {
            uses.extend(Candidate::of(&view, sibling)?.uses);
        }
        let accounted: FxHashSet<(InstId, Option<usize>)> = uses
            .iter()
            .map(|used| {
                (used.inst, if let Touch::Passed(position) = used.touch { Some(position) } else { None })
            })
            .collect();
        let handovers: FxHashSet<InstId> = own_uses.iter().map(|used| used.inst).collect();
        let of_parts: FxHashSet<InstId> =
            own_uses.iter().filter(|used| used.extent != Extent::Object).map(|used| used.inst).collect();
        // A callee that gets a part is searched only for other ways to that part, not to the rest of the object.
        let reaches_the_rest = |call: InstId| {
            let is_accounted = |&position: &usize| accounted.contains(&(call, Some(position)));
            let positions: Vec<usize> = (0..arguments(body, call).len()).filter(is_accounted).collect();
            memory.reaches_besides(body, call, &positions, &region, is_written)
        };
        let disturbs = |&inst: &InstId| match is_call(&body[inst].op) && handovers.contains(&inst) {
            true if of_parts.contains(&inst) && reaches_the_rest(inst) => true,
            true => arguments(body, inst).iter().enumerate().any(|(position, &argument)| {
                let reference =
                    parameter_for(program, body, inst, position).and_then(|to| references.get(to));
                reference.is_some_and(|it| is_written || it.access.writes != 0)
                    && !accounted.contains(&(inst, Some(position)))
                    && may_be_it(memory.pointee_region(body, argument))
            }),
            false if accounted.contains(&(inst, None)) => false,
            false => {
                memory.may_write(body, inst, &region) || (is_written && memory.may_read(body, inst, &region))
            }
        };
        match body.insts_in(body.root).find(disturbs) {
            Some(inst) => {
                let message = format!("`{name}` may reach `*{}` in another way here", body[param].name);
                Err(Reason::new(body[inst].span, message))
            }
            None => Ok(siblings),
        }
    }
}
