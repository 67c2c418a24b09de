//! A body that is being edited: the few changes that all others are made of, each of which keeps the tree true, leaves
//! notes for the checks, and can be undone.

use super::estimate::{Pace, Paces};
use crate::analysis::{View, acts, size_of_node};
use crate::ir::{
    Body, Extent, FuncId, Hints, Inst, InstId, Link, Name, Node, Op, Span, Stmt, StmtId, StmtKind,
};
use crate::ir::{Tree, Type, Var, VarId, points_at_literal};
use rustc_hash::FxHashSet;
use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

pub(super) struct Draft {
    /// The body as the pass found it.
    pub base: Arc<Body>,
    pub body: Arc<Body>,
    pub tree: Arc<Tree>,
    /// A step has been made.
    pub is_changed: bool,
    pub paces: Paces,
    /// Of the open step.
    pub notes: Vec<Note>,
    /// The names of the open step's new variables, which may not be declared yet.
    pub reserved: FxHashSet<Name>,
    /// What the steps so far may have left unused.
    pub loose_ends: LooseEnds,
    log: Vec<Undo>,
}

#[derive(Default)]
pub(super) struct LooseEnds {
    pub vars: Vec<VarId>,
    pub labels: Vec<Name>,
    pub has_global: bool,
}

/// The node of the source that a node's text comes from.
pub(super) type Origin = (FuncId, Node);

/// What tells an effect from others, wherever it moves and under whichever id.
pub(super) type EffectKey = (Span, Discriminant<Op>);

/// Something that a change did, as the checks and the estimate need to know it.
pub(super) enum Note {
    /// It was put in, or what stands around it has changed.
    Touched(Node),
    /// It was put in the place of this text, or at this empty span.
    Placed(Node, Span),
    /// Text left the body, if only to come back elsewhere.
    TextLeft(Origin, Span),
    /// `keeps_id` is false for an instruction that was overwritten.
    EffectLeft {
        inst: InstId,
        keeps_id: bool,
        key: EffectKey,
    },
    /// Text left that holds the only use of a variable.
    QuoteLeft(VarId, Origin),
    /// A pointer to a compound literal left these scopes.
    LiteralLeft(Span, Vec<StmtId>),
    /// A statement that declares something left this scope.
    DeclarationLeft(StmtId, Option<VarId>, StmtId),
    /// A mention left of a variable that a statement expression declares, where nothing can be cleared away.
    InnerMentionLeft(VarId),
    /// The pass has shown that this effect may go.
    Dismissed(Node),
    /// Code that runs at this pace was added or, with negative figures, removed.
    Priced(Pace, i64, i64),
    /// The pass's own figure for one call of the function.
    Saves(f64),
    /// The printer will have to expand a macro call to change this.
    Expands(Node),
    SignatureChanged,
}

/// Nearly all are links, of which a large step has millions. So the rest are boxed.
enum Undo {
    Link(Node, Option<Link>),
    Extent(StmtId, Extent),
    Pace(StmtId, Option<Pace>),
    Inst(InstId, Box<Inst>),
    Stmt(StmtId, Box<Stmt>),
    Var(VarId, Box<Var>),
    Block { block: StmtId, index: usize, added: usize, removed: Vec<StmtId> },
    Head { params: Box<[VarId]>, result: Type, root: StmtId, hints: Box<Hints> },
    Tree(Arc<Tree>),
}

#[derive(Clone, Copy, Default)]
pub(super) struct Savepoint {
    log: usize,
    pub notes: usize,
}

pub(super) fn origin(body: &Body, node: Node) -> Option<Origin> {
    match node {
        Node::Inst(inst) => body[inst].original.map(|(function, inst)| (function, inst.into())),
        Node::Stmt(stmt) => body[stmt].original.map(|(function, stmt)| (function, stmt.into())),
    }
}

/// With the parentheses around it.
pub(super) fn outer_span(body: &Body, node: Node) -> Span {
    match node {
        Node::Inst(inst) => body[inst].outer,
        Node::Stmt(stmt) => body[stmt].span,
    }
}

