//! Putting a copy of the callee's body in the place of one call.

use super::arguments::{self, Passing, may_rename};
use super::callee::{Callee, only_result, refuse};
use super::guards;
use super::returns::{Returns, always_returns};
use super::site::{self, Room};
use crate::analysis::Memory;
use crate::ir::{
    Body, FuncId, InstId, Name, Node, Obstacle, Op, Program, Renaming, Span, StmtId, StmtKind, Tree,
};
use crate::ir::{Type, Var, VarId};
use crate::passes::shared::is_declaration;
use rustc_hash::FxHashSet;
use std::rc::Rc;
use std::sync::Arc;

pub struct Expansion {
    caller: FuncId,
    call: InstId,
    callee: Rc<Callee>,
    passing: Vec<Passing>,
    form: Form,
    /// The operators that the call waits for, and that become statements.
    guards: Vec<InstId>,
    /// The callee's variables whose names are taken at the call.
    renamed: FxHashSet<VarId>,
    frame_bytes: u64,
}

#[derive(Clone, Copy)]
enum Form {
    /// The callee returns this, and does nothing else. Arguments are copied in front of it, with commas.
    Expression(InstId),
    Statements(Room, Destination),
}

/// What becomes of the result.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Destination {
    /// The statement is only the call.
    Nowhere,
    /// The statement is `var = call;`.
    Variable(VarId),
    /// The statement is `T var = call;`.
    Declared(VarId),
    /// The statement is `return call;`, so the callee's `return`s can stay.
    Returned,
    NewVariable,
}

impl Expansion {
    pub fn plan(
        program: &Program,
        memory: &Memory,
        tree: &Tree,
        caller: FuncId,
        call: InstId,
        callee: Rc<Callee>,
    ) -> Result<Expansion, Obstacle> {
        let body: &Body = program.body(caller).map_or(&callee.body, |body| body);
        let (at, stmt, name) = (body[call].span, tree.stmt_of(call), callee.name);
        site::check_order(program, memory, body, tree, call)?;

        let in_place = only_result(&callee.body)
            .filter(|&value| fits_in_place(program, memory, body, tree, call, &callee, value));
        let mut passing = arguments::plan(program, memory, body, call, &callee, in_place.is_some())?;
        let mut guards = Vec::new();
        let form = match in_place {
            Some(value) if !passing.contains(&Passing::Copied) => Form::Expression(value),
            Some(value) if copies_fit_in_place(program, body, tree, call, &callee, &passing) => {
                Form::Expression(value)
            }
            _ if program.functions[callee.id].held.is_some() => {
                return refuse(at, format!("`{name}` is defined in a header"));
            }
            _ => {
                passing = arguments::plan(program, memory, body, call, &callee, false)?;
                let room;
                (room, guards) = site::find_room(program, body, tree, call)?;
                for &guard in &guards {
                    guards::check(program, memory, tree, caller, body, guard)?;
                }
                Form::Statements(room, destination(program, memory, body, tree, caller, call, &callee)?)
            }
        };

        let mut needed: FxHashSet<Name> = FxHashSet::default();
        for whole in body[stmt].kind.expressions() {
            for inst in body.insts_in(whole) {
                let tokens = program.source(body[inst].span.unit).tokens(body[inst].span);
                match body[inst].op {
                    Op::Var(var) | Op::Declare { var, .. } => needed.extend([body[var].name]),
                    Op::Global(global) => needed.extend([program.globals[global].name]),
                    Op::Symbolic { .. } | Op::Convert { explicit: true, .. } => {
                        needed.extend(tokens.iter().map(|token| token.text))
                    }
                    _ => {}
                }
            }
        }
        let (mut renamed, mut frame_bytes) = (FxHashSet::default(), 0);
        for var in own_variables(&callee, &passing) {
            let own = &callee.body[var];
            let is_taken = tree.resolve(own.name, stmt).is_some() || program.added_names.contains(&own.name);
            if (is_taken || needed.contains(&own.name)) && may_rename(program, &callee, var) {
                renamed.insert(var);
            } else if needed.contains(&own.name) {
                return refuse(
                    at,
                    format!(
                        "the `{}` of `{name}` cannot be renamed, and would hide the one that the call needs",
                        own.name
                    ),
                );
            }
            let is_declared_anew = callee.body.params.contains(&var) || own.written.is_none();
            if is_declared_anew && !program.can_spell(&own.ty, caller) {
                return refuse(at, format!("the type of `{}` has no name here", own.name));
            }
            frame_bytes += program.size_of(&own.ty).unwrap_or_default();
        }
        Ok(Expansion { caller, call, callee, passing, form, guards, renamed, frame_bytes })
    }

