//! What every step must pass, whichever pass made it. The work is in proportion to the code that the step touched.

use super::draft::{Draft, Note, Origin, Savepoint, effect_key, origin, scopes_around};
use super::tidy::stays_in_use;
use super::{Checked, may_undeclare};
use crate::analysis::{Effects, View};
use crate::ir::{Body, FuncId, Inst, InstId, Node, Obstacle, Program, Span, Tree, Var, VarId};
use crate::ir::{accessed_place, has_access, points_at_literal};
use rustc_hash::FxHashSet;

/// A body after a step, and what the step did to it.
pub(super) struct Changes<'c> {
    pub program: &'c Program,
    pub function: FuncId,
    pub base: &'c View<'c>,
    pub body: &'c Body,
    pub tree: &'c Tree,
    pub notes: &'c [Note],
    /// What was put in or moved and is still there, each once, in the order of the changes.
    pub touched: Vec<Node>,
}

pub(super) fn require(holds: bool, at: Span, reason: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(Obstacle::new(at, reason())) }
}

pub(super) fn changes(base: &View, draft: &Draft, since: Savepoint) -> Checked {
    let (notes, mut seen) = (&draft.notes[since.notes..], FxHashSet::default());
    let touched =
        notes.iter().filter_map(|note| if let Note::Touched(node) = *note { Some(node) } else { None });
    let touched = touched.filter(|&node| draft.holds(node) && seen.insert(node)).collect();
    let (program, function, body, tree) = (base.program, base.function, &*draft.body, &*draft.tree);
    let changes = Changes { program, function, base, body, tree, notes, touched };
    changes.check_text()?;
    changes.check_effects()?;
    changes.check_lifetimes()?;
    changes.check_restricted_blocks()?;
    changes.check_scopes()?;
    changes.check_hazards()
}

