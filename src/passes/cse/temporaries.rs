//! New variables for values, and for the addresses of elements, that are computed more than once.
//!
//! The first of the equal expressions leads: it dominates the others, and its value is kept. The assignment stands
//! before the leader's statement if that statement always begins by evaluating it, and otherwise in its place.

use super::{is_repetition, reuse};
use crate::analysis::Number;
use crate::passes::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

/// How many of the equal expressions after a leader are looked at.
const MOST_FOLLOWERS: usize = 64;
/// Code that is expected to run less often than this in a call is left as it is.
const RARELY: f64 = 0.1;
/// An assignment inside an expression, or `*p` for `a[i]`, is harder to read. It must save this many accesses.
const GAIN_FOR_OBSCURITY: f64 = 2.0;

/// Equal expressions that are to share a variable.
struct Sharing {
    leader: InstId,
    followers: Vec<InstId>,
    is_hoisted: bool,
}

/// Returns whether any was added.
pub fn add_temporaries(editor: &mut Editor, view: &View) -> bool {
    let steps_before = editor.steps_made();
    // These no longer run where the flow graph has them.
    let mut moved: FxHashSet<InstId> = FxHashSet::default();
    for class in classes(editor, view) {
        for (position, &leader) in class.iter().enumerate() {
            let (program, body, tree) = editor.parts();
            let is_there = |&inst: &InstId| {
                tree.holds(inst) && !moved.contains(&inst) && is_repetition(view, body, inst)
            };
            let others = class[position + 1..].iter().take(MOST_FOLLOWERS).copied().filter(is_there);
            let Some(mut sharing) = is_there(&leader).then(|| plan(editor, view, leader, others)).flatten()
            else {
                continue;
            };
            let named = std::iter::once(leader).chain(sharing.followers.iter().copied());
            let named = named.clone().find(|&inst| matches!(body[inst].op, Op::Load(_))).unwrap_or(leader);
            let name = editor.fresh_name(&name_for(program, body, tree, named));
            let parts: Vec<InstId> = body.insts_in(leader).collect();
            let mut outcome =
                editor.step(describe(editor, &sharing, name), |edit| apply(edit, &sharing, name));
            if matches!(outcome, Outcome::Refused(_)) {
                let all = std::mem::take(&mut sharing.followers).into_iter();
                let is_open = |&other: &InstId| {
                    editor.allows(|edit| apply(edit, &Sharing { followers: vec![other], ..sharing }, name))
                };
                sharing.followers = all.filter(is_open).collect();
                if pays(editor, view, &sharing) {
                    outcome =
                        editor.step(describe(editor, &sharing, name), |edit| apply(edit, &sharing, name));
                }
            }
            if outcome.is_made() {
                moved.extend(parts.into_iter().chain(sharing.followers));
            }
        }
    }
    editor.steps_made() > steps_before
}

/// The sets of equal expressions, each in the order in which they run, those that cost most first.
fn classes(editor: &Editor, view: &View) -> Vec<Vec<InstId>> {
    let ((program, body, tree), values, context) = (editor.parts(), view.values(), view.context);
    let mut classes: FxHashMap<Number, Vec<InstId>> = FxHashMap::default();
    for inst in view.insts().filter(|&inst| tree.holds(inst) && is_candidate(program, body, view, inst)) {
        classes.entry(values.number(inst).unwrap_or_default()).or_default().push(inst);
    }
    let price = |&inst: &InstId| {
        if is_repetition(view, body, inst) { context.costs.of(program, body, inst) } else { 0 }
    };
    let is_repeated =
        |class: &Vec<InstId>| class.len() > 1 || times_computed(body, tree, context, class[0]) > 1;
    let mut classes: Vec<(u32, Number, Vec<InstId>)> = classes
        .into_iter()
        .filter(|(number, class)| *number != 0 && is_repeated(class))
        .map(|(number, class)| (class.iter().map(price).max().unwrap_or(0), number, class))
        .filter(|class| class.0 >= context.costs.least_reuse)
        .collect();
    classes.sort_unstable_by_key(|(price, number, class)| {
        (Reverse(*price as usize * (class.len() - 1)), Reverse(*price), *number)
    });
    classes.into_iter().map(|class| class.2).collect()
}

fn is_candidate(program: &Program, body: &Body, view: &View, inst: InstId) -> bool {
    let ty = &body[inst].ty;
    match body[inst].op {
        Op::Load(place) => {
            ty.is_scalar()
                && view.private_scalar(body, place).is_none()
                && !is_wide_bit_field(program, body, place)
        }
        // An anonymous member has no text of its own.
        Op::Index(..) | Op::Field(..) => {
            !ty.is_array()
                && body.field(program, inst).is_none_or(|member| member.name.is_some())
                && can_point_at(program, body, inst)
        }
        Op::Binary(..) | Op::Unary(..) | Op::Select(..) | Op::Call { .. } => {
            !is_truth_value(body, inst) && !ty.is_float()
        }
        Op::Decay(place) => matches!(body[place].op, Op::Index(..)),
        _ => false,
    }
}

/// Compilers disagree on the type in which they compute with one.
fn is_wide_bit_field(program: &Program, body: &Body, place: InstId) -> bool {
    body.is_bit_field(program, place) && program.size_of(&body[place].ty) > Some(program.target.int.size)
}

fn times_computed(body: &Body, tree: &Tree, context: Context, inst: InstId) -> u32 {
    let is_updated = tree
        .user(inst)
        .is_some_and(|user| matches!(body[user].op, Op::Update { place, .. } if place == inst));
    1 + u32::from(is_updated && context.costs.updates_address_twice)
}