    pub fn frame_bytes(&self) -> u64 {
        self.frame_bytes
    }

    pub fn callee_body(&self) -> &Arc<Body> {
        &self.callee.body
    }

    /// `goes` says that the callee is about to be removed, so that all its comments must come along.
    pub fn apply(&self, program: &mut Program, tree: &mut Tree, goes: bool) {
        // The names and types that the edit looks up live in the program, so the body steps out of it meanwhile.
        program.body_mut(self.caller);
        let Some(mut shared) = program.functions[self.caller].body.take() else { return };
        let body = Arc::make_mut(&mut shared);
        match self.form {
            Form::Expression(value) => self.as_expression(program, body, tree, value, goes),
            Form::Statements(room, destination) => {
                self.as_statements(program, body, tree, room, destination, goes)
            }
        }
        program.functions[self.caller].body = Some(shared);
    }

    fn as_expression(&self, program: &Program, body: &mut Body, tree: &mut Tree, value: InstId, goes: bool) {
        let (home, span) = (home_of(program, body, tree, self.call), body[self.call].span);
        let mut renaming = self.renaming(program, body);
        let mut copies = Vec::new();
        let copied = self.with_arguments(body).filter(|(.., passing)| *passing == Passing::Copied);
        for (param, arg, _) in copied.collect::<Vec<_>>() {
            let Some((block, stmt)) = home else { continue };
            // The variable outlives the expression, so its name must be free in all of the block.
            let stem = std::mem::take(&mut body[renaming.vars[&param]].name);
            let name = program.fresh_local(self.caller, body, &stem);
            let var = body.declare_var(name, self.callee.body[param].ty.clone(), block, stmt);
            renaming.vars.insert(param, var);
            let place = body.var_place(var, span);
            copies.push(body.store(place, arg));
        }
        let value = body.import_inst(&self.callee.body, value, &renaming);
        self.substitute(program, body, value.into(), &renaming);
        let then =
            |first: InstId, next: InstId| body.add_inst(Op::Comma(first, next), body[next].ty.clone(), span);
        let whole = copies.into_iter().chain([value]).reduce(then).unwrap_or(value);
        tree.replace(body, self.call, whole);

        let inner = &self.callee.body;
        let carried = inner.block(inner.root).iter().filter_map(|&stmt| match inner[stmt].kind {
            StmtKind::Comment(text) => Some(text),
            _ => None,
        });
        let definition = program.functions[self.callee.id].definition.span;
        let comments = if goes {
            comments_of(program, self.callee.id, definition).into_iter().chain(carried).collect()
        } else {
            Vec::new()
        };
        if let Some((_, home)) = home.filter(|_| !comments.is_empty()) {
            let span = body[home].span;
            let stmts: Vec<StmtId> = comments
                .into_iter()
                .map(|text| body.add_stmt(StmtKind::Comment(text), span))
                .chain([home])
                .collect();
            tree.splice(body, home, &stmts);
        }
    }

