//! Walks the body that was meant and the one that was read side by side.
//!
//! They may differ only as the printer makes them differ: in comments, empty statements and doubled braces; in
//! whether a conversion is a cast; in conversions that change nothing; in how a constant or `__func__` is spelled; and
//! in a local that is printed `static`.

use super::types::{Types, is_alike};
use crate::front::reread::{Origins, Selected};
use crate::ir::{
    Body, Declaration, FuncId, GlobalId, Initializer, Inst, InstId, Linkage, Name, Obstacle, Op, Program,
    Span, StmtId, StmtKind, Type, UnaryOp, UnitId, VarId, text,
};
use rustc_hash::FxHashMap;

pub type Compared = Result<(), Obstacle>;

/// What a name in the text stands for, if it is declared in the function.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Local {
    Var(VarId),
    Static(GlobalId),
}

/// A statement that does something, or one of the objects of a `static` declaration.
#[derive(Clone, Copy)]
enum Entry {
    Stmt(StmtId),
    Static(GlobalId),
}

/// What the user of a value can tell of it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Typed,
    /// It is tested, counted with, converted or dropped, so a constant or a pointer may have any type.
    ValueOnly,
}

pub struct Comparison<'a> {
    types: Types<'a>,
    selected: &'a Selected<'a>,
    origins: &'a Origins,
    unit: UnitId,
    function: FuncId,
    meant: &'a Body,
    read: &'a Body,
    /// From what was meant to what was read. Names are not compared, since a macro may make them from `__LINE__`.
    locals: FxHashMap<Local, Local>,
    labels: FxHashMap<Name, Name>,
}

/// Whether a global that was read has the name, linkage and type of the one that was meant.
pub fn is_same_global(types: &mut Types, unit: UnitId, meant: GlobalId, read: GlobalId) -> bool {
    is_same_symbol(types, unit, meant, read)
        && types.are_same(&types.meant.globals[meant].ty, &types.read.globals[read].ty)
}

fn is_same_symbol(types: &Types, unit: UnitId, meant: GlobalId, read: GlobalId) -> bool {
    let (meant, read) = (&types.meant.globals[meant], &types.read.globals[read]);
    let is_linked_alike = match (meant.linkage, read.linkage) {
        (Linkage::Internal(own), Linkage::Internal(_)) => own == unit,
        (meant, read) => meant == Linkage::External && read == Linkage::External,
    };
    meant.name == read.name && is_linked_alike && !meant.removed
}

/// Compares the definition of `function`, printed from `meant`, with what was read.
pub fn definition(
    program: &Program,
    function: FuncId,
    meant: &Body,
    selected: &Selected,
    origins: &Origins,
) -> Compared {
    let own = &program.functions[function];
    let (unit, at) = (own.unit(), own.definition.name);
    let mut types = Types::new(program, selected.program, unit, origins);
    let (Some(read), &[global]) = (selected.body.as_deref(), &selected.globals[..]) else {
        return Err(Obstacle::new(at, "it would not be one function"));
    };
    let has_same_head = is_same_symbol(&types, unit, own.global, global)
        && types.are_same(&meant.result, &read.result)
        && meant.params.len() == read.params.len();
    if !has_same_head {
        return Err(Obstacle::new(at, "its head would declare another function"));
    }
    let (locals, labels) = Default::default();
    let mut comparison = Comparison { types, selected, origins, unit, function, meant, read, locals, labels };
    for (&meant, &read) in meant.params.iter().zip(&read.params) {
        comparison.declare(meant, Local::Var(read), at)?;
    }
    comparison.block(meant.root, read.root)
}

fn entries(body: &Body, stmts: &[StmtId]) -> Vec<Entry> {
    let mut entries = Vec::new();
    for &stmt in stmts {
        match &body[stmt].kind {
            StmtKind::Empty | StmtKind::Comment(_) => {}
            &StmtKind::Eval(inst) if body[inst].op == Op::DroppedText => {}
            StmtKind::Verbatim(statics) => entries.extend(statics.iter().copied().map(Entry::Static)),
            _ => entries.push(Entry::Stmt(stmt)),
        }
    }
    entries
}

/// Those of a block, or of the one block that is all that it holds.
fn entries_of_block(body: &Body, block: StmtId) -> Vec<Entry> {
    let entries = entries(body, body.block(block));
    match entries[..] {
        [Entry::Stmt(only)] if matches!(body[only].kind, StmtKind::Block { .. }) => {
            entries_of_block(body, only)
        }
        _ => entries,
    }
}

