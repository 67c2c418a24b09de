//! New variables for values, and for the addresses of elements, that are computed more than once.
//!
//! The first of the equal expressions leads: it dominates the others, and its value is kept. The assignment stands
//! before the leader's statement if that statement always begins by evaluating it, and otherwise in its place.

use super::is_repetition;
use crate::analysis::{Frequencies, Loops, expression_can_trap};
use crate::ir::{Body, Editor, InstId, Name, Op, Program, Reason, StmtId, StmtKind, Tree, Type, Var};
use crate::passes::shared::*;
use crate::passes::{Context, Goal};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

/// How many of the equal expressions after a leader are looked at.
const MOST_FOLLOWERS: usize = 64;
/// Code that is expected to run less often than this in a call is left as it is.
const RARELY: f64 = 0.1;
/// An assignment inside an expression, or `*p` for `a[i]`, is harder to read. It must save this many accesses.
const GAIN_FOR_OBSCURITY: f64 = 2.0;

struct Plan {
    leader: InstId,
    followers: Vec<InstId>,
    is_hoisted: bool,
    ty: Type,
    /// The block that declares the variable, and the statement in it that holds the leader.
    scope: (StmtId, StmtId),
}

/// Returns whether any was added.
pub fn add_temporaries(
    editor: &mut Editor,
    tree: &mut Tree,
    flow: &Flow,
    values: &Values,
    context: Context,
) -> bool {
    let (program, steps_before) = (editor.program, editor.journal.steps.len());
    let classes = classes(program, &editor.body, tree, flow, values, context);
    if classes.is_empty() {
        return false;
    }
    let frequencies = Frequencies::of(
        program,
        &editor.body,
        &flow.cfg,
        &flow.dominators,
        &Loops::of(&flow.cfg, &flow.dominators),
    );
    // These no longer run where the flow graph has them.
    let mut moved: FxHashSet<InstId> = FxHashSet::default();
    for class in classes {
        for (position, &leader) in class.iter().enumerate() {
            let body = &*editor.body;
            let is_there = |&inst: &InstId| {
                tree.holds(inst) && !moved.contains(&inst) && is_repetition(program, body, flow, inst)
            };
            if !is_there(&leader) {
                continue;
            }
            let others = class[position + 1..].iter().take(MOST_FOLLOWERS).copied().filter(is_there);
            let planner = Planner { editor, tree, flow, frequencies: &frequencies, context };
            let Some(plan) = planner.plan(leader, others) else { continue };
            let named = std::iter::once(leader).chain(plan.followers.iter().copied());
            let named = named.clone().find(|&inst| matches!(body[inst].op, Op::Load(_))).unwrap_or(leader);
            let name = program.fresh_local(editor.function, body, &name_for(program, body, tree, named));
            let parts: Vec<InstId> = body.insts_in(leader).chain(plan.followers.iter().copied()).collect();
            if editor.step(describe(program, body, &plan, name), |body| apply(body, tree, &plan, name)) {
                moved.extend(parts);
            }
        }
    }
    editor.journal.steps.len() > steps_before
}

