//! Declarators, parameter lists and type names (C17 6.7.6, 6.7.7).

use super::Lowerer;
use super::attributes::Attribute;
use super::scope::Symbol;
use super::specifiers::{Specifiers, Storage, qualifiers};
use super::unevaluated::truncate;
use crate::front::problem::{Problem, Result};
use crate::front::syntax::limits::{MAX_TYPE_DEPTH, MAX_TYPE_PARTS, exceeded};
use crate::ir::{InstId, Length, Qualifiers, Signature, Span, Type, TypeKind, TypeParts, Var, acts_by_form};
use crate::source::MacroRoles;
use cranelift_entity::EntityRef;
use lang_c::ast::{self, ArraySize, DeclaratorKind, DerivedDeclarator, PointerQualifier};
use lang_c::span::Node;
use std::sync::Arc;

/// What one declarator declares.
#[derive(Clone)]
pub struct Declared {
    /// Empty for an abstract declarator.
    pub name: Span,
    pub ty: Type,
    /// With its attributes.
    pub span: Span,
    /// Its own and those among the specifiers.
    pub attributes: Vec<Attribute>,
    /// The variable lengths in the type, outermost first.
    pub lengths: Vec<InstId>,
    /// The text of those that the declarator itself has, innermost first.
    pub length_spans: Vec<Span>,
    /// Some length in the type is a constant whose value we cannot tell.
    pub has_unsure_length: bool,
    /// Those of the function declarator nearest to the name.
    pub parameters: Parameters,
    /// What the macros before the name may add in another configuration, if any of them may differ there.
    pub macro_roles: Option<MacroRoles>,
    /// As in the parameter `int a[const]`.
    bracket_qualifiers: Qualifiers,
}

#[derive(Clone, Default)]
pub enum Parameters {
    #[default]
    None,
    Prototype(Vec<Parameter>),
    OldStyle(Vec<Span>),
}

#[derive(Clone)]
pub struct Parameter {
    pub specifiers: Specifiers,
    /// With the adjusted type.
    pub declared: Declared,
    /// Its array lengths are computed on entry, and that matters.
    pub evaluates_lengths: bool,
}

