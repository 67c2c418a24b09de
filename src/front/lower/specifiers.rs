//! Declaration specifiers (C17 6.7.1 to 6.7.4), and enums.

use super::Lowerer;
use super::attributes::{self, Attribute};
use super::scope::{Symbol, Tag};
use crate::front::problem::{Problem, Result};
use crate::front::syntax::Word;
use crate::ir::{Alias, FloatKind, IntKind, Name, Qualifiers, Quirk, Span, Type, TypeKind};
use lang_c::ast::{self, DeclarationSpecifier, SpecifierQualifier, TypeQualifier, TypeSpecifier};
use lang_c::span::Node;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Storage {
    #[default]
    None,
    Typedef,
    Extern,
    Static,
    Auto,
    Register,
}

#[derive(Clone)]
pub struct Specifiers {
    pub ty: Type,
    pub span: Span,
    pub storage: Storage,
    pub thread_local: bool,
    pub is_inline: bool,
    pub no_return: bool,
    /// They hold the body of a struct, union or enum.
    pub defines_tag: bool,
    /// `__auto_type`.
    pub is_inferred: bool,
    pub attributes: Vec<Attribute>,
}

impl Specifiers {
    pub fn of_type(ty: Type, span: Span) -> Specifiers {
        Specifiers {
            ty,
            span,
            storage: Storage::None,
            thread_local: false,
            is_inline: false,
            no_return: false,
            defines_tag: false,
            is_inferred: false,
            attributes: Vec::new(),
        }
    }
}

/// lang-c has two kinds of specifier list.
pub trait Specifier {
    fn as_type(&self) -> Option<&Node<TypeSpecifier>>;
    fn as_qualifier(&self) -> Option<&Node<TypeQualifier>>;
}

macro_rules! specifier_lists {
    ($($list:ident)*) => {$(
        impl Specifier for $list {
            fn as_type(&self) -> Option<&Node<TypeSpecifier>> {
                if let $list::TypeSpecifier(specifier) = self { Some(specifier) } else { None }
            }

            fn as_qualifier(&self) -> Option<&Node<TypeQualifier>> {
                if let $list::TypeQualifier(qualifier) = self { Some(qualifier) } else { None }
            }
        }
    )*};
}

specifier_lists!(DeclarationSpecifier SpecifierQualifier);

pub fn qualifiers<'n>(list: impl IntoIterator<Item = &'n Node<TypeQualifier>>) -> Qualifiers {
    let mut qualifiers = Qualifiers::default();
    for qualifier in list {
        match qualifier.node {
            TypeQualifier::Const => qualifiers.is_const = true,
            TypeQualifier::Volatile => qualifiers.is_volatile = true,
            TypeQualifier::Restrict => qualifiers.is_restrict = true,
            TypeQualifier::Atomic => qualifiers.is_atomic = true,
            TypeQualifier::Nonnull | TypeQualifier::NullUnspecified | TypeQualifier::Nullable => {}
        }
    }
    qualifiers
}

