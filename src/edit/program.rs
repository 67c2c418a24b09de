//! The whole program, open for the steps of a pass that changes several functions at once.

use super::draft::{Draft, Note, Savepoint};
use super::estimate::estimate;
use super::{Checked, Edit, Editor, Estimate, Journal, Outcome, Reason, check, signatures};
use crate::analysis::{Context, View};
use crate::ir::*;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

pub struct ProgramEditor<'a, 'w> {
    pub context: Context<'a>,
    program: &'a mut Program,
    journal: &'a mut Journal<'w>,
    /// The body of a function that has changed is in the program, and in its draft only while it is being edited.
    drafts: BTreeMap<FuncId, Draft>,
    open: OpenStep,
    /// The function that the pass looked at last, which takes the blame for a panic.
    focus: Cell<Option<FuncId>>,
    pub(super) has_dropped_name: bool,
}

#[derive(Default)]
struct OpenStep {
    bodies: Vec<FuncId>,
    copies: Vec<FuncId>,
    removes: Vec<GlobalId>,
    log: Vec<Undo>,
    growth: i64,
    obstacle: Option<Obstacle>,
}

enum Undo {
    Global(GlobalId, Global),
    Function(FuncId, Function),
    Name(Name),
}

/// The program, inside a step.
pub struct ProgramEdit<'e, 'a, 'w>(&'e mut ProgramEditor<'a, 'w>);

impl<'a, 'w> ProgramEditor<'a, 'w> {
    /// Runs a pass, and clears away what it leaves unused. If it panics, the steps made so far stay, and the error has
    /// the message and the function to blame.
    pub fn run(
        program: &'a mut Program,
        journal: &'a mut Journal<'w>,
        context: Context<'a>,
        pass: impl FnOnce(&mut ProgramEditor),
    ) -> Result<(), (Option<FuncId>, String)> {
        let (drafts, open, focus) = Default::default();
        let mut editor =
            ProgramEditor { context, program, journal, drafts, open, focus, has_dropped_name: false };
        let ran = editor.guarded(pass);
        ran.and(editor.guarded(|editor| {
            editor.tidy_bodies();
            if editor.has_dropped_name {
                editor.remove_unused_globals(|_, _| false);
            }
        }))
    }

    fn guarded(&mut self, work: impl FnOnce(&mut ProgramEditor)) -> Result<(), (Option<FuncId>, String)> {
        catch_unwind(AssertUnwindSafe(|| work(self))).map_err(|panic| {
            let culprit = self.focus.take();
            self.roll_back();
            (culprit, super::panic_message(&*panic))
        })
    }

    pub fn program(&self) -> &Program {
        self.program
    }

