//! The journal as diffs, patches, HTML, SARIF and notes at source lines.

pub mod changes;
pub mod explain;
pub mod html;
mod hunks;
pub mod patches;
pub mod sarif;
pub mod unified;

use crate::edit::{Missed, Reason};
use crate::pipeline::Run;
use crate::source::encode;

/// What a run left alone: the functions that no pass may change, and then each pass's missed chances.
fn left_alone(run: &Run) -> Vec<Missed> {
    let program = &run.outcome.program;
    let held = program.functions.iter().filter_map(|(function, own)| {
        let held = own.held.as_ref().filter(|_| program.location(own.definition.name).bytes.is_some())?;
        let message = format!("`{}` stays as it is: {}", program.function_name(function), held.reason);
        let is_conditional = !program.assume.fixed_config && own.varies;
        let advice = is_conditional.then(|| {
            "if you build the result only with these macros, pass `--assume fixed-config`".to_owned()
        });
        Some(Missed { pass: "held", function, reason: Reason { advice, ..Reason::new(held.at, message) } })
    });
    held.chain(run.outcome.missed.iter().cloned()).collect()
}

/// Text from a user's file, for formats that must be UTF-8.
fn as_unicode(text: &str) -> String {
    String::from_utf8_lossy(&encode(text)).into_owned()
}

/// As [`as_unicode`], for a heading: no control character can end the line or steer a terminal.
fn one_line(text: &str) -> String {
    as_unicode(text).replace(char::is_control, " ")
}
