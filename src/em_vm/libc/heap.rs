//! `malloc`: best fit, with neighbouring free blocks joined.
//!
//! The books are kept outside the program's memory. So a program that overruns a block cannot corrupt them,
//! a bad `free` is always noticed, and a 16-bit heap loses nothing to headers.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::errno;
use crate::em_vm::trap::{self, Flow, Stop};
use crate::em_vm::{Machine, align};

#[derive(Default)]
pub struct Heap {
    /// The size of each block in use, by address.
    used: FxHashMap<i64, i64>,
    free_by_address: BTreeMap<i64, i64>,
    /// Size, then address.
    free_by_size: BTreeSet<(i64, i64)>,
}

impl Heap {
    fn add_free(&mut self, address: i64, size: i64) {
        if size > 0 {
            self.free_by_address.insert(address, size);
            self.free_by_size.insert((size, address));
        }
    }

    fn take_free(&mut self, address: i64) -> Option<i64> {
        let size = self.free_by_address.remove(&address)?;
        self.free_by_size.remove(&(size, address));
        Some(size)
    }
}

impl Machine<'_> {
    /// A new block, or 0 when memory has run out.
    pub(super) fn allocate(&mut self, size: i64) -> Flow<i64> {
        let alignment = 2 * self.word;
        let size = align(size.clamp(1, 1 << 40), alignment);
        let heap = &mut self.library.heap;
        let address = match heap.free_by_size.range((size, 0)..).next() {
            Some(&(room, address)) => {
                heap.take_free(address);
                heap.add_free(address + size, room - size);
                address
            }
            None => {
                let address = align(self.memory.heap_end, alignment);
                if address + size > self.memory.heap_ceiling() {
                    return self.set_errno(errno::NO_MEMORY).map(|()| 0);
                }
                self.memory.heap_end = address + size;
                address
            }
        };
        heap.used.insert(address, size);
        Ok(address)
    }

    fn block_size(&self, address: i64) -> Flow<i64> {
        self.library.heap.used.get(&address).copied().ok_or_else(|| {
            Stop::trap(
                trap::BAD_POINTER,
                format!("bad address: {address:#x} is not a block that is allocated"),
            )
        })
    }

    pub(super) fn release(&mut self, address: i64) -> Flow<()> {
        if address == 0 {
            return Ok(());
        }
        let (mut start, mut end) = (address, address + self.block_size(address)?);
        let heap = &mut self.library.heap;
        heap.used.remove(&address);
        end += heap.take_free(end).unwrap_or(0);
        if let Some((&before, &size)) = heap.free_by_address.range(..start).next_back()
            && before + size == start
        {
            heap.take_free(before);
            start = before;
        }
        // Only with 16-bit pointers does the stack need the room back.
        if end == self.memory.heap_end && self.pointer == 2 {
            self.memory.heap_end = start;
        } else {
            heap.add_free(start, end - start);
        }
        Ok(())
    }

    pub(super) fn reallocate(&mut self, address: i64, size: i64) -> Flow<i64> {
        if address == 0 {
            return self.allocate(size);
        }
        let old_size = self.block_size(address)?;
        if size <= old_size && size > old_size / 2 {
            return Ok(address);
        }
        let grown = align(size, 2 * self.word);
        if size > old_size
            && address + old_size == self.memory.heap_end
            && address + grown <= self.memory.heap_ceiling()
        {
            self.memory.heap_end = address + grown;
            self.library.heap.used.insert(address, grown);
            return Ok(address);
        }
        let moved = self.allocate(size)?;
        if moved != 0 {
            self.memory.copy(address, moved, old_size.min(grown))?;
            self.release(address)?;
        }
        Ok(moved)
    }
}
