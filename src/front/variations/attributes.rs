//! The attributes that a declaration has in some configuration, through a macro or an `#if`.

use super::ScannedFile;
use super::scan::Space;
use crate::ir::Name;
use rustc_hash::{FxHashMap, FxHashSet};

/// Ignoring one of these gives a wrong result or a warning. Others, such as `visibility`, go with the text.
const HEEDED: &str = "weak const pure warn_unused_result nodiscard noinline noipa noclone always_inline optimize \
    constructor destructor used noinit nonnull format deprecated";

pub(super) fn in_any_configuration(files: &[ScannedFile]) -> FxHashMap<Name, Vec<&'static str>> {
    let mut bodies: FxHashMap<Name, Vec<&[Name]>> = FxHashMap::default();
    for definition in files.iter().flat_map(|file| &file.scan.definitions) {
        bodies.entry(definition.name).or_default().push(&definition.body);
    }
    let mut attributes: FxHashMap<Name, Vec<&'static str>> = FxHashMap::default();
    let declarations = files.iter().flat_map(|file| &file.scan.declarations);
    for found in declarations.filter(|found| found.space == Space::Ordinary) {
        let (mut pending, mut seen) = (vec![&found.words[..]], FxHashSet::from_iter([found.name]));
        while let Some(words) = pending.pop() {
            let (mut depth, mut is_in_attribute) = (0, false);
            for &word in words {
                if depth == 0 && word != "(" {
                    is_in_attribute = word.starts_with("__attribute");
                    pending.extend(bodies.get(&word).filter(|_| seen.insert(word)).into_iter().flatten());
                } else if is_in_attribute && depth == 2 {
                    let heeded = HEEDED.split(' ').find(|&name| name == word.trim_matches('_'));
                    heeded.into_iter().for_each(|name| attributes.entry(found.name).or_default().push(name));
                }
                depth += i32::from(word == "(") - i32::from(word == ")");
            }
        }
    }
    attributes
}
