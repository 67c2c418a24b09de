//! Declaring, initializing and renaming the variables of a body.

use super::object::Named;
use super::region::Region;
use super::uses::{Parts, Piece};
use crate::ir::{Body, InstId, Op, Program, Span, StmtId, StmtKind, Tree, Type, VarId};
use crate::passes::shared::is_declaration;
use rustc_hash::FxHashSet;

pub fn evaluate(body: &mut Body, inst: InstId, at: Span) -> StmtId {
    body.add_stmt(StmtKind::Eval(inst), at)
}

fn zero(body: &mut Body, ty: &Type, at: Span) -> InstId {
    let zero = body.int(0, Type::INT, at);
    body.convert(zero, ty)
}

pub fn take_initializer(body: &mut Body, declare: InstId) -> Option<InstId> {
    if let Op::Declare { init, .. } = &mut body[declare].op { init.take() } else { None }
}

fn names(body: &Body, stmt: StmtId, vars: &FxHashSet<VarId>) -> bool {
    body.insts_in(stmt).any(|inst| body.as_var(inst).is_some_and(|var| vars.contains(&var)))
}

/// Declares those of the variables that the body names, below the declarations that open it. The flag asks for zero.
pub fn declare_at_top(program: &Program, body: &mut Body, vars: &[(VarId, bool)]) {
    let all: FxHashSet<VarId> = vars.iter().map(|entry| entry.0).collect();
    let named: FxHashSet<VarId> = body.insts_in(body.root).filter_map(|inst| body.as_var(inst)).collect();
    let stmts = body.block(body.root);
    let mut position =
        stmts.iter().take_while(|&&stmt| is_declaration(body, stmt) && !names(body, stmt, &all)).count();
    let can_follow = |position: usize| {
        let above = stmts[position - 1];
        program.may_edit(body, above)
            && stmts.get(position).is_none_or(|&below| !is_one_declaration(body, above, below))
    };
    while position > 0 && !can_follow(position) {
        position -= 1;
    }
    let at = Span { end: body[body.root].span.start, ..body[body.root].span };
    for &(var, is_zero) in vars.iter().rev().filter(|entry| named.contains(&entry.0)) {
        let init = is_zero.then(|| zero(body, &body[var].ty.clone(), at));
        let declaration = body.declaration(var, init, at);
        body.block_mut(body.root).insert(position, declaration);
    }
}

/// As in `int a, b;`.
fn is_one_declaration(body: &Body, first: StmtId, second: StmtId) -> bool {
    body[first].span == body[second].span && body[first].original.is_some() && body[second].original.is_some()
}

/// Puts an assignment to a variable after its declaration: below the declarations that follow, if they cannot tell.
fn assign_after_declaration(program: &Program, body: &mut Body, tree: &Tree, var: VarId, store: InstId) {
    let Some((declaration, block)) =
        tree.declaration(var).and_then(|it| Some((it, tree.block_of(body, it)?)))
    else {
        return;
    };
    let is_constant = |inst: InstId| {
        body.insts_in(inst).all(|inst| {
            !matches!(
                body[inst].op,
                Op::Load(_) | Op::Store(..) | Op::Update { .. } | Op::Call { .. } | Op::Intrinsic { .. }
            )
        })
    };
    let name_of = |inst: InstId| match body[inst].op {
        Op::Var(var) => Some(body[var].name),
        Op::Global(global) => Some(program.globals[global].name),
        _ => None,
    };
    let (target, value) = (body[store].op.operands()[0], body[store].op.operands()[1]);
    let used: Vec<_> = body.insts_in(store).filter_map(name_of).collect();
    let stmts = body.block(block);
    let after = stmts.iter().position(|&stmt| stmt == declaration).map_or(0, |position| position + 1);
    let following: Vec<StmtId> =
        stmts[after..].iter().copied().take_while(|&stmt| is_declaration(body, stmt)).collect();
    let cannot_tell = |&stmt: &StmtId| match body.declared_by(stmt) {
        None => used.iter().all(|name| !body.has_local_name(*name)),
        Some(other) => {
            let operands = body[body[stmt].kind.expressions()[0]].op.operands();
            let names_target = body
                .insts_in(stmt)
                .any(|inst| name_of(inst).is_some() && body[inst].op == body[body.base_place(target)].op);
            !used.contains(&body[other].name)
                && !names_target
                && !names(body, stmt, &FxHashSet::from_iter([var]))
                && (is_constant(value) || operands.into_iter().all(is_constant))
        }
    };
    let can_wait = following.iter().all(cannot_tell)
        && following.last().is_none_or(|&last| program.may_edit(body, last));
    let position = if can_wait { after + following.len() } else { after };
    let at = stmts.get(position).filter(|_| can_wait).map_or(body[declaration].span, |&next| body[next].span);
    let stmt = evaluate(body, store, at);
    body.block_mut(block).insert(position, stmt);
}

