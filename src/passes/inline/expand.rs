//! Putting a copy of the callee's body in the place of one call.

use super::arguments::{self, Passing};
use super::guards;
use super::refuse;
use super::returns::{Returns, always_returns};
use super::room::{self, Room};
use crate::edit::only_result;
use crate::passes::prelude::*;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// What is kept of the caller from one expansion to the next.
pub struct Host {
    labels: FxHashSet<Name>,
}

impl Host {
    pub fn of(view: &View) -> Host {
        Host { labels: labels_of(&view.body).collect() }
    }

    fn fresh_label(&self, edit: &Edit, stem: &str) -> Name {
        edit.program.fresh_name(edit.function, stem, |name| self.labels.contains(&name))
    }
}

pub struct Expansion {
    call: InstId,
    callee: FuncId,
    pub body: Arc<Body>,
    /// The best comes first. The next is for when the editor refuses it.
    pub forms: Vec<Form>,
}

pub struct Form {
    shape: Shape,
    passing: Vec<Passing>,
}

enum Shape {
    /// The callee's only expression stands for the call. If `may_copy`, arguments are copied in front of it, with commas.
    Expression { may_copy: bool },
    /// `guards` are the operators that the call waits for, and that become statements.
    Statements { room: Room, guards: Vec<InstId>, destination: Destination },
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

/// A parameter that the caller has got a variable for, which is not declared yet.
struct Parameter {
    var: VarId,
    arg: InstId,
    passing: Passing,
}

impl Expansion {
    pub fn plan(view: &View, call: InstId, callee: &View) -> Result<Expansion, Obstacle> {
        room::check_order(view, call)?;
        arguments::check(view, call)?;
        let (room, mut forms) = (room::find_room(view, call), Vec::new());
        if let Some(value) =
            only_result(&callee.body).filter(|&value| fits_in_place(view, call, callee, value))
        {
            // Statements read better than `(c = *p, c >= '0')`, unless making room for them reshapes the caller.
            let may_copy = !room
                .as_ref()
                .is_ok_and(|(room, guards)| *room == Room::BeforeStatement && guards.is_empty());
            let passing = arguments::plan(view, call, callee, Some(value));
            if may_copy || !passing.contains(&Passing::Copied) {
                forms.push(Form { shape: Shape::Expression { may_copy }, passing });
            }
        }
        let shape = room.and_then(|(room, guards)| {
            Ok(Shape::Statements { room, guards, destination: destination(view, call, &callee.body)? })
        });
        match shape {
            Ok(shape) => forms.push(Form { shape, passing: arguments::plan(view, call, callee, None) }),
            Err(obstacle) if forms.is_empty() => return Err(obstacle),
            Err(_) => {}
        }
        Ok(Expansion { call, callee: callee.function, body: callee.body.clone(), forms })
    }

    /// `goes` says that the callee is about to be removed, so that all its comments must come along. The callee's
    /// variables may take `spare_bytes`. Returns the bytes that the frame has gained.
    pub fn apply(
        &self,
        edit: &mut Edit,
        host: &mut Host,
        form: &Form,
        goes: bool,
        spare_bytes: u64,
    ) -> Option<u64> {
        let (first_new, at) = (edit.vars.len(), edit[self.call].span);
        if !edit.tree().holds(self.call) {
            edit.refuse(at, "this code is gone");
            return None;
        }
        let (renaming, params) = self.add_variables(edit, &form.passing);
        let first_helper = edit.vars.len();
        match form.shape {
            Shape::Expression { may_copy } => self.as_expression(edit, &renaming, params, may_copy, goes)?,
            Shape::Statements { room, ref guards, destination } => {
                let renaming = self.with_labels(edit, host, renaming);
                let root =
                    edit.copy_body(self.callee, &self.body, edit.tree().stmt_of(self.call), &renaming)?;
                let destination = self.prepare(edit, room, guards, destination)?;
                host.labels.extend(renaming.labels.values());
                self.as_statements(edit, host, root, params, destination, goes)?;
            }
        }
        let bytes = |vars: std::ops::Range<usize>| -> u64 {
            let declared = vars
                .map(|index| VarId::from_u32(index as u32))
                .filter(|&var| edit.tree().declaration(var).is_some());
            declared
                .map(|var| edit.program.size_of(&edit[var].ty).unwrap_or_default())
                .fold(0, u64::saturating_add)
        };
        let (copied, all) = (bytes(first_new..first_helper), bytes(first_new..edit.vars.len()));
        if copied > spare_bytes {
            let name = edit.program.function_name(edit.function);
            edit.refuse(at, format!("the stack frame of `{name}` would grow too large"));
        }
        Some(all)
    }

