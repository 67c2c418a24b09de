//! Any bytes as a `str`, and back.
//!
//! Valid UTF-8 stands for itself. Every other byte becomes a private-use character, and so does each byte of a
//! character that could be mistaken for one of those.

use std::borrow::Cow;

const FIRST_ESCAPE: u32 = 0x10_FE00;

/// The first two bytes of every escape in UTF-8.
const ESCAPE_PREFIX: [u8; 2] = [0xF4, 0x8F];

fn escape(byte: u8) -> char {
    char::from_u32(FIRST_ESCAPE + u32::from(byte)).unwrap_or(char::REPLACEMENT_CHARACTER)
}

/// The byte that a character of decoded text stands for, if it is not itself.
pub fn escaped_byte(character: char) -> Option<u8> {
    u8::try_from(u32::from(character).checked_sub(FIRST_ESCAPE)?).ok().filter(|byte| !byte.is_ascii())
}

fn may_hold_escape(text: &str) -> bool {
    !text.is_ascii() && text.as_bytes().windows(2).any(|pair| pair == ESCAPE_PREFIX)
}

pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) if !may_hold_escape(text) => return Cow::Borrowed(text),
        _ => {}
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match escaped_byte(character) {
                Some(_) => text.extend(character.encode_utf8(&mut [0; 4]).bytes().map(escape)),
                None => text.push(character),
            }
        }
        text.extend(chunk.invalid().iter().copied().map(escape));
    }
    Cow::Owned(text)
}

pub fn encode(text: &str) -> Cow<'_, [u8]> {
    if !may_hold_escape(text) {
        return Cow::Borrowed(text.as_bytes());
    }
    let mut bytes = Vec::with_capacity(text.len());
    for character in text.chars() {
        match escaped_byte(character) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    Cow::Owned(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_come_back() {
        let lookalike = escape(0xE9).to_string();
        let samples: [&[u8]; 5] =
            [b"plain", "caf\u{e9}".as_bytes(), b"caf\xe9 \x83\x5c", b"\xf4\x8f", lookalike.as_bytes()];
        for bytes in samples {
            assert_eq!(encode(&decode(bytes)), bytes);
        }
        assert_eq!(decode("caf\u{e9}".as_bytes()), "caf\u{e9}");
    }
}
