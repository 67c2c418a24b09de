//! Dropping an assignment or a call, while keeping whatever its operands do.
//!
//! ```text
//! unused = next(p) + 1;    =>    next(p);
//! *out++ = c;              =>    *out = c;
//! if (n > 0)               =>    (nothing)
//!     unused = n;
//! ```

use super::*;
use super::{may_act, may_undeclare, negated};
use crate::analysis::Memory;
use crate::ir::{BinaryOp, Body, Declaration, InstId, Node, Op, Program, Spelling, StmtId, StmtKind, Tree};
use crate::ir::{UnaryOp, UpdateForm};

/// Whether an expression may be evaluated more or less often without anyone noticing. It may still fault.
pub fn is_pure(program: &Program, body: &Body, inst: InstId) -> bool {
    !body.has_side_effects(program, inst) && !body.insts_in(inst).any(|inst| signals(program, body, inst))
}

/// Overflow under `-ftrapv`, and floating-point flags in a file that looks at them.
fn signals(program: &Program, body: &Body, inst: InstId) -> bool {
    let (op, ty) = (&body[inst].op, &body[inst].ty);
    let is_float = |inst: InstId| body[inst].ty.is_float();
    match *op {
        Op::Binary(_, operand, _) | Op::Convert { value: operand, .. }
            if is_float(inst) || is_float(operand) =>
        {
            program.assume.uses_float_environment
        }
        Op::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul, ..) | Op::Unary(UnaryOp::Negate, _) => {
            program.assume.signed_overflow_traps
                && ty.as_int().is_some_and(|kind| program.target.is_signed(kind))
        }
        _ => false,
    }
}

/// A change that [`plan_discard`] found possible.
#[derive(Clone, Copy)]
pub enum Cut {
    Stmt(StmtId),
    /// The first gives way to the second, which is part of it.
    Keep(InstId, InstId),
    /// A declaration gives way to a part of its initializer.
    KeepOfDeclaration(StmtId, InstId),
    /// `x++` becomes `x`.
    Increment(InstId, InstId),
    /// A `for` loses its third clause.
    Step(StmtId),
    /// This declaration loses its initializer.
    Initializer(InstId),
}

/// How to be rid of a store, update, call or declaration (or any expression whose value is unused), if the text
/// allows it and the rest would raise no warning.
pub fn plan_discard(program: &Program, body: &Body, tree: &Tree, inst: InstId) -> Option<Cut> {
    let pure = |inst| is_pure(program, body, inst);
    let op = &body[inst].op;
    let is_declaration = matches!(op, Op::Declare { .. });
    if !is_declaration && tree.is_value_used(body, inst) {
        let place = op.written_place().filter(|&place| !body.is_bit_field(program, place))?;
        if is_result_dropped(body, tree, inst) || !program.may_edit(body, inst) {
            return None;
        }
        return match *op {
            Op::Store(_, value) if pure(place) && may_keep_only(program, body, inst, value) => {
                Some(Cut::Keep(inst, value))
            }
            Op::Update { form: UpdateForm::Postfix, .. } if program.may_edit(body, place) => {
                Some(Cut::Increment(inst, place))
            }
            _ => None,
        };
    }
    let Some(kept) = only_effect(program, body, inst)? else {
        return plan_removal(program, body, tree, inst);
    };
    if !may_keep_only(program, body, inst, kept) {
        return None;
    }
    let stmt = tree.stmt_of(inst);
    if !is_declaration {
        return Some(Cut::Keep(inst, kept));
    }
    (tree.block_of(body, stmt).is_some() && program.may_edit(body, stmt))
        .then_some(Cut::KeepOfDeclaration(stmt, kept))
}

/// As [`plan_discard`], for a write whose value nothing reads. A declaration stays, and calls that only compute go.
pub fn plan_dead_write(
    program: &Program,
    body: &Body,
    tree: &Tree,
    memory: &Memory,
    write: InstId,
) -> Option<Cut> {
    let computes_only =
        || body[write].op.operands().into_iter().all(|operand| is_idle(program, body, memory, operand));
    let Op::Declare { var, init, .. } = body[write].op else {
        let is_plain = !tree.is_value_used(body, write) && computes_only();
        return if is_plain {
            plan_removal(program, body, tree, write)
        } else {
            plan_discard(program, body, tree, write)
        };
    };
    let (stmt, ty) = (tree.stmt_of(write), &body[var].ty);
    let is_clause = tree
        .parent_stmt(stmt)
        .is_some_and(|parent| body[parent].kind.is_loop() && program.may_edit(body, parent));
    let can_be_unset = !program.any_part(ty, &|part| part.qualifiers.is_const)
        || (ty.is_scalar() && may_undeclare(program, &body[var]));
    let is_possible = !ty.is_array()
        && can_be_unset
        && (is_clause || tree.block_of(body, stmt).is_some())
        && program.may_edit(body, stmt)
        && program.may_delete(body, init?)
        && computes_only();
    is_possible.then_some(Cut::Initializer(write))
}

