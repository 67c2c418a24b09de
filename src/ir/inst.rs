//! Instructions. Each one yields a **place** (an object or function) or a **value**.

use super::{FuncId, GlobalId, InstId, Name, Span, StmtId, Type, VarId};
use smallvec::SmallVec;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    /// A place has the object's qualified type. A value's type is unqualified, and never an array or function.
    pub ty: Type,
    /// Its tokens, without parentheses around the whole. An instruction that has no token of its own (a load, an
    /// implicit conversion, the dereference in `p->f`) has its operand's span. A new one has the span of the code
    /// that it was made for.
    pub span: Span,
    /// `span` with what merely wraps it: parentheses, `__extension__`, the `_Generic` that chose it.
    pub outer: Span,
    /// The instruction as it was lowered. The printer reuses that text for as long as the operator is the same,
    /// wherever the instruction is moved or copied. `None` for a new one.
    pub original: Option<(FuncId, InstId)>,
}

// Walks wait for memory more than they compute, so a larger instruction slows every pass.
const _: () = assert!(size_of::<Inst>() <= 80);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    // Places.
    Var(VarId),
    Global(GlobalId),
    /// `*pointer`.
    Deref(InstId),
    /// A member of a place, by position. `p->f` is a `Field` of a `Deref`; each anonymous member is a step of its own.
    Field(InstId, u32),
    /// `base[index]`. The base is a place of array type or a pointer value. The index has any integer type.
    Index(InstId, InstId),
    /// A string literal's code units, with the terminator.
    String(Arc<[u32]>),
    /// `__func__` and its GNU spellings, with the name that it stands for.
    FunctionName(Name),
    /// A compound literal and its initializer.
    Literal(InstId),
    /// A struct value held so that a member can be taken, as in `f().x`.
    Temporary(InstId),

    // Values.
    /// Within the range of its type, which is an integer type. A null pointer is a `Convert` of zero.
    Int(i128),
    /// An integer constant that another configuration may change: `sizeof`, `offsetof`, an enumerator, a number from
    /// a macro's body. It is printed by its text. `local` says that this text names something declared in the
    /// function, so it cannot be moved or copied.
    Symbolic {
        value: i128,
        local: bool,
    },
    /// A floating constant, by its spelling. Never folded.
    Float(Name),
    /// Reads a place. A bit-field is read as its promoted type, and so is the result of a store to it.
    Load(InstId),
    /// `&place`.
    Address(InstId),
    /// An array or function used as a pointer.
    Decay(InstId),
    /// `&&label`.
    LabelAddress(FuncId, Name),
    /// Converts to this instruction's type, `void` included. The printer writes a cast for an implicit conversion
    /// wherever C would not make it unasked, so a pass may put one anywhere.
    Convert {
        value: InstId,
        explicit: bool,
    },
    /// The operand has the result's (promoted) type, except under `Not`, which takes any scalar.
    Unary(UnaryOp, InstId),
    /// Arithmetic operands have been converted to their common type; those of a shift are promoted separately.
    /// `Add` and `Sub` with a pointer count in elements, and the integer may have any type. Comparisons yield `int`.
    Binary(BinaryOp, InstId, InstId),
    /// `place = value`, the value having the place's type. Yields what was stored.
    Store(InstId, InstId),
    /// `place op= value`, `++place` or `place++` (with a `value` of one). The operation is done in `value`'s type,
    /// except that a shift is done in the place's promoted type and pointer arithmetic in the pointer's.
    Update {
        op: BinaryOp,
        place: InstId,
        value: InstId,
        form: UpdateForm,
    },
    /// The callee is a pointer: `Decay(Global)` for a direct call. Arguments are converted or promoted already.
    Call {
        callee: InstId,
        args: Box<[InstId]>,
    },
    /// `&&`. Operands are any scalars, and the result is `int`.
    And(InstId, InstId),
    /// `||`.
    Or(InstId, InstId),
    /// `condition ? then : otherwise`, both arms having the result's type.
    Select(InstId, InstId, InstId),
    Comma(InstId, InstId),
    /// A braced initializer, flattened, in source order. Whatever no path names is zero. It stands only as the
    /// initializer of a `Declare`, `Literal` or global. There a `String` may stand too, alone or as one of `values`,
    /// to fill an array.
    Aggregate {
        paths: Arc<Vec<Vec<Designator>>>,
        values: Box<[InstId]>,
    },
    /// GNU `({ ... })`: a block whose last statement gives the value. No jump enters or leaves it.
    Statements(StmtId),
    /// `asm`, `va_arg`, an atomic or any other built-in that is no plain function. It is printed by its text, and may
    /// do whatever a call to unknown code may.
    Intrinsic {
        name: Name,
        args: Box<[InstId]>,
    },

    // Instructions of type `void` that stand only as a whole statement.
    /// Begins a variable's life. `lengths` are the variable lengths in its type, outermost first.
    Declare {
        var: VarId,
        lengths: Box<[InstId]>,
        init: Option<InstId>,
    },
    /// The next statement holds a macro argument that the preprocessor dropped, as in `assert` under `NDEBUG`. In
    /// another configuration it reads any memory that unknown code could. It has no text.
    DroppedText,
}

