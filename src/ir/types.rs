//! C's types. A type remembers the typedef that it was written with, but compares without it.

use super::interning::intern;
use super::{FloatKind, IntKind, Layout, Name, Program, RecordId, Span, Target};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Qualifiers {
    pub is_const: bool,
    pub is_volatile: bool,
    pub is_restrict: bool,
    pub is_atomic: bool,
}

impl Qualifiers {
    pub fn union(self, other: Qualifiers) -> Qualifiers {
        Qualifiers {
            is_const: self.is_const || other.is_const,
            is_volatile: self.is_volatile || other.is_volatile,
            is_restrict: self.is_restrict || other.is_restrict,
            is_atomic: self.is_atomic || other.is_atomic,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeKind {
    Void,
    /// An enum is its underlying integer type, with `enum tag` as its alias.
    Int(IntKind),
    Float(FloatKind),
    Pointer(Arc<Type>),
    /// Qualifiers of an array stand on its elements.
    Array(Arc<Type>, Length),
    Function(Arc<Signature>),
    Record(RecordId),
    /// A type that we can name, copy and point at, but not compute with: `__builtin_va_list`, vectors, `_Complex`.
    /// It never decays, and accesses to it count as volatile.
    Foreign(Name),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Length {
    Fixed(u64),
    /// `[]`, or a length that depends on a layout that we do not know.
    Unknown,
    Variable,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    pub result: Type,
    /// Adjusted (arrays and functions are pointers) and unqualified. Empty without a prototype.
    pub params: Vec<Type>,
    pub variadic: bool,
    pub prototyped: bool,
}

/// Value numbering hashes the type of every callee, so this leaves out the parameters' types.
impl std::hash::Hash for Signature {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (&self.result, self.params.len()).hash(state);
    }
}

/// The name that the source gave a type: a typedef, `enum tag`, or a macro that expands to type specifiers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Alias {
    pub name: Name,
    /// The qualifiers that the name itself carries.
    pub qualifiers: Qualifiers,
    /// The name means this type from here on.
    pub declared: Span,
    /// Declared inside a function, or no name of C at all, so unusable in new declarations.
    pub local: bool,
    /// Another configuration gives it another type, so what it stands for here is no substitute for it.
    pub varies: bool,
}

/// One pointer, since every instruction has one. See [`intern`].
#[derive(Clone, Debug)]
pub struct Type(&'static TypeParts);

#[derive(Clone, Debug)]
pub struct TypeParts {
    pub kind: TypeKind,
    pub qualifiers: Qualifiers,
    pub alias: Option<Arc<Alias>>,
    /// An array whose length is written as a number, and so is the same in every configuration. Equality ignores it.
    pub has_plain_length: bool,
}

impl TypeParts {
    pub const fn new(kind: TypeKind) -> TypeParts {
        let qualifiers =
            Qualifiers { is_const: false, is_volatile: false, is_restrict: false, is_atomic: false };
        TypeParts { kind, qualifiers, alias: None, has_plain_length: false }
    }
}

impl From<TypeParts> for Type {
    fn from(parts: TypeParts) -> Type {
        Type(intern(parts))
    }
}

impl std::ops::Deref for Type {
    type Target = TypeParts;
    fn deref(&self) -> &TypeParts {
        self.0
    }
}

impl PartialEq for Type {
    fn eq(&self, other: &Type) -> bool {
        std::ptr::eq(self.0, other.0) || (self.kind == other.kind && self.qualifiers == other.qualifiers)
    }
}

impl Eq for Type {}

impl std::hash::Hash for Type {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (&self.kind, self.qualifiers).hash(state);
    }
}

impl Type {
    pub const VOID: Type = Type(&TypeParts::new(TypeKind::Void));
    pub const INT: Type = Type(&TypeParts::new(TypeKind::Int(IntKind::Int)));

    pub fn new(kind: TypeKind) -> Type {
        TypeParts::new(kind).into()
    }

    pub fn int(kind: IntKind) -> Type {
        if kind == IntKind::Int { Type::INT } else { Type::new(TypeKind::Int(kind)) }
    }

    /// A copy to make another type of.
    pub fn parts(&self) -> TypeParts {
        self.0.clone()
    }

    pub fn with_alias(&self, alias: Alias) -> Type {
        TypeParts { alias: Some(Arc::new(alias)), ..self.parts() }.into()
    }

    pub fn pointer(&self) -> Type {
        Type::new(TypeKind::Pointer(Arc::new(self.clone())))
    }

    pub fn qualified(&self, added: Qualifiers) -> Type {
        match &self.kind {
            _ if added == Qualifiers::default() => self.clone(),
            TypeKind::Array(element, length) => {
                let kind = TypeKind::Array(Arc::new(element.qualified(added)), *length);
                TypeParts {
                    has_plain_length: self.has_plain_length && !self.varies(),
                    ..TypeParts::new(kind)
                }
                .into()
            }
            _ => TypeParts { qualifiers: self.qualifiers.union(added), ..self.parts() }.into(),
        }
    }

    pub fn unqualified(&self) -> Type {
        let alias = match &self.alias {
            Some(alias) if alias.qualifiers != Qualifiers::default() => {
                let unusable =
                    || Alias { qualifiers: Qualifiers::default(), local: true, ..Alias::clone(alias) };
                alias.varies.then(|| Arc::new(unusable()))
            }
            _ if self.qualifiers == Qualifiers::default() => return self.clone(),
            alias => alias.clone(),
        };
        TypeParts { alias, qualifiers: Qualifiers::default(), ..self.parts() }.into()
    }

    pub fn as_int(&self) -> Option<IntKind> {
        if let TypeKind::Int(kind) = self.kind { Some(kind) } else { None }
    }

    pub fn as_record(&self) -> Option<RecordId> {
        if let TypeKind::Record(record) = self.kind { Some(record) } else { None }
    }

    pub fn pointee(&self) -> Option<&Type> {
        if let TypeKind::Pointer(pointee) = &self.kind { Some(pointee) } else { None }
    }

    pub fn element(&self) -> Option<&Type> {
        if let TypeKind::Array(element, _) = &self.kind { Some(element) } else { None }
    }

    /// The signature of a function, or of a pointer to one.
    pub fn signature(&self) -> Option<&Signature> {
        if let TypeKind::Function(signature) = &self.pointee().unwrap_or(self).kind {
            Some(signature)
        } else {
            None
        }
    }

    pub fn is_void(&self) -> bool {
        self.kind == TypeKind::Void
    }

    pub fn is_int(&self) -> bool {
        matches!(self.kind, TypeKind::Int(_))
    }

    pub fn is_float(&self) -> bool {
        matches!(self.kind, TypeKind::Float(_))
    }

    pub fn is_pointer(&self) -> bool {
        matches!(self.kind, TypeKind::Pointer(_))
    }

    pub fn is_array(&self) -> bool {
        matches!(self.kind, TypeKind::Array(..))
    }

    /// Whether subscripts may run past an array of this type if it is a member. A length of zero or one is the old way
    /// to write a flexible array member.
    pub fn is_flexible_array(&self) -> bool {
        matches!(self.kind, TypeKind::Array(_, Length::Fixed(0 | 1) | Length::Unknown))
    }

    pub fn is_function(&self) -> bool {
        matches!(self.kind, TypeKind::Function(_))
    }

    pub fn is_scalar(&self) -> bool {
        self.is_int() || self.is_float() || self.is_pointer()
    }

    /// Whether the size of this type, or of one that it points at, is known only at run time.
    pub fn is_variably_modified(&self) -> bool {
        match &self.kind {
            TypeKind::Array(_, Length::Variable) => true,
            TypeKind::Array(inner, _) | TypeKind::Pointer(inner) => inner.is_variably_modified(),
            _ => false,
        }
    }

    /// How many variable lengths it has.
    pub fn variable_lengths(&self) -> usize {
        let levels = std::iter::successors(Some(self), |ty| ty.element().or(ty.pointee()));
        levels.filter(|ty| matches!(ty.kind, TypeKind::Array(_, Length::Variable))).count()
    }

    /// The integer promotions; other types only lose their qualifiers.
    pub fn promoted(&self, target: &Target) -> Type {
        match self.as_int() {
            Some(kind) if target.promoted(kind) != kind => {
                Type::int(target.promoted(kind)).computed_from([self])
            }
            Some(_) => self.unqualified().computed_from([self]),
            _ => self.unqualified(),
        }
    }

    /// The usual arithmetic conversions (C17 6.3.1.8). The result keeps an operand's typedef where it can.
    pub fn common(&self, other: &Type, target: &Target) -> Option<Type> {
        let kind = match (&self.kind, &other.kind) {
            (TypeKind::Int(left), TypeKind::Int(right)) => TypeKind::Int(target.common(*left, *right)),
            (TypeKind::Float(left), TypeKind::Float(right)) => TypeKind::Float(*left.max(right)),
            (TypeKind::Float(kind), TypeKind::Int(_)) | (TypeKind::Int(_), TypeKind::Float(kind)) => {
                TypeKind::Float(*kind)
            }
            _ => return None,
        };
        let keeps = |float: &Type, other: &Type| {
            float.is_float() && (other.is_int() || float.needs_no_conversion(other))
        };
        if let Some((float, _)) =
            [(self, other), (other, self)].into_iter().find(|(a, b)| a.varies() && keeps(a, b))
        {
            return Some(float.unqualified());
        }
        let is_typedef = |ty: &Type| ty.alias.as_ref().is_some_and(|alias| !alias.name.starts_with("enum "));
        let named = [self, other].into_iter().find(|ty| ty.kind == kind && is_typedef(ty));
        Some(named.map_or(Type::new(kind), Type::unqualified).computed_from([self, other]))
    }
}

/// A struct or union. Units that define it alike share one record.
#[derive(Clone, Debug, Default)]
pub struct Record {
    pub tag: Option<Name>,
    pub is_union: bool,
    /// `None` while incomplete.
    pub fields: Option<Vec<Field>>,
    /// `None` while incomplete, or when we cannot be sure of it; field offsets are then meaningless too.
    pub layout: Option<Layout>,
    /// Members may be misaligned, so no new pointer to one may be formed.
    pub packed: bool,
    /// Its definition in each unit that has one. Empty for a record that a pass added.
    pub defined: Vec<Span>,
    /// Defined inside a function, so unusable in new declarations.
    pub local: bool,
    /// Another configuration may give it other members, so those in `fields` are not all that it holds.
    pub varies: bool,
    /// Made by a pass, and printed where [`Program::additions`] says.
    pub added: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    /// `None` for an anonymous struct or union, and for an unnamed bit-field.
    pub name: Option<Name>,
    pub ty: Type,
    /// In bytes; for a bit-field, the offset of the storage unit that holds it.
    pub offset: u64,
    pub bits: Option<BitField>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BitField {
    /// Bits below it in its storage unit.
    pub shift: u32,
    pub width: u32,
}

impl Program {
    /// `None` for incomplete, variable and foreign types.
    pub fn layout(&self, ty: &Type) -> Option<Layout> {
        match &ty.kind {
            TypeKind::Int(kind) => Some(self.target.int_layout(*kind)),
            TypeKind::Float(kind) => Some(self.target.float_layout(*kind)),
            TypeKind::Pointer(_) => Some(self.target.pointer),
            TypeKind::Array(element, Length::Fixed(length)) => {
                let element = self.layout(element)?;
                Some(Layout { size: element.size.checked_mul(*length)?, align: element.align })
            }
            TypeKind::Record(record) => self.records[*record].layout,
            TypeKind::Void | TypeKind::Array(..) | TypeKind::Function(_) | TypeKind::Foreign(_) => None,
        }
    }

    pub fn size_of(&self, ty: &Type) -> Option<u64> {
        self.layout(ty).map(|layout| layout.size)
    }

    /// The members of a complete struct or union; nothing for any other type.
    pub fn fields(&self, ty: &Type) -> &[Field] {
        ty.as_record().and_then(|record| self.records[record].fields.as_deref()).unwrap_or_default()
    }

    /// Whether `test` holds for the type, or for any element or member inside it.
    pub fn any_part(&self, ty: &Type, test: &dyn Fn(&Type) -> bool) -> bool {
        test(ty)
            || ty.element().is_some_and(|element| self.any_part(element, test))
            || self.fields(ty).iter().any(|field| self.any_part(&field.ty, test))
    }

    /// Whether an object of this struct or union type may be larger than the type, since it ends in a flexible array.
    pub fn is_open_ended(&self, ty: &Type) -> bool {
        let is_open = |field: &Field| field.ty.is_flexible_array() || self.is_open_ended(&field.ty);
        match ty.as_record() {
            Some(record) if self.records[record].is_union => self.fields(ty).iter().any(is_open),
            _ => self.fields(ty).last().is_some_and(is_open),
        }
    }

    /// Whether a type holds a flexible array anywhere. Its size and its members then do not tell what an access
    /// covers, so an object of it must be neither copied nor taken apart.
    pub fn holds_flexible_array(&self, ty: &Type) -> bool {
        !ty.is_scalar()
            && self.any_part(ty, &|part| self.fields(part).iter().any(|field| field.ty.is_flexible_array()))
    }

    /// Whether no part of an object of this type is `const`.
    pub fn is_assignable(&self, ty: &Type) -> bool {
        !self.any_part(ty, &|part| part.qualifiers.is_const)
    }

    /// Whether reading or writing a whole object of this type is an effect in itself.
    pub fn is_volatile_type(&self, ty: &Type) -> bool {
        let is_volatile = |part: &Type| {
            part.qualifiers.is_volatile
                || part.qualifiers.is_atomic
                || matches!(part.kind, TypeKind::Foreign(_))
        };
        if ty.is_scalar() { is_volatile(ty) } else { self.any_part(ty, &is_volatile) }
    }
}
