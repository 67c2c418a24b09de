//! Checks the changed functions, and takes back the steps of those that fail.
//!
//! A function that cannot be printed, would be misread or breaks an invariant must cost the user nothing but that
//! function's speed. But steps in other functions may rest on what it had become: a callee is specialized for the
//! callers that are left, or a store goes because no code reads it any more. So how far the run goes back depends on
//! when the function went wrong:
//!
//! - **Since the baseline**, which is the program as the whole-program facts last saw it. Those facts are true of any
//!   mix of old and new bodies. The function alone gets its old body again, and what that names comes back.
//! - **Before it.** The run goes on from the last checkpoint, and keeps the function out of what went wrong. There is
//!   a checkpoint on each side of a whole-program pass, so only that pass runs again, unless the changes were too
//!   many to check every time.

use super::run::guarded;
use super::runner::{Position, Runner};
use super::timings::{PRINTING, READ_BACK, VERIFIER};
use crate::edit::{JournalMark, Step};
use crate::emit_c::Failure;
use crate::ir::{
    Body, FuncId, GlobalId, Initializer, Linkage, Node, Obstacle, Op, Program, StmtKind, verify,
};
use cranelift_entity::SecondaryMap;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Beyond this many instructions in the functions to check, the check waits for the end of the run. A failure is rare,
/// and checking a large program at every checkpoint would cost more than the passes do.
const MOST_TO_CHECK_ON_THE_WAY: usize = 50_000;

/// How many instructions of old bodies are kept only to go back to: some 30 MB.
const MOST_TO_KEEP: usize = 150_000;

/// A state of the run in which every function has passed the check.
pub struct Checkpoint {
    pub program: Program,
    pub position: Position,
    pub journal: JournalMark,
}

/// The earliest state to which a function can go back alone.
pub struct Baseline {
    /// `None` for a function whose body did not fit in [`MOST_TO_KEEP`].
    bodies: SecondaryMap<FuncId, Option<Arc<Body>>>,
    /// The length of the journal.
    steps: usize,
}

impl Baseline {
    /// The bodies that the checkpoint holds too cost nothing.
    pub fn of(program: &Program, checkpoint: &Program, steps: usize) -> Baseline {
        let (mut bodies, mut size) = (SecondaryMap::new(), 0);
        for (function, body) in program.bodies() {
            let checked = checkpoint.functions.get(function).and_then(|it| it.body.as_ref());
            let cost =
                if checked.is_some_and(|checked| Arc::ptr_eq(checked, body)) { 0 } else { body.insts.len() };
            if size + cost <= MOST_TO_KEEP {
                (bodies[function], size) = (Some(body.clone()), size + cost);
            }
        }
        Baseline { bodies, steps }
    }
}

/// A function that one pass must leave alone.
pub struct Bar {
    pub function: FuncId,
    pub pass: &'static str,
    pub obstacle: Obstacle,
}

#[derive(PartialEq, Eq)]
pub enum Verdict {
    /// Perhaps after some functions were rolled back.
    Passed,
    /// The run is back at the last checkpoint.
    Rewound,
}

