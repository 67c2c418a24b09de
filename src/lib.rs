//! A C-to-C optimizer that keeps your file readable.
//!
//! [`Optimizer`] does what `derefc opt` does, and returns the result instead of writing it:
//!
//! ```
//! let optimizer = derefc::Optimizer::new().compiler("cc -O0").passes(["promote"]);
//! let optimized = optimizer.optimize(["examples/swap.c"])?;
//!
//! assert_eq!(optimized.steps[0].function, "swap");
//! println!("{}", String::from_utf8_lossy(&optimized.files[0].contents));
//! # Ok::<(), derefc::Error>(())
//! ```

mod analysis;
mod api;
mod cli;
mod edit;
mod em;
mod em_vm;
mod emit_c;
mod front;
mod ir;
mod passes;
mod pipeline;
mod review;
mod source;
mod target;
mod toolchain;

pub use api::{File, Optimized, Optimizer, Step};
pub use toolchain::Error;

#[doc(hidden)]
pub use cli::main as command_line;
