//! The C back end. It prints by editing the bytes of the user's file.
//!
//! Every instruction and statement remembers what it was lowered as. While its operator is the same, its text is a
//! shell with a hole for each operand, and only the holes whose contents changed are edited. What has no such shell
//! is printed from the IR, around operands that may have shells again. No pass tells the printer what it changed,
//! so none can forget to.
//!
//! The text is then read back through the front end, and must mean what the IR does.

mod block;
mod conversions;
mod declarations;
mod expression;
mod file;
mod function;
mod hints;
mod layout;
mod ordering;
mod output;
mod printer;
mod readback;
mod settle;
mod statement;
mod steps;

pub use file::apply;
pub use output::{Failure, Output};
pub use settle::settle_steps;
pub use steps::StepPrinter;

#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    /// Print from the IR every function that may change, changed or not.
    pub reprint: bool,
    /// Add `#line` directives, so that every statement keeps its line number.
    pub keep_lines: bool,
}
