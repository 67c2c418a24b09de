//! Compile commands that have broken other wrappers. Each is compared with the bare compiler.

use super::twin::Expect::{self, *};
use super::twin::check;
use crate::support::*;

/// It prints what the options make of macros and types.
const SETTINGS: &str = r#"#include <stdio.h>
#include "settings.h"

enum small { ONLY };

static void measure(int *sign, int *size)
{
    char c = (char)200;
    *sign = c < 0 ? -1 : 1;
    *size = (int)(sizeof(enum small) * 100 + sizeof(long) * 10 + sizeof(void *));
}

static int level(void)
{
    return LEVEL;
}

int main(void)
{
    int sign, size, i;

    for (i = 0; i < 2; i++)
        measure(&sign, &size);
    printf("%d %d %d %s %s %s:%d\n", sign, size, level(), GREETING, where(), __FILE__, __LINE__);
    return 0;
}
"#;

const HEADER: &str = r#"#ifndef LEVEL
#define LEVEL 1
#endif
#ifndef GREETING
#define GREETING "hello"
#endif
static const char *where(void) { return __FILE__; }
"#;

/// Free of warnings only as long as its comment and its macros are there.
const QUIET: &str = r#"#include <stdio.h>
#define SAME(a, b) ((a) == (b))
#define CLEAR(x) ((x) = (x))

static void bump(int *n) { *n += 1; }

int main(int argc, char **argv)
{
    int n = 0, i;
    (void)argv;
    CLEAR(n);
    switch (argc) {
    case 1:
        for (i = 0; i < 2; i++)
            bump(&n);
        /* fall through */
    case 2:
        if (SAME(n, 2))
            bump(&n);
    }
    printf("%d\n", n);
    return 0;
}
"#;

const PARALLEL: &str = r#"#include <stdio.h>
static void add(long *sum, int n) { *sum += n; }
static long row(int length) { long sum = 0; int i; for (i = 0; i < length; i++) add(&sum, i); return sum; }
int main(void)
{
    long total = 0;
    int n;
#pragma omp parallel for reduction(+:total) num_threads(4)
    for (n = 0; n < 3000; n++)
        total += row(n);
    printf("%ld\n", total);
    return 0;
}
"#;

const FILES: &[(&str, &str)] = &[
    ("swap.c", SWAP_PROGRAM),
    ("swap.txt", SWAP_PROGRAM),
    ("src/settings.c", SETTINGS),
    ("src/settings.h", HEADER),
    ("settings.h", "#error the header beside the source comes first\n"),
    ("my dir/my file.c", SETTINGS),
    ("my dir/settings.h", HEADER),
    ("forced.h", "#define LEVEL 7\n"),
    ("options", "-DLEVEL=4 '-DGREETING=\"two words\"' @more"),
    ("more", "\"my dir/my file.c\" -o my\\ program"),
    ("quiet.c", QUIET),
    ("parallel.c", PARALLEL),
    ("other.c", "int other(int n) { return n; }\n"),
    ("seven.c", "int seven(void) { return 7; }\n"),
    ("data.S", "#define VALUE 7\n.data\nseven: .long VALUE\n.section .note.GNU-stack,\"\",%progbits\n"),
    (
        "warns.c",
        "static int f(int *p) { return *p; }\nint main(void) { int n = 9; char *p = n; while (n) { n = f(&n) - 1; } return 0; }\n",
    ),
    ("broken.c", "int main(void) { return missing; }\n"),
];

fn check_each(compilers: &[&str], cases: &[(&str, Expect)]) {
    let present = compilers.iter().filter(|compiler| require_tool(compiler.split(' ').next().unwrap()));
    let all: Vec<_> = present.flat_map(|compiler| cases.iter().map(move |case| (compiler, case))).collect();
    if !all.is_empty() {
        check_all(&all, |(compiler, (script, expect))| check(compiler, FILES, script, *expect));
    }
}

