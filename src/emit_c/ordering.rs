//! Keeps declarations before statements, as C89 demands, in a function that had them so.
//!
//! ```text
//! x = a;                 int r;
//! int r = f();     =>    x = a;
//!                        r = f();
//! ```
//!
//! A declaration that cannot move up, or would hide there what its name means outside, opens a block instead.

use crate::ir::{Body, FuncId, InstId, Name, Op, Program, Qualifiers, Span, StmtId, StmtKind, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

fn is_declaration(body: &Body, stmt: StmtId) -> bool {
    body.declared_by(stmt).is_some() || matches!(body[stmt].kind, StmtKind::Verbatim(_))
}

fn is_code(body: &Body, stmt: StmtId) -> bool {
    match body[stmt].kind {
        StmtKind::Comment(_) => false,
        StmtKind::Eval(inst) if body[inst].op == Op::DroppedText => false,
        _ => !is_declaration(body, stmt),
    }
}

fn is_mixed(body: &Body, block: StmtId) -> bool {
    body.block(block).iter().skip_while(|&&stmt| !is_code(body, stmt)).any(|&stmt| is_declaration(body, stmt))
}

/// The body with its declarations in order, if it needs that.
pub fn declarations_first(program: &Program, function: FuncId, body: &Body) -> Option<Body> {
    let original = program.functions[function].original.as_deref().unwrap_or(body);
    let surroundings = Surroundings::of(program, function, body);
    let lifted = out_of_switches(&surroundings, body);
    let body = lifted.as_ref().unwrap_or(body);
    let mut mixed: Vec<StmtId> = body.stmts_in(body.root).filter(|&block| is_mixed(body, block)).collect();
    if mixed.is_empty() || original.stmts.keys().any(|block| is_mixed(original, block)) {
        return lifted;
    }
    let mut body = body.clone();
    while let Some(block) = mixed.pop() {
        mixed.extend(order_block(&surroundings, &mut body, block));
    }
    Some(body)
}

/// Declares above a `switch` the new variables that passes put among its cases. cc65 makes no room for them there.
fn out_of_switches(surroundings: &Surroundings, body: &Body) -> Option<Body> {
    let mut moves = Vec::new();
    for outer in body.stmts_in(body.root) {
        for &switch in body.block(outer) {
            let StmtKind::Switch { body: cases, .. } = body[switch].kind else { continue };
            let can_move = |&&stmt: &&StmtId| {
                body.declared_by(stmt).is_some_and(|var| body[var].written.is_none())
                    && surroundings.let_move_up(body, stmt, &FxHashSet::default())
                    && surroundings.program.may_edit(body, switch)
            };
            let stmts: Vec<StmtId> = body.block(cases).iter().filter(can_move).copied().collect();
            moves.extend((!stmts.is_empty()).then_some((outer, switch, cases, stmts)));
        }
    }
    let mut body = (!moves.is_empty()).then(|| body.clone())?;
    let mut above: FxHashMap<StmtId, FxHashMap<StmtId, Vec<StmtId>>> = FxHashMap::default();
    for (outer, switch, cases, stmts) in moves {
        let mut assignments = FxHashMap::default();
        for &stmt in &stmts {
            assignments.insert(stmt, split_initializer(&mut body, stmt));
            body[stmt].span = Span { end: body[switch].span.start, ..body[switch].span };
        }
        let rest =
            body.block(cases).iter().filter_map(|&stmt| assignments.remove(&stmt).unwrap_or(Some(stmt)));
        *body.block_mut(cases) = rest.collect();
        above.entry(outer).or_default().insert(switch, stmts);
    }
    for (outer, mut above) in above {
        let with_declarations = |&stmt: &StmtId| above.remove(&stmt).into_iter().flatten().chain([stmt]);
        *body.block_mut(outer) = body.block(outer).iter().flat_map(with_declarations).collect();
    }
    Some(body)
}

/// Returns the inner block that it had to open, if any.
fn order_block(surroundings: &Surroundings, body: &mut Body, block: StmtId) -> Option<StmtId> {
    let stmts = body.block(block).to_vec();
    let first_code = stmts.iter().position(|&stmt| is_code(body, stmt))?;
    let first_comment =
        stmts[..first_code].iter().rposition(|&stmt| is_declaration(body, stmt)).map_or(0, |last| last + 1);
    let (mut head, mut code) = (stmts[..first_comment].to_vec(), Vec::new());
    let mut named_above: FxHashSet<Name> = FxHashSet::default();
    let mut inner = None;
    for (position, &stmt) in stmts.iter().enumerate().skip(first_comment) {
        let seen = code.len();
        if !is_declaration(body, stmt) {
            code.push(stmt);
        } else if surroundings.let_move_up(body, stmt, &named_above) {
            head.push(stmt);
            code.extend(split_initializer(body, stmt));
        } else {
            let rest = StmtKind::Block { stmts: stmts[position..].to_vec(), braced: true };
            inner = Some(body.add_stmt(rest, body[stmt].span));
            code.extend(inner);
            break;
        }
        let insts = code[seen..].iter().flat_map(|&stmt| body.insts_in(stmt));
        named_above.extend(insts.filter_map(|inst| match body[inst].op {
            Op::Var(var) => Some(body[var].name),
            Op::Global(global) => Some(surroundings.program.globals[global].name),
            _ => None,
        }));
    }
    *body.block_mut(block) = [head, code].concat();
    inner
}

/// What a declaration could collide with higher up.
struct Surroundings<'a> {
    program: &'a Program,
    /// The names that the unit declares at file scope. Code may use a typedef or an enumerator, or measure an object,
    /// with no instruction to show it.
    file_scope: &'a FxHashSet<Name>,
    /// Likewise the names that the function gives to what is no variable.
    local_names: FxHashSet<Name>,
    /// For each name, the variables that are used with no instruction to show it.
    used_unseen: FxHashMap<Name, Vec<VarId>>,
    /// The declarations that also declare a tag or an enumerator.
    declaring_types: FxHashSet<Span>,
    has_quoted_variable: bool,
}

