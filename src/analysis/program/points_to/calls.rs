//! The constraints of calls, added as the solver finds each callee.

use super::cells::{Cell, Form, Kind, Step};
use super::constraints::{Reader, Scope};
use super::solver::{Use, Value};
use crate::analysis::program::invocation::arguments;
use crate::analysis::program::library::{Code, Model, Role};
use crate::ir::{FuncId, InstId, Op, Type};
use smallvec::SmallVec;

/// A call, apart from the body that holds it.
#[derive(Clone)]
struct Site {
    inst: InstId,
    /// The call itself, or the conversion of its result to another pointer.
    used_as: InstId,
    /// It stands for a call that the library makes in turn.
    is_callback: bool,
    args: SmallVec<[Value; 4]>,
    result: Option<Cell>,
}

/// A call through a pointer, for which a later update may find further callees.
pub struct IndirectCall {
    caller: FuncId,
    /// It counts only until the caller is read again.
    reading: u32,
    site: Site,
}

struct Call<'a, 's> {
    scope: Scope<'a>,
    inst: InstId,
    /// Empty for a call that the library makes.
    operands: &'a [InstId],
    args: &'s [Value],
    result: Option<Cell>,
    /// What the result is used as a pointer to, which is the type of the object if the call allocates one.
    allocated: Option<&'a Type>,
}

impl<'a> Reader<'a> {
    pub fn call(&mut self, scope: Scope<'a>, inst: InstId, used_as: InstId) -> Value {
        let Op::Call { callee, args: operands } = &scope.body[inst].op else { return Value::Nothing };
        let ty = &scope.body[inst].ty;
        let callee = self.value(scope, *callee);
        let args = operands.iter().map(|&arg| self.value(scope, arg)).collect();
        let holds_pointers = !ty.is_void() && !matches!(self.form(ty), Form::Number(_));
        let result = holds_pointers.then(|| self.solver.temporary(ty));
        result.into_iter().for_each(|cell| self.record(scope, inst, cell));
        self.add_call(scope, callee, Site { inst, used_as, is_callback: false, args, result });
        result.map_or(Value::Nothing, Value::In)
    }

    fn add_call(&mut self, scope: Scope<'a>, callee: Value, site: Site) {
        match (callee, scope.function) {
            (Value::Nothing, _) => {}
            (Value::At(target), _) => self.connect(scope, &site, target),
            (Value::In(_), None) => self.connect(scope, &site, Cell::OUTSIDE),
            (Value::In(_), Some(caller)) => {
                let number = self.read.calls.len() as u32;
                self.read.calls.push(IndirectCall {
                    caller,
                    reading: self.read.frames[caller].readings,
                    site,
                });
                self.solver.add_use(callee, Use::Call(number));
            }
        }
    }

    pub fn connect_indirect(&mut self, call: u32, target: Cell) {
        let &IndirectCall { caller, reading, ref site } = &self.read.calls[call as usize];
        if let Some(body) = self.program.body(caller).filter(|_| self.read.frames[caller].readings == reading)
        {
            self.connect(Scope { function: Some(caller), body }, &site.clone(), target);
        }
    }

    fn connect(&mut self, scope: Scope<'a>, site: &Site, target: Cell) {
        let operands = if site.is_callback { &[] } else { arguments(scope.body, site.inst) };
        // Memory that is taken as bytes is likely to be cast again later.
        let allocated = scope.body[site.used_as].ty.pointee().filter(|ty| self.form(ty) != Form::Number(1));
        let call =
            Call { scope, inst: site.inst, operands, args: &site.args, result: site.result, allocated };
        let code = match self.solver.cells.object(target).kind {
            Kind::Function(global) if self.program.globals[global].removed => return,
            Kind::Function(global) => self.code[global],
            _ => Code::Unknown,
        };
        match code {
            Code::Defined(function) => self.connect_defined(&call, function),
            Code::Library(model) if call.operands.len() == call.args.len() => {
                self.connect_library(&call, model)
            }
            _ => {
                call.args.iter().for_each(|&arg| self.solver.leak_value(arg));
                call.result.into_iter().for_each(|result| self.solver.taint(result));
            }
        }
    }

    fn connect_defined(&mut self, call: &Call, function: FuncId) {
        let Some(body) = self.program.body(function) else { return };
        call.scope.function.into_iter().for_each(|caller| self.read.frames[caller].callees.push(function));
        for (position, &arg) in call.args.iter().enumerate() {
            let is_number = |ty: &Type| ty.is_int() || ty.is_float();
            match body.params.get(position).filter(|&&param| !is_number(&body[param].ty)) {
                Some(&param) => {
                    // Without a prototype, a number may arrive as a pointer.
                    let is_cast =
                        call.operands.get(position).is_some_and(|&arg| is_number(&call.scope.body[arg].ty));
                    let param = self.var(function, body, param);
                    self.solver.assign(if is_cast { Value::At(Cell::OUTSIDE) } else { arg }, param);
                }
                None => self.solver.leak_value(arg),
            }
        }
        let returned = self.result(function, body);
        let wrapper = self.allocators.returned_params(self.program, self.code, function);
        match (call.result, wrapper.filter(|_| !self.has_own_heap)) {
            (Some(result), Some(returned_params)) => {
                self.allocate(call, result);
                let args = returned_params.iter().filter_map(|&position| call.args.get(position));
                args.for_each(|&arg| self.solver.assign(arg, result));
            }
            (Some(result), None) => self.solver.assign(Value::In(returned), result),
            (None, Some(returned_params)) => returned_params
                .iter()
                .filter_map(|&position| call.args.get(position))
                .for_each(|&arg| self.solver.leak_value(arg)),
            (None, None) => self.solver.leak(returned),
        }
    }

