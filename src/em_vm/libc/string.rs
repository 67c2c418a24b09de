//! `string.h` and `ctype.h`.

use super::{Function, errno, is_space};
use crate::em_vm::Machine;
use crate::em_vm::trap::Flow;

pub fn function(name: &str) -> Option<Function> {
    Some(match name {
        "memcpy" | "memmove" => |m| {
            let [to, from, size] = m.pointer_args()?;
            m.memory.copy(from, to, size).map(|()| to as u64)
        },
        "memset" => |m| {
            let (to, byte, size) = (m.pointer_arg()?, m.int_arg()?, m.pointer_arg()?);
            m.memory.fill(to, size, byte as u8).map(|()| to as u64)
        },
        "memchr" => |m| {
            let (start, wanted, size) = (m.pointer_arg()?, m.int_arg()? as u8, m.pointer_arg()?);
            for address in start..start + size {
                if m.memory.byte(address)? == wanted {
                    return Ok(address as u64);
                }
            }
            Ok(0)
        },
        "memcmp" => {
            |m| m.pointer_args().and_then(|[a, b, size]| compare(m, [a, b, size], false, |byte| *byte))
        }
        "strcmp" | "strcoll" => {
            |m| m.pointer_args().and_then(|[a, b]| compare(m, [a, b, NO_LIMIT], true, |byte| *byte))
        }
        "strncmp" => |m| m.pointer_args().and_then(|args| compare(m, args, true, |byte| *byte)),
        "strcasecmp" => {
            |m| m.pointer_args().and_then(|[a, b]| compare(m, [a, b, NO_LIMIT], true, u8::to_ascii_lowercase))
        }
        "strncasecmp" => |m| m.pointer_args().and_then(|args| compare(m, args, true, u8::to_ascii_lowercase)),
        "strlen" => |m| m.pointer_arg().and_then(|start| Ok((skip(m, start, |_| true)? - start) as u64)),
        "strnlen" => |m| {
            m.pointer_args().and_then(|[start, limit]| Ok(m.memory.string_up_to(start, limit)?.len() as u64))
        },
        "strcpy" => |m| {
            let (to, text) = (m.pointer_arg()?, m.string_arg()?);
            m.memory.write_string(to, &text).map(|()| to as u64)
        },
        "strncpy" => |m| {
            let [to, from, size] = m.pointer_args()?;
            let text = m.memory.string_up_to(from, size)?;
            m.memory.fill(to, size, 0)?;
            m.memory.write(to, &text).map(|()| to as u64)
        },
        "strxfrm" => |m| {
            let (to, text, size) = (m.pointer_arg()?, m.string_arg()?, m.pointer_arg()?);
            if (text.len() as i64) < size {
                m.memory.write_string(to, &text)?;
            }
            Ok(text.len() as u64)
        },
        "strcat" => |m| m.pointer_args().and_then(|[to, from]| append(m, [to, from, NO_LIMIT])),
        "strncat" => |m| m.pointer_args().and_then(|args| append(m, args)),
        "strdup" => |m| m.string_arg().and_then(|text| m.duplicate(&text)),
        "strndup" => |m| {
            let [start, limit] = m.pointer_args()?;
            m.duplicate(&m.memory.string_up_to(start, limit)?)
        },
        "strchr" => |m| {
            let (start, wanted) = (m.pointer_arg()?, m.int_arg()? as u8);
            let found = skip(m, start, |byte| byte != wanted)?;
            Ok(if m.memory.byte(found)? == wanted { found as u64 } else { 0 })
        },
        "strrchr" => |m| {
            let (start, wanted) = (m.pointer_arg()?, m.int_arg()? as u8);
            let mut text = m.memory.string(start)?;
            text.push(0);
            Ok(text.iter().rposition(|&byte| byte == wanted).map_or(0, |index| start as u64 + index as u64))
        },
        "strstr" => |m| {
            let (mut at, wanted) = (m.pointer_arg()?, m.string_arg()?);
            let Some(&first) = wanted.first() else { return Ok(at as u64) };
            loop {
                at = skip(m, at, |byte| byte != first)?;
                match m.memory.string_up_to(at, wanted.len() as i64)? {
                    text if text == wanted => return Ok(at as u64),
                    text if text.len() < wanted.len() => return Ok(0),
                    _ => at += 1,
                }
            }
        },
        "strspn" => |m| span(m, true).map(|(start, end)| (end - start) as u64),
        "strcspn" => |m| span(m, false).map(|(start, end)| (end - start) as u64),
        "strpbrk" => {
            |m| span(m, false).and_then(|(_, end)| Ok(if m.memory.byte(end)? == 0 { 0 } else { end as u64 }))
        }
        "strtok" => next_token,
        "strerror" => |m| m.int_arg().and_then(|code| m.lasting_string(errno::describe(code).as_bytes())),
        "tolower" => |m| change_case(m, u8::to_ascii_lowercase),
        "toupper" => |m| change_case(m, u8::to_ascii_uppercase),
        _ => return None,
    })
}

