//! What several passes need: prices, names, quotations, and clearing up after a change.

mod calls;
mod census;
mod conditions;
mod discard;
mod flow;
mod folding;
mod globals;
mod moving;
mod naming;
mod price;
mod tidy;
mod values;
mod warnings;
mod wording;

pub use calls::*;
pub use census::*;
pub use conditions::*;
pub use discard::*;
pub use flow::*;
pub use folding::*;
pub use globals::*;
pub use moving::*;
pub use naming::*;
pub use price::*;
pub use tidy::*;
pub use values::*;
pub use warnings::*;
pub use wording::*;
