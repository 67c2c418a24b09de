//! What each pointer may point at: an inclusion-based analysis that ignores the order of statements, tells the
//! members of a struct apart, and finds the call graph as it goes.
//!
//! Numbers are not followed. Instead a pointer that becomes a number, or whose bytes are read as one, *escapes*, and a
//! pointer made from a number may point at anything that has escaped. Unseen code is treated in the same way.
//!
//! The solution is kept by variable and object, not by instruction, so it answers for rewritten expressions too. It
//! only grows, so an update adds the constraints of the bodies that have changed, and leaves their old ones in place.

mod allocators;
mod calls;
mod cells;
mod constraints;
mod evaluator;
mod solver;

pub use cells::{Cell, Cells, Form, Kind, Object, Step, has_anything, is_bounded_array};

pub use evaluator::{AddedPointers, Evaluator};

use super::library::Code;
use crate::ir::{Body, FuncId, GlobalId, InstId, Name, Program, Span, Type, VarId};
use calls::IndirectCall;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use solver::Network;
use std::sync::{Arc, Weak};

/// Sorted, without repeats.
pub type Targets = SmallVec<[Cell; 4]>;

pub struct PointsTo {
    pub cells: Cells,
    pub code: SecondaryMap<GlobalId, Code>,
    network: Network,
    read: Read,
}

/// What has been read of the program.
#[derive(Default)]
struct Read {
    frames: SecondaryMap<FuncId, Frame>,
    globals: SecondaryMap<GlobalId, Option<Cell>>,
    initializers: SecondaryMap<GlobalId, Weak<Body>>,
    labels: FxHashMap<(FuncId, Name), Cell>,
    calls: Vec<IndirectCall>,
    makes_addresses: bool,
}

/// The cells of one function.
#[derive(Clone, Default)]
pub struct Frame {
    /// The version that was read. A body that is weakly held moves when it is changed, and no other takes its address.
    body: Weak<Body>,
    /// How often the function has been read.
    readings: u32,
    /// The parameters and the result type that it had. `None` if it was not read.
    signature: Option<(Vec<(VarId, Type)>, Type)>,
    /// A variable that holds only numbers and has no address has no cell.
    vars: SecondaryMap<VarId, Option<Cell>>,
    result: Option<Cell>,
    /// The results of calls, and the objects of literals.
    sites: FxHashMap<(InstId, Span), Cell>,
    /// The objects that its calls and literals make. They stay from one reading to the next.
    objects: FxHashMap<(InstId, Span), Cell>,
    /// The functions whose parameters its calls have been connected to.
    callees: Vec<FuncId>,
}

impl Frame {
    fn is_current(&self, body: &Body) -> bool {
        self.signature.as_ref().is_some_and(|(params, result)| {
            let now = body.params.iter().map(|&param| (param, &body[param].ty));
            *result == body.result && params.iter().map(|(param, ty)| (*param, ty)).eq(now)
        })
    }

    /// Makes ready to read a body. The cells that other functions are connected to stay, while the pointer variables
    /// start afresh, free of what they held in an earlier version.
    fn renew(&mut self, program: &Program, cells: &Cells, body: &Arc<Body>) {
        if !self.is_current(body) {
            let params = body.params.iter().map(|&param| (param, body[param].ty.clone())).collect();
            let signature = Some((params, body.result.clone()));
            *self = Frame { signature, readings: self.readings, ..Frame::default() };
        }
        for (var, cell) in self.vars.iter_mut().filter(|(var, _)| !body.params.contains(var)) {
            let ty = body.vars.get(var).map(|var| &var.ty).filter(|ty| !ty.is_pointer());
            *cell = cell.filter(|&cell| ty.is_some_and(|ty| cells.fits(program, cell, ty)));
        }
        self.sites.clear();
        self.callees.clear();
        (self.body, self.readings) = (Arc::downgrade(body), self.readings + 1);
    }
}

impl PointsTo {
    /// Knows of nothing until it is [updated](PointsTo::update).
    pub fn new(program: &Program) -> PointsTo {
        let (code, read) = Default::default();
        PointsTo { cells: Cells::new(program), code, network: Network::new(), read }
    }

    /// Reads what has changed in the program. Returns the functions that it has read.
    pub fn update(&mut self, program: &Program) -> Vec<FuncId> {
        self.code = program.globals.keys().map(|global| (global, Code::of(program, global))).collect();
        let is_cut_off =
            |callee: &FuncId| program.body(*callee).is_none_or(|body| !self.is_current(*callee, body));
        let is_cut_off: SecondaryMap<FuncId, bool> =
            program.functions.keys().map(|function| (function, is_cut_off(&function))).collect();
        let is_due = |&(function, body): &(FuncId, &Arc<Body>)| {
            !matches!(self.code[program.functions[function].global], Code::Library(_))
                && (!self.has_read(function, body)
                    || self.read.frames[function].callees.iter().any(|&callee| is_cut_off[callee]))
        };
        let due: Vec<_> = program.bodies().filter(is_due).collect();
        for function in program.functions.keys().filter(|&function| program.body(function).is_none()) {
            self.read.frames[function] = Frame::default();
        }
        due.iter().for_each(|&(function, body)| self.read.frames[function].renew(program, &self.cells, body));
        constraints::read(program, self, &due);
        self.mark_published();
        due.into_iter().map(|(function, _)| function).collect()
    }

    /// Whether it has read this very version of a function.
    pub fn has_read(&self, function: FuncId, body: &Arc<Body>) -> bool {
        self.read.frames[function].body.as_ptr() == Arc::as_ptr(body)
    }

    /// Whether the last update gave a cell a new target.
    pub fn has_grown(&self, cell: Cell) -> bool {
        self.network.has_grown(cell)
    }

    /// The program converts a number to a pointer, which may then be the address of a device or of foreign code.
    pub fn makes_addresses(&self) -> bool {
        self.read.makes_addresses
    }

    fn mark_published(&mut self) {
        let mut pending = Vec::new();
        for object in self.cells.objects.values_mut() {
            object.published = false;
            if object.escaped || object.is_constant || matches!(object.kind, Kind::Global(_)) {
                pending.push(object.top);
            }
        }
        while let Some(cell) = pending.pop() {
            let object = self.cells.object_mut(cell);
            if !std::mem::replace(&mut object.published, true) {
                let top = object.top;
                pending.extend(self.cells.subtree(top).flat_map(|part| self.network.targets(part)));
            }
        }
    }

    /// Whether a function still has the parameters and result that it was analyzed with.
    pub fn is_current(&self, function: FuncId, body: &Body) -> bool {
        self.read.frames[function].is_current(body)
    }

    pub fn global(&self, global: GlobalId) -> Cell {
        self.read.globals[global].unwrap_or(Cell::ANYTHING)
    }
}

pub fn sorted(cells: impl Iterator<Item = Cell>) -> Targets {
    let mut targets: Targets = cells.collect();
    targets.sort_unstable();
    targets.dedup();
    targets
}
