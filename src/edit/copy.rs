//! Copying code from one function into another: whether it can do without its own frame, and whether its text means
//! in that part of the file what it meant. Names that the new function hides are left to `scope`.

use super::check::require;
use super::scope::is_prototype_seen;
use super::{Checked, Edit};
use crate::analysis::takes_much_stack;
use crate::ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// Built-ins whose answer depends on the frame that they run in.
const FRAME_BOUND: [&str; 8] = [
    "alloca",
    "__builtin_alloca",
    "__builtin_alloca_with_align",
    "__builtin_return_address",
    "__builtin_frame_address",
    "__builtin_apply_args",
    "backtrace",
    "dlsym",
];

impl Edit<'_> {
    /// A copy of `from`, the body of `function`, as a block that is to stand at `at`. The function may be this one.
    /// `None` if the step is refused.
    pub fn copy_body(
        &mut self,
        function: FuncId,
        from: &Body,
        at: StmtId,
        renaming: &Renaming,
    ) -> Option<StmtId> {
        let checked =
            check_held(self.program, function).and_then(|()| self.check_body(function, from, at, renaming));
        self.passes(checked).then(|| self.draft.arenas().import_stmt(from, from.root, renaming))
    }

    /// Likewise for the value of a body that only returns one.
    pub fn copy_result(
        &mut self,
        function: FuncId,
        from: &Body,
        at: StmtId,
        renaming: &Renaming,
    ) -> Option<InstId> {
        let (program, name) = (self.program, self.program.functions[function].definition.name);
        let source = program.source(name.unit);
        let is_from_own_header =
            program.assume.fixed_config && !source.is_in_input(name) && !source.is_system_header(name);
        let checked = if is_from_own_header { Ok(()) } else { check_held(program, function) };
        let checked = checked.and_then(|()| self.check_body(function, from, at, renaming));
        let value = only_result(from).ok_or_else(|| Obstacle::new(name, "it does more than return a value"));
        self.passes(checked.and(value.clone().map(drop))).then_some(())?;
        Some(self.draft.arenas().import_inst(from, value.ok()?, renaming))
    }

    /// A copy of a constant expression from another function.
    pub fn copy_constant(&mut self, from: &Body, constant: InstId) -> InstId {
        self.passes(check_constant(self.program, from, constant, self.function));
        self.draft.arenas().import_inst(from, constant, &Renaming::default())
    }

    fn passes(&mut self, checked: Checked) -> bool {
        checked.map_err(|obstacle| self.refuse(obstacle.at, obstacle.reason)).is_ok()
    }

    fn check_body(&self, function: FuncId, from: &Body, at: StmtId, renaming: &Renaming) -> Checked {
        let (program, name) = (self.program, self.program.function_name(function));
        check_definition(program, function)?;
        check_pair(program, function, self.function)?;
        let is_recursive = self.base.context.facts.is_recursive(self.function);
        let mut origins = Vec::new();
        for node in from.walk(from.root) {
            let problem = bound_to_frame(program, from, node)
                .or_else(|| self.obstacle_to_renaming(from, node, renaming))
                .or_else(|| {
                    let is_large = matches!(node, Node::Inst(inst) if takes_much_stack(program, from, inst));
                    (is_recursive && is_large).then_some(
                        "has a large variable, which would be on the stack at each level of a recursion",
                    )
                });
            problem.map_or(Ok(()), |problem| {
                Err(Obstacle::new(from.span(node), format!("`{name}` {problem}")))
            })?;
            origins.extend(super::draft::origin(from, node).map(|origin| origin.0));
        }
        if let Some(var) = from.vars.values().find(|var| var.ty.is_variably_modified()) {
            let reason = format!("the size of `{}` in `{name}` is known only at run time", var.name);
            return Err(Obstacle::new(program.functions[function].definition.name, reason));
        }
        origins.sort_unstable();
        origins.dedup();
        let mut text =
            Text { program, name, from, code: from.root.into(), target: self.function, words: Vec::new() };
        for origin in origins.into_iter().map(|origin| &program.functions[origin]) {
            let Some(original) = origin.original.as_deref() else { continue };
            let code = original[original.root].span;
            let params = origin.definition.head.iter().flat_map(|head| &head.params);
            params.chain([&code]).try_for_each(|&span| text.add(original, span))?;
            for (word, span) in dropped_words(program, original, code) {
                require(self.tree().binding(self, word, false, at).is_none(), span, || {
                    format!(
                        "`{name}` uses `{word}`, and `{}` has its own",
                        program.function_name(self.function)
                    )
                })?;
            }
        }
        text.check_declarations()
    }

    fn obstacle_to_renaming(&self, from: &Body, node: Node, renaming: &Renaming) -> Option<&'static str> {
        let is_renamed = match node {
            Node::Stmt(stmt) => {
                matches!(from[stmt].kind, StmtKind::Label(label) | StmtKind::Goto(label) if renaming.labels.contains_key(&label))
            }
            Node::Inst(inst) => from.as_var(inst).is_some_and(|var| {
                renaming.vars.get(&var).is_none_or(|&new| self[new].name != from[var].name)
            }),
        };
        (is_renamed && !self.program.may_edit_alike(from, node))
            .then_some("has a name in a macro that would have to change")
    }
}

