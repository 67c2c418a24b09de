//! A guess at how often a loop goes round, where its head shows that it counts.

use crate::analysis::{Loop, LoopId, Loops};
use crate::ir::comma_parts;
use crate::ir::{BinaryOp, Body, InstId, Op, Program, StmtId, StmtKind};
use cranelift_entity::SecondaryMap;

/// For a loop whose head says nothing.
pub(super) const USUAL: f64 = 8.0;
/// For a count with an unknown limit.
const COUNTED: f64 = 16.0;
/// A long loop that is seldom entered must not outweigh all else.
const MOST: f64 = 48.0;

/// For each loop, by how much its blocks run more often than their frequencies say.
pub(super) fn relative_lengths(program: &Program, body: &Body, loops: &Loops) -> SecondaryMap<LoopId, f64> {
    let mut lengths = SecondaryMap::with_default(1.0);
    for (id, each) in loops.all.iter().rev() {
        let own = likely_rounds(program, body, each).unwrap_or(USUAL) / USUAL;
        lengths[id] = own * each.parent.map_or(1.0, |parent| lengths[parent]);
    }
    lengths
}

fn likely_rounds(program: &Program, body: &Body, each: &Loop) -> Option<f64> {
    let count = Count::of(program, body, each.stmt?)?;
    // A loop with another way out is looking for something, and may soon find it.
    let most = if each.exits.len() > 1 { USUAL } else { MOST };
    Some((count.rounds.map_or(COUNTED, |rounds| rounds as f64) + 1.0).min(most))
}

/// How many rounds a `for` makes by its head, if that shows it. Its body may still leave early.
pub fn fixed_rounds(program: &Program, body: &Body, stmt: StmtId) -> Option<u32> {
    Count::of(program, body, stmt)?.rounds?.try_into().ok()
}

/// The head of a `for` that steps a variable by a constant towards a limit.
struct Count {
    rounds: Option<u128>,
}

impl Count {
    fn of(program: &Program, body: &Body, stmt: StmtId) -> Option<Count> {
        use BinaryOp::*;
        let StmtKind::For { init, condition, step, .. } = &body[stmt].kind else { return None };
        let Op::Binary(test @ (Lt | Le | Gt | Ge), counter, limit) = body[(*condition)?].op else {
            return None;
        };
        let var = body.loaded_var(body.without_conversions(counter))?;
        let number = |inst: InstId| body.constant_here(program, inst);
        let stride = comma_parts(body, (*step)?).into_iter().find_map(|part| match body[part].op {
            Op::Update { op: Add | Sub, place, value, .. } if body.as_var(place) == Some(var) => {
                number(value)
            }
            _ => None,
        })?;
        let first = init.iter().flat_map(|&stmt| body.insts_in(stmt)).find_map(|part| match body[part].op {
            Op::Store(place, value) if body.as_var(place) == Some(var) => number(value),
            Op::Declare { var: declared, init, .. } if declared == var => number(init?),
            _ => None,
        });
        let rounds = first.zip(number(limit)).map(|(first, limit)| {
            let values = limit.abs_diff(first).saturating_add(matches!(test, Le | Ge).into());
            values.div_ceil(stride.unsigned_abs().max(1))
        });
        Some(Count { rounds })
    }
}