pub(super) fn effect_key(body: &Body, inst: InstId) -> EffectKey {
    (body[inst].span, discriminant(&body[inst].op))
}

/// The statement that a node is, or stands in.
pub(super) fn stmt_at(tree: &Tree, node: Node) -> StmtId {
    match node {
        Node::Inst(inst) => tree.stmt_of(inst),
        Node::Stmt(stmt) => stmt,
    }
}

/// Blocks, and the statements that hold blocks, end the life of a compound literal (C17 6.8.4p3, 6.8.5p5).
pub(super) fn scopes_around<'t>(
    body: &'t Body,
    tree: &'t Tree,
    inst: InstId,
) -> impl Iterator<Item = StmtId> + 't {
    tree.stmts_around(tree.stmt_of(inst)).filter(|&stmt| !body[stmt].kind.children().is_empty())
}

impl Draft {
    pub fn of(view: &View) -> Draft {
        Draft {
            base: view.body.clone(),
            body: view.body.clone(),
            tree: view.tree().clone(),
            is_changed: false,
            paces: Paces::new(&view.body),
            notes: Vec::new(),
            reserved: FxHashSet::default(),
            loose_ends: LooseEnds::default(),
            log: Vec::new(),
        }
    }

    /// For adding to the arenas, which needs no undoing.
    pub fn arenas(&mut self) -> &mut Body {
        // A plain copy would double in size with its first new entry.
        if Arc::strong_count(&self.body) > 1 {
            self.body = Arc::new(self.body.copy_with_room(0.125));
        }
        Arc::make_mut(&mut self.body)
    }

    pub fn holds(&self, node: Node) -> bool {
        self.tree.holds(node) || node == self.body.root.into()
    }

    pub fn savepoint(&self) -> Savepoint {
        Savepoint { log: self.log.len(), notes: self.notes.len() }
    }

    pub fn has_open_changes(&self) -> bool {
        !self.log.is_empty()
    }

    pub fn commit(&mut self) {
        self.is_changed = true;
        // A whole-program pass has thousands of drafts open, so they keep no spare room.
        (self.log, self.notes) = Default::default();
        self.reserved.clear();
    }

    pub fn roll_back(&mut self, to: Savepoint) {
        self.notes.truncate(to.notes);
        for undo in self.log.drain(to.log..).rev() {
            let (body, tree) = (Arc::make_mut(&mut self.body), Arc::make_mut(&mut self.tree));
            match undo {
                Undo::Link(node, link) => {
                    tree.detach(body, node);
                    link.into_iter().for_each(|link| tree.attach(body, node, link));
                }
                Undo::Extent(stmt, extent) => tree.set_extent(stmt, extent),
                Undo::Pace(stmt, pace) => _ = self.paces.set(stmt, pace),
                Undo::Inst(id, inst) => body[id] = *inst,
                Undo::Stmt(id, stmt) => body[id] = *stmt,
                Undo::Var(id, var) => {
                    self.reserved.remove(&body[id].name);
                    body[id] = *var;
                    tree.note_params(body);
                }
                Undo::Block { block, index, added, removed } => {
                    body.block_mut(block).splice(index..index + added, removed);
                }
                Undo::Head { params, result, root, hints } => {
                    (body.params, body.result, body.root, body.hints) = (params.into(), result, root, *hints);
                    tree.note_params(body);
                }
                Undo::Tree(old) => self.tree = old,
            }
        }
    }

    pub fn add_var(&mut self, var: Var) -> VarId {
        self.reserved.insert(var.name);
        let id = self.arenas().vars.push(var);
        self.log.push(Undo::Var(id, Var::new(Name::default(), Type::VOID).into()));
        self.loose_ends.vars.push(id);
        id
    }

    pub fn set_var(&mut self, id: VarId, var: Var) {
        let declaration = self.tree.declaration(id).map(Node::Stmt);
        let link = declaration.and_then(|stmt| self.set_link(stmt, None));
        self.reserved.insert(var.name);
        let old = std::mem::replace(&mut self.arenas()[id], var);
        self.log.push(Undo::Var(id, old.into()));
        Arc::make_mut(&mut self.tree).note_params(&self.body);
        declaration.into_iter().for_each(|stmt| _ = self.set_link(stmt, link));
    }