/// As [`is_pure`], but it may call functions that do nothing except return a value.
pub fn is_idle(program: &Program, body: &Body, memory: &Memory, inst: InstId) -> bool {
    body.insts_in(inst).all(|part| match body[part].op {
        Op::Call { .. } => {
            let behaviour = memory.behaviour(body, part);
            behaviour.only_reads() && behaviour.surely_returns() && !program.assume.signed_overflow_traps
        }
        Op::Load(place) => !body.is_volatile(program, place),
        Op::Statements(_) | Op::DroppedText => false,
        ref op => !may_act(op) && !signals(program, body, part),
    })
}

/// As in `ok && (x = 1);`, where what is left of the store would be a statement with no effect.
fn is_result_dropped(body: &Body, tree: &Tree, inst: InstId) -> bool {
    match tree.parent(inst) {
        Some(Node::Inst(user)) => match body[user].op {
            Op::Comma(first, _) if first == inst => true,
            Op::And(first, _) | Op::Or(first, _) | Op::Select(first, ..) if first == inst => false,
            Op::And(..) | Op::Or(..) | Op::Select(..) | Op::Comma(..) | Op::Convert { .. } => {
                is_result_dropped(body, tree, user)
            }
            _ => false,
        },
        Some(Node::Stmt(stmt)) => {
            matches!(body[stmt].kind, StmtKind::Eval(_)) || !tree.is_value_used(body, inst)
        }
        None => true,
    }
}

/// The one part of the operands that does something and can stand as a statement, or `Some(None)` if none does.
fn only_effect(program: &Program, body: &Body, inst: InstId) -> Option<Option<InstId>> {
    let op = &body[inst].op;
    let operands = op.operands();
    let mut busy = operands.iter().copied().filter(|&operand| !is_pure(program, body, operand));
    let Some(operand) = busy.next() else { return Some(None) };
    let is_conditional = matches!(op, Op::And(..) | Op::Or(..) | Op::Select(..)) && operand != operands[0];
    if is_conditional || busy.next().is_some() {
        return None;
    }
    effect_of(program, body, operand).map(Some)
}

/// The part of an impure expression that does all that the whole does, and can stand as a statement.
fn effect_of(program: &Program, body: &Body, inst: InstId) -> Option<InstId> {
    match body[inst].op {
        Op::Store(..) | Op::Update { .. } => Some(inst),
        Op::Call { .. } => may_ignore_result(program, body, inst).then_some(inst),
        Op::Load(place) if body.is_volatile(program, place) => None,
        Op::Intrinsic { .. } | Op::Statements(_) => None,
        _ if signals(program, body, inst) => None,
        _ => only_effect(program, body, inst)?,
    }
}

/// Compilers warn of the ignored results of many library functions, and which ones depends on the configuration.
fn may_ignore_result(program: &Program, body: &Body, call: InstId) -> bool {
    let Some(callee) = body.direct_callee(call) else { return true };
    let callee = &program.globals[callee];
    let is_lenient = |declaration: &Declaration| {
        let source = program.source(declaration.span.unit);
        let is_ours = callee.function.is_some() || source.spelling(declaration.span) != Spelling::Included;
        let head = source.tokens(declaration.span).iter().take_while(|token| token.text != "{");
        let mut attributes =
            head.skip_while(|token| !token.text.starts_with("__attribute") && token.text != "[");
        is_ours
            && !attributes.any(|token| {
                matches!(token.text.trim_matches('_'), "warn_unused_result" | "nodiscard" | "pure" | "const")
            })
    };
    (callee.added || !callee.declarations.is_empty()) && callee.declarations.iter().all(is_lenient)
}

/// Whether the text of `whole` may shrink to that of `part`.
pub fn may_keep_only(program: &Program, body: &Body, whole: InstId, part: InstId) -> bool {
    let is_converted_part = |inst| body.without_conversions(inst) == body.without_conversions(part);
    program.may_edit(body, whole)
        && (is_converted_part(whole)
            || body[whole].op.operands().into_iter().all(|operand| {
                if body.insts_in(operand).any(|inst| inst == part) {
                    may_keep_only(program, body, operand, part)
                } else {
                    program.may_delete(body, operand)
                }
            }))
        && program.may_edit(body, part)
}