#[test]
fn the_common_forms_of_a_compile() {
    check_each(
        &["gcc", "clang", "tcc"],
        &[
            ("$CC swap.c && ./a.out", Rewritten),
            ("$CC -c src/settings.c && $CC settings.o -o p && ./p", Rewritten),
            ("$CC -I. -g -c ./src/../src/settings.c -o x.o && $CC x.o -o p && ./p", Rewritten),
            ("$CC 'my dir/my file.c' -o 'my dir/p' && 'my dir/p'", Rewritten),
            ("$CC other.c swap.c data.S -o p -lm && ./p", Rewritten),
            ("$CC -c other.c swap.c src/settings.c", Rewritten),
            ("$CC -include forced.h src/settings.c && ./a.out", Rewritten),
            ("$CC -MD -MF deps.d -c src/settings.c", Rewritten),
            ("$CC -xc - <swap.c && ./a.out", Rewritten),
            ("$CC -funsigned-char src/settings.c && ./a.out", Rewritten),
            ("$CC -Wall -c warns.c", Rewritten),
            ("$CC -c seven.c", Untouched),
            ("$CC -c data.S", Untouched),
            ("$CC -E src/settings.c", Untouched),
            ("$CC -Werror -c warns.c", Refused),
            ("$CC -c broken.c", Refused),
            ("$CC -c missing.c", Refused),
            ("$CC -c swap.c -o nowhere/swap.o", Refused),
        ],
    );
}

#[test]
fn a_header_of_macros_is_not_mistaken_for_its_namesake() {
    let source = format!("#include \"start.h\"\n{}", SWAP_PROGRAM.replace("b = 2", "b = START"));
    let files =
        [("src/a.c", &*source), ("src/start.h", "#define START 5\n"), ("start.h", "#define START 6\n")];
    for compiler in ["gcc", "clang", "tcc"].into_iter().filter(|compiler| require_tool(compiler)) {
        must(check(compiler, &files, "$CC src/a.c && ./a.out", Rewritten));
    }
}

#[test]
fn dependency_files_name_the_originals() {
    check_each(
        &["gcc", "clang"],
        &[
            ("$CC -MD -c src/settings.c", Rewritten),
            ("$CC -MMD -MP -c 'my dir/my file.c' -o 'my dir/x.o'", Rewritten),
            ("$CC -MMD -MF deps.d -MT goal -MQ '$(x)' -c src/settings.c", Rewritten),
            ("$CC -Wp,-MD,deps.d -c src/settings.c", Rewritten),
            ("$CC -Wp,-MMD,deps.d -Wp,-MP -Wp,-MT,goal -c src/settings.c", Rewritten),
            ("$CC -MMD src/settings.c -o p", Rewritten),
            ("$CC -M src/settings.c; $CC -MM -MF deps.d src/settings.c", Untouched),
        ],
    );
    let packed = "$CC -Wp,-MMD,deps.d,-MP,-MT,goal,-DLEVEL=3 src/settings.c && ./a.out";
    check_each(
        &["gcc"],
        &[(packed, Rewritten), ("DEPENDENCIES_OUTPUT=deps.d $CC -c src/settings.c", Rewritten)],
    );
}

#[test]
fn macros_and_response_files() {
    check_each(
        &["gcc", "clang"],
        &[
            ("$CC -Wp,-DLEVEL=2 -Wp,-ULEVEL src/settings.c && ./a.out", Rewritten),
            ("$CC -Wp,-ULEVEL,-DLEVEL=2 src/settings.c && ./a.out", Rewritten),
            ("$CC -Wp,-DLEVEL=2 -ULEVEL src/settings.c && ./a.out", Rewritten),
            ("$CC -Wp,-ULEVEL -D LEVEL=2 src/settings.c && ./a.out", Rewritten),
            ("$CC @options && './my program'", Rewritten),
            ("$CC -ffile-prefix-map=src=mapped src/settings.c && ./a.out", Rewritten),
        ],
    );
}

