//! What can be done with the locals that register messages declare free of pointers: every use of one is in
//! plain sight, so calls and stores do not affect it.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::effect::effect;
use super::graph::{Instruction, Procedure};
use crate::em::module::{Arg, Register, Sizes};
use crate::em::opcode::Op::{self, *};

/// The locals that are always read and written whole.
pub struct Locals {
    pub all: Vec<Register>,
    by_offset: FxHashMap<i64, usize>,
}

#[derive(Clone, Copy)]
pub struct Access {
    pub local: usize,
    pub reads: bool,
    pub writes: bool,
}

/// The bytes of the frame that an instruction names, and whether it reads and writes them.
fn frame_access(instruction: &Instruction, sizes: Sizes) -> Option<(i64, i64, bool, bool)> {
    let (word, pointer) = (i64::from(sizes.word), i64::from(sizes.pointer));
    let (size, reads, writes) = match instruction.op {
        Lol => (word, true, false),
        Ldl => (2 * word, true, false),
        Lil | Sil => (pointer, true, false),
        Stl | Zrl => (word, false, true),
        Sdl => (2 * word, false, true),
        Inl | Del => (word, true, true),
        // No local has this size, so whichever this points into is not followed.
        Lal => (1, true, true),
        _ => return None,
    };
    Some((instruction.int()?, size, reads, writes))
}

impl Locals {
    pub fn of(procedure: &Procedure) -> Locals {
        let word = i64::from(procedure.sizes.word);
        let mut declared = if procedure.is_goto_target { Vec::new() } else { procedure.registers.clone() };
        declared.sort_by_key(|local| (local.offset, local.size));
        declared.dedup_by_key(|local| (local.offset, local.size));
        // The one way in which each word is used, or `None` once there are two.
        let mut shapes: FxHashMap<i64, Option<(i64, i64)>> = FxHashMap::default();
        let uses =
            procedure.instructions().filter_map(|instruction| frame_access(instruction, procedure.sizes));
        let declarations = declared.iter().map(|local| (local.offset, local.size.clamp(1, 16 * word)));
        for (offset, size) in uses.map(|(offset, size, ..)| (offset, size)).chain(declarations) {
            for index in offset.div_euclid(word)..=(offset + size - 1).div_euclid(word) {
                let shape = shapes.entry(index).or_insert(Some((offset, size)));
                *shape = shape.filter(|&known| known == (offset, size));
            }
        }
        declared.retain(|local| {
            let is_whole = |index| shapes.get(&index) == Some(&Some((local.offset, local.size)));
            (local.size == word || local.size == 2 * word)
                && local.offset % word == 0
                && (local.offset / word..(local.offset + local.size) / word).all(is_whole)
        });
        let by_offset = declared.iter().enumerate().map(|(index, local)| (local.offset, index)).collect();
        Locals { all: declared, by_offset }
    }

    pub fn access(&self, instruction: &Instruction, sizes: Sizes) -> Option<Access> {
        let (offset, _, reads, writes) = frame_access(instruction, sizes)?;
        Some(Access { local: *self.by_offset.get(&offset)?, reads, writes })
    }

    /// The locals whose values may still be read at the end of each block, and at the start of the procedure.
    pub fn liveness(&self, procedure: &Procedure) -> (Vec<FixedBitSet>, FixedBitSet) {
        let empty = FixedBitSet::with_capacity(self.all.len());
        let accesses = |block: usize| -> Vec<Access> {
            let backwards = procedure.blocks[block].code.iter().rev();
            backwards.filter_map(|instruction| self.access(instruction, procedure.sizes)).collect()
        };
        let blocks: Vec<_> = procedure.order.iter().rev().map(|&block| (block, accesses(block))).collect();
        let case_targets = procedure.case_targets();
        let mut at_start = vec![FixedBitSet::new(); procedure.blocks.len()];
        let mut at_end = at_start.clone();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (block, accesses) in &blocks {
                let mut live = empty.clone();
                let cases =
                    if procedure.blocks[*block].ends_in_case_jump() { &case_targets[..] } else { &[] };
                for successor in procedure.successors(*block).chain(cases.iter().copied()) {
                    live.union_with(&at_start[successor]);
                }
                at_end[*block].clone_from(&live);
                accesses.iter().for_each(|access| live.set(access.local, access.reads));
                changed |= live != at_start[*block];
                at_start[*block] = live;
            }
        }
        (at_end, std::mem::take(&mut at_start[procedure.order[0]]))
    }
}

