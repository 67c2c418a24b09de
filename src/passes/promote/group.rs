//! The calls of a group of functions, and what their arguments point at. It holds until the next step.

use super::candidate::Candidate;
use super::life::{Course, Life};
use super::object::{Object, Root};
use super::plan::Refused;
use super::reference::{Parameter, Reference};
use super::uses::{Touch, Use, arguments};
use super::{Knowledge, PASS};
use crate::edit::obstacle_to_retarget;
use crate::passes::prelude::*;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

type KnownLife = Result<Rc<Life>, Reason>;

pub struct Group<'s> {
    pub program: &'s Program,
    pub known: &'s Knowledge<'s>,
    /// They hand references to each other. Sorted.
    pub functions: &'s [FuncId],
    /// Sorted by callee, then by caller, and then in source order.
    pub sites: Vec<GroupCall<'s>>,
    sites_by_caller: FxHashMap<FuncId, Vec<usize>>,
    /// What the editor has turned down.
    pub refused: &'s [Refused],
    /// The reference parameters of each function in the group.
    pub candidates: FxHashMap<FuncId, Vec<(VarId, Candidate)>>,
    lives: RefCell<FxHashMap<(FuncId, VarId, bool), KnownLife>>,
    /// What became of each argument, by site and parameter, in the plans that were drafted.
    pub verdicts: RefCell<FxHashMap<(usize, VarId), Result<(), Reason>>>,
    pub vetoes: RefCell<FxHashMap<Parameter, Reason>>,
}

pub struct GroupCall<'s> {
    pub caller: FuncId,
    pub callee: FuncId,
    pub call: InstId,
    pub body: &'s Body,
    pub view: Rc<View<'s>>,
    /// For each reference parameter of the callee, with its position.
    pub objects: Vec<(VarId, usize, Result<Object, Reason>)>,
}

pub fn blocked_by(obstacle: Obstacle) -> Reason {
    Reason::new(obstacle.at, obstacle.reason)
}

impl GroupCall<'_> {
    pub fn span(&self) -> Span {
        self.body[self.call].span
    }

    /// How often it runs in one call of the caller.
    pub fn runs(&self) -> f64 {
        self.view.weight(self.call)
    }

    pub fn object(&self, param: VarId) -> Result<&Object, Reason> {
        match self.objects.iter().find(|entry| entry.0 == param) {
            Some((_, _, object)) => object.as_ref().map_err(Reason::clone),
            None => {
                Err(Reason::new(self.span(), "another argument of this call may point at the same object"))
            }
        }
    }
}

