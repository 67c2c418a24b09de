//! The flow graph: a body's instructions in basic blocks, with explicit stack effects.
//!
//! Each instruction pops its operands and pushes its result (`void` and places too take one slot). `&&`, `||`, `?:`
//! and `,` are control flow: their operands are consumed by branches and drops, and the instruction itself only
//! marks where the result is on top of the stack. As the condition of a branch, `&&`, `||` and `!` do not appear.

use super::{BlockId, Body, InstId, Name, Op, StmtId, StmtKind, UnaryOp};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Inst(InstId),
    /// Pops this unused result.
    Drop(InstId),
    /// Pushes the `int` result of a `&&` or `||`.
    Truth(bool),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Exit {
    Jump(BlockId),
    /// Pops a scalar, and goes to `then` unless it is zero. A constant condition is a `Jump` only in a loop.
    Branch {
        condition: InstId,
        then: BlockId,
        otherwise: BlockId,
    },
    /// Pops an integer. Each case is a range of values.
    Switch {
        value: InstId,
        cases: Vec<(i128, i128, BlockId)>,
        default: BlockId,
    },
    /// Pops a label's address, and goes to [`Cfg::dispatch`].
    Indirect {
        address: InstId,
    },
    /// Goes to any label whose address is taken. Only [`Cfg::dispatch`] ends so.
    Dispatch,
    /// Pops the value, if any, and goes to [`Cfg::exit`].
    Return(Option<InstId>),
    /// Only [`Cfg::exit`] ends so.
    #[default]
    End,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub actions: Vec<Action>,
    pub exit: Exit,
    pub successors: Neighbours,
    pub predecessors: Neighbours,
}

pub type Neighbours = SmallVec<[BlockId; 4]>;

/// The moment before the action at `index`, or before the block's exit if there is no such action.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Point {
    pub block: BlockId,
    pub index: u32,
}

/// Code that cannot be reached has blocks too. Ways out that the text does not show (`longjmp`, `exit`) have no edge.
#[derive(Clone, Debug, Default)]
pub struct Cfg {
    pub blocks: PrimaryMap<BlockId, Block>,
    /// All blocks in source order, from `entry` to `exit`.
    pub order: Vec<BlockId>,
    /// Has no predecessor.
    pub entry: BlockId,
    /// Empty.
    pub exit: BlockId,
    /// The empty block that all computed `goto`s pass, so that their edges stay few. It has no text, and follows
    /// the first of them in `order`.
    pub dispatch: Option<BlockId>,
    pub labels: FxHashMap<Name, BlockId>,
    /// Where each instruction runs.
    pub inst_at: SecondaryMap<InstId, Option<Point>>,
    /// Where each statement begins. For a loop that is before it, outside its cycle; for a label, after it.
    pub before: SecondaryMap<StmtId, Point>,
    /// Where control is when each statement has run to its end.
    pub after: SecondaryMap<StmtId, Point>,
    /// The block that each iteration of a loop statement begins with.
    pub loop_header: FxHashMap<StmtId, BlockId>,
}

impl Block {
    pub fn insts(&self) -> impl DoubleEndedIterator<Item = InstId> + '_ {
        self.actions
            .iter()
            .filter_map(|action| if let Action::Inst(inst) = action { Some(*inst) } else { None })
    }
}

impl Cfg {
    /// With operands from left to right.
    pub fn of(body: &Body) -> Cfg {
        let mut cfg = Cfg::default();
        cfg.inst_at.resize(body.insts.len());
        cfg.before.resize(body.stmts.len());
        cfg.after.resize(body.stmts.len());
        cfg.entry = cfg.blocks.push(Block::default());
        cfg.exit = cfg.blocks.push(Block::default());
        cfg.order.push(cfg.entry);
        let (current, exit) = (cfg.entry, cfg.exit);
        let mut builder = Builder {
            body,
            cfg,
            current,
            actions: Vec::new(),
            on_break: exit,
            on_continue: exit,
            cases: Vec::new(),
        };
        builder.stmt(body.root);
        builder.end(Exit::Return(None), exit);
        let mut cfg = builder.cfg;
        cfg.link(body);
        cfg
    }

    /// The blocks that can be reached, each before its successors except along back edges.
    pub fn reverse_postorder(&self) -> Vec<BlockId> {
        let mut seen: SecondaryMap<BlockId, bool> = SecondaryMap::new();
        seen.resize(self.blocks.len());
        let mut postorder = Vec::with_capacity(self.blocks.len());
        let mut path = vec![(self.entry, self.blocks[self.entry].successors.iter().rev())];
        while let Some((block, successors)) = path.last_mut() {
            match successors.next() {
                Some(&next) if std::mem::replace(&mut seen[next], true) => {}
                Some(&next) => path.push((next, self.blocks[next].successors.iter().rev())),
                None => {
                    postorder.push(*block);
                    path.pop();
                }
            }
        }
        postorder.reverse();
        postorder
    }