/// Looks through the integer promotions, and through conversions to the type that a value has already.
fn unconverted(program: &Program, body: &Body, mut inst: InstId) -> InstId {
    let unpromoted = |inst: InstId| match body[inst].op {
        Op::Convert { value, .. } if body[value].ty.is_int() => {
            (body[value].ty.promoted(&program.target).kind == body[inst].ty.kind).then_some(value)
        }
        _ => None,
    };
    while let Op::Convert { value, .. } = body[inst].op {
        let has_type =
            |&value: &InstId| is_alike(&body[value].ty, &body[inst].ty, &mut |left, right| left == right);
        match unpromoted(inst).or(Some(value).filter(has_type)).or(unpromoted(value).filter(has_type)) {
            Some(inner) => inst = inner,
            None => break,
        }
    }
    inst
}

fn is_null_pointer(body: &Body, inst: InstId) -> bool {
    let is_zero = |op: &Op| matches!(op, Op::Int(0) | Op::Symbolic { value: 0, .. });
    body[inst].ty.is_pointer() && is_zero(&body[body.without_conversions(inst)].op)
}

impl<'a> Comparison<'a> {
    fn block(&mut self, meant: StmtId, read: StmtId) -> Compared {
        self.list(
            entries_of_block(self.meant, meant),
            entries_of_block(self.read, read),
            self.meant[meant].span,
        )
    }

    fn list(&mut self, meant: Vec<Entry>, read: Vec<Entry>, at: Span) -> Compared {
        for (&meant, &read) in meant.iter().zip(&read) {
            match (meant, read) {
                (Entry::Stmt(meant), Entry::Stmt(read)) => self.stmt(meant, read)?,
                (Entry::Static(meant), Entry::Static(read)) => self.static_object(meant, read, at)?,
                (Entry::Stmt(meant), Entry::Static(read)) => self.made_static(meant, read)?,
                (Entry::Static(_), Entry::Stmt(_)) => return Err(other_statement(at)),
            }
        }
        require(meant.len() == read.len(), || Obstacle::new(at, "a block would gain or lose a statement"))
    }

    fn stmt(&mut self, meant: StmtId, read: StmtId) -> Compared {
        use StmtKind::*;
        let (at, kind, read_kind) = (self.meant[meant].span, &self.meant[meant].kind, &self.read[read].kind);
        let has_same_shape = match (kind, read_kind) {
            (Block { .. }, Block { .. }) => return self.block(meant, read),
            (For { init, condition, .. }, For { init: read_init, condition: read_condition, .. }) => {
                self.list(entries(self.meant, init), entries(self.read, read_init), at)?;
                condition.is_some() == read_condition.is_some()
            }
            (Case { low, high, .. }, Case { low: read_low, high: read_high, .. }) => {
                (low, high) == (read_low, read_high) || self.origins.has_guess(self.read[read].span)
            }
            (&Label(meant), &Label(read)) | (&Goto(meant), &Goto(read)) => self.is_same_label(meant, read),
            _ => std::mem::discriminant(kind) == std::mem::discriminant(read_kind),
        };
        let arms = |body: &Body, kind: &StmtKind| {
            let mut children = kind.children();
            children.retain(|child| matches!(body[*child].kind, Block { .. }));
            children
        };
        let (meant_arms, read_arms) = (arms(self.meant, kind), arms(self.read, read_kind));
        let (values, read_values) = (kind.expressions(), read_kind.expressions());
        let has_same_parts = (meant_arms.len(), values.len()) == (read_arms.len(), read_values.len());
        require(has_same_shape && has_same_parts, || other_statement(at))?;
        let used = if matches!(kind, Return(_) | Switch { .. }) { Use::Typed } else { Use::ValueOnly };
        values.into_iter().zip(read_values).try_for_each(|(meant, read)| self.inst(meant, read, used))?;
        meant_arms.into_iter().zip(read_arms).try_for_each(|(meant, read)| self.block(meant, read))
    }

    fn is_same_label(&mut self, meant: Name, read: Name) -> bool {
        *self.labels.entry(meant).or_insert(read) == read
    }

    fn declare(&mut self, var: VarId, read: Local, at: Span) -> Compared {
        self.locals.insert(Local::Var(var), read);
        let var = &self.meant[var];
        let ty = match read {
            Local::Static(global) => &self.types.read.globals[global].ty,
            Local::Var(read) => {
                // Text that leaves no instructions, such as `asm`, pins the variables that it names.
                let read = &self.read[read];
                let own_name = read.written.as_ref().map(|written| written.name);
                let is_captured =
                    var.pinned.is_none() && read.pinned.as_ref().is_some_and(|by| Some(by.at) != own_name);
                require(!is_captured, || {
                    Obstacle::new(at, format!("`{}` would hide another name", var.name))
                })?;
                &read.ty
            }
        };
        self.object_type(var.name, &var.ty, ty, at)
    }

