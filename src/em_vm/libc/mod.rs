//! The C library of the interpreter.
//!
//! It serves two sets of headers: the built-in ones, and ACK's. So it keeps ACK's names for what headers
//! expose (`__stdin`, `__ctype`, `__setjmp`, `__bad_assertion`) and ACK's layout of `FILE` and `jmp_buf`.
//!
//! A function takes its arguments from the stack one by one, and gives the bits of its result.

mod heap;
mod math;
mod printf;
mod scanf;
mod stdio;
mod stdlib;
mod stream;
mod string;

use rustc_hash::FxHashMap;

use super::Machine;
use super::trap::Flow;
use crate::em::sign_extend;
pub use stdlib::exit;

type Function = fn(&mut Machine) -> Flow<u64>;

/// A library function.
#[derive(Clone, Copy)]
pub enum Native {
    General(Function),
    /// A function of `math.h`, and the size of the floats that this variant works on.
    Math(math::Function, i64),
    /// A class of `ctype.h`.
    Class(fn(&u8) -> bool),
}

impl Native {
    pub fn call(self, machine: &mut Machine) -> Flow<u64> {
        match self {
            Native::General(function) => function(machine),
            Native::Math(function, size) => function.call(machine, size),
            Native::Class(contains) => {
                Ok(u8::try_from(machine.int_arg()?).is_ok_and(|byte| contains(&byte)).into())
            }
        }
    }
}

pub fn function(name: &str) -> Option<Native> {
    let general = stdio::function(name).or_else(|| stdlib::function(name)).or_else(|| string::function(name));
    general
        .map(Native::General)
        .or_else(|| string::class(name).map(Native::Class))
        .or_else(|| math::function(name))
}

pub type Errno = i64;

pub mod errno {
    use std::io::{self, ErrorKind};

    use super::Errno;

    pub const NOT_FOUND: Errno = 2;
    pub const IO: Errno = 5;
    pub const BAD_DESCRIPTOR: Errno = 9;
    pub const NO_MEMORY: Errno = 12;
    pub const DENIED: Errno = 13;
    pub const EXISTS: Errno = 17;
    pub const IS_DIRECTORY: Errno = 21;
    pub const INVALID: Errno = 22;
    pub const TOO_MANY_FILES: Errno = 24;
    pub const NOT_A_TERMINAL: Errno = 25;
    pub const NOT_SEEKABLE: Errno = 29;
    pub const BROKEN_PIPE: Errno = 32;
    pub const DOMAIN: Errno = 33;
    pub const RANGE: Errno = 34;

    pub fn of(error: io::Error) -> Errno {
        match error.kind() {
            ErrorKind::NotFound => NOT_FOUND,
            ErrorKind::PermissionDenied => DENIED,
            ErrorKind::AlreadyExists => EXISTS,
            ErrorKind::IsADirectory => IS_DIRECTORY,
            ErrorKind::InvalidInput => INVALID,
            ErrorKind::BrokenPipe => BROKEN_PIPE,
            _ => IO,
        }
    }

    pub fn describe(code: Errno) -> &'static str {
        match code {
            0 => "Success",
            NOT_FOUND => "No such file or directory",
            IO => "Input/output error",
            BAD_DESCRIPTOR => "Bad file descriptor",
            NO_MEMORY => "Cannot allocate memory",
            DENIED => "Permission denied",
            EXISTS => "File exists",
            IS_DIRECTORY => "Is a directory",
            INVALID => "Invalid argument",
            TOO_MANY_FILES => "Too many open files",
            NOT_A_TERMINAL => "Inappropriate ioctl for device",
            NOT_SEEKABLE => "Illegal seek",
            BROKEN_PIPE => "Broken pipe",
            DOMAIN => "Numerical argument out of domain",
            RANGE => "Numerical result out of range",
            _ => "Unknown error",
        }
    }
}

// The library's variables, as offsets into its block of data.
const ERRNO: i64 = 0;
const ENVIRON: i64 = 4;
const HUGE_VAL: i64 = 8;
const CTYPE: i64 = 16;
const FILES: i64 = CTYPE + 264;
const FILE_BYTES: i64 = 24;
const MAX_FILES: usize = 20;
pub const DATA_BYTES: i64 = FILES + FILE_BYTES * MAX_FILES as i64;

