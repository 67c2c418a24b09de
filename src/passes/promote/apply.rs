//! Carries out a plan, inside its step.

use super::Knowledge;
use super::call::{Caller, Target};
use super::callee::{Callee, StandIns};
use super::fold::{Folder, settle_tests};
use super::locals::{declare_at_top, merge_regions, start_as_zero};
use super::member::Member;
use super::object::Named;
use super::plan::{Call, Form, Plan, Slot};
use super::uses::{Parts, Piece};
use super::wording::GlobalNames;
use crate::ir::{Body, FuncId, GlobalId, Journal, Linkage, Name, Node, Op, Program, Signature};
use crate::ir::{Tree, Type, TypeKind, VarId};
use crate::passes::shared::tidy_in_program;
use crate::passes::signature::{copy_function, linkage_for};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The new globals, by origin.
pub struct Homes(Vec<(VarId, GlobalId)>);

impl Homes {
    /// `None` for the value form.
    pub fn of(&self, slot: &Slot) -> Option<Named> {
        match &slot.form {
            Form::Value => None,
            Form::Named(named) => Some(named.clone()),
            Form::Global => {
                let &(_, global) = self.0.iter().find(|entry| entry.0 == slot.origin)?;
                Some(Named { global, members: Vec::new() })
            }
        }
    }
}

/// What a member returns from now on.
pub struct Output {
    pub ty: Type,
    /// A new struct of the old result, if there was one, and then the pieces.
    pub is_struct: bool,
    pub pieces: Vec<(usize, Piece)>,
}

/// A member as its calls will see it.
struct Version {
    /// The member itself, or its copy.
    function: FuncId,
    output: Output,
}

/// A body that is being rewritten.
struct Draft {
    /// The function that it came from.
    source: FuncId,
    body: Body,
    stand_ins: StandIns,
}

pub fn apply(program: &mut Program, known: &mut Knowledge, plan: &Plan, names: &GlobalNames) {
    let callers: Vec<FuncId> =
        plan.outer_calls().map(|call| call.caller).collect::<BTreeSet<_>>().into_iter().collect();
    let users = plan.members.iter().map(|member| member.function).chain(callers.iter().copied());
    let (linkage, unit) = (linkage_for(program, plan.entry(), users), program.functions[plan.entry()].unit());
    let add_home = |&(origin, name): &(VarId, Name)| {
        let slot = plan.slots.iter().find(|slot| slot.origin == origin)?;
        Some((origin, program.add_global(name, slot.object.clone(), linkage, unit)))
    };
    let homes = Homes(names.iter().filter_map(add_home).collect());
    let add_version = |member: &Member| {
        let mut function = member.function;
        if member.copied.is_some() {
            function = copy_function(program, member.function, "promoted", linkage);
            known.oracle.add_copy(function, member.function, &callers);
            known.references.inherit(program, member.function, function);
        }
        (member.function, Version { function, output: output_of(program, plan, member.function, function) })
    };
    let versions: BTreeMap<FuncId, Version> = plan.members.iter().map(add_version).collect();

    let step = Step { program, known, plan, homes, versions };
    let members: Vec<Draft> = plan.members.iter().filter_map(|member| step.begin_member(member)).collect();
    let types: BTreeMap<FuncId, Type> =
        members.iter().map(|draft| (draft.source, step.type_of(draft))).collect();
    let callers = callers.iter().filter_map(|&source| {
        Some(Draft { source, body: Body::clone(step.program.body(source)?), stand_ins: StandIns::default() })
    });
    let done: Vec<(FuncId, Body)> =
        members.into_iter().chain(callers).map(|draft| step.complete(draft, &types)).collect();
    let changed: Vec<FuncId> = step.versions.values().map(|version| version.function).collect();
    done.into_iter().for_each(|(function, body)| finish(program, known, function, body));
    changed.into_iter().for_each(|function| drop(program.update_signature(function)));
}

/// Installs a new body, without the variables and labels that it has no more use for.
pub fn finish(program: &mut Program, known: &mut Knowledge, function: FuncId, body: Body) {
    let Some(before) = program.body(function).cloned() else { return };
    known.note_uses(function, &body);
    known.views.forget(function);
    *program.body_mut(function) = body;
    // The clearing up is part of the step that is being made, so its own steps are not recorded.
    tidy_in_program(program, &mut Journal::default(), function, &before);
}

