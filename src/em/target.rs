//! The built-in targets, which have ACK's data layout.

use super::module::Sizes;
use crate::target::{Family, IntKind, Layout, Target};

/// Nothing is aligned to more than a word.
pub fn target(sizes: Sizes) -> Target {
    let (word, pointer) = (u64::from(sizes.word), u64::from(sizes.pointer));
    let usual = Family::named("ack").target();
    let of = |size: u64| Layout { size, align: size.min(word) };
    let ptrdiff_type = if pointer == word { IntKind::Int } else { IntKind::Long };
    Target {
        short: of(usual.short.size),
        int: of(word),
        long: of(usual.long.size),
        long_long: usual.long_long.filter(|_| word == 4),
        pointer: of(pointer),
        float: of(usual.float.size),
        double: of(usual.double.size),
        long_double: of(usual.long_double.size),
        size_type: ptrdiff_type.unsigned(),
        ptrdiff_type,
        bit_fields_from_top: word == 2,
        ..usual
    }
}

pub fn sizes(target: &Target) -> Sizes {
    Sizes { word: target.int.size as u32, pointer: target.pointer.size as u32 }
}

/// The macros by which ACK tells a program its target, and on which the built-in headers rely.
pub fn predefined_macros(target: &Target) -> Vec<(String, String)> {
    let layouts = [
        ("W", Some(target.int)),
        ("P", Some(target.pointer)),
        ("S", Some(target.short)),
        ("L", Some(target.long)),
        ("LL", target.long_long),
        ("F", Some(target.float)),
        ("D", Some(target.double)),
    ];
    let defined = layouts.into_iter().filter_map(|(letter, layout)| Some((letter, layout?.size)));
    let by_type = defined.map(|(letter, size)| (format!("_EM_{letter}SIZE"), size.to_string()));
    let data_model = (sizes(target) == Sizes::EM44).then(|| "__ILP32__".to_owned());
    let flags = [format!("__{}", sizes(target))].into_iter().chain(data_model);
    by_type.chain(flags.map(|name| (name, "1".to_owned()))).collect()
}
