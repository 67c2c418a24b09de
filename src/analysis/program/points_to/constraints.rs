//! Reads the program's instructions into constraints.

use super::allocators::Allocators;
use super::cells::{Cell, Form, Kind, Step, innermost};
use super::solver::{Event, Solver, Value};
use super::{PointsTo, Read};
use crate::analysis::program::library::{Code, is_hook};
use crate::ir::{BinaryOp, Body, Designator, FuncId, GlobalId, Initializer, InstId, IntKind, Op, Program};
use crate::ir::{Node, StmtId, StmtKind, Type, VarId};
use cranelift_entity::SecondaryMap;
use std::sync::Arc;

pub struct Reader<'a> {
    pub program: &'a Program,
    pub solver: Solver<'a>,
    pub code: &'a SecondaryMap<GlobalId, Code>,
    pub allocators: Allocators,
    /// The library gets its memory from a `malloc` that the program defines.
    pub has_own_heap: bool,
    pub(super) read: &'a mut Read,
}

/// A function's body, or a global's initializer.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub function: Option<FuncId>,
    pub body: &'a Body,
}

/// Adds the constraints of the globals and of some bodies, whose frames are ready, and solves them.
pub fn read<'a>(program: &'a Program, points_to: &'a mut PointsTo, bodies: &[(FuncId, &'a Arc<Body>)]) {
    let PointsTo { cells, code, network, read } = points_to;
    let has_own_heap =
        program.globals.iter().any(|(id, global)| global.name == "malloc" && is_hook(program, id));
    let solver = Solver::new(program, cells, network);
    let mut reader = Reader { program, solver, code, allocators: Allocators::default(), has_own_heap, read };
    program.globals.keys().for_each(|global| reader.declare(global));
    program.globals.keys().for_each(|global| reader.define(global));
    bodies.iter().for_each(|&(function, body)| reader.function(function, body));
    while let Some(event) = reader.solver.next_event() {
        match event {
            Event::Calls(call, target) => reader.connect_indirect(call, target),
            Event::FunctionEscapes(global) => program.globals[global]
                .function
                .into_iter()
                .for_each(|function| reader.enter_from_outside(function)),
        }
    }
}

impl<'a> Reader<'a> {
    fn declare(&mut self, id: GlobalId) {
        let global = &self.program.globals[id];
        if self.read.globals[id].is_some() {
            return;
        }
        // An alias or a weak name may stand for any other object that the linker sees.
        if global.attributes.weak && !global.ty.is_function() {
            self.read.globals[id] = Some(Cell::OUTSIDE);
            return;
        }
        let kind = if global.ty.is_function() { Kind::Function(id) } else { Kind::Global(id) };
        let cell = self.solver.cells.add(self.program, kind, &global.ty);
        self.read.globals[id] = Some(cell);
        // Another file may define as a variable what this one declares `const`.
        let is_ours =
            global.defined_in.is_some() && !(self.program.assume.interposable && self.program.is_exposed(id));
        let is_const = is_ours
            && !global.attributes.no_init
            && innermost(&global.ty).qualifiers.is_const
            && !self.program.is_volatile_type(&global.ty);
        self.solver.cells.object_mut(cell).is_constant = is_const || global.ty.is_function();
    }

    fn define(&mut self, id: GlobalId) {
        let (global, cell) = (&self.program.globals[id], self.global(id));
        if global.removed {
            return;
        }
        let is_foreign = global.defined_in.is_none() && !global.ty.is_function();
        // Old programs define `errno` themselves.
        if is_foreign || global.name == "errno" || is_hook(self.program, id) {
            self.solver.leak_value(Value::At(cell));
        }
        if self.program.is_exposed(id) {
            self.solver.expose(cell);
        }
        match &global.initializer {
            Some(Initializer::Lowered(body, _))
                if self.read.initializers[id].as_ptr() == Arc::as_ptr(body) => {}
            Some(Initializer::Lowered(body, init)) => {
                self.read.initializers[id] = Arc::downgrade(body);
                self.initialize(Scope { function: None, body }, Value::At(cell), &global.ty, *init)
            }
            Some(Initializer::Opaque(_)) => self.solver.taint(cell),
            None => {}
        }
        if is_foreign || global.unknown_use.is_some() {
            self.solver.taint(cell);
        }
    }

