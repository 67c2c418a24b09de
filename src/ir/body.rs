//! A function's variables and statement tree.

use super::{
    Field, FuncId, GlobalId, Inst, InstId, Length, Name, Obstacle, Op, Operands, Program, Span, StmtId, Type,
    TypeKind, VarId,
};
use cranelift_entity::{EntityRef, PrimaryMap};
use smallvec::{SmallVec, smallvec};
use std::ops::{Index, IndexMut};

/// The arenas only grow: what a step removes stays behind, unreachable from `root`.
#[derive(Clone, Debug)]
pub struct Body {
    pub params: Vec<VarId>,
    pub result: Type,
    /// A `Block`.
    pub root: StmtId,
    pub vars: PrimaryMap<VarId, Var>,
    pub insts: PrimaryMap<InstId, Inst>,
    pub stmts: PrimaryMap<StmtId, Stmt>,
    pub local_names: Vec<LocalName>,
    /// The labels whose address is taken, be it in the initializer of a `static`. In the order of their definitions.
    pub addressed_labels: Vec<Name>,
    pub hints: Hints,
    /// An instruction is, or once was, an [`Op::Statements`]. If not, a search for statements can skip the expressions.
    pub nests_statements: bool,
}

/// A typedef, enumerator, static, extern or tag that a body declares.
#[derive(Clone, Copy, Debug)]
pub struct LocalName {
    pub name: Name,
    pub is_tag: bool,
    /// The statement that declares it. `None` only during lowering.
    pub stmt: Option<StmtId>,
}

/// What the printer asks of the compiler. None of it changes a meaning.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub inline: bool,
    /// Loops, each with its number of rounds.
    pub unroll: Vec<(StmtId, u32)>,
}

#[derive(Clone, Debug)]
pub struct Var {
    /// To rename a variable, set this; the printer follows.
    pub name: Name,
    pub ty: Type,
    /// Declared `register`.
    pub register: bool,
    /// How much `regalloc` expects a register to save; zero if it chose none.
    pub register_score: u32,
    /// Declared `static` by `regalloc`, which found that this function is never active twice. It is still a plain
    /// local to every pass, and is printed as one in any other function or with an initializer.
    pub static_in: Option<FuncId>,
    /// Used in a way that the instructions do not show: by `asm`, a dropped macro argument, `va_start` or an
    /// attribute. It counts as volatile and escaped, and keeps its name and declaration.
    pub pinned: Option<Obstacle>,
    /// Named in text that is not evaluated, such as `sizeof x`, or in a macro argument that is stringified or
    /// pasted. Its value can be optimized, but it keeps its name, type and declaration.
    pub quoted: Option<Span>,
    /// `None` for a new variable.
    pub written: Option<Written>,
}

/// Where and how the source declares a variable. The printer reuses this while `ty` is the variable's type.
#[derive(Clone, Debug)]
pub struct Written {
    pub ty: Type,
    pub register: bool,
    /// What `_Alignas` or `aligned` asks for; 1 if there is neither.
    pub alignment: u64,
    /// Shared by all variables of one declaration.
    pub specifiers: Span,
    /// `*name[3]`, with any attributes, without the initializer.
    pub declarator: Span,
    pub name: Span,
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    /// Its tokens, with the closing `;`. A new statement has the span of the code that it was made for, and is
    /// printed below that code's heading comment.
    pub span: Span,
    /// The statement as it was lowered; see [`Inst::original`].
    pub original: Option<(FuncId, StmtId)>,
}

