//! Whether code may run just before a statement, on a path that would not have run it.
//!
//! It must not fault, read a value that C forbids reading, race with another thread, or name something that the linker
//! might not find. The code and the statement are those of the view's own body.

use super::{DefKind, Effects, Search, Verdict, View, can_trap, is_always_valid};
use crate::analysis::Region;
use crate::ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// What may end the life of an object before the function returns.
#[derive(Clone, Copy)]
pub enum ShortLived {
    /// A place whose address is taken: a block's variable, a compound literal, or a struct that a call returned.
    Object(InstId),
    /// A variable whose address may be taken where no instruction shows it.
    Pinned,
}

/// Whether a place may hold bits that are no value of its type, or that a load and a store would change: a `_Bool` that
/// is part of something else, or a floating member of a union.
pub fn may_hold_trap(program: &Program, body: &Body, place: InstId) -> bool {
    let is_union = |part: InstId| body[part].ty.as_record().is_some_and(|id| program.records[id].is_union);
    match body[place].ty.as_int() {
        Some(kind) => kind == IntKind::Bool && !matches!(body[place].op, Op::Var(_) | Op::Global(_)),
        None => body[place].ty.is_float() && wholes(body, place).any(is_union),
    }
}

/// A place, and then each that it is a part of.
fn wholes(body: &Body, place: InstId) -> impl Iterator<Item = InstId> + '_ {
    std::iter::successors(Some(place), |&place| match body[place].op {
        Op::Field(base, _) => Some(base),
        Op::Index(base, _) if body[base].ty.is_array() => Some(base),
        _ => None,
    })
}

impl Effects<'_> {
    /// Whether a value, or a place's address, may be computed just before `at`, whatever happens afterwards.
    pub fn speculable(self, code: InstId, at: StmtId) -> bool {
        let Effects { program, body, .. } = self;
        body.insts_in(code).all(|part| match body[part].op {
            Op::Load(place) => self.may_read_early(place, at),
            Op::Global(global) => is_defined(program, global) || self.is_compiled_with(part, at),
            Op::Index(..) | Op::Field(..) if part == code => self.is_known_valid(part, at),
            Op::Address(place) | Op::Decay(place) if can_trap(program, body, part) => {
                self.is_known_valid(place, at)
            }
            Op::Call { .. } => {
                let behaviour = self.behaviour(part);
                behaviour.is_pure() && behaviour.surely_returns() && !behaviour.may_trap
            }
            Op::Literal(_) => false,
            _ => self.is_idle(part) && !can_trap(program, body, part),
        })
    }

    /// Whether a place whose address is [speculable](Effects::speculable) may also be read just before `at`.
    pub fn may_read_early(self, place: InstId, at: StmtId) -> bool {
        let Effects { program, body, view } = self;
        if body.is_volatile(program, place) || may_hold_trap(program, body, place) {
            return false;
        }
        let (var, is_valid) = (body.as_var(body.base_place(place)), is_always_valid(program, body, place));
        if let Some(var) = var.filter(|&var| view.is_private(var)) {
            return is_valid && view.webs().is_set(var, view.cfg().before[at]);
        }
        let is_constant = is_valid && body[place].ty.qualifiers.is_const;
        (is_constant || !view.memory().is_shared(&view.memory().region(body, place)))
            && var.is_none_or(|var| body.params.contains(&var) || self.was_set(var, place, at))
            && self.is_known_valid(place, at)
    }

    fn was_set(self, var: VarId, place: InstId, at: StmtId) -> bool {
        let Effects { body, view, .. } = self;
        body.insts_in(place).all(|part| body[part].op.read_place().is_none())
            && view.on_every_path(Search::back(view.cfg().before[at]), |inst| match body[inst].op {
                Op::Declare { var: declared, init, .. } if declared == var => {
                    Verdict::of(init.is_some(), || true)
                }
                ref op => {
                    Verdict::of(accessed_place(op).is_some_and(|used| view.same(used, place)), || false)
                }
            })
    }

    /// Whether a place is an object just before `at`, as is shown by a use of it just before or just after.
    pub fn is_known_valid(self, place: InstId, at: StmtId) -> bool {
        let Effects { program, body, view } = self;
        if is_always_valid(program, body, place) {
            return true;
        }
        let (inputs, region) = (self.inputs(place), view.memory().region(body, place));
        let shows =
            |inst: InstId| accessed_place(&body[inst].op).is_some_and(|used| self.shows_valid(used, place));
        let may_free = |inst: InstId| is_call(&body[inst].op) && view.memory().may_write(body, inst, &region);
        let before = |inst| match self.may_write_any(inst, &inputs) || may_free(inst) {
            false if shows(inst) => {
                Verdict::of(!self.may_end(&region, view.tree().stmt_of(inst), at), || true)
            }
            is_spoiled => Verdict::of(false, || is_spoiled),
        };
        let after =
            |inst| Verdict::of(shows(inst), || self.may_stop(inst) || self.may_write_any(inst, &inputs));
        let start = view.cfg().before[at];
        !body.insts_in(place).any(|part| is_call(&body[part].op))
            && (view.on_every_path(Search::back(start), before)
                || view.on_every_path(Search::forward(start), after))
    }

    /// Programs allocate structs without their last members, so a use shows only that the earlier ones exist.
    fn shows_valid(self, used: InstId, wanted: InstId) -> bool {
        let Effects { program, body, view } = self;
        let member = |place: InstId| {
            if let Op::Field(base, position) = body[place].op { Some((base, position)) } else { None }
        };
        view.same(used, wanted)
            || wholes(body, wanted).map_while(member).any(|(base, position)| {
                let is_later = |(other, later)| later > position && view.same(other, base);
                body[base].ty.as_record().is_some_and(|id| !program.records[id].is_union)
                    && wholes(body, used).filter_map(member).any(is_later)
            })
    }

    /// Whether the block of an object that is alive at `from` may end on the way to `to`.
    fn may_end(self, region: &Region, from: StmtId, to: StmtId) -> bool {
        /// A block with more is taken to hold the object.
        const MOST_OBJECTS: usize = 64;
        let Effects { body, view, .. } = self;
        let (tree, memory) = (view.tree(), view.memory());
        let may_be_it = |object: &ShortLived| match *object {
            ShortLived::Object(place) => memory.overlap(region, &memory.region(body, place)),
            ShortLived::Pinned => true,
        };
        // A block around both may be left and entered again.
        let may_be_left = |scope: StmtId| {
            !tree.encloses(scope, to)
                || view.loops().innermost(view.cfg().before[scope].block).is_some()
                || has_entry(body, scope)
        };
        tree.stmts_around(from).any(|scope| {
            let objects = view.short_lived().get(&scope).map_or(&[][..], Vec::as_slice);
            (objects.len() > MOST_OBJECTS || objects.iter().any(may_be_it)) && may_be_left(scope)
        })
    }

    /// Whether a compiler that keeps the code at `at` keeps an instruction too: a way leads there that no constant closes.
    fn is_compiled_with(self, inst: InstId, at: StmtId) -> bool {
        const MOST_BLOCKS: usize = 128;
        let (cfg, goal) = (self.view.cfg(), self.view.cfg().before[at].block);
        let mut pending: Vec<BlockId> = cfg.inst_at[inst].iter().map(|point| point.block).collect();
        let mut seen = FxHashSet::default();
        let is_passable = |&from: &BlockId| match cfg.blocks[from].exit {
            Exit::Branch { condition: test, .. } | Exit::Switch { value: test, .. } => {
                self.is_undecided(test)
            }
            _ => true,
        };
        while let Some(block) = pending.pop().filter(|_| seen.len() < MOST_BLOCKS) {
            if block == goal {
                return true;
            }
            if seen.insert(block) {
                pending.extend(cfg.blocks[block].predecessors.iter().copied().filter(is_passable));
            }
        }
        false
    }

    /// Whether a test is of a kind that no compiler decides: it looks at something that the program changes.
    fn is_undecided(self, test: InstId) -> bool {
        let Effects { program, body, view } = self;
        match body[test].op {
            Op::Convert { value, .. } | Op::Unary(_, value) => self.is_undecided(value),
            Op::Binary(op, left, right) => {
                let absorbs = |side| !op.is_comparison() && body.constant_here(program, side) == Some(0);
                (self.is_undecided(left) || self.is_undecided(right)) && !absorbs(left) && !absorbs(right)
            }
            Op::Update { .. } => true,
            Op::Load(place) => match body[body.base_place(place)].op {
                Op::Global(global) => view.context.facts.is_ever_written(global),
                Op::Var(var) if view.is_private(var) => {
                    let def = view.point(test).and_then(|point| view.webs().at(var, point));
                    let is_copy_of_constant =
                        |value| body.insts_in(value).all(|part| !has_access(&body[part].op));
                    def.is_some_and(|def| !matches!(view.webs().defs[def].kind, DefKind::Assign { value, .. } if is_copy_of_constant(value)))
                }
                _ => true,
            },
            _ => false,
        }
    }
}

