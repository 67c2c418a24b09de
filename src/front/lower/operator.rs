//! Unary, binary, conditional and assignment operators (C17 6.5.2.4 to 6.5.16).

use super::Lowerer;
use super::conversion::{compatible_kinds, composite, is_arithmetic};
use crate::front::problem::{Problem, Result};
use crate::ir::{BinaryOp, InstId, Op, Span, StmtKind, Type, UnaryOp, UpdateForm, Var};
use lang_c::ast::{self, BinaryOperator, Expression, UnaryOperator};
use lang_c::span::Node;

enum Operator {
    Index,
    And,
    Or,
    Assign,
    Plain(BinaryOp),
    Compound(BinaryOp),
}

fn classify(operator: &BinaryOperator) -> Operator {
    use {BinaryOp::*, BinaryOperator as Ast, Operator::*};
    match operator {
        Ast::Index => Index,
        Ast::LogicalAnd => And,
        Ast::LogicalOr => Or,
        Ast::Assign => Assign,
        Ast::Multiply => Plain(Mul),
        Ast::Divide => Plain(Div),
        Ast::Modulo => Plain(Rem),
        Ast::Plus => Plain(Add),
        Ast::Minus => Plain(Sub),
        Ast::ShiftLeft => Plain(Shl),
        Ast::ShiftRight => Plain(Shr),
        Ast::Less => Plain(Lt),
        Ast::Greater => Plain(Gt),
        Ast::LessOrEqual => Plain(Le),
        Ast::GreaterOrEqual => Plain(Ge),
        Ast::Equals => Plain(Eq),
        Ast::NotEquals => Plain(Ne),
        Ast::BitwiseAnd => Plain(BitAnd),
        Ast::BitwiseXor => Plain(BitXor),
        Ast::BitwiseOr => Plain(BitOr),
        Ast::AssignMultiply => Compound(Mul),
        Ast::AssignDivide => Compound(Div),
        Ast::AssignModulo => Compound(Rem),
        Ast::AssignPlus => Compound(Add),
        Ast::AssignMinus => Compound(Sub),
        Ast::AssignShiftLeft => Compound(Shl),
        Ast::AssignShiftRight => Compound(Shr),
        Ast::AssignBitwiseAnd => Compound(BitAnd),
        Ast::AssignBitwiseXor => Compound(BitXor),
        Ast::AssignBitwiseOr => Compound(BitOr),
    }
}

fn takes_floats(op: BinaryOp) -> bool {
    op.is_comparison() || matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div)
}

