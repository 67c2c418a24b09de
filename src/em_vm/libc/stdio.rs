//! `stdio.h`.
//!
//! A `FILE` starts with three `int`s: a count, the descriptor and the flags. ACK's `getc` and `putc` macros
//! use a buffer while the count is positive; here it never is, so they always call `__fillbuf` and `__flushbuf`.

use super::{ERRNO, Errno, FILE_BYTES, FILES, Function, LONG, errno, scanf};
use crate::em_vm::trap::{self, Flow, Stop};
use crate::em_vm::{Machine, OpenMode};

const STDIN: i64 = 0;
const STDOUT: i64 = 1;
const STDERR: i64 = 2;
pub const EOF: u64 = u64::MAX;
const AT_END: u64 = 0x10;
const FAILED: u64 = 0x20;

pub fn function(name: &str) -> Option<Function> {
    Some(match name {
        "printf" => |m| print(m, Some(STDOUT), false),
        "vprintf" => |m| print(m, Some(STDOUT), true),
        "fprintf" => |m| print(m, None, false),
        "vfprintf" => |m| print(m, None, true),
        "sprintf" => |m| print_to_string(m, false, false),
        "vsprintf" => |m| print_to_string(m, false, true),
        "snprintf" => |m| print_to_string(m, true, false),
        "vsnprintf" => |m| print_to_string(m, true, true),
        "scanf" => |m| scanf::scan(m, scanf::Input::Stream(STDIN), false),
        "vscanf" => |m| scanf::scan(m, scanf::Input::Stream(STDIN), true),
        "fscanf" => |m| m.file_arg().and_then(|file| scanf::scan(m, scanf::Input::Stream(file), false)),
        "vfscanf" => |m| m.file_arg().and_then(|file| scanf::scan(m, scanf::Input::Stream(file), true)),
        "sscanf" => |m| m.pointer_arg().and_then(|text| scanf::scan(m, scanf::Input::String(text), false)),
        "vsscanf" => |m| m.pointer_arg().and_then(|text| scanf::scan(m, scanf::Input::String(text), true)),
        "getchar" => |m| Ok(m.get_byte(STDIN)?.map_or(EOF, u64::from)),
        "getc" | "fgetc" | "__fillbuf" => |m| {
            let file = m.file_arg()?;
            Ok(m.get_byte(file)?.map_or(EOF, u64::from))
        },
        "ungetc" => |m| {
            let (byte, file) = (m.int_arg()?, m.file_arg()?);
            if byte == -1 {
                return Ok(EOF);
            }
            m.library.streams.push_back(file, byte as u8);
            m.change_flags(file, |flags| flags & !AT_END).map(|_| (byte as u8).into())
        },
        "putchar" => |m| {
            let byte = m.int_arg()? as u8;
            m.put(STDOUT, &[byte], byte.into())
        },
        "putc" | "fputc" | "__flushbuf" => |m| {
            let (byte, file) = (m.int_arg()? as u8, m.file_arg()?);
            m.put(file, &[byte], byte.into())
        },
        "puts" => |m| {
            let mut line = m.string_arg()?;
            line.push(b'\n');
            m.put(STDOUT, &line, 1)
        },
        "fputs" => |m| {
            let (text, file) = (m.string_arg()?, m.file_arg()?);
            m.put(file, &text, 1)
        },
        "fgets" => get_line,
        "fread" => read_block,
        "fwrite" => |m| {
            let ([buffer, size, count], file) = (m.pointer_args()?, m.file_arg()?);
            let bytes = m.memory.read(buffer, size.saturating_mul(count).min(1 << 32))?;
            Ok(if m.put(file, &bytes, 0)? == EOF || size == 0 { 0 } else { count as u64 })
        },
        "perror" => |m| {
            let prefix = m.pointer_arg()?;
            let mut line = if prefix == 0 { Vec::new() } else { m.memory.string(prefix)? };
            if !line.is_empty() {
                line.extend(b": ");
            }
            line.extend(errno::describe(m.memory.load(m.library.data + ERRNO, m.word)? as i64).bytes());
            line.push(b'\n');
            m.put(STDERR, &line, 0)
        },
        "fopen" => |m| open(m).and_then(|opened| m.new_file(opened)),
        "freopen" => reopen,
        "tmpfile" => |m| {
            let opened = m.library.streams.add_temporary();
            m.new_file(opened)
        },
        "fclose" => |m| {
            let file = m.file_arg()?;
            let closed = m.close_descriptor(file);
            m.or_errno(closed.map(|()| 0), -1)
        },
        "fflush" => |m| {
            if m.load_pointer(m.next_argument)? == 0 {
                m.flush_all();
                return Ok(0);
            }
            let file = m.file_arg()?;
            let flushed = m.flush_descriptor(file);
            m.or_errno(flushed.map(|()| 0), -1)
        },
        // Buffering cannot be observed from inside the program.
        "setbuf" | "setvbuf" => |m| m.file_arg().map(|_| 0),
        "fseek" => |m| {
            let (file, offset, whence) = (m.file_arg()?, m.signed_arg(LONG)?, m.int_arg()?);
            seek(m, file, offset, whence, AT_END)
        },
        "rewind" => |m| m.file_arg().and_then(|file| seek(m, file, 0, 0, AT_END | FAILED)),
        "ftell" => |m| m.file_arg().and_then(|file| tell(m, file)),
        "fgetpos" => |m| {
            let (file, place) = (m.file_arg()?, m.pointer_arg()?);
            let position = tell(m, file)?;
            m.memory.store(place, LONG, position).map(|()| if position == EOF { EOF } else { 0 })
        },
        "fsetpos" => |m| {
            let (file, place) = (m.file_arg()?, m.pointer_arg()?);
            seek(m, file, m.memory.load(place, LONG)? as i64, 0, AT_END)
        },
        "feof" => |m| m.file_arg().and_then(|file| Ok((m.flags(file)? & AT_END != 0).into())),
        "ferror" => |m| m.file_arg().and_then(|file| Ok((m.flags(file)? & FAILED != 0).into())),
        "clearerr" => |m| m.file_arg().and_then(|file| m.change_flags(file, |_| 0)).map(|()| 0),
        "fileno" => |m| m.file_arg().map(|file| file as u64),
        "remove" | "unlink" => |m| {
            let path = m.pointer_arg().and_then(|path| m.path(path))?;
            let removed = m.host.system.remove(&path);
            m.or_errno(removed.map(|()| 0).map_err(errno::of), -1)
        },
        "rename" => |m| {
            let [from, to] = m.pointer_args()?;
            let (from, to) = (m.path(from)?, m.path(to)?);
            let renamed = m.host.system.rename(&from, &to);
            m.or_errno(renamed.map(|()| 0).map_err(errno::of), -1)
        },
        "read" => |m| {
            let (descriptor, [buffer, count]) = (m.int_arg()?, m.pointer_args()?);
            m.read_descriptor(descriptor, buffer, count).and_then(|count| m.or_errno(count, -1))
        },
        "write" => |m| {
            let (descriptor, [buffer, count]) = (m.int_arg()?, m.pointer_args()?);
            m.write_descriptor(descriptor, buffer, count).and_then(|count| m.or_errno(count, -1))
        },
        _ => return None,
    })
}

