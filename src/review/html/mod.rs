//! The review page: one file that needs nothing else.
//!
//! The journal goes into the page as JSON, and the script puts it on the screen as text nodes only. It draws just the
//! rows in view and one step's diff, so thousands of steps cost no more than ten.

use super::changes::{Change, NewCopy};
use super::hunks::{Hunk, Side, hunks};
use super::{as_unicode, left_alone};
use crate::edit::Reason;
use crate::ir::{FuncId, Program, Span};
use crate::pipeline::report::Report;
use crate::pipeline::table::PASSES;
use crate::pipeline::{Run, texts};
use serde_json::{Map, Value, json};

pub fn page(runs: &[Run], changes: &[Change]) -> String {
    let missed = runs.iter().flat_map(|run| {
        left_alone(run)
            .into_iter()
            .map(|miss| remark(&run.outcome.program, miss.pass, miss.function, &miss.reason))
    });
    let data = json!({
        "files": texts(runs).map(|text| as_unicode(text.path)).collect::<Vec<_>>(),
        "summary": Report::of(runs).summary(),
        "passes": PASSES.iter().map(|pass| (pass.name.to_owned(), json!(pass.summary))).collect::<Map<_, _>>(),
        "steps": changes.iter().map(step).collect::<Vec<_>>(),
        "missed": missed.collect::<Vec<_>>(),
    });
    // Without a `<`, nothing in the data can end its element.
    let data = data.to_string().replace('<', "\\u003c");
    let (head, tail) = include_str!("page.html").split_once("/*DATA*/").unwrap_or_default();
    [
        &head.replace("/*STYLE*/", include_str!("page.css")),
        &data,
        &tail.replace("/*SCRIPT*/", include_str!("page.js")),
    ]
    .map(String::as_str)
    .concat()
}

fn step(change: &Change) -> Value {
    let step = change.step;
    let mut value = remark(change.program, step.pass, step.function, &step.reason);
    value["ids"] = [step].iter().chain(&change.folded).map(|step| as_unicode(&step.id)).collect();
    let hunks = change.files.iter().flat_map(|(path, hunks)| hunks.iter().map(|own| hunk(path, own)));
    value["hunks"] = hunks.collect();
    value["copies"] = change.copies.iter().flat_map(|copy| comparison(change.program, copy)).collect();
    value
}

/// How a new copy differs from its original, which the step's own diff does not show.
fn comparison(program: &Program, copy: &NewCopy) -> Vec<Value> {
    let title = format!("{} → {}", program.function_name(copy.origin), program.function_name(copy.function));
    let [before, after] =
        [copy.origin_text, copy.text].map(|text| format!("{}\n", without_heading(text).trim_end()));
    hunks(&before, &after, 1, 1).iter().map(|own| hunk(&title, own)).collect()
}

/// A definition without the comments above it.
fn without_heading(text: &str) -> &str {
    let text = text.trim_start();
    let mut rests = [("/*", "*/"), ("//", "\n")]
        .into_iter()
        .filter_map(|(open, close)| text.strip_prefix(open)?.split_once(close));
    rests.next().map_or(text, |(_, rest)| without_heading(rest))
}

fn remark(program: &Program, pass: &str, function: FuncId, reason: &Reason) -> Value {
    let evidence = reason.evidence.iter().map(|note| quotation(program, note.at, &note.text));
    json!({
        "pass": pass,
        "function": as_unicode(&program.function_name(function)),
        "at": quotation(program, reason.at, &reason.message),
        "evidence": evidence.collect::<Vec<_>>(),
        "advice": reason.advice.as_deref().map(as_unicode),
    })
}

/// A remark with the line that it is about, cut into what is before the span, in it, and after it.
fn quotation(program: &Program, at: Span, text: &str) -> Value {
    let (location, source) = (program.location(at), &program.source(at.unit).text);
    let code = location.bytes.map(|bytes| {
        let before = source[..bytes.start].rsplit('\n').next().unwrap_or_default().trim_start();
        let rest = source[bytes.start..].lines().next().unwrap_or_default();
        let (inside, after) = rest.split_at(bytes.len().min(rest.len()));
        [before, inside, after].map(|part| as_unicode(&part.chars().take(200).collect::<String>()))
    });
    json!({ "file": as_unicode(&location.file), "line": location.line, "text": as_unicode(text), "code": code })
}

/// Each line is its sign, then parts that are unchanged and changed in turn.
fn hunk(path: &str, hunk: &Hunk) -> Value {
    let lines = hunk.lines.iter().zip(hunk.changed_words()).map(|(line, words)| {
        let sign = match line.side {
            Side::Both => " ",
            Side::Old => "-",
            Side::New => "+",
        };
        let text = line.text.trim_end_matches(['\r', '\n']);
        let cuts: Vec<usize> = [0]
            .into_iter()
            .chain(words.iter().flat_map(|bytes| [bytes.start, bytes.end]))
            .chain([text.len()])
            .collect();
        [sign.to_owned()]
            .into_iter()
            .chain(cuts.windows(2).map(|cut| as_unicode(&text[cut[0]..cut[1]])))
            .collect::<Vec<_>>()
    });
    json!({ "file": as_unicode(path), "old": hunk.old_start, "new": hunk.new_start, "heading": hunk.heading, "lines": lines.collect::<Vec<_>>() })
}
