//! Writing constants in the place of what computes them: one step for all the uses of one constant.
//!
//! A name says more than a number, so it gives way only where that saves work: where an operation folds, inside a
//! loop, or where a passing assignment is left with no reader.

use super::is_as_written;
use super::knowledge::{Knowledge, Origin, Value};
use crate::analysis::{DefId, DefKind};
use crate::passes::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// An expression that can give way to a constant, and the first read in it.
#[derive(Clone, Copy)]
struct Use {
    inst: InstId,
    read: Option<InstId>,
}

/// The uses of one constant.
type Group = (Option<Origin>, Vec<Use>);

pub fn substitute_constants(editor: &mut Editor, knowledge: &Knowledge) {
    // Most constants are not worth a step, and asking the editor about each costs more than looking twice.
    let hoped_for = groups(editor, knowledge, |_, _| true);
    if paying(editor, knowledge, hoped_for).is_empty() {
        return;
    }
    let possible =
        groups(editor, knowledge, |editor, it| editor.allows(|edit| write_constant(edit, knowledge, it)));
    for (_, uses) in paying(editor, knowledge, possible) {
        editor.step(describe(editor.program, editor.body(), knowledge, &uses), |edit| {
            uses.iter().for_each(|&it| _ = edit.attempt(|edit| write_constant(edit, knowledge, it)))
        });
    }
}

fn paying(editor: &Editor, knowledge: &Knowledge, mut groups: Vec<Group>) -> Vec<Group> {
    if groups.is_empty() {
        return groups;
    }
    let ((program, body, tree), view) = (editor.parts(), knowledge.view);
    let covered: FxHashSet<InstId> =
        groups.iter().flat_map(|group| &group.1).flat_map(|it| body.insts_in(it.inst)).collect();
    let needed = view.webs().needed(|read| tree.holds(read) && !covered.contains(&read));
    let loop_around = |inst: InstId| view.loops().innermost(view.point(inst)?.block);
    // Beside a call, one load more or less is not worth a name.
    let calls = view.insts().filter(|&inst| matches!(body[inst].op, Op::Call { .. }) && tree.holds(inst));
    let calling: FxHashSet<_> = calls.filter_map(loop_around).collect();
    let mut assignments: FxHashMap<VarId, usize> = FxHashMap::default();
    for def in view.webs().defs.values() {
        if matches!(def.kind, DefKind::Assign { .. } | DefKind::Modify { .. }) {
            *assignments.entry(def.var).or_default() += 1;
        }
    }

    let frees_assignment = |def: DefId| {
        let var = view.webs().defs[def].var;
        let is_named_constant = assignments.get(&var) == Some(&1) && view.is_authors_variable(var);
        !needed[def] && !is_named_constant
    };
    let saves_work = |it: &Use| {
        let core = body.without_conversions(it.inst);
        let is_named = || body.loaded_var(core).is_some_and(|var| view.is_authors_variable(var));
        match body[core].op {
            Op::Update { .. } => false,
            Op::Load(place) if matches!(body[place].op, Op::Var(_) | Op::Global(_)) => {
                !body[core].ty.is_float()
                    && loop_around(it.inst).is_some_and(|id| !calling.contains(&id) || !is_named())
                    && view.costs().of(program, body, core) > 0
            }
            _ => true,
        }
    };
    groups.retain(|(origin, uses)| {
        uses.iter().any(saves_work) || matches!(*origin, Some(Origin::Def(def)) if frees_assignment(def))
    });
    groups
}

fn describe(program: &Program, body: &Body, knowledge: &Knowledge, uses: &[Use]) -> Reason {
    let Use { inst, read } = uses[0];
    let value_of = |inst: InstId| match knowledge.value(inst) {
        Value::Number(_) if body[inst].ty.is_pointer() => "null".to_owned(),
        Value::Number(number) => number.to_string(),
        Value::Spelled(spelled) => quote(program, body, spelled),
        _ => "a known value".to_owned(),
    };
    let message = match (uses.len(), read.and_then(|read| body[read].op.read_place())) {
        (2.., Some(place)) => {
            let mut reads = uses.iter().filter_map(|it| it.read);
            let is_one_place = reads.all(|read| {
                body[read].op.read_place().is_some_and(|other| body.same_expression(place, other))
            });
            let subject = quote(program, body, if is_one_place { place } else { body.base_place(place) });
            format!("Use the constant value of {subject} in {} places", uses.len())
        }
        _ if matches!(body[inst].op, Op::Update { .. }) => {
            format!("Assign the known result of {}", quote(program, body, inst))
        }
        _ => format!("Replace {} by its value, {}", quote(program, body, inst), value_of(inst)),
    };
    knowledge.explain(body, inst, Reason::new(body[inst].span, message))
}

fn write_constant(edit: &mut Edit, knowledge: &Knowledge, it: Use) {
    let (span, ty) = (edit[it.inst].span, edit[it.inst].ty.clone());
    let new = match (&edit[it.inst].op, knowledge.value(it.inst)) {
        (&Op::Update { place, .. }, _) => {
            let Value::Number(number) = knowledge.stored(edit, it.inst) else { return };
            let value = edit.number(number, &ty, span);
            edit.store(place, value)
        }
        (_, Value::Spelled(spelled)) => edit.duplicate(spelled),
        (_, Value::Number(number)) => {
            let copy = |edit: &mut Edit, literal| {
                let copy = edit.duplicate(literal);
                let copy = edit.convert(copy, &ty);
                edit.replace(it.inst, copy);
            };
            match authors_literal(edit.program, edit, knowledge, it, number) {
                Some(literal) if edit.attempt(|edit| copy(edit, literal)).is_ok() => return,
                _ => edit.number(number, &ty, span),
            }
        }
        _ => return,
    };
    edit.replace(it.inst, new);
}

