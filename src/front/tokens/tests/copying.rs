use super::*;
use crate::ir::Copying;

const PLAIN: Copying =
    Copying { expand_as_needed: false, expand_all: false, pin_lines: false, drop_conditionals: false };
const EXPANDING: Copying = Copying { expand_as_needed: true, ..PLAIN };

/// Copies the whole of a text, with the first `count` places of `old` replaced.
fn replaced(text: &str, old: &str, count: usize, new: &str, how: Copying) -> String {
    let source = source(text);
    let places = find_all(&source, old).into_iter().filter(|&span| source.is_in_input(span));
    let edits: Vec<_> = places.take(count).map(|span| (span, new.to_owned())).collect();
    source.copy(whole(&source), &edits, how).unwrap_or_else(|obstacle| obstacle.reason)
}

fn copied(text: &str, tokens: &str, how: Copying) -> String {
    let source = source(text);
    source.copy(find(&source, tokens), &[], how).unwrap_or_else(|obstacle| obstacle.reason)
}

#[test]
fn keeps_all_but_the_edits() {
    let text = "y =  * p /* why */ +\n\tNULL NOTHING+++z;";
    assert_eq!(replaced(text, "*p", 1, "x", PLAIN), "y =  x /* why */ +\n\tNULL NOTHING+++z;");
    assert_eq!(replaced("return*p-*p/*c*/;", "*p", 2, "-x", PLAIN), "return-x- -x/*c*/;");
    assert_eq!(replaced("return*p;", "*p", 1, "x", PLAIN), "return x;");
    assert_eq!(replaced("a-(b)-c", "(b)", 1, "", PLAIN), "a- -c");
}

#[test]
fn inserts_before_a_token_and_the_empty_macros_on_its_line() {
    let source = source("a;\nDROP(x); WRAP(b);");
    let before = |start| (Span { start, end: start, ..whole(&source) }, "new ".to_owned());
    let edits =
        [whole(&source).start, find(&source, "; (").start, find(&source, "b").start, whole(&source).end]
            .map(before);
    assert_eq!(source.copy(whole(&source), &edits, PLAIN).unwrap(), "new a;\nnew DROP(x); WRAP(new b);new ");
}

#[test]
fn edits_arguments_in_place() {
    let edit = |text| replaced(text, "*p", usize::MAX, "x", PLAIN);
    assert_eq!(edit("MAX( *p /* c */, WRAP(MAX(1, *p + *p)))"), "MAX( x /* c */, WRAP(MAX(1, x + x)))");
    assert_eq!(edit("CALL(f, *p, 2, NOTHING *p) SAME(*p)"), "CALL(f, x, 2, NOTHING x) SAME(x)");
    assert_eq!(edit("WRAP(\n#if 1\n*p\n#endif\n)"), "WRAP(\n#if 1\nx\n#endif\n)");
}

#[test]
fn names_the_macro_in_the_way() {
    assert_eq!(replaced("MAX(*p, 1)", "*p", 1, "x", PLAIN), "`MAX` uses this argument more than once");
    assert_eq!(replaced("SHOW(*p)", "*p", 1, "x", PLAIN), "`SHOW` stringifies or pastes this argument");
    assert_eq!(replaced("MAX(a, b)", ">", 1, "<", PLAIN), "`MAX` has this in its body");
    assert_eq!(
        replaced("WRAP(a)", "a", 1, "b, c", PLAIN),
        "`WRAP` would split the new text into several arguments"
    );
    assert_eq!(replaced("x + CLEAR(p)", "+ (p)", 1, "q", PLAIN), "this is part of the expansion of `CLEAR`");
    assert_eq!(replaced("CLEAR(p);", "0);", 1, "q", PLAIN), "this is part of the expansion of `CLEAR`");
    assert_eq!(copied("CLEAR(p)", "(p) =", PLAIN), "this is part of the expansion of `CLEAR`");
    let text = "CLEAR(\n#if 1\np\n#endif\n)";
    assert_eq!(replaced(text, "=", 1, "==", EXPANDING), "a directive stands inside the call of `CLEAR`");
    assert_eq!(replaced(text, "=", 1, "==", Copying { drop_conditionals: true, ..EXPANDING }), "(p) == NULL");
}

