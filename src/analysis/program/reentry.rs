//! Whether a function may be active twice at once, so that one global cannot stand for one of its locals.

use super::Facts;
use crate::ir::{FuncId, Program, Span};

/// How a second activation may start before the first has ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reentry {
    /// The function may reach itself on one thread. If not, it takes a second thread or an interrupt.
    pub is_recursion: bool,
    /// The function's name, or the place that shows the thread or the interrupt.
    pub at: Span,
    /// A clause that names the function: "`f` may be entered again while it runs".
    pub reason: String,
    /// What the user could do about it.
    pub advice: Option<&'static str>,
}

impl Facts {
    /// `None` proves that a function is never active twice. For a copy that was made since, this is the answer for the
    /// function that it was copied from.
    pub fn reentry(&self, program: &Program, function: FuncId) -> Option<Reentry> {
        if !self.models(program, function).into_iter().any(|model| self.is_recursive(model)) {
            return self.concurrent_reentry(program, function);
        }
        Some(Reentry {
            is_recursion: true,
            at: program.functions[function].definition.name,
            reason: format!("`{}` may be entered again while it runs", program.function_name(function)),
            advice: None,
        })
    }

    /// The recursion that may enter a function again during one of its calls, that of `callee`.
    pub fn reentry_through(&self, program: &Program, function: FuncId, callee: FuncId) -> Option<Reentry> {
        let comes_back =
            self.may_call(self.analyzed_as(program, callee), self.analyzed_as(program, function));
        comes_back.then(|| self.reentry(program, function)).flatten()
    }

    /// The function itself or, for a copy that was made since, each version that it may have been copied from.
    fn models(&self, program: &Program, function: FuncId) -> Vec<FuncId> {
        let source = self.analyzed_as(program, function);
        if source == function {
            return vec![function];
        }
        let is_model = |&other: &FuncId| {
            program.functions[other].copy_of.unwrap_or(other) == source
                && self.analyzed_as(program, other) == other
        };
        program.functions.keys().filter(is_model).collect()
    }

    /// As [`Facts::reentry`] without recursion, for code that saves the global around the calls that recurse.
    pub fn concurrent_reentry(&self, program: &Program, function: FuncId) -> Option<Reentry> {
        let entry = self
            .models(program, function)
            .into_iter()
            .find_map(|model| self.concurrent_entry(program, model))?;
        Some(Reentry {
            is_recursion: false,
            at: entry.at,
            reason: format!("`{}` may run twice at once ({})", program.function_name(function), entry.reason),
            advice: Some(
                "if no thread or interrupt enters this code while it runs, pass `--assume non-reentrant`",
            ),
        })
    }
}
