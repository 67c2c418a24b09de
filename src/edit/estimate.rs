//! What a step saves and adds. The editor prices the code that came and went, so all passes use the same units.

use super::draft::Note;
use crate::analysis::View;
use crate::ir::{Body, Node, StmtId, StmtKind};
use crate::target::Goal;
use cranelift_entity::{EntityRef, SecondaryMap};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    /// In the profile's units of cost, over one run of the program.
    pub saving: f64,
    /// In machine instructions.
    pub growth: i64,
}

impl std::ops::AddAssign for Estimate {
    fn add_assign(&mut self, other: Estimate) {
        self.saving += other.saving;
        self.growth += other.growth;
    }
}

/// How often code runs, in terms of a statement of the body that the pass began with.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    like: StmtId,
    /// As often as that loop goes round, rather than as it is entered.
    is_per_round: bool,
    share: f32,
}

pub(super) struct Paces {
    old_stmts: usize,
    given: SecondaryMap<StmtId, Option<Pace>>,
}

impl Paces {
    pub fn new(base: &Body) -> Paces {
        Paces { old_stmts: base.stmts.len(), given: SecondaryMap::new() }
    }

    pub fn knows(&self, stmt: StmtId) -> bool {
        stmt.index() < self.old_stmts || self.given[stmt].is_some()
    }

    pub fn set(&mut self, stmt: StmtId, pace: Option<Pace>) -> Option<Pace> {
        std::mem::replace(&mut self.given[stmt], pace)
    }

    /// Of code just before a statement.
    pub fn before(&self, stmt: StmtId) -> Pace {
        self.given[stmt].unwrap_or(Pace { like: stmt, is_per_round: false, share: 1.0 })
    }

    /// Of the statement's own expressions.
    pub fn within(&self, stmt: StmtId) -> Pace {
        self.given[stmt].unwrap_or(Pace { like: stmt, is_per_round: true, share: 1.0 })
    }

    /// A new loop around an old body goes round as that did, and the arms of a new `if` split evenly.
    pub fn for_new(&self, body: &Body, stmt: StmtId, parent: Node, outer: Pace) -> Pace {
        let kind = &body[stmt].kind;
        let inside =
            kind.is_loop().then(|| body.stmts_in(stmt).skip(1).find(|&inner| self.knows(inner))).flatten();
        let is_arm = matches!(parent, Node::Stmt(parent) if matches!(body[parent].kind, StmtKind::If { .. }));
        inside.map_or(Pace { share: outer.share * if is_arm { 0.5 } else { 1.0 }, ..outer }, |inner| {
            self.before(inner)
        })
    }
}

impl Pace {
    fn frequency(self, base: &View) -> f64 {
        let cfg = base.cfg();
        let header = cfg.loop_header.get(&self.like).filter(|_| self.is_per_round);
        base.frequencies().of_block(header.copied().unwrap_or(cfg.before[self.like].block))
            * f64::from(self.share)
    }
}

/// For a function that is called `calls` times.
pub(super) fn estimate(base: &View, notes: &[Note], calls: f64) -> Estimate {
    let (mut priced, mut stated, mut growth) = (0.0, None, 0);
    for note in notes {
        match *note {
            Note::Priced(pace, price, size) => {
                priced -= if price == 0 { 0.0 } else { price as f64 * pace.frequency(base) };
                growth += size;
            }
            Note::Saves(saving) => *stated.get_or_insert(0.0) += saving,
            _ => {}
        }
    }
    Estimate { saving: stated.unwrap_or(priced) * calls, growth }
}

/// An expanded macro call is hard to read and to maintain, so it must not be the price of next to nothing: a small
/// saving in code that seldom runs. Returns such a call's place.
pub(super) fn needless_expansion(base: &View, notes: &[Note], calls: f64) -> Option<Node> {
    /// In one run of the program.
    const SELDOM: f64 = 4.0;
    let mut expanded =
        notes.iter().filter_map(|note| if let Note::Expands(node) = *note { Some(node) } else { None });
    let first = expanded.clone().next().filter(|_| !base.program.assume.own_back_end)?;
    let is_seldom = |node: Node| {
        let at = match node {
            Node::Inst(inst) => base.cfg().inst_at[inst],
            Node::Stmt(stmt) => base.tree().holds(stmt).then(|| base.cfg().before[stmt]),
        };
        at.map(|at| base.frequencies().of_block(at.block))
            .is_some_and(|runs| runs < 1.0 && runs * calls < SELDOM)
    };
    let is_small = || estimate(base, notes, calls).saving < SELDOM * f64::from(base.costs().call);
    (base.context.goal == Goal::Speed && expanded.all(is_seldom) && is_small()).then_some(first)
}
