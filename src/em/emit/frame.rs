//! One procedure: its frame, its entry, and the instructions as they are collected.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::place::{Access, Base, Place};
use super::statement::Jumps;
use super::{Emitted, Emitter, constant, locate, refuse};
use crate::em::check::MAX_LABEL;
use crate::em::module::{Arg, Line, Location, Register, Statement, Value, message};
use crate::em::opcode::{Op as Em, Pseudo};
use crate::ir::{Body, FuncId, InstId, IntKind, Op, Span, Type, TypeKind, VarId};

/// ACK reads the numbers of a register message in 16 bits.
const MAX_IN_MESSAGE: i64 = 20000;

/// What the emitter wants to know of an expression before it walks it.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    /// It is built of numbers alone.
    pub is_number: bool,
    pub has_effects: bool,
    /// The operands that are on the stack at once while it is computed in the best order.
    pub height: u32,
}

pub struct Frame<'e, 'a> {
    pub module: &'e mut Emitter<'a>,
    pub body: &'a Body,
    pub word: i64,
    pub pointer: i64,
    pub shapes: SecondaryMap<InstId, Shape>,
    pub jumps: Jumps,
    /// The slots that hold the lengths in a variable's type, outermost first.
    pub lengths: FxHashMap<VarId, Vec<i64>>,
    pub calls_setjmp: bool,
    /// The procedure moves the stack pointer itself, for an array of variable length or for `alloca`.
    pub moves_stack: bool,
    /// The expression, if any, that is computed while the operand stack is empty.
    pub at_stack_bottom: Option<InstId>,
    /// Data that names the procedure's labels.
    pub tables: Vec<Statement>,
    code: Vec<Line>,
    source: Location,
    labels: u32,
    locals: i64,
    variables: SecondaryMap<VarId, Option<Place>>,
    in_memory: SecondaryMap<VarId, bool>,
    registers: Vec<Register>,
}

pub fn procedure(module: &mut Emitter, function: FuncId) -> Emitted<Vec<Line>> {
    let program = module.program;
    let definition = &program.functions[function];
    let (at, name) = (definition.definition.name, program.function_name(function));
    let Some(body) = program.body(function) else {
        let obstacle = definition.held.as_ref();
        let reason = obstacle.map_or("it was not lowered", |obstacle| &obstacle.reason);
        return refuse(
            obstacle.map_or(at, |obstacle| obstacle.at),
            format!("the function `{name}`: {reason}"),
        );
    };
    let mut frame = Frame {
        word: module.word,
        pointer: module.pointer,
        module,
        body,
        shapes: SecondaryMap::new(),
        jumps: Jumps::default(),
        lengths: FxHashMap::default(),
        calls_setjmp: false,
        moves_stack: false,
        at_stack_bottom: None,
        tables: Vec::new(),
        code: Vec::new(),
        source: locate(program, at),
        labels: 0,
        locals: 0,
        variables: SecondaryMap::new(),
        in_memory: SecondaryMap::new(),
        registers: Vec::new(),
    };
    frame.survey()?;
    let parameter_bytes = frame.enter(function)?;
    frame.function_body(name == "main")?;
    if frame.labels > MAX_LABEL || frame.locals >> (8 * frame.pointer - 1) != 0 {
        return refuse(at, format!("a function with as many labels or bytes of locals as `{name}`"));
    }

    let own_name = Value::Plain(Arg::Procedure(frame.module.names[&definition.global]));
    let mut head = vec![Statement::Pseudo(Pseudo::Pro, vec![own_name, Value::int(frame.locals)])];
    if frame.calls_setjmp {
        head.push(Statement::message(message::GOTO_TARGET, &[]));
    } else {
        // A back end may save its registers just below the locals, and find them again by the stack pointer.
        let registers = frame
            .registers
            .iter()
            .filter(|register| !frame.moves_stack && register.offset.abs() < MAX_IN_MESSAGE);
        head.extend(registers.map(|register| register.message()));
        head.push(Statement::message(message::REGISTER, &[]));
    }
    if !program.globals[definition.global].ty.signature().is_some_and(|signature| signature.variadic) {
        head.push(Statement::message(message::PARAMETER_BYTES, &[parameter_bytes]));
    }
    let end = Statement::Pseudo(Pseudo::End, vec![Value::int(frame.locals)]);
    Ok(head.into_iter().chain(frame.tables).map(Line::from).chain(frame.code).chain([end.into()]).collect())
}