    fn link(&mut self, body: &Body) {
        for id in self.blocks.keys() {
            let mut successors: Neighbours = match &self.blocks[id].exit {
                Exit::Jump(target) => smallvec![*target],
                Exit::Branch { then, otherwise, .. } => smallvec![*then, *otherwise],
                Exit::Switch { cases, default, .. } => {
                    cases.iter().map(|case| case.2).chain([*default]).collect()
                }
                Exit::Indirect { .. } => self.dispatch.into_iter().collect(),
                Exit::Dispatch => {
                    body.addressed_labels.iter().filter_map(|name| self.labels.get(name).copied()).collect()
                }
                Exit::Return(_) => smallvec![self.exit],
                Exit::End => Neighbours::new(),
            };
            successors.retain(|&mut successor| {
                let predecessors = &mut self.blocks[successor].predecessors;
                let is_new = predecessors.last() != Some(&id);
                if is_new {
                    predecessors.push(id);
                }
                is_new
            });
            self.blocks[id].successors = successors;
        }
    }
}

struct Builder<'a> {
    body: &'a Body,
    cfg: Cfg,
    current: BlockId,
    /// Those of the current block. Gathered here, so that each block allocates once.
    actions: Vec<Action>,
    on_break: BlockId,
    on_continue: BlockId,
    /// The labels of the innermost switch so far; `None` is `default`.
    cases: Vec<(Option<(i128, i128)>, BlockId)>,
}

