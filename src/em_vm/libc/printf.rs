//! The formats of `printf` (C11 7.21.6.1).

use super::LONG;
use crate::em::sign_extend;
use crate::em_vm::Machine;
use crate::em_vm::trap::{self, Flow, Stop};

/// A larger width or precision is a mistake, and would exhaust the host's memory.
const MAX_FIELD: i64 = 1 << 24;
/// No `double` has a digit other than 0 this far after its first.
const EXACT_DIGITS: usize = 1100;

#[derive(Default)]
struct Spec {
    left: bool,
    zero: bool,
    alternate: bool,
    /// What stands before a number that is not negative.
    positive: &'static str,
    width: usize,
    precision: Option<usize>,
}

/// Formats the arguments that follow: a format, and then its values or a `va_list` of them.
pub fn format(machine: &mut Machine, takes_list: bool) -> Flow<Vec<u8>> {
    let format = machine.string_arg()?;
    if takes_list {
        machine.follow_argument_list()?;
    }
    let mut text = Vec::new();
    let mut rest = &format[..];
    while let Some(percent) = rest.iter().position(|&byte| byte == b'%') {
        text.extend(&rest[..percent]);
        let directive = &rest[percent..];
        rest = &directive[1..];
        let spec = read_spec(machine, &mut rest)?;
        let size = read_length(machine, &mut rest).unwrap_or(machine.word);
        let Some(&conversion) = rest.split_off_first() else { break };
        match conversion {
            b'd' | b'i' | b'u' | b'o' | b'x' | b'X' => {
                let bits = machine.unsigned_arg(size.max(machine.word))?;
                spec.integer(&mut text, conversion, bits, size);
            }
            b'f' | b'F' | b'e' | b'E' | b'g' | b'G' | b'a' | b'A' => {
                spec.float(&mut text, conversion, machine.float_arg(8)?);
            }
            b'c' => spec.pad(&mut text, "", &[machine.int_arg()? as u8], false),
            b's' => {
                let address = machine.pointer_arg()?;
                let string =
                    machine.memory.string_up_to(address, spec.precision.map_or(i64::MAX, |p| p as i64))?;
                spec.pad(&mut text, "", &string, false);
            }
            b'p' => match machine.pointer_arg()? {
                0 => spec.pad(&mut text, "", b"(nil)", false),
                address => spec.pad(&mut text, "0x", format!("{address:x}").as_bytes(), false),
            },
            b'n' => {
                let address = machine.pointer_arg()?;
                machine.memory.store(address, size, text.len() as u64)?;
            }
            b'%' => text.push(b'%'),
            _ => text.extend(&directive[..directive.len() - rest.len()]),
        }
    }
    text.extend(rest);
    Ok(text)
}

fn read_spec(machine: &mut Machine, rest: &mut &[u8]) -> Flow<Spec> {
    let mut spec = Spec::default();
    loop {
        match rest.first() {
            Some(b'-') => spec.left = true,
            Some(b'0') => spec.zero = true,
            Some(b'#') => spec.alternate = true,
            Some(b'+') => spec.positive = "+",
            Some(b' ') if spec.positive.is_empty() => spec.positive = " ",
            Some(b' ' | b'\'') => {}
            _ => break,
        }
        rest.split_off_first();
    }
    let mut field = |rest: &mut &[u8]| {
        let value = if eat(rest, b"*") { machine.int_arg()? } else { read_decimal(rest) };
        match value.abs() <= MAX_FIELD {
            true => Ok(value),
            false => {
                Err(Stop::trap(trap::ILLEGAL_SIZE, format!("a field of {value} characters is too wide")))
            }
        }
    };
    let width = field(rest)?;
    spec.left |= width < 0;
    spec.width = width.unsigned_abs() as usize;
    if eat(rest, b".") {
        spec.precision = field(rest)?.try_into().ok();
    }
    Ok(spec)
}

pub fn eat(rest: &mut &[u8], prefix: &[u8]) -> bool {
    rest.strip_prefix(prefix).map(|after| *rest = after).is_some()
}

/// The number that the leading digits spell; 0 if there are none.
pub fn read_decimal(rest: &mut &[u8]) -> i64 {
    let mut value: i64 = 0;
    while let Some(digit @ b'0'..=b'9') = rest.first() {
        value = value.saturating_mul(10).saturating_add((digit - b'0').into());
        rest.split_off_first();
    }
    value
}

/// The size of the integer that a length modifier stands for, if there is one.
pub fn read_length(machine: &Machine, rest: &mut &[u8]) -> Option<i64> {
    let widest = if machine.word == 4 { 8 } else { LONG };
    let pointer = machine.pointer;
    let modifiers: [(&[u8], i64); 8] = [
        (b"hh", 1),
        (b"h", 2),
        (b"ll", 8),
        (b"l", LONG),
        (b"L", 8),
        (b"j", widest),
        (b"z", pointer),
        (b"t", pointer),
    ];
    modifiers.into_iter().find(|(letters, _)| eat(rest, letters)).map(|(_, size)| size)
}

