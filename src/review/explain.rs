//! Steps and missed chances as notes at the user's own lines.

use super::{left_alone, one_line};
use crate::edit::Reason;
use crate::ir::{FuncId, Program, Span, UnitId};
use crate::pipeline::Run;
use codespan_reporting::diagnostic::{Diagnostic, Label, LabelStyle, Severity};
use codespan_reporting::files::SimpleFiles;
use codespan_reporting::term::{self, termcolor::Buffer};
use cranelift_entity::EntityRef;

/// A longer line is named but not quoted: generated code may have megabytes on one.
const LONGEST_QUOTED_LINE: usize = 1000;

pub struct Selection<'a> {
    /// Only what concerns this function, as the callee or as the place.
    pub function: Option<&'a str>,
    /// The missed chances and held functions, instead of the steps.
    pub missed: bool,
}

pub fn explain(run: &Run, selection: &Selection, color: bool) -> Vec<u8> {
    let program = &run.outcome.program;
    let mut files = SimpleFiles::new();
    program
        .units
        .values()
        .for_each(|unit| _ = files.add(one_line(&unit.source.path), unit.source.text.as_str()));
    let is_named = |function: FuncId| {
        let both = [Some(function), program.functions[function].copy_of].into_iter().flatten();
        selection
            .function
            .is_none_or(|name| both.map(|own| program.function_name(own)).any(|own| own == name))
    };
    let named: Vec<Span> = program
        .functions
        .iter()
        .filter(|(id, _)| is_named(*id))
        .map(|(_, own)| own.definition.span)
        .collect();
    let concerns =
        |function: FuncId, at: Span| is_named(function) || named.iter().any(|span| span.contains(at));

    let mut diagnostics = Vec::new();
    if selection.missed {
        for miss in left_alone(run).iter().filter(|miss| concerns(miss.function, miss.reason.at)) {
            diagnostics.push(diagnostic(program, miss.pass, &miss.reason, "this stands in the way"));
        }
    } else {
        for step in run.outcome.steps.iter().filter(|step| concerns(step.function, step.reason.at)) {
            diagnostics.push(diagnostic(program, &step.id, &step.reason, ""));
        }
    }
    let mut buffer = if color { Buffer::ansi() } else { Buffer::no_color() };
    for diagnostic in diagnostics {
        // Every label lies in a file that was added, and a buffer takes any amount.
        let _ = term::emit_to_write_style(&mut buffer, &term::Config::default(), &files, &diagnostic);
    }
    buffer.into_inner()
}

fn diagnostic(program: &Program, code: &str, reason: &Reason, remark: &str) -> Diagnostic<usize> {
    let mut diagnostic =
        Diagnostic::new(Severity::Note).with_code(one_line(code)).with_message(one_line(&reason.message));
    let own_remark = if reason.evidence.iter().any(|note| note.at == reason.at) { "" } else { remark };
    let evidence = reason.evidence.iter().map(|note| (LabelStyle::Secondary, note.at, note.text.as_str()));
    for (style, at, text) in [(LabelStyle::Primary, reason.at, own_remark)].into_iter().chain(evidence) {
        match (label(program, style, at), diagnostic.labels.first_mut()) {
            (Some(_), Some(primary)) if at == reason.at && primary.message.is_empty() => {
                primary.message = one_line(text)
            }
            (Some(label), _) => diagnostic.labels.push(label.with_message(one_line(text))),
            (None, _) => {
                let location = program.location(at);
                diagnostic.notes.push(one_line(
                    format!("{}:{}: {text}", location.file, location.line).trim_end_matches([':', ' ']),
                ));
            }
        }
    }
    diagnostic.notes.extend(reason.advice.iter().map(|advice| format!("help: {}", one_line(advice))));
    diagnostic
}

/// Marks a span's first line; a whole loop or function would bury the point.
fn label(program: &Program, style: LabelStyle, at: Span) -> Option<Label<usize>> {
    let (text, bytes) = (&program.source(at.unit).text, program.location(at).bytes?);
    let line_start = text[..bytes.start].rfind('\n').map_or(0, |feed| feed + 1);
    let line = text[line_start..].lines().next().unwrap_or_default().trim_end();
    let end = bytes.end.min(line_start + line.len()).max(bytes.start);
    (line.len() <= LONGEST_QUOTED_LINE).then(|| Label::new(style, UnitId::index(at.unit), bytes.start..end))
}
