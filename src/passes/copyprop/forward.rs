//! Putting what is assigned to a variable in the place of the reads that only this assignment reaches.
//!
//! Assignments are taken in the order in which they run, so that the reads of one are all replaced before any
//! expression that holds them is moved on.

use super::{drop_assignment, suits_read};
use crate::analysis::{DefId, DefKind};
use crate::passes::prelude::*;
use rustc_hash::FxHashSet;
use std::cell::LazyCell;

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
enum Change {
    /// The first place gives way to a copy of the second.
    Place(InstId, InstId),
    /// This load gives way to the value.
    Value(InstId),
    /// This `(void)name` goes.
    Mark(InstId),
}

#[derive(Clone)]
struct Forwarding {
    var: VarId,
    value: InstId,
    sites: Vec<Change>,
    /// No read is left, so the assignment goes.
    is_complete: bool,
}

pub fn propagate(editor: &mut Editor, view: &View) {
    let needed = LazyCell::new(|| view.webs().needed(|_| true));
    for write in view
        .insts()
        .filter(|&inst| matches!(view.body[inst].op, Op::Store(..) | Op::Declare { init: Some(_), .. }))
    {
        let Some(def) = view.webs().made_by(write).filter(|_| editor.tree().holds(write)) else { continue };
        let is_only_way = || !view.webs().defs[def].feeds.iter().any(|&fed| needed[fed]);
        let Some((source, mut plan)) = Forwarder::of(editor, view).plan(write, def, is_only_way) else {
            continue;
        };
        if !matches!(make(editor, view, write, source, plan.clone()), Some(Outcome::Refused(_))) {
            continue;
        }
        // What can be done of it may still free a variable from memory.
        plan.is_complete = false;
        plan.sites.retain(|&site| {
            matches!(site, Change::Place(..)) && editor.allows(|edit| change(edit, write, plan.value, site))
        });
        make(editor, view, write, source, plan);
    }
}

fn make(
    editor: &mut Editor,
    view: &View,
    write: InstId,
    source: Source,
    mut plan: Forwarding,
) -> Option<Outcome> {
    let forwarder @ Forwarder { program, body, .. } = Forwarder::of(editor, view);
    if !plan.is_complete {
        let is_fixed_address = matches!(source, Source::Address(place) if forwarder.is_fixed(place));
        plan.sites.retain(|site| is_fixed_address && matches!(site, Change::Place(..)));
    }
    let first = *plan
        .sites
        .first()
        .filter(|_| forwarder.pays(write, source, &plan) && forwarder.is_alike_in_macros(&plan))?;
    let (name, value) = (body[plan.var].name, quote(program, body, plan.value));
    let message = match first {
        Change::Place(old, place) if body.as_var(old).is_none() => {
            format!("Use {} directly, not through `{name}`", quote(program, body, place))
        }
        _ => format!("Use {value} in the place of `{name}`"),
    };
    let proof = format!("no other assignment reaches those reads, and {value} stays the same until then");
    Some(editor.step(Reason::new(body[write].span, message).because(body[write].span, proof), |edit| {
        plan.sites.iter().for_each(|&site| change(edit, write, plan.value, site));
        if plan.is_complete {
            drop_assignment(edit, write, plan.var);
        }
    }))
}

fn change(edit: &mut Edit, write: InstId, value: InstId, site: Change) {
    let (old, new) = match site {
        Change::Mark(cast) => return edit.delete(edit.tree().stmt_of(cast)),
        Change::Place(old, place) => (old, edit.duplicate(place)),
        Change::Value(load) => (load, edit.duplicate(value)),
    };
    edit.rearranges(value);
    edit.check_objects(value, edit.tree().stmt_of(write), edit.tree().stmt_of(old));
    edit.alike(|edit| edit.replace(old, new));
}

#[derive(Clone, Copy)]
struct Forwarder<'a> {
    program: &'a Program,
    body: &'a Body,
    tree: &'a Tree,
    view: &'a View<'a>,
    costs: &'a Costs,
}