impl Frame<'_, '_> {
    /// Finds the shape of each expression and the variables that need an address, and gives the others their
    /// slots first, near the local base. An aligned variable is placed here too, since a jump may pass its declaration.
    fn survey(&mut self) -> Emitted<()> {
        let (body, program) = (self.body, self.module.program);
        let insts: Vec<InstId> = body.insts_in(body.root).collect();
        for &inst in insts.iter().rev() {
            let op = &body[inst].op;
            let mut operands: Vec<Shape> =
                op.operands().into_iter().map(|operand| self.shapes[operand]).collect();
            operands.sort_by_key(|shape| std::cmp::Reverse(shape.height));
            let is_builtin_number = constant::builtin_float(body, program, inst).is_some();
            let (computes, acts) = match *op {
                Op::Int(_) | Op::Symbolic { .. } | Op::Float(_) | Op::Unary(..) | Op::Binary(..) => {
                    (true, false)
                }
                Op::Convert { .. } | Op::And(..) | Op::Or(..) | Op::Select(..) | Op::Aggregate { .. } => {
                    (true, false)
                }
                Op::Load(place) => (false, body.is_volatile(program, place)),
                Op::Store(..) | Op::Update { .. } | Op::Call { .. } | Op::Intrinsic { .. } => {
                    (false, !is_builtin_number)
                }
                Op::Statements(_) | Op::Declare { .. } => (false, true),
                _ => (false, false),
            };
            self.shapes[inst] = Shape {
                is_number: is_builtin_number || (computes && operands.iter().all(|shape| shape.is_number)),
                has_effects: acts || operands.iter().any(|shape| shape.has_effects),
                height: (0..).zip(&operands).map(|(below, shape)| below + shape.height).max().unwrap_or(1),
            };
            if let Op::Address(place) | Op::Decay(place) = *op
                && let Some(var) = body.as_var(body.base_place(place))
            {
                self.in_memory[var] = true;
            }
        }
        for &inst in &insts {
            if let Op::Declare { var, .. } = body[inst].op
                && (self.is_register(var) || self.extra_alignment(var).is_some())
            {
                self.variable(var, body[inst].span)?;
            }
        }
        Ok(())
    }

    /// Whether a variable is a scalar that only its own name reaches.
    pub fn is_register(&self, var: VarId) -> bool {
        let variable = &self.body[var];
        variable.ty.is_scalar()
            && !self.in_memory[var]
            && variable.pinned.is_none()
            && !self.module.program.is_volatile_type(&variable.ty)
    }

    /// Lays out the parameters, and converts each from the type in which it is passed. Gives their size.
    fn enter(&mut self, function: FuncId) -> Emitted<i64> {
        let (body, program) = (self.body, self.module.program);
        let (global, at) = (program.functions[function].global, program.functions[function].definition.name);
        let prototype = program.globals[global].ty.signature().filter(|signature| signature.prototyped);
        // ACK's own code passes a narrow argument with anything in the rest of its word.
        let trusts_callers = !self.module.is_exported(global) && !self.module.address_taken.contains(&global);
        let mut offset = if body.result.as_record().is_some() { self.pointer } else { 0 };
        for (position, &var) in body.params.iter().enumerate() {
            let ty = body[var].ty.unqualified();
            let stated = prototype.and_then(|signature| signature.params.get(position)).cloned();
            let passed = stated.unwrap_or_else(|| match ty.kind {
                TypeKind::Float(crate::ir::FloatKind::Float) => {
                    Type::new(TypeKind::Float(crate::ir::FloatKind::Double))
                }
                _ => ty.promoted(&program.target),
            });
            let (size, room) = (self.module.size(&ty, at)?, self.room(&passed, at)?);
            let is_narrow = size < self.word && ty.is_int();
            let place = self.home(var, offset, self.module.whole_words(size));
            let is_converted =
                (ty.is_float() && size != room) || (is_narrow && !(trusts_callers && passed == ty));
            if is_converted || (is_narrow && place.access != Access::Word) {
                self.load_bytes(Place::local(offset), room);
                match ty.as_int() {
                    Some(IntKind::Bool) => self.narrow(IntKind::UChar),
                    Some(kind) => self.narrow(kind),
                    None => self.convert(&passed, &ty, at)?,
                }
                self.store(place, &ty, at)?;
            }
            offset += room;
        }
        Ok(offset)
    }