    /// The name of the pass that is running.
    pub fn pass(&self) -> &'static str {
        self.journal.pass
    }

    /// The functions that this pass may change.
    pub fn open_functions(&self) -> Vec<FuncId> {
        self.program
            .functions
            .keys()
            .filter(|&function| self.program.may_change(function, self.pass()))
            .collect()
    }

    /// The analyses of a body as it is now. Most are kept until it changes, so asking again is cheap.
    pub fn view(&self, function: FuncId) -> Option<View<'_>> {
        self.look_at(function);
        View::of(self.program, self.context, function)
    }

    /// Says which function the pass is working on, where it takes no view.
    pub fn look_at(&self, function: FuncId) {
        self.focus.set(Some(function));
    }

    /// True of a body as it is now, and cheap even just after a step. Let go of it before the next.
    pub fn tree(&self, function: FuncId) -> Option<Arc<Tree>> {
        self.drafts
            .get(&function)
            .map(|draft| draft.tree.clone())
            .or_else(|| Some(self.view(function)?.tree().clone()))
    }

    /// Whether `--limit` allows no more steps.
    pub fn is_full(&self) -> bool {
        self.journal.is_full()
    }

    pub fn steps_made(&self) -> usize {
        self.journal.steps.len()
    }

    pub fn miss(&mut self, function: FuncId, reason: Reason) {
        self.journal.miss(function, reason);
    }

    /// A step that changes only this function's body.
    pub fn step_in(&mut self, function: FuncId, reason: Reason, change: impl FnOnce(&mut Edit)) -> Outcome {
        self.step(function, reason, |program| _ = program.body(function, change))
    }

    /// Makes one step, which the journal lists under `function`, unless it fails a check or the user has vetoed it.
    pub fn step(
        &mut self,
        function: FuncId,
        reason: Reason,
        change: impl FnOnce(&mut ProgramEdit),
    ) -> Outcome {
        if self.is_full() {
            return Outcome::Vetoed;
        }
        let admitted = self.try_change(change).map(|()| self.journal.admit(self.program, function, &reason));
        let Ok(Some(id)) = admitted else {
            self.roll_back();
            return admitted.err().map_or(Outcome::Vetoed, Outcome::Refused);
        };
        let OpenStep { bodies, copies, removes, growth, .. } = std::mem::take(&mut self.open);
        let mut total = Estimate { saving: 0.0, growth };
        for &edited in &bodies {
            let Some(draft) = self.drafts.get_mut(&edited).filter(|draft| draft.has_open_changes()) else {
                continue;
            };
            let base = View::of_body(self.program, self.context, edited, draft.base.clone());
            total += estimate(&base, &draft.notes, self.journal.calls_of(self.program, edited));
            let new = draft.notes.iter().filter_map(|note| match *note {
                Note::Touched(Node::Inst(inst)) if draft.tree.holds(inst) => Some(inst),
                _ => None,
            });
            self.program.declare_needs(edited, &new.collect::<Vec<_>>());
            self.program.added_locals.extend(draft.reserved.iter().copied());
            self.has_dropped_name |= draft.loose_ends.has_global;
            draft.commit();
        }
        for &copy in &copies {
            let all = self.program.body(copy).map(|body| body.insts_in(body.root).collect::<Vec<_>>());
            self.program.declare_needs(copy, &all.unwrap_or_default());
        }
        let mut edits = [copies, bodies].concat();
        let mut seen = rustc_hash::FxHashSet::default();
        edits.retain(|&edited| seen.insert(edited));
        let splices = self.journal.watcher.map(|watcher| watcher.program_changed(self.program, &edits));
        self.journal.record(id, function, reason, edits, total, splices.unwrap_or_default());
        if let Some(step) = self.journal.steps.last_mut() {
            step.removes = removes;
        }
        Outcome::Made
    }

    /// Tries a change and undoes it, to find what stands in its way.
    pub fn obstacle_to(&mut self, change: impl FnOnce(&mut ProgramEdit)) -> Option<Obstacle> {
        let checked = self.try_change(change);
        self.roll_back();
        checked.err()
    }

    fn try_change(&mut self, change: impl FnOnce(&mut ProgramEdit)) -> Checked {
        change(&mut ProgramEdit(self));
        self.open.obstacle.take().map_or(Ok(()), Err)?;
        for function in self.open.bodies.clone() {
            self.with_draft(function, |base, draft| check::changes(base, draft, Savepoint::default()))
                .unwrap_or(Ok(()))?;
        }
        Ok(())
    }

    /// Lends a draft its body, so that nothing else holds it and it can be changed in place.
    fn with_draft<T>(&mut self, function: FuncId, work: impl FnOnce(&View, &mut Draft) -> T) -> Option<T> {
        self.look_at(function);
        let draft = self.drafts.get_mut(&function)?;
        let slot = self.program.functions[function].body.as_mut()?;
        if !Arc::ptr_eq(slot, &draft.base) {
            std::mem::swap(slot, &mut draft.body);
        }
        let done = work(&View::of_body(self.program, self.context, function, draft.base.clone()), draft);
        if draft.is_changed || draft.has_open_changes() {
            let body = std::mem::replace(&mut draft.body, draft.base.clone());
            self.program.functions[function].body = Some(body);
        }
        Some(done)
    }

    fn roll_back(&mut self) {
        let OpenStep { bodies, log, .. } = std::mem::take(&mut self.open);
        for undo in log.into_iter().rev() {
            match undo {
                Undo::Global(id, global) => self.program.globals[id] = global,
                Undo::Function(id, function) => {
                    self.program.functions[id] =
                        Function { body: self.program.functions[id].body.take(), ..function }
                }
                Undo::Name(name) => _ = self.program.added_names.remove(&name),
            }
        }
        for function in bodies {
            self.with_draft(function, |_, draft| draft.roll_back(Savepoint::default()));
        }
    }

    /// Clears up in each function that has changed, in steps of its own. That happens by itself at the end of the pass.
    pub fn tidy_bodies(&mut self) {
        for (function, mut draft) in std::mem::take(&mut self.drafts) {
            let Some(body) = self.program.body(function).filter(|_| draft.is_changed) else { continue };
            self.look_at(function);
            draft.body = body.clone();
            let base = View::of_body(self.program, self.context, function, draft.base.clone());
            let edited = Editor::resume(base, Some(draft), self.journal, |_| {});
            self.has_dropped_name |= edited.has_dropped_name;
            if !edited.journal.steps.is_empty() {
                self.program.functions[function].body = Some(edited.body);
            }
            self.journal.join(edited.journal);
        }
    }
}