#[test]
fn expands_only_the_calls_in_the_way() {
    let edit = |text, old, new| replaced(text, old, 1, new, EXPANDING);
    assert_eq!(edit("MAX(*p, WRAP(NULL))", "*p", "x"), "((x) > (WRAP(NULL)) ? (*p) : (WRAP(NULL)))");
    assert_eq!(edit("WRAP(SHOW(*p))", "*p", "x"), "WRAP(show(\"*p\", x))");
    assert_eq!(
        edit("CLEAR(/* c */ s /* d */ .handler // e\n);", "=", "!="),
        "/* c */ // e\n(s /* d */ .handler) != NULL;"
    );
    assert_eq!(edit("x + CLEAR(p) + y", "+ (p)", "- q"), "x - q = NULL + y");
    assert_eq!(edit("CLEAR(a + b) + y", "b) = ((void *)0) + y", "c)"), "(a + c)");
    assert_eq!(edit("WRAP(a)", "a", "b, c"), "(b, c)");
    assert_eq!(copied("MAX(a, WRAP( b ))", "(a) > ((b))", EXPANDING), "(a) > (WRAP( b ))");
    assert_eq!(copied("SHOW(a  + NULL)", "a + ((void *)0)", PLAIN), "a  + NULL");
}

#[test]
fn expanded_text_does_not_expand_again() {
    assert_eq!(replaced("twice(a)", "a", 1, "b", EXPANDING), "(twice)(b, a)");
    assert_eq!(copied("", "return s.u.handler + twice(1, 1);", PLAIN), "return s.handler + (twice)(1, 1);");
    assert_eq!(
        copied("s.handler", ".handler", EXPANDING),
        "a macro would change this text when it is preprocessed again"
    );
    // In the argument, the new name would be painted, and so not call the macro.
    assert_eq!(replaced("#define AT(f) f(1)\nAT(g)", "g", 1, "WRAP(h)", EXPANDING), "AT(WRAP(h))");
}

#[test]
fn expands_on_request() {
    let all = |text, how| replaced(text, "unused", 0, "", how);
    assert_eq!(all("CLEAR(WRAP(p)); NULL", Copying { expand_all: true, ..PLAIN }), "((p)) = NULL; NULL");
    let text = "\nHERE(WRAP(a)) + __LINE__ + WRAP(b)";
    assert_eq!(all(text, Copying { pin_lines: true, ..PLAIN }), "note(WRAP(a), 2) + 2 + WRAP(b)");
    assert_eq!(all(text, Copying { expand_all: true, ..PLAIN }), "note((a), __LINE__) + __LINE__ + (b)");
    let text = "a\n  #ifdef X // x\nb\n#else\nc\n#endif\nd";
    assert_eq!(all(text, Copying { drop_conditionals: true, ..PLAIN }), "a\nc\nd");
    let text = "#define QUIET(x) _Pragma(\"message(\\\"m\\\")\") x\nQUIET(a)";
    assert_eq!(all(text, Copying { expand_all: true, ..PLAIN }), "_Pragma(\"message(\\\"m\\\")\") a");
}

#[test]
fn directives_stay_on_lines_of_their_own() {
    let text = "switch (*p) {\n#include \"cases.inc\"\n#pragma x\n}";
    assert_eq!(replaced(text, "*p", 1, "x", PLAIN), text.replace("*p", "x"));
    assert_eq!(copied(text, "break;", PLAIN), "break;");
    assert_eq!(copied("#include \"cases.inc\"\n", "case 1: break;", PLAIN), "case 1: break;");
}