impl<'c> Changes<'c> {
    /// The function that a node's text comes from, as it was lowered.
    pub fn source_of(&self, (function, _): Origin) -> Option<View<'c>> {
        let original = self.program.functions[function].original.clone()?;
        Some(View::of_body(self.program, self.base.context, function, original))
    }

    /// The nodes that were put in as a whole, each with the text that it stands for or beside.
    pub fn placed(&self) -> impl Iterator<Item = (Node, Span)> + '_ {
        self.notes.iter().filter_map(|note| match *note {
            Note::Placed(node, anchor) if self.tree.holds(node) => Some((node, anchor)),
            _ => None,
        })
    }

    fn dismissed(&self) -> FxHashSet<Node> {
        self.notes
            .iter()
            .filter_map(|note| if let Note::Dismissed(node) = *note { Some(node) } else { None })
            .collect()
    }

    fn check_effects(&self) -> Checked {
        let Changes { body, tree, .. } = *self;
        let mut left = self
            .notes
            .iter()
            .filter_map(|note| match *note {
                Note::EffectLeft { inst, keeps_id, key } if !keeps_id || !tree.holds(inst) => {
                    Some((inst, keeps_id, key))
                }
                _ => None,
            })
            .peekable();
        if left.peek().is_none() {
            return Ok(());
        }
        let key =
            |node: &Node| if let Node::Inst(inst) = *node { Some(effect_key(body, inst)) } else { None };
        let (kept, dismissed): (FxHashSet<_>, _) =
            (self.touched.iter().filter_map(key).collect(), self.dismissed());
        let may_go = |inst: InstId, keeps_id: bool| {
            dismissed.contains(&inst.into()) || (keeps_id && Effects::of(self.base, body).is_idle(inst))
        };
        left.try_for_each(|(inst, keeps_id, key)| {
            require(kept.contains(&key) || may_go(inst, keeps_id), key.0, || {
                "this has an effect of its own".to_owned()
            })
        })
    }

    /// A `restrict` local speaks for every access in its block, so only the block's own code and its callees' may be there.
    fn check_restricted_blocks(&self) -> Checked {
        let Changes { body, base, .. } = *self;
        let declared = self.touched.iter().filter_map(|&node| match node {
            Node::Stmt(stmt) => body.declared_by(stmt).filter(|&var| body[var].ty.qualifiers.is_restrict),
            Node::Inst(_) => None,
        });
        for var in base.locals().restricted.iter().copied().chain(declared) {
            if let Some(access) = self.stranger_in_block_of(var) {
                let reason =
                    format!("this would come into the block in which `{}` is `restrict`", body[var].name);
                return Err(Obstacle::new(body[access].span, reason));
            }
        }
        Ok(())
    }

    fn stranger_in_block_of(&self, var: VarId) -> Option<InstId> {
        let Changes { program, function, body, tree, base, .. } = *self;
        let declaration = tree.declaration(var)?;
        let (block, (author, written)) = (tree.parent_stmt(declaration)?, body[declaration].original?);
        let source = self.source_of((author, written.into()))?;
        let own_text = source.body[source.tree().parent_stmt(written)?].span;
        let is_strange = |&inst: &InstId| {
            let Inst { op, span, original, .. } = &body[inst];
            let named = accessed_place(op).and_then(|place| body.as_var(body.base_place(place)));
            let is_callees =
                |(from, _): (FuncId, _)| from != author && base.context.facts.may_call(author, from);
            has_access(op)
                && named.is_none_or(|named| base.locals().is_address_taken(named))
                && !own_text.contains(*span)
                && tree.encloses(block, tree.stmt_of(inst))
                && (program.functions[function].definition.span.contains(*span)
                    || !original.is_none_or(is_callees))
        };
        self.touched
            .iter()
            .filter_map(|&node| if let Node::Inst(inst) = node { Some(inst) } else { None })
            .find(is_strange)
    }

    fn check_lifetimes(&self) -> Checked {
        let Changes { program, body, tree, .. } = *self;
        let is_held = |stmt| tree.holds(stmt) || stmt == body.root;
        for note in self.notes {
            match *note {
                Note::LiteralLeft(span, ref scopes) => {
                    let pointers = self.touched.iter().filter_map(|&node| match node {
                        Node::Inst(inst) if body[inst].span == span && points_at_literal(body, inst) => {
                            Some(inst)
                        }
                        _ => None,
                    });
                    let mut homes = pointers.filter_map(|inst| scopes_around(body, tree, inst).next());
                    require(homes.all(|home| scopes.contains(&home)), span, || {
                        "this compound literal would live less long".to_owned()
                    })?;
                }
                Note::QuoteLeft(var, text)
                    if tree.declaration(var).is_some() || body.params.contains(&var) =>
                {
                    let is_back = self.touched.iter().any(|&node| origin(body, node) == Some(text));
                    require(is_back, body[var].quoted.unwrap_or_default(), || {
                        format!("`{}` would be left unused", body[var].name)
                    })?;
                }
                Note::InnerMentionLeft(var) if tree.declaration(var).is_some() => {
                    require(stays_in_use(self.base, body, tree, var), body[body.root].span, || {
                        format!("`{}` would be left unused inside an expression", body[var].name)
                    })?;
                }
                Note::DeclarationLeft(stmt, var, scope) if is_held(scope) || tree.holds(stmt) => {
                    let at = body[stmt].span;
                    if let Some((var, bond)) = var.and_then(|var| Some((var, bond_to_block(&body[var])?))) {
                        let now = tree.declaration(var).and_then(|own| tree.parent_stmt(own));
                        require(now.is_none_or(|now| now == scope), at, || {
                            format!("`{}` {bond}", body[var].name)
                        })?;
                    }
                    if let Some(var) = var.filter(|&var| tree.declaration(var).is_none()) {
                        require(may_undeclare(program, &body[var]), at, || {
                            format!("`{}` must keep its declaration", body[var].name)
                        })?;
                    }
                    let named = body.local_names.iter().find(|local| local.stmt == Some(stmt));
                    if let Some(local) = named.filter(|_| tree.parent_stmt(stmt) != Some(scope)) {
                        let is_spent =
                            !tree.holds(stmt) && var.is_none() && self.dismissed().contains(&stmt.into());
                        require(is_spent, at, || format!("this also declares `{}`", local.name))?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// Why it matters where a variable's block begins and ends, even if its name is not used outside.
fn bond_to_block(var: &Var) -> Option<&'static str> {
    if var.ty.qualifiers.is_restrict {
        Some("is `restrict` only within its block")
    } else if var.ty.is_variably_modified() {
        Some("has a variable length, and no jump may enter its scope")
    } else {
        var.pinned_for_more_than_reading().map(|_| "has a use that may depend on its block")
    }
}
