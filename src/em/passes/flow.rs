//! The part of `peephole` that removes jumps.

use super::graph::{Block, Instruction, Procedure};
use crate::em::opcode::{Op, Relation};

/// The longest block that is copied to save a jump.
const MAX_COPIED: usize = 12;

/// Decides constant branches, threads jumps through empty blocks, and joins a block to its only predecessor.
pub fn simplify(procedure: &mut Procedure) {
    let word = procedure.sizes.word;
    let destinations = destinations(procedure);
    for &index in &procedure.order {
        let block = &mut procedure.blocks[index];
        block.taken = block.taken.map(|target| destinations[target]);
        block.next = block.next.map(|target| destinations[target]);
        decide_branch(block, word);
    }
    procedure.drop_unreachable();

    let entries = procedure.entries();
    // The first block stays empty, so that nothing jumps to the start of the procedure.
    for &index in &procedure.order[1..] {
        while let Block { taken: None, next: Some(next), .. } = procedure.blocks[index]
            && entries[next] == 1
            && next != index
        {
            let Block { code, taken, next, .. } = std::mem::take(&mut procedure.blocks[next]);
            let block = &mut procedure.blocks[index];
            block.code.extend(code);
            (block.taken, block.next) = (taken, next);
        }
    }
    procedure.drop_unreachable();
}

/// For each block, the first one from there on that holds any code.
fn destinations(procedure: &Procedure) -> Vec<usize> {
    let mut destinations: Vec<Option<usize>> = vec![None; procedure.blocks.len()];
    for start in 0..procedure.blocks.len() {
        let mut path = Vec::new();
        let mut at = start;
        while destinations[at].is_none() {
            // Should the path run in a circle, it ends here.
            destinations[at] = Some(at);
            path.push(at);
            at = procedure.blocks[at].next.filter(|_| procedure.blocks[at].code.is_empty()).unwrap_or(at);
        }
        let end = destinations[at];
        path.into_iter().for_each(|block| destinations[block] = end);
    }
    destinations.into_iter().flatten().collect()
}

fn decide_branch(block: &mut Block, word: u32) {
    let (Some(taken), Some(&branch)) = (block.taken, block.code.last()) else { return };
    let on_two = Relation::of(branch.op, Relation::branch_on_two);
    let Some(relation) = on_two.or(Relation::of(branch.op, Relation::branch_on_one)) else { return };
    let operands = 1 + usize::from(on_two.is_some());
    let constant = |back: usize| super::rules::constant(block.code.iter().rev().nth(back)?, word);
    let right = if on_two.is_some() { constant(1) } else { Some(0) };
    if let Some((left, right)) = constant(operands).zip(right) {
        block.code.truncate(block.code.len() - operands - 1);
        block.next = if relation.holds(left, right) { Some(taken) } else { block.next };
        block.taken = None;
    } else if block.next == Some(taken) {
        block.code.pop();
        let bytes = crate::em::module::Arg::Int(operands as i64 * i64::from(word));
        block.code.push(Instruction { op: Op::Asp, arg: bytes, ..branch });
        block.taken = None;
    }
}

/// Replaces a jump to a short block that branches or returns by a copy of that block.
///
/// That puts a loop's test at its bottom as well as before it. It also brings a test next to the assignment
/// that decides it, as after an inlined `return 1`.
pub fn copy_short_targets(procedure: &mut Procedure) {
    let positions = procedure.positions();
    for (position, &index) in procedure.order.iter().enumerate().skip(1) {
        let Block { taken: None, next: Some(next), ref code, .. } = procedure.blocks[index] else { continue };
        let target = &procedure.blocks[next];
        let returns = target.code.last().is_some_and(|last| last.op == Op::Ret);
        let is_copyable =
            next != index && (target.taken.is_some() || returns) && target.code.len() <= MAX_COPIED;
        let falls_through = positions[next] == position + 1;
        if is_copyable && (!falls_through || decides(code, &target.code)) {
            let Block { code, taken, next, .. } = target.clone();
            let block = &mut procedure.blocks[index];
            block.code.extend(code);
            (block.taken, block.next) = (taken, next);
        }
    }
    procedure.drop_unreachable();
}

/// Whether `after` starts with the constant or the local that `before` has just made.
fn decides(before: &[Instruction], after: &[Instruction]) -> bool {
    match (before.last(), after.first()) {
        (Some(last), Some(first)) if first.op == Op::Lol => {
            matches!(last.op, Op::Stl | Op::Zrl) && last.arg == first.arg
        }
        (Some(last), _) => last.op == Op::Loc,
        _ => false,
    }
}

/// Moves a loop's test behind the block that jumps back to it, where the test was too long to copy.
pub fn move_tests_to_bottom(procedure: &mut Procedure) {
    let positions = procedure.positions();
    // Twice the position, so that a block can be put between two others.
    let mut places: Vec<usize> = positions.iter().map(|position| position.saturating_mul(2)).collect();
    for pair in procedure.order.windows(2) {
        let [latch, exit] = [pair[0], pair[1]];
        if let Block { taken: None, next: Some(test), .. } = procedure.blocks[latch]
            && positions[test] < positions[latch]
            && procedure.blocks[test].taken.is_some()
            && procedure.successors(test).any(|successor| successor == exit)
        {
            places[test] = 2 * positions[latch] + 1;
        }
    }
    procedure.order.sort_by_key(|&block| places[block]);

    // Of a branch and a jump that both leave the block, the branch should close the innermost loop.
    let positions = procedure.positions();
    for &index in &procedure.order {
        let block = &mut procedure.blocks[index];
        if let (Some(taken), Some(next), Some(branch)) = (block.taken, block.next, block.code.last_mut())
            && positions[next] <= positions[index]
            && !(positions[next]..=positions[index]).contains(&positions[taken])
            && let Some(negated) = branch.op.negated()
        {
            (branch.op, block.taken, block.next) = (negated, Some(next), Some(taken));
        }
    }
}
