//! A loop with one way in, before which code can be put.
//!
//! Its view knows what it writes, and so which expressions keep their values all through it. The statements that lead
//! straight out of a loop (`{ report(); return -1; }`) are no part of it: what they write cannot come round again.

use super::preheader::Entry;
use super::{LoopId, View, signals, var_access};
use crate::analysis::Region;
use crate::ir::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::{OnceCell, RefCell};

/// Each loop is read once for every loop around it.
const DEEPEST_LOOP: u32 = 10;
/// Each region is tried against all that the loop writes.
const MOST_REGIONS: usize = 128;
/// Loops often end sooner than is guessed, so a change must save this many times what it costs to set up.
const MARGIN: f64 = 1.5;
/// A smaller share of the loop's own cost is not worth a reader's attention.
const LEAST_SHARE: f64 = 0.01;

pub struct LoopView<'s> {
    pub view: &'s View<'s>,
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

impl<'s> View<'s> {
    /// The loops before which code can be put, each before those inside it.
    /// None in a function that calls `setjmp`: a `longjmp` would leave any new variable indeterminate.
    pub fn loop_views(&'s self) -> impl Iterator<Item = LoopView<'s>> {
        let has_any = !self.loops().all.is_empty() && !self.locals().calls_setjmp;
        let stmts = self.body.stmts_in(self.body.root).take_while(move |_| has_any);
        stmts.filter_map(|stmt| {
            let id = self.loops().of_stmt(stmt)?;
            let found = &self.loops().all[id];
            let is_fit =
                !found.entered_from_outside && found.depth <= DEEPEST_LOOP && self.has_room_beside(stmt);
            is_fit.then(|| LoopView::new(self, stmt, id))
        })
    }
}

impl<'s> LoopView<'s> {
    fn new(view: &'s View<'s>, stmt: StmtId, id: LoopId) -> LoopView<'s> {
        let body = &*view.body;
        let mut in_loop = LoopView {
            view,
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
        let leaving = in_loop.find_exits();
        let mut pending: Vec<Node> = vec![stmt.into()];
        while let Some(node) = pending.pop() {
            match node {
                Node::Stmt(stmt) if leaving.contains(&stmt) => continue,
                Node::Stmt(_) => {}
                Node::Inst(inst) => in_loop.add(inst),
            }
            pending.extend(body.children(node).into_iter().rev());
        }
        in_loop
    }

    fn add(&mut self, inst: InstId) {
        let view = self.view;
        let body = &*view.body;
        let costs = view.costs();
        self.insts.push(inst);
        self.inside.insert(inst);
        if !body[inst].op.is_place() {
            self.work += self.view.weight(inst) * f64::from(costs.arithmetic);
        }
        let access = var_access(body, inst);
        if let Some(access) = access.filter(|access| access.writes) {
            self.writes.entry(access.var).or_default().push(inst);
        }
        if has_access(&body[inst].op) && access.is_none_or(|access| !view.is_private(access.var)) {
            self.accesses.push(inst);
        }
        if matches!(body[inst].op, Op::Declare { var, .. } if body[var].pinned.is_some()) {
            self.has_hidden_calls = true;
        }
    }

    /// Fills in `exits`, and returns all the statements that only lead out.
    fn find_exits(&mut self) -> FxHashSet<StmtId> {
        let body = &*self.view.body;
        let (cfg, loops) = (self.view.cfg(), self.view.loops());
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
        self.view.cfg().before[self.stmt]
    }

    pub fn end(&self) -> Point {
        self.view.cfg().after[self.stmt]
    }

    pub fn holds(&self, inst: InstId) -> bool {
        self.inside.contains(&inst)
    }

    /// Whether an instruction is in the first clause of this loop, and so runs only once.
    pub fn is_in_first_clause(&self, inst: InstId) -> bool {
        let (_, body, tree) = self.view.parts();
        let StmtKind::For { init, .. } = &body[self.stmt].kind else { return false };
        init.iter().any(|&stmt| tree.encloses(stmt, tree.stmt_of(inst)))
    }

    /// The instructions that assign a variable, or a part of it, by name. A declaration counts.
    pub fn writes_to(&self, var: VarId) -> &[InstId] {
        self.writes.get(&var).map_or(&[], Vec::as_slice)
    }