pub fn class(name: &str) -> Option<fn(&u8) -> bool> {
    Some(match name {
        "isalnum" => u8::is_ascii_alphanumeric,
        "isalpha" => u8::is_ascii_alphabetic,
        "isascii" => u8::is_ascii,
        "isblank" => |byte| matches!(byte, b' ' | b'\t'),
        "iscntrl" => u8::is_ascii_control,
        "isdigit" => u8::is_ascii_digit,
        "isgraph" => u8::is_ascii_graphic,
        "islower" => u8::is_ascii_lowercase,
        "isprint" => |byte| matches!(byte, b' '..=b'~'),
        "ispunct" => u8::is_ascii_punctuation,
        "isspace" => is_space,
        "isupper" => u8::is_ascii_uppercase,
        "isxdigit" => u8::is_ascii_hexdigit,
        _ => return None,
    })
}

/// The table that ACK's `ctype.h` macros index: a bit for each of these classes, from the lowest up.
pub fn class_table() -> [u8; 256] {
    let classes = [
        u8::is_ascii_uppercase,
        u8::is_ascii_lowercase,
        u8::is_ascii_digit,
        is_space,
        u8::is_ascii_punctuation,
        u8::is_ascii_control,
        |byte: &u8| byte.is_ascii_hexdigit() && !byte.is_ascii_digit(),
    ];
    std::array::from_fn(|byte| {
        classes.iter().rev().fold(0, |bits, class| bits << 1 | u8::from(class(&(byte as u8))))
    })
}

const NO_LIMIT: i64 = i64::MAX;

/// The address of the first byte from `at` on that ends the string or that `pass` refuses.
fn skip(machine: &Machine, mut at: i64, pass: impl Fn(u8) -> bool) -> Flow<i64> {
    loop {
        match machine.memory.byte(at)? {
            byte if byte != 0 && pass(byte) => at += 1,
            _ => return Ok(at),
        }
    }
}

fn compare(
    machine: &Machine,
    [left, right, limit]: [i64; 3],
    strings: bool,
    fold: fn(&u8) -> u8,
) -> Flow<u64> {
    let mut index = 0;
    while index < limit {
        let (a, b) = (fold(&machine.memory.byte(left + index)?), fold(&machine.memory.byte(right + index)?));
        if a != b || (strings && a == 0) {
            return Ok((i64::from(a) - i64::from(b)) as u64);
        }
        index += 1;
    }
    Ok(0)
}

fn append(machine: &mut Machine, [to, from, limit]: [i64; 3]) -> Flow<u64> {
    let (end, text) = (skip(machine, to, |_| true)?, machine.memory.string_up_to(from, limit)?);
    machine.memory.write_string(end, &text).map(|()| to as u64)
}

/// The start and end of the run of bytes of the first argument that are (or are not) in the second.
fn span(machine: &mut Machine, inside: bool) -> Flow<(i64, i64)> {
    let (start, set) = (machine.pointer_arg()?, machine.string_arg()?);
    Ok((start, skip(machine, start, |byte| set.contains(&byte) == inside)?))
}

fn next_token(machine: &mut Machine) -> Flow<u64> {
    let (given, separators) = (machine.pointer_arg()?, machine.string_arg()?);
    let rest = if given == 0 { machine.library.token_rest } else { given };
    let start = skip(machine, rest, |byte| separators.contains(&byte))?;
    let end = skip(machine, start, |byte| !separators.contains(&byte))?;
    machine.library.token_rest = end;
    if machine.memory.byte(end)? != 0 {
        machine.memory.store(end, 1, 0)?;
        machine.library.token_rest += 1;
    }
    Ok(if start == end { 0 } else { start as u64 })
}

fn change_case(machine: &mut Machine, change: fn(&u8) -> u8) -> Flow<u64> {
    let value = machine.int_arg()?;
    Ok(u8::try_from(value).map_or(value as u64, |byte| change(&byte).into()))
}
