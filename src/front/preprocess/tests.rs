use super::*;

const HEADERS: &[(&str, &str)] = &[
    ("src/near.h", "near __FILE__ __INCLUDE_LEVEL__\n"),
    ("src/once.h", "#pragma once\nonce\n"),
    ("src/bad.h", "\n\n#error no  good\n"),
    ("src/self.h", "#include \"self.h\"\n"),
    ("first/layer.h", "first\n#include_next <layer.h>\n"),
    ("second/layer.h", "second\n"),
    ("forced.h", "#define FORCED LEVEL\n"),
];

fn output(text: &str) -> Result<Vec<u8>, Failure> {
    let read = |path: &str| {
        let path = path.replace("src/../", "");
        HEADERS.iter().find(|(name, _)| *name == path).map(|(_, text)| Vec::from(*text))
    };
    let mut setup = Setup::new(&crate::em::target(crate::em::Sizes::EM44), &read);
    setup.built_in_header = |name| (name == "std.h").then_some("standard\n");
    (setup.has_include, setup.now) = (true, 951_827_696);
    setup.add_flags("-include forced.h -Ifirst -isystem second -O2 -DLEVEL=3 -D ON -DOFF -UOFF".split(' '));
    preprocess("src/main.c", text.as_bytes(), &setup)
}

#[track_caller]
fn check(text: &str, expected: &str) {
    let output = String::from_utf8(output(text).unwrap()).unwrap();
    let code: Vec<&str> = output.lines().filter(|line| !line.starts_with('#')).collect();
    let words = |text: &str| lex(text).map(|word| word.text.as_str()).collect::<Vec<_>>().join(" ");
    assert_eq!(words(&code.join("\n")), words(expected));
}

#[test]
fn a_macro_never_expands_inside_itself() {
    check("#define a a b\n#define b a\na b", "a a a b");
    check("#define f(x) x f\nf(1)(2)", "1 f(2)");
    check("#define id(x) x\n#define loop id(loop) + 1\nid(id(loop))", "loop + 1");
    check("#define m(x) x * n\n#define n(x) m(x)\nm(2)(9)", "2 * 9 * n");
}

#[test]
fn a_call_may_end_outside_the_macro_that_began_it() {
    check(
        "#define add(a, b) a + b\n#define open add(1,\n#define name add\nopen 2) name\n(3, 4) name",
        "1+2 3+4 add",
    );
    check("#define f(x) [x]\n#define none\n#define later(x) x\nf none (1) later(f none (2))", "f(1) [2]");
}

