//! Comments above or inside a function that keep derefc out of it.
//!
//! ```c
//! /* derefc: off (the timing matters) */
//! /* derefc: no inline, cse because it is easier to debug */
//! ```

use crate::ir::Name;

pub enum Annotation {
    Off,
    /// Passes, as the user spells them.
    Without(Vec<Name>),
}

pub fn read(comment: &str) -> impl Iterator<Item = Annotation> {
    comment.split("derefc:").skip(1).filter_map(|rest| match word(rest.lines().next()?) {
        ("off", _) => Some(Annotation::Off),
        ("no", list) => Some(Annotation::Without(passes(list.trim_start_matches('-')))),
        _ => None,
    })
}

/// The names up to the first that no comma follows.
fn passes(list: &str) -> Vec<Name> {
    let items =
        std::iter::successors(Some(word(list)), |(_, rest)| rest.trim_start().strip_prefix(',').map(word));
    items.filter(|(name, _)| !name.is_empty()).map(|(name, _)| Name::from(name)).collect()
}

/// The first word, and what follows it.
fn word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(text.len()))
}
