//! The values and types of constants and string literals (C17 6.4.4, 6.4.5).

use super::Lowerer;
use crate::front::problem::{Problem, Result};
use crate::ir::{
    FloatKind, InstId, IntKind, Length, Op, Quirk, Span, Target, TokenKind, Type, TypeKind, convert_int,
};
use crate::source::escaped_byte;
use std::iter::Peekable;
use std::str::Chars;
use std::sync::Arc;

impl Lowerer<'_> {
    pub(super) fn constant(&mut self, span: Span) -> Result<InstId> {
        let spelling = self.text.at(span.start);
        let (value, kind) = if self.text.kind(span.start) == TokenKind::Char {
            character(self.target(), spelling, span)?
        } else if is_floating(spelling) {
            let ty = Type::new(TypeKind::Float(float_kind(spelling, span)?));
            return Ok(self.emit(Op::Float(self.text.name(span.start)), ty, span));
        } else {
            integer(self.target(), spelling, span, self.program.assume.own_back_end)?
        };
        let op = match self.text.source.from_macro_body(span.start).map(|name| name.as_str()) {
            None | Some("NULL" | "true" | "false") => Op::Int(value),
            Some(_) => Op::Symbolic { value, local: false },
        };
        Ok(self.emit(op, Type::int(kind), span))
    }

    pub(super) fn string(&mut self, span: Span) -> Result<InstId> {
        let parts = self.text.source.tokens(span).iter().filter(|token| token.kind == TokenKind::String);
        let parts: Vec<(&str, &str)> = parts.map(|token| quoted(token.text.as_str())).collect();
        let prefix =
            parts.iter().map(|(prefix, _)| *prefix).find(|prefix| !prefix.is_empty()).unwrap_or_default();
        let kind = element_kind(self.target(), prefix, span)?;
        let mut units = Vec::new();
        for (_, contents) in parts {
            push_units(contents, self.target().bits(kind), &mut units, span)?;
        }
        translate(self.target(), &mut units);
        units.push(0);
        let ty = Type::new(TypeKind::Array(Arc::new(Type::int(kind)), Length::Fixed(units.len() as u64)));
        Ok(self.emit(Op::String(units.into()), ty, span))
    }
}

fn is_hexadecimal(spelling: &str) -> bool {
    spelling.starts_with("0x") || spelling.starts_with("0X")
}

fn is_floating(spelling: &str) -> bool {
    spelling.contains(if is_hexadecimal(spelling) { ['.', 'p', 'P'] } else { ['.', 'e', 'E'] })
}

fn float_kind(spelling: &str, at: Span) -> Result<FloatKind> {
    let (number, kind) = match spelling.split_at_checked(spelling.len() - 1) {
        Some((number, "f" | "F")) => (number, FloatKind::Float),
        Some((number, "l" | "L")) => (number, FloatKind::LongDouble),
        _ => (spelling, FloatKind::Double),
    };
    let is_plain = match number.split_once(['p', 'P']) {
        Some((_, exponent)) => is_hexadecimal(number) && exponent.parse::<i32>().is_ok(),
        None => number.parse::<f64>().is_ok(),
    };
    if is_plain { Ok(kind) } else { Err(unreadable(spelling, at)) }
}

fn unreadable(spelling: &str, at: Span) -> Box<Problem> {
    let number = spelling.trim_end_matches(['f', 'F', 'l', 'L', 'u', 'U']).strip_suffix(['i', 'j']);
    if number.is_some_and(|number| number.trim_end_matches(['f', 'F', 'l', 'L']).parse::<f64>().is_ok()) {
        return Problem::unsupported(at, "it computes with complex numbers");
    }
    Problem::invalid(at, format!("`{spelling}` is not a standard constant"))
}

fn integer(target: &Target, spelling: &str, at: Span, is_c99: bool) -> Result<(i128, IntKind)> {
    use IntKind::*;
    let lower = spelling.to_ascii_lowercase();
    let number = lower.trim_end_matches(['u', 'l']);
    let (radix, digits) = match number.as_bytes() {
        [b'0', b'x', ..] => (16, &number[2..]),
        [b'0', b'b', ..] => (2, &number[2..]),
        [b'0', ..] => (8, number),
        _ => (10, number),
    };
    let value = i128::from(u64::from_str_radix(digits, radix).map_err(|_| unreadable(spelling, at))?);
    let (least, is_unsigned) = match &lower[number.len()..] {
        "" => (Int, false),
        "u" => (Int, true),
        "l" => (Long, false),
        "ul" | "lu" => (Long, true),
        "ll" => (LongLong, false),
        "ull" | "llu" => (LongLong, true),
        _ => return Err(unreadable(spelling, at)),
    };
    let is_signed_decimal = radix == 10 && !is_unsigned;
    let allowed = |&kind: &IntKind| {
        kind.rank() >= least.rank() && if target.is_signed(kind) { !is_unsigned } else { !is_signed_decimal }
    };
    let kind = [Int, UInt, Long, ULong, LongLong, ULongLong]
        .into_iter()
        .filter(allowed)
        .find(|&kind| target.fits(value, kind));
    // C89 makes such a number an `unsigned long`, and C99 a `long long`.
    let is_disputed =
        is_signed_decimal && least != LongLong && !target.fits(value, Long) && target.fits(value, ULong);
    match kind {
        _ if is_disputed && target.long_long.is_none() => Ok((value, ULong)),
        Some(kind) if !is_disputed || is_c99 => Ok((value, kind)),
        _ => Err(Problem::unsupported(
            at,
            format!("the type of `{spelling}` depends on the C standard in use"),
        )),
    }
}