/// Within a block, reads the constant or the local that a local was set to, instead of that local.
pub fn propagate(procedure: &mut Procedure) {
    let (locals, sizes) = (Locals::of(procedure), procedure.sizes);
    for &block in &procedure.order {
        let code = &mut procedure.blocks[block].code;
        // For a local, the instruction that pushes its value, and when that was so.
        let mut known: FxHashMap<usize, (Instruction, usize)> = FxHashMap::default();
        let mut last_write: FxHashMap<usize, usize> = FxHashMap::default();
        for position in 0..code.len() {
            let Some(access) = locals.access(&code[position], sizes) else { continue };
            let op = code[position].op;
            if !access.writes {
                let is_current = |(value, since): &&(Instruction, usize)| {
                    locals
                        .access(value, sizes)
                        .and_then(|from| last_write.get(&from.local))
                        .is_none_or(|at| at < since)
                };
                let Some(&(value, _)) = known.get(&access.local).filter(is_current) else { continue };
                match (op, value.op) {
                    (Lol, _) => (code[position].op, code[position].arg) = (value.op, value.arg),
                    (_, Lol | Ldl) => code[position].arg = value.arg,
                    _ => {}
                }
                continue;
            }
            last_write.insert(access.local, position);
            let previous = position.checked_sub(1).map(|previous| code[previous]);
            let value = match (previous, op) {
                (_, Zrl) => Some(Instruction { op: Loc, arg: Arg::Int(0), ..code[position] }),
                (Some(value @ Instruction { op: Loc, .. }), Stl) => Some(value),
                (Some(value @ Instruction { op: Lol, .. }), Stl)
                | (Some(value @ Instruction { op: Ldl, .. }), Sdl) => {
                    locals.access(&value, sizes).map(|_| value)
                }
                _ => None,
            };
            match value {
                Some(value) => known.insert(access.local, (value, position)),
                None => known.remove(&access.local),
            };
        }
    }
}

/// Removes stores that nothing reads, and leaves on the stack a value that is stored only to be read at once.
pub fn remove_dead_stores(procedure: &mut Procedure) {
    let (locals, sizes) = (Locals::of(procedure), procedure.sizes);
    let (mut at_end, _) = locals.liveness(procedure);
    for &block in &procedure.order {
        let live = &mut at_end[block];
        let mut code = std::mem::take(&mut procedure.blocks[block].code);
        let mut kept = Vec::with_capacity(code.len());
        while let Some(mut instruction) = code.pop() {
            if let Some(access) = locals.access(&instruction, sizes) {
                let is_dead = !live.contains(access.local);
                match instruction.op {
                    Stl | Sdl if is_dead => {
                        (instruction.op, instruction.arg) = (Asp, Arg::Int(locals.all[access.local].size));
                    }
                    Zrl if is_dead => continue,
                    Lol | Ldl
                        if is_dead && keep_on_stack(&mut code, &instruction, kept.last_mut(), sizes) =>
                    {
                        continue;
                    }
                    _ => live.set(access.local, access.reads),
                }
            }
            kept.push(instruction);
        }
        kept.reverse();
        procedure.blocks[block].code = kept;
    }
}

/// `code` is followed by `load`, the last use of its local, and then by `user`. If the value was stored just
/// before, or one operand before and `user` does not mind the order, removes the store.
fn keep_on_stack(
    code: &mut Vec<Instruction>,
    load: &Instruction,
    user: Option<&mut Instruction>,
    sizes: Sizes,
) -> bool {
    const MAX_OPERAND: usize = 8;
    let store = (if load.op == Lol { Stl } else { Sdl }, load.arg);
    if code.pop_if(|last| (last.op, last.arg) == store).is_some() {
        return true;
    }
    let word = i64::from(sizes.word);
    let Some((user, mirrored)) = user.and_then(|user| mirrored(user, word).map(|op| (user, op))) else {
        return false;
    };
    let mut pushed = 0;
    for position in (1..code.len()).rev().take(MAX_OPERAND) {
        // A store in between could be to the local; one through a pointer trips up ACK's i386 back end.
        let Some((pops, pushes)) = effect(code, position, sizes).filter(|&(_, pushes)| pushes > 0) else {
            break;
        };
        if code[position].arg == load.arg && frame_access(&code[position], sizes).is_some()
            || code[position].op == Lfr
        {
            break;
        }
        pushed += pushes;
        if pushed > word {
            break;
        }
        pushed -= pops;
        if load.op == Lol && pushed == word && (code[position - 1].op, code[position - 1].arg) == store {
            code.remove(position - 1);
            user.op = mirrored;
            return true;
        }
    }
    false
}

/// The instruction that does the same to two words in the other order.
fn mirrored(instruction: &Instruction, word: i64) -> Option<Op> {
    use crate::em::opcode::Relation;
    match instruction.op {
        Adi | Adu | Mli | Mlu | And | Ior | Xor | Cms => {
            Some(instruction.op).filter(|_| instruction.int() == Some(word))
        }
        op => Relation::of(op, Relation::branch_on_two).map(|relation| relation.mirrored().branch_on_two()),
    }
}
