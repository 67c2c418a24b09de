//! The verifier: the invariants that lowering and every pass must leave true.

use super::{
    BinaryOp, Body, Cfg, Exit, FuncId, InstId, Node, Op, Program, StmtId, StmtKind, Tree, Type, TypeKind,
};
use super::{BlockId, GlobalId, Linkage, UnaryOp, stack_effect, text};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

type Checked = Result<(), String>;

fn require(holds: bool, problem: &str) -> Checked {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

/// Describes the first broken invariant.
pub fn function(program: &Program, function: FuncId, body: &Body) -> Checked {
    let mut seen = FxHashSet::default();
    if let Some(shared) = body.walk(body.root).find(|&node| !seen.insert(node)) {
        return Err(format!("{shared:?} is used twice"));
    }
    if seen.iter().filter(|node| matches!(node, Node::Stmt(_))).count() != body.stmts_in(body.root).count() {
        return Err("it does not say that an expression holds statements".to_owned());
    }
    let verifier = Verifier { program, function, body, tree: Tree::of(body) };
    for node in body.walk(body.root) {
        let line = || program.location(body.span(node)).line;
        match node {
            Node::Stmt(stmt) => {
                verifier.stmt(stmt).map_err(|problem| format!("line {}: {problem}", line()))?
            }
            Node::Inst(inst) => verifier.inst(inst).map_err(|problem| {
                format!("line {}: `{}`: {problem}", line(), text::expression(program, body, inst))
            })?,
        }
    }
    labels(body)?;
    stack(body)
}

struct Verifier<'a> {
    program: &'a Program,
    function: FuncId,
    body: &'a Body,
    tree: Tree,
}