impl Lowerer<'_> {
    pub(super) fn unary(&mut self, node: &Node<ast::UnaryOperatorExpression>) -> Result<InstId> {
        let (span, operand) = (self.span(node), &*node.node.operand);
        match node.node.operator.node {
            UnaryOperator::PreIncrement => self.step(BinaryOp::Add, UpdateForm::Prefix, operand, span),
            UnaryOperator::PreDecrement => self.step(BinaryOp::Sub, UpdateForm::Prefix, operand, span),
            UnaryOperator::PostIncrement => {
                self.step(BinaryOp::Add, UpdateForm::Postfix, operand, self.operation_span(node))
            }
            UnaryOperator::PostDecrement => {
                self.step(BinaryOp::Sub, UpdateForm::Postfix, operand, self.operation_span(node))
            }
            UnaryOperator::Address if self.text.at(span.start) == "&&" => self.label_address(span),
            UnaryOperator::Address => self.address(operand, span),
            UnaryOperator::Indirection => {
                let pointer = self.value(operand)?;
                match self.ty(pointer).pointee() {
                    Some(pointee) => Ok(self.emit(Op::Deref(pointer), pointee.clone(), span)),
                    None => Err(self.mistyped(&[pointer], "`*` needs a pointer")),
                }
            }
            UnaryOperator::Negate => {
                let value = self.condition(operand)?;
                Ok(self.emit(Op::Unary(UnaryOp::Not, value), Type::INT, span))
            }
            UnaryOperator::Plus => self.signed(UnaryOp::Plus, operand, span),
            UnaryOperator::Minus => self.signed(UnaryOp::Negate, operand, span),
            UnaryOperator::Complement => self.signed(UnaryOp::Complement, operand, span),
        }
    }

    fn signed(&mut self, op: UnaryOp, operand: &Node<Expression>, span: Span) -> Result<InstId> {
        let value = self.value(operand)?;
        if !self.ty(value).is_int() && (op == UnaryOp::Complement || !self.ty(value).is_float()) {
            return Err(self.mistyped(&[value], &format!("`{}` does not take this operand", op.symbol())));
        }
        let value = self.promote(value);
        Ok(self.emit(Op::Unary(op, value), self.ty(value).clone(), span))
    }

    fn label_address(&mut self, span: Span) -> Result<InstId> {
        let label = Span { start: span.start + 1, ..span };
        let Some(function) = self.flow.function.filter(|_| label.end == label.start + 1) else {
            return Err(Problem::invalid(span, "expected a label after `&&`"));
        };
        self.flow.use_label(label);
        self.flow.stay_apart();
        Ok(self.emit(Op::LabelAddress(function, self.text.name(label.start)), Type::VOID.pointer(), span))
    }

    fn address(&mut self, operand: &Node<Expression>, span: Span) -> Result<InstId> {
        let place = self.expression(operand)?;
        if !self.is_lvalue(place) || self.is_in_register(place) || self.body.is_bit_field(self.program, place)
        {
            return Err(Problem::invalid(span, "this has no address"));
        }
        Ok(self.emit(Op::Address(place), self.ty(place).pointer(), span))
    }

    fn is_lvalue(&self, mut place: InstId) -> bool {
        while let Op::Field(base, _) = self.body[place].op {
            place = base;
        }
        self.body[place].op.is_place() && !matches!(self.body[place].op, Op::Temporary(_))
    }

    /// C17 6.3.2.1p1.
    fn modifiable(&mut self, node: &Node<Expression>) -> Result<InstId> {
        let place = self.expression(node)?;
        let (ty, at) = (self.ty(place), self.body[place].span);
        if !self.is_lvalue(place) || ty.is_array() || !self.is_complete(ty) {
            return Err(Problem::invalid(at, "this cannot be assigned to"));
        }
        if !self.program.is_assignable(ty) {
            return Err(Problem::invalid(at, "this is read-only"));
        }
        Ok(place)
    }

    /// `++` and `--`.
    fn step(
        &mut self,
        op: BinaryOp,
        form: UpdateForm,
        operand: &Node<Expression>,
        span: Span,
    ) -> Result<InstId> {
        let place = self.modifiable(operand)?;
        let one = self.emit(Op::Int(1), Type::INT, Span { start: span.end, ..span });
        self.update(op, form, place, one, span)
    }

    fn update(
        &mut self,
        op: BinaryOp,
        form: UpdateForm,
        place: InstId,
        value: InstId,
        span: Span,
    ) -> Result<InstId> {
        let (ty, operand) = (self.type_when_read(place)?, self.ty(value));
        let are_ints = ty.is_int() && operand.is_int();
        let value = match ty.common(operand, self.target()) {
            _ if op.is_shift() && are_ints => self.promote(value),
            Some(common) if are_ints || takes_floats(op) => self.convert(value, &common),
            None if matches!(op, BinaryOp::Add | BinaryOp::Sub) && self.can_step(&ty) && operand.is_int() => {
                value
            }
            _ => return Err(self.wrong_operands(op, place, value)),
        };
        Ok(self.emit(Op::Update { op, place, value, form }, ty, span))
    }

    /// Whether a type is a pointer that arithmetic applies to. GNU C steps over `void` and functions by bytes.
    fn can_step(&self, ty: &Type) -> bool {
        ty.pointee().is_some_and(|pointee| pointee.as_record().is_none() || self.is_complete(pointee))
    }

    fn wrong_operands(&self, op: BinaryOp, left: InstId, right: InstId) -> Box<Problem> {
        let [a, b] = [left, right].map(|operand| self.program.type_name(self.ty(operand)));
        self.mistyped(&[left, right], &format!("`{}` does not take `{a}` and `{b}`", op.symbol()))
    }

    pub(super) fn binary(&mut self, node: &Node<ast::BinaryOperatorExpression>) -> Result<InstId> {
        let (span, left, right) = (self.operation_span(node), &*node.node.lhs, &*node.node.rhs);
        match classify(&node.node.operator.node) {
            Operator::Index => {
                let (left, right) = (self.expression(left)?, self.expression(right)?);
                self.index(left, right, span)
            }
            logical @ (Operator::And | Operator::Or) => {
                let (left, right) = (self.condition(left)?, self.condition(right)?);
                let op =
                    if matches!(logical, Operator::And) { Op::And(left, right) } else { Op::Or(left, right) };
                Ok(self.emit(op, Type::INT, span))
            }
            Operator::Assign => {
                let (place, value) = (self.modifiable(left)?, self.value(right)?);
                self.assign(place, value, span)
            }
            Operator::Compound(op) => {
                let (place, value) = (self.modifiable(left)?, self.value(right)?);
                self.update(op, UpdateForm::Compound, place, value, span)
            }
            Operator::Plain(op) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                self.operation(op, left, right, span)
            }
        }
    }

    fn assign(&mut self, place: InstId, value: InstId, span: Span) -> Result<InstId> {
        let value = self.assignable(value, &self.ty(place).clone())?;
        Ok(self.emit(Op::Store(place, value), self.type_when_read(place)?, span))
    }

    fn operation(&mut self, op: BinaryOp, mut left: InstId, mut right: InstId, span: Span) -> Result<InstId> {
        let (a, b) = (self.ty(left).clone(), self.ty(right).clone());
        let are_ints = a.is_int() && b.is_int();
        let ty = match (op, a.common(&b, self.target())) {
            _ if op.is_shift() && are_ints => {
                (left, right) = (self.promote(left), self.promote(right));
                self.ty(left).clone()
            }
            (_, Some(common)) if are_ints || takes_floats(op) => {
                (left, right) = (self.convert(left, &common), self.convert(right, &common));
                if op.is_comparison() { Type::INT } else { common }
            }
            (BinaryOp::Add | BinaryOp::Sub, _) if self.can_step(&a) && b.is_int() => a,
            (BinaryOp::Add, _) if a.is_int() && self.can_step(&b) => b,
            (BinaryOp::Sub, _) if self.can_step(&a) && self.point_alike(&a, &b) => {
                self.standard_type("ptrdiff_t", Type::int(self.target().ptrdiff_type))
            }
            _ if op.is_comparison() && a.is_pointer() && b.is_pointer() => Type::INT,
            _ if op.is_comparison() && a.is_pointer() && b.is_int() => {
                right = self.assignable(right, &a)?;
                Type::INT
            }
            _ if op.is_comparison() && a.is_int() && b.is_pointer() => {
                left = self.assignable(left, &b)?;
                Type::INT
            }
            _ => return Err(self.wrong_operands(op, left, right)),
        };
        Ok(self.emit(Op::Binary(op, left, right), ty, span))
    }

    fn point_alike(&self, left: &Type, right: &Type) -> bool {
        left.pointee()
            .zip(right.pointee())
            .is_some_and(|(left, right)| compatible_kinds(self.target(), left, right))
    }

    pub(super) fn conditional(&mut self, node: &Node<ast::ConditionalExpression>) -> Result<InstId> {
        let (span, mark) = (self.operation_span(node), self.mark());
        let condition = self.condition(&node.node.condition)?;
        let omits_middle = self.span(&node.node.then_expression).is_empty();
        let then = if omits_middle { condition } else { self.value(&node.node.then_expression)? };
        let otherwise = self.value(&node.node.else_expression)?;
        let ty = self.common_of_arms(then, otherwise)?;
        if omits_middle && self.program.assume.own_back_end && self.flow.function.is_some() {
            return self.first_nonzero(condition, otherwise, ty, span);
        }
        if omits_middle {
            self.truncate_to(mark);
            return self.hidden("?:", ty, span, "a `?:` without a middle operand");
        }
        let (then, otherwise) = (self.convert(then, &ty), self.convert(otherwise, &ty));
        Ok(self.emit(Op::Select(condition, then, otherwise), ty, span))
    }

    /// `a ?: b` as `({ T held = a; held ? held : b; })`, under a name that no identifier has.
    fn first_nonzero(&mut self, first: InstId, otherwise: InstId, ty: Type, span: Span) -> Result<InstId> {
        let name = format!("held.{}", self.body.vars.len());
        let var = self.body.vars.push(Var::new(name.into(), self.ty(first).clone()));
        let declare =
            self.emit(Op::Declare { var, lengths: Box::default(), init: Some(first) }, Type::VOID, span);
        let (test, then) = (self.read_variable(var, span)?, self.read_variable(var, span)?);
        let select = Op::Select(test, self.convert(then, &ty), self.convert(otherwise, &ty));
        let stmts = [declare, self.emit(select, ty.clone(), span)]
            .map(|inst| self.statement_of(StmtKind::Eval(inst), span));
        let block = self.statement_of(StmtKind::Block { stmts: stmts.to_vec(), braced: true }, span);
        Ok(self.emit(Op::Statements(block), ty, span))
    }

    /// C17 6.5.15p5 and p6.
    fn common_of_arms(&mut self, then: InstId, otherwise: InstId) -> Result<Type> {
        let (a, b) = (self.ty(then).clone(), self.ty(otherwise).clone());
        let mismatch = "the arms of `?:` have different types";
        if is_arithmetic(&a)
            && let Some(common) = a.common(&b, self.target())
        {
            return Ok(common);
        }
        match (a.pointee(), b.pointee()) {
            _ if a == b => Ok(a),
            _ if a.is_void() || b.is_void() => Ok(Type::VOID),
            (Some(_), _) if self.is_null_constant(otherwise) => Ok(a),
            (_, Some(_)) if self.is_null_constant(then) => Ok(b),
            (Some(left), Some(right)) => {
                let pointee = if self.point_alike(&a, &b) { composite(left, right) } else { Type::VOID };
                if pointee.is_void() && !left.is_void() && !right.is_void() {
                    self.doubt(self.body[then].span, mismatch);
                }
                Ok(pointee.qualified(left.qualifiers.union(right.qualifiers)).pointer())
            }
            _ if (a.is_pointer() && b.is_int()) || (a.is_int() && b.is_pointer()) => {
                self.doubt(self.body[then].span, mismatch);
                Ok(if a.is_pointer() { a } else { b })
            }
            _ => Err(self.mistyped(&[then, otherwise], mismatch)),
        }
    }
}