impl Runner<'_> {
    pub fn set_baseline(&mut self) {
        self.baseline = Baseline::of(&self.program, &self.checkpoint.program, self.journal.steps.len());
    }

    fn set_checkpoint(&mut self) {
        self.checkpoint = Checkpoint {
            program: self.program.clone(),
            position: self.position,
            journal: self.journal.mark(),
        };
        self.set_baseline();
    }

    pub fn check_on_the_way(&mut self) -> Verdict {
        match &self.output {
            Some(output) if output.unchecked_size(&self.program) <= MOST_TO_CHECK_ON_THE_WAY => self.check(),
            _ => Verdict::Passed,
        }
    }

    pub fn check(&mut self) -> Verdict {
        loop {
            let failures = self.failures();
            if failures.is_empty() {
                self.set_checkpoint();
                return Verdict::Passed;
            } else if self.recover(failures) == Verdict::Rewound {
                return Verdict::Rewound;
            }
        }
    }

    /// Text that reads back as the IR shows the IR to be one that the front end could have made. So the verifier is
    /// needed only where there is no text, and to tell a fault of a pass from a change that C has no words for.
    fn failures(&mut self) -> Vec<Failure> {
        let (program, timings) = (&self.program, &self.plan.timings);
        let Some(output) = &mut self.output else {
            return self.verify(
                program.functions.keys().filter(|&function| program.functions[function].is_changed()),
            );
        };
        let mut failures = timings.time(PRINTING, || output.print(program));
        if failures.is_empty() {
            failures = timings.time(READ_BACK, || output.read_back(program));
        }
        let broken = self.verify(failures.iter().filter_map(|failure| failure.function));
        failures.retain(|failure| broken.iter().all(|broken| broken.function != failure.function));
        failures.extend(broken);
        failures
    }

    pub fn verify(&self, functions: impl Iterator<Item = FuncId>) -> Vec<Failure> {
        let (program, functions) = (&self.program, functions.collect::<Vec<_>>());
        let check = |&function: &FuncId| {
            let body = program.body(function)?;
            let problem = guarded(|| verify::function(program, function, body)).flatten().err()?;
            let obstacle = Obstacle::new(program.functions[function].definition.name, problem);
            Some(Failure { function: Some(function), obstacle, is_fault: true })
        };
        if functions.is_empty() {
            return Vec::new();
        }
        self.plan
            .timings
            .time(VERIFIER, || (functions.len(), functions.par_iter().filter_map(check).collect()))
    }

    pub fn recover(&mut self, mut failures: Vec<Failure>) -> Verdict {
        for Failure { function, obstacle, .. } in failures.iter_mut().filter(|failure| failure.is_fault) {
            let edits = |step: &&Step| function.is_some_and(|function| step.edits.contains(&function));
            let pass = self.journal.steps.iter().rfind(edits).map_or("printing", |step| step.pass);
            obstacle.reason = self.note_fault(*function, &format!("{pass}: {}", obstacle.reason));
        }
        let recent = &self.journal.steps[self.baseline.steps..];
        let edited: FxHashSet<FuncId> = recent.iter().flat_map(|step| &step.edits).copied().collect();
        // Under `--reprint`, one that no step has touched may fail.
        let is_merely_reprinted = |function: FuncId| {
            let own = &self.program.functions[function];
            own.held.is_none() && !own.is_changed() && own.copy_of.is_none()
        };
        let can_go_back_alone = |failure: &Failure| {
            failure.function.filter(|&it| {
                self.baseline.bodies[it].is_some() && (edited.contains(&it) || is_merely_reprinted(it))
            })
        };
        let Some(functions) = failures.iter().map(can_go_back_alone).collect::<Option<Vec<FuncId>>>() else {
            self.rewind(failures);
            return Verdict::Rewound;
        };
        self.roll_back(&functions);
        for (function, failure) in functions.into_iter().zip(failures) {
            self.program.functions[function].held.get_or_insert(failure.obstacle);
        }
        Verdict::Passed
    }

    /// Takes back the steps since the baseline that edit these functions, or remove what they need without them.
    pub fn roll_back(&mut self, functions: &[FuncId]) {
        for &function in functions {
            self.program.functions[function].body.clone_from(&self.baseline.bodies[function]);
            self.idle.remove(&function);
        }
        let recent = self.journal.steps.split_off(self.baseline.steps);
        let serials = self.serials.split_off(self.baseline.steps);
        let restored = restore_needs(&mut self.program, functions, &recent);
        let rolled_back: FxHashSet<FuncId> = functions.iter().copied().collect();
        for (step, serial) in recent.into_iter().zip(serials) {
            let goes = step.edits.iter().any(|function| rolled_back.contains(function))
                || step.removes.iter().any(|global| restored.contains(global));
            if !goes {
                self.journal.steps.push(step);
                self.serials.push(serial);
            }
        }
        if let Some(printer) = self.step_printer {
            printer.restate(&self.program, functions, &mut self.journal.steps[self.baseline.steps..]);
        }
    }

    /// Goes back to the last checkpoint, with one more restriction at least.
    fn rewind(&mut self, failures: Vec<Failure>) {
        let mut has_restricted = false;
        for Failure { function, obstacle, .. } in failures {
            has_restricted |= function.is_some_and(|function| self.restrict(function, obstacle));
        }
        if !has_restricted {
            self.leave_out_a_pass();
        }
        self.program = self.checkpoint.program.clone();
        self.position = self.checkpoint.position;
        self.journal.rewind(&self.checkpoint.journal);
        self.serials.truncate(self.journal.steps.len());
        self.forget_analyses();
        self.set_baseline();
        self.step_printer.into_iter().for_each(|printer| printer.restate(&self.program, &[], &mut []));
    }

    fn steps_since_checkpoint(&self) -> &[Step] {
        &self.journal.steps[self.checkpoint.journal.steps..]
    }

    /// Keeps a function out of the one pass that has changed it since the checkpoint, or else out of all. Returns false
    /// if it was held already.
    fn restrict(&mut self, failed: FuncId, obstacle: Obstacle) -> bool {
        let editing = self.steps_since_checkpoint().iter().filter(|step| step.edits.contains(&failed));
        let passes: FxHashSet<&'static str> = editing.map(|step| step.pass).collect();
        let is_new = !self.checkpoint.program.functions.is_valid(failed);
        let function = self.program.functions[failed].copy_of.filter(|_| is_new).unwrap_or(failed);
        let is_barred =
            |pass: &&str| self.bars.iter().any(|bar| bar.function == function && bar.pass == *pass);
        let only_pass = passes.iter().copied().find(|pass| passes.len() == 1 && !is_barred(pass));
        let held = &mut self.checkpoint.program.functions[function].held;
        match only_pass {
            _ if held.is_some() => return false,
            Some(pass) => self.bars.push(Bar { function, pass, obstacle }),
            None => *held = Some(obstacle),
        }
        true
    }

    /// The last resort, where no function that is free to change can take the blame.
    fn leave_out_a_pass(&mut self) {
        let last_pass = self.steps_since_checkpoint().last().map(|step| step.pass);
        match last_pass {
            Some(pass) => {
                self.faults
                    .push(format!("in `{pass}`: it leaves code that cannot be written, or is not valid"));
                self.left_out.push(pass);
            }
            // Only the printer can be at fault, and only under `--reprint`.
            None => {
                self.faults.push("the unchanged code cannot be printed".to_owned());
                self.output = None;
            }
        }
    }
}

