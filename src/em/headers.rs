//! The headers of the built-in targets. They declare what `libc` defines, and agree with ACK's C library
//! wherever the two have the same function, so a module can be linked with either.

macro_rules! headers {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("include/", $name))),)*] };
}

const HEADERS: &[(&str, &str)] = headers! {
    "assert.h" "ctype.h" "errno.h" "float.h" "inttypes.h" "iso646.h" "limits.h" "math.h" "setjmp.h"
    "signal.h" "stdalign.h" "stdarg.h" "stdbool.h" "stddef.h" "stdint.h" "stdio.h" "stdlib.h" "stdnoreturn.h" "string.h" "time.h"
};

/// The text of `#include <name>`.
pub fn header(name: &str) -> Option<&'static str> {
    HEADERS.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
}
