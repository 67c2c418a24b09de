//! Numbers the regions that a pass cares about, and finds those that an instruction touches without trying each.

use super::footprint::{Hidden, Mode};
use super::points_to::{Cell, Kind};
use super::reach::Beyond;
use super::trail::Base;
use super::{Memory, Region};
use crate::ir::{Body, InstId};
use rustc_hash::FxHashMap;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

/// Add all regions first: answers are cached until the next new one. All questions must go to one [`Memory`].
#[derive(Default)]
pub struct RegionIndex {
    regions: Vec<Region>,
    numbers: FxHashMap<Region, usize>,
    buckets: OnceCell<Buckets>,
    overlapping: RefCell<FxHashMap<Region, Rc<[usize]>>>,
    reached: RefCell<FxHashMap<(Beyond, Mode), Rc<[usize]>>>,
}

/// The numbers of the regions, by what could make them overlap something.
#[derive(Default)]
struct Buckets {
    by_base: FxHashMap<Base, Vec<usize>>,
    /// By an object's top cell.
    by_object: FxHashMap<Cell, Vec<usize>>,
    /// All but those in private variables.
    addressable: Vec<usize>,
    volatile: Vec<usize>,
}

impl RegionIndex {
    /// Equal regions get one number. Numbers count from zero.
    pub fn add(&mut self, region: Region) -> usize {
        *self.numbers.entry(region).or_insert_with_key(|region| {
            if self.buckets.take().is_some() {
                (self.overlapping, self.reached) = Default::default();
            }
            self.regions.push(region.clone());
            self.regions.len() - 1
        })
    }

    pub fn regions(&self) -> &[Region] {
        &self.regions
    }

    /// The numbers of the regions for which [`Memory::may_write`] holds, in order.
    pub fn written_by(&self, memory: &Memory, body: &Body, inst: InstId) -> Rc<[usize]> {
        self.accessed_by(memory, body, inst, Mode::Write)
    }

    /// The numbers of the regions for which [`Memory::may_read`] holds, in order.
    pub fn read_by(&self, memory: &Memory, body: &Body, inst: InstId) -> Rc<[usize]> {
        self.accessed_by(memory, body, inst, Mode::Read)
    }

    fn accessed_by(&self, memory: &Memory, body: &Body, inst: InstId, mode: Mode) -> Rc<[usize]> {
        let (reach, buckets) = (memory.reach(body, inst, mode), self.buckets(memory));
        let mut parts: Vec<Rc<[usize]>> =
            reach.regions.iter().map(|region| self.overlapping(memory, region)).collect();
        if reach.beyond != Beyond::default() {
            parts.push(self.reached(memory, &reach.beyond, mode));
        }
        for var in &reach.passed {
            let own = buckets.by_base.get(&Base::Var(*var)).into_iter().flatten().copied();
            parts.push(
                own.filter(|&number| memory.reaches_beyond(&reach.beyond, true, mode, &self.regions[number]))
                    .collect(),
            );
        }
        parts.retain(|part| !part.is_empty());
        match &parts[..] {
            [] => Rc::default(),
            [only] => only.clone(),
            _ => in_order(parts.concat()).into(),
        }
    }

    fn overlapping(&self, memory: &Memory, region: &Region) -> Rc<[usize]> {
        if let Some(known) = self.overlapping.borrow().get(region) {
            return known.clone();
        }
        let mut candidates = self.sharing_cells(memory, &region.cells);
        candidates.extend(self.buckets(memory).by_base.get(&region.base).into_iter().flatten());
        candidates.retain(|&number| memory.overlap(region, &self.regions[number]));
        self.overlapping.borrow_mut().entry(region.clone()).or_insert(in_order(candidates).into()).clone()
    }

    fn reached(&self, memory: &Memory, beyond: &Beyond, mode: Mode) -> Rc<[usize]> {
        let find = || {
            let buckets = self.buckets(memory);
            let summaries = beyond.parties.iter().filter_map(|&party| memory.facts.summary(party));
            let footprints: Vec<_> = summaries.map(|summary| &summary.footprints[mode]).collect();
            let mut candidates = match beyond.is_listed()
                && footprints.iter().all(|each| each.hidden == Hidden::Nothing)
            {
                true => footprints.iter().flat_map(|each| self.sharing_cells(memory, &each.cells)).collect(),
                false => buckets.addressable.clone(),
            };
            candidates.extend(
                buckets.volatile.iter().chain(buckets.by_object.get(&Cell::ANYTHING).into_iter().flatten()),
            );
            candidates.retain(|&number| memory.reaches_beyond(beyond, false, mode, &self.regions[number]));
            in_order(candidates).into()
        };
        self.reached.borrow_mut().entry((beyond.clone(), mode)).or_insert_with(find).clone()
    }

    /// The regions whose cells may overlap these, and a few more.
    fn sharing_cells(&self, memory: &Memory, own: &[Cell]) -> Vec<usize> {
        let (buckets, cells) = (self.buckets(memory), &memory.facts.points_to.cells);
        match own.first() {
            None => Vec::new(),
            Some(&first) if cells.object(first).kind == Kind::Outside => buckets.addressable.clone(),
            Some(_) => {
                let outside = own.iter().any(|&cell| cells.object(cell).escaped).then_some(Cell::OUTSIDE);
                let objects =
                    own.iter().map(|&cell| cells.object(cell).top).chain(outside).chain([Cell::ANYTHING]);
                objects.filter_map(|object| buckets.by_object.get(&object)).flatten().copied().collect()
            }
        }
    }

    fn buckets(&self, memory: &Memory) -> &Buckets {
        self.buckets.get_or_init(|| {
            let mut buckets = Buckets::default();
            for (number, region) in self.regions.iter().enumerate() {
                if region.base != Base::Unknown {
                    buckets.by_base.entry(region.base).or_default().push(number);
                }
                for &cell in &region.cells {
                    buckets
                        .by_object
                        .entry(memory.facts.points_to.cells.object(cell).top)
                        .or_default()
                        .push(number);
                }
                buckets.addressable.extend((!region.cells.is_empty()).then_some(number));
                buckets.volatile.extend(region.is_volatile.then_some(number));
            }
            buckets
        })
    }
}

fn in_order(mut numbers: Vec<usize>) -> Vec<usize> {
    numbers.sort();
    numbers.dedup();
    numbers
}
