//! Jump threading: a jump goes straight to where it would end up.
//!
//! ```text
//! goto retry;                    goto top;
//! ...                      =>    ...
//! retry: goto top;               goto top;
//! ```

use super::flags::Flags;
use crate::passes::prelude::*;
use rustc_hash::FxHashMap;

/// Also ends a cycle of jumps.
const MOST_HOPS: usize = 16;
/// The size of the code that a jump may be replaced by.
const LARGEST_COPY: u32 = 6;

/// The next thing that control does.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Stmt(StmtId),
    Repeat(StmtId),
    Return,
}

pub fn labels_of(body: &Body) -> FxHashMap<Name, StmtId> {
    let label =
        |stmt: StmtId| if let StmtKind::Label(name) = body[stmt].kind { Some((name, stmt)) } else { None };
    body.stmts_in(body.root).filter_map(label).collect()
}

pub fn thread_jumps(editor: &mut Editor) {
    let labels = labels_of(editor.body());
    let jumps: Vec<StmtId> =
        editor.body().stmts_in(editor.body().root).filter(|&stmt| is_jump(editor.body(), stmt)).collect();
    for jump in jumps {
        let (program, body, tree) = editor.parts();
        let map = Map { program, body, tree, labels: &labels };
        let Some(target) = tree.block_of(body, jump).and_then(|_| map.target(jump)) else { continue };
        if map.is_needless(jump, target) {
            let message =
                format!("Remove a {} that leads where control would go anyway", jump_text(body, jump));
            editor.step(Reason::new(body[jump].span, message), |edit| edit.delete(jump));
            continue;
        }
        for (stmts, reason) in map.shortcuts(jump, target, editor.context.goal).into_iter().rev() {
            let outcome = editor.step(reason, |edit| {
                stmts.iter().for_each(|&stmt| _ = edit.copy_to(stmt, Spot::Before(jump)));
                edit.remove(jump);
            });
            if outcome.obstacle().is_none() {
                break;
            }
        }
    }
}

fn jump_text(body: &Body, jump: StmtId) -> String {
    match body[jump].kind {
        StmtKind::Goto(name) => format!("`goto {name}`"),
        StmtKind::Break => "`break`".to_owned(),
        StmtKind::Continue => "`continue`".to_owned(),
        _ => "`return`".to_owned(),
    }
}

struct Map<'a> {
    program: &'a Program,
    body: &'a Body,
    tree: &'a Tree,
    labels: &'a FxHashMap<Name, StmtId>,
}

impl Map<'_> {
    fn target(&self, jump: StmtId) -> Option<Next> {
        let (body, kind) = (self.body, &self.body[jump].kind);
        match kind {
            StmtKind::Goto(name) => self.after(*self.labels.get(name)?, true),
            StmtKind::Break => self.after(jump_owner(body, self.tree, kind, jump)?, true),
            StmtKind::Continue => jump_owner(body, self.tree, kind, jump).map(Next::Repeat),
            _ => None,
        }
    }

    /// What runs when a statement has completed.
    fn after(&self, mut stmt: StmtId, through_cases: bool) -> Option<Next> {
        let body = self.body;
        let is_idle = |stmt: StmtId| match body[stmt].kind {
            StmtKind::Label(_) | StmtKind::Comment(_) => true,
            StmtKind::Case { .. } | StmtKind::Default => through_cases,
            StmtKind::Empty => self.program.may_delete(body, stmt),
            _ => false,
        };
        loop {
            let (block, index) = self.tree.slot(body, stmt)?;
            if let Some(&next) = body.block(block)[index + 1..].iter().find(|&&next| !is_idle(next)) {
                return Some(Next::Stmt(next));
            }
            let Some(owner) = self.tree.parent_stmt(block) else { return Some(Next::Return) };
            stmt = match &body[owner].kind {
                kind if kind.is_loop() => return Some(Next::Repeat(owner)),
                StmtKind::Block { .. } => block,
                _ => owner,
            };
        }
    }

    /// A `break` at the end of a `switch`, and a `continue` that is a loop's whole body, are there for the reader.
    fn is_needless(&self, jump: StmtId, target: Next) -> bool {
        let body = self.body;
        let is_whole_body = |block| {
            body.block(block).len() == 1 && self.tree.parent_stmt(block).map(Next::Repeat) == Some(target)
        };
        let ends_case = || match body[jump].kind {
            StmtKind::Continue => {
                jump_owner(body, self.tree, &StmtKind::Break, jump).map(Next::Repeat) != Some(target)
            }
            _ => false,
        };
        body[jump].kind != StmtKind::Break
            && self.after(jump, false) == Some(target)
            && !self.tree.parent_stmt(jump).is_some_and(is_whole_body)
            && !ends_case()
    }

    /// Statements that end in a jump and can stand in for `jump`, saving at least one jump or test. The best come last.
    fn shortcuts(&self, jump: StmtId, mut next: Next, goal: Goal) -> Vec<(Vec<StmtId>, Reason)> {
        let (program, body) = (self.program, self.body);
        let flags = Flags::before(program, body, self.tree, jump);
        let (mut found, mut notes) = (Vec::new(), Vec::new());
        for _ in 0..MOST_HOPS {
            let Next::Stmt(stmt) = next else { break };
            if stmt == jump {
                return Vec::new();
            }
            let (stmts, following) = match body[stmt].kind {
                StmtKind::If { condition, then, otherwise } if program.may_delete(body, condition) => {
                    let Some((holds, set_at)) = flags.decide(program, body, condition) else { break };
                    notes.push((
                        set_at,
                        format!("after this, {} is {holds}", quote(program, body, condition)),
                    ));
                    match if holds { Some(then) } else { otherwise } {
                        Some(arm) => (body.block(arm).to_vec(), None),
                        None => (Vec::new(), self.after(stmt, true)),
                    }
                }
                // The last `return` is no jump in the compiled code.
                StmtKind::Return(_) if notes.is_empty() && self.after(stmt, true) == Some(Next::Return) => {
                    break;
                }
                _ if is_jump(body, stmt) => (vec![stmt], self.target(stmt)),
                _ => break,
            };
            if let Some(&last) =
                stmts.last().filter(|_| self.reads_well(jump, &stmts, !notes.is_empty(), goal))
            {
                let message = format!(
                    "Replace {} by the {} that it leads to",
                    jump_text(body, jump),
                    jump_text(body, last)
                );
                let reason = Reason::new(body[jump].span, message)
                    .because(body[last].span, "control would come here next");
                found
                    .push((stmts, notes.iter().fold(reason, |reason, (at, text)| reason.because(*at, text))));
            }
            let Some(following) = following else { break };
            next = following;
        }
        found
    }

    fn reads_well(&self, jump: StmtId, stmts: &[StmtId], skips_test: bool, goal: Goal) -> bool {
        let body = self.body;
        let Some(&last) = stmts.last() else { return false };
        let is_goto = matches!(body[jump].kind, StmtKind::Goto(_));
        let reads_well = match body[last].kind {
            StmtKind::Goto(_) => (is_goto || skips_test) && body[last].kind != body[jump].kind,
            StmtKind::Break | StmtKind::Continue | StmtKind::Return(_) => is_goto || skips_test,
            _ => false,
        };
        let largest = if goal == Goal::Size { 1 } else { LARGEST_COPY };
        reads_well && stmts.iter().map(|&stmt| size_of_code(body, stmt)).sum::<u32>() <= largest
    }
}
