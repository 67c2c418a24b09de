//! What the user counts as a gain.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Goal {
    #[default]
    Speed,
    Size,
}

/// Which form `promote` uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PromoteMode {
    /// The one that pays by the profile's costs, or neither.
    #[default]
    Auto,
    Global,
    Value,
}