impl<'a> Forwarder<'a> {
    fn of(editor: &'a Editor, view: &'a View) -> Forwarder<'a> {
        let (program, body, tree) = editor.parts();
        Forwarder { program, body, tree, view, costs: view.costs() }
    }

    fn plan(
        &self,
        write: InstId,
        def: DefId,
        is_only_way: impl Fn() -> bool,
    ) -> Option<(Source, Forwarding)> {
        let Forwarder { program, body, tree, view, .. } = *self;
        let (var, reads) = (view.webs().defs[def].var, &view.webs().defs[def].reads);
        let DefKind::Assign { value, .. } = view.webs().defs[def].kind else { return None };
        // An access through a `restrict` pointer must not become one through another.
        if reads.is_empty()
            || body[var].ty.qualifiers.is_restrict
            || body[write].op.operands().last() != Some(&value)
        {
            return None;
        }
        let source = self.source(var, value)?;
        let is_fixed_address = matches!(source, Source::Address(place) if self.is_fixed(place));
        if self.view.is_authors_variable(var) && !matches!(source, Source::Variable(_)) && !is_fixed_address {
            return None;
        }
        let is_on_its_own = (matches!(body[write].op, Op::Declare { .. })
            || !tree.is_value_used(body, write))
            && tree.unsequenced_with(body, write).is_empty();
        if !is_on_its_own {
            return None;
        }
        let is_only_way = is_only_way();
        if !is_pure(program, body, value) || !(is_only_way || is_fixed_address) {
            return None;
        }
        let sites: Vec<Change> =
            reads.iter().filter_map(|&read| self.site(write, value, source, read)).collect();
        let is_complete = is_only_way && sites.len() == reads.len();
        Some((source, Forwarding { var, value, sites, is_complete }))
    }

    fn source(&self, var: VarId, value: InstId) -> Option<Source> {
        let Forwarder { program, body, view, .. } = *self;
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
            Op::Load(place) if body.as_var(place).is_some_and(|from| view.is_private(from)) => {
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

    fn site(&self, write: InstId, value: InstId, source: Source, read: InstId) -> Option<Change> {
        let Forwarder { program, body, tree, view, .. } = *self;
        let Op::Load(place) = body[read].op else { return None };
        let (stmt, at) = (tree.stmt_of(read), view.point(read).filter(|_| tree.holds(read))?);
        let user = tree.user(read);
        if let Some(cast) =
            user.filter(|&cast| body[cast].ty.is_void() && matches!(body[cast].op, Op::Convert { .. }))
        {
            return (body[stmt].kind == StmtKind::Eval(cast)).then_some(Change::Mark(cast));
        }
        let is_steady = |place: InstId| {
            view.is_unchanged(body, place, write, at)
                && !Effects::of(view, body).is_disturbed(tree, read, &view.memory().region(body, place))
        };
        if !body.insts_in(value).filter_map(|inst| body[inst].op.read_place()).all(is_steady) {
            return None;
        }
        let whole = || suits_read(program, body, tree, read, value).then_some(Change::Value(read));
        match source {
            Source::Variable(from) => Some(Change::Place(body.base_place(place), from)),
            Source::Address(target) => self.through_pointer(value, target, read).or_else(whole),
            Source::Expression => whole(),
        }
    }

    /// `*p` for `p = &x`, and the `p` of `p[i]` for `p = array`.
    fn through_pointer(&self, value: InstId, target: InstId, read: InstId) -> Option<Change> {
        let Forwarder { program, body, tree, .. } = *self;
        let user = tree.user(read)?;
        let is_first = |index| body.constant(program, index) == Some(0);
        match body[user].op {
            Op::Index(..) if matches!(body[body.without_conversions(value)].op, Op::Decay(_)) => {
                matches!(body[target].op, Op::Var(_) | Op::Global(_)).then_some(Change::Place(read, target))
            }
            Op::Index(_, index) if !is_first(index) => None,
            Op::Deref(_) | Op::Index(..) => {
                addressed(program, body, value, &body[user].ty).map(|place| Change::Place(user, place))
            }
            _ => None,
        }
    }

    fn pays(&self, write: InstId, source: Source, plan: &Forwarding) -> bool {
        let Forwarder { program, body, tree, view, costs, .. } = *self;
        let block = |inst: InstId| {
            view.point(inst).or(tree.user(inst).and_then(|user| view.point(user))).unwrap_or_default().block
        };
        let weighted = |inst: InstId, price: u32| view.frequencies().of_block(block(inst)) * f64::from(price);
        let of_place = |place| costs.of(program, body, place) + costs.of_access(body, place);
        let (mut old, mut new) =
            (if plan.is_complete { weighted(write, costs.of(program, body, write)) } else { 0.0 }, 0.0);
        let mut deepest = 0;
        for &site in &plan.sites {
            let (inst, before, after) = match site {
                Change::Place(load, _) if !body[load].op.is_place() => {
                    (load, costs.of(program, body, load), 0)
                }
                Change::Place(place, by) => (place, of_place(place), of_place(by)),
                Change::Value(load) => {
                    (load, costs.of(program, body, load), costs.of(program, body, plan.value))
                }
                Change::Mark(_) => continue,
            };
            (old, new) = (old + weighted(inst, before), new + weighted(inst, after));
            deepest = deepest.max(view.loops().depth(block(inst)));
        }
        let stays_outside_loops = deepest <= view.loops().depth(block(write));
        match source {
            Source::Variable(_) => new <= old,
            Source::Address(place) => new <= old && (self.is_fixed(place) || stays_outside_loops),
            Source::Expression => {
                new < old
                    && stays_outside_loops
                    && plan.sites.iter().filter(|site| matches!(site, Change::Value(_))).count() == 1
            }
        }
    }

    /// The copies of a macro argument are one piece of text, so they all change or none does.
    fn is_alike_in_macros(&self, plan: &Forwarding) -> bool {
        let Forwarder { program, body, tree, .. } = *self;
        let replaced = |site: &Change| match *site {
            Change::Place(inst, _) | Change::Value(inst) | Change::Mark(inst) => inst,
        };
        if plan.sites.iter().all(|site| program.may_edit(body, replaced(site))) {
            return true;
        }
        let bytes = |inst: InstId| program.location(body[inst].span).bytes;
        let repeated: Vec<&Change> =
            plan.sites.iter().filter(|site| !program.may_edit(body, replaced(site))).collect();
        let mention_in =
            |site: &Change| body.insts_in(replaced(site)).find(|&inst| body.as_var(inst) == Some(plan.var));
        let texts: FxHashSet<_> = repeated.iter().filter_map(|site| mention_in(site)).map(bytes).collect();
        let changes: FxHashSet<_> =
            repeated.iter().map(|site| (bytes(replaced(site)), matches!(site, Change::Place(..)))).collect();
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
