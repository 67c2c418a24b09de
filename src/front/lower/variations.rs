//! Marks the types, records and variables that another configuration declares otherwise, so that no pass need ask.

use super::Lowerer;
use super::attributes::Attribute;
use super::declarator::Declared;
use super::specifiers::Specifiers;
use crate::ir::{GlobalId, Name, Obstacle, Span, Type};
use crate::source::{MacroRoles, Variations};

impl<'a> Lowerer<'a> {
    pub(super) fn variations(&self) -> &'a Variations {
        &self.text.source.map.variations
    }

    /// What the macros before a declarator's name may add elsewhere, apart from one that names the whole type.
    fn macro_roles(&self, specifiers: &Specifiers, declared: &Declared) -> Option<MacroRoles> {
        let (source, start) = (self.text.source, specifiers.span.start);
        let end = if declared.name.is_empty() { declared.span.end } else { declared.name.start };
        // The macros inside a struct's body belong to its members.
        let tag = specifiers.defines_tag.then(|| self.text.tag_specifiers(specifiers.span).next()).flatten();
        let body = tag.and_then(|tag| tag.body);
        let mut macros = source.varying_macros_between(
            start.checked_sub(1),
            body.map_or(specifiers.span.end, |body| body.start),
        );
        macros.extend(source.varying_macros_between(declared.span.start.checked_sub(1), end));
        let own = specifiers.ty.alias.as_ref().map(|alias| alias.name);
        let others = macros.into_iter().filter(|&(name, _)| Some(name) != own);
        others.map(|(_, roles)| roles).reduce(MacroRoles::union)
    }

    /// Takes note of the macros in a declaration.
    pub(super) fn heed_macros(&self, specifiers: &Specifiers, declared: &mut Declared) {
        declared.macro_roles = self.macro_roles(specifiers, declared);
        // `typeof(a + b)` is one type for as long as the variable lives.
        if declared.macro_roles.is_some_and(|roles| roles.changes_type) || declared.ty.is_computed() {
            declared.ty = self.own_type(declared);
        }
    }

    /// A type that only this declarator has.
    pub(super) fn own_type(&self, declared: &Declared) -> Type {
        let name = if declared.name.is_empty() { "" } else { self.text.at(declared.name.start) };
        declared.ty.unspellable(name, declared.span)
    }

    pub(super) fn may_have_other_type(&self, declared: &Declared) -> bool {
        self.variations().names.contains(&self.text.name(declared.name.start))
    }

    /// Whether the struct or union that is defined here may have other members.
    pub(super) fn record_varies(&self, tag: Option<Name>, span: Span) -> bool {
        let (source, variations) = (self.text.source, self.variations());
        let meets = |lines| source.meets_lines(span, lines).unwrap_or(true);
        !self.program.assume.fixed_config
            && (meets(&variations.directive_lines)
                || meets(&variations.macro_lines)
                || tag.is_some_and(|tag| variations.tags.contains(&tag))
                || (self.scopes.is_file_scope() && variations.names.contains(&self.next_untagged.0)))
    }

    /// Whether the members of the struct that is defined here overlap in another configuration.
    pub(super) fn may_be_union(&self, tag: Option<Name>, span: Span) -> bool {
        let source = self.text.source;
        let typedef = Some(self.next_untagged.0).filter(|_| self.scopes.is_file_scope());
        let mut names = [tag, typedef, source.from_macro_body(span.start)].into_iter().flatten();
        let is_beside = |&(at, name): &(u32, Name)| name == "union" && at.wrapping_sub(span.start) <= 1;
        let inactive = source.inactive_names();
        let mut beside = inactive[inactive.partition_point(|it| it.0 < span.start)..].iter().take(4);
        !self.program.assume.fixed_config
            && (names.any(|name| self.variations().unions.contains(&name)) || beside.any(is_beside))
    }

    /// Whether a declaration may begin with words that are no tokens here. They would stay behind if it moved or went.
    pub(super) fn begins_with_hidden_macro(&self, specifiers: &Specifiers, declared: &Declared) -> bool {
        declared.macro_roles.is_some() && self.text.source.has_empty_call_before(specifiers.span.start)
    }

    /// A copy of the specifiers' or the declarator's tokens would lack a macro that stands at their edge.
    pub(super) fn heed_loose_type_macro(&mut self, specifiers: &Specifiers, declared: &Declared) {
        let edges = [specifiers.span.start, specifiers.span.end, declared.span.start];
        if declared.macro_roles.is_some_and(|roles| roles.changes_type)
            && edges.into_iter().any(|token| self.text.source.has_empty_call_before(token))
        {
            let reason = "a macro that is empty here is part of a type in another configuration";
            self.flow.varies.get_or_insert(Obstacle::new(specifiers.span, reason));
        }
    }

    pub(super) fn heed_local_macros(&mut self, specifiers: &Specifiers, declared: &Declared) {
        self.heed_loose_type_macro(specifiers, declared);
        if declared.macro_roles.is_some_and(|roles| roles.has_static_storage) && !declared.ty.is_function() {
            let reason = "a macro may give this variable another storage class in another configuration";
            self.flow.varies.get_or_insert(Obstacle::new(declared.name, reason));
        }
    }

    /// Gives a global the attributes that it has in any configuration.
    pub(super) fn heed_other_declarations(&mut self, id: GlobalId, at: Span) {
        let (variations, global) = (self.variations(), &mut self.program.globals[id]);
        if variations.chosen_by_macro.contains(&global.name) {
            (global.attributes.is_macros_choice, global.attributes.weak) = (true, true);
        }
        let Some(names) = variations.attributes.get(&global.name) else { return };
        let arguments = Span { end: at.start, ..at };
        let attributes: Vec<_> = names.iter().map(|&name| Attribute { name, arguments }).collect();
        self.apply_attributes(id, &attributes, at);
    }

    /// Why a macro in the function that has just been lowered may do what no instruction shows.
    pub(super) fn macro_variation(&self, definition: Span, name: Span) -> Option<(Span, &'static str)> {
        let (source, lines) = (self.text.source, &self.variations().pragma_lines);
        if !lines.is_empty() && source.meets_lines(definition, lines) == Some(true) {
            return Some((name, "a macro in it is a `#pragma` in another configuration"));
        }
        let unseen = source.unseen_names_in(definition);
        if ["pthread_create", "thrd_create"].into_iter().any(|starter| unseen.contains(&Name::from(starter)))
        {
            return Some((name, "a macro in it starts a thread in another configuration"));
        }
        let names_variable = self.body.vars.values().any(|var| unseen.contains(&var.name));
        names_variable.then_some((name, "a macro in it names one of its variables in another configuration"))
    }

    /// Why a function in a header may have another body.
    pub(super) fn header_variation(&self, definition: Span, name: Span) -> Option<(Span, &'static str)> {
        let (source, variations) = (self.text.source, self.variations());
        let varies = variations.header_functions.contains(&self.text.name(name.start))
            || (!source.is_in_input(definition)
                && source.meets_lines(definition, &variations.directive_lines) == Some(true));
        varies.then_some((name, "an `#if` in a header may give it another body"))
    }
}
