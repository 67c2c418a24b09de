//! Whether two preprocessors made the same of a file.

use super::setup::MONTHS;
use crate::ir::{Token, TokenKind};
use crate::source::decode;
use crate::source::lex::lex;

/// Whether two preprocessed texts have the same tokens. Directives and pragmas do not count, nor do the date and the
/// time. cc65 leaves `__FILE__` and `__LINE__` to its compiler, so they match any string and any number.
pub fn same_tokens(left: &[u8], right: &[u8]) -> bool {
    let (left, right) = (code(left), code(right));
    left.len() == right.len() && left.iter().zip(&right).all(|(left, right)| is_same_token(left, right))
}

pub fn is_same_token(left: &Token, right: &Token) -> bool {
    left.text == right.text || stands_for(left, right) || stands_for(right, left)
}

fn code(preprocessed: &[u8]) -> Vec<Token> {
    let (mut tokens, mut in_directive) = (Vec::<Token>::new(), false);
    for word in lex(&decode(preprocessed)) {
        in_directive = word.starts_directive() || (in_directive && !word.starts_line);
        tokens.extend((!in_directive).then(|| word.token()));
        if matches!(&tokens[..], [.., pragma, _, _, close] if pragma.text == "_Pragma" && close.text == ")") {
            tokens.truncate(tokens.len() - 4);
        }
    }
    tokens
}

fn stands_for(left: &Token, right: &Token) -> bool {
    match left.text.as_str() {
        "__LINE__" => right.kind == TokenKind::Number,
        "__FILE__" => right.kind == TokenKind::String,
        _ if left.kind == TokenKind::Pragma => right.kind == TokenKind::Pragma,
        text => (is_date(text) && is_date(&right.text)) || (is_time(text) && is_time(&right.text)),
    }
}

fn is_date(text: &str) -> bool {
    let is_month = text.get(1..4).is_some_and(|month| MONTHS.contains(&month));
    is_month && matches!(text.as_bytes(), [b'"', _, _, _, b' ', _, _, b' ', b'1'..=b'9', _, _, _, b'"'])
}

fn is_time(text: &str) -> bool {
    matches!(text.as_bytes(), [b'"', b'0'..=b'2', _, b':', b'0'..=b'5', _, b':', b'0'..=b'6', _, b'"'])
}
