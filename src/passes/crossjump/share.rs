//! Runs of statements that are alike and leave by the same jump.
//!
//! ```text
//! if (!read(a)) {                if (!read(a))
//!     release(a);                    goto finish;
//!     return -1;           =>    ...
//! }                              finish:
//! ...                            release(a);
//! release(a);                    return -1;
//! return -1;
//! ```

use super::is_duplicate;
use crate::passes::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// A `goto` must stand for at least this much code.
const SMALLEST_SHARED: u32 = 6;
/// How many other exits each one is compared with.
const MOST_RIVALS: usize = 24;

/// `case 1: f(); break; case 2: f(); break;` becomes `case 1: case 2: f(); break;`.
pub fn join_equal_cases(editor: &mut Editor) {
    let program = editor.program;
    for switch in editor.body().stmts_in(editor.body().root).collect::<Vec<_>>() {
        let StmtKind::Switch { body: block, .. } = editor.body()[switch].kind else { continue };
        let stmts = editor.body().block(block).to_vec();
        let is_label = |stmt: StmtId| editor.body()[stmt].kind.is_label();
        let runs: Vec<&[StmtId]> = stmts
            .chunk_by(|&left, &right| is_label(left) == is_label(right))
            .filter(|run| !is_label(run[0]))
            .collect();
        for pair in runs.windows(2) {
            let (body, (copy, kept)) = (editor.body(), (pair[0], pair[1]));
            let is_same = copy.len() == kept.len()
                && last_code(body, copy).is_some_and(|last| !can_complete(body, last))
                && copy.iter().zip(kept).all(|(&copy, &kept)| is_duplicate(program, body, kept, copy));
            if is_same {
                let reason = Reason::new(
                    body[copy[0]].span,
                    "Let this case share the code of the next, which is the same",
                )
                .because(body[kept[0]].span, "the next case begins here");
                editor.step(reason, |edit| {
                    copy.iter().zip(kept).for_each(|(&copy, &kept)| edit.remove_duplicate(copy, kept))
                });
            }
        }
    }
}

/// Where a jump leads: its kind, its label, or the statement that it leaves.
type Destination = (std::mem::Discriminant<StmtKind>, Option<Name>, Option<StmtId>);

pub fn share_exits(editor: &mut Editor) {
    let (program, body, tree) = editor.parts();
    let mut labels: FxHashSet<Name> = FxHashSet::default();
    let mut jumps = Vec::new();
    for stmt in body.stmts_in(body.root) {
        match body[stmt].kind {
            StmtKind::Label(name) => drop(labels.insert(name)),
            _ if is_jump(body, stmt) && tree.block_of(body, stmt).is_some() => jumps.push(stmt),
            _ => {}
        }
    }
    // From the end, so that the last copy is the one that stays and every `goto` leads forward.
    let mut later: FxHashMap<Destination, Vec<StmtId>> = FxHashMap::default();
    for jump in jumps.into_iter().rev() {
        let (_, body, tree) = editor.parts();
        let kind = &body[jump].kind;
        let label = if let StmtKind::Goto(name) = *kind { Some(name) } else { None };
        let owner = jump_owner(body, tree, kind, jump)
            .filter(|_| matches!(kind, StmtKind::Break | StmtKind::Continue));
        let rivals = later.entry((std::mem::discriminant(kind), label, owner)).or_default();
        let size = |run: &[(StmtId, StmtId)]| run.iter().map(|pair| size_of_code(body, pair.1)).sum::<u32>();
        let runs =
            rivals.iter().rev().take(MOST_RIVALS).map(|&kept| common_run(program, body, tree, kept, jump));
        let Some(run) = runs.max_by_key(|run| size(run)).filter(|run| size(run) >= SMALLEST_SHARED) else {
            rivals.push(jump);
            continue;
        };
        let (first_kept, first_copy) = run[run.len() - 1];
        let existing = tree.slot(body, first_kept).and_then(|(block, index)| {
            match body[*body.block(block)[..index].last()?].kind {
                StmtKind::Label(name) => Some(name),
                _ => None,
            }
        });
        let name = existing
            .unwrap_or_else(|| program.fresh_name(editor.function, "finish", |name| labels.contains(&name)));
        let message = format!(
            "Jump to `{name}` instead of repeating {} that stand there",
            counted(run.len(), "statement")
        );
        let reason = Reason::new(body[first_copy].span, message)
            .because(body[first_kept].span, "the same code begins here");
        let outcome = editor.step(reason, |edit| {
            if existing.is_none() {
                let label = edit.add_stmt(StmtKind::Label(name), edit[first_kept].span);
                edit.insert(Spot::Before(first_kept), &[label]);
            }
            let goto = edit.add_stmt(StmtKind::Goto(name), edit[first_copy].span);
            edit.insert(Spot::Before(first_copy), &[goto]);
            run.iter().for_each(|&(kept, copy)| edit.remove_duplicate(copy, kept));
        });
        labels.extend(outcome.is_made().then_some(name));
    }
}

/// The statements up to two jumps that are alike, in pairs, from the jumps backward.
fn common_run(
    program: &Program,
    body: &Body,
    tree: &Tree,
    kept: StmtId,
    copy: StmtId,
) -> Vec<(StmtId, StmtId)> {
    let up_to = |jump| {
        let stmts = tree.slot(body, jump).map_or(&[][..], |(block, index)| &body.block(block)[..=index]);
        stmts.iter().rev().copied().filter(|&stmt| !matches!(body[stmt].kind, StmtKind::Comment(_)))
    };
    let is_shared = |&(kept, copy): &(StmtId, StmtId)| is_duplicate(program, body, kept, copy);
    let run: Vec<_> = up_to(kept)
        .filter(|&stmt| !matches!(body[stmt].kind, StmtKind::Label(_)))
        .zip(up_to(copy))
        .take_while(is_shared)
        .collect();
    let is_apart = run.iter().all(|pair| run.iter().all(|other| other.0 != pair.1))
        && !run.iter().any(|pair| tree.encloses(pair.0, copy));
    if is_apart && can_enter(body, tree, copy, kept) { run } else { Vec::new() }
}

/// A jump must not pass the declaration of a variable-length array, and should not lead into a loop.
fn can_enter(body: &Body, tree: &Tree, from: StmtId, to: StmtId) -> bool {
    let is_entered_loop =
        |node| matches!(node, Node::Stmt(stmt) if body[stmt].kind.is_loop() && !tree.encloses(stmt, from));
    let has_variable_type = |stmt: StmtId| match body[stmt].kind {
        StmtKind::Eval(inst) => {
            matches!(body[inst].op, Op::Declare { var, .. } if body[var].ty.is_variably_modified())
        }
        // It may be a typedef of such a type.
        StmtKind::Verbatim(_) => true,
        _ => false,
    };
    let is_passed = |stmt: StmtId| (tree.position(from)..tree.position(to)).contains(&tree.position(stmt));
    let mut blocks =
        tree.ancestors(to).filter_map(|node| if let Node::Stmt(stmt) = node { Some(stmt) } else { None });
    !tree.ancestors(to).any(is_entered_loop)
        && !blocks
            .any(|block| body.block(block).iter().any(|&stmt| is_passed(stmt) && has_variable_type(stmt)))
}