impl Machine<'_> {
    fn file_address(&self, descriptor: i64) -> i64 {
        self.library.data + FILES + descriptor * FILE_BYTES
    }

    /// The descriptor of the `FILE *` that comes next.
    fn file_arg(&mut self) -> Flow<i64> {
        let address = self.pointer_arg()?;
        let descriptor = (address - self.file_address(0)) / FILE_BYTES;
        if address != self.file_address(descriptor) || self.library.streams.get(descriptor).is_err() {
            return Err(Stop::trap(
                trap::BAD_POINTER,
                format!("bad address: {address:#x} is not an open file"),
            ));
        }
        // ACK's macros count down on every call.
        self.memory.store(address, self.word, 0)?;
        Ok(descriptor)
    }

    /// Makes the `FILE` of `descriptor` as good as new, and gives its address.
    pub(super) fn reset_file(&mut self, descriptor: i64) -> Flow<u64> {
        let address = self.file_address(descriptor);
        self.memory.fill(address, FILE_BYTES, 0)?;
        self.memory.store(address + self.word, self.word, descriptor as u64)?;
        Ok(address as u64)
    }

    fn new_file(&mut self, opened: Result<i64, Errno>) -> Flow<u64> {
        match opened {
            Ok(descriptor) => self.reset_file(descriptor),
            failed => self.or_errno(failed, 0),
        }
    }

    fn flags(&self, descriptor: i64) -> Flow<u64> {
        self.memory.load(self.file_address(descriptor) + 2 * self.word, self.word)
    }

    fn change_flags(&mut self, descriptor: i64, change: impl Fn(u64) -> u64) -> Flow<()> {
        let flags = change(self.flags(descriptor)?);
        self.memory.store(self.file_address(descriptor) + 2 * self.word, self.word, flags)
    }

    fn fail_file(&mut self, descriptor: i64, code: Errno) -> Flow<()> {
        self.change_flags(descriptor, |flags| flags | FAILED)?;
        self.set_errno(code)
    }

    pub(super) fn get_byte(&mut self, descriptor: i64) -> Flow<Option<u8>> {
        if self.flags(descriptor)? & AT_END != 0 {
            return Ok(None);
        }
        match self.input(descriptor).map(|input| input.pop_front()) {
            Ok(Some(byte)) => Ok(Some(byte)),
            Ok(None) => self.change_flags(descriptor, |flags| flags | AT_END).map(|()| None),
            Err(code) => self.fail_file(descriptor, code).map(|()| None),
        }
    }

    /// Writes `bytes`, and gives `success` or `EOF`.
    fn put(&mut self, descriptor: i64, bytes: &[u8], success: u64) -> Flow<u64> {
        match self.output(descriptor, bytes)? {
            Ok(()) => Ok(success),
            Err(code) => self.fail_file(descriptor, code).map(|()| EOF),
        }
    }
}

