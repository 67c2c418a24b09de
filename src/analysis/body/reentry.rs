//! Blocks that control leaves, and then enters again by a jump.
//!
//! ```c
//! { int x = a * b; again: use(a * b); }
//! if (n--) goto again;
//! ```
//!
//! The first line dominates the label, but `x` has died in between, and its storage may have served another variable.

use super::View;
use crate::ir::{StmtId, StmtKind, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

impl View<'_> {
    pub fn reentered_scopes(&self) -> &FxHashSet<StmtId> {
        self.structure.reentered_scopes.get_or_init(|| {
            let (_, body, tree) = self.parts();
            let mut found = FxHashSet::default();
            if !body.stmts.values().any(|stmt| matches!(stmt.kind, StmtKind::Label(_))) {
                return found;
            }
            let at = |stmt: StmtId| self.cfg().before[stmt];
            let is_reachable = |stmt: &StmtId| self.dominators().is_reachable(at(*stmt).block);
            let precedes = |first: &StmtId, second: &StmtId| {
                self.comes_before(at(*first).block, at(*second).block)
                    || self.dominators().dominates_point(at(*first), at(*second))
            };
            let mut entries: FxHashMap<StmtId, Vec<(StmtId, StmtId)>> = FxHashMap::default();
            for jump @ (from, label) in self.jumps().into_iter().filter(|jump| is_reachable(&jump.0)) {
                let entered =
                    tree.stmts_around(label).skip(1).take_while(|&scope| !tree.encloses(scope, from));
                entered.for_each(|scope| entries.entry(scope).or_default().push(jump));
            }
            // Whatever dominates a jump comes before it, and so does the way into that code's block.
            for (scope, jumps) in entries {
                let ways_in = jumps.iter().map(|jump| jump.1).chain(Some(scope).filter(is_reachable));
                let first = ways_in.reduce(|first, next| if precedes(&next, &first) { next } else { first });
                if first.is_some_and(|first| jumps.iter().any(|jump| precedes(&first, &jump.0))) {
                    found.insert(scope);
                }
            }
            found
        })
    }

    /// Whether a variable may lose its value although no instruction changes it.
    pub fn is_reentered(&self, var: VarId) -> bool {
        let scope = self.tree().declaration(var).and_then(|stmt| self.tree().parent_stmt(stmt));
        scope.is_some_and(|scope| self.reentered_scopes().contains(&scope))
    }

    /// Each `goto` and `switch`, with each label that it leads to. The last computed `goto` stands for them all.
    fn jumps(&self) -> Vec<(StmtId, StmtId)> {
        let (_, body, tree) = self.parts();
        let (mut labels, mut gotos, mut jumps, mut computed) =
            (FxHashMap::default(), Vec::new(), Vec::new(), None);
        for stmt in body.stmts_in(body.root) {
            match body[stmt].kind {
                StmtKind::Label(name) => _ = labels.insert(name, stmt),
                StmtKind::Goto(name) => gotos.push((stmt, name)),
                StmtKind::GotoIndirect(_) => computed = Some(stmt),
                StmtKind::Case { .. } | StmtKind::Default => {
                    let is_switch = |&around: &StmtId| matches!(body[around].kind, StmtKind::Switch { .. });
                    jumps.extend(tree.stmts_around(stmt).find(is_switch).map(|switch| (switch, stmt)));
                }
                _ => {}
            }
        }
        gotos.extend(
            computed.iter().flat_map(|&from| body.addressed_labels.iter().map(move |&name| (from, name))),
        );
        jumps.extend(gotos.into_iter().filter_map(|(from, name)| Some((from, *labels.get(&name)?))));
        jumps
    }
}
