//! The EM interpreter.
//!
//! `link` turns modules into decoded code and an initialized memory. Two loops then share the work: `fast`
//! runs the common instructions on aligned words, and hands everything else, including everything that might
//! be a fault, to `step`, which defines the whole instruction set. The C library is Rust code (`libc`).
//!
//! A frame holds the parameters from the argument base up, then the caller's local base and the return
//! address, then the locals below the local base, and then the operands.

mod arithmetic;
mod fast;
pub mod libc;
mod link;
mod memory;
mod monitor;
mod step;
mod trap;

use std::io::{self, Read, Seek, Write};

use ustr::Ustr;

use crate::em::module::{Error, Location, Module};
use crate::em::{align, sign_extend};
use libc::Library;
use link::Image;
use memory::Memory;
use trap::{Flow, Stop};

/// An open file.
pub trait File: Read + Write + Seek {}

impl<T: Read + Write + Seek> File for T {}

/// What `fopen` was asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct OpenMode {
    pub read: bool,
    pub write: bool,
    pub append: bool,
    pub create: bool,
    pub truncate: bool,
    /// The file must not exist yet.
    pub exclusive: bool,
}

/// The world outside the program, other than its three standard streams.
pub trait System {
    fn open(&mut self, path: &str, mode: OpenMode) -> io::Result<Box<dyn File>>;
    fn remove(&mut self, path: &str) -> io::Result<()>;
    fn rename(&mut self, from: &str, to: &str) -> io::Result<()>;
    fn variable(&self, name: &str) -> Option<String>;
    /// Seconds since 1970.
    fn time(&self) -> i64;
}

/// Everything through which a program reaches out. The interpreter itself opens and prints nothing.
pub struct Host<'a> {
    pub stdin: &'a mut dyn Read,
    pub stdout: &'a mut dyn Write,
    pub stderr: &'a mut dyn Write,
    pub system: &'a mut dyn System,
}

/// Why a program could not go on.
#[derive(Debug)]
pub struct Fault {
    pub error: Error,
    /// The calls that led there, innermost first, without repeats in a row.
    pub callers: Vec<(Ustr, Location)>,
    /// The program called `abort` or failed an assertion.
    pub aborted: bool,
}

#[derive(Debug)]
pub struct Outcome {
    pub status: Result<i32, Fault>,
    /// The EM instructions that ran. A library function counts as its one call instruction.
    pub instructions: u64,
}

/// Links `modules` and runs them. `arguments` starts with the program's name.
pub fn run(modules: &[Module], arguments: &[Vec<u8>], host: Host) -> Result<Outcome, Error> {
    let (image, memory) = link::link(modules)?;
    let mut machine = Machine {
        word: image.sizes.word.into(),
        pointer: image.sizes.pointer.into(),
        pc: 0,
        lb: memory.top,
        result: 0,
        large_result: Vec::new(),
        ignored_traps: if image.enters_main { trap::IGNORED_IN_C } else { 0 },
        trap_handler: 0,
        instructions: 0,
        next_argument: 0,
        in_library: None,
        nesting: 0,
        library: Library::new(image.library_data),
        image,
        memory,
        host,
    };
    let status = match machine.start(arguments) {
        Ok(status) | Err(Stop::Exit(status)) => Ok(status),
        Err(Stop::Trap { message, .. }) => Err(machine.fault(message, false)),
        Err(Stop::Abort(message)) => Err(machine.fault(message, true)),
        Err(Stop::Unwound) => Err(machine.fault(trap::describe(trap::BAD_GOTO), false)),
    };
    machine.flush_all();
    Ok(Outcome { status, instructions: machine.instructions })
}

/// How deeply the library may call back into the program, since each level takes some of the host's stack.
const MAX_NESTING: u32 = 200;
const MAX_CALLERS: usize = 8;

pub(super) struct Machine<'a> {
    pub word: i64,
    pub pointer: i64,
    pub memory: Memory,
    image: Image,
    /// The address of the next instruction.
    pc: usize,
    /// The local base: a multiple of the word size, between the stack pointer and the top of memory.
    pub lb: i64,
    /// The function return area, and its overflow for a result of more than eight bytes.
    result: u64,
    large_result: Vec<u8>,
    ignored_traps: u16,
    /// The identifier of the procedure that catches the next trap, or 0.
    trap_handler: i64,
    pub instructions: u64,
    /// The address of the next argument of the library function that is running.
    pub next_argument: i64,
    in_library: Option<Ustr>,
    nesting: u32,
    pub library: Library,
    pub host: Host<'a>,
}