/// Prints to `file`, or else to the file that the first argument names.
fn print(machine: &mut Machine, file: Option<i64>, takes_list: bool) -> Flow<u64> {
    let file = file.map_or_else(|| machine.file_arg(), Ok)?;
    let text = super::printf::format(machine, takes_list)?;
    machine.put(file, &text, text.len() as u64)
}

fn print_to_string(machine: &mut Machine, takes_size: bool, takes_list: bool) -> Flow<u64> {
    let buffer = machine.pointer_arg()?;
    let size = if takes_size { machine.pointer_arg()? as usize } else { usize::MAX };
    let text = super::printf::format(machine, takes_list)?;
    if size > 0 {
        machine.memory.write_string(buffer, &text[..text.len().min(size - 1)])?;
    }
    Ok(text.len() as u64)
}

fn get_line(machine: &mut Machine) -> Flow<u64> {
    let (buffer, size, file) = (machine.pointer_arg()?, machine.int_arg()?, machine.file_arg()?);
    let mut line = Vec::new();
    while (line.len() as i64) < size - 1
        && line.last() != Some(&b'\n')
        && let Some(byte) = machine.get_byte(file)?
    {
        line.push(byte);
    }
    if line.is_empty() && size != 1 {
        return Ok(0);
    }
    machine.memory.write_string(buffer, &line).map(|()| buffer as u64)
}

fn read_block(machine: &mut Machine) -> Flow<u64> {
    let ([buffer, size, count], file) = (machine.pointer_args()?, machine.file_arg()?);
    let wanted = size.saturating_mul(count);
    let mut done = 0;
    while done < wanted {
        match machine.read_descriptor(file, buffer + done, wanted - done)? {
            Ok(0) => machine.change_flags(file, |flags| flags | AT_END)?,
            Err(code) => machine.fail_file(file, code)?,
            Ok(read) => {
                done += read;
                continue;
            }
        }
        break;
    }
    Ok(done.checked_div(size).unwrap_or(0) as u64)
}

fn open(machine: &mut Machine) -> Flow<Result<i64, Errno>> {
    let (path, letters) = (machine.pointer_arg()?, machine.string_arg()?);
    let Some(&kind @ (b'r' | b'w' | b'a')) = letters.first() else { return Ok(Err(errno::INVALID)) };
    let both = letters.contains(&b'+');
    let mode = OpenMode {
        read: kind == b'r' || both,
        write: kind != b'r' || both,
        append: kind == b'a',
        create: kind != b'r',
        truncate: kind == b'w',
        exclusive: letters.contains(&b'x'),
    };
    machine.open_descriptor(path, mode)
}

fn reopen(machine: &mut Machine) -> Flow<u64> {
    let first = machine.next_argument;
    machine.next_argument += 2 * machine.pointer;
    let file = machine.file_arg()?;
    // The standard has a failure to close ignored.
    let _ = machine.close_descriptor(file);
    machine.next_argument = first;
    let opened = open(machine)?.map(|descriptor| {
        machine.library.streams.renumber(descriptor, file);
        file
    });
    machine.new_file(opened)
}

fn seek(machine: &mut Machine, file: i64, offset: i64, whence: i64, cleared: u64) -> Flow<u64> {
    machine.change_flags(file, |flags| flags & !cleared)?;
    let position = machine.seek_descriptor(file, offset, whence);
    machine.or_errno(position.map(|_| 0), -1)
}

fn tell(machine: &mut Machine, file: i64) -> Flow<u64> {
    let position = machine.seek_descriptor(file, 0, 1);
    machine.or_errno(position, -1)
}
