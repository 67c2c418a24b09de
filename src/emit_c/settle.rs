//! Makes the text of the steps add up to the result.
//!
//! While functions change in parallel, no step can know that it took the last use of an added declaration. That is
//! worked out here, afterwards, so that the declaration goes in that step's diff and in no other.

use super::file::ADDITIONS_ORDER;
use super::steps::changes_between;
use crate::edit::{Splice, Step};
use crate::ir::{Item, Name, Program, UnitId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

type Key = (UnitId, usize, usize, u32);

fn key(splice: &Splice) -> Key {
    (splice.unit, splice.bytes.start, splice.bytes.end, splice.order)
}

fn is_addition(splice: &Splice) -> bool {
    splice.order == ADDITIONS_ORDER
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && !"_$".contains(letter))
        .filter(|word| !word.is_empty())
}

pub fn settle_steps(program: &Program, steps: &mut [Step], result: &[Splice]) {
    let name_of = |item: Item| match item {
        Item::Global(global) => Some(program.globals[global].name),
        Item::Record(record) => program.records[record].tag,
    };
    let kept: FxHashSet<&str> =
        result.iter().filter(|splice| is_addition(splice)).flat_map(|splice| words(&splice.text)).collect();
    let names = program.additions.iter().filter_map(|addition| name_of(addition.item));
    let passing: FxHashSet<&str> =
        names.map(|name: Name| name.as_str()).filter(|name| !kept.contains(name)).collect();
    if !passing.is_empty() {
        let mut declarations = Declarations { passing, ..Declarations::default() };
        steps.iter_mut().for_each(|step| declarations.follow(program, &mut step.splices));
    }
    // A function that could not be printed after one step catches up in its next, or else here.
    let latest: BTreeMap<Key, &Splice> =
        steps.iter().flat_map(|step| &step.splices).map(|splice| (key(splice), splice)).collect();
    let lacking = changes_between(program, &latest.into_values().cloned().collect::<Vec<_>>(), result);
    if let Some(last) = steps.last_mut() {
        last.splices.extend(lacking);
    }
}

/// The added declarations, as they come and go.
#[derive(Default)]
struct Declarations {
    /// The names that are declared after some step, but not in the result.
    passing: FxHashSet<&'static str>,
    /// Which of those each stretch of code uses, if any.
    used: FxHashMap<Key, FxHashSet<&'static str>>,
    /// All that has been declared, needed or not.
    declared: BTreeMap<Key, Splice>,
    shown: Vec<Splice>,
}

impl Declarations {
    fn passing_in<'a>(&'a self, text: &'a str) -> impl Iterator<Item = &'static str> + 'a {
        words(text).filter_map(|word| self.passing.get(word).copied())
    }

    /// Gives a step the declarations that are needed after it.
    fn follow(&mut self, program: &Program, splices: &mut Vec<Splice>) {
        let mut has_changed = false;
        for splice in splices.iter() {
            if is_addition(splice) {
                self.declared.insert(key(splice), splice.clone());
                has_changed = true;
                continue;
            }
            let used: FxHashSet<&str> = self.passing_in(&splice.text).collect();
            has_changed |= self.used.remove(&key(splice)).unwrap_or_default() != used;
            self.used.extend((!used.is_empty()).then(|| (key(splice), used)));
        }
        if has_changed {
            let needed = self.needed();
            splices.retain(|splice| !is_addition(splice));
            splices.extend(changes_between(program, &self.shown, &needed));
            self.shown = needed;
        }
    }

    fn needed(&self) -> Vec<Splice> {
        let mut used: FxHashSet<&str> = self.used.values().flatten().copied().collect();
        let mut needed = Vec::new();
        // A declaration may use a struct that is declared above it.
        for splice in self.declared.values().rev() {
            let mut lines: Vec<&str> = splice.text.split_inclusive('\n').collect();
            for index in (0..lines.len()).rev() {
                let names: Vec<&str> = self.passing_in(lines[index]).collect();
                let own = if lines[index].contains('{') {
                    names.first()
                } else {
                    names.iter().find(|name| !lines[index].contains(&format!("struct {name}")))
                };
                if own.is_none_or(|own| used.contains(own)) {
                    used.extend(names);
                } else {
                    lines.remove(index);
                }
            }
            let text =
                if lines.iter().all(|line| line.trim().is_empty()) { String::new() } else { lines.concat() };
            needed.push(Splice { text, ..splice.clone() });
        }
        needed
    }
}
