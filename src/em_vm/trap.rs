//! The ways in which a program stops.

pub use crate::em::traps::*;

/// C wraps its integers and has IEEE floating point, so a program entered at `main` ignores these traps.
pub const IGNORED_IN_C: u16 = 1 << INTEGER_OVERFLOW
    | 1 << FLOAT_OVERFLOW
    | 1 << FLOAT_UNDERFLOW
    | 1 << FLOAT_DIVISION_BY_ZERO
    | 1 << UNDEFINED_INTEGER
    | 1 << CONVERSION;

pub fn describe(number: u16) -> String {
    let known = match number {
        ARRAY_BOUND => "array index out of bounds",
        RANGE_BOUND => "value out of range",
        SET_BOUND => "set element out of bounds",
        INTEGER_OVERFLOW => "integer overflow",
        FLOAT_OVERFLOW => "floating-point overflow",
        FLOAT_UNDERFLOW => "floating-point underflow",
        DIVISION_BY_ZERO => "division by zero",
        FLOAT_DIVISION_BY_ZERO => "floating-point division by zero",
        UNDEFINED_INTEGER => "undefined integer",
        UNDEFINED_FLOAT => "undefined floating-point number",
        CONVERSION => "value does not fit the type it is converted to",
        STACK_OVERFLOW => "stack overflow",
        HEAP_OVERFLOW => "heap overflow",
        ILLEGAL_INSTRUCTION => "illegal instruction",
        ILLEGAL_SIZE => "illegal size",
        CASE => "no case matches",
        MEMORY_FAULT => "bad address",
        BAD_POINTER => "bad pointer",
        BAD_PC => "jump to an address that holds no instruction",
        BAD_MONITOR_CALL => "no such monitor call",
        BAD_GOTO => "non-local jump to a procedure that is no longer active",
        _ => return format!("trap {number}"),
    };
    known.to_string()
}

#[derive(Debug)]
pub enum Stop {
    Exit(i32),
    /// The program's own handler may still catch this.
    Trap {
        number: u16,
        message: String,
    },
    /// `abort`, or a failed assertion.
    Abort(String),
    /// A non-local jump left a procedure that the library had called.
    Unwound,
}

impl Stop {
    pub fn trap(number: u16, message: impl Into<String>) -> Stop {
        Stop::Trap { number, message: message.into() }
    }

    pub fn plain(number: u16) -> Stop {
        Stop::trap(number, describe(number))
    }
}

pub type Flow<T> = Result<T, Stop>;
