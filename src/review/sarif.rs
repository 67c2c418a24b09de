//! The steps as a SARIF 2.1.0 log, which code hosts show on a pull request's lines.

use super::changes::Change;
use super::{as_unicode, one_line};
use crate::ir::{Program, Span};
use crate::pipeline::table::PASSES;
use crate::source::encode;
use serde_json::{Value, json};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

pub fn log(changes: &[Change]) -> String {
    let rules: Vec<Value> = PASSES
        .iter()
        .map(|pass| json!({ "id": pass.name, "shortDescription": { "text": pass.summary }, "defaultConfiguration": { "level": "note" } }))
        .collect();
    let log = json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": { "name": "derefc", "version": env!("CARGO_PKG_VERSION"), "rules": rules } },
            "results": changes.iter().map(result).collect::<Vec<_>>(),
        }],
    });
    format!("{log:#}\n")
}

fn result(change: &Change) -> Value {
    let (program, step) = (change.program, change.step);
    let related = step.reason.evidence.iter().enumerate().map(|(id, note)| {
        json!({ "id": id, "physicalLocation": physical_location(program, note.at), "message": { "text": plain(&note.text) } })
    });
    // A fence longer than any run of backquotes inside it cannot be closed from there.
    let quoted = format!("# {}\n{}", one_line(&step.reason.message), as_unicode(&change.diff(false)));
    let fence = "`".repeat(quoted.split(|c| c != '`').map(str::len).max().unwrap_or(0).max(2) + 1);
    json!({
        "ruleId": step.pass,
        "ruleIndex": PASSES.iter().position(|pass| pass.name == step.pass),
        "level": "note",
        "message": {
            "text": plain(&format!("{} (step {})", step.reason.message, step.id)),
            "markdown": without_placeholders(&format!("{fence}diff\n{quoted}{fence}")),
        },
        "locations": [{
            "physicalLocation": physical_location(program, step.reason.at),
            "logicalLocations": [{ "name": as_unicode(&program.function_name(step.function)), "kind": "function" }],
        }],
        "relatedLocations": related.collect::<Vec<_>>(),
        "partialFingerprints": { "derefcStep/v1": as_unicode(&step.id) },
    })
}

fn physical_location(program: &Program, at: Span) -> Value {
    let location = program.location(at);
    let text = &program.source(at.unit).text;
    let further_lines = location.bytes.map_or(0, |bytes| text[bytes].trim_end().matches('\n').count());
    let line = location.line.max(1) as usize;
    json!({ "artifactLocation": { "uri": uri(&location.file) }, "region": { "startLine": line, "endLine": line + further_lines } })
}

/// In a message, `{0}` would be a placeholder.
fn without_placeholders(text: &str) -> String {
    text.replace('{', "{{").replace('}', "}}")
}

/// In plain text, `[a](b)` would be a link too.
fn plain(text: &str) -> String {
    without_placeholders(&one_line(text)).replace("](", "] (")
}

fn uri(path: &str) -> String {
    let escape = |&byte: &u8| match byte {
        b'-' | b'.' | b'_' | b'~' | b'/' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => {
            char::from(byte).to_string()
        }
        _ => format!("%{byte:02X}"),
    };
    let escaped: String = encode(path.trim_start_matches("./")).iter().map(escape).collect();
    if path.starts_with('/') { format!("file://{escaped}") } else { escaped }
}
