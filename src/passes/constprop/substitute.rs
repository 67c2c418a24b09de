//! Writing constants in the place of what computes them: one step for all the uses of one constant.
//!
//! A name says more than a number, so it gives way only where that saves work: where an operation folds, inside a
//! loop, or where a passing assignment is left with no reader.

use super::is_as_written;
use super::knowledge::{Knowledge, Origin, Value};
use super::simplify::constant;
use crate::analysis::{DefId, DefKind, Loops};
use crate::ir::{BinaryOp, Body, Editor, InstId, Op, Program, Reason, StmtKind, Tree, Type, UnaryOp};
use crate::passes::shared::*;
use crate::passes::{Context, Costs};
use rustc_hash::{FxHashMap, FxHashSet};

/// An expression that can give way to a constant, and the first read in it.
#[derive(Clone, Copy)]
struct Site {
    inst: InstId,
    read: Option<InstId>,
}

pub fn substitute_constants(editor: &mut Editor, tree: &mut Tree, knowledge: &Knowledge, context: Context) {
    let (program, body, flow) = (editor.program, &*editor.body, knowledge.flow);
    let finder = Finder { editor, tree, knowledge, costs: context.costs };
    let groups = finder.groups();
    if groups.is_empty() {
        return;
    }
    let sites = || groups.iter().flat_map(|group| &group.1);
    let covered: FxHashSet<InstId> = sites().flat_map(|site| body.insts_in(site.inst)).collect();
    let needed = flow.webs.needed(|read| tree.holds(read) && !covered.contains(&read));
    let loops = Loops::of(&flow.cfg, &flow.dominators);
    // Beside a call, one load more or less is not worth a name.
    let calls = flow.insts().filter(|&inst| matches!(body[inst].op, Op::Call { .. }) && tree.holds(inst));
    let calling: FxHashSet<_> = calls.filter_map(|call| loops.innermost(flow.point(call)?.block)).collect();
    let mut assignments: FxHashMap<_, usize> = FxHashMap::default();
    for def in flow
        .webs
        .defs
        .values()
        .filter(|def| matches!(def.kind, DefKind::Assign { .. } | DefKind::Modify { .. }))
    {
        *assignments.entry(def.var).or_default() += 1;
    }

    let frees_assignment = |def: DefId| {
        let var = flow.webs.defs[def].var;
        let is_named_constant = assignments.get(&var) == Some(&1) && is_authors_variable(editor, var);
        !needed[def] && !is_named_constant
    };
    let saves_work = |site: &Site| {
        let core = body.without_conversions(site.inst);
        let is_bare =
            matches!(body[core].op, Op::Load(place) if matches!(body[place].op, Op::Var(_) | Op::Global(_)));
        let is_in_loop = || {
            let innermost = flow.point(site.inst).and_then(|at| loops.innermost(at.block));
            innermost.is_some_and(|id| {
                !calling.contains(&id)
                    || !body.loaded_var(core).is_some_and(|var| is_authors_variable(editor, var))
            })
        };
        match body[core].op {
            Op::Update { .. } => false,
            _ if is_bare => {
                !body[core].ty.is_float() && is_in_loop() && context.costs.of(program, body, core) > 0
            }
            _ => true,
        }
    };
    let pays = |(origin, sites): &(Option<Origin>, Vec<Site>)| {
        sites.iter().any(saves_work) || matches!(*origin, Some(Origin::Def(def)) if frees_assignment(def))
    };
    for (_, sites) in groups.iter().filter(|group| pays(group)).collect::<Vec<_>>() {
        let reason = describe(program, &editor.body, knowledge, sites);
        editor.step(reason, |body| {
            sites.iter().for_each(|&site| write_constant(program, body, tree, knowledge, site))
        });
    }
}