/// The constant as its assignment writes it: `'a'`, `0xFF`, `NULL`, `EOF`.
fn authors_literal(
    program: &Program,
    body: &Body,
    knowledge: &Knowledge,
    it: Use,
    number: i128,
) -> Option<InstId> {
    let read = it.read.filter(|&read| read == body.without_conversions(it.inst))?;
    let mut value = match knowledge.origin(body, read)? {
        Origin::Def(def) => match knowledge.view.webs().defs[def].kind {
            DefKind::Assign { value, .. } => value,
            _ => return None,
        },
        Origin::Access(access) => *body[access].op.operands().last()?,
        Origin::Global(_) => return None,
    };
    while let Op::Convert { value: inner, explicit: false } = body[value].op {
        value = inner;
    }
    let (own, wanted) = (&body[value].ty, &body[it.inst].ty);
    let is_same = if wanted.is_pointer() {
        body.is_null(program, value)
    } else {
        body.constant(program, value) == Some(number)
    };
    let is_short = body.insts_in(value).count() <= 2
        && (own.kind == wanted.kind || own.is_pointer() || *own == Type::INT);
    (is_same && is_short && !width_may_vary(program, wanted)).then_some(value)
}

/// `SIZE` says as much as the name of a variable that holds it, and `(size_t)-1 / 2` does not.
fn is_one_word(body: &Body, constant: InstId) -> bool {
    match body[constant].op {
        Op::Convert { value, explicit: false } => {
            matches!(body[value].op, Op::Symbolic { .. } | Op::Float(_) | Op::Int(_))
        }
        ref op => op.operands().is_empty(),
    }
}

/// The largest expressions that can give way, by where their constant comes from, in source order.
fn groups(
    editor: &mut Editor,
    knowledge: &Knowledge,
    allows: impl Fn(&mut Editor, Use) -> bool,
) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    let mut group_of: FxHashMap<Origin, usize> = FxHashMap::default();
    let mut pending = vec![Node::Stmt(editor.body().root)];
    while let Some(node) = pending.pop() {
        let (_, body, tree) = editor.parts();
        if let Node::Inst(inst) = node
            && can_give_way(editor, knowledge, inst)
        {
            let read = body.insts_in(inst).find(|&part| body[part].op.read_place().is_some());
            if read.is_none() && !is_leftover(body, tree, inst) {
                continue;
            }
            let origin = read.and_then(|read| knowledge.origin(body, read));
            if allows(editor, Use { inst, read }) {
                let group =
                    origin.map_or(groups.len(), |origin| *group_of.entry(origin).or_insert(groups.len()));
                groups.resize(groups.len().max(group + 1), (origin, Vec::new()));
                groups[group].1.push(Use { inst, read });
                continue;
            }
        }
        let waiting = pending.len();
        editor.body().for_each_child(node, |child| pending.push(child));
        pending[waiting..].reverse();
    }
    groups
}

/// Arithmetic on literals that an earlier step has brought together.
fn is_leftover(body: &Body, tree: &Tree, inst: InstId) -> bool {
    let has = |test: fn(&Op) -> bool| body.insts_in(inst).any(|part| test(&body[part].op));
    has(|op| matches!(op, Op::Binary(..) | Op::Unary(UnaryOp::Not, _)))
        && !has(|op| matches!(op, Op::Symbolic { .. }))
        && !is_as_written(body, tree, body.without_conversions(inst))
}

fn can_give_way(editor: &Editor, knowledge: &Knowledge, inst: InstId) -> bool {
    let (program, body, tree) = editor.parts();
    let value = match (&body[inst].op, knowledge.value(inst)) {
        (Op::Int(_) | Op::Symbolic { .. }, _) => return false,
        (&Op::Update { value, .. }, _) => {
            return matches!(knowledge.stored(body, inst), Value::Number(_))
                && knowledge.is_reached(inst)
                && !tree.is_value_used(body, inst)
                && is_pure(program, body, value);
        }
        (_, Value::Number(number)) => Some(number),
        (Op::Load(_), Value::Spelled(spelled)) => {
            let is_named = body.loaded_var(inst).is_some_and(|var| editor.is_authors_variable(var));
            let value = body.constant_here(program, spelled);
            let is_defined = value.is_some() || body[inst].ty.is_float();
            if !is_defined || is_tested(body, tree, inst) || (is_named && !is_one_word(body, spelled)) {
                return false;
            }
            value
        }
        _ => return false,
    };
    // A test that is still here could not be decided, and `if (0)` would only hide why.
    let is_kept_test =
        tree.user(inst).is_none() && !matches!(body[tree.stmt_of(inst)].kind, StmtKind::Return(_));
    !is_kept_test
        && tree.is_value_used(body, inst)
        && is_pure(program, body, inst)
        && !value.is_some_and(|value| is_slower(editor, inst, value))
}

/// Without optimization gcc multiplies and divides by most constants in many instructions, and by a variable in one.
fn is_slower(editor: &Editor, inst: InstId, value: i128) -> bool {
    let (program, body, tree) = editor.parts();
    let (operand, Some(user)) = seen_by(body, tree, inst) else { return false };
    let (Op::Binary(op, _, right) | Op::Update { op, value: right, .. }) = body[user].op else {
        return false;
    };
    let Some(kind) = body[operand].ty.as_int() else { return false };
    let divides = matches!(op, BinaryOp::Div | BinaryOp::Rem) && right == operand;
    let is_shift = value.count_ones() == 1 && !(divides && program.target.is_signed(kind));
    program.target.has(Quirk::ExpandsConstantFactors)
        && !editor.context.costs.allocates_registers
        && (divides || op == BinaryOp::Mul)
        && !is_shift
}