/// Anything else may be named only in code that the compiler removes, and have no definition at all.
fn is_defined(program: &Program, id: GlobalId) -> bool {
    let global = &program.globals[id];
    let is_library = |own: &Declaration| program.source(own.span.unit).is_system_header(own.span);
    global.defined_in.is_some()
        || global.function.is_some()
        || global.declarations.is_empty()
        || global.declarations.iter().any(is_library)
}

impl View<'_> {
    fn short_lived(&self) -> &FxHashMap<StmtId, Vec<ShortLived>> {
        self.structure.short_lived.get_or_init(|| {
            let (_, body, tree) = self.parts();
            let scope_of = |var| tree.declaration(var).and_then(|stmt| tree.parent_stmt(stmt));
            let (mut found, mut seen) = (FxHashMap::<_, Vec<_>>::default(), FxHashSet::default());
            for inst in body.insts_in(body.root) {
                let (scope, object) = match body[inst].op {
                    Op::Declare { var, .. } if body[var].pinned_for_more_than_reading().is_some() => {
                        (scope_of(var).filter(|&scope| scope != body.root), ShortLived::Pinned)
                    }
                    Op::Address(place) | Op::Decay(place) => {
                        let (whole, stmt) = (body.base_place(place), tree.stmt_of(inst));
                        let scope = match body[whole].op {
                            // A jump back past its declaration ends a variable-length array, in any block.
                            Op::Var(var) if seen.insert(var) => scope_of(var)
                                .filter(|&scope| scope != body.root || body[var].ty.is_variably_modified()),
                            Op::Literal(_) => tree
                                .stmts_around(stmt)
                                .find(|&around| !body[around].kind.children().is_empty()),
                            Op::Temporary(_) => Some(stmt),
                            _ => None,
                        };
                        (scope, ShortLived::Object(whole))
                    }
                    _ => continue,
                };
                scope.into_iter().for_each(|scope| found.entry(scope).or_default().push(object));
            }
            found
        })
    }
}
