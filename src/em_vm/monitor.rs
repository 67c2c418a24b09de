//! `mon`: EM's system calls, which are those of Version 7 UNIX. The calls on files work; the rest, such as
//! `fork`, trap.

use super::trap::{self, Flow, Stop};
use super::{Machine, OpenMode};
use crate::em_vm::libc::{Errno, errno};

const EXIT: u64 = 1;
const READ: u64 = 3;
const WRITE: u64 = 4;
const OPEN: u64 = 5;
const CLOSE: u64 = 6;
const CREATE: u64 = 8;
const UNLINK: u64 = 10;
const SEEK: u64 = 19;
const PROCESS_ID: u64 = 20;
const CONTROL_DEVICE: u64 = 54;
const SIGNAL_TO_TRAP: u64 = 48;

impl Machine<'_> {
    pub(super) fn monitor_call(&mut self) -> Flow<()> {
        let (word, pointer) = (self.word, self.pointer);
        let call = self.pop(word)?;
        // What the call gives, and the size of that.
        let (result, size): (Result<i64, Errno>, i64) = match call {
            EXIT => return Err(Stop::Exit(self.pop_signed(word)? as i32)),
            PROCESS_ID => return self.push(1, word),
            READ | WRITE => {
                let (descriptor, buffer, count) =
                    (self.pop_signed(word)?, self.pop_pointer()?, self.pop_pointer()?);
                match call {
                    READ => (self.read_descriptor(descriptor, buffer, count)?, pointer),
                    _ => (self.write_descriptor(descriptor, buffer, count)?, pointer),
                }
            }
            OPEN | CREATE => {
                let (path, flag) = (self.pop_pointer()?, self.pop(word)?);
                let mode = match call {
                    OPEN => OpenMode { read: flag != 1, write: flag != 0, ..OpenMode::default() },
                    _ => OpenMode { write: true, create: true, truncate: true, ..OpenMode::default() },
                };
                (self.open_descriptor(path, mode)?, word)
            }
            CLOSE => {
                let descriptor = self.pop_signed(word)?;
                (self.close_descriptor(descriptor).map(|()| 0), 0)
            }
            UNLINK => {
                let path = self.pop_pointer()?;
                let path = self.path(path)?;
                (self.host.system.remove(&path).map(|()| 0).map_err(errno::of), 0)
            }
            SEEK => {
                let (descriptor, offset, whence) =
                    (self.pop_signed(word)?, self.pop_signed(4)?, self.pop_signed(word)?);
                (self.seek_descriptor(descriptor, offset, whence), 4)
            }
            CONTROL_DEVICE => {
                self.shrink_stack(2 * word + pointer)?;
                (Err(errno::NOT_A_TERMINAL), 0)
            }
            SIGNAL_TO_TRAP => {
                self.shrink_stack(2 * word)?;
                (Err(errno::INVALID), 0)
            }
            _ => {
                return Err(Stop::trap(
                    trap::BAD_MONITOR_CALL,
                    format!("monitor call {call} is not available"),
                ));
            }
        };
        match result {
            Ok(value) => self.push(value, size).and_then(|()| self.push(0, word)),
            Err(code) => self.push(code, word).and_then(|()| self.push(code, word)),
        }
    }
}