    fn function(&mut self, function: FuncId, body: &'a Body) {
        let global = self.program.functions[function].global;
        let has_escaped = self.solver.cells.object(self.global(global)).escaped;
        if has_escaped || !matches!(self.code[global], Code::Defined(defined) if defined == function) {
            self.enter_from_outside(function);
        }
        let is_variadic =
            self.program.globals[global].ty.signature().is_some_and(|signature| signature.variadic);
        // Some `va_start`s step from the last parameter to the arguments behind it.
        let last = body.params.last().filter(|_| is_variadic);
        for (var, _) in body.vars.iter().filter(|(id, var)| var.pinned.is_some() || Some(id) == last) {
            let cell = self.var(function, body, var);
            self.solver.leak_value(Value::At(cell));
        }
        self.stmt(Scope { function: Some(function), body }, body.root);
    }

    fn enter_from_outside(&mut self, function: FuncId) {
        let Some(body) = self.program.body(function) else { return };
        for &param in &body.params {
            let cell = self.var(function, body, param);
            self.solver.taint(cell);
        }
        let result = self.result(function, body);
        self.solver.leak(result);
    }

    fn global(&self, global: GlobalId) -> Cell {
        self.read.globals[global].unwrap_or(Cell::OUTSIDE)
    }

    pub fn var(&mut self, function: FuncId, body: &Body, var: VarId) -> Cell {
        let (cells, program) = (&mut *self.solver.cells, self.program);
        *self.read.frames[function].vars[var]
            .get_or_insert_with(|| cells.add(program, Kind::Local(function, var), &body[var].ty))
    }

    pub fn result(&mut self, function: FuncId, body: &Body) -> Cell {
        *self.read.frames[function].result.get_or_insert_with(|| self.solver.temporary(&body.result))
    }

    /// Remembers the cell of an instruction, whose meaning cannot be worked out again from its operands.
    pub fn record(&mut self, scope: Scope, inst: InstId, cell: Cell) {
        if let Some(function) = scope.function {
            self.read.frames[function].sites.insert((inst, scope.body[inst].span), cell);
        }
    }

    /// The object that a literal or an allocating call makes.
    pub fn object(&mut self, scope: Scope, inst: InstId, ty: &Type) -> Cell {
        let (cells, site) = (&mut *self.solver.cells, (inst, scope.body[inst].span));
        let Some(function) = scope.function else { return cells.add(self.program, Kind::Unnamed, ty) };
        let objects = &mut self.read.frames[function].objects;
        let known = objects.get(&site).copied().filter(|&cell| cells.fits(self.program, cell, ty));
        let cell = known.unwrap_or_else(|| cells.add(self.program, Kind::Unnamed, ty));
        objects.insert(site, cell);
        cell
    }

    pub fn form(&self, ty: &Type) -> Form {
        self.solver.cells.form(self.program, ty)
    }

    fn stmt(&mut self, scope: Scope<'a>, stmt: StmtId) {
        let kind = &scope.body[stmt].kind;
        for inst in kind.expressions() {
            let value = self.value(scope, inst);
            if let (StmtKind::Return(_), Some(function), true) =
                (kind, scope.function, value != Value::Nothing)
            {
                let result = self.result(function, scope.body);
                self.solver.assign(value, result);
            }
        }
        scope.body.for_each_child(stmt.into(), |child| {
            if let Node::Stmt(child) = child {
                self.stmt(scope, child);
            }
        });
    }