/// The value of a body that only returns one.
pub fn only_result(body: &Body) -> Option<InstId> {
    let mut code =
        body.block(body.root).iter().filter(|&&stmt| !matches!(body[stmt].kind, StmtKind::Comment(_)));
    match (code.next().map(|&stmt| &body[stmt].kind), code.next()) {
        (Some(&StmtKind::Return(value)), None) => value,
        _ => None,
    }
}

/// Whether an instruction looks at, or adds to, the stack frame that it runs in.
pub fn needs_own_frame(program: &Program, body: &Body, inst: InstId) -> bool {
    matches!(body[inst].op, Op::Global(global) if FRAME_BOUND.contains(&program.globals[global].name.as_str()))
        || returns_twice(program, body, inst)
}

/// Whether the text of a constant means in `target` what it means where it stands, unless a name is hidden there.
pub fn check_constant(program: &Program, from: &Body, constant: InstId, target: FuncId) -> Checked {
    let span = from[constant].outer;
    let is_written = |part: InstId| {
        !matches!(from[part].op, Op::Symbolic { local: true, .. })
            && !from[part].op.is_place()
            && (from[part].original.is_some() || matches!(from[part].op, Op::Convert { .. }))
            && span.contains(from[part].span)
    };
    let has_text = program.source(span.unit).bytes(span).is_some() && from.insts_in(constant).all(is_written);
    require(has_text, span, || "this has no text that could stand elsewhere".to_owned())?;
    let name = program.function_name(target);
    let mut text = Text { program, name, from, code: constant.into(), target, words: Vec::new() };
    text.add(from, span)?;
    text.check_declarations()
}

fn check_held(program: &Program, function: FuncId) -> Checked {
    program.functions[function].held.as_ref().map_or(Ok(()), |held| {
        let name = program.function_name(function);
        Err(Obstacle::new(held.at, format!("`{name}` must stay as it is: {}", held.reason)))
    })
}

fn check_definition(program: &Program, id: FuncId) -> Checked {
    let function = &program.functions[id];
    let (global, Declaration { span, name, .. }) = (&program.globals[function.global], &function.definition);
    let (attributes, source) = (&global.attributes, program.source(span.unit));
    let problem = if global.ty.signature().is_none_or(|signature| signature.variadic || !signature.prototyped)
    {
        "has no fixed list of parameters"
    } else if attributes.no_inline || attributes.no_clone || attributes.no_ipa {
        "is marked not to be inlined or copied"
    } else if attributes.unusual
        || attributes.own_options
        || attributes.returns_twice
        || attributes.used_from_outside
    {
        "has an attribute that its body may depend on"
    } else if source.has_directive(*span)
        || (!program.assume.fixed_config && source.conditional_in(*span).is_some())
    {
        "holds a preprocessor directive"
    } else {
        return Ok(());
    };
    Err(Obstacle::new(*name, format!("`{}` {problem}", global.name)))
}

