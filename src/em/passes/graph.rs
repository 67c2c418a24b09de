//! A procedure as a flow graph.
//!
//! Blocks hold no labels and no `bra`: those are made afresh from the order of the blocks when the procedure
//! is put together again. So a pass changes the flow by changing an index, and never has to mend a jump.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::em::check::MAX_LABEL;
use crate::em::module::{Arg, Line, Location, Register, Sizes, Statement, Value, message};
use crate::em::opcode::{Op, Pseudo};

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub op: Op,
    pub arg: Arg,
    pub source: Option<Location>,
}

impl Instruction {
    pub fn int(&self) -> Option<i64> {
        if let Arg::Int(value) = self.arg { Some(value) } else { None }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    /// If `taken` is set, the last instruction is a conditional branch, without its argument.
    pub code: Vec<Instruction>,
    pub taken: Option<usize>,
    /// Where control goes otherwise; `None` after an instruction that ends the flow.
    pub next: Option<usize>,
    /// The labels by which data, such as a case table, refers to the block.
    pub labels_in_data: Vec<u32>,
}

impl Block {
    pub fn ends_in_case_jump(&self) -> bool {
        self.code.last().is_some_and(|last| matches!(last.op, Op::Csa | Op::Csb))
    }
}

#[derive(Clone)]
pub struct Procedure {
    pub sizes: Sizes,
    name: Arg,
    /// The bytes of locals.
    pub locals: i64,
    pub registers: Vec<Register>,
    /// A non-local `gto` may enter, at one of the labels in data.
    pub is_goto_target: bool,
    /// The other messages, the declarations and the data.
    pseudos: Vec<Line>,
    pub blocks: Vec<Block>,
    /// The blocks that are in use, in the order in which they are printed. The first has no predecessor.
    pub order: Vec<usize>,
}

impl Procedure {
    /// `None` if `lines` is not one procedure whose instructions may be moved.
    pub fn from_lines(lines: &[Line], sizes: Sizes) -> Option<Procedure> {
        let [first, body @ .., last] = lines else { return None };
        let name = Arg::Procedure(first.statement.as_procedure_start()?);
        let size = |line: &Line| line.statement.args().find_map(|arg| Value::Plain(arg).as_int());
        let mut procedure = Procedure {
            sizes,
            name,
            locals: size(first).or(size(last))?,
            registers: Vec::new(),
            is_goto_target: false,
            pseudos: Vec::new(),
            blocks: vec![Block { next: Some(1), ..Block::default() }, Block::default()],
            order: Vec::new(),
        };
        let mut labelled = FxHashMap::default();
        let mut jumps = Vec::new();
        for line in body {
            let current = procedure.blocks.len() - 1;
            let block = &mut procedure.blocks[current];
            match line.statement {
                Statement::Label(label) => {
                    labelled.insert(label, current + 1);
                    block.next = Some(current + 1);
                }
                Statement::Instruction(op, Arg::Label(label)) => {
                    block.code.push(Instruction { op, arg: Arg::None, source: line.source });
                    block.next = Some(current + 1);
                    jumps.push((current, label));
                }
                Statement::Instruction(op, arg) => {
                    block.code.push(Instruction { op, arg, source: line.source });
                    if !op.ends_flow() {
                        continue;
                    }
                }
                _ => {
                    procedure.take_pseudo(line)?;
                    continue;
                }
            }
            procedure.blocks.push(Block::default());
        }
        for (from, label) in jumps {
            let (block, target) = (&mut procedure.blocks[from], labelled.get(&label).copied());
            match block.code.pop_if(|last| last.op == Op::Bra) {
                Some(_) => block.next = target,
                None => block.taken = target,
            }
        }
        let in_data = procedure.pseudos.iter().flat_map(|line| line.statement.args());
        let mut seen = FxHashSet::default();
        for arg in in_data {
            if let Arg::Label(label) = arg
                && seen.insert(label)
            {
                procedure.blocks[*labelled.get(&label)?].labels_in_data.push(label);
            }
        }
        procedure.order = (0..procedure.blocks.len()).collect();
        procedure.drop_unreachable();
        Some(procedure)
    }

    fn take_pseudo(&mut self, line: &Line) -> Option<()> {
        match &line.statement {
            Statement::Pseudo(Pseudo::Pro | Pseudo::Hol, _) => return None,
            Statement::Pseudo(Pseudo::Mes, values) => match values.first()?.as_int()? {
                message::REGISTER => {
                    self.registers.extend(Register::of(&line.statement));
                    return Some(());
                }
                // It describes labels, and whoever needs it makes it again.
                message::TOP_ELEMENT => return Some(()),
                message::GOTO_TARGET => self.is_goto_target = true,
                number if number >= message::OPTIMIZER_HINT => return None,
                _ => {}
            },
            _ => {}
        }
        self.pseudos.push(line.clone());
        Some(())
    }

