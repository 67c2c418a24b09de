//! EM's trap numbers.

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
