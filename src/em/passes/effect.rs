//! What instructions do to the height of the stack.

use super::graph::{Instruction, Procedure};
use crate::em::module::Sizes;
use crate::em::opcode::Op::{self, *};

/// The bytes that the instruction at `index` pops, and then pushes. `None` if that is known only at run time,
/// or if the instruction looks at the stack pointer.
pub fn effect(code: &[Instruction], index: usize, sizes: Sizes) -> Option<(i64, i64)> {
    let (word, pointer) = (i64::from(sizes.word), i64::from(sizes.pointer));
    let size = || code[index].int().map(|size| size.max(word));
    let constant = |back: usize| {
        let earlier = code.get(index.checked_sub(back)?).filter(|earlier| earlier.op == Op::Loc)?;
        earlier.int().map(|size| size.max(word))
    };
    Some(match code[index].op {
        Inl | Ine | Del | Dee | Zrl | Zre | Cal | Bra | Lin | Lni | Fil | Nop | Rtt => (0, 0),
        Loc | Lol | Loe | Lil | Lim => (0, word),
        Ldc | Ldl | Lde => (0, 2 * word),
        Lal | Lae | Lpi | Lxl | Lxa => (0, pointer),
        Zer | Zrf | Lfr => (0, size()?),
        Stl | Ste | Sil | Sim | Trp | Zlt | Zle | Zeq | Zne | Zge | Zgt => (word, 0),
        Sdl | Sde | Blt | Ble | Beq | Bne | Bge | Bgt => (2 * word, 0),
        Lof => (pointer, word),
        Ldf => (pointer, 2 * word),
        Loi => (pointer, size()?),
        Stf => (pointer + word, 0),
        Sdf => (pointer + 2 * word, 0),
        Sti | Csa | Csb => (pointer + size()?, 0),
        Adi | Sbi | Mli | Dvi | Rmi | Adu | Sbu | Mlu | Dvu | Rmu => (2 * size()?, size()?),
        Adf | Sbf | Mlf | Dvf | And | Ior | Xor => (2 * size()?, size()?),
        Ngi | Ngf | Com => (size()?, size()?),
        Sli | Sri | Slu | Sru | Rol | Ror => (size()? + word, size()?),
        Inc | Dec | Tlt | Tle | Teq | Tne | Tge | Tgt => (word, word),
        Cmi | Cmu | Cmf | Cms => (2 * size()?, word),
        Cmp => (2 * pointer, word),
        Adp | Dch | Lpb | Sig => (pointer, pointer),
        Ads => (pointer + size()?, pointer),
        Sbs => (2 * pointer, size()?),
        Aar => (2 * pointer + size()?, pointer),
        Rck => (pointer + size()?, size()?),
        Fif | Exg => (2 * size()?, 2 * size()?),
        Fef => (size()?, size()? + word),
        Inn => (size()? + word, word),
        Set => (word, size()?),
        Dup => (size()?, 2 * size()?),
        Cii | Ciu | Cif | Cui | Cuu | Cuf | Cfi | Cfu | Cff => (2 * word + constant(2)?, constant(1)?),
        Cai => (pointer, 0),
        Blm => (2 * pointer, 0),
        Ret => (code[index].int()?, 0),
        Asp => code[index].int().map(|bytes| (bytes.max(0), (-bytes).max(0)))?,
        Los | Sts | Lar | Sar | Ass | Bls | Dus | Lor | Str | Gto | Mon => return None,
    })
}

/// The bytes on the operand stack when each block starts. `None` unless they are known, and the same by every
/// way into each block.
pub fn heights(procedure: &Procedure) -> Option<Vec<i64>> {
    let mut heights = vec![None; procedure.blocks.len()];
    let mut pending = vec![(procedure.order[0], 0)];
    let mut case_height = None;
    while let Some((index, mut height)) = pending.pop() {
        match heights[index].replace(height) {
            Some(known) if known == height => continue,
            Some(_) => return None,
            None => {}
        }
        let block = &procedure.blocks[index];
        for position in 0..block.code.len() {
            let (pops, pushes) = effect(&block.code, position, procedure.sizes)?;
            height = Some(height - pops).filter(|&left| left >= 0)? + pushes;
        }
        pending.extend(procedure.successors(index).map(|successor| (successor, height)));
        if block.ends_in_case_jump() {
            match case_height.replace(height) {
                Some(known) if known != height => return None,
                Some(_) => {}
                None => pending.extend(procedure.case_targets().into_iter().map(|target| (target, height))),
            }
        }
    }
    let is_known = procedure.order.iter().all(|&block| heights[block].is_some());
    is_known.then(|| heights.into_iter().map(|height| height.unwrap_or(0)).collect())
}