    pub fn set_head(&mut self, change: impl FnOnce(&mut Body)) {
        let Body { params, result, root, hints, .. } = &*self.body;
        self.log.push(Undo::Head {
            params: params[..].into(),
            result: result.clone(),
            root: *root,
            hints: hints.clone().into(),
        });
        let old_root = *root;
        change(self.arenas());
        if self.body.root == old_root {
            return Arc::make_mut(&mut self.tree).note_params(&self.body);
        }
        let old = std::mem::replace(&mut self.tree, Arc::new(Tree::of(&self.body)));
        self.log.push(Undo::Tree(old));
        self.notes.extend(self.body.walk(self.body.root).map(Note::Touched));
    }

    /// Returns the link that the node had.
    fn set_link(&mut self, node: Node, link: Option<Link>) -> Option<Link> {
        let tree = Arc::make_mut(&mut self.tree);
        let old = tree.link(node);
        self.log.push(Undo::Link(node, old));
        tree.detach(&self.body, node);
        link.into_iter().for_each(|link| tree.attach(&self.body, node, link));
        old
    }

    /// Puts `stmts` in the place of a stretch of a block. `anchor` is the text that they stand for or beside.
    pub fn splice(
        &mut self,
        view: &View,
        block: StmtId,
        range: std::ops::Range<usize>,
        stmts: &[StmtId],
        anchor: (Span, Pace),
    ) {
        let removed: Vec<StmtId> = self.body.block(block)[range.clone()].to_vec();
        removed.iter().for_each(|&stmt| self.unlink(view, stmt.into(), block.into()));
        self.arenas().block_mut(block).splice(range.clone(), stmts.iter().copied());
        self.log.push(Undo::Block { block, index: range.start, added: stmts.len(), removed });
        for &stmt in stmts {
            self.link(view, stmt.into(), Link { parent: block.into(), owner: block }, anchor);
        }
        self.number_new(block, range.start..range.start + stmts.len());
    }

    pub fn set_inst(&mut self, view: &View, id: InstId, inst: Inst) {
        let mut children: Vec<Node> = inst.op.operands().into_iter().map(Node::Inst).collect();
        if let Op::Statements(block) = inst.op {
            children.push(block.into());
        }
        // The tree knows a variable by the statement that declares it.
        let is_declaration = [&inst.op, &self.body[id].op].iter().any(|op| matches!(op, Op::Declare { .. }));
        let stmt = Some(self.tree.stmt_of(id)).filter(|_| is_declaration);
        stmt.into_iter().for_each(|stmt| self.note_declaration_leaving(stmt));
        let link = stmt.and_then(|stmt| self.set_link(stmt.into(), None));
        self.overwrite(view, id.into(), &children, |body| {
            Undo::Inst(id, std::mem::replace(&mut body[id], inst).into())
        });
        stmt.into_iter().for_each(|stmt| _ = self.set_link(stmt.into(), link));
    }

    pub fn set_stmt(&mut self, view: &View, id: StmtId, kind: StmtKind) {
        let stmt = Stmt { kind, ..self.body[id].clone() };
        let (insts, stmts) = (stmt.kind.expressions(), stmt.kind.children());
        let children: Vec<Node> =
            insts.into_iter().map(Node::Inst).chain(stmts.into_iter().map(Node::Stmt)).collect();
        self.overwrite(view, id.into(), &children, |body| {
            Undo::Stmt(id, std::mem::replace(&mut body[id], stmt).into())
        });
    }

