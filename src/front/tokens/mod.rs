//! Ties the compiler's preprocessed tokens to the bytes of the user's file.
//!
//! The compiler's tokens are the truth, but its output does not say which words of the file made them. So we
//! preprocess the file again, with the definitions that `-dD` shows for its headers, and note where every word goes.
//! Each expansion is compared with the compiler's next tokens. Where the two differ, the text up to the next line on
//! which they agree is recorded as unaligned, and nothing in it is ever edited.

mod align;
mod directives;
mod output;
#[cfg(test)]
mod tests;

use crate::front::preprocess::file::File;
use crate::ir::{Name, Quirk, Quirks, Source, Target, TokenKind, UnitId};
use crate::source::expand::Habits;
use crate::source::lex::Dialect;
use crate::source::{Lines, Map, decode};
use std::path::{Component, Path};

/// `preprocessed` is what `cc -E -dD` makes of `bytes`.
pub fn read(unit: UnitId, path: &str, bytes: &[u8], preprocessed: &[u8], target: &Target) -> Source {
    let (text, preprocessed) = (decode(bytes).into_owned(), decode(preprocessed));
    let (dialect, habits) = conventions(&preprocessed, target.quirks);
    let file = File::new(&text, dialect);
    let is_flat = !file.directives(0).any(|(_, directive)| directive.is_include());
    let mut output = output::read(&preprocessed, dialect, target.quirks, is_flat);

    let main = output.main.unwrap_or(Name::from(path));
    let mut mentioned = std::mem::take(&mut output.mentioned);
    mentioned
        .extend(file.words.iter().filter(|word| word.kind == TokenKind::Identifier).map(|word| word.text));
    let map = Map {
        is_included_elsewhere: output.included.iter().any(|name| is_same_path(name, &main)),
        included: std::mem::take(&mut output.included),
        system_headers: std::mem::take(&mut output.system_headers),
        lines: Lines::new(&text, main),
        mentioned,
        dialect,
        habits,
        ..Map::default()
    };
    let map = align::align(&text, &file, &mut output, map, target.char_is_signed);
    let map = Map { origins: output.origins, files: output.files, comments: file.comments, ..map };
    Source { unit, path: path.into(), text, tokens: output.tokens, map }
}

/// What the predefined macros tell of the language standard.
pub fn conventions(preprocessed: &str, quirks: Quirks) -> (Dialect, Habits) {
    let is_strict = preprocessed.contains("\n#define __STRICT_ANSI__ ");
    let version = preprocessed.split_once("\n#define __STDC_VERSION__ ");
    let version = version.and_then(|(_, rest)| rest.get(..6)?.parse::<u32>().ok());
    let is_c23 = version > Some(201710);
    let dialect = Dialect {
        line_comments: !(is_strict && version.is_none() && quirks.has(Quirk::StrictC89LacksLineComments)),
        trigraphs: is_strict,
        digit_separators: is_c23,
    };
    (dialect, Habits::of(quirks, is_strict))
}

fn is_same_path(left: &str, right: &str) -> bool {
    let parts = |path| Path::new(path).components().filter(|part| *part != Component::CurDir);
    parts(left).eq(parts(right))
}
