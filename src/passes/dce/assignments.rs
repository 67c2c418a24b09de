//! Assignments to private variables whose values nothing needs.
//!
//! A read inside such an assignment does not count, so a counter that only feeds itself goes too. Assignments that
//! feed each other go in one step: half of them would compute with values that are no longer there.

use crate::analysis::{DefId, DefKind};
use crate::passes::prelude::*;
use cranelift_entity::{EntityRef, SecondaryMap};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

pub fn remove_dead_assignments(editor: &mut Editor, view: &View, removed: &mut FxHashSet<InstId>) {
    for writes in dead_groups(editor, view) {
        let (_, body, tree) = editor.parts();
        let Some(&first) = writes.iter().find(|&&write| tree.holds(current(body, tree, write))) else {
            continue;
        };
        let mut reason = Reason::new(body[first].span, describe(editor, first, writes.len()));
        for &write in writes.iter().take(4) {
            reason = reason.because(body[write].span, "no path leads from here to code that needs the value");
        }
        let outcome = editor.step(reason, |edit| {
            // From the outside in, since one cut moves what is inside it, as in `a = b = 0`.
            for &write in writes.iter().rev() {
                let write = current(edit, edit.tree(), write);
                if edit.tree().holds(write) {
                    edit.discard_write(write);
                }
            }
        });
        removed.extend(writes.into_iter().filter(|_| outcome.is_made()));
    }
}

/// A write that has taken the place of the expression around it lives on under that one's id.
fn current(body: &Body, tree: &Tree, write: InstId) -> InstId {
    body[write].op.written_place().and_then(|place| tree.user(place)).unwrap_or(write)
}

/// If a write can go, whether the reads in it go too.
fn try_discard(editor: &mut Editor, write: InstId) -> Option<bool> {
    let mut goes_whole = false;
    let is_allowed = editor.allows(|edit| {
        let operands = edit[write].op.operands();
        goes_whole = !edit.tree().is_value_used(edit, write)
            && operands.iter().all(|&operand| edit.effects().removable(operand));
        edit.discard_write(write);
    });
    is_allowed.then_some(goes_whole)
}

fn describe(editor: &Editor, write: InstId, count: usize) -> String {
    let (program, body) = (editor.program, editor.body());
    let what = match body[write].op {
        Op::Declare { var, .. } => format!("the initial value of `{}`", body[var].name),
        _ => quote(program, body, write),
    };
    match count {
        1 => format!("Remove {what}, since nothing reads the result"),
        _ => format!(
            "Remove {what} and {} whose results nothing needs",
            counted(count - 1, "other assignment")
        ),
    }
}

fn write_of(view: &View, def: DefId) -> Option<InstId> {
    match view.webs().defs[def].kind {
        DefKind::Assign { inst, .. } | DefKind::Modify { inst, .. } => Some(inst),
        _ => None,
    }
}

/// The dead writes in the order in which they run, grouped by which feed which.
fn dead_groups(editor: &mut Editor, view: &View) -> Vec<Vec<InstId>> {
    // Trying a cut takes time, so that is done only for what would be dead if every cut could be made.
    let mut whole: FxHashMap<InstId, Option<bool>> = FxHashMap::default();
    let hopeful = groups_given(editor, view, |write| {
        let goes_whole = !view.tree().is_value_used(&view.body, write)
            && view.body[write].op.operands().into_iter().all(|operand| view.effects().removable(operand));
        Some(goes_whole)
    });
    hopeful.iter().flatten().for_each(|&write| _ = whole.insert(write, try_discard(editor, write)));
    match whole.values().all(Option::is_some) {
        true => hopeful,
        false => groups_given(editor, view, |write| *whole.get(&write)?),
    }
}

/// `cut` says whether a write can go, and if so whether the reads in it go too.
fn groups_given(editor: &Editor, view: &View, cut: impl Fn(InstId) -> Option<bool>) -> Vec<Vec<InstId>> {
    let ((_, body, tree), webs) = (editor.parts(), view.webs());
    // `int status = 0;` guards against later edits, and costs next to nothing outside a loop.
    let is_precaution = |write: InstId| match body[write].op {
        Op::Declare { var, init: Some(init), .. } => {
            editor.is_authors_variable(var)
                && body.insts_in(init).all(|part| !has_access(&body[part].op))
                && view.point(write).is_some_and(|at| view.loops().depth(at.block) == 0)
        }
        _ => false,
    };
    // What each definition needs if it is needed itself.
    let mut inputs: SecondaryMap<DefId, Vec<DefId>> = SecondaryMap::new();
    let mut conditional: FxHashSet<InstId> = FxHashSet::default();
    let mut is_removable: SecondaryMap<DefId, bool> = SecondaryMap::new();
    for (id, def) in &webs.defs {
        match &def.kind {
            DefKind::Merge { inputs: merged, .. } => inputs[id].extend(merged.iter().map(|input| input.1)),
            DefKind::Modify { previous, .. } => inputs[id].push(*previous),
            _ => {}
        }
        let Some(write) = write_of(view, id) else { continue };
        let is_set = !matches!(body[write].op, Op::Declare { init: None, .. });
        let Some(goes_whole) =
            (is_set && tree.holds(write) && !is_precaution(write)).then(|| cut(write)).flatten()
        else {
            continue;
        };
        is_removable[id] = true;
        if goes_whole {
            for (read, source) in body.insts_in(write).filter_map(|read| Some((read, webs.read_by(read)?))) {
                conditional.insert(read);
                inputs[id].push(source);
            }
        }
    }

    let is_read = |def: &DefId| {
        webs.defs[*def].reads.iter().any(|&read| tree.holds(read) && !conditional.contains(&read))
    };
    let mut pending: Vec<DefId> = webs.defs.keys().filter(is_read).collect();
    let mut needed: SecondaryMap<DefId, bool> = SecondaryMap::new();
    while let Some(def) = pending.pop() {
        if !std::mem::replace(&mut needed[def], true) {
            pending.extend(&inputs[def]);
        }
    }

    // Only a merge that leads to a read ties its inputs together.
    let is_used = webs.needed(|_| true);
    let mut groups = UnionFind::<usize>::new(webs.defs.len());
    for def in webs.defs.keys().filter(|&def| !needed[def] && (is_removable[def] || is_used[def])) {
        for input in inputs[def].iter().filter(|&&input| !needed[input]) {
            groups.union(def.index(), input.index());
        }
    }
    let mut position: FxHashMap<usize, usize> = FxHashMap::default();
    let mut writes: Vec<Vec<InstId>> = Vec::new();
    for write in view.insts() {
        if let Some(def) = webs.made_by(write).filter(|&def| is_removable[def] && !needed[def]) {
            let group = *position.entry(groups.find_mut(def.index())).or_insert(writes.len());
            writes.resize(writes.len().max(group + 1), Vec::new());
            writes[group].push(write);
        }
    }
    writes
}
