use crate::ir::*;
use std::sync::Arc;

/// One function, open for the steps of a pass that changes nothing else.
pub struct Editor<'a, 'w> {
    /// Its copy of this function's body is the one from before the pass.
    pub program: &'a Program,
    pub function: FuncId,
    pub body: Arc<Body>,
    pub journal: Journal<'w>,
}

impl Editor<'_, '_> {
    /// Makes one step, unless the user vetoed it. The pass must go on correctly either way. The body is copied if
    /// anything else holds it, so keep no clone of `body` across steps.
    pub fn step(&mut self, reason: Reason, change: impl FnOnce(&mut Body)) -> bool {
        let Editor { program, function, body, journal } = self;
        let Some(id) = journal.admit(program, *function, &reason) else { return false };
        change(Arc::make_mut(body));
        let splices = journal.watcher.map(|watcher| watcher.function_changed(program, *function, body));
        journal.steps.push(Step {
            id,
            pass: journal.pass,
            function: *function,
            reason,
            splices: splices.unwrap_or_default(),
            edits: vec![*function],
            removes: Vec::new(),
            estimate: Default::default(),
        });
        true
    }

    pub fn miss(&mut self, reason: Reason) {
        self.journal.miss(self.function, reason);
    }
}

/// Whether the function's author declared a variable, rather than a pass or an inlined callee.
pub fn is_authors_variable(editor: &Editor, var: VarId) -> bool {
    let definition = editor.program.functions[editor.function].definition.span;
    editor.body[var].written.as_ref().is_some_and(|written| definition.contains(written.name))
}
