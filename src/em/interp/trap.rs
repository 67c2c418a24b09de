//! The ways in which a program stops, and EM's trap numbers.

pub const ARRAY_BOUND: u16 = 0;
pub const RANGE_BOUND: u16 = 1;
pub const SET_BOUND: u16 = 2;
pub const INTEGER_OVERFLOW: u16 = 3;
pub const FLOAT_OVERFLOW: u16 = 4;
pub const FLOAT_UNDERFLOW: u16 = 5;
pub const DIVISION_BY_ZERO: u16 = 6;
pub const FLOAT_DIVISION_BY_ZERO: u16 = 7;
pub const UNDEFINED_INTEGER: u16 = 8;
pub const UNDEFINED_FLOAT: u16 = 9;
pub const CONVERSION: u16 = 10;
/// From here on no trap can be ignored, and up to `FIRST_OF_LIBRARIES` none can be resumed.
pub const STACK_OVERFLOW: u16 = 16;
pub const HEAP_OVERFLOW: u16 = 17;
pub const ILLEGAL_INSTRUCTION: u16 = 18;
pub const ILLEGAL_SIZE: u16 = 19;
pub const CASE: u16 = 20;
pub const MEMORY_FAULT: u16 = 21;
pub const BAD_POINTER: u16 = 22;
pub const BAD_PC: u16 = 23;
pub const BAD_MONITOR_CALL: u16 = 25;
pub const BAD_GOTO: u16 = 27;
pub const FIRST_OF_LIBRARIES: u16 = 64;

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