    /// Gives each variable of the callee one in the caller, under the same name for now.
    fn add_variables(&self, edit: &mut Edit, passing: &[Passing]) -> (Renaming, Vec<Parameter>) {
        let (inner, mut renaming, mut params) = (&*self.body, Renaming::default(), Vec::new());
        let args = edit[self.call].op.operands().into_iter().skip(1);
        for ((&param, arg), &passing) in inner.params.iter().zip(args).zip(passing) {
            match passing {
                // No text changes then, so it may stand in a macro.
                Passing::Variable(var) if edit[var].name == inner[param].name => {
                    _ = renaming.vars.insert(param, var)
                }
                _ => {
                    let var = edit.add_var(inner[param].clone());
                    renaming.vars.insert(param, var);
                    params.push(Parameter { var, arg, passing });
                }
            }
        }
        for var in inner.stmts_in(inner.root).filter_map(|stmt| inner.declared_by(stmt)) {
            renaming.vars.insert(var, edit.add_var(inner[var].clone()));
        }
        (renaming, params)
    }

    fn with_labels(&self, edit: &Edit, host: &Host, renaming: Renaming) -> Renaming {
        let stem = stem(edit.program, self.callee);
        let mut labels = rustc_hash::FxHashMap::default();
        for label in labels_of(&self.body) {
            let is_taken = |name| host.labels.contains(&name) || labels.values().any(|&other| other == name);
            let new = edit.program.fresh_name(edit.function, &format!("{stem}_{label}"), is_taken);
            labels.insert(label, new);
        }
        Renaming { labels, ..renaming }
    }

    fn as_expression(
        &self,
        edit: &mut Edit,
        renaming: &Renaming,
        mut params: Vec<Parameter>,
        may_copy: bool,
        goes: bool,
    ) -> Option<()> {
        let (program, span, home) = (edit.program, edit[self.call].span, home_of(edit, self.call));
        let value = edit.copy_result(self.callee, &self.body, edit.tree().stmt_of(self.call), renaming)?;
        edit.replace(self.call, value);
        params.retain(|param| !arguments::pass(edit, param.var, param.arg, param.passing));
        let mut copies = Vec::new();
        for Parameter { var, arg, .. } in params {
            let ty = &edit[var].ty;
            let is_plain = ty.is_scalar() && *ty == ty.unqualified() && !edit.tree().mentions(var).is_empty();
            let Some(home) = home.filter(|_| may_copy && is_plain) else {
                edit.refuse(
                    edit[arg].span,
                    "this argument needs a variable, and no statement can be put in front of it",
                );
                return None;
            };
            // The variable outlives the expression, so its name must be free in all of the block.
            let is_taken = |name| edit.tree().times_declared(name) > 0 || edit.has_local_name(name);
            let name = program.fresh_name(edit.function, &edit[var].name, is_taken);
            edit.change_var(var, |var| (var.name, var.written, var.register) = (name, None, false));
            edit.declare_above(var, home);
            let place = edit.var_place(var, span);
            copies.push(edit.store(place, arg));
        }
        if !copies.is_empty() {
            edit.wrap(self.call, |edit, value| {
                let then = |first: InstId, next: InstId| {
                    edit.add_inst(Op::Comma(first, next), edit[next].ty.clone(), span)
                };
                copies.into_iter().chain([value]).reduce(then).unwrap_or(value)
            });
        }
        if let Some(home) = home.filter(|_| goes) {
            let carried =
                self.body.block(self.body.root).iter().filter_map(|&stmt| match self.body[stmt].kind {
                    StmtKind::Comment(text) => Some(text),
                    _ => None,
                });
            let own = comments_of(program, self.callee, program.functions[self.callee].definition.span);
            let comments: Vec<StmtId> = own
                .into_iter()
                .chain(carried)
                .map(|text| edit.add_stmt(StmtKind::Comment(text), edit[home].span))
                .collect();
            edit.insert(Spot::Before(home), &comments);
        }
        Some(())
    }

