//! The registers, and the items in each.

use super::timeline::TimeSpan;
use crate::ir::{Type, VarId};
use crate::passes::motion::Survey;
use fixedbitset::FixedBitSet;

/// The weights are guesses and the price of a register is certain.
const MARGIN: f64 = 1.25;
/// A merged variable is named after all that it holds.
const MOST_SHARERS: usize = 3;

pub struct Item {
    /// `None` for an item of one loop.
    pub var: Option<VarId>,
    pub ty: Type,
    pub gain: f64,
    pub span: TimeSpan,
}

/// As many registers as one value needs.
struct Slot {
    is_saved: bool,
    registers: u32,
    busy: FixedBitSet,
    gain: f64,
    vars: Vec<VarId>,
}

pub struct Bank<'s> {
    survey: &'s Survey<'s>,
    slots: Vec<Slot>,
    /// In the order of placing.
    placed: Vec<VarId>,
}

impl<'s> Bank<'s> {
    /// Packs variables, which come with the heaviest first. Merged variables are harder to read, so they must bring a
    /// clear gain.
    pub fn pack(
        survey: &'s Survey<'s>,
        items: &[Item],
        can_merge: &dyn Fn(VarId, VarId) -> bool,
    ) -> Bank<'s> {
        let attempt = |merges: bool| {
            let mut bank = Bank { survey, slots: Vec::new(), placed: Vec::new() };
            for item in items {
                bank.place(item, &|host| merges && item.var.is_some_and(|guest| can_merge(host, guest)));
            }
            bank.give_up_idle_registers();
            bank
        };
        let plain = attempt(false);
        let merged = survey.costs.registers.whole_function.then(|| attempt(true));
        merged.filter(|merged| merged.gain() > MARGIN * plain.gain()).unwrap_or(plain)
    }

    fn gain(&self) -> f64 {
        self.slots
            .iter()
            .filter(|slot| slot.gain.is_finite())
            .map(|slot| slot.gain - self.price(slot.registers))
            .sum()
    }

    /// Puts an item in the first register that holds no rival. Where sharing means merging, `can_merge` says which
    /// variables it can join. Returns whether there was room.
    pub fn place(&mut self, item: &Item, can_merge: &dyn Fn(VarId) -> bool) -> bool {
        let profile = &self.survey.costs.registers;
        let registers = registers_for(self.survey, &item.ty);
        let suits = |slot: &Slot| {
            let may_share = !profile.whole_function
                || ((1..MOST_SHARERS).contains(&slot.vars.len())
                    && slot.vars.iter().all(|&host| can_merge(host)));
            let is_free = |range: &std::ops::Range<usize>| {
                let end = range.end.min(slot.busy.len());
                !slot.busy.contains_any_in_range(range.start.min(end)..end)
            };
            slot.registers == registers && may_share && item.span.ranges.iter().all(is_free)
        };
        // An item of a loop comes too late to be given up again.
        let can_pay = item.var.is_some() || item.gain > self.price(registers);
        let mut found = None;
        for (is_saved, count) in [(false, profile.scratch), (true, profile.saved)] {
            if found.is_some() || (item.span.crosses_call && !is_saved) {
                continue;
            }
            let taken: u32 =
                self.slots.iter().filter(|slot| slot.is_saved == is_saved).map(|slot| slot.registers).sum();
            let new = (taken + registers <= count && (can_pay || !is_saved))
                .then_some((self.slots.len(), is_saved));
            let shared = self.slots.iter().position(|slot| slot.is_saved == is_saved && suits(slot));
            found = shared.map(|position| (position, is_saved)).or(new);
        }
        let Some((position, is_saved)) = found else { return false };
        if position == self.slots.len() {
            self.slots.push(Slot {
                is_saved,
                registers,
                busy: FixedBitSet::new(),
                gain: 0.0,
                vars: Vec::new(),
            });
        }
        let slot = &mut self.slots[position];
        for range in item.span.ranges.iter().cloned() {
            slot.busy.grow(range.end);
            slot.busy.insert_range(range);
        }
        slot.gain += item.gain;
        slot.vars.extend(item.var);
        self.placed.extend(item.var);
        true
    }

    fn price(&self, registers: u32) -> f64 {
        MARGIN * f64::from(self.survey.costs.registers.price) * f64::from(registers)
    }

    fn give_up_idle_registers(&mut self) {
        let (kept, idle): (Vec<_>, Vec<_>) = std::mem::take(&mut self.slots)
            .into_iter()
            .partition(|slot| !slot.is_saved || slot.gain > self.price(slot.registers));
        self.slots = kept;
        self.placed.retain(|var| idle.iter().all(|slot| !slot.vars.contains(var)));
    }

    /// Those that have a register, the heaviest first.
    pub fn variables(&self) -> Vec<VarId> {
        self.placed.clone()
    }

    /// The groups of variables that must be merged to share their register.
    pub fn sharers(&self) -> Vec<Vec<VarId>> {
        let must_merge = |slot: &&Slot| self.survey.costs.registers.whole_function && slot.vars.len() > 1;
        self.slots.iter().filter(must_merge).map(|slot| slot.vars.clone()).collect()
    }
}

pub fn registers_for(survey: &Survey, ty: &Type) -> u32 {
    let sizes = survey.program.size_of(ty).zip(survey.costs.registers.bytes);
    sizes.map_or(1, |(size, each)| size.div_ceil(each.max(1)) as u32)
}
