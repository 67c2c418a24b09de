//! One patch for each step, in the mailbox format that `git am` takes. `git apply` reads it too.

use super::changes::Change;
use super::one_line;

pub struct Patch {
    pub file_name: String,
    pub text: String,
}

const LONGEST_SUBJECT: usize = 72;

/// The pass, and what the step does without its reason. It is plain ASCII, so that git decodes none of it.
fn subject(pass: &str, message: &str) -> String {
    let is_prose = |&(at, _): &(usize, &str)| message[..at].matches('`').count().is_multiple_of(2);
    let reason_at = [": ", ", since ", ", so "]
        .iter()
        .filter_map(|mark| message.match_indices(mark).find(is_prose))
        .min();
    let action = &message[..reason_at.map_or(message.len(), |(at, _)| at)];
    let subject = format!("{pass}: {action}")
        .replace('`', "")
        .replace(|c: char| !(' '..='~').contains(&c), "_")
        .replace("=?", "= ?");
    if subject.len() <= LONGEST_SUBJECT {
        return subject;
    }
    let room = &subject[..LONGEST_SUBJECT - 3];
    format!("{}...", room.rsplit_once(' ').map_or(room, |(start, _)| start))
}

pub fn patches(changes: &[Change]) -> Vec<Patch> {
    // The names must sort in the order of the steps.
    let digits = changes.len().to_string().len().max(4);
    let patch = |(number, change): (usize, &Change)| {
        let step = change.step;
        let name: String = step
            .id
            .chars()
            .take(60)
            .map(|c| if c.is_ascii_alphanumeric() || c == '_' { c } else { '-' })
            .collect();
        let subject = subject(step.pass, &step.reason.message);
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
