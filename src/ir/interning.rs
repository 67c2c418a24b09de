//! The table of all types. Like names, they are kept until the process ends: a program has a few thousand.

use super::{Type, TypeKind, TypeParts};
use rustc_hash::FxHashSet;
use std::hash::{Hash, Hasher};
use std::mem::discriminant;
use std::sync::{LazyLock, PoisonError, RwLock};

static TYPES: LazyLock<RwLock<FxHashSet<&'static TypeParts>>> = LazyLock::new(RwLock::default);

/// The one lasting copy of a type as it is spelled.
pub(super) fn intern(parts: TypeParts) -> &'static TypeParts {
    if let Some(known) = TYPES.read().unwrap_or_else(PoisonError::into_inner).get(&parts) {
        return known;
    }
    let new = Box::leak(Box::new(parts));
    TYPES.write().unwrap_or_else(PoisonError::into_inner).insert(new);
    new
}

/// Where the types that one is made of are kept, which tells how they are spelled.
fn components(kind: &TypeKind) -> impl Iterator<Item = *const TypeParts> {
    let (first, rest): (Option<&Type>, &[Type]) = match kind {
        TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => (Some(inner), &[]),
        TypeKind::Function(signature) => (Some(&signature.result), &signature.params),
        _ => (None, &[]),
    };
    first.into_iter().chain(rest).map(|ty| std::ptr::from_ref(&**ty))
}

/// Unlike that of [`Type`], this equality tells spellings apart.
impl PartialEq for TypeParts {
    fn eq(&self, other: &TypeParts) -> bool {
        components(&self.kind).eq(components(&other.kind))
            && (&self.kind, self.qualifiers, &self.alias, self.has_plain_length)
                == (&other.kind, other.qualifiers, &other.alias, other.has_plain_length)
    }
}

impl Eq for TypeParts {}

impl Hash for TypeParts {
    fn hash<H: Hasher>(&self, state: &mut H) {
        components(&self.kind).for_each(|component| component.hash(state));
        match &self.kind {
            TypeKind::Array(_, length) => length.hash(state),
            kind @ (TypeKind::Pointer(_) | TypeKind::Function(_)) => discriminant(kind).hash(state),
            kind => kind.hash(state),
        }
        (self.qualifiers, &self.alias).hash(state);
    }
}