fn describe(program: &Program, body: &Body, knowledge: &Knowledge, sites: &[Site]) -> Reason {
    let Site { inst, read } = sites[0];
    let value_of = |inst: InstId| match knowledge.value(inst) {
        Value::Number(_) if body[inst].ty.is_pointer() => "null".to_owned(),
        Value::Number(number) => number.to_string(),
        Value::Spelled(spelled) => quote(program, body, spelled),
        _ => "a known value".to_owned(),
    };
    let message = match (sites.len(), read.and_then(|read| body[read].op.read_place())) {
        (2.., Some(place)) => {
            let mut reads = sites.iter().filter_map(|site| site.read);
            let is_one_place = reads.all(|read| {
                body[read].op.read_place().is_some_and(|other| body.same_expression(place, other))
            });
            let subject = quote(program, body, if is_one_place { place } else { body.base_place(place) });
            format!("Use the constant value of {subject} in {} places", sites.len())
        }
        _ if matches!(body[inst].op, Op::Update { .. }) => {
            format!("Assign the known result of {}", quote(program, body, inst))
        }
        _ => format!("Replace {} by its value, {}", quote(program, body, inst), value_of(inst)),
    };
    knowledge.explain(body, inst, Reason::new(body[inst].span, message))
}

fn write_constant(program: &Program, body: &mut Body, tree: &mut Tree, knowledge: &Knowledge, site: Site) {
    let (span, ty) = (body[site.inst].span, body[site.inst].ty.clone());
    let new = match (&body[site.inst].op, knowledge.value(site.inst)) {
        (&Op::Update { place, .. }, _) => {
            let Value::Number(number) = knowledge.stored(body, site.inst) else { return };
            let value = constant(program, body, number, &ty, span);
            body.store(place, value)
        }
        (_, Value::Spelled(spelled)) => body.duplicate(spelled),
        (_, Value::Number(number)) => match authors_literal(program, body, tree, knowledge, site, number) {
            Some(literal) => {
                let copy = body.duplicate(literal);
                body.convert(copy, &ty)
            }
            None => constant(program, body, number, &ty, span),
        },
        _ => return,
    };
    replace_value(program, body, tree, site.inst, new);
}

/// The constant as its assignment writes it: `'a'`, `0xFF`, `NULL`, `EOF`.
fn authors_literal(
    program: &Program,
    body: &Body,
    tree: &Tree,
    knowledge: &Knowledge,
    site: Site,
    number: i128,
) -> Option<InstId> {
    let read = site.read.filter(|&read| read == body.without_conversions(site.inst))?;
    let mut value = match knowledge.origin(body, read)? {
        Origin::Def(def) => match knowledge.flow.webs.defs[def].kind {
            DefKind::Assign { value, .. } => value,
            _ => return None,
        },
        Origin::Access(access) => *body[access].op.operands().last()?,
        Origin::Global(_) => return None,
    };
    while let Op::Convert { value: inner, explicit: false } = body[value].op {
        value = inner;
    }
    let (own, wanted) = (&body[value].ty, &body[site.inst].ty);
    let is_same = if wanted.is_pointer() {
        body.is_null(program, value)
    } else {
        body.constant(program, value) == Some(number)
    };
    let is_short = body.insts_in(value).count() <= 2
        && (own.kind == wanted.kind || own.is_pointer() || *own == Type::INT);
    let can_copy = || {
        program.may_edit_alike(body, value)
            && means_the_same_at(program, body, tree, value, tree.stmt_of(site.inst))
    };
    (is_same && is_short && !width_may_vary(program, wanted) && can_copy()).then_some(value)
}

/// `SIZE` says as much as the name of a variable that holds it, and `(size_t)-1 / 2` does not.
fn is_one_word(body: &Body, constant: InstId) -> bool {
    match body[constant].op {
        Op::Convert { value, explicit: false } => {
            matches!(body[value].op, Op::Symbolic { .. } | Op::Float(_) | Op::Int(_))
        }
        ref op => op.operands().is_empty(),
    }
}

struct Finder<'a, 'e, 'w> {
    editor: &'a Editor<'e, 'w>,
    tree: &'a Tree,
    knowledge: &'a Knowledge<'a>,
    costs: &'a Costs,
}