impl Machine<'_> {
    fn start(&mut self, arguments: &[Vec<u8>]) -> Flow<i32> {
        let mut addresses = Vec::new();
        for argument in arguments {
            self.grow_stack(align(argument.len() as i64 + 1, self.word))?;
            self.memory.write_string(self.memory.sp, argument)?;
            addresses.push(self.memory.sp);
        }
        self.push(0, self.pointer)?;
        let environment = self.memory.sp;
        for &address in addresses.iter().rev() {
            self.push(address, self.pointer)?;
        }
        self.initialize_library(environment)?;
        let parameters = [
            (arguments.len() as i64, self.word),
            (self.memory.sp, self.pointer),
            (environment, self.pointer),
        ];
        let status = self.call_back(self.image.entry as i64, &parameters)?;
        libc::exit(self, sign_extend(status, self.word) as i32)
    }

    /// Runs a procedure of the program to its end. Each argument is a value and its size.
    pub fn call_back(&mut self, procedure: i64, arguments: &[(i64, i64)]) -> Flow<u64> {
        if self.nesting == MAX_NESTING {
            return Err(Stop::plain(trap::STACK_OVERFLOW));
        }
        let (pc, sp, in_library) = (self.pc, self.memory.sp, self.in_library);
        for &(value, size) in arguments.iter().rev() {
            self.push(value, size)?;
        }
        self.nesting += 1;
        let finished = self.run_procedure(procedure);
        self.nesting -= 1;
        finished?;
        (self.pc, self.memory.sp, self.in_library) = (pc, sp, in_library);
        Ok(self.result)
    }

    fn run_procedure(&mut self, procedure: i64) -> Flow<()> {
        let (caller, pc) = (self.lb, self.pc);
        self.pc = 0;
        self.result = 0;
        if let Err(stop) = self.call(procedure) {
            self.pc = pc;
            return Err(stop);
        }
        self.in_library = None;
        while self.pc != 0 {
            match (self.word, self.pointer) {
                (2, 2) => self.run_fast::<2, 2>(),
                (2, _) => self.run_fast::<2, 4>(),
                _ => self.run_fast::<4, 4>(),
            }
            match self.step() {
                Ok(()) | Err(Stop::Unwound) => {}
                Err(Stop::Trap { number, message }) if self.trap_handler != 0 => {
                    self.enter_trap_handler(number).map_err(|_| Stop::Trap { number, message })?;
                }
                Err(stop) => return Err(stop),
            }
            if self.pc != 0 && self.lb >= caller {
                return Err(Stop::Unwound);
            }
        }
        Ok(())
    }

    fn call(&mut self, identifier: i64) -> Flow<()> {
        let procedure = usize::try_from(identifier).ok().and_then(|index| self.image.procedures.get(index));
        let Some(&procedure) = procedure.filter(|_| identifier >= link::RESERVED_IDENTIFIERS as i64) else {
            return Err(Stop::trap(
                trap::BAD_POINTER,
                format!("bad address: call of {identifier:#x}, no procedure"),
            ));
        };
        if let Some(native) = procedure.native {
            self.next_argument = self.memory.sp;
            self.in_library = Some(procedure.name);
            let result = native.call(self);
            if let Ok(_) | Err(Stop::Unwound) = result {
                self.in_library = None;
            }
            self.result = result?;
            return Ok(());
        }
        self.push(self.lb, self.pointer)?;
        self.push(self.pc as i64, self.pointer)?;
        let base = self.memory.sp;
        self.grow_stack(procedure.locals)?;
        (self.lb, self.pc) = (base, procedure.entry);
        Ok(())
    }

    /// The return address and the caller's local base in the frame at `base`.
    fn frame_links(&self, base: i64) -> Flow<(i64, i64)> {
        Ok((self.load_pointer(base)?, self.load_pointer(base + self.pointer)?))
    }

    fn leave_procedure(&mut self) -> Flow<()> {
        let (pc, lb) = self.frame_links(self.lb)?;
        let sp = self.lb + 2 * self.pointer;
        if !self.is_frame(sp, lb) || pc >= self.image.code.len() as i64 {
            return Err(Stop::trap(trap::BAD_PC, "bad address: the return address has been overwritten"));
        }
        (self.pc, self.memory.sp, self.lb) = (pc as usize, sp, lb);
        Ok(())
    }

    /// Whether the registers may take these values.
    fn is_frame(&self, sp: i64, lb: i64) -> bool {
        self.memory.stack_floor() <= sp && sp <= lb && lb <= self.memory.top && (sp | lb) % self.word == 0
    }

    fn jump(&mut self, address: i64) -> Flow<()> {
        if address <= 0 || address >= self.image.code.len() as i64 {
            return Err(Stop::plain(trap::BAD_PC));
        }
        self.pc = address as usize;
        Ok(())
    }

    /// Jumps through a `gto` descriptor: a code address, a stack pointer and a local base.
    pub fn go_to(&mut self, descriptor: i64) -> Flow<()> {
        let (pc, sp) = self.frame_links(descriptor)?;
        let lb = self.load_pointer(descriptor + 2 * self.pointer)?;
        let mut active = self.lb;
        while active < lb {
            active = self.frame_links(active)?.1.max(active + 1);
        }
        if active != lb || !self.is_frame(sp, lb) {
            return Err(Stop::plain(trap::BAD_GOTO));
        }
        self.jump(pc)?;
        (self.memory.sp, self.lb) = (sp, lb);
        Ok(())
    }

    /// Raises a trap that the ignore mask can suppress.
    fn trap_unless_ignored(&self, number: u16) -> Flow<()> {
        match number < trap::STACK_OVERFLOW && self.ignored_traps & (1 << number) != 0 {
            true => Ok(()),
            false => Err(Stop::plain(number)),
        }
    }

    fn enter_trap_handler(&mut self, number: u16) -> Flow<()> {
        self.in_library = None;
        self.push(self.result as i64, 8)?;
        self.push(number.into(), self.word)?;
        let handler = std::mem::take(&mut self.trap_handler);
        self.call(handler)
    }

    fn leave_trap_handler(&mut self) -> Flow<()> {
        self.leave_procedure()?;
        let number = self.pop(self.word)? as u16;
        self.result = self.pop(8)?;
        match number {
            trap::HEAP_OVERFLOW => Ok(()),
            trap::STACK_OVERFLOW..trap::FIRST_OF_LIBRARIES => {
                self.trap_handler = 0;
                Err(Stop::plain(number))
            }
            _ => Ok(()),
        }
    }

    fn grow_stack(&mut self, bytes: i64) -> Flow<()> {
        if self.memory.sp - bytes < self.memory.stack_floor() {
            return Err(Stop::plain(trap::STACK_OVERFLOW));
        }
        self.memory.sp -= bytes;
        Ok(())
    }

    /// Checks that the running procedure has `bytes` bytes on the stack.
    fn need(&self, bytes: i64) -> Flow<()> {
        match self.memory.sp + bytes <= self.lb {
            true => Ok(()),
            false => Err(Stop::trap(trap::STACK_OVERFLOW, "stack underflow: an operand is missing")),
        }
    }

    fn shrink_stack(&mut self, bytes: i64) -> Flow<()> {
        self.need(bytes)?;
        self.memory.sp += bytes;
        Ok(())
    }

    /// `size` is a multiple of the word size, and at most eight.
    fn push(&mut self, value: i64, size: i64) -> Flow<()> {
        self.grow_stack(size)?;
        self.memory.store(self.memory.sp, size, value as u64)
    }

    fn pop(&mut self, size: i64) -> Flow<u64> {
        self.need(size)?;
        let value = self.memory.load(self.memory.sp, size)?;
        self.memory.sp += size;
        Ok(value)
    }

    fn pop_signed(&mut self, size: i64) -> Flow<i64> {
        Ok(sign_extend(self.pop(size)?, size))
    }

    fn pop_pointer(&mut self) -> Flow<i64> {
        Ok(self.pop(self.pointer)? as i64)
    }

    fn push_bytes(&mut self, bytes: &[u8]) -> Flow<()> {
        self.grow_stack(bytes.len() as i64)?;
        self.memory.write(self.memory.sp, bytes)
    }

    fn pop_bytes(&mut self, size: i64) -> Flow<Vec<u8>> {
        self.need(size)?;
        let bytes = self.memory.read(self.memory.sp, size)?;
        self.memory.sp += size;
        Ok(bytes)
    }

    pub fn load_pointer(&self, address: i64) -> Flow<i64> {
        Ok(self.memory.load(address, self.pointer)? as i64)
    }

    fn fault(&self, message: String, aborted: bool) -> Fault {
        let origin = |pc: usize| self.image.origins.get(pc.checked_sub(1).filter(|&pc| pc != 0)?).copied();
        let entry = self.image.origins[self.image.procedures[self.image.entry].entry];
        let here = origin(self.pc).unwrap_or(entry);
        let message = match self.in_library.filter(|_| !aborted) {
            Some(function) => format!("{message}, inside `{function}`"),
            None => message,
        };
        let mut callers = Vec::new();
        let mut base = self.lb;
        while let Ok((pc, next)) = self.frame_links(base)
            && next > base
            && callers.len() < MAX_CALLERS
        {
            let caller = origin(pc as usize).map(|caller| (caller.procedure, caller.at));
            if caller != callers.last().copied() {
                callers.extend(caller);
            }
            base = next;
        }
        Fault { error: Error { at: here.at, procedure: Some(here.procedure), message }, callers, aborted }
    }
}