impl<'s> Group<'s> {
    pub fn of(
        editor: &'s ProgramEditor,
        known: &'s Knowledge<'s>,
        functions: &'s [FuncId],
        refused: &'s [Refused],
    ) -> Group<'s> {
        let (program, (sites, sites_by_caller, candidates, lives, verdicts, vetoes)) =
            (editor.program(), Default::default());
        let mut group = Group {
            program,
            known,
            functions,
            sites,
            sites_by_caller,
            refused,
            candidates,
            lives,
            verdicts,
            vetoes,
        };
        for view in functions.iter().filter_map(|&function| editor.view(function)) {
            let references = view
                .body
                .params
                .iter()
                .filter(|&&param| known.references.get((view.function, param)).is_some());
            let candidate = |&param: &VarId| Some((param, Candidate::of(&view, param).ok()?));
            group.candidates.insert(view.function, references.filter_map(candidate).collect());
        }
        for &callee in functions {
            let global = program.functions[callee].global;
            for caller in known.namers.functions_naming(program, global) {
                let (Some(body), Some(view)) = (program.body(caller), editor.view(caller).map(Rc::new))
                else {
                    continue;
                };
                for call in view.calls_to(global) {
                    let mut site =
                        GroupCall { caller, callee, call, body, view: view.clone(), objects: Vec::new() };
                    site.objects = group.objects_at(&site);
                    group.sites_by_caller.entry(caller).or_default().push(group.sites.len());
                    group.sites.push(site);
                }
            }
        }
        group
    }

    pub fn view(&self, function: FuncId) -> Option<View<'s>> {
        View::of(self.program, self.known.context, function)
    }

    pub fn sites_to(&self, callee: FuncId) -> Range<usize> {
        self.sites.partition_point(|site| site.callee < callee)
            ..self.sites.partition_point(|site| site.callee <= callee)
    }

    pub fn sites_in(&self, caller: FuncId) -> &[usize] {
        self.sites_by_caller.get(&caller).map_or(&[], Vec::as_slice)
    }

    fn objects_at(&self, site: &GroupCall) -> Vec<(VarId, usize, Result<Object, Reason>)> {
        let GroupCall { caller, callee, call, body, .. } = *site;
        let obstacle = obstacle_to_retarget(self.program, caller, call, callee, PASS).map(blocked_by);
        let params = self.program.body(callee).map_or(&[][..], |body| &body.params);
        let object = |(position, &param): (usize, &VarId)| {
            let expected = &self.reference((callee, param))?.object;
            let object = match (&obstacle, arguments(body, call).get(position)) {
                (None, Some(&argument)) => {
                    Object::of(self.program, body, self.own(caller), argument, expected)
                }
                _ => Err(obstacle.clone()?),
            };
            Some((param, position, object))
        };
        params.iter().enumerate().filter_map(object).collect()
    }

    /// The reference parameters of a function, if it is in the group.
    pub fn own(&self, function: FuncId) -> &[(VarId, Candidate)] {
        self.candidates.get(&function).map_or(&[], Vec::as_slice)
    }

    pub fn candidate(&self, (function, param): Parameter) -> Option<&Candidate> {
        self.own(function).iter().find(|entry| entry.0 == param).map(|entry| &entry.1)
    }

    pub fn reference(&self, parameter: Parameter) -> Option<&'s Reference> {
        self.candidate(parameter).and(self.known.references.get(parameter))
    }

    /// The life of a local or of a reference of the caller, or why other code may reach it.
    pub fn life(&self, site: &GroupCall, root: Root) -> Result<Rc<Life>, Reason> {
        let (Root::Local(var) | Root::Reference(var)) = root else {
            return Err(Reason::new(site.span(), "it is no local variable"));
        };
        let is_local = matches!(root, Root::Local(_));
        let find = || self.follow(site, var, is_local).map(Rc::new);
        self.lives.borrow_mut().entry((site.caller, var, is_local)).or_insert_with(find).clone()
    }

    fn follow(&self, site: &GroupCall, var: VarId, is_local: bool) -> Result<Life, Reason> {
        let (program, body, view, name) = (self.program, site.body, &*site.view, site.body[var].name);
        let references = &self.known.references;
        if let Some(pinned) = body[var].pinned_for_more_than_reading() {
            return Err(Reason::new(
                pinned.at,
                format!("`{name}` has a use that cannot be seen: {}", pinned.reason),
            ));
        }
        if self.known.is_exhausted(site.caller, body) {
            return Err(self.too_long(site));
        }
        let (uses, mut course) = if is_local {
            let used = |&mention: &InstId| Use::of_place(program, body, view.tree(), mention);
            (view.tree().mentions(var).iter().map(used).collect(), Course::of_local(program, body, view, var))
        } else {
            let uses = self.candidate((site.caller, var)).map(|candidate| candidate.uses.clone());
            (uses.unwrap_or_default(), Course::of_reference())
        };
        course.is_read_unseen = body[var].pinned.is_some();
        for used in &uses {
            let escapes = match used.touch {
                Touch::Passed(_) if references.receiving(program, body, used).is_some() => false,
                Touch::Passed(position) => {
                    self.known.oracle.captures(program, site.caller, used.inst, position)
                }
                touch => touch == Touch::Escapes,
            };
            if escapes {
                return Err(Reason::new(
                    body[used.inst].span,
                    format!("the address of `{name}` escapes here"),
                ));
            }
            course.trace.add(used.inst, references.access(program, body, used));
            let callee = body.direct_callee(used.inst).and_then(|callee| program.globals[callee].function);
            if callee.is_some_and(|callee| self.functions.binary_search(&callee).is_ok()) {
                course.rewritten.insert(used.inst);
            }
        }
        self.known.count_walk(site.caller);
        Ok(Life::new(view, uses, course))
    }

    pub fn too_long(&self, site: &GroupCall) -> Reason {
        let name = self.program.function_name(site.caller);
        Reason::new(site.span(), format!("`{name}` is too long to follow any more of its variables"))
    }

    /// Notes why a parameter could not be promoted for any call.
    pub fn veto(&self, function: FuncId, param: VarId, reason: &Reason) {
        self.vetoes.borrow_mut().entry((function, param)).or_insert_with(|| reason.clone());
    }

    /// Notes what a draft found for an argument. That one plan could pass it outweighs that another could not.
    pub fn record(&self, site: usize, param: VarId, verdict: Result<(), Reason>) {
        let mut verdicts = self.verdicts.borrow_mut();
        if verdict.is_ok() || !verdicts.contains_key(&(site, param)) {
            verdicts.insert((site, param), verdict);
        }
    }
}
