//! Copying code from one function into another.

use super::Edit;
use crate::ir::{Body, InstId, Renaming, StmtId};

impl Edit<'_> {
    /// A copy of another function's whole body, or of an earlier version of this one, as a block.
    pub fn copy_body(&mut self, from: &Body, renaming: &Renaming) -> StmtId {
        self.check_import(from);
        self.draft.arenas().import_stmt(from, from.root, renaming)
    }

    /// Likewise for one of its expressions.
    pub fn copy_expression(&mut self, from: &Body, inst: InstId, renaming: &Renaming) -> InstId {
        self.check_import(from);
        self.draft.arenas().import_inst(from, inst, renaming)
    }

    fn check_import(&mut self, from: &Body) {
        if let Some((name, stmt)) = from.local_names.iter().find_map(|local| Some((local.name, local.stmt?)))
        {
            self.refuse(from[stmt].span, format!("it declares `{name}`, which is no variable"));
        }
    }
}
