//! Arguments that a compiler checks against what it knows of the function.

use super::{Use, as_written};
use crate::ir::*;

impl Use<'_> {
    /// Only a definition shows which parameters are `restrict`, so those of any other function are taken to be.
    pub(super) fn repeats_restricted(self) -> bool {
        let (Use { program, body, .. }, Op::Call { args, .. }) = (self, self.op()) else { return false };
        let Some(callee) = self.callee() else { return false };
        let definition = callee.function.and_then(|function| program.functions[function].original.as_deref());
        let may_restrict = |position: usize| match definition {
            Some(own) => own.params.get(position).is_some_and(|&param| own[param].ty.qualifiers.is_restrict),
            None => body[args[position]].ty.pointee().is_some_and(|target| !target.qualifiers.is_const),
        };
        let declared = callee.ty.signature().map_or(0, |signature| signature.params.len()).min(args.len());
        (0..declared).filter(|&position| may_restrict(position) && !self.is_null(args[position])).any(
            |position| {
                let core = body.without_conversions(args[position]);
                args.iter().any(|&arg| {
                    arg != args[position] && body.same_expression(core, body.without_conversions(arg))
                })
            },
        )
    }

    /// Library functions declare which arguments must not be null and which sizes are suspect, and a built-in may
    /// treat a constant, or anything but a name, in another way.
    pub(super) fn is_odd_argument(self) -> bool {
        let Use { program, body, tree, inst, .. } = self;
        let Some((outer, Some(user))) = self.seen() else { return false };
        match user {
            Op::Call { callee, .. } if *callee != outer => {
                let is_size = body[outer].ty.as_int() == Some(program.target.size_type);
                let is_odd =
                    self.is_null(outer) || (is_size && self.constant(inst).is_some_and(|size| size <= 0));
                let callee = || tree.user(outer).and_then(|call| body.direct_callee(call));
                let is_checked = |callee: &Global| callee.function.is_none() || callee.attributes.unusual;
                let is_named_array = matches!(*self.op(), Op::Decay(array) if body[array].ty.is_array() && matches!(body[array].op, Op::Var(_) | Op::Global(_)));
                let is_the_librarys = |callee: &Global| {
                    callee
                        .declarations
                        .iter()
                        .any(|own| program.source(own.span.unit).is_system_header(own.span))
                };
                callee().map(|callee| &program.globals[callee]).is_some_and(|callee| {
                    (is_odd && is_checked(callee)) || (is_named_array && is_the_librarys(callee))
                })
            }
            Op::Intrinsic { .. } => {
                !matches!(self.op(), Op::Load(_) | Op::Address(_) | Op::Decay(_)) && !self.op().is_place()
            }
            Op::Declare { lengths, .. } => lengths.contains(&outer) && self.constant(inst).is_some(),
            _ => false,
        }
    }

    /// `abs` of an unsigned, wider or floating value.
    pub(super) fn misuses_absolute(self) -> bool {
        let (Use { program, body, .. }, Op::Call { args, .. }) = (self, self.op()) else { return false };
        let is_absolute = |callee: &Global| {
            matches!(callee.name.as_str(), "abs" | "labs" | "llabs" | "imaxabs" | "fabs" | "fabsf" | "fabsl")
        };
        let Some(&arg) = args.first().filter(|_| self.callee().is_some_and(is_absolute)) else {
            return false;
        };
        let (given, wanted) = (body[as_written(body, arg)].ty.promoted(&program.target), &body[arg].ty);
        given.is_float() != wanted.is_float()
            || given.as_int().is_some_and(|kind| !program.target.is_signed(kind))
            || program.size_of(&given) > program.size_of(wanted)
    }
}
