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
        if !self.is_recursive(self.analyzed_as(program, function)) {
            return self.concurrent_reentry(program, function);
        }
        Some(Reentry {
            is_recursion: true,
            at: program.functions[function].definition.name,
            reason: format!("`{}` may be entered again while it runs", program.function_name(function)),
            advice: None,
        })
    }

    /// Whether calls that we see lead from a function back to it. A copy that was made since answers as its original.
    pub fn recurses(&self, program: &Program, function: FuncId) -> bool {
        let model = self.analyzed_as(program, function);
        self.in_one_cycle(model, model)
    }

    /// The recursion that may enter a function again during one of its calls, that of `callee`.
    pub fn reentry_through(&self, program: &Program, function: FuncId, callee: FuncId) -> Option<Reentry> {
        let comes_back =
            self.may_call(self.analyzed_as(program, callee), self.analyzed_as(program, function));
        comes_back.then(|| self.reentry(program, function)).flatten()
    }

    /// As [`Facts::reentry`] without recursion, for code that saves the global around the calls that recurse.
    pub fn concurrent_reentry(&self, program: &Program, function: FuncId) -> Option<Reentry> {
        let entry = self.concurrent_entry(program, function)?;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::front::lower_text;
    use crate::ir::{Assumptions, Linkage};

    #[test]
    fn a_copy_of_a_copy_is_judged_by_the_body_that_it_started_with() {
        let text = "static int source(int n) { return n; }
            static int first(int n) { return n ? first(n - 1) : 0; }
            int main(void) { return source(1) + first(1); }";
        let mut program = lower_text(text, Assumptions::default());
        let [source, first] = ["source", "first"]
            .map(|name| program.functions.keys().find(|&id| program.function_name(id) == name).unwrap());
        program.functions[first].copy_of = Some(source);
        let facts = Facts::of(&program);

        let linkage = Linkage::Internal(program.functions[source].unit());
        let plain = program.add_copy(source, "plain".into(), linkage);
        let second = program.add_copy(first, "second".into(), linkage);
        let third = program.add_copy(second, "third".into(), linkage);
        assert_eq!(facts.reentry(&program, plain), None);
        for copy in [second, third] {
            assert!(facts.reentry_through(&program, copy, copy).is_some_and(|found| found.is_recursion));
        }
    }
}