/// The arms of an `if` and the body of a loop or `switch` are always `Block`s, so every other statement has a list
/// to insert into. Labels are statements of their own in that list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StmtKind {
    /// Every block is a scope. The printer adds the braces that a block without them turns out to need.
    Block {
        stmts: Vec<StmtId>,
        braced: bool,
    },
    /// An expression whose value is dropped, or one `Declare`. `int a, b;` is two statements that both have the
    /// span of the whole declaration.
    Eval(InstId),
    If {
        condition: InstId,
        then: StmtId,
        otherwise: Option<StmtId>,
    },
    While {
        condition: InstId,
        body: StmtId,
    },
    DoWhile {
        body: StmtId,
        condition: InstId,
    },
    /// `init` holds `Eval`s: at most one expression, or the variables of one declaration. Their spans include the `;`.
    For {
        init: Vec<StmtId>,
        condition: Option<InstId>,
        step: Option<InstId>,
        body: StmtId,
    },
    /// The value is promoted.
    Switch {
        value: InstId,
        body: StmtId,
    },
    /// `case low:` or `case low ... high:`, in the type of the switch. `symbolic` as for [`Op::Symbolic`].
    Case {
        low: i128,
        high: i128,
        symbolic: bool,
    },
    Default,
    Label(Name),
    Goto(Name),
    /// GNU `goto *address`.
    GotoIndirect(InstId),
    Break,
    Continue,
    /// The value has the function's result type.
    Return(Option<InstId>),
    /// `;`, perhaps behind an attribute or a macro that expands to nothing.
    Empty,
    /// A declaration that runs no code (typedef, tag, `static`, `extern`, `_Static_assert`), printed by its text.
    /// Lists the static objects that it defines.
    Verbatim(Vec<GlobalId>),
    /// A comment, with its delimiters, that came along with code from elsewhere.
    Comment(Name),
}

impl StmtKind {
    /// The statement's own full expressions.
    pub fn expressions(&self) -> Operands {
        use StmtKind::*;
        match *self {
            Eval(inst) | GotoIndirect(inst) | Return(Some(inst)) | Switch { value: inst, .. } => {
                smallvec![inst]
            }
            If { condition, .. } | While { condition, .. } | DoWhile { condition, .. } => {
                smallvec![condition]
            }
            For { condition, step, .. } => condition.into_iter().chain(step).collect(),
            _ => Operands::new(),
        }
    }

    pub fn children(&self) -> SmallVec<[StmtId; 4]> {
        use StmtKind::*;
        match self {
            Block { stmts, .. } => SmallVec::from_slice(stmts),
            If { then, otherwise, .. } => std::iter::once(*then).chain(*otherwise).collect(),
            While { body, .. } | DoWhile { body, .. } | Switch { body, .. } => smallvec![*body],
            For { init, body, .. } => init.iter().copied().chain([*body]).collect(),
            _ => SmallVec::new(),
        }
    }

    pub fn is_loop(&self) -> bool {
        matches!(self, StmtKind::While { .. } | StmtKind::DoWhile { .. } | StmtKind::For { .. })
    }

    pub fn is_label(&self) -> bool {
        matches!(self, StmtKind::Label(_) | StmtKind::Case { .. } | StmtKind::Default)
    }
}

/// A statement or an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Stmt(StmtId),
    Inst(InstId),
}

impl From<StmtId> for Node {
    fn from(stmt: StmtId) -> Node {
        Node::Stmt(stmt)
    }
}

impl From<InstId> for Node {
    fn from(inst: InstId) -> Node {
        Node::Inst(inst)
    }
}

macro_rules! index_body {
    ($($id:ty => $item:ty, $arena:ident;)*) => {$(
        impl Index<$id> for Body {
            type Output = $item;
            fn index(&self, id: $id) -> &$item {
                &self.$arena[id]
            }
        }

        impl IndexMut<$id> for Body {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$arena[id]
            }
        }
    )*};
}

index_body! {
    VarId => Var, vars;
    InstId => Inst, insts;
    StmtId => Stmt, stmts;
}

impl Body {
    /// A body with an empty root block.
    pub fn new(result: Type, span: Span) -> Body {
        let mut stmts = PrimaryMap::new();
        let root = stmts.push(Stmt {
            kind: StmtKind::Block { stmts: Vec::new(), braced: true },
            span,
            original: None,
        });
        let (vars, insts) = (PrimaryMap::new(), PrimaryMap::new());
        let (params, local_names, addressed_labels, hints, nests_statements) = Default::default();
        Body {
            params,
            result,
            root,
            vars,
            insts,
            stmts,
            local_names,
            addressed_labels,
            hints,
            nests_statements,
        }
    }