    /// Reshapes the caller until statements can stand in front of the call, and returns where its result goes then.
    fn prepare(
        &self,
        edit: &mut Edit,
        room: Room,
        guards: &[InstId],
        destination: Destination,
    ) -> Option<Destination> {
        room::make_room(edit, self.call, room);
        for &guard in guards {
            (!edit.is_refused()).then(|| guards::unfold(edit, guard, &stem(edit.program, self.callee)))?;
        }
        // The variable of the innermost guard may take the result itself.
        let stmt = (!edit.is_refused()).then(|| edit.tree().stmt_of(self.call))?;
        let assigned =
            edit.tree().user(self.call).filter(|_| !guards.is_empty()).and_then(|user| match edit[user].op {
                Op::Store(place, _)
                    if edit[user].original.is_none() && edit[stmt].kind == StmtKind::Eval(user) =>
                {
                    edit.as_var(place)
                }
                _ => None,
            });
        Some(assigned.map_or(destination, Destination::Variable))
    }

    fn as_statements(
        &self,
        edit: &mut Edit,
        host: &mut Host,
        root: StmtId,
        mut params: Vec<Parameter>,
        destination: Destination,
        goes: bool,
    ) -> Option<()> {
        let (stmt, stem) = (edit.tree().stmt_of(self.call), stem(edit.program, self.callee));
        let (span, needed) = (edit[stmt].span, names_in(edit, stmt));
        let result = self.put_in(edit, root, destination, goes);
        let locals: Vec<VarId> = edit.stmts_in(root).filter_map(|stmt| edit.declared_by(stmt)).collect();
        (!edit.is_refused()).then_some(())?;

        let (block, index) = edit.tree().slot(edit, root)?;
        let heading = edit.block(block)[index.checked_sub(1)?];
        // A name that cannot change stays, and the editor refuses the step if it then hides what is needed.
        let rename = |edit: &mut Edit, var: VarId| {
            let name = edit[var].name;
            if edit.tree().resolve(name, heading).is_some()
                || needed.contains(&name)
                || edit.program.added_names.contains(&name)
            {
                let name = edit.fresh_name(&format!("{stem}_{name}"));
                let _ = edit.attempt(|edit| edit.change_var(var, |var| var.name = name));
            }
        };
        locals.into_iter().for_each(|var| rename(edit, var));
        params.retain(|param| !arguments::pass(edit, param.var, param.arg, param.passing));
        if !params.is_empty() {
            let start = Span { end: edit[root].span.start, ..edit[root].span };
            let mut stmts: Vec<StmtId> =
                params.iter().map(|param| edit.declaration(param.var, Some(param.arg), start)).collect();
            stmts.extend(edit.block(root));
            edit.reshape(root, StmtKind::Block { stmts, braced: true });
            params.iter().for_each(|param| rename(edit, param.var));
        }

        let label = host.fresh_label(edit, &format!("{stem}_done"));
        let mut returns = Returns { result, label, is_label_used: false, shortened: Vec::new() };
        if destination != Destination::Returned {
            returns.rewrite(edit, root);
        }
        if returns.is_label_used {
            host.labels.insert(label);
            let label = edit.add_stmt(StmtKind::Label(label), span);
            edit.insert(Spot::After(root), &[label]);
        }
        returns.shortened.into_iter().filter(|&block| block != root).for_each(|block| edit.close_up(block));
        let is_bare = self.callee != edit.function
            && edit.tree().holds(root)
            && edit.program.source(edit[root].span.unit).comments(edit[root].span).next().is_none()
            && edit
                .block(root)
                .iter()
                .all(|&inner| !is_declaration(edit, inner) && edit.program.may_edit(edit, inner));
        if is_bare {
            let stmts = edit.block(root).to_vec();
            edit.splice(root, &stmts);
        }
        Some(())
    }

