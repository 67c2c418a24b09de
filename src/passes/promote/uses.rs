//! What one mention of an object does to it, and to which of its parts.

use crate::passes::prelude::*;

/// One bit for each member of a struct, and one more for those that only another configuration has.
/// Any other object is a single part.
pub type Parts = u64;

fn has_members(program: &Program, ty: &Type) -> bool {
    let is_struct = ty.as_record().is_some_and(|record| !program.records[record].is_union);
    is_struct && (1..=Parts::BITS as usize).contains(&count_parts(program, ty))
}

fn count_parts(program: &Program, ty: &Type) -> usize {
    program.fields(ty).len() + usize::from(program.members_may_vary(ty))
}

pub fn all_parts(program: &Program, ty: &Type) -> Parts {
    if has_members(program, ty) { Parts::MAX >> (Parts::BITS as usize - count_parts(program, ty)) } else { 1 }
}

/// What is copied by one assignment: a member of the object, or all of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece {
    Whole,
    Member(u32),
}

impl Piece {
    /// The pieces that cover `parts`.
    pub fn covering(parts: Parts, by_member: bool) -> Vec<Piece> {
        match parts {
            0 => Vec::new(),
            _ if !by_member => vec![Piece::Whole],
            _ => (0..Parts::BITS).filter(|bit| parts >> bit & 1 == 1).map(Piece::Member).collect(),
        }
    }

    /// The pieces that cover `parts` of an object whose parts are `all`, by member only if some are left out.
    pub fn fewest(parts: Parts, all: Parts) -> Vec<Piece> {
        Piece::covering(parts, parts != all)
    }

    pub fn parts(self) -> Parts {
        if let Piece::Member(position) = self { 1 << position } else { Parts::MAX }
    }

    pub fn ty(self, program: &Program, object: &Type) -> Type {
        match self {
            Piece::Whole => object.unqualified(),
            Piece::Member(position) => program.fields(object)[position as usize].ty.unqualified(),
        }
    }

    /// The piece of a place, which is used up.
    pub fn of(self, edit: &mut Edit, place: InstId) -> InstId {
        if let Piece::Member(position) = self { edit.member(place, position) } else { place }
    }

    /// `to.piece = from.piece`, using up both places.
    pub fn copy(self, edit: &mut Edit, to: InstId, from: InstId) -> InstId {
        let (to, from) = (self.of(edit, to), self.of(edit, from));
        let value = edit.load(from);
        edit.store(to, value)
    }
}

/// Whether these parts of an object can each be named and assigned by themselves.
pub fn can_take_apart(program: &Program, ty: &Type, parts: Parts) -> bool {
    let mut members = program.fields(ty).iter().enumerate();
    has_members(program, ty)
        && !(program.members_may_vary(ty) && parts >> program.fields(ty).len() & 1 == 1)
        && members.all(|(position, member)| {
            parts >> position & 1 == 0
                || (member.name.is_some() && member.bits.is_none() && !member.ty.is_array())
        })
}

/// The least that can be copied if these parts must be.
pub fn cover(program: &Program, ty: &Type, parts: Parts) -> Parts {
    if parts == 0 || can_take_apart(program, ty, parts) { parts } else { all_parts(program, ty) }
}