    fn overwrite(
        &mut self,
        view: &View,
        node: Node,
        children: &[Node],
        write: impl FnOnce(&mut Body) -> Undo,
    ) {
        let (owner, span) = (stmt_at(&self.tree, node), outer_span(&self.body, node));
        let (old, mark) = (self.body.children(node), self.log.len());
        let wanted: FxHashSet<Node> = children.iter().copied().collect();
        self.note_leaving(view, node, false);
        old.iter().filter(|child| !wanted.contains(child)).for_each(|&child| self.unlink(view, child, node));
        let link = self.set_link(node, None);
        let undo = write(self.arenas());
        self.log.push(undo);
        self.set_link(node, link);
        self.note_arrival(view, node);
        self.notes.push(Note::Placed(node, span));
        for &child in children {
            match self.tree.parent(child) == Some(node) {
                true => self.notes.push(Note::Touched(child)),
                false => {
                    self.link(view, child, Link { parent: node, owner }, (span, self.paces.before(owner)))
                }
            }
        }
        let is_statement =
            |undo: &Undo| matches!(undo, Undo::Link(moved @ Node::Stmt(_), _) if *moved != node);
        let stmts_in = |nodes: &[Node]| {
            nodes.iter().copied().filter(|node| matches!(node, Node::Stmt(_))).collect::<Vec<_>>()
        };
        if self.log[mark..].iter().any(is_statement) || stmts_in(&old) != stmts_in(children) {
            self.renumber(owner);
        }
    }

    /// Takes out a node with all below it, except what has found another parent already.
    fn unlink(&mut self, view: &View, top: Node, parent: Node) {
        let (mut pending, mut found) = (vec![(top, parent)], Vec::new());
        while let Some((node, parent)) = pending.pop() {
            if self.tree.parent(node) == Some(parent) {
                self.note_leaving(view, node, true);
                found.push(node);
                self.body.for_each_child(node, |child| pending.push((child, node)));
            }
        }
        found.into_iter().rev().for_each(|node| _ = self.set_link(node, None));
    }

    /// Puts in a node with all below it. That may take nodes from a parent which is yet to be changed.
    fn link(&mut self, view: &View, top: Node, link: Link, (anchor, pace): (Span, Pace)) {
        self.notes.push(Note::Placed(top, anchor));
        let mut pending = vec![(top, link, pace)];
        while let Some((node, link, mut pace)) = pending.pop() {
            if self.tree.holds(node) {
                self.note_leaving(view, node, true);
            }
            self.set_link(node, Some(link));
            if let Node::Stmt(stmt) = node {
                if !self.paces.knows(stmt) {
                    let own = self.paces.for_new(&self.body, stmt, link.parent, pace);
                    self.set_pace(stmt, own);
                }
                pace = self.paces.within(stmt);
            }
            self.note_arrival(view, node);
            let link =
                Link { parent: node, owner: if let Node::Stmt(stmt) = node { stmt } else { link.owner } };
            pending.extend(self.body.children(node).into_iter().rev().map(|child| (child, link, pace)));
        }
    }

    pub fn set_pace(&mut self, stmt: StmtId, pace: Pace) {
        let old = self.paces.set(stmt, Some(pace));
        self.log.push(Undo::Pace(stmt, old));
    }

    fn note_price(&mut self, view: &View, node: Node, sign: i64) {
        let price = view.costs().of_node(view.program, &self.body, node);
        let size = size_of_node(&self.body, node);
        if price > 0 || size > 0 {
            let pace = self.paces.within(stmt_at(&self.tree, node));
            self.notes.push(Note::Priced(pace, sign * i64::from(price), sign * i64::from(size)));
        }
    }

    fn note_arrival(&mut self, view: &View, node: Node) {
        self.notes.push(Note::Touched(node));
        self.note_price(view, node, 1);
    }

