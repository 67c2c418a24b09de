use super::*;
use crate::ir::{Copying, Name, Spelling};

fn names(found: &[(u32, Name)]) -> String {
    let names: std::collections::BTreeSet<&str> = found.iter().map(|(_, name)| name.as_str()).collect();
    Vec::from_iter(names).join(" ")
}

#[test]
fn spelling_is_that_of_the_worst_argument_around() {
    let source = source(
        "#define ALIAS WRAP\n#define CHECKED(x) use(x) DROP(x)\n#define QUOTE(x) SHOW(x)\n\
         a = WRAP(WRAP(b + c)) + MAX(WRAP(d), e) + SHOW(f) + ALIAS(g) + CALL(h, i, j) + CHECKED(k) + QUOTE(l);",
    );
    let cases = [
        ("a = ((b + c))", Spelling::Own),
        ("b + c", Spelling::Own),
        ("(b + c)", Spelling::Own),
        ("c)", Spelling::Expanded),
        ("d", Spelling::Repeated),
        ("(e)", Spelling::Expanded),
        ("f", Spelling::Quoted),
        ("g", Spelling::Own),
        ("j", Spelling::Own),
        ("k", Spelling::Repeated),
        ("l", Spelling::Quoted),
        ("return s", Spelling::Included),
    ];
    for (tokens, spelling) in cases {
        assert_eq!(source.spelling(find(&source, tokens)), spelling, "{tokens}");
    }
    assert_eq!(&source.text[source.bytes(find(&source, "(g)")).unwrap()], "ALIAS(g)");
    assert_eq!(&source.text[source.location(find(&source, "(e)")).bytes.unwrap()], "MAX(WRAP(d), e)");
}

#[test]
fn an_argument_that_is_called_or_split_is_quoted() {
    let source = source(
        "#define APPLY(f, x) f x\n#define PAIR 1, 2\n#define SPLIT(x) MAX(x)\nAPPLY(WRAP, (a)) SPLIT(PAIR)",
    );
    assert_eq!(source.spelling(find(&source, "a")), Spelling::Expanded);
    assert_eq!(source.spelling(find(&source, "2")), Spelling::Expanded);
    assert!(names(source.quoted_names(whole(&source))).contains('a'));
}

#[test]
fn knows_which_macro_made_a_token() {
    let source = source("#define LOW 3\n#define ALSO LOW\n#define SUM (ALSO + 4)\nCLEAR(p); WRAP(SUM); 5");
    let body = |tokens| source.from_macro_body(find(&source, tokens).start).map(|name| name.as_str());
    assert_eq!(
        [body("0"), body("="), body("p"), body("3"), body("5")],
        [Some("NULL"), Some("CLEAR"), None, Some("LOW"), None]
    );
    let object = |tokens| source.object_macro(find(&source, tokens)).map(|name| name.as_str());
    assert_eq!(
        [object("((void *)0)"), object("(3 + 4)"), object("3")],
        [Some("NULL"), Some("SUM"), Some("ALSO")]
    );
    assert_eq!([object("((3 + 4))"), object("3 + 4"), object("5")], [None; 3]);
}

#[test]
fn finds_names_in_text_that_yields_no_tokens() {
    let source = source(
        "#define TOTAL sum.all\n#define AUDIT() DROP(ledger)\na; DROP(p->field > TOTAL); b; AUDIT(); c; SHOW(q);\n\
         #if 0\n#define OLD stale\nretired(TOTAL);\n#endif\nd; WRAP(e DROP(r));",
    );
    let between = |first, last| find(&source, first).to(find(&source, last));
    assert_eq!(names(source.dropped_names(between("a", "b"))), "TOTAL p sum");
    assert_eq!(names(source.dropped_names(between("b", "c"))), "ledger");
    assert_eq!(names(source.dropped_names(find(&source, "a;"))), "");
    assert_eq!(names(source.dropped_names(find(&source, "(e)"))), "r");
    assert_eq!(names(source.quoted_names(whole(&source))), "q");
    assert_eq!(names(source.inactive_names()), "OLD TOTAL retired stale sum");
    assert!(source.inactive_names().iter().all(|&(at, _)| at == find(&source, "d").start));
    assert!(
        source.is_macro("OLD".into()) && source.is_macro("MAX".into()) && !source.is_macro("stale".into())
    );
    assert!(
        source.mentions("stale".into()) && source.mentions("note".into()) && !source.mentions("fresh".into())
    );
}

