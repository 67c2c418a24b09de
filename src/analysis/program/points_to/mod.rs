//! What each pointer may point at: an inclusion-based analysis that ignores the order of statements, tells the
//! members of a struct apart, and finds the call graph as it goes.
//!
//! Numbers are not followed. Instead a pointer that becomes a number, or whose bytes are read as one, *escapes*, and a
//! pointer made from a number may point at anything that has escaped. Unseen code is treated in the same way.
//!
//! The solution is kept by variable and object, not by instruction, so it answers for rewritten expressions too.

mod allocators;
mod calls;
mod cells;
mod constraints;
mod solver;

pub use cells::{Cell, Cells, Form, Kind, Object, Step, has_anything, is_bounded_array};

use super::library::Code;
use crate::ir::{Body, FuncId, GlobalId, InstId, Name, Op, Program, Span, StmtKind, Type, VarId};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// Sorted, without repeats.
pub type Targets = SmallVec<[Cell; 4]>;

pub struct PointsTo {
    pub cells: Cells,
    pub code: SecondaryMap<GlobalId, Code>,
    /// The program converts a number to a pointer, which may then be the address of a device or of foreign code.
    pub makes_addresses: bool,
    targets: SecondaryMap<Cell, Vec<Cell>>,
    frames: SecondaryMap<FuncId, Frame>,
    globals: SecondaryMap<GlobalId, Option<Cell>>,
    labels: FxHashMap<(FuncId, Name), Cell>,
}

/// The cells of one function.
#[derive(Clone, Default)]
pub struct Frame {
    /// The parameters and the result type that it had. `None` if it was not read.
    signature: Option<(Vec<(VarId, Type)>, Type)>,
    /// A variable that holds only numbers and has no address has no cell.
    vars: SecondaryMap<VarId, Option<Cell>>,
    result: Option<Cell>,
    /// The results of calls, and the objects of literals.
    sites: FxHashMap<(InstId, Span), Cell>,
}

impl Frame {
    fn of(body: &Body) -> Frame {
        let params = body.params.iter().map(|&param| (param, body[param].ty.clone())).collect();
        Frame { signature: Some((params, body.result.clone())), ..Frame::default() }
    }
}

impl PointsTo {
    pub fn of(program: &Program) -> PointsTo {
        let code = program.globals.keys().map(|global| (global, Code::of(program, global)));
        let mut points_to = constraints::Reader::read(program, code.collect());
        points_to.mark_published();
        points_to
    }

    fn mark_published(&mut self) {
        let is_root =
            |object: &&Object| object.escaped || object.is_constant || matches!(object.kind, Kind::Global(_));
        let mut pending: Vec<Cell> =
            self.cells.objects.values().filter(is_root).map(|object| object.top).collect();
        while let Some(cell) = pending.pop() {
            let object = self.cells.object_mut(cell);
            if !std::mem::replace(&mut object.published, true) {
                let top = object.top;
                pending.extend(self.cells.subtree(top).flat_map(|part| &self.targets[part]));
            }
        }
    }

    /// Whether a function still has the parameters and result that it was analyzed with.
    pub fn is_current(&self, function: FuncId, body: &Body) -> bool {
        self.frames[function].signature.as_ref().is_some_and(|(params, result)| {
            let now = body.params.iter().map(|&param| (param, &body[param].ty));
            *result == body.result && params.iter().map(|(param, ty)| (*param, ty)).eq(now)
        })
    }

    pub fn global(&self, global: GlobalId) -> Cell {
        self.globals[global].unwrap_or(Cell::ANYTHING)
    }
}