impl Lowerer<'_> {
    pub(super) fn specifiers(&mut self, list: &[Node<impl Specifier>]) -> Result<Specifiers> {
        let spans = list.iter().map(|specifier| self.span(specifier));
        let span = self.with_decorations(spans.reduce(Span::to).unwrap_or_default());
        let types: SmallVec<[_; 4]> = list.iter().filter_map(|specifier| specifier.node.as_type()).collect();
        let ty = self.base_type(&types, span)?;
        let defines_tag = types.iter().any(|specifier| self.text.before(self.span(specifier).end) == "}");
        let ty = ty.qualified(qualifiers(list.iter().filter_map(|specifier| specifier.node.as_qualifier())));
        let mut specifiers = Specifiers {
            defines_tag,
            is_inferred: types.iter().any(|specifier| self.keyword(specifier) == "__auto_type"),
            attributes: self.claim_attributes(span),
            ..Specifiers::of_type(ty, span)
        };
        for specifier in list.iter().filter(|specifier| specifier.node.as_type().is_none()) {
            let mut storage = Storage::None;
            match self.keyword(specifier) {
                "_Thread_local" => specifiers.thread_local = true,
                "inline" => specifiers.is_inline = true,
                "_Noreturn" => specifiers.no_return = true,
                "typedef" => storage = Storage::Typedef,
                "extern" => storage = Storage::Extern,
                "static" => storage = Storage::Static,
                "auto" => storage = Storage::Auto,
                "register" => storage = Storage::Register,
                _ => {}
            }
            if storage != Storage::None
                && std::mem::replace(&mut specifiers.storage, storage) != Storage::None
            {
                return Err(Problem::invalid(self.span(specifier), "more than one storage class"));
            }
        }
        Ok(specifiers)
    }

    fn base_type(&mut self, types: &[&Node<TypeSpecifier>], span: Span) -> Result<Type> {
        let ty = match types.iter().map(|specifier| &specifier.node).collect::<SmallVec<[_; 4]>>()[..] {
            [TypeSpecifier::Struct(record)] => self.record(record, span)?,
            [TypeSpecifier::Enum(enumeration)] => self.enumeration(enumeration)?,
            [TypeSpecifier::TypedefName(name)] => self.typedef(self.span(name))?,
            [TypeSpecifier::TypeOf(operand)] => self.type_of(operand)?,
            [TypeSpecifier::Atomic(name)] => {
                self.type_name(name)?.qualified(Qualifiers { is_atomic: true, ..Qualifiers::default() })
            }
            _ => {
                // An implicit `int` has no token.
                let written = types.iter().filter(|specifier| !self.span(specifier).is_empty());
                let mut words: SmallVec<[_; 4]> = written.map(|specifier| self.keyword(specifier)).collect();
                if words.is_empty() {
                    self.doubt(self.near(span.start), "the declaration has no type");
                }
                let is_extended =
                    types.iter().any(|ty| self.text.word(self.span(ty).start) == Word::ExtendedFloat);
                words.sort_unstable();
                match arithmetic_type(&words) {
                    Some(kind) => Type::new(kind),
                    None if is_extended || words.contains(&"_Complex") => foreign(&words.join(" ")),
                    None => return Err(Problem::invalid(span, "these type specifiers do not go together")),
                }
            }
        };
        let written = types.iter().map(|specifier| self.span(specifier)).reduce(Span::to).unwrap_or(span);
        Ok(self.named_by_macro(ty, written))
    }

    /// After `#define REAL double`, new declarations should say `REAL` too.
    fn named_by_macro(&mut self, ty: Type, written: Span) -> Type {
        let is_plain = |at: u32| matches!(self.text.word(at), Word::Type | Word::Name | Word::Tag);
        let name =
            self.text.source.object_macro(written).filter(|_| (written.start..written.end).all(is_plain));
        let Some(name) = name.filter(|_| !written.is_empty()) else { return ty };
        let roles = self.variations().macros.get(&name);
        if roles.is_some_and(|roles| roles.is_register || roles.has_static_storage) {
            return ty.unspellable(&name, written);
        }
        let ty = if roles.is_some() { ty.unspellable(&name, Span::default()) } else { ty };
        if self.is_enum(&ty) {
            self.note_enum_alias(name);
        }
        // Only a use above a function shows that the macro is defined there. The function's own text shows it too,
        // unless a directive intervenes.
        let within = self.flow.definition.filter(|&function| !self.text.source.has_directive(function));
        let declared = within.map_or(written, |function| Span { end: function.start, ..function });
        let alias = Alias {
            name,
            qualifiers: ty.qualifiers,
            declared,
            local: self.names_local(written),
            varies: ty.varies(),
        };
        ty.with_alias(alias)
    }

    pub(super) fn is_enum(&self, ty: &Type) -> bool {
        ty.alias.as_ref().is_some_and(|alias| self.enum_aliases.contains(&alias.name))
    }

    fn typedef(&mut self, at: Span) -> Result<Type> {
        let name = self.text.name(at.start);
        match (self.scopes.lookup(name), name.as_str()) {
            (Some(Symbol::Typedef(ty)), _) => Ok(ty.clone()),
            (Some(Symbol::Unread), _) => {
                Err(Problem::unsupported(at, format!("derefc cannot read the type `{name}`")))
            }
            (None, "__builtin_va_list" | "__builtin_ms_va_list") => Ok(foreign(&name)),
            (None, "__int128_t") => Ok(Type::int(IntKind::Int128)),
            (None, "__uint128_t") => Ok(Type::int(IntKind::UInt128)),
            (None, "bool") => {
                self.doubt(at, "`bool` is not declared");
                Ok(Type::int(IntKind::Bool))
            }
            _ => Err(Problem::invalid(at, format!("`{name}` is not a type"))),
        }
    }

    fn type_of(&mut self, operand: &Node<ast::TypeOf>) -> Result<Type> {
        let ty = match &operand.node {
            ast::TypeOf::Type(name) => self.type_name(name)?,
            ast::TypeOf::Expression(expression) => {
                // The parser takes `T` and `T[3]` for expressions.
                let span = self.span(expression);
                match self.scopes.lookup(self.text.name(span.start)) {
                    Some(Symbol::Typedef(_)) => self.type_operand(span)?,
                    _ => self.type_of_expression(expression)?,
                }
            }
        };
        if ty.is_variably_modified() {
            return Err(Problem::unsupported(
                self.span(operand),
                "it takes `typeof` a variable-length array",
            ));
        }
        Ok(ty)
    }

    fn enumeration(&mut self, node: &Node<ast::EnumType>) -> Result<Type> {
        let (span, tag) = (self.span(node), node.node.identifier.as_ref().map(|tag| self.name(tag)));
        if node.node.enumerators.is_empty() {
            return match tag.and_then(|tag| self.scopes.tag(tag)) {
                Some(Tag::Enum(ty)) => Ok(ty.clone()),
                Some(Tag::Record(..)) => Err(Problem::invalid(span, "this tag is not an enum's")),
                None => Ok(foreign(&format!("enum {}", tag.unwrap_or_default()))),
            };
        }
        if tag.is_some_and(|tag| self.scopes.tag_here(tag).is_some()) {
            return Err(Problem::invalid(span, "this tag is defined twice"));
        }
        let values = self.enumerators(&node.node.enumerators)?;
        let attributes = self.claim_attributes(self.with_trailing_decorations(span));
        let kind = self.enum_kind(&values, attributes::find(&attributes, "packed").is_some());
        let kind =
            kind.ok_or_else(|| Problem::unsupported(span, "no integer type holds this enum's values"))?;
        let mut ty = self.attributed_type(&Type::int(kind), &attributes);
        for &(name, value) in
            values.iter().filter(|(_, value)| !self.program.target.fits(*value, IntKind::Int))
        {
            self.scopes.bind(name, Symbol::Enumerator(value, Type::int(kind)));
        }
        // Without a tag, the alias only tells this enum from others.
        let name =
            Name::from(&tag.map_or_else(|| format!("enum {{{}}}", values[0].0), |tag| format!("enum {tag}")));
        let local = tag.is_none() || !self.scopes.is_file_scope();
        ty = ty.with_alias(Alias {
            name,
            qualifiers: Qualifiers::default(),
            declared: span,
            local,
            varies: false,
        });
        self.note_enum_alias(name);
        if let Some(tag) = tag {
            self.bind_tag(tag, Tag::Enum(ty.clone()));
        }
        Ok(ty)
    }

    fn enumerators(&mut self, list: &[Node<ast::Enumerator>]) -> Result<Vec<(Name, i128)>> {
        let mut values: Vec<(Name, i128)> = Vec::new();
        let mut kind = IntKind::Int;
        for Node { node, .. } in list {
            let mut value = values.last().map_or(0, |(_, previous)| previous.saturating_add(1));
            if let Some(expression) = &node.expression {
                let constant = self.required_constant(expression)?;
                (value, kind) = (constant.value, constant.kind);
            }
            let own = [IntKind::Int, kind, IntKind::LongLong]
                .into_iter()
                .find(|&kind| self.target().fits(value, kind));
            let at = self.span(&node.identifier);
            self.bind_new(at, Symbol::Enumerator(value, Type::int(own.unwrap_or(IntKind::Int128))))?;
            values.push((self.text.name(at.start), value));
        }
        Ok(values)
    }

    fn enum_kind(&self, values: &[(Name, i128)], packed: bool) -> Option<IntKind> {
        use IntKind::*;
        let target = self.target();
        let candidates: &[IntKind] = if packed || target.short_enums {
            &[UChar, SChar, UShort, Short, UInt, Int, ULong, Long, ULongLong, LongLong]
        } else if target.has(Quirk::EnumsAreInt) {
            &[Int]
        } else {
            &[UInt, Int, ULong, Long, ULongLong, LongLong]
        };
        candidates.iter().copied().find(|&kind| values.iter().all(|&(_, value)| target.fits(value, kind)))
    }
}

