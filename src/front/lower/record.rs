//! Struct and union specifiers (C17 6.7.2.1, 6.7.2.3).

use super::Lowerer;
use super::attributes::{Attribute, find};
use super::layout::{Member, Rules, lay_out};
use super::pragmas::Packing;
use super::scope::Tag;
use super::specifiers::Specifiers;
use crate::front::problem::{Problem, Result};
use crate::ir::{BitField, Field, Layout, Length, Name, Record, RecordId, Span, Type, TypeKind};
use lang_c::ast::{self, StructDeclaration, StructKind};
use lang_c::span::Node;
use rustc_hash::FxHashSet;

impl Lowerer<'_> {
    /// `specifiers` is the whole list that it stands in.
    pub(super) fn record(&mut self, node: &Node<ast::StructType>, specifiers: Span) -> Result<Type> {
        let span = self.span(node);
        let is_union = node.node.kind.node == StructKind::Union;
        let tag = node.node.identifier.as_ref().map(|tag| self.name(tag));
        // `struct s;` declares a new type, as a definition does.
        let declares =
            node.node.declarations.is_some() || (span == specifiers && self.text.at(span.end) == ";");
        let known =
            tag.and_then(|tag| if declares { self.scopes.tag_here(tag) } else { self.scopes.tag(tag) });
        let record = match known {
            Some(&Tag::Record(record, _)) if self.program.records[record].is_union == is_union => record,
            Some(_) => return Err(Problem::invalid(span, "this tag was declared as another kind of type")),
            None => self.new_record(tag, is_union, span),
        };
        if let Some(declarations) = &node.node.declarations {
            self.define_record(record, declarations, span)?;
        }
        Ok(Type::new(TypeKind::Record(record)))
    }

    fn new_record(&mut self, tag: Option<Name>, is_union: bool, span: Span) -> RecordId {
        let local = !self.scopes.is_file_scope();
        let record = self.program.records.push(Record { tag, is_union, local, ..Record::default() });
        if let Some(tag) = tag {
            self.bind_tag(tag, Tag::Record(record, span));
        } else {
            self.linker.untagged.insert(record, self.next_untagged);
            self.next_untagged.1 += 1;
        }
        record
    }

    fn define_record(
        &mut self,
        record: RecordId,
        list: &[Node<StructDeclaration>],
        span: Span,
    ) -> Result<()> {
        // Claimed first, or the first member would take those of `struct __attribute__((packed)) {`.
        let opening = self.text.partner(span.end - 1).unwrap_or(span.start);
        let mut attributes = self.claim_attributes(Span { end: opening, ..span });
        let varies = self.record_varies(self.program.records[record].tag, span);
        let mut members = Vec::new();
        for declaration in list {
            match &declaration.node {
                StructDeclaration::StaticAssert(assertion) => self.static_assertion(&assertion.node)?,
                StructDeclaration::Field(field) => self.members(&field.node, &mut members)?,
            }
        }
        attributes.extend(self.claim_attributes(self.with_trailing_decorations(span)));
        let is_union = self.program.records[record].is_union;
        for field in members.iter_mut().map(|member| &mut member.field).filter(|_| varies) {
            if let Some(name) = field.name.filter(|name| self.variations().members.contains(name)) {
                field.ty = field.ty.unspellable(&name, span);
            }
        }
        let varies = varies || members.iter().any(|member| self.program.members_may_vary(&member.field.ty));
        self.check_members(&members, is_union, span)?;
        self.check_intricacy(members.iter().map(|member| &member.field.ty), span)?;
        if self.program.records[record].fields.is_some() {
            return Err(Problem::invalid(span, "this tag is defined twice"));
        }

        let has = |name: &str| find(&attributes, name).is_some();
        let may_overlap = varies && !is_union && self.may_be_union(self.program.records[record].tag, span);
        if has("may_alias") || has("scalar_storage_order") || may_overlap {
            self.odd_records.insert(record);
        }
        let (packing, packed) = (self.pragmas.packing(span), has("packed"));
        let modelled = !["ms_struct", "gcc_struct", "randomize_layout"].into_iter().any(has);
        let aligned = self.requested_alignment(&attributes).filter(|_| modelled);
        let layout = aligned.and_then(|aligned| {
            lay_out(self.target(), &Rules { is_union, packed, packing, aligned }, &mut members)
        });
        let packed = packed
            || packing != Packing::Natural
            || members.iter().any(|member| member.packed)
            || !self.target().usual_struct_layout;
        if layout.is_none()
            || self.text.tag_specifiers(span).any(|inner| inner.is_enum && inner.body.is_some())
        {
            self.linker
                .spellings
                .insert(record, (span.start..span.end).map(|at| self.text.name(at)).collect());
        }
        let record = &mut self.program.records[record];
        record.varies = varies;
        record.fields = Some(members.into_iter().map(|member| member.field).collect());
        (record.layout, record.packed) = (layout, packed);
        record.defined.push(span);
        Ok(())
    }

    fn members(&mut self, node: &ast::StructField, members: &mut Vec<Member>) -> Result<()> {
        let specifiers = self.specifiers(&node.specifiers)?;
        for declarator in &node.declarators {
            members.push(self.member(&specifiers, Some(declarator))?);
        }
        if let Some(record) = specifiers.ty.as_record().filter(|_| node.declarators.is_empty()) {
            // With a tag or a typedef, it is a member only under some compilers' options.
            if !specifiers.defines_tag || self.program.records[record].tag.is_some() {
                return Err(Problem::unsupported(specifiers.span, "a member has no name"));
            }
            members.push(self.member(&specifiers, None)?);
        }
        Ok(())
    }

    fn member(
        &mut self,
        specifiers: &Specifiers,
        node: Option<&Node<ast::StructDeclarator>>,
    ) -> Result<Member> {
        let mut declared =
            self.declarator(specifiers, node.and_then(|node| node.node.declarator.as_ref()))?;
        let at = node.map_or(specifiers.span, |node| self.span(node));
        if declared.ty.is_variably_modified() {
            return Err(Problem::unsupported(at, "a member has a variable length"));
        }
        if !declared.ty.is_array() && !self.is_complete(&declared.ty) {
            return Err(Problem::invalid(at, "a member needs a complete type"));
        }
        let mut bits = None;
        if let Some(width) = node.and_then(|node| node.node.bit_width.as_ref()) {
            let width = u32::try_from(self.required_constant(width)?.value).unwrap_or(u32::MAX);
            let fits = declared.ty.as_int().is_some_and(|kind| width <= self.target().bits(kind));
            if !fits || (width == 0 && !declared.name.is_empty()) {
                return Err(Problem::invalid(at, "a bit-field's type or width is invalid"));
            }
            bits = Some(BitField { shift: 0, width });
            declared.attributes.extend(self.claim_attributes(self.with_trailing_decorations(at)));
        }
        let layout = self.member_layout(&declared.ty).filter(|_| !declared.has_unsure_length);
        let name = (!declared.name.is_empty()).then(|| self.text.name(declared.name.start));
        Ok(Member {
            is_flexible: matches!(declared.ty.kind, TypeKind::Array(_, Length::Unknown))
                && !declared.has_unsure_length,
            layout: layout.zip(self.requested_alignment(&declared.attributes)),
            packed: find(&declared.attributes, "packed").is_some(),
            field: Field { name, ty: declared.ty, offset: 0, bits },
        })
    }

    fn member_layout(&self, ty: &Type) -> Option<Layout> {
        match &ty.kind {
            TypeKind::Array(element, Length::Unknown) => {
                Some(Layout { size: 0, ..self.known_layout(element)? })
            }
            _ => self.known_layout(ty),
        }
    }

    /// As [`crate::ir::Program::layout`], but wary of `_Atomic`, which may pad a type or align it further.
    pub(super) fn known_layout(&self, ty: &Type) -> Option<Layout> {
        let innermost = std::iter::successors(Some(ty), |ty| ty.element()).last()?;
        let Layout { size, align } = self.program.layout(innermost)?;
        self.program.layout(ty).filter(|_| !innermost.qualifiers.is_atomic || size == align)
    }

    fn check_members(&self, members: &[Member], is_union: bool, span: Span) -> Result<()> {
        let mut names = FxHashSet::default();
        for (position, member) in members.iter().enumerate() {
            if let Some(name) = member.field.name.filter(|&name| !names.insert(name)) {
                return Err(Problem::invalid(span, format!("two members are called `{name}`")));
            }
            if member.is_flexible && !is_union && position + 1 < members.len() {
                return Err(Problem::invalid(span, "a flexible array member must come last"));
            }
        }
        Ok(())
    }

    /// The alignment that attributes ask for, which is one if they ask for none. `None` if we cannot tell.
    pub(super) fn requested_alignment(&mut self, attributes: &[Attribute]) -> Option<u64> {
        let mut requests =
            attributes.iter().filter(|attribute| matches!(attribute.name, "aligned" | "Alignas"));
        requests.try_fold(1, |most, request| Some(self.alignment_argument(request.arguments)?.max(most)))
    }
}