fn output_of(program: &mut Program, plan: &Plan, member: FuncId, version: FuncId) -> Output {
    let pieces = plan.outputs_of(member);
    let Some(body) = program.body(member).cloned() else {
        return Output { ty: Type::VOID, is_struct: false, pieces };
    };
    let mut fields: Vec<(String, Type)> = Vec::new();
    fields.extend((!body.result.is_void()).then(|| ("result".to_owned(), body.result.unqualified())));
    for &(index, piece) in &pieces {
        let slot = &plan.slots[index];
        let mut name = body[slot.param].name.to_string();
        if let Piece::Member(position) = piece {
            name = format!(
                "{name}_{}",
                program.fields(&slot.object)[position as usize].name.unwrap_or_default()
            );
        }
        fields.push((name, piece.ty(program, &slot.object)));
    }
    if fields.len() < 2 {
        return Output { ty: fields.pop().map_or(Type::VOID, |field| field.1), is_struct: false, pieces };
    }
    let mut members: Vec<(Name, Type)> = Vec::new();
    for (mut name, ty) in fields {
        let is_macro = |name: &str| program.units.values().any(|unit| unit.source.is_macro(name.into()));
        while is_macro(&name) || members.iter().any(|other| other.0 == name) {
            name.push_str("_value");
        }
        members.push((name.into(), ty));
    }
    let tag =
        program.fresh_global(&format!("{}_result", program.function_name(version).trim_start_matches('_')));
    Output { ty: Type::new(TypeKind::Record(program.add_struct(tag, &members))), is_struct: true, pieces }
}

struct Step<'s, 'a> {
    program: &'s Program,
    known: &'s Knowledge<'a>,
    plan: &'s Plan,
    homes: Homes,
    versions: BTreeMap<FuncId, Version>,
}

impl Step<'_, '_> {
    fn begin_member(&self, member: &Member) -> Option<Draft> {
        let (program, source) = (self.program, member.function);
        let old = program.body(source)?;
        let (view, mut body) = (self.known.views.of(program, source, old), Body::clone(old));
        member.candidates.iter().for_each(|(_, candidate, _)| settle_tests(&mut body, &candidate.tests));
        let mut callee = Callee { program, function: self.versions[&source].function, body: &mut body };
        let stand_ins = callee.replace_pointers(&view.tree, self.plan, member, &self.homes);
        Some(Draft { source, body, stand_ins })
    }

    fn type_of(&self, draft: &Draft) -> Type {
        let params = draft.body.params.iter().map(|&param| draft.body[param].ty.unqualified()).collect();
        let result = self.versions[&draft.source].output.ty.clone();
        Type::new(TypeKind::Function(Arc::new(Signature {
            result,
            params,
            variadic: false,
            prototyped: true,
        })))
    }

    fn complete(
        &self,
        Draft { source, mut body, mut stand_ins }: Draft,
        types: &BTreeMap<FuncId, Type>,
    ) -> (FuncId, Body) {
        let (program, plan) = (self.program, self.plan);
        let function = self.versions.get(&source).map_or(source, |version| version.function);
        let calls: Vec<&Call> = plan.calls.iter().filter(|call| call.caller == source).collect();
        let zeroed = self.prepare_variables(source, &mut body, &calls, &stand_ins);
        let temporaries = self.rewrite_calls((source, function), &mut body, calls, types);
        if let Some(member) = plan.members.iter().find(|member| member.function == source) {
            self.fold_tests(member, &mut body);
            Callee { program, function, body: &mut body }
                .return_outputs(&self.versions[&source].output, &mut stand_ins);
        }
        let new = stand_ins.undeclared.into_iter().chain(temporaries);
        let new: Vec<(VarId, bool)> = new.map(|var| (var, zeroed.contains(&var))).collect();
        // Text that shows no instruction may name these, anywhere.
        for &(pointer, address) in stand_ins.pointers.iter().rev() {
            let declaration = body.declaration(pointer, Some(address), body[address].span);
            body.block_mut(body.root).insert(0, declaration);
        }
        declare_at_top(program, &mut body, &new);
        (function, body)
    }

