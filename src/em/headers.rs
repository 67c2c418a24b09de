//! The headers of the built-in targets. They declare what the interpreter's C library defines, and agree with ACK's C library
//! wherever the two have the same function, so a module can be linked with either.

macro_rules! headers {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("include/", $name))),)*] };
}

const HEADERS: &[(&str, &str)] = headers! {
    "__builtins.h" "__classify.h" "assert.h" "ctype.h" "errno.h" "float.h" "inttypes.h" "iso646.h" "limits.h"
    "math.h" "setjmp.h" "signal.h" "stdalign.h" "stdarg.h" "stdbool.h" "stddef.h" "stdint.h"
    "stdio.h" "stdlib.h" "stdnoreturn.h" "string.h" "time.h"
};

/// The text of `#include <name>`.
pub fn header(name: &str) -> Option<&'static str> {
    HEADERS.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
}

/// Whether a header declares a function of this name.
pub fn is_library_function(name: &str) -> bool {
    let start = format!("{name}(");
    let declares = |line: &str| {
        line.starts_with(char::is_alphabetic)
            && line.match_indices(&start).any(|(at, _)| line[..at].ends_with([' ', '*']))
    };
    HEADERS
        .iter()
        .filter(|(header, _)| !header.starts_with("__"))
        .flat_map(|(_, text)| text.lines())
        .any(declares)
}

/// The header that every file starts with.
pub const FIRST_HEADER: &str = "__builtins.h";

/// What stands in front of one of ACK's own headers, which stop at C89. None of this needs more of its library.
pub fn header_before_ack(name: &str) -> Option<&'static str> {
    match name {
        "stdarg.h" | "stdbool.h" => header(name),
        "limits.h" => Some(concat!(
            "#include_next <limits.h>\n#ifdef _EM_LLSIZE\n#define LLONG_MAX 9223372036854775807LL\n",
            "#define LLONG_MIN (-LLONG_MAX - 1)\n#define ULLONG_MAX 18446744073709551615ULL\n#endif\n"
        )),
        "math.h" => Some("#include_next <math.h>\n#include <__classify.h>\n"),
        // ACK's other headers take three more types from this one.
        "stdint.h" => Some(concat!(
            "#pragma once\n",
            include_str!("include/stdint.h"),
            "typedef uintptr_t size_t;\ntypedef intptr_t ptrdiff_t, ssize_t;\n"
        )),
        _ => None,
    }
}
