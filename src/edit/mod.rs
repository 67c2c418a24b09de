//! The only code that changes a program. Passes propose, and the editor checks.
//!
//! A step is a transaction. The pass describes it in a closure, with the operations of [`Edit`] and, across functions,
//! of [`ProgramEdit`]. The editor then looks at all that the closure touched, and either records the step in the
//! [`Journal`] or undoes it and returns the obstacle.
//!
//! | The editor sees to it that | In |
//! | --- | --- |
//! | the text is ours to change, and no macro call is lost | `text` |
//! | names and types mean at the new place what they meant | `scope` |
//! | no effect is dropped unless the pass has dismissed it, and no object lives less long | `check` |
//! | no warning, attribute or quirk of the compiler is woken | `hazards` |
//! | what is left unused goes, or is marked | `tidy`, `globals` |
//!
//! A pass answers only for its own claim: that the new code computes what the old did. For that it asks the
//! [`View`](crate::analysis::View) and its [`Effects`](crate::analysis::Effects).

mod build;
mod check;
mod copy;
mod declare;
mod discard;
mod draft;
mod editor;
mod estimate;
mod globals;
mod hazards;
mod hoist;
mod journal;
mod motion;
mod operations;
mod program;
mod scope;
mod signatures;
mod storage;
mod text;
mod tidy;
mod wording;

pub use copy::{check_constant, needs_own_frame, only_result};
pub use declare::may_undeclare;
pub use editor::{Editor, Outcome};
pub use estimate::Estimate;
pub use globals::can_remove;
pub use journal::*;
pub use operations::{Edit, Spot};
pub use program::{ProgramEdit, ProgramEditor};
pub use scope::obstacle_to_name;
pub use signatures::*;
pub use wording::*;

type Checked = Result<(), crate::ir::Obstacle>;

pub fn panic_message(panic: &(dyn std::any::Any + Send)) -> String {
    let message =
        panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    message.unwrap_or("a panic").to_owned()
}