    /// Gives locals their zeroes and regions. Returns the stand-ins that must start as zero.
    fn prepare_variables(
        &self,
        source: FuncId,
        body: &mut Body,
        calls: &[&Call],
        stand_ins: &StandIns,
    ) -> Vec<VarId> {
        let (program, plan) = (self.program, self.plan);
        let Some(view) = program.body(source).map(|old| self.known.views.of(program, source, old)) else {
            return Vec::new();
        };
        let regions: Vec<_> = plan.regions.iter().filter(|region| region.caller == source).collect();
        let mut zeroes: BTreeMap<VarId, Parts> = BTreeMap::new();
        let of_calls =
            calls.iter().flat_map(|call| &call.copies).filter_map(|(_, copies)| copies.as_ref()?.zeroes);
        for (var, parts) in
            of_calls.chain(regions.iter().map(|it| (it.var, it.zeroes))).filter(|entry| entry.1 != 0)
        {
            *zeroes.entry(var).or_default() |= parts;
        }
        zeroes.iter().for_each(|(&var, &parts)| start_as_zero(program, body, &view.tree, var, parts));
        let with_home = |region: &&'_ super::region::Region| {
            let slot = &plan.slots[region.slot];
            Some((self.homes.of(slot)?, slot.all))
        };
        let regions: Vec<_> =
            regions.iter().filter_map(|it| with_home(it).map(|(home, all)| (*it, home, all))).collect();
        merge_regions(program, body, &view.tree, &regions);
        let zeroed = plan.slots_of(source).filter(|(_, slot)| zeroes.contains_key(&slot.param));
        zeroed.filter_map(|(index, _)| stand_ins.get(index, Piece::Whole)).collect()
    }

    /// Returns the variables that this took.
    fn rewrite_calls(
        &self,
        (source, function): (FuncId, FuncId),
        body: &mut Body,
        mut calls: Vec<&Call>,
        types: &BTreeMap<FuncId, Type>,
    ) -> Vec<VarId> {
        let program = self.program;
        let Some(view) = program.body(source).map(|old| self.known.views.of(program, source, old)) else {
            return Vec::new();
        };
        // A call among the arguments of another goes first.
        let rank: rustc_hash::FxHashMap<_, usize> = view.calls.iter().copied().zip(0..).collect();
        calls.sort_by_key(|call| std::cmp::Reverse(rank.get(&call.inst)));
        let tree = Tree::of(body);
        let mut caller =
            Caller { program, function, body, tree, locals: &view.locals, temporaries: Vec::new() };
        for call in calls {
            let Version { function, output } = &self.versions[&call.callee];
            let (global, name) = (program.functions[*function].global, program.function_name(call.callee));
            caller.rewrite(
                self.plan,
                call,
                &Target { global, name, ty: types[&call.callee].clone(), output },
                &self.homes,
            );
        }
        caller.temporaries.into_iter().map(|entry| entry.1).collect()
    }

    fn fold_tests(&self, member: &Member, body: &mut Body) {
        let program = self.program;
        // Compilers would warn of a private name that has lost its last use.
        let is_named_elsewhere = |global: GlobalId| {
            let names_it = |&(user, body): &(FuncId, &Body)| {
                let is_kept = user != member.function || member.copied.is_some();
                is_kept && !self.known.views.of(program, user, body).uses_of(global).is_empty()
            };
            let own = &program.globals[global];
            own.linkage == Linkage::External
                || own.added
                || self.known.users_of(program, global).iter().any(names_it)
        };
        let may_drop = |body: &Body, node: Node| {
            body.insts_in(node)
                .all(|inst| !matches!(body[inst].op, Op::Global(global) if !is_named_elsewhere(global)))
        };
        let mut tests = member.candidates.iter().flat_map(|(_, candidate, _)| &candidate.tests).peekable();
        if tests.peek().is_some() {
            let mut folder = Folder { program, tree: Tree::of(body), body, may_drop: &may_drop };
            tests.for_each(|&(test, _)| folder.fold(test));
        }
    }
}
