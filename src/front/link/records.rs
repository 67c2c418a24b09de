//! Gives one identity to the structs and unions that units define alike (C17 6.2.7).
//!
//! Types are recursive, so this is partition refinement: start by taking all records of one tag to be the same, and
//! split classes whose members differ until none do. An incomplete record belongs to the class of the definitions
//! of its tag for as long as they all agree, and after that to the one that a shared function or object has in its
//! place.

use super::Linker;
use crate::ir::{Body, Initializer, Name, Program, Record, RecordId, Signature, Type, TypeKind, TypeParts};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use std::hash::Hash;
use std::sync::Arc;

/// Each record's representative.
type Classes = SecondaryMap<RecordId, RecordId>;

pub fn share(program: &mut Program, linker: &mut Linker) {
    let classes = partition(&program.records, linker, &counterparts(program, linker));
    let mut renamed = Classes::new();
    let mut records: PrimaryMap<RecordId, Record> = PrimaryMap::new();
    for (id, record) in program.records.iter().filter(|&(id, _)| classes[id] == id) {
        renamed[id] = records.push(Record { defined: Vec::new(), ..record.clone() });
    }
    for (id, record) in &program.records {
        renamed[id] = renamed[classes[id]];
        records[renamed[id]].defined.extend(&record.defined);
        records[renamed[id]].varies |= record.varies;
    }
    program.records = records;
    rename_everywhere(program, linker, &renamed);
}

/// For an incomplete record, a complete one that another declaration of the same name has in its place.
fn counterparts(program: &Program, linker: &Linker) -> FxHashMap<RecordId, RecordId> {
    let mut sets = UnionFind::new(program.records.len());
    let mut pending: Vec<(&Type, &Type)> =
        linker.redeclarations.iter().map(|(global, ty, _)| (&program.globals[*global].ty, ty)).collect();
    while let Some((left, right)) = pending.pop() {
        match (&left.kind, &right.kind) {
            (TypeKind::Pointer(left), TypeKind::Pointer(right))
            | (TypeKind::Array(left, _), TypeKind::Array(right, _)) => pending.push((left, right)),
            (TypeKind::Function(left), TypeKind::Function(right)) => {
                pending.extend(left.params.iter().zip(&right.params).chain([(&left.result, &right.result)]));
            }
            (&TypeKind::Record(a), &TypeKind::Record(b))
                if name(&program.records[a]) == name(&program.records[b])
                    && sets.union(a.index(), b.index()) =>
            {
                let members = program.fields(left).iter().zip(program.fields(right));
                pending.extend(members.map(|(left, right)| (&left.ty, &right.ty)));
            }
            _ => {}
        }
    }
    let (complete, incomplete): (Vec<_>, Vec<_>) =
        program.records.keys().partition(|&id| program.records[id].fields.is_some());
    let complete: FxHashMap<usize, RecordId> =
        complete.iter().map(|&id| (sets.find(id.index()), id)).collect();
    incomplete.iter().filter_map(|&id| Some((id, *complete.get(&sets.find(id.index()))?))).collect()
}

fn name(record: &Record) -> (Option<Name>, bool, bool) {
    (record.tag, record.is_union, record.local)
}