impl Declared {
    /// A name with no more to its declarator.
    pub fn plain(name: Span, ty: Type) -> Declared {
        Declared {
            name,
            ty,
            span: name,
            attributes: Vec::new(),
            lengths: Vec::new(),
            length_spans: Vec::new(),
            has_unsure_length: false,
            parameters: Parameters::None,
            macro_roles: None,
            bracket_qualifiers: Qualifiers::default(),
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn declarator(
        &mut self,
        specifiers: &Specifiers,
        node: Option<&Node<ast::Declarator>>,
    ) -> Result<Declared> {
        let after_specifiers = Span { start: specifiers.span.end, ..specifiers.span };
        let mut span = node.map_or(after_specifiers, |node| self.with_decorations(self.span(node)));
        span.start = span.start.max(specifiers.span.end);
        let mut attributes = specifiers.attributes.clone();
        if let Some(node) = node {
            self.claim_own_attributes(&node.node, span, &mut attributes);
        }
        let base = self.attributed_type(&specifiers.ty, &attributes);
        let mut declared = Declared { span, attributes, ..Declared::plain(after_specifiers, base) };
        let mut level = node.map(|node| &node.node);
        while let Some(ast::Declarator { kind, derived, .. }) = level {
            let pointers =
                derived.iter().take_while(|step| matches!(step.node, DerivedDeclarator::Pointer(_)));
            let (pointers, suffixes) = derived.split_at(pointers.count());
            for step in pointers.iter().chain(suffixes.iter().rev()) {
                self.derive(&mut declared, step)?;
            }
            level = None;
            match &kind.node {
                DeclaratorKind::Declarator(inner) => level = Some(&inner.node),
                DeclaratorKind::Identifier(name) => declared.name = self.span(name),
                DeclaratorKind::Abstract => {}
            }
        }
        declared.lengths.reverse();
        if specifiers.ty.is_variably_modified() && self.program.assume.own_back_end {
            declared.lengths.extend(self.typedef_lengths(&specifiers.ty, specifiers.span)?);
        }
        if !declared.ty.is_function() || specifiers.storage == Storage::Typedef {
            declared.ty = self.with_convention(declared.ty, &declared.attributes);
        }
        self.heed_macros(specifiers, &mut declared);
        Ok(declared)
    }

    /// Claims the attributes of a declarator that stand outside its parameter lists and array lengths.
    fn claim_own_attributes(&mut self, declarator: &ast::Declarator, span: Span, into: &mut Vec<Attribute>) {
        let mut rest = span;
        if let DeclaratorKind::Declarator(inner) = &declarator.kind.node {
            self.claim_own_attributes(&inner.node, self.span(&declarator.kind), into);
        }
        for step in
            declarator.derived.iter().filter(|step| !matches!(step.node, DerivedDeclarator::Pointer(_)))
        {
            let suffix = self.span(step);
            into.extend(self.claim_attributes(Span { end: suffix.start, ..rest }));
            rest.start = suffix.end;
        }
        into.extend(self.claim_attributes(rest));
    }

    fn derive(&mut self, declared: &mut Declared, step: &Node<DerivedDeclarator>) -> Result<()> {
        let (at, inner) = (self.span(step), declared.ty.clone());
        declared.bracket_qualifiers = Qualifiers::default();
        declared.ty = match &step.node {
            DerivedDeclarator::Pointer(list) | DerivedDeclarator::Block(list) => {
                inner.pointer().qualified(qualifiers(list.iter().filter_map(|item| match &item.node {
                    PointerQualifier::TypeQualifier(qualifier) => Some(qualifier),
                    PointerQualifier::Extension(_) => None,
                })))
            }
            DerivedDeclarator::Array(array) => {
                if !declared.has_unsure_length && !self.is_complete(&inner) {
                    return Err(Problem::invalid(at, "an array's elements need a complete type"));
                }
                declared.bracket_qualifiers = qualifiers(&array.node.qualifiers);
                let length = self.array_length(&array.node.size, declared)?;
                let has_plain_length = self.is_plain_length(&array.node.size);
                TypeParts { has_plain_length, ..TypeParts::new(TypeKind::Array(Arc::new(inner), length)) }
                    .into()
            }
            _ if inner.is_array() || inner.is_function() => {
                return Err(Problem::invalid(at, "a function cannot return an array or a function"));
            }
            DerivedDeclarator::Function(function) => {
                let parameters = self.prototype(&function.node.parameters)?;
                let signature = Signature {
                    result: inner.unqualified(),
                    params: parameters.iter().map(|parameter| parameter.declared.ty.unqualified()).collect(),
                    variadic: function.node.ellipsis == ast::Ellipsis::Some,
                    prototyped: !function.node.parameters.is_empty(),
                };
                declared.parameters = Parameters::Prototype(parameters);
                Type::new(TypeKind::Function(Arc::new(signature)))
            }
            DerivedDeclarator::KRFunction(names) => {
                declared.parameters =
                    Parameters::OldStyle(names.iter().map(|name| self.span(name)).collect());
                unprototyped(inner.unqualified())
            }
        };
        Ok(())
    }

    /// Whether the input file itself has one number between the brackets, outside any macro or `#if`.
    fn is_plain_length(&self, size: &ArraySize) -> bool {
        let ArraySize::VariableExpression(expression) = size else { return false };
        let (source, at) = (self.text.source, self.span(expression));
        let brackets = Span { start: at.start.saturating_sub(1), end: at.end + 1, ..at };
        let is_number = |text: &str| text.starts_with(|first: char| first.is_ascii_digit());
        matches!(source.tokens(brackets), [open, length, close] if open.text == "[" && is_number(&length.text) && close.text == "]")
            && source.is_in_input(at)
            && source.branch_around(at).is_none()
            && source.conditional_in(brackets).is_none()
            && (brackets.start..brackets.end).all(|token| source.from_macro_body(token).is_none())
    }

    fn array_length(&mut self, size: &ArraySize, declared: &mut Declared) -> Result<Length> {
        let expression = match size {
            ArraySize::Unknown => return Ok(Length::Unknown),
            ArraySize::VariableUnknown => return Ok(Length::Variable),
            ArraySize::VariableExpression(expression) | ArraySize::StaticExpression(expression) => expression,
        };
        let (at, mark, depth) = (self.span(expression), self.mark(), self.scopes.depth());
        let length = match self.value(expression) {
            Err(problem) if !problem.is_invalid && self.flow.function.is_none() => {
                self.scopes.return_to(depth);
                self.discard(mark, at);
                declared.has_unsure_length = true;
                return Ok(Length::Unknown);
            }
            lowered => lowered?,
        };
        if !self.ty(length).is_int() {
            return Err(Problem::invalid(at, "an array's length must be an integer"));
        }
        match self.fold(length).map(u64::try_from) {
            Some(Ok(fixed)) => {
                self.discard(mark, at);
                Ok(Length::Fixed(fixed))
            }
            Some(Err(_)) => Err(Problem::invalid(at, "an array's length is negative")),
            None if self.scopes.is_file_scope() => {
                Err(Problem::invalid(at, "an array's length is not constant"))
            }
            None => {
                declared.lengths.push(length);
                declared.length_spans.push(self.body[length].outer);
                Ok(Length::Variable)
            }
        }
    }

    /// Each parameter is a variable while the list lasts, since later ones may name it.
    fn prototype(&mut self, list: &[Node<ast::ParameterDeclaration>]) -> Result<Vec<Parameter>> {
        let (mark, first_var) = (self.mark(), self.body.vars.next_key());
        self.scopes.enter();
        let mut parameters = Vec::new();
        for node in list {
            let specifiers = self.specifiers(&node.node.specifiers)?;
            let parameter = self.parameter(specifiers, node.node.declarator.as_ref())?;
            if !parameter.declared.ty.is_void() {
                parameters.push(parameter);
            } else if list.len() > 1 || !parameter.declared.name.is_empty() {
                return Err(Problem::invalid(self.span(node), "a parameter cannot be `void`"));
            }
        }
        self.scopes.leave();
        self.truncate_to(mark);
        truncate(&mut self.body.vars, first_var.index());
        Ok(parameters)
    }

    pub(super) fn parameter(
        &mut self,
        specifiers: Specifiers,
        declarator: Option<&Node<ast::Declarator>>,
    ) -> Result<Parameter> {
        if !matches!(specifiers.storage, Storage::None | Storage::Register) {
            return Err(Problem::invalid(specifiers.span, "a parameter cannot have this storage class"));
        }
        let mut declared = self.declarator(&specifiers, declarator)?;
        let has_effect = |length: InstId| {
            self.body.insts_in(length).any(|inst| acts_by_form(self.program, &self.body, inst))
        };
        let lengths_have_effects = std::mem::take(&mut declared.lengths).into_iter().any(has_effect);
        declared.ty = match &declared.ty.kind {
            TypeKind::Array(element, _) => element.pointer().qualified(declared.bracket_qualifiers),
            TypeKind::Function(_) => declared.ty.pointer(),
            _ => declared.ty,
        };
        if !declared.name.is_empty() {
            let name = self.text.name(declared.name.start);
            if self.scopes.lookup_here(name).is_some() {
                return Err(Problem::invalid(declared.name, format!("two parameters are called `{name}`")));
            }
            let var = Var::new(name, declared.ty.clone());
            self.scopes.bind(name, Symbol::Var(self.body.vars.push(var)));
        }
        let evaluates_lengths = lengths_have_effects || declared.ty.is_variably_modified();
        Ok(Parameter { specifiers, declared, evaluates_lengths })
    }

    /// Variable lengths in it leave no instructions, so the caller must stand in for them.
    pub(super) fn type_name(&mut self, node: &Node<ast::TypeName>) -> Result<Type> {
        let mark = self.mark();
        let specifiers = self.specifiers(&node.node.specifiers)?;
        let declared = self.declarator(&specifiers, node.node.declarator.as_ref())?;
        self.truncate_to(mark);
        if specifiers.defines_tag {
            self.flow.keep_text(specifiers.span, "it defines a type inside an expression");
        }
        if declared.has_unsure_length
            || declared.attributes.iter().any(|attribute| attribute.name == "aligned")
        {
            return Err(Problem::unsupported(
                self.span(node),
                "derefc cannot tell how this type is laid out",
            ));
        }
        Ok(declared.ty)
    }

    /// Bounds the work of all that walks a type, since each typedef or struct can double the size of the last.
    pub(super) fn check_intricacy<'t>(
        &'t self,
        types: impl IntoIterator<Item = &'t Type>,
        at: Span,
    ) -> Result<()> {
        let mut pending: Vec<(&Type, usize)> = types.into_iter().map(|ty| (ty, 1)).collect();
        for _ in 0..MAX_TYPE_PARTS {
            let Some((ty, depth)) = pending.pop() else { return Ok(()) };
            let deeper = |inner| (inner, depth + 1);
            match &ty.kind {
                _ if depth > MAX_TYPE_DEPTH => return Err(exceeded(at, MAX_TYPE_DEPTH, "levels in a type")),
                TypeKind::Pointer(pointee) if pointee.as_record().is_some() => {}
                TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => pending.push(deeper(&**inner)),
                TypeKind::Function(it) => pending.extend(it.params.iter().chain([&it.result]).map(deeper)),
                _ => pending.extend(self.program.fields(ty).iter().map(|field| deeper(&field.ty))),
            }
        }
        Err(exceeded(at, MAX_TYPE_PARTS, "parts in a type"))
    }

    /// Whether objects of a type can be made, whether or not we know their size.
    pub(super) fn is_complete(&self, ty: &Type) -> bool {
        match ty.kind {
            TypeKind::Void | TypeKind::Function(_) | TypeKind::Array(_, Length::Unknown) => false,
            TypeKind::Record(record) => self.program.records[record].fields.is_some(),
            _ => true,
        }
    }
}

pub fn unprototyped(result: Type) -> Type {
    let signature = Signature { result, params: Vec::new(), variadic: false, prototyped: false };
    Type::new(TypeKind::Function(Arc::new(signature)))
}
