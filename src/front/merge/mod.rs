//! Makes one C file of many, for one configuration.
//!
//! ```text
//! a.c: #include "p.h"   static int n;         #include <stdio.h>       the system headers of all files
//! b.c: #include "p.h"   static int n;    =>   struct p { int x; };     what is needed of p.h, once
//!                                             static int n;            a.c
//!                                             static int n_b;          b.c
//! ```
//!
//! [`prologue`] gathers the system headers. [`declarations`] decides which declarations stay and what each name
//! becomes, as edits of each unit's tokens. [`writer`] copies the files with those edits, and defines or undefines
//! macros until each file finds them as it did alone. The result must preprocess to the edited tokens.

mod declarations;
mod hiding;
mod mentions;
mod prologue;
mod writer;

pub use prologue::prologue;

use super::preprocess::is_same_token;
use super::syntax::Text;
use super::syntax::split::Outline;
use crate::ir::{Obstacle, Program, Source, Span, Token};
use crate::source::Provenance;
use writer::Writer;

/// Tokens, and the text that replaces them.
type Edit = (Span, String);

/// A unit, cut into its top-level declarations.
struct Part<'a> {
    text: Text<'a>,
    outline: Outline,
}

impl<'a> Part<'a> {
    fn new(source: &'a Source, program: &Program) -> Part<'a> {
        let text = Text::new(source, program.target.quirks);
        Part { outline: Outline::of(&text), text }
    }
}

pub struct Merged {
    pub text: String,
    pub provenance: Provenance,
    /// What the text must preprocess to, after the prologue.
    meant: Vec<Token>,
    prologue_len: usize,
}

/// `prologue` is the text that [`prologue`] gave, as the compiler reads it.
pub fn merge(program: &Program, prologue: &Source) -> Result<Merged, Obstacle> {
    let parts: Vec<Part> = program.units.values().map(|unit| Part::new(&unit.source, program)).collect();
    let edits = declarations::edits(program, &parts, &Part::new(prologue, program))?;
    let mut writer = Writer::new(prologue, &program.target);
    for (part, edits) in parts.iter().zip(&edits) {
        writer.unit(part.text.source, edits)?;
    }
    Ok(writer.finish())
}

impl Merged {
    /// The first token that is not the one we meant, given the text as the compiler reads it.
    pub fn first_difference(&self, read: &Source) -> Option<Span> {
        // A name that is also a function-like macro gains parentheses.
        let counts = |token: &Token| token.text != "(" && token.text != ")";
        let mut meant = self.meant.iter().filter(|token| counts(token));
        let mut found = (0..).zip(&read.tokens).skip(self.prologue_len).filter(|(_, token)| counts(token));
        let differs = |&(at, token): &(u32, &Token)| {
            !meant.next().is_some_and(|meant| read.holds_line(at) || is_same_token(meant, token))
        };
        let difference = found.find(differs).map(|(at, _)| at);
        let start = difference.or_else(|| meant.next().map(|_| read.tokens.len() as u32))?;
        Some(Span { unit: read.unit, start, end: start })
    }
}
