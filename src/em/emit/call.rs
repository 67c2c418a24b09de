//! Calls, and the built-ins that look like them.

use super::frame::Frame;
use super::place::Place;
use super::{Emitted, label_value, refuse};
use crate::em::headers::is_library_function;
use crate::em::module::{Arg, Statement};
use crate::em::opcode::{Op as Em, Pseudo};
use crate::ir::{Body, InstId, IntKind, Name, Op, Program, Type};

const BUILTIN_PREFIX: &str = "__builtin_";

/// What follows `__builtin_` in the name of what `inst` calls.
pub fn builtin_name(body: &Body, program: &Program, inst: InstId) -> Option<&'static str> {
    let name = match body[inst].op {
        Op::Intrinsic { name, .. } => name,
        _ => program.globals[body.direct_callee(inst)?].name,
    };
    name.as_str().strip_prefix(BUILTIN_PREFIX)
}

/// `__builtin_memcpy` is `memcpy`.
pub fn without_builtin_prefix(name: Name) -> Name {
    name.strip_prefix(BUILTIN_PREFIX).map_or(name, Name::from)
}

impl Frame<'_, '_> {
    /// A struct result goes to `destination`; a scalar one is pushed if it is `wanted`.
    pub fn call(&mut self, inst: InstId, destination: Option<Place>, wanted: bool) -> Emitted<()> {
        let (body, program) = (self.body, self.module.program);
        let (ty, at) = (&body[inst].ty, body[inst].span);
        let builtin = builtin_name(body, program, inst);
        let (callee, args) = match &body[inst].op {
            Op::Call { callee, args } if builtin.is_none_or(is_library_function) => (*callee, args),
            Op::Call { args, .. } => return self.builtin(inst, builtin.unwrap_or_default(), args, wanted),
            Op::Intrinsic { name, args } => {
                return self.builtin(inst, builtin.unwrap_or(name.as_str()), args, wanted);
            }
            _ => return refuse(at, "this call"),
        };
        let direct = body.direct_callee(inst);
        let is_setjmp = direct.is_some_and(|global| program.globals[global].name == "__setjmp");
        let resume = is_setjmp.then(|| self.push_resume_address());
        let mut bytes = if is_setjmp { self.pointer } else { 0 };
        for &arg in args.iter().rev() {
            if body[arg].ty.as_record().is_some() {
                self.push_aggregate(arg)?
            } else {
                self.value(arg)?
            }
            bytes += self.room(&body[arg].ty, at)?;
        }
        if ty.as_record().is_some() {
            let place = destination.map_or_else(|| self.scratch(ty, at), Ok)?;
            self.push_address(place);
            bytes += self.pointer;
        }
        match direct {
            Some(global) => {
                let procedure = self.module.symbol(global, at)?;
                self.mark(at);
                self.emit_with(Em::Cal, procedure);
            }
            None => {
                self.value(callee)?;
                self.mark(at);
                self.emit_bare(Em::Cai);
            }
        }
        if let Some(label) = resume {
            self.put_label(label);
        }
        self.pop(bytes);
        if wanted && !ty.is_void() {
            let room = self.room(ty, at)?;
            self.emit(Em::Lfr, room);
            // ACK's own code returns a narrow integer with anything in the rest of its word.
            if let Some(kind) =
                ty.as_int().filter(|_| !direct.is_some_and(|global| self.module.defines(global)))
            {
                self.narrow(if kind == IntKind::Bool { IntKind::UChar } else { kind });
            }
        }
        Ok(())
    }

    /// `__setjmp` takes the address at which `longjmp` resumes as a further argument. Gives the label for it.
    fn push_resume_address(&mut self) -> u32 {
        let (label, table) = (self.new_label(), self.module.data_label());
        self.calls_setjmp = true;
        self.tables
            .extend([Statement::DataLabel(table), Statement::Pseudo(Pseudo::Rom, vec![label_value(label)])]);
        self.emit_with(Em::Lae, Arg::Data(table, 0));
        self.emit(Em::Loi, self.pointer);
        label
    }

    fn builtin(&mut self, inst: InstId, name: &str, args: &[InstId], wanted: bool) -> Emitted<()> {
        let body = self.body;
        let (ty, at) = (&body[inst].ty, body[inst].span);
        let size_type = Type::int(self.module.program.target.size_type);
        let pushed = match (name, args) {
            _ if self.shapes[inst].is_number => return Ok(()),
            ("unreachable" | "prefetch", _) => return args.iter().try_for_each(|&arg| self.effect(arg)),
            ("trap", []) => {
                self.emit(Em::Loc, crate::em::traps::ILLEGAL_INSTRUCTION.into());
                self.emit_bare(Em::Trp);
                return Ok(());
            }
            ("cast" | "expect" | "expect_with_probability" | "assume_aligned", [value, hints @ ..]) => {
                hints.iter().try_for_each(|&hint| self.effect(hint))?;
                self.value(*value)?;
                &body[*value].ty
            }
            ("alloca", &[size]) if self.at_stack_bottom == Some(inst) => {
                self.keep_allocations(at)?;
                self.value(size)?;
                self.convert(&body[size].ty, &size_type, at)?;
                self.allocate_on_stack();
                ty
            }
            ("alloca", _) => return refuse(at, "`alloca` other than as the whole value of an assignment"),
            ("sizeof", &[address]) => {
                self.effect(address)?;
                self.push_size(body[address].ty.pointee().unwrap_or(ty), address)?;
                &size_type
            }
            _ if builtin_name(body, self.module.program, inst).is_some() => {
                return refuse(at, format!("`{BUILTIN_PREFIX}{name}`"));
            }
            _ => return refuse(at, format!("`{name}`")),
        };
        self.convert(pushed, &if wanted { ty.clone() } else { Type::VOID }, at)
    }

    /// Calls a procedure of `runtime`, whose `parameters` bytes are on the stack.
    pub fn call_runtime(&mut self, name: &'static str, parameters: i64, result: i64) {
        if !self.module.runtime.contains(&name) {
            self.module.runtime.push(name);
        }
        self.emit_with(Em::Cal, Arg::Procedure(super::runtime::symbol(name)));
        self.pop(parameters);
        if result != 0 {
            self.emit(Em::Lfr, result);
        }
    }
}