    fn allocate(&mut self, call: &Call, result: Cell) {
        let object = self.object(call.scope, call.inst, call.allocated.unwrap_or(&Type::VOID));
        self.solver.assign(Value::At(object), result);
    }

    fn connect_library(&mut self, call: &Call<'a, '_>, model: &Model) {
        for (position, &arg) in call.args.iter().enumerate().filter(|(_, arg)| **arg != Value::Nothing) {
            let usage = model.usage(call.scope.body, call.operands, position);
            // Only `exit` calls what `atexit` keeps, and passes it nothing.
            if usage.keeps && model.arguments.get(position) != Some(&Role::AtExit) {
                self.solver.leak_value(arg);
            }
            if usage.sends || usage.receives {
                // A buffer inside a struct does not carry the pointers beside it to or from a file.
                let whole = self.solver.step(arg, Step::Advance(Form::Number(1)));
                let raw = if usage.sends { Use::ReadRaw } else { Use::WriteRaw };
                self.solver.add_use(whole, raw(Form::Number(1)));
            }
        }
        if model.copies {
            self.copy_bytes(call);
        }
        if let Some(&end) = model.position_of(Role::End).and_then(|position| call.args.get(position)) {
            let inside = self.element(call, 0);
            self.solver.store(end, &Type::VOID.pointer(), inside);
        }
        if let Some(&compare) = model.position_of(Role::Compare).and_then(|position| call.args.get(position))
        {
            // `bsearch` passes its key and an element, `qsort` two elements.
            let args = [self.element(call, 0), self.element(call, model.returns.unwrap_or(0))];
            let (inst, args) = (call.inst, SmallVec::from_slice(&args));
            self.add_call(
                call.scope,
                compare,
                Site { inst, used_as: inst, is_callback: true, args, result: None },
            );
        }
        let returned = model.returns.map(|position| match call.args.get(position) {
            Some(&whole) if model.allocates => whole,
            _ => self.element(call, position),
        });
        match (call.result, returned) {
            (Some(result), _) if model.allocates => {
                if self.has_own_heap {
                    self.solver.taint(result)
                } else {
                    self.allocate(call, result)
                }
                self.solver.assign(returned.unwrap_or(Value::Nothing), result);
            }
            (Some(result), Some(returned)) => self.solver.assign(returned, result),
            (Some(result), None) => self.solver.taint(result),
            (None, _) => {}
        }
    }

    /// The type that an argument had before it was converted to `void *`.
    fn own_type(call: &Call<'a, '_>, position: usize) -> Option<&'a Type> {
        let body = call.scope.body;
        Some(&body[body.without_conversions(*call.operands.get(position)?)].ty)
    }

    /// A pointer to any element of the array that an argument points into.
    fn element(&mut self, call: &Call<'a, '_>, position: usize) -> Value {
        let arg = call.args.get(position).copied().unwrap_or(Value::Nothing);
        self.advance(arg, Reader::own_type(call, position).unwrap_or(&Type::VOID))
    }

    /// Whether an argument of `memcpy` names a member without pointers, and the size is known to fit in it.
    fn covers_only_numbers(&self, call: &Call<'a, '_>, position: usize) -> bool {
        let (program, body) = (self.program, call.scope.body);
        let (Op::Address(place) | Op::Decay(place)) =
            body[body.without_conversions(call.operands[position])].op
        else {
            return false;
        };
        let size = call.operands.get(2).and_then(|&size| body.constant_here(program, size));
        let in_union = |place: InstId| matches!(body[place].op, Op::Field(base, _) if !matches!(self.form(&body[base].ty), Form::Struct(_)));
        matches!(body[place].op, Op::Field(..))
            && matches!(self.form(&body[place].ty), Form::Number(_))
            && !body.insts_in(place).any(in_union)
            && size.zip(program.size_of(&body[place].ty)).is_some_and(|(size, room)| size <= room.into())
    }

    /// `memcpy` between two pointers of one type copies elements. Any other loses track of the pointers that it moves.
    fn copy_bytes(&mut self, call: &Call<'a, '_>) {
        let [to, from, ..] = call.args[..] else { return };
        let pointee = |position| Reader::own_type(call, position).and_then(Type::pointee);
        let is_typed = |ty: &&Type| matches!(self.form(ty), Form::Pointer | Form::Struct(_));
        match (pointee(0).filter(is_typed), pointee(1)) {
            (Some(ty), Some(other)) if self.form(ty) == self.form(other) => {
                let size =
                    call.operands.get(2).and_then(|&size| call.scope.body.constant_here(self.program, size));
                let is_one = size.is_some() && size == self.program.size_of(ty).map(i128::from);
                let (to, from) =
                    if is_one { (to, from) } else { (self.element(call, 0), self.element(call, 1)) };
                let value = self.solver.load(from, ty);
                self.solver.store(to, ty, value);
            }
            _ => {
                let raw =
                    [(1, from, Use::ReadRaw(Form::Blob(None))), (0, to, Use::WriteRaw(Form::Blob(None)))];
                for (position, pointer, raw) in raw {
                    if self.covers_only_numbers(call, position) {
                        continue;
                    }
                    let whole = self.solver.step(pointer, Step::Anywhere);
                    self.solver.add_use(whole, raw);
                }
            }
        }
    }
}
