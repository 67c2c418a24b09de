//! The part of `peephole` that rewrites a few instructions at a time.
//!
//! Instructions are moved to the output one by one, and the rules look at its end. What a rule makes goes back
//! to the input, so that it can take part in the next match. Every rule makes the code shorter or simpler, and
//! none removes a trap that a program could have caught, or an access to memory that could be volatile.

use smallvec::{SmallVec, smallvec};

use super::graph::{Instruction, Procedure};
use crate::em::check::fits;
use crate::em::module::Arg::{self, Data, Int};
use crate::em::module::Sizes;
use crate::em::opcode::Op::{self, *};
use crate::em::opcode::Relation;
use crate::em::sign_extend;

const WINDOW: usize = 6;
const NONE: Arg = Arg::None;

type Code = [(Op, Arg)];
/// How many instructions at the end go, and what replaces them.
type Rewrite = Option<(usize, SmallVec<[(Op, Arg); 4]>)>;

macro_rules! rewrite {
    ($count:expr => $($instruction:expr),*) => { Some(($count, smallvec![$($instruction),*])) };
}

pub fn apply(procedure: &mut Procedure) {
    let machine = Machine::new(procedure.sizes);
    for &block in &procedure.order {
        let mut input = std::mem::take(&mut procedure.blocks[block].code);
        input.reverse();
        let mut output: Vec<(Op, Arg)> = Vec::with_capacity(input.len());
        let mut sources = Vec::with_capacity(input.len());
        while let Some(Instruction { op, arg, source }) = input.pop() {
            output.push((op, arg));
            sources.push(source);
            let end = &output[output.len().saturating_sub(WINDOW)..];
            let rules = [Machine::arithmetic, Machine::addressing, Machine::variables, Machine::conditions];
            if let Some((count, made)) = rules.iter().find_map(|rules| rules(&machine, end)) {
                output.truncate(output.len() - count);
                sources.truncate(output.len());
                input.extend(made.into_iter().rev().map(|(op, arg)| Instruction { op, arg, source }));
            }
        }
        let code = output.into_iter().zip(sources).map(|((op, arg), source)| Instruction { op, arg, source });
        procedure.blocks[block].code = code.collect();
    }
}

/// The signed value that a `loc` pushes.
pub fn constant(instruction: &Instruction, word: u32) -> Option<i64> {
    instruction.int().filter(|_| instruction.op == Loc).map(|value| sign_extend(value as u64, word.into()))
}

struct Machine {
    w: i64,
    p: i64,
}

impl Machine {
    fn new(sizes: Sizes) -> Machine {
        Machine { w: sizes.word.into(), p: sizes.pointer.into() }
    }

    fn signed(&self, value: i64) -> i64 {
        sign_extend(value as u64, self.w)
    }

    fn unsigned(&self, value: i64) -> i64 {
        value & ((1 << (8 * self.w)) - 1)
    }

    fn load(&self, value: i64) -> (Op, Arg) {
        (Loc, Int(self.signed(value)))
    }

    /// `None` if the operation would trap.
    fn fold(&self, op: Op, left: i64, right: i64) -> Option<i64> {
        let (a, b) = (self.signed(left), self.signed(right));
        let (x, y) = (self.unsigned(left), self.unsigned(right));
        let count = || (y < 8 * self.w).then_some(y);
        let exact = |value: i64| (value == self.signed(value)).then_some(value);
        match op {
            Adi => exact(a + b),
            Sbi => exact(a - b),
            Mli => exact(a * b),
            Dvi => exact(a.checked_div(b)?),
            Rmi => a.checked_rem(b),
            Sli => exact(a << count()?),
            Sri => Some(a >> count()?),
            Adu => Some(x + y),
            Sbu => Some(x - y),
            Mlu => Some(x.wrapping_mul(y)),
            Dvu => x.checked_div(y),
            Rmu => x.checked_rem(y),
            Slu => Some(x << count()?),
            Sru => Some(x >> count()?),
            And => Some(x & y),
            Ior => Some(x | y),
            Xor => Some(x ^ y),
            Cmi => Some(a.cmp(&b) as i64),
            Cmu => Some(x.cmp(&y) as i64),
            Cms => Some((x != y).into()),
            _ => None,
        }
    }

