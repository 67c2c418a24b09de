//! A loop with one way in, before which code can be put.
//!
//! A site knows what it writes, and so which expressions keep their values all through it. The statements that lead
//! straight out of a loop (`{ report(); return -1; }`) are no part of it: what they write cannot come round again.

use super::{Entry, Judge, Survey, Verdict, accessed_place, has_access, is_call};
use crate::analysis::{LoopId, Region, can_overflow, can_trap, is_always_valid, var_access};
use crate::ir::{InstId, IntKind, Name, Node, Op, Point, StmtId, StmtKind, VarId};
use crate::passes::shared::{has_entry, is_jump, loose_jumps, means_the_same_at};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::{OnceCell, RefCell};

/// Each loop is read once for every loop around it.
const DEEPEST_LOOP: u32 = 10;
/// Each region is tried against all that the site writes.
const MOST_REGIONS: usize = 128;
/// Loops often end sooner than is guessed, so a change must save this many times what it costs to set up.
const MARGIN: f64 = 1.5;
/// A smaller share of the site's own cost is not worth a reader's attention.
const LEAST_SHARE: f64 = 0.01;

pub struct Site<'s> {
    pub survey: &'s Survey<'s>,
    pub stmt: StmtId,
    pub id: LoopId,
    /// Parents first.
    pub insts: Vec<InstId>,
    /// Those that may read or write memory other than private variables.
    pub accesses: Vec<InstId>,
    /// The statements at which control leaves other than by the end. `None` if there may be further ways.
    pub exits: Option<Vec<StmtId>>,
    inside: FxHashSet<InstId>,
    writes: FxHashMap<VarId, Vec<InstId>>,
    /// It declares a variable that may have a `cleanup` function.
    has_hidden_calls: bool,
    work: f64,
    pub(super) entry: OnceCell<Entry>,
    writers: RefCell<FxHashMap<Region, Option<InstId>>>,
    invariants: RefCell<FxHashMap<InstId, bool>>,
}

impl<'s> Survey<'s> {
    /// The loops before which code can be put, each before those inside it.
    pub fn loop_sites(&'s self) -> impl Iterator<Item = Site<'s>> {
        let stmts = self.body.stmts_in(self.body.root).filter(|_| !self.loops.all.is_empty());
        stmts.filter_map(|stmt| {
            let id = self.loops.of_stmt(stmt)?;
            let found = &self.loops.all[id];
            let is_fit = !found.entered_from_outside && found.depth <= DEEPEST_LOOP && self.is_open(stmt);
            is_fit.then(|| Site::new(self, stmt, id))
        })
    }

    /// Whether statements may be put beside this one.
    pub fn is_open(&self, stmt: StmtId) -> bool {
        self.tree.block_of(self.body, stmt).is_some() && self.program.may_edit(self.body, stmt)
    }
}

impl<'s> Site<'s> {
    fn new(survey: &'s Survey<'s>, stmt: StmtId, id: LoopId) -> Site<'s> {
        let body = survey.body;
        let mut site = Site {
            survey,
            stmt,
            id,
            insts: Vec::new(),
            accesses: Vec::new(),
            exits: Some(Vec::new()),
            inside: FxHashSet::default(),
            writes: FxHashMap::default(),
            has_hidden_calls: false,
            work: 0.0,
            entry: OnceCell::new(),
            writers: RefCell::default(),
            invariants: RefCell::default(),
        };
        let leaving = site.find_exits();
        let mut pending: Vec<Node> = vec![stmt.into()];
        while let Some(node) = pending.pop() {
            match node {
                Node::Stmt(stmt) if leaving.contains(&stmt) => continue,
                Node::Stmt(_) => {}
                Node::Inst(inst) => site.add(inst),
            }
            pending.extend(body.children(node).into_iter().rev());
        }
        site
    }