/// Gives these parts of a variable that is declared without an initializer the value zero.
pub fn start_as_zero(program: &Program, body: &mut Body, tree: &Tree, var: VarId, parts: Parts) {
    let Some(declaration) = tree.declaration(var) else { return };
    let (declare, ty) = (body[declaration].kind.expressions()[0], body[var].ty.clone());
    let at = body[declare].span;
    if ty.is_scalar() {
        let zero = zero(body, &ty, at);
        if let Op::Declare { init, .. } = &mut body[declare].op {
            *init = Some(zero);
        }
        return;
    }
    for piece in Piece::covering(parts, true).into_iter().rev() {
        let whole = body.var_place(var, at);
        let (place, zero) = (piece.of(program, body, whole), zero(body, &piece.ty(program, &ty), at));
        let store = body.store(place, zero);
        assign_after_declaration(program, body, tree, var, store);
    }
}

/// Lets the globals stand for the variables throughout their regions, and puts the copies at the ends.
pub fn merge_regions(program: &Program, body: &mut Body, tree: &Tree, regions: &[(&Region, Named, Parts)]) {
    let mut initialized = Vec::new();
    for (region, home, _) in regions {
        for inst in region.stmts.iter().flat_map(|&stmt| body.insts_in(stmt)).collect::<Vec<_>>() {
            match body[inst].op {
                Op::Var(var) if var == region.var => {
                    let global = home.place(program, body, body[inst].span);
                    body.replace(inst, global);
                }
                Op::Declare { var, init: Some(_), .. } if var == region.var => {
                    initialized.push((inst, var, home))
                }
                _ => {}
            }
        }
    }
    initialized.sort_by_key(|&(declare, ..)| std::cmp::Reverse(tree.position(tree.stmt_of(declare))));
    for (declare, var, home) in initialized {
        let Some(value) = take_initializer(body, declare) else { continue };
        let global = home.place(program, body, body[declare].span);
        let store = body.store(global, value);
        assign_after_declaration(program, body, tree, var, store);
    }
    // Where two regions meet, every copy out comes before every copy in.
    for is_input in [false, true] {
        let in_order: Vec<_> =
            if is_input { regions.iter().collect() } else { regions.iter().rev().collect() };
        for (region, home, all) in in_order {
            let (parts, edge) = if is_input {
                (region.inputs, region.stmts[0])
            } else {
                (region.outputs, region.stmts[region.stmts.len() - 1])
            };
            let at = body[edge].span;
            let copy = |piece: Piece| {
                let (global, local) = (home.place(program, body, at), body.var_place(region.var, at));
                let (to, from) = if is_input { (global, local) } else { (local, global) };
                let copy = copy_piece(program, body, piece, to, from);
                evaluate(body, copy, at)
            };
            let mut stmts: Vec<StmtId> = Piece::fewest(parts, *all).into_iter().map(copy).collect();
            stmts.insert(if is_input { stmts.len() } else { 0 }, edge);
            body.splice(tree, edge, &stmts);
        }
    }
}

/// `to.piece = from.piece`, using up both places.
pub fn copy_piece(program: &Program, body: &mut Body, piece: Piece, to: InstId, from: InstId) -> InstId {
    let (to, from) = (piece.of(program, body, to), piece.of(program, body, from));
    let value = body.load(from);
    body.store(to, value)
}
