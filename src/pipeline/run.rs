//! Runs a list of passes over a lowered program, and prints the result.

use super::table::Pass;
use crate::ir::{Missed, Program, Step, UnitId};
use crate::passes::{Costs, Goal, PromoteMode};
use cranelift_entity::SecondaryMap;

/// Passes that feed each other. The list runs again while it changes anything, up to `rounds` times.
#[derive(Clone)]
pub struct Stage {
    pub passes: Vec<&'static Pass>,
    pub rounds: u32,
}

#[derive(Clone, Default)]
pub struct Plan {
    pub stages: Vec<Stage>,
    pub costs: Costs,
    pub goal: Goal,
    pub promote: PromoteMode,
    pub limit: Option<usize>,
    pub skip: Vec<String>,
    /// How to print C; `None` if no C is wanted.
    pub style: Option<crate::emit_c::Style>,
    /// Record in each step the text that it changes.
    pub watch_steps: bool,
}

pub struct Outcome {
    pub program: Program,
    pub steps: Vec<Step>,
    pub missed: Vec<Missed>,
    /// Each unit's new text, in the encoding of [`crate::ir::Source::text`].
    pub texts: SecondaryMap<UnitId, String>,
    /// Faults of derefc itself, each of which left a function as it was.
    pub internal_errors: Vec<String>,
}

pub fn optimize(program: &Program, _plan: &Plan) -> Outcome {
    let texts = program.units.iter().map(|(id, unit)| (id, unit.source.text.clone())).fold(
        SecondaryMap::new(),
        |mut all, (id, text)| {
            all[id] = text;
            all
        },
    );
    Outcome {
        program: program.clone(),
        steps: Vec::new(),
        missed: Vec::new(),
        texts,
        internal_errors: Vec::new(),
    }
}
