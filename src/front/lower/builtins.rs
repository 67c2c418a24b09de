//! The types of the functions that gcc and clang know without a declaration.

use crate::ir::{FloatKind, IntKind, Qualifiers, Signature, Target, Type, TypeKind};
use std::sync::Arc;

/// Each row is a signature, result first, and the functions that have it. See [`letter_type`]; `.` is `...`.
type Table = &'static [(&'static str, &'static str)];

/// Known both with and without `__builtin_`.
const LIBRARY: Table = &[
    ("v", "abort"),
    ("vi", "exit _exit _Exit"),
    ("vp", "free"),
    ("pz", "malloc alloca"),
    ("pzz", "calloc aligned_alloc"),
    ("ppz", "realloc"),
    ("ppPz", "memcpy memmove mempcpy"),
    ("ppiz", "memset"),
    ("pPiz", "memchr"),
    ("iPPz", "memcmp bcmp"),
    ("vpz", "bzero"),
    ("vPpz", "bcopy"),
    ("zS", "strlen"),
    ("zSz", "strnlen"),
    ("zSS", "strspn strcspn"),
    ("ssS", "strcpy strcat stpcpy"),
    ("ssSz", "strncpy strncat stpncpy"),
    ("iSS", "strcmp strcasecmp"),
    ("iSSz", "strncmp strncasecmp"),
    ("sSi", "strchr strrchr index rindex"),
    ("sSS", "strstr strpbrk"),
    ("sS", "strdup"),
    ("sSz", "strndup"),
    ("iS.", "printf scanf"),
    ("isS.", "sprintf"),
    ("iSS.", "sscanf"),
    ("iszS.", "snprintf"),
    ("ipS.", "fprintf fscanf"),
    ("iSV", "vprintf"),
    ("isSV", "vsprintf"),
    ("iszSV", "vsnprintf"),
    ("ipSV", "vfprintf"),
    ("iS", "puts"),
    ("iSp", "fputs"),
    ("iip", "fputc putc"),
    ("zPzzp", "fwrite"),
    ("ii", "abs putchar ffs toupper tolower isalnum isalpha iscntrl isdigit isgraph islower isprint"),
    ("ii", "ispunct isspace isupper isxdigit"),
    ("ll", "labs"),
    ("qq", "llabs"),
    ("il", "ffsl"),
    ("iq", "ffsll"),
];

/// Known only with `__builtin_`.
const BUILT_IN_ONLY: Table = &[
    ("v", "trap unreachable debugtrap ia32_pause"),
    ("lll", "expect"),
    ("llld", "expect_with_probability"),
    ("iI", "clz ctz popcount parity"),
    ("iL", "clzl ctzl popcountl parityl"),
    ("iQ", "clzll ctzll popcountll parityll"),
    ("ii", "clrsb"),
    ("il", "clrsbl"),
    ("iq", "clrsbll"),
    ("HH", "bswap16"),
    ("33", "bswap32"),
    ("66", "bswap64"),
    ("ip", "setjmp"),
    ("vpi", "longjmp"),
    ("pp", "extract_return_addr"),
    ("vpp", "__clear_cache"),
    ("ppPzz", "__memcpy_chk __memmove_chk __mempcpy_chk"),
    ("ppizz", "__memset_chk"),
    ("ssSz", "__strcpy_chk __strcat_chk __stpcpy_chk"),
    ("ssSzz", "__strncpy_chk __strncat_chk"),
    ("isizS.", "__sprintf_chk"),
    ("iszizS.", "__snprintf_chk"),
    ("isizSV", "__vsprintf_chk"),
    ("iszizSV", "__vsnprintf_chk"),
];

/// These also come with `f` and `l` after the name, for which `d` is `float` and `long double`.
const MATH: Table = &[
    (
        "dd",
        "fabs sqrt cbrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp exp2 exp10 expm1 log",
    ),
    ("dd", "log2 log10 log1p logb floor ceil trunc round rint nearbyint erf erfc tgamma lgamma j0 j1 y0 y1"),
    ("ddd", "pow fmod atan2 hypot copysign fmin fmax fdim remainder nextafter"),
    ("dddd", "fma"),
    ("ddi", "ldexp scalbn powi"),
    ("ddp", "frexp modf"),
    ("id", "ilogb"),
    ("ld", "lrint lround"),
    ("qd", "llrint llround"),
    ("dS", "nan"),
];

const MATH_CONSTANTS: Table = &[("d", "inf huge_val"), ("dS", "nans")];

