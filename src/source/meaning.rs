//! Whether text expands in another place as it does where it stands.

use super::expand::expand_text;
use super::lex::Lexer;
use super::{Copying, Name, Source, Span, TokenKind};
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// Kept for each span that has been asked about, since a function is copied to many places. `None` if it has no copy.
pub type Meanings = Mutex<FxHashMap<Span, Option<Arc<Meaning>>>>;

#[derive(Debug)]
pub struct Meaning {
    text: String,
    /// Those of the text, and of the macros that it leads to.
    names: Vec<Name>,
    /// One of those macros pastes, which can name others that no text shows.
    pastes: bool,
}

impl Source {
    /// Whether the span's text, put just before token `at` of `there`, expands as it does here. `__LINE__` is left to
    /// [`Copying::pin_lines`].
    pub fn means_the_same(&self, span: Span, there: &Source, at: u32) -> bool {
        let is_same_unit = self.unit == there.unit;
        let last = span.end.saturating_sub(1).max(span.start);
        let is_steady = |first: u32, last: u32| self.map.macros.is_steady(first, last);
        if is_same_unit && is_steady(span.start.min(at), last.max(at)) && self.is_in_input(span) {
            return true;
        }
        let meanings = || self.map.meanings.lock().unwrap_or_else(PoisonError::into_inner);
        let known = meanings().entry(span).or_insert_with(|| self.meaning(span).map(Arc::new)).clone();
        let Some(Meaning { text, names, pastes }) = known.as_deref() else { return false };
        let is_same = |&name: &Name| {
            self.map.macros.get(name, span.start) == there.map.macros.get(name, at)
                && (is_same_unit || !matches!(name.as_str(), "__FILE__" | "__BASE_FILE__" | "__FILE_NAME__"))
        };
        names.iter().all(is_same)
            && ((is_same_unit && !pastes) || self.expansion(text, span.start) == there.expansion(text, at))
    }

    fn meaning(&self, span: Span) -> Option<Meaning> {
        let how = Copying { expand_as_needed: true, drop_conditionals: true, ..Copying::default() };
        let text = self.copy(span, &[], how).ok().filter(|_| !self.has_directive(span))?;
        self.expansion(&text, span.start)?;
        // Conditions and inactive text count as well, since a copy may keep them.
        let kept = if self.conditional_in(span).is_some() { &self.text[self.extent(span)] } else { &text };
        let words = Lexer::new(kept, self.map.dialect).filter(|word| word.kind == TokenKind::Identifier);
        let names = self.map.macros.reach(words.map(|word| word.text), span.start, |_| false);
        let mut macros = names.iter().filter_map(|&name| self.map.macros.get(name, span.start));
        let pastes = macros.any(|definition| definition.body.iter().any(|token| token.is("##")));
        Some(Meaning { text, names, pastes })
    }

    fn expansion(&self, text: &str, at: u32) -> Option<Vec<Name>> {
        let tokens = expand_text(text, &self.map.macros, at, self.map.habits).ok()?;
        Some(tokens.iter().map(|token| token.text).collect())
    }
}
