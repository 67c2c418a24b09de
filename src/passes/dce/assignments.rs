//! Assignments to private variables whose values nothing needs.
//!
//! A read inside such an assignment does not count, so a counter that only feeds itself goes too. Assignments that
//! feed each other go in one step: half of them would compute with values that are no longer there.

use crate::analysis::{DefId, DefKind, Loops};
use crate::ir::{Body, Editor, InstId, Op, Reason, Tree};
use crate::passes::shared::*;
use cranelift_entity::{EntityRef, SecondaryMap};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

pub fn remove_dead_assignments(
    editor: &mut Editor,
    tree: &mut Tree,
    flow: &Flow,
    removed: &mut FxHashSet<InstId>,
) {
    let program = editor.program;
    for writes in dead_groups(editor, tree, flow) {
        let body = &*editor.body;
        let Some(&first) = writes.iter().find(|&&write| plan(editor, tree, flow, write).is_some()) else {
            continue;
        };
        let mut reason = Reason::new(body[first].span, describe(editor, first, writes.len()));
        for &write in writes.iter().take(4) {
            reason = reason.because(body[write].span, "no path leads from here to code that needs the value");
        }
        let is_made = editor.step(reason, |body| {
            // From the outside in, since one cut moves what is inside it, as in `a = b = 0`.
            for &write in writes.iter().rev() {
                let write = current(body, tree, write);
                if let Some(cut) = plan_dead_write(program, body, tree, &flow.memory, write) {
                    cut.apply(program, body, tree);
                }
            }
        });
        removed.extend(writes.into_iter().filter(|_| is_made));
    }
}

/// A write that has taken the place of the expression around it lives on under that one's id.
fn current(body: &Body, tree: &Tree, write: InstId) -> InstId {
    body[write].op.written_place().and_then(|place| tree.user(place)).unwrap_or(write)
}

fn plan(editor: &Editor, tree: &Tree, flow: &Flow, write: InstId) -> Option<Cut> {
    let write = Some(current(&editor.body, tree, write)).filter(|&write| tree.holds(write))?;
    plan_dead_write(editor.program, &editor.body, tree, &flow.memory, write)
}

fn describe(editor: &Editor, write: InstId, count: usize) -> String {
    let (program, body) = (editor.program, &*editor.body);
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

fn write_of(flow: &Flow, def: DefId) -> Option<InstId> {
    match flow.webs.defs[def].kind {
        DefKind::Assign { inst, .. } | DefKind::Modify { inst, .. } => Some(inst),
        _ => None,
    }
}

/// The dead writes in the order in which they run, grouped by which feed which.
fn dead_groups(editor: &Editor, tree: &Tree, flow: &Flow) -> Vec<Vec<InstId>> {
    let (body, webs) = (&*editor.body, &flow.webs);
    let loops = std::cell::LazyCell::new(|| Loops::of(&flow.cfg, &flow.dominators));
    // `int status = 0;` guards against later edits, and costs next to nothing outside a loop.
    let is_precaution = |write: InstId| match body[write].op {
        Op::Declare { var, init: Some(init), .. } => {
            is_authors_variable(editor, var)
                && body
                    .insts_in(init)
                    .all(|part| body[part].op.read_place().is_none() && !may_act(&body[part].op))
                && flow.point(write).is_some_and(|at| loops.depth(at.block) == 0)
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
        let Some(write) = write_of(flow, id) else { continue };
        let Some(cut) = plan(editor, tree, flow, write).filter(|_| !is_precaution(write)) else { continue };
        is_removable[id] = true;
        let is_beside = matches!(cut, Cut::Keep(comma, _) if comma != write);
        if is_beside || matches!(cut, Cut::Stmt(_) | Cut::Step(_) | Cut::Initializer(_)) {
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
    for write in flow.insts() {
        if let Some(def) = webs.made_by(write).filter(|&def| is_removable[def] && !needed[def]) {
            let group = *position.entry(groups.find_mut(def.index())).or_insert(writes.len());
            writes.resize(writes.len().max(group + 1), Vec::new());
            writes[group].push(write);
        }
    }
    writes
}