fn plan(
    editor: &Editor,
    view: &View,
    leader: InstId,
    others: impl Iterator<Item = InstId>,
) -> Option<Sharing> {
    let ((program, body, tree), costs, at) = (editor.parts(), view.costs(), view.point(leader)?);
    let is_used = |inst: InstId| tree.is_value_used(body, seen_by(body, tree, inst).0);
    let follows = |&other: &InstId| {
        view.point(other).is_some_and(|later| view.dominators().dominates_point(at, later))
            && body[other].ty == body[leader].ty
            && costs.of(program, body, other) >= costs.least_reuse
            && is_used(other)
    };
    let mut sharing = Sharing { leader, followers: others.filter(follows).collect(), is_hoisted: true };
    if !is_used(leader) || !pays(editor, view, &sharing) {
        return None;
    }
    let stmt = tree.stmt_of(leader);
    let can_hoist = tree.block_of(body, stmt).is_some()
        && program.may_edit(body, stmt)
        && !is_else_if(body, tree, stmt)
        && Effects::of(view, body).may_go_first(tree, leader);
    if can_hoist {
        return Some(sharing);
    }
    let unordered: FxHashSet<InstId> =
        tree.unsequenced_with(body, leader).into_iter().flat_map(|other| body.insts_in(other)).collect();
    sharing.is_hoisted = false;
    sharing.followers.retain(|other| !unordered.contains(other));
    (!body[leader].op.is_place() && pays(editor, view, &sharing)).then_some(sharing)
}

fn pays(editor: &Editor, view: &View, &Sharing { leader, ref followers, is_hoisted }: &Sharing) -> bool {
    let ((program, body, tree), costs) = (editor.parts(), view.costs());
    let (access, price) = (f64::from(costs.of_temporary()), |inst| f64::from(costs.of(program, body, inst)));
    let saved = |&inst: &InstId| {
        let indirection = match body[inst].op.is_place() {
            true => f64::from(costs.indirect) - f64::from(costs.of_access(body, inst)),
            false => 0.0,
        };
        view.weight(inst)
            * f64::from(times_computed(body, tree, view.context, inst))
            * (price(inst) - access - indirection)
    };
    let all = || followers.iter().chain([&leader]);
    let gain = all().map(saved).sum::<f64>() - view.weight(leader) * (price(leader) + access);
    let is_bare_pointer = body[leader].op.is_place() && body[leader].ty.is_scalar();
    let least =
        f64::from(costs.local.max(1)) * if is_hoisted && !is_bare_pointer { 1.0 } else { GAIN_FOR_OBSCURITY };
    gain >= least * view.weight(leader).max(RARELY) && all().any(|&inst| view.weight(inst) >= RARELY)
}

/// The statement around the leader whose block holds all the expressions, and can declare the variable.
fn first_use(edit: &Edit, sharing: &Sharing) -> Option<StmtId> {
    let tree = edit.tree();
    tree.stmts_around(tree.stmt_of(sharing.leader)).find(|&stmt| {
        tree.block_of(edit, stmt).is_some_and(|block| {
            let is_switch = tree
                .parent_stmt(block)
                .is_some_and(|owner| matches!(edit[owner].kind, StmtKind::Switch { .. }));
            let encloses = |&other: &InstId| tree.encloses(block, tree.stmt_of(other));
            !is_switch && edit.program.may_edit(edit, block) && sharing.followers.iter().all(encloses)
        })
    })
}

fn describe(editor: &Editor, plan: &Sharing, name: Name) -> Reason {
    let (program, body) = (editor.program, editor.body());
    let text = quote(program, body, plan.leader);
    let message = match body[plan.leader].op.is_place() {
        true => format!("Compute the address of {text} once, in `{name}`"),
        false => format!("Compute {text} once, in `{name}`"),
    };
    plan.followers.iter().take(4).fold(Reason::new(body[plan.leader].span, message), |reason, &other| {
        reason.because(body[other].span, "this is the same, and nothing in between can change it")
    })
}

fn apply(edit: &mut Edit, sharing: &Sharing, name: Name) {
    let &Sharing { leader, ref followers, is_hoisted } = sharing;
    let (stmt, tree) = (edit.tree().stmt_of(leader), edit.tree());
    let Some(first_use) = first_use(edit, sharing) else {
        return edit.refuse(edit[leader].span, "no block can declare it");
    };
    // Where nothing can jump past it or lie before it, the declaration can carry the value.
    let is_declared_here = is_hoisted
        && first_use == stmt
        && followers.iter().all(|&other| tree.position(tree.stmt_of(other)) >= tree.position(stmt))
        && !has_labels(edit, stmt);
    edit.rearranges(leader);
    let value = edit.take(leader);
    let value = if edit[leader].op.is_place() { edit.address(value) } else { value };
    let (var, span) = (edit.add_var(Var::new(name, edit[value].ty.clone())), edit[stmt].span);
    if !is_declared_here {
        edit.declare_above(var, first_use);
    }
    followers.iter().chain(is_hoisted.then_some(&leader)).for_each(|&inst| reuse(edit, inst, var));
    if is_hoisted {
        let first = if is_declared_here {
            edit.declaration(var, Some(value), span)
        } else {
            edit.assign(var, value, span)
        };
        edit.insert(Spot::Before(stmt), &[first]);
    } else {
        let place = edit.var_place(var, edit[leader].span);
        let store = edit.store(place, value);
        edit.replace(leader, store);
    }
}

/// Whether the block that a statement stands in may have labels. A very long one is taken to.
fn has_labels(edit: &Edit, stmt: StmtId) -> bool {
    const LONGEST_BLOCK: usize = 1000;
    let stmts = edit.tree().parent_stmt(stmt).map_or(&[][..], |block| edit.block(block));
    stmts.len() > LONGEST_BLOCK || stmts.iter().any(|&other| edit[other].kind.is_label())
}