    /// A node that is overwritten does not keep its id, and its pass vouches for its own operator.
    fn note_leaving(&mut self, view: &View, node: Node, keeps_id: bool) {
        self.note_price(view, node, -1);
        let (program, body) = (view.program, &*self.body);
        if !program.assume.fixed_config {
            self.notes
                .extend(origin(body, node).map(|origin| Note::TextLeft(origin, outer_span(body, node))));
        }
        let inst = match node {
            Node::Inst(inst) => inst,
            Node::Stmt(stmt) => {
                if let StmtKind::Goto(label) = body[stmt].kind {
                    self.loose_ends.labels.push(label);
                }
                return self.note_declaration_leaving(stmt);
            }
        };
        let op = &body[inst].op;
        for &(var, at) in &view.locals().only_quoted {
            let holds = |inst: &InstId| body[*inst].outer.contains(at);
            let is_innermost = holds(&inst) && !op.operands().iter().any(holds);
            self.notes.extend(origin(body, node).filter(|_| is_innermost).map(|it| Note::QuoteLeft(var, it)));
        }
        match *op {
            Op::Var(var) => {
                self.loose_ends.vars.push(var);
                if self.tree.declaration(var).is_some_and(|stmt| self.tree.is_in_expression(stmt)) {
                    self.notes.push(Note::InnerMentionLeft(var));
                }
            }
            Op::Global(_) => self.loose_ends.has_global = true,
            _ if points_at_literal(body, inst) => {
                self.notes.push(Note::LiteralLeft(
                    body[inst].span,
                    scopes_around(body, &self.tree, inst).collect(),
                ));
            }
            _ => {}
        }
        let is_volatile =
            || crate::ir::accessed_place(op).is_some_and(|place| body.is_volatile(program, place));
        if !matches!(op, Op::Declare { .. }) && acts(program, body, inst) && (keeps_id || is_volatile()) {
            self.notes.push(Note::EffectLeft { inst, keeps_id, key: effect_key(body, inst) });
        }
    }

    fn note_declaration_leaving(&mut self, stmt: StmtId) {
        let (body, var) = (&*self.body, self.body.declared_by(stmt));
        let declares = var.is_some() || body.local_names.iter().any(|local| local.stmt == Some(stmt));
        if let Some(scope) = self.tree.parent_stmt(stmt).filter(|_| declares) {
            self.notes.push(Note::DeclarationLeft(stmt, var, scope));
        }
    }

    /// Gives positions to new statements of a block. They keep close to the newer neighbour, so that a run of
    /// insertions at one place does not use up the gap.
    fn number_new(&mut self, block: StmtId, range: std::ops::Range<usize>) {
        const SHARE_OF_GAP: u64 = 1 << 12;
        let stmts = self.body.block(block);
        let (previous, next) = (stmts[..range.start].last().copied(), stmts.get(range.end).copied());
        let low = previous.map_or(self.tree.extent(block).0, |stmt| self.tree.extent(stmt).1);
        let high = next.map_or(self.tree.extent(block).1, |stmt| self.tree.extent(stmt).0);
        let new: Vec<Node> = stmts[range].iter().map(|&stmt| stmt.into()).collect();
        let ticks = ticks(&self.body, &new);
        let stride = high.saturating_sub(low) / SHARE_OF_GAP.max(2 * ticks + 2);
        if stride == 0 {
            return self.renumber(block);
        }
        let mut clock = if next > previous { high - stride * (ticks + 1) } else { low };
        new.into_iter().for_each(|node| self.number(node, &mut clock, stride));
    }

    /// Spreads the positions inside a statement evenly, or those inside one around it that has room.
    fn renumber(&mut self, mut stmt: StmtId) {
        const LEAST_STRIDE: u64 = 1 << 16;
        loop {
            let (children, (low, high)) = (self.body.children(stmt.into()), self.tree.extent(stmt));
            let stride = high.saturating_sub(low) / (ticks(&self.body, &children) + 1);
            match self.tree.parent_stmt(stmt) {
                Some(parent) if stride < LEAST_STRIDE => stmt = parent,
                _ => {
                    let mut clock = low;
                    return children.into_iter().for_each(|child| self.number(child, &mut clock, stride));
                }
            }
        }
    }

    fn number(&mut self, node: Node, clock: &mut u64, stride: u64) {
        let own = if matches!(node, Node::Stmt(_)) { stride } else { 0 };
        *clock += own;
        let first = *clock;
        self.body.children(node).into_iter().for_each(|child| self.number(child, clock, stride));
        *clock += own;
        if let Node::Stmt(stmt) = node {
            self.log.push(Undo::Extent(stmt, self.tree.extent(stmt)));
            Arc::make_mut(&mut self.tree).set_extent(stmt, (first, *clock));
        }
    }
}

/// Each statement takes two positions.
fn ticks(body: &Body, nodes: &[Node]) -> u64 {
    2 * nodes.iter().map(|&node| body.stmts_in(node).count() as u64).sum::<u64>()
}