    /// A copy whose arenas have room for this share of new entries, and no more.
    pub fn copy_with_room(&self, share: f64) -> Body {
        fn copy<K: EntityRef, V: Clone>(arena: &PrimaryMap<K, V>, share: f64) -> PrimaryMap<K, V> {
            let mut entries = Vec::with_capacity(arena.len() + (arena.len() as f64 * share).ceil() as usize);
            entries.extend_from_slice(arena.values().as_slice());
            entries.into()
        }
        Body {
            params: self.params.clone(),
            result: self.result.clone(),
            root: self.root,
            vars: copy(&self.vars, share),
            insts: copy(&self.insts, share),
            stmts: copy(&self.stmts, share),
            local_names: self.local_names.clone(),
            addressed_labels: self.addressed_labels.clone(),
            hints: self.hints.clone(),
            nests_statements: self.nests_statements,
        }
    }

    /// Ends lowering: everything in the body becomes its own original.
    pub fn seal(&mut self, function: FuncId) {
        self.insts.iter_mut().for_each(|(id, inst)| inst.original = Some((function, id)));
        self.stmts.iter_mut().for_each(|(id, stmt)| stmt.original = Some((function, id)));
    }

    /// Whether the body gives an ordinary identifier a meaning that is no variable.
    pub fn has_local_name(&self, name: Name) -> bool {
        self.local_names.iter().any(|local| local.name == name && !local.is_tag)
    }

    pub fn span(&self, node: impl Into<Node>) -> Span {
        match node.into() {
            Node::Stmt(stmt) => self[stmt].span,
            Node::Inst(inst) => self[inst].span,
        }
    }

    /// The nodes directly below one, in source order.
    pub fn children(&self, node: Node) -> SmallVec<[Node; 4]> {
        let mut nodes = SmallVec::new();
        self.for_each_child(node, |child| nodes.push(child));
        nodes
    }

    /// [`Body::children`] without the list. Every walk goes through here, so it is the hottest code of all.
    #[inline]
    pub fn for_each_child(&self, node: Node, mut visit: impl FnMut(Node)) {
        use StmtKind::*;
        let kind = match node {
            Node::Stmt(stmt) => &self[stmt].kind,
            Node::Inst(inst) => match &self[inst].op {
                Op::Statements(block) => return visit(Node::Stmt(*block)),
                op => return op.for_each_operand(|operand| visit(Node::Inst(operand))),
            },
        };
        match kind {
            Block { stmts, .. } => stmts.iter().for_each(|&stmt| visit(stmt.into())),
            &(Eval(inst) | GotoIndirect(inst) | Return(Some(inst))) => visit(inst.into()),
            &If { condition, then, otherwise } => {
                visit(condition.into());
                visit(then.into());
                otherwise.into_iter().for_each(|stmt| visit(stmt.into()));
            }
            &(While { condition: inst, body } | Switch { value: inst, body }) => {
                visit(inst.into());
                visit(body.into());
            }
            &DoWhile { body, condition } => {
                visit(body.into());
                visit(condition.into());
            }
            For { init, condition, step, body } => {
                init.iter().for_each(|&stmt| visit(stmt.into()));
                condition.iter().chain(step).for_each(|&inst| visit(inst.into()));
                visit((*body).into());
            }
            Label(_) | Goto(_) | Case { .. } | Default | Break | Continue | Return(None) => {}
            Empty | Verbatim(_) | Comment(_) => {}
        }
    }