fn partition(
    records: &PrimaryMap<RecordId, Record>,
    linker: &Linker,
    counterparts: &FxHashMap<RecordId, RecordId>,
) -> Classes {
    // Complete records come first, so that one of them represents any class that has one.
    let (mut order, incomplete): (Vec<_>, Vec<_>) =
        records.keys().partition(|&id| records[id].fields.is_some());
    let complete_count = order.len();
    order.extend(incomplete);
    let (complete, incomplete) = order.split_at(complete_count);

    let mut by_name = Classes::new();
    group(&order, &mut by_name, |id| {
        (name(&records[id]), linker.untagged.get(&id), records[id].local.then_some(id))
    });
    let mut classes = by_name.clone();
    loop {
        let mut finer = classes.clone();
        group(complete, &mut finer, |id| {
            let Record { fields, layout, packed, .. } = &records[id];
            let members = fields.iter().flatten().map(|field| {
                let bits = field.bits.map(|bits| (bits.shift, bits.width));
                (
                    field.name,
                    field.offset,
                    bits,
                    renamed(&field.ty, &classes).unwrap_or_else(|| field.ty.clone()),
                )
            });
            (
                classes[id],
                layout.map(|layout| (layout.size, layout.align)),
                *packed,
                linker.spellings.get(&id),
                members.collect::<Vec<_>>(),
            )
        });
        let mut disputed: SecondaryMap<RecordId, bool> = SecondaryMap::new();
        complete.iter().for_each(|&id| disputed[by_name[id]] |= finer[id] != by_name[id]);
        let mut undecided = Vec::new();
        for &id in incomplete.iter().filter(|&&id| disputed[by_name[id]]) {
            match counterparts.get(&id).filter(|&&other| by_name[other] == by_name[id]) {
                Some(&complete) => finer[id] = finer[complete],
                None => undecided.push(id),
            }
        }
        group(&undecided, &mut finer, |id| by_name[id]);
        if order.iter().all(|&id| finer[id] == classes[id]) {
            return classes;
        }
        classes = finer;
    }
}

/// Puts each record in the class of the first one with the same key.
fn group<Key: Hash + Eq>(records: &[RecordId], classes: &mut Classes, key: impl Fn(RecordId) -> Key) {
    let mut first = FxHashMap::default();
    for &id in records {
        classes[id] = *first.entry(key(id)).or_insert(id);
    }
}

/// `None` if the type stays as it is.
fn renamed(ty: &Type, new: &Classes) -> Option<Type> {
    let kind = match &ty.kind {
        TypeKind::Record(record) if new[*record] != *record => TypeKind::Record(new[*record]),
        TypeKind::Pointer(pointee) => TypeKind::Pointer(Arc::new(renamed(pointee, new)?)),
        TypeKind::Array(element, length) => TypeKind::Array(Arc::new(renamed(element, new)?), *length),
        TypeKind::Function(signature) => {
            let mut signature = Signature::clone(signature);
            signature.params.iter_mut().chain([&mut signature.result]).for_each(|ty| rename(ty, new));
            TypeKind::Function(Arc::new(signature))
        }
        _ => return None,
    };
    Some(TypeParts { kind, ..ty.parts() }.into())
}

fn rename(ty: &mut Type, new: &Classes) {
    if let Some(renamed) = renamed(ty, new) {
        *ty = renamed;
    }
}

fn rename_in_body(body: &mut Arc<Body>, new: &Classes) {
    let body = Arc::make_mut(body);
    rename(&mut body.result, new);
    body.insts.values_mut().for_each(|inst| rename(&mut inst.ty, new));
    for var in body.vars.values_mut() {
        rename(&mut var.ty, new);
        var.written.iter_mut().for_each(|written| rename(&mut written.ty, new));
    }
}

fn rename_everywhere(program: &mut Program, linker: &mut Linker, new: &Classes) {
    let fields = program.records.values_mut().flat_map(|record| record.fields.iter_mut().flatten());
    fields.for_each(|field| rename(&mut field.ty, new));
    for global in program.globals.values_mut() {
        rename(&mut global.ty, new);
        if let Some(Initializer::Lowered(body, _)) = &mut global.initializer {
            rename_in_body(body, new);
        }
    }
    for function in program.functions.values_mut() {
        function.original = None;
        function.body.iter_mut().for_each(|body| rename_in_body(body, new));
        function.original = function.body.clone();
    }
    for unit in program.units.values_mut() {
        Arc::make_mut(&mut unit.typedefs).values_mut().for_each(|(ty, _)| rename(ty, new));
        Arc::make_mut(&mut unit.tags).values_mut().for_each(|(record, _)| *record = new[*record]);
    }
    linker.redeclarations.iter_mut().for_each(|(_, ty, _)| rename(ty, new));
    linker.unchecked_calls.iter_mut().flat_map(|(_, args, _)| args).for_each(|ty| rename(ty, new));
}