impl Verifier<'_> {
    fn stmt(&self, stmt: StmtId) -> Checked {
        let (body, kind) = (self.body, &self.body[stmt].kind);
        let is_block = |stmt: StmtId| matches!(body[stmt].kind, StmtKind::Block { .. });
        let within = |test: fn(&StmtKind) -> bool| {
            self.tree
                .ancestors(stmt)
                .any(|above| matches!(above, Node::Stmt(above) if test(&body[above].kind)))
        };
        require(
            kind.expressions().iter().all(|&inst| !body[inst].op.is_place()),
            "a statement takes a place",
        )?;
        match *kind {
            StmtKind::If { condition, .. }
            | StmtKind::While { condition, .. }
            | StmtKind::DoWhile { condition, .. } => {
                require(body[condition].ty.is_scalar(), "a condition is no scalar")?;
                require(kind.children().into_iter().all(is_block), "an arm is no block")
            }
            StmtKind::For { body: arm, .. } | StmtKind::Switch { body: arm, .. } => {
                require(is_block(arm), "an arm is no block")
            }
            StmtKind::Return(Some(value)) => {
                require(agree(&body[value].ty, &body.result), "the result has another type")
            }
            StmtKind::Continue => require(within(StmtKind::is_loop), "`continue` outside a loop"),
            StmtKind::Break => require(
                within(|kind| kind.is_loop() || matches!(kind, StmtKind::Switch { .. })),
                "a stray `break`",
            ),
            StmtKind::Case { .. } | StmtKind::Default => {
                require(within(|kind| matches!(kind, StmtKind::Switch { .. })), "a stray `case`")
            }
            _ => Ok(()),
        }
    }

    fn inst(&self, inst: InstId) -> Checked {
        let (body, program) = (self.body, self.program);
        let (op, ty) = (&body[inst].op, &body[inst].ty);
        self.categories(inst)?;
        let accessed = |place: InstId| body.is_bit_field(program, place) || agree(&body[place].ty, ty);
        match *op {
            Op::Var(var) => {
                let found = self.tree.resolve(body[var].name, self.tree.stmt_of(inst));
                require(found == Some(var), "the name means another variable here, or none")?;
                require(agree(&body[var].ty, ty), "not the variable's type")
            }
            Op::Global(global) => self.global(inst, global),
            Op::Deref(pointer) => {
                require(body[pointer].ty.pointee().is_some_and(|to| agree(to, ty)), "not the pointee's type")
            }
            Op::Field(..) => {
                require(body.field(program, inst).is_some_and(|field| agree(&field.ty, ty)), "no such member")
            }
            Op::Index(base, index) => {
                let element = body[base].ty.pointee().or(body[base].ty.element());
                require(
                    element.is_some_and(|element| agree(element, ty)) && body[index].ty.is_int(),
                    "a bad subscript",
                )
            }
            Op::Int(value) | Op::Symbolic { value, .. } => require(
                ty.as_int().is_some_and(|kind| program.target.fits(value, kind)),
                "the constant does not fit",
            ),
            Op::Load(place) => {
                require(accessed(place) && !ty.is_array() && !ty.is_function(), "not the place's type")
            }
            Op::Address(place) | Op::Decay(place) => {
                let in_register = body.as_var(body.base_place(place)).is_some_and(|var| body[var].register);
                require(ty.is_pointer() && !in_register, "an address that cannot be taken")
            }
            Op::Unary(UnaryOp::Not, operand) => {
                require(body[operand].ty.is_scalar() && ty.is_int(), "`!` of no scalar")
            }
            Op::Unary(_, operand) => require(agree(&body[operand].ty, ty), "the operand is not promoted"),
            Op::Binary(op, left, right) => self.binary(op, &body[left].ty, &body[right].ty, ty),
            Op::Store(place, value) => {
                require(!body[place].ty.qualifiers.is_const, "a store to a constant")?;
                require(
                    accessed(place) && agree(&body[place].ty, &body[value].ty),
                    "the value is not converted",
                )
            }
            Op::Update { place, value, .. } => {
                require(accessed(place) && body[value].ty.is_scalar(), "a bad update")
            }
            Op::Call { callee, ref args } => {
                let signature = body[callee].ty.signature().ok_or("the callee is no function")?;
                let open_ended = signature.variadic || !signature.prototyped;
                let count_fits = args.len() == signature.params.len()
                    || (open_ended && args.len() > signature.params.len());
                require(count_fits, "the wrong number of arguments")?;
                let is_converted = |(&arg, param): (&InstId, &Type)| {
                    agree(&body[arg].ty, param) || param.as_record().is_some()
                };
                require(args.iter().zip(&signature.params).all(is_converted), "an argument is not converted")
            }
            Op::Select(_, then, otherwise) => require(
                agree(&body[then].ty, ty) && agree(&body[otherwise].ty, ty),
                "an arm is not converted",
            ),
            Op::Comma(_, second) => require(agree(&body[second].ty, ty), "not the second operand's type"),
            Op::Aggregate { ref paths, ref values } => {
                require(paths.len() == values.len(), "values without paths")
            }
            Op::Declare { var, init, .. } => {
                let is_converted = |init: InstId| {
                    body[var].ty.is_array()
                        || matches!(body[init].op, Op::Aggregate { .. })
                        || agree(&body[init].ty, &body[var].ty)
                };
                require(
                    self.tree.user(inst).is_none() && init.is_none_or(is_converted),
                    "a bad declaration",
                )?;
                require(self.tree.declaration(var) == Some(self.tree.stmt_of(inst)), "declared twice")
            }
            _ => Ok(()),
        }
    }

    /// Places where places belong, and values everywhere else.
    fn categories(&self, inst: InstId) -> Checked {
        let op = &self.body[inst].op;
        for (position, operand) in op.operands().into_iter().enumerate() {
            let operand = &self.body[operand];
            let needs_place = match op {
                Op::Field(..)
                | Op::Load(_)
                | Op::Address(_)
                | Op::Decay(_)
                | Op::Store(..)
                | Op::Update { .. } => position == 0,
                Op::Index(..) => position == 0 && operand.ty.is_array(),
                Op::Declare { .. } | Op::Literal(_) | Op::Aggregate { .. } => {
                    matches!(operand.op, Op::String(_))
                }
                _ => false,
            };
            require(operand.op.is_place() == needs_place, "a place and a value are mixed up")?;
        }
        Ok(())
    }

    fn global(&self, inst: InstId, id: GlobalId) -> Checked {
        let global = &self.program.globals[id];
        require(!global.removed, "it has been removed")?;
        let hidden = self.tree.resolve(global.name, self.tree.stmt_of(inst)).is_some();
        require(!hidden || self.body.has_local_name(global.name), "a variable hides it")?;
        let own = &self.program.functions[self.function];
        let in_reach = match global.linkage {
            Linkage::Internal(unit) => unit == own.unit(),
            Linkage::Local(owner) => owner == self.function,
            Linkage::External => true,
        };
        require(in_reach, "it is private to other code")
    }

    fn binary(&self, op: BinaryOp, left: &Type, right: &Type, result: &Type) -> Checked {
        let is_promoted = |ty: &Type| ty.promoted(&self.program.target).kind == ty.kind;
        let holds = match op {
            _ if op.is_comparison() => {
                result.is_int() && (agree(left, right) || left.is_pointer() || right.is_pointer())
            }
            BinaryOp::Sub if left.is_pointer() && right.is_pointer() => result.is_int(),
            BinaryOp::Add | BinaryOp::Sub if left.is_pointer() => right.is_int() && agree(left, result),
            BinaryOp::Add if right.is_pointer() => left.is_int() && agree(right, result),
            _ if op.is_shift() => right.is_int() && agree(left, result) && is_promoted(left),
            _ => agree(left, right) && agree(left, result) && is_promoted(left),
        };
        require(holds, "the operands are not converted")
    }
}

