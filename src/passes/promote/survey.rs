//! The calls of a group of functions, and what their arguments point at. It holds until the next step.

use super::candidate::Candidate;
use super::life::{Course, Life};
use super::object::{Object, Root};
use super::reference::{Parameter, Reference};
use super::uses::{Touch, Use, arguments};
use super::view::View;
use super::{Knowledge, PASS};
use crate::ir::{Body, FuncId, InstId, Obstacle, Program, Reason, Span, VarId};
use crate::passes::signature::obstacle_to_retarget;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

type KnownLife = Result<Rc<Life>, Reason>;

pub struct Survey<'s, 'a> {
    pub program: &'s Program,
    pub known: &'s Knowledge<'a>,
    /// Functions that hand references to each other.
    pub group: &'s [FuncId],
    pub sites: Vec<Site<'s>>,
    /// The reference parameters of each function in the group.
    pub candidates: FxHashMap<FuncId, Vec<(VarId, Candidate)>>,
    lives: RefCell<FxHashMap<(FuncId, VarId, bool), KnownLife>>,
    /// What became of each argument, by site and parameter, in the plans that were drafted.
    pub verdicts: RefCell<FxHashMap<(usize, VarId), Result<(), Reason>>>,
    pub vetoes: RefCell<FxHashMap<Parameter, Reason>>,
}

pub struct Site<'s> {
    pub caller: FuncId,
    pub callee: FuncId,
    pub call: InstId,
    pub body: &'s Body,
    pub view: Rc<View>,
    /// For each reference parameter of the callee, with its position.
    pub objects: Vec<(VarId, usize, Result<Object, Reason>)>,
}

pub fn blocked_by(obstacle: Obstacle) -> Reason {
    Reason::new(obstacle.at, obstacle.reason)
}

impl Site<'_> {
    pub fn span(&self) -> Span {
        self.body[self.call].span
    }

    /// How often it runs in one call of the caller.
    pub fn runs(&self) -> f64 {
        self.view.frequency(self.body, self.call)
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

impl<'s, 'a> Survey<'s, 'a> {
    pub fn of(program: &'s Program, known: &'s Knowledge<'a>, group: &'s [FuncId]) -> Survey<'s, 'a> {
        let mut survey = Survey {
            program,
            known,
            group,
            sites: Vec::new(),
            candidates: FxHashMap::default(),
            lives: RefCell::default(),
            verdicts: RefCell::default(),
            vetoes: RefCell::default(),
        };
        for &function in group {
            let Some(body) = program.body(function) else { continue };
            let view = known.views.of(program, function, body);
            let references =
                body.params.iter().filter(|&&param| known.references.get((function, param)).is_some());
            let candidate = |&param: &VarId| Some((param, Candidate::of(program, body, &view, param).ok()?));
            survey.candidates.insert(function, references.filter_map(candidate).collect());
        }
        for &callee in group {
            for (caller, body) in known.users_of(program, program.functions[callee].global) {
                let view = known.views.of(program, caller, body);
                for &call in view.uses_of(program.functions[callee].global) {
                    let mut site =
                        Site { caller, callee, call, body, view: view.clone(), objects: Vec::new() };
                    site.objects = survey.objects_at(&site);
                    survey.sites.push(site);
                }
            }
        }
        survey
    }

    fn objects_at(&self, site: &Site) -> Vec<(VarId, usize, Result<Object, Reason>)> {
        let Site { caller, callee, call, body, .. } = *site;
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
    pub fn life(&self, site: &Site, root: Root) -> Result<Rc<Life>, Reason> {
        let (Root::Local(var) | Root::Reference(var)) = root else {
            return Err(Reason::new(site.span(), "it is no local variable"));
        };
        let is_local = matches!(root, Root::Local(_));
        let find = || self.follow(site, var, is_local).map(Rc::new);
        self.lives.borrow_mut().entry((site.caller, var, is_local)).or_insert_with(find).clone()
    }

    fn follow(&self, site: &Site, var: VarId, is_local: bool) -> Result<Life, Reason> {
        let (program, body, view, name) = (self.program, site.body, &*site.view, site.body[var].name);
        let references = &self.known.references;
        if let Some(pinned) = body[var].pinned_for_more_than_reading() {
            return Err(Reason::new(
                pinned.at,
                format!("`{name}` has a use that cannot be seen: {}", pinned.reason),
            ));
        }
        if view.is_exhausted(body) {
            return Err(self.too_long(site));
        }
        let (uses, mut course) = if is_local {
            let used = |&mention: &InstId| Use::of_place(program, body, &view.tree, mention);
            (view.tree.mentions(var).iter().map(used).collect(), Course::of_local(program, body, view, var))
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
            if callee.is_some_and(|callee| self.group.contains(&callee)) {
                course.rewritten.insert(used.inst);
            }
        }
        Ok(Life::new(program, body, view, uses, course))
    }

    pub fn too_long(&self, site: &Site) -> Reason {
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