/// One step from an aggregate towards a member.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Designator {
    Field(u32),
    Element(u64),
    /// GNU `[first ... last]`.
    Range(u64, u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UpdateForm {
    Compound,
    Prefix,
    /// Yields the old value.
    Postfix,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Plus,
    Negate,
    Complement,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    BitAnd,
    BitOr,
    BitXor,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

/// How tightly C's operators bind, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Comma,
    Assignment,
    Conditional,
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equality,
    Relational,
    Shift,
    Additive,
    Multiplicative,
    Unary,
    Postfix,
    Primary,
}

impl UnaryOp {
    pub fn symbol(self) -> &'static str {
        match self {
            UnaryOp::Plus => "+",
            UnaryOp::Negate => "-",
            UnaryOp::Complement => "~",
            UnaryOp::Not => "!",
        }
    }
}

impl BinaryOp {
    pub fn symbol(self) -> &'static str {
        use BinaryOp::*;
        match self {
            Add => "+",
            Sub => "-",
            Mul => "*",
            Div => "/",
            Rem => "%",
            Shl => "<<",
            Shr => ">>",
            BitAnd => "&",
            BitOr => "|",
            BitXor => "^",
            Eq => "==",
            Ne => "!=",
            Lt => "<",
            Le => "<=",
            Gt => ">",
            Ge => ">=",
        }
    }

    pub fn precedence(self) -> Precedence {
        use BinaryOp::*;
        match self {
            Mul | Div | Rem => Precedence::Multiplicative,
            Add | Sub => Precedence::Additive,
            Shl | Shr => Precedence::Shift,
            Lt | Le | Gt | Ge => Precedence::Relational,
            Eq | Ne => Precedence::Equality,
            BitAnd => Precedence::BitAnd,
            BitXor => Precedence::BitXor,
            BitOr => Precedence::BitOr,
        }
    }

    pub fn is_comparison(self) -> bool {
        use BinaryOp::*;
        matches!(self, Eq | Ne | Lt | Le | Gt | Ge)
    }

    pub fn is_shift(self) -> bool {
        matches!(self, BinaryOp::Shl | BinaryOp::Shr)
    }

    pub fn commutes(self) -> bool {
        use BinaryOp::*;
        matches!(self, Add | Mul | BitAnd | BitOr | BitXor | Eq | Ne)
    }
}

pub type Operands = SmallVec<[InstId; 3]>;

