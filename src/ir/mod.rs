//! The typed three-address IR.
//!
//! A function has one set of instructions and two views of it:
//!
//! - The **statement tree** ([`Body`]) owns the instructions and keeps the source's nesting of `if`, loops and
//!   `switch`. Passes edit this view, so the printer never has to recover loops from jumps.
//! - The **flow graph** ([`Cfg`]) lists the same instructions in basic blocks. It is derived on demand. Analyses,
//!   the text form and the EM back end read this view.
//!
//! An instruction names its own result, and that temporary is used exactly once. So the flow graph is also the
//! stack form, and C expressions are the same instructions read as trees. A value that is needed twice lives in a
//! named variable.

mod body;
mod cfg;
mod configurations;
mod constant;
mod edit;
mod folding;
mod inst;
mod interning;
mod names;
mod program;
mod shape;
pub mod text;
mod tree;
mod types;
mod varying;
pub mod verify;

pub use body::*;
pub use cfg::*;
pub use configurations::*;
pub use constant::*;
pub use edit::*;
pub use folding::*;
pub use inst::*;
pub use program::*;
pub use shape::*;
pub use tree::*;
pub use types::*;

pub use crate::source::{
    Copying, Location, Name, Obstacle, Source, Span, Spelling, Token, TokenKind, UnitId,
};
pub use crate::target::{FloatKind, IntKind, Layout, Quirk, Quirks, Target};

macro_rules! index_types {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        cranelift_entity::entity_impl!($name, $prefix);
    )*};
}

index_types! {
    /// A function definition.
    FuncId "function";
    /// A function, or an object with static storage.
    GlobalId "global";
    /// A struct or union.
    RecordId "record";
    /// A parameter or automatic variable of one body.
    VarId "var";
    /// An instruction of one body, and the temporary that it defines.
    InstId "t";
    /// A statement of one body.
    StmtId "s";
    /// A basic block of one flow graph.
    BlockId "b";
}
