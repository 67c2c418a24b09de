//! Calls (C17 6.5.2.2), to declared functions, undeclared ones and built-ins.

use super::Lowerer;
use super::builtins::{self, Generic};
use super::declarator::unprototyped;
use crate::front::problem::{Problem, Result};
use crate::ir::{InstId, IntKind, Name, Op, Quirk, Span, Type, TypeKind};
use lang_c::ast::{self, Expression};
use lang_c::span::Node;

impl Lowerer<'_> {
    pub(super) fn call(&mut self, node: &Node<ast::CallExpression>) -> Result<InstId> {
        let (span, mark, arguments) = (self.operation_span(node), self.mark(), &node.node.arguments[..]);
        let callee = match &node.node.callee.node {
            Expression::Identifier(name) if self.scopes.lookup(self.name(name)).is_none() => {
                if let Some(call) = self.special_call(self.name(name), arguments, span)? {
                    return Ok(call);
                }
                let function = self.undeclared_function(self.span(name))?;
                self.body[function].outer = self.with_extension(self.span(&node.node.callee));
                self.rvalue(function)?
            }
            _ => self.value(&node.node.callee)?,
        };
        let Some(signature) = self.ty(callee).signature().cloned() else {
            let is_foreign = |ty: &&Type| matches!(ty.kind, TypeKind::Foreign(_));
            return Err(match self.ty(callee).pointee().filter(is_foreign) {
                Some(function) => self.unmodelled(function, callee),
                None => self.mistyped(&[callee], "this is not a function"),
            });
        };
        let (expected, given) = (signature.params.len(), arguments.len());
        if signature.prototyped && (given < expected || (given > expected && !signature.variadic)) {
            return Err(Problem::invalid(
                span,
                format!("the function takes {expected} arguments, not {given}"),
            ));
        }
        if !signature.result.is_void() && !self.is_complete(&signature.result) {
            return Err(Problem::invalid(span, "the result's type is incomplete"));
        }
        let (mut args, mut needs_transparent_union) = (Vec::new(), false);
        for (position, argument) in arguments.iter().enumerate() {
            let value = self.value(argument)?;
            match signature.params.get(position) {
                Some(param) if self.is_union_of_pointers(param) && self.ty(value).is_scalar() => {
                    needs_transparent_union = true;
                }
                Some(param) => args.push(self.assignable(value, param)?),
                None => args.push(self.promote_argument(value)?),
            }
        }
        if needs_transparent_union {
            self.truncate_to(mark);
            return self.hidden("call", signature.result, span, "a call that passes a transparent union");
        }
        let call = self.emit(Op::Call { callee, args: args.into() }, signature.result, span);
        self.note_call(call, signature.prototyped);
        Ok(call)
    }

    fn is_union_of_pointers(&self, ty: &Type) -> bool {
        ty.as_record().is_some_and(|record| self.program.records[record].is_union)
            && self.program.fields(ty).iter().all(|field| field.ty.is_pointer())
    }

    fn note_call(&mut self, call: InstId, is_prototyped: bool) {
        let Some(callee) = self.body.direct_callee(call) else { return };
        if matches!(self.program.globals[callee].name.as_str(), "alloca" | "__builtin_alloca") {
            self.flow.stay_apart();
        }
        if !is_prototyped {
            let args = self.body[call].op.operands().into_iter().skip(1).map(|arg| self.ty(arg).clone());
            self.linker.unchecked_calls.push((callee, args.collect(), self.body[call].span));
        }
    }

    /// A built-in with a plain signature, or else a function that the call declares as C89 has it.
    fn undeclared_function(&mut self, at: Span) -> Result<InstId> {
        let name = self.text.name(at.start);
        let knows_library = self.target().has(Quirk::KnowsLibrary);
        let ty = match name.strip_prefix("__builtin_") {
            Some(stem) => builtins::function_type(self.target(), stem, true)
                .ok_or_else(|| Problem::unsupported(at, format!("it calls `{name}`")))?,
            None => {
                self.doubt(at, &format!("`{name}` is not declared"));
                let known = builtins::function_type(self.target(), &name, false).filter(|_| knows_library);
                known.unwrap_or_else(|| unprototyped(Type::INT))
            }
        };
        let global = self.linked_global(name, &ty, false);
        self.program.globals[global].attributes.no_return |= builtins::never_returns(&name);
        self.linker.redeclarations.push((global, ty.clone(), at));
        Ok(self.emit(Op::Global(global), ty, at))
    }

    /// A built-in that no signature describes.
    fn special_call(
        &mut self,
        name: Name,
        arguments: &[Node<Expression>],
        span: Span,
    ) -> Result<Option<InstId>> {
        let (args, ty) = match (name.as_str(), arguments) {
            ("__builtin_choose_expr", [condition, then, otherwise]) => {
                let chosen = if self.required_constant(condition)?.value != 0 { then } else { otherwise };
                return self.choose(chosen, span).map(Some);
            }
            ("__builtin_va_start" | "__builtin_c23_va_start", [list, ..]) => {
                let args = vec![self.list_address(list)?];
                self.pin(Span { start: self.span(list).end, ..span }, "`va_start`");
                self.flow.stay_apart();
                (args, Type::VOID)
            }
            ("__builtin_va_end", [list]) => (vec![self.list_address(list)?], Type::VOID),
            ("__builtin_va_copy", [to, from]) => {
                (vec![self.list_address(to)?, self.list_address(from)?], Type::VOID)
            }
            ("__builtin_constant_p" | "__builtin_classify_type", [_]) => {
                self.quote(span);
                (Vec::new(), Type::INT)
            }
            ("__builtin_object_size" | "__builtin_dynamic_object_size", [_, _]) => {
                return self.hidden(&name, self.size_type(), span, "`__builtin_object_size`").map(Some);
            }
            ("__builtin_frame_address" | "__builtin_return_address", [_]) => {
                return self.hidden(&name, Type::VOID.pointer(), span, "a built-in").map(Some);
            }
            _ => match builtins::generic(&name) {
                Some(result) => self.generic_call(result, arguments, span)?,
                None => return Ok(None),
            },
        };
        Ok(Some(self.emit(Op::Intrinsic { name, args: args.into() }, ty, span)))
    }

    fn generic_call(
        &mut self,
        result: Generic,
        arguments: &[Node<Expression>],
        span: Span,
    ) -> Result<(Vec<InstId>, Type)> {
        let args = arguments.iter().map(|argument| self.value(argument)).collect::<Result<Vec<_>>>()?;
        let ty = match result {
            Generic::Void => Type::VOID,
            Generic::Int => Type::INT,
            Generic::Bool => Type::int(IntKind::Bool),
            Generic::Pointer => Type::VOID.pointer(),
            Generic::Pointee => match args.first().and_then(|&first| self.ty(first).pointee()) {
                Some(pointee) if self.is_complete(pointee) && !pointee.is_array() => pointee.unqualified(),
                _ => return Err(Problem::invalid(span, "this built-in needs a pointer to an object")),
            },
        };
        Ok((args, ty))
    }

    fn list_address(&mut self, node: &Node<Expression>) -> Result<InstId> {
        let list = self.expression(node)?;
        if !self.body[list].op.is_place() {
            return Err(Problem::unsupported(self.span(node), "a `va_list` is not an object"));
        }
        Ok(self.emit_over(Op::Address(list), self.ty(list).pointer(), list))
    }

    pub(super) fn va_arg(&mut self, node: &Node<ast::VaArgExpression>) -> Result<InstId> {
        let (span, list) = (self.span(node), self.list_address(&node.node.va_list)?);
        let ty = self.type_name(&node.node.type_name)?.unqualified();
        if ty.is_variably_modified() || ty.is_array() || !self.is_complete(&ty) {
            return Err(Problem::unsupported(span, "`va_arg` takes an unusual type"));
        }
        Ok(self.emit(Op::Intrinsic { name: "__builtin_va_arg".into(), args: [list].into() }, ty, span))
    }
}
