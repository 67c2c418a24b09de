use super::*;
use crate::ir::Spelling;
use crate::source::encode;

fn given(text: &str, output: &str, family: &str) -> Source {
    read(UnitId::default(), "main.c", text.as_bytes(), output.as_bytes(), &target(family))
}

fn written<'s>(source: &'s Source, tokens: &str) -> &'s str {
    &source.text[source.bytes(find(source, tokens)).unwrap()]
}

#[test]
fn files_keep_their_bytes() {
    let bytes = b"\xef\xbb\xbf#define N 1\r\n\x0cint caf\xc3\xa9<:N:>; /* \xe9 \x83\x5c */\r\nchar *$s = \"\xe9\", lo\\\r\nng_name;";
    let source = source(bytes);
    assert_eq!(encode(&source.text), &bytes[..]);
    assert_eq!(written(&source, "caf\\u00e9[1]"), "café<:N:>");
    assert_eq!(written(&source, "long_name"), "lo\\\r\nng_name");
    assert_eq!(source.location(find(&source, "$s")).line, 3);
    assert_eq!(source.newline(), "\r\n");
}

#[test]
fn lines_are_physical_whatever_line_says() {
    let source =
        source("a\n#line 500 \"parse.y\"\nb __LINE__\n#if 1\nc\n#endif\n#line 2\n#include \"cases.inc\"\nd");
    let location = source.location(find(&source, "c"));
    assert_eq!((location.file.as_str(), location.line), ("main.c", 5));
    assert_eq!(source.presumed_line(location.bytes.unwrap().start), ("parse.y".into(), 502));
    assert_eq!(written(&source, "500"), "__LINE__");
    let location = source.location(find(&source, "break"));
    assert_eq!((location.file.as_str(), location.line, location.bytes), ("cases.inc", 1, None));
}

#[test]
fn a_file_that_includes_itself_is_not_rewritten() {
    let source = source("#ifndef AGAIN\n#define AGAIN\n#include \"main.c\"\nouter\n#else\ninner\n#endif\n");
    assert_eq!(source.spelling(find(&source, "inner")), Spelling::Included);
    assert_eq!(source.spelling(find(&source, "outer")), Spelling::Own);
    assert!(!source.is_rewritable());
}

#[test]
fn a_guarded_header_does_not_take_the_tokens_of_the_next() {
    let source = source("{\n#include \"lib.h\"\n#include \"cases.inc\"\n#include \"lib.h\"\n}");
    let text = source.copy(find(&source, "case 1: break;"), &[], Default::default());
    assert_eq!(text.unwrap(), "\n#include \"cases.inc\"\n");
}

#[test]
fn the_output_decides_what_only_the_compiler_knows() {
    let text = "#if __has_include(\"none.h\")\nx\n#elif __has_include(\"lib.h\")\n#define V 2\n#else\n#define V 3\n#endif\n\
        #ifdef __has_feature\nsame\n#else\nsame\n#endif\nV";
    let source = source(text);
    assert_eq!(written(&source, "2"), "V");
    assert_eq!(source.location(find(&source, "same")).line, 11);
}

#[test]
fn follows_pushed_macros_pragmas_and_counters() {
    let text = "#define V 1\n#pragma push_macro(\"V\")\n#undef V\nV\n#pragma pop_macro(\"V\")\nV\n#pragma pack(2)\n\
        a _Pragma(\"pack()\") b\n#define CAT(a, b) a ## b\n#define NEW(a, b) CAT(a, b)\nNEW(v, __COUNTER__) end";
    let source = source(text);
    assert_eq!(written(&source, "1"), "V");
    assert_eq!(source.unprintable_in(whole(&source)), Some((find(&source, "v0"), "it uses __COUNTER__")));
    assert_eq!(source.unprintable_in(find(&source, "end")), None);
}

#[test]
fn disagreement_costs_only_its_lines() {
    let text = "int a;\nint b = MAGIC(n,\n  m);\nint c;\nint d = MAGIC;";
    let source = given(text, "# 1 \"main.c\"\nint a;\nint b = 1 + 2;\n\nint c;\nint d = 3;\n", "gcc");
    assert_eq!(unaligned(&source), ["MAGIC(n,\n  m);", "MAGIC;"]);
    assert_eq!(source.unprintable_in(find(&source, "int b = 1 + 2;")).unwrap().0, find(&source, "1 + 2;"));
    assert_eq!(source.unprintable_in(find(&source, "int c;")), None);
    assert_eq!(source.spelling(find(&source, "2")), Spelling::Expanded);
    assert!(source.inactive_names().iter().any(|(_, name)| *name == "m"));
    assert!(
        source
            .copy(find(&source, "b = 1 + 2;"), &[(find(&source, "2"), "x".into())], Default::default())
            .is_err()
    );
}

#[test]
fn tokens_of_one_branch_are_not_taken_for_another() {
    let text = "#ifdef UNLISTED\nint f;\n#else\nint f;\n#endif\nint g;\n";
    let source = given(text, "# 1 \"main.c\"\n\nint f;\n\n\n\nint g;\n", "gcc");
    assert!(source.unprintable_in(find(&source, "int f;")).is_some());
    assert_eq!(written(&source, "int g;"), "int g;");
}

#[test]
fn reads_the_output_of_tcc() {
    let text = "#include \"h.h\"\nJOIN(a, b) LOG(1,) LOG(1, 2, 3) _Pragma(\"p\")";
    let output = "# 1 \"main.c\"\n# 1 \"<command line>\" 1\n#define __TINYC__ 927\n# 2 \"h.h\"\n#define JOIN(a,b) a<a6>b\n\
        #define LOG(a,rest) f(a,<a6>rest)\nint h;\n# 2 \"main.c\" 2\nab f(1) f(1,2,3) _Pragma(\"p\")\n";
    let source = given(text, output, "tcc");
    assert_eq!(unaligned(&source), [""; 0]);
    assert_eq!(written(&source, "3"), "3");
    assert_eq!(source.included_files(), ["h.h"]);
}

#[test]
fn a_file_that_was_preprocessed_before_is_all_its_own() {
    let text = "# 1 \"old.c\"\n# 1 \"old.h\" 1 3\nint h;\n# 2 \"old.c\" 2\nint c;\n";
    let source = given(text, &format!("# 0 \"main.c\"\n# 0 \"<built-in>\"\n# 1 \"main.c\"\n{text}"), "gcc");
    assert_eq!(source.spelling(find(&source, "int h;")), Spelling::Own);
    assert_eq!(source.location(find(&source, "c")).line, 5);
}

#[test]
fn a_strict_standard_has_trigraphs() {
    let output =
        "# 0 \"main.c\"\n# 0 \"<built-in>\"\n#define __STRICT_ANSI__ 1\n# 1 \"main.c\"\na[1] = 4 / 2;\n";
    let source = given("a??(1??) = 4 //* old */ 2;", output, "gcc");
    assert_eq!(written(&source, "[1] = 4 /"), "??(1??) = 4 /");
}
