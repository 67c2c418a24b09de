//! The program's direct calls, and a guess at how often each runs.

use crate::analysis::{Cache, Context, Facts};
use crate::ir::{FuncId, InstId, Op, Program};
use cranelift_entity::SecondaryMap;
use rayon::prelude::*;

/// How often unseen code is taken to call a function that it can, and a recursive function itself.
const OUTSIDE_CALLS: f64 = 4.0;
pub const RECURSIVE_CALLS: f64 = 16.0;

pub struct CallSite {
    pub inst: InstId,
    pub callee: FuncId,
    /// For each run of the caller. Loop depth raises it, and a block that is not firm has less.
    pub frequency: f64,
    pub is_in_loop: bool,
    /// The callee is the caller.
    pub is_recursive: bool,
    pub arguments: u32,
    pub constant_arguments: u32,
}

pub struct Heat {
    /// How often each function runs, roughly.
    pub runs: SecondaryMap<FuncId, f64>,
    /// Each function with its calls, callers before their callees.
    pub calls: Vec<(FuncId, Vec<CallSite>)>,
}

impl Heat {
    pub fn of(program: &Program, Context { facts, cache, .. }: Context) -> Heat {
        let callers: Vec<FuncId> = facts.bottom_up().iter().rev().flatten().copied().collect();
        let calls: Vec<_> =
            callers.into_par_iter().map(|caller| (caller, calls_in(program, cache, caller))).collect();
        let mut runs = SecondaryMap::new();
        let mut remaining = calls.iter();
        for group in facts.bottom_up().iter().rev() {
            warm_up(program, facts, group, &mut runs);
            for (caller, calls) in remaining.by_ref().take(group.len()) {
                for call in calls.iter().filter(|call| !facts.in_one_cycle(*caller, call.callee)) {
                    runs[call.callee] = (runs[call.callee] + runs[*caller] * call.frequency).min(1e9);
                }
            }
        }
        Heat { runs, calls }
    }
}

/// Adds the calls that no instruction shows, and those that the functions of one group make to each other.
fn warm_up(program: &Program, facts: &Facts, group: &[FuncId], runs: &mut SecondaryMap<FuncId, f64>) {
    for &function in group {
        let global = program.functions[function].global;
        if program.is_exposed(global) || facts.is_address_taken(function) {
            runs[function] += if program.globals[global].name == "main" { 1.0 } else { OUTSIDE_CALLS };
        }
    }
    if facts.in_one_cycle(group[0], group[0]) {
        let entries = group.iter().map(|&function| runs[function]).fold(1.0, f64::max);
        group.iter().for_each(|&function| runs[function] = entries * RECURSIVE_CALLS);
    }
}

/// The direct calls of known functions, operands before their users.
pub fn calls_in(program: &Program, cache: &Cache, caller: FuncId) -> Vec<CallSite> {
    let Some(body) = program.body(caller) else { return Vec::new() };
    let callee_of = |inst| program.known_definition(body.direct_callee(inst)?);
    let describe = |&(inst, frequency, is_in_loop): &(InstId, f64, bool)| {
        let (callee, Op::Call { args, .. }) = (callee_of(inst)?, &body[inst].op) else { return None };
        let is_constant = |arg: &&InstId| {
            body.constant(program, **arg).is_some() || matches!(body[**arg].op, Op::Address(_))
        };
        let constant_arguments = args.iter().filter(is_constant).count() as u32;
        Some(CallSite {
            inst,
            callee,
            frequency,
            is_in_loop,
            is_recursive: callee == caller,
            arguments: args.len() as u32,
            constant_arguments,
        })
    };
    cache.calls(program, body).iter().filter_map(describe).collect()
}
