//! Direct calls for those that go through a pointer with only one possible target.
//!
//! ```text
//! out->put = put_digit;               out->put = put_digit;
//! ...                           =>    ...
//! out->put(out, n % 10);              put_digit(out, n % 10);
//! ```
//!
//! Needs the points-to analysis. The pointer may also be null or unset, since calling it would then be undefined.

use super::Context;
use super::shared::{is_compiled_with, obstacle_to_name, quote, tidy_globals, tidy_in_program};
use crate::analysis::Memory;
use crate::ir::{FuncId, GlobalId, Initializer, InstId, Journal, Node, Op, Program, Reason, Span, Tree};
use rustc_hash::FxHashMap;

/// A missed chance lists at most this many of the functions that a call may reach.
const LISTED_TARGETS: usize = 3;

pub fn run(program: &mut Program, journal: &mut Journal, context: Context) {
    let mut sources = None;
    for caller in program.functions.keys() {
        let Some(before) =
            program.body(caller).filter(|_| program.may_change(caller, "devirtualize")).cloned()
        else {
            continue;
        };
        let mut has_changed = false;
        for Direct { call, target, mut reason } in plan(program, journal, context, caller) {
            if let Some(&source) = sources.get_or_insert_with(|| addresses_taken(program)).get(&target) {
                reason = reason.because(
                    source,
                    format!("the address of `{}` is taken here", program.globals[target].name),
                );
            }
            has_changed |=
                journal.step(program, caller, reason, |program| make_direct(program, caller, call, target));
        }
        if has_changed {
            tidy_in_program(program, journal, caller, &before);
        }
    }
    tidy_globals(program, journal, context);
}

struct Direct {
    call: InstId,
    target: GlobalId,
    reason: Reason,
}

fn plan(program: &Program, journal: &mut Journal, context: Context, caller: FuncId) -> Vec<Direct> {
    let Some(body) = program.body(caller) else { return Vec::new() };
    let pointer_of = |call: InstId| match body[call].op {
        Op::Call { callee, .. } if body.direct_callee(call).is_none() => Some((call, callee)),
        _ => None,
    };
    let calls: Vec<(InstId, InstId)> = body.insts_in(body.root).filter_map(pointer_of).collect();
    if calls.is_empty() {
        return Vec::new();
    }
    let (memory, tree) = (Memory::of(program, context.facts, caller, body), Tree::of(body));
    let mut planned = Vec::new();
    for (call, pointer) in calls {
        let (callees, at, shown) =
            (memory.callees(body, call), body[pointer].span, quote(program, body, pointer));
        let missed = |why: String| Reason::new(at, format!("The call through {shown} stays indirect: {why}"));
        match callees.globals[..] {
            _ if callees.unknown => {
                let reason = missed("the pointer may come from code that derefc does not see".to_owned());
                let advice = "if these files are all of the program, pass `--whole-program`";
                journal
                    .miss(caller, if program.assume.whole_program { reason } else { reason.advise(advice) });
            }
            [] => {}
            [target] => match obstacle(program, &tree, caller, call, pointer, target) {
                Some(why) => journal.miss(caller, missed(why)),
                None => {
                    let name = program.globals[target].name;
                    let message = format!("Call `{name}` directly: no other function ever reaches {shown}");
                    planned.push(Direct { call, target, reason: Reason::new(at, message) });
                }
            },
            ref several => {
                let name = |&global: &GlobalId| format!("`{}`", program.globals[global].name);
                let listed: Vec<String> = several.iter().take(LISTED_TARGETS).map(name).collect();
                let more = if several.len() > listed.len() { ", ..." } else { "" };
                let why = format!("it may reach {} functions ({}{more})", several.len(), listed.join(", "));
                journal.miss(caller, missed(why));
            }
        }
    }
    planned
}

fn obstacle(
    program: &Program,
    tree: &Tree,
    caller: FuncId,
    call: InstId,
    pointer: InstId,
    target: GlobalId,
) -> Option<String> {
    let (body, own) = (program.body(caller)?, &program.globals[target]);
    let (name, here) = (own.name, program.functions[caller].definition.span);
    let is_hidden = tree.resolve(name, tree.stmt_of(call)).is_some();
    let is_compiled = own.declarations.is_empty()
        || own.function.map_or_else(
            || own.declarations.iter().any(|declared| is_compiled_with(program, declared.span, here)),
            |function| is_compiled_with(program, program.functions[function].definition.span, here),
        );
    let problem = if own.ty.signature() != body[pointer].ty.signature() {
        format!("`{name}` is declared with another type")
    } else if body.has_side_effects(program, pointer) {
        return Some(format!("it can only reach `{name}`, but finding the pointer has an effect of its own"));
    } else if !program.may_delete(body, pointer) {
        return Some(format!("it can only reach `{name}`, but is part of a macro"));
    } else if !is_compiled {
        format!("`{name}` stands in an `#if` that this call is not in")
    } else {
        obstacle_to_name(program, target, caller, is_hidden)?
    };
    Some(format!("it has only one target, but {problem}"))
}

/// For each function, the first place that names it without calling it.
fn addresses_taken(program: &Program) -> FxHashMap<GlobalId, Span> {
    let initializers = program.globals.values().filter_map(|global| match &global.initializer {
        Some(Initializer::Lowered(body, value)) => Some((body, Node::Inst(*value))),
        _ => None,
    });
    let mut places = FxHashMap::default();
    for (body, root) in initializers.chain(program.bodies().map(|(_, body)| (body, body.root.into()))) {
        // The first name below a direct call is its callee.
        let mut is_callee = false;
        for inst in body.insts_in(root) {
            match body[inst].op {
                Op::Call { .. } => is_callee = body.direct_callee(inst).is_some(),
                Op::Global(global) if !std::mem::take(&mut is_callee) => {
                    _ = places.entry(global).or_insert(body[inst].span)
                }
                _ => {}
            }
        }
    }
    places
}

fn make_direct(program: &mut Program, caller: FuncId, call: InstId, target: GlobalId) {
    let ty = program.globals[target].ty.clone();
    let body = program.body_mut(caller);
    let Op::Call { callee, .. } = body[call].op else { return };
    let name = body.global_place(target, ty, body[callee].span);
    let pointer = body.load(name);
    body.replace(callee, pointer);
}
