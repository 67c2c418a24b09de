//! What several passes need: prices, names, quotations, and clearing up after a change.

mod conditions;
mod discard;
mod naming;
mod price;
mod tidy;
mod wording;

pub use conditions::*;
pub use discard::*;
pub use naming::*;
pub use price::*;
pub use tidy::*;
pub use wording::*;
