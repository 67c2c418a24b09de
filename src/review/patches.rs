//! One patch for each step, in the mailbox format that `git am` takes. `git apply` reads it too.

use super::changes::Change;
use super::one_line;

pub struct Patch {
    pub file_name: String,
    pub text: String,
}

pub fn patches(changes: &[Change]) -> Vec<Patch> {
    // The names must sort in the order of the steps.
    let digits = changes.len().to_string().len().max(4);
    let patch = |(number, change): (usize, &Change)| {
        let step = change.step;
        let function = change.program.function_name(step.function);
        let name: String = step
            .id
            .chars()
            .take(60)
            .map(|c| if c.is_ascii_alphanumeric() || c == '_' { c } else { '-' })
            .collect();
        let subject =
            format!("{}: rewrite {}", step.pass, function.replace(|c: char| !c.is_ascii_graphic(), "_"));
        // Text from the user's file starts no line, where git could take it for a header or the diff.
        let details: String = change.details().iter().map(|line| format!("  * {line}\n")).collect();
        let text = format!(
            "From {:040} Mon Sep 17 00:00:00 2001\n\
             From: derefc <derefc@localhost>\n\
             Subject: [PATCH {number}/{}] {subject}\n\
             MIME-Version: 1.0\n\
             Content-Type: text/plain; charset=UTF-8\n\
             Content-Transfer-Encoding: 8bit\n\
             \n\
             Step {}: {}\n{details}---\n{}\n",
            0,
            changes.len(),
            one_line(&step.id),
            one_line(&step.reason.message),
            change.diff(false),
        );
        Patch { file_name: format!("{number:0digits$}-{name}.patch"), text }
    };
    (1..).zip(changes).map(patch).collect()
}
