//! Regions: the memory that a place may denote, apart from the instruction that names it.

use super::points_to::{Cell, Cells, Evaluator, Form, Targets, sorted};
use super::trail::{Base, Path, Trail, Trails};
use crate::analysis::Locals;
use crate::ir::{Body, InstId, Length, Op, Program, Type, TypeKind, VarId};
use smallvec::{SmallVec, smallvec};
use std::borrow::Cow;

/// Equal regions overlap the same things, but need not be the same object: `a[i]` and `a[j]` are one region.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Region {
    pub(super) base: Base,
    /// See [`Trail::params`].
    pub(super) params: u64,
    pub(super) extent: Extent,
    /// The subscripts on the way from the base, if they are all constants within their bounds. Else empty.
    pub(super) subscripts: Subscripts,
    pub(super) cells: Targets,
    pub(super) class: Class,
    pub(super) is_volatile: bool,
}

type Subscripts = SmallVec<[i64; 2]>;

/// What an access covers, counted from where a pointer points.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Extent {
    pub path: Path,
    pub form: Form,
}

/// Under strict aliasing, a variable is accessed only as its own class or as `Any` (C17 6.5). The classes are wide,
/// since another configuration may change a typedef.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Class {
    Any,
    Integer,
    Float,
    Pointer,
}

/// A pointer's value, or a place's address.
#[derive(Clone, Debug)]
pub(super) struct Reference {
    pub trail: Trail,
    pub cells: Targets,
}

/// Makes references and regions of one body's expressions.
pub(super) struct Resolver<'a> {
    pub evaluator: Evaluator<'a>,
    pub trails: Cow<'a, Trails>,
}

impl Region {
    /// Whether two regions with one base are different members or elements of it.
    pub(super) fn is_apart_from(&self, other: &Region) -> bool {
        let (own, theirs) = (&self.extent.path, &other.extent.path);
        let differs = self.subscripts.iter().zip(&other.subscripts).any(|(left, right)| left != right);
        own.is_apart_from(theirs) || (differs && own.runs_beside(theirs))
    }
}

impl Extent {
    /// Any part of the object.
    pub fn whole() -> Extent {
        Extent { path: Path::lost(), form: Form::Blob(None) }
    }

    pub fn at_start(form: Form) -> Extent {
        Extent { path: Path::default(), form }
    }

    /// The cell that it covers, counted from another.
    pub fn covered(&self, cells: &Cells, start: Cell) -> Cell {
        cells.covered(self.path.follow(cells, start), self.form)
    }

    /// The same access, counted from further back.
    pub fn after(&self, path: &Path) -> Extent {
        let path = path.clone().then(&self.path).used_as(self.form);
        if path == Path::lost() { Extent::whole() } else { Extent { path, form: self.form } }
    }
}

impl Class {
    fn of(program: &Program, body: &Body, place: InstId) -> Class {
        let outer = |&place: &InstId| match body[place].op {
            Op::Field(base, _) | Op::Index(base, _) if body[base].op.is_place() => Some(base),
            _ => None,
        };
        let is_union =
            |place: InstId| body[place].ty.as_record().is_some_and(|record| program.records[record].is_union);
        match body[place].ty.kind {
            _ if program.assume.types_may_alias
                || std::iter::successors(Some(place), outer).any(is_union) =>
            {
                Class::Any
            }
            TypeKind::Int(kind) if kind.rank() > 1 => Class::Integer,
            TypeKind::Float(_) => Class::Float,
            TypeKind::Pointer(_) => Class::Pointer,
            _ => Class::Any,
        }
    }

    pub fn excludes(self, other: Class) -> bool {
        self != other && self != Class::Any && other != Class::Any
    }
}

impl Reference {
    pub fn region(&self, cells: &Cells, extent: &Extent) -> Region {
        let covered = self.cells.iter().map(|&cell| extent.covered(cells, cell));
        Region {
            base: self.trail.base,
            params: self.trail.params,
            extent: extent.after(&self.trail.path),
            subscripts: Subscripts::new(),
            cells: sorted(covered),
            class: Class::Any,
            is_volatile: false,
        }
    }
}

impl<'a> Resolver<'a> {
    pub fn of(mut evaluator: Evaluator<'a>, body: &Body, locals: &Locals) -> Resolver<'a> {
        evaluator.solve_added(body, &locals.pointer_assignments);
        Resolver { trails: Cow::Owned(Trails::of(&evaluator, body, locals)), evaluator }
    }

    pub fn pointer(&self, body: &Body, value: InstId) -> Reference {
        Reference {
            trail: self.trails.value(&self.evaluator, body, value),
            cells: self.evaluator.value(body, value),
        }
    }

    pub fn held_by(&self, var: VarId) -> Reference {
        Reference { trail: self.trails.var(var), cells: self.evaluator.held_by(var) }
    }

    /// The object of this type at a reference.
    pub fn object(&self, reference: &Reference, ty: &Type) -> Region {
        let region =
            reference.region(&self.evaluator.points_to.cells, &Extent::at_start(self.evaluator.form(ty)));
        Region { is_volatile: self.evaluator.program.is_volatile_type(ty), ..region }
    }

    pub fn place(&self, body: &Body, place: InstId) -> Region {
        let trail = self.trails.place(&self.evaluator, body, place);
        let region =
            self.object(&Reference { trail, cells: self.evaluator.place(body, place) }, &body[place].ty);
        let subscripts = self.subscripts(body, place).unwrap_or_default();
        Region { class: Class::of(self.evaluator.program, body, place), subscripts, ..region }
    }

    /// As much of a place's region as a summary needs: what is reached through a parameter or is the function's own
    /// has no cells.
    pub fn place_for_callers(&self, body: &Body, place: InstId) -> Region {
        let trail = self.trails.place(&self.evaluator, body, place);
        let has_cells =
            trail.params == 0 && !matches!(trail.base, Base::Var(_) | Base::Param(_) | Base::Null);
        let cells = if has_cells { self.evaluator.place(body, place) } else { Targets::new() };
        self.object(&Reference { trail, cells }, &body[place].ty)
    }

    /// Only for a place that is written straight on a variable, or on a parameter that never moves.
    fn subscripts(&self, body: &Body, place: InstId) -> Option<Subscripts> {
        let constant = |index| i64::try_from(body.constant(self.evaluator.program, index)?).ok();
        let is_fixed = |pointer| {
            let position = |var| body.params.iter().position(|&param| param == var);
            body.loaded_var(pointer).is_some_and(|var| {
                position(var).is_some_and(|at| self.trails.var(var) == Trail::from(Base::Param(at)))
            })
        };
        match body[place].op {
            Op::Var(_) | Op::Global(_) => Some(Subscripts::new()),
            Op::Field(record, _) => self.subscripts(body, record),
            Op::Deref(pointer) => is_fixed(pointer).then(|| smallvec![0]),
            Op::Index(base, index) => match body[base].ty.kind {
                TypeKind::Array(_, Length::Fixed(length)) => {
                    let index = constant(index)
                        .filter(|&index| u64::try_from(index).is_ok_and(|index| index < length))?;
                    Some(self.subscripts(body, base)?.into_iter().chain([index]).collect())
                }
                _ => constant(index).filter(|_| is_fixed(base)).map(|index| smallvec![index]),
            },
            _ => None,
        }
    }
}
