//! What a step does to a caller's own variables: it gives them a first value, or lets a global stand for them.

use super::object::Named;
use super::region::Region;
use super::uses::{Parts, Piece};
use crate::passes::prelude::*;

/// Puts `place = value;` after a variable's declaration: below the declarations that follow, if they cannot tell.
fn assign_after_declaration(edit: &mut Edit, var: VarId, place: InstId, value: InstId) {
    let declaration = edit.tree().declaration(var);
    let Some((declaration, (block, index))) =
        declaration.and_then(|it| Some((it, edit.tree().slot(edit, it)?)))
    else {
        return edit.refuse(edit[value].span, format!("`{}` cannot be set here", edit[var].name));
    };
    let is_constant = |code: InstId| !edit.insts_in(code).any(|inst| has_access(&edit[inst].op));
    let target = &edit[edit.base_place(place)].op;
    let cannot_tell = |&stmt: &StmtId| {
        let mut operands = edit[stmt].kind.expressions().into_iter().flat_map(|it| edit[it].op.operands());
        edit.insts_in(stmt).all(|inst| edit[inst].op != *target && edit.as_var(inst) != Some(var))
            && (is_constant(value) || operands.all(is_constant))
    };
    let rest = &edit.block(block)[index + 1..];
    let (following, below) =
        rest.split_at(rest.iter().take_while(|&&stmt| is_declaration(edit, stmt)).count());
    let last = following.iter().all(cannot_tell).then(|| following.last().copied().unwrap_or(declaration));
    let (own_span, next) = (edit[declaration].span, below.first().map(|&next| edit[next].span));
    let store = edit.store(place, value);
    let put = |edit: &mut Edit, above: StmtId, at: Span| {
        let stmt = edit.add_stmt(StmtKind::Eval(store), at);
        edit.insert(Spot::After(above), &[stmt]);
    };
    if last.is_none_or(|last| edit.attempt(|edit| put(edit, last, next.unwrap_or(own_span))).is_err()) {
        put(edit, declaration, own_span);
    }
}

/// Gives these parts of a variable that is declared without an initializer the value zero.
pub fn start_as_zero(edit: &mut Edit, var: VarId, parts: Parts) {
    let Some(declaration) = edit.tree().declaration(var) else { return };
    let at = edit[edit[declaration].kind.expressions()[0]].span;
    if edit[var].ty.is_scalar() {
        let zero = edit.int(0, Type::INT, at);
        return edit.initialize(var, zero);
    }
    for piece in Piece::covering(parts, true).into_iter().rev() {
        let whole = edit.var_place(var, at);
        let (place, zero) = (piece.of(edit, whole), edit.int(0, Type::INT, at));
        assign_after_declaration(edit, var, place, zero);
    }
}

/// Lets the globals stand for the variables throughout their regions, and puts the copies at the ends.
pub fn merge_regions(edit: &mut Edit, regions: &[(&Region, Named, Parts)]) {
    let mut initialized = Vec::new();
    for (region, home, _) in regions {
        for inst in region.stmts.iter().flat_map(|&stmt| edit.insts_in(stmt)).collect::<Vec<_>>() {
            match edit[inst].op {
                Op::Var(var) if var == region.var => {
                    let global = home.place(edit, edit[inst].span);
                    edit.alike(|edit| edit.replace(inst, global));
                }
                Op::Declare { var, init: Some(value), .. } if var == region.var => {
                    initialized.push((inst, var, value, home))
                }
                _ => {}
            }
        }
    }
    initialized
        .sort_by_key(|&(declare, ..)| std::cmp::Reverse(edit.tree().position(edit.tree().stmt_of(declare))));
    for (declare, var, value, home) in initialized {
        edit.drop_initializer(declare);
        let global = home.place(edit, edit[declare].span);
        assign_after_declaration(edit, var, global, value);
    }
    // Where two regions meet, every copy out comes before every copy in.
    for (region, home, all) in regions.iter().rev() {
        let spot = Spot::After(region.stmts[region.stmts.len() - 1]);
        copy_at_edge(edit, region.var, home, Piece::fewest(region.outputs, *all), spot);
    }
    for (region, home, all) in regions {
        copy_at_edge(
            edit,
            region.var,
            home,
            Piece::fewest(region.inputs, *all),
            Spot::Before(region.stmts[0]),
        );
    }
}

/// Into the global before a region, and out of it after one.
fn copy_at_edge(edit: &mut Edit, var: VarId, home: &Named, pieces: Vec<Piece>, spot: Spot) {
    let at = edit[spot.stmt()].span;
    let copy = |piece: Piece| {
        let (global, local) = (home.place(edit, at), edit.var_place(var, at));
        let (to, from) = if matches!(spot, Spot::Before(_)) { (global, local) } else { (local, global) };
        let copy = piece.copy(edit, to, from);
        edit.add_stmt(StmtKind::Eval(copy), at)
    };
    let copies: Vec<StmtId> = pieces.into_iter().map(copy).collect();
    edit.insert(spot, &copies);
}
