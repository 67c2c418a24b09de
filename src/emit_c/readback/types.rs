//! Whether a type that was read is the one that was meant. The two belong to different programs.

use crate::front::reread::Origins;
use crate::ir::{Field, Length, Program, Record, RecordId, Type, TypeKind, UnitId};
use rustc_hash::FxHashMap;

/// The same type, but for `const`, `restrict`, and what one declaration may leave open and another settle.
pub fn is_alike(
    left: &Type,
    right: &Type,
    is_same_record: &mut impl FnMut(RecordId, RecordId) -> bool,
) -> bool {
    let access = |ty: &Type| (ty.qualifiers.is_volatile, ty.qualifiers.is_atomic);
    access(left) == access(right)
        && match (&left.kind, &right.kind) {
            (TypeKind::Array(_, a), TypeKind::Array(_, b))
                if a != b && ![a, b].contains(&&Length::Unknown) =>
            {
                false
            }
            (TypeKind::Pointer(left), TypeKind::Pointer(right))
            | (TypeKind::Array(left, _), TypeKind::Array(right, _)) => is_alike(left, right, is_same_record),
            (TypeKind::Function(left), TypeKind::Function(right)) => {
                let mut params = left.params.iter().zip(&right.params);
                is_alike(&left.result, &right.result, is_same_record)
                    && (!left.prototyped
                        || !right.prototyped
                        || ((left.variadic, left.params.len()) == (right.variadic, right.params.len())
                            && params.all(|(left, right)| is_alike(left, right, is_same_record))))
            }
            (&TypeKind::Record(left), &TypeKind::Record(right)) => is_same_record(left, right),
            (left, right) => left == right,
        }
}

pub struct Types<'a> {
    pub meant: &'a Program,
    pub read: &'a Program,
    unit: UnitId,
    origins: &'a Origins,
    /// For each record that was read, the one that it has been found to be.
    records: FxHashMap<RecordId, RecordId>,
}

impl<'a> Types<'a> {
    pub fn new(meant: &'a Program, read: &'a Program, unit: UnitId, origins: &'a Origins) -> Types<'a> {
        Types { meant, read, unit, origins, records: FxHashMap::default() }
    }

    pub fn are_same(&mut self, meant: &Type, read: &Type) -> bool {
        is_alike(meant, read, &mut |meant, read| self.is_same_record(meant, read))
    }

    fn is_same_record(&mut self, meant_id: RecordId, read_id: RecordId) -> bool {
        if let Some(&known) = self.records.get(&read_id) {
            return known == meant_id;
        }
        let (meant, read) = (&self.meant.records[meant_id], &self.read.records[read_id]);
        if (meant.tag, meant.is_union, meant.local) != (read.tag, read.is_union, read.local) {
            return false;
        }
        // A member may point at the record itself.
        self.records.insert(read_id, meant_id);
        let old_definition = read.defined.first().and_then(|span| self.origins.old_position(span.start));
        let is_same = match (read.tag, old_definition) {
            (_, Some(start)) => {
                meant.defined.iter().any(|span| (span.unit, span.start) == (self.unit, start))
            }
            (Some(tag), None) if !read.local && !meant.added => {
                self.meant.units[self.unit].tags.get(&tag).is_some_and(|(record, _)| *record == meant_id)
            }
            // A prototype may name an added struct above its definition.
            _ if meant.added && read.fields.is_none() => true,
            _ => self.have_same_members(meant, read),
        };
        if !is_same {
            self.records.remove(&read_id);
        }
        is_same
    }

    fn have_same_members(&mut self, meant: &Record, read: &Record) -> bool {
        let (Some(meant), Some(read)) = (&meant.fields, &read.fields) else {
            return meant.fields.is_none() && read.fields.is_none();
        };
        let is_same = |(meant, read): (&Field, &Field)| {
            (meant.name, meant.bits) == (read.name, read.bits) && self.are_same(&meant.ty, &read.ty)
        };
        meant.len() == read.len() && meant.iter().zip(read).all(is_same)
    }
}
