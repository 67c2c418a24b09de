//! What one compiler gets wrong, promises or does unusually, by name.
//!
//! A compiler's file lists these in lower case with hyphens: `shifts-signed-division`. Of a compiler with none, derefc
//! assumes little beyond ISO C.

use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Quirk {
    // The code that it makes.
    /// A signed division by a constant power of two becomes a shift, which rounds the other way.
    ShiftsSignedDivision,
    /// The stack pointer moves at each declaration, and loses count when a jump passes one.
    MiscountsSkippedDeclarations,
    /// A struct cannot be an argument.
    CannotPassStructs,
    /// `++i` is cheaper than `i++`, even where nothing uses the value.
    PrefersPrefixSteps,
    /// Without its optimizer, it multiplies and divides by most constants in many instructions, and by a variable in one.
    ExpandsConstantFactors,
    /// On a 64-bit machine, a caller stores a small returned struct in whole registers, and so overwrites whichever
    /// variable lies next to it.
    OverrunsOddResults,
    /// It drops a store to a `static` variable before `exit`, although an exit handler reads it.
    DropsStoresBeforeExit,
    /// From `-O2` on, it takes accesses of different types to be to different objects.
    AliasesByType,
    /// It knows the standard functions without a declaration, and may put its own code in the place of a call.
    KnowsLibrary,

    // Types and their layout.
    /// Every enum is an `int`.
    EnumsAreInt,
    /// A struct is aligned at least as an `int` is.
    AlignsStructsToWords,
    /// A bit-field lies within one aligned object of its type, as System V has it.
    BitFieldsInUnits,
    /// A run of bit-fields fills `int`s of its own. With neither rule, a struct with bit-fields has no known layout.
    BitFieldsInWords,
    /// Its versions differ on the type of a bit-field's value.
    BitFieldTypeIsUnsure,
    /// `#pragma pack(N)` caps the alignment of members.
    HeedsPragmaPack,
    /// In a packed struct, bit-fields and `aligned` members follow GNU C's rules.
    PacksLikeGnu,

    // The language that it takes.
    /// `'ab'` has the first character in its higher byte.
    PacksCharacterConstants,
    /// `__PRETTY_FUNCTION__` is the whole declaration, not the name.
    PrettyFunctionIsDeclaration,
    /// `fastcall`, `cdecl`, `near` and `far` are keywords.
    HasBareConventionKeywords,
    /// The usual calling convention is `fastcall`, not `cdecl`.
    DefaultsToFastcall,
    /// An `asm` statement may name the labels of C.
    AsmNamesLabels,
    /// `asm("name")` gives a declaration its symbol.
    HasAsmLabels,
    /// A `static` object may have several tentative definitions.
    TakesTentativeStatics,
    /// A prototype lets an old-style definition take a `float`, `char` or `short` as such even if the function is
    /// `static`. gcc allows that only for an external one.
    HeedsStaticPrototypes,

    // Its preprocessor.
    /// `_Pragma` is an ordinary name.
    LacksPragmaOperator,
    /// `, ## __VA_ARGS__` loses its comma for an empty argument as well as for a missing one.
    DropsCommaIfEmpty,
    /// Under strict C89, `//` starts no comment.
    StrictC89LacksLineComments,
    /// It reads trigraphs under any options.
    AlwaysReadsTrigraphs,
    /// `#line` changes neither `__LINE__` nor `__FILE__`.
    IgnoresLineDirectives,
    /// `-dD` prints `##` as a token number, and leaves out `...`.
    GarblesListedMacros,
    /// Its line markers show a run of entries and returns as one step, or as none if they cancel out.
    MergesLineMarkers,
    /// Its line markers do not say which headers are the system's.
    OmitsSystemHeaderFlag,
    /// `__PIC__` and `__PIE__` tell whether the code is for a shared library.
    DefinesPicMacros,

    // Its command line.
    /// It has `-fsyntax-only`.
    ChecksSyntaxAlone,
    /// It does not preprocess a `.i` file again.
    TakesPreprocessedInput,
    /// Nor does it expand the macros that such a file defines.
    PassesOverDefinitions,
    /// `-Xclang -remap-file` makes it read other contents under a file's name.
    RemapsFiles,
    /// An object records the name of the file that it was given, whatever `#line` says. Only standard input, which
    /// it calls `-`, leaves none.
    RecordsInputName,
    /// It has no `-iquote`.
    LacksIquote,
}

/// A set of quirks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(from = "Vec<Quirk>")]
pub struct Quirks(u128);

impl Quirks {
    pub fn has(self, quirk: Quirk) -> bool {
        self.0 >> quirk as u32 & 1 == 1
    }

    pub fn union(self, other: Quirks) -> Quirks {
        Quirks(self.0 | other.0)
    }
}

impl From<Vec<Quirk>> for Quirks {
    fn from(quirks: Vec<Quirk>) -> Quirks {
        Quirks(quirks.into_iter().fold(0, |set, quirk| set | 1 << quirk as u32))
    }
}
