//! What one call may run, and what that does with the call's arguments.

use super::call_graph::Party;
use super::footprint::Mode;
use super::library::{Code, Role};
use super::points_to::{Evaluator, Kind};
use crate::ir::{Body, GlobalId, InstId, Op};
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy, Debug)]
pub struct Invocation {
    pub code: Code,
    /// `None` for an intrinsic, and for a pointer that may hold any function that has escaped.
    pub global: Option<GlobalId>,
    /// For a function that `qsort` or `bsearch` calls: the arguments that its two parameters point into.
    pub elements_of: Option<[usize; 2]>,
}

pub type Invocations = SmallVec<[Invocation; 1]>;

/// The arguments of a `Call` or `Intrinsic`.
pub fn arguments(body: &Body, call: InstId) -> &[InstId] {
    if let Op::Call { args, .. } | Op::Intrinsic { args, .. } = &body[call].op { args } else { &[] }
}

impl Invocation {
    pub const UNKNOWN: Invocation = Invocation { code: Code::Unknown, global: None, elements_of: None };

    /// None for a pointer that can only be null.
    pub fn all(evaluator: &Evaluator, body: &Body, call: InstId) -> Invocations {
        let mut all = match &body[call].op {
            Op::Call { callee, .. } => match body.direct_callee(call) {
                Some(global) => smallvec![Invocation::named(evaluator, global)],
                None => Invocation::through(evaluator, body, *callee),
            },
            Op::Intrinsic { name, args } => {
                smallvec![Invocation { code: Code::of_intrinsic(name, args), ..Invocation::UNKNOWN }]
            }
            _ => smallvec![Invocation::UNKNOWN],
        };
        for index in 0..all.len() {
            let Code::Library(model) = all[index].code else { continue };
            let compare =
                model.position_of(Role::Compare).and_then(|position| arguments(body, call).get(position));
            for callback in
                compare.into_iter().flat_map(|&compare| Invocation::through(evaluator, body, compare))
            {
                // The table describes only the calls that the program makes itself.
                let code = if let Code::Library(_) = callback.code { Code::Unknown } else { callback.code };
                all.push(Invocation { code, elements_of: Some([0, model.returns.unwrap_or(0)]), ..callback });
            }
        }
        all
    }

    /// What a pointer to a function may run.
    pub fn through(evaluator: &Evaluator, body: &Body, pointer: InstId) -> Invocations {
        let mut all = Invocations::new();
        for cell in evaluator.value(body, pointer) {
            match evaluator.points_to.cells.object(cell).kind {
                // The solution may hold a target from a body that has changed since.
                Kind::Function(global) if evaluator.program.globals[global].removed => {}
                Kind::Function(global) => all.push(Invocation::named(evaluator, global)),
                _ if all.iter().any(|known| known.global.is_none()) => {}
                _ => all.push(Invocation::UNKNOWN),
            }
        }
        all
    }

    fn named(evaluator: &Evaluator, global: GlobalId) -> Invocation {
        Invocation { code: evaluator.points_to.code[global], global: Some(global), elements_of: None }
    }

    /// The position of each parameter, with that of the argument that it gets.
    pub fn bindings(self, arguments: usize) -> impl Iterator<Item = (usize, usize)> {
        let count = if self.elements_of.is_some() { 2 } else { arguments };
        let bindings =
            (0..count).map(move |param| (param, self.elements_of.map_or(param, |args| args[param])));
        bindings.filter(move |&(_, argument)| argument < arguments)
    }

    /// Whether code that the program does not define may read or write where an argument points.
    pub fn uses_argument(self, body: &Body, call: InstId, position: usize, mode: Mode) -> bool {
        let Code::Library(model) = self.code else { return true };
        let usage = model.usage(body, arguments(body, call), position);
        let is_kept = model.arguments.get(position) == Some(&Role::Keep) && model.io;
        is_kept || if mode == Mode::Read { usage.reads } else { usage.writes }
    }

    /// Who runs before the call returns, if it does.
    pub fn parties(self) -> SmallVec<[Party; 2]> {
        match self.code {
            Code::Defined(function) => smallvec![Party::Function(function)],
            Code::Unknown => smallvec![Party::Unseen],
            Code::Library(model) => {
                let hooks = (model.io || model.allocates || model.hook).then_some(Party::Hooks);
                hooks
                    .into_iter()
                    .chain((model.raises && !model.exits).then_some(Party::SignalHandlers))
                    .collect()
            }
        }
    }

    pub fn exits(self) -> bool {
        matches!(self.code, Code::Library(model) if model.exits)
    }
}
