//! What a compiler's options let derefc assume, and which of them change C so far that it must keep out.

use super::{Compiler, Dialect, Preprocessed, SourceFile};
use crate::ir::Assumptions;
use crate::target::{Family, Quirk};

/// Options, by how they start, under which a file is left as it is.
const HAZARDS: &[(&str, &str)] = &[
    ("-traditional", "preprocesses by other rules"),
    ("-fsingle-precision-constant", "changes the types of constants"),
    ("-cl-single-precision-constant", "changes the types of constants"),
    ("-frounding-math", "makes the place of each floating-point operation matter"),
    ("-fsignaling-nans", "makes the place of each floating-point operation matter"),
    ("-ffp-model=strict", "makes the place of each floating-point operation matter"),
    ("-ffp-exception-behavior=strict", "makes the place of each floating-point operation matter"),
    ("-fnon-call-exceptions", "lets any access leave the function"),
    ("-finstrument-function", "makes every call visible to the program"),
    ("-funsigned-bitfields", "changes the types of bit-fields"),
    ("-fno-signed-bitfields", "changes the types of bit-fields"),
    ("-fsso-struct", "changes the byte order of structs"),
    ("-fcall-saved-", "changes the calling convention"),
    ("-fopenacc", "runs code on another device"),
    ("-fopenmp-targets", "runs code on another device"),
    ("-fpreprocessed", "turns the preprocessor off"),
    ("-fdirectives-only", "turns the preprocessor off"),
    ("-ObjC", "changes the language"),
    ("-Cl", "makes local variables static"),
    ("--static-locals", "makes local variables static"),
];

impl Compiler {
    /// What the user states, with what follows from the options.
    pub fn assumptions(&self, preprocessed: &Preprocessed, stated: &Assumptions) -> Assumptions {
        let is_on = |on: &[&str], off: &[&str]| self.switch(on, off).unwrap_or(false);
        // Code that puns types works wherever the compiler does not use them to tell objects apart, and must go on
        // working.
        let uses_types = preprocessed.family.has(Quirk::AliasesByType)
            && self.switch(&["-fstrict-aliasing"], &["-fno-strict-aliasing"]) != Some(false)
            && matches!(self.optimization_level(), Some("2" | "3" | "s" | "z" | "fast"));
        Assumptions {
            signed_overflow_wraps: is_on(
                &["-fwrapv", "-fno-strict-overflow"],
                &["-fno-wrapv", "-fstrict-overflow", "-ftrapv"],
            ),
            signed_overflow_traps: is_on(&["-ftrapv"], &["-fno-trapv"]),
            types_may_alias: !uses_types,
            interposable: self.is_interposable(preprocessed),
            freestanding: self
                .flags()
                .any(|flag| flag == "-ffreestanding" || flag.starts_with("-fno-builtin")),
            ..stated.clone()
        }
    }

    fn is_interposable(&self, preprocessed: &Preprocessed) -> bool {
        let is_shared = if preprocessed.family.has(Quirk::DefinesPicMacros) {
            preprocessed.defines("__PIC__") && !preprocessed.defines("__PIE__")
        } else {
            self.flags().any(|flag| ["-fPIC", "-fpic", "-shared"].contains(&flag))
        };
        let visibility = self.flags().rev().find_map(|flag| flag.strip_prefix("-fvisibility="));
        // Under `-fvisibility=hidden`, an attribute or pragma still exports single names.
        let exports =
            || [&b"\"default\""[..], b"(default)"].iter().any(|mark| contains(&preprocessed.text, mark));
        is_shared
            && self.switch(&["-fsemantic-interposition"], &["-fno-semantic-interposition"]) != Some(false)
            && (visibility.is_none_or(|visibility| visibility == "default") || exports())
    }

    /// Whether the compiler does the classic optimizations itself.
    pub fn optimizes(&self, family: &Family) -> bool {
        family.has_optimizer() && self.optimization_level().is_some_and(|level| level != "0")
    }
}

impl SourceFile {
    /// Why this file must stay as it is, if it must.
    pub fn hazard(&self, preprocessed: &Preprocessed) -> Option<String> {
        let by_flag = self.compiler.flags().find_map(|flag| {
            let charset =
                flag.strip_prefix("-fexec-charset=").or_else(|| flag.strip_prefix("-finput-charset="));
            let charset = charset.or_else(|| flag.strip_prefix("-fwide-exec-charset="));
            if charset.is_some_and(|name| !name.replace('-', "").eq_ignore_ascii_case("utf8")) {
                return Some(format!("`{flag}` changes the values of characters"));
            }
            let (_, effect) = HAZARDS.iter().find(|(start, _)| flag.starts_with(start))?;
            Some(format!("`{flag}` {effect}"))
        });
        let calls_hooks =
            self.compiler.dialect == Dialect::Ack && self.compiler.flags().any(|flag| flag == "-p");
        let by_flag =
            by_flag.or(calls_hooks.then(|| "`-p` makes every call visible to the program".to_owned()));
        let reads_trigraphs = preprocessed.defines("__STRICT_ANSI__")
            || preprocessed.family.has(Quirk::AlwaysReadsTrigraphs)
            || self.compiler.flags().any(|flag| flag == "-trigraphs" || flag == "-ftrigraphs");
        let is_trigraph = |three: &[u8]| three.starts_with(b"??") && b"=/'()!<>-".contains(&three[2]);
        if let Some(reason) = by_flag.or_else(|| preprocessed.unusable.clone()) {
            Some(reason)
        } else if preprocessed.defines("__cplusplus") {
            Some(format!("`{}` compiles it as C++", self.compiler.name()))
        } else if preprocessed.predefined.get("__CHAR_BIT__").is_some_and(|bits| bits != "8") {
            Some("the target's bytes do not have 8 bits".to_owned())
        } else if reads_trigraphs && self.bytes.windows(3).any(is_trigraph) {
            Some("it uses trigraphs".to_owned())
        } else {
            None
        }
    }
}

pub fn contains(text: &[u8], part: &[u8]) -> bool {
    text.windows(part.len()).any(|window| window == part)
}
