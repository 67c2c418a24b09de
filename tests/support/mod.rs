//! Helpers shared by the integration tests.
//!
//! A typical test optimizes one program, looks at the result, and checks that it still behaves:
//!
//! ```ignore
//! let result = optimize(&repo_path("c-corpus/by-reference/calendar.c"), "--passes promote");
//! assert!(result.report.has_step("promote", "split_days"));
//! result.assert_same_behaviour("cc -O2");
//! ```

mod em;
mod files;
mod jobs;
mod optimize;
mod process;
mod program;
mod project;
mod report;
mod series;
mod subject;
mod tools;

pub use em::*;
pub use files::*;
pub use jobs::*;
pub use optimize::*;
pub use process::*;
pub use program::*;
pub use project::*;
pub use report::*;
pub use series::*;
pub use subject::*;
pub use tools::*;
