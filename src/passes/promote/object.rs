//! The object that an argument points at, as far as its text tells.

use super::candidate::Candidate;
use super::uses::{addressed_place, without_pointer_casts};
use crate::passes::prelude::*;

#[derive(Clone, Debug)]
pub struct Object {
    /// What follows the `&`. `None` if the caller hands on a reference of its own.
    pub place: Option<InstId>,
    pub root: Root,
    path: Vec<Step>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Root {
    Local(VarId),
    Global(GlobalId),
    /// What a reference parameter of the caller points at.
    Reference(VarId),
    /// What this value points at.
    Pointer(InstId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
    Member(u32),
    UnionMember,
    Element(Option<i128>),
}

/// A global, or a member of one, by position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Named {
    pub global: GlobalId,
    pub members: Vec<u32>,
}

impl Named {
    pub fn place(&self, edit: &mut Edit, at: Span) -> InstId {
        let whole = edit.global_place(self.global, at);
        self.members.iter().fold(whole, |place, &position| edit.member(place, position))
    }

    pub fn text(&self, program: &Program) -> String {
        let global = &program.globals[self.global];
        let step = |(text, ty): (String, &Type), &position: &u32| {
            let member = &program.fields(ty)[position as usize];
            (format!("{text}.{}", member.name.unwrap_or_default()), member.ty.clone())
        };
        let whole = (global.name.to_string(), global.ty.clone());
        self.members.iter().fold(whole, |(text, ty), position| step((text, &ty), position)).0
    }
}

impl Object {
    /// `own` are the caller's references, and `expected` is the type that the callee takes the object to have.
    pub fn of(
        program: &Program,
        body: &Body,
        own: &[(VarId, Candidate)],
        argument: InstId,
        expected: &Type,
    ) -> Result<Object, Reason> {
        let (pointer, at) = (without_pointer_casts(body, argument), body[argument].span);
        let refuse = |what: &str| Reason::new(at, format!("{} {what}", quote(program, body, pointer)));
        if body.is_null(program, argument) {
            return Err(Reason::new(at, "this call passes a null pointer"));
        }
        let handed_on = own.iter().find(|(_, candidate)| candidate.handovers.contains(&pointer));
        let object = match (addressed_place(body, argument), handed_on) {
            (Some(place), _) => Object::at(program, body, own, place).ok_or_else(|| refuse("has no name"))?,
            (None, Some(&(param, _))) => {
                Object { place: None, root: Root::Reference(param), path: Vec::new() }
            }
            (None, None) => {
                let advice = "a call qualifies if it passes `&variable`, `&array[i]` or `&record.member`";
                return Err(refuse("is not known to be the address of a variable").advise(advice));
            }
        };
        match body[pointer].ty.pointee() {
            Some(ty) if ty.kind != expected.kind => Err(refuse("points at an object of another type")),
            Some(ty) if program.is_volatile_type(ty) => Err(refuse("points at something volatile or atomic")),
            _ => Ok(object),
        }
    }

    fn at(program: &Program, body: &Body, own: &[(VarId, Candidate)], place: InstId) -> Option<Object> {
        let (mut base, mut path) = (place, Vec::new());
        let root = loop {
            if let Some((param, _)) = own.iter().find(|(_, candidate)| candidate.dereferences.contains(&base))
            {
                break Root::Reference(*param);
            }
            match body[base].op {
                Op::Var(var) => break Root::Local(var),
                Op::Global(global) => break Root::Global(global),
                Op::Deref(pointer) => {
                    path.push(Step::Element(Some(0)));
                    break Root::Pointer(pointer);
                }
                Op::Index(array, index) => {
                    path.push(Step::Element(body.constant(program, index)));
                    if !body[array].ty.is_array() {
                        break Root::Pointer(array);
                    }
                    base = array;
                }
                Op::Field(record, position) => {
                    let is_union = program.records[body[record].ty.as_record()?].is_union;
                    let is_plain = !is_union && body.field(program, base)?.name.is_some();
                    path.push(if is_plain { Step::Member(position) } else { Step::UnionMember });
                    base = record;
                }
                _ => return None,
            }
        };
        path.reverse();
        Some(Object { place: Some(place), root, path })
    }

    pub fn is_whole(&self) -> bool {
        self.path.is_empty()
    }

    pub fn named(&self) -> Option<Named> {
        let Root::Global(global) = self.root else { return None };
        let member = |step: &Step| if let Step::Member(position) = *step { Some(position) } else { None };
        Some(Named { global, members: self.path.iter().map(member).collect::<Option<_>>()? })
    }

    /// Whether two arguments of one call surely share no byte.
    pub fn is_apart_from(&self, program: &Program, body: &Body, other: &Object) -> bool {
        let is_own_object = |root: Root| match root {
            Root::Global(global) => !program.globals[global].attributes.weak,
            root => matches!(root, Root::Local(_)),
        };
        let is_same_root = match (self.root, other.root) {
            (Root::Pointer(left), Root::Pointer(right)) => {
                body.same_expression(left, right) && is_pure(program, body, left)
            }
            (left, right) => left == right,
        };
        if !is_same_root {
            return is_own_object(self.root) && is_own_object(other.root);
        }
        let mut steps = self.path.iter().zip(&other.path).take_while(|(own, _)| **own != Step::UnionMember);
        steps.any(|steps| match steps {
            (Step::Member(left), Step::Member(right)) => left != right,
            (Step::Element(Some(left)), Step::Element(Some(right))) => left != right,
            _ => false,
        })
    }
}