    /// The address of a place.
    fn place(&mut self, scope: Scope<'a>, place: InstId) -> Value {
        let body = scope.body;
        match body[place].op {
            Op::Var(var) => {
                Value::At(scope.function.map_or(Cell::OUTSIDE, |function| self.var(function, body, var)))
            }
            Op::Global(global) => Value::At(self.global(global)),
            Op::Deref(pointer) => self.value(scope, pointer),
            Op::Field(base, position) => {
                let address = self.place(scope, base);
                self.solver.step(address, Step::Member(self.form(&body[base].ty), position))
            }
            Op::Index(base, index) => {
                self.value(scope, index);
                if !body[base].ty.is_array() {
                    return self.advanced(scope, base);
                }
                let array = self.place(scope, base);
                if body.may_overrun(self.program, place) {
                    self.solver.step(array, Step::Overrun)
                } else {
                    array
                }
            }
            Op::Literal(init) | Op::Temporary(init) => {
                let cell = self.object(scope, place, &body[place].ty);
                self.record(scope, place, cell);
                self.initialize(scope, Value::At(cell), &body[place].ty, init);
                Value::At(cell)
            }
            Op::String(_) | Op::FunctionName(_) => Value::At(Cell::STRINGS),
            _ => {
                let value = self.value(scope, place);
                self.unknown(value, &Type::VOID.pointer())
            }
        }
    }

    /// As [`Reader::place`], but a variable that holds a number needs no cell just to be read or written.
    fn accessed(&mut self, scope: Scope<'a>, place: InstId) -> Value {
        let is_number = scope.body[place].ty.is_int() || scope.body[place].ty.is_float();
        if is_number && scope.body.as_var(place).is_some() {
            Value::Nothing
        } else {
            self.place(scope, place)
        }
    }

    fn advanced(&mut self, scope: Scope<'a>, pointer: InstId) -> Value {
        match self.value(scope, pointer) {
            // `(char *)0 + address`.
            Value::Nothing => Value::At(Cell::OUTSIDE),
            value => self.advance(value, &scope.body[pointer].ty),
        }
    }

    pub fn advance(&mut self, pointer: Value, ty: &Type) -> Value {
        self.solver
            .step(pointer, ty.pointee().map_or(Step::Anywhere, |pointee| Step::Advance(self.form(pointee))))
    }

    pub fn value(&mut self, scope: Scope<'a>, inst: InstId) -> Value {
        let (body, ty) = (scope.body, &scope.body[inst].ty);
        match body[inst].op {
            Op::Load(place) => {
                let address = self.accessed(scope, place);
                self.solver.load(address, &body[place].ty)
            }
            Op::Address(place) | Op::Decay(place) => self.place(scope, place),
            Op::LabelAddress(function, name) => {
                let (cells, program) = (&mut *self.solver.cells, self.program);
                let new = || cells.add(program, Kind::Label(function, name), &Type::VOID);
                Value::At(*self.read.labels.entry((function, name)).or_insert_with(new))
            }
            Op::Convert { value, .. } => self.convert(scope, inst, value),
            Op::Binary(_, left, right) if ty.is_pointer() => {
                let (pointer, offset) =
                    if body[left].ty.is_pointer() { (left, right) } else { (right, left) };
                self.value(scope, offset);
                self.advanced(scope, pointer)
            }
            Op::Binary(BinaryOp::Sub, left, right) if body[right].ty.is_pointer() => {
                let (left, right) = (self.value(scope, left), self.value(scope, right));
                // `pointer - (char *)0` is a cast, and the distance between labels can be added to a label.
                let is_label = matches!(left, Value::At(cell) if matches!(self.solver.cells.object(cell).kind, Kind::Label(..)));
                if right == Value::Nothing || is_label { self.unknown(left, ty) } else { Value::Nothing }
            }
            Op::Store(place, value) => {
                let (address, value) = (self.accessed(scope, place), self.value(scope, value));
                self.solver.store(address, &body[place].ty, value);
                value
            }
            Op::Update { place, value, .. } => {
                self.value(scope, value);
                let address = self.accessed(scope, place);
                let old = self.solver.load(address, &body[place].ty);
                let new = self.advance(old, ty);
                self.solver.store(address, &body[place].ty, new);
                old
            }
            Op::Call { .. } => self.call(scope, inst, inst),
            Op::Select(condition, then, otherwise) => {
                self.value(scope, condition);
                match (self.value(scope, then), self.value(scope, otherwise)) {
                    (Value::Nothing, value) | (value, Value::Nothing) => value,
                    (then, otherwise) => {
                        let either = self.solver.temporary(ty);
                        [then, otherwise].into_iter().for_each(|value| self.solver.assign(value, either));
                        Value::In(either)
                    }
                }
            }
            Op::Comma(first, second) => {
                self.value(scope, first);
                self.value(scope, second)
            }
            Op::Statements(block) => {
                let last = body.block(block).last().copied();
                body.block(block)
                    .iter()
                    .filter(|&&stmt| Some(stmt) != last)
                    .for_each(|&stmt| self.stmt(scope, stmt));
                match last.map(|last| (last, &body[last].kind)) {
                    Some((_, &StmtKind::Eval(value))) => self.value(scope, value),
                    other => {
                        other.into_iter().for_each(|(last, _)| self.stmt(scope, last));
                        self.unknown(Value::Nothing, ty)
                    }
                }
            }
            Op::Intrinsic { name, ref args } => {
                let code = Code::of_intrinsic(&name, args);
                for (position, &arg) in args.iter().enumerate() {
                    let value = self.value(scope, arg);
                    if !matches!(code, Code::Library(model) if !model.usage(body, args, position).keeps) {
                        self.solver.leak_value(value);
                    }
                }
                self.unknown(Value::Nothing, ty)
            }
            Op::Declare { var, ref lengths, init } => {
                lengths.iter().for_each(|&length| _ = self.value(scope, length));
                if let (Some(init), Some(function)) = (init, scope.function) {
                    let is_number = matches!(self.form(&body[var].ty), Form::Number(_));
                    let address =
                        if is_number { Value::Nothing } else { Value::At(self.var(function, body, var)) };
                    self.initialize(scope, address, &body[var].ty, init);
                }
                Value::Nothing
            }
            ref op if op.is_place() => self.place(scope, inst),
            ref op => {
                op.for_each_operand(|operand| _ = self.value(scope, operand));
                Value::Nothing
            }
        }
    }

