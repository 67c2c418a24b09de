//! Moving, copying and merging statements, whose jumps must keep their targets and whose objects must stay alive.

use super::draft::Note;
use super::estimate::Pace;
use super::{Edit, Spot};
use crate::ir::*;

impl Edit<'_> {
    /// Makes a statement run at another time. That it may pass the code in between is for the pass to ask of
    /// [`Effects::commutes`](crate::analysis::Effects::commutes).
    pub fn move_to(&mut self, stmt: StmtId, spot: Spot) {
        self.rearranges(stmt);
        self.carry(stmt, spot, Some(self.draft.paces.before(spot.stmt())));
    }

    /// Puts a statement in another place, at which it still runs between the same code.
    pub fn relocate(&mut self, stmt: StmtId, spot: Spot) -> StmtId {
        self.carry(stmt, spot, None);
        stmt
    }

    fn carry(&mut self, stmt: StmtId, spot: Spot, pace: Option<Pace>) {
        let owners = self.jump_owners(stmt);
        self.check_objects(stmt, stmt, spot.stmt());
        self.remove(stmt);
        for inner in self.stmts_in(stmt).collect::<Vec<_>>() {
            pace.into_iter().for_each(|pace| self.draft.set_pace(inner, pace));
        }
        self.insert(spot, &[stmt]);
        self.check_jumps(stmt, &owners);
    }

    /// Inserts a copy of a statement, for a path that would otherwise have gone on to run it.
    pub fn copy_to(&mut self, stmt: StmtId, spot: Spot) -> StmtId {
        let (owners, copy) = (self.jump_owners(stmt), self.duplicate_stmt(stmt));
        self.check_objects(stmt, stmt, spot.stmt());
        self.insert(spot, &[copy]);
        self.check_jumps(copy, &owners);
        copy
    }

    /// Removes a statement whose path now runs `kept`, which is the same code, in its stead.
    pub fn remove_duplicate(&mut self, copy: StmtId, kept: StmtId) {
        let text = |stmt: StmtId| {
            let source = self.program.source(self[stmt].span.unit);
            source
                .bytes(self[stmt].span)
                .map(|bytes| source.text[bytes].split_whitespace().collect::<Vec<_>>())
        };
        let (is_written_alike, owners) =
            (text(kept).is_some_and(|own| Some(own) == text(copy)), self.jump_owners(copy));
        if !is_written_alike {
            self.rearranges(kept);
        }
        self.check_objects(copy, copy, kept);
        self.check_jumps(kept, &owners);
        self.dismiss(copy);
        let known = self.draft.notes.len();
        self.remove(copy);
        if is_written_alike {
            let notes = self.draft.notes.split_off(known);
            self.draft.notes.extend(notes.into_iter().filter(|note| !matches!(note, Note::TextLeft(..))));
        }
    }

    fn jump_owners(&self, stmt: StmtId) -> Vec<Option<StmtId>> {
        loose_jumps(self, stmt)
            .into_iter()
            .map(|jump| jump_owner(self, self.tree(), &self[jump].kind, jump))
            .collect()
    }

    fn check_jumps(&mut self, stmt: StmtId, owners: &[Option<StmtId>]) {
        if self.jump_owners(stmt) != owners {
            self.refuse(self[stmt].span, "a `break` or `continue` in it would lead elsewhere");
        }
    }

    /// For code that stands at `from`, and is to run at `to`.
    pub fn check_objects(&mut self, code: impl Into<Node>, from: StmtId, to: StmtId) {
        if follows_pointers(self, code) && self.leaves_object_scope(from, to) {
            self.refuse(self[from].span, "an object that it may use does not live there");
        }
    }

    /// Whether an object that a pointer may lead to is alive at `from`, but no longer at `to`.
    fn leaves_object_scope(&self, from: StmtId, to: StmtId) -> bool {
        /// A larger block is taken to hold such an object.
        const LONGEST_WALK: usize = 2000;
        let (body, tree) = (&**self, self.tree());
        let blocks = tree.stmts_around(from).skip(1);
        let Some(left) = blocks.take_while(|&block| !tree.encloses(block, to)).last() else { return false };
        let is_inner =
            |var| tree.declaration(var).is_some_and(|declaration| tree.encloses(left, declaration));
        body.insts_in(left).enumerate().any(|(count, inst)| match body[inst].op {
            _ if count > LONGEST_WALK => true,
            Op::Address(place) | Op::Decay(place) => {
                body.as_var(body.base_place(place)).is_some_and(is_inner)
            }
            Op::Declare { var, .. } => body[var].pinned.is_some(),
            Op::Literal(_) => true,
            _ => false,
        })
    }
}
