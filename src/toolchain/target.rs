//! The sizes, alignments and signedness of the compiler's types.
//!
//! gcc and clang state their sizes in predefined macros, and on the common ABIs the alignments follow. cc65 and ACK
//! have modules of their own. Any other compiler is asked yes-or-no questions of the form `typedef char t[FACT ? 1 : -1];`. One compile
//! confirms a whole set of guesses, and only if it fails is each fact searched for. No program is ever run.

use super::preprocess::MEANING;
use super::process::{Scratch, capture};
use super::{Compiler, Dialect, Error, Preprocessed, Result, native};
use crate::target::{IntKind, Layout, Target};
use std::sync::Mutex;

/// The types that the compiler is asked about.
const TYPES: [&str; 8] = ["short", "int", "long", "void *", "float", "double", "long double", "long long"];

/// Options that change a layout and leave no trace in the macros.
const LAYOUT_FLAGS: &[&str] = &["-malign-", "-mno-align-", "-fpack-struct", "-mabi=", "-miamcu"];

/// Options under which structs are laid out by rules that the front end does not model.
const STRUCT_FLAGS: &[&str] = &[
    "-fpack-struct",
    "-mms-bitfields",
    "-fms-extensions",
    "-fplan9-extensions",
    "-mstructure-size-boundary",
];

impl Compiler {
    pub fn target(&self, preprocessed: &Preprocessed) -> Result<Target> {
        if self.dialect != Dialect::Gnu {
            return Ok(self.installation()?.target.clone());
        }
        let (guess, is_certain) = self.guess_target(preprocessed);
        if is_certain {
            return Ok(guess);
        }
        // Many files share one compiler.
        static PROBED: Mutex<Vec<(Vec<String>, Target)>> = Mutex::new(Vec::new());
        let key = self.identity();
        let mut probed = PROBED.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        if let Some((_, target)) = probed.iter().find(|(known, _)| *known == key) {
            return Ok(target.clone());
        }
        let target = Prober { compiler: self, scratch: Scratch::new()? }.correct(guess, preprocessed)?;
        probed.push((key, target.clone()));
        Ok(target)
    }

    /// What the macros and options suggest, and whether they leave no doubt.
    fn guess_target(&self, preprocessed: &Preprocessed) -> (Target, bool) {
        let family = preprocessed.family;
        let defines_any = |names: &[&str]| names.iter().any(|name| preprocessed.defines(name));
        let has_flag = |prefixes: &[&str]| {
            self.flags().any(|flag| prefixes.iter().any(|prefix| flag.starts_with(prefix)))
        };
        let is_unix = defines_any(&["__unix__", "__APPLE__"]) && !defines_any(&["_WIN32", "__CYGWIN__"]);
        let is_64_bit = is_unix && defines_any(&["__x86_64__", "__aarch64__"]);
        let is_i386 =
            defines_any(&["__i386__"]) && defines_any(&["__linux__"]) && !defines_any(&["__ANDROID__"]);

        let layout = |name: &str, usual: Layout| {
            let stated = preprocessed.predefined.get(&format!("__SIZEOF_{name}__"));
            let layout =
                stated.and_then(|size| size.parse().ok()).map_or(usual, |size| Layout { size, align: size });
            if is_i386 { Layout { align: layout.align.min(4), ..layout } } else { layout }
        };
        let usual = family.target();
        let mut target = Target {
            char_is_signed: !preprocessed.defines("__CHAR_UNSIGNED__"),
            short: layout("SHORT", usual.short),
            int: layout("INT", usual.int),
            long: layout("LONG", usual.long),
            long_long: usual.long_long.map(|usual| layout("LONG_LONG", usual)),
            pointer: layout("POINTER", usual.pointer),
            float: layout("FLOAT", usual.float),
            double: layout("DOUBLE", usual.double),
            long_double: layout("LONG_DOUBLE", usual.long_double),
            short_enums: self.switch(&["-fshort-enums"], &["-fno-short-enums"]).unwrap_or(false),
            usual_struct_layout: !has_flag(STRUCT_FLAGS) && !defines_any(&["_WIN32", "__CYGWIN__"]),
            ..usual
        };
        name_library_types(&mut target, preprocessed);
        let is_certain = family.sizes.stated_with.as_deref().is_some_and(|name| preprocessed.defines(name))
            && (is_64_bit || (is_i386 && preprocessed.defines("__SIZEOF_LONG_DOUBLE__")));
        (target, is_certain && !has_flag(LAYOUT_FLAGS))
    }
}