    fn object_type(&mut self, name: Name, meant: &Type, read: &Type, at: Span) -> Compared {
        require(self.types.are_same(meant, read), || {
            Obstacle::new(at, format!("`{name}` would have another type"))
        })
    }

    fn made_static(&mut self, stmt: StmtId, read: GlobalId) -> Compared {
        let (body, at) = (self.meant, self.meant[stmt].span);
        let StmtKind::Eval(inst) = body[stmt].kind else { return Err(other_statement(at)) };
        match body[inst].op {
            Op::Declare { var, init: None, .. } if body[var].static_in == Some(self.function) => {
                self.declare(var, Local::Static(read), at)
            }
            _ => Err(other_statement(at)),
        }
    }

    fn static_object(&mut self, meant: GlobalId, read: GlobalId, at: Span) -> Compared {
        self.locals.insert(Local::Static(meant), Local::Static(read));
        let (meant, read) = (&self.types.meant.globals[meant], &self.types.read.globals[read]);
        self.object_type(meant.name, &meant.ty, &read.ty, at)?;
        match (&meant.initializer, &read.initializer) {
            (None, None) | (Some(Initializer::Opaque(_)), Some(_)) => Ok(()),
            (Some(Initializer::Lowered(meant, value)), Some(Initializer::Lowered(read, read_value))) => {
                let bodies = (self.meant, self.read);
                (self.meant, self.read) = (meant, read);
                let compared = self.inst(*value, *read_value, Use::Typed);
                (self.meant, self.read) = bodies;
                compared
            }
            _ => Err(Obstacle::new(at, format!("`{}` would start with another value", meant.name))),
        }
    }

    fn differs(&self, inst: InstId, how: &str) -> Obstacle {
        let shown = text::expression(self.types.meant, self.meant, inst);
        Obstacle::new(self.meant[inst].span, format!("`{shown}` would {how}"))
    }

    /// The integer promotions happen wherever a value is used, so no use can tell whether they have happened.
    fn is_same_value_type(&mut self, meant: &Type, read: &Type) -> bool {
        let target = &self.types.meant.target;
        match (meant.as_int(), read.as_int()) {
            (Some(meant), Some(read)) => target.promoted(meant) == target.promoted(read),
            _ => self.types.are_same(meant, read),
        }
    }

    fn inst(&mut self, meant: InstId, read: InstId, used: Use) -> Compared {
        let (program, body, read_body) = (self.types.meant, self.meant, self.read);
        let is_guessed = || self.origins.has_guess(read_body[read].span);
        let innermost = &body[body.without_conversions(meant)].op;
        if matches!(innermost, Op::Int(_) | Op::Symbolic { .. })
            && let Some(value) = body.constant_here(program, meant)
        {
            let is_same = read_body.constant_here(self.types.read, read) == Some(value) || is_guessed();
            require(is_same, || self.differs(meant, "have another value"))?;
            let is_typed =
                used == Use::ValueOnly || self.is_same_value_type(&body[meant].ty, &read_body[read].ty);
            return require(is_typed, || self.differs(meant, "have another type"));
        }
        if used == Use::ValueOnly && is_null_pointer(body, meant) && is_null_pointer(read_body, read) {
            return Ok(());
        }
        if matches!((&body[meant].op, &read_body[read].op), (Op::String(_), Op::String(_))) && is_guessed() {
            return Ok(());
        }
        let (meant, read) =
            (unconverted(program, body, meant), unconverted(self.types.read, read_body, read));
        let (Inst { op, ty, .. }, Inst { op: read_op, ty: read_ty, .. }) = (&body[meant], &read_body[read]);
        let has_exact_type = self.types.are_same(ty, read_ty);
        match (op, read_op) {
            (Op::Convert { .. }, Op::Convert { .. }) if has_exact_type => {}
            // C compares and tests pointers as they are.
            (&Op::Convert { value, explicit: false }, _)
                if used == Use::ValueOnly && ty.is_pointer() && body[value].ty.is_pointer() =>
            {
                return self.inst(value, read, used);
            }
            // A narrow constant is printed as an `int`, which may then have to be converted back.
            (_, &Op::Convert { value, .. }) if has_exact_type && ty.is_int() => {
                return self.inst(meant, value, Use::Typed);
            }
            _ => {}
        }
        require(self.is_same_operator(meant, read)?, || self.differs(meant, "mean something else"))?;
        let may_be_promoted = matches!(op, Op::Comma(..) | Op::Select(..) | Op::Statements(_));
        let has_type = has_exact_type || (may_be_promoted && self.is_same_value_type(ty, read_ty));
        let (operands, read_operands) = (op.operands(), read_op.operands());
        require(operands.len() == read_operands.len(), || self.differs(meant, "mean something else"))?;
        for (position, (operand, read)) in operands.into_iter().zip(read_operands).enumerate() {
            let operand = match (op, &body[operand].op) {
                // `a[i]` and `s.m` are spelled alike for an object and for its value.
                (Op::Index(..), &Op::Decay(array)) if position == 0 => array,
                (Op::Field(..), &Op::Temporary(value)) => body[value].op.read_place().unwrap_or(operand),
                _ => operand,
            };
            self.inst(operand, read, use_of(body, meant, position))?;
        }
        require(has_type, || self.differs(meant, "have another type"))
    }

