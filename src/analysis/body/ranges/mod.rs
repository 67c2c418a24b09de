//! Value ranges: the least and the greatest value of an integer, whenever it is computed.
//!
//! ```c
//! for (unsigned j = 0; j < 40; j += 3)    // j is 0 to 42 in the test,
//!     use(j / 8);                         // and 0 to 39 here, so that j / 8 is 0 to 4
//! ```
//!
//! A range holds in every configuration. Where another may make a type wider, a bound can lie outside the type that
//! the value has here. Signed overflow is not ruled out: it gives any value. So does an unset variable.

mod expression;
mod graph;
mod interval;
mod solver;
#[cfg(test)]
mod tests;

use super::View;
use crate::ir::{BinaryOp, Body, InstId, Point, Program, Type, VarId};
use expression::Evaluator;
pub use interval::Range;
use interval::{has_range, possible_values};
pub(super) use solver::SolvedRanges;

/// Answers `None` for what is not surely an integer of at most 64 bits, and for code that is found never to run.
#[derive(Clone, Copy)]
pub struct Ranges<'a> {
    view: &'a View<'a>,
}

impl View<'_> {
    /// The ranges of all variables are found when the first is needed. After that, a question takes bounded time.
    pub fn ranges(&self) -> Ranges<'_> {
        Ranges { view: self }
    }
}

impl Ranges<'_> {
    /// For an instruction of the view's version of the body.
    pub fn of(&self, inst: InstId) -> Option<Range> {
        let (view, body) = (self.view, &*self.view.body);
        let read = |inst: InstId, ty: &Type| match body[inst].op.read_place() {
            Some(place) if view.private_scalar(body, place).is_some() => {
                self.solution().read(view, inst, ty, &|node| self.solution().range(node))
            }
            _ => Some(possible_values(view.program, ty)),
        };
        body.insts.get(inst).filter(|inst| has_range(view.program, &inst.ty))?;
        Evaluator { program: view.program, body, read: &read }.range(inst)
    }

    /// For a private variable, at a point in its scope.
    pub fn of_var_at(&self, var: VarId, point: Point) -> Option<Range> {
        let view = self.view;
        let ty = &view.body.vars.get(var).filter(|var| has_range(view.program, &var.ty))?.ty;
        let def = view.webs().at(var, point).filter(|_| point.block != view.cfg().exit)?;
        match self.solution().graph.at(def, point.block) {
            Some(node) => self.solution().range(node),
            None => Some(possible_values(view.program, ty)),
        }
    }

    fn solution(&self) -> &SolvedRanges {
        self.view.structure.ranges.get_or_init(|| SolvedRanges::of(self.view))
    }
}

/// The range that the form of an expression allows, wherever it stands and whatever its variables hold.
pub fn range_by_form(program: &Program, body: &Body, inst: InstId) -> Option<Range> {
    let read = |_, ty: &Type| Some(possible_values(program, ty));
    let ty = body[inst].op.is_place().then(|| possible_values(program, &body[inst].ty));
    ty.or_else(|| Evaluator { program, body, read: &read }.range(inst))
        .filter(|_| has_range(program, &body[inst].ty))
}

/// The results of an arithmetic operator in the whole numbers, before any type wraps them.
pub fn exact_range(op: BinaryOp, left: Range, right: Range) -> Option<Range> {
    interval::combine(op, left, right)
}