    /// A node and everything below it, parents first.
    pub fn walk(&self, from: impl Into<Node>) -> impl Iterator<Item = Node> + '_ {
        self.walk_to(from.into(), |_| true)
    }

    /// Goes no further than the children that are wanted. Operands always are.
    fn walk_to(&self, from: Node, is_wanted: impl Fn(Node) -> bool) -> impl Iterator<Item = Node> {
        let (mut next, mut pending) = (Some(from), SmallVec::<[Node; 16]>::new());
        std::iter::from_fn(move || {
            let node = next.take().or_else(|| pending.pop())?;
            // Nearly every node is an instruction with at most two operands.
            if let Node::Inst(inst) = node {
                let (mut first_two, mut count) = ([inst; 2], 0);
                self[inst].op.for_each_operand(|operand| {
                    first_two[count % 2] = operand;
                    count += 1;
                });
                if count <= 2 && !matches!(self[inst].op, Op::Statements(_)) {
                    next = (count > 0).then_some(first_two[0].into());
                    if count == 2 {
                        pending.push(first_two[1].into());
                    }
                    return Some(node);
                }
            }
            let waiting = pending.len();
            self.for_each_child(node, |child| match next {
                _ if !is_wanted(child) => {}
                None => next = Some(child),
                Some(_) => pending.push(child),
            });
            if pending.len() > waiting + 1 {
                pending[waiting..].reverse();
            }
            Some(node)
        })
    }

    pub fn insts_in(&self, from: impl Into<Node>) -> impl Iterator<Item = InstId> + '_ {
        self.walk(from.into()).filter_map(|node| if let Node::Inst(inst) = node { Some(inst) } else { None })
    }

    pub fn stmts_in(&self, from: impl Into<Node>) -> impl Iterator<Item = StmtId> + '_ {
        let nodes = self.walk_to(from.into(), |node| self.nests_statements || matches!(node, Node::Stmt(_)));
        nodes.filter_map(|node| if let Node::Stmt(stmt) = node { Some(stmt) } else { None })
    }

    /// The statements of a block; nothing for any other statement.
    pub fn block(&self, block: StmtId) -> &[StmtId] {
        if let StmtKind::Block { stmts, .. } = &self[block].kind { stmts } else { &[] }
    }

    /// The variable that a statement declares.
    pub fn declared_by(&self, stmt: StmtId) -> Option<VarId> {
        let StmtKind::Eval(inst) = self[stmt].kind else { return None };
        if let Op::Declare { var, .. } = self[inst].op { Some(var) } else { None }
    }

    /// The variable that a place is, whole.
    pub fn as_var(&self, place: InstId) -> Option<VarId> {
        if let Op::Var(var) = self[place].op { Some(var) } else { None }
    }

    /// The variable that a value reads, whole.
    pub fn loaded_var(&self, value: InstId) -> Option<VarId> {
        if let Op::Load(place) = self[value].op { self.as_var(place) } else { None }
    }

    /// The outermost object of a place: `s` in `s.a[i]`, `*p` in `p->f`, `p[i]` in `p[i].f`.
    pub fn base_place(&self, mut place: InstId) -> InstId {
        loop {
            match self[place].op {
                Op::Field(base, _) => place = base,
                Op::Index(base, _) if self[base].ty.is_array() => place = base,
                _ => return place,
            }
        }
    }

    pub fn without_conversions(&self, mut value: InstId) -> InstId {
        while let Op::Convert { value: inner, .. } = self[value].op {
            value = inner;
        }
        value
    }

    /// The function that a call names.
    pub fn direct_callee(&self, call: InstId) -> Option<GlobalId> {
        let Op::Call { mut callee, .. } = self[call].op else { return None };
        loop {
            match self[callee].op {
                Op::Decay(inner) | Op::Address(inner) | Op::Deref(inner) => callee = inner,
                Op::Global(global) if self[callee].ty.is_function() => return Some(global),
                _ => return None,
            }
        }
    }

    /// The member that a `Field` instruction selects.
    pub fn field<'p>(&self, program: &'p Program, place: InstId) -> Option<&'p Field> {
        let Op::Field(base, position) = self[place].op else { return None };
        program.fields(&self[base].ty).get(position as usize)
    }

    pub fn is_bit_field(&self, program: &Program, place: InstId) -> bool {
        self.field(program, place).is_some_and(|field| field.bits.is_some())
    }

    /// Whether a place is an element of a flexible array that may lie behind the array's declared end.
    pub fn may_overrun(&self, program: &Program, place: InstId) -> bool {
        let Op::Index(array, index) = self[place].op else { return false };
        let is_first = || {
            matches!(self[array].ty.kind, TypeKind::Array(_, Length::Fixed(1)))
                && self.constant(program, index) == Some(0)
        };
        self[array].ty.is_flexible_array()
            && matches!(self[array].op, Op::Field(..) | Op::Deref(_))
            && !is_first()
    }

    /// Whether each access to a place must stay exactly as it is.
    pub fn is_volatile(&self, program: &Program, place: InstId) -> bool {
        program.is_volatile_type(&self[place].ty)
            || self.as_var(self.base_place(place)).is_some_and(|var| self[var].pinned.is_some())
    }

    /// Whether two expressions are the same operators over the same names and constants.
    pub fn same_expression(&self, left: InstId, right: InstId) -> bool {
        let (a, b) = (&self[left], &self[right]);
        a.ty == b.ty
            && a.op.operator() == b.op.operator()
            && a.op.operands().into_iter().zip(b.op.operands()).all(|(a, b)| self.same_expression(a, b))
    }
}