    fn add(&mut self, inst: InstId) {
        let Survey { body, memory, costs, .. } = self.survey;
        self.insts.push(inst);
        self.inside.insert(inst);
        if !body[inst].op.is_place() {
            self.work += self.survey.weight(inst) * f64::from(costs.arithmetic);
        }
        let access = var_access(body, inst);
        if let Some(access) = access.filter(|access| access.writes) {
            self.writes.entry(access.var).or_default().push(inst);
        }
        if has_access(&body[inst].op) && access.is_none_or(|access| !memory.is_private(access.var)) {
            self.accesses.push(inst);
        }
        if matches!(body[inst].op, Op::Declare { var, .. } if body[var].pinned.is_some()) {
            self.has_hidden_calls = true;
        }
    }

    /// Fills in `exits`, and returns all the statements that only lead out.
    fn find_exits(&mut self) -> FxHashSet<StmtId> {
        let Survey { body, cfg, loops, .. } = self.survey;
        let label =
            |stmt: StmtId| if let StmtKind::Label(name) = body[stmt].kind { Some(name) } else { None };
        let labels: FxHashSet<Name> = body.stmts_in(self.stmt).filter_map(label).collect();
        let stays = |stmt: StmtId| matches!(body[stmt].kind, StmtKind::Goto(name) if labels.contains(&name));
        let leaves =
            |stmt: StmtId| matches!(body[stmt].kind, StmtKind::Return(_) | StmtKind::Goto(_)) && !stays(stmt);
        let only_leads_on = |&&stmt: &&StmtId| {
            !loops.contains(self.id, cfg.before[stmt].block)
                && !is_jump(body, stmt)
                && !has_entry(body, stmt)
                && loose_jumps(body, stmt).is_empty()
                && !body.stmts_in(stmt).any(stays)
        };
        let (mut leaving, mut exits, mut is_complete) = (FxHashSet::default(), Vec::new(), true);
        let mut pending = vec![self.stmt];
        while let Some(stmt) = pending.pop() {
            is_complete &= !matches!(body[stmt].kind, StmtKind::GotoIndirect(_));
            let list = body.block(stmt);
            for end in (0..list.len()).filter(|&end| leaves(list[end])) {
                let start = end - list[..end].iter().rev().take_while(only_leads_on).count();
                leaving.extend(&list[start..=end]);
                exits.push(list[start]);
            }
            pending.extend(body[stmt].kind.children().into_iter().filter(|child| !leaving.contains(child)));
        }
        self.exits = is_complete.then_some(exits);
        leaving
    }

    pub fn start(&self) -> Point {
        self.survey.cfg.before[self.stmt]
    }

    pub fn end(&self) -> Point {
        self.survey.cfg.after[self.stmt]
    }

    pub fn holds(&self, inst: InstId) -> bool {
        self.inside.contains(&inst)
    }

    /// Whether an instruction is in the first clause of this loop, and so runs only once.
    pub fn is_in_first_clause(&self, inst: InstId) -> bool {
        let Survey { body, tree, .. } = self.survey;
        let StmtKind::For { init, .. } = &body[self.stmt].kind else { return false };
        init.iter().any(|&stmt| tree.encloses(stmt, tree.stmt_of(inst)))
    }

    /// The instructions that assign a variable, or a part of it, by name. A declaration counts.
    pub fn writes_to(&self, var: VarId) -> &[InstId] {
        self.writes.get(&var).map_or(&[], Vec::as_slice)
    }

    pub fn has_hidden_calls(&self) -> bool {
        self.has_hidden_calls
    }

    /// What is gained by saving `saving` in all, for `setup` each time that the site is entered. Zero or less if the
    /// change is not worth making.
    pub fn profit(&self, saving: f64, setup: f64) -> f64 {
        saving - LEAST_SHARE * self.work - MARGIN * setup * self.survey.weight_before(self.stmt)
    }