    fn convert(&mut self, scope: Scope<'a>, conversion: InstId, operand: InstId) -> Value {
        let body = scope.body;
        let (from, to) = (&body[operand].ty, &body[conversion].ty);
        let value = match body[operand].op {
            Op::Call { .. } => self.call(scope, operand, if to.is_pointer() { conversion } else { operand }),
            _ => self.value(scope, operand),
        };
        if from.kind == to.kind || (from.is_pointer() && to.is_pointer()) {
            value
        } else if to.is_void()
            || to.as_int() == Some(IntKind::Bool)
            || (to.is_pointer() && body.is_null(self.program, operand))
        {
            Value::Nothing
        } else {
            // One and minus one are marks, such as `SIG_IGN`.
            let is_mark =
                || body.constant_here(self.program, operand).is_some_and(|number| number.abs() <= 1);
            self.read.makes_addresses |= to.is_pointer() && !is_mark();
            self.unknown(value, to)
        }
    }

    /// Loses track of `source`, and yields a value of which nothing is known.
    fn unknown(&mut self, source: Value, ty: &Type) -> Value {
        self.solver.leak_value(source);
        if ty.is_void() || matches!(self.form(ty), Form::Number(_)) {
            Value::Nothing
        } else {
            Value::At(Cell::OUTSIDE)
        }
    }

    fn initialize(&mut self, scope: Scope<'a>, address: Value, ty: &Type, init: InstId) {
        let Op::Aggregate { paths, values } = &scope.body[init].op else {
            if !scope.body[init].op.is_place() {
                let value = self.value(scope, init);
                self.solver.store(address, ty, value);
            }
            return;
        };
        for (path, &value) in paths.iter().zip(values) {
            let (mut address, mut ty) = (address, ty);
            for designator in path {
                if let Designator::Field(position) = *designator {
                    address = self.solver.step(address, Step::Member(self.form(ty), position));
                    ty = self.program.fields(ty).get(position as usize).map_or(ty, |field| &field.ty);
                } else {
                    ty = ty.element().unwrap_or(ty);
                }
            }
            self.initialize(scope, address, ty, value);
        }
    }
}
