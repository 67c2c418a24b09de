//! Numbers the regions that a pass cares about, and finds those that an instruction touches without trying each.

use super::{Memory, Region};
use crate::ir::{Body, InstId};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Add all regions first: answers are cached until the next new one.
#[derive(Default)]
pub struct RegionIndex {
    regions: Vec<Region>,
    numbers: FxHashMap<Region, usize>,
}

impl RegionIndex {
    /// Equal regions get one number. Numbers count from zero.
    pub fn add(&mut self, region: Region) -> usize {
        *self.numbers.entry(region).or_insert_with_key(|region| {
            self.regions.push(region.clone());
            self.regions.len() - 1
        })
    }

    pub fn regions(&self) -> &[Region] {
        &self.regions
    }

    /// The numbers of the regions for which [`Memory::may_write`] holds.
    pub fn written_by(&self, memory: &Memory, body: &Body, inst: InstId) -> Rc<[usize]> {
        (0..self.regions.len())
            .filter(|&number| memory.may_write(body, inst, &self.regions[number]))
            .collect()
    }

    /// The numbers of the regions for which [`Memory::may_read`] holds.
    pub fn read_by(&self, memory: &Memory, body: &Body, inst: InstId) -> Rc<[usize]> {
        (0..self.regions.len()).filter(|&number| memory.may_read(body, inst, &self.regions[number])).collect()
    }
}
