//! Does every path from here, or to here, meet a certain instruction before anything spoils it?
//!
//! These are anticipation and availability for a single expression. They are searched on demand, and a search gives up
//! after a fixed number of steps, so that a question costs the same in a function of any length.

use super::View;
use crate::ir::{Action, BlockId, Body, InstId, Op, Point, Tree, has_access};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

/// In accesses to memory. Other instructions count for a third.
const LONGEST_SEARCH: usize = 500;

/// What a search makes of one instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// This path ends well.
    Found,
    Spoiled,
    Neutral,
}

impl Verdict {
    pub fn of(is_found: bool, is_spoiled: impl FnOnce() -> bool) -> Verdict {
        match is_found {
            true => Verdict::Found,
            false if is_spoiled() => Verdict::Spoiled,
            false => Verdict::Neutral,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Search {
    from: Point,
    is_forward: bool,
    sees_only_accesses: bool,
    ends: Ends,
}

/// What becomes of a path on which nothing is found.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ends {
    /// It spoils the search if it gets to the entry or the exit or, going forward, round a cycle that may never end.
    Never,
    /// Even one jump back spoils it.
    InThisRound,
    AtStartOf(BlockId),
    Anywhere,
}

impl Search {
    pub fn forward(from: Point) -> Search {
        Search { from, is_forward: true, sees_only_accesses: false, ends: Ends::Never }
    }

    pub fn back(from: Point) -> Search {
        Search { is_forward: false, ..Search::forward(from) }
    }

    /// Shows only calls, writes, and reads of memory, which is quicker. What C leaves unordered with a find is then
    /// not shown: ask [`any_unsequenced`].
    pub fn over_accesses(self) -> Search {
        Search { sees_only_accesses: true, ..self }
    }

    /// No path may jump back before it finds something.
    pub fn in_this_round(self) -> Search {
        Search { ends: Ends::InThisRound, ..self }
    }

    /// A backward path also ends well at the start of this block.
    pub fn until(self, origin: BlockId) -> Search {
        Search { ends: Ends::AtStartOf(origin), ..self }
    }

    /// A path on which nothing is found or spoiled is good too.
    pub fn or_nothing(self) -> Search {
        Search { ends: Ends::Anywhere, ..self }
    }
}

struct Walk<'w, 'a> {
    view: &'w View<'a>,
    search: Search,
    judge: &'w mut dyn FnMut(InstId) -> Verdict,
    budget: usize,
    /// For each block that the walk has entered, whether it has left it again.
    finished: FxHashMap<BlockId, bool>,
}

impl View<'_> {
    pub fn on_every_path(&self, search: Search, mut judge: impl FnMut(InstId) -> Verdict) -> bool {
        let (budget, finished) = (3 * LONGEST_SEARCH, FxHashMap::default());
        Walk { view: self, search, judge: &mut judge, budget, finished }.through(search.from)
    }

    /// Whether a place of this or a later version reads the same at `to` as just after `since`, a write that
    /// dominates it.
    pub fn is_unchanged(&self, body: &Body, place: InstId, since: InstId, to: Point) -> bool {
        let Some(from) = self.point(since) else { return false };
        if let Some(var) = body.as_var(body.base_place(place)).filter(|&var| self.is_private(var)) {
            return self.webs().at(var, from) == self.webs().at(var, to);
        }
        let region = self.memory().region(body, place);
        let changes = |inst| self.memory().may_write(body, inst, &region);
        !changes(since)
            && self.on_every_path(Search::back(to).over_accesses(), |inst| {
                Verdict::of(inst == since, || changes(inst))
            })
    }

    fn accesses(&self, block: BlockId) -> &[(u32, InstId)] {
        let find = || {
            let body = &*self.body;
            let access = |(index, action): (u32, &Action)| {
                let Action::Inst(inst) = *action else { return None };
                let is_private =
                    matches!(body[inst].op, Op::Load(place) if self.private_scalar(body, place).is_some());
                (has_access(&body[inst].op) && !is_private).then_some((index, inst))
            };
            let blocks = self.cfg().blocks.iter();
            blocks
                .map(|(id, block)| (id, (0..).zip(&block.actions).filter_map(access).collect()))
                .collect::<SecondaryMap<_, _>>()
        };
        &self.structure.accesses.get_or_init(find)[block]
    }
}

impl Walk<'_, '_> {
    fn through(&mut self, Point { block, index }: Point) -> bool {
        let (view, Search { is_forward, ends, .. }) = (self.view, self.search);
        let own = &view.cfg().blocks[block];
        let verdict = if self.search.sees_only_accesses {
            let accesses = view.accesses(block);
            let (before, after) = accesses.split_at(accesses.partition_point(|access| access.0 < index));
            self.first_verdict(if is_forward { after } else { before }.iter().map(|access| access.1), 3)
        } else {
            let (before, after) = own.actions.split_at((index as usize).min(own.actions.len()));
            let inst = |action: &Action| if let Action::Inst(inst) = *action { Some(inst) } else { None };
            self.first_verdict(if is_forward { after } else { before }.iter().filter_map(inst), 1)
        };
        if verdict != Verdict::Neutral || ends == Ends::AtStartOf(block) {
            return verdict != Verdict::Spoiled;
        }
        let neighbours = if is_forward { &own.successors } else { &own.predecessors };
        let mut reachable =
            neighbours.iter().copied().filter(|&next| view.dominators().is_reachable(next)).peekable();
        (reachable.peek().is_some() || ends == Ends::Anywhere)
            && reachable
                .all(|next| (ends != Ends::InThisRound || view.comes_before(block, next)) && self.enter(next))
    }

