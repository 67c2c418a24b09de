//! The last part of `regalloc`: locals that are never live together share a slot.
//!
//! A back end gives each of its few registers to one slot for a whole procedure. Once the counter of one loop
//! and the pointer of the next share a slot, one register serves both. The locals are placed in order of
//! weight, each in the first slot that holds no rival, so the heaviest end up in the first few slots. Then
//! the register messages are written anew, for the slots that are worth a register.

use fixedbitset::FixedBitSet;

use super::frequency::frequencies;
use super::graph::Procedure;
use super::locals::Locals;
use crate::em::module::{Arg, Register};
use crate::em::opcode::Op;

/// The weight of a plain use on every call. It saves about half an instruction.
const USE: i64 = 16;
/// Saving and restoring a register; a parameter must also be loaded into it.
const REGISTER_COST: i64 = 4 * USE;
const PARAMETER_COST: i64 = 2 * USE;
/// ACK reads the numbers of a register message in 16 bits, and adds its own count of uses to the score.
const MAX_SCORE: i64 = 20000;
const MAX_OFFSET: i64 = 32000;

struct Slot {
    register: Register,
    members: FixedBitSet,
}

pub fn run(procedure: &mut Procedure) {
    if procedure.is_goto_target {
        return;
    }
    let (locals, sizes) = (Locals::of(procedure), procedure.sizes);
    let Usage { weights, rivals, copies } = usage(procedure, &locals);
    let mut by_weight: Vec<usize> = (0..locals.all.len()).collect();
    // Parameters come first because they cannot move.
    by_weight.sort_by_key(|&local| (locals.all[local].offset < 0, -weights[local], -locals.all[local].score));

    let mut slots: Vec<Slot> = Vec::new();
    let mut slot_of = vec![None; locals.all.len()];
    for local in by_weight.into_iter().filter(|&local| weights[local] > 0) {
        let own = locals.all[local];
        let fits = |&slot: &usize| {
            let Slot { register, members } = &slots[slot];
            own.offset < 0
                && register.size == own.size
                && (register.class == Register::FLOAT) == (own.class == Register::FLOAT)
                && members.is_disjoint(&rivals[local])
        };
        let of_copies = copies[local].iter().filter_map(|&other: &usize| slot_of[other]);
        let of_locals = (0..slots.len()).filter(|&slot| slots[slot].register.offset < 0);
        let of_parameters = (0..slots.len()).filter(|&slot| slots[slot].register.offset >= 0);
        let found = of_copies
            .chain(of_locals)
            .chain(of_parameters.filter(|&slot| is_worth_it(&slots[slot].register)));
        let slot = found.into_iter().find(fits).unwrap_or(slots.len());
        if slot == slots.len() {
            let members = FixedBitSet::with_capacity(locals.all.len());
            slots.push(Slot { register: Register { score: 0, ..own }, members });
        }
        let Slot { register, members } = &mut slots[slot];
        members.insert(local);
        register.score += weights[local];
        if register.class != own.class {
            register.class = Register::ANY;
        }
        slot_of[local] = Some(slot);
    }

    let in_frame = locals.all.iter().filter(|local| (-procedure.locals..0).contains(&local.offset));
    let followed_bytes: i64 = in_frame.map(|local| local.size).sum();
    if followed_bytes == procedure.locals {
        procedure.locals = close_gaps(&mut slots);
    }

    for &block in &procedure.order {
        let mut renamed = Vec::new();
        for mut instruction in std::mem::take(&mut procedure.blocks[block].code) {
            if let Some(slot) = locals.access(&instruction, sizes).and_then(|access| slot_of[access.local]) {
                instruction.arg = Arg::Int(slots[slot].register.offset);
                let load = if instruction.op == Op::Sdl { Op::Ldl } else { Op::Lol };
                let is_idle_copy = matches!(instruction.op, Op::Stl | Op::Sdl)
                    && renamed
                        .pop_if(|last: &mut super::graph::Instruction| {
                            (last.op, last.arg) == (load, instruction.arg)
                        })
                        .is_some();
                if is_idle_copy {
                    continue;
                }
            }
            renamed.push(instruction);
        }
        procedure.blocks[block].code = renamed;
    }

    let followed: rustc_hash::FxHashSet<i64> = locals.all.iter().map(|local| local.offset).collect();
    procedure.registers.retain(|register| !followed.contains(&register.offset));
    let mut chosen: Vec<Register> = slots.into_iter().map(|slot| slot.register).filter(is_worth_it).collect();
    chosen.retain(|register| register.offset.abs() < MAX_OFFSET);
    chosen.sort_by_key(|register| -register.score);
    let divisor = chosen.first().map_or(1, |best| best.score / MAX_SCORE + 1);
    let scaled = |register: Register| Register { score: (register.score / divisor).max(1), ..register };
    procedure.registers.extend(chosen.into_iter().map(scaled));
}

