//! The analyses of one body, and the questions about single expressions that need them.

use super::Builder;
use super::{accessed_place, fingerprint, has_access};
use crate::analysis::{Dominators, Frequencies, Liveness, Loops, Memory, Region, Webs};
use crate::ir::{
    BlockId, Body, Cfg, Editor, FuncId, InstId, Name, Op, Point, Program, StmtId, Tree, Type, VarId,
};
use crate::passes::shared::always_same;
use crate::passes::{Context, Costs, Goal};
use rustc_hash::FxHashMap;
use std::cell::OnceCell;

pub struct Survey<'a> {
    pub program: &'a Program,
    pub function: FuncId,
    pub body: &'a Body,
    pub costs: &'a Costs,
    pub goal: Goal,
    pub tree: Tree,
    pub cfg: Cfg,
    pub dominators: Dominators,
    pub loops: Loops,
    pub memory: Memory<'a>,
    frequencies: Frequencies,
    webs: OnceCell<Webs>,
    liveness: OnceCell<Liveness>,
    /// How often the body declares each name.
    names: OnceCell<FxHashMap<Name, u32>>,
}

/// Surveys the function and lets `round` change it, again and again while that makes a step.
pub fn in_rounds(
    editor: &mut Editor,
    context: Context,
    most_rounds: usize,
    round: impl Fn(&Survey, &mut Builder, &mut Editor),
) {
    for _ in 0..most_rounds {
        let (body, steps_before) = (editor.body.clone(), editor.journal.steps.len());
        let Some(survey) = Survey::of(editor.program, editor.function, &body, context) else { return };
        round(&survey, &mut Builder::new(&survey), editor);
        if editor.journal.steps.len() == steps_before {
            return;
        }
    }
}

