//! Damaged files must cause no panic and no hang, and whatever is copied from them must mean what it meant.

use super::*;
use crate::ir::Copying;
use crate::source::encode;

const SEED_FILE: &str = r#"/* A comment. */
#define CAT(a, b) a ## b
#define OPT(a, ...) g(a __VA_OPT__(,) __VA_ARGS__)
#define ALIAS MAX
#define LIST(X) X(one) X(two)
#define LOOP (LOOP + N)
#define N 0x1F
#if defined(N) && N > '\n' || __has_include("lib.h")
int CAT(na, me)[] = { ALIAS(1, WRAP(2)), LOOP, OPT(1), OPT(1, N, "s\"") };
#elif 1 ? 2 : 3
old
#endif
#pragma pack(1)
int f(int *p) { // why
    switch (SAME(*p)) {
#include "cases.inc"
    }
#line 40 "x.y"
    LIST(SHOW); CLEAR(s.handler); DROP(p); CALL(f, twice(*p), NOTHING 2);
    return HERE(MAX(*p, MAX(a, b))) _Pragma("x");
}
"#;

const FRAGMENTS: &str = "( ) , # ## \\ \n \r \" ' /* */ // \\\n ... %: ??/ \\u00e9 é \0 N LOOP WRAP( MAX ALIAS NOTHING DROP( \
    SAME( __VA_ARGS__ __VA_OPT__( defined \n#if\t \n#else\n \n#endif\n \n#define\t \n#undef\t \n#line\t 4294967295 _Pragma(";

/// xorshift64.
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 16) as usize % limit.max(1)
    }

    fn mutated(&mut self, bytes: &[u8]) -> Vec<u8> {
        let (mut bytes, fragments) = (bytes.to_vec(), FRAGMENTS.split(' ').collect::<Vec<_>>());
        for _ in 0..=self.below(4) {
            let (at, from) = (self.below(bytes.len()), self.below(bytes.len()));
            let (end, new) = match self.below(4) {
                0 => (bytes.len().min(at + self.below(12)), Vec::new()),
                1 => (at, vec![self.below(256) as u8]),
                2 => (at, bytes[from..bytes.len().min(from + self.below(30))].to_vec()),
                _ => (at, fragments[self.below(fragments.len())].into()),
            };
            bytes.splice(at..end, new);
        }
        bytes
    }

    fn span(&mut self, within: Span) -> Span {
        let start = within.start + self.below((within.end - within.start) as usize + 1) as u32;
        Span { start, end: within.end.min(start + self.below(9) as u32), ..within }
    }
}

fn ask_everything(source: &Source, random: &mut Random) {
    let all = Span { start: 0, ..whole(source) };
    for _ in 0..20 {
        let (span, flags) = (random.span(all), random.below(16));
        let [expand_as_needed, expand_all, pin_lines, drop_conditionals] =
            [1, 2, 4, 8].map(|bit| flags & bit != 0);
        let how = Copying { expand_as_needed, expand_all, pin_lines, drop_conditionals };
        let _ = source.copy(span, &[(random.span(span), "x".to_owned())], how);
        let ranges = [source.location(span).bytes, source.bytes(span), source.heading_comment(span)];
        assert!(
            ranges
                .into_iter()
                .flatten()
                .chain(source.comments(span))
                .all(|bytes| source.text.get(bytes).is_some())
        );
        let _ = (source.gap(span.start, how), source.indentation(span.start), source.object_macro(span));
        let _ = (source.conditional_in(span), source.unprintable_in(span), source.has_macro_call(span));
        let _ = (source.dropped_names(span), source.means_the_same(span, source, random.span(all).start));
    }
}

/// Replaces some tokens, preprocesses the result, and compares.
fn check_an_edit(source: &Source, random: &mut Random) {
    let (all, mut edits) = (whole(source), Vec::new());
    let mut places: Vec<Span> = (0..3).map(|_| random.span(all)).collect();
    places.sort();
    for span in places {
        let is_free = edits.last().is_none_or(|(last, _): &(Span, String)| last.end <= span.start);
        let is_plain =
            source.is_in_input(span) && !source.has_directive(span) && source.conditional_in(span).is_none();
        if is_free && is_plain && span.end < all.end {
            edits.push((span, "[new]".to_owned()));
        }
    }
    let how = Copying { expand_as_needed: true, expand_all: random.below(4) == 0, ..Copying::default() };
    let Ok(middle) = source.copy(all, &edits, how) else { return };
    let text =
        [source.gap(all.start, how).unwrap(), middle.into(), source.gap(all.end, how).unwrap()].concat();
    let edited = super::source(encode(&text));
    let words = |source: &Source, tokens: std::ops::Range<u32>| -> Vec<&str> {
        let is_line = |at: u32| source.map.origins[at as usize].holds_line;
        let all =
            tokens.map(|at| if is_line(at) { "line" } else { source.tokens[at as usize].text.as_str() });
        all.filter(|word| !matches!(*word, "(" | ")")).collect()
    };
    let (mut expected, mut done) = (Vec::new(), 0);
    for (span, _) in &edits {
        expected.extend(words(source, done..span.start).into_iter().chain(["[", "new", "]"]));
        done = span.end;
    }
    expected.extend(words(source, done..all.end));
    assert_eq!(words(&edited, 0..edited.tokens.len() as u32), expected, "{text}");
}

/// `DEREFC_MUTATIONS` sets how many files are tried.
fn rounds() -> u64 {
    std::env::var("DEREFC_MUTATIONS").map_or(300, |count| count.parse().unwrap())
}

#[test]
fn damaged_input_is_survived() {
    let output = preprocessed(SEED_FILE.as_bytes()).unwrap();
    for seed in 1..=rounds() {
        let mut random = Random(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let bytes = random.mutated(SEED_FILE.as_bytes());
        let family = ["gcc", "tcc"][random.below(2)];
        // With the output of another file, or damaged output, little can align.
        for output in
            [preprocessed(&bytes), Some(output.clone()), Some(random.mutated(&output))].iter().flatten()
        {
            let source = read(UnitId::default(), "main.c", &bytes, output, &target(family));
            assert_eq!(encode(&source.text), bytes);
            ask_everything(&source, &mut random);
        }
    }
}

#[test]
fn edited_text_preprocesses_to_the_edited_tokens() {
    let source = source(SEED_FILE);
    (1..=rounds())
        .for_each(|seed| check_an_edit(&source, &mut Random(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15))));
}

#[test]
fn deep_nesting_is_unaligned_and_no_overflow() {
    let text = format!("#define F(x) x\n{}1{};\nint after;", "F(".repeat(3000), ")".repeat(3000));
    let output = b"# 2 \"main.c\"\n1;\nint after;";
    let align = move || read(UnitId::default(), "main.c", text.as_bytes(), output, &target("gcc"));
    // Enough for the limit of 200 levels in a debug build, and far too little for 3,000.
    let source = std::thread::Builder::new().stack_size(8 << 20).spawn(align).unwrap().join().unwrap();
    assert!(source.unprintable_in(find(&source, "1")).is_some());
    assert_eq!(source.unprintable_in(find(&source, "int after;")), None);
}