/// Brings back the removed globals that these functions name, with all that went in the same steps, and returns them.
fn restore_needs(program: &mut Program, functions: &[FuncId], steps: &[Step]) -> FxHashSet<GlobalId> {
    let groups = steps.iter().map(|step| &step.removes);
    let group_of: FxHashMap<GlobalId, &Vec<GlobalId>> =
        groups.flat_map(|group| group.iter().map(move |&global| (global, group))).collect();
    let named_by_functions =
        functions.iter().flat_map(|&function| names_in(program, program.functions[function].global));
    let mut pending: Vec<GlobalId> = named_by_functions.collect();
    let mut restored = FxHashSet::default();
    while let Some(id) = pending.pop() {
        let global = &mut program.globals[id];
        // A static local comes and goes with its declaration.
        if (global.removed || matches!(global.linkage, Linkage::Local(_))) && restored.insert(id) {
            global.removed = false;
            pending.extend(group_of.get(&id).copied().into_iter().flatten());
            pending.extend(names_in(program, id));
        }
    }
    restored
}

/// The globals that a function's body or a variable's initializer names or defines.
fn names_in(program: &Program, id: GlobalId) -> Vec<GlobalId> {
    let global = &program.globals[id];
    let (body, root) =
        match (global.function.and_then(|function| program.body(function)), &global.initializer) {
            (Some(body), _) => (body, Node::Stmt(body.root)),
            (None, Some(Initializer::Lowered(body, value))) => (body, Node::Inst(*value)),
            _ => return Vec::new(),
        };
    let named = body.walk(root).flat_map(|node| match node {
        Node::Inst(inst) => {
            if let Op::Global(global) = &body[inst].op {
                std::slice::from_ref(global)
            } else {
                &[]
            }
        }
        Node::Stmt(stmt) => {
            if let StmtKind::Verbatim(statics) = &body[stmt].kind {
                &statics[..]
            } else {
                &[]
            }
        }
    });
    named.copied().collect()
}
