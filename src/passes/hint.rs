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

use super::motion::fixed_rounds;
use super::shared::{Heat, size_of_code};
use super::{Context, Goal};
use crate::ir::{Body, FuncId, Journal, Linkage, Node, Op, Program, Reason, Span, Spelling, StmtId, Tree};
use cranelift_entity::SecondaryMap;

const PASS: &str = "hint";

/// A function that runs less often than this is not worth a word.
const WARM: f64 = 4.0;
const MOST_ROUNDS: u32 = 16;

pub fn run(program: &mut Program, journal: &mut Journal, context: Context) {
    if context.goal == Goal::Size {
        return;
    }
    let heat = Heat::of(program, context);
    let mut calls_of: SecondaryMap<FuncId, u32> = SecondaryMap::new();
    heat.calls.iter().flat_map(|(_, calls)| calls).for_each(|call| calls_of[call.callee] += 1);
    for function in program.functions.keys() {
        let is_open = program.may_change(function, PASS) && heat.runs[function] >= WARM;
        let Some(body) = program.body(function).filter(|_| is_open).cloned() else { continue };
        // The compiler inlines a private function with one call by itself.
        if calls_of[function] > 1 && should_be_inline(program, context, function, &body) {
            let own = &program.functions[function];
            let message = format!(
                "Mark `{}` inline: it is small and called often, and the compiler then tries harder",
                program.function_name(function)
            );
            journal.step(program, function, Reason::new(own.definition.name, message), |program| {
                program.body_mut(function).hints.inline = true;
            });
        }
        for (stmt, rounds) in loops_to_unroll(program, context, &body) {
            let message = format!("Ask the compiler to unroll this loop, which always makes {rounds} rounds");
            let head = Span { end: body[stmt].span.start + 1, ..body[stmt].span };
            journal.step(program, function, Reason::new(head, message), |program| {
                program.body_mut(function).hints.unroll.push((stmt, rounds));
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

fn loops_to_unroll(program: &Program, context: Context, body: &Body) -> Vec<(StmtId, u32)> {
    let rounds_of = |stmt: StmtId| {
        let rounds = fixed_rounds(program, body, stmt).filter(|rounds| (2..=MOST_ROUNDS).contains(rounds))?;
        let size = size_with_callees(program, body, stmt, 2)?;
        (size * rounds <= context.costs.hint_unroll_size).then_some((stmt, rounds))
    };
    let mut loops: Vec<(StmtId, u32)> = body.stmts_in(body.root).filter_map(rounds_of).collect();
    if !loops.is_empty() {
        let tree = Tree::of(body);
        loops.retain(|&(stmt, _)| {
            let span = body[stmt].span;
            let source = program.source(span.unit);
            let begins_its_line = source.bytes(span).is_some_and(|bytes| {
                source.text[..bytes.start].trim_end_matches([' ', '\t']).ends_with('\n')
            });
            begins_its_line
                && program.spelling(body, stmt) == Spelling::Own
                && tree.block_of(body, stmt).is_some_and(|block| program.may_edit(body, block))
                && body.hints.unroll.iter().all(|hinted| hinted.0 != stmt)
        });
    }
    loops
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