impl Spec {
    fn pad(&self, text: &mut Vec<u8>, prefix: &str, body: &[u8], may_use_zeros: bool) {
        let padding = self.width.saturating_sub(prefix.len() + body.len());
        let (before, zeros, after) = match () {
            _ if self.left => (0, 0, padding),
            _ if self.zero && may_use_zeros => (0, padding, 0),
            _ => (padding, 0, 0),
        };
        text.resize(text.len() + before, b' ');
        text.extend(prefix.bytes());
        text.resize(text.len() + zeros, b'0');
        text.extend(body);
        text.resize(text.len() + after, b' ');
    }

    fn integer(&self, text: &mut Vec<u8>, conversion: u8, bits: u64, size: i64) {
        let signed = sign_extend(bits, size);
        let unsigned = bits & (u64::MAX >> (64 - 8 * size));
        let marked = |prefix| if self.alternate && unsigned != 0 { prefix } else { "" };
        let (prefix, digits) = match conversion {
            b'u' => ("", unsigned.to_string()),
            b'o' => ("", format!("{unsigned:o}")),
            b'x' => (marked("0x"), format!("{unsigned:x}")),
            b'X' => (marked("0X"), format!("{unsigned:X}")),
            _ => (if signed < 0 { "-" } else { self.positive }, signed.unsigned_abs().to_string()),
        };
        let digits = digits.trim_start_matches('0');
        let octal_mark = usize::from(self.alternate && conversion == b'o');
        let zeros = self.precision.unwrap_or(1).saturating_sub(digits.len()).max(octal_mark);
        self.pad(text, prefix, ("0".repeat(zeros) + digits).as_bytes(), self.precision.is_none());
    }

    fn float(&self, text: &mut Vec<u8>, conversion: u8, value: f64) {
        let mut prefix = String::from(if value.is_sign_negative() { "-" } else { self.positive });
        let (magnitude, precision) = (value.abs(), self.precision.unwrap_or(6));
        let (mut digits, exponent) = match conversion.to_ascii_lowercase() {
            _ if value.is_nan() => ("nan".into(), String::new()),
            _ if value.is_infinite() => ("inf".into(), String::new()),
            b'f' => (fixed(magnitude, precision), String::new()),
            b'e' => {
                let (digits, exponent) = scientific(magnitude, precision);
                (digits, format!("e{exponent:+03}"))
            }
            b'g' => self.shortest(magnitude, precision.max(1)),
            _ => {
                prefix.push_str("0x");
                hexadecimal(magnitude, self.precision)
            }
        };
        if self.alternate && value.is_finite() && !digits.contains('.') {
            digits.push('.');
        }
        digits.push_str(&exponent);
        if conversion.is_ascii_uppercase() {
            prefix.make_ascii_uppercase();
            digits.make_ascii_uppercase();
        }
        self.pad(text, &prefix, digits.as_bytes(), value.is_finite());
    }

    /// `%g`: the digits, and the exponent if one is needed.
    fn shortest(&self, value: f64, significant: usize) -> (String, String) {
        let (mut digits, exponent) = scientific(value, significant - 1);
        let mut suffix = format!("e{exponent:+03}");
        if (-4..significant as i64).contains(&exponent) {
            digits = fixed(value, (significant as i64 - 1 - exponent) as usize);
            suffix.clear();
        }
        if !self.alternate && digits.contains('.') {
            digits.truncate(digits.trim_end_matches('0').trim_end_matches('.').len());
        }
        (digits, suffix)
    }
}

fn fixed(value: f64, precision: usize) -> String {
    let exact = precision.min(EXACT_DIGITS);
    format!("{value:.exact$}") + &"0".repeat(precision - exact)
}

fn scientific(value: f64, precision: usize) -> (String, i64) {
    let exact = precision.min(EXACT_DIGITS);
    let text = format!("{value:.exact$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (digits.to_string() + &"0".repeat(precision - exact), exponent.parse().unwrap_or(0))
}

fn hexadecimal(value: f64, precision: Option<usize>) -> (String, String) {
    const PLACES: usize = 13;
    let (biased, fraction) = ((value.to_bits() >> 52) as i64, value.to_bits() & ((1 << 52) - 1));
    let exponent = if value == 0.0 { 0 } else { biased.max(1) - 1023 };
    let mut mantissa = fraction | u64::from(biased != 0) << 52;
    let places = precision.unwrap_or(PLACES.saturating_sub(fraction.trailing_zeros() as usize / 4));
    let kept = places.min(PLACES);
    let dropped = 4 * (PLACES - kept);
    if dropped > 0 {
        let to_even = (mantissa >> dropped) & 1;
        mantissa = (mantissa + (1 << (dropped - 1)) - 1 + to_even) >> dropped;
    }
    let mut digits = format!("{mantissa:0width$x}", width = kept + 1) + &"0".repeat(places - kept);
    if places > 0 {
        digits.insert(1, '.');
    }
    (digits, format!("p{exponent:+}"))
}