    /// The place of a variable, which gets its slot when it is first asked for.
    pub fn variable(&mut self, var: VarId, at: Span) -> Emitted<Place> {
        if let Some(place) = self.variables[var] {
            return Ok(place);
        }
        let variable = &self.body[var];
        let is_variable_array = variable.ty.is_array() && variable.ty.is_variably_modified();
        let alignment = self.extra_alignment(var);
        if is_variable_array && alignment.is_some() {
            return refuse(at, "the alignment of an array of variable length");
        }
        if is_variable_array || alignment.is_some() {
            let address = self.reserve(self.pointer);
            if let Some(alignment) = alignment {
                self.align_in_frame(var, alignment, address, at)?;
            }
            let place = Place::at(Base::ThroughLocal(address));
            self.variables[var] = Some(place);
            return Ok(place);
        }
        let room = self.room(&variable.ty, at)?;
        let offset = self.reserve(room);
        Ok(self.home(var, offset, room))
    }

    /// The alignment that a variable asks for, if the frame's own is less.
    fn extra_alignment(&self, var: VarId) -> Option<i64> {
        self.body[var]
            .written
            .as_ref()
            .map(|written| written.alignment as i64)
            .filter(|&bytes| bytes > self.word)
    }

    /// Sets the local `address` to the first aligned byte of a stretch that has room for the variable.
    fn align_in_frame(&mut self, var: VarId, alignment: i64, address: i64, at: Span) -> Emitted<()> {
        let room = self.room(&self.body[var].ty, at)?;
        let start = self.reserve(room + alignment);
        self.emit(Em::Lal, start + alignment - self.word);
        self.push_int((-alignment).into(), self.pointer);
        self.emit(Em::And, self.pointer);
        self.store_bytes(Place::local(address), self.pointer);
        Ok(())
    }

    fn home(&mut self, var: VarId, offset: i64, room: i64) -> Place {
        let variable = &self.body[var];
        let mut place = Place::local(offset);
        if self.is_register(var) {
            let class = match variable.ty.kind {
                TypeKind::Pointer(_) => Register::POINTER,
                TypeKind::Float(_) => Register::FLOAT,
                _ => Register::ANY,
            };
            let score = i64::from(variable.register_score).max(variable.register.into()).min(MAX_IN_MESSAGE);
            self.registers.push(Register { offset, size: room, class, score });
            place.access = Access::Word;
        }
        self.variables[var] = Some(place);
        place
    }

    /// The offset of `bytes` new bytes of locals.
    pub fn reserve(&mut self, bytes: i64) -> i64 {
        self.locals += self.module.whole_words(bytes.max(1));
        -self.locals
    }

    /// Pops `size` bytes into a new local.
    pub fn spill(&mut self, size: i64, class: i64) -> Place {
        let offset = self.reserve(size);
        if size <= 2 * self.word {
            self.registers.push(Register { offset, size, class, score: 0 });
        }
        self.store_bytes(Place::local(offset), size);
        Place::local(offset)
    }

    /// The bytes that a value of this type takes on the stack.
    pub fn room(&mut self, ty: &Type, at: Span) -> Emitted<i64> {
        self.module.uses_float |= ty.is_float();
        Ok(if ty.is_void() { 0 } else { self.module.whole_words(self.module.size(ty, at)?) })
    }

    /// Says where the instructions from here on come from.
    pub fn mark(&mut self, span: Span) {
        if !span.is_empty() {
            self.source = locate(self.module.program, span);
        }
    }

    pub fn emit_with(&mut self, op: Em, arg: Arg) {
        self.code.push(Line {
            statement: Statement::Instruction(op, arg),
            number: 0,
            source: Some(self.source),
        });
    }

    pub fn emit(&mut self, op: Em, arg: i64) {
        self.emit_with(op, Arg::Int(arg));
    }

    pub fn emit_bare(&mut self, op: Em) {
        self.emit_with(op, Arg::None);
    }

    pub fn new_label(&mut self) -> u32 {
        self.labels += 1;
        self.labels
    }

    pub fn put_label(&mut self, label: u32) {
        self.code.push(Statement::Label(label).into());
    }

    pub fn jump(&mut self, op: Em, label: u32) {
        self.emit_with(op, Arg::Label(label));
    }

    pub fn pop(&mut self, bytes: i64) {
        if bytes != 0 {
            self.emit(Em::Asp, bytes);
        }
    }

    /// Whether the last instruction is one after which control cannot go on.
    pub fn is_unreachable(&self) -> bool {
        matches!(self.code.last(), Some(Line { statement: Statement::Instruction(op, _), .. }) if op.ends_flow())
    }
}
