//! A value that is read once, by the very next statement, is computed there. It may have effects, since nothing
//! happens in between. If the assignments end the arms of an `if`, a small reader is repeated in each.
//!
//! ```text
//! if (at < end)                  if (at < end)
//!     result = *at++;                flags = *at++;
//! else                     =>    else
//!     result = 0;                    flags = 0;
//! flags = result;
//! ```

use super::{drop_assignment, suits_read};
use crate::analysis::{DefId, DefKind};
use crate::passes::prelude::*;
use cranelift_entity::SecondaryMap;

const MOST_WAYS: usize = 6;
/// The largest statement that is repeated, and the largest that moves into a block.
const LARGEST_COPY: u32 = 5;
const LARGEST_MOVE: u32 = 40;

/// The assignment that ends one way to the reader.
#[derive(Clone, Copy)]
struct Way {
    stmt: StmtId,
    write: InstId,
    value: InstId,
}

pub fn move_values(editor: &mut Editor, view: &View) {
    let needed = std::cell::LazyCell::new(|| view.webs().needed(|_| true));
    for read in view.insts() {
        let (program, body, tree) = editor.parts();
        let Some((var, def)) = body.loaded_var(read).zip(view.webs().read_by(read)) else { continue };
        if !tree.holds(read) || view.webs().defs[def].reads != [read] || !may_go(editor, var) {
            continue;
        }
        let reader = tree.stmt_of(read);
        let mut ways = Vec::new();
        let found =
            previous_code(body, tree, reader).and_then(|previous| add_ways(body, previous, var, &mut ways));
        let mover = Mover { program, body, tree, view, read };
        if found.is_none()
            || !is_only_reader(view, &needed, def, &ways)
            || !ways.iter().all(|&way| mover.can_take(way))
        {
            continue;
        }
        let can_go_back = mover.is_worth_repeating(&ways);
        let message = match ways[..] {
            [way] => format!("Use {} in the place of `{}`", quote(program, body, way.value), body[var].name),
            _ => format!("Let each arm use its own value, without going through `{}`", body[var].name),
        };
        let reason = Reason::new(body[ways[0].write].span, message)
            .because(body[read].span, "this is the only read, and it is the next thing that happens");
        let outcome = match ways[..] {
            [way] => editor.step(reason.clone(), |edit| {
                let value = edit.duplicate(way.value);
                edit.rearranges(edit.tree().full_expression(read));
                edit.check_objects(way.value, way.stmt, reader);
                edit.replace(read, value);
                drop_assignment(edit, way.write, var);
            }),
            _ => Outcome::Refused(Obstacle::new(reason.at, "the value comes from several places")),
        };
        if can_go_back && outcome.obstacle().is_some() {
            editor.step(reason, |edit| move_reader_back(edit, read, &ways));
        }
    }
}

fn may_go(editor: &Editor, var: VarId) -> bool {
    let ty = &editor.body()[var].ty;
    ty.is_scalar() && !ty.qualifiers.is_restrict && !editor.is_authors_variable(var)
}

/// The statement that runs right before another, with no label in between.
fn previous_code(body: &Body, tree: &Tree, stmt: StmtId) -> Option<StmtId> {
    let is_idle = |stmt: StmtId| match body[stmt].kind {
        StmtKind::Eval(inst) => {
            matches!(&body[inst].op, Op::Declare { init: None, lengths, .. } if lengths.is_empty())
        }
        ref kind => matches!(kind, StmtKind::Comment(_)),
    };
    let (block, index) = tree.slot(body, stmt)?;
    body.block(block)[..index].iter().rev().copied().find(|&earlier| !is_idle(earlier))
}

