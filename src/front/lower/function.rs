//! Function definitions (C17 6.9.1), and the reasons for leaving one as it is.

use super::Lowerer;
use super::annotations::{self, Annotation};
use super::attributes::{Attribute, find};
use super::declarator::{Declared, Parameter, Parameters, unprototyped};
use super::pragmas;
use super::reading::Reading;
use super::specifiers::{Specifiers, Storage};
use super::statement::Flow;
use crate::front::link::Mention;
use crate::front::problem::{Problem, Result, contain_panic};
use crate::front::syntax::split::Piece;
use crate::front::syntax::{Parsed, Word};
use crate::ir::{
    Body, Declaration, FuncId, Function, GlobalId, Linkage, Name, Obstacle, Op, Span, Stmt, StmtId, StmtKind,
    TokenKind, Type,
};
use lang_c::ast;
use lang_c::span::Node;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

type ParsedBody = Result<Parsed<Node<ast::Statement>>>;

impl Lowerer<'_> {
    pub(super) fn function(
        &mut self,
        piece: &Piece,
        node: &ast::FunctionDefinition,
        body: ParsedBody,
    ) -> Result<()> {
        self.flow.definition = Some(piece.span);
        let specifiers = self.specifiers(&node.specifiers)?;
        let declared = self.declarator(&specifiers, Some(&node.declarator))?;
        self.heed_loose_type_macro(&specifiers, &declared);
        let has_valid_storage =
            matches!(specifiers.storage, Storage::None | Storage::Static | Storage::Extern);
        let parameters = match &declared.parameters {
            _ if !declared.ty.is_function() || !has_valid_storage => None,
            Parameters::Prototype(parameters) => node.declarations.is_empty().then(|| parameters.clone()),
            Parameters::OldStyle(names) => Some(self.old_style_parameters(names, &node.declarations)?),
            Parameters::None => None,
        };
        let parameters =
            parameters.ok_or_else(|| Problem::invalid(declared.span, "expected `;` or `=` before `{`"))?;

        // Such a body only stands in for the real function, wherever the compiler likes.
        let is_stand_in = specifiers.is_inline
            && specifiers.storage == Storage::Extern
            && find(&declared.attributes, "gnu_inline").is_some();
        let definition = self.describe(&specifiers, &declared, piece.span, true);
        let global = self.declare_global(&specifiers, &declared, definition.clone(), !is_stand_in)?;
        if is_stand_in && self.text.source.is_system_header(piece.span) {
            return Ok(());
        }
        self.program.globals[global].attributes.weak |= is_stand_in;
        let function = self.add_function(global, definition);

        let first_static = self.program.globals.len();
        let lowered =
            contain_panic(piece.span, || self.function_body(function, &declared, &parameters, body));
        self.scopes.leave_all();
        match lowered {
            Ok(()) => self.finish_function(function),
            Err(problem) => {
                self.doubt_if_invalid(&problem);
                self.program.functions[function].held = Some(problem.obstacle());
                self.hide_uses(function, "a function that derefc leaves alone");
            }
        }
        let Function { body, varies, .. } = &self.program.functions[function];
        if body.is_none() || *varies {
            let held = self.program.functions[function].held.clone();
            let statics = self.program.globals.values_mut().skip(first_static);
            statics.filter(|global| global.linkage == Linkage::Local(function)).for_each(|global| {
                global.unknown_use.clone_from(&held);
            });
        }
        Ok(())
    }

    /// Lists a definition whose head could not be lowered.
    pub(super) fn unread_function(&mut self, piece: &Piece, name: u32, problem: &Problem) {
        let global = self.linked_global(self.text.name(name), &unprototyped(Type::INT), piece.is_static);
        let definition =
            Declaration { span: piece.span, name: self.text.token_span(name), alone: false, head: None };
        self.program.globals[global].declarations.push(definition.clone());
        let function = self.add_function(global, definition);
        self.program.functions[function].held = Some(problem.obstacle());
        self.mention_in_asm(piece.span);
    }

    /// Adds a function that is opaque so far.
    fn add_function(&mut self, global: GlobalId, definition: Declaration) -> FuncId {
        let Declaration { span, name, .. } = definition;
        let function = self.program.functions.push(Function {
            global,
            definition,
            body: None,
            original: None,
            held: None,
            varies: false,
            barred_passes: Vec::new(),
            unrolled: false,
            copy_of: None,
            copied_from: None,
        });
        let Some(first) = self.program.globals[global].function else {
            let global = &mut self.program.globals[global];
            (global.function, global.defined_in) = (Some(function), Some(span.unit));
            return function;
        };
        // Each unit may have its own copy of an external inline function.
        let first = self.program.functions[first].definition.span;
        let words = |span: Span| self.program.source(span.unit).tokens(span).iter().map(|token| token.text);
        let is_twin = self.program.globals[global].attributes.is_inline && words(first).eq(words(span));
        if first.unit == span.unit {
            let message = format!("`{}` is defined twice", self.text.at(name.start));
            self.doubt_if_invalid(&Problem::invalid(name, message));
        }
        self.program.globals[global].attributes.weak |= !is_twin;
        self.program.functions[function].held =
            Some(Obstacle { at: name, reason: "it is defined twice".to_owned() });
        self.hide_uses(function, "a function that is defined twice");
        function
    }

    fn old_style_parameters(
        &mut self,
        names: &[Span],
        list: &[Node<ast::Declaration>],
    ) -> Result<Vec<Parameter>> {
        self.scopes.enter();
        let mut declared: FxHashMap<Name, Parameter> = FxHashMap::default();
        for declaration in list {
            let specifiers = self.specifiers(&declaration.node.specifiers)?;
            for item in &declaration.node.declarators {
                let parameter = self.parameter(specifiers.clone(), Some(&item.node.declarator))?;
                declared.insert(self.text.name(parameter.declared.name.start), parameter);
            }
        }
        self.scopes.leave();
        let mut parameters = Vec::new();
        for &name in names {
            parameters.push(declared.remove(&self.text.name(name.start)).unwrap_or_else(|| {
                self.doubt(name, "the parameter has no type");
                let specifiers = Specifiers::of_type(Type::INT, Span { end: name.start, ..name });
                Parameter { specifiers, declared: Declared::plain(name, Type::INT), evaluates_lengths: false }
            }));
        }
        match declared.values().map(|parameter| parameter.declared.name).min() {
            Some(stray) => Err(Problem::invalid(stray, "there is no such parameter")),
            None => Ok(parameters),
        }
    }

    fn function_body(
        &mut self,
        function: FuncId,
        declared: &Declared,
        parameters: &[Parameter],
        body: ParsedBody,
    ) -> Result<()> {
        let Parsed { tree, positions, decorations } = body?;
        self.reading = Reading::new(positions, decorations);
        let (span, definition) = (self.span(&tree), self.program.functions[function].definition.span);
        let (Some(signature), ast::Statement::Compound(items)) = (declared.ty.signature(), &tree.node) else {
            return Err(Problem::invalid(span, "expected a function's body"));
        };
        if !signature.result.is_void() && !self.is_complete(&signature.result) {
            return Err(Problem::invalid(declared.name, "the result's type is incomplete"));
        }
        self.body = Body::new(signature.result.clone(), span);
        let source = self.text.source;
        let dropped = if self.program.assume.fixed_config { &[] } else { source.dropped_names(span) };
        let varies = self.flow.varies.take();
        self.flow = Flow::of(function, definition, dropped, self.program.globals.len());
        self.flow.varies = varies;
        self.scopes.enter();
        let redeclarations = self.declare_parameters(parameters, signature.variadic)?;
        let root = self.body.root;
        self.body[root].kind = self.block_items(items, span)?;
        if let StmtKind::Block { stmts, .. } = &mut self.body[root].kind {
            stmts.splice(0..0, redeclarations);
        }
        self.check_labels()?;
        self.check_decorations(definition)?;
        match &self.pragmas.hold {
            Some(hold) => Err(Problem::unsupported(hold.at, hold.reason.clone())),
            None => Ok(()),
        }
    }

    /// Gives the statements that must come first in the body.
    fn declare_parameters(&mut self, parameters: &[Parameter], is_variadic: bool) -> Result<Vec<StmtId>> {
        let mut redeclarations = Vec::new();
        for Parameter { specifiers, declared, evaluates_lengths } in parameters {
            if !self.is_complete(&declared.ty) {
                return Err(Problem::invalid(declared.span, "a parameter's type is incomplete"));
            }
            if declared.name.is_empty() {
                self.doubt(specifiers.span, "a parameter has no name");
                self.flow.keep_text(specifiers.span, "a parameter has no name");
            }
            let changes =
                |at: u32| matches!(self.text.at(at), "++" | "--") || self.text.at(at).ends_with('=');
            if *evaluates_lengths && (declared.span.start..declared.span.end).any(changes) {
                return Err(Problem::unsupported(declared.span, "a parameter's length has a side effect"));
            }
            if *evaluates_lengths {
                self.pin(declared.span, "the length of a parameter");
                self.flow.stay_apart();
            }
            self.heed_loose_type_macro(specifiers, declared);
            self.quote(specifiers.span);
            self.quote(Span { start: declared.name.end, ..declared.span });
            let var = self.new_variable(specifiers, declared)?;
            self.body.params.push(var);
            if declared.ty.is_variably_modified() && self.program.assume.own_back_end {
                redeclarations.push(self.redeclare_parameter(var, declared)?);
            }
        }
        if let (true, Some(&last), Some(parameter)) =
            (is_variadic, self.body.params.last(), parameters.last())
        {
            self.pin_variable(last, parameter.declared.name, "the variable arguments are found through it");
        }
        if !redeclarations.is_empty() {
            self.set_parameters_aside();
        }
        Ok(redeclarations)
    }

    /// Looks at the pragmas, and at the attributes that belong to statements.
    fn check_decorations(&mut self, span: Span) -> Result<()> {
        for at in (span.start..span.end).filter(|&at| self.text.kind(at) == TokenKind::Pragma) {
            if !pragmas::is_harmless(self.text.at(at)) {
                return Err(Problem::unsupported(
                    self.text.token_span(at),
                    "a `#pragma` governs some of its code",
                ));
            }
            self.flow.keep_text(self.text.token_span(at), "it holds a `#pragma`");
        }
        match self.claim_attributes(span).iter().find(|attribute| !attribute.is_harmless()) {
            Some(Attribute { name, arguments }) => Err(Problem::unsupported(
                self.near(arguments.start),
                format!("a statement has the attribute `{name}`"),
            )),
            None => Ok(()),
        }
    }

    fn finish_function(&mut self, id: FuncId) {
        let Function { global, definition: Declaration { span, name, .. }, .. } = self.program.functions[id];
        let source = self.text.source;
        if !source.is_in_input(name) || !source.is_in_input(self.text.token_span(span.end - 1)) {
            self.flow.held = Some(Obstacle { at: name, reason: "it stands in a header".to_owned() });
        } else if !source.is_rewritable() {
            self.flow.held =
                Some(Obstacle { at: name, reason: "another input includes its file".to_owned() });
        }
        if let Some((at, reason)) = source.unprintable_in(span) {
            self.flow.keep_text(at, reason);
        }
        self.guard_second_return();
        self.guard_result_overrun();
        self.read_annotations(id);
        if !self.program.assume.fixed_config {
            self.guard_other_configurations(id);
        }
        let attributes = &mut self.program.globals[global].attributes;
        attributes.own_options |= self.pragmas.sets_optimization_at(span.start);
        attributes.warning_pragma = self.pragmas.about_warnings_at(span.start);
        attributes.unusual |= self.pragmas.may_set_options(span);
        attributes.no_inline |= self.flow.no_inline || self.pragmas.may_set_options(span);

        let mut body = std::mem::replace(&mut self.body, Body::new(Type::VOID, span));
        body.addressed_labels = self.addressed_labels(&body, span);
        body.seal(id);
        let function = &mut self.program.functions[id];
        function.body = Some(Arc::new(body.copy_with_room(0.0)));
        function.original = function.body.clone();
        function.held = function.held.take().or(self.flow.held.take());
    }

    /// Goes by the tokens, since an address may also stand in text that is not lowered.
    fn addressed_labels(&self, body: &Body, span: Span) -> Vec<Name> {
        let label = |stmt: &Stmt| if let StmtKind::Label(name) = stmt.kind { Some(name) } else { None };
        let mut labels: Vec<Name> = body.stmts.values().filter_map(label).collect();
        if !labels.is_empty() {
            let operands = (span.start + 1..span.end).filter(|&at| self.text.at(at - 1) == "&&");
            let names: FxHashSet<Name> = operands.map(|at| self.text.name(at)).collect();
            labels.retain(|label| names.contains(label));
        }
        labels
    }

    /// After `longjmp`, variables hold whatever they held then, which no edge of the flow graph shows.
    fn guard_second_return(&mut self) {
        let returns_twice = self.body.insts.values().find_map(|inst| match inst.op {
            Op::Global(global) if self.program.globals[global].attributes.returns_twice => {
                Some((inst.span, global))
            }
            _ => None,
        });
        let Some((at, callee)) = returns_twice else { return };
        let callee = self.program.globals[callee].name;
        self.flow.keep_text(at, &format!("it calls `{callee}`, which returns twice"));
        for var in self.body.vars.keys() {
            self.pin_variable(var, at, &format!("its function calls `{callee}`, which returns twice"));
        }
    }

    /// What the compiler overwrites depends on the layout of the frame, so that must stay.
    fn guard_result_overrun(&mut self) {
        let overruns = |ty: &Type| {
            let size = ty.as_record().and_then(|_| self.program.size_of(ty));
            size.is_some_and(|size| {
                self.program.target.overruns_result(size) || self.program.may_overrun_elsewhere(ty)
            })
        };
        let mut calls = self.body.insts.values().filter(|inst| matches!(inst.op, Op::Call { .. }));
        if let Some(call) = calls.find(|call| overruns(&call.ty)) {
            self.flow
                .keep_text(call.span, "tcc stores the struct that this call returns over part of the frame");
        }
    }

    fn guard_other_configurations(&mut self, id: FuncId) {
        let (source, span) = (self.text.source, self.program.functions[id].definition.span);
        let name = self.program.functions[id].definition.name;
        let is_external =
            self.program.globals[self.program.functions[id].global].linkage == Linkage::External;
        let twin = || {
            let reason = "another `#if` branch defines it too, and the configuration may change";
            let mut units = self.program.units.iter().filter(|&(unit, _)| is_external || unit == span.unit);
            let is_twice =
                units.any(|(_, unit)| unit.source.has_inactive_definition(self.text.name(name.start)));
            is_twice.then_some((name, reason))
        };
        let inner =
            source.conditional_in(span).map(|at| (at, "it holds `#if`, and the configuration may change"));
        let found = inner
            .or_else(twin)
            .or_else(|| self.header_variation(span, name))
            .or_else(|| self.macro_variation(span, name));
        if let Some(obstacle) =
            found.map(|(at, reason)| Obstacle::new(at, reason)).or(self.flow.varies.take())
        {
            self.flow.held = Some(obstacle);
            self.program.functions[id].varies = true;
            self.hide_uses(id, "a function that depends on `#if`");
        }
        let first_places = |names: &[(u32, Name)]| -> FxHashMap<Name, u32> {
            names.iter().rev().map(|&(at, name)| (name, at)).collect()
        };
        let (dropped, quoted) =
            (first_places(source.dropped_names(span)), first_places(source.quoted_names(span)));
        for var in self.body.vars.keys() {
            let name = self.body[var].name;
            if let Some(&at) = dropped.get(&name) {
                self.pin_variable(var, self.near(at), crate::ir::Var::NAMED_IN_DROPPED_TEXT);
            }
            self.body[var].quoted = self.body[var].quoted.or(quoted.get(&name).map(|&at| self.near(at)));
        }
        let statics = self.program.globals.values_mut().skip(self.flow.first_global);
        for global in statics.filter(|global| global.linkage == Linkage::Local(id)) {
            if dropped.contains_key(&global.name) {
                let reason = "it is named in a macro argument that is dropped here".to_owned();
                global.unknown_use.get_or_insert(Obstacle { at: span, reason });
            }
        }
    }

    fn read_annotations(&mut self, id: FuncId) {
        let (source, function) = (self.text.source, &mut self.program.functions[id]);
        let Declaration { span, name, .. } = function.definition;
        let comments = source.comments_above(span).chain(source.comments(span));
        for annotation in comments.flat_map(|bytes| annotations::read(&source.text[bytes])) {
            match annotation {
                Annotation::Off => {
                    let reason = "a `derefc: off` comment asks to leave it alone".to_owned();
                    self.flow.held = Some(Obstacle { at: name, reason });
                    self.flow.stay_apart();
                }
                Annotation::Without(passes) => function.barred_passes.extend(passes),
            }
        }
    }

    /// Gives an unknown use to every global that a definition names, apart from in its own name.
    fn hide_uses(&mut self, function: FuncId, place: &str) {
        let Declaration { span, name, .. } = self.program.functions[function].definition;
        self.mention_all(Span { end: name.start, ..span }, Mention::Unknown, place);
        self.mention_all(Span { start: name.end, ..span }, Mention::Unknown, place);
        self.mention_in_asm(span);
    }

    /// Finds the strings of `asm` statements and attributes in text that was not lowered.
    fn mention_in_asm(&mut self, span: Span) {
        let text = self.text;
        for keyword in
            (span.start..span.end).filter(|&at| matches!(text.word(at), Word::Asm | Word::Attribute))
        {
            let open = (keyword..span.end).find(|&at| text.kind(at) != TokenKind::Identifier);
            open.into_iter()
                .for_each(|open| self.mention_in_strings(text.inside(open), "`asm` or an attribute"));
        }
    }
}
