//! Tests of the alignment and of the queries on its result. They preprocess with the built-in preprocessor, and those
//! that depend on a compiler's habits state its output.

mod alignment;
mod copying;
mod mutation;
mod queries;

use super::read;
use crate::front::preprocess::{Setup, preprocess};
use crate::ir::{Source, Span, Target, UnitId};
use crate::source::lex::lex;

const HEADER: &str = "\
#ifndef LIB_H
#define LIB_H
#define NULL ((void *)0)
#define NOTHING
#define SAME(x) x
#define WRAP(x) (x)
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define DROP(x)
#define SHOW(x) show(#x, x)
#define HERE(x) note(x, __LINE__)
#define CLEAR(p) (p) = NULL
#define CALL(f, ...) f(0, ## __VA_ARGS__)
#define handler u.handler
#define twice(x) twice(x, x)
static int lib(void) { return s.handler + twice(1); }
#endif
";

fn target(family: &str) -> Target {
    crate::target::Family::named(family).target()
}

fn preprocessed(bytes: &[u8]) -> Option<Vec<u8>> {
    let read = |path: &str| match path {
        "lib.h" => Some(HEADER.into()),
        "cases.inc" => Some(b"case 1: break;\n".into()),
        "main.c" => Some(bytes.into()),
        _ => None,
    };
    let mut setup = Setup::new(&target("gcc"), &read);
    setup.has_include = true;
    setup.add_flags(["-include", "lib.h"]);
    preprocess("main.c", bytes, &setup).ok()
}

/// A file that has `HEADER` before its first line, and that must align.
#[track_caller]
fn source(text: impl AsRef<[u8]>) -> Source {
    let output = preprocessed(text.as_ref()).expect("the text is valid");
    let source = read(UnitId::default(), "main.c", text.as_ref(), &output, &target("gcc"));
    assert_eq!(unaligned(&source), [""; 0]);
    source
}

fn unaligned(source: &Source) -> Vec<&str> {
    let pieces = source.map.pieces.iter();
    let unaligned = pieces.filter(|piece| matches!(piece.kind, crate::source::pieces::PieceKind::Unaligned));
    unaligned.map(|piece| &source.text[piece.bytes.start as usize..piece.bytes.end as usize]).collect()
}

/// Each place where these tokens stand.
fn find_all(source: &Source, tokens: &str) -> Vec<Span> {
    let wanted: Vec<_> = lex(tokens).map(|word| word.text).collect();
    let windows = (0..).zip(source.tokens.windows(wanted.len()));
    let found =
        windows.filter(|(_, window)| window.iter().map(|token| token.text).eq(wanted.iter().copied()));
    found.map(|(start, _)| Span { unit: source.unit, start, end: start + wanted.len() as u32 }).collect()
}

/// The last place where these tokens stand.
#[track_caller]
fn find(source: &Source, tokens: &str) -> Span {
    find_all(source, tokens).pop().expect("the tokens are there")
}

/// All tokens from the first of the input file on.
fn whole(source: &Source) -> Span {
    let all = Span { unit: source.unit, start: 0, end: source.tokens.len() as u32 };
    Span {
        start: (0..all.end).find(|&start| source.is_in_input(Span { start, ..all })).unwrap_or(all.end),
        ..all
    }
}
