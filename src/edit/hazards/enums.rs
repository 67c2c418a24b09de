//! Values of different enums that meet, which C allows and compilers warn of.

use super::{Use, as_written};
use crate::ir::*;

impl Use<'_> {
    pub(super) fn mixes_enumerators(self) -> bool {
        let Some((_, left, right)) = self.comparison() else { return false };
        let [left, right] = [left, right].map(|side| &self.body[as_written(self.body, side)]);
        // The brace before an enumerator's first mention stands for its enum.
        let enum_of = |inst: &Inst| {
            let source = self.program.source(inst.span.unit);
            let [word] = source.tokens(inst.span) else { return None };
            let first =
                source.first_mentions().get(&word.text).filter(|_| word.kind == TokenKind::Identifier)?;
            source.tokens[..*first as usize].iter().rposition(|token| token.text == "{")
        };
        [left, right].iter().all(|side| matches!(side.op, Op::Symbolic { .. }))
            && enum_of(left).zip(enum_of(right)).is_some_and(|(left, right)| left != right)
    }

    fn enum_name(self, ty: &Type) -> Option<Name> {
        Some(ty.alias.as_ref()?.name).filter(|name| self.program.enum_names.contains(name))
    }

    fn enum_of(self, value: InstId) -> Option<Name> {
        let core = as_written(self.body, value);
        self.enum_name(&self.body[self.body[core].op.read_place().unwrap_or(core)].ty)
    }

    /// An enumerator does not show its enum. One may take the place of a value of an enum, but not of a plain integer.
    pub(super) fn compares_enum_by_name(self) -> bool {
        let Some((_, left, right)) = self.comparison() else { return false };
        let is_enum = |side| self.enum_of(side).is_some();
        let is_name =
            |side| is_enum(side) || matches!(self.body[as_written(self.body, side)].op, Op::Symbolic { .. });
        (is_enum(left) && is_name(right)) || (is_enum(right) && is_name(left))
    }

    pub(super) fn mixes_enums(self) -> bool {
        let Use { body, tree, inst, .. } = self;
        let (name, of_value) = (|ty: &Type| self.enum_name(ty), |value| self.enum_of(value));
        let differs = |value: InstId, other: Option<Name>| {
            other.is_some() && of_value(value).is_some_and(|own| Some(own) != other)
        };
        let is_returned = || matches!(tree.parent(inst), Some(Node::Stmt(stmt)) if matches!(body[stmt].kind, StmtKind::Return(_)));
        let is_mixed = match *self.op() {
            Op::Binary(op, left, right) if op.is_comparison() => differs(left, of_value(right)),
            Op::Store(place, value) => differs(value, name(&body[place].ty)),
            Op::Declare { var, init: Some(value), .. } => differs(value, name(&body[var].ty)),
            Op::Call { callee, ref args } => body[callee].ty.signature().is_some_and(|signature| {
                args.iter().zip(&signature.params).any(|(&arg, param)| differs(arg, name(param)))
            }),
            _ => false,
        };
        is_mixed || (is_returned() && differs(inst, name(&body.result)))
    }
}
