//! The conditions of `#if` and its family (C17 6.10.1).

use super::file::Directive;
use crate::ir::TokenKind;
use crate::source::encode;
use crate::source::expand::{Expander, Habits, Host, PpToken, is_defined};

const MAX_DEPTH: u32 = 400;

pub struct Verdict {
    pub holds: bool,
    /// False if it rests on a built-in macro whose value the host does not know.
    pub is_certain: bool,
}

/// Decides a directive that opens a branch. `host` must yield its operands.
pub fn decide(
    directive: &Directive,
    host: &mut dyn Host,
    habits: Habits,
    char_is_signed: bool,
) -> Result<Verdict, String> {
    if directive.name == "else" {
        return Ok(Verdict { holds: true, is_certain: true });
    } else if directive.name.ends_with("def") {
        let name = directive.operands.first().filter(|name| name.kind == TokenKind::Identifier);
        let defined = is_defined(host, name.ok_or_else(|| format!("#{} needs a name", directive.name))?.text);
        let holds = defined.unwrap_or(true) != directive.name.ends_with("ndef");
        return Ok(Verdict { holds, is_certain: defined.is_some() });
    }
    let mut expander = Expander::for_excerpt(habits);
    expander.in_condition = true;
    let tokens = expander.expand_all(host)?;
    let mut parser = Parser { tokens: &tokens, char_is_signed, depth: 0 };
    let value = parser.binary(0, true)?;
    // `true` is 1 from C23 on, and an unknown name before.
    let is_certain = !expander.guessed && tokens.iter().all(|token| token.text != "true");
    match parser.tokens.first() {
        Some(extra) => Err(format!("unexpected `{}` in #{}", extra.text, directive.name)),
        None => Ok(Verdict { holds: value.bits != 0, is_certain }),
    }
}

/// An `intmax_t` or a `uintmax_t`.
#[derive(Clone, Copy)]
struct Value {
    bits: i64,
    unsigned: bool,
}

fn signed(bits: impl Into<i64>) -> Value {
    Value { bits: bits.into(), unsigned: false }
}

struct Parser<'t> {
    tokens: &'t [PpToken],
    char_is_signed: bool,
    depth: u32,
}

fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        "," => 0,
        "?" => 1,
        "||" => 2,
        "&&" => 3,
        "|" => 4,
        "^" => 5,
        "&" => 6,
        "==" | "!=" => 7,
        "<" | ">" | "<=" | ">=" => 8,
        "<<" | ">>" => 9,
        "+" | "-" => 10,
        "*" | "/" | "%" => 11,
        _ => return None,
    })
}

const UNARY: u8 = 12;

impl Parser<'_> {
    fn expect(&mut self, text: &str) -> Result<(), String> {
        let found = self.tokens.split_off_first().filter(|token| token.text == text);
        found.map(|_| ()).ok_or_else(|| format!("the condition lacks a `{text}`"))
    }

    /// Operators of at least this precedence. Dividing by zero is an error only where the value is `live`.
    fn binary(&mut self, least: u8, live: bool) -> Result<Value, String> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(format!("the condition nests more than {MAX_DEPTH} deep"));
        }
        let mut left = self.operand(live)?;
        while let Some(operator) = self.tokens.first().map(|token| token.text.as_str())
            && let Some(level) = precedence(operator).filter(|&level| level >= least)
        {
            self.tokens = &self.tokens[1..];
            let holds = left.bits != 0;
            left = match operator {
                "?" => {
                    let yes = self.binary(0, live && holds)?;
                    self.expect(":")?;
                    let no = self.binary(level, live && !holds)?;
                    Value {
                        bits: if holds { yes.bits } else { no.bits },
                        unsigned: yes.unsigned || no.unsigned,
                    }
                }
                "||" => signed((self.binary(level + 1, live && !holds)?.bits != 0) | holds),
                "&&" => signed((self.binary(level + 1, live && holds)?.bits != 0) & holds),
                _ => match apply(operator, left, self.binary(level + 1, live)?) {
                    None if live => return Err("the condition divides by zero".to_owned()),
                    value => value.unwrap_or(left),
                },
            };
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self, live: bool) -> Result<Value, String> {
        let token = self.tokens.split_off_first().ok_or("the condition lacks an operand")?;
        let value = match (token.kind, token.text.as_str()) {
            (TokenKind::Identifier, _) => Some(signed(0)),
            (TokenKind::Number, text) => integer(text),
            (TokenKind::Char, text) => character(text, self.char_is_signed),
            (_, "(") => Some(self.binary(0, live).and_then(|value| self.expect(")").map(|()| value))?),
            (_, "!") => Some(signed(self.binary(UNARY, live)?.bits == 0)),
            (_, "+") => Some(self.binary(UNARY, live)?),
            (_, "-") => Some(
                self.binary(UNARY, live).map(|value| Value { bits: value.bits.wrapping_neg(), ..value })?,
            ),
            (_, "~") => Some(self.binary(UNARY, live).map(|value| Value { bits: !value.bits, ..value })?),
            _ => None,
        };
        value.ok_or_else(|| format!("`{}` cannot stand in a condition", token.text))
    }
}

