//! Why a declaration could not be lowered.

use crate::ir::{Obstacle, Span};
use std::panic::{AssertUnwindSafe, catch_unwind};

pub type Result<T> = std::result::Result<T, Box<Problem>>;

#[derive(Clone, Debug)]
pub struct Problem {
    pub at: Span,
    pub message: String,
    /// It looks like an error in the C, and not merely like C that the IR has no form for.
    pub is_invalid: bool,
}

impl Problem {
    pub fn invalid(at: Span, message: impl Into<String>) -> Box<Problem> {
        Box::new(Problem { at, message: message.into(), is_invalid: true })
    }

    pub fn unsupported(at: Span, message: impl Into<String>) -> Box<Problem> {
        Box::new(Problem { at, message: message.into(), is_invalid: false })
    }

    pub fn obstacle(&self) -> Obstacle {
        let lead = if self.is_invalid { "derefc cannot read it: " } else { "" };
        Obstacle { at: self.at, reason: format!("{lead}{}", self.message) }
    }
}

/// Keeps a panic from costing more than the declaration at `at`.
pub fn contain_panic<T>(at: Span, work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        Err(Problem::unsupported(at, "internal error in the front end; please report it"))
    })
}
