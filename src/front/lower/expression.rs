//! Expressions (C17 6.5): names, members, subscripts, casts and literals. Operators and calls have files of their own.

use super::Lowerer;
use super::conversion::is_arithmetic;
use super::scope::Symbol;
use crate::front::problem::{Problem, Result};
use crate::front::syntax::{Word, limits};
use crate::ir::{InstId, IntKind, Length, Name, Op, Qualifiers, Span, Type, TypeKind};
use lang_c::ast::{self, Expression, MemberOperator};
use lang_c::span::Node;
use std::sync::Arc;

impl Lowerer<'_> {
    pub(super) fn value(&mut self, node: &Node<Expression>) -> Result<InstId> {
        let inst = self.expression(node)?;
        self.rvalue(inst)
    }

    pub(super) fn condition(&mut self, node: &Node<Expression>) -> Result<InstId> {
        let value = self.value(node)?;
        if self.ty(value).is_scalar() {
            Ok(value)
        } else {
            Err(self.mistyped(&[value], "expected a number or a pointer"))
        }
    }

    /// Yields a place where the expression is one.
    pub(super) fn expression(&mut self, node: &Node<Expression>) -> Result<InstId> {
        let inst = match &node.node {
            Expression::Identifier(name) => self.identifier(self.span(name)),
            Expression::Constant(constant) => self.constant(self.span(constant)),
            Expression::StringLiteral(string) => self.string(self.span(string)),
            Expression::GenericSelection(selection) => self.generic_selection(&selection.node),
            Expression::Member(member) => self.member_access(member),
            Expression::Call(call) => self.call(call),
            Expression::CompoundLiteral(literal) => self.compound_literal(literal),
            Expression::SizeOfTy(operand) => self.measure_type(&operand.node.0, self.span(operand)),
            Expression::SizeOfVal(operand) => self.measure_expression(&operand.node.0, self.span(operand)),
            Expression::AlignOf(operand) => {
                self.type_name(&operand.node.0).and_then(|ty| self.measure(&ty, self.span(operand), false))
            }
            Expression::UnaryOperator(operation) => self.unary(operation),
            Expression::Cast(cast) => self.cast(cast),
            Expression::BinaryOperator(operation) => self.binary(operation),
            Expression::Conditional(choice) => self.conditional(choice),
            Expression::Comma(list) => self.comma(list),
            Expression::OffsetOf(offset) => self.offset_of(&offset.node, self.span(offset)),
            Expression::VaArg(fetch) => self.va_arg(fetch),
            Expression::Statement(block) => self.statement_expression(block),
        }?;
        self.body[inst].outer = self.with_extension(self.span(node));
        Ok(inst)
    }

    /// The span of an operation that begins with an operand, whose `__extension__` it must take in.
    pub(super) fn operation_span<T>(&self, node: &Node<T>) -> Span {
        self.with_extension(self.span(node))
    }

    fn identifier(&mut self, span: Span) -> Result<InstId> {
        if self.text.word(span.start) != Word::Name {
            return self.opaque_form(span);
        }
        let name = self.text.name(span.start);
        match self.scopes.lookup(name).cloned() {
            Some(Symbol::Var(var)) => Ok(self.emit(Op::Var(var), self.body[var].ty.clone(), span)),
            Some(Symbol::Global(global, ty)) => Ok(self.emit(Op::Global(global), ty, span)),
            Some(Symbol::Enumerator(value, ty)) => Ok(self.symbolic(value, ty, span)),
            Some(Symbol::Typedef(_)) => Err(Problem::invalid(span, format!("`{name}` is a type"))),
            Some(Symbol::Unread) => {
                Err(Problem::unsupported(span, format!("derefc cannot read the declaration of `{name}`")))
            }
            None => self.predefined(name, span),
        }
    }

    fn predefined(&mut self, name: Name, span: Span) -> Result<InstId> {
        let undeclared = Problem::invalid(span, format!("`{name}` is not declared"));
        match (name.as_str(), self.flow.function) {
            ("__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__", Some(function)) => {
                let own = self.program.function_name(function);
                let is_plain = name != "__PRETTY_FUNCTION__"
                    || !self.target().has(crate::ir::Quirk::PrettyFunctionIsDeclaration);
                let length = if is_plain { Length::Fixed(own.len() as u64 + 1) } else { Length::Unknown };
                let element = Type::int(IntKind::Char)
                    .qualified(Qualifiers { is_const: true, ..Qualifiers::default() });
                Ok(self.emit(
                    Op::FunctionName(own),
                    Type::new(TypeKind::Array(Arc::new(element), length)),
                    span,
                ))
            }
            // Keywords since C23.
            ("true" | "false", _) => {
                self.doubt(undeclared.at, &undeclared.message);
                Ok(self.emit(Op::Int((name == "true").into()), Type::int(IntKind::Bool), span))
            }
            _ => Err(undeclared),
        }
    }

    fn member_access(&mut self, node: &Node<ast::MemberExpression>) -> Result<InstId> {
        let mut base = self.expression(&node.node.expression)?;
        if node.node.operator.node == MemberOperator::Indirect {
            let pointer = self.rvalue(base)?;
            let Some(pointee) = self.ty(pointer).pointee() else {
                return Err(self.mistyped(&[pointer], "`->` needs a pointer"));
            };
            base = self.emit_over(Op::Deref(pointer), pointee.clone(), pointer);
        } else if !self.body[base].op.is_place() {
            base = self.emit_over(Op::Temporary(base), self.ty(base).clone(), base);
        }
        self.select_member(base, self.span(&node.node.identifier), self.operation_span(node))
    }

    pub(super) fn select_member(&mut self, mut place: InstId, name: Span, span: Span) -> Result<InstId> {
        let path = self.member_path(self.ty(place), name).map_err(|problem| match self.ty(place).kind {
            TypeKind::Foreign(_) => self.unmodelled(self.ty(place), place),
            _ => problem,
        })?;
        for position in path {
            let whole = self.ty(place);
            if whole.as_record().is_some_and(|record| self.odd_records.contains(&record)) {
                return Err(self.unmodelled(whole, place));
            }
            let inherited = Qualifiers { is_restrict: false, ..whole.qualifiers };
            let ty = self.program.fields(whole)[position as usize].ty.qualified(inherited);
            let ty = ty.for_member_of(whole, position);
            place = self.emit_over(Op::Field(place, position), ty, place);
        }
        (self.body[place].span, self.body[place].outer) = (span, span);
        Ok(place)
    }

    /// The positions that lead to a member, through any anonymous ones.
    pub(super) fn member_path(&self, ty: &Type, name: Span) -> Result<Vec<u32>> {
        let wanted = self.text.name(name.start);
        let mut path = self.reversed_path(ty, wanted).ok_or_else(|| {
            Problem::invalid(name, format!("`{}` has no member `{wanted}`", self.program.type_name(ty)))
        })?;
        path.reverse();
        Ok(path)
    }

    fn reversed_path(&self, ty: &Type, wanted: Name) -> Option<Vec<u32>> {
        (0..).zip(self.program.fields(ty)).find_map(|(position, field)| {
            let mut path = match field.name {
                Some(name) => (name == wanted).then(Vec::new)?,
                None => self.reversed_path(&field.ty, wanted)?,
            };
            path.push(position);
            Some(path)
        })
    }

    pub(super) fn index(&mut self, left: InstId, right: InstId, span: Span) -> Result<InstId> {
        let (base, index) = if self.ty(left).is_int() { (right, left) } else { (left, right) };
        let base = if self.ty(base).is_array() { base } else { self.rvalue(base)? };
        let index = self.rvalue(index)?;
        match self.ty(base).element().or(self.ty(base).pointee()) {
            Some(element) if self.ty(index).is_int() && (element.is_array() || self.is_complete(element)) => {
                Ok(self.emit(Op::Index(base, index), element.clone(), span))
            }
            _ => {
                Err(self.mistyped(&[base, index], "a subscript needs an array or a pointer, and an integer"))
            }
        }
    }

    fn cast(&mut self, node: &Node<ast::CastExpression>) -> Result<InstId> {
        let (span, mark) = (self.span(node), self.mark());
        let to = self.type_name(&node.node.type_name)?.unqualified();
        let value = self.value(&node.node.expression)?;
        let from = self.ty(value);
        let is_address = |ty: &Type| ty.is_int() || ty.is_pointer();
        let converts = to.is_void()
            || *from == to
            || (is_arithmetic(from) && is_arithmetic(&to))
            || (is_address(from) && is_address(&to));
        let to_union = self.program.fields(&to).iter().any(|field| field.ty.kind == from.kind);
        if to.is_variably_modified() && converts && self.program.assume.own_back_end {
            return self.variable_cast(value, to, self.span(&node.node.type_name), span);
        }
        if to.is_variably_modified() || (!converts && to_union) {
            self.truncate_to(mark);
            return self.hidden("cast", to, span, "a cast to a union or a variable-length array");
        }
        match to.kind {
            _ if converts => {}
            TypeKind::Foreign(_) => return Err(self.unmodelled(&to, value)),
            _ => return Err(self.mistyped(&[value], &self.cannot_convert(from, &to))),
        }
        // `(size_t)&((T *)0)->member` is how many headers spell `offsetof`.
        let is_offset = to.is_int() && matches!(self.body[value].op, Op::Address(_));
        let cast = self.emit(Op::Convert { value, explicit: true }, to.clone(), span);
        if let Some(offset) = is_offset.then(|| self.fold(cast)).flatten() {
            self.discard(mark, span);
            return Ok(self.symbolic(offset, to, span));
        }
        Ok(cast)
    }

    fn compound_literal(&mut self, node: &Node<ast::CompoundLiteral>) -> Result<InstId> {
        let span = self.span(node);
        let ty = self.type_name(&node.node.type_name)?;
        if ty.is_variably_modified() {
            return Err(Problem::unsupported(span, "a compound literal's type has a variable length"));
        }
        let braces = Span { start: self.text.after(span.start), ..span };
        let (init, ty) = self.braced_initializer(&ty, &node.node.initializer_list, braces)?;
        Ok(self.emit(Op::Literal(init), ty, span))
    }

    fn comma(&mut self, list: &[Node<Expression>]) -> Result<InstId> {
        if list.len() > limits::MAX_OPERATORS {
            return Err(limits::exceeded(
                self.span(&list[0]),
                limits::MAX_OPERATORS,
                "operators in one expression",
            ));
        }
        let mut left = self.value(&list[0])?;
        for next in &list[1..] {
            let right = self.value(next)?;
            let span = self.body[left].outer.to(self.body[right].outer);
            left = self.emit(Op::Comma(left, right), self.ty(right).clone(), span);
        }
        Ok(left)
    }
}