fn plan_removal(program: &Program, body: &Body, tree: &Tree, inst: InstId) -> Option<Cut> {
    match tree.parent(inst)? {
        Node::Inst(user) => match body[user].op {
            Op::Comma(first, second) => {
                let other = if first == inst { second } else { first };
                may_keep_only(program, body, user, other).then_some(Cut::Keep(user, other))
            }
            _ => plan_removal(program, body, tree, user),
        },
        Node::Stmt(stmt) if matches!(body[stmt].kind, StmtKind::For { .. }) => {
            (program.may_delete(body, inst) && program.may_edit(body, stmt)).then_some(Cut::Step(stmt))
        }
        Node::Stmt(stmt) => {
            let parent = tree.parent_stmt(stmt)?;
            let is_clause =
                matches!(body[parent].kind, StmtKind::For { .. }) && program.may_edit(body, parent);
            let can_go = is_clause || tree.block_of(body, stmt).is_some();
            (can_go && program.may_delete(body, stmt)).then_some(Cut::Stmt(stmt))
        }
    }
}

impl Cut {
    pub fn apply(self, program: &Program, body: &mut Body, tree: &mut Tree) {
        match self {
            Cut::Stmt(stmt) => delete_statement(program, body, tree, stmt),
            Cut::Keep(whole, part) => {
                tree.replace(body, whole, part);
                let mut last = whole;
                while let Some(comma) = tree
                    .user(last)
                    .filter(|&user| matches!(body[user].op, Op::Comma(_, second) if second == last))
                {
                    body[comma].ty = body[last].ty.clone();
                    last = comma;
                }
            }
            Cut::KeepOfDeclaration(stmt, part) => {
                let rest = body.add_stmt(StmtKind::Eval(part), body[stmt].span);
                tree.splice(body, stmt, &[rest]);
            }
            Cut::Increment(update, place) => {
                let load = body.load(place);
                tree.replace(body, update, load);
            }
            Cut::Initializer(declare) => tree.rewrite(body, declare, |body| {
                if let Op::Declare { var, ref mut init, .. } = body[declare].op {
                    *init = None;
                    if body[var].ty.qualifiers.is_const {
                        body[var].ty = body[var].ty.unqualified();
                    }
                }
            }),
            Cut::Step(stmt) => tree.rewrite(body, stmt, |body| {
                if let StmtKind::For { step, .. } = &mut body[stmt].kind {
                    *step = None;
                }
            }),
        }
    }
}

/// Deletes a statement of a block or of a `for`'s first clause, and the blocks and `if`s that this leaves empty.
pub fn delete_statement(program: &Program, body: &mut Body, tree: &mut Tree, stmt: StmtId) {
    let Some(parent) = tree.parent_stmt(stmt) else { return };
    if matches!(body[parent].kind, StmtKind::For { .. }) {
        return tree.rewrite(body, parent, |body| {
            if let StmtKind::For { init, .. } = &mut body[parent].kind {
                init.retain(|&other| other != stmt);
            }
        });
    }
    tree.splice(body, stmt, &[]);
    close_up(program, body, tree, parent);
}

/// If a block has become empty, removes it, or simplifies the `if` that it is an arm of.
pub fn close_up(program: &Program, body: &mut Body, tree: &mut Tree, block: StmtId) {
    let Some(owner) = tree.parent_stmt(block).filter(|_| is_empty_block(body, block)) else { return };
    if !program.may_delete(body, block) {
        return;
    }
    let comments = |body: &Body, stmt| -> Vec<StmtId> {
        body.stmts_in(stmt).filter(|&stmt| matches!(body[stmt].kind, StmtKind::Comment(_))).collect()
    };
    let remove = |body: &mut Body, tree: &mut Tree, stmt: StmtId, rest: Option<StmtId>| {
        let Some(outer) = tree.block_of(body, stmt) else { return };
        let left: Vec<StmtId> = comments(body, stmt).into_iter().chain(rest).collect();
        tree.splice(body, stmt, &left);
        close_up(program, body, tree, outer);
    };
    match body[owner].kind {
        StmtKind::Block { .. } if program.may_edit(body, block) => remove(body, tree, block, None),
        StmtKind::If { condition, then, otherwise } if program.may_edit(body, owner) => {
            let other = if block == then { otherwise } else { Some(then) };
            if let Some(other) = other.filter(|&other| !is_empty_block(body, other)) {
                if block != then || program.may_edit(body, condition) {
                    tree.rewrite(body, owner, |body| {
                        let condition =
                            if block == then { negated(program, body, condition) } else { condition };
                        let said = comments(body, block);
                        body.block_mut(other).splice(0..0, said);
                        body[owner].kind = StmtKind::If { condition, then: other, otherwise: None };
                    });
                }
            } else if !other.is_none_or(|other| program.may_delete(body, other)) {
                // The other arm holds a macro that is empty only in this configuration.
            } else if is_pure(program, body, condition) {
                if program.may_delete(body, condition) {
                    remove(body, tree, owner, None);
                }
            } else if let Some(effect) = effect_of(program, body, condition)
                .filter(|&effect| may_keep_only(program, body, condition, effect))
            {
                let rest = body.add_stmt(StmtKind::Eval(effect), body[owner].span);
                remove(body, tree, owner, Some(rest));
            }
        }
        _ => {}
    }
}
