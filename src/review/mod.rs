//! The journal as diffs, patches, HTML, SARIF and notes at source lines.

pub mod changes;
pub mod explain;
pub mod html;
mod hunks;
pub mod patches;
pub mod sarif;
pub mod unified;

use crate::ir::source::encode;

/// Text from a user's file, for formats that must be UTF-8.
fn as_unicode(text: &str) -> String {
    String::from_utf8_lossy(&encode(text)).into_owned()
}

/// As [`as_unicode`], for a heading: no control character can end the line or steer a terminal.
fn one_line(text: &str) -> String {
    as_unicode(text).replace(char::is_control, " ")
}