    /// The blocks that data refers to, which are all that a case jump can reach.
    pub fn case_targets(&self) -> Vec<usize> {
        self.order.iter().copied().filter(|&block| !self.blocks[block].labels_in_data.is_empty()).collect()
    }

    /// Where a block's own branch and jump lead.
    pub fn successors(&self, block: usize) -> impl Iterator<Item = usize> + use<> {
        self.blocks[block].taken.into_iter().chain(self.blocks[block].next)
    }

    /// How many edges lead to each block. A label in data counts for many.
    pub fn entries(&self) -> Vec<u32> {
        let mut entries = vec![0; self.blocks.len()];
        self.case_targets().into_iter().for_each(|block| entries[block] += 2);
        self.order.iter().flat_map(|&block| self.successors(block)).for_each(|block| entries[block] += 1);
        entries
    }

    /// The index of each block in `order`.
    pub fn positions(&self) -> Vec<usize> {
        let mut positions = vec![usize::MAX; self.blocks.len()];
        self.order.iter().enumerate().for_each(|(position, &block)| positions[block] = position);
        positions
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.order.iter().flat_map(|&block| &self.blocks[block].code)
    }

    pub fn drop_unreachable(&mut self) {
        let mut reached = vec![false; self.blocks.len()];
        let mut pending = self.case_targets();
        pending.push(self.order[0]);
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut reached[block], true) {
                pending.extend(self.successors(block));
            }
        }
        self.order.retain(|&block| reached[block]);
    }

    /// `None` if the procedure would need more labels than EM has.
    pub fn into_lines(mut self) -> Option<Vec<Line>> {
        // A block that runs off the end of the procedure must go on doing so.
        let runs_off = |block: &Block| {
            block.next.is_none() && !block.code.last().is_some_and(|last| last.op.ends_flow())
        };
        self.order.sort_by_key(|&block| runs_off(&self.blocks[block]));
        if self.order.iter().filter(|&&block| runs_off(&self.blocks[block])).count() > 1 {
            return None;
        }

        let mut is_target = vec![false; self.blocks.len()];
        for (position, &index) in self.order.iter().enumerate() {
            let (block, follower) = (&mut self.blocks[index], self.order.get(position + 1).copied());
            // Branch on the condition under which control does not fall through.
            if block.taken.is_some()
                && block.taken == follower
                && let Some(last) = block.code.last_mut()
            {
                last.op = last.op.negated()?;
                std::mem::swap(&mut block.taken, &mut block.next);
            }
            block.next = block.next.filter(|&next| Some(next) != follower);
            block.taken.into_iter().chain(block.next).for_each(|target| is_target[target] = true);
        }
        let in_data: FxHashSet<u32> =
            self.blocks.iter().flat_map(|block| block.labels_in_data.clone()).collect();
        let mut unused = (1..=MAX_LABEL).filter(|label| !in_data.contains(label));
        let mut labels = vec![None; self.blocks.len()];
        for &block in self.order.iter().filter(|&&block| is_target[block]) {
            labels[block] =
                Some(self.blocks[block].labels_in_data.first().copied().or_else(|| unused.next())?);
        }

        let pro = Statement::Pseudo(Pseudo::Pro, vec![Value::Plain(self.name), Value::int(self.locals)]);
        let mut lines: Vec<Line> = vec![pro.into()];
        lines.extend(self.registers.iter().map(|register| register.message().into()));
        if !self.is_goto_target {
            lines.push(Statement::message(message::REGISTER, &[]).into());
        }
        lines.extend(self.pseudos.iter().map(|line| Line { number: 0, ..line.clone() }));
        let mut source = self.instructions().find_map(|instruction| instruction.source);
        for &index in &self.order {
            let block = &self.blocks[index];
            let own = if block.labels_in_data.is_empty() {
                labels[index].as_slice()
            } else {
                &block.labels_in_data
            };
            lines.extend(own.iter().map(|&label| Statement::Label(label).into()));
            for (position, instruction) in block.code.iter().enumerate() {
                let target = block.taken.filter(|_| position + 1 == block.code.len());
                let arg = target.and_then(|target| labels[target]).map_or(instruction.arg, Arg::Label);
                source = instruction.source;
                lines.push(Line {
                    statement: Statement::Instruction(instruction.op, arg),
                    number: 0,
                    source,
                });
            }
            if let Some(next) = block.next {
                lines.push(Line {
                    statement: Statement::Instruction(Op::Bra, Arg::Label(labels[next]?)),
                    number: 0,
                    source,
                });
            }
        }
        lines.push(Statement::Pseudo(Pseudo::End, vec![Value::int(self.locals)]).into());
        Some(lines)
    }
}