/// Lists the operands once, for both `&Op` and `&mut Op`.
macro_rules! each_operand {
    ($op:expr, $visit:expr) => {
        match $op {
            Op::Var(_) | Op::Global(_) | Op::String(_) | Op::FunctionName(_) | Op::Int(_) | Op::Float(_) => {}
            Op::Symbolic { .. } | Op::LabelAddress(..) | Op::Statements(_) | Op::DroppedText => {}
            Op::Deref(a) | Op::Field(a, _) | Op::Literal(a) | Op::Temporary(a) | Op::Load(a) => $visit(a),
            Op::Address(a) | Op::Decay(a) | Op::Convert { value: a, .. } | Op::Unary(_, a) => $visit(a),
            Op::Index(a, b) | Op::Binary(_, a, b) | Op::And(a, b) | Op::Or(a, b) | Op::Comma(a, b) => {
                [a, b].into_iter().for_each($visit)
            }
            Op::Store(place, value) | Op::Update { place, value, .. } => {
                [place, value].into_iter().for_each($visit)
            }
            Op::Select(a, b, c) => [a, b, c].into_iter().for_each($visit),
            Op::Call { callee, args } => std::iter::once(callee).chain(args).for_each($visit),
            Op::Aggregate { values: all, .. } | Op::Intrinsic { args: all, .. } => {
                all.into_iter().for_each($visit)
            }
            Op::Declare { lengths, init, .. } => lengths.into_iter().chain(init).for_each($visit),
        }
    };
}

impl Op {
    pub fn operands(&self) -> Operands {
        let mut operands = Operands::new();
        self.for_each_operand(|operand| operands.push(operand));
        operands
    }

    #[inline]
    pub fn for_each_operand(&self, mut visit: impl FnMut(InstId)) {
        let mut visit = |operand: &InstId| visit(*operand);
        each_operand!(self, &mut visit);
    }

    /// The same operator over other operands.
    pub fn map_operands(&self, mut map: impl FnMut(InstId) -> InstId) -> Op {
        let mut op = self.clone();
        let mut replace = |operand: &mut InstId| *operand = map(*operand);
        each_operand!(&mut op, &mut replace);
        op
    }

    /// Equal but for which instructions the operands are. Usable as a hash key.
    pub fn operator(&self) -> Op {
        self.map_operands(|_| InstId::default())
    }

    /// How tightly the operator binds when it is written out; a conversion is then a cast.
    pub fn precedence(&self) -> Precedence {
        match self {
            Op::Comma(..) => Precedence::Comma,
            Op::Update { form: UpdateForm::Compound, .. } | Op::Store(..) => Precedence::Assignment,
            Op::Select(..) => Precedence::Conditional,
            Op::Or(..) => Precedence::Or,
            Op::And(..) => Precedence::And,
            Op::Binary(op, ..) => op.precedence(),
            Op::Update { form: UpdateForm::Prefix, .. } | Op::Unary(..) | Op::Deref(_) | Op::Address(_) => {
                Precedence::Unary
            }
            Op::Convert { .. } | Op::LabelAddress(..) | Op::Symbolic { .. } | Op::Intrinsic { .. } => {
                Precedence::Unary
            }
            Op::Update { .. } | Op::Field(..) | Op::Index(..) | Op::Call { .. } | Op::Literal(_) => {
                Precedence::Postfix
            }
            _ => Precedence::Primary,
        }
    }

    pub fn is_place(&self) -> bool {
        use Op::*;
        matches!(self, Var(_) | Global(_) | Deref(_) | Field(..) | Index(..))
            || matches!(self, String(_) | FunctionName(_) | Literal(_) | Temporary(_))
    }

    /// Whether C fixes the order of the operands. Under any other operator the flow graph's order is only one of
    /// those that a compiler may choose, and no pass may rely on it.
    pub fn sequences_operands(&self) -> bool {
        matches!(self, Op::And(..) | Op::Or(..) | Op::Select(..) | Op::Comma(..))
    }

    /// The place that a store or update writes.
    pub fn written_place(&self) -> Option<InstId> {
        if let Op::Store(place, _) | Op::Update { place, .. } = self { Some(*place) } else { None }
    }

    /// The place that a load or update reads.
    pub fn read_place(&self) -> Option<InstId> {
        if let Op::Load(place) | Op::Update { place, .. } = self { Some(*place) } else { None }
    }
}
