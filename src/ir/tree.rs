//! Looking upward in a body: parents, scopes, and what C leaves unsequenced.

use super::{Body, InstId, Name, Node, Op, StmtId, StmtKind, VarId};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Describes the body that it was made of. The editor keeps its own tree true through every change.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    inst_parent: SecondaryMap<InstId, Option<Node>>,
    stmt_parent: SecondaryMap<StmtId, Option<Node>>,
    owner: SecondaryMap<InstId, StmtId>,
    /// Where each statement begins and ends, in numbers that grow in source order and leave room for more.
    extent: SecondaryMap<StmtId, Extent>,
    in_expression: SecondaryMap<StmtId, bool>,
    /// There are two only in the middle of a step.
    declarations: SecondaryMap<VarId, SmallVec<[StmtId; 1]>>,
    /// The `Var` instructions of each variable: in source order, until the body is edited.
    mentions: SecondaryMap<VarId, Vec<InstId>>,
    mention_index: SecondaryMap<InstId, u32>,
    params: Vec<(Name, VarId)>,
    /// The variables of each name that a block or `for` declares.
    scoped: FxHashMap<(Name, StmtId), SmallVec<[VarId; 1]>>,
    times_declared: FxHashMap<Name, u32>,
}

pub type Extent = (u64, u64);

/// Where a node stands.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub parent: Node,
    /// The innermost statement around it.
    pub owner: StmtId,
}

/// What a function itself declares under a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Var(VarId),
    /// By position in [`Body::local_names`].
    Other(usize),
}

impl Tree {
    pub fn of(body: &Body) -> Tree {
        let mut tree = Tree::default();
        tree.inst_parent.resize(body.insts.len());
        tree.owner.resize(body.insts.len());
        tree.stmt_parent.resize(body.stmts.len());
        tree.extent.resize(body.stmts.len());
        tree.in_expression.resize(body.stmts.len());
        tree.mention_index.resize(body.insts.len());
        tree.note_params(body);
        let stride = u64::MAX / (2 * body.stmts.len() as u64 + 2);
        tree.visit(body, body.root.into(), body.root, &mut 0, stride);
        tree
    }

    fn visit(&mut self, body: &Body, node: Node, owner: StmtId, clock: &mut u64, stride: u64) {
        let first = *clock + stride;
        let mut owner = owner;
        if let Node::Stmt(stmt) = node {
            (owner, *clock) = (stmt, first);
        }
        body.for_each_child(node, |child| {
            self.attach(body, child, Link { parent: node, owner });
            self.visit(body, child, owner, clock, stride);
        });
        if let Node::Stmt(stmt) = node {
            *clock += stride;
            self.extent[stmt] = (first, *clock);
        }
    }

    pub fn parent(&self, node: impl Into<Node>) -> Option<Node> {
        match node.into() {
            Node::Stmt(stmt) => self.stmt_parent[stmt],
            Node::Inst(inst) => self.inst_parent[inst],
        }
    }

