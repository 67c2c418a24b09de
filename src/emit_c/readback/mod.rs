//! The read-back check: new text must mean, where it stands, what the IR does.
//!
//! The verifier sees the IR, but users compile the text. A right IR can be printed where a tag, a typedef, an
//! enumerator or `__func__` means something else, or where a type is not yet complete:
//!
//! ```text
//! typedef unsigned long word;
//! void f(void) {
//!     typedef unsigned char word;
//!     word v = 1000000;              inlined from a function that meant the first `word`
//! ```
//!
//! So the front end reads the text again, and each name must bind, and each expression have the type, that was meant.

mod compare;
#[cfg(test)]
mod tests;
mod types;

use super::file::{ADDITIONS_ORDER, Content, Rewrite};
use super::layout::resolve_line_marks;
use super::ordering::declarations_first;
use crate::front::reread::{Origins, Passage, Selected, reread};
use crate::ir::{FuncId, GlobalId, Obstacle, Program, Span, UnitId};
use compare::{Compared, is_same_global};
use rayon::prelude::*;
use std::borrow::Cow;
use std::collections::BTreeMap;
use types::Types;

#[derive(Default)]
pub struct Verdict {
    /// The functions whose definitions and prototypes were read, and are right.
    pub confirmed: Vec<FuncId>,
    /// At most one for each function.
    pub failures: Vec<(Option<FuncId>, Obstacle)>,
}

/// Takes all changes that bear on what names mean at file scope, each with whether it is to be checked itself.
pub fn check<'a>(program: &Program, rewrites: impl Iterator<Item = (&'a Rewrite, bool)>) -> Verdict {
    let mut units: BTreeMap<UnitId, Vec<(&Rewrite, bool)>> = BTreeMap::new();
    for (rewrite, is_in_question) in rewrites {
        let is_in_question = is_in_question && !matches!(rewrite.content, Content::Nothing);
        units.entry(rewrite.splice.unit).or_default().push((rewrite, is_in_question));
    }
    units.retain(|_, rewrites| rewrites.iter().any(|&(_, is_in_question)| is_in_question));
    let verdicts: Vec<Verdict> =
        units.into_par_iter().map(|(unit, rewrites)| check_unit(program, unit, rewrites)).collect();
    let mut all = Verdict::default();
    for verdict in verdicts {
        all.confirmed.extend(verdict.confirmed);
        all.failures.extend(verdict.failures);
    }
    all.failures.sort_by_key(|(function, _)| *function);
    all.failures.dedup_by_key(|(function, _)| *function);
    all.confirmed
        .retain(|&function| all.failures.binary_search_by_key(&Some(function), |(it, _)| *it).is_err());
    all
}

fn check_unit(program: &Program, unit: UnitId, mut rewrites: Vec<(&Rewrite, bool)>) -> Verdict {
    rewrites.sort_by_key(|(Rewrite { splice, .. }, _)| (splice.bytes.start, splice.bytes.end, splice.order));
    let passages: Vec<Passage> =
        rewrites.iter().map(|&(it, is_in_question)| passage(program, it, is_in_question)).collect();
    // For each rewrite, how many of its definitions or globals have been found right.
    let mut found = vec![0; rewrites.len()];
    let mut problems = Vec::new();
    let unreadable = reread(program, unit, &passages, |index, selected, origins| {
        match judge(program, rewrites[index].0, selected, origins) {
            Ok(count) => found[index] += count,
            Err(obstacle) => problems.push((index, obstacle)),
        }
    });
    let obstacle = |index: usize, problem: &str| Obstacle::new(place(program, rewrites[index].0), problem);
    problems.extend(unreadable.iter().map(|(index, problem)| (*index, obstacle(*index, problem))));

    let mut verdict = Verdict::default();
    let all_were_read = problems.is_empty();
    for (index, &(rewrite, is_in_question)) in rewrites.iter().enumerate() {
        match &rewrite.content {
            Content::Definition | Content::Head { .. } if found[index] == 1 => {
                verdict.confirmed.extend(rewrite.owner)
            }
            Content::Declarations(globals) if found[index] == globals.len() => {}
            _ if is_in_question && all_were_read => {
                problems.push((index, obstacle(index, "a declaration would be lost")))
            }
            _ => {}
        }
    }
    verdict.failures.extend(problems.into_iter().map(|(index, Obstacle { at, reason })| {
        (rewrites[index].0.owner, Obstacle::new(at, format!("its new text would be misread: {reason}")))
    }));
    verdict
}

fn place(program: &Program, rewrite: &Rewrite) -> Span {
    rewrite.owner.map_or(rewrite.replaces, |owner| program.functions[owner].definition.name)
}

fn passage<'a>(program: &Program, rewrite: &'a Rewrite, is_in_question: bool) -> Passage<'a> {
    let Rewrite { splice, replaces, .. } = rewrite;
    let own =
        rewrite.owner.filter(|_| splice.order != ADDITIONS_ORDER).map(|owner| &program.functions[owner]);
    // A copy stands above any directive that follows its original.
    let (modelled_on, macros_at) = match own.filter(|own| own.copy_of.is_some()) {
        Some(copy) => (copy.definition.span, replaces.start - 1),
        None => (*replaces, replaces.start),
    };
    let mut text = match rewrite.content {
        Content::Head { body_start } => Cow::Owned(format!("{}{{}}", &splice.text[..body_start])),
        _ => Cow::Borrowed(splice.text.as_str()),
    };
    if text.contains('\0') {
        text = resolve_line_marks(&text, "\n").into();
    }
    Passage { text, replaces: *replaces, modelled_on, macros_at, is_in_question }
}

/// Returns how many definitions or globals of the rewrite this declaration accounts for.
fn judge(
    program: &Program,
    rewrite: &Rewrite,
    selected: &Selected,
    origins: &Origins,
) -> Result<usize, Obstacle> {
    match (&rewrite.content, rewrite.owner.and_then(|owner| Some((owner, program.body(owner)?)))) {
        (Content::Definition, Some((function, body))) => {
            // Done again rather than kept from printing, which would hold a second copy of every body.
            let ordered = declarations_first(program, function, body);
            compare::definition(program, function, ordered.as_ref().unwrap_or(body), selected, origins)
                .map(|()| 1)
        }
        (Content::Head { .. }, Some((function, _))) => {
            let own = [program.functions[function].global];
            declarations(program, rewrite, &own, selected, origins).map(|()| selected.globals.len())
        }
        (Content::Declarations(globals), _) => {
            declarations(program, rewrite, globals, selected, origins).map(|()| selected.globals.len())
        }
        _ => Ok(0),
    }
}

/// An added struct is compared where a function uses it.
fn declarations(
    program: &Program,
    rewrite: &Rewrite,
    meant: &[GlobalId],
    selected: &Selected,
    origins: &Origins,
) -> Compared {
    let unit = rewrite.splice.unit;
    let mut types = Types::new(program, selected.program, unit, origins);
    for &read in &selected.globals {
        if !meant.iter().any(|&meant| is_same_global(&mut types, unit, meant, read)) {
            let name = selected.program.globals[read].name;
            return Err(Obstacle::new(
                place(program, rewrite),
                format!("`{name}` would be declared as something else"),
            ));
        }
    }
    Ok(())
}