    fn enter(&mut self, block: BlockId) -> bool {
        /// Keeps the recursion shallow.
        const PRICE_OF_EDGE: usize = 3;
        let Search { is_forward, ends, .. } = self.search;
        if !self.spend(PRICE_OF_EDGE) {
            return false;
        }
        if let Some(&is_finished) = self.finished.get(&block) {
            return is_finished || !is_forward || ends == Ends::Anywhere;
        }
        self.finished.insert(block, false);
        let holds = self.through(Point { block, index: if is_forward { 0 } else { u32::MAX } });
        self.finished.insert(block, true);
        holds
    }

    fn first_verdict(&mut self, mut insts: impl DoubleEndedIterator<Item = InstId>, price: usize) -> Verdict {
        while let Some(inst) = if self.search.is_forward { insts.next() } else { insts.next_back() } {
            match (self.judge)(inst) {
                Verdict::Neutral if self.spend(price) => {}
                Verdict::Found if self.search.sees_only_accesses || self.is_found_in_any_order(inst) => {
                    return Verdict::Found;
                }
                _ => return Verdict::Spoiled,
            }
        }
        Verdict::Neutral
    }

    /// A compiler may evaluate the rest of the expression on the near side of what was found.
    fn is_found_in_any_order(&mut self, found: InstId) -> bool {
        let (_, body, tree) = self.view.parts();
        let mut parts = tree.unsequenced_with(body, found).into_iter().flat_map(|other| body.insts_in(other));
        parts.all(|part| self.spend(1) && (self.judge)(part) != Verdict::Spoiled)
    }

    fn spend(&mut self, amount: usize) -> bool {
        self.budget = self.budget.saturating_sub(amount);
        self.budget > 0
    }
}

/// Whether `test` holds for an instruction that C does not order with this one. Also true in a huge expression.
pub fn any_unsequenced(body: &Body, tree: &Tree, inst: InstId, test: impl Fn(InstId) -> bool) -> bool {
    let is_wide = |user: InstId| matches!(&body[user].op, Op::Aggregate { values, .. } if values.len() > LONGEST_SEARCH);
    let users = std::iter::successors(tree.user(inst), |&user| tree.user(user));
    if users.enumerate().any(|(depth, user)| depth > LONGEST_SEARCH / 4 || is_wide(user)) {
        return true;
    }
    let others = tree.unsequenced_with(body, inst).into_iter().flat_map(|other| body.insts_in(other));
    others.enumerate().any(|(count, other)| count > LONGEST_SEARCH || test(other))
}
