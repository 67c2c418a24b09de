//! What value ranges show of a subscript: that it does not wrap, and where a pointer can follow it inside its array.

use crate::passes::prelude::*;

/// How many elements below `base[index]` a pointer must stay, so that a step of `stride` from any element that is used
/// leaves it inside the array or just past it. `None` if no distance is sure to do.
pub fn lag(view: &View, base: InstId, index: InstId, stride: i128) -> Option<i128> {
    if stride.abs() == 1 {
        return Some(stride.min(0));
    }
    let (least, greatest) = view.ranges().of(index)?;
    let least = if view.body[base].ty.is_array() { least.max(0) } else { least };
    // A used element shows that there is room for one more, whatever the length.
    let room_above = fixed_length(view, base).map_or(1, |length| (length - greatest).max(1));
    let lag = if stride > 0 { (stride - room_above).max(0) } else { (stride + least).min(0) };
    let has_room = if stride > 0 { lag == 0 || lag <= least } else { least >= 0 && -lag <= room_above };
    has_room.then_some(lag)
}

/// Whether indices, each less its offset, keep so close together that no step between them can be a wrap in these types.
pub fn never_wraps(
    view: &View,
    indices: impl Iterator<Item = (InstId, i128)>,
    stride: i128,
    types: &[Type],
) -> bool {
    let program = view.program;
    let hull = indices
        .map(|(index, offset)| {
            view.ranges().of(index).map(|(least, greatest)| (least - offset, greatest - offset))
        })
        .reduce(|left, right| {
            left.zip(right).map(|(left, right)| (left.0.min(right.0), left.1.max(right.1)))
        });
    let values = |ty: &Type| {
        let kind = ty.as_int().filter(|_| !width_may_vary(program, ty)).unwrap_or(IntKind::UChar);
        1i128 << program.target.bits(kind).min(64)
    };
    hull.flatten()
        .is_some_and(|(least, greatest)| types.iter().all(|ty| greatest - least + stride.abs() < values(ty)))
}

/// The length of an array, if it is the same in every configuration.
fn fixed_length(view: &View, array: InstId) -> Option<i128> {
    let (program, body, _) = view.parts();
    let TypeKind::Array(_, Length::Fixed(length)) = body[array].ty.kind else { return None };
    let whole = body.base_place(array);
    let is_whole = matches!(body[whole].op, Op::Var(_) | Op::Global(_));
    let is_member = || matches!(body[array].op, Op::Field(..));
    let is_row = || body.insts_in(array).all(|part| !matches!(body[part].op, Op::Field(..)));
    let is_spelled_out = |name: Span| {
        is_compiled_with(program, name, body[array].span) && has_plain_lengths(program, name, &body[whole].ty)
    };
    let is_written_plainly = || match body[whole].op {
        Op::Var(var) => body[var].written.as_ref().is_some_and(|written| is_spelled_out(written.name)),
        Op::Global(global) => {
            let declarations = &program.globals[global].declarations;
            !declarations.is_empty() && declarations.iter().all(|own| is_spelled_out(own.name))
        }
        _ => false,
    };
    let is_fixed = match program.assume.fixed_config {
        true => (is_whole || is_member()) && !body[array].ty.is_flexible_array(),
        false => is_row() && is_written_plainly(),
    };
    is_fixed.then_some(length.into())
}

/// Whether the name of an array is followed by each of its lengths as a number, with no macro or `#if` in them.
fn has_plain_lengths(program: &Program, name: Span, ty: &Type) -> bool {
    let source = program.source(name.unit);
    let dimensions = std::iter::successors(ty.element(), |ty| ty.element()).count() as u32;
    let lengths = Span { start: name.end, end: name.end + 3 * dimensions, ..name };
    let is_number = |token: &Token| token.text.starts_with(|first: char| first.is_ascii_digit());
    let is_length = |tokens: &[Token]| matches!(tokens, [open, length, close] if open.text == "[" && is_number(length) && close.text == "]");
    source
        .tokens
        .get(lengths.start as usize..lengths.end as usize)
        .is_some_and(|tokens| tokens.chunks(3).all(is_length))
        && (lengths.start..lengths.end).all(|token| source.from_macro_body(token).is_none())
        && source.spelling(lengths) == Spelling::Own
        && source.conditional_in(Span { start: name.start, ..lengths }).is_none()
}