fn find(table: Table, name: &str) -> Option<&'static str> {
    table.iter().find(|(_, names)| names.split(' ').any(|known| known == name)).map(|(letters, _)| *letters)
}

/// `name` lacks the `__builtin_`, and `is_prefixed` says whether the call had it.
pub fn function_type(target: &Target, name: &str, is_prefixed: bool) -> Option<Type> {
    let either = |common: Table, prefixed: Table, name: &str| {
        find(common, name).or_else(|| find(prefixed, name).filter(|_| is_prefixed))
    };
    let math = |suffix: &str, real| Some((either(MATH, MATH_CONSTANTS, name.strip_suffix(suffix)?)?, real));
    let (letters, real) = either(LIBRARY, BUILT_IN_ONLY, name)
        .map(|letters| (letters, FloatKind::Double))
        .or_else(|| math("", FloatKind::Double))
        .or_else(|| math("f", FloatKind::Float))
        .or_else(|| math("l", FloatKind::LongDouble))?;
    let mut types = letters.trim_end_matches('.').chars().map(|letter| letter_type(target, letter, real));
    let (result, params) = (types.next()?, types.collect());
    let signature = Signature { result, params, variadic: letters.ends_with('.'), prototyped: true };
    Some(Type::new(TypeKind::Function(Arc::new(signature))))
}

/// A capital is the unsigned integer, or the pointer to `const`.
fn letter_type(target: &Target, letter: char, real: FloatKind) -> Type {
    use IntKind::*;
    let constant = Qualifiers { is_const: true, ..Qualifiers::default() };
    let of_bits =
        |bits| [UInt, ULong].into_iter().find(|&kind| target.bits(kind) == bits).unwrap_or(ULongLong);
    Type::int(match letter {
        'v' => return Type::VOID,
        'd' => return Type::new(TypeKind::Float(real)),
        'p' => return Type::VOID.pointer(),
        'P' => return Type::VOID.qualified(constant).pointer(),
        's' => return Type::int(Char).pointer(),
        'S' => return Type::int(Char).qualified(constant).pointer(),
        'V' => return Type::new(TypeKind::Foreign("__builtin_va_list".into())),
        'z' => target.size_type,
        '3' => of_bits(32),
        '6' => of_bits(64),
        'H' => UShort,
        'I' => UInt,
        'l' => Long,
        'L' => ULong,
        'q' => LongLong,
        'Q' => ULongLong,
        _ => Int,
    })
}

pub fn never_returns(name: &str) -> bool {
    let stem = name.strip_prefix("__builtin_");
    stem.is_some_and(|stem| {
        matches!(stem, "abort" | "exit" | "_exit" | "_Exit" | "trap" | "unreachable" | "longjmp")
    })
}

/// The result of a built-in that takes arguments of many types, or constants only.
#[derive(Clone, Copy)]
pub enum Generic {
    Void,
    Int,
    Bool,
    Pointer,
    /// What its first argument points at.
    Pointee,
}

pub fn generic(name: &str) -> Option<Generic> {
    let atomic =
        ["__atomic_", "__c11_atomic_", "__sync_"].into_iter().find_map(|prefix| name.strip_prefix(prefix));
    if let Some(operation) = atomic {
        return Some(match operation {
            "load" | "exchange" if name.starts_with("__atomic_") => Generic::Void,
            "store" | "store_n" | "init" | "clear" | "thread_fence" | "signal_fence" => Generic::Void,
            "synchronize" | "lock_release" => Generic::Void,
            "test_and_set" | "always_lock_free" | "is_lock_free" | "bool_compare_and_swap" => Generic::Bool,
            _ if operation.starts_with("compare_exchange") => Generic::Bool,
            _ if operation.ends_with(|c: char| c.is_ascii_digit()) => return None,
            _ => Generic::Pointee,
        });
    }
    match name.strip_prefix("__builtin_")? {
        "prefetch" => Some(Generic::Void),
        "assume_aligned" => Some(Generic::Pointer),
        "isnan" | "isnanf" | "isnanl" | "isinf" | "isinff" | "isinfl" | "isinf_sign" | "isfinite"
        | "isnormal" | "signbit" | "signbitf" | "signbitl" | "fpclassify" | "isgreater"
        | "isgreaterequal" | "isless" | "islessequal" | "islessgreater" | "isunordered" | "flt_rounds" => {
            Some(Generic::Int)
        }
        checked if checked.ends_with("_overflow") || checked.ends_with("_overflow_p") => Some(Generic::Bool),
        _ => None,
    }
}
