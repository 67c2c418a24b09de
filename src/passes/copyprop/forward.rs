//! Putting what is assigned to a variable in the place of the reads that only this assignment reaches.
//!
//! Assignments are taken in the order in which they run, so that the reads of one are all replaced before any
//! expression that holds them is moved on.

use super::{drop_assignment, welcomes_value};
use crate::analysis::{DefId, DefKind, Frequencies, Loops};
use crate::ir::{Body, Editor, InstId, Op, Program, Qualifiers, Reason, StmtKind, Tree, Type, VarId};
use crate::passes::shared::*;
use crate::passes::{Context, Costs};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

#[derive(Clone, Copy)]
enum Source {
    /// This place, a private variable.
    Variable(InstId),
    /// The address of this place.
    Address(InstId),
    Expression,
}

/// How one read is replaced.
#[derive(Clone, Copy)]
enum Site {
    /// The first place gives way to a copy of the second.
    Place(InstId, InstId),
    /// This load gives way to the value.
    Value(InstId),
    /// This `(void)name` goes.
    Mark(InstId),
}

struct Plan {
    var: VarId,
    value: InstId,
    sites: Vec<Site>,
    /// No read is left, so the assignment goes.
    is_complete: bool,
}

pub fn propagate(editor: &mut Editor, tree: &mut Tree, flow: &Flow, context: Context) {
    let (program, loops) = (editor.program, Loops::of(&flow.cfg, &flow.dominators));
    let frequencies = Frequencies::of(editor.program, &editor.body, &flow.cfg, &flow.dominators, &loops);
    let needed = flow.webs.needed(|_| true);
    for write in flow.insts() {
        let Some(def) = flow.webs.made_by(write).filter(|_| tree.holds(write)) else { continue };
        let body = &*editor.body;
        let planner = Planner {
            editor,
            program,
            body,
            tree,
            flow,
            costs: context.costs,
            loops: &loops,
            frequencies: &frequencies,
            needed: &needed,
        };
        let Some(plan) = planner.plan(write, def) else { continue };
        let (name, value) = (body[plan.var].name, quote(program, body, plan.value));
        let message = match plan.sites[0] {
            Site::Place(old, place) if body.as_var(old).is_none() => {
                format!("Use {} directly, not through `{name}`", quote(program, body, place))
            }
            _ => format!("Use {value} in the place of `{name}`"),
        };
        let reason = Reason::new(body[write].span, message).because(
            body[write].span,
            format!("no other assignment reaches those reads, and {value} stays the same until then"),
        );
        editor.step(reason, |body| apply(program, body, tree, write, &plan));
    }
}

fn apply(program: &Program, body: &mut Body, tree: &mut Tree, write: InstId, plan: &Plan) {
    for &site in &plan.sites {
        match site {
            Site::Place(old, place) => {
                let new = body.duplicate(place);
                if let Some(load) = tree.user(old).filter(|&user| matches!(body[user].op, Op::Load(_))) {
                    body[load].ty = body[new].ty.unqualified();
                }
                tree.replace(body, old, new);
            }
            Site::Value(load) => {
                let new = body.duplicate(plan.value);
                replace_value(program, body, tree, load, new);
            }
            Site::Mark(cast) => delete_statement(program, body, tree, tree.stmt_of(cast)),
        }
    }
    if plan.is_complete {
        drop_assignment(program, body, tree, write, plan.var);
    }
}

struct Planner<'a, 'e, 'w> {
    editor: &'a Editor<'e, 'w>,
    program: &'a Program,
    body: &'a Body,
    tree: &'a Tree,
    flow: &'a Flow<'a>,
    costs: &'a Costs,
    loops: &'a Loops,
    frequencies: &'a Frequencies,
    needed: &'a SecondaryMap<DefId, bool>,
}

