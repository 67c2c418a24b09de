//! `stdlib.h`, `setjmp.h`, `signal.h`, `assert.h` and `time.h`.

use super::{Function, LONG, errno, is_space};
use crate::em::number::{self, float_bits};
use crate::em::sign_extend;
use crate::em_vm::Machine;
use crate::em_vm::trap::{self, Flow, Stop};

const SIGNAL_DEFAULT: i64 = 0;
const SIGNAL_IGNORE: i64 = 1;

pub fn function(name: &str) -> Option<Function> {
    Some(match name {
        "malloc" => |m| m.pointer_arg().and_then(|size| Ok(m.allocate(size)? as u64)),
        "calloc" => |m| {
            let [count, size] = m.pointer_args()?;
            let address = m.allocate(count.saturating_mul(size))?;
            if address != 0 {
                m.memory.fill(address, count * size, 0)?;
            }
            Ok(address as u64)
        },
        "realloc" => |m| m.pointer_args().and_then(|[address, size]| Ok(m.reallocate(address, size)? as u64)),
        "free" => |m| m.pointer_arg().and_then(|address| m.release(address)).map(|()| 0),

        "exit" => |m| m.int_arg().and_then(|status| exit(m, status as i32)).map(|_| 0),
        "_Exit" | "_exit" => |m| Err(Stop::Exit(m.int_arg()? as i32)),
        "atexit" => |m| {
            let function = m.pointer_arg()?;
            m.library.at_exit.push(function);
            Ok(0)
        },
        "abort" => |_| Err(Stop::Abort("the program called `abort`".into())),
        "__bad_assertion" => {
            |m| Err(Stop::Abort(String::from_utf8_lossy(&m.string_arg()?).trim_end().into()))
        }
        "signal" => |m| {
            let (number, handler) = (m.int_arg()?, m.pointer_arg()?);
            Ok(m.library.signal_handlers.insert(number, handler).unwrap_or(SIGNAL_DEFAULT) as u64)
        },
        "raise" => |m| {
            let number = m.int_arg()?;
            match m.library.signal_handlers.get(&number).copied().unwrap_or(SIGNAL_DEFAULT) {
                SIGNAL_DEFAULT => Err(Stop::Abort(format!("the program raised signal {number}"))),
                SIGNAL_IGNORE => Ok(0),
                handler => m.call_back(handler, &[(number, m.word)]).map(|_| 0),
            }
        },
        "getenv" => |m| {
            let name = m.string_arg()?;
            match m.host.system.variable(&String::from_utf8_lossy(&name)) {
                Some(value) => m.lasting_string(value.as_bytes()),
                None => Ok(0),
            }
        },
        "time" => |m| {
            let (place, now) = (m.pointer_arg()?, m.host.system.time() as u64);
            if place != 0 {
                m.memory.store(place, LONG, now)?;
            }
            Ok(now)
        },
        "difftime" => |m| Ok(((m.signed_arg(LONG)? - m.signed_arg(LONG)?) as f64).to_bits()),
        // The machine is taken to run a hundred instructions in each of the million ticks of a second.
        "clock" => |m| Ok(m.instructions / 100),

        // The caller passes the address to come back to as a third argument.
        "__setjmp" => |m| {
            let (buffer, _save_mask, resume) = (m.pointer_arg()?, m.int_arg()?, m.pointer_arg()?);
            for (index, register) in (0..).zip([resume, m.memory.sp, m.lb]) {
                m.memory.store(buffer + index * m.pointer, m.pointer, register as u64)?;
            }
            Ok(0)
        },
        "longjmp" => |m| {
            let (buffer, value) = (m.pointer_arg()?, m.int_arg()?);
            m.go_to(buffer).map(|()| if value == 0 { 1 } else { value as u64 })
        },

        "atoi" | "atol" | "atoll" => |m| {
            let (_, text) = m.pointer_arg().and_then(|address| number_text(m, address))?;
            Ok(number::integer(&text, 10).map_or(0, |(value, _)| value as u64))
        },
        "atof" => |m| {
            let (_, text) = m.pointer_arg().and_then(|address| number_text(m, address))?;
            Ok(number::float(&text, 8).map_or(0, |(value, _)| value.to_bits()))
        },
        "strtol" => |m| to_integer(m, LONG, true),
        "strtoul" => |m| to_integer(m, LONG, false),
        "strtoll" => |m| to_integer(m, 8, true),
        "strtoull" => |m| to_integer(m, 8, false),
        "strtof" => |m| to_float(m, 4),
        "strtod" | "strtold" => |m| to_float(m, 8),

        "abs" => |m| Ok(m.int_arg()?.unsigned_abs()),
        "labs" => |m| Ok(m.signed_arg(LONG)?.unsigned_abs()),
        "llabs" => |m| Ok(m.signed_arg(8)?.unsigned_abs()),
        "div" => |m| divide(m, m.word),
        "ldiv" => |m| divide(m, LONG),
        "lldiv" => |m| divide(m, 8),
        // The generator that the C standard gives as its example.
        "rand" => |m| {
            m.library.random_state = m.library.random_state.wrapping_mul(1_103_515_245).wrapping_add(12345);
            Ok((m.library.random_state >> 16 & 0x7fff).into())
        },
        "srand" => |m| {
            m.library.random_state = m.unsigned_arg(m.word)? as u32;
            Ok(0)
        },
        "qsort" => sort,
        "bsearch" => search,
        _ => return None,
    })
}