#[test]
fn languages_and_stages() {
    check_each(
        &["gcc", "clang"],
        &[
            ("$CC -x c swap.txt -x none other.c && ./a.out", Rewritten),
            ("$CC -x c -c - -o x.o <swap.c", Rewritten),
            ("$CC -E src/settings.c -o x.i && $CC x.i && ./a.out", Rewritten),
            ("$CC -S swap.c && $CC swap.s && ./a.out", Rewritten),
            ("$CC -S swap.c -o - >x.s && $CC x.s && ./a.out", Rewritten),
            ("$CC -save-temps -c swap.c -o x.o && rm -f *.bc", Rewritten),
            ("$CC -fsyntax-only -Wall warns.c", Untouched),
            ("$CC -c swap.c -o /dev/null; echo 'int x;' | $CC -xc -c - -o /dev/null", Untouched),
            ("$CC --version; $CC -dumpmachine; $CC -print-file-name=libc.a", Untouched),
            ("$CC -fno-such-option -c swap.c -o /dev/null", Refused),
            ("$CC", Refused),
        ],
    );
    check_each(&["clang"], &[("$CC -x c++ -c swap.c", Untouched)]);
    check_each(&["g++"], &[("$CC -c swap.c", Untouched)]);
}

#[test]
fn warnings_that_the_source_suppresses_stay_suppressed() {
    check_each(&["gcc", "clang"], &[("$CC -Wall -Wextra -Werror quiet.c && ./a.out", Rewritten)]);
}

#[test]
fn options_that_change_the_code() {
    let cases = [
        ("-flto", "$CC -flto other.c swap.c && ./a.out", Rewritten),
        ("-fPIC", "$CC -fPIC -shared swap.c -o swap.so && $CC ./swap.so && ./a.out", Rewritten),
        ("-m32", "$CC -m32 src/settings.c && ./a.out", Rewritten),
        ("-fshort-enums", "$CC -fshort-enums src/settings.c && ./a.out", Rewritten),
        ("-std=c89", "$CC -std=c89 -pedantic-errors -g3 src/settings.c && ./a.out", Rewritten),
        ("--coverage", "$CC --coverage -frandom-seed=1 -c swap.c", Untouched),
        ("-fsanitize=undefined", "$CC -fsanitize=undefined -c swap.c", Untouched),
    ];
    for (flag, script, expect) in cases {
        if require_compiler(&format!("gcc {flag}")) {
            check_each(&["gcc", "clang"], &[(script, expect)]);
        }
    }
    if require_compiler("gcc -fopenmp") {
        check_each(&["gcc"], &[("$CC -fopenmp parallel.c && ./a.out", Rewritten)]);
    }
}

#[test]
fn cl65_commands() {
    // Its objects record the time, so none is ever the same as another.
    check_each(
        &["cl65 -t sim6502"],
        &[
            ("$CC -Oirs swap.c && sim65 swap", Rewritten),
            ("$CC -DLEVEL=3 --signed-chars -o p other.c src/settings.c && sim65 p", Rewritten),
            ("$CC -c --create-dep deps.d 'my dir/my file.c' && $CC -o p my*/*.o && sim65 p", Rewritten),
            ("$CC -S src/settings.c && $CC -o p src/settings.s && sim65 p", Rewritten),
            (
                "$CC -g -S swap.c && grep -o '\"[^\"]*\\.c\"' swap.s | sort -u && grep -c 'c\", 24$' swap.s",
                Rewritten,
            ),
            ("$CC -E swap.c", Untouched),
            ("$CC -c broken.c", Refused),
        ],
    );
    check_each(&["cc65 -t sim6502"], &[("$CC -O swap.c && cl65 -t sim6502 swap.s && sim65 swap", Rewritten)]);
}

#[test]
fn ack_commands() {
    check_each(
        &["ack -mlinux386"],
        &[
            ("$CC -O6 -o p swap.c && ./p", Rewritten),
            ("$CC -DLEVEL=3 -o p other.c 'my dir/my file.c' && ./p", Rewritten),
            ("$CC -c src/settings.c && $CC -.c -o p settings.o && ./p", Rewritten),
            ("$CC -c.s swap.c", Rewritten),
            ("$CC -c.i swap.c", Untouched),
            ("$CC -c broken.c", Refused),
        ],
    );
}