    fn is_same_operator(&mut self, meant: InstId, read: InstId) -> Result<bool, Obstacle> {
        let local = |op: &Op| match *op {
            Op::Var(var) => Some(Local::Var(var)),
            Op::Global(global) => Some(Local::Static(global)),
            _ => None,
        };
        let (op, read_op) = (&self.meant[meant].op, &self.read[read].op);
        Ok(match (op, read_op) {
            (&Op::Global(global), &Op::Global(read_global))
                if !matches!(self.types.meant.globals[global].linkage, Linkage::Local(_)) =>
            {
                let is_declared = !self.selected.doubts.contains(&self.read[read].span);
                require(is_declared || self.was_undeclared(meant, global), || {
                    self.differs(meant, "not be declared")
                })?;
                is_same_symbol(&self.types, self.unit, global, read_global)
            }
            (Op::Var(_) | Op::Global(_), _) => local(op)
                .and_then(|own| self.locals.get(&own).copied())
                .is_some_and(|own| local(read_op) == Some(own)),
            (&Op::Declare { var, .. }, &Op::Declare { var: read, .. }) => {
                self.declare(var, Local::Var(read), self.meant[meant].span).map(|()| true)?
            }
            (&Op::Statements(meant), &Op::Statements(read)) => self.block(meant, read).map(|()| true)?,
            (&Op::LabelAddress(function, meant), &Op::LabelAddress(_, read)) => {
                function == self.function && self.is_same_label(meant, read)
            }
            (Op::FunctionName(name), Op::String(units)) => {
                let charset = self.types.meant.target.charset.as_ref();
                let unit = |byte: u8| {
                    charset.and_then(|charset| charset.get(usize::from(byte)).copied()).unwrap_or(byte)
                };
                name.bytes().map(unit).chain([0]).map(u32::from).eq(units.iter().copied())
            }
            (Op::Convert { .. }, Op::Convert { .. }) | (Op::Call { .. }, Op::Call { .. }) => true,
            _ => op.operator() == read_op.operator(),
        })
    }

    /// Whether the source itself calls this function without having declared it.
    fn was_undeclared(&self, inst: InstId, global: GlobalId) -> bool {
        let (Inst { span, original, .. }, global) = (&self.meant[inst], &self.types.meant.globals[global]);
        let is_visible = |declaration: &Declaration| {
            declaration.alone && declaration.name.unit == span.unit && declaration.name.start < span.start
        };
        original.is_some() && !global.added && !global.declarations.iter().any(is_visible)
    }
}

fn use_of(body: &Body, user: InstId, position: usize) -> Use {
    let is_value_only = match body[user].op {
        Op::Convert { .. } | Op::And(..) | Op::Or(..) => true,
        Op::Unary(op, _) => op == UnaryOp::Not,
        Op::Select(..) | Op::Comma(..) => position == 0,
        Op::Index(..) => position == 1,
        Op::Binary(op, left, right) if op.is_comparison() => {
            body[left].ty.is_pointer() && body[right].ty.is_pointer()
        }
        Op::Binary(op, left, _) | Op::Update { op, place: left, .. } => {
            let is_count = op.is_shift() || (body[left].ty.is_pointer() && body[user].ty.is_pointer());
            position == 1 && is_count
        }
        _ => false,
    };
    if is_value_only { Use::ValueOnly } else { Use::Typed }
}

fn require(holds: bool, otherwise: impl FnOnce() -> Obstacle) -> Compared {
    if holds { Ok(()) } else { Err(otherwise()) }
}

fn other_statement(at: Span) -> Obstacle {
    Obstacle::new(at, "a statement would become another")
}
