//! Types that another configuration declares otherwise.
//!
//! The front end gives such a type an [`Alias`] that `varies`, and converts to and from it even where this
//! configuration makes both sides alike. What is computed from it, or pointed at by it, has a type that no new text
//! can spell.

use super::{Alias, Name, Program, Qualifiers, Quirk, Signature, Span, Type, TypeKind, TypeParts};
use std::sync::Arc;

/// The name of every type that C's conversions make of one that varies.
const COMPUTED: &str = "typeof(...)";

impl Type {
    fn varying_alias(&self) -> Option<&Alias> {
        self.alias.as_deref().filter(|alias| alias.varies)
    }

    pub fn varies(&self) -> bool {
        self.varying_alias().is_some()
    }

    /// Whether it is the result of arithmetic on a type that varies.
    pub fn is_computed(&self) -> bool {
        self.varying_alias().is_some_and(|alias| alias.name == COMPUTED)
    }

    /// For an integer type that varies, the greatest value that it holds whatever it becomes. It may even be `_Bool`,
    /// unless it has been promoted.
    pub fn greatest_in_any_configuration(&self) -> Option<i128> {
        self.varies().then(|| if self.is_computed() { i16::MAX.into() } else { 1 })
    }

    /// Whether a value that an integer type holds here survives in it elsewhere.
    pub fn always_holds(&self, value: i128) -> bool {
        self.greatest_in_any_configuration().is_none_or(|greatest| (0..=greatest).contains(&value))
    }

    fn marked(self, name: Name, declared: Span) -> Type {
        let alias = Alias { name, qualifiers: Qualifiers::default(), declared, local: true, varies: true };
        self.with_alias(alias)
    }

    /// The type of `name` as it is `declared`, of which nothing is known in other configurations.
    pub fn unspellable(&self, name: &str, declared: Span) -> Type {
        let part = |ty: &Type, suffix: &str| ty.unspellable(&format!("{name}{suffix}"), declared);
        let kind = match &self.kind {
            TypeKind::Void => return self.clone(),
            TypeKind::Pointer(pointee) => TypeKind::Pointer(Arc::new(part(pointee, "[0]"))),
            TypeKind::Array(element, length) => TypeKind::Array(Arc::new(part(element, "[0]")), *length),
            TypeKind::Function(signature) => {
                let params = signature.params.iter().enumerate().map(|(at, ty)| part(ty, &format!("({at})")));
                let (result, params) = (part(&signature.result, "()"), params.collect());
                TypeKind::Function(Arc::new(Signature { result, params, ..**signature }))
            }
            kind => kind.clone(),
        };
        Type::from(TypeParts { kind, has_plain_length: false, ..self.parts() })
            .marked(Name::from(&format!("typeof({name}) at {}:{}", declared.unit, declared.start)), declared)
    }

    /// This type, for the member at a position of `whole`. If that may be another struct, so may its members differ.
    pub fn for_member_of(self, whole: &Type, position: u32) -> Type {
        match whole.varying_alias() {
            Some(alias) => self.unspellable(&format!("{}.{position}", alias.name), alias.declared),
            None => self,
        }
    }

    /// This type, for what C's conversions make of the operands.
    pub fn computed_from<'t>(self, operands: impl IntoIterator<Item = &'t Type>) -> Type {
        if operands.into_iter().any(Type::varies) {
            self.marked(COMPUTED.into(), Span::default())
        } else {
            self
        }
    }

    /// Whether the types are one here, qualifiers aside, and no `#if` shows that they may differ.
    pub fn needs_no_conversion(&self, other: &Type) -> bool {
        self.kind == other.kind && self.varies_with(other)
    }

    /// Whether types that are alike here stay so.
    pub fn varies_with(&self, other: &Type) -> bool {
        let identity =
            |ty: &Type| ty.varying_alias().map(|alias| (alias.name, alias.local.then_some(alias.declared)));
        match (&self.kind, &other.kind) {
            _ if self.varies() || other.varies() => identity(self) == identity(other),
            (TypeKind::Pointer(left), TypeKind::Pointer(right))
            | (TypeKind::Array(left, _), TypeKind::Array(right, _)) => left.varies_with(right),
            (TypeKind::Function(left), TypeKind::Function(right)) => {
                left.result.varies_with(&right.result)
                    && left.params.iter().zip(&right.params).all(|(left, right)| left.varies_with(right))
            }
            _ => true,
        }
    }
}

impl Program {
    /// Whether a returned struct of this type, or with a member of it, may meet the fault of
    /// [`Target::overruns_result`](super::Target::overruns_result) in another configuration.
    pub fn may_overrun_elsewhere(&self, ty: &Type) -> bool {
        self.target.has(Quirk::OverrunsOddResults) && (ty.varies() || self.members_may_vary(ty))
    }

    /// Whether an object of this type may have members in another configuration that it lacks here.
    pub fn members_may_vary(&self, ty: &Type) -> bool {
        match ty.kind {
            TypeKind::Array(ref element, _) => self.members_may_vary(element),
            TypeKind::Record(record) => ty.varies() || self.records[record].varies,
            _ => false,
        }
    }
}