/// Works out the targets of one body's expressions from the solution.
pub struct Evaluator<'a> {
    pub program: &'a Program,
    pub points_to: &'a PointsTo,
    frame: Option<&'a Frame>,
    /// The targets of private pointers that were added after the analysis.
    pub added: std::borrow::Cow<'a, FxHashMap<VarId, Targets>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        program: &'a Program,
        points_to: &'a PointsTo,
        function: FuncId,
        body: &Body,
    ) -> Evaluator<'a> {
        let frame = points_to.is_current(function, body).then(|| &points_to.frames[function]);
        Evaluator { program, points_to, frame, added: Default::default() }
    }

    /// Solves for private pointers that have no cell, given all the instructions that set private pointers.
    pub fn solve_added(&mut self, body: &Body, assignments: &[(VarId, InstId)]) {
        const MOST_ROUNDS: usize = 4;
        let is_added = |var: VarId| self.var(var) == Cell::ANYTHING && !body.params.contains(&var);
        let assignments: Vec<_> = assignments.iter().filter(|(var, _)| is_added(*var)).collect();
        *self.added.to_mut() = assignments.iter().map(|(var, _)| (*var, Targets::new())).collect();
        for _ in 0..MOST_ROUNDS {
            let mut changed = false;
            for &&(var, value) in &assignments {
                let found = self.value(body, value);
                let known = self.added.to_mut().entry(var).or_default();
                let all = sorted(known.iter().copied().chain(found));
                changed |= std::mem::replace(known, all).len() != known.len();
            }
            if !changed {
                return;
            }
        }
        self.added.to_mut().clear();
    }

    pub fn var(&self, var: VarId) -> Cell {
        self.frame.and_then(|frame| frame.vars[var]).unwrap_or(Cell::ANYTHING)
    }

    /// What a pointer variable may point at.
    pub fn held_by(&self, var: VarId) -> Targets {
        self.added.get(&var).cloned().unwrap_or_else(|| self.load(&[self.var(var)]))
    }

    /// The cells that a place may be.
    pub fn place(&self, body: &Body, place: InstId) -> Targets {
        match body[place].op {
            Op::Var(var) => smallvec![self.var(var)],
            Op::Global(global) => smallvec![self.points_to.global(global)],
            Op::Deref(pointer) => self.value(body, pointer),
            Op::Field(base, position) => {
                self.step(&self.place(body, base), Step::Member(self.form(&body[base].ty), position))
            }
            Op::Index(base, _) if body.may_overrun(self.program, place) => {
                self.step(&self.place(body, base), Step::Overrun)
            }
            Op::Index(base, _) if body[base].ty.is_array() => self.place(body, base),
            Op::Index(base, _) => self.advanced(body, base),
            Op::String(_) | Op::FunctionName(_) => smallvec![Cell::STRINGS],
            _ => smallvec![self.site(body, place)],
        }
    }

    /// The cells that a pointer may point at.
    pub fn value(&self, body: &Body, value: InstId) -> Targets {
        match body[value].op {
            Op::Load(place) => self.loaded(body, place),
            Op::Address(place) | Op::Decay(place) => self.place(body, place),
            Op::LabelAddress(function, name) => {
                smallvec![self.points_to.labels.get(&(function, name)).copied().unwrap_or(Cell::ANYTHING)]
            }
            Op::Convert { value, .. } if body[value].ty.is_pointer() => self.value(body, value),
            Op::Convert { value, .. } if body.is_null(self.program, value) => Targets::new(),
            Op::Convert { .. } | Op::Intrinsic { .. } => smallvec![Cell::OUTSIDE],
            Op::Binary(_, left, right) => {
                self.advanced(body, if body[left].ty.is_pointer() { left } else { right })
            }
            Op::Store(_, value) | Op::Comma(_, value) => self.value(body, value),
            Op::Update { place, .. } => {
                let old = self.loaded(body, place);
                sorted(self.advance(&old, &body[place].ty).into_iter().chain(old))
            }
            Op::Select(_, then, otherwise) => {
                sorted(self.value(body, then).into_iter().chain(self.value(body, otherwise)))
            }
            Op::Statements(block) => match body.block(block).last().map(|&last| &body[last].kind) {
                Some(&StmtKind::Eval(value)) => self.value(body, value),
                _ => smallvec![Cell::OUTSIDE],
            },
            _ => self.load(&[self.site(body, value)]),
        }
    }

    pub fn form(&self, ty: &Type) -> Form {
        self.points_to.cells.form(self.program, ty)
    }

    fn step(&self, targets: &[Cell], step: Step) -> Targets {
        sorted(targets.iter().map(|&cell| self.points_to.cells.step(cell, step)))
    }

    pub fn is_current(&self) -> bool {
        self.frame.is_some()
    }

    fn site(&self, body: &Body, inst: InstId) -> Cell {
        self.frame
            .and_then(|frame| frame.sites.get(&(inst, body[inst].span)).copied())
            .unwrap_or(Cell::ANYTHING)
    }

    fn advanced(&self, body: &Body, pointer: InstId) -> Targets {
        if body.is_null(self.program, pointer) {
            return smallvec![Cell::OUTSIDE];
        }
        self.advance(&self.value(body, pointer), &body[pointer].ty)
    }

    fn advance(&self, targets: &[Cell], pointer: &Type) -> Targets {
        self.step(
            targets,
            pointer.pointee().map_or(Step::Anywhere, |pointee| Step::Advance(self.form(pointee))),
        )
    }

    fn loaded(&self, body: &Body, place: InstId) -> Targets {
        body.as_var(place).map_or_else(|| self.load(&self.place(body, place)), |var| self.held_by(var))
    }

    fn load(&self, addresses: &[Cell]) -> Targets {
        let PointsTo { cells, targets, .. } = self.points_to;
        let mut held = Targets::new();
        for &address in addresses {
            let object = cells.object(address);
            match cells.view(address, Form::Pointer) {
                Some(cell) => held.extend_from_slice(&targets[cell]),
                None if object.escaped => held.push(Cell::OUTSIDE),
                // If a pass has written this load, the solver has not let the object's pointers escape for it.
                None => {
                    let all = cells.subtree(object.top).flat_map(|part| &targets[part]).copied();
                    held.extend(all.filter(|&target| !cells.object(target).escaped).chain([Cell::OUTSIDE]));
                }
            }
        }
        if addresses.len() > 1 || !held.is_sorted_by(|left, right| left < right) {
            held.sort_unstable();
            held.dedup();
        }
        held
    }
}

pub fn sorted(cells: impl Iterator<Item = Cell>) -> Targets {
    let mut targets: Targets = cells.collect();
    targets.sort_unstable();
    targets.dedup();
    targets
}
