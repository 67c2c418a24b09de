//! Looking upward in a body: parents, scopes, and what C leaves unsequenced.

use super::{Body, InstId, Name, Node, Op, StmtId, StmtKind, VarId};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

/// Describes the body as it was when the tree was made. It stays true of nodes that a step leaves in their place.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    inst_parent: SecondaryMap<InstId, Option<Node>>,
    stmt_parent: SecondaryMap<StmtId, Option<Node>>,
    owner: SecondaryMap<InstId, StmtId>,
    /// Each statement's number in source order, and the first number after everything inside it.
    extent: SecondaryMap<StmtId, (u32, u32)>,
    in_expression: SecondaryMap<StmtId, bool>,
    declaration: SecondaryMap<VarId, Option<StmtId>>,
    /// The `Var` instructions of each variable, in source order.
    mentions: SecondaryMap<VarId, Vec<InstId>>,
    named: FxHashMap<Name, Vec<VarId>>,
}

impl Tree {
    pub fn of(body: &Body) -> Tree {
        let mut tree = Tree::default();
        tree.inst_parent.resize(body.insts.len());
        tree.owner.resize(body.insts.len());
        tree.stmt_parent.resize(body.stmts.len());
        tree.extent.resize(body.stmts.len());
        tree.in_expression.resize(body.stmts.len());
        for &param in &body.params {
            tree.named.entry(body[param].name).or_default().push(param);
        }
        tree.visit(body, body.root.into(), body.root, &mut 0);
        tree
    }

    fn visit(&mut self, body: &Body, node: Node, mut owner: StmtId, count: &mut u32) {
        let first = *count;
        match node {
            Node::Stmt(stmt) => {
                self.in_expression[stmt] =
                    self.in_expression[owner] || matches!(self.stmt_parent[stmt], Some(Node::Inst(_)));
                owner = stmt;
                *count += 1;
            }
            Node::Inst(inst) => {
                self.owner[inst] = owner;
                match body[inst].op {
                    Op::Var(var) => self.mentions[var].push(inst),
                    Op::Declare { var, .. } => {
                        self.declaration[var] = Some(owner);
                        self.named.entry(body[var].name).or_default().push(var);
                    }
                    _ => {}
                }
            }
        }
        body.for_each_child(node, |child| {
            self.set_parent(child, Some(node));
            self.visit(body, child, owner, count);
        });
        if let Node::Stmt(stmt) = node {
            self.extent[stmt] = (first, *count);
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

    /// Grows in source order.
    pub fn position(&self, stmt: StmtId) -> u32 {
        self.extent[stmt].0
    }

    /// `None` for a parameter.
    pub fn declaration(&self, var: VarId) -> Option<StmtId> {
        self.declaration[var]
    }

    pub fn mentions(&self, var: VarId) -> &[InstId] {
        &self.mentions[var]
    }

    /// The variable that a name means in a statement, where that statement's own declaration counts already.
    pub fn resolve(&self, name: Name, at: StmtId) -> Option<VarId> {
        self.named.get(&name)?.iter().rev().copied().find(|&var| {
            self.declaration[var].is_none_or(|declaration| {
                // A `for` comes before its own first clause, yet its condition and step see that clause.
                self.parent_stmt(declaration).is_some_and(|scope| {
                    let is_above = self.position(declaration) <= self.position(at);
                    scope == at || (is_above && self.encloses(scope, at))
                })
            })
        })
    }

    /// Whether a variable can be named both in a statement and just before it. One that was added since the tree
    /// was made is taken to be declared widely enough, under a fresh name.
    pub fn is_visible(&self, body: &Body, var: VarId, at: StmtId) -> bool {
        let name = body[var].name;
        let is_new = !self.named.contains_key(&name);
        let is_own = self.declaration[var].is_some_and(|declaration| self.encloses(at, declaration));
        let found = self.resolve(name, at) == Some(var) && !is_own;
        is_new || (found && !body.has_local_name(name))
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

/// Edits that keep the tree's parents true, in time proportional to the code that they touch. New code is not
/// listed in [`Tree::mentions`], and removed code stays listed; ask [`Tree::holds`].
impl Tree {
    /// Whether a node is still part of the body. False for the root.
    pub fn holds(&self, node: impl Into<Node>) -> bool {
        self.parent(node).is_some()
    }

    /// The block that a statement stands in, and its index there.
    pub fn slot(&self, body: &Body, stmt: StmtId) -> Option<(StmtId, usize)> {
        let block = self.block_of(body, stmt)?;
        let stmts = body.block(block);
        // Positions are sorted, except where statements have been added or moved.
        let guess = stmts.partition_point(|&other| self.position(other) < self.position(stmt));
        let mut candidates = (guess..stmts.len()).chain(0..guess);
        candidates.find(|&index| stmts[index] == stmt).map(|index| (block, index))
    }

    /// [`Body::replace`].
    pub fn replace(&mut self, body: &mut Body, old: InstId, new: InstId) {
        self.rewrite(body, old, |body| body.replace(old, new));
    }

    /// Lets `change` do anything below a node.
    pub fn rewrite(&mut self, body: &mut Body, node: impl Into<Node>, change: impl FnOnce(&mut Body)) {
        let node = node.into();
        body.walk(node).skip(1).for_each(|below| self.set_parent(below, None));
        change(body);
        self.link_below(body, node);
    }

    /// [`Body::splice`]. New statements share the position of `old`.
    pub fn splice(&mut self, body: &mut Body, old: StmtId, stmts: &[StmtId]) {
        let block = self.stmt_parent[old];
        let (list, index) = self.slot(body, old).expect("the statement stands in a block");
        body.block_mut(list).splice(index..=index, stmts.iter().copied());
        if !stmts.contains(&old) {
            body.walk(old).for_each(|node| self.set_parent(node, None));
        }
        for &stmt in stmts.iter().filter(|&&stmt| stmt != old) {
            self.stmt_parent[stmt] = block;
            if self.extent[stmt] == (0, 0) {
                self.extent[stmt] = self.extent[old];
            }
            self.link_below(body, stmt.into());
        }
    }

    /// Takes note of a new statement that has been put in a block.
    pub fn adopt(&mut self, body: &Body, block: StmtId, stmt: StmtId) {
        self.stmt_parent[stmt] = Some(block.into());
        self.extent[stmt] = self.extent[block];
        self.link_below(body, stmt.into());
    }

    fn set_parent(&mut self, node: Node, parent: Option<Node>) {
        match node {
            Node::Stmt(stmt) => self.stmt_parent[stmt] = parent,
            Node::Inst(inst) => self.inst_parent[inst] = parent,
        }
    }

    fn link_below(&mut self, body: &Body, top: Node) {
        for node in body.walk(top) {
            let owner = match node {
                Node::Stmt(stmt) => stmt,
                Node::Inst(inst) => self.owner[inst],
            };
            for child in body.children(node) {
                self.set_parent(child, Some(node));
                match child {
                    Node::Inst(inst) => self.owner[inst] = owner,
                    Node::Stmt(stmt) if self.extent[stmt] == (0, 0) => self.extent[stmt] = self.extent[owner],
                    Node::Stmt(_) => {}
                }
            }
        }
    }
}
