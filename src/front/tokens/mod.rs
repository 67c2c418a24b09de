//! Reads a file and its preprocessed text into a [`Source`].

use crate::ir::source::{decode, lex::lex};
use crate::ir::{Source, Target, UnitId};

pub fn read(unit: UnitId, path: &str, bytes: &[u8], preprocessed: &[u8], _target: &Target) -> Source {
    let mut in_directive = false;
    let preprocessed = decode(preprocessed);
    let code = lex(&preprocessed).filter(|lexeme| {
        if lexeme.starts_line {
            in_directive = lexeme.starts_directive();
        }
        !in_directive
    });
    let tokens = code.map(|lexeme| lexeme.token()).collect();
    Source { unit, path: path.into(), text: decode(bytes).into_owned(), tokens }
}
