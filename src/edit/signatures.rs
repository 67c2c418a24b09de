//! Changing how a function is called: in place, or in a copy that only some calls are sent to.
//!
//! ```text
//! static int sum(int *a, int n)             static int sum_table(int n)
//! ...                                 =>    ...
//! total = sum(table, 8);                    total = sum_table(8);
//! ```
//!
//! The editor asks the `obstacle_to_*` functions itself. A pass asks them too, to choose between the two ways.

use super::Edit;
use super::draft::{Note, origin};
use super::scope::is_function_name;
use crate::ir::{
    FuncId, GlobalId, InstId, Linkage, Obstacle, Op, Program, Span, Spelling, StmtKind, Type, VarId,
    is_compiled_with,
};

fn obstacle(at: Span, reason: String) -> Option<Obstacle> {
    Some(Obstacle { at, reason })
}

/// Why `pass` may not rewrite a function's text.
pub fn obstacle_to_change(program: &Program, function: FuncId, pass: &str) -> Option<Obstacle> {
    let (name, definition) = (program.function_name(function), &program.functions[function]);
    match &definition.held {
        _ if program.may_change(function, pass) => None,
        Some(held) => obstacle(held.at, format!("`{name}` must stay as it is: {}", held.reason)),
        None => obstacle(definition.definition.name, format!("an annotation keeps `{pass}` out of `{name}`")),
    }
}

/// What stands in the way of other parameters, whether in the function itself or in a copy.
pub fn obstacle_to_other_parameters(program: &Program, function: FuncId, pass: &str) -> Option<Obstacle> {
    let definition = &program.functions[function].definition;
    let global = &program.globals[program.functions[function].global];
    let (attributes, signature) = (&global.attributes, global.ty.signature()?);
    let problem = if let Some(obstacle) = obstacle_to_change(program, function, pass) {
        return Some(obstacle);
    } else if attributes.no_ipa {
        "is marked `noipa`"
    } else if program.known_definition(program.functions[function].global) != Some(function) {
        "may be replaced by another definition when it is linked"
    } else if signature.variadic {
        "is variadic"
    } else if !signature.prototyped || definition.head.is_none() {
        "is not defined with a plain prototype"
    } else if attributes.unusual || attributes.returns_twice || attributes.used_from_outside {
        "has an attribute that may depend on how it is called"
    } else if signature.params.iter().any(Type::is_variably_modified) || has_lengths(program, function) {
        "has a parameter that depends on another"
    } else {
        return None;
    };
    obstacle(definition.name, format!("`{}` {problem}", global.name))
}

/// As in `f(int n, int a[n])`, whose adjusted type no longer shows it.
fn has_lengths(program: &Program, function: FuncId) -> bool {
    let Some(body) = &program.functions[function].original else { return false };
    let written = || body.params.iter().filter_map(|&param| Some((param, body[param].written.as_ref()?)));
    written().any(|(_, own)| {
        let after_name = Span { start: own.name.end.min(own.declarator.end), ..own.declarator };
        let tokens = program.source(after_name.unit).tokens(after_name);
        tokens.first().is_some_and(|token| token.text == "[")
            && written().any(|(other, _)| tokens.iter().any(|token| token.text == body[other].name))
    })
}

/// Why a function cannot be given a copy with other parameters.
pub fn obstacle_to_copy(program: &Program, function: FuncId, pass: &str) -> Option<Obstacle> {
    if let Some(obstacle) = obstacle_to_other_parameters(program, function, pass) {
        return Some(obstacle);
    }
    let (name, body) = (program.function_name(function), program.body(function)?);
    let definition = &program.functions[function].definition;
    if program.globals[program.functions[function].global].attributes.no_clone {
        return obstacle(definition.name, format!("`{name}` is marked not to be copied"));
    }
    if !definition.alone || program.source(definition.span.unit).spelling(definition.span) != Spelling::Own {
        return obstacle(definition.name, format!("the text of `{name}` cannot be copied by itself"));
    }
    if !program.source(definition.span.unit).is_self_contained(definition.span) {
        return obstacle(definition.name, format!("a copy of `{name}` would repeat a directive"));
    }
    let tokens = program.source(definition.span.unit).tokens(definition.span);
    if tokens.iter().any(|token| matches!(token.text.as_str(), "asm" | "__asm" | "__asm__")) {
        return obstacle(definition.name, format!("a copy of `{name}` would repeat its assembly code"));
    }
    if let Some(at) = measured_name(program, function) {
        return obstacle(at, format!("this would measure another name in a copy of `{name}`"));
    }
    let own_static = body.stmts_in(body.root).find_map(|stmt| match &body[stmt].kind {
        StmtKind::Verbatim(objects) => Some((stmt, program.globals[*objects.first()?].name)),
        _ => None,
    });
    if let Some((stmt, object)) = own_static {
        return obstacle(body[stmt].span, format!("a copy of `{name}` would have a second `{object}`"));
    }
    body.insts_in(body.root).find_map(|inst| match body[inst].op {
        Op::FunctionName(_) if !program.may_edit_alike(body, inst) => {
            obstacle(body[inst].span, format!("a macro here would give another name in a copy of `{name}`"))
        }
        Op::LabelAddress(..) => obstacle(body[inst].span, format!("`{name}` takes the address of a label")),
        _ => None,
    })
}

