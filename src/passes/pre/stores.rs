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

use super::Spot;
use crate::ir::{Editor, InstId, Op, Point, Reason, StmtId, StmtKind};
use crate::passes::motion::{Builder, Survey, Verdict, has_access};
use crate::passes::shared::{can_complete, has_entry, is_declaration, is_pure, means_the_same_at, quote};
use rustc_hash::FxHashSet;

/// How many statements a store may pass on its way to the `if`.
const FURTHEST: usize = 6;

pub fn run(survey: &Survey, builder: &mut Builder, editor: &mut Editor) {
    let Survey { program, body, .. } = survey;
    // Each `if` takes one store in a round, since the plan for another would not see it there.
    let mut used: FxHashSet<StmtId> = FxHashSet::default();
    for block in body.stmts_in(body.root) {
        let stmts = body.block(block);
        for (position, &stmt) in stmts.iter().enumerate().rev() {
            let Some(store) = Store::at(survey, stmt) else { continue };
            let Some((branch, spot)) =
                store.plan(&stmts[position + 1..]).filter(|&(branch, _)| used.insert(branch))
            else {
                continue;
            };
            let message =
                format!("Store to {} only on the path that needs it", quote(program, body, store.place));
            let reason = Reason::new(body[stmt].span, message)
                .because(body[branch].span, "on the other side of this `if`, the value is never read");
            editor.step(reason, |body| {
                builder.tree.splice(body, stmt, &[]);
                spot.put(builder, body, stmt);
            });
        }
    }
}

struct Store<'s> {
    survey: &'s Survey<'s>,
    stmt: StmtId,
    inst: InstId,
    place: InstId,
}

impl<'s> Store<'s> {
    fn at(survey: &'s Survey<'s>, stmt: StmtId) -> Option<Store<'s>> {
        let Survey { program, body, memory, .. } = survey;
        let StmtKind::Eval(inst) = body[stmt].kind else { return None };
        let Op::Store(place, value) = body[inst].op else { return None };
        let is_fit = body[place].ty.is_scalar()
            && !body.is_volatile(program, place)
            && [place, value].iter().all(|&part| is_pure(program, body, part))
            && !body.insts_in(inst).any(|part| memory.uses_float_environment(body, part))
            && survey.is_open(stmt)
            && program.may_delete(body, stmt);
        is_fit.then_some(Store { survey, stmt, inst, place })
    }

    /// The `if` among the statements that follow, and the place in it or after it that the store moves to.
    fn plan(&self, following: &[StmtId]) -> Option<(StmtId, Spot)> {
        let survey @ Survey { program, body, tree, cfg, costs, .. } = self.survey;
        let is_if = |&stmt: &StmtId| matches!(body[stmt].kind, StmtKind::If { .. });
        let distance = following.iter().take(FURTHEST).position(is_if)?;
        let branch = following[distance];
        let StmtKind::If { condition, then, otherwise } = body[branch].kind else { return None };
        let is_straight =
            |&stmt: &StmtId| matches!(body[stmt].kind, StmtKind::Eval(_) | StmtKind::Comment(_));
        let between = following[..distance].iter().flat_map(|&stmt| body.insts_in(stmt));
        if !following[..distance].iter().all(is_straight)
            || !survey.is_open(branch)
            || !self.can_pass(between.chain(body.insts_in(condition)))
        {
            return None;
        }
        let first_of = |arm: StmtId| {
            let first = body
                .block(arm)
                .first()
                .copied()
                .filter(|&first| survey.is_open(first) && !is_declaration(body, first));
            first.map(Spot::Before)
        };
        let other_start = otherwise.map_or(cfg.after[branch], |arm| cfg.before[arm]);
        let (spot, skipped) = match (self.is_needed_at(cfg.before[then]), self.is_needed_at(other_start)) {
            (true, false) => (first_of(then)?, survey.weight_before(branch) - survey.weight_before(then)),
            (false, true) => match otherwise {
                Some(arm) => (first_of(arm)?, survey.weight_before(then)),
                // What leaves early is mostly an error, and seldom run.
                None if !can_complete(body, then) => (Spot::After(branch), survey.weight_before(then) / 4.0),
                None => (Spot::Otherwise(branch), survey.weight_before(then)),
            },
            _ => return None,
        };
        let jump = if let Spot::Otherwise(_) = spot { f64::from(costs.branch) / 2.0 } else { 0.0 };
        let pays = skipped * (survey.price(self.inst) - jump) >= f64::from(2 * costs.arithmetic);
        (pays && !has_entry(body, branch) && means_the_same_at(program, body, tree, self.stmt, spot.stmt()))
            .then_some((branch, spot))
    }

    fn can_pass(&self, mut code: impl Iterator<Item = InstId>) -> bool {
        let survey @ Survey { body, memory, .. } = self.survey;
        let (inputs, region) = (survey.inputs(self.inst), memory.region(body, self.place));
        let touches =
            |inst: InstId| memory.may_read(body, inst, &region) || memory.may_write(body, inst, &region);
        let is_declaration = |inst: InstId| matches!(body[inst].op, Op::Declare { .. });
        !code.any(|inst| {
            has_access(&body[inst].op)
                && (touches(inst)
                    || survey.may_write_any(inst, &inputs)
                    || survey.may_stop(inst)
                    || is_declaration(inst))
        })
    }

    fn is_needed_at(&self, at: Point) -> bool {
        let survey @ Survey { body, memory, .. } = self.survey;
        if let Some(var) = body.as_var(self.place).filter(|&var| memory.is_private(var)) {
            return survey.is_live(var, at);
        }
        let (address, region) = (survey.inputs(self.place), memory.region(body, self.place));
        let overwrites = |inst: InstId| {
            inst != self.inst
                && matches!(body[inst].op, Op::Store(place, _) if survey.same(place, self.place))
        };
        let spoils = |inst: InstId| {
            has_access(&body[inst].op)
                && (memory.may_read(body, inst, &region)
                    || survey.may_write_any(inst, &address)
                    || survey.may_stop(inst))
        };
        !survey.on_every_path_from(at, &|inst| Verdict::of(overwrites(inst), || spoils(inst)))
    }
}
