//! The constraint graph and its worklist. Each cell has a set of targets, and passes on only those that are new.
//!
//! Losing track of a pointer takes two operations, both plain edges: to **leak** a cell is to let its targets flow
//! to [`Cell::OUTSIDE`], where they escape, and to **taint** it is to make `OUTSIDE` one of its targets. A set that
//! is full is tainted, and further targets escape instead of joining it, which bounds the work for each edge.

use super::Targets;
use super::cells::{Cell, Cells, Form, Kind, Step};
use crate::ir::{GlobalId, Program, Type};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use std::collections::VecDeque;

const MOST_TARGETS: usize = 256;

/// The pointers that an expression may yield.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    /// Null, or no pointer.
    Nothing,
    /// The address of this cell.
    At(Cell),
    /// Whatever this cell holds; for a struct, whatever its subtree holds.
    In(Cell),
}

/// Something to do for each target of a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Use {
    Step(Step, Cell),
    Load(Form, Cell),
    Store(Form, Cell),
    /// A read that yields a number, or bytes.
    ReadRaw(Form),
    WriteRaw(Form),
    /// The call with this number.
    Call(u32),
}

/// What the solver found that only the reader of the program can follow up.
pub enum Event {
    Calls(u32, Cell),
    FunctionEscapes(GlobalId),
}

#[derive(Clone, Default)]
struct Node {
    /// Sorted.
    targets: Targets,
    fresh: Targets,
    successors: SmallVec<[Cell; 4]>,
    uses: Vec<Use>,
    /// The last run of the solver that gave it a target.
    grown_in: u32,
    is_full: bool,
    is_leaked: bool,
    is_tainted: bool,
}

/// The constraints so far, and their solution.
pub struct Network {
    nodes: SecondaryMap<Cell, Node>,
    edges: FxHashSet<(Cell, Cell)>,
    uses: FxHashSet<(Cell, Use)>,
    /// Order does not count here, so all `p->next` of one `p` are one node. The key's own cell is left blank.
    derived: FxHashMap<(Cell, Use), Cell>,
    addresses: FxHashMap<Cell, Cell>,
    /// How often the solver has run.
    runs: u32,
}

impl Network {
    pub fn new() -> Network {
        let (nodes, edges, uses, derived, addresses) = Default::default();
        let mut network = Network { nodes, edges, uses, derived, addresses, runs: 0 };
        for cell in [Cell::OUTSIDE, Cell::ANYTHING] {
            network.nodes[cell] = Node { targets: smallvec![cell], is_full: true, ..Node::default() };
        }
        network
    }

    /// Sorted.
    pub fn targets(&self, cell: Cell) -> &[Cell] {
        &self.nodes[cell].targets
    }

    /// Whether the last run of the solver gave a cell a new target.
    pub fn has_grown(&self, cell: Cell) -> bool {
        self.nodes[cell].grown_in == self.runs
    }
}

/// Adds constraints to a network, and brings its solution up to date.
pub struct Solver<'a> {
    program: &'a Program,
    pub cells: &'a mut Cells,
    network: &'a mut Network,
    pending: VecDeque<Cell>,
    escaping: Vec<Cell>,
    events: Vec<Event>,
}

