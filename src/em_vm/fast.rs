//! The inner loop: the common instructions, on aligned words, with the registers in local variables.
//!
//! Each arm first checks everything that could go wrong, and breaks out before it has changed anything if a
//! check fails. `step` then runs that one instruction in full, and reports the fault if it is one. The
//! helpers are macros so that the loop makes no calls even in a debug build, which is what the tests run.

use super::Machine;
use super::trap;
use crate::em::opcode::Op::*;

impl Machine<'_> {
    /// Runs until an instruction needs `step`. `W` and `P` are the word and pointer size.
    pub(super) fn run_fast<const W: i64, const P: i64>(&mut self) {
        // No arm pushes more than this without a check of its own.
        let floor = self.memory.stack_floor() + 16;
        let super::Memory { start, writable, heap_end, top, mut sp, .. } = self.memory;
        let cells = &mut *self.memory.cells;
        let (code, procedures) = (&*self.image.code, &*self.image.procedures);
        let code_size = code.len() as i64;
        let wraps = self.ignored_traps & (1 << trap::INTEGER_OVERFLOW) != 0;
        let (mut pc, mut lb, mut result, mut count) = (self.pc, self.lb, self.result, self.instructions);

        macro_rules! require {
            ($condition:expr) => {
                if $condition {
                } else {
                    break;
                }
            };
        }
        macro_rules! word {
            ($address:expr) => {
                match W {
                    4 => cells[($address >> 2) as usize] as i64,
                    _ => (cells[($address >> 2) as usize] >> (($address & 2) << 3)) as u16 as i64,
                }
            };
        }
        macro_rules! signed {
            ($value:expr) => {
                if W == 4 { $value as i32 as i64 } else { $value as i16 as i64 }
            };
        }
        macro_rules! set_part {
            ($address:expr, $mask:expr, $value:expr) => {{
                let (cell, shift) = (($address >> 2) as usize, ($address & 3) << 3);
                cells[cell] = (cells[cell] & !($mask << shift)) | (($value as u32 & $mask) << shift);
            }};
        }
        macro_rules! set_word {
            ($address:expr, $value:expr) => {{
                let value = $value;
                match W {
                    4 => cells[($address >> 2) as usize] = value as u32,
                    _ => set_part!($address, 0xffff, value),
                }
            }};
        }
        macro_rules! pointer {
            ($address:expr) => {
                if P == W { word!($address) } else { word!($address) | word!($address + 2) << 16 }
            };
        }
        macro_rules! set_pointer {
            ($address:expr, $value:expr) => {{
                let pointer: i64 = $value;
                set_word!($address, pointer);
                if P != W {
                    set_word!($address + 2, pointer >> 16);
                }
            }};
        }
        macro_rules! need {
            ($bytes:expr) => {
                require!(sp + $bytes <= lb)
            };
        }
        macro_rules! push {
            ($value:expr) => {{
                set_word!(sp - W, $value);
                sp -= W;
            }};
        }
        // The address, if `$size` bytes there lie in the stack or in the data from `$from` on, and are aligned.
        macro_rules! checked {
            ($from:expr, $address:expr, $size:expr) => {{
                let (address, size): (i64, i64) = ($address, $size);
                require!(if address >= sp {
                    address + size <= top
                } else {
                    address >= $from && address + size <= heap_end
                });
                require!(address & (size - 1) & (W - 1) == 0);
                address
            }};
        }
        // Pops `$popped` bytes, and pushes the one or two words at the address.
        macro_rules! load {
            ($popped:expr, $address:expr, $words:literal) => {{
                let address = checked!(start, $address, $words * W);
                let low = word!(address);
                sp += $popped;
                if $words == 2 {
                    push!(word!(address + W));
                }
                push!(low);
            }};
        }
        // Pops `$popped` bytes, and then one or two words to the address.
        macro_rules! store {
            ($popped:expr, $address:expr, $words:literal) => {{
                need!($popped + $words * W);
                let address = checked!(writable, $address, $words * W);
                sp += $popped + $words * W;
                let high = word!(sp - W);
                if $words == 2 {
                    set_word!(address, word!(sp - 2 * W));
                }
                set_word!(address + ($words - 1) * W, high);
            }};
        }
        macro_rules! top_pointer {
            () => {{
                need!(P);
                pointer!(sp)
            }};
        }
        macro_rules! without_overflow {
            ($value:expr) => {{
                let value: i64 = $value;
                require!(wraps || value == signed!(value));
                value
            }};
        }
        macro_rules! add_to {
            ($address:expr, $amount:expr) => {{
                let address = checked!(writable, $address, W);
                set_word!(address, without_overflow!(signed!(word!(address)) + $amount));
            }};
        }
        macro_rules! unary {
            (|$a:ident| $value:expr) => {{
                need!(W);
                let $a = signed!(word!(sp));
                set_word!(sp, $value);
            }};
        }
        macro_rules! binary {
            (|$a:ident, $b:ident| $value:expr) => {{
                need!(2 * W);
                let ($a, $b) = (word!(sp + W), word!(sp));
                set_word!(sp + W, $value);
                sp += W;
            }};
        }
        macro_rules! nonzero {
            ($value:expr) => {{
                require!($value != 0);
                $value
            }};
        }
        macro_rules! shift {
            ($count:expr) => {{
                require!($count < 8 * W);
                $count
            }};
        }
        macro_rules! order {
            ($a:expr, $b:expr) => {
                ($a > $b) as i64 - ($a < $b) as i64
            };
        }
        macro_rules! double {
            ($address:expr) => {
                f64::from_bits((word!($address) as u64) | (word!($address + 4) as u64) << 32)
            };
        }
        macro_rules! binary_double {
            ($operator:tt) => {{
                need!(16);
                let bits = (double!(sp + 8) $operator double!(sp)).to_bits();
                // An infinity may have to trap.
                require!((bits >> 52) & 0x7ff != 0x7ff);
                sp += 8;
                set_word!(sp, bits);
                set_word!(sp + 4, bits >> 32);
            }};
        }

        while sp >= floor {
            let instruction = &code[pc];
            let arg = instruction.arg;
            let mut next = pc + 1;
            macro_rules! branch_on_one {
                ($relation:tt) => {{
                    need!(W);
                    if signed!(word!(sp)) $relation 0 {
                        next = arg as usize;
                    }
                    sp += W;
                }};
            }
            macro_rules! branch_on_two {
                ($relation:tt) => {{
                    need!(2 * W);
                    if signed!(word!(sp + W)) $relation signed!(word!(sp)) {
                        next = arg as usize;
                    }
                    sp += 2 * W;
                }};
            }
            let Some(op) = instruction.op else { break };
            match op {
                Loc => push!(arg),
                Ldc => {
                    push!(arg >> (8 * W));
                    push!(arg);
                }
                Zer if arg == W => push!(0),
                Lol => load!(0, lb + arg + if arg >= 0 { 2 * P } else { 0 }, 1),
                Ldl => load!(0, lb + arg + if arg >= 0 { 2 * P } else { 0 }, 2),
                Stl => store!(0, lb + arg + if arg >= 0 { 2 * P } else { 0 }, 1),
                Sdl => store!(0, lb + arg + if arg >= 0 { 2 * P } else { 0 }, 2),
                Loe => load!(0, arg, 1),
                Lde => load!(0, arg, 2),
                Ste => store!(0, arg, 1),
                Sde => store!(0, arg, 2),
                Lof => load!(P, top_pointer!() + arg, 1),
                Ldf => load!(P, top_pointer!() + arg, 2),
                Stf => store!(P, top_pointer!() + arg, 1),
                Sdf => store!(P, top_pointer!() + arg, 2),
                Lil | Sil => {
                    let local = checked!(start, lb + arg + if arg >= 0 { 2 * P } else { 0 }, P);
                    match op {
                        Lil => load!(0, pointer!(local), 1),
                        _ => store!(0, pointer!(local), 1),
                    }
                }
                Loi if arg == W => load!(P, top_pointer!(), 1),
                Loi if arg == 2 * W => load!(P, top_pointer!(), 2),
                Loi if arg < W => {
                    let address = checked!(start, top_pointer!(), arg);
                    sp += P;
                    push!((cells[(address >> 2) as usize] >> ((address & 3) << 3)) & ((1 << (8 * arg)) - 1));
                }
                Sti if arg == W => store!(P, top_pointer!(), 1),
                Sti if arg == 2 * W => store!(P, top_pointer!(), 2),
                Sti if arg < W => {
                    need!(P + W);
                    let address = checked!(writable, pointer!(sp), arg);
                    set_part!(address, ((1u32 << (8 * arg)) - 1), word!(sp + P));
                    sp += P + W;
                }
                Lal => {
                    sp -= P;
                    set_pointer!(sp, lb + arg + if arg >= 0 { 2 * P } else { 0 });
                }
                Lae | Lpi => {
                    sp -= P;
                    set_pointer!(sp, arg);
                }
                Inl => add_to!(lb + arg + if arg >= 0 { 2 * P } else { 0 }, 1),
                Del => add_to!(lb + arg + if arg >= 0 { 2 * P } else { 0 }, -1),
                Ine => add_to!(arg, 1),
                Dee => add_to!(arg, -1),
                Zrl => {
                    let address = checked!(writable, lb + arg + if arg >= 0 { 2 * P } else { 0 }, W);
                    set_word!(address, 0);
                }
                Zre => {
                    let address = checked!(writable, arg, W);
                    set_word!(address, 0);
                }
                Inc => unary!(|a| without_overflow!(a + 1)),
                Dec => unary!(|a| without_overflow!(a - 1)),
                Ngi if arg == W => unary!(|a| without_overflow!(-a)),
                Com if arg == W => unary!(|a| !a),
                Adi if arg == W => binary!(|a, b| without_overflow!(signed!(a) + signed!(b))),
                Sbi if arg == W => binary!(|a, b| without_overflow!(signed!(a) - signed!(b))),
                Mli if arg == W => binary!(|a, b| without_overflow!(signed!(a) * signed!(b))),
                Dvi if arg == W => binary!(|a, b| without_overflow!(signed!(a) / signed!(nonzero!(b)))),
                Rmi if arg == W => binary!(|a, b| signed!(a) % signed!(nonzero!(b))),
                Sli if arg == W => binary!(|a, b| without_overflow!(signed!(a) << shift!(b))),
                Sri if arg == W => binary!(|a, b| signed!(a) >> shift!(b)),
                Adu if arg == W => binary!(|a, b| a + b),
                Sbu if arg == W => binary!(|a, b| a - b),
                Mlu if arg == W => binary!(|a, b| a as u64 * b as u64),
                Dvu if arg == W => binary!(|a, b| a / nonzero!(b)),
                Rmu if arg == W => binary!(|a, b| a % nonzero!(b)),
                Slu if arg == W => binary!(|a, b| a << shift!(b)),
                Sru if arg == W => binary!(|a, b| a >> shift!(b)),
                And if arg == W => binary!(|a, b| a & b),
                Ior if arg == W => binary!(|a, b| a | b),
                Xor if arg == W => binary!(|a, b| a ^ b),
                Cmi if arg == W => binary!(|a, b| order!(signed!(a), signed!(b))),
                Cmu if arg == W => binary!(|a, b| order!(a, b)),
                Cms if arg == W => binary!(|a, b| (a != b) as i64),
                Adf if W == 4 && arg == 8 => binary_double!(+),
                Sbf if W == 4 && arg == 8 => binary_double!(-),
                Mlf if W == 4 && arg == 8 => binary_double!(*),
                Dvf if W == 4 && arg == 8 => binary_double!(/),
                Cmp => {
                    need!(2 * P);
                    let (a, b) = (pointer!(sp + P), pointer!(sp));
                    sp += 2 * P;
                    push!(order!(a, b));
                }
                Adp => set_pointer!(sp, top_pointer!() + arg),
                Ads if arg == W || arg == P => {
                    need!(arg + P);
                    let offset = if arg == P { pointer!(sp) } else { signed!(word!(sp)) };
                    sp += arg;
                    set_pointer!(sp, pointer!(sp) + offset);
                }
                Cii => {
                    need!(3 * W);
                    let from = word!(sp + W);
                    require!(word!(sp) == W && (from == 1 || from == 2));
                    sp += 2 * W;
                    set_word!(sp, if from == 1 { word!(sp) as i8 as i64 } else { word!(sp) as i16 as i64 });
                }
                Tlt => unary!(|a| (a < 0) as i64),
                Tle => unary!(|a| (a <= 0) as i64),
                Teq => unary!(|a| (a == 0) as i64),
                Tne => unary!(|a| (a != 0) as i64),
                Tge => unary!(|a| (a >= 0) as i64),
                Tgt => unary!(|a| (a > 0) as i64),
                Bra => next = arg as usize,
                Zlt => branch_on_one!(<),
                Zle => branch_on_one!(<=),
                Zeq => branch_on_one!(==),
                Zne => branch_on_one!(!=),
                Zge => branch_on_one!(>=),
                Zgt => branch_on_one!(>),
                Blt => branch_on_two!(<),
                Ble => branch_on_two!(<=),
                Beq => branch_on_two!(==),
                Bne => branch_on_two!(!=),
                Bge => branch_on_two!(>=),
                Bgt => branch_on_two!(>),
                Dup if arg == W => {
                    need!(W);
                    push!(word!(sp));
                }
                Asp => {
                    require!(sp + arg <= lb && sp + arg >= floor);
                    sp += arg;
                }
                Cal => {
                    let callee = &procedures[arg as usize];
                    require!(callee.entry != 0 && sp - callee.locals >= floor);
                    set_pointer!(sp - P, lb);
                    lb = sp - 2 * P;
                    set_pointer!(lb, next as i64);
                    sp = lb - callee.locals;
                    next = callee.entry;
                }
                Ret if arg <= 2 * W => {
                    require!(sp + arg <= lb && lb + 2 * P <= top);
                    let (address, base) = (pointer!(lb), pointer!(lb + P));
                    require!(address != 0 && address < code_size);
                    require!(base >= lb + 2 * P && base <= top && base & (W - 1) == 0);
                    if arg != 0 {
                        result = (word!(sp) as u64) | (word!(sp + arg - W) as u64) << (8 * W);
                    }
                    (next, sp, lb) = (address as usize, lb + 2 * P, base);
                }
                Lfr if arg == W => push!(result),
                _ => break,
            }
            pc = next;
            count += 1;
        }
        (self.pc, self.memory.sp, self.lb, self.result, self.instructions) = (pc, sp, lb, result, count);
    }
}
