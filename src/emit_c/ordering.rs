//! Keeps declarations before statements, as C89 demands, in a function that had them so.
//!
//! ```text
//! x = a;                 int r;
//! int r = f();     =>    x = a;
//!                        r = f();
//! ```
//!
//! A declaration that cannot move up opens a block instead.

use crate::ir::{Body, InstId, Name, Op, Program, Qualifiers, Span, StmtId, StmtKind};
use rustc_hash::FxHashSet;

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
pub fn declarations_first(program: &Program, body: &Body, original: &Body) -> Option<Body> {
    let lifted = out_of_switches(program, body);
    let body = lifted.as_ref().unwrap_or(body);
    let mut mixed: Vec<StmtId> = body.stmts_in(body.root).filter(|&block| is_mixed(body, block)).collect();
    if mixed.is_empty() || original.stmts.keys().any(|block| is_mixed(original, block)) {
        return lifted;
    }
    let mut body = body.clone();
    while let Some(block) = mixed.pop() {
        mixed.extend(order_block(program, &mut body, block));
    }
    Some(body)
}

/// Declares above a `switch` the new variables that passes put among its cases. cc65 makes no room for them there.
fn out_of_switches(program: &Program, body: &Body) -> Option<Body> {
    let mut moves = Vec::new();
    for outer in body.stmts_in(body.root) {
        for &switch in body.block(outer) {
            let StmtKind::Switch { body: cases, .. } = body[switch].kind else { continue };
            let can_move = |&&stmt: &&StmtId| {
                body.declared_by(stmt).is_some_and(|var| body[var].written.is_none())
                    && can_move_up(program, body, stmt, &FxHashSet::default())
                    && program.may_edit(body, switch)
            };
            moves.extend(body.block(cases).iter().filter(can_move).map(|&stmt| (outer, switch, cases, stmt)));
        }
    }
    let mut body = (!moves.is_empty()).then(|| body.clone())?;
    for (outer, switch, cases, stmt) in moves {
        let assignment = split_initializer(&mut body, stmt);
        let position = body.block(cases).iter().position(|&other| other == stmt)?;
        body.block_mut(cases).splice(position..=position, assignment);
        body[stmt].span = Span { end: body[switch].span.start, ..body[switch].span };
        let position = body.block(outer).iter().position(|&other| other == switch)?;
        body.block_mut(outer).insert(position, stmt);
    }
    Some(body)
}

/// Returns the inner block that it had to open, if any.
fn order_block(program: &Program, body: &mut Body, block: StmtId) -> Option<StmtId> {
    let stmts = body.block(block).to_vec();
    let first_code = stmts.iter().position(|&stmt| is_code(body, stmt))?;
    let first_comment =
        stmts[..first_code].iter().rposition(|&stmt| is_declaration(body, stmt)).map_or(0, |last| last + 1);
    let (mut head, mut code) = (stmts[..first_comment].to_vec(), Vec::new());
    let mut named_above: FxHashSet<Name> = FxHashSet::default();
    let mut inner = None;
    for (position, &stmt) in stmts.iter().enumerate().skip(first_comment) {
        if !is_declaration(body, stmt) {
            code.push(stmt);
        } else if can_move_up(program, body, stmt, &named_above) {
            head.push(stmt);
            code.extend(split_initializer(body, stmt));
        } else {
            let rest = StmtKind::Block { stmts: stmts[position..].to_vec(), braced: true };
            inner = Some(body.add_stmt(rest, body[stmt].span));
            code.extend(inner);
            break;
        }
        named_above.extend(code.last().into_iter().flat_map(|&last| body.insts_in(last)).filter_map(
            |inst| match body[inst].op {
                Op::Var(var) => Some(body[var].name),
                Op::Global(global) => Some(program.globals[global].name),
                _ => None,
            },
        ));
    }
    *body.block_mut(block) = [head, code].concat();
    inner
}

fn can_move_up(program: &Program, body: &Body, stmt: StmtId, named_above: &FxHashSet<Name>) -> bool {
    let StmtKind::Eval(inst) = body[stmt].kind else { return false };
    let Op::Declare { var, init, .. } = body[inst].op else { return false };
    let var = &body[var];
    let is_assignable = |init: InstId| {
        let is_const = program.any_part(&var.ty, &|part| part.qualifiers.is_const);
        let may_drop_const = var.ty.is_scalar()
            && var.quoted.is_none()
            && var.ty.alias.as_ref().is_none_or(|alias| !alias.local);
        !var.ty.is_array() && !matches!(body[init].op, Op::Aggregate { .. }) && (!is_const || may_drop_const)
    };
    // Higher up, its name could hide another, and so could a name that its type mentions.
    let hides = named_above.contains(&var.name) || body.has_local_name(var.name);
    let type_is_plain = !var.ty.is_variably_modified()
        && (!var.ty.is_array() || body.vars.values().all(|var| var.quoted.is_none()));
    var.pinned.is_none() && !hides && type_is_plain && init.is_none_or(is_assignable)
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