/// The sets of equal expressions, each in the order in which they run, those that cost most first.
fn classes(
    program: &Program,
    body: &Body,
    tree: &Tree,
    flow: &Flow,
    values: &Values,
    context: Context,
) -> Vec<Vec<InstId>> {
    let mut classes: FxHashMap<Number, Vec<InstId>> = FxHashMap::default();
    for inst in flow.insts().filter(|&inst| tree.holds(inst) && is_candidate(program, body, flow, inst)) {
        classes.entry(values.number(inst).unwrap_or_default()).or_default().push(inst);
    }
    let price = |&inst: &InstId| {
        if is_repetition(program, body, flow, inst) { context.costs.of(program, body, inst) } else { 0 }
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

fn is_candidate(program: &Program, body: &Body, flow: &Flow, inst: InstId) -> bool {
    let ty = &body[inst].ty;
    match body[inst].op {
        Op::Load(place) => {
            ty.is_scalar()
                && flow.private_scalar(body, place).is_none()
                && !is_wide_bit_field(program, body, place)
        }
        Op::Index(..) | Op::Field(..) => !ty.is_array() && can_point_at(program, body, inst),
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

/// A pointer would lose what the compiler knows of a packed member or a member of a union.
fn can_point_at(program: &Program, body: &Body, mut place: InstId) -> bool {
    if body.is_bit_field(program, place) || body.is_volatile(program, place) {
        return false;
    }
    loop {
        match body[place].op {
            Op::Field(base, _) => match body[base].ty.as_record().map(|record| &program.records[record]) {
                Some(record) if !record.packed && !record.is_union && record.layout.is_some() => place = base,
                _ => return false,
            },
            Op::Index(base, _) if body[base].ty.is_array() => place = base,
            Op::Var(var) => return !body[var].register,
            ref op => return matches!(op, Op::Global(_) | Op::Deref(_) | Op::Index(..)),
        }
    }
}

fn times_computed(body: &Body, tree: &Tree, context: Context, inst: InstId) -> u32 {
    let is_updated = tree
        .user(inst)
        .is_some_and(|user| matches!(body[user].op, Op::Update { place, .. } if place == inst));
    1 + u32::from(is_updated && context.costs.updates_address_twice)
}

struct Planner<'a, 'e, 'w> {
    editor: &'a Editor<'e, 'w>,
    tree: &'a Tree,
    flow: &'a Flow<'a>,
    frequencies: &'a Frequencies,
    context: Context<'a>,
}

impl Planner<'_, '_, '_> {
    fn plan(&self, leader: InstId, others: impl Iterator<Item = InstId>) -> Option<Plan> {
        let Planner { editor, tree, flow, context, .. } = *self;
        let (program, body) = (editor.program, &*editor.body);
        let (stmt, at) = (tree.stmt_of(leader), flow.point(leader)?);
        let is_place = body[leader].op.is_place();
        let ty = if is_place { body[leader].ty.pointer() } else { body[leader].ty.clone() };
        let is_hoisted = can_hoist(program, body, tree, flow, leader);
        if !self.is_replaceable(leader) || (is_place && !is_hoisted) {
            return None;
        }
        let unordered: FxHashSet<InstId> = match is_hoisted {
            true => FxHashSet::default(),
            false => tree
                .unsequenced_with(body, leader)
                .into_iter()
                .flat_map(|other| body.insts_in(other))
                .collect(),
        };
        let follows = |&other: &InstId| {
            flow.point(other).is_some_and(|later| flow.dominators.dominates_point(at, later))
                && body[other].ty == body[leader].ty
                && context.costs.of(program, body, other) >= context.costs.least_reuse
                && !unordered.contains(&other)
                && self.is_replaceable(other)
                && program.may_delete(body, other)
        };
        let followers: Vec<InstId> = others.filter(follows).collect();
        if !self.pays(leader, &followers, is_hoisted) {
            return None;
        }
        let scope = scope_for(program, body, tree, stmt, &followers)?;
        let is_open = |name: Name| tree.resolve(name, stmt).is_none() && !body.has_local_name(name);
        (program.can_spell(&ty, editor.function) && is_type_open(program, &ty, &is_open)).then_some(Plan {
            leader,
            followers,
            is_hoisted,
            ty,
            scope,
        })
    }

    fn is_replaceable(&self, inst: InstId) -> bool {
        let (program, body, tree) = (self.editor.program, &*self.editor.body, self.tree);
        let (outer, user) = seen_by(body, tree, inst);
        let is_welcome = |user: InstId| match body[user].op {
            Op::Binary(op, left, right) => !op.is_comparison() || !body.same_expression(left, right),
            Op::Store(place, value) => {
                !matches!(body[value].op, Op::Load(from) if body.same_expression(place, from))
            }
            Op::Field(..) => program.may_edit(body, user),
            ref op => !matches!(op, Op::Intrinsic { .. }),
        };
        // An anonymous member has no text of its own.
        program.may_edit(body, inst)
            && body.field(program, inst).is_none_or(|member| member.name.is_some())
            && tree.is_value_used(body, outer)
            && user.is_none_or(is_welcome)
    }

    fn pays(&self, leader: InstId, followers: &[InstId], is_hoisted: bool) -> bool {
        let Planner { editor, tree, flow, context, .. } = *self;
        let (body, costs) = (&*editor.body, context.costs);
        let frequency = |inst: InstId| match context.goal {
            Goal::Speed => flow.point(inst).map_or(0.0, |at| self.frequencies.of_block(at.block)),
            Goal::Size => 1.0,
        };
        let (access, price) =
            (f64::from(costs.of_temporary()), |inst| f64::from(costs.of(editor.program, body, inst)));
        let saved = |&inst: &InstId| {
            let indirection = match body[inst].op.is_place() {
                true => f64::from(costs.indirect) - f64::from(costs.of_access(body, inst)),
                false => 0.0,
            };
            frequency(inst)
                * f64::from(times_computed(body, tree, context, inst))
                * (price(inst) - access - indirection)
        };
        let gain = followers.iter().chain([&leader]).map(saved).sum::<f64>()
            - frequency(leader) * (price(leader) + access);
        let is_bare_pointer = body[leader].op.is_place() && body[leader].ty.is_scalar();
        let least = f64::from(costs.local.max(1))
            * if is_hoisted && !is_bare_pointer { 1.0 } else { GAIN_FOR_OBSCURITY };
        gain >= least * frequency(leader).max(RARELY)
            && followers.iter().chain([&leader]).any(|&inst| frequency(inst) >= RARELY)
    }
}

fn can_hoist(program: &Program, body: &Body, tree: &Tree, flow: &Flow, leader: InstId) -> bool {
    let (stmt, memory) = (tree.stmt_of(leader), &flow.memory);
    // The leader must not come to run before something whose order with it matters.
    let disturbs = |other: InstId| {
        let may_leave =
            matches!(body[other].op, Op::Call { .. }) && !memory.behaviour(body, other).surely_returns();
        may_act(&body[other].op)
            && ((may_leave && expression_can_trap(program, body, leader))
                || body.insts_in(leader).any(|part| match body[part].op {
                    Op::Load(place) => memory.may_write(body, other, &memory.region(body, place)),
                    ref op => matches!(op, Op::Call { .. }),
                }))
    };
    tree.block_of(body, stmt).is_some()
        && runs_once_at_start(body, tree, leader)
        && !is_else_if(body, tree, stmt)
        && program.may_edit(body, stmt)
        && means_the_same_at(program, body, tree, leader, stmt)
        && !any_unsequenced(body, tree, leader, disturbs)
}

fn scope_for(
    program: &Program,
    body: &Body,
    tree: &Tree,
    stmt: StmtId,
    followers: &[InstId],
) -> Option<(StmtId, StmtId)> {
    let mut inner = stmt;
    loop {
        let block = tree.parent_stmt(inner)?;
        let is_switch = || {
            tree.parent_stmt(block).is_some_and(|owner| matches!(body[owner].kind, StmtKind::Switch { .. }))
        };
        if tree.block_of(body, inner).is_some()
            && followers.iter().all(|&other| tree.ancestors(other).any(|above| above == block.into()))
            && !is_switch()
            && program.may_edit(body, block)
            && body
                .block(block)
                .iter()
                .take_while(|&&head| is_declaration(body, head))
                .all(|&head| program.may_edit(body, head))
        {
            return Some((block, inner));
        }
        inner = block;
    }
}

fn describe(program: &Program, body: &Body, plan: &Plan, name: Name) -> Reason {
    let text = quote(program, body, plan.leader);
    let message = match body[plan.leader].op.is_place() {
        true => format!("Compute the address of {text} once, in `{name}`"),
        false => format!("Compute {text} once, in `{name}`"),
    };
    plan.followers.iter().take(4).fold(Reason::new(body[plan.leader].span, message), |reason, &other| {
        reason.because(body[other].span, "this is the same, and nothing in between can change it")
    })
}

fn apply(body: &mut Body, tree: &mut Tree, plan: &Plan, name: Name) {
    let (leader, (block, first_use)) = (plan.leader, plan.scope);
    let (stmt, is_place) = (tree.stmt_of(leader), body[leader].op.is_place());
    // Where nothing can jump past it or lie before it, the declaration can carry the value.
    let is_declared_here = plan.is_hoisted
        && first_use == stmt
        && plan.followers.iter().all(|&other| tree.position(tree.stmt_of(other)) >= tree.position(stmt))
        && !body.block(block).iter().any(|&other| body[other].kind.is_label());
    let var = match is_declared_here {
        true => body.vars.push(Var::new(name, plan.ty.clone())),
        false => body.declare_var(name, plan.ty.clone(), block, first_use),
    };
    let value = body.take(leader);
    let value = if is_place { body.address(value) } else { value };
    let reads = plan.followers.iter().copied().chain(plan.is_hoisted.then_some(leader));
    for inst in reads {
        let load = body.load_var(var, body[inst].span);
        let new = if is_place { body.deref(load) } else { load };
        tree.replace(body, inst, new);
    }
    let span = body[stmt].span;
    if plan.is_hoisted {
        let first = if is_declared_here {
            body.declaration(var, Some(value), span)
        } else {
            body.assign(var, value, span)
        };
        tree.splice(body, stmt, &[first, stmt]);
    } else {
        let place = body.var_place(var, body[leader].span);
        let store = body.store(place, value);
        tree.replace(body, leader, store);
    }
}
