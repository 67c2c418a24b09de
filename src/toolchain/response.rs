//! Response files: `@file` stands for the words in `file`.

use super::{Error, Result, native};
use crate::source::decode;
use std::path::Path;

/// As in gcc. It also ends a file that names itself.
const MOST_FILES: usize = 2000;

/// Of all files together. No system takes a command of this length.
const MOST_BYTES: usize = 32 << 20;

/// Replaces each `@file` by its words. As with gcc, a word that names no readable file stays as it is.
pub fn expand(words: &[String], directory: &Path) -> Result<Vec<String>> {
    let mut pending: Vec<String> = words.iter().rev().cloned().collect();
    let mut expanded = Vec::new();
    let (mut files_read, mut bytes_read) = (0, 0);
    while let Some(word) = pending.pop() {
        let path = word.strip_prefix('@').map(|name| directory.join(native(name)));
        // A pipe can be read only once, and that is the compiler's turn.
        match path.filter(|path| path.is_file()).and_then(|path| std::fs::read(path).ok()) {
            Some(_) if files_read == MOST_FILES || bytes_read > MOST_BYTES => {
                return Err(Error::new(format!("too many response files at `{word}`; does it name itself?")));
            }
            Some(bytes) => {
                files_read += 1;
                bytes_read += bytes.len();
                pending.extend(split(&decode(&bytes)).into_iter().rev());
            }
            None => expanded.push(word),
        }
    }
    Ok(expanded)
}

/// Splits at white space. Quotes of either kind group, and a backslash escapes everywhere, even inside them.
fn split(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut quote = None;
    let mut characters = text.chars().take_while(|&character| character != '\0');
    while let Some(character) = characters.next() {
        match character {
            '\\' => word.get_or_insert_default().extend(characters.next()),
            _ if quote == Some(character) => quote = None,
            '\'' | '"' if quote.is_none() => {
                quote = Some(character);
                word.get_or_insert_default();
            }
            ' ' | '\t'..='\r' if quote.is_none() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}
