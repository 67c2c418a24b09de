//! Packs items into the registers: greedily, in a few different orders, of which the best is kept.

use super::timeline::TimeSpan;
use crate::passes::prelude::*;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

/// The weights are guesses and the price of a register is certain.
const MARGIN: f64 = 1.25;
/// A merged variable is named after all that it holds.
const MOST_SHARERS: usize = 3;

/// Items with one subject are alternatives where their loops nest.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Subject {
    Var(VarId),
    Constant(u64),
}

pub struct Item {
    pub subject: Subject,
    /// Its loop. `None` for a variable over its whole life.
    pub within: Option<StmtId>,
    pub ty: Type,
    /// Infinite for a variable that is `register` already.
    pub gain: f64,
    pub span: TimeSpan,
}

/// As many registers as one value needs.
pub struct Slot {
    /// Positions in the list of items, in the order of placing.
    pub items: Vec<usize>,
    pub gain: f64,
    is_saved: bool,
    registers: u32,
    busy: FixedBitSet,
}

type CanMerge<'m> = &'m dyn Fn(VarId, VarId) -> bool;

struct Bank<'b> {
    view: &'b View<'b>,
    items: &'b [Item],
    slots: Vec<Slot>,
    placed: FxHashMap<Subject, Vec<Option<StmtId>>>,
    /// An item found no room.
    is_crowded: bool,
}

impl Item {
    pub fn whole_var(&self) -> Option<VarId> {
        if let (Subject::Var(var), None) = (self.subject, self.within) { Some(var) } else { None }
    }
}

/// Also says whether any item was left out for lack of room. Where sharing a register means merging variables,
/// `can_merge` says which can be.
pub fn pack(view: &View, items: &[Item], can_merge: CanMerge) -> (Vec<Slot>, bool) {
    // The heaviest first is best in one loop. Among many, one long item can keep out several short ones.
    let attempt = |length_matters: f64, can_merge: CanMerge| {
        let rank = |item: &Item| {
            let length: usize = item.span.ranges.iter().map(|range| range.len()).sum();
            item.gain / f64::from(registers_for(view, &item.ty)) / (length.max(1) as f64).powf(length_matters)
        };
        let mut order: Vec<(f64, usize)> = items.iter().map(rank).zip(0..).collect();
        order.sort_by(|left, right| right.0.total_cmp(&left.0));
        let mut bank =
            Bank { view, items, slots: Vec::new(), placed: FxHashMap::default(), is_crowded: false };
        order.into_iter().for_each(|(_, number)| bank.place(number, can_merge));
        bank.slots.retain(|slot| !slot.is_saved || slot.gain > price(view, slot.registers));
        bank
    };
    let mut best = attempt(0.0, &|_, _| false);
    let is_crowded = best.is_crowded;
    if view.costs().registers.whole_function {
        // Merged variables are harder to read, so they must bring a clear gain.
        best =
            Some(attempt(0.0, can_merge)).filter(|other| other.gain() > MARGIN * best.gain()).unwrap_or(best);
    } else if is_crowded {
        for other in [0.5, 1.0].map(|length_matters| attempt(length_matters, can_merge)) {
            best = if other.gain() > best.gain() { other } else { best };
        }
    }
    (best.slots, is_crowded)
}

impl Bank<'_> {
    fn gain(&self) -> f64 {
        let gains = |slot: &Slot| {
            slot.items.iter().map(|&item| self.items[item].gain).filter(|gain| gain.is_finite()).sum::<f64>()
        };
        self.slots
            .iter()
            .map(|slot| gains(slot) - if slot.is_saved { price(self.view, slot.registers) } else { 0.0 })
            .sum()
    }

    /// Puts an item in the first register that holds no rival.
    fn place(&mut self, number: usize, can_merge: CanMerge) {
        let view = self.view;
        let (_, body, tree) = view.parts();
        let costs = view.costs();
        let (item, profile) = (&self.items[number], &costs.registers);
        let nests = |other: &Option<StmtId>| {
            other.zip(item.within).is_none_or(|(a, b)| tree.encloses(a, b) || tree.encloses(b, a))
        };
        if self.placed.get(&item.subject).is_some_and(|others| others.iter().any(nests)) {
            return;
        }
        let registers = registers_for(view, &item.ty);
        let suits = |slot: &Slot| {
            let can_join = |&host: &usize| {
                self.items[host]
                    .whole_var()
                    .zip(item.whole_var())
                    .is_some_and(|(host, guest)| can_merge(host, guest))
            };
            let is_free = |range: &std::ops::Range<usize>| {
                let end = range.end.min(slot.busy.len());
                range.start >= end || !slot.busy.contains_any_in_range(range.start..end)
            };
            slot.registers == registers
                && item.span.ranges.iter().all(is_free)
                && (!profile.whole_function
                    || (slot.items.len() < MOST_SHARERS && slot.items.iter().all(can_join)))
        };
        let room = |is_saved: bool, count: u32| {
            let taken: u32 =
                self.slots.iter().filter(|slot| slot.is_saved == is_saved).map(|slot| slot.registers).sum();
            let shared = self.slots.iter().position(|slot| slot.is_saved == is_saved && suits(slot));
            shared
                .or((taken + registers <= count).then_some(self.slots.len()))
                .map(|position| (position, is_saved))
        };
        let needs_no_saving =
            !item.span.crosses_call && item.whole_var().is_some_and(|var| body.params.contains(&var));
        let found =
            room(false, if needs_no_saving { profile.for_parameters } else { 0 }).filter(|_| needs_no_saving);
        let Some((position, is_saved)) = found.or_else(|| room(true, profile.saved)) else {
            self.is_crowded = true;
            return;
        };
        if position == self.slots.len() {
            self.slots.push(Slot {
                items: Vec::new(),
                gain: 0.0,
                is_saved,
                registers,
                busy: FixedBitSet::new(),
            });
        }
        let slot = &mut self.slots[position];
        for range in item.span.ranges.iter().cloned() {
            slot.busy.grow(range.end);
            slot.busy.insert_range(range);
        }
        slot.gain += item.gain;
        slot.items.push(number);
        self.placed.entry(item.subject).or_default().push(item.within);
    }
}

fn price(view: &View, registers: u32) -> f64 {
    MARGIN * f64::from(view.costs().registers.price) * f64::from(registers)
}

fn registers_for(view: &View, ty: &Type) -> u32 {
    let sizes = view.program.size_of(ty).zip(view.costs().registers.bytes);
    sizes.map_or(1, |(size, each)| size.div_ceil(each.max(1)) as u32)
}