    fn as_statements(
        &self,
        program: &Program,
        body: &mut Body,
        tree: &mut Tree,
        room: Room,
        destination: Destination,
        goes: bool,
    ) {
        let (callee, name) = (&self.callee, self.callee.name);
        site::make_room(program, body, tree, self.call, room);
        for &guard in &self.guards {
            guards::unfold(program, self.caller, body, tree, guard, &stem(program, callee.id));
        }
        let stmt = tree.stmt_of(self.call);
        let span = body[stmt].span;
        // The variable of the innermost guard may take the result itself.
        let assigned =
            tree.user(self.call).filter(|_| !self.guards.is_empty()).and_then(|user| match body[user].op {
                Op::Store(place, _)
                    if body[user].original.is_none() && body[stmt].kind == StmtKind::Eval(user) =>
                {
                    body.as_var(place)
                }
                _ => None,
            });
        let destination = assigned.map_or(destination, Destination::Variable);
        let result = match (destination, tree.block_of(body, stmt)) {
            (Destination::Variable(var) | Destination::Declared(var), _) => Some(var),
            (Destination::NewVariable, Some(block)) => {
                let result =
                    program.fresh_local(self.caller, body, &format!("{}_result", stem(program, callee.id)));
                Some(body.declare_var(result, callee.body.result.clone(), block, stmt))
            }
            _ => None,
        };
        let mut renaming = self.renaming(program, body);
        let mut labels: FxHashSet<Name> = labels_of(body).collect();
        let mut new_label = |wanted: String| {
            let first = program.fresh_local(self.caller, body, &wanted);
            let others =
                (2..).map(|number| program.fresh_local(self.caller, body, &format!("{wanted}_{number}")));
            std::iter::once(first).chain(others).find(|&label| labels.insert(label)).unwrap_or_default()
        };
        renaming.labels = labels_of(&callee.body)
            .map(|label| (label, new_label(format!("{}_{label}", stem(program, callee.id)))))
            .collect();
        let label = new_label(format!("{}_done", stem(program, callee.id)));

        let root = body.import_stmt(&callee.body, callee.body.root, &renaming);
        self.substitute(program, body, root.into(), &renaming);
        let mut returns = Returns { program, result, label, is_label_used: false };
        if destination != Destination::Returned {
            returns.rewrite(body, root);
        }
        let start = Span { end: body[root].span.start, ..body[root].span };
        let copies: Vec<StmtId> = self
            .with_arguments(body)
            .filter(|(.., passing)| *passing == Passing::Copied)
            .collect::<Vec<_>>()
            .into_iter()
            .map(|(param, arg, _)| body.declaration(renaming.vars[&param], Some(arg), start))
            .collect();
        body.block_mut(root).splice(0..0, copies);

        let head = Span {
            end: callee.body[callee.body.root].span.start + 1,
            ..program.functions[callee.id].definition.span
        };
        let mut comments = if goes { comments_of(program, callee.id, head) } else { Vec::new() };
        comments.insert(0, format!("/* {name}(), inlined */").as_str().into());
        let mut stmts: Vec<StmtId> =
            comments.into_iter().map(|text| body.add_stmt(StmtKind::Comment(text), span)).collect();
        let is_bare = callee.id != self.caller
            && program.source(start.unit).comments(body[root].span).next().is_none()
            && !body.block(root).iter().any(|&inner| is_declaration(body, inner));
        if is_bare {
            stmts.extend(body.block(root))
        } else {
            stmts.push(root)
        }
        stmts.extend(returns.is_label_used.then(|| body.add_stmt(StmtKind::Label(label), span)));
        if let (Destination::NewVariable, Some(result)) = (destination, result) {
            let value = body.load_var(result, body[self.call].span);
            tree.replace(body, self.call, value);
            stmts.push(stmt);
        }
        if let (Destination::Declared(_), StmtKind::Eval(declare)) = (destination, body[stmt].kind.clone()) {
            tree.rewrite(body, declare, |body| {
                if let Op::Declare { init, .. } = &mut body[declare].op {
                    *init = None;
                }
            });
            stmts.insert(0, stmt);
        }
        tree.splice(body, stmt, &stmts);
    }

