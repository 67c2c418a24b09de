//! ALIASES: which two pointer parameters may point into one object on entry.
//!
//! The points-to sets merge all calls, so after `swap(&a, &b)` and `swap(&b, &a)` both parameters may point at both
//! variables. This looks at one call at a time, and follows pairs that a caller only hands on.

use super::call_graph::is_called_by_unseen;
use super::library::Code;
use super::points_to::{Cells, PointsTo};
use super::region::{Extent, Reference};
use super::scan::Scan;
use super::trail::Base;
use crate::ir::{FuncId, Program};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// Later parameters may alias any other.
const MOST_PARAMS: usize = 16;

/// A function, and the positions of two parameters in order.
type Pair = (FuncId, usize, usize);

#[derive(Default)]
pub struct ParamAliases {
    pairs: FxHashSet<Pair>,
    /// We see all its calls, and each passes a pointer to each pointer parameter.
    is_closed: SecondaryMap<FuncId, bool>,
}

impl ParamAliases {
    pub fn of(program: &Program, points_to: &PointsTo, scans: &SecondaryMap<FuncId, Scan>) -> ParamAliases {
        let mut aliases = ParamAliases::default();
        for (id, function) in &program.functions {
            aliases.is_closed[id] =
                !is_called_by_unseen(program, points_to, id) && !program.is_exposed(function.global);
        }
        let calls =
            || scans.iter().flat_map(|(caller, scan)| scan.calls.iter().map(move |call| (caller, call)));
        for (_, call) in calls() {
            for invocation in &call.invocations {
                let Code::Defined(callee) = invocation.code else { continue };
                let is_plain = program.body(callee).is_some_and(|body| {
                    body.params
                        .iter()
                        .zip(&call.args)
                        .all(|(&param, arg)| arg.is_some() || !body[param].ty.is_pointer())
                });
                aliases.is_closed[callee] &= is_plain && invocation.elements_of.is_none();
            }
        }
        let mut handed_on: FxHashMap<Pair, Vec<Pair>> = FxHashMap::default();
        let mut pending = Vec::new();
        for (caller, call) in calls() {
            let pointers = || {
                call.args
                    .iter()
                    .take(MOST_PARAMS)
                    .enumerate()
                    .filter_map(|(at, arg)| Some((at, arg.as_ref()?)))
            };
            for (first, left) in pointers() {
                for (second, right) in pointers().filter(|(second, _)| first < *second) {
                    let pairs = call.invocations.iter().filter_map(|invocation| match invocation.code {
                        Code::Defined(callee) if aliases.is_closed[callee] => Some((callee, first, second)),
                        _ => None,
                    });
                    match (left.trail.base, right.trail.base) {
                        _ if pairs.clone().next().is_none()
                            || !may_share_object(&points_to.cells, left, right) => {}
                        (Base::Param(a), Base::Param(b)) if !aliases.may_alias(caller, a, b) => {
                            handed_on.entry((caller, a.min(b), a.max(b))).or_default().extend(pairs)
                        }
                        _ => pending.extend(pairs),
                    }
                }
            }
        }
        while let Some(pair) = pending.pop() {
            if aliases.pairs.insert(pair) {
                pending.extend(handed_on.remove(&pair).unwrap_or_default());
            }
        }
        aliases
    }

    pub fn may_alias(&self, function: FuncId, left: usize, right: usize) -> bool {
        let (first, second) = (left.min(right), left.max(right));
        first == second
            || second >= MOST_PARAMS
            || !self.is_closed[function]
            || self.pairs.contains(&(function, first, second))
    }
}

fn may_share_object(cells: &Cells, left: &Reference, right: &Reference) -> bool {
    let whole = |reference: &Reference| reference.region(cells, &Extent::whole()).cells;
    !left.trail.base.is_apart_from(right.trail.base) && cells.overlap(&whole(left), &whole(right))
}
