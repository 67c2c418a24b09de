//! Stores move forward, into the one side of an `if` that needs them.
//!
//! ```text
//! mean = sum / n;                if (verbose) {
//! if (verbose)              =>       mean = sum / n;
//!     show(mean);                    show(mean);
//!                                }
//! ```
//!
//! The other side does not need a private variable that is dead there, nor any place that it is sure to overwrite.

use crate::passes::prelude::*;
use rustc_hash::FxHashSet;

/// How many statements a store may pass on its way to the `if`.
const FURTHEST: usize = 6;

pub fn run(editor: &mut Editor, view: &View) {
    let (program, body, _) = view.parts();
    // Each `if` takes one store in a round, since the plan for another would not see it there.
    let mut used: FxHashSet<StmtId> = FxHashSet::default();
    for block in body.stmts_in(body.root) {
        let stmts = body.block(block);
        for (position, &stmt) in stmts.iter().enumerate().rev() {
            let Some(store) = Store::at(view, stmt) else { continue };
            let Some((branch, spot)) =
                store.plan(&stmts[position + 1..]).filter(|&(branch, _)| used.insert(branch))
            else {
                continue;
            };
            let message =
                format!("Store to {} only on the path that needs it", quote(program, body, store.place));
            let reason = Reason::new(body[stmt].span, message)
                .because(body[branch].span, "on the other side of this `if`, the value is never read");
            editor.step(reason, |edit| edit.move_to(stmt, spot));
        }
    }
}

struct Store<'s> {
    view: &'s View<'s>,
    stmt: StmtId,
    inst: InstId,
    place: InstId,
}

impl<'s> Store<'s> {
    fn at(view: &'s View<'s>, stmt: StmtId) -> Option<Store<'s>> {
        let (program, body, _) = view.parts();
        let StmtKind::Eval(inst) = body[stmt].kind else { return None };
        let Op::Store(place, value) = body[inst].op else { return None };
        let is_fit = body[place].ty.is_scalar()
            && [place, value].iter().all(|&part| is_pure(program, body, part))
            && !view.memory().is_volatile(body, place);
        is_fit.then_some(Store { view, stmt, inst, place })
    }

    /// The `if` among the statements that follow, and the place in it or after it that the store moves to.
    fn plan(&self, following: &[StmtId]) -> Option<(StmtId, Spot)> {
        let view = self.view;
        let body = &*view.body;
        let (cfg, costs) = (view.cfg(), view.costs());
        let is_if = |&stmt: &StmtId| matches!(body[stmt].kind, StmtKind::If { .. });
        let distance = following.iter().take(FURTHEST).position(is_if)?;
        let branch = following[distance];
        let StmtKind::If { condition, then, otherwise } = body[branch].kind else { return None };
        let is_straight =
            |&stmt: &StmtId| matches!(body[stmt].kind, StmtKind::Eval(_) | StmtKind::Comment(_));
        let can_pass = |code: Node| {
            // The store is no longer made if the code does not come back.
            let stops = |inst| view.effects().may_stop(inst) || matches!(body[inst].op, Op::Declare { .. });
            !body.insts_in(code).any(stops) && view.effects().commutes(self.stmt, code)
        };
        let mut between = following[..distance].iter().map(|&stmt| stmt.into()).chain([condition.into()]);
        if !following[..distance].iter().all(is_straight) || !between.all(can_pass) {
            return None;
        }
        let first_of = |arm: StmtId| {
            let first = body.block(arm).first().copied().filter(|&first| !is_declaration(body, first));
            first.map(Spot::Before)
        };
        let other_start = otherwise.map_or(cfg.after[branch], |arm| cfg.before[arm]);
        let (spot, skipped) = match (self.is_needed_at(cfg.before[then]), self.is_needed_at(other_start)) {
            (true, false) => (first_of(then)?, view.weight_before(branch) - view.weight_before(then)),
            (false, true) => match otherwise {
                Some(arm) => (first_of(arm)?, view.weight_before(then)),
                // What leaves early is mostly an error, and seldom run.
                None if !can_complete(body, then) => (Spot::After(branch), view.weight_before(then) / 4.0),
                None => (Spot::Otherwise(branch), view.weight_before(then)),
            },
            _ => return None,
        };
        let jump = if let Spot::Otherwise(_) = spot { f64::from(costs.branch) / 2.0 } else { 0.0 };
        let pays = skipped * (view.price(self.inst) - jump) >= f64::from(2 * costs.arithmetic);
        (pays && !has_entry(body, branch)).then_some((branch, spot))
    }

    fn is_needed_at(&self, at: Point) -> bool {
        let view = self.view;
        let body = &*view.body;
        if let Some(var) = body.as_var(self.place).filter(|&var| view.is_private(var)) {
            return view.is_live(var, at);
        }
        let (address, region) = (view.effects().inputs(self.place), view.memory().region(body, self.place));
        let overwrites = |inst: InstId| {
            inst != self.inst && matches!(body[inst].op, Op::Store(place, _) if view.same(place, self.place))
        };
        let spoils = |inst: InstId| {
            has_access(&body[inst].op)
                && (view.memory().may_read(body, inst, &region)
                    || view.effects().may_write_any(inst, &address)
                    || view.effects().may_stop(inst))
        };
        !view.on_every_path(Search::forward(at), |inst| Verdict::of(overwrites(inst), || spoils(inst)))
    }
}
