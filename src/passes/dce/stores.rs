//! Stores that are overwritten before anything can read them, and stores of what is there already.

use crate::analysis::DefKind;
use crate::passes::prelude::*;
use rustc_hash::FxHashSet;

/// The writes as the analyses saw them, in order, each with its place.
fn writes<'v>(view: &'v View) -> impl Iterator<Item = (InstId, InstId)> + 'v {
    view.insts().filter_map(|inst| Some((inst, view.body[inst].op.written_place()?)))
}

/// When `a = b = 1` shrinks to `b = 1`, that lives on under the outer id, whose facts are those of `a`.
fn is_as_analyzed(body: &Body, tree: &Tree, (write, place): (InstId, InstId)) -> bool {
    tree.holds(write) && body[write].op.written_place() == Some(place)
}

pub fn remove_dead_stores(editor: &mut Editor, view: &View, removed: &mut FxHashSet<InstId>) {
    let program = editor.program;
    for (store, place) in writes(view).filter(|_| !view.locals().calls_setjmp) {
        let (_, body, tree) = editor.parts();
        let is_candidate = is_as_analyzed(body, tree, (store, place))
            && tree.user(store).is_none()
            && view.private_scalar(body, place).is_none()
            && !view.memory().is_volatile(body, place);
        if !is_candidate {
            continue;
        }
        let text = || quote(program, body, store);
        let reason = match overwritten_by(body, tree, view, store, place) {
            Some(later) => {
                Reason::new(body[store].span, format!("Remove {}, which is overwritten unread", text()))
                    .because(
                        body[later].span,
                        "every path comes to a store like this one before anything can read it",
                    )
            }
            None if dies_unread(body, view, store, place) => Reason::new(
                body[store].span,
                format!("Remove {}, since nothing reads the variable afterwards", text()),
            ),
            None => continue,
        };
        if editor.step(reason, |edit| edit.discard_write(store)).is_made() {
            removed.insert(store);
        }
    }
}

fn after(view: &View, inst: InstId) -> Option<Point> {
    view.point(inst).map(|at| Point { index: at.index + 1, ..at })
}

/// A later store may be dead in its turn, but then this one is dead for the same reason.
fn overwritten_by(body: &Body, tree: &Tree, view: &View, store: InstId, place: InstId) -> Option<InstId> {
    let (key, region) = (view.values().place(store)?, view.memory().region(body, place));
    let reads = |inst| view.memory().may_read(body, inst, &region);
    let mut later = None;
    let is_overwritten =
        view.on_every_path(Search::forward(after(view, store)?).over_accesses().in_this_round(), |event| {
            match body[event].op {
                _ if reads(event) => Verdict::Spoiled,
                Op::Store(..) if view.values().place(event) == Some(key) => {
                    later = Some(event);
                    if any_unsequenced(body, tree, event, reads) { Verdict::Spoiled } else { Verdict::Found }
                }
                _ => Verdict::Neutral,
            }
        });
    later.filter(|_| is_overwritten)
}

/// For a local whose address is taken.
fn dies_unread(body: &Body, view: &View, store: InstId, place: InstId) -> bool {
    body.as_var(body.base_place(place)).is_some_and(|var| !view.is_private(var))
        && after(view, store).is_some_and(|from| {
            let region = view.memory().region(body, place);
            view.on_every_path(Search::forward(from).over_accesses().or_nothing(), |event| {
                match view.memory().may_read(body, event, &region) {
                    true => Verdict::Spoiled,
                    false => Verdict::Neutral,
                }
            })
        })
}

pub fn remove_redundant_stores(editor: &mut Editor, view: &View, removed: &FxHashSet<InstId>) {
    let program = editor.program;
    for (store, place) in writes(view) {
        let (_, body, tree) = editor.parts();
        let is_candidate = is_as_analyzed(body, tree, (store, place))
            && matches!(body[store].op, Op::Store(..))
            && tree.user(store).is_none()
            && !removed.contains(&store);
        if !is_candidate {
            continue;
        }
        let Some(earlier) = same_content_from(body, view, store, place) else { continue };
        let is_in_force = |&write: &InstId| {
            !removed.contains(&write) && (tree.holds(write) || matches!(body[write].op, Op::Load(_)))
        };
        if !earlier.iter().all(is_in_force) {
            continue;
        }
        let message = format!("Remove {}, which stores what is there already", quote(program, body, store));
        let reason =
            earlier.iter().take(4).fold(Reason::new(body[store].span, message), |reason, &access| {
                reason.because(
                    body[access].span,
                    "it has that value here, and nothing in between can change it",
                )
            });
        editor.step(reason, |edit| edit.discard(store));
    }
}

/// The accesses that leave in a place just what a store puts there.
fn same_content_from(body: &Body, view: &View, store: InstId, place: InstId) -> Option<Vec<InstId>> {
    const MOST_SOURCES: usize = 16;
    let Some(var) = view.private_scalar(body, place) else {
        return view.values().is_rewriting(store).then(|| view.values().sources(store).to_vec());
    };
    let (old, new) = (view.webs().at(var, view.point(store)?)?, view.webs().made_by(store)?);
    if view.values().of_def(old) != view.values().of_def(new) || view.webs().defs[old].maybe_unset {
        return None;
    }
    let write = |def| match view.webs().defs[def].kind {
        DefKind::Assign { inst, .. } | DefKind::Modify { inst, .. } => Some(inst),
        _ => None,
    };
    let writes: Vec<InstId> = view.webs().sources(old).filter_map(write).take(MOST_SOURCES).collect();
    (writes.len() < MOST_SOURCES).then_some(writes)
}
