//! One function, open for the steps of a pass that changes nothing else.

use super::declare::fresh_name;
use super::draft::{Draft, Note, Savepoint};
use super::estimate::{estimate, needless_expansion};
use super::{Checked, Edit, Journal, Reason};
use crate::analysis::{Context, View};
use crate::ir::{Body, FuncId, Name, Node, Obstacle, Op, Program, Tree, VarId};
use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

pub struct Editor<'a, 'w> {
    /// Its copy of this function's body is the one from before the pass.
    pub program: &'a Program,
    pub context: Context<'a>,
    pub function: FuncId,
    pub(super) base: Rc<View<'a>>,
    /// Made by the first step that is tried.
    pub(super) draft: Option<Draft>,
    view: OnceCell<Rc<View<'a>>>,
    journal: Journal<'w>,
    /// Clearing up is needed whatever it saves.
    pub(super) is_tidying: bool,
}

/// What became of a step. The pass must go on correctly in each case.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Made,
    /// By the user's `--skip` or `--limit`.
    Vetoed,
    Refused(Obstacle),
}

impl Outcome {
    pub fn is_made(&self) -> bool {
        *self == Outcome::Made
    }

    pub fn obstacle(self) -> Option<Obstacle> {
        if let Outcome::Refused(obstacle) = self { Some(obstacle) } else { None }
    }
}

/// What a pass has made of one function.
pub struct Edited<'w> {
    pub body: Arc<Body>,
    pub journal: Journal<'w>,
    /// It may have dropped the last use of a global.
    pub has_dropped_name: bool,
}

impl<'a, 'w> Editor<'a, 'w> {
    /// Runs a pass on one function, and clears away what it leaves unused.
    pub fn run(view: View<'a>, journal: &Journal<'w>, pass: impl FnOnce(&mut Editor<'a, 'w>)) -> Edited<'w> {
        Editor::resume(view, None, journal, pass)
    }

    pub(super) fn resume(
        base: View<'a>,
        draft: Option<Draft>,
        journal: &Journal<'w>,
        pass: impl FnOnce(&mut Editor<'a, 'w>),
    ) -> Edited<'w> {
        let (program, context, function) = (base.program, base.context, base.function);
        let (base, journal) = (Rc::new(base), journal.fork(function));
        let view = if draft.is_none() { base.clone().into() } else { OnceCell::new() };
        let mut editor = Editor { program, context, function, base, draft, view, journal, is_tidying: false };
        pass(&mut editor);
        editor.tidy();
        let draft = editor.draft.filter(|draft| draft.is_changed);
        Edited {
            has_dropped_name: draft.as_ref().is_some_and(|draft| draft.loose_ends.has_global),
            body: draft.map_or_else(|| editor.base.body.clone(), |draft| draft.body),
            journal: editor.journal,
        }
    }

    /// The body as it is now.
    pub fn body(&self) -> &Body {
        self.draft.as_ref().map_or(&self.base.body, |draft| &draft.body)
    }

    /// True of the body as it is now.
    pub fn tree(&self) -> &Tree {
        self.draft.as_ref().map_or_else(|| self.base.tree(), |draft| &draft.tree)
    }

    pub fn parts(&self) -> (&'a Program, &Body, &Tree) {
        (self.program, self.body(), self.tree())
    }

    /// The analyses of the body as it is now. A step drops them, so take one view for many steps rather than one for each.
    pub fn view(&self) -> Rc<View<'a>> {
        let of_now = || {
            let body = self.draft.as_ref().map_or(&self.base.body, |draft| &draft.body);
            Rc::new(View::of_body(self.program, self.context, self.function, body.clone()))
        };
        self.view.get_or_init(of_now).clone()
    }

    /// Calls `round` with a fresh view, again and again while that makes a step.
    pub fn in_rounds(&mut self, most_rounds: usize, mut round: impl FnMut(&mut Self, &View<'a>)) {
        for _ in 0..most_rounds {
            let (view, steps_before) = (self.view(), self.steps_made());
            round(self, &view);
            if self.steps_made() == steps_before {
                return;
            }
        }
    }

    pub fn steps_made(&self) -> usize {
        self.journal.steps.len()
    }

    /// A name for a new variable that hides nothing and is no macro.
    pub fn fresh_name(&self, stem: &str) -> Name {
        fresh_name(self.program, self.function, self.body(), self.tree(), stem, |_| false)
    }

    /// Whether the function's author declared a variable, rather than a pass or an inlined callee.
    pub fn is_authors_variable(&self, var: VarId) -> bool {
        self.base.is_authors_variable(var)
    }

    /// Leaves the changes open.
    fn try_change(&mut self, change: impl FnOnce(&mut Edit)) -> Checked {
        let draft = self.draft.get_or_insert_with(|| Draft::of(&self.base));
        let mut edit = Edit::new(&self.base, draft);
        change(&mut edit);
        let at = edit[edit.root].span;
        let reaches_out = |note: &Note| match *note {
            Note::Touched(Node::Inst(inst)) if edit[inst].original.is_none() => {
                matches!(edit[inst].op, Op::Global(global) if !edit.program.globals[global].added && !edit.program.is_declared_for(global, edit.function))
            }
            _ => matches!(note, Note::SignatureChanged),
        };
        if edit.draft.notes.iter().any(reaches_out) {
            edit.refuse(at, "code outside the function would have to change too");
        } else if !edit.draft.has_open_changes() {
            edit.refuse(at, "nothing would change");
        }
        let calls = self.journal.calls_of(self.program, self.function);
        if let Some(node) =
            needless_expansion(&self.base, &edit.draft.notes, calls).filter(|_| !self.is_tidying)
        {
            edit.refuse(edit.span(node), "a macro would be expanded for next to no gain");
        }
        edit.check_since(Savepoint::default())
    }

    fn roll_back(&mut self) {
        self.draft.iter_mut().for_each(|draft| draft.roll_back(Savepoint::default()));
    }

    /// Tries a change and undoes it, to find what stands in its way.
    pub fn obstacle_to(&mut self, change: impl FnOnce(&mut Edit)) -> Option<Obstacle> {
        let checked = self.try_change(change);
        self.roll_back();
        checked.err()
    }

    pub fn allows(&mut self, change: impl FnOnce(&mut Edit)) -> bool {
        self.obstacle_to(change).is_none()
    }

    /// Makes one step, unless it fails a check or the user has vetoed it.
    pub fn step(&mut self, reason: Reason, change: impl FnOnce(&mut Edit)) -> Outcome {
        if self.journal.is_full() {
            return Outcome::Vetoed;
        }
        let (program, function) = (self.program, self.function);
        let admitted = self.try_change(change).map(|()| self.journal.admit(program, function, &reason));
        let (Ok(Some(id)), Some(draft)) = (&admitted, &mut self.draft) else {
            self.roll_back();
            return admitted.err().map_or(Outcome::Vetoed, Outcome::Refused);
        };
        let estimate = estimate(&self.base, &draft.notes, self.journal.calls_of(program, function));
        draft.commit();
        self.view.take();
        let splices =
            self.journal.watcher.map(|watcher| watcher.function_changed(program, function, &draft.body));
        self.journal.record(
            id.clone(),
            function,
            reason,
            vec![function],
            estimate,
            splices.unwrap_or_default(),
        );
        Outcome::Made
    }

    pub fn miss(&mut self, reason: Reason) {
        self.journal.miss(self.function, reason);
    }
}