    fn arithmetic(&self, code: &Code) -> Rewrite {
        let w = self.w;
        if let [.., (Loc, Int(a)), (Loc, Int(b)), (op, Int(size))] = *code
            && size == w
            && let Some(value) = self.fold(op, a, b)
        {
            return rewrite!(3 => self.load(value));
        }
        match *code {
            [.., (Loc, Int(a)), (op @ (Inc | Dec), _)] => {
                rewrite!(2 => self.load(self.fold(if op == Inc { Adi } else { Sbi }, a, 1)?))
            }
            [.., (Loc, Int(a)), (Ngi, Int(size))] if size == w => {
                rewrite!(2 => self.load(self.fold(Sbi, 0, a)?))
            }
            [.., (Loc, Int(a)), (Com, Int(size))] if size == w => rewrite!(2 => self.load(!a)),
            [.., (Zer, Int(size))] if size == w => rewrite!(1 => (Loc, Int(0))),
            [.., (Loc, Int(from)), (Loc, Int(to)), (Cii | Ciu | Cuu | Cff, _)] if from == to && to >= w => {
                rewrite!(3 =>)
            }
            [.., (Loc, Int(a)), (Loc, Int(from @ (1 | 2))), (Loc, Int(to)), (Cii, _)] if to == w => {
                rewrite!(4 => self.load(sign_extend(a as u64, from)))
            }
            // Not every back end with 4-byte words has `ldc`, and ACK's own optimizer would make one of `cii`.
            [.., (Loc, Int(a)), (Loc, Int(4)), (Loc, Int(8)), (Cii, _)] if w == 4 => {
                let widened = |value| [self.load(value), (Loc, Int(4)), (Loc, Int(8)), (Cuu, NONE)];
                let is_negative = self.signed(a) < 0;
                let made = widened(if is_negative { !a } else { a }).into_iter();
                Some((4, made.chain(is_negative.then_some((Com, Int(8)))).collect()))
            }
            [.., (Loc, Int(a)), (Loc, Int(2)), (Loc, Int(4)), (op @ (Cii | Cuu | Cui), _)] => {
                rewrite!(4 => (Ldc, Int(if op == Cii { self.signed(a) } else { self.unsigned(a) })))
            }
            [.., (Loi, Int(1)), (Loc, Int(255)), (And, Int(size))] if size == w => {
                rewrite!(3 => (Loi, Int(1)))
            }
            [.., (Loc, Int(a @ (1 | -1))), load @ (Lol | Loe | Lil, _), (Adi, Int(size))] if size == w => {
                rewrite!(3 => load, (if a == 1 { Inc } else { Dec }, NONE))
            }
            [.., (Loc, Int(value)), (op, Int(size))] if size == w => {
                let bits = self.unsigned(value);
                let exponent = (Loc, Int(bits.trailing_zeros().into()));
                match (op, self.signed(value)) {
                    (Adi | Sbi | Adu | Sbu | Ior | Xor | Sli | Sri | Slu | Sru, 0) => rewrite!(2 =>),
                    (Mli | Mlu | Dvi | Dvu, 1) | (And, -1) => rewrite!(2 =>),
                    (Adi, 1) | (Sbi, -1) => rewrite!(2 => (Inc, NONE)),
                    (Adi, -1) | (Sbi, 1) => rewrite!(2 => (Dec, NONE)),
                    _ if bits.count_ones() != 1 => None,
                    (Mli, 1..) => rewrite!(2 => exponent, (Sli, Int(w))),
                    (Mlu, _) => rewrite!(2 => exponent, (Slu, Int(w))),
                    (Dvu, _) => rewrite!(2 => exponent, (Sru, Int(w))),
                    (Rmu, _) => rewrite!(2 => self.load(bits - 1), (And, Int(w))),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// The sum of two offsets, if an instruction can hold it.
    fn offset(&self, a: i64, b: i64) -> Option<i64> {
        Some(a + b).filter(|&sum| sum == sign_extend(sum as u64, self.p))
    }

    /// Of the instructions that move one word and two, the one for `size` bytes.
    fn by_size(&self, size: i64, [one, two]: [Op; 2]) -> Option<Op> {
        (size == self.w).then_some(one).or((size == 2 * self.w).then_some(two))
    }

    fn addressing(&self, code: &Code) -> Rewrite {
        let (w, p) = (self.w, self.p);
        let load_pointer = if p == w { Lol } else { Ldl };
        match *code {
            [.., (Loc, Int(a)), (Ads, Int(size))] if size == w => rewrite!(2 => (Adp, Int(self.signed(a)))),
            [.., (Ldc, Int(a)), (Ads, Int(4))] if p == 4 && w == 2 => rewrite!(2 => (Adp, Int(a))),
            [.., (Adp, Int(0))] => rewrite!(1 =>),
            [.., (Adp, Int(a)), (op @ (Adp | Lof | Ldf | Stf | Sdf), Int(b))] => {
                rewrite!(2 => (op, Int(self.offset(a, b)?)))
            }
            // Locals and parameters are not one block of memory.
            [.., (Lal, Int(a)), (op @ (Adp | Lof | Ldf | Stf | Sdf), Int(b))] if (a < 0) == (a + b < 0) => {
                rewrite!(2 => (direct(op, [Lal, Lol, Ldl, Stl, Sdl]), Int(self.offset(a, b)?)))
            }
            [.., (Lae, Data(name, a)), (op @ (Adp | Lof | Ldf | Stf | Sdf), Int(b))] if a + b >= 0 => {
                rewrite!(2 => (direct(op, [Lae, Loe, Lde, Ste, Sde]), Data(name, self.offset(a, b)?)))
            }
            [.., (base @ (Lal | Lae | Adp), place), (op @ (Loi | Sti), Int(size))] => {
                let pair = match (base, op) {
                    (Lal, Loi) => [Lol, Ldl],
                    (Lal, _) => [Stl, Sdl],
                    (Lae, Loi) => [Loe, Lde],
                    (Lae, _) => [Ste, Sde],
                    (_, Loi) => [Lof, Ldf],
                    _ => [Stf, Sdf],
                };
                rewrite!(2 => (self.by_size(size, pair)?, place))
            }
            [.., (load, local), (op @ (Loi | Sti), Int(size))] if load == load_pointer && size == w => {
                rewrite!(2 => (if op == Loi { Lil } else { Sil }, local))
            }
            [.., (Lof, Int(0))] => rewrite!(1 => (Loi, Int(w))),
            [.., (Stf, Int(0))] => rewrite!(1 => (Sti, Int(w))),
            _ => None,
        }
    }

    fn variables(&self, code: &Code) -> Rewrite {
        let (w, p) = (self.w, self.p);
        match *code {
            [.., (Loc, Int(0)), (Stl, local)] => rewrite!(2 => (Zrl, local)),
            [.., (Loc, Int(0)), (Ste, global)] => rewrite!(2 => (Zre, global)),
            [.., (Lol, a), (op @ (Inc | Dec), _), (Stl, b)] if a == b => {
                rewrite!(3 => (if op == Inc { Inl } else { Del }, a))
            }
            [.., (Loe, a), (op @ (Inc | Dec), _), (Ste, b)] if a == b => {
                rewrite!(3 => (if op == Inc { Ine } else { Dee }, a))
            }
            [.., (Lol, a), (Stl, b)] | [.., (Ldl, a), (Sdl, b)] if a == b => rewrite!(2 =>),
            // `x++` and `++x` whose value is used.
            [.., (Lol, a), (Dup, Int(size)), (op @ (Inc | Dec), _), (Stl, b)] if a == b && size == w => {
                rewrite!(4 => (Lol, a), (if op == Inc { Inl } else { Del }, a))
            }
            [.., (Loe, a), (Dup, Int(size)), (op @ (Inc | Dec), _), (Ste, b)] if a == b && size == w => {
                rewrite!(4 => (Loe, a), (if op == Inc { Ine } else { Dee }, a))
            }
            [.., (Dup, Int(size)), (Stl, local)] if size == w => rewrite!(2 => (Stl, local), (Lol, local)),
            [.., (Loe, a), (op @ (Inc | Dec), _), (Dup, Int(size)), (Ste, b)] if a == b && size == w => {
                rewrite!(4 => (if op == Inc { Ine } else { Dee }, a), (Loe, a))
            }
            // Values that are pushed only to be dropped.
            [.., (Asp, Int(0))] => rewrite!(1 =>),
            [.., (Asp, Int(a @ 0..)), (Asp, Int(b @ 0..))] if fits(a + b, p as u32) => {
                rewrite!(2 => (Asp, Int(a + b)))
            }
            [.., (Lol, _), step @ (Inl | Del, _), (Asp, Int(size))] if size == w => rewrite!(3 => step),
            [.., (Loe, a), (op @ (Ine | Dee), b), (Asp, Int(size))] if a == b && size == w => {
                rewrite!(3 => (op, b))
            }
            [.., (Dup, Int(a)), step @ (Adp, _), store @ (Stl | Ste | Sil, _), (Asp, Int(b))]
                if [a, b, p] == [w; 3] =>
            {
                rewrite!(4 => step, store)
            }
            [.., (op, arg), (Asp, Int(dropped))] => {
                let pushed = match (op, arg) {
                    (Loc | Lol, _) => w,
                    (Ldc | Ldl, _) => 2 * w,
                    (Lal | Lae | Lpi, _) => p,
                    (Dup | Zer | Lfr, Int(size)) => size,
                    (Com, Int(size)) if dropped >= size => 0,
                    (Adp, _) if dropped >= p => 0,
                    _ => return None,
                };
                if pushed <= dropped { rewrite!(2 => (Asp, Int(dropped - pushed))) } else { None }
            }
            _ => None,
        }
    }

    fn conditions(&self, code: &Code) -> Rewrite {
        let w = self.w;
        let (&(last, _), before) = code.split_last()?;
        if let Some(relation) = Relation::of(last, Relation::branch_on_two) {
            return match *before {
                [.., (Loc, Int(0))] => rewrite!(2 => (relation.branch_on_one(), NONE)),
                // A byte equals a small constant whether or not its sign is extended.
                [.., (Loi, Int(1)), (Loc, Int(1)), (Loc, Int(to)), (Cii, _), small @ (Loc, Int(0..128))]
                    if to == w && matches!(last, Beq | Bne) =>
                {
                    rewrite!(5 => small, (last, NONE))
                }
                _ => None,
            };
        }
        let branches = Relation::of(last, Relation::branch_on_one);
        let relation = branches.or(Relation::of(last, Relation::test))?;
        let is_equality = matches!(relation, Relation::Eq | Relation::Ne);
        let with = |relation: Relation| {
            (if branches.is_some() { relation.branch_on_one() } else { relation.test() }, NONE)
        };
        match *before {
            [.., (Loc, Int(value))] if branches.is_none() => {
                rewrite!(2 => (Loc, Int(relation.holds(self.signed(value), 0).into())))
            }
            [.., (Loc, Int(0)), (op @ (Cmi | Cmu | Cms), Int(size))]
                if size == w && (op == Cmi || is_equality) =>
            {
                rewrite!(3 => with(relation))
            }
            // No unsigned number is below zero.
            [.., (Loc, Int(0)), (Cmu, Int(size))]
                if size == w && matches!(relation, Relation::Gt | Relation::Le) =>
            {
                rewrite!(3 => with(if relation == Relation::Gt { Relation::Ne } else { Relation::Eq }))
            }
            [.., (op @ (Cmi | Cmu | Cms), Int(size))]
                if size == w && branches.is_some() && (op == Cmi || is_equality) =>
            {
                rewrite!(2 => (relation.branch_on_two(), NONE))
            }
            [.., (Loi, Int(loaded)), (Loc, Int(from)), (Loc, Int(to)), (Cii, _)]
                if is_equality && loaded == from && to == w =>
            {
                rewrite!(4 => with(relation))
            }
            [.., (test, _)] if is_equality => {
                let tested = Relation::of(test, Relation::test)?;
                rewrite!(2 => with(if relation == Relation::Ne { tested } else { tested.negated() }))
            }
            _ => None,
        }
    }
}

/// The form of `adp`, `lof`, `ldf`, `stf` or `sdf` that names its place itself.
fn direct(op: Op, forms: [Op; 5]) -> Op {
    forms[[Adp, Lof, Ldf, Stf, Sdf].iter().position(|&known| known == op).unwrap_or(0)]
}
