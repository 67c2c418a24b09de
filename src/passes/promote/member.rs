//! The functions whose parameters a plan changes, and whether their text allows it.

use super::PASS;
use super::candidate::{Candidate, declared_at, is_written_out};
use super::group::{Group, blocked_by};
use super::object::Root;
use super::plan::{Form, Promotion, Refusal, Slot, Wish};
use super::reference::Parameter;
use super::uses::{Parts, Piece, can_take_apart};
use crate::edit::{may_change_result, obstacle_to_other_parameters};
use crate::passes::prelude::*;
use rustc_hash::FxHashMap;

/// The most that the value form passes for one parameter, and the most that it returns, in words.
const LARGEST_VALUE: u64 = 12;

pub struct Member {
    pub function: FuncId,
    /// Why the original must stay, if it must.
    pub copied: Option<Reason>,
    /// Control may get to the closing brace.
    pub reaches_end: bool,
    /// Each promoted parameter's uses, and the parts that they name.
    pub candidates: Vec<(VarId, Candidate, Parts)>,
}

/// Follows each wished-for parameter to wherever it is handed within the group.
pub fn gather(group: &Group, entry: FuncId, wish: &Wish) -> Result<(Vec<Member>, Vec<Slot>), Refusal> {
    let mut slots: Vec<Slot> = Vec::new();
    for (param, form) in wish {
        slots.push(slot(group, (entry, *param), form, *param).map_err(|reason| (Some(*param), reason))?);
    }
    let mut taken: FxHashMap<FuncId, Vec<(VarId, VarId)>> = FxHashMap::default();
    taken.insert(entry, wish.iter().map(|&(param, _)| (param, param)).collect());
    let mut next = 0;
    while let Some(Slot { function, param, form, origin, .. }) = slots.get(next).cloned() {
        next += 1;
        for site in group.sites_in(function).iter().map(|&at| &group.sites[at]) {
            for (to, _, object) in &site.objects {
                let is_handed_on =
                    object.as_ref().is_ok_and(|it| it.root == Root::Reference(param) && it.is_whole());
                let others = taken.entry(site.callee).or_default();
                if !is_handed_on || others.iter().any(|other| other.0 == *to) {
                    continue;
                }
                if form != Form::Value && others.iter().any(|other| other.1 == origin) {
                    let message =
                        "this call hands a reference on in another position, so one global cannot hold it";
                    return Err((Some(origin), Reason::new(site.span(), message)));
                }
                others.push((*to, origin));
                slots.push(
                    slot(group, (site.callee, *to), &form, origin)
                        .map_err(|reason| (Some(origin), reason))?,
                );
            }
        }
    }
    slots.sort_by_key(|slot| (slot.function != entry, slot.function, slot.position));
    let member = |own: &[Slot]| {
        let described = |slot: &Slot| {
            let parameter = (slot.function, slot.param);
            Some((
                slot.param,
                group
                    .candidate(parameter)?
                    .rewritable(group.program, group.program.body(slot.function)?, slot.param)
                    .ok()?,
                group.reference(parameter)?.named,
            ))
        };
        Member {
            function: own[0].function,
            copied: None,
            reaches_end: group
                .view(own[0].function)
                .is_some_and(|view| view.dominators().is_reachable(view.cfg().after[view.body.root].block)),
            candidates: own.iter().filter_map(described).collect(),
        }
    };
    Ok((slots.chunk_by(|a, b| a.function == b.function).map(member).collect(), slots))
}

fn slot(group: &Group, (function, param): Parameter, form: &Form, origin: VarId) -> Result<Slot, Reason> {
    let program = group.program;
    let found =
        (group.view(function), group.candidate((function, param)), group.reference((function, param)));
    let (Some(view), Some(candidate), Some(reference)) = found else {
        return Err(Reason::new(program.functions[function].definition.name, "it is no reference"));
    };
    let body = &*view.body;
    let (name, at, object) = (body[param].name, declared_at(body, param), &reference.object);
    if let Some(obstacle) = obstacle_to_other_parameters(program, function, PASS) {
        return Err(blocked_by(obstacle));
    }
    let candidate = candidate.rewritable(program, body, param)?;
    if reference.named == 0 {
        return Err(Reason::new(at, "it is handed on, but never dereferenced"));
    }
    if let Some(race) = reference.race {
        let message =
            format!("C does not say whether this use of `*{name}` comes before or after the call beside it");
        return Err(Reason::new(race, message).advise("give the call a statement of its own"));
    }
    let problem = match form {
        Form::Named(_) => None,
        _ if !program.can_spell(object, function) => Some("points to a type that has no name here"),
        _ => (!program.is_assignable(object)).then_some("points to a struct with a constant member"),
    };
    if let Some(problem) = problem {
        return Err(Reason::new(at, format!("it {problem}")));
    }
    let by_member = !reference.is_used_whole
        && !candidate.keeps_pointer
        && can_take_apart(program, object, reference.named)
        && candidate.dereferences.iter().all(|&place| is_written_out(program, body, view.tree(), place))
        && Piece::covering(reference.named, true)
            .iter()
            .all(|it| program.can_spell(&it.ty(program, object), function));
    let position = body.params.iter().position(|&other| other == param).unwrap_or_default();
    let (form, object, all) = (form.clone(), object.clone(), reference.all);
    Ok(Slot {
        function,
        param,
        position,
        form,
        origin,
        object,
        all,
        by_member,
        keeps_pointer: candidate.keeps_pointer,
        inputs: 0,
        outputs: 0,
    })
}