/// Sets `size_t`, `ptrdiff_t` and `wchar_t` from their macros, or else from the size of a pointer.
fn name_library_types(target: &mut Target, preprocessed: &Preprocessed) {
    let stated = |name: &str| preprocessed.predefined.get(name).map(|spelling| int_kind(spelling));
    let wide_enough = if target.pointer.size <= target.int.size { IntKind::Int } else { IntKind::Long };
    target.size_type = stated("__SIZE_TYPE__").unwrap_or(wide_enough.unsigned());
    target.ptrdiff_type = stated("__PTRDIFF_TYPE__").unwrap_or(wide_enough);
    target.wchar_type = stated("__WCHAR_TYPE__").unwrap_or(IntKind::Int);
}

fn int_kind(spelling: &str) -> IntKind {
    let count = |keyword: &str| spelling.split_whitespace().filter(|word| *word == keyword).count();
    let signed = match count("long") {
        0 if count("char") > 0 => IntKind::SChar,
        0 if count("short") > 0 => IntKind::Short,
        0 => IntKind::Int,
        1 => IntKind::Long,
        _ => IntKind::LongLong,
    };
    if count("unsigned") > 0 { signed.unsigned() } else { signed }
}

struct Prober<'a> {
    compiler: &'a Compiler,
    scratch: Scratch,
}

/// A constant expression, and the value that it is thought to have.
type Fact = (String, u64);

impl Prober<'_> {
    fn correct(&self, guess: Target, preprocessed: &Preprocessed) -> Result<Target> {
        let Target { short, int, long, pointer, float, double, long_double, .. } = guess;
        let layouts =
            [short, int, long, pointer, float, double, long_double].into_iter().chain(guess.long_long);
        let mut facts: Vec<Fact> = vec![
            ("(char)-1 < 0".to_owned(), guess.char_is_signed.into()),
            ("sizeof(enum probed { PROBED }) < sizeof(int)".to_owned(), guess.short_enums.into()),
        ];
        for (name, layout) in TYPES.iter().zip(layouts) {
            facts.push((format!("sizeof({name})"), layout.size));
            facts.push((format!("sizeof(struct {{ char c; {name} x; }}) - sizeof({name})"), layout.align));
        }
        if self.holds(&facts)? {
            return Ok(guess);
        }
        if guess.long_long.is_some() && !self.holds(&[("sizeof(long long) > 1".to_owned(), 1)])? {
            facts.truncate(facts.len() - 2);
        }
        self.search(&mut facts)?;
        let layout = |index: usize| Layout { size: facts[2 + 2 * index].1, align: facts[3 + 2 * index].1 };
        let mut target = Target {
            char_is_signed: facts[0].1 == 1,
            short_enums: facts[1].1 == 1,
            short: layout(0),
            int: layout(1),
            long: layout(2),
            pointer: layout(3),
            float: layout(4),
            double: layout(5),
            long_double: layout(6),
            long_long: (facts.len() > 16).then(|| layout(7)),
            ..guess
        };
        name_library_types(&mut target, preprocessed);
        Ok(target)
    }

    /// Mends the wrong guesses, halving the list to pass over the right ones quickly.
    fn search(&self, facts: &mut [Fact]) -> Result {
        if self.holds(facts)? {
            return Ok(());
        }
        if facts.len() > 1 {
            let (front, back) = facts.split_at_mut(facts.len() / 2);
            return self.search(front).and_then(|()| self.search(back));
        }
        for value in [2, 4, 1, 8, 0, 16, 12, 3, 6, 10] {
            facts[0].1 = value;
            if self.holds(facts)? {
                return Ok(());
            }
        }
        Err(Error::new(format!(
            "cannot find out from `{}` the value of `{}`",
            self.compiler.name(),
            facts[0].0
        )))
    }

    fn holds(&self, facts: &[Fact]) -> Result<bool> {
        let lines = facts.iter().enumerate();
        let text: String = lines
            .map(|(n, (fact, value))| format!("typedef char fact{n}[({fact}) == {value} ? 1 : -1];\n"))
            .collect();
        let source = self.scratch.write("probe.c", text.as_bytes())?;
        let mut command = self.compiler.command(MEANING);
        command.args(["-w", "-c", "-o"]).arg(self.scratch.folder().join("probe.o")).arg(native(&source));
        Ok(capture(&mut command, None)?.status.success())
    }
}