impl Finder<'_, '_, '_> {
    /// The largest expressions that can give way, by where their constant comes from, in source order.
    fn groups(&self) -> Vec<(Option<Origin>, Vec<Site>)> {
        let body = &*self.editor.body;
        let mut groups: Vec<(Option<Origin>, Vec<Site>)> = Vec::new();
        let mut group_of: FxHashMap<Origin, usize> = FxHashMap::default();
        let mut covered = FxHashSet::default();
        for inst in body.insts_in(body.root) {
            if covered.contains(&inst) || !self.can_give_way(inst) {
                continue;
            }
            covered.extend(body.insts_in(inst));
            let read = body.insts_in(inst).find(|&part| body[part].op.read_place().is_some());
            if read.is_none() && !self.is_leftover(inst) {
                continue;
            }
            let origin = read.and_then(|read| self.knowledge.origin(body, read));
            let group = origin.map_or(groups.len(), |origin| *group_of.entry(origin).or_insert(groups.len()));
            groups.resize(groups.len().max(group + 1), (origin, Vec::new()));
            groups[group].1.push(Site { inst, read });
        }
        groups
    }

    /// Arithmetic on literals that an earlier step has brought together.
    fn is_leftover(&self, inst: InstId) -> bool {
        let body = &*self.editor.body;
        let has = |test: fn(&Op) -> bool| body.insts_in(inst).any(|part| test(&body[part].op));
        has(|op| matches!(op, Op::Binary(..) | Op::Unary(UnaryOp::Not, _)))
            && !has(|op| matches!(op, Op::Symbolic { .. }))
            && !is_as_written(body, self.tree, body.without_conversions(inst))
    }

    fn can_give_way(&self, inst: InstId) -> bool {
        let Finder { editor, tree, knowledge, .. } = *self;
        let (program, body) = (editor.program, &*editor.body);
        let value = match (&body[inst].op, knowledge.value(inst)) {
            (&Op::Update { value, .. }, _) => {
                return matches!(knowledge.stored(body, inst), Value::Number(_))
                    && knowledge.is_reached(inst)
                    && !tree.is_value_used(body, inst)
                    && is_pure(program, body, value)
                    && program.may_delete(body, inst);
            }
            (_, Value::Number(number)) => number,
            (Op::Load(_), Value::Spelled(spelled)) => {
                let is_portable = program.may_edit_alike(body, spelled)
                    && means_the_same_at(program, body, tree, spelled, tree.stmt_of(inst))
                    && can_cast(program, body, tree, spelled, inst)
                    && !is_tested(body, tree, inst)
                    && (is_one_word(body, spelled)
                        || !body.loaded_var(inst).is_some_and(|var| is_authors_variable(editor, var)));
                match body.constant_here(program, spelled) {
                    _ if !is_portable => return false,
                    Some(number) => number,
                    None if body[inst].ty.is_float() => {
                        i128::from(body.constant_here(program, body.without_conversions(spelled)) != Some(0))
                    }
                    None => return false,
                }
            }
            _ => return false,
        };
        // A test that is still here could not be decided, and `if (0)` would only hide why.
        let is_kept_test =
            tree.user(inst).is_none() && !matches!(body[tree.stmt_of(inst)].kind, StmtKind::Return(_));
        let is_typed = !body[inst].ty.is_pointer() && !width_may_vary(program, &body[inst].ty);
        !is_kept_test
            && is_pure(program, body, inst)
            && program.may_delete(body, inst)
            && (is_typed || program.can_spell(&body[inst].ty, editor.function))
            && welcomes_constant(program, body, tree, inst, value)
            && !self.is_slower(inst, value)
    }

    /// Without optimization gcc multiplies and divides by most constants in many instructions, and by a variable in
    /// one. cc65 takes a signed division by a power of two for a shift, which rounds the other way.
    fn is_slower(&self, inst: InstId, value: i128) -> bool {
        let (program, body) = (self.editor.program, &*self.editor.body);
        let (operand, Some(user)) = seen_by(body, self.tree, inst) else { return false };
        let (Op::Binary(op, _, right) | Op::Update { op, value: right, .. }) = body[user].op else {
            return false;
        };
        let Some(kind) = body[operand].ty.as_int() else { return false };
        let divides = matches!(op, BinaryOp::Div | BinaryOp::Rem) && right == operand;
        let is_shift = value.count_ones() == 1 && !(divides && program.target.is_signed(kind));
        match program.target.has(crate::target::Quirk::ExpandsConstantFactors) {
            _ if program.target.has(crate::target::Quirk::ShiftsSignedDivision) => divides && !is_shift,
            true => (divides || op == BinaryOp::Mul) && !is_shift && !self.costs.allocates_registers,
            _ => false,
        }
    }
}
