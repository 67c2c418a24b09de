//! When every call asks for the same version, the function itself becomes that version and keeps its name.

use super::PASS;
use super::choice::{Chooser, Version};
use super::value::Value;
use crate::analysis::Mentions;
use crate::edit::{obstacle_to_new_signature, obstacle_to_retarget};
use crate::passes::prelude::*;

/// All calls of the version's function, if nothing else names it and each can do without the version's values.
/// `caller` is the function that any local among those values belongs to.
pub fn all_calls(
    program: &Program,
    mentions: &Mentions,
    chooser: &Chooser,
    caller: FuncId,
    version: &Version,
) -> Option<Vec<(FuncId, InstId)>> {
    let callee = version.function;
    let global = program.functions[callee].global;
    // Beside its copies, a changed original would keep a name that no longer says what it does.
    if chooser.copies_of(callee) > 0 || obstacle_to_new_signature(program, callee, PASS).is_some() {
        return None;
    }
    let mut calls = Vec::new();
    for &(namer, times) in mentions.namers(global) {
        let user = program.globals[namer].function?;
        let (body, known) = (program.body(user)?, calls.len());
        for call in chooser.summary(user).calls_of(callee).map(|call| call.inst) {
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
        (calls.len() - known == times as usize).then_some(())?;
    }
    Some(calls)
}
