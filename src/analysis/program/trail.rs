//! Where a pointer comes from, as far as one function shows it: a variable's address or a parameter, and the members
//! selected since. Unlike the points-to sets, this tells two activations and two callers apart.

use super::points_to::{Cell, Cells, Evaluator, Form, Step, is_bounded_array};
use crate::analysis::Locals;
use crate::ir::{Body, GlobalId, InstId, Op, Type, VarId};
use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    Null,
    /// This activation's variable.
    Var(VarId),
    Global(GlobalId),
    /// What the parameter at this position pointed at on entry.
    Param(usize),
    /// What a private pointer points at.
    Held(VarId),
    Unknown,
}

/// The way from the start of an object to a part of it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Path {
    /// First it moves by elements of this form.
    stride: Option<Form>,
    members: SmallVec<[(Form, u32); 2]>,
    /// The form of the last member, and whether that is an array.
    end: Option<(Form, bool)>,
    /// Unless it is zero, this many members lead to a flexible array, and a subscript may run past that.
    overrun: u8,
    /// It may lead anywhere in the object.
    is_lost: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Trail {
    pub base: Base,
    pub path: Path,
    /// If it is surely made from one of the first parameters, a bit for each that it may be made from. Else zero.
    pub params: u64,
}

impl Base {
    /// Whether two bases are different objects by their nature. A parameter got its value before the activation's
    /// variables began.
    pub fn is_apart_from(self, other: Base) -> bool {
        use Base::*;
        self != other
            && matches!(
                (self, other),
                (Var(_) | Global(_), Var(_) | Global(_)) | (Var(_), Param(_)) | (Param(_), Var(_))
            )
    }
}

impl Path {
    const MOST_MEMBERS: usize = 4;

    pub fn lost() -> Path {
        Path { is_lost: true, ..Path::default() }
    }

    pub fn has_members(&self) -> bool {
        !self.members.is_empty()
    }

    fn advance(self, form: Form) -> Path {
        match self.end {
            _ if self.is_lost => self,
            Some(end) if end == (form, true) => self,
            None if self.stride.is_none_or(|stride| stride == form) => Path { stride: Some(form), ..self },
            _ => Path::lost(),
        }
    }

    /// The path itself, unless it leads to something else than this form.
    pub fn used_as(self, form: Form) -> Path {
        if self.end.map(|end| end.0).or(self.stride).is_none_or(|own| own == form) {
            self
        } else {
            Path::lost()
        }
    }

    fn select(self, members: &[(Form, u32)], end: Option<(Form, bool)>) -> Path {
        let Some(&(record, _)) = members.first() else { return self };
        let mut path = self.used_as(record);
        if path.is_lost || path.members.len() + members.len() > Path::MOST_MEMBERS {
            return Path::lost();
        }
        path.members.extend_from_slice(members);
        Path { end, ..path }
    }

    /// This path, and from its end another.
    pub fn then(self, next: &Path) -> Path {
        let depth = self.members.len() + usize::from(next.overrun);
        let path = match next.stride {
            _ if next.is_lost => return Path::lost(),
            Some(form) => self.advance(form).select(&next.members, next.end),
            None => self.select(&next.members, next.end),
        };
        if next.overrun == 0 { path } else { path.overrun_at(depth) }
    }

    /// With a subscript that may run past the flexible array to which so many members lead.
    fn overrun_at(self, depth: usize) -> Path {
        match u8::try_from(depth) {
            Ok(overrun @ 1..) if !self.is_lost && [0, overrun].contains(&self.overrun) => {
                Path { overrun, ..self }
            }
            _ => Path::lost(),
        }
    }

    /// A path that covers both.
    fn join(self, other: &Path) -> Path {
        let strides_agree = self.stride.zip(other.stride).is_none_or(|(left, right)| left == right);
        if strides_agree && self.members == other.members && !other.is_lost && !self.is_lost {
            let path = Path { stride: self.stride.or(other.stride), ..self };
            if other.overrun == 0 { path } else { path.overrun_at(other.overrun.into()) }
        } else {
            Path::lost()
        }
    }

