//! The document that `--report` writes, declared apart from the product's own types so that a change of format
//! fails a test.

use std::path::Path;

use serde::Deserialize;

use super::read_text;

#[derive(Debug, Deserialize)]
pub struct Report {
    version: u32,
    pub functions: Vec<ReportedFunction>,
    pub steps: Vec<ReportedStep>,
    pub missed: Vec<ReportedMiss>,
}

#[derive(Debug, Deserialize, PartialEq)]
pub struct ReportedFunction {
    pub name: String,
    pub file: String,
    pub status: String,
    pub reason: Option<String>,
}

#[derive(Debug, Deserialize, PartialEq)]
pub struct ReportedStep {
    pub id: String,
    pub pass: String,
    pub function: String,
    pub file: String,
    pub line: u32,
    pub message: String,
}

#[derive(Debug, Deserialize, PartialEq)]
pub struct ReportedMiss {
    pub pass: String,
    pub function: String,
    pub file: String,
    pub line: u32,
    pub message: String,
}

impl Report {
    pub fn read(path: &Path) -> Report {
        let report: Report = serde_json::from_str(&read_text(path))
            .unwrap_or_else(|error| panic!("{} is not a report: {error}", path.display()));
        assert_eq!(report.version, 1);
        report
    }

    pub fn steps_of<'a>(&'a self, pass: &'a str) -> impl Iterator<Item = &'a ReportedStep> {
        self.steps.iter().filter(move |step| step.pass == pass)
    }

    pub fn has_step(&self, pass: &str, function: &str) -> bool {
        self.steps_of(pass).any(|step| step.function == function)
    }
}
