//! The journal as diffs, patches, HTML and SARIF.

pub mod unified;
