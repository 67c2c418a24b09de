//! Direct calls for those that go through a pointer with only one possible target.
//!
//! ```text
//! out->put = put_digit;               out->put = put_digit;
//! ...                           =>    ...
//! out->put(out, n % 10);              put_digit(out, n % 10);
//! ```
//!
//! Needs the points-to analysis. The pointer may also be null or unset, since calling it would then be undefined.

use crate::analysis::Callees;
use crate::passes::prelude::*;
use rustc_hash::FxHashMap;

/// A missed chance lists at most this many of the functions that a call may reach.
const LISTED_TARGETS: usize = 3;

pub fn run(editor: &mut ProgramEditor) {
    let mut sources = None;
    for caller in editor.open_functions() {
        for (call, pointer, callees) in indirect_calls(editor, caller).unwrap_or_default() {
            let program = editor.program();
            let Some(body) = program.body(caller) else { break };
            let (at, shown) = (body[pointer].span, quote(program, body, pointer));
            let missed =
                |why: String| Reason::new(at, format!("The call through {shown} stays indirect: {why}"));
            let name = |&global: &GlobalId| format!("`{}`", program.globals[global].name);
            let miss = match callees.globals[..] {
                _ if callees.unknown => {
                    let reason = missed("the pointer may come from code that derefc does not see".to_owned());
                    let advice = "if these files are all of the program, pass `--whole-program`";
                    if program.assume.whole_program { reason } else { reason.advise(advice) }
                }
                [] => continue,
                [target] => {
                    let name = name(&target);
                    let mut reason = Reason::new(
                        at,
                        format!("Call {name} directly: no other function ever reaches {shown}"),
                    );
                    if let Some(&source) =
                        sources.get_or_insert_with(|| addresses_taken(program)).get(&target)
                    {
                        reason = reason.because(source, format!("the address of {name} is taken here"));
                    }
                    let outcome = editor.step_in(caller, reason, |edit| make_direct(edit, call, target));
                    let Some(obstacle) = outcome.obstacle() else { continue };
                    missed(format!("it can only reach {name}, but {}", obstacle.reason))
                }
                ref several => {
                    let listed: Vec<String> = several.iter().take(LISTED_TARGETS).map(name).collect();
                    let more = if several.len() > listed.len() { ", ..." } else { "" };
                    missed(format!("it may reach {} functions ({}{more})", several.len(), listed.join(", ")))
                }
            };
            editor.miss(caller, miss);
        }
    }
}

/// Each with its pointer, and what that may hold.
fn indirect_calls(editor: &ProgramEditor, caller: FuncId) -> Option<Vec<(InstId, InstId, Callees)>> {
    let view = editor.view(caller)?;
    let body = &*view.body;
    let describe = |call: InstId| match body[call].op {
        Op::Call { callee, .. } if body.direct_callee(call).is_none() => {
            Some((call, callee, view.memory().callees(body, call)))
        }
        _ => None,
    };
    Some(body.insts_in(body.root).filter_map(describe).collect())
}

fn make_direct(edit: &mut Edit, call: InstId, target: GlobalId) {
    let Op::Call { callee, .. } = edit[call].op else { return };
    let name = edit.global_place(target, edit[callee].span);
    if edit[name].ty.signature() != edit[callee].ty.signature() {
        edit.refuse(edit[callee].span, "that is declared with another type");
    } else if !is_pure(edit.program, edit, callee) {
        edit.refuse(edit[callee].span, "finding the pointer has an effect of its own");
    }
    let pointer = edit.load(name);
    edit.replace(callee, pointer);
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
