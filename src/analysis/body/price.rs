//! The one model of price: what code costs to run on the profile's compiler, and how large it is.

use crate::ir::{BinaryOp, Body, InstId, Node, Op, Program, StmtKind, Type};
use crate::target::Costs;

impl Costs {
    /// The price of evaluating an expression once, without what its callees do. Of a place, only its address is
    /// priced. Constant expressions are free, since every compiler folds them.
    pub fn of(&self, program: &Program, body: &Body, inst: InstId) -> u32 {
        self.price(program, body, inst).0
    }

    /// The price of reading or writing a place whose address is known.
    pub fn of_access(&self, body: &Body, mut place: InstId) -> u32 {
        loop {
            match body[place].op {
                Op::Var(var)
                    if body[var].ty.is_scalar() && (body[var].register || self.allocates_registers) =>
                {
                    return 0;
                }
                Op::Var(_) => return self.local,
                Op::Global(_) => return self.global,
                Op::Field(base, _) => place = base,
                Op::Index(base, index) if body[base].ty.is_array() && is_number(body, index) => place = base,
                _ => return self.indirect,
            }
        }
    }

    /// The price of reading or writing a new local.
    pub fn of_temporary(&self) -> u32 {
        if self.allocates_registers { 0 } else { self.local }
    }

    pub fn of_operator(&self, op: BinaryOp) -> u32 {
        match op {
            BinaryOp::Mul => self.multiply,
            BinaryOp::Div | BinaryOp::Rem => self.divide,
            _ => self.arithmetic,
        }
    }

    /// Also says whether the expression is constant.
    fn price(&self, program: &Program, body: &Body, inst: InstId) -> (u32, bool) {
        let op = &body[inst].op;
        let (below, constant) = op.operands().into_iter().fold((0u32, true), |(sum, constant), operand| {
            let (price, is_constant) = self.price(program, body, operand);
            (sum.saturating_add(price), constant && is_constant)
        });
        if constant && folds(op) {
            return (0, true);
        }
        (below.saturating_add(self.of_operation(program, body, inst)), false)
    }

    /// The price of one node, without those below it.
    pub fn of_node(&self, program: &Program, body: &Body, node: Node) -> u32 {
        match node {
            Node::Inst(inst) if body.insts_in(inst).all(|part| folds(&body[part].op)) => 0,
            Node::Inst(inst) => self.of_operation(program, body, inst),
            Node::Stmt(stmt) if body[stmt].kind.is_label() => 0,
            Node::Stmt(_) => self.branch * size_of_node(body, node),
        }
    }

    fn of_operation(&self, program: &Program, body: &Body, inst: InstId) -> u32 {
        let scaling = |pointer: &Type, index: InstId| match pointer
            .pointee()
            .or(pointer.element())
            .map(|element| program.size_of(element))
        {
            None | Some(Some(1)) => 0,
            _ if is_number(body, index) => 0,
            Some(Some(size)) if size.is_power_of_two() => self.arithmetic,
            Some(_) => self.multiply,
        };
        match body[inst].op {
            Op::Load(place) | Op::Store(place, _) => self.of_access(body, place),
            Op::Update { op, place, .. } => 2 * self.of_access(body, place) + self.of_operator(op),
            Op::Index(_, index) if is_number(body, index) => 0,
            Op::Index(base, index) => self.arithmetic + scaling(&body[base].ty, index),
            Op::Convert { value, .. } => {
                let (from, to) = (&body[value].ty, &body[inst].ty);
                let is_widening_load = matches!(body[value].op, Op::Load(_)) && from.is_int() && to.is_int();
                let is_free =
                    from.is_float() == to.is_float() && program.size_of(from) >= program.size_of(to);
                if is_free || is_widening_load { 0 } else { self.arithmetic }
            }
            Op::Unary(..) => self.arithmetic,
            Op::Binary(BinaryOp::Mul, left, right)
                if [left, right].iter().any(|&factor| {
                    body.constant_here(program, factor).is_some_and(|value| value.count_ones() == 1)
                }) =>
            {
                self.arithmetic
            }
            Op::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
                self.of_operator(op) + scaling(&body[left].ty, right)
            }
            Op::Binary(op, ..) => self.of_operator(op),
            Op::And(..) | Op::Or(..) | Op::Select(..) => self.branch,
            Op::Call { ref args, .. } | Op::Intrinsic { ref args, .. } => {
                self.call + self.argument * args.len() as u32
            }
            Op::Statements(block) => size_of_code(body, block),
            Op::Declare { init: Some(_), .. } => self.local,
            _ => 0,
        }
    }
}

/// Whether an operator yields a constant if its operands do.
fn folds(op: &Op) -> bool {
    matches!(
        op,
        Op::Int(_) | Op::Symbolic { .. } | Op::Float(_) | Op::Convert { .. } | Op::Unary(..) | Op::Binary(..)
    )
}

fn is_number(body: &Body, inst: InstId) -> bool {
    matches!(body[body.without_conversions(inst)].op, Op::Int(_) | Op::Symbolic { .. })
}

/// Roughly how many machine instructions a statement or expression becomes.
pub fn size_of_code(body: &Body, node: impl Into<Node>) -> u32 {
    body.walk(node.into()).map(|node| size_of_node(body, node)).sum()
}

/// The same for one node, without those below it.
pub fn size_of_node(body: &Body, node: Node) -> u32 {
    match node {
        Node::Inst(inst) => match &body[inst].op {
            Op::Var(_)
            | Op::Global(_)
            | Op::Deref(_)
            | Op::Field(..)
            | Op::Convert { .. }
            | Op::Comma(..) => 0,
            Op::Int(_) | Op::Symbolic { .. } | Op::Declare { init: None, .. } | Op::DroppedText => 0,
            Op::Call { args, .. } => 1 + args.len() as u32,
            _ => 1,
        },
        Node::Stmt(stmt) => match &body[stmt].kind {
            StmtKind::Block { .. } | StmtKind::Eval(_) | StmtKind::Label(_) | StmtKind::Empty => 0,
            StmtKind::Verbatim(_) | StmtKind::Comment(_) => 0,
            _ => 1,
        },
    }
}
