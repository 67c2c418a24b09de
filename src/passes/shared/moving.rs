//! Whether code means the same in another place, and whether two pieces of code are the same.

use super::*;
use crate::ir::{Body, InstId, Linkage, Name, Node, Op, Program, StmtId, StmtKind, Tree, Type, TypeKind};
use crate::ir::{Span, TokenKind};

/// Whether every name in `code` means the same just before the statement `at`, and inside its expressions.
pub fn means_the_same_at(
    program: &Program,
    body: &Body,
    tree: &Tree,
    code: impl Into<Node>,
    at: StmtId,
) -> bool {
    let code = code.into();
    let is_open = |name: Name| tree.resolve(name, at).is_none() && !body.has_local_name(name);
    let is_inside = |stmt| matches!(code, Node::Stmt(outer) if tree.encloses(outer, stmt));
    let names_hold = body.walk(code).all(|node| match node {
        Node::Stmt(stmt) => !matches!(body[stmt].kind, StmtKind::Verbatim(_)),
        Node::Inst(inst) => match body[inst].op {
            Op::Var(var) => tree.declaration(var).is_some_and(is_inside) || tree.is_visible(body, var, at),
            Op::Global(global) => match program.globals[global].linkage {
                Linkage::Local(_) => {
                    let name = program.globals[global].name;
                    let defines = |&stmt: &StmtId| {
                        matches!(&body[stmt].kind, StmtKind::Verbatim(defined) if defined.contains(&global))
                            && tree.position(stmt) < tree.position(at)
                    };
                    let mut heading =
                        body.block(body.root).iter().take_while(|&&stmt| super::is_declaration(body, stmt));
                    tree.resolve(name, at).is_none()
                        && body.local_names.iter().filter(|other| other.name == name).count() == 1
                        && heading.any(defines)
                }
                _ => is_open(program.globals[global].name),
            },
            Op::Symbolic { local, .. } => {
                let tokens = program.source(body[inst].span.unit).tokens(body[inst].span);
                !local
                    && tokens.iter().all(|token| token.kind != TokenKind::Identifier || is_open(token.text))
            }
            Op::Convert { explicit: true, .. } => is_type_open(program, &body[inst].ty, &is_open),
            Op::Declare { var, .. } => {
                body[var].pinned.is_none() && is_type_open(program, &body[var].ty, &is_open)
            }
            // A compound literal lives as long as its block; the others are printed by their text.
            Op::Literal(_) | Op::Intrinsic { .. } | Op::DroppedText => false,
            _ => true,
        },
    });
    names_hold && !crosses_directive(program, body, code, body[at].span)
}

/// Whether the name of a type is valid in all of the function, and is one that `is_open` finds unhidden.
pub fn is_type_open(program: &Program, ty: &Type, is_open: &dyn Fn(Name) -> bool) -> bool {
    match (&ty.alias, &ty.kind) {
        (Some(alias), _) => !alias.local && is_open(alias.name),
        (_, TypeKind::Pointer(inner)) => is_type_open(program, inner, is_open),
        (_, TypeKind::Record(record)) => !program.records[*record].local,
        _ => !ty.is_variably_modified(),
    }
}

/// A `#define` or `#undef` inside a function changes what text means.
fn crosses_directive(program: &Program, body: &Body, code: Node, to: Span) -> bool {
    let (from, home) = (body.span(code), body[body.root].span);
    let between = Span { start: from.start.min(to.start), end: from.end.max(to.start + 1), ..to };
    let is_bare_name =
        matches!(code, Node::Inst(inst) if body.loaded_var(body.without_conversions(inst)).is_some());
    !is_bare_name
        && home.contains(from)
        && home.contains(to)
        && program.source(to.unit).has_directive(between)
}

/// Whether a statement is built only of what [`copy_statement`] can copy, and its text may be copied.
pub fn is_copyable(program: &Program, body: &Body, stmt: StmtId) -> bool {
    body.walk(stmt).all(|node| match node {
        Node::Inst(inst) => is_copyable_operator(&body[inst].op),
        Node::Stmt(stmt) => {
            let is_simple = matches!(
                body[stmt].kind,
                StmtKind::Block { .. } | StmtKind::If { .. } | StmtKind::Eval(_) | StmtKind::Comment(_)
            );
            (is_simple || super::is_jump(body, stmt)) && program.may_edit_alike(body, stmt)
        }
    })
}

pub fn copy_statement(body: &mut Body, stmt: StmtId) -> StmtId {
    let mut copy = body[stmt].clone();
    match &mut copy.kind {
        StmtKind::Block { stmts, .. } => {
            stmts.iter_mut().for_each(|stmt| *stmt = copy_statement(body, *stmt))
        }
        StmtKind::If { condition, then, otherwise } => {
            *condition = body.duplicate(*condition);
            otherwise.iter_mut().chain([then]).for_each(|arm| *arm = copy_statement(body, *arm));
        }
        StmtKind::Eval(inst) | StmtKind::GotoIndirect(inst) | StmtKind::Return(Some(inst)) => {
            *inst = body.duplicate(*inst);
        }
        _ => {}
    }
    body.stmts.push(copy)
}

/// Whether an object that a pointer may lead to is alive at `from`, but no longer at `to`.
pub fn leaves_object_scope(body: &Body, tree: &Tree, from: StmtId, to: StmtId) -> bool {
    /// A larger block is taken to hold such an object.
    const LONGEST_WALK: usize = 2000;
    let blocks = std::iter::successors(tree.parent_stmt(from), |&stmt| tree.parent_stmt(stmt));
    let Some(left) = blocks.take_while(|&block| !tree.encloses(block, to)).last() else { return false };
    let is_inner = |var| tree.declaration(var).is_some_and(|declaration| tree.encloses(left, declaration));
    body.insts_in(left).enumerate().any(|(count, inst)| match body[inst].op {
        _ if count > LONGEST_WALK => true,
        Op::Address(place) | Op::Decay(place) => body.as_var(body.base_place(place)).is_some_and(is_inner),
        Op::Declare { var, .. } => body[var].pinned.is_some(),
        Op::Literal(_) => true,
        _ => false,
    })
}

/// Whether code that stands at or in `from` can run at `to` instead, as far as names and lifetimes go.
pub fn can_move(
    program: &Program,
    body: &Body,
    tree: &Tree,
    code: impl Into<Node>,
    from: StmtId,
    to: StmtId,
) -> bool {
    let code = code.into();
    means_the_same_at(program, body, tree, code, to)
        && !(follows_pointers(body, code) && leaves_object_scope(body, tree, from, to))
}