impl<'a> Surroundings<'a> {
    fn of(program: &'a Program, function: FuncId, body: &Body) -> Surroundings<'a> {
        let mut used_unseen: FxHashMap<Name, Vec<VarId>> = FxHashMap::default();
        for (id, var) in body.vars.iter().filter(|(_, var)| var.quoted.is_some() || var.pinned.is_some()) {
            used_unseen.entry(var.name).or_default().push(id);
        }
        let locals = body.local_names.iter();
        Surroundings {
            program,
            file_scope: &program.units[program.functions[function].unit()].file_scope_names,
            local_names: locals.clone().filter(|local| !local.is_tag).map(|local| local.name).collect(),
            used_unseen,
            declaring_types: locals.filter_map(|local| Some(body.stmts.get(local.stmt?)?.span)).collect(),
            has_quoted_variable: body.vars.values().any(|var| var.quoted.is_some()),
        }
    }

    /// `named_above` holds the variables and globals of the code that the declaration would pass.
    fn let_move_up(&self, body: &Body, stmt: StmtId, named_above: &FxHashSet<Name>) -> bool {
        let StmtKind::Eval(inst) = body[stmt].kind else { return false };
        let Op::Declare { var: id, init, .. } = body[inst].op else { return false };
        let var = &body[id];
        let is_assignable = |init: InstId| {
            let is_const = !self.program.is_assignable(&var.ty);
            let may_drop_const = var.ty.is_scalar()
                && var.quoted.is_none()
                && var.ty.alias.as_ref().is_none_or(|alias| !alias.local);
            !var.ty.is_array()
                && !matches!(body[init].op, Op::Aggregate { .. })
                && (!is_const || may_drop_const)
        };
        let hides =
            [named_above, self.file_scope, &self.local_names].iter().any(|names| names.contains(&var.name))
                || self.used_unseen.get(&var.name).is_some_and(|vars| vars[..] != [id])
                || (body[stmt].original.is_some() && self.declaring_types.contains(&body[stmt].span));
        // An array's length may measure a variable that is declared on the way.
        let type_may_depend =
            var.ty.is_variably_modified() || (var.ty.is_array() && self.has_quoted_variable);
        var.pinned.is_none() && !hides && !type_may_depend && init.is_none_or(is_assignable)
    }
}

/// Takes the initializer out of a declaration, and returns it as an assignment.
fn split_initializer(body: &mut Body, stmt: StmtId) -> Option<StmtId> {
    let StmtKind::Eval(inst) = body[stmt].kind else { return None };
    let Op::Declare { var, ref mut init, .. } = body[inst].op else { return None };
    let value = init.take()?;
    if body[var].ty.qualifiers.is_const {
        let qualifiers = Qualifiers { is_const: false, ..body[var].ty.qualifiers };
        body[var].ty = body[var].ty.unqualified().qualified(qualifiers);
    }
    Some(body.assign(var, value, body[inst].span))
}