/// A literal's prefix, and what stands between its quotes.
fn quoted(spelling: &str) -> (&str, &str) {
    let (prefix, rest) = spelling.split_once(['"', '\'']).unwrap_or((spelling, ""));
    (prefix, rest.strip_suffix(['"', '\'']).unwrap_or(rest))
}

fn element_kind(target: &Target, prefix: &str, at: Span) -> Result<IntKind> {
    match prefix {
        "" | "u8" => Ok(IntKind::Char),
        "L" => Ok(target.wchar_type),
        "u" => Ok(IntKind::UShort),
        "U" => Ok(if target.int.size >= 4 { IntKind::UInt } else { IntKind::ULong }),
        _ => Err(Problem::unsupported(at, "it holds a raw string")),
    }
}

fn character(target: &Target, spelling: &str, at: Span) -> Result<(i128, IntKind)> {
    let (prefix, contents) = quoted(spelling);
    let element = element_kind(target, prefix, at)?;
    let mut units = Vec::new();
    push_units(contents, target.bits(element), &mut units, at)?;
    translate(target, &mut units);
    let packs_bytes = prefix.is_empty() && target.has(Quirk::PacksCharacterConstants);
    let value = match units[..] {
        [unit] if prefix != "u8" => convert_int(target, unit.into(), element),
        [_, _, ..] if packs_bytes && units.len() as u64 <= target.int.size => convert_int(
            target,
            units.iter().fold(0, |packed, &unit| packed << 8 | i128::from(unit)),
            IntKind::Int,
        ),
        _ => None,
    };
    let kind = if prefix.is_empty() { IntKind::Int } else { element };
    Ok((value.ok_or_else(|| unreadable(spelling, at))?, kind))
}

fn translate(target: &Target, units: &mut [u32]) {
    let Some(charset) = &target.charset else { return };
    for unit in units {
        *unit = charset.get(*unit as usize).map_or(*unit, |&byte| byte.into());
    }
}

/// Appends the code units, each of `bits` bits, that the inside of a literal stands for.
fn push_units(contents: &str, bits: u32, units: &mut Vec<u32>, at: Span) -> Result<()> {
    let bad_escape = || Problem::invalid(at, "a literal holds an invalid escape or byte");
    let mut rest = contents.chars().peekable();
    while let Some(next) = rest.next() {
        let item = match (next, escaped_byte(next)) {
            ('\\', _) => escape(&mut rest),
            (_, Some(byte)) => (bits == 8).then_some(Item::Unit(byte.into())),
            (_, None) => Some(Item::Character(next)),
        };
        match (item.ok_or_else(bad_escape)?, bits) {
            (Item::Unit(unit), _) if u64::from(unit) >> bits.min(32) != 0 => return Err(bad_escape()),
            (Item::Unit(unit), _) => units.push(unit),
            (Item::Character(c), 8) => units.extend(c.encode_utf8(&mut [0; 4]).bytes().map(u32::from)),
            (Item::Character(c), 16) => {
                units.extend(c.encode_utf16(&mut [0; 2]).iter().map(|&unit| u32::from(unit)))
            }
            (Item::Character(c), _) => units.push(c.into()),
        }
    }
    Ok(())
}

enum Item {
    Unit(u32),
    Character(char),
}

/// Reads what follows a backslash.
fn escape(rest: &mut Peekable<Chars>) -> Option<Item> {
    if rest.peek()?.is_digit(8) {
        return digits(rest, 8, 3).map(Item::Unit);
    }
    Some(match rest.next()? {
        'x' => Item::Unit(digits(rest, 16, usize::MAX)?),
        'u' => Item::Character(char::from_u32(digits(rest, 16, 4)?)?),
        'U' => Item::Character(char::from_u32(digits(rest, 16, 8)?)?),
        'a' => Item::Unit(7),
        'b' => Item::Unit(8),
        't' => Item::Unit(9),
        'n' => Item::Unit(10),
        'v' => Item::Unit(11),
        'f' => Item::Unit(12),
        'r' => Item::Unit(13),
        'e' | 'E' => Item::Unit(27),
        other => Item::Character(Some(other).filter(char::is_ascii)?),
    })
}

fn digits(rest: &mut Peekable<Chars>, radix: u32, most: usize) -> Option<u32> {
    let digits: String = std::iter::from_fn(|| rest.next_if(|c| c.is_digit(radix))).take(most).collect();
    u32::from_str_radix(&digits, radix).ok()
}
