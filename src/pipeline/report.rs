//! The JSON report: what became of each function, the steps, and the missed chances.

use super::Run;
use crate::edit::Reason;
use crate::ir::{FuncId, Program};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
pub struct Report {
    version: u32,
    pub files: Vec<FileEntry>,
    pub functions: Vec<FunctionEntry>,
    pub steps: Vec<StepEntry>,
    pub missed: Vec<Remark>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Changed,
    Unchanged,
    Opaque,
}

#[derive(Serialize, Deserialize)]
pub struct FileEntry {
    pub file: String,
    pub status: Status,
    pub reason: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct FunctionEntry {
    pub name: String,
    pub file: String,
    pub line: u32,
    pub status: Status,
    pub reason: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct StepEntry {
    pub id: String,
    /// Estimated, in the profile's units of cost over one run of the program.
    #[serde(default)]
    pub saving: f64,
    /// Estimated, in bytes.
    #[serde(default)]
    pub growth: i64,
    #[serde(flatten)]
    pub remark: Remark,
}

#[derive(Serialize, Deserialize)]
pub struct Remark {
    pub pass: String,
    pub function: String,
    pub file: String,
    pub line: u32,
    pub message: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub advice: Option<String>,
}

impl Report {
    fn empty() -> Report {
        Report { version: 1, files: Vec::new(), functions: Vec::new(), steps: Vec::new(), missed: Vec::new() }
    }

    /// For files that went to the compiler as they are, for this reason.
    pub fn of_untouched<'a>(paths: impl Iterator<Item = &'a str>, reason: &str) -> Report {
        let entry = |path: &str| FileEntry {
            file: path.to_owned(),
            status: Status::Unchanged,
            reason: Some(reason.to_owned()),
        };
        Report { files: paths.map(entry).collect(), ..Report::empty() }
    }

    /// This report, with what `newer` says of its files in the place of what this one says of them.
    pub fn updated(mut self, newer: Report) -> Report {
        let is_kept = |file: &str| newer.files.iter().all(|entry| entry.file != file);
        self.files.retain(|entry| is_kept(&entry.file));
        // A remark in a header does not say which input it belongs to, so it is not carried over.
        let kept: FxHashSet<&str> = self.files.iter().map(|entry| entry.file.as_str()).collect();
        self.functions.retain(|entry| kept.contains(entry.file.as_str()));
        self.steps.retain(|entry| kept.contains(entry.remark.file.as_str()));
        self.missed.retain(|entry| kept.contains(entry.file.as_str()));
        self.files.extend(newer.files);
        self.functions.extend(newer.functions);
        self.steps.extend(newer.steps);
        self.missed.extend(newer.missed);
        self
    }

    pub fn of(runs: &[Run]) -> Report {
        let mut report = Report::empty();
        for run in runs {
            let program = &run.outcome.program;
            report.files.extend(run.original.units.iter().map(|(id, unit)| {
                let is_changed = run.plan.style.is_some() && run.outcome.texts[id] != unit.source.text;
                let status = if is_changed { Status::Changed } else { Status::Unchanged };
                FileEntry { file: unit.source.path.to_string(), status, reason: run.held.clone() }
            }));
            report.functions.extend(run.original.functions.keys().filter_map(|id| function_entry(run, id)));
            report.steps.extend(run.outcome.steps.iter().map(|step| StepEntry {
                id: step.id.clone(),
                // Adding zero turns a negative zero into a plain one.
                saving: (step.estimate.saving * 100.0).round() / 100.0 + 0.0,
                growth: (step.estimate.growth as f64 * run.plan.costs.bytes_per_instruction).round() as i64,
                remark: Remark::new(program, step.pass, step.function, &step.reason),
            }));
            let missed = run.outcome.missed.iter();
            report
                .missed
                .extend(missed.map(|miss| Remark::new(program, miss.pass, miss.function, &miss.reason)));
        }
        report
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report holds only text and numbers") + "\n"
    }

    /// One line, such as `3 steps changed 2 of 9 functions; 1 opaque, 4 missed chances`.
    pub fn summary(&self) -> String {
        let count =
            |status: Status| self.functions.iter().filter(|function| function.status == status).count();
        let mut line = format!(
            "{} changed {} of {}",
            counted(self.steps.len(), "step"),
            count(Status::Changed),
            counted(self.functions.len(), "function")
        );
        if self.files.len() > 1 {
            line += &format!(" in {} files", self.files.len());
        }
        if count(Status::Opaque) > 0 {
            line += &format!("; {} opaque", count(Status::Opaque));
        }
        if !self.missed.is_empty() {
            line += &format!("; {}", counted(self.missed.len(), "missed chance"));
        }
        line
    }
}

pub fn counted(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// `None` for a function in a header.
fn function_entry(run: &Run, id: FuncId) -> Option<FunctionEntry> {
    let (program, before) = (&run.outcome.program, &run.original.functions[id]);
    let after = &program.functions[id];
    let location = program.location(before.definition.name);
    location.bytes.as_ref()?;
    let is_reprinted = run.plan.style.is_some_and(|style| style.reprint) && after.held.is_none();
    let status = match (&before.body, program.body(id)) {
        (None, _) => Status::Opaque,
        (Some(old), Some(new)) if Arc::ptr_eq(old, new) && !is_reprinted => Status::Unchanged,
        _ => Status::Changed,
    };
    Some(FunctionEntry {
        name: run.original.function_name(id).to_string(),
        file: location.file.to_string(),
        line: location.line,
        status,
        reason: after.held.as_ref().map(|held| held.reason.clone()),
    })
}

impl Remark {
    fn new(program: &Program, pass: &str, function: FuncId, reason: &Reason) -> Remark {
        let location = program.location(reason.at);
        Remark {
            pass: pass.to_owned(),
            function: program.function_name(function).to_string(),
            file: location.file.to_string(),
            line: location.line,
            message: reason.message.clone(),
            advice: reason.advice.clone(),
        }
    }
}