    /// The nodes above one, nearest first.
    pub fn ancestors(&self, node: impl Into<Node>) -> impl Iterator<Item = Node> + '_ {
        std::iter::successors(self.parent(node), |&node| self.parent(node))
    }

    /// The instruction that takes this one as an operand.
    pub fn user(&self, inst: InstId) -> Option<InstId> {
        if let Some(Node::Inst(user)) = self.inst_parent[inst] { Some(user) } else { None }
    }

    /// The innermost statement that holds an instruction.
    pub fn stmt_of(&self, inst: InstId) -> StmtId {
        self.owner[inst]
    }

    /// The whole expression that an instruction is part of.
    pub fn full_expression(&self, inst: InstId) -> InstId {
        std::iter::successors(Some(inst), |&inst| self.user(inst)).last().unwrap_or(inst)
    }

    pub fn parent_stmt(&self, stmt: StmtId) -> Option<StmtId> {
        match self.stmt_parent[stmt]? {
            Node::Stmt(parent) => Some(parent),
            Node::Inst(inst) => Some(self.owner[inst]),
        }
    }

    /// The block in which statements can be put beside this one. A `for`'s first clause has none, and neither has
    /// anything inside a statement expression.
    pub fn block_of(&self, body: &Body, stmt: StmtId) -> Option<StmtId> {
        let parent = self.parent_stmt(stmt).filter(|_| !self.in_expression[stmt])?;
        matches!(body[parent].kind, StmtKind::Block { .. }).then_some(parent)
    }

    /// Whether `inner` is `outer` or lies inside it.
    pub fn encloses(&self, outer: StmtId, inner: StmtId) -> bool {
        (self.extent[outer].0..self.extent[outer].1).contains(&self.extent[inner].0)
    }

    /// Whether a node is part of the body. False for the root.
    pub fn holds(&self, node: impl Into<Node>) -> bool {
        self.parent(node).is_some()
    }

    /// The block that a statement stands in, and its index there.
    pub fn slot(&self, body: &Body, stmt: StmtId) -> Option<(StmtId, usize)> {
        let block = self.block_of(body, stmt)?;
        let index =
            body.block(block).binary_search_by_key(&self.position(stmt), |&other| self.position(other));
        Some((block, index.ok()?))
    }

    /// Grows in source order.
    pub fn position(&self, stmt: StmtId) -> u64 {
        self.extent[stmt].0
    }

    /// `None` for a parameter.
    pub fn declaration(&self, var: VarId) -> Option<StmtId> {
        self.declarations[var].last().copied()
    }

    pub fn mentions(&self, var: VarId) -> &[InstId] {
        &self.mentions[var]
    }

    /// A statement and those around it, nearest first.
    pub fn stmts_around(&self, stmt: StmtId) -> impl Iterator<Item = StmtId> + '_ {
        std::iter::successors(Some(stmt), |&stmt| self.parent_stmt(stmt))
    }

    /// Whether a statement is part of a statement expression.
    pub fn is_in_expression(&self, stmt: StmtId) -> bool {
        self.in_expression[stmt]
    }

    /// How many variables, parameters included, have this name.
    pub fn times_declared(&self, name: Name) -> u32 {
        let params = self.params.iter().filter(|param| param.0 == name).count() as u32;
        params + self.times_declared.get(&name).copied().unwrap_or(0)
    }

    /// The variables of a name that a block or `for` declares itself.
    pub fn declared_in(&self, name: Name, scope: StmtId) -> &[VarId] {
        self.scoped.get(&(name, scope)).map_or(&[], |vars| vars)
    }

    /// The variable that a name means in a statement, where that statement's own declaration counts already.
    pub fn resolve(&self, name: Name, at: StmtId) -> Option<VarId> {
        let in_scope = |scope: StmtId| {
            // A `for` comes before its own first clause, yet its condition and step see that clause.
            let is_above = |own: StmtId| scope == at || self.position(own) <= self.position(at);
            self.declared_in(name, scope)
                .iter()
                .rev()
                .copied()
                .find(|&var| self.declaration(var).is_some_and(is_above))
        };
        let local = self.times_declared.get(&name).and_then(|_| self.stmts_around(at).find_map(in_scope));
        local.or_else(|| self.params.iter().find(|param| param.0 == name).map(|param| param.1))
    }

    /// What an identifier or tag means in a statement. `None` for whatever it means at file scope.
    pub fn binding(&self, body: &Body, name: Name, is_tag: bool, at: StmtId) -> Option<Binding> {
        let var = if is_tag { None } else { self.resolve(name, at) };
        let var =
            var.map(|var| (self.declaration(var).map_or(0, |own| self.position(own)), Binding::Var(var)));
        let others = body.local_names.iter().enumerate().filter_map(|(index, local)| {
            let own = local.stmt.filter(|_| local.name == name && local.is_tag == is_tag)?;
            let scope = self.parent_stmt(own).or((own == body.root).then_some(own))?;
            (self.position(own) <= self.position(at) && self.encloses(scope, at))
                .then_some((self.position(own), Binding::Other(index)))
        });
        others.chain(var).max_by_key(|found| found.0).map(|found| found.1)
    }

    /// Whether a variable can be named both in a statement and just before it. One that was added since the tree
    /// was made is taken to be declared widely enough, under a fresh name.
    pub fn is_visible(&self, body: &Body, var: VarId, at: StmtId) -> bool {
        let name = body[var].name;
        let is_own = self.declaration(var).is_some_and(|declaration| self.encloses(at, declaration));
        self.times_declared(name) == 0
            || (!is_own && self.binding(body, name, false, at) == Some(Binding::Var(var)))
    }

    /// Whether an instruction runs only if a `&&`, `||` or `?:` of its own expression lets it.
    pub fn is_conditional(&self, body: &Body, mut inst: InstId) -> bool {
        while let Some(user) = self.user(inst) {
            if matches!(body[user].op, Op::And(first, _) | Op::Or(first, _) | Op::Select(first, ..) if first != inst)
            {
                return true;
            }
            inst = user;
        }
        false
    }

    /// The expressions that a compiler may evaluate either before or after this instruction, whatever the flow
    /// graph shows. In `g + f()`, `f` may change `g` before or after it is read.
    pub fn unsequenced_with(&self, body: &Body, inst: InstId) -> Vec<InstId> {
        let mut others = Vec::new();
        let mut below = Node::Inst(inst);
        for above in self.ancestors(inst) {
            match above {
                Node::Stmt(stmt) if !self.in_expression[stmt] => break,
                Node::Inst(user) if !body[user].op.sequences_operands() => {
                    others.extend(
                        body[user].op.operands().into_iter().filter(|&other| Node::Inst(other) != below),
                    );
                }
                _ => {}
            }
            below = above;
        }
        others
    }

    /// Whether anything looks at an instruction's result.
    pub fn is_value_used(&self, body: &Body, inst: InstId) -> bool {
        match self.inst_parent[inst] {
            Some(Node::Inst(user)) => match body[user].op {
                Op::Convert { .. } => !body[user].ty.is_void(),
                Op::Comma(first, _) => first != inst && self.is_value_used(body, user),
                _ => true,
            },
            Some(Node::Stmt(stmt)) => match body[stmt].kind {
                StmtKind::Eval(_) => self.in_expression[stmt],
                StmtKind::For { step, .. } => step != Some(inst),
                _ => true,
            },
            None => false,
        }
    }
}

