//! Regions: the memory that a place may denote, apart from the instruction that names it.

use crate::ir::{GlobalId, VarId};

/// Equal regions overlap the same things, but need not be the same object: `a[i]` and `a[j]` are one region.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Region {
    pub(super) root: Root,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Root {
    Var(VarId),
    Global(GlobalId),
    Indirect,
}
