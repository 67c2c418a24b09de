//! Computations move backward.
//!
//! A use is **partially redundant** if control comes to it through a join, and on some of the edges into that join the
//! value has been computed already. It is computed on the other edges too, and the use reads a variable. That is safe
//! when every path from the join comes to the use. A loop's head is such a join: there the value is carried round.

use crate::analysis::Region;
use crate::passes::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// How far up the dominator tree a join is looked for.
const MOST_JOINS: usize = 4;
/// Each use of an expression is searched from separately.
const MOST_USES: usize = 32;
const MOST_PARTS: usize = 40;

#[derive(Default)]
struct Placement {
    /// The uses whose value is kept.
    sources: Vec<InstId>,
    spots: Vec<(Spot, f64)>,
}

struct Finder<'f> {
    view: &'f View<'f>,
    spots: &'f FxHashMap<(BlockId, BlockId), Spot>,
    uses: &'f [InstId],
    inputs: Vec<Region>,
}

pub fn run(editor: &mut Editor, view: &View) {
    let body = &*view.body;
    let groups = view.group(body.insts_in(body.root).filter(|&inst| is_candidate(view, inst)));
    let mut groups = groups.into_iter().filter(|uses| (2..=MOST_USES).contains(&uses.len())).peekable();
    if groups.peek().is_none() {
        return;
    }
    let spots = edge_spots(view);
    // New code stands before these statements, and later plans do not know of it.
    let mut taken: FxHashSet<StmtId> = FxHashSet::default();
    for uses in groups {
        let finder = Finder { view, spots: &spots, uses: &uses, inputs: view.effects().inputs(uses[0]) };
        for &target in &uses {
            let Some(plan) = finder.plan(target) else { continue };
            let stmts = || plan.sources.iter().chain([&target]).map(|&inst| view.tree().stmt_of(inst));
            if !stmts().any(|stmt| taken.contains(&stmt)) {
                taken.extend(stmts());
                apply(view, editor, target, &plan);
            }
        }
    }
}

fn is_candidate(view: &View, inst: InstId) -> bool {
    let (program, body, tree) = view.parts();
    let costs = view.costs();
    let is_operation = matches!(body[inst].op, Op::Binary(..) | Op::Unary(..) | Op::Load(_));
    is_operation
        && body.insts_in(inst).nth(MOST_PARTS).is_none()
        && view.price(inst) > 3.0 * view.price_of_temporary() + f64::from(costs.arithmetic)
        && view.is_whole_value(inst)
        && is_pure(program, body, inst)
        && body
            .insts_in(inst)
            .all(|part| is_copyable_operator(&body[part].op) && !matches!(body[part].op, Op::Comma(..)))
        && tree.is_value_used(body, inst)
        && program.may_delete(body, inst)
}

/// Where a statement can be put so that it runs just when control takes an edge.
fn edge_spots(view: &View) -> FxHashMap<(BlockId, BlockId), Spot> {
    let (program, body, _) = view.parts();
    let cfg = view.cfg();
    let mut spots = FxHashMap::default();
    let mut add = |from: BlockId, spot: Spot| {
        if let Exit::Jump(to) = cfg.blocks[from].exit
            && view.has_room_beside(spot.stmt())
        {
            spots.entry((from, to)).or_insert(spot);
        }
    };
    let mut bare_ifs = Vec::new();
    for stmt in body.stmts_in(body.root) {
        let is_at_end = |at: Point| at.index as usize == cfg.blocks[at.block].actions.len();
        match body[stmt].kind {
            StmtKind::If { otherwise: None, .. } if view.has_room_beside(stmt) => bare_ifs.push(stmt),
            StmtKind::Block { ref stmts, .. } => {
                // Control falls off the end of a block, or into a label.
                let runs = stmts.split(|&stmt| body[stmt].kind.is_label());
                let lasts = runs.filter_map(|run| last_code(body, run)).filter(|&last| !is_jump(body, last));
                lasts
                    .filter(|&last| is_at_end(cfg.after[last]) && program.may_edit(body, stmt))
                    .for_each(|last| add(cfg.after[last].block, Spot::After(last)));
            }
            ref kind if (is_jump(body, stmt) || kind.is_loop()) && is_at_end(cfg.before[stmt]) => {
                add(cfg.before[stmt].block, Spot::Before(stmt))
            }
            _ => {}
        }
    }
    for stmt in bare_ifs {
        let StmtKind::If { then, .. } = body[stmt].kind else { continue };
        let join = cfg.after[stmt].block;
        let tests = cfg.blocks[join].predecessors.iter().filter(|&&from| from != cfg.after[then].block);
        spots.extend(tests.map(|&from| ((from, join), Spot::Otherwise(stmt))));
    }
    spots
}