/// Fails unless every way on which `stmt` completes ends by assigning `var`.
fn add_ways(body: &Body, stmt: StmtId, var: VarId, ways: &mut Vec<Way>) -> Option<()> {
    match body[stmt].kind {
        StmtKind::Block { ref stmts, .. } => add_ways(body, last_code(body, stmts)?, var, ways),
        StmtKind::If { then, otherwise, .. } => {
            add_ways(body, then, var, ways).and(add_ways(body, otherwise?, var, ways))
        }
        StmtKind::Eval(write) if ways.len() < MOST_WAYS => {
            let value = match body[write].op {
                Op::Store(place, value) if body.as_var(place) == Some(var) => value,
                Op::Declare { var: declared, init, .. } if declared == var => init?,
                _ => return None,
            };
            ways.push(Way { stmt, write, value });
            Some(())
        }
        _ => is_jump(body, stmt).then_some(()),
    }
}

/// Whether the values of these assignments go nowhere but to the one read of `def`.
fn is_only_reader(view: &View, needed: &SecondaryMap<DefId, bool>, def: DefId, ways: &[Way]) -> bool {
    let webs = view.webs();
    let is_dead_end = |def: DefId| !webs.defs[def].feeds.iter().any(|&fed| needed[fed]);
    let is_listed = |source: DefId| matches!(webs.defs[source].kind, DefKind::Assign { inst, .. } if ways.iter().any(|way| way.write == inst));
    !ways.is_empty() && is_dead_end(def) && webs.sources(def).all(is_listed)
}

struct Mover<'a> {
    program: &'a Program,
    body: &'a Body,
    tree: &'a Tree,
    view: &'a View<'a>,
    read: InstId,
}

impl Mover<'_> {
    fn can_take(&self, Way { value, .. }: Way) -> bool {
        let Mover { program, body, tree, view, read } = *self;
        let is_welcome = match body.constant_here(program, value).is_some() || body.is_null(program, value) {
            true => !is_tested(body, tree, read) && !is_factor(body, tree, read),
            false => suits_read(program, body, tree, read, value),
        };
        is_welcome
            && is_always_same_type(program, &body[value].ty, &body[read].ty)
            && Effects::of(view, body).may_go_into(tree, value, read)
    }

    /// Whether the reader is small enough to take the place of each assignment.
    fn is_worth_repeating(&self, ways: &[Way]) -> bool {
        let Mover { body, tree, view, read, .. } = *self;
        let reader = tree.stmt_of(read);
        let is_small = match ways.len() {
            1 => size_of_code(body, reader) <= LARGEST_MOVE && !has_entry(body, reader),
            _ => {
                view.context.goal == Goal::Speed
                    && size_of_code(body, reader) <= LARGEST_COPY
                    && matches!(body[reader].kind, StmtKind::Eval(_) | StmtKind::Return(_))
            }
        };
        is_small && !is_declaration(body, reader) && ways.iter().all(|way| !is_declaration(body, way.stmt))
    }
}

/// A constant may make a product or quotient slower; that choice is left to `constprop`.
fn is_factor(body: &Body, tree: &Tree, read: InstId) -> bool {
    seen_by(body, tree, read).1.is_some_and(|user| match body[user].op {
        Op::Binary(op, ..) | Op::Update { op, .. } => {
            matches!(op, BinaryOp::Mul | BinaryOp::Div | BinaryOp::Rem)
        }
        _ => false,
    })
}

fn move_reader_back(edit: &mut Edit, read: InstId, ways: &[Way]) {
    let reader = edit.tree().stmt_of(read);
    let position = edit.insts_in(reader).position(|inst| inst == read).unwrap_or_default();
    edit.rearranges(edit.tree().full_expression(read));
    // The original goes last, so that the copies are made from it as it was.
    for (number, way) in ways.iter().enumerate() {
        let spot = Spot::After(way.stmt);
        let own =
            if number + 1 == ways.len() { edit.relocate(reader, spot) } else { edit.copy_to(reader, spot) };
        let read = edit.insts_in(own).nth(position).unwrap_or(read);
        edit.dismiss(way.write);
        edit.remove(way.stmt);
        edit.replace(read, way.value);
    }
}