/// Whether each of these parts can be given the value zero by one assignment.
pub fn can_zero(program: &Program, ty: &Type, parts: Parts) -> bool {
    let is_scalar = |piece: Piece| piece.ty(program, ty).is_scalar();
    ty.is_scalar()
        || (can_take_apart(program, ty, parts) && Piece::covering(parts, true).into_iter().all(is_scalar))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Touch {
    Read,
    Write,
    Update,
    /// Its address is the argument at this position.
    Passed(usize),
    /// Its address goes anywhere else.
    Escapes,
}

#[derive(Clone, Debug)]
pub struct Use {
    /// The load, store, update or call; or what takes the address.
    pub inst: InstId,
    pub touch: Touch,
    /// The type of the place that is touched.
    pub ty: Type,
    /// The parts of the object that hold it.
    pub parts: Parts,
    pub extent: Extent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    Object,
    Part,
    /// Less than a part: an element, or a member of a member.
    Less,
}

impl Use {
    /// Follows a place that is a whole object up to whatever is done with it.
    pub fn of_place(program: &Program, body: &Body, tree: &Tree, object: InstId) -> Use {
        let mut found = Use::untouched(program, object, body[object].ty.clone());
        let mut place = object;
        while let Some(user) = tree.user(place) {
            found.inst = user;
            found.ty = body[place].ty.clone();
            found.touch = match body[user].op {
                Op::Field(_, position) if has_members(program, &body[place].ty) => {
                    (found.extent, found.parts) = match found.extent {
                        Extent::Object => (Extent::Part, 1 << position),
                        _ => (Extent::Less, found.parts),
                    };
                    place = user;
                    continue;
                }
                Op::Field(..) | Op::Index(..) => {
                    (found.extent, place) = (Extent::Less, user);
                    continue;
                }
                Op::Load(_) => Touch::Read,
                Op::Store(..) => Touch::Write,
                Op::Update { .. } => Touch::Update,
                // `*&v`, as a macro that was given `&v` leaves it.
                Op::Address(_) if tree.user(user).is_some_and(|above| body[above].op == Op::Deref(user)) => {
                    place = tree.user(user).unwrap_or(place);
                    continue;
                }
                Op::Address(_) | Op::Decay(_) => return found.through(body, tree, user),
                _ => Touch::Escapes,
            };
            break;
        }
        found
    }

    /// Follows a value that is the address of a whole object, and is not dereferenced.
    pub fn of_address(program: &Program, body: &Body, tree: &Tree, pointer: InstId) -> Use {
        let object = body[pointer].ty.pointee().cloned().unwrap_or(Type::VOID);
        Use::untouched(program, pointer, object).through(body, tree, pointer)
    }

    fn untouched(program: &Program, inst: InstId, ty: Type) -> Use {
        let parts = all_parts(program, &ty);
        Use { inst, touch: Touch::Escapes, ty, parts, extent: Extent::Object }
    }

    fn through(self, body: &Body, tree: &Tree, pointer: InstId) -> Use {
        let pointer = with_pointer_casts(body, tree, pointer);
        let passed = tree.user(pointer).and_then(|call| match &body[call].op {
            Op::Call { args, .. } => Some((call, args.iter().position(|&arg| arg == pointer)?)),
            _ => None,
        });
        match passed {
            Some((inst, position)) => Use { inst, touch: Touch::Passed(position), ..self },
            None => Use { inst: pointer, touch: Touch::Escapes, ..self },
        }
    }
}

/// A pointer value with the conversions to other pointer types that stand around it.
pub fn with_pointer_casts(body: &Body, tree: &Tree, mut pointer: InstId) -> InstId {
    let is_cast = |user: &InstId| matches!(body[*user].op, Op::Convert { .. }) && body[*user].ty.is_pointer();
    while let Some(cast) = tree.user(pointer).filter(is_cast) {
        pointer = cast;
    }
    pointer
}

/// A pointer value without its conversions from other pointer types.
pub fn without_pointer_casts(body: &Body, mut pointer: InstId) -> InstId {
    while let Op::Convert { value, .. } = body[pointer].op
        && body[value].ty.is_pointer()
    {
        pointer = value;
    }
    pointer
}

/// The place in an argument of the form `&place`.
pub fn addressed_place(body: &Body, argument: InstId) -> Option<InstId> {
    if let Op::Address(place) = body[without_pointer_casts(body, argument)].op { Some(place) } else { None }
}

pub fn arguments(body: &Body, call: InstId) -> &[InstId] {
    if let Op::Call { args, .. } = &body[call].op { args } else { &[] }
}

/// Whether an instruction calls a function that is declared not to return.
pub fn never_returns(program: &Program, body: &Body, inst: InstId) -> bool {
    body.direct_callee(inst).is_some_and(|callee| program.globals[callee].attributes.no_return)
}
