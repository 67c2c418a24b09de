//! What stays true when the result is built with other macros than it was read with.

use super::{Body, InstId, Op, Program, Span, Type};

pub(super) fn is_exact_width(name: &str) -> bool {
    let bits =
        name.strip_prefix('u').unwrap_or(name).strip_prefix("int").and_then(|rest| rest.strip_suffix("_t"));
    bits.is_some_and(|bits| bits.parse::<u32>().is_ok())
}

/// Whether another configuration may make this another type.
pub fn width_may_vary(program: &Program, ty: &Type) -> bool {
    let is_typedef = |name: &str| !name.starts_with("enum ") && name != "bool" && !is_exact_width(name);
    ty.varies()
        || (!program.assume.fixed_config
            && ty.is_int()
            && ty.alias.as_ref().is_some_and(|alias| is_typedef(&alias.name)))
}

/// Whether two types are one in every configuration, qualifiers aside.
pub fn is_always_same_type(program: &Program, left: &Type, right: &Type) -> bool {
    let name = |ty: &Type| ty.alias.as_ref().filter(|_| width_may_vary(program, ty)).map(|alias| alias.name);
    left.needs_no_conversion(right) && name(left) == name(right)
}

/// The text that a constant has in the user's file, where another configuration may give that text another value.
pub fn constant_text<'p>(program: &'p Program, body: &Body, inst: InstId) -> Option<&'p str> {
    let may_vary = matches!(body[inst].op, Op::Symbolic { .. } | Op::Float(_) | Op::String(_));
    let span = Some(body[inst].span).filter(|_| may_vary && !program.assume.fixed_config)?;
    let source = program.source(span.unit);
    source.text.get(source.location(span).bytes?)
}

/// [`Body::same_expression`], but in every configuration: `WIDTH` is not `HEIGHT`, even while both are 8.
pub fn always_same(program: &Program, body: &Body, left: InstId, right: InstId) -> bool {
    let alias = |inst: InstId| body[inst].ty.alias.as_ref().map(|alias| alias.name);
    body.same_expression(left, right)
        && body.insts_in(left).zip(body.insts_in(right)).all(|(left, right)| match body[left].op {
            // These are more than their operands show, or stand for an object of their own.
            Op::Intrinsic { .. } | Op::DroppedText | Op::Literal(_) | Op::Declare { .. } => false,
            _ if program.assume.fixed_config => true,
            Op::Convert { .. } => alias(left) == alias(right),
            Op::Symbolic { local: true, .. } => false,
            _ => constant_text(program, body, left) == constant_text(program, body, right),
        })
}

/// Whether every configuration that compiles the code at `user` compiles the code at `used` too.
pub fn is_compiled_with(program: &Program, used: Span, user: Span) -> bool {
    program.assume.fixed_config
        || (program.source(used.unit).branch_around(used))
            .is_none_or(|branch| used.unit == user.unit && branch.contains(&user.start))
}