    /// An instruction that may change what a place holds.
    pub fn writer_of(&self, place: InstId) -> Option<InstId> {
        let Survey { body, memory, .. } = self.survey;
        if let Some(var) = body.as_var(body.base_place(place)).filter(|&var| memory.is_private(var)) {
            return self.writes_to(var).first().copied();
        }
        let mut writers = self.writers.borrow_mut();
        let region = memory.region(body, place);
        if self.has_hidden_calls || (writers.len() >= MOST_REGIONS && !writers.contains_key(&region)) {
            return Some(place);
        }
        *writers.entry(region).or_insert_with_key(|region| {
            self.accesses.iter().copied().find(|&inst| memory.may_write(body, inst, region))
        })
    }

    /// Whether a value, or a place's address, is the same all through the site and just before it.
    pub fn is_invariant(&self, inst: InstId) -> bool {
        if let Some(&known) = self.invariants.borrow().get(&inst) {
            return known;
        }
        let Survey { program, body, tree, memory, .. } = self.survey;
        let operands = || body[inst].op.operands().into_iter().all(|operand| self.is_invariant(operand));
        let answer = match body[inst].op {
            Op::Int(_) | Op::Float(_) | Op::Global(_) => true,
            Op::Symbolic { local, .. } => !local,
            Op::Var(var) => tree.is_visible(body, var, self.stmt),
            Op::Load(place) => {
                operands() && !body.is_volatile(program, place) && self.writer_of(place).is_none()
            }
            Op::Call { .. } => operands() && self.is_invariant_call(inst),
            Op::Deref(_) | Op::Field(..) | Op::Index(..) | Op::Address(_) | Op::Decay(_) => operands(),
            Op::And(..) | Op::Or(..) | Op::Select(..) => operands(),
            Op::Convert { .. } | Op::Unary(..) | Op::Binary(..) => {
                let has_effect = memory.uses_float_environment(body, inst)
                    || (program.assume.signed_overflow_traps && can_overflow(program, body, inst));
                !has_effect && operands()
            }
            _ => false,
        };
        self.invariants.borrow_mut().insert(inst, answer);
        answer
    }

    fn is_invariant_call(&self, call: InstId) -> bool {
        let Survey { body, memory, .. } = self.survey;
        let behaviour = memory.behaviour(body, call);
        let may_change_result = |&inst: &InstId| match body[inst].op {
            Op::Call { .. } | Op::Intrinsic { .. } => !memory.behaviour(body, inst).only_reads(),
            Op::Declare { var, .. } => memory.may_read(body, call, &memory.var_region(body, var)),
            ref op => {
                let written = op.written_place().map(|place| memory.region(body, place));
                self.survey.may_stop(inst)
                    || written.is_some_and(|region| memory.may_read(body, call, &region))
            }
        };
        let is_searchable = !self.has_hidden_calls && self.accesses.len() <= 4 * MOST_REGIONS;
        behaviour.is_pure()
            || (behaviour.only_reads() && is_searchable && !self.accesses.iter().any(may_change_result))
    }

    /// Whether an expression's text may be copied to just before the site.
    pub fn can_copy(&self, inst: InstId) -> bool {
        let Survey { program, body, tree, .. } = self.survey;
        program.may_edit_alike(body, inst) && means_the_same_at(program, body, tree, inst, self.stmt)
    }

    /// Whether an invariant value, or a place's address, may be computed before the site even if the site would never
    /// have done so.
    pub fn is_harmless(&self, inst: InstId) -> bool {
        let Survey { program, body, .. } = self.survey;
        body.insts_in(inst).all(|part| match body[part].op {
            Op::Load(place) => self.may_read_early(place),
            Op::Index(..) | Op::Field(..) if part == inst => self.is_known_valid(part),
            Op::Address(place) | Op::Decay(place) if can_trap(program, body, part) => {
                self.is_known_valid(place)
            }
            Op::Call { .. } => {
                let behaviour = self.survey.memory.behaviour(body, part);
                behaviour.is_pure() && behaviour.surely_returns() && !behaviour.may_trap
            }
            _ => !can_trap(program, body, part),
        })
    }

