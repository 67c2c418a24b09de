//! One instruction, in full: every instruction, every size, every check.

use super::Machine;
use super::trap::{self, Flow, Stop};
use crate::em::opcode::{Op, Relation, Takes};
use crate::em::sign_extend;

/// What `sig` gives and takes for "no handler".
const DEFAULT_HANDLER: i64 = -2;

impl Machine<'_> {
    pub(super) fn step(&mut self) -> Flow<()> {
        use Op::*;
        let instruction = self.image.code[self.pc];
        self.pc += 1;
        let Some(op) = instruction.op else {
            return Err(Stop::trap(trap::BAD_PC, "the procedure ends without `ret`"));
        };
        self.instructions += 1;
        let (word, pointer) = (self.word, self.pointer);
        let arg = match op.takes() {
            Takes::OptionalSize if instruction.arg == 0 => self.pop_size(word, false)?,
            Takes::Local if instruction.arg >= 0 => self.lb + 2 * pointer + instruction.arg,
            Takes::Local => self.lb + instruction.arg,
            _ => instruction.arg,
        };
        match op {
            Loc => self.push(arg, word),
            Ldc => self.push(arg, 2 * word),
            Lal | Lae | Lpi => self.push(arg, pointer),
            Lol | Loe => self.push_object(arg, word),
            Ldl | Lde => self.push_object(arg, 2 * word),
            Lil => self.push_object(self.load_pointer(arg)?, word),
            Stl | Ste => self.pop_object(arg, word),
            Sdl | Sde => self.pop_object(arg, 2 * word),
            Sil => self.pop_object(self.load_pointer(arg)?, word),
            Zrl | Zre => self.memory.store(arg, word, 0),
            Lof | Ldf | Stf | Sdf => {
                let address = self.pop_pointer()?;
                let address = self.offset_pointer(address, arg);
                let size = if matches!(op, Lof | Stf) { word } else { 2 * word };
                if matches!(op, Lof | Ldf) {
                    self.push_object(address, size)
                } else {
                    self.pop_object(address, size)
                }
            }
            Loi | Los | Sti | Sts => {
                let size = if matches!(op, Los | Sts) { self.pop_size(arg, true)? } else { arg };
                let address = self.pop_pointer()?;
                if matches!(op, Loi | Los) {
                    self.push_object(address, size)
                } else {
                    self.pop_object(address, size)
                }
            }
            Lxl | Lxa => {
                let mut base = self.lb;
                for _ in 0..arg.min(self.memory.top / word) {
                    base = self.load_pointer(base + 2 * pointer)?;
                }
                self.push(if op == Lxa { base + 2 * pointer } else { base }, pointer)
            }

            Adi | Sbi | Mli | Dvi | Rmi | Adu | Sbu | Mlu | Dvu | Rmu => self.integer_arithmetic(op, arg),
            Sli | Sri | Slu | Sru | Rol | Ror => self.shift(op, arg),
            Adf | Sbf | Mlf | Dvf | Ngf | Fif | Fef | Cmf => self.float_arithmetic(op, arg),
            Cii | Ciu | Cif | Cui | Cuu | Cuf | Cfi | Cfu | Cff => self.convert(op),
            And | Ior | Xor | Com | Cms | Inn | Set => self.bit_operation(op, arg),
            Cmi | Cmu => self.compare(arg, op == Cmi),
            Cmp => self.compare(pointer, false),
            Ngi => {
                let value = self.pop_integer(arg, true)?;
                self.push_signed(-value, arg, trap::INTEGER_OVERFLOW)
            }
            Inc | Dec | Inl | Del | Ine | Dee => {
                let in_memory = !matches!(op, Inc | Dec);
                if in_memory {
                    self.push_object(arg, word)?;
                }
                let value =
                    self.pop_integer(word, true)? + if matches!(op, Inc | Inl | Ine) { 1 } else { -1 };
                self.push_signed(value, word, trap::INTEGER_OVERFLOW)?;
                if in_memory { self.pop_object(arg, word) } else { Ok(()) }
            }
            Zer | Zrf => {
                self.grow_stack(arg)?;
                self.memory.fill(self.memory.sp, arg, 0)
            }
            Adp | Ads | Lpb => {
                let offset = match op {
                    Adp => arg,
                    Ads => self.pop_integer(arg, true)? as i64,
                    _ => 2 * pointer,
                };
                let address = self.pop_pointer()?;
                self.push(address.wrapping_add(offset), pointer)
            }
            Sbs => {
                let (right, left) = (self.pop_pointer()?, self.pop_pointer()?);
                self.push_signed((left - right).into(), arg, trap::INTEGER_OVERFLOW)
            }
            Aar | Lar | Sar => self.array_access(op, arg),
            Rck => {
                let descriptor = self.pop_pointer()?;
                let value = self.pop_integer(arg, true)? as i64;
                self.push(value, arg)?;
                let bounds = self.load_signed(descriptor, arg)?..=self.load_signed(descriptor + arg, arg)?;
                if bounds.contains(&value) { Ok(()) } else { self.trap_unless_ignored(trap::RANGE_BOUND) }
            }

            Tlt | Tle | Teq | Tne | Tge | Tgt => {
                let value = self.pop_signed(word)?;
                let holds = Relation::of(op, Relation::test).is_some_and(|relation| relation.holds(value, 0));
                self.push(holds.into(), word)
            }
            Zlt | Zle | Zeq | Zne | Zge | Zgt | Blt | Ble | Beq | Bne | Bge | Bgt => {
                let on_two = Relation::of(op, Relation::branch_on_two);
                let right = if on_two.is_some() { self.pop_signed(word)? } else { 0 };
                let left = self.pop_signed(word)?;
                let relation = on_two.or(Relation::of(op, Relation::branch_on_one));
                if relation.is_some_and(|relation| relation.holds(left, right)) {
                    self.jump(arg)
                } else {
                    Ok(())
                }
            }
            Bra => self.jump(arg),
            Csa | Csb => self.case_jump(op, arg),
            Gto => self.go_to(arg),
            Cal => self.call(arg),
            Cai => {
                let procedure = self.pop_pointer()?;
                self.call(procedure)
            }
            Ret => {
                match arg {
                    0..=8 => self.result = self.pop(arg)?,
                    _ => self.large_result = self.pop_bytes(arg)?,
                }
                self.leave_procedure()
            }
            Lfr if arg <= 8 => self.push(self.result as i64, arg),
            Lfr if arg == self.large_result.len() as i64 => self.push_bytes(&self.large_result.clone()),
            Lfr => Err(Stop::trap(trap::ILLEGAL_SIZE, format!("no result of {arg} bytes was returned"))),

            Asp | Ass => {
                let bytes = if op == Ass { self.pop_integer(arg, true)? as i64 } else { arg };
                match bytes {
                    _ if bytes % word != 0 || bytes.unsigned_abs() >> 32 != 0 => Err(illegal_size(bytes)),
                    0.. => self.shrink_stack(bytes),
                    _ => self.grow_stack(-bytes),
                }
            }
            Blm | Bls => {
                let size = if op == Bls { self.pop_integer(arg, false)?.min(1 << 32) as i64 } else { arg };
                let (to, from) = (self.pop_pointer()?, self.pop_pointer()?);
                self.memory.copy(from, to, size)
            }
            Dup | Dus => {
                let size = if op == Dus { self.pop_size(arg, false)? } else { arg };
                self.need(size)?;
                self.push_object(self.memory.sp, size)
            }
            Exg => {
                let mut both = self.pop_bytes(2 * arg)?;
                both.rotate_left(arg as usize);
                self.push_bytes(&both)
            }
            Dch => {
                let base = self.pop_pointer()?;
                self.push(self.frame_links(base)?.1, pointer)
            }
            Lor => self.push([self.lb, self.memory.sp, self.memory.heap_end][arg as usize], pointer),
            Str => self.set_register(arg),
            Lin => self.memory.store(self.image.line_block, word, arg as u64),
            Lni => {
                let line = self.memory.load(self.image.line_block, word)?;
                self.memory.store(self.image.line_block, word, line + 1)
            }
            Fil => self.memory.store(self.image.line_block + 4, pointer, arg as u64),
            Nop => Ok(()),
            Mon => self.monitor_call(),

            Lim => self.push(self.ignored_traps.into(), word),
            Sim => {
                self.ignored_traps = self.pop(word)? as u16;
                Ok(())
            }
            Sig => {
                let handler = self.pop_signed(pointer)?;
                let old = std::mem::replace(&mut self.trap_handler, handler.max(0));
                self.push(if old == 0 { DEFAULT_HANDLER } else { old }, pointer)
            }
            Trp => {
                let number = self.pop(word)?;
                self.trap_unless_ignored(number as u16)
            }
            Rtt => self.leave_trap_handler(),
        }
    }

    fn offset_pointer(&self, address: i64, offset: i64) -> i64 {
        address.wrapping_add(offset) & ((1 << (8 * self.pointer)) - 1)
    }

    fn load_signed(&self, address: i64, size: i64) -> Flow<i64> {
        Ok(sign_extend(self.memory.load(address, size)?, size))
    }

    /// Pops an integer of `size` bytes that is itself a size.
    fn pop_size(&mut self, size: i64, may_be_part_of_word: bool) -> Flow<i64> {
        let popped = self.pop_integer(size, false)?.min(1 << 32) as i64;
        self.check_size(popped, may_be_part_of_word)
    }

    fn check_size(&self, size: i64, may_be_part_of_word: bool) -> Flow<i64> {
        let whole_words = size > 0 && size <= 1 << 32 && size % self.word == 0;
        let part_of_word = may_be_part_of_word && size > 0 && self.word % size == 0;
        if whole_words || part_of_word { Ok(size) } else { Err(illegal_size(size)) }
    }

    /// An object smaller than a word is padded with zeros.
    fn push_object(&mut self, address: i64, size: i64) -> Flow<()> {
        if size <= 8 {
            return self.push(self.memory.load(address, size)? as i64, size.max(self.word));
        }
        self.memory.check_read(address, size)?;
        self.grow_stack(size)?;
        self.memory.copy(address, self.memory.sp, size)
    }

    fn pop_object(&mut self, address: i64, size: i64) -> Flow<()> {
        self.need(size.max(self.word))?;
        match size {
            ..=8 => self.memory.store(address, size, self.memory.load(self.memory.sp, size)?)?,
            _ => self.memory.copy(self.memory.sp, address, size)?,
        }
        self.shrink_stack(size.max(self.word))
    }

    fn array_access(&mut self, op: Op, size: i64) -> Flow<()> {
        let descriptor = self.pop_pointer()?;
        let index = self.pop_integer(size, true)? - i128::from(self.load_signed(descriptor, size)?);
        let base = self.pop_pointer()?;
        if index < 0 || index > self.memory.load(descriptor + size, size)?.into() {
            self.trap_unless_ignored(trap::ARRAY_BOUND)?;
        }
        let element = self.memory.load(descriptor + 2 * size, size)? as i64;
        let address = self.offset_pointer(base, (index as i64).wrapping_mul(element));
        match op {
            Op::Aar => self.push(address, self.pointer),
            Op::Lar => self.push_object(address, self.check_size(element, true)?),
            _ => self.pop_object(address, self.check_size(element, true)?),
        }
    }

    /// A descriptor starts with the default target. For `csa` the lower bound, the range and the targets
    /// follow; for `csb` the number of cases and pairs of a value and a target.
    fn case_jump(&mut self, op: Op, size: i64) -> Flow<()> {
        let descriptor = self.pop_pointer()?;
        let value = self.pop_integer(size, true)? as i64;
        let first = descriptor + self.pointer;
        let mut target = 0;
        if op == Op::Csa {
            let index =
                value.wrapping_sub(self.load_signed(first, size)?) as u64 & (u64::MAX >> (64 - 8 * size));
            if index <= self.memory.load(first + size, size)? {
                target = self.load_pointer(first + 2 * size + index.min(1 << 32) as i64 * self.pointer)?;
            }
        } else {
            let mut entry = first + size;
            for _ in 0..self.memory.load(first, size)? {
                if self.load_signed(entry, size)? == value {
                    target = self.load_pointer(entry + size)?;
                    break;
                }
                entry += size + self.pointer;
            }
        }
        if target == 0 {
            target = self.load_pointer(descriptor)?;
        }
        if target == 0 { Err(Stop::plain(trap::CASE)) } else { self.jump(target) }
    }

    fn set_register(&mut self, register: i64) -> Flow<()> {
        let value = self.pop_pointer()?;
        match register {
            0 if self.is_frame(self.memory.sp, value) => self.lb = value,
            1 if self.is_frame(value, self.lb) => self.memory.sp = value,
            1 if value < self.memory.stack_floor() => return Err(Stop::plain(trap::STACK_OVERFLOW)),
            2 if (self.memory.writable..=self.memory.heap_ceiling()).contains(&value) => {
                self.memory.heap_end = value
            }
            2 => return Err(Stop::plain(trap::HEAP_OVERFLOW)),
            _ => {
                return Err(Stop::trap(
                    trap::BAD_POINTER,
                    format!("bad address: {value:#x} is not in the stack"),
                ));
            }
        }
        Ok(())
    }
}

pub(super) fn illegal_size(size: i64) -> Stop {
    Stop::trap(trap::ILLEGAL_SIZE, format!("this instruction cannot work on {size} bytes"))
}