impl ProgramEdit<'_, '_, '_> {
    /// The program as it is so far.
    pub fn program(&self) -> &Program {
        self.0.program
    }

    /// Makes the step fail.
    pub fn refuse(&mut self, obstacle: Obstacle) {
        self.0.open.obstacle.get_or_insert(obstacle);
    }

    fn forbid(&mut self, obstacle: Option<Obstacle>) {
        obstacle.into_iter().for_each(|obstacle| self.refuse(obstacle));
    }

    /// Changes one body. If its parameters or result change, its type follows when `change` returns. `None`, and the
    /// step fails, if the function has no body.
    pub fn body<T>(&mut self, function: FuncId, change: impl FnOnce(&mut Edit) -> T) -> Option<T> {
        self.forbid(signatures::obstacle_to_change(self.program(), function, self.0.pass()));
        if !self.0.drafts.contains_key(&function) {
            let draft = Draft::of(&self.0.view(function)?);
            self.0.drafts.insert(function, draft);
        }
        if !self.0.drafts.get(&function)?.has_open_changes() && self.0.open.bodies.last() != Some(&function) {
            self.0.open.bodies.push(function);
        }
        let (made, obstacle, has_new_head) = self.0.with_draft(function, |base, draft| {
            let known = draft.notes.len();
            let mut edit = Edit::new(base, draft);
            let made = change(&mut edit);
            (
                made,
                edit.obstacle,
                edit.draft.notes[known..].iter().any(|note| matches!(note, Note::SignatureChanged)),
            )
        })?;
        self.forbid(obstacle);
        if has_new_head {
            self.update_signature(function);
        }
        Some(made)
    }

    fn update_signature(&mut self, function: FuncId) {
        let (program, is_copy) = (self.program(), self.0.open.copies.contains(&function));
        let Some(body) = program.body(function) else { return };
        let params = body.params.iter().map(|&param| body[param].ty.unqualified()).collect();
        let signature = Signature { result: body.result.clone(), params, variadic: false, prototyped: true };
        let (global, at) = (program.functions[function].global, program.functions[function].definition.name);
        let has_new_result =
            program.globals[global].ty.signature().is_some_and(|old| old.result != signature.result);
        let obstacle = match has_new_result && !signatures::may_change_result(program, function, is_copy) {
            true => Some(Obstacle::new(at, "its result type cannot be rewritten")),
            false if is_copy => None,
            false => signatures::obstacle_to_new_signature(program, function, self.0.pass()),
        };
        self.forbid(obstacle);
        self.change_global(global).ty = Type::new(TypeKind::Function(Arc::new(signature)));
    }

    fn change_global(&mut self, id: GlobalId) -> &mut Global {
        self.0.open.log.push(Undo::Global(id, self.0.program.globals[id].clone()));
        &mut self.0.program.globals[id]
    }

    /// Ids are never taken back, so what an undone step added stays behind as removed.
    fn note_added(&mut self, id: GlobalId) {
        let global = &self.0.program.globals[id];
        self.0
            .open
            .log
            .extend([Undo::Name(global.name), Undo::Global(id, Global { removed: true, ..global.clone() })]);
    }

    /// See [`Program::add_global`]. The name comes from [`Program::fresh_global`].
    pub fn add_global(&mut self, name: Name, ty: Type, linkage: Linkage, home: UnitId) -> GlobalId {
        let id = self.0.program.add_global(name, ty, linkage, home);
        self.note_added(id);
        id
    }

    /// See [`Program::add_struct`].
    pub fn add_struct(&mut self, tag: Name, members: &[(Name, Type)]) -> RecordId {
        self.0.open.log.push(Undo::Name(tag));
        self.0.program.add_struct(tag, members)
    }

    /// A copy named `NAME_suffix`. Its variables, statements and instructions have the ids that they have in `function`.
    pub fn copy_function(&mut self, function: FuncId, suffix: &str, linkage: Linkage) -> FuncId {
        self.forbid(signatures::obstacle_to_copy(self.program(), function, self.0.pass()));
        let program = &mut *self.0.program;
        let source = program.functions[function].copy_of.unwrap_or(function);
        let name = program.fresh_global(&format!("{}_{suffix}", program.function_name(source)));
        let copy = program.add_copy(function, name, linkage);
        let global = program.functions[copy].global;
        program.globals[global].attributes.is_inline &= linkage != Linkage::External;
        self.note_added(global);
        self.0.open.growth += self.size(copy);
        self.0.open.copies.push(copy);
        copy
    }

    fn size(&self, function: FuncId) -> i64 {
        self.program().body(function).map_or(0, |body| self.0.context.cache.size(body).into())
    }

    /// Deletes a private function or variable that nothing names any more.
    pub fn remove(&mut self, id: GlobalId) {
        let global = &self.program().globals[id];
        let (function, at) =
            (global.function, global.declarations.last().map(|own| own.name).unwrap_or_default());
        if !self.program().may_remove(id) {
            self.refuse(Obstacle::new(at, format!("`{}` cannot be removed", global.name)));
        }
        self.0.open.growth -= function.map_or(0, |function| self.size(function));
        self.change_global(id).removed = true;
        self.0.open.removes.push(id);
    }

    /// Makes an external name `static` in this unit.
    pub fn privatize(&mut self, id: GlobalId, unit: UnitId) {
        let global = self.change_global(id);
        (global.linkage, global.privatized) = (Linkage::Internal(unit), true);
        if let Some(function) = global.function {
            self.body(function, |edit| edit.hint(|_| {}));
        }
    }

    /// Records that a function has been inlined into itself, which happens only once.
    pub fn note_unrolled(&mut self, function: FuncId) {
        let own = &mut self.0.program.functions[function];
        self.0.open.log.push(Undo::Function(function, Function { body: None, ..own.clone() }));
        own.unrolled = true;
    }
}