    fn with_arguments(&self, body: &Body) -> impl Iterator<Item = (VarId, InstId, Passing)> + use<'_> {
        let args = body[self.call].op.operands().into_iter().skip(1);
        self.callee
            .body
            .params
            .iter()
            .zip(args)
            .zip(&self.passing)
            .map(|((&param, arg), &passing)| (param, arg, passing))
    }

    /// Gives each variable of the callee one in the caller.
    fn renaming(&self, program: &Program, body: &mut Body) -> Renaming {
        let (inner, mut renaming) = (&self.callee.body, Renaming::default());
        for (param, _, passing) in self.with_arguments(body) {
            let var = match passing {
                Passing::Variable(var) => var,
                // It stands in for the argument until `substitute`, and is never declared.
                Passing::Substituted => body.vars.push(Var::new(Name::default(), Type::VOID)),
                Passing::Copied => continue,
            };
            renaming.vars.insert(param, var);
        }
        let own = own_variables(&self.callee, &self.passing);
        for &var in &own {
            renaming.vars.insert(var, body.vars.push(inner[var].clone()));
        }
        for var in own.into_iter().filter(|var| self.renamed.contains(var)) {
            let wanted = format!("{}_{}", stem(program, self.callee.id), inner[var].name);
            body[renaming.vars[&var]].name = program.fresh_local(self.caller, body, &wanted);
        }
        renaming
    }

    fn substitute(&self, program: &Program, body: &mut Body, copy: Node, renaming: &Renaming) {
        let insts: Vec<InstId> = body.insts_in(copy).collect();
        for (param, arg, _) in
            self.with_arguments(body).filter(|(.., passing)| *passing == Passing::Substituted)
        {
            arguments::substitute(program, body, &insts, renaming.vars[&param], arg);
        }
    }
}

/// The callee's variables that the inlined code declares.
fn own_variables(callee: &Callee, passing: &[Passing]) -> Vec<VarId> {
    let copied = callee.body.params.iter().zip(passing).filter(|(_, passing)| **passing == Passing::Copied);
    let declared = callee.body.stmts_in(callee.body.root).filter_map(|stmt| callee.body.declared_by(stmt));
    copied.map(|(&param, _)| param).chain(declared).collect()
}

/// Whether the returned expression can simply stand where the call does.
fn fits_in_place(
    program: &Program,
    memory: &Memory,
    body: &Body,
    tree: &Tree,
    call: InstId,
    callee: &Callee,
    value: InstId,
) -> bool {
    let inner = &callee.body;
    let is_rounded = inner.result.is_float() && !matches!(inner[value].op, Op::Load(_));
    // A call finishes its stores before anything else is stored; an operand need not.
    let stores = inner.insts_in(value).any(|inst| inner[inst].op.written_place().is_some());
    let is_stored = |above| matches!(above, Node::Inst(inst) if body[inst].op.written_place().is_some_and(|place| !body.as_var(place).is_some_and(|var| memory.is_private(var))));
    let has_block =
        inner.insts_in(value).any(|inst| matches!(inner[inst].op, Op::Statements(_) | Op::Literal(_)));
    tree.is_value_used(body, call)
        && inner.result.is_scalar()
        && !is_rounded
        && !has_block
        && !(stores && tree.ancestors(call).any(is_stored))
        && program.may_edit_alike(inner, value)
}

/// The nearest statement around a call that others can be put beside, and its block.
fn home_of(program: &Program, body: &Body, tree: &Tree, call: InstId) -> Option<(StmtId, StmtId)> {
    let around = std::iter::successors(Some(tree.stmt_of(call)), |&stmt| tree.parent_stmt(stmt));
    let mut open = around.filter(|&stmt| program.may_edit(body, stmt) && !is_else_if(body, tree, stmt));
    open.find_map(|stmt| Some((tree.block_of(body, stmt)?, stmt)))
}

/// Whether to write `(c = *p, c >= '0')`. Statements read better, unless making room for them reshapes the caller.
fn copies_fit_in_place(
    program: &Program,
    body: &Body,
    tree: &Tree,
    call: InstId,
    callee: &Callee,
    passing: &[Passing],
) -> bool {
    let has_room = site::find_room(program, body, tree, call)
        .is_ok_and(|(room, guards)| room == Room::BeforeStatement && guards.is_empty());
    let is_plain = |param: VarId| {
        let is_read = callee.tree.mentions(param).iter().any(|&mention| {
            callee.tree.user(mention).is_some_and(|user| matches!(callee.body[user].op, Op::Load(_)))
        });
        let ty = &callee.body[param].ty;
        is_read && ty.is_scalar() && *ty == ty.unqualified() && may_rename(program, callee, param)
    };
    let is_free = |block: StmtId| {
        program.may_edit(body, block) && body.block(block).iter().all(|&stmt| program.may_edit(body, stmt))
    };
    !has_room
        && own_variables(callee, passing).into_iter().all(is_plain)
        && home_of(program, body, tree, call).is_some_and(|(block, _)| is_free(block))
}