/// A `__func__` that is no instruction, as in `sizeof`, `typeof` or an array's length.
fn measured_name(program: &Program, function: FuncId) -> Option<Span> {
    let own = &program.functions[function];
    let (span, insts) = (own.definition.span, &own.original.as_ref()?.insts);
    let is_evaluated =
        |at: u32| insts.values().any(|inst| matches!(inst.op, Op::FunctionName(_)) && inst.span.start == at);
    let mut tokens = (span.start..).zip(program.source(span.unit).tokens(span));
    let (start, _) = tokens.find(|&(at, token)| is_function_name(token.text) && !is_evaluated(at))?;
    Some(Span { start, end: start + 1, ..span })
}

/// Why a function's own parameters cannot change, even if all calls to it do. That its address is not taken is for
/// the caller to ask of [`crate::analysis::Facts`].
pub fn obstacle_to_new_signature(program: &Program, function: FuncId, pass: &str) -> Option<Obstacle> {
    if let Some(obstacle) = obstacle_to_other_parameters(program, function, pass) {
        return Some(obstacle);
    }
    let id = program.functions[function].global;
    let (global, at) = (&program.globals[id], program.functions[function].definition.name);
    let name = global.name;
    if let Some(unknown) = &global.unknown_use {
        return obstacle(
            unknown.at,
            format!("`{name}` has a use that cannot be changed: {}", unknown.reason),
        );
    }
    if program.is_exposed(id) {
        return obstacle(at, format!("code in other files may call `{name}`"));
    }
    let odd = global.declarations.iter().find(|declaration| declaration.head.is_none());
    if odd.is_some() || !program.may_remove(id) {
        let at = odd.map_or(global.quoted.unwrap_or(at), |declaration| declaration.name);
        return obstacle(at, format!("a declaration of `{name}` cannot be rewritten"));
    }
    None
}

/// Whether the result type can be rewritten in the definition and, unless the change is to a copy, the prototypes.
pub fn may_change_result(program: &Program, function: FuncId, in_copy: bool) -> bool {
    let function = &program.functions[function];
    let global = &program.globals[function.global];
    let prototypes = global.declarations.iter().filter(|_| !in_copy);
    !global.attributes.no_return
        && prototypes
            .chain([&function.definition])
            .all(|declaration| declaration.head.as_ref().is_some_and(|head| head.result.is_some()))
}