/// The same type, but for qualifiers and for what one declaration may leave open.
fn agree(left: &Type, right: &Type) -> bool {
    match (&left.kind, &right.kind) {
        (TypeKind::Pointer(left), TypeKind::Pointer(right)) => agree(left, right),
        (TypeKind::Array(left, _), TypeKind::Array(right, _)) => agree(left, right),
        (TypeKind::Function(_), TypeKind::Function(_)) => true,
        (left, right) => left == right,
    }
}

fn labels(body: &Body) -> Checked {
    let kinds = || body.stmts_in(body.root).map(|stmt| &body[stmt].kind);
    let mut defined = FxHashSet::default();
    let twice = kinds().any(|kind| matches!(kind, StmtKind::Label(name) if !defined.insert(*name)));
    require(!twice, "a label is defined twice")?;
    require(
        kinds().all(|kind| !matches!(kind, StmtKind::Goto(name) if !defined.contains(name))),
        "a `goto` has no label",
    )
}

/// Every path into a block leaves the stack equally deep, and every return leaves it empty.
fn stack(body: &Body) -> Checked {
    let cfg = Cfg::of(body);
    let mut depth_at: SecondaryMap<BlockId, Option<usize>> = SecondaryMap::new();
    depth_at[cfg.exit] = Some(0);
    for id in cfg.reverse_postorder() {
        let block = &cfg.blocks[id];
        let popped_by_exit = usize::from(!matches!(
            block.exit,
            Exit::Jump(_) | Exit::Dispatch | Exit::Return(None) | Exit::End
        ));
        let mut effects =
            block.actions.iter().map(|&action| stack_effect(body, action)).chain([(popped_by_exit, 0)]);
        let depth = effects.try_fold(*depth_at[id].get_or_insert(0), |depth, (pops, pushes)| {
            Some(depth.checked_sub(pops)? + pushes)
        });
        let depth = depth.ok_or("the stack runs empty")?;
        require(
            block.successors.iter().all(|&next| *depth_at[next].get_or_insert(depth) == depth),
            "the stack does not balance",
        )?;
    }
    Ok(())
}