fn destination(
    program: &Program,
    memory: &Memory,
    body: &Body,
    tree: &Tree,
    caller: FuncId,
    call: InstId,
    callee: &Callee,
) -> Result<Destination, Obstacle> {
    let (stmt, inner, name) = (tree.stmt_of(call), &callee.body, callee.name);
    let whole = tree.full_expression(call);
    let is_only_cast =
        |inst: InstId| body.without_conversions(inst) == call && (inst == call || body[inst].ty.is_void());
    let is_open = program.may_edit(body, whole);
    let destination = match (&body[stmt].kind, &body[whole].op) {
        (StmtKind::Eval(_), _) if is_only_cast(whole) && is_open => Destination::Nowhere,
        (StmtKind::Return(_), _) if whole == call && always_returns(inner, inner.root) => {
            return Ok(Destination::Returned);
        }
        (StmtKind::Eval(_), &Op::Store(place, value))
            if value == call && is_open && program.may_edit(body, place) =>
        {
            body.as_var(place)
                .filter(|&var| memory.is_private(var))
                .map_or(Destination::NewVariable, Destination::Variable)
        }
        (StmtKind::Eval(_), &Op::Declare { var, init, .. })
            if init == Some(call)
                && is_open
                && memory.is_private(var)
                && !program.any_part(&body[var].ty, &|part| part.qualifiers.is_const) =>
        {
            Destination::Declared(var)
        }
        _ => Destination::NewVariable,
    };
    let is_assignable = !program.any_part(&inner.result, &|part| part.qualifiers.is_const);
    if destination == Destination::NewVariable
        && (inner.result.is_void() || !is_assignable || !program.can_spell(&inner.result, caller))
    {
        return refuse(body[call].span, "no variable can hold its result");
    }
    let is_fixed = |&stmt: &StmtId| {
        let is_jump =
            matches!(inner[stmt].kind, StmtKind::Return(_) | StmtKind::Goto(_) | StmtKind::Label(_));
        let parts = inner[stmt].kind.expressions();
        is_jump
            && !(program.may_edit(inner, stmt)
                && parts.into_iter().all(|part| program.may_edit_alike(inner, part)))
    };
    match inner.stmts_in(inner.root).find(is_fixed) {
        Some(jump) => refuse(inner[jump].span, format!("a macro in `{name}` returns or jumps")),
        None => Ok(destination),
    }
}

fn labels_of(body: &Body) -> impl Iterator<Item = Name> + '_ {
    body.stmts
        .values()
        .filter_map(|stmt| if let StmtKind::Label(name) = stmt.kind { Some(name) } else { None })
}

fn is_else_if(body: &Body, tree: &Tree, stmt: StmtId) -> bool {
    tree.parent_stmt(stmt)
        .is_some_and(|block| matches!(body[block].kind, StmtKind::Block { braced: false, .. }))
}

/// What new names begin with: the name that the source gives the function.
fn stem(program: &Program, function: FuncId) -> Name {
    let name = program.function_name(program.functions[function].copy_of.unwrap_or(function));
    // Leading and doubled underscores would make reserved names.
    Some(name.trim_matches('_')).filter(|stem| stem.starts_with(char::is_alphabetic)).map_or(name, Name::from)
}

/// The comment that heads a function, and those in a part of its definition.
fn comments_of(program: &Program, function: FuncId, part: Span) -> Vec<Name> {
    let own = &program.functions[function];
    let source = program.source(part.unit);
    let origin_stays = own.copy_of.is_some_and(|origin| program.body(origin).is_some());
    let heading = source.heading_comment(own.definition.span);
    let comments = heading.into_iter().chain(source.comments(part)).filter(|_| !origin_stays);
    comments.map(|bytes| Name::from(source.text[bytes].trim())).collect()
}