/// Lays out afresh a frame that holds nothing but these slots, and gives its size. The heaviest go to the far end,
/// which a back end need not allocate once they are in registers.
fn close_gaps(slots: &mut [Slot]) -> i64 {
    let mut own: Vec<&mut Register> = slots.iter_mut().map(|slot| &mut slot.register).collect();
    own.retain(|register| register.offset < 0);
    own.sort_by_key(|register| register.score);
    own.into_iter().fold(0, |bytes, register| {
        register.offset = -bytes - register.size;
        bytes + register.size
    })
}

fn is_worth_it(register: &Register) -> bool {
    register.score > REGISTER_COST + if register.offset >= 0 { PARAMETER_COST } else { 0 }
}

/// Each list is indexed by local.
struct Usage {
    weights: Vec<i64>,
    /// The locals that hold a value while this one is written, or the other way round.
    rivals: Vec<FixedBitSet>,
    /// The locals that this one is copied from or to.
    copies: Vec<Vec<usize>>,
}

fn usage(procedure: &Procedure, locals: &Locals) -> Usage {
    let count = locals.all.len();
    let mut usage = Usage {
        weights: vec![0; count],
        rivals: vec![FixedBitSet::with_capacity(count); count],
        copies: vec![Vec::new(); count],
    };
    let (at_end, at_entry) = locals.liveness(procedure);
    for (&block, frequency) in procedure.order.iter().zip(frequencies(procedure)) {
        let code = &procedure.blocks[block].code;
        let mut live = at_end[block].clone();
        for (position, instruction) in code.iter().enumerate().rev() {
            let Some(access) = locals.access(instruction, procedure.sizes) else { continue };
            let saving = saving(instruction.op, code.get(position + 1).map(|next| next.op));
            // Only a local that is never used may weigh nothing.
            usage.weights[access.local] += ((frequency * saving as f64) as i64).max(1);
            if access.writes {
                let previous = position.checked_sub(1).map(|previous| &code[previous]);
                let source = previous
                    .filter(|previous| {
                        matches!((previous.op, instruction.op), (Op::Lol, Op::Stl) | (Op::Ldl, Op::Sdl))
                    })
                    .and_then(|previous| locals.access(previous, procedure.sizes))
                    .map(|access| access.local);
                // A copy may share the slot of its source, since the two are equal.
                for rival in live.ones().filter(|&other| other != access.local && Some(other) != source) {
                    usage.rivals[access.local].insert(rival);
                    usage.rivals[rival].insert(access.local);
                }
                if let Some(source) = source {
                    usage.copies[access.local].push(source);
                    usage.copies[source].push(access.local);
                }
            }
            live.set(access.local, access.reads);
        }
    }
    at_entry.ones().for_each(|local| usage.rivals[local].union_with(&at_entry));
    usage
}

/// What a register saves on one access. A machine can often work on a value in memory, but never address
/// memory through one.
fn saving(op: Op, next: Option<Op>) -> i64 {
    use Op::*;
    match (op, next) {
        (Lil | Sil, _) | (Lol, Some(Lof | Stf | Loi | Sti | Ldf | Sdf | Adp | Ads)) => 2 * USE,
        (Inl | Del | Zrl, _) => USE / 2,
        _ => USE,
    }
}