/// Runs the functions that `atexit` registered, and stops.
pub fn exit(machine: &mut Machine, status: i32) -> Flow<i32> {
    while let Some(function) = machine.library.at_exit.pop() {
        machine.call_back(function, &[])?;
    }
    Err(Stop::Exit(status))
}

/// Skips white space, and gives the address and the bytes of what could be a number there.
fn number_text(machine: &Machine, mut address: i64) -> Flow<(i64, Vec<u8>)> {
    while is_space(&machine.memory.byte(address)?) {
        address += 1;
    }
    let mut text = Vec::new();
    loop {
        match machine.memory.byte(address + text.len() as i64)? {
            sign @ (b'+' | b'-') if matches!(text.last(), None | Some(b'e' | b'E' | b'p' | b'P')) => {
                text.push(sign)
            }
            byte if byte.is_ascii_alphanumeric() || byte == b'.' => text.push(byte),
            _ => return Ok((address, text)),
        }
    }
}

/// Parses the string at `address`, and stores where the number ends through `end`.
fn parse<T>(
    machine: &mut Machine,
    [address, end]: [i64; 2],
    parse: impl Fn(&[u8]) -> Option<(T, usize)>,
) -> Flow<Option<T>> {
    let (start, text) = number_text(machine, address)?;
    let parsed = parse(&text);
    if end != 0 {
        let stop = parsed.as_ref().map_or(address, |(_, length)| start + *length as i64);
        machine.memory.store(end, machine.pointer, stop as u64)?;
    }
    Ok(parsed.map(|(value, _)| value))
}

fn to_integer(machine: &mut Machine, size: i64, signed: bool) -> Flow<u64> {
    let (pointers, base) = (machine.pointer_args()?, machine.int_arg()?);
    let value = parse(machine, pointers, |text| number::integer(text, base as u32))?.unwrap_or(0);
    let max = (1i128 << (8 * size - i64::from(signed))) - 1;
    let limited = match signed {
        true => value.clamp(-max - 1, max),
        false if value.abs() > max => max,
        false => value,
    };
    if limited != value {
        machine.set_errno(errno::RANGE)?;
    }
    Ok(limited as u64)
}

fn to_float(machine: &mut Machine, size: i64) -> Flow<u64> {
    let pointers = machine.pointer_args()?;
    let overflowing = |text: &[u8]| {
        let (value, length) = number::float(text, size)?;
        Some(((value, value.is_infinite() && text[length - 1].is_ascii_digit()), length))
    };
    let (value, overflowed) = parse(machine, pointers, overflowing)?.unwrap_or((0.0, false));
    if overflowed {
        machine.set_errno(errno::RANGE)?;
    }
    Ok(float_bits(value, size))
}

/// `div` returns a struct, so its first argument is the place for that.
fn divide(machine: &mut Machine, size: i64) -> Flow<u64> {
    let (result, left, right) =
        (machine.pointer_arg()?, machine.signed_arg(size)?, machine.signed_arg(size)?);
    if right == 0 {
        return Err(Stop::plain(trap::DIVISION_BY_ZERO));
    }
    machine.memory.store(result, size, left.wrapping_div(right) as u64)?;
    machine.memory.store(result + size, size, left.wrapping_rem(right) as u64)?;
    Ok(result as u64)
}

fn compare(machine: &mut Machine, function: i64, left: i64, right: i64) -> Flow<i64> {
    let order = machine.call_back(function, &[(left, machine.pointer), (right, machine.pointer)])?;
    Ok(sign_extend(order, machine.word))
}

/// Sorts the addresses of the elements, and moves the elements once at the end.
fn sort(machine: &mut Machine) -> Flow<u64> {
    let [base, count, size, function] = machine.pointer_args()?;
    if size == 0 || count < 2 {
        return Ok(0);
    }
    machine.memory.check_write(base, count.saturating_mul(size).min(1 << 32))?;
    let mut addresses: Vec<i64> = (0..count).map(|index| base + index * size).collect();
    merge_sort(machine, function, &mut addresses)?;
    let mut sorted = Vec::new();
    for address in addresses {
        sorted.extend(machine.memory.read(address, size)?);
    }
    machine.memory.write(base, &sorted).map(|()| 0)
}

/// Rust's own sorts can neither stop at a fault nor bear a comparison that is not an order.
fn merge_sort(machine: &mut Machine, function: i64, items: &mut [i64]) -> Flow<()> {
    if items.len() < 2 {
        return Ok(());
    }
    let mut copy = items.to_vec();
    let (left, right) = copy.split_at_mut(items.len() / 2);
    merge_sort(machine, function, left)?;
    merge_sort(machine, function, right)?;
    let (mut l, mut r) = (0, 0);
    for item in items {
        if r == right.len() || (l < left.len() && compare(machine, function, left[l], right[r])? <= 0) {
            *item = left[l];
            l += 1;
        } else {
            *item = right[r];
            r += 1;
        }
    }
    Ok(())
}

fn search(machine: &mut Machine) -> Flow<u64> {
    let [key, base, count, size, function] = machine.pointer_args()?;
    let (mut low, mut high) = (0, count);
    while low < high {
        let middle = (low + high) / 2;
        let element = base.wrapping_add(middle.wrapping_mul(size));
        match compare(machine, function, key, element)? {
            0 => return Ok(element as u64),
            ..0 => high = middle,
            _ => low = middle + 1,
        }
    }
    Ok(0)
}
