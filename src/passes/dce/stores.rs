//! Stores that are overwritten before anything can read them, and stores of what is there already.

use crate::analysis::DefKind;
use crate::ir::{Body, Editor, InstId, Op, Point, Reason, Tree};
use crate::passes::shared::*;
use rustc_hash::FxHashSet;

/// The writes as the analyses saw them, in order, each with its place.
pub struct Writes(Vec<(InstId, InstId)>);

impl Writes {
    pub fn of(body: &Body, flow: &Flow) -> Writes {
        Writes(flow.insts().filter_map(|inst| Some((inst, body[inst].op.written_place()?))).collect())
    }
}

/// When `a = b = 1` shrinks to `b = 1`, that lives on under the outer id, whose facts are those of `a`.
fn is_as_analyzed(body: &Body, tree: &Tree, (write, place): (InstId, InstId)) -> bool {
    tree.holds(write) && body[write].op.written_place() == Some(place)
}

pub fn remove_dead_stores(
    editor: &mut Editor,
    tree: &mut Tree,
    flow: &Flow,
    values: &Values,
    writes: &Writes,
    removed: &mut FxHashSet<InstId>,
) {
    let program = editor.program;
    for &(store, place) in writes.0.iter().filter(|_| !flow.memory.locals.calls_setjmp) {
        let body = &*editor.body;
        let is_candidate = is_as_analyzed(body, tree, (store, place))
            && tree.user(store).is_none()
            && flow.private_scalar(body, place).is_none()
            && !body.is_volatile(program, place);
        if !is_candidate {
            continue;
        }
        let text = || quote(program, body, store);
        let reason = match overwritten_by(body, tree, flow, values, store, place) {
            Some(later) => {
                Reason::new(body[store].span, format!("Remove {}, which is overwritten unread", text()))
                    .because(
                        body[later].span,
                        "every path comes to a store like this one before anything can read it",
                    )
            }
            None if dies_unread(body, flow, store, place) => Reason::new(
                body[store].span,
                format!("Remove {}, since nothing reads the variable afterwards", text()),
            ),
            None => continue,
        };
        if let Some(cut) = plan_dead_write(program, body, tree, &flow.memory, store)
            && editor.step(reason, |body| cut.apply(program, body, tree))
        {
            removed.insert(store);
        }
    }
}

fn after(flow: &Flow, inst: InstId) -> Option<Point> {
    flow.point(inst).map(|at| Point { index: at.index + 1, ..at })
}

/// A later store may be dead in its turn, but then this one is dead for the same reason.
fn overwritten_by(
    body: &Body,
    tree: &Tree,
    flow: &Flow,
    values: &Values,
    store: InstId,
    place: InstId,
) -> Option<InstId> {
    let (key, region) = (values.place(store)?, flow.memory.region(body, place));
    let reads = |inst| flow.memory.may_read(body, inst, &region);
    let mut later = None;
    let is_overwritten = flow.search_on(after(flow, store)?, false, |event| match body[event].op {
        _ if reads(event) => Verdict::Fail,
        Op::Store(..) if values.place(event) == Some(key) => {
            later = Some(event);
            if any_unsequenced(body, tree, event, reads) { Verdict::Fail } else { Verdict::Found }
        }
        _ => Verdict::Pass,
    });
    later.filter(|_| is_overwritten)
}

/// For a local whose address is taken.
fn dies_unread(body: &Body, flow: &Flow, store: InstId, place: InstId) -> bool {
    body.as_var(body.base_place(place)).is_some_and(|var| !flow.memory.is_private(var))
        && after(flow, store).is_some_and(|from| {
            let region = flow.memory.region(body, place);
            flow.search_on(from, true, |event| match flow.memory.may_read(body, event, &region) {
                true => Verdict::Fail,
                false => Verdict::Pass,
            })
        })
}

pub fn remove_redundant_stores(
    editor: &mut Editor,
    tree: &mut Tree,
    flow: &Flow,
    values: &Values,
    writes: &Writes,
    removed: &FxHashSet<InstId>,
) {
    let program = editor.program;
    for &(store, place) in &writes.0 {
        let body = &*editor.body;
        let is_candidate = is_as_analyzed(body, tree, (store, place))
            && matches!(body[store].op, Op::Store(..))
            && tree.user(store).is_none()
            && !removed.contains(&store);
        if !is_candidate {
            continue;
        }
        let Some(earlier) = same_content_from(body, flow, values, store, place) else { continue };
        let is_in_force = |&write: &InstId| {
            !removed.contains(&write) && (tree.holds(write) || matches!(body[write].op, Op::Load(_)))
        };
        let Some(cut) = plan_discard(program, body, tree, store).filter(|_| earlier.iter().all(is_in_force))
        else {
            continue;
        };
        let message = format!("Remove {}, which stores what is there already", quote(program, body, store));
        let reason =
            earlier.iter().take(4).fold(Reason::new(body[store].span, message), |reason, &access| {
                reason.because(
                    body[access].span,
                    "it has that value here, and nothing in between can change it",
                )
            });
        editor.step(reason, |body| cut.apply(program, body, tree));
    }
}

/// The accesses that leave in a place just what a store puts there.
fn same_content_from(
    body: &Body,
    flow: &Flow,
    values: &Values,
    store: InstId,
    place: InstId,
) -> Option<Vec<InstId>> {
    const MOST_SOURCES: usize = 16;
    let Some(var) = flow.private_scalar(body, place) else {
        return values.is_rewriting(store).then(|| values.sources(store).to_vec());
    };
    let (old, new) = (flow.webs.at(var, flow.point(store)?)?, flow.webs.made_by(store)?);
    if values.of_def(old) != values.of_def(new) || flow.webs.defs[old].maybe_unset {
        return None;
    }
    let write = |def| match flow.webs.defs[def].kind {
        DefKind::Assign { inst, .. } | DefKind::Modify { inst, .. } => Some(inst),
        _ => None,
    };
    let writes: Vec<InstId> = flow.webs.sources(old).filter_map(write).take(MOST_SOURCES).collect();
    (writes.len() < MOST_SOURCES).then_some(writes)
}
