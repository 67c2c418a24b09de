//! Declarations of typedefs, variables and globals, at file scope and in blocks (C17 6.7, 6.9.2).

use super::Lowerer;
use super::attributes::find;
use super::conversion::{compatible, composite};
use super::declarator::{Declared, Parameters};
use super::scope::{Symbol, Tag};
use super::specifiers::{Specifiers, Storage};
use crate::front::link::Mention;
use crate::front::problem::{Problem, Result};
use crate::front::syntax::Word;
use crate::ir::{
    Alias, Body, Declaration, Global, GlobalId, Head, Initializer, InstId, Linkage, LocalName, Name,
    Obstacle, Op, Span, StmtId, StmtKind, Type, TypeKind, Var, VarId, Written, is_setjmp_name,
};
use lang_c::ast;
use lang_c::span::Node;
use std::sync::Arc;

impl Lowerer<'_> {
    /// Returns the statements that stand for the declaration, which matter only in a block.
    pub(super) fn declaration(&mut self, node: &ast::Declaration, span: Span) -> Result<Vec<StmtId>> {
        let specifiers = self.specifiers(&node.specifiers)?;
        let at_file_scope = self.scopes.is_file_scope();
        if at_file_scope && matches!(specifiers.storage, Storage::Auto | Storage::Register) {
            return Err(Problem::invalid(specifiers.span, "this storage class needs a block"));
        }
        let (mut variables, mut statics) = (Vec::new(), Vec::new());
        for Node { node: item, .. } in &node.declarators {
            let mut declared = self.declarator(&specifiers, Some(&item.declarator))?;
            let init = item.initializer.as_ref();
            if !at_file_scope {
                self.heed_local_macros(&specifiers, &declared);
            } else if self.may_have_other_type(&declared) {
                declared.ty = self.own_type(&declared);
            }
            if matches!(&declared.parameters, Parameters::OldStyle(names) if !names.is_empty()) {
                self.doubt(declared.span, "its parameters have no types");
            }
            let has_linkage =
                at_file_scope || declared.ty.is_function() || specifiers.storage == Storage::Extern;
            let is_printed = !self.program.assume.own_back_end;
            if specifiers.storage == Storage::Typedef && declared.ty.is_variably_modified() && is_printed {
                variables.push(self.variable_typedef(&specifiers, declared, span)?);
            } else if specifiers.storage == Storage::Typedef {
                if self.program.assume.own_back_end {
                    variables.extend(self.hold_typedef_lengths(&mut declared));
                }
                self.define_typedef(&specifiers, declared, span)?;
            } else if has_linkage || specifiers.storage == Storage::Static {
                let place = self.describe(&specifiers, &declared, span, node.declarators.len() == 1);
                let global = self.static_declaration(&specifiers, &declared, place, init)?;
                statics.extend((!has_linkage).then_some(global));
            } else {
                let is_alone = node.declarators.len() == 1;
                variables.push(self.automatic_variable(&specifiers, declared, init, is_alone)?);
            }
        }
        if at_file_scope {
            return Ok(Vec::new());
        }
        if variables.is_empty() {
            self.quote(span);
            return Ok(vec![self.statement_of(StmtKind::Verbatim(statics), span)]);
        }
        if variables.len() < node.declarators.len() && !self.program.assume.own_back_end {
            return Err(Problem::unsupported(span, "one declaration has both variables and other names"));
        }
        Ok(variables.into_iter().map(|declare| self.statement_of(StmtKind::Eval(declare), span)).collect())
    }

    pub(super) fn static_assertion(&mut self, node: &ast::StaticAssert) -> Result<()> {
        match self.required_constant(&node.expression) {
            Ok(constant) if constant.value == 0 => {
                Err(Problem::invalid(self.span(&node.expression), "the assertion fails"))
            }
            Err(problem) if problem.is_invalid || self.flow.function.is_some() => Err(problem),
            _ => {
                self.quote(self.span(&node.expression));
                Ok(())
            }
        }
    }

    /// Gives a name a meaning that no other declaration in its scope may repeat.
    pub(super) fn bind_new(&mut self, at: Span, symbol: Symbol) -> Result<()> {
        let name = self.text.name(at.start);
        if self.scopes.lookup_here(name).is_some() {
            return Err(Problem::invalid(at, format!("`{name}` is declared twice")));
        }
        self.bind(name, symbol);
        Ok(())
    }

    pub(super) fn bind(&mut self, name: Name, symbol: Symbol) {
        if !self.scopes.is_file_scope() && !matches!(symbol, Symbol::Var(_)) {
            self.body.local_names.push(LocalName { name, is_tag: false, stmt: None });
        }
        self.scopes.bind(name, symbol);
    }

    pub(super) fn bind_tag(&mut self, name: Name, tag: Tag) {
        if !self.scopes.is_file_scope() {
            self.body.local_names.push(LocalName { name, is_tag: true, stmt: None });
        }
        self.scopes.bind_tag(name, tag);
    }

    fn define_typedef(&mut self, specifiers: &Specifiers, declared: Declared, span: Span) -> Result<()> {
        let Declared { name: at, mut ty, attributes, .. } = declared;
        if declared.has_unsure_length {
            return Err(Problem::unsupported(at, "derefc cannot tell the length of an array typedef"));
        }
        self.check_intricacy([&ty], at)?;
        if let Some(aligned) = find(&attributes, "aligned") {
            match ty.as_record().filter(|_| specifiers.defines_tag) {
                Some(record) => {
                    let record = &mut self.program.records[record];
                    (record.layout, record.packed) = (None, true);
                }
                None => ty = self.foreign(&ty, &aligned),
            }
        }
        let name = self.text.name(at.start);
        if matches!(self.scopes.lookup_here(name), Some(Symbol::Typedef(earlier)) if *earlier == ty) {
            return Ok(());
        }
        if self.is_enum(&ty) {
            self.note_enum_alias(name);
        }
        self.bind_new(at, self.alias(name, ty, span))
    }

    fn alias(&self, name: Name, ty: Type, declared: Span) -> Symbol {
        let alias = Alias {
            name,
            qualifiers: ty.qualifiers,
            declared,
            local: !self.scopes.is_file_scope(),
            varies: ty.varies(),
        };
        Symbol::Typedef(ty.with_alias(alias))
    }

    /// `typedef int row[n];` computes its lengths where it stands, and no jump may pass it (C17 6.7.8p3, 6.8.6.1).
    /// The same is true of `int (*row)[n];`, so a pinned variable of that type stands for it.
    fn variable_typedef(
        &mut self,
        specifiers: &Specifiers,
        mut declared: Declared,
        span: Span,
    ) -> Result<InstId> {
        let (name, ty) = (self.text.name(declared.name.start), declared.ty.clone());
        declared.ty = ty.pointer();
        let declare = self.automatic_variable(specifiers, declared, None, true)?;
        self.bind(name, self.alias(name, ty, span));
        Ok(declare)
    }

    pub(super) fn new_variable(&mut self, specifiers: &Specifiers, declared: &Declared) -> Result<VarId> {
        let (ty, at) = (declared.ty.clone(), declared.name);
        let attribute = declared.attributes.iter().find(|attribute| !attribute.is_harmless());
        let is_foreign = |part: &Type| matches!(part.kind, TypeKind::Foreign(_));
        let reason = match attribute {
            Some(attribute) => Some(format!("it has the attribute `{}`", attribute.name)),
            None if ty.is_variably_modified() => Some("its type has a variable length".to_owned()),
            None if self.program.any_part(&ty, &is_foreign) => {
                Some("derefc does not model its type".to_owned())
            }
            None if self.begins_with_hidden_macro(specifiers, declared) => {
                Some("a macro in its declaration is empty only in this configuration".to_owned())
            }
            None if declared.macro_roles.is_some_and(|roles| roles.is_register)
                && specifiers.storage != Storage::Register =>
            {
                Some("it is `register` in another configuration".to_owned())
            }
            None => None,
        };
        if find(&declared.attributes, "cleanup").is_some() {
            return Err(Problem::unsupported(
                at,
                "a `cleanup` attribute makes calls that the text does not show",
            ));
        }
        let register = specifiers.storage == Storage::Register;
        let written = Written {
            ty: ty.clone(),
            register,
            alignment: self.object_alignment(&declared.attributes),
            specifiers: specifiers.span,
            declarator: declared.span,
            name: at,
        };
        let var = self.body.vars.push(Var {
            name: if at.is_empty() { Name::default() } else { self.text.name(at.start) },
            ty,
            register,
            register_score: 0,
            static_in: None,
            pinned: reason.map(|reason| Obstacle { at, reason }),
            quoted: specifiers.defines_tag.then_some(specifiers.span),
            written: Some(written),
        });
        if !at.is_empty() {
            self.bind_new(at, Symbol::Var(var))?;
        }
        Ok(var)
    }

    fn automatic_variable(
        &mut self,
        specifiers: &Specifiers,
        mut declared: Declared,
        init: Option<&Node<ast::Initializer>>,
        is_alone: bool,
    ) -> Result<InstId> {
        let span = init.map_or(declared.span, |init| declared.span.to(self.span(init)));
        let (var, init) = match init.map(|init| &init.node) {
            Some(ast::Initializer::Expression(expression)) if specifiers.is_inferred => {
                let value = self.value(expression)?;
                declared.ty = self.ty(value).qualified(declared.ty.qualifiers);
                let var = self.new_variable(specifiers, &declared)?;
                self.pin_variable(var, declared.name, "its type is inferred");
                (var, Some(value))
            }
            _ => {
                let var = self.new_variable(specifiers, &declared)?;
                let init = init.map(|init| self.initializer(&declared.ty, init)).transpose()?;
                if let Some((_, ty)) = &init {
                    let var = &mut self.body[var];
                    var.ty = ty.clone();
                    var.written.iter_mut().for_each(|written| written.ty = ty.clone());
                }
                (var, init.map(|(value, _)| value))
            }
        };
        if !self.is_complete(&self.body[var].ty) || specifiers.thread_local {
            return Err(Problem::invalid(
                declared.name,
                "the variable's type is incomplete or its storage invalid",
            ));
        }
        let name = self.body[var].name;
        let is_namesake = |inst: InstId| match self.body[inst].op {
            Op::Var(other) => other != var && self.body[other].name == name,
            Op::Global(global) => self.program.globals[global].name == name,
            _ => false,
        };
        let early = declared.lengths.iter().chain(init.iter().filter(|_| specifiers.is_inferred));
        if early.flat_map(|&inst| self.body.insts_in(inst)).any(is_namesake) {
            return Err(Problem::unsupported(declared.name, "a declaration uses the variable that it hides"));
        }
        if specifiers.defines_tag && !is_alone {
            self.pin_variable(var, specifiers.span, "its declaration also defines a type");
        }
        Ok(self.emit(Op::Declare { var, lengths: declared.lengths.into(), init }, Type::VOID, span))
    }

    pub(super) fn describe(
        &self,
        specifiers: &Specifiers,
        declared: &Declared,
        span: Span,
        is_only: bool,
    ) -> Declaration {
        let head = Span { end: declared.span.end, ..span };
        let is_conditional = self.text.source.conditional_in(head).is_some();
        let varies = is_conditional && !self.program.assume.fixed_config;
        // New parameters would take the place of a directive among the old ones.
        let is_interrupted = is_conditional || self.text.source.has_directive(head);
        // `struct s *f(void);` may be what declares the tag.
        let declares_tag = || {
            self.text.names_in(head).any(|at| {
            matches!(self.scopes.tag(self.text.name(at)), Some(super::scope::Tag::Record(_, first)) if head.contains(*first))
        })
        };
        Declaration {
            span,
            name: declared.name,
            alone: is_only
                && self.scopes.is_file_scope()
                && !specifiers.defines_tag
                && !varies
                && !self.begins_with_hidden_macro(specifiers, declared)
                && !declares_tag(),
            head: self.head(specifiers, declared, is_only).filter(|_| !is_interrupted),
        }
    }

    fn head(&self, specifiers: &Specifiers, declared: &Declared, is_only: bool) -> Option<Head> {
        let (text, name) = (self.text, declared.name);
        let (Parameters::Prototype(parameters), true) = (&declared.parameters, declared.ty.is_function())
        else {
            return None;
        };
        let is_plain = text.at(name.end) == "("
            && self.with_trailing_decorations(text.span(name.start, text.after(name.end))).end
                == declared.span.end;
        if !is_plain {
            return None;
        }
        let list = text.inside(name.end);
        let mut params = text.list(list);
        params.truncate(parameters.len());

        let mut start = specifiers.span.start;
        while matches!(text.word(start), Word::Storage | Word::Extension)
            || text.after_attribute(start).is_some()
        {
            start = text.after_attribute(start).unwrap_or(start + 1);
        }
        let spells_type = |at: u32| {
            text.at(at) == "*"
                || matches!(text.word(at), Word::Name | Word::Type | Word::Tag | Word::Qualifier)
        };
        let stands_together = is_only && start < name.start && (start..name.start).all(spells_type);
        Some(Head { result: stands_together.then(|| text.span(start, name.start)), list, params })
    }

    /// Declares a function, or an object with static storage.
    fn static_declaration(
        &mut self,
        specifiers: &Specifiers,
        declared: &Declared,
        place: Declaration,
        init: Option<&Node<ast::Initializer>>,
    ) -> Result<GlobalId> {
        let is_extern = specifiers.storage == Storage::Extern;
        let is_function = declared.ty.is_function();
        if specifiers.is_inferred || declared.ty.is_variably_modified() {
            return Err(Problem::unsupported(
                declared.name,
                "a static object has an inferred or variable type",
            ));
        }
        if init.is_some() && (is_function || (is_extern && !self.scopes.is_file_scope())) {
            return Err(Problem::invalid(declared.name, "this cannot have an initializer"));
        }
        let defines = !is_function && (!is_extern || init.is_some());
        if defines && declared.ty.is_void() {
            return Err(Problem::invalid(declared.name, "an object cannot be `void`"));
        }
        if defines && !declared.ty.is_array() && !self.is_complete(&declared.ty) {
            self.doubt(declared.name, "the object's type is incomplete");
        }
        let global = self.declare_global(specifiers, declared, place, defines)?;
        if let Some(init) = init {
            self.initialize_global(global, declared, init)?;
        }
        Ok(global)
    }

    pub(super) fn declare_global(
        &mut self,
        specifiers: &Specifiers,
        declared: &Declared,
        place: Declaration,
        defines: bool,
    ) -> Result<GlobalId> {
        let (at, name) = (declared.name, self.text.name(declared.name.start));
        let is_static = specifiers.storage == Storage::Static;
        let id = match self.flow.function {
            Some(_) if is_static && declared.ty.is_function() => {
                return Err(Problem::invalid(at, "a function cannot be `static` in a block"));
            }
            Some(function) if is_static => {
                self.program.globals.push(Global::new(name, declared.ty.clone(), Linkage::Local(function)))
            }
            _ if is_static && self.external_names.contains(&name) => {
                return Err(Problem::invalid(at, format!("`{name}` was declared without `static` before")));
            }
            _ => self.linked_global(name, &declared.ty, is_static),
        };
        let ty = match (self.scopes.lookup(name), self.scopes.lookup_here(name)) {
            (Some(Symbol::Global(same, earlier)), _)
                if *same == id && compatible(self.target(), earlier, &declared.ty) =>
            {
                composite(&declared.ty, earlier)
            }
            (_, Some(Symbol::Unread)) => {
                return Err(Problem::unsupported(at, "derefc cannot read its first declaration"));
            }
            (_, Some(_)) => {
                return Err(Problem::invalid(at, format!("`{name}` was declared differently before")));
            }
            _ => declared.ty.clone(),
        };
        self.view_global(id, ty, at, defines);
        self.apply_attributes(id, &declared.attributes, at);
        self.heed_other_declarations(id, at);
        let global = &mut self.program.globals[id];
        // The linker gives these the bounds of a section, so they lead to the objects in it.
        global.attributes.weak |=
            !defines && ["__start_", "__stop_"].iter().any(|it| global.name.starts_with(it));
        global.declarations.push(place);
        global.defined_in = global.defined_in.or(defines.then_some(at.unit));
        global.attributes.is_inline |= specifiers.is_inline;
        // It must not gain a second storage class.
        global.attributes.used_from_outside |=
            declared.macro_roles.is_some_and(|roles| roles.has_static_storage)
                && specifiers.storage == Storage::None;
        global.attributes.no_return |= specifiers.no_return;
        global.attributes.thread_local |= specifiers.thread_local;
        Ok(id)
    }

    /// Brings a global into scope with the type that this unit sees, which may add to what is known of it.
    pub(super) fn view_global(&mut self, id: GlobalId, ty: Type, at: Span, defines: bool) {
        let global = &mut self.program.globals[id];
        let agrees = compatible(&self.program.target, &global.ty, &ty);
        if agrees && (defines || global.defined_in.is_none()) {
            global.ty = composite(&ty, &global.ty);
        } else if agrees {
            global.ty = composite(&global.ty, &ty);
        } else if defines {
            global.ty = ty.clone();
        }
        let name = global.name;
        self.linker.redeclarations.push((id, ty.clone(), at));
        self.bind(name, Symbol::Global(id, ty));
    }

    /// The global that a name with linkage stands for in this unit (C17 6.2.2).
    pub(super) fn linked_global(&mut self, name: Name, ty: &Type, is_static: bool) -> GlobalId {
        let unit = self.text.source.unit;
        let mut add = |linkage| {
            let mut global = Global::new(name, ty.clone(), linkage);
            global.attributes.returns_twice = is_setjmp_name(&name);
            self.program.globals.push(global)
        };
        if is_static || self.linker.internals.contains_key(&(unit, name)) {
            return *self
                .linker
                .internals
                .entry((unit, name))
                .or_insert_with(|| add(Linkage::Internal(unit)));
        }
        self.external_names.insert(name);
        *self.linker.externals.entry(name).or_insert_with(|| add(Linkage::External))
    }

    fn initialize_global(
        &mut self,
        id: GlobalId,
        declared: &Declared,
        node: &Node<ast::Initializer>,
    ) -> Result<()> {
        let (span, name) = (self.span(node), self.text.name(declared.name.start));
        let global = &mut self.program.globals[id];
        if global.initializer.is_some() {
            if global.defined_in == Some(span.unit) {
                return Err(Problem::invalid(declared.name, format!("`{name}` is defined twice")));
            }
            global.attributes.weak = true;
        }
        global.defined_in = Some(span.unit);
        let ty = match self.scopes.lookup(name) {
            Some(Symbol::Global(_, ty)) => ty.clone(),
            _ => declared.ty.clone(),
        };
        let mut lowered = match declared.has_unsure_length {
            true => Err(Problem::unsupported(declared.span, "derefc cannot tell the array's length")),
            false => self.constant_initializer(&ty, node),
        };
        if let Ok((_, _, completed)) = &lowered {
            self.view_global(id, completed.clone(), declared.name, true);
        }
        if let Some(at) = self.text.source.conditional_in(span).filter(|_| !self.program.assume.fixed_config)
        {
            lowered = lowered.and(Err(Problem::unsupported(at, "its initializer holds `#if`")));
        }
        if self.inactive_names.contains(&name) && self.scopes.is_file_scope() {
            let reason = "another `#if` branch may give it another value";
            lowered = lowered.and(Err(Problem::unsupported(declared.name, reason)));
        }
        self.program.globals[id].initializer = Some(match lowered {
            Ok((body, value, _)) => Initializer::Lowered(Arc::new(body), value),
            Err(problem) => {
                self.doubt_if_invalid(&problem);
                self.mention_all(span, Mention::Unknown, "an initializer that derefc leaves alone");
                self.pin(span, "a static initializer that derefc leaves alone");
                if (span.start..span.end).any(|at| self.text.at(at) == "&&") {
                    self.flow.keep_text(span, "a static initializer may hold the address of a label");
                }
                Initializer::Opaque(problem.obstacle())
            }
        });
        Ok(())
    }

    /// Lowers an initializer into a body of its own. The variables stay, as `sizeof` may name them.
    fn constant_initializer(
        &mut self,
        ty: &Type,
        node: &Node<ast::Initializer>,
    ) -> Result<(Body, InstId, Type)> {
        let mut own = Body::new(Type::VOID, self.span(node));
        let swap = |body: &mut Body, own: &mut Body| {
            std::mem::swap(&mut body.insts, &mut own.insts);
            std::mem::swap(&mut body.stmts, &mut own.stmts);
        };
        let depth = self.scopes.depth();
        swap(&mut self.body, &mut own);
        let lowered = self.initializer(ty, node);
        swap(&mut self.body, &mut own);
        self.scopes.return_to(depth);
        let (value, completed) = lowered?;
        for inst in own.insts.values() {
            match inst.op {
                Op::Intrinsic { .. } | Op::Statements(_) => {
                    return Err(Problem::unsupported(inst.span, "derefc cannot compute the initializer"));
                }
                Op::Call { callee, .. } if self.text.at(own[callee].span.start).starts_with("__builtin_") => {
                    return Err(Problem::unsupported(inst.span, "derefc cannot compute the initializer"));
                }
                Op::Var(_) | Op::Load(_) | Op::Call { .. } | Op::Store(..) | Op::Update { .. } => {
                    return Err(Problem::invalid(inst.span, "the initializer is not constant"));
                }
                _ => {}
            }
        }
        Ok((own, value, completed))
    }
}