    /// The variable that a statement gives this value, if that is the loop's only assignment to it, and no earlier value of
    /// it is read once the loop has been reached.
    pub fn only_value_of(&self, value: InstId) -> Option<VarId> {
        let (_, body, tree) = self.view.parts();
        let user = tree.user(value).filter(|&user| body[tree.stmt_of(value)].kind == StmtKind::Eval(user))?;
        let var = match body[user].op {
            Op::Store(place, stored) if stored == value => body.as_var(place)?,
            Op::Declare { var, .. } => var,
            _ => return None,
        };
        let is_only = self.view.is_private(var) && body[var].ty.is_scalar() && self.writes_to(var) == [user];
        (is_only && !self.view.is_live(var, self.start())).then_some(var)
    }

    pub fn has_hidden_calls(&self) -> bool {
        self.has_hidden_calls
    }

    /// What is gained by saving `saving` in all, for `setup` each time that the loop is entered. Zero or less if the
    /// change is not worth making.
    pub fn profit(&self, saving: f64, setup: f64) -> f64 {
        saving - LEAST_SHARE * self.work - MARGIN * setup * self.view.weight_before(self.stmt)
    }

    /// An instruction that may change what a place holds.
    pub fn writer_of(&self, place: InstId) -> Option<InstId> {
        let view = self.view;
        let body = &*view.body;
        if let Some(var) = body.as_var(body.base_place(place)).filter(|&var| view.is_private(var)) {
            return self.writes_to(var).first().copied();
        }
        let mut writers = self.writers.borrow_mut();
        let region = view.memory().region(body, place);
        if self.has_hidden_calls || (writers.len() >= MOST_REGIONS && !writers.contains_key(&region)) {
            return Some(place);
        }
        *writers.entry(region).or_insert_with_key(|region| {
            self.accesses.iter().copied().find(|&inst| view.memory().may_write(body, inst, region))
        })
    }

    /// Whether a value, or a place's address, is the same all through the loop and just before it.
    pub fn is_invariant(&self, inst: InstId) -> bool {
        if let Some(&known) = self.invariants.borrow().get(&inst) {
            return known;
        }
        let view = self.view;
        let (program, body, tree) = view.parts();
        let operands = || body[inst].op.operands().into_iter().all(|operand| self.is_invariant(operand));
        let answer = match body[inst].op {
            Op::Int(_) | Op::Float(_) | Op::Global(_) => true,
            Op::Symbolic { local, .. } => !local,
            Op::Var(var) => tree.is_visible(body, var, self.stmt),
            Op::Load(place) => {
                operands() && !self.view.memory().is_volatile(body, place) && self.writer_of(place).is_none()
            }
            Op::Call { .. } => operands() && self.is_invariant_call(inst),
            Op::Deref(_) | Op::Field(..) | Op::Index(..) | Op::Address(_) | Op::Decay(_) => operands(),
            Op::And(..) | Op::Or(..) | Op::Select(..) => operands(),
            Op::Convert { .. } | Op::Unary(..) | Op::Binary(..) => {
                !signals(program, body, inst) && operands()
            }
            _ => false,
        };
        self.invariants.borrow_mut().insert(inst, answer);
        answer
    }

    fn is_invariant_call(&self, call: InstId) -> bool {
        let view = self.view;
        let body = &*view.body;
        let (effects, behaviour) = (view.effects(), view.memory().behaviour(body, call));
        let may_change_result = |&inst: &InstId| {
            effects.may_change_result(inst, call) || (!is_call(&body[inst].op) && effects.may_stop(inst))
        };
        let is_searchable = !self.has_hidden_calls && self.accesses.len() <= 4 * MOST_REGIONS;
        behaviour.is_pure()
            || (behaviour.only_reads() && is_searchable && !self.accesses.iter().any(may_change_result))
    }

    /// Whether an invariant value, or a place's address, may be computed before the loop even if the loop would never
    /// have done so.
    pub fn is_speculable(&self, inst: InstId) -> bool {
        self.view.effects().speculable(inst, self.stmt)
    }
}