impl Finder<'_> {
    fn spoils(&self, inst: InstId) -> bool {
        self.view.effects().may_write_any(inst, &self.inputs)
            || matches!(self.view.body[inst].op, Op::Declare { var, .. } if self.view.body[var].pinned.is_some())
    }

    fn plan(&self, target: InstId) -> Option<Placement> {
        let view = self.view;
        let (_, body, tree) = view.parts();
        let (cfg, dominators, costs) = (view.cfg(), view.dominators(), view.costs());
        let at = cfg.inst_at[target]?;
        if any_unsequenced(body, tree, target, |other| self.spoils(other))
            || !dominators.is_reachable(at.block)
        {
            return None;
        }
        let above =
            std::iter::successors(Some(at.block), |&block| dominators.parent(block)).take(4 * MOST_JOINS);
        let joins = above.filter(|&block| cfg.blocks[block].predecessors.len() > 1).take(MOST_JOINS);
        let comes_to_target = |&join: &BlockId| {
            let start = Point { block: join, index: 0 };
            view.on_every_path(Search::forward(start), |inst| {
                Verdict::of(inst == target, || self.spoils(inst) || view.effects().may_stop(inst))
            }) && view
                .on_every_path(Search::back(at).until(join), |inst| Verdict::of(false, || self.spoils(inst)))
        };
        let plan = joins.take_while(comes_to_target).find_map(|join| {
            let mut plan = Placement::default();
            self.cover(join, target, &mut plan, MOST_JOINS)?;
            (!plan.sources.is_empty() && !plan.spots.is_empty()).then_some(plan)
        })?;

        let (price, local) = (view.price(target), view.price_of_temporary());
        let kept: f64 = plan.sources.iter().map(|&source| view.weight(source) * 2.0 * local).sum();
        // A new `else` costs the other arm a jump.
        let jump =
            |spot: Spot| if matches!(spot, Spot::Otherwise(_)) { f64::from(costs.branch) / 2.0 } else { 0.0 };
        let added: f64 = plan.spots.iter().map(|&(spot, runs)| runs * (price + local + jump(spot))).sum();
        let gain = view.weight(target) * (price - local) - kept - added;
        (gain > 0.1 * view.weight(target) * price).then_some(plan)
    }

    /// Arranges for the value to be there on each edge into a join.
    fn cover(&self, join: BlockId, target: InstId, plan: &mut Placement, depth: usize) -> Option<()> {
        let view = self.view;
        let body = &*view.body;
        let (cfg, dominators) = (view.cfg(), view.dominators());
        for &from in cfg.blocks[join].predecessors.iter().filter(|&&from| dominators.is_reachable(from)) {
            let block = &cfg.blocks[from];
            if let Some(sources) =
                self.sources_at(Point { block: from, index: block.actions.len() as u32 }, target)
            {
                let new: Vec<InstId> =
                    sources.into_iter().filter(|source| !plan.sources.contains(source)).collect();
                plan.sources.extend(new);
            } else if depth > 0
                && block.actions.is_empty()
                && block.predecessors.len() > 1
                && block.successors.len() == 1
            {
                self.cover(from, target, plan, depth - 1)?;
            } else {
                let spot =
                    *self.spots.get(&(from, join)).filter(|spot| !is_declaration(body, spot.stmt()))?;
                let runs = view.weight_of_block(from) / block.successors.len() as f64;
                match plan.spots.iter_mut().find(|(other, _)| *other == spot) {
                    Some(known) => known.1 += runs,
                    None => plan.spots.push((spot, runs)),
                }
            }
        }
        Some(())
    }

    /// The uses that have computed the value last, if on every path one has.
    fn sources_at(&self, at: Point, target: InstId) -> Option<Vec<InstId>> {
        let mut found = Vec::new();
        let verdict_of = |inst: InstId| {
            let is_source = inst != target && self.uses.contains(&inst) && self.can_go_first(inst);
            if is_source && !found.contains(&inst) {
                found.push(inst);
            }
            Verdict::of(is_source, || self.spoils(inst))
        };
        self.view.on_every_path(Search::back(at), verdict_of).then_some(found)
    }

    /// Whether a use can be computed in a statement of its own, just before the one that it is in.
    fn can_go_first(&self, inst: InstId) -> bool {
        let view = self.view;
        let (_, body, tree) = view.parts();
        let cfg = view.cfg();
        let stmt = tree.stmt_of(inst);
        let verdict_of = |other: InstId| {
            Verdict::of(other == inst, || self.spoils(other) || view.effects().may_stop(other))
        };
        !body[stmt].kind.is_loop()
            && view.has_room_beside(stmt)
            && view.on_every_path(Search::forward(cfg.before[stmt]), verdict_of)
    }
}