impl<'a> Solver<'a> {
    pub fn new(program: &'a Program, cells: &'a mut Cells, network: &'a mut Network) -> Solver<'a> {
        let (pending, escaping, events) = Default::default();
        cells.learn_records(program);
        network.runs += 1;
        Solver { program, cells, network, pending, escaping, events }
    }

    /// Runs until there is something to follow up, or nothing is left to do.
    pub fn next_event(&mut self) -> Option<Event> {
        while self.events.is_empty() {
            if let Some(target) = self.escaping.pop() {
                self.hand_out(target);
                continue;
            }
            let cell = self.pending.pop_front()?;
            let fresh = std::mem::take(&mut self.network.nodes[cell].fresh);
            for position in 0..self.network.nodes[cell].successors.len() {
                let successor = self.network.nodes[cell].successors[position];
                fresh.iter().for_each(|&target| self.add_target(successor, target));
            }
            for position in 0..self.network.nodes[cell].uses.len() {
                let each = self.network.nodes[cell].uses[position];
                fresh.iter().for_each(|&target| self.apply(each, target));
            }
        }
        self.events.pop()
    }

    /// A cell for the value of an expression.
    pub fn temporary(&mut self, ty: &Type) -> Cell {
        self.cells.add(self.program, Kind::Value, ty)
    }

    pub fn assign(&mut self, value: Value, to: Cell) {
        match value {
            Value::Nothing => {}
            Value::At(target) if self.cells.holds_pointers(to) => self.add_target(to, target),
            Value::At(_) => {
                self.leak_value(value);
                self.taint(to);
            }
            Value::In(from) => self.copy(from, to),
        }
    }

    pub fn step(&mut self, pointer: Value, step: Step) -> Value {
        match pointer {
            Value::Nothing => Value::Nothing,
            Value::At(cell) => Value::At(self.cells.step(cell, step)),
            Value::In(cell) => self.derive(cell, &Type::VOID, |to| Use::Step(step, to)),
        }
    }

    pub fn load(&mut self, pointer: Value, ty: &Type) -> Value {
        let form = self.cells.form(self.program, ty);
        match pointer {
            _ if matches!(form, Form::Number(_)) => {
                self.add_use(pointer, Use::ReadRaw(form));
                Value::Nothing
            }
            Value::Nothing => Value::Nothing,
            Value::At(cell) if self.cells.form_of(cell) == form && form != Form::Blob(None) => {
                Value::In(cell)
            }
            _ => {
                let cell = self.holder(pointer);
                self.derive(cell, ty, |to| Use::Load(form, to))
            }
        }
    }

    pub fn store(&mut self, pointer: Value, ty: &Type, value: Value) {
        let each = match (self.cells.form(self.program, ty), value) {
            (form @ Form::Number(_), _) => Use::WriteRaw(form),
            (_, Value::Nothing) => return,
            (form, _) => Use::Store(form, self.holder(value)),
        };
        self.add_use(pointer, each);
    }

    pub fn add_use(&mut self, pointer: Value, each: Use) {
        match pointer {
            Value::Nothing => {}
            Value::At(target) => self.apply(each, target),
            Value::In(cell) if self.network.uses.insert((cell, each)) => {
                self.network.nodes[cell].uses.push(each);
                self.settled(cell).into_iter().for_each(|target| self.apply(each, target));
            }
            Value::In(_) => {}
        }
    }

    pub fn leak_value(&mut self, value: Value) {
        match value {
            Value::Nothing => {}
            Value::At(target) => self.escaping.push(target),
            Value::In(cell) => self.leak(cell),
        }
    }

    pub fn leak(&mut self, cell: Cell) {
        if !std::mem::replace(&mut self.network.nodes[cell].is_leaked, true) {
            self.cells.subtree(cell).for_each(|part| self.add_edge(part, Cell::OUTSIDE));
        }
    }

    pub fn taint(&mut self, cell: Cell) {
        if !std::mem::replace(&mut self.network.nodes[cell].is_tainted, true) {
            for part in self.cells.subtree(cell) {
                if self.cells.holds_pointers(part) {
                    self.add_target(part, Cell::OUTSIDE);
                }
            }
        }
    }

    /// Lets unseen code reach an object.
    pub fn expose(&mut self, cell: Cell) {
        let object = self.cells.object_mut(cell);
        if std::mem::replace(&mut object.escaped, true) {
            return;
        }
        let (kind, top, is_constant) = (object.kind, object.top, object.is_constant);
        if let Kind::Function(global) = kind {
            self.events.push(Event::FunctionEscapes(global));
        }
        self.leak(top);
        if !is_constant {
            self.taint(top);
        }
    }

    fn hand_out(&mut self, cell: Cell) {
        self.cells.object_mut(cell).handed_out = true;
        self.expose(cell);
    }

    /// A cell that holds a value.
    fn holder(&mut self, value: Value) -> Cell {
        match value {
            Value::In(cell) => cell,
            Value::Nothing => self.temporary(&Type::VOID),
            Value::At(target) => self.network.addresses.get(&target).copied().unwrap_or_else(|| {
                let holder = self.temporary(&Type::VOID);
                self.add_target(holder, target);
                self.network.addresses.insert(target, holder);
                holder
            }),
        }
    }

    fn derive(&mut self, from: Cell, ty: &Type, each: impl Fn(Cell) -> Use) -> Value {
        let key = (from, each(Cell::OUTSIDE));
        Value::In(self.network.derived.get(&key).copied().unwrap_or_else(|| {
            let to = self.temporary(ty);
            self.network.derived.insert(key, to);
            self.add_use(Value::In(from), each(to));
            to
        }))
    }

    fn apply(&mut self, each: Use, target: Cell) {
        let top = self.cells.object(target).top;
        match each {
            Use::Step(step, to) => self.add_target(to, self.cells.step(target, step)),
            Use::Load(form, to) => match self.cells.view(target, form) {
                Some(from) => self.copy(from, to),
                None => {
                    self.leak(top);
                    self.taint(to);
                }
            },
            Use::Store(form, from) => match self.cells.view(target, form) {
                Some(to) => self.copy(from, to),
                None => {
                    self.leak(from);
                    self.taint(top);
                }
            },
            Use::ReadRaw(form) => self.leak(self.cells.covered(target, form)),
            Use::WriteRaw(form) => self.taint(self.cells.covered(target, form)),
            Use::Call(call) => self.events.push(Event::Calls(call, target)),
        }
    }

    fn copy(&mut self, from: Cell, to: Cell) {
        let both_leaves = self.cells.holds_pointers(from) && self.cells.holds_pointers(to);
        let form = self.cells.form_of(from);
        if both_leaves || (matches!(form, Form::Struct(_)) && form == self.cells.form_of(to)) {
            self.cells
                .subtree(from)
                .zip(self.cells.subtree(to))
                .for_each(|(from, to)| self.add_edge(from, to));
        } else {
            self.leak(from);
            self.taint(to);
        }
    }

    fn add_edge(&mut self, from: Cell, to: Cell) {
        if from == Cell::OUTSIDE {
            self.add_target(to, from);
        } else if from != to && self.cells.holds_pointers(from) && self.network.edges.insert((from, to)) {
            self.network.nodes[from].successors.push(to);
            self.settled(from).into_iter().for_each(|target| self.add_target(to, target));
        }
    }

    /// The targets that a new edge or use would miss, since they were passed on already.
    fn settled(&self, cell: Cell) -> Targets {
        let node = &self.network.nodes[cell];
        if node.targets.len() == node.fresh.len() {
            Targets::new()
        } else {
            Targets::from_slice(&node.targets)
        }
    }

    fn add_target(&mut self, cell: Cell, mut target: Cell) {
        let (node, object) = (&mut self.network.nodes[cell], self.cells.object(target));
        let is_data = !matches!(object.kind, Kind::Function(_) | Kind::Label(..));
        if object.handed_out && (node.is_full || (is_data && node.targets.first() == Some(&Cell::OUTSIDE))) {
            return;
        }
        let Err(mut position) = node.targets.binary_search(&target) else { return };
        if node.is_full || node.targets.len() >= MOST_TARGETS {
            self.escaping.push(target);
            node.is_full = true;
            if node.targets.first() == Some(&Cell::OUTSIDE) {
                return;
            }
            (target, position) = (Cell::OUTSIDE, 0);
        }
        node.targets.insert(position, target);
        node.grown_in = self.network.runs;
        if node.fresh.is_empty() {
            self.pending.push_back(cell);
        }
        node.fresh.push(target);
    }
}
