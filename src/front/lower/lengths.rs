//! The lengths of variable-length arrays, where the IR has no room for them.
//!
//! A C compiler reads the length of a parameter, a typedef or `sizeof(int[n])` from the text. derefc's own back
//! end knows only those in a `Declare`, so for it the others are rewritten in terms of declarations.

use super::Lowerer;
use super::declarator::Declared;
use super::scope::Symbol;
use crate::front::problem::{Problem, Result};
use crate::ir::{BinaryOp, InstId, Length, Name, Op, Span, StmtId, StmtKind, Type, TypeKind, Var, VarId};
use lang_c::ast::{self, Expression};
use lang_c::span::Node;

/// The variable that holds a typedef's length. No identifier has this spelling.
fn length_name(typedef: Name, position: usize) -> Name {
    format!("{typedef}.{position}").into()
}

impl Lowerer<'_> {
    /// `void f(int a[][n]) { ... }` as `void f(int (*a_passed)[]) { int (*a)[n] = a_passed; ... }`.
    pub(super) fn redeclare_parameter(&mut self, param: VarId, declared: &Declared) -> Result<StmtId> {
        let lower = |lowerer: &mut Self, operand: &Expression| match operand {
            Expression::SizeOfVal(operand) => lowerer.value(&operand.node.0),
            _ => Err(Problem::invalid(declared.span, "expected an array's length")),
        };
        let spans = declared.length_spans.iter().take(declared.ty.variable_lengths()).rev();
        let lengths = spans.map(|&span| self.reread(span, lower)).collect::<Result<_>>()?;
        let local = self.body.vars.push(self.body[param].clone());
        self.bind(self.body[local].name, Symbol::Var(local));
        let init = Some(self.read_variable(param, declared.span)?);
        let declare = self.emit(Op::Declare { var: local, lengths, init }, Type::VOID, declared.span);
        Ok(self.statement_of(StmtKind::Eval(declare), declared.span))
    }

    /// Renames the parameters, so that none hides a redeclared one or a global in its lengths.
    pub(super) fn set_parameters_aside(&mut self) {
        for param in self.body.params.clone() {
            self.body[param].name = format!("{}.passed", self.body[param].name).into();
        }
    }

    /// Moves the lengths of a typedef into new variables, and gives their declarations.
    pub(super) fn hold_typedef_lengths(&mut self, declared: &mut Declared) -> Vec<InstId> {
        let (typedef, at, ty) = (self.text.name(declared.name.start), declared.name, self.size_type());
        let hold = |(position, length): (usize, InstId)| {
            let name = length_name(typedef, position);
            let var = self.body.vars.push(Var::new(name, ty.clone()));
            self.pin_variable(var, at, "it holds the length of a type");
            self.bind(name, Symbol::Var(var));
            let init = Some(self.convert(length, &ty));
            self.emit(Op::Declare { var, lengths: Box::default(), init }, Type::VOID, at)
        };
        std::mem::take(&mut declared.lengths).into_iter().enumerate().map(hold).collect()
    }

    /// The lengths that a type brings along from its typedef, outermost first.
    pub(super) fn typedef_lengths(&mut self, ty: &Type, specifiers: Span) -> Result<Vec<InstId>> {
        let names = self.text.names_in(specifiers).map(|at| self.text.name(at));
        let mut typedefs = names.filter(|&name| matches!(self.scopes.lookup(name), Some(Symbol::Typedef(_))));
        let typedef = typedefs.next().unwrap_or_default();
        let mut read = |position| match self.scopes.lookup(length_name(typedef, position)) {
            Some(&Symbol::Var(var)) => self.read_variable(var, specifiers),
            _ => Err(Problem::unsupported(specifiers, "the length of this type is not at hand")),
        };
        (0..ty.variable_lengths()).map(&mut read).collect()
    }

    /// `sizeof(int[n])` as `n * sizeof(int)`.
    pub(super) fn variable_size(&mut self, node: &Node<ast::TypeName>, span: Span) -> Result<InstId> {
        let specifiers = self.specifiers(&node.node.specifiers)?;
        let declared = self.declarator(&specifiers, node.node.declarator.as_ref())?;
        let (size_type, mut lengths) = (self.size_type(), declared.lengths.into_iter());
        let (mut ty, mut factors) = (&declared.ty, Vec::new());
        while let TypeKind::Array(element, length) = &ty.kind {
            let factor = match *length {
                Length::Fixed(length) => Some(self.symbolic(length.into(), size_type.clone(), span)),
                _ => lengths.next().map(|length| self.convert(length, &size_type)),
            };
            factors.push(factor.ok_or_else(|| Problem::invalid(span, "`sizeof` needs a complete type"))?);
            ty = element;
        }
        let element = self.measure(ty, span, false)?;
        let times =
            |size, factor| self.emit(Op::Binary(BinaryOp::Mul, size, factor), size_type.clone(), span);
        Ok(factors.into_iter().fold(element, times))
    }

    /// A cast to a pointer to an array of variable length, which no pass may take for a plain conversion.
    pub(super) fn variable_cast(
        &mut self,
        value: InstId,
        to: Type,
        name: Span,
        span: Span,
    ) -> Result<InstId> {
        let acts = |at: u32| {
            let is_call =
                self.text.at(at) == "(" && self.text.names_in(self.text.token_span(at - 1)).count() > 0;
            let is_in_brackets = (name.start..at).any(|before| self.text.at(before) == "[");
            is_in_brackets
                && (is_call || matches!(self.text.at(at), "++" | "--") || self.text.at(at).ends_with('='))
        };
        if (name.start..name.end).any(acts) {
            return Err(Problem::unsupported(name, "a length in a cast may have a side effect"));
        }
        Ok(self.emit(Op::Intrinsic { name: "cast".into(), args: [value].into() }, to, span))
    }

    pub(super) fn read_variable(&mut self, var: VarId, at: Span) -> Result<InstId> {
        let place = self.emit(Op::Var(var), self.body[var].ty.clone(), at);
        self.rvalue(place)
    }
}