pub fn data_offset(name: &str) -> Option<i64> {
    Some(match name {
        "errno" => ERRNO,
        "environ" => ENVIRON,
        "__huge_val" => HUGE_VAL,
        "__ctype" => CTYPE,
        "__stdin" => FILES,
        "__stdout" => FILES + FILE_BYTES,
        "__stderr" => FILES + 2 * FILE_BYTES,
        _ => return None,
    })
}

/// The size of `long` on every target.
const LONG: i64 = 4;

/// What the library keeps outside the program's memory.
pub struct Library {
    /// The address of its block of data.
    data: i64,
    streams: stream::Streams,
    heap: heap::Heap,
    at_exit: Vec<i64>,
    /// By signal number. Only `raise` sends a signal.
    signal_handlers: FxHashMap<i64, i64>,
    random_state: u32,
    /// Where `strtok` goes on.
    token_rest: i64,
    /// The strings that `getenv` and `strerror` have handed out.
    strings: FxHashMap<Vec<u8>, i64>,
}

impl Library {
    pub fn new(data: i64) -> Library {
        Library {
            data,
            streams: stream::Streams::new(),
            heap: heap::Heap::default(),
            at_exit: Vec::new(),
            signal_handlers: FxHashMap::default(),
            random_state: 1,
            token_rest: 0,
            strings: FxHashMap::default(),
        }
    }
}

impl Machine<'_> {
    pub(in crate::em_vm) fn initialize_library(&mut self, environment: i64) -> Flow<()> {
        let data = self.library.data;
        self.memory.store(data + ENVIRON, self.pointer, environment as u64)?;
        self.memory.store(data + HUGE_VAL, 8, f64::INFINITY.to_bits())?;
        self.memory.write(data + CTYPE + 1, &string::class_table())?;
        (0..3).try_for_each(|descriptor| self.reset_file(descriptor).map(drop))
    }

    fn unsigned_arg(&mut self, size: i64) -> Flow<u64> {
        self.next_argument += size;
        self.memory.load(self.next_argument - size, size)
    }

    fn signed_arg(&mut self, size: i64) -> Flow<i64> {
        Ok(sign_extend(self.unsigned_arg(size)?, size))
    }

    fn int_arg(&mut self) -> Flow<i64> {
        self.signed_arg(self.word)
    }

    /// A pointer or a `size_t`.
    fn pointer_arg(&mut self) -> Flow<i64> {
        Ok(self.unsigned_arg(self.pointer)? as i64)
    }

    fn pointer_args<const N: usize>(&mut self) -> Flow<[i64; N]> {
        let mut args = [0; N];
        for arg in &mut args {
            *arg = self.pointer_arg()?;
        }
        Ok(args)
    }

    fn string_arg(&mut self) -> Flow<Vec<u8>> {
        let address = self.pointer_arg()?;
        self.memory.string(address)
    }

    fn float_arg(&mut self, size: i64) -> Flow<f64> {
        let bits = self.unsigned_arg(size)?;
        Ok(if size == 4 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) })
    }

    /// Goes on with the arguments in the `va_list` that comes next.
    fn follow_argument_list(&mut self) -> Flow<()> {
        self.next_argument = self.pointer_arg()?;
        Ok(())
    }

    fn set_errno(&mut self, code: Errno) -> Flow<()> {
        self.memory.store(self.library.data + ERRNO, self.word, code as u64)
    }

    /// The value of `result`, or else `failure`, with `errno` set.
    fn or_errno(&mut self, result: Result<i64, Errno>, failure: i64) -> Flow<u64> {
        match result {
            Ok(value) => Ok(value as u64),
            Err(code) => self.set_errno(code).map(|()| failure as u64),
        }
    }

    /// The address of a copy of `text` that lasts as long as the program.
    fn lasting_string(&mut self, text: &[u8]) -> Flow<u64> {
        if let Some(&address) = self.library.strings.get(text) {
            return Ok(address as u64);
        }
        let address = self.duplicate(text)?;
        self.library.strings.insert(text.to_vec(), address as i64);
        Ok(address)
    }

    /// A copy of `text` on the heap, or a null pointer.
    fn duplicate(&mut self, text: &[u8]) -> Flow<u64> {
        let address = self.allocate(text.len() as i64 + 1)?;
        if address != 0 {
            self.memory.write_string(address, text)?;
        }
        Ok(address as u64)
    }
}

/// C's `isspace`, which unlike Rust's includes the vertical tab.
fn is_space(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}
