//! Whether one argument can be passed as its slot says, and what must be copied for that.
//!
//! Working on a copy is safe if the callee has no other way to the object. For a local whose address goes only into
//! calls that is plain from the caller. For anything else it takes the alias facts, and no access may be added that
//! the callee would not have made.

use super::flow::Access;
use super::group::{Group, GroupCall};
use super::life::{Life, State};
use super::member::value_types;
use super::object::{Object, Root};
use super::plan::{Form, Promotion, Slot};
use super::reference::Reference;
use super::uses::{Extent, Parts, Touch, Use, arguments, can_zero, cover};
use crate::analysis::is_always_valid;
use crate::passes::prelude::*;
use std::rc::Rc;

/// Copies directly around a call.
#[derive(Clone, Copy, Debug, Default)]
pub struct Copies {
    pub inputs: Parts,
    pub outputs: Parts,
    /// The global holds a value that an outer call still needs.
    pub saves: bool,
    /// A variable, and its parts, that must start as zero because they may be copied before they are set.
    pub zeroes: Option<(VarId, Parts)>,
}

pub struct Argument<'l, 's> {
    group: &'l Group<'s>,
    plan: &'l Promotion,
    site: &'l GroupCall<'s>,
    slot: &'l Slot,
    object: &'l Object,
    reference: &'l Reference,
    /// The caller's own slot, if the object lies in one.
    holder: Option<&'l Slot>,
    /// Known if only the caller's text can reach the object.
    life: Result<Rc<Life>, Reason>,
}

impl<'l, 's> Argument<'l, 's> {
    pub fn new(
        group: &'l Group<'s>,
        plan: &'l Promotion,
        site: &'l GroupCall<'s>,
        slot: &'l Slot,
    ) -> Result<Self, Reason> {
        let object = site.object(slot.param)?;
        let no_reference = || Reason::new(site.span(), "it is no reference");
        let reference = group.reference((slot.function, slot.param)).ok_or_else(no_reference)?;
        let holder = plan.holder(site, object.root);
        let life = match object.root {
            Root::Reference(_) if holder.is_none() => Err(no_reference()),
            root => group.life(site, root),
        };
        Ok(Argument { group, plan, site, slot, object, reference, holder, life })
    }

    fn argument(&self) -> InstId {
        arguments(self.site.body, self.site.call)[self.slot.position]
    }

    /// The object, for messages.
    fn text(&self) -> String {
        match (self.object.place, self.object.root) {
            (None, Root::Reference(param)) => format!("`*{}`", self.site.body[param].name),
            (place, _) => quote(self.group.program, self.site.body, place.unwrap_or(self.argument())),
        }
    }

    fn callee(&self) -> Name {
        self.group.program.function_name(self.site.callee)
    }

    fn refuse<T>(&self, message: String) -> Result<T, Reason> {
        Err(Reason::new(self.site.body[self.argument()].span, message))
    }

    pub fn is_handed_on_from(&self, own: &Slot) -> bool {
        self.object.root == Root::Reference(own.param) && self.object.is_whole()
    }

    /// Whether the object is the very global that the callee will use.
    fn is_in_place(&self) -> bool {
        let Slot { form, origin, .. } = self.slot;
        let is_forwarded =
            self.holder.is_some_and(|own| own.origin == *origin && self.is_handed_on_from(own));
        *form != Form::Value
            && (is_forwarded || self.object.named().is_some_and(|it| Form::Named(it) == *form))
    }