fn apply(view: &View, editor: &mut Editor, target: InstId, plan: &Placement) {
    let (program, body, tree) = view.parts();
    let sources = plan.sources.iter().map(|&source| tree.stmt_of(source));
    let stmts: Vec<StmtId> =
        sources.chain(plan.spots.iter().map(|(spot, _)| spot.stmt())).chain([tree.stmt_of(target)]).collect();
    let first = stmts.iter().copied().min_by_key(|&stmt| tree.position(stmt)).unwrap_or(body.root);
    // The declaration must not run between a source and the use, as it might if a jump led back to it or past it.
    let is_home = |&stmt: &StmtId| {
        let at = view.cfg().before[stmt];
        let is_below =
            |inner: StmtId| view.dominators().dominates_point(at, view.cfg().before[inner]) || inner == stmt;
        let holds = |block: StmtId| stmts.iter().all(|&inner| tree.encloses(block, inner) && is_below(inner));
        view.has_room_beside(stmt)
            && !body[stmt].kind.is_label()
            && tree.block_of(body, stmt).is_some_and(holds)
    };
    let is_carried = plan
        .sources
        .iter()
        .any(|&source| tree.position(tree.stmt_of(source)) >= tree.position(tree.stmt_of(target)));
    let home = std::iter::successors(Some(first), |&stmt| tree.parent_stmt(stmt))
        .find(is_home)
        .filter(|_| !is_carried);

    let name = editor.fresh_name(&name_for(program, body, tree, target));
    let (code, paths) = (quote(program, body, target), if plan.spots.len() == 1 { "path" } else { "paths" });
    let mut reason = Reason::new(
        body[target].span,
        format!("Reuse {code} as `{name}`, and compute it early on the {paths} without it"),
    );
    for &source in plan.sources.iter().take(3) {
        reason = reason
            .because(body[source].span, "it is computed here already, and nothing changes it in between");
    }
    editor.step(reason, |edit| {
        let ty = body[target].ty.unqualified();
        let var = match home {
            Some(home) => edit.temporary(name, &ty, home, None),
            None => {
                let var = edit.add_var(Var::new(name, ty));
                edit.declare_at_top(var);
                var
            }
        };
        edit.rearranges(target);
        for &(spot, _) in &plan.spots {
            let span =
                if let Spot::Before(stmt) = spot { body[stmt].span } else { span_after(body, spot.stmt()) };
            let value = edit.duplicate(target);
            let new = edit.assign(var, value, span);
            edit.insert(spot, &[new]);
        }
        for &source in &plan.sources {
            let (stmt, value) = (tree.stmt_of(source), edit.duplicate(source));
            let new = edit.assign(var, value, body[stmt].span);
            edit.insert(Spot::Before(stmt), &[new]);
            edit.replace_by_load(source, var);
        }
        edit.replace_by_load(target, var);
    });
}
