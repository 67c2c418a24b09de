//! Attributes, read from the tokens: GNU's, C23's, `_Alignas`, `asm` names and calling conventions.

use super::Lowerer;
use crate::front::link::Mention;
use crate::front::syntax::Word;
use crate::ir::{GlobalId, IntKind, Name, Quirk, Span, TokenKind, Type, TypeKind};

#[derive(Clone, Copy, Debug)]
pub struct Attribute {
    /// Without the underscores around it.
    pub name: &'static str,
    /// Empty if it has none.
    pub arguments: Span,
}

/// These say nothing that a changed or copied declaration could make untrue.
const HARMLESS: &[&str] = &[
    "unused",
    "maybe_unused",
    "deprecated",
    "cold",
    "hot",
    "always_inline",
    "artificial",
    "nothrow",
    "warn_unused_result",
    "nodiscard",
    "noclone",
    "fallthrough",
    "Nonnull",
    "Nullable",
    "Null_unspecified",
];

/// A value of a type with one of these cannot be held in a variable of the plain type.
const TYPE_CHANGING: &[&str] =
    &["vector_size", "ext_vector_type", "may_alias", "address_space", "far", "seg_fs", "seg_gs", "mode"];

const CALLING_CONVENTIONS: &[&str] = &[
    "cdecl",
    "stdcall",
    "fastcall",
    "thiscall",
    "vectorcall",
    "regcall",
    "regparm",
    "sseregparm",
    "ms_abi",
    "sysv_abi",
    "pcs",
    "preserve_most",
    "preserve_all",
    "preserve_none",
    "nocf_check",
];

pub fn find(attributes: &[Attribute], name: &str) -> Option<Attribute> {
    attributes.iter().copied().find(|attribute| attribute.name == name)
}

impl Attribute {
    pub fn is_harmless(&self) -> bool {
        HARMLESS.contains(&self.name)
    }
}