fn check_pair(program: &Program, source: FuncId, target: FuncId) -> Checked {
    let [from, to] = [source, target].map(|function| &program.functions[function].definition);
    let [name, host] = [source, target].map(|function| program.function_name(function));
    require(is_compiled_with(program, from.span, to.span), from.name, || {
        format!("an `#if` may leave this `{name}` out and `{host}` in")
    })?;
    let attributes = &program.globals[program.functions[target].global].attributes;
    let own_warnings = program.globals[program.functions[source].global].attributes.warning_pragma;
    require(own_warnings.is_none() || own_warnings == attributes.warning_pragma, from.name, || {
        format!("a `#pragma` may silence warnings in `{name}`, but not in `{host}`")
    })?;
    require(!attributes.unusual && !attributes.own_options, to.name, || {
        format!("`{host}` has an attribute that may change the meaning of code in it")
    })
}

/// What ties a node to the function that it stands in.
fn bound_to_frame(program: &Program, body: &Body, node: Node) -> Option<&'static str> {
    match node {
        Node::Stmt(stmt) => match &body[stmt].kind {
            StmtKind::Verbatim(objects) if !objects.is_empty() => {
                Some("has a static variable, which must not be doubled")
            }
            StmtKind::Verbatim(_) => Some("has a declaration that is no variable"),
            _ => (body.local_names.iter().any(|local| local.stmt == Some(stmt)))
                .then_some("declares a type or an enumerator"),
        },
        Node::Inst(inst) => match body[inst].op {
            Op::Intrinsic { .. } => Some("holds assembly code or a built-in"),
            Op::LabelAddress(..) => Some("takes the address of a label"),
            Op::FunctionName(_) if !program.may_edit_alike(body, inst) => Some("has its own name in a macro"),
            _ => needs_own_frame(program, body, inst).then_some("depends on having a stack frame of its own"),
        },
    }
}

/// The names from file scope in the macro arguments that only another configuration keeps.
fn dropped_words(program: &Program, body: &Body, span: Span) -> Vec<(Name, Span)> {
    let unit = &program.units[span.unit];
    let is_free =
        |word: Name| unit.file_scope_names.contains(&word) && body.vars.values().all(|var| var.name != word);
    let dropped = unit
        .source
        .dropped_names(span)
        .iter()
        .filter(|(_, word)| !program.assume.fixed_config && is_free(*word));
    dropped.map(|&(at, word)| (word, Span { start: at, end: at + 1, ..span })).collect()
}

/// An identifier that names something at file scope, and is no instruction.
struct Word {
    name: Name,
    /// The `struct`, `union` or `enum` in front of a tag.
    keyword: Option<Name>,
    at: Span,
}

/// The text of some code, on its way into `target`.
struct Text<'t> {
    program: &'t Program,
    /// Whose text it is, for messages.
    name: Name,
    from: &'t Body,
    code: Node,
    target: FuncId,
    /// Of the parts that move up, or to another file, where their declarations may not be seen.
    words: Vec<Word>,
}

