//! The address space of a running program.
//!
//! ```text
//! 0 | unmapped | read-only data | data | heap -> | unmapped | <- stack | top
//!              start            writable       heap_end    sp
//! ```
//!
//! Every access is checked against these bounds, so a null pointer, a write to a string constant and a
//! pointer into a frame that has returned are all caught. Bytes are in little-endian order.

use super::trap::{self, Flow, Stop};
use crate::em::Sizes;

const STACK_BYTES: i64 = 16 << 20;
const HEAP_BYTES: i64 = 512 << 20;

/// Addresses and sizes are `i64` throughout, so that no sum of an address and an offset can wrap.
pub struct Memory {
    /// Four bytes to a cell, which makes an aligned word one access without `unsafe`.
    pub cells: Box<[u32]>,
    pub start: i64,
    pub writable: i64,
    pub heap_end: i64,
    /// Always a multiple of the word size.
    pub sp: i64,
    pub top: i64,
    stack_limit: i64,
    heap_limit: i64,
}

impl Memory {
    /// The first address that is mapped.
    pub fn start(sizes: Sizes) -> i64 {
        if sizes.pointer == 2 { 16 } else { 4096 }
    }

    /// The highest address at which static data may end.
    pub fn data_limit(sizes: Sizes) -> i64 {
        if sizes.pointer == 2 { 0xff00 } else { 1 << 30 }
    }

    /// Zeroed memory, all of it writable. The system hands out its pages only as they are touched.
    pub fn new(sizes: Sizes, data_end: i64) -> Memory {
        let (stack_limit, heap_limit, top) = match sizes.pointer {
            2 => (0, 0xfff0, 0xfff0),
            _ => (data_end + HEAP_BYTES, data_end + HEAP_BYTES, data_end + HEAP_BYTES + STACK_BYTES),
        };
        let cells = vec![0; top as usize / 4].into_boxed_slice();
        let start = Memory::start(sizes);
        Memory { cells, start, writable: start, heap_end: data_end, sp: top, top, stack_limit, heap_limit }
    }

    /// The lowest address to which the stack may grow.
    pub fn stack_floor(&self) -> i64 {
        self.stack_limit.max(self.heap_end)
    }

    /// The highest address to which the heap may grow, leaving the stack some room.
    pub fn heap_ceiling(&self) -> i64 {
        self.heap_limit.min(self.sp - 512)
    }

    fn is_mapped(&self, from: i64, address: i64, size: i64) -> bool {
        let end = address + size;
        (address >= from && end <= self.heap_end) || (address >= self.sp && end <= self.top)
    }

    fn bad_address(&self, access: &str, address: i64, size: i64) -> Stop {
        let why = match address {
            _ if address < self.start => " (a null pointer)",
            _ if address + size <= self.writable => " (read-only data)",
            _ if (self.stack_floor().max(self.sp - 4096)..self.sp).contains(&address) => {
                " (below the stack pointer)"
            }
            _ => "",
        };
        let unit = if size == 1 { "byte" } else { "bytes" };
        Stop::trap(trap::MEMORY_FAULT, format!("bad address: {access} of {size} {unit} at {address:#x}{why}"))
    }

    pub fn check_read(&self, address: i64, size: i64) -> Flow<()> {
        match size == 0 || self.is_mapped(self.start, address, size) {
            true => Ok(()),
            false => Err(self.bad_address("read", address, size)),
        }
    }

    pub fn check_write(&self, address: i64, size: i64) -> Flow<()> {
        match size == 0 || self.is_mapped(self.writable, address, size) {
            true => Ok(()),
            false => Err(self.bad_address("write", address, size)),
        }
    }

    #[inline(always)]
    fn peek(&self, address: i64) -> u8 {
        (self.cells[(address >> 2) as usize] >> ((address & 3) << 3)) as u8
    }

    #[inline(always)]
    fn poke(&mut self, address: i64, byte: u8) {
        let shift = (address & 3) << 3;
        let cell = &mut self.cells[(address >> 2) as usize];
        *cell = (*cell & !(0xff << shift)) | ((byte as u32) << shift);
    }

    /// The unsigned number in `size` bytes, of which there are at most eight.
    pub fn load(&self, address: i64, size: i64) -> Flow<u64> {
        self.check_read(address, size)?;
        if size == 4 && address & 3 == 0 {
            return Ok(self.cells[(address >> 2) as usize] as u64);
        }
        let (mut value, mut at) = (0, address + size);
        while at > address {
            at -= 1;
            value = (value << 8) | self.peek(at) as u64;
        }
        Ok(value)
    }

    pub fn store(&mut self, address: i64, size: i64, mut value: u64) -> Flow<()> {
        self.check_write(address, size)?;
        if size == 4 && address & 3 == 0 {
            self.cells[(address >> 2) as usize] = value as u32;
            return Ok(());
        }
        let mut at = address;
        while at < address + size {
            self.poke(at, value as u8);
            value >>= 8;
            at += 1;
        }
        Ok(())
    }

    pub fn read(&self, address: i64, size: i64) -> Flow<Vec<u8>> {
        self.check_read(address, size)?;
        Ok((address..address + size).map(|at| self.peek(at)).collect())
    }

    pub fn write(&mut self, address: i64, bytes: &[u8]) -> Flow<()> {
        self.check_write(address, bytes.len() as i64)?;
        (address..).zip(bytes).for_each(|(at, &byte)| self.poke(at, byte));
        Ok(())
    }

    /// The two ranges may overlap.
    pub fn copy(&mut self, from: i64, to: i64, size: i64) -> Flow<()> {
        if size == 0 || (from | to | size) & 3 != 0 {
            let bytes = self.read(from, size)?;
            return self.write(to, &bytes);
        }
        self.check_read(from, size)?;
        self.check_write(to, size)?;
        self.cells.copy_within(from as usize / 4..(from + size) as usize / 4, to as usize / 4);
        Ok(())
    }

    pub fn fill(&mut self, address: i64, size: i64, byte: u8) -> Flow<()> {
        self.check_write(address, size)?;
        let end = address + size;
        let (first, last) = ((address + 3) & !3, end & !3);
        if first >= last {
            (address..end).for_each(|at| self.poke(at, byte));
        } else {
            (address..first).chain(last..end).for_each(|at| self.poke(at, byte));
            self.cells[first as usize / 4..last as usize / 4].fill(u32::from_le_bytes([byte; 4]));
        }
        Ok(())
    }

    pub fn byte(&self, address: i64) -> Flow<u8> {
        self.check_read(address, 1)?;
        Ok(self.peek(address))
    }

    /// The C string at `address`, without its terminator, or its first `limit` bytes.
    pub fn string_up_to(&self, address: i64, limit: i64) -> Flow<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut at = address;
        while at - address < limit {
            match self.byte(at)? {
                0 => break,
                byte => bytes.push(byte),
            }
            at += 1;
        }
        Ok(bytes)
    }

    pub fn string(&self, address: i64) -> Flow<Vec<u8>> {
        self.string_up_to(address, i64::MAX)
    }

    pub fn write_string(&mut self, address: i64, bytes: &[u8]) -> Flow<()> {
        self.write(address, bytes)?;
        self.store(address + bytes.len() as i64, 1, 0)
    }
}
