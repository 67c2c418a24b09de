//! The files in `compilers/`, each of which describes one family of compilers.
//!
//! A program holds only the [`Target`] that comes of one, so nothing that works on a program can ask for the family.

use super::{IntKind, Layout, Quirk, Quirks, Target};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::sync::LazyLock;

macro_rules! files {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("../../compilers/", $name, ".toml"))),)*] };
}

/// A compiler comes before those whose macros it imitates, and the one that stands for all others comes last.
static FAMILIES: LazyLock<Vec<Family>> = LazyLock::new(|| {
    let read = |(name, text)| Family { name, ..toml::from_str(text).expect("the built-in files are valid") };
    files!("tcc" "clang" "gcc" "cc65" "ack" "other").map(read).into()
});

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Family {
    #[serde(skip)]
    pub name: &'static str,
    /// The predefined macro that gives it away.
    identified_by: Option<String>,
    /// The name of the built-in profile that suits it.
    profile: String,
    /// The machine code that one instruction of the IR comes to, on average.
    bytes_per_instruction: f64,
    #[serde(default)]
    quirks: Quirks,
    /// The pragmas of its own that change types, values, or where code and data live.
    #[serde(default)]
    lasting_pragmas: Vec<String>,
    pub sizes: Sizes,
    /// `None` if `-O` does not make it do the classic optimizations.
    optimizer: Option<Optimizer>,
    /// Tables of [`super::Costs`], by the name under which a profile asks for them.
    #[serde(default)]
    costs: BTreeMap<String, toml::Table>,
}

/// What differs under `-O`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Optimizer {
    profile: String,
    bytes_per_instruction: f64,
    /// In addition to the others.
    #[serde(default)]
    quirks: Quirks,
}

/// In bytes. Where the compiler can be asked, they are the first guesses.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sizes {
    short: u64,
    int: u64,
    long: u64,
    long_long: Option<u64>,
    pointer: u64,
    float: u64,
    double: u64,
    long_double: u64,
    /// A type is aligned to its size, up to this.
    max_align: u64,
    /// On the common ABIs, a compiler that defines this macro states its sizes, and need not be asked.
    pub stated_with: Option<String>,
}

impl Family {
    pub fn all() -> &'static [Family] {
        &FAMILIES
    }

    /// The family of this name, or else the one for unknown compilers.
    pub fn named(name: &str) -> &'static Family {
        Family::first(|family| family.name == name)
    }

    /// The family of a compiler that predefines these macros.
    pub fn identify(is_predefined: impl Fn(&str) -> bool) -> &'static Family {
        Family::first(|family| family.identified_by.as_deref().is_some_and(&is_predefined))
    }

    fn first(fits: impl Fn(&Family) -> bool) -> &'static Family {
        Family::all().iter().find(|family| fits(family)).unwrap_or(&FAMILIES[FAMILIES.len() - 1])
    }

    pub fn has(&self, quirk: Quirk) -> bool {
        self.quirks.has(quirk)
    }

    pub fn has_optimizer(&self) -> bool {
        self.optimizer.is_some()
    }

    fn optimizer(&self, optimizes: bool) -> Option<&Optimizer> {
        self.optimizer.as_ref().filter(|_| optimizes)
    }

    pub fn quirks(&self, optimizes: bool) -> Quirks {
        self.optimizer(optimizes).map_or(self.quirks, |optimizer| self.quirks.union(optimizer.quirks))
    }

    pub fn profile(&self, optimizes: bool) -> &str {
        self.optimizer(optimizes).map_or(&self.profile, |optimizer| &optimizer.profile)
    }

    pub fn bytes_per_instruction(&self, optimizes: bool) -> f64 {
        self.optimizer(optimizes).map_or(self.bytes_per_instruction, |under_o| under_o.bytes_per_instruction)
    }

    /// The table of costs that has this name. One that is named after a compiler is that compiler's, whichever asks.
    pub fn costs(&self, name: &str) -> Option<&toml::Table> {
        Family::all().iter().find(|family| family.name == name).unwrap_or(self).costs.get(name)
    }

    /// The target as the file has it, before the compiler or its options have a say.
    pub fn target(&'static self) -> Target {
        let sizes = &self.sizes;
        let of = |size: u64| Layout { size, align: size.min(sizes.max_align) };
        let ptrdiff_type = if sizes.pointer <= sizes.int { IntKind::Int } else { IntKind::Long };
        Target {
            quirks: self.quirks,
            lasting_pragmas: &self.lasting_pragmas,
            char_is_signed: true,
            short: of(sizes.short),
            int: of(sizes.int),
            long: of(sizes.long),
            long_long: sizes.long_long.map(of),
            pointer: of(sizes.pointer),
            float: of(sizes.float),
            double: of(sizes.double),
            long_double: of(sizes.long_double),
            size_type: ptrdiff_type.unsigned(),
            ptrdiff_type,
            wchar_type: IntKind::Int,
            short_enums: false,
            usual_struct_layout: true,
            bit_fields_from_top: false,
            charset: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_file_is_built_in() {
        let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/compilers")).unwrap();
        for path in folder.map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap();
            assert_eq!(Family::named(name).name, name);
        }
    }

    #[test]
    fn an_imitator_is_not_taken_for_gcc() {
        let identify = |macros: &[&str]| Family::identify(|name| macros.contains(&name)).name;
        assert_eq!(identify(&["__GNUC__"]), "gcc");
        assert_eq!(identify(&["__GNUC__", "__clang__"]), "clang");
        assert_eq!(identify(&["__GNUC__", "__TINYC__"]), "tcc");
        assert_eq!(identify(&["__STDC__"]), "other");
    }
}
