//! What several passes need: prices, names, quotations, and clearing up after a change.

mod conditions;
mod discard;
mod price;
mod tidy;
mod wording;

pub use conditions::*;
pub use discard::*;
pub use price::*;
pub use tidy::*;
pub use wording::*;