/// What the editor keeps a tree true with. A node is detached before it is changed, and attached again afterwards.
impl Tree {
    pub fn link(&self, node: Node) -> Option<Link> {
        let owner = match node {
            Node::Stmt(stmt) => self.parent_stmt(stmt)?,
            Node::Inst(inst) => self.owner[inst],
        };
        Some(Link { parent: self.parent(node)?, owner })
    }

    /// Takes note of one node, not of those below it.
    pub fn attach(&mut self, body: &Body, node: Node, Link { parent, owner }: Link) {
        match node {
            Node::Inst(inst) => {
                (self.inst_parent[inst], self.owner[inst]) = (Some(parent), owner);
                if let Some(var) = body.as_var(inst) {
                    self.mention_index[inst] = self.mentions[var].len() as u32;
                    self.mentions[var].push(inst);
                }
            }
            Node::Stmt(stmt) => {
                self.stmt_parent[stmt] = Some(parent);
                self.in_expression[stmt] = self.in_expression[owner] || matches!(parent, Node::Inst(_));
                if let Some(var) = body.declared_by(stmt) {
                    self.declarations[var].push(stmt);
                    self.scoped.entry((body[var].name, owner)).or_default().push(var);
                    *self.times_declared.entry(body[var].name).or_default() += 1;
                }
            }
        }
    }

    pub fn detach(&mut self, body: &Body, node: Node) {
        let Some(Link { owner, .. }) = self.link(node) else { return };
        match node {
            Node::Inst(inst) => {
                self.inst_parent[inst] = None;
                if let Some(var) = body.as_var(inst) {
                    let index = self.mention_index[inst];
                    self.mentions[var].swap_remove(index as usize);
                    if let Some(&moved) = self.mentions[var].get(index as usize) {
                        self.mention_index[moved] = index;
                    }
                }
            }
            Node::Stmt(stmt) => {
                self.stmt_parent[stmt] = None;
                if let Some(var) = body.declared_by(stmt) {
                    let name = body[var].name;
                    self.declarations[var].retain(|own| *own != stmt);
                    let siblings = self.scoped.entry((name, owner)).or_default();
                    if let Some(index) = siblings.iter().position(|&other| other == var) {
                        siblings.remove(index);
                        *self.times_declared.entry(name).or_insert(1) -= 1;
                    }
                }
            }
        }
    }

    pub fn note_params(&mut self, body: &Body) {
        self.params = body.params.iter().map(|&param| (body[param].name, param)).collect();
    }

    pub fn extent(&self, stmt: StmtId) -> Extent {
        self.extent[stmt]
    }

    pub fn set_extent(&mut self, stmt: StmtId, extent: Extent) {
        self.extent[stmt] = extent;
    }
}