fn foreign(name: &str) -> Type {
    Type::new(TypeKind::Foreign(name.into()))
}

/// The type that a sorted list of keywords names (C17 6.7.2p2).
fn arithmetic_type(words: &[&str]) -> Option<TypeKind> {
    let (sign, rest) = match words {
        [rest @ .., sign @ ("signed" | "unsigned")] => (*sign, rest),
        _ => ("", words),
    };
    let kind = match (rest, sign) {
        (["void"], "") => return Some(TypeKind::Void),
        (["float"], "") => return Some(TypeKind::Float(FloatKind::Float)),
        (["double"], "") => return Some(TypeKind::Float(FloatKind::Double)),
        (["double", "long"], "") => return Some(TypeKind::Float(FloatKind::LongDouble)),
        (["_Bool"], "") => IntKind::Bool,
        (["char"], "") => IntKind::Char,
        (["char"], _) => IntKind::SChar,
        (["short"] | ["int", "short"], _) => IntKind::Short,
        ([] | ["int"] | ["__auto_type"], _) => IntKind::Int,
        (["long"] | ["int", "long"], _) => IntKind::Long,
        (["long", "long"] | ["int", "long", "long"], _) => IntKind::LongLong,
        (["__int128"], _) => IntKind::Int128,
        _ => return None,
    };
    Some(TypeKind::Int(if sign == "unsigned" { kind.unsigned() } else { kind }))
}