    /// Puts the copy, below its comments, where the call was. Returns the variable that is to take the result.
    fn put_in(&self, edit: &mut Edit, root: StmtId, destination: Destination, goes: bool) -> Option<VarId> {
        let (program, stmt) = (edit.program, edit.tree().stmt_of(self.call));
        let head = Span {
            end: self.body[self.body.root].span.start + 1,
            ..program.functions[self.callee].definition.span
        };
        let mut comments = if goes { comments_of(program, self.callee, head) } else { Vec::new() };
        comments
            .insert(0, format!("/* {}(), inlined */", program.function_name(self.callee)).as_str().into());
        let mut stmts: Vec<StmtId> = comments
            .into_iter()
            .map(|text| edit.add_stmt(StmtKind::Comment(text), edit[stmt].span))
            .collect();
        stmts.push(root);
        match destination {
            Destination::NewVariable => {
                let name = edit.fresh_name(&format!("{}_result", stem(program, self.callee)));
                let result = edit.add_var(Var::new(name, self.body.result.unqualified()));
                edit.declare_above(result, stmt);
                let value = edit.load_var(result, edit[self.call].span);
                edit.replace(self.call, value);
                edit.insert(Spot::Before(stmt), &stmts);
                Some(result)
            }
            Destination::Declared(var) => {
                edit.dismiss(self.call);
                edit.drop_initializer(edit.tree().full_expression(self.call));
                edit.insert(Spot::After(stmt), &stmts);
                Some(var)
            }
            _ => {
                edit.dismiss(stmt);
                edit.splice(stmt, &stmts);
                if let Destination::Variable(var) = destination { Some(var) } else { None }
            }
        }
    }
}

/// The identifiers in a statement's own expressions.
fn names_in(edit: &Edit, stmt: StmtId) -> FxHashSet<Name> {
    let mut names = FxHashSet::default();
    for inst in edit[stmt].kind.expressions().into_iter().flat_map(|whole| edit.insts_in(whole)) {
        match edit[inst].op {
            Op::Var(var) | Op::Declare { var, .. } => names.extend([edit[var].name]),
            Op::Global(global) => names.extend([edit.program.globals[global].name]),
            Op::Symbolic { .. } | Op::Convert { explicit: true, .. } => names.extend(
                edit.program
                    .source(edit[inst].span.unit)
                    .tokens(edit[inst].span)
                    .iter()
                    .map(|token| token.text),
            ),
            _ => {}
        }
    }
    names
}

/// Whether the returned expression can simply stand where the call does.
fn fits_in_place(view: &View, call: InstId, callee: &View, value: InstId) -> bool {
    let ((_, body, tree), inner) = (view.parts(), &*callee.body);
    let is_rounded = inner.result.is_float() && !matches!(inner[value].op, Op::Load(_));
    // A call finishes its stores before anything else is stored; an operand need not.
    let stores = inner.insts_in(value).any(|inst| inner[inst].op.written_place().is_some());
    let is_private = |place| body.as_var(place).is_some_and(|var| view.is_private(var));
    let is_stored = |above| matches!(above, Node::Inst(inst) if body[inst].op.written_place().is_some_and(|place| !is_private(place)));
    let has_block =
        inner.insts_in(value).any(|inst| matches!(inner[inst].op, Op::Statements(_) | Op::Literal(_)));
    tree.is_value_used(body, call)
        && inner.result.is_scalar()
        && !is_rounded
        && !has_block
        && !(stores && tree.ancestors(call).any(is_stored))
}

/// The nearest statement around a call that others can be put beside.
fn home_of(edit: &Edit, call: InstId) -> Option<StmtId> {
    let tree = edit.tree();
    let is_alone = |block: StmtId| matches!(edit[block].kind, StmtKind::Block { braced: false, .. });
    tree.stmts_around(tree.stmt_of(call)).find(|&stmt| {
        edit.program.may_edit(edit, stmt) && tree.block_of(edit, stmt).is_some_and(|block| !is_alone(block))
    })
}

fn destination(view: &View, call: InstId, inner: &Body) -> Result<Destination, Obstacle> {
    let (program, body, tree) = view.parts();
    let (stmt, whole) = (tree.stmt_of(call), tree.full_expression(call));
    let is_dropped = body.without_conversions(whole) == call && (whole == call || body[whole].ty.is_void());
    let destination = match (&body[stmt].kind, &body[whole].op) {
        (StmtKind::Return(_), _) if whole == call && always_returns(inner, inner.root) => {
            Destination::Returned
        }
        _ if !program.may_edit(body, whole) => Destination::NewVariable,
        (StmtKind::Eval(_), _) if is_dropped => Destination::Nowhere,
        (StmtKind::Eval(_), &Op::Store(place, value)) if value == call && program.may_delete(body, place) => {
            body.as_var(place)
                .filter(|&var| view.is_private(var))
                .map_or(Destination::NewVariable, Destination::Variable)
        }
        (StmtKind::Eval(_), &Op::Declare { var, init, .. })
            if init == Some(call) && view.is_private(var) && program.is_assignable(&body[var].ty) =>
        {
            Destination::Declared(var)
        }
        _ => Destination::NewVariable,
    };
    if destination == Destination::NewVariable
        && (inner.result.is_void() || !program.is_assignable(&inner.result))
    {
        return refuse(body[call].span, "no variable can hold its result");
    }
    Ok(destination)
}

fn labels_of(body: &Body) -> impl Iterator<Item = Name> + '_ {
    body.stmts_in(body.root)
        .filter_map(|stmt| if let StmtKind::Label(name) = body[stmt].kind { Some(name) } else { None })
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
