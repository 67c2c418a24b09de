//! `stackpollution`: one stack clean-up for several calls.
//!
//! ```text
//! loc 1; cal $f; asp 4            loc 1; cal $f
//! loc 2; cal $g; asp 4       =>   loc 2; cal $g; asp 8
//! ```
//!
//! The arguments of the first call stay on the stack until a later clean-up in the same block. That is safe
//! when the first clean-up leaves the operand stack empty, since nothing can then be looking for an operand
//! beneath them. The last clean-up always stays, because some back ends restore registers from the stack
//! pointer on return.

use super::effect::{effect, heights};
use super::graph::Procedure;
use crate::em::module::Arg;
use crate::em::opcode::Op;

/// Keeps a recursive procedure's frames from growing much.
const MAX_POLLUTION_WORDS: i64 = 16;

pub fn run(procedure: &mut Procedure) {
    let Some(heights) = heights(procedure).filter(|_| !procedure.is_goto_target) else { return };
    let sizes = procedure.sizes;
    for &index in &procedure.order {
        let code = &mut procedure.blocks[index].code;
        let mut height = heights[index];
        // The last clean-up that emptied the stack.
        let mut previous: Option<usize> = None;
        for position in 0..code.len() {
            let Some((pops, pushes)) = effect(code, position, sizes) else { break };
            height += pushes - pops;
            let follows_call = position > 0 && matches!(code[position - 1].op, Op::Cal | Op::Cai);
            if code[position].op != Op::Asp || !follows_call || height != 0 {
                continue;
            }
            if let Some(earlier) = previous.replace(position)
                && let Some(left) = code[earlier].int()
                && left <= MAX_POLLUTION_WORDS * i64::from(sizes.word)
                && crate::em::check::fits(left + pops, sizes.pointer)
            {
                code[earlier].arg = Arg::Int(0);
                code[position].arg = Arg::Int(left + pops);
            }
        }
        code.retain(|instruction| (instruction.op, instruction.arg) != (Op::Asp, Arg::Int(0)));
    }
}