impl Builder<'_> {
    fn new_blocks<const N: usize>(&mut self) -> [BlockId; N] {
        std::array::from_fn(|_| self.cfg.blocks.push(Block::default()))
    }

    fn here(&self) -> Point {
        Point { block: self.current, index: self.actions.len() as u32 }
    }

    fn push(&mut self, action: Action) {
        if let Action::Inst(inst) = action {
            self.cfg.inst_at[inst] = Some(self.here());
        }
        self.actions.push(action);
    }

    /// Ends the current block, and goes on building in `next`.
    fn end(&mut self, exit: Exit, next: BlockId) {
        let block = &mut self.cfg.blocks[self.current];
        (block.actions, block.exit) = (self.actions.clone(), exit);
        self.actions.clear();
        self.cfg.order.push(next);
        self.current = next;
    }

    fn fall_into(&mut self, next: BlockId) {
        self.end(Exit::Jump(next), next);
    }

    fn leave(&mut self, exit: Exit) {
        let [unreached] = self.new_blocks();
        self.end(exit, unreached);
    }

    fn label(&mut self, name: Name) -> BlockId {
        *self.cfg.labels.entry(name).or_insert_with(|| self.cfg.blocks.push(Block::default()))
    }

    fn stmt(&mut self, stmt: StmtId) {
        self.cfg.before[stmt] = self.here();
        match &self.body[stmt].kind {
            StmtKind::Block { stmts, .. } => stmts.iter().for_each(|&stmt| self.stmt(stmt)),
            &StmtKind::Eval(inst) => self.effect(inst),
            &StmtKind::If { condition, then, otherwise } => {
                let [if_true, join] = self.new_blocks();
                let [if_false] = if otherwise.is_some() { self.new_blocks() } else { [join] };
                self.branch(condition, if_true, if_false, if_true);
                self.stmt(then);
                if let Some(otherwise) = otherwise {
                    self.end(Exit::Jump(join), if_false);
                    self.stmt(otherwise);
                }
                self.fall_into(join);
            }
            &StmtKind::While { condition, body } => self.top_tested_loop(stmt, Some(condition), None, body),
            StmtKind::For { init, condition, step, body } => {
                init.iter().for_each(|&stmt| self.stmt(stmt));
                self.top_tested_loop(stmt, *condition, *step, *body);
            }
            &StmtKind::DoWhile { body, condition } => {
                let [header, test, done] = self.new_blocks();
                self.cfg.loop_header.insert(stmt, header);
                self.fall_into(header);
                self.loop_body(body, test, done);
                self.loop_test(Some(condition), header, done, done);
            }
            &StmtKind::Switch { value, body } => self.switch(value, body),
            &StmtKind::Case { low, high, .. } => self.case(Some((low, high))),
            StmtKind::Default => self.case(None),
            &StmtKind::Label(name) => {
                let block = self.label(name);
                self.fall_into(block);
            }
            &StmtKind::Goto(name) => {
                let target = self.label(name);
                self.leave(Exit::Jump(target));
            }
            &StmtKind::GotoIndirect(address) => {
                self.value(address);
                self.leave(Exit::Indirect { address });
                if self.cfg.dispatch.is_none() {
                    self.cfg.dispatch = Some(self.current);
                    self.leave(Exit::Dispatch);
                }
            }
            StmtKind::Break => self.leave(Exit::Jump(self.on_break)),
            StmtKind::Continue => self.leave(Exit::Jump(self.on_continue)),
            &StmtKind::Return(value) => {
                value.into_iter().for_each(|value| self.value(value));
                self.leave(Exit::Return(value));
            }
            StmtKind::Empty | StmtKind::Verbatim(_) | StmtKind::Comment(_) => {}
        }
        self.cfg.after[stmt] = self.here();
        if self.body[stmt].kind.is_label() {
            self.cfg.before[stmt] = self.here();
        }
    }

    fn top_tested_loop(
        &mut self,
        stmt: StmtId,
        condition: Option<InstId>,
        step: Option<InstId>,
        body: StmtId,
    ) {
        let [header, inside, latch, done] = self.new_blocks();
        self.cfg.loop_header.insert(stmt, header);
        self.fall_into(header);
        self.loop_test(condition, inside, done, inside);
        self.loop_body(body, latch, done);
        step.into_iter().for_each(|step| self.effect(step));
        self.end(Exit::Jump(header), done);
    }

    /// `while (1)` has no way out but `break`, and `do ... while (0)` is no cycle.
    fn loop_test(&mut self, condition: Option<InstId>, again: BlockId, done: BlockId, next: BlockId) {
        match condition.map(|condition| (condition, &self.body[condition].op)) {
            Some((_, Op::Int(0))) => self.end(Exit::Jump(done), next),
            Some((_, Op::Int(_))) | None => self.end(Exit::Jump(again), next),
            Some((condition, _)) => self.branch(condition, again, done, next),
        }
    }

    fn loop_body(&mut self, body: StmtId, on_continue: BlockId, on_break: BlockId) {
        let outer = (self.on_continue, self.on_break);
        (self.on_continue, self.on_break) = (on_continue, on_break);
        self.stmt(body);
        (self.on_continue, self.on_break) = outer;
        self.fall_into(on_continue);
    }

    fn switch(&mut self, value: InstId, body: StmtId) {
        self.value(value);
        let (head, [done]) = (self.current, self.new_blocks());
        self.leave(Exit::End);
        let outer_cases = std::mem::take(&mut self.cases);
        self.switch_body(body, done);
        let labels = std::mem::replace(&mut self.cases, outer_cases);
        let default = labels.iter().find(|(range, _)| range.is_none()).map_or(done, |(_, block)| *block);
        let cases = labels.iter().filter_map(|(range, block)| range.map(|(low, high)| (low, high, *block)));
        self.cfg.blocks[head].exit = Exit::Switch { value, cases: cases.collect(), default };
    }

    fn switch_body(&mut self, body: StmtId, on_break: BlockId) {
        let outer = std::mem::replace(&mut self.on_break, on_break);
        self.stmt(body);
        self.on_break = outer;
        self.fall_into(on_break);
    }

    fn case(&mut self, range: Option<(i128, i128)>) {
        let [block] = self.new_blocks();
        self.cases.push((range, block));
        self.fall_into(block);
    }

    fn branch(&mut self, condition: InstId, then: BlockId, otherwise: BlockId, next: BlockId) {
        match self.body[condition].op {
            Op::Unary(UnaryOp::Not, operand) => self.branch(operand, otherwise, then, next),
            Op::And(left, right) | Op::Or(left, right) => {
                let [second] = self.new_blocks();
                let is_and = matches!(self.body[condition].op, Op::And(..));
                let (if_true, if_false) = if is_and { (second, otherwise) } else { (then, second) };
                self.branch(left, if_true, if_false, second);
                self.branch(right, then, otherwise, next);
            }
            _ => {
                self.value(condition);
                self.end(Exit::Branch { condition, then, otherwise }, next);
            }
        }
    }

    fn effect(&mut self, inst: InstId) {
        self.value(inst);
        self.push(Action::Drop(inst));
    }

    fn value(&mut self, inst: InstId) {
        match self.body[inst].op {
            Op::And(..) | Op::Or(..) => {
                self.choose(inst, |builder, truth| builder.push(Action::Truth(truth)))
            }
            Op::Select(condition, then, otherwise) => {
                self.choose(condition, |builder, truth| builder.value(if truth { then } else { otherwise }));
            }
            Op::Comma(first, second) => {
                self.effect(first);
                self.value(second);
            }
            Op::Statements(block) => self.statements(block, !self.body[inst].ty.is_void()),
            ref op => op.for_each_operand(|operand| self.value(operand)),
        }
        self.push(Action::Inst(inst));
    }

    fn choose(&mut self, condition: InstId, arm: impl Fn(&mut Self, bool)) {
        let [if_true, if_false, join] = self.new_blocks();
        self.branch(condition, if_true, if_false, if_true);
        arm(self, true);
        self.end(Exit::Jump(join), if_false);
        arm(self, false);
        self.fall_into(join);
    }

    fn statements(&mut self, block: StmtId, has_value: bool) {
        self.stmt(block);
        if has_value {
            // Take back the drop that ends the last statement.
            self.actions.pop();
        }
    }
}

/// How many slots an action pops and pushes.
pub fn stack_effect(body: &Body, action: Action) -> (usize, usize) {
    match action {
        Action::Truth(_) => (0, 1),
        Action::Drop(_) => (1, 0),
        Action::Inst(inst) => match &body[inst].op {
            Op::Statements(_) => (usize::from(!body[inst].ty.is_void()), 1),
            op if op.sequences_operands() => (1, 1),
            op => (op.operands().len(), 1),
        },
    }
}