impl Lowerer<'_> {
    /// The attributes in a span that no inner construct has claimed.
    pub(super) fn claim_attributes(&mut self, span: Span) -> Vec<Attribute> {
        let text = self.text;
        let named_at = |at: u32| Attribute {
            name: text.keyword(at).trim_matches('_'),
            arguments: if text.at(at + 1) == "(" { text.inside(at + 1) } else { text.span(at, at) },
        };
        let mut attributes = Vec::new();
        for Span { start, .. } in self.reading.claim(span) {
            let list = match (text.word(start), text.keyword(start)) {
                (Word::Extension, _) => continue,
                _ if text.kind(start) == TokenKind::Pragma => continue,
                (_, "__attribute__") => text.inside(start + 2),
                (_, "[" | "__declspec") => text.inside(start + 1),
                (Word::Modifier, _) => {
                    attributes.push(Attribute { arguments: text.span(start, start), ..named_at(start) });
                    continue;
                }
                _ => text.token_span(start),
            };
            for item in text.list(list).into_iter().filter(|item| !item.is_empty()) {
                // The name comes last in `gnu::packed`.
                let head = (item.start..item.end).take_while(|&at| text.at(at) != "(");
                attributes.extend(head.last().map(named_at));
            }
        }
        for attribute in &attributes {
            if matches!(attribute.name, "alias" | "ifunc" | "weakref" | "asm" | "cleanup" | "copy" | "malloc")
            {
                self.mention_in_strings(attribute.arguments, "an attribute");
            } else if matches!(attribute.name, "aligned" | "Alignas" | "vector_size") {
                self.quote(attribute.arguments);
            }
        }
        attributes
    }

    /// The type that specifiers name, given the attributes of the declaration.
    pub(super) fn attributed_type(&self, ty: &Type, attributes: &[Attribute]) -> Type {
        let mut changing = attributes.iter().filter(|attribute| TYPE_CHANGING.contains(&attribute.name));
        match (changing.next(), changing.next()) {
            (None, _) => ty.clone(),
            (Some(mode), None) if mode.name == "mode" => match self.int_with_mode(ty, mode.arguments) {
                Some(kind) => Type::int(kind).qualified(ty.qualifiers),
                None => self.foreign(ty, mode),
            },
            (Some(attribute), _) => self.foreign(ty, attribute),
        }
    }

    /// A pointer to a function with a convention of its own can be called only as it is declared.
    pub(super) fn with_convention(&self, ty: Type, attributes: &[Attribute]) -> Type {
        let default = if self.target().has(Quirk::DefaultsToFastcall) { "fastcall" } else { "cdecl" };
        match attributes.iter().find(|attribute| CALLING_CONVENTIONS.contains(&attribute.name)) {
            Some(convention) if convention.name != default => self.foreign(&ty, convention),
            _ => ty,
        }
    }

    pub(super) fn foreign(&self, ty: &Type, attribute: &Attribute) -> Type {
        let arguments: String =
            self.text.source.tokens(attribute.arguments).iter().map(|token| token.text.as_str()).collect();
        let name = format!(
            "{} {}({arguments})",
            self.program.type_name(&Type::new(ty.kind.clone())),
            attribute.name
        );
        Type::new(TypeKind::Foreign(Name::from(&name))).qualified(ty.qualifiers)
    }

    fn int_with_mode(&self, ty: &Type, mode: Span) -> Option<IntKind> {
        let size = match self.text.at(mode.start).trim_matches('_') {
            "QI" | "byte" => 1,
            "HI" => 2,
            "SI" => 4,
            "DI" => 8,
            "TI" => 16,
            "pointer" | "word" => self.target().pointer.size,
            _ => return None,
        };
        use IntKind::*;
        let kind = [Int, SChar, Short, Long, LongLong, Int128]
            .into_iter()
            .find(|&kind| self.target().int_layout(kind).size == size)?;
        Some(if self.target().is_signed(ty.as_int()?) { kind } else { kind.unsigned() })
    }

    /// An `aligned` without a number asks for the most that any type needs.
    pub(super) fn object_alignment(&mut self, attributes: &[Attribute]) -> u64 {
        self.requested_alignment(attributes).unwrap_or(self.target().long_double.align)
    }

    pub(super) fn apply_attributes(&mut self, global: GlobalId, attributes: &[Attribute], at: Span) {
        let alignment = self.object_alignment(attributes);
        let known = &mut self.program.globals[global].attributes.alignment;
        *known = alignment.max(*known);
        let in_system_header = self.text.source.is_system_header(at);
        let has = |names: &[&str]| attributes.iter().any(|attribute| names.contains(&attribute.name));
        let flags = &mut self.program.globals[global].attributes;
        flags.always_inline |= has(&["always_inline", "forceinline"]);
        flags.no_clone |= has(&["noclone", "noipa"]);
        flags.no_ipa |= has(&["noipa"]);
        flags.own_options |= has(&["optimize", "optnone"]);
        flags.no_init |= has(&["noinit", "persistent", "section", "loader_uninitialized"]);
        flags.promises_purity |= has(&["const", "pure", "unsequenced", "reproducible"]);
        flags.promises_constancy |= has(&["const", "unsequenced"]);
        flags.result_must_be_used |= has(&["warn_unused_result", "nodiscard"]);
        flags.warns_at_calls |= has(&["deprecated", "unavailable", "warning", "error", "format", "sentinel"]);
        for attribute in attributes.iter().filter(|attribute| !attribute.is_harmless()) {
            let flags = &mut self.program.globals[global].attributes;
            match attribute.name {
                "noinline" => flags.no_inline = true,
                "noreturn" | "Noreturn" => flags.no_return = true,
                "returns_twice" => flags.returns_twice = true,
                // The C library renames its functions only to choose among versions of them.
                "asm" if in_system_header => flags.unusual = true,
                "asm" => {
                    flags.weak = true;
                    let other = self.text.at(attribute.arguments.start).trim_matches('"');
                    self.linker.mention(other.into(), Mention::Rebound, at, "an `asm` name");
                }
                "alias" | "weakref" => {
                    flags.weak = true;
                    let other = self.text.at(attribute.arguments.start).trim_matches('"');
                    self.linker.mention(other.into(), Mention::Rebound, at, "an `alias` attribute");
                }
                "weak" | "weak_import" | "ifunc" | "selectany" => flags.weak = true,
                "constructor" | "destructor" | "used" | "retain" | "interrupt" | "signal" | "section"
                | "naked" | "externally_visible" | "dllexport" => {
                    (flags.used_from_outside, flags.unusual, flags.no_inline) = (true, true, true);
                }
                "noipa" | "optnone" | "optimize" | "target" | "target_clones" => {
                    (flags.unusual, flags.no_inline) = (true, true);
                }
                _ => flags.unusual = true,
            }
        }
    }
}