impl<'a> Survey<'a> {
    /// `None` if the function calls `setjmp`: a `longjmp` would leave any new variable indeterminate.
    fn of(
        program: &'a Program,
        function: FuncId,
        body: &'a Body,
        context: Context<'a>,
    ) -> Option<Survey<'a>> {
        let memory = Memory::of(program, context.facts, function, body);
        if memory.locals.calls_setjmp {
            return None;
        }
        let cfg = Cfg::of(body);
        let dominators = Dominators::of(&cfg);
        let loops = Loops::of(&cfg, &dominators);
        Some(Survey {
            program,
            function,
            body,
            costs: context.costs,
            goal: context.goal,
            tree: Tree::of(body),
            frequencies: Frequencies::of(program, body, &cfg, &dominators, &loops),
            cfg,
            dominators,
            loops,
            memory,
            webs: OnceCell::new(),
            liveness: OnceCell::new(),
            names: OnceCell::new(),
        })
    }

    pub fn webs(&self) -> &Webs {
        self.webs.get_or_init(|| Webs::of(self.body, &self.cfg, &self.dominators, &self.memory.locals))
    }

    pub fn liveness(&self) -> &Liveness {
        self.liveness.get_or_init(|| Liveness::of(self.body, &self.cfg, &self.memory.locals))
    }

    pub fn is_live(&self, var: VarId, at: Point) -> bool {
        self.liveness().is_live(&self.cfg, var, at)
    }

    /// How much a block's costs count: by how often it runs or, when the goal is size, once.
    pub fn weight_of_block(&self, block: BlockId) -> f64 {
        let runs = self.frequencies.of_block(block);
        if self.goal == Goal::Size { runs.ceil().min(1.0) } else { runs }
    }

    pub fn weight(&self, inst: InstId) -> f64 {
        self.cfg.inst_at[inst].map_or(0.0, |at| self.weight_of_block(at.block))
    }

    pub fn weight_before(&self, stmt: StmtId) -> f64 {
        self.weight_of_block(self.cfg.before[stmt].block)
    }

    pub fn price(&self, inst: InstId) -> f64 {
        self.costs.of(self.program, self.body, inst).into()
    }

    /// The price of reading or writing a new local. Where loops take turns at the registers, `regalloc` will often find it one.
    pub fn temporary(&self) -> f64 {
        f64::from(self.costs.of_temporary()) * if self.costs.registers.are_reused() { 0.6 } else { 1.0 }
    }

    pub fn same(&self, left: InstId, right: InstId) -> bool {
        left == right || always_same(self.program, self.body, left, right)
    }

    /// Sorts expressions into groups of equal ones, in the order of their first members.
    pub fn group(&self, insts: impl IntoIterator<Item = InstId>) -> Vec<Vec<InstId>> {
        let mut groups: Vec<Vec<InstId>> = Vec::new();
        let mut buckets: FxHashMap<u64, Vec<usize>> = FxHashMap::default();
        for inst in insts {
            let bucket = buckets.entry(fingerprint(self.body, inst)).or_default();
            match bucket.iter().find(|&&group| self.same(groups[group][0], inst)) {
                Some(&group) => groups[group].push(inst),
                None => {
                    bucket.push(groups.len());
                    groups.push(vec![inst]);
                }
            }
        }
        groups
    }

    /// What a value, or a place's address, is computed from.
    pub fn inputs(&self, inst: InstId) -> Vec<Region> {
        let places = self.body.insts_in(inst).filter_map(|inst| self.body[inst].op.read_place());
        places.map(|place| self.memory.region(self.body, place)).collect()
    }

    pub fn may_write_any(&self, inst: InstId, regions: &[Region]) -> bool {
        has_access(&self.body[inst].op)
            && regions.iter().any(|region| self.memory.may_write(self.body, inst, region))
    }

    /// Whether a place is what a store or update writes.
    pub fn is_written(&self, place: InstId) -> bool {
        self.tree.user(place).is_some_and(|user| self.body[user].op.written_place() == Some(place))
    }

    pub fn is_private_place(&self, place: InstId) -> bool {
        self.body.as_var(self.body.base_place(place)).is_some_and(|var| self.memory.is_private(var))
    }

    /// Whether control may fail to get past an instruction, or wait there for something outside the program.
    pub fn may_stop(&self, inst: InstId) -> bool {
        match self.body[inst].op {
            Op::Call { .. } | Op::Intrinsic { .. } => {
                let behaviour = self.memory.behaviour(self.body, inst);
                !behaviour.surely_returns() || behaviour.synchronizes
            }
            // A `cleanup` function runs unseen at the end of its scope, and an assertion may be on elsewhere.
            Op::Declare { var, .. } => self.body[var].pinned.is_some(),
            Op::DroppedText => true,
            ref op => {
                accessed_place(op).is_some_and(|place| self.program.is_volatile_type(&self.body[place].ty))
            }
        }
    }

    /// Whether a new variable anywhere in the function can have this type.
    pub fn can_declare(&self, ty: &Type) -> bool {
        let is_hidden = |word: &str| !word.is_empty() && self.times_declared(word.into()) > 0;
        self.program.can_spell(ty, self.function)
            && !self.program.type_name(ty).split(|c: char| !c.is_alphanumeric() && c != '_').any(is_hidden)
    }

    /// Whether a variable's scope could grow without its name hiding another, or being hidden.
    pub fn is_unique(&self, name: Name) -> bool {
        let unit = &self.program.units[self.program.functions[self.function].unit()];
        self.times_declared(name) == 1
            && !unit.file_scope_names.contains(&name)
            && !self.program.added_names.contains(&name)
    }

    /// Whether no other declaration in the function has a variable's name.
    pub fn is_declared_once(&self, var: VarId) -> bool {
        self.times_declared(self.body[var].name) == 1
    }

    /// Whether a compiler can tell from an expression's form that converting it to an unsigned type is safe. It would
    /// warn of a signed variable in its place.
    pub fn is_known_unsigned(&self, inst: InstId) -> bool {
        let Survey { program, body, tree, .. } = self;
        let is_signed = |inst: InstId| body[inst].ty.as_int().map(|kind| program.target.is_signed(kind));
        let is_converted = |user: InstId| {
            matches!(body[user].op, Op::Convert { explicit: false, .. }) && is_signed(user) == Some(false)
        };
        let is_plain_read = matches!(body[inst].op, Op::Load(place) if !body.is_bit_field(program, place));
        is_signed(inst) == Some(true) && !is_plain_read && tree.user(inst).is_some_and(is_converted)
    }

    fn times_declared(&self, name: Name) -> u32 {
        let names = self.names.get_or_init(|| {
            let body = self.body;
            let exists = |var| self.tree.declaration(var).is_some() || body.params.contains(&var);
            let vars = body.vars.iter().filter(|(id, _)| exists(*id)).map(|(_, var)| var.name);
            let mut names = FxHashMap::default();
            vars.chain(body.local_names.iter().map(|local| local.name))
                .for_each(|name| *names.entry(name).or_default() += 1);
            names
        });
        names.get(&name).copied().unwrap_or(0)
    }

    /// Whether a value may be put in a variable and read back in its place. A part of a floating-point expression
    /// may not: that would round it, and keep it from being contracted.
    pub fn is_whole_value(&self, inst: InstId) -> bool {
        let body = self.body;
        let is_stored =
            |user: InstId| matches!(body[user].op, Op::Store(..) | Op::Declare { .. } | Op::Call { .. });
        let is_exact = matches!(body[inst].op, Op::Load(_));
        body[inst].ty.is_scalar()
            && (!body[inst].ty.is_float() || is_exact || self.tree.user(inst).is_some_and(is_stored))
    }

    /// Whether a pointer to a place may stand for it. Through a pointer, a member of a packed struct would be taken
    /// to be aligned, and one of a union to be no other member.
    pub fn can_point_at(&self, mut place: InstId) -> bool {
        let body = self.body;
        loop {
            match body[place].op {
                Op::Field(base, _) => {
                    let record = body[base].ty.as_record().map(|record| &self.program.records[record]);
                    if record.is_none_or(|record| record.packed || record.is_union) {
                        return false;
                    }
                    place = base;
                }
                Op::Index(base, _) if body[base].ty.is_array() => place = base,
                Op::Var(var) => return !body[var].register && body[var].pinned.is_none(),
                ref op => return matches!(op, Op::Global(_) | Op::Deref(_) | Op::Index(..)),
            }
        }
    }
}