/// Why a direct call cannot be given other arguments, or be sent to a copy of `callee`.
pub fn obstacle_to_retarget(
    program: &Program,
    caller: FuncId,
    call: InstId,
    callee: FuncId,
    pass: &str,
) -> Option<Obstacle> {
    if let Some(obstacle) = obstacle_to_change(program, caller, pass) {
        return Some(obstacle);
    }
    let (body, callee_body) = (program.body(caller)?, program.body(callee)?);
    let Op::Call { callee: pointer, args } = &body[call].op else { return None };
    let (own, name) = (&program.globals[program.functions[caller].global], program.function_name(callee));
    let agrees = body[*pointer].ty.signature().is_some_and(|seen| seen.prototyped && !seen.variadic)
        && body[call].ty.needs_no_conversion(&callee_body.result)
        && args.len() == callee_body.params.len()
        && args
            .iter()
            .zip(&callee_body.params)
            .all(|(&arg, &param)| body[arg].ty.needs_no_conversion(&callee_body[param].ty));
    let is_editable = |inst| program.may_edit(body, inst);
    let is_foreign = program.functions[caller].unit() != program.functions[callee].unit();
    let problem = if !agrees {
        format!("this call does not see the prototype that `{name}` is defined with")
    } else if !is_editable(call) || !is_editable(*pointer) || !args.iter().copied().all(is_editable) {
        format!("this call of `{name}` is part of a macro")
    } else if body.has_local_name(name) {
        format!("`{}` has a declaration of its own for `{name}`", own.name)
    } else if is_foreign && !program.assume.whole_program {
        format!("`{name}` is defined in another file, which may be built without this one")
    } else if may_be_defined_elsewhere(program, callee, caller) {
        format!("an `#if` may leave this `{name}` out and `{}` in", own.name)
    } else if is_inline_definition(program, caller) {
        format!("`{}` is `inline` but not `static`, so it may name nothing private", own.name)
    } else {
        return None;
    };
    obstacle(body[call].span, problem)
}

/// Another file may define an external function in the configurations that leave out this definition.
fn may_be_defined_elsewhere(program: &Program, callee: FuncId, caller: FuncId) -> bool {
    let [used, user] = [callee, caller].map(|function| &program.functions[function]);
    program.globals[used.global].linkage == Linkage::External
        && !is_compiled_with(program, used.definition.span, user.definition.span)
}

/// Such a function may name nothing that has internal linkage (C17 6.7.4).
pub fn is_inline_definition(program: &Program, function: FuncId) -> bool {
    let global = &program.globals[program.functions[function].global];
    global.attributes.is_inline && global.linkage == Linkage::External
}

/// The linkage that something defined beside `home` needs, if all of `users` are to name it.
pub fn linkage_for(program: &Program, home: FuncId, mut users: impl Iterator<Item = FuncId>) -> Linkage {
    let unit = program.functions[home].unit();
    if users.all(|user| program.functions[user].unit() == unit) {
        Linkage::Internal(unit)
    } else {
        Linkage::External
    }
}

impl Edit<'_> {
    /// For a step of a whole-program pass, which must bring the calls in line too.
    pub fn set_parameters(&mut self, params: Vec<VarId>) {
        self.draft.notes.push(Note::SignatureChanged);
        self.draft.loose_ends.vars.extend(&params);
        self.draft.set_head(|body| body.params = params);
    }

    /// Likewise, and the `return`s.
    pub fn set_result(&mut self, result: Type) {
        self.draft.notes.push(Note::SignatureChanged);
        self.draft.set_head(|body| body.result = result);
    }

    /// Makes a call name `callee`, with the type that it has now, and pass these arguments.
    pub fn retarget(&mut self, call: InstId, callee: GlobalId, args: Vec<InstId>) {
        let Op::Call { callee: old, .. } = self[call].op else { return };
        let name = self.global_place(callee, self[old].span);
        let result = self[name].ty.signature().map_or(Type::VOID, |signature| signature.result.unqualified());
        let pointer = self.load(name);
        self.rebuild(call, Op::Call { callee: pointer, args: args.into() }, result);
    }

    /// Sends a call to a version of its callee that has the arguments at these positions built in. A constant's text,
    /// with its macros, lives on there.
    pub fn retarget_without(&mut self, call: InstId, callee: GlobalId, positions: &[usize]) {
        let Op::Call { ref args, .. } = self[call].op else { return };
        let (gone, kept): (Vec<_>, Vec<_>) =
            args.iter().copied().enumerate().partition(|(position, _)| positions.contains(position));
        let is_constant = |&arg: &InstId| {
            self.constant_here(self.program, arg).is_some() || self.is_null(self.program, arg)
        };
        let constants: Vec<Span> =
            gone.iter().map(|arg| arg.1).filter(is_constant).map(|arg| self[arg].outer).collect();
        let (known, own) = (self.draft.notes.len(), origin(self, call.into()));
        self.retarget(call, callee, kept.into_iter().map(|arg| arg.1).collect());
        let is_moved = |note: &Note| matches!(*note, Note::TextLeft(from, span) if Some(from) == own || constants.iter().any(|text| text.contains(span)));
        let notes = self.draft.notes.split_off(known);
        self.draft.notes.extend(notes.into_iter().filter(|note| !is_moved(note)));
    }
}
