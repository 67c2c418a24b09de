//! Asks an optimizing compiler for work that it does well, but at `-O2` only on request.
//!
//! ```text
//! static int pop(struct stack *s)       static __inline int pop(struct stack *s)
//!
//! for (bit = 0; bit < 8; bit++)    =>   #pragma GCC unroll 8
//!                                       for (bit = 0; bit < 8; bit++)
//! ```
//!
//! A hint changes no meaning, and is a smaller diff than the inlining or unrolling itself.

use crate::analysis::{Heat, fixed_rounds};
use crate::passes::prelude::*;
use cranelift_entity::SecondaryMap;

/// A function that runs less often than this is not worth a word.
const WARM: f64 = 4.0;
const MOST_ROUNDS: u32 = 16;

pub fn run(editor: &mut ProgramEditor) {
    let (context, costs) = (editor.context, editor.context.costs);
    if context.goal == Goal::Size {
        return;
    }
    let heat = Heat::of(editor.program(), context);
    let mut calls_of: SecondaryMap<FuncId, u32> = SecondaryMap::new();
    heat.calls.iter().flat_map(|(_, calls)| calls).for_each(|call| calls_of[call.callee] += 1);
    for function in editor.open_functions().into_iter().filter(|&function| heat.runs[function] >= WARM) {
        let Some(view) = editor.view(function) else { continue };
        let (program, body, loops) = (view.program, view.body.clone(), loops_to_unroll(&view));
        // The compiler inlines a private function with one call by itself.
        if calls_of[function] > 1 && should_be_inline(program, context, function, &body) {
            let name = program.function_name(function);
            let message = format!(
                "Mark `{name}` inline: it is small and called often, and the compiler then tries harder"
            );
            let copies = i64::from(calls_of[function] - 1);
            editor.step_in(
                function,
                Reason::new(program.functions[function].definition.name, message),
                |edit| {
                    edit.saves(f64::from(costs.call + costs.argument * body.params.len() as u32));
                    edit.grows(copies * i64::from(context.cache.size(&body)));
                    edit.hint(|hints| hints.inline = true);
                },
            );
        }
        for (stmt, rounds, entries) in loops {
            let message = format!("Ask the compiler to unroll this loop, which always makes {rounds} rounds");
            let head = Span { end: body[stmt].span.start + 1, ..body[stmt].span };
            editor.step_in(function, Reason::new(head, message), |edit| {
                edit.saves(entries * f64::from(rounds * (costs.branch + 2 * costs.arithmetic)));
                edit.grows(i64::from((rounds - 1) * size_of_code(&body, stmt)));
                edit.hint(|hints| hints.unroll.push((stmt, rounds)));
            });
        }
    }
}

fn should_be_inline(program: &Program, context: Context, function: FuncId, body: &Body) -> bool {
    let own = &program.functions[function];
    let global = &program.globals[own.global];
    let attributes = &global.attributes;
    let (span, source) = (own.definition.span, program.source(own.unit()));
    // Where a macro stands for `static`, another configuration may make the function external.
    let is_always_static = global.privatized
        || own.copy_of.is_some()
        || program.assume.fixed_config
        || (source.tokens(span)[0].text == "static" && source.from_macro_body(span.start).is_none());
    let result = own.definition.head.as_ref().and_then(|head| head.result);
    let sizes = context.costs.hint_inline_above..context.costs.hint_inline_size;
    matches!(global.linkage, Linkage::Internal(_))
        && is_always_static
        && !(attributes.is_inline || attributes.no_inline || attributes.no_return || attributes.unusual)
        && !body.hints.inline
        && !global.ty.signature().is_some_and(|signature| signature.variadic)
        && result.is_some_and(|result| source.spelling(result) == Spelling::Own)
        && sizes.contains(&size_of_code(body, body.root))
}

/// Each with its rounds, and how often it is entered in one call.
fn loops_to_unroll(view: &View) -> Vec<(StmtId, u32, f64)> {
    let (program, body, context) = (view.program, &*view.body, view.context);
    let rounds_of = |stmt: StmtId| {
        let rounds = fixed_rounds(program, body, stmt).filter(|rounds| (2..=MOST_ROUNDS).contains(rounds))?;
        let size = size_with_callees(program, body, stmt, 2)?;
        (size * rounds <= context.costs.hint_unroll_size).then_some((stmt, rounds))
    };
    let mut loops: Vec<(StmtId, u32)> = body.stmts_in(body.root).filter_map(rounds_of).collect();
    loops.retain(|&(stmt, _)| {
        let span = body[stmt].span;
        let source = program.source(span.unit);
        let begins_its_line = source
            .bytes(span)
            .is_some_and(|bytes| source.text[..bytes.start].trim_end_matches([' ', '\t']).ends_with('\n'));
        begins_its_line
            && program.spelling(body, stmt) == Spelling::Own
            && view.tree().block_of(body, stmt).is_some_and(|block| program.may_edit(body, block))
            && body.hints.unroll.iter().all(|hinted| hinted.0 != stmt)
    });
    loops.into_iter().map(|(stmt, rounds)| (stmt, rounds, view.weight_before(stmt))).collect()
}

/// The size of a statement once its calls are inlined, to this depth. `None` if a call would stay, or a loop is inside.
fn size_with_callees(program: &Program, body: &Body, stmt: StmtId, depth: u32) -> Option<u32> {
    body.walk(stmt)
        .skip(1)
        .try_fold(0, |callees: u32, node| match node {
            Node::Stmt(inner) if body[inner].kind.is_loop() => None,
            Node::Inst(call) if matches!(body[call].op, Op::Call { .. }) => {
                let callee = program.body(program.known_definition(body.direct_callee(call)?)?)?;
                Some(callees + size_with_callees(program, callee, callee.root, depth.checked_sub(1)?)?)
            }
            _ => Some(callees),
        })
        .map(|callees| callees + size_of_code(body, stmt))
}