#[test]
fn stringifies() {
    let text = "#define s(x) #x\n#define xs(x) s(x)\n#define two 2\n#define none\n";
    check(&format!("{text}s( a  +/**/b\n\"\\n\" '\"' <: ) s()"), r#""a + b \"\\n\" '\"' <:" """#);
    check(&format!("{text}s(two) xs(two) xs(-two none+1) xs(__LINE__)"), r#""two" "2" "-2 +1" "5""#);
}

#[test]
fn pastes() {
    let text = "#define cat(a, b, c) a ## b ## c\n#define xy 7\n#define x no\n";
    check(
        &format!("{text}cat(x,y,) cat(,,) cat(,1,e) cat(<,<,=) cat(p q,,r s) cat(L,,'c')"),
        "7 1e <<= p qr s L'c'",
    );
    check("#define hash # ## #\n#define s(x) #x\n#define xs(x) s(x)\nxs(a hash b)", "\"a ## b\"");
}

#[test]
fn takes_any_number_of_arguments() {
    check("#define p(f, ...) g(f, ## __VA_ARGS__)\np(1) p(1,) p(1, 2, 3)", "g(1) g(1,) g(1, 2, 3)");
    check("#define p(rest...) g(0, ## rest) #rest\np() p(a,b)", "g(0) \"\" g(0, a, b) \"a,b\"");
    let text =
        "#define none\n#define o(a, ...) a __VA_OPT__(, (__VA_ARGS__)) #__VA_OPT__(a) a ## __VA_OPT__(z)\n";
    check(&format!("{text}o(x) o(x, none) o(x, 1, 2)"), "x \"\" x x \"\" x x, (1, 2) \"x\" xz");
}

#[test]
fn evaluates_conditions_in_the_widest_types() {
    let holding = [
        "-1 > 0u && -1 < 0 && 0xFFFFFFFFFFFFFFFF > 0 && (1 ? -1 : 0u) > 0",
        "1 + 2 * 3 == 7 && 7 / -2 == -3 && 7 % -2 == 1 && 010 == 8 && 0b11 == 3 && 1 << 40 > 0 && -8 >> 1 == -4",
        "1 || 1 / 0",
        "0 ? 1 / 0 : !unknown",
        r"'a' == 97 && '\n' == 10 && '\377' < 0 && '\x41' == 'A' && L'\xff' == 255 && 'ab' == 0x6162",
        "defined ON && defined(LEVEL) && !defined OFF && FORCED == 3 && HAS_ON && defined __LINE__",
        "__has_include(<std.h>) && __has_include(\"near.h\") && !__has_include(<near.h>) && !defined __has_feature",
    ];
    for condition in holding {
        let text = format!(
            "#define HAS_ON defined(ON)\n#if !({condition})\nno\n#elif {condition}\nyes\n#else\nno\n#endif"
        );
        check(&text, "yes");
    }
    check("#if 0\ndon't\n#if 1/0\n#bad\n#else\n#endif\n#elifdef ON\na\n#elif 1/0\n#endif", "a");
    check("#define f(x) x\nf(1\n#ifdef ON\n+ 2\n#endif\n)", "1 + 2");
}

#[test]
fn finds_headers() {
    check(
        "#include \"near.h\"\n#include <layer.h>\n#include \"std.h\"",
        "near \"src/near.h\" 1 first second standard",
    );
    check("#include \"once.h\"\n#include \"../src/once.h\"\n#define H <std.h>\n#include H", "once standard");
}

#[test]
fn knows_where_and_when_it_is() {
    check(
        "__LINE__\n#line 70 \"a\\\\b.y\"\n\n__LINE__ __FILE__ __COUNTER__ __COUNTER__",
        r#"1 71 "a\\b.y" 0 1"#,
    );
    check("__DATE__ __TIME__ __TIMESTAMP__", r#""Feb 29 2000" "12:34:56" "Tue Feb 29 12:34:56 2000""#);
}

#[test]
fn obeys_or_passes_on_pragmas() {
    check("#pragma push_macro(\"ON\")\n#undef ON\nON\n_Pragma(\"pop_macro(\\\"ON\\\")\") ON", "ON 1");
    let output =
        String::from_utf8(output("a _Pragma(\"pack(1)\") b\n#pragma weak /* c */ f").unwrap()).unwrap();
    assert!(output.contains("\n#pragma pack(1)\n") && output.contains("\n#pragma weak f\n"), "{output}");
}

#[test]
fn reports_errors_at_their_lines() {
    let doubling: String =
        (0..40).map(|n| format!("#define m{n}(x) m{}(x x x x x x x x)\n", n + 1)).collect();
    let cases = [
        ("\n#include \"bad.h\"", "src/bad.h:3: #error no good"),
        ("#line 50\n#include <missing.h>", "src/main.c:2: cannot find the header `missing.h`"),
        ("#include \"self.h\"", "src/self.h:1: #include nests more than 200 deep"),
        ("\n#if 1\n", "src/main.c:2: this conditional lacks its #endif"),
        ("#if 1\n#else\n#else\n#endif", "src/main.c:3: #else after #else"),
        ("#endif", "src/main.c:1: #endif without #if"),
        ("#if 1 / 0\n#endif", "src/main.c:1: the condition divides by zero"),
        ("#if 1 2\n#endif", "src/main.c:1: unexpected `2` in #if"),
        ("#define f(a) a\nf(1,\n2)", "src/main.c:2: `f` takes 1 arguments, not 2"),
        ("#define f(a) a\n\nf(1", "src/main.c:3: the call of `f` lacks its `)`"),
        ("#define f(a) a ## +\nf(1)", "src/main.c:2: pasting `1` and `+` does not give a token"),
        ("#define f(a) # b", "src/main.c:1: `#` must be followed by a parameter"),
        ("a\n/* b", "src/main.c:2: this comment never ends"),
        ("#frob", "src/main.c:1: there is no directive #frob"),
        (&format!("{doubling}m0(a)"), "src/main.c:41: macro expansion makes too many tokens"),
    ];
    for (text, expected) in cases {
        let Failure { file, line, message } = output(text).unwrap_err();
        assert_eq!(format!("{file}:{line}: {message}"), expected);
    }
}

#[test]
fn compares_tokens_only() {
    let ours = b"# 1 \"a.c\"\n#define X 1\nf(\"a.c\", 3,\n#pragma p\n\"Jan  1 2020\");";
    assert!(same_tokens(ours, b"f(__FILE__,__LINE__, _Pragma (\"p\") \"Dec 31 2019\") ;"));
    assert!(!same_tokens(ours, b"f(\"a.c\", 4, \"Jan  1 2020\");"));
    assert!(!same_tokens(ours, b"f(\"a.c\", 3, \"Jan  1 2020\")"));
}