fn apply(operator: &str, left: Value, right: Value) -> Option<Value> {
    let unsigned = left.unsigned || right.unsigned;
    let widen = |value: Value, unsigned| {
        if unsigned { i128::from(value.bits as u64) } else { i128::from(value.bits) }
    };
    let (a, b) = (widen(left, unsigned), widen(right, unsigned));
    let bits = match operator {
        "," => return Some(right),
        "==" => return Some(signed(a == b)),
        "!=" => return Some(signed(a != b)),
        "<" => return Some(signed(a < b)),
        ">" => return Some(signed(a > b)),
        "<=" => return Some(signed(a <= b)),
        ">=" => return Some(signed(a >= b)),
        "<<" | ">>" => {
            let (value, count) = (widen(left, left.unsigned), widen(right, right.unsigned));
            let distance = count.unsigned_abs().min(64) as u32;
            let shifted =
                if (operator == "<<") == (count >= 0) { value << distance } else { value >> distance };
            return Some(Value { bits: shifted as i64, ..left });
        }
        "|" => a | b,
        "^" => a ^ b,
        "&" => a & b,
        "+" => a + b,
        "-" => a - b,
        "*" => a.wrapping_mul(b),
        "/" => a.checked_div(b)?,
        _ => a.checked_rem(b)?,
    };
    Some(Value { bits: bits as i64, unsigned })
}

fn integer(text: &str) -> Option<Value> {
    let text = text.to_ascii_lowercase().replace('\'', "");
    let digits = text.trim_end_matches(['u', 'l']);
    let value = match digits.as_bytes() {
        [b'0', b'x', ..] => u64::from_str_radix(&digits[2..], 16),
        [b'0', b'b', ..] => u64::from_str_radix(&digits[2..], 2),
        [b'0', ..] => u64::from_str_radix(digits, 8),
        _ => digits.parse(),
    };
    let bits = value.ok()? as i64;
    Some(Value { bits, unsigned: bits < 0 || text[digits.len()..].contains('u') })
}

fn character(text: &str, char_is_signed: bool) -> Option<Value> {
    let (prefix, rest) = text.split_once('\'')?;
    let inside = rest.strip_suffix('\'')?;
    let units: Vec<u32> = match prefix {
        "" => encode(inside).iter().map(|&byte| byte.into()).collect(),
        _ => inside.chars().map(u32::from).collect(),
    };
    let (mut rest, mut codes) = (&units[..], Vec::new());
    while let Some(&unit) = rest.split_off_first() {
        codes.push(if unit == u32::from(b'\\') { escape(&mut rest)? } else { unit });
    }
    Some(match (prefix, &codes[..]) {
        (_, []) => return None,
        ("", &[code]) if char_is_signed => signed(code as i8),
        ("", codes) => signed(codes.iter().fold(0, |value, code| value << 8 | (code & 0xFF)) as i32),
        ("L", &[.., code]) => signed(code as i32),
        (_, &[.., code]) => Value { bits: code.into(), unsigned: true },
    })
}

/// Reads what follows a backslash.
fn escape(rest: &mut &[u32]) -> Option<u32> {
    let (radix, most, skipped) = match char::from_u32(*rest.first()?)? {
        '0'..='7' => (8, 3, 0),
        'x' | 'U' => (16, 8, 1),
        'u' => (16, 4, 1),
        letter => {
            *rest = &rest[1..];
            let control = "abtnvfr".find(letter).map(|index| index as u32 + 7);
            return control.or(Some(if letter == 'e' { 27 } else { letter.into() }));
        }
    };
    let digits: Vec<u32> =
        rest[skipped..].iter().take(most).map_while(|&unit| char::from_u32(unit)?.to_digit(radix)).collect();
    *rest = &rest[skipped + digits.len()..];
    digits.into_iter().reduce(|value, digit| value * radix + digit)
}
