//! What one compiler gets wrong or does unusually, by name.

use super::{Family, Target};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quirk {
    /// A signed division by a constant power of two becomes a shift, which rounds the other way.
    ShiftsSignedDivision,
    /// The stack pointer moves at each declaration, and loses count when a jump passes one.
    MiscountsSkippedDeclarations,
    /// A struct cannot be an argument.
    CannotPassStructs,
    /// `++i` is cheaper than `i++`, even where nothing uses the value.
    PrefersPrefixSteps,
    /// Without its optimizer, it multiplies and divides by most constants in many instructions, and by a variable in one.
    ExpandsConstantFactors,
}

impl Target {
    pub fn has(&self, quirk: Quirk) -> bool {
        match quirk {
            Quirk::ShiftsSignedDivision | Quirk::MiscountsSkippedDeclarations | Quirk::CannotPassStructs => {
                self.family == Family::Cc65
            }
            Quirk::PrefersPrefixSteps => matches!(self.family, Family::Tcc | Family::Cc65),
            Quirk::ExpandsConstantFactors => self.family == Family::Gcc,
        }
    }
}