#[test]
fn finds_calls_and_directives_inside_a_span() {
    let source = source("a = NULL; DROP(x); b = WRAP(c); d NOTHING;\n#if 1\ne;\n#endif\nf\n#undef X\n;");
    let has_call = |tokens| source.has_macro_call(find(&source, tokens));
    assert!(has_call("b = (c)") && has_call("d;") && !has_call("a = ((void *)0);") && !has_call("c"));
    assert!(source.has_macro_call(Span { end: find(&source, "b").start, ..find(&source, "; b") }));
    assert_eq!(source.conditional_in(find(&source, "d; e")), Some(find(&source, "e")));
    assert_eq!(source.conditional_in(find(&source, "e;")), None);
    assert!(source.has_directive(find(&source, "f;")) && !source.has_directive(find(&source, "d; e; f")));
}

#[test]
fn gives_the_text_between_tokens() {
    let source = source("/* top */ a /* x */ NOTHING\n#if 0\nno\n#endif\n\tb MAX(c  + 1, d) \n");
    let gap = |tokens, how| source.gap(find(&source, tokens).start, how).map(String::from);
    let (plain, dropping) = (Copying::default(), Copying { drop_conditionals: true, ..Copying::default() });
    assert_eq!(gap("a", plain).unwrap(), "/* top */ ");
    assert_eq!(gap("b", plain).unwrap(), " /* x */ NOTHING\n#if 0\nno\n#endif\n\t");
    assert_eq!(gap("b", dropping).unwrap(), " /* x */ NOTHING\n\t");
    assert_eq!([gap("+", plain), gap("c", plain), gap("?", plain)], [Some("  ".into()), None, None]);
    assert_eq!(source.gap(whole(&source).end, plain).unwrap(), " \n");
    assert_eq!(source.indentation(find(&source, "?").start), "\t");
    let comments: Vec<&str> = source.comments(whole(&source)).map(|bytes| &source.text[bytes]).collect();
    assert_eq!(comments, ["/* x */"]);
}

#[test]
fn finds_the_comment_that_heads_a_declaration() {
    let source = source(
        "/* Licence. */\n\nvoid a() {}\n\n/* Section. */\n\n// One,\n// two.\n\nNOTHING void b() {\n  x; /* of x */\n  y;\n\
         \x20 /* Of z. */\n  z;\n  /* Loose. */\n\n  { w; }\n}\n",
    );
    let heading = |span| source.heading_comment(span).map(|bytes| &source.text[bytes]);
    assert_eq!(heading(find(&source, "void a() {}")), None);
    assert_eq!(heading(find(&source, "void b").to(find(&source, "}"))), Some("// One,\n// two."));
    assert_eq!(heading(find(&source, "y;")), None);
    assert_eq!(heading(find(&source, "z;")), Some("/* Of z. */"));
    assert_eq!(heading(find(&source, "{ w; }")), None);
}

#[test]
fn text_moves_only_where_its_macros_hold() {
    let here = source(
        "#define N 1\n#define M N\n#define CAT(a, b) a ## b\nx = M; y = z; w = CAT(N, 2); one\n#define OTHER\ntwo\n\
         #undef N\n#define N 2\n#define z 0\nthree\n#undef N\n#define N 1\n#define N2 5\nfour",
    );
    let moves = |tokens, to| here.means_the_same(find(&here, tokens), &here, find(&here, to).start);
    assert!(moves("x = 1", "one") && moves("x = 1", "two") && moves("x = 1", "four") && moves("N2", "two"));
    assert!(!moves("x = 1", "three") && !moves("y = z", "three") && !moves("N2", "four"));
    let there = Source { unit: UnitId::from_u32(1), ..source("#define M 1\nhere") };
    let moves = |tokens| here.means_the_same(find(&here, tokens), &there, find(&there, "here").start);
    assert!(moves("y = z") && moves("return s.u.handler") && !moves("x = 1"));
}
