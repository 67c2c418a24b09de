//! The compiler that builds the result, as data: the sizes of its types, the costs of its code, and its quirks.

mod costs;
mod family;
mod goal;
mod kinds;
mod quirks;
mod sizes;

pub use costs::*;
pub use family::Family;
pub use goal::*;
pub use kinds::*;
pub use quirks::*;
pub use sizes::*;
