//! The formats of `scanf` (C11 7.21.6.2).

use super::is_space;
use super::printf::{eat, read_decimal, read_length};
use super::stdio::EOF;
use crate::em::number::{self, float_bits};
use crate::em_vm::Machine;
use crate::em_vm::trap::Flow;

#[derive(Clone, Copy)]
pub enum Input {
    Stream(i64),
    /// The address of a C string.
    String(i64),
}

struct Scanner<'a, 'host> {
    machine: &'a mut Machine<'host>,
    input: Input,
    consumed: i64,
    reached_end: bool,
}

/// Scans with the arguments that follow: a format, and then its pointers or a `va_list` of them.
pub fn scan(machine: &mut Machine, input: Input, takes_list: bool) -> Flow<u64> {
    let format = machine.string_arg()?;
    if takes_list {
        machine.follow_argument_list()?;
    }
    let mut scanner = Scanner { machine, input, consumed: 0, reached_end: false };
    let mut assigned = 0;
    let mut rest = &format[..];
    while let Some(&byte) = rest.split_off_first() {
        let matched = if is_space(&byte) {
            scanner.skip_space().map(|()| true)?
        } else if byte != b'%' {
            !scanner.take(1, |_, next| next == byte)?.is_empty()
        } else {
            scanner.directive(&mut rest, &mut assigned)?
        };
        if !matched {
            return Ok(if assigned == 0 && scanner.reached_end { EOF } else { assigned });
        }
    }
    Ok(assigned)
}

impl Scanner<'_, '_> {
    /// Up to `limit` bytes, for as long as `accept` takes the next one after those so far.
    fn take(&mut self, limit: usize, accept: impl Fn(&[u8], u8) -> bool) -> Flow<Vec<u8>> {
        let mut taken = Vec::new();
        while taken.len() < limit {
            let next = match self.input {
                Input::Stream(file) => self.machine.get_byte(file)?,
                Input::String(start) => {
                    Some(self.machine.memory.byte(start + self.consumed)?).filter(|&byte| byte != 0)
                }
            };
            self.reached_end = next.is_none() && taken.is_empty();
            let Some(byte) = next else { break };
            self.consumed += 1;
            if !accept(&taken, byte) {
                self.give_back(&[byte]);
                break;
            }
            taken.push(byte);
        }
        Ok(taken)
    }

    fn give_back(&mut self, bytes: &[u8]) {
        self.consumed -= bytes.len() as i64;
        if let Input::Stream(file) = self.input {
            bytes.iter().rev().for_each(|&byte| self.machine.library.streams.push_back(file, byte));
        }
    }

    fn skip_space(&mut self) -> Flow<()> {
        self.take(usize::MAX, |_, byte| is_space(&byte)).map(drop)
    }

    /// Takes what could be part of a number, and gives back what `parse` does not use of it.
    fn number<T>(&mut self, limit: usize, parse: impl Fn(&[u8]) -> Option<(T, usize)>) -> Flow<Option<T>> {
        const LONGEST: usize = 2000;
        let text = self.take(limit.min(LONGEST), |taken, byte| match byte {
            b'+' | b'-' => matches!(taken.last(), None | Some(b'e' | b'E' | b'p' | b'P')),
            _ => byte.is_ascii_alphanumeric() || byte == b'.',
        })?;
        let parsed = parse(&text);
        self.give_back(&text[parsed.as_ref().map_or(0, |(_, length)| *length)..]);
        Ok(parsed.map(|(value, _)| value))
    }

    /// Carries out the directive after a `%`, and says whether the input matched it.
    fn directive(&mut self, rest: &mut &[u8], assigned: &mut u64) -> Flow<bool> {
        let suppressed = eat(rest, b"*");
        let width = Some(read_decimal(rest) as usize).filter(|&width| width > 0);
        let length = read_length(self.machine, rest);
        let Some(&conversion) = rest.split_off_first() else { return Ok(false) };
        if !matches!(conversion, b'c' | b'[' | b'n') {
            self.skip_space()?;
        }
        let limit = width.unwrap_or(if conversion == b'c' { 1 } else { usize::MAX });
        let low_bytes = |bits: u64, size: i64| bits.to_le_bytes()[..size as usize].to_vec();
        let size =
            if conversion == b'p' { self.machine.pointer } else { length.unwrap_or(self.machine.word) };
        let terminated = |mut text: Vec<u8>| {
            text.push(0);
            (text.len() > 1).then_some(text)
        };
        let bytes = match conversion {
            b'%' => return Ok(!self.take(1, |_, byte| byte == b'%')?.is_empty()),
            b'n' => Some(low_bytes(self.consumed as u64, size)),
            b'c' => Some(self.take(limit, |_, _| true)?).filter(|text| !text.is_empty()),
            b's' => terminated(self.take(limit, |_, byte| !is_space(&byte))?),
            b'[' => {
                let set = read_set(rest);
                terminated(self.take(limit, |_, byte| set[usize::from(byte)])?)
            }
            b'd' | b'u' | b'i' | b'o' | b'x' | b'X' | b'p' => {
                let base = match conversion {
                    b'd' | b'u' => 10,
                    b'i' => 0,
                    b'o' => 8,
                    _ => 16,
                };
                self.number(limit, |text| number::integer(text, base))?
                    .map(|value| low_bytes(value as u64, size))
            }
            b'f' | b'F' | b'e' | b'E' | b'g' | b'G' | b'a' | b'A' => {
                let size = if length.is_some() { 8 } else { 4 };
                self.number(limit, |text| number::float(text, size))?
                    .map(|value| low_bytes(float_bits(value, size), size))
            }
            _ => None,
        };
        let Some(bytes) = bytes else { return Ok(false) };
        if !suppressed {
            let address = self.machine.pointer_arg()?;
            self.machine.memory.write(address, &bytes)?;
            *assigned += u64::from(conversion != b'n');
        }
        Ok(true)
    }
}

/// The bytes that a `%[...]` accepts.
fn read_set(rest: &mut &[u8]) -> [bool; 256] {
    let inverted = eat(rest, b"^");
    let mut set = [inverted; 256];
    let mut first = true;
    while let Some(&low) = rest.split_off_first()
        && (low != b']' || first)
    {
        first = false;
        let mut high = low;
        if let [b'-', end, after @ ..] = *rest
            && *end != b']'
            && *end >= low
        {
            (high, *rest) = (*end, after);
        }
        set[usize::from(low)..=usize::from(high)].fill(!inverted);
    }
    set
}