    /// Whether two paths from one start lead to different members of a struct.
    pub fn is_apart_from(&self, other: &Path) -> bool {
        let pairs = self.members.iter().zip(&other.members);
        let in_one_struct = |(left, right): &(&(Form, u32), &(Form, u32))| {
            left.0 == right.0 && matches!(left.0, Form::Struct(_))
        };
        let fork = pairs.take_while(in_one_struct).position(|(left, right)| left.1 != right.1);
        fork.is_some_and(|depth| {
            let earlier = if self.members[depth].1 < other.members[depth].1 { self } else { other };
            usize::from(earlier.overrun) <= depth
        })
    }

    /// Whether two paths select the same members for as long as both go on.
    pub fn runs_beside(&self, other: &Path) -> bool {
        !self.is_lost
            && !other.is_lost
            && self.members.iter().zip(&other.members).all(|(left, right)| left == right)
    }

    /// Where it leads from a cell.
    pub fn follow(&self, cells: &Cells, start: Cell) -> Cell {
        let first = if self.is_lost { Some(Step::Anywhere) } else { self.stride.map(Step::Advance) };
        let mut cell = first.map_or(start, |step| cells.step(start, step));
        for (depth, &(form, position)) in (1..).zip(&self.members) {
            cell = cells.step(cell, Step::Member(form, position));
            if depth == self.overrun {
                cell = cells.step(cell, Step::Overrun);
            }
        }
        cell
    }
}

impl Trail {
    pub fn from(base: Base) -> Trail {
        let params = if let Base::Param(position @ ..64) = base { 1 << position } else { 0 };
        Trail { base, path: Path::default(), params }
    }

    fn join(self, other: Trail) -> Trail {
        let params = if self.params == 0 || other.params == 0 { 0 } else { self.params | other.params };
        match (self.base, other.base) {
            (Base::Null, _) => other,
            (_, Base::Null) => self,
            (base, same) if base == same => Trail { base, path: self.path.join(&other.path), params },
            _ => Trail { params, ..Trail::from(Base::Unknown) },
        }
    }
}

/// The positions in a set of parameters.
pub fn positions(params: u64) -> impl Iterator<Item = usize> {
    (0..64 - params.leading_zeros() as usize).filter(move |position| params >> position & 1 == 1)
}

/// The trail of each private pointer of one body, which covers all its values.
#[derive(Clone)]
pub struct Trails(SecondaryMap<VarId, Option<Trail>>);

impl Trails {
    pub fn of(evaluator: &Evaluator, body: &Body, locals: &Locals) -> Trails {
        const MOST_ROUNDS: usize = 8;
        let pointers = || body.vars.keys().filter(|&var| locals.is_private(var) && body[var].ty.is_pointer());
        let mut first = SecondaryMap::with_capacity(body.vars.len());
        pointers().for_each(|var| first[var] = Some(Trail::from(Base::Null)));
        for (position, &param) in body.params.iter().enumerate() {
            first[param].iter_mut().for_each(|trail| *trail = Trail::from(Base::Param(position)));
        }
        let mut trails = Trails(first);
        let is_settled =
            (0..MOST_ROUNDS).any(|_| !trails.spread(evaluator, body, &locals.pointer_assignments));
        for var in pointers() {
            if !is_settled || trails.var(var).base == Base::Null {
                trails.0[var] = Some(Trail::from(Base::Held(var)));
            }
        }
        trails
    }

