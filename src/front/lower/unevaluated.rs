//! Text that leaves no instructions: the operands of `sizeof` and its kin, and whatever an `Intrinsic` hides.
//!
//! Such text is lowered like any other to learn its type, and its instructions are then thrown away. The names in
//! it are quoted if it is never evaluated, and pinned if it is.

use super::Lowerer;
use super::conversion::compatible;
use super::reading::Reading;
use super::scope::Symbol;
use crate::front::problem::{Problem, Result};
use crate::front::syntax::{Word, parse_operand};
use crate::ir::{InstId, Name, Obstacle, Op, Span, Type, TypeKind, VarId};
use cranelift_entity::{EntityRef, PrimaryMap};
use lang_c::ast::{self, Expression, GenericAssociation, OffsetMember};
use lang_c::span::Node;

/// The lengths of a body's arenas at some moment.
#[derive(Clone, Copy)]
pub struct Mark {
    insts: usize,
    stmts: usize,
}

pub fn truncate<Key: EntityRef, Item>(arena: &mut PrimaryMap<Key, Item>, length: usize) {
    let mut items: Vec<Item> = std::mem::take(arena).into();
    items.truncate(length);
    *arena = items.into();
}

impl Lowerer<'_> {
    pub(super) fn mark(&self) -> Mark {
        Mark { insts: self.body.insts.len(), stmts: self.body.stmts.len() }
    }

    pub(super) fn truncate_to(&mut self, mark: Mark) {
        truncate(&mut self.body.insts, mark.insts);
        truncate(&mut self.body.stmts, mark.stmts);
    }

    /// Throws away what was lowered since the mark, which was the text of `span`.
    pub(super) fn discard(&mut self, mark: Mark, span: Span) {
        self.truncate_to(mark);
        self.quote(span);
    }

    pub(super) fn quote(&mut self, span: Span) {
        for at in self.text.names_in(span) {
            let quoted = match self.scopes.lookup(self.text.name(at)) {
                Some(&Symbol::Var(var)) => &mut self.body[var].quoted,
                Some(&Symbol::Global(global, _)) => &mut self.program.globals[global].quoted,
                _ => continue,
            };
            quoted.get_or_insert(self.text.token_span(at));
        }
    }

    /// Gives up on everything that a span names. `place` says what the span is.
    pub(super) fn pin(&mut self, span: Span, place: &str) {
        for at in self.text.names_in(span) {
            let pinned = match self.scopes.lookup(self.text.name(at)) {
                Some(&Symbol::Var(var)) => &mut self.body[var].pinned,
                Some(&Symbol::Global(global, _)) => &mut self.program.globals[global].unknown_use,
                _ => continue,
            };
            pinned.get_or_insert_with(|| Obstacle {
                at: self.text.token_span(at),
                reason: format!("it is named in {place}"),
            });
        }
    }

    pub(super) fn pin_variable(&mut self, var: VarId, at: Span, reason: &str) {
        self.body[var].pinned.get_or_insert_with(|| Obstacle { at, reason: reason.to_owned() });
    }

    pub(super) fn names_local(&self, span: Span) -> bool {
        self.text.names_in(span).any(|at| self.scopes.is_local(self.text.name(at)))
    }

    /// An expression that the IR has no form for, as one instruction that may do anything to what it names.
    pub(super) fn hidden(&mut self, name: &str, ty: Type, span: Span, place: &str) -> Result<InstId> {
        let jumps = |at: u32| matches!(self.text.at(at), "goto" | "return" | "break" | "continue" | "case");
        let returns_twice = |at: u32| match self.scopes.lookup(self.text.name(at)) {
            Some(&Symbol::Global(global, _)) => self.program.globals[global].attributes.returns_twice,
            _ => false,
        };
        if (span.start..span.end).any(|at| jumps(at) || returns_twice(at)) {
            return Err(Problem::unsupported(span, format!("{place} may jump")));
        }
        self.pin(span, place);
        self.flow.stay_apart();
        Ok(self.emit(Op::Intrinsic { name: name.into(), args: Box::default() }, ty, span))
    }

    pub(super) fn symbolic(&mut self, value: i128, ty: Type, span: Span) -> InstId {
        self.emit(Op::Symbolic { value, local: self.names_local(span) }, ty, span)
    }

    /// Without the conversions that a use of its value would make.
    pub(super) fn type_of_expression(&mut self, node: &Node<Expression>) -> Result<Type> {
        let mark = self.mark();
        let operand = self.expression(node)?;
        if self.body.is_bit_field(self.program, operand) {
            return Err(Problem::invalid(self.span(node), "a bit-field has no size or type of its own"));
        }
        let ty = self.ty(operand).clone();
        self.discard(mark, self.span(node));
        Ok(ty)
    }

    pub(super) fn measure_type(&mut self, operand: &Node<ast::TypeName>, span: Span) -> Result<InstId> {
        let ty = self.type_name(operand)?;
        let is_computed = ty.is_array() && ty.is_variably_modified() && self.text.at(span.start) == "sizeof";
        if is_computed && self.program.assume.own_back_end {
            return self.variable_size(operand, span);
        }
        self.measure(&ty, span, false)
    }

    pub(super) fn measure_expression(&mut self, operand: &Node<Expression>, span: Span) -> Result<InstId> {
        let ty = self.type_of_expression(operand)?;
        let size = self.measure(&ty, span, true)?;
        // The size of a variable-length array takes its address, so that a back end can tell which array it is.
        let is_place = matches!(operand.node, Expression::Identifier(_)) || self.program.assume.own_back_end;
        if is_place && ty.is_array() && ty.is_variably_modified() && self.text.at(span.start) == "sizeof" {
            let array = self.expression(operand)?;
            let address = self.emit_over(Op::Address(array), ty.pointer(), array);
            self.body[size].op = Op::Intrinsic { name: "sizeof".into(), args: [address].into() };
        }
        Ok(size)
    }

    /// `sizeof` or `_Alignof`. `of_expression` says that the operand is not a type name.
    pub(super) fn measure(&mut self, ty: &Type, span: Span, of_expression: bool) -> Result<InstId> {
        let (keyword, size_type) = (self.text.keyword(span.start), self.size_type());
        let layout = self.known_layout(ty);
        if keyword != "sizeof" {
            // An object may be aligned further than its type, and GNU's operator gives the preferred alignment.
            let innermost = std::iter::successors(Some(ty), |ty| ty.element()).last().unwrap_or(ty);
            let prefers_more =
                innermost.is_scalar() && self.known_layout(innermost).is_some_and(|it| it.size != it.align);
            let is_known = keyword == "_Alignof" || !prefers_more || self.program.assume.own_back_end;
            return match layout.filter(|_| !of_expression && is_known) {
                Some(layout) => Ok(self.symbolic(layout.align.into(), size_type, span)),
                None => self.hidden(keyword, size_type, span, "the operand of `__alignof__`"),
            };
        }
        match layout {
            _ if ty.is_variably_modified() && ty.is_array() => {
                self.hidden("sizeof", size_type, span, "the size of a variable-length array")
            }
            Some(layout) if self.target().fits(layout.size.into(), self.target().size_type) => {
                self.quote(span);
                Ok(self.symbolic(layout.size.into(), size_type, span))
            }
            None if ty.is_void() || ty.is_function() => Ok(self.symbolic(1, size_type, span)),
            None if !self.is_complete(ty) && !ty.is_array() => {
                Err(Problem::invalid(span, "`sizeof` needs a complete type"))
            }
            _ => {
                if !self.is_complete(ty) {
                    self.doubt(span, "`sizeof` needs a complete type");
                }
                Err(self.unknown_layout(ty, span))
            }
        }
    }

    fn unknown_layout(&self, ty: &Type, at: Span) -> Box<Problem> {
        Problem::unsupported(
            at,
            format!("derefc cannot tell how `{}` is laid out", self.program.type_name(ty)),
        )
    }

    /// With the name `size_t` where the unit has it.
    pub(super) fn size_type(&self) -> Type {
        self.standard_type("size_t", Type::int(self.target().size_type))
    }

    pub(super) fn standard_type(&self, name: &str, plain: Type) -> Type {
        match self.scopes.lookup(Name::from(name)) {
            Some(Symbol::Typedef(ty)) if *ty == plain => ty.clone(),
            _ => plain,
        }
    }

    pub(super) fn offset_of(&mut self, node: &ast::OffsetOfExpression, span: Span) -> Result<InstId> {
        let mark = self.mark();
        let ty = self.type_name(&node.type_name)?;
        let zero = self.emit(Op::Int(0), Type::INT, span);
        let null = self.emit(Op::Convert { value: zero, explicit: true }, ty.pointer(), span);
        let object = self.emit(Op::Deref(null), ty.clone(), span);
        let mut place = self.select_member(object, self.span(&node.designator.node.base), span)?;
        for member in &node.designator.node.members {
            place = match &member.node {
                OffsetMember::Member(name) => self.select_member(place, self.span(name), span)?,
                OffsetMember::Index(index) => {
                    let index = self.expression(index)?;
                    self.index(place, index, span)?
                }
                OffsetMember::IndirectMember(_) => {
                    return Err(Problem::unsupported(span, "`offsetof` uses `->`"));
                }
            };
        }
        let offset = self.fold_place(place);
        self.discard(mark, span);
        match offset.filter(|&offset| self.target().fits(offset, self.target().size_type)) {
            Some(offset) => Ok(self.symbolic(offset, self.size_type(), span)),
            None if self.known_layout(&ty).is_none() => Err(self.unknown_layout(&ty, span)),
            None => self.hidden("__builtin_offsetof", self.size_type(), span, "`offsetof`"),
        }
    }

    /// The chosen expression stands for the whole.
    pub(super) fn generic_selection(&mut self, node: &ast::GenericSelection) -> Result<InstId> {
        let (mark, at) = (self.mark(), self.span(&node.expression));
        let controlling = self.expression(&node.expression)?;
        if self.body.is_bit_field(self.program, controlling) {
            return Err(Problem::unsupported(at, "compilers differ on `_Generic` of a bit-field"));
        }
        let controlling = self.rvalue(controlling)?;
        let ty = self.ty(controlling).clone();
        self.discard(mark, at);
        let (mut chosen, mut default) = (None, None);
        for association in &node.associations {
            match &association.node {
                GenericAssociation::Default(expression) => default = Some(expression),
                GenericAssociation::Type(typed) => {
                    let candidate = self.type_name(&typed.node.type_name)?;
                    if self.same_type(&ty, &candidate, at)?
                        && chosen.replace(&typed.node.expression).is_some()
                    {
                        return Err(Problem::invalid(at, "two types of `_Generic` match"));
                    }
                }
            }
        }
        let chosen =
            chosen.or(default).ok_or_else(|| Problem::invalid(at, "no type of `_Generic` matches"))?;
        let whole = node.associations.last().map_or(at, |last| at.to(self.span(last)));
        self.choose(chosen, whole)
    }

    /// Lowers one of the expressions in `whole`, and quotes the rest.
    pub(super) fn choose(&mut self, chosen: &Node<Expression>, whole: Span) -> Result<InstId> {
        let span = self.span(chosen);
        self.quote(Span { end: span.start, ..whole });
        self.quote(Span { start: span.end, ..whole });
        self.expression(chosen)
    }

    /// Compatibility where the answer itself matters, so that distinct enums must not pass for their integer type.
    fn same_type(&self, left: &Type, right: &Type, at: Span) -> Result<bool> {
        let innermost = |ty: &Type| {
            std::iter::successors(Some(ty), |ty| ty.pointee().or(ty.element())).last().unwrap_or(ty).clone()
        };
        let (a, b) = (innermost(left), innermost(right));
        let alias = |ty: &Type| ty.alias.as_ref().map(|alias| alias.name);
        let is_foreign = |ty: &Type| matches!(ty.kind, TypeKind::Foreign(_));
        let matches = compatible(self.target(), left, right);
        let is_unsure = match matches {
            true => self.is_enum(&a) && self.is_enum(&b) && alias(&a) != alias(&b),
            false => [&a, &b].into_iter().any(|ty| {
                is_foreign(ty) && !self.program.type_name(&Type::new(ty.kind.clone())).starts_with('_')
            }),
        };
        if is_unsure {
            Err(Problem::unsupported(at, "derefc cannot tell whether two types are compatible"))
        } else {
            Ok(matches)
        }
    }

    /// What the parser saw as one name: `asm`, or a built-in that takes types.
    pub(super) fn opaque_form(&mut self, span: Span) -> Result<InstId> {
        let text = self.text;
        if text.word(span.start) == Word::Asm {
            self.mention_in_strings(span, "an `asm` statement");
            if self.target().has(crate::ir::Quirk::AsmNamesLabels) {
                return Err(Problem::unsupported(span, "it holds `asm`"));
            }
            return self.hidden("asm", Type::VOID, span, "an `asm` statement");
        }
        let (name, operands) = (text.at(span.start), text.list(text.inside(span.start + 1)));
        if let ("__builtin_types_compatible_p", &[left, right]) = (name, &operands[..]) {
            let (left, right) = (self.type_operand(left)?, self.type_operand(right)?);
            let matches = self.same_type(&left.unqualified(), &right.unqualified(), span)?;
            if !matches
                && left.is_array()
                && right.is_array()
                && left.element().map(Type::unqualified) == right.element().map(Type::unqualified)
                && left.element() != right.element()
            {
                return Err(Problem::unsupported(span, "compilers differ on the qualifiers of arrays"));
            }
            return Ok(self.symbolic(matches.into(), Type::INT, span));
        }
        self.hidden(name, Type::INT, span, "a built-in")
    }

    /// Parses tokens that the parser has not seen, and hands them over as the operand of a `sizeof`.
    fn with_operand<T>(
        &mut self,
        span: Span,
        work: impl FnOnce(&mut Self, &Expression) -> Result<T>,
    ) -> Result<T> {
        let mark = self.mark();
        let result = self.reread(span, work);
        self.discard(mark, span);
        result
    }

    /// Lets `work` lower the text of `span`, parsed as the operand of a `sizeof`.
    pub(super) fn reread<T>(
        &mut self,
        span: Span,
        work: impl FnOnce(&mut Self, &Expression) -> Result<T>,
    ) -> Result<T> {
        let is_typedef = |name: Name| match self.scopes.lookup(name) {
            Some(symbol) => matches!(symbol, Symbol::Typedef(_)),
            None => crate::front::syntax::split::PREDECLARED_TYPES.contains(&name.as_str()),
        };
        let parsed = parse_operand(self.text, span, &is_typedef)?;
        let outer = std::mem::replace(&mut self.reading, Reading::new(parsed.positions, parsed.decorations));
        let depth = self.scopes.depth();
        let result = work(self, &parsed.tree);
        self.scopes.return_to(depth);
        self.reading = outer;
        result
    }

    pub(super) fn type_operand(&mut self, span: Span) -> Result<Type> {
        self.with_operand(span, |lowerer, operand| match operand {
            Expression::SizeOfTy(operand) => lowerer.type_name(&operand.node.0),
            _ => Err(Problem::invalid(span, "expected a type")),
        })
    }

    /// The argument of `aligned` or `_Alignas`, if we can tell its value.
    pub(super) fn alignment_argument(&mut self, span: Span) -> Option<u64> {
        if span.is_empty() {
            return None;
        }
        let alignment = self.with_operand(span, |lowerer, operand| match operand {
            Expression::SizeOfTy(operand) => {
                let ty = lowerer.type_name(&operand.node.0)?;
                Ok(lowerer.known_layout(&ty).map(|layout| layout.align))
            }
            Expression::SizeOfVal(operand) => {
                let value = lowerer.value(&operand.node.0)?;
                Ok(lowerer.fold(value).and_then(|value| u64::try_from(value).ok()))
            }
            _ => Ok(None),
        });
        alignment.ok().flatten().filter(|&bytes| bytes == 0 || (bytes.is_power_of_two() && bytes < 1 << 32))
    }
}