impl Text<'_> {
    fn there(&self) -> Span {
        self.program.functions[self.target].definition.span
    }

    fn is_above(&self, span: Span) -> bool {
        span.unit == self.there().unit && span.end <= self.there().start
    }

    /// Checks the macros in a part of the text, which was lowered to `lowered`, and collects its words.
    fn add(&mut self, lowered: &Body, span: Span) -> Checked {
        let (program, there) = (self.program, self.there());
        let unit = &program.units[span.unit];
        let is_same = |at: u32| unit.source.means_the_same(span, program.source(there.unit), at);
        let is_steady = !unit.source.may_be_redefined(span, program.source(there.unit), there);
        require(is_steady && is_same(there.start) && is_same(there.end - 1), span, || {
            format!(
                "a macro that `{}` uses means something else in `{}`",
                self.name,
                program.function_name(self.target)
            )
        })?;
        if span.unit == there.unit && span.end <= there.end {
            return Ok(());
        }
        let named = lowered.insts.values().filter(|inst| matches!(inst.op, Op::Var(_) | Op::Global(_)));
        let declared = lowered.vars.values().filter_map(|var| Some(var.written.as_ref()?.name.start));
        let own: FxHashSet<u32> = named.map(|inst| inst.span.start).chain(declared).collect();
        let mut before = Name::default();
        for (at, token) in (span.start..).zip(unit.source.tokens(span)) {
            let previous = std::mem::replace(&mut before, token.text);
            let keyword = matches!(previous.as_str(), "struct" | "union" | "enum").then_some(previous);
            let is_free = !own.contains(&at)
                && !matches!(previous.as_str(), "." | "->" | "goto")
                && unit.file_scope_names.contains(&token.text);
            if token.kind == TokenKind::Identifier && (keyword.is_some() || is_free) {
                self.words.push(Word {
                    name: token.text,
                    keyword,
                    at: Span { start: at, end: at + 1, ..span },
                });
            }
        }
        let dropped = dropped_words(program, lowered, span).into_iter();
        self.words.extend(dropped.map(|(name, at)| Word { name, keyword: None, at }));
        Ok(())
    }

    /// Whether each word is declared, and each struct complete, at the new place.
    fn check_declarations(&self) -> Checked {
        let Text { program, from, name, .. } = *self;
        let (there, host) = (self.there(), program.function_name(self.target));
        let moves_up = |inst: InstId| from[inst].span.unit != there.unit || from[inst].span.end > there.end;
        if self.words.is_empty() && !from.insts_in(self.code).any(moves_up) {
            return Ok(());
        }
        let (mut globals, mut types, mut measures_members) = (FxHashMap::default(), Vec::new(), false);
        for inst in from.insts_in(self.code) {
            types.push(from[inst].ty.clone());
            if let Some(global) = self.incomplete_global(inst).filter(|_| moves_up(inst)) {
                let word = program.globals[global].name;
                let reason =
                    format!("`{name}` needs all of the type of `{word}`, which is not seen above `{host}`");
                return Err(Obstacle::new(from[inst].span, reason));
            }
            match from[inst].op {
                Op::Global(global) => _ = globals.insert(program.globals[global].name, global),
                Op::Declare { var, .. } => types.push(from[var].ty.clone()),
                Op::Symbolic { .. } => {
                    let tokens = program.source(from[inst].span.unit).tokens(from[inst].span);
                    measures_members |= tokens.iter().any(|token| matches!(token.text.as_str(), "." | "->"));
                }
                _ => {}
            }
        }
        types.extend(from.params.iter().map(|&param| from[param].ty.clone()));
        for word in &self.words {
            let is_declared = match globals.get(&word.name).filter(|_| word.keyword.is_none()) {
                Some(&global) => self.sees_all_declarations(global, word.at),
                None => self.is_type_or_enumerator_seen(word, &mut types),
            };
            require(is_declared, word.at, || {
                format!("`{name}` uses `{}`, which is not declared above `{host}`", word.name)
            })?;
        }
        let mut seen = FxHashSet::default();
        while let Some(ty) = types.pop() {
            let Some(record) = innermost_record(&ty).filter(|&record| seen.insert(record)) else { continue };
            let Record { defined, fields, .. } = &program.records[record];
            require(defined.is_empty() || defined.iter().any(|&span| self.is_above(span)), there, || {
                format!("`{name}` uses `{}`, which is not defined above `{host}`", program.type_name(&ty))
            })?;
            // No instruction shows the types inside `sizeof *p->next`.
            types.extend(fields.iter().flatten().filter(|_| measures_members).map(|field| field.ty.clone()));
        }
        Ok(())
    }

    /// An array whose length, or a function whose prototype, an instruction needs but may not see at the new place.
    fn incomplete_global(&self, inst: InstId) -> Option<GlobalId> {
        let Text { program, from, .. } = *self;
        let place = match from[inst].op {
            Op::Address(place) if from[place].ty.is_array() => place,
            _ if from[inst].ty.is_function() => inst,
            _ => return None,
        };
        let Op::Global(global) = from[place].op else { return None };
        let is_seen = self.sees_all_declarations(global, from[place].span)
            || (place == inst && is_prototype_seen(&program.globals[global], self.there()));
        (!is_seen).then_some(global)
    }

    /// For a global in `sizeof`, where a later declaration may have completed its type.
    fn sees_all_declarations(&self, global: GlobalId, at: Span) -> bool {
        let declarations = self.program.globals[global].declarations.iter();
        let mut seen = declarations.filter(|own| own.span.unit == at.unit && own.span.start < at.start);
        seen.all(|own| self.is_above(own.span))
    }

    /// Adds the type that the word stands for, if it does, to `types`.
    fn is_type_or_enumerator_seen(&self, word: &Word, types: &mut Vec<Type>) -> bool {
        let [here, there] = [word.at.unit, self.there().unit].map(|unit| &self.program.units[unit]);
        if word.keyword.is_some_and(|keyword| keyword != "enum") {
            let Some(&(record, _)) = here.tags.get(&word.name) else { return false };
            types.push(Type::new(TypeKind::Record(record)));
            return !self.program.records[record].defined.is_empty()
                || there
                    .tags
                    .get(&word.name)
                    .is_some_and(|&(other, span)| other == record && self.is_above(span));
        }
        let typedef = here.typedefs.get(&word.name).filter(|_| word.keyword.is_none());
        types.extend(typedef.map(|(ty, _)| ty.clone()));
        if let Some(((ty, _), (other, declared))) = typedef.zip(there.typedefs.get(&word.name)) {
            return ty == other && self.is_above(*declared);
        }
        // The units list neither enums nor the typedefs that they did not need. The first mention must declare it.
        let first_in = |unit: UnitId| {
            let start = *self.program.source(unit).first_mentions().get(&word.name)?;
            Some(Span { unit, start, end: start + 1 })
        };
        let Some((own, other)) = first_in(word.at.unit).zip(first_in(self.there().unit)) else {
            return false;
        };
        let place = |span: Span| (self.program.location(span).file, self.program.location(span).line);
        let is_in_shared_header = own.unit != other.unit && !here.source.is_in_input(own);
        let is_in_function =
            || self.program.functions.values().any(|function| function.definition.span.contains(other));
        self.is_above(other)
            && place(own) == place(other)
            && ((is_in_shared_header && typedef.is_some())
                || (is_in_enum_definition(&there.source, other.start, word.keyword.is_some())
                    && !is_in_function()))
    }
}

/// Whether a token is the tag of an `enum` with braces or, if it is no tag, stands between them.
fn is_in_enum_definition(source: &Source, at: u32, is_tag: bool) -> bool {
    let before = &source.tokens[..at as usize + if is_tag { 2 } else { 0 }];
    let brace = before.iter().rposition(|token| matches!(token.text.as_str(), "{" | "}" | ";"));
    brace.is_some_and(|brace| {
        before[brace].text == "{"
            && (!is_tag || brace + 1 == before.len())
            && before[brace.saturating_sub(2)..brace].iter().any(|token| token.text == "enum")
    })
}

fn innermost_record(ty: &Type) -> Option<RecordId> {
    let inner = || ty.pointee().or(ty.element()).or(ty.signature().map(|signature| &signature.result));
    ty.as_record().or_else(|| innermost_record(inner()?))
}