    /// Returns whether anything changed.
    fn spread(&mut self, evaluator: &Evaluator, body: &Body, assignments: &[(VarId, InstId)]) -> bool {
        let mut has_changed = false;
        for &(var, value) in assignments {
            if matches!(self.0[var], Some(Trail { base: Base::Held(_), params: 0, .. })) {
                continue;
            }
            let mut trail = self.var(var).join(self.value(evaluator, body, value));
            if matches!(trail.base, Base::Held(_) | Base::Unknown) {
                trail = Trail { params: trail.params, ..Trail::from(Base::Held(var)) };
            }
            if self.0[var].as_ref() != Some(&trail) {
                has_changed = true;
                self.0[var] = Some(trail);
            }
        }
        has_changed
    }

    /// The trail of a pointer variable's value.
    pub fn var(&self, var: VarId) -> Trail {
        self.0[var].clone().unwrap_or(Trail::from(Base::Unknown))
    }

    pub fn place(&self, evaluator: &Evaluator, body: &Body, place: InstId) -> Trail {
        match body[place].op {
            Op::Var(var) => Trail::from(Base::Var(var)),
            Op::Global(global) if !evaluator.program.globals[global].attributes.weak => {
                Trail::from(Base::Global(global))
            }
            Op::Deref(pointer) => self.value(evaluator, body, pointer),
            Op::Field(record, position) => {
                let (Trail { base, path, params }, ty) =
                    (self.place(evaluator, body, record), &body[place].ty);
                let member = (evaluator.form(&body[record].ty), position);
                Trail {
                    base,
                    path: path.select(&[member], Some((evaluator.form(ty), is_bounded_array(ty)))),
                    params,
                }
            }
            Op::Index(array, _) if body[array].ty.is_array() => {
                let trail = self.place(evaluator, body, array);
                let depth = trail.path.members.len();
                match body[array].op {
                    // One element may run on into the next.
                    _ if evaluator.program.is_open_ended(&body[place].ty) => {
                        Trail { path: Path::lost(), ..trail }
                    }
                    _ if !body.may_overrun(evaluator.program, place) => trail,
                    Op::Field(..) => Trail { path: trail.path.overrun_at(depth), ..trail },
                    _ => Trail { path: Path::lost(), ..trail },
                }
            }
            Op::Index(pointer, _) => {
                advanced(evaluator, self.value(evaluator, body, pointer), &body[pointer].ty)
            }
            _ => Trail::from(Base::Unknown),
        }
    }

    pub fn value(&self, evaluator: &Evaluator, body: &Body, value: InstId) -> Trail {
        let held = |place| body.as_var(place).map_or(Trail::from(Base::Unknown), |var| self.var(var));
        match body[value].op {
            Op::Load(place) => held(place),
            Op::Address(place) | Op::Decay(place) => self.place(evaluator, body, place),
            Op::Convert { value, .. } if body[value].ty.is_pointer() => self.value(evaluator, body, value),
            Op::Convert { value, .. } if body.is_null(evaluator.program, value) => Trail::from(Base::Null),
            Op::Binary(_, left, right) => {
                let pointer = if body[left].ty.is_pointer() { left } else { right };
                advanced(evaluator, self.value(evaluator, body, pointer), &body[pointer].ty)
            }
            Op::Update { place, .. } => advanced(evaluator, held(place), &body[place].ty),
            Op::Store(_, value) | Op::Comma(_, value) => self.value(evaluator, body, value),
            Op::Select(_, then, otherwise) => {
                self.value(evaluator, body, then).join(self.value(evaluator, body, otherwise))
            }
            _ => Trail::from(Base::Unknown),
        }
    }
}

fn advanced(evaluator: &Evaluator, trail: Trail, pointer: &Type) -> Trail {
    match pointer.pointee() {
        _ if trail.base == Base::Null => Trail::from(Base::Unknown),
        Some(pointee) if evaluator.program.is_open_ended(pointee) => Trail { path: Path::lost(), ..trail },
        Some(pointee) => Trail { path: trail.path.advance(evaluator.form(pointee)), ..trail },
        None => Trail::from(Base::Unknown),
    }
}
