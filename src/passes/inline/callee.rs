//! Whether a function's body can stand inside another, and whether its words mean the same there.

use crate::analysis::Locals;
use crate::ir::{
    Body, FuncId, InstId, Name, Obstacle, Op, Program, Span, StmtKind, TokenKind, Tree, Type, UnitId,
};
use crate::ir::{Node, RecordId};
use crate::passes::shared::is_compiled_with;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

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

pub struct Callee {
    pub id: FuncId,
    pub name: Name,
    pub body: Arc<Body>,
    pub tree: Tree,
    pub locals: Locals,
    /// The blocks of the source that its text comes from: its own, and those of what was inlined into it.
    texts: Vec<Span>,
    /// What it takes from file scope, each with a place where it is named.
    free_names: Vec<(Name, Span)>,
}

pub fn refuse<T>(at: Span, reason: impl Into<String>) -> Result<T, Obstacle> {
    Err(Obstacle { at, reason: reason.into() })
}

impl Callee {
    pub fn of(program: &Program, id: FuncId) -> Result<Callee, Obstacle> {
        let function = &program.functions[id];
        let (global, at) = (&program.globals[function.global], function.definition.name);
        let (name, attributes) = (global.name, &global.attributes);
        let Some(body) = program.body(id).cloned() else { return refuse(at, format!("`{name}` is opaque")) };
        let source = program.source(at.unit);
        let is_from_own_header =
            program.assume.fixed_config && !source.is_in_input(at) && !source.is_system_header(at);
        if global.ty.signature().is_none_or(|signature| signature.variadic || !signature.prototyped) {
            return refuse(at, format!("`{name}` has no fixed list of parameters"));
        } else if attributes.no_inline || function.barred_passes.iter().any(|pass| *pass == "inline") {
            return refuse(at, format!("`{name}` is marked not to be inlined"));
        } else if let Some(held) =
            function.held.as_ref().filter(|_| !is_from_own_header || only_result(&body).is_none())
        {
            return refuse(held.at, format!("`{name}` must stay as it is: {}", held.reason));
        } else if attributes.unusual || attributes.returns_twice || attributes.used_from_outside {
            return refuse(at, format!("`{name}` has an attribute that its body may depend on"));
        } else if source.has_directive(function.definition.span)
            || (!program.assume.fixed_config && source.conditional_in(function.definition.span).is_some())
        {
            return refuse(at, format!("`{name}` holds a preprocessor directive"));
        }
        if let Some((at, what)) = body
            .walk(body.root)
            .find_map(|node| Some((body.span(node), bound_to_frame(program, &body, node)?)))
        {
            return refuse(at, format!("`{name}` {what}"));
        }
        if let Some(var) = body.vars.values().find(|var| var.ty.is_variably_modified()) {
            return refuse(at, format!("the size of `{}` in `{name}` is known only at run time", var.name));
        }
        let originals = body.stmts.values().filter_map(|stmt| stmt.original.map(|(function, _)| function));
        let mut origins: Vec<FuncId> =
            originals.chain(body.insts.values().filter_map(|inst| Some(inst.original?.0))).collect();
        origins.sort();
        origins.dedup();
        let bodies = origins.iter().filter_map(|&origin| program.functions[origin].original.as_deref());
        let texts = bodies.clone().map(|original| original[original.root].span).collect();
        let mut free_names: Vec<(Name, Span)> =
            bodies.flat_map(|original| file_scope_words(program, original)).collect();
        free_names.extend(body.insts_in(body.root).filter_map(|inst| match body[inst].op {
            Op::Global(global) => Some((program.globals[global].name, body[inst].span)),
            _ => None,
        }));
        Ok(Callee {
            id,
            name,
            tree: Tree::of(&body),
            locals: Locals::of(program, &body),
            body,
            texts,
            free_names,
        })
    }