    fn own_use<'u>(&self, life: &'u Life) -> Option<&'u Use> {
        life.uses_by(self.site.call).find(|used| used.touch == Touch::Passed(self.slot.position))
    }

    /// The state of the object around the call.
    pub fn state(&self) -> State {
        let known =
            self.life.as_ref().ok().and_then(|life| Some((life.around(self.site.call), self.own_use(life)?)));
        match known {
            Some((state, used)) if used.extent == Extent::Object => state,
            Some((state, used)) => state.narrowed(used.parts, self.slot.all),
            None => State::UNKNOWN,
        }
    }

    /// All that does not depend on what is copied, or where.
    pub fn check(&self) -> Result<(), Reason> {
        let (program, site, callee) = (self.group.program, self.site, self.callee());
        let caller = program.function_name(site.caller);
        let is_constant = self.object.place.is_some_and(|place| !program.is_assignable(&site.body[place].ty));
        if is_constant && self.reference.access.writes != 0 {
            return self.refuse(format!("{} is constant, and `{callee}` may store to it", self.text()));
        }
        if self.object.place.is_some() && !program.may_delete(site.body, self.argument()) {
            let place = self.object.place.filter(|&place| program.may_edit(site.body, place));
            if place.is_none() || self.slot.form != Form::Value {
                return self.refuse(format!("a macro stands for {}", self.text()));
            }
        }
        self.check_conditionals()?;
        if self.group.known.is_exhausted(site.caller, site.body) {
            return Err(self.group.too_long(site));
        }
        if self.is_in_place() {
            return self.check_other_arguments_are_apart();
        }
        if let Form::Named(named) = &self.slot.form {
            return self.refuse(format!("this call does not pass `&{}`, as others do", named.text(program)));
        }
        if self.holder.map_or(self.object.place.is_none(), |own| own.form != Form::Value) {
            return self.refuse(format!(
                "{} belongs to a parameter of `{caller}` that does not travel alike",
                self.text()
            ));
        }
        if site.view.locals().calls_setjmp {
            return self
                .refuse(format!("`{caller}` calls `setjmp`, and a `longjmp` would bypass the copy back"));
        }
        let result = &site.body[site.call].ty;
        let mut types = value_types(self.group, self.plan, site.callee);
        types.extend([self.slot.object.clone(), result.clone()]);
        if !types.iter().all(|ty| program.can_spell(ty, site.caller)) || !program.is_assignable(result) {
            return self.refuse(format!("a type that `{callee}` uses cannot be declared in `{caller}`"));
        }
        if self.slot.form == Form::Global {
            self.check_reentry()?;
        }
        match &self.life {
            Ok(life) => self.check_local(life),
            Err(escape) => self.check_isolation(escape),
        }
    }

    /// New declarations go above the first function that needs them, which no `#if` may leave out by itself.
    fn check_conditionals(&self) -> Result<(), Reason> {
        let program = self.group.program;
        let caller = program.functions[self.site.caller].definition.span;
        let last = self.plan.last_members.get(&caller.unit).filter(|last| last.start > caller.start);
        if last.is_some_and(|&last| !is_compiled_with(program, caller, last)) {
            let (caller, callee) = (program.function_name(self.site.caller), self.callee());
            let reason =
                Reason::new(self.site.span(), format!("`{caller}` stands above `{callee}`, inside an `#if`"));
            return Err(reason.advise("`--assume fixed-config` lets derefc disregard other configurations"));
        }
        Ok(())
    }

    /// One global serves one activation at a time.
    fn check_reentry(&self) -> Result<(), Reason> {
        let site = self.site;
        let reentry = || self.group.known.oracle.reentry(site.caller, site.callee);
        let Some(reentry) = (!self.plan.has(site.caller)).then(reentry).flatten() else { return Ok(()) };
        let (callee, caller, object) =
            (self.callee(), self.group.program.function_name(site.caller), self.text());
        if reentry.is_recursion {
            let message =
                format!("`{caller}` may be entered again while `{callee}` holds {object} in a global");
            return Err(
                Reason::new(site.span(), message).advise("`--promote value` keeps each call's value apart")
            );
        }
        let message =
            format!("a thread or signal handler may enter `{caller}` while a global holds {object}");
        Err(Reason::new(site.span(), message)
            .because(reentry.at, reentry.reason)
            .advise("if none does, say `--assume non-reentrant`; `--promote value` needs no such proof"))
    }

    fn aliased<T>(&self, position: usize) -> Result<T, Reason> {
        let (body, other) = (self.site.body, arguments(self.site.body, self.site.call)[position]);
        let message = format!("another argument of `{}` may point at {} too", self.callee(), self.text());
        Err(Reason::new(body[self.argument()].span, message)
            .because(body[other].span, "this is the other argument"))
    }

    fn check_other_arguments_are_apart(&self) -> Result<(), Reason> {
        let is_same = |other: &Object| {
            other.root == self.object.root
                && !other.is_apart_from(self.group.program, self.site.body, self.object)
        };
        let mut others = self.site.objects.iter().filter(|other| other.1 != self.slot.position);
        others.find(|other| other.2.as_ref().is_ok_and(is_same)).map_or(Ok(()), |other| self.aliased(other.1))
    }

    fn check_local(&self, life: &Life) -> Result<(), Reason> {
        let GroupCall { body, call, view, objects, .. } = self.site;
        self.check_other_arguments_are_apart()?;
        for used in life.uses_by(*call) {
            let Touch::Passed(position) = used.touch else { continue };
            if !objects.iter().any(|other| other.1 == position && other.2.is_ok()) {
                return self.aliased(position);
            }
        }
        match life.course.trace.race(body, view.tree(), *call) {
            Some(other) => Err(self.unsequenced(other)),
            None => Ok(()),
        }
    }

    fn unsequenced(&self, other: InstId) -> Reason {
        let message =
            format!("this may run between the copies of {} and the call of `{}`", self.text(), self.callee());
        Reason::new(self.site.body[other].span, message).advise("give the call a statement of its own")
    }

    fn check_isolation(&self, escape: &Reason) -> Result<(), Reason> {
        let (Group { program, known, .. }, site) = (self.group, self.site);
        // `&p[0]` may be null.
        if self.reference.is_tested && matches!(self.object.root, Root::Pointer(_) | Root::Reference(_)) {
            return self.refuse(format!(
                "the address of {} may be null, and `{}` tests for that",
                self.text(),
                self.callee()
            ));
        }
        let siblings =
            known.oracle.isolation(&known.references, (site.callee, self.slot.param)).map_err(|reached| {
                let message = format!("`{}` cannot work on a copy of {}", self.callee(), self.text());
                match self.object.root {
                    Root::Local(_) => Reason::new(escape.at, format!("{message}: {}", escape.message)),
                    _ => Reason::new(site.span(), format!("{message}, which other code can reach")),
                }
                .because(reached.at, reached.message)
                .advise("pass the address of a local variable that is kept nowhere")
            })?;
        for sibling in siblings {
            let other = site.object(sibling).map_err(|_| {
                Reason::new(site.span(), format!("another argument may point at {} too", self.text()))
            })?;
            let is_private =
                matches!(other.root, Root::Local(_)) && self.group.life(site, other.root).is_ok();
            if !is_private && !other.is_apart_from(program, site.body, self.object) {
                return self.aliased(site.objects.iter().find(|it| it.0 == sibling).map_or(0, |it| it.1));
            }
        }
        Ok(())
    }

    /// `None` if the object is in the slot's global already.
    pub fn copies(&self) -> Result<Option<Copies>, Reason> {
        let (program, slot, access) = (self.group.program, self.slot, self.reference.access);
        let in_region = self.plan.region_for(self.site, slot).is_some();
        if self.is_in_place() || in_region {
            return Ok(None);
        }
        let state = self.state();
        let wanted = access.writes & state.needed;
        let (inputs, outputs) = if slot.form == Form::Value {
            (
                slot.inputs,
                if slot.by_member || wanted & slot.outputs == 0 { wanted & slot.outputs } else { slot.all },
            )
        } else {
            let outputs = cover(program, &slot.object, wanted);
            let inputs = (access.reads | outputs & state.needed & !access.always_writes) & state.maybe_set;
            (cover(program, &slot.object, inputs), outputs)
        };
        let mut copies = Copies { inputs, outputs, saves: self.must_save(), zeroes: None };
        self.check_place()?;
        self.check_neighbours(copies)?;
        if self.life.is_ok() {
            let lacking = state.lacking(access.needed_before(state.needed));
            copies.zeroes = self.zeroes(inputs & lacking & !access.always_reads, state)?;
        } else {
            self.check_added_accesses(copies)?;
        }
        Ok(Some(copies))
    }

    /// The caller's own slot that shares the callee's global.
    fn rival(&self) -> Option<&Slot> {
        let mut own = self.plan.slots_of(self.site.caller).map(|(_, own)| own);
        own.find(|own| self.slot.form == Form::Global && own.origin == self.slot.origin)
    }

    /// Within the recursion the global is in use, unless the caller is sure to set all of it afresh.
    fn must_save(&self) -> bool {
        let is_free = |own: &Slot| {
            let life = self.group.life(self.site, Root::Reference(own.param));
            let after = self.site.view.cfg().inst_at[self.site.call];
            life.ok().zip(after).is_some_and(|(life, at)| life.at(&self.site.view, at).needed & own.all == 0)
        };
        self.slot.form == Form::Global
            && self.plan.has(self.site.caller)
            && !self.rival().is_some_and(is_free)
    }

    /// The place is written out again, and must then mean the same object.
    fn check_place(&self) -> Result<(), Reason> {
        let GroupCall { body, view, call, .. } = self.site;
        let (program, Some(place)) = (self.group.program, self.object.place) else { return Ok(()) };
        let is_changed = |var: VarId| {
            let mut beside = body.insts_in(view.tree().full_expression(*call));
            beside.any(|inst| {
                body[inst].op.written_place().is_some_and(|to| body.as_var(to) == Some(var))
                    && !view.tree().ancestors(*call).any(|above| above == inst.into())
            })
        };
        let is_steady = |inst: InstId| match body[inst].op {
            Op::Load(from) => body.as_var(from).is_some_and(|var| view.is_private(var) && !is_changed(var)),
            ref op => !matches!(op, Op::Literal(_)),
        };
        if is_pure(program, body, place)
            && body.insts_in(place).all(is_steady)
            && program.may_edit(body, place)
        {
            return Ok(());
        }
        self.refuse(format!("{} may mean another object after the call", self.text())).map_err(|reason| {
            reason.advise("subscripts and pointers in the argument must be plain local variables")
        })
    }

    /// Nothing that C may evaluate amid the copies and the call may notice them.
    fn check_neighbours(&self, copies: Copies) -> Result<(), Reason> {
        let (Group { program, known, .. }, GroupCall { body, view, call, caller, .. }) =
            (self.group, self.site);
        let others = arguments(body, *call).iter().copied().filter(|&other| other != self.argument());
        let inside: Vec<InstId> = others.flat_map(|other| body.insts_in(other)).collect();
        let mut outside: Vec<InstId> = view
            .tree()
            .unsequenced_with(body, *call)
            .into_iter()
            .flat_map(|other| body.insts_in(other))
            .collect();
        let above = std::iter::successors(view.tree().user(*call), |&inst| view.tree().user(inst));
        outside.extend(above.filter(|&user| matches!(body[user].op, Op::Update { .. })));

        let stores = if copies.outputs == 0 { 0 } else { Parts::MAX };
        let disturbs = |inst: InstId, own: Access| match &self.life {
            Ok(life) => life.course.trace.at(inst).conflicts_with(own),
            Err(_) => {
                let is_other_local = |place| view.is_private_place(place);
                is_call(&body[inst].op)
                    || body[inst].op.written_place().is_some_and(|place| !is_other_local(place))
                    || (own.writes != 0
                        && body[inst].op.read_place().is_some_and(|place| !is_other_local(place)))
            }
        };
        let rival = self.rival().map(|own| own.param);
        let uses_global = |inst: InstId| match is_call(&body[inst].op) {
            true => known.oracle.may_enter(program, *caller, inst, self.plan.entry()),
            false => rival.is_some() && body.as_var(inst) == rival,
        };
        let is_global = self.slot.form == Form::Global;
        let reads = Access { reads: Parts::MAX, ..Access::default() };
        let sets_global = is_global && (copies.inputs != 0 || copies.saves);
        let mut before =
            inside.iter().filter(|&&inst| disturbs(inst, reads) || (sets_global && uses_global(inst)));
        let mut beside = outside.iter().filter(|&&inst| {
            disturbs(inst, Access { writes: stores, ..reads }) || (is_global && uses_global(inst))
        });
        before.next().or(beside.next()).map_or(Ok(()), |&other| Err(self.unsequenced(other)))
    }

    /// How to give a value to parts that may have none when they are copied in.
    fn zeroes(&self, lacking: Parts, state: State) -> Result<Option<(VarId, Parts)>, Reason> {
        let (Root::Local(var) | Root::Reference(var)) = self.object.root else { return Ok(None) };
        let used = self.life.as_ref().ok().and_then(|life| self.own_use(life));
        let Some(used) = used.filter(|_| lacking != 0) else { return Ok(None) };
        let parts = if used.extent == Extent::Object { lacking } else { used.parts };
        let can = match self.holder {
            Some(own) if parts & !own.inputs == 0 => return Ok(None),
            Some(own) => own.object.is_scalar(),
            None => state.skipped & lacking == 0 && can_start_as_zero(self.group, self.site, var, parts),
        };
        if can && used.extent != Extent::Less {
            return Ok(Some((var, parts)));
        }
        self.refuse(format!(
            "{} may have no value yet, and `{}` does not always set it",
            self.text(),
            self.callee()
        ))
        .map_err(|reason| reason.advise("initialize it before the call"))
    }

    /// An object that other code can reach may be invalid, unset, read-only or shared on a path that skips it.
    fn check_added_accesses(&self, copies: Copies) -> Result<(), Reason> {
        let (program, site, access) = (self.group.program, self.site, self.reference.access);
        let (adds_load, adds_store) =
            (copies.inputs & !access.always_reads, copies.outputs & !access.always_writes);
        let is_ours_to_touch = match (self.object.root, self.object.place) {
            (Root::Global(global), Some(place)) => {
                let own = &program.globals[global];
                (access.always_reads != 0 || is_always_valid(program, site.body, place))
                    && (own.defined_in.is_some() || matches!(own.linkage, Linkage::Local(_)))
                    && !own.attributes.used_from_outside
                    && !self.group.known.oracle.is_shared(site.caller, global)
            }
            _ => false,
        };
        if adds_load | adds_store == 0 || is_ours_to_touch {
            return Ok(());
        }
        let verb = if adds_store == 0 { "read" } else { "set" };
        self.refuse(format!(
            "`{}` does not always {verb} {}, so a copy would add an access",
            self.callee(),
            self.text()
        ))
        .map_err(|reason| reason.advise("pass the address of a local variable that is kept nowhere"))
    }
}

/// Whether a local's declaration can be given an initializer, or be followed by assignments, for these parts.
pub fn can_start_as_zero(group: &Group, site: &GroupCall, var: VarId, parts: Parts) -> bool {
    let (program, body, tree) = (group.program, site.body, site.view.tree());
    let ty: &Type = &body[var].ty;
    let is_blank = |stmt: StmtId| {
        let StmtKind::Eval(declare) = body[stmt].kind else { return false };
        matches!(body[declare].op, Op::Declare { init: None, .. })
            && program.may_edit(body, stmt)
            && program.may_edit(body, declare)
            && tree.block_of(body, stmt).is_some()
    };
    can_zero(program, ty, parts) && program.is_assignable(ty) && tree.declaration(var).is_some_and(is_blank)
}
