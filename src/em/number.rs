//! Reading numbers from text and taking floats apart, for constants and for the interpreter's C library.

/// The length of a sign at the start of `text`, and whether it is a minus.
fn sign(text: &[u8]) -> (usize, bool) {
    (usize::from(matches!(text.first(), Some(b'+' | b'-'))), text.first() == Some(&b'-'))
}

fn digit(byte: u8, base: u32) -> Option<u32> {
    char::from(byte).to_digit(base)
}

fn count_digits(text: &[u8], base: u32) -> usize {
    text.iter().take_while(|&&byte| digit(byte, base).is_some()).count()
}

fn starts_with_word(text: &[u8], word: &str) -> bool {
    text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
}

/// The integer at the start of `text`, and its length. Base 0 stands for C's prefixes. A number that no type
/// holds comes out as one that is merely too large.
pub fn integer(text: &[u8], base: u32) -> Option<(i128, usize)> {
    let (mut start, negative) = sign(text);
    let hexadecimal = starts_with_word(&text[start..], "0x") && count_digits(&text[start + 2..], 16) > 0;
    let base = match base {
        0 | 16 if hexadecimal => {
            start += 2;
            16
        }
        0 if text.get(start) == Some(&b'0') => 8,
        0 => 10,
        2..=36 => base,
        _ => return None,
    };
    let digits = &text[start..start + count_digits(&text[start..], base)];
    let values = digits.iter().filter_map(|&byte| digit(byte, base));
    let magnitude =
        values.fold(0, |sum: i128, digit| (sum * i128::from(base) + i128::from(digit)).min(1 << 100));
    (!digits.is_empty()).then_some((if negative { -magnitude } else { magnitude }, start + digits.len()))
}

/// The floating-point number at the start of `text`, rounded to `size` bytes, and its length.
pub fn float(text: &[u8], size: i64) -> Option<(f64, usize)> {
    let (start, negative) = sign(text);
    let rest = &text[start..];
    let words = [("infinity", f64::INFINITY), ("inf", f64::INFINITY), ("nan", f64::NAN)];
    let (magnitude, length) =
        if let Some((word, value)) = words.iter().find(|row| starts_with_word(rest, row.0)) {
            (*value, word.len())
        } else if starts_with_word(rest, "0x")
            && let Some((digits, length)) = extent(&rest[2..], 16, b'p')
        {
            (hexadecimal_float(&rest[2..2 + digits], &rest[2 + digits..2 + length]), 2 + length)
        } else {
            let (_, length) = extent(rest, 10, b'e')?;
            let digits = std::str::from_utf8(&rest[..length]).ok()?;
            (if size == 4 { digits.parse::<f32>().ok()?.into() } else { digits.parse().ok()? }, length)
        };
    Some((if negative { -magnitude } else { magnitude }, start + length))
}

/// The length of a number without its exponent, and with it.
fn extent(text: &[u8], base: u32, exponent_letter: u8) -> Option<(usize, usize)> {
    let whole = count_digits(text, base);
    let has_point = text.get(whole) == Some(&b'.');
    let fraction = if has_point { count_digits(&text[whole + 1..], base) } else { 0 };
    let end = whole + usize::from(has_point) + fraction;
    let has_letter = text.get(end).is_some_and(|letter| letter.eq_ignore_ascii_case(&exponent_letter));
    let exponent =
        if has_letter { integer(&text[end + 1..], 10).map_or(0, |(_, length)| length + 1) } else { 0 };
    (whole + fraction > 0).then_some((end, end + exponent))
}

fn hexadecimal_float(digits: &[u8], suffix: &[u8]) -> f64 {
    let stated = suffix.get(1..).and_then(|text| integer(text, 10));
    let mut exponent = stated.map_or(0, |(value, _)| value.clamp(-(1 << 40), 1 << 40) as i64);
    let mut mantissa: u128 = 0;
    let mut after_point = false;
    for &byte in digits {
        match digit(byte, 16) {
            None => after_point = true,
            Some(digit) if mantissa >> 120 == 0 => {
                mantissa = mantissa << 4 | u128::from(digit);
                exponent -= if after_point { 4 } else { 0 };
            }
            Some(digit) => {
                mantissa |= u128::from(digit != 0);
                exponent += if after_point { 0 } else { 4 };
            }
        }
    }
    scale(mantissa as f64, exponent)
}

fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// `value` times two to the power `exponent`, rounded once.
pub fn scale(value: f64, exponent: i64) -> f64 {
    let (fraction, own) = split_exponent(value);
    let total = (exponent + i64::from(own)).clamp(-2000, 2000);
    let exact = total.clamp(-1000, 1000);
    fraction * power_of_two(exact) * power_of_two(total - exact)
}

/// A fraction of at least a half and below one, and the power of two that makes `value` of it.
pub fn split_exponent(value: f64) -> (f64, i32) {
    const EXPONENT: u64 = 0x7ff << 52;
    if value == 0.0 || !value.is_finite() {
        return (value, 0);
    }
    let (normal, correction) =
        if value.is_subnormal() { (value * power_of_two(64), -64) } else { (value, 0) };
    let exponent = ((normal.to_bits() & EXPONENT) >> 52) as i32 - 1022;
    (f64::from_bits(normal.to_bits() & !EXPONENT | 1022 << 52), exponent + correction)
}

pub fn float_bits(value: f64, size: i64) -> u64 {
    if size == 4 { (value as f32).to_bits().into() } else { value.to_bits() }
}