/// How many words these parts of a slot take.
pub fn words(group: &Group, slot: &Slot, parts: Parts) -> u64 {
    let program = group.program;
    let words = |ty: Type| match program.size_of(&ty) {
        Some(size) if !ty.is_scalar() => size.div_ceil(program.target.pointer.size),
        _ => 1,
    };
    slot.pieces(parts).into_iter().map(|piece| words(piece.ty(program, &slot.object))).sum()
}

/// The types that the value form adds to a member's signature.
pub fn value_types(group: &Group, plan: &Promotion, function: FuncId) -> Vec<Type> {
    let types = |(_, slot): (usize, &Slot)| {
        let pieces = slot.pieces(slot.inputs | slot.outputs).into_iter();
        pieces.map(|piece| piece.ty(group.program, &slot.object)).collect::<Vec<_>>()
    };
    plan.slots_of(function).flat_map(types).collect()
}

impl Member {
    /// Whether the function can take its inputs and return its outputs.
    pub fn check_values(&self, group: &Group, plan: &Promotion) -> Result<(), Refusal> {
        let (program, function) = (group.program, self.function);
        let (Some(body), name) = (program.body(function), program.function_name(function)) else {
            return Ok(());
        };
        let passes_structs = !program.target.has(Quirk::CannotPassStructs);
        let mut returned = u64::from(!body.result.is_void());
        for (_, slot) in plan.slots_of(function).filter(|(_, slot)| slot.form == Form::Value) {
            let refuse = |at, message: String| Err((Some(slot.origin), Reason::new(at, message)));
            let (param, at) = (body[slot.param].name, declared_at(body, slot.param));
            returned += words(group, slot, slot.outputs);
            let types: Vec<Type> = slot
                .pieces(slot.inputs | slot.outputs)
                .iter()
                .map(|it| it.ty(program, &slot.object))
                .collect();
            if words(group, slot, slot.inputs).max(returned) > LARGEST_VALUE {
                return refuse(at, format!("`*{param}` is too large to pass by value"));
            }
            if !passes_structs && (returned > 1 || !types.iter().all(Type::is_scalar)) {
                return refuse(
                    at,
                    format!("`*{param}` would travel in a struct, and this compiler passes none"),
                );
            }
            if slot.outputs == 0 {
                continue;
            }
            let is_in_struct = returned > 1 || !types.iter().all(Type::is_scalar);
            if is_in_struct && types.iter().chain([&body.result]).any(|ty| program.may_overrun_elsewhere(ty))
            {
                return refuse(
                    at,
                    format!(
                        "`*{param}` may have a size in another configuration that this compiler returns wrongly"
                    ),
                );
            }
            let is_plain = |ty: &Type| program.declare(ty, "@", None).is_some_and(|text| text.ends_with('@'));
            let can_hold_result =
                program.can_spell(&body.result, function) && program.is_assignable(&body.result);
            if !may_change_result(program, function, true) || !can_hold_result || !types.iter().all(is_plain)
            {
                return refuse(
                    at,
                    format!("the result type of `{name}` cannot be rewritten to return `*{param}`"),
                );
            }
        }
        Ok(())
    }
}

/// Why the prototypes of a member cannot be given its new signature.
pub fn obstacle_in_prototypes(group: &Group, plan: &Promotion, function: FuncId) -> Option<Reason> {
    let program = group.program;
    let (global, types) =
        (&program.globals[program.functions[function].global], value_types(group, plan, function));
    let keeps_result = plan.outputs_of(function).is_empty() || may_change_result(program, function, false);
    let can_follow = |at| keeps_result && types.iter().all(|ty| program.declare(ty, "", Some(at)).is_some());
    let stuck = global.declarations.iter().find(|declaration| !can_follow(declaration.span))?;
    Some(Reason::new(stuck.name, format!("a declaration of `{}` cannot be rewritten", global.name)))
}