    /// Whether the body means in `caller`, at this call, what it means where it stands.
    pub fn check_move(
        &self,
        program: &Program,
        first_mentions: &mut FirstMentions,
        caller: FuncId,
        tree: &Tree,
        call: InstId,
    ) -> Result<(), Obstacle> {
        let Some(body) = program.body(caller) else { return Ok(()) };
        let (name, there) = (self.name, program.functions[caller].definition.span);
        let caller_name = program.function_name(caller);
        let hidden = |(word, _): &&(Name, Span)| {
            tree.resolve(*word, tree.stmt_of(call)).is_some() || body.has_local_name(*word)
        };
        if let Some((word, at)) = self.free_names.iter().find(hidden) {
            return refuse(
                *at,
                format!("`{name}` uses `{word}`, and `{caller_name}` has a `{word}` of its own"),
            );
        }
        let definition = &program.functions[self.id].definition;
        if !is_compiled_with(program, definition.span, there) {
            return refuse(
                definition.name,
                format!("an `#if` may leave this `{name}` out and `{caller_name}` in"),
            );
        }
        let source = program.source(there.unit);
        let positions = [there.start, there.end - 1];
        let changes = |text: &&Span| {
            positions.iter().any(|&at| !program.source(text.unit).means_the_same(**text, source, at))
        };
        if let Some(text) = self.texts.iter().find(changes) {
            return refuse(
                *text,
                format!("a macro that `{name}` uses means something else in `{caller_name}`"),
            );
        }
        if program.globals[program.functions[caller].global].attributes.unusual {
            return refuse(
                there,
                format!("`{caller_name}` has an attribute that may change the meaning of code in it"),
            );
        }
        let mut globals = FxHashSet::default();
        for inst in self.body.insts_in(self.body.root) {
            let Op::Global(global) = self.body[inst].op else { continue };
            let own = &program.globals[global];
            let is_built_in = own.declarations.is_empty() && !own.added;
            if globals.insert(own.name) && !is_built_in && !program.can_name(global, caller) {
                return refuse(
                    self.body[inst].span,
                    format!("`{name}` uses `{}`, which `{caller_name}` cannot name", own.name),
                );
            }
        }
        if self.texts.iter().all(|text| text.unit == there.unit && text.end <= there.end) {
            return Ok(());
        }
        // The body moves up, or to another file, where its types and enumerators may not be declared.
        let is_unknown = |(word, at): &&(Name, Span)| {
            !globals.contains(word) && !first_mentions.is_declared(program, *word, *at, there)
        };
        if let Some((word, at)) = self.free_names.iter().find(is_unknown) {
            return refuse(
                *at,
                format!("`{name}` uses `{word}`, which is not declared above `{caller_name}`"),
            );
        }
        let types =
            self.body.insts.values().map(|inst| &inst.ty).chain(self.body.vars.values().map(|var| &var.ty));
        let is_undefined = |record: RecordId| {
            let record = &program.records[record];
            !record.defined.is_empty()
                && !record.defined.iter().any(|span| span.unit == there.unit && span.end <= there.start)
        };
        match types
            .filter(|ty| innermost_record(ty).is_some_and(is_undefined))
            .min_by_key(|ty| program.type_name(ty))
        {
            Some(ty) => refuse(
                there,
                format!(
                    "`{name}` uses `{}`, which is not defined above `{caller_name}`",
                    program.type_name(ty)
                ),
            ),
            None => Ok(()),
        }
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

fn innermost_record(ty: &Type) -> Option<RecordId> {
    ty.as_record().or_else(|| innermost_record(ty.pointee().or(ty.element())?))
}

pub fn needs_own_frame(program: &Program, body: &Body, inst: InstId) -> bool {
    matches!(body[inst].op, Op::Global(global) if FRAME_BOUND.contains(&program.globals[global].name.as_str()))
}

/// What ties a node to the function that it stands in.
fn bound_to_frame(program: &Program, body: &Body, node: Node) -> Option<&'static str> {
    let inst = match node {
        Node::Stmt(stmt) => {
            return match &body[stmt].kind {
                StmtKind::Verbatim(objects) if !objects.is_empty() => {
                    Some("has a static variable, which must not be doubled")
                }
                StmtKind::Verbatim(_) => Some("has a declaration that is no variable"),
                _ => None,
            };
        }
        Node::Inst(inst) => inst,
    };
    match body[inst].op {
        Op::Intrinsic { .. } => Some("holds assembly code or a built-in"),
        Op::LabelAddress(..) => Some("takes the address of a label"),
        Op::FunctionName(_) if !program.may_edit_alike(body, inst) => Some("has its own name in a macro"),
        _ if needs_own_frame(program, body, inst) => Some("depends on having a stack frame of its own"),
        _ => None,
    }
}

/// The identifiers in a lowered body's text that may stand for something at file scope, and are no instructions.
fn file_scope_words(program: &Program, original: &Body) -> Vec<(Name, Span)> {
    let span = original[original.root].span;
    let unit = &program.units[span.unit];
    let own: FxHashSet<u32> = original
        .insts
        .values()
        .filter(|inst| matches!(inst.op, Op::Var(_) | Op::Global(_)))
        .map(|inst| inst.span.start)
        .chain(original.vars.values().filter_map(|var| Some(var.written.as_ref()?.name.start)))
        .collect();
    let tokens = unit.source.tokens(span);
    let written = (span.start + 1..).zip(tokens.windows(2)).filter_map(|(at, pair)| {
        let is_word = pair[1].kind == TokenKind::Identifier && !own.contains(&at);
        (is_word && !matches!(pair[0].text.as_str(), "." | "->" | "struct" | "union" | "goto"))
            .then_some((at, pair[1].text))
    });
    let is_variable = |word: Name| original.vars.values().any(|var| var.name == word);
    let dropped = unit
        .source
        .dropped_names(span)
        .iter()
        .copied()
        .filter(|&(_, word)| !program.assume.fixed_config && !is_variable(word));
    let words = written.chain(dropped).filter(|(_, word)| unit.file_scope_names.contains(word));
    words.map(|(at, word)| (word, Span { start: at, end: at + 1, ..span })).collect()
}

/// Where each identifier first stands in a unit. For an enumerator, that is its declaration.
#[derive(Default)]
pub struct FirstMentions(FxHashMap<UnitId, FxHashMap<Name, u32>>);

impl FirstMentions {
    fn find(&mut self, program: &Program, unit: UnitId, word: Name) -> Option<Span> {
        let index = || program.source(unit).first_mentions();
        let start = *self.0.entry(unit).or_insert_with(index).get(&word)?;
        Some(Span { unit, start, end: start + 1 })
    }

    /// Whether the typedef or enumerator that `word` is at `at` is declared above `there` too.
    fn is_declared(&mut self, program: &Program, word: Name, at: Span, there: Span) -> bool {
        let typedef_in = |unit: UnitId| program.units[unit].typedefs.get(&word);
        if let (Some((ty, _)), Some((other, declared))) = (typedef_in(at.unit), typedef_in(there.unit)) {
            return ty == other && declared.end <= there.start;
        }
        let (Some(own), Some(other)) =
            (self.find(program, at.unit, word), self.find(program, there.unit, word))
        else {
            return false;
        };
        let place = |span: Span| (program.location(span).file, program.location(span).line);
        let tokens = &program.source(there.unit).tokens;
        let before = other.start.checked_sub(1).map(|at| tokens[at as usize].text);
        let is_enumerator = before.is_some_and(|text| text == "{" || text == ",");
        let is_in_shared_header = at.unit != there.unit && !program.source(at.unit).is_in_input(own);
        other.end <= there.start
            && place(own) == place(other)
            && (is_enumerator || (is_in_shared_header && typedef_in(at.unit).is_some()))
    }
}
