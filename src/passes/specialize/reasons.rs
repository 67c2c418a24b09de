//! Why a call goes to a copy, and why it cannot.

use super::PASS;
use super::choice::Version;
use super::parameters::{Argument, CallEdge, Slot, Summaries};
use crate::analysis::Mentions;
use crate::edit::{obstacle_to_copy, obstacle_to_retarget};
use crate::passes::prelude::*;

/// Where a step sends a call.
#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    NewCopy,
    Copy(FuncId),
    InPlace,
}

/// What keeps a call from going to any copy of its callee.
pub fn obstacle_to_copying(
    program: &Program,
    mentions: &Mentions,
    caller: FuncId,
    call: &CallEdge,
) -> Option<Obstacle> {
    let callee = call.callee;
    if let Some(obstacle) = obstacle_to_copy(program, callee, PASS)
        .or_else(|| obstacle_to_retarget(program, caller, call.inst, callee, PASS))
    {
        return Some(obstacle);
    }
    let id = program.functions[callee].global;
    let own = &program.globals[id];
    let is_in_initializer =
        || mentions.namers(id).iter().any(|namer| program.globals[namer.0].function.is_none());
    let could_be_left_unused = own.linkage != Linkage::External
        && !own.attributes.is_inline
        && !program.may_remove(id)
        && (own.unknown_use.is_some() || (!program.is_exposed(id) && !is_in_initializer()));
    let [here, there] = [caller, callee].map(|function| &program.functions[function].definition);
    let is_below = here.span.unit == there.span.unit && there.span.start <= here.span.start;
    if could_be_left_unused {
        let at = own.unknown_use.as_ref().map(|unknown| unknown.at).or(own.quoted).unwrap_or(there.name);
        Some(Obstacle {
            at,
            reason: "the original might be left unused, and could not be removed".to_owned(),
        })
    } else if !is_below && !program.can_spell(&own.ty, caller) {
        let reason =
            format!("a copy's prototype could not be written above `{}`", program.function_name(caller));
        Some(Obstacle { at: here.name, reason })
    } else {
        None
    }
}

/// What the caller names may not exist in a configuration that leaves the caller out.
pub fn obstacle_to_values(program: &Program, caller: FuncId, call: &CallEdge) -> Option<Obstacle> {
    let body = program.body(caller)?;
    let [here, there] = [caller, call.callee].map(|function| program.functions[function].definition.span);
    let has_name = |(&inst, argument): (&InstId, &Argument)| {
        matches!(argument, Argument::Value(_))
            && !matches!(body[body.without_conversions(inst)].op, Op::Int(_))
    };
    let has_names = body[call.inst].op.operands()[1..].iter().zip(&call.arguments).any(has_name);
    (has_names && !is_compiled_with(program, here, there)).then(|| {
        let [caller, callee] = [caller, call.callee].map(|function| program.function_name(function));
        Obstacle {
            at: body[call.inst].span,
            reason: format!("`{caller}` stands in an `#if` that `{callee}` is not in"),
        }
    })
}

pub fn not_copied(
    program: &Program,
    caller: FuncId,
    call: &CallEdge,
    Obstacle { at, reason }: Obstacle,
) -> Reason {
    let site = program.body(caller).map_or(at, |body| body[call.inst].span);
    let (line, name) = (program.location(site).line, program.function_name(call.callee));
    let missed =
        Reason::new(at, format!("The call on line {line} gets no version of `{name}` of its own: {reason}"));
    if site == at { missed } else { missed.because(site, "a copy would pay for this call") }
}

pub fn stays(program: &Program, (function, position): Slot, at: Span, why: &str) -> Reason {
    let name = program.body(function).map(|body| body[body.params[position]].name).unwrap_or_default();
    Reason::new(at, format!("`{name}` stays a parameter of `{}`: {why}", program.function_name(function)))
}

pub fn for_step(
    editor: &ProgramEditor,
    summaries: &Summaries,
    caller: FuncId,
    call: InstId,
    version: &Version,
    target: Target,
) -> Option<Reason> {
    let program = editor.program();
    let (body, callee_body) = (program.body(caller)?, program.body(version.function)?);
    let (name, summary) = (program.function_name(version.function), &summaries[version.function]);
    let operands = body[call].op.operands();
    let describe = |(position, value): &(usize, super::Value)| {
        let shown = value.shown(program).unwrap_or_else(|| quote(program, body, operands[position + 1]));
        format!("`{}` is {shown}", callee_body[callee_body.params[*position]].name)
    };
    let mut facts: Vec<String> = version.values.iter().map(describe).collect();
    let last = facts.pop()?;
    let facts = if facts.is_empty() { last } else { format!("{} and {last}", facts.join(", ")) };
    if let Target::Copy(copy) = target {
        let message =
            format!("Call `{}`, the copy of `{name}` in which {facts}", program.function_name(copy));
        return Some(Reason::new(body[call].span, message));
    }
    let calls_back = version
        .values
        .iter()
        .any(|(position, value)| value.is_function(program) && summary.parameters[*position].calls > 0.0);
    let gain = if calls_back {
        "the callback can then be called directly"
    } else {
        "the recursion then has less to pass down"
    };
    let them = match version.values[..] {
        [(position, _)] => format!("`{}`", callee_body[callee_body.params[position]].name),
        _ => counted(version.values.len(), "argument"),
    };
    let message = match target {
        Target::InPlace => format!("Stop passing {them} to `{name}`, since in every call {facts}: {gain}"),
        _ => format!("Make a copy of `{name}` in which {facts}: {gain}"),
    };
    let mut reason = Reason::new(body[call].span, message);
    let tree = editor.tree(version.function)?;
    for position in version.positions() {
        let var = callee_body.params[position];
        let own = &callee_body[var];
        if let Some(written) = &own.written {
            reason = reason.because(written.name, format!("`{}` never changes", own.name));
        }
        let calls = tree.mentions(var).iter().filter_map(|&mention| {
            let mut users = std::iter::successors(Some(mention), |&inst| tree.user(inst)).skip(1);
            let user =
                users.find(|&user| !matches!(callee_body[user].op, Op::Load(_) | Op::Convert { .. }))?;
            let Op::Call { callee, .. } = callee_body[user].op else { return None };
            let text = if callee_body.loaded_var(callee) == Some(var) {
                "called here"
            } else {
                "handed on unchanged"
            };
            Some((callee_body[mention].span, text))
        });
        reason = calls.take(1).fold(reason, |reason, (at, text)| reason.because(at, text));
    }
    Some(reason)
}
