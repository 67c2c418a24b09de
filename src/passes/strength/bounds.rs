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
    let ty = &view.body[array].ty;
    let TypeKind::Array(_, Length::Fixed(length)) = ty.kind else { return None };
    // A pointer, or the last member of an allocated struct, may lead to a shorter array than its type says.
    let is_named = matches!(view.body[view.body.base_place(array)].op, Op::Var(_) | Op::Global(_));
    let is_fixed = view.program.assume.fixed_config || (ty.has_plain_length && !ty.varies());
    (is_named && is_fixed && !ty.is_flexible_array()).then_some(length.into())
}
