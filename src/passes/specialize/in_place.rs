//! When every call asks for the same version, the function itself becomes that version and keeps its name.

use super::PASS;
use super::choice::Version;
use super::value::Value;
use crate::ir::{FuncId, InstId, Program};
use crate::passes::shared::Namers;
use crate::passes::signature::{obstacle_to_new_signature, obstacle_to_retarget};

/// All calls of the version's function, if nothing else names it and each can do without the version's values.
/// `caller` is the function that any local among those values belongs to.
pub fn all_calls(
    program: &Program,
    namers: &Namers,
    caller: FuncId,
    version: &Version,
) -> Option<Vec<(FuncId, InstId)>> {
    let callee = version.function;
    let global = program.functions[callee].global;
    let mentions = namers
        .all_of(program, global)
        .filter(|_| obstacle_to_new_signature(program, callee, PASS).is_none())?;
    let mut users = mentions.to_vec();
    users.sort();
    users.dedup();
    let mut calls = Vec::new();
    for user in users {
        let body = program.body(user)?;
        for call in body.insts_in(body.root).filter(|&inst| body.direct_callee(inst) == Some(global)) {
            let operands = body[call].op.operands();
            let agrees = |(position, value): &(usize, Value)| {
                let argument = operands[position + 1];
                let is_handed_down =
                    user == callee && body.loaded_var(argument) == Some(body.params[*position]);
                let is_in_reach = user == caller || !matches!(value, Value::Local(_));
                is_handed_down || (is_in_reach && Value::of(program, body, argument).as_ref() == Some(value))
            };
            if obstacle_to_retarget(program, user, call, callee, PASS).is_some()
                || !version.values.iter().all(agrees)
            {
                return None;
            }
            calls.push((user, call));
        }
    }
    (calls.len() == mentions.len()).then_some(calls)
}
