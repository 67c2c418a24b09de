//! The targets of expressions, worked out from those of the cells.

use super::{Cell, Form, Frame, PointsTo, Step, Targets, sorted};
use crate::ir::{Body, FuncId, InstId, Op, Program, StmtKind, Type, VarId};
use rustc_hash::FxHashMap;
use smallvec::smallvec;
use std::borrow::Cow;
use std::cell::RefCell;

/// The targets of the private pointers that were added after the analysis.
pub type AddedPointers = FxHashMap<VarId, Targets>;

/// Works out the targets of one body's expressions from the solution.
pub struct Evaluator<'a> {
    pub program: &'a Program,
    pub points_to: &'a PointsTo,
    frame: Option<&'a Frame>,
    pub added: Cow<'a, AddedPointers>,
    /// If it is set, the cells whose targets have been asked for.
    pub consulted: Option<RefCell<Vec<Cell>>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        program: &'a Program,
        points_to: &'a PointsTo,
        function: FuncId,
        body: &Body,
    ) -> Evaluator<'a> {
        Evaluator::in_frame(program, points_to, points_to.is_current(function, body).then_some(function))
    }

    /// `None` for a function that is not [current](PointsTo::is_current).
    pub fn in_frame(
        program: &'a Program,
        points_to: &'a PointsTo,
        function: Option<FuncId>,
    ) -> Evaluator<'a> {
        let frame = function.map(|function| &points_to.read.frames[function]);
        Evaluator { program, points_to, frame, added: Cow::default(), consulted: None }
    }

    /// Solves for private pointers that have no cell, given all the instructions that set private pointers.
    pub fn solve_added(&mut self, body: &Body, assignments: &[(VarId, InstId)]) {
        const MOST_ROUNDS: usize = 4;
        let is_added = |var: VarId| self.var(var) == Cell::ANYTHING && !body.params.contains(&var);
        let assignments: Vec<_> = assignments.iter().filter(|(var, _)| is_added(*var)).collect();
        self.added = Cow::Owned(assignments.iter().map(|(var, _)| (*var, Targets::new())).collect());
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
                smallvec![
                    self.points_to.read.labels.get(&(function, name)).copied().unwrap_or(Cell::ANYTHING)
                ]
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

    fn targets(&self, cell: Cell) -> &[Cell] {
        self.consulted.iter().for_each(|consulted| consulted.borrow_mut().push(cell));
        self.points_to.network.targets(cell)
    }

    fn load(&self, addresses: &[Cell]) -> Targets {
        let cells = &self.points_to.cells;
        let mut held = Targets::new();
        for &address in addresses {
            let object = cells.object(address);
            match cells.view(address, Form::Pointer) {
                Some(cell) => held.extend_from_slice(self.targets(cell)),
                None if object.escaped => held.push(Cell::OUTSIDE),
                // If a pass has written this load, the solver has not let the object's pointers escape for it.
                None => {
                    let all = cells.subtree(object.top).flat_map(|part| self.targets(part)).copied();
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