impl Planner<'_, '_, '_> {
    fn plan(&self, write: InstId, def: DefId) -> Option<Plan> {
        let Planner { program, body, tree, flow, .. } = *self;
        let (var, reads) = (flow.webs.defs[def].var, &flow.webs.defs[def].reads);
        let DefKind::Assign { value, .. } = flow.webs.defs[def].kind else { return None };
        // An access through a `restrict` pointer must not become one through another.
        if reads.is_empty()
            || body[var].ty.qualifiers.is_restrict
            || body[write].op.operands().last() != Some(&value)
        {
            return None;
        }
        let source = self.source(var, value)?;
        let is_fixed_address = matches!(source, Source::Address(place) if self.is_fixed(place));
        if is_authors_variable(self.editor, var)
            && !matches!(source, Source::Variable(_))
            && !is_fixed_address
        {
            return None;
        }
        let is_on_its_own = (matches!(body[write].op, Op::Declare { .. })
            || !tree.is_value_used(body, write))
            && tree.unsequenced_with(body, write).is_empty()
            && program.may_edit_alike(body, value)
            && body.insts_in(value).all(|inst| is_copyable_operator(&body[inst].op));
        if !is_on_its_own {
            return None;
        }
        let is_only_way = !flow.webs.defs[def].feeds.iter().any(|&fed| self.needed[fed]);
        if !is_pure(program, body, value) || !(is_only_way || is_fixed_address) {
            return None;
        }
        let sites: Vec<Site> =
            reads.iter().filter_map(|&read| self.site(write, value, source, read)).collect();
        let can_go = || {
            plan_dead_write(program, body, tree, &flow.memory, write)
                .is_some_and(|cut| !matches!(cut, Cut::Step(_)))
        };
        let is_complete = is_only_way && sites.len() == reads.len() && can_go();
        let mut plan = Plan { var, value, sites, is_complete };
        if !is_complete {
            plan.sites.retain(|site| is_fixed_address && matches!(site, Site::Place(..)));
        }
        (!plan.sites.is_empty() && self.pays(write, source, &plan) && self.is_alike_in_macros(&plan))
            .then_some(plan)
    }

    fn source(&self, var: VarId, value: InstId) -> Option<Source> {
        let Planner { program, body, flow, .. } = *self;
        let own = &body[value].ty;
        let core = match body[value].op {
            Op::Convert { value: inner, explicit: false } if serves_as(program, &body[inner].ty, own) => {
                inner
            }
            _ => value,
        };
        if !serves_as(program, own, &body[var].ty) {
            return None;
        }
        match body[core].op {
            Op::Load(place) if body.as_var(place).is_some_and(|from| flow.memory.is_private(from)) => {
                Some(Source::Variable(place))
            }
            Op::Address(place) | Op::Decay(place) if !matches!(body[place].op, Op::String(_)) => {
                Some(Source::Address(place))
            }
            _ if body.constant_here(program, value).is_some() || body.is_null(program, value) => None,
            _ => own.is_scalar().then_some(Source::Expression),
        }
    }

    /// Whether a place is a variable, or a part of one that takes no work to find.
    fn is_fixed(&self, place: InstId) -> bool {
        let body = self.body;
        matches!(body[body.base_place(place)].op, Op::Var(_) | Op::Global(_))
            && self.costs.of(self.program, body, place) == 0
            && body.insts_in(place).all(|inst| body[inst].op.read_place().is_none())
    }

    fn site(&self, write: InstId, value: InstId, source: Source, read: InstId) -> Option<Site> {
        let Planner { program, body, tree, flow, .. } = *self;
        let Op::Load(place) = body[read].op else { return None };
        let (stmt, at) = (tree.stmt_of(read), flow.point(read).filter(|_| tree.holds(read))?);
        let user = tree.user(read);
        if let Some(cast) =
            user.filter(|&cast| body[cast].ty.is_void() && matches!(body[cast].op, Op::Convert { .. }))
        {
            let is_alone = body[stmt].kind == StmtKind::Eval(cast) && tree.block_of(body, stmt).is_some();
            return (is_alone && program.may_delete(body, stmt)).then_some(Site::Mark(cast));
        }
        let is_steady = |place: InstId| {
            flow.is_unchanged(body, place, write, at)
                && !flow.is_disturbed(body, tree, read, &flow.memory.region(body, place))
        };
        let is_valid = program.may_edit_alike(body, body.base_place(place))
            && can_move(program, body, tree, value, tree.stmt_of(write), stmt)
            && body.insts_in(value).filter_map(|inst| body[inst].op.read_place()).all(is_steady);
        if !is_valid {
            return None;
        }
        let whole = || welcomes_value(program, body, tree, read, value).then_some(Site::Value(read));
        match source {
            Source::Variable(from) => {
                let is_welcome =
                    body.as_var(place).is_none() || welcomes_expression(program, body, tree, read, value);
                is_welcome.then_some(Site::Place(body.base_place(place), from))
            }
            Source::Address(target) => self.through_pointer(value, target, read).or_else(whole),
            Source::Expression => whole(),
        }
    }

    /// `*p` for `p = &x`, and the `p` of `p[i]` for `p = array`.
    fn through_pointer(&self, value: InstId, target: InstId, read: InstId) -> Option<Site> {
        let Planner { program, body, tree, .. } = *self;
        let user = tree.user(read)?;
        let is_first = |index| body.constant(program, index) == Some(0);
        let is_open = |inst| program.may_edit_alike(body, inst);
        let member = tree.user(user).filter(|&member| matches!(body[member].op, Op::Field(..)));
        match body[user].op {
            Op::Index(..) if matches!(body[body.without_conversions(value)].op, Op::Decay(_)) => {
                matches!(body[target].op, Op::Var(_) | Op::Global(_)).then_some(Site::Place(read, target))
            }
            Op::Index(_, index) if !is_first(index) => None,
            Op::Deref(_) | Op::Index(..) if is_open(user) && member.is_none_or(is_open) => {
                addressed(program, body, value, &body[user].ty).map(|place| Site::Place(user, place))
            }
            _ => None,
        }
    }

    fn pays(&self, write: InstId, source: Source, plan: &Plan) -> bool {
        let Planner { program, body, tree, flow, costs, .. } = *self;
        let block = |inst: InstId| {
            flow.point(inst).or(tree.user(inst).and_then(|user| flow.point(user))).unwrap_or_default().block
        };
        let weighted = |inst: InstId, price: u32| self.frequencies.of_block(block(inst)) * f64::from(price);
        let of_place = |place| costs.of(program, body, place) + costs.of_access(body, place);
        let (mut old, mut new) =
            (if plan.is_complete { weighted(write, costs.of(program, body, write)) } else { 0.0 }, 0.0);
        let mut deepest = 0;
        for &site in &plan.sites {
            let (inst, before, after) = match site {
                Site::Place(load, _) if !body[load].op.is_place() => (load, costs.of(program, body, load), 0),
                Site::Place(place, by) => (place, of_place(place), of_place(by)),
                Site::Value(load) => {
                    (load, costs.of(program, body, load), costs.of(program, body, plan.value))
                }
                Site::Mark(_) => continue,
            };
            (old, new) = (old + weighted(inst, before), new + weighted(inst, after));
            deepest = deepest.max(self.loops.depth(block(inst)));
        }
        let stays_outside_loops = deepest <= self.loops.depth(block(write));
        match source {
            Source::Variable(_) => new <= old,
            Source::Address(place) => new <= old && (self.is_fixed(place) || stays_outside_loops),
            Source::Expression => {
                new < old
                    && stays_outside_loops
                    && plan.sites.iter().filter(|site| matches!(site, Site::Value(_))).count() == 1
            }
        }
    }

    /// The copies of a macro argument are one piece of text, so they all change or none does.
    fn is_alike_in_macros(&self, plan: &Plan) -> bool {
        let Planner { program, body, tree, .. } = *self;
        let replaced = |site: &Site| match *site {
            Site::Place(inst, _) | Site::Value(inst) | Site::Mark(inst) => inst,
        };
        if plan.sites.iter().all(|site| program.may_edit(body, replaced(site))) {
            return true;
        }
        let bytes = |inst: InstId| program.location(body[inst].span).bytes;
        let repeated: Vec<&Site> =
            plan.sites.iter().filter(|site| !program.may_edit(body, replaced(site))).collect();
        let mention_in =
            |site: &Site| body.insts_in(replaced(site)).find(|&inst| body.as_var(inst) == Some(plan.var));
        let texts: FxHashSet<_> = repeated.iter().filter_map(|site| mention_in(site)).map(bytes).collect();
        let changes: FxHashSet<_> =
            repeated.iter().map(|site| (bytes(replaced(site)), matches!(site, Site::Place(..)))).collect();
        let copies = tree
            .mentions(plan.var)
            .iter()
            .filter(|&&mention| tree.holds(mention) && texts.contains(&bytes(mention)));
        copies.count() == repeated.len() && changes.len() == texts.len()
    }
}

/// Whether a value of one type can be used just like one of the other, which may only promise not to write.
fn serves_as(program: &Program, own: &Type, wanted: &Type) -> bool {
    let is_narrower = |(from, to): (&Type, &Type)| {
        is_always_same_type(program, from, to)
            && to.qualifiers == Qualifiers { is_const: true, ..from.qualifiers }
    };
    is_always_same_type(program, own, wanted) || own.pointee().zip(wanted.pointee()).is_some_and(is_narrower)
}