    /// Whether a place with an invariant address may be read before the site, even if the site would not read it.
    pub fn may_read_early(&self, place: InstId) -> bool {
        let survey @ Survey { program, body, memory, .. } = self.survey;
        let var = body.as_var(body.base_place(place));
        if let Some(var) = var.filter(|&var| memory.is_private(var)) {
            return is_always_valid(program, body, place) && survey.webs().is_set(var, self.start());
        }
        let is_valid = is_always_valid(program, body, place);
        let is_constant = is_valid && body[place].ty.qualifiers.is_const;
        let is_set = match var {
            Some(var) => body.params.contains(&var) || self.was_set(var, place),
            // Unlike the other types, it has bit patterns that must not be read.
            None => is_valid || body[place].ty.as_int() != Some(IntKind::Bool),
        };
        (is_constant || !memory.is_shared(&memory.region(body, place)))
            && is_set
            && self.is_known_valid(place)
    }

    fn was_set(&self, var: VarId, place: InstId) -> bool {
        let survey @ Survey { body, .. } = self.survey;
        let is_fixed = body.insts_in(place).all(|part| body[part].op.read_place().is_none());
        is_fixed
            && survey.on_every_path_to(self.start(), &|inst| match body[inst].op {
                Op::Declare { var: declared, init, .. } if declared == var => {
                    Verdict::of(init.is_some(), || true)
                }
                ref op => {
                    Verdict::of(accessed_place(op).is_some_and(|used| survey.same(used, place)), || false)
                }
            })
    }

    /// Whether a place is an object when the site is entered, as is shown by a use of it just before or just after.
    fn is_known_valid(&self, place: InstId) -> bool {
        let survey @ Survey { program, body, memory, .. } = self.survey;
        if is_always_valid(program, body, place) {
            return true;
        }
        let (inputs, region) = (survey.inputs(place), memory.region(body, place));
        let shows =
            |inst: InstId| accessed_place(&body[inst].op).is_some_and(|used| self.shows_valid(used, place));
        let may_free = |inst: InstId| is_call(&body[inst].op) && memory.may_write(body, inst, &region);
        let before: Judge = &|inst| match survey.may_write_any(inst, &inputs) || may_free(inst) {
            true => Verdict::Spoiled,
            false => Verdict::of(shows(inst), || false),
        };
        let after: Judge = &|inst| {
            Verdict::of(self.holds(inst) && shows(inst), || !self.holds(inst) || survey.may_stop(inst))
        };
        let has_call = body.insts_in(place).any(|part| is_call(&body[part].op));
        !has_call
            && (survey.on_every_path_to(self.start(), before)
                || survey.on_every_path_from(self.start(), after))
    }

    /// Programs allocate structs without their last members, so a use shows only that the earlier ones exist.
    fn shows_valid(&self, used: InstId, wanted: InstId) -> bool {
        let survey @ Survey { program, body, .. } = self.survey;
        let steps = |place: InstId| {
            std::iter::successors(Some(place), |&place| match body[place].op {
                Op::Field(base, _) => Some(base),
                Op::Index(base, _) if body[base].ty.is_array() => Some(base),
                _ => None,
            })
        };
        let is_struct =
            |base: InstId| body[base].ty.as_record().is_some_and(|id| !program.records[id].is_union);
        let mut members = steps(wanted).map_while(|step| match body[step].op {
            Op::Field(base, position) => Some((base, position)),
            _ => None,
        });
        survey.same(used, wanted)
            || members.any(|(base, position)| {
                let is_later = |step: InstId| {
                    matches!(body[step].op, Op::Field(other, later) if later > position && survey.same(other, base))
                };
                is_struct(base) && steps(used).any(is_later)
            })
    }
}
