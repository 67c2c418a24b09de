//! Splits a local struct whose address is never taken into one variable for each member that is used.
//!
//! ```text
//! struct point p = { 0, 1 };        int p_x = 0;
//! p.x += p.y;                  =>   int p_y = 1;
//!                                   p_x += p_y;
//! ```
//!
//! A copy of the whole becomes a copy of each member. A struct that is passed or returned whole stays.

use crate::passes::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

const MOST_MEMBERS: usize = 16;
/// Beyond this, one block copy is quicker and easier to read.
const MOST_COPIED: usize = 4;

/// Where the members' first values come from.
enum Start {
    Unset,
    /// By position. The others are zero.
    Listed(FxHashMap<u32, InstId>),
    Copied(InstId),
}

/// A statement that copies the whole struct from a place, or to one.
struct Copy {
    stmt: StmtId,
    other: InstId,
    is_inward: bool,
}

struct Split {
    var: VarId,
    declaration: StmtId,
    start: Start,
    members: BTreeSet<u32>,
    uses: Vec<(InstId, u32)>,
    copies: Vec<Copy>,
}

pub fn run(editor: &mut Editor, view: &View) {
    let body = &*view.body;
    // A statement that copies one struct to another is rewritten for the first. The second waits for the next round.
    let mut waiting: FxHashSet<VarId> = FxHashSet::default();
    for var in body.vars.keys() {
        let Some(split) = plan(view, var).filter(|_| !waiting.contains(&var)) else { continue };
        let stmts = split.copies.iter().map(|copy| copy.stmt).chain([split.declaration]);
        let named = |inst: InstId| {
            if let Op::Declare { var, .. } = body[inst].op { Some(var) } else { body.as_var(inst) }
        };
        waiting.extend(stmts.flat_map(|stmt| body.insts_in(stmt)).filter_map(named));
        let (name, at) = (body[var].name, body[split.declaration].span);
        let reason =
            Reason::new(at, format!("Split `{name}` into {}", counted(split.members.len(), "variable")))
                .because(at, "its address is never taken, and it is neither passed nor returned");
        editor.step(reason, |edit| split.apply(edit));
    }
}

fn plan(view: &View, var: VarId) -> Option<Split> {
    let (program, body, tree) = view.parts();
    let record = &program.records[body[var].ty.as_record()?];
    let declaration = tree.declaration(var)?;
    // Its declaration may also define its type, or be the only use of a typedef.
    let is_local_type = record.local || body[var].ty.alias.as_ref().is_some_and(|alias| alias.local);
    if record.is_union || is_local_type || !view.is_private(var) {
        return None;
    }
    let fields = program.fields(&body[var].ty);
    let start = start_of(view, var, declaration)?;
    let mut split =
        Split { var, declaration, start, members: BTreeSet::new(), uses: Vec::new(), copies: Vec::new() };
    for &place in tree.mentions(var) {
        let user = tree.user(place)?;
        match body[user].op {
            Op::Field(_, position) => {
                split.members.insert(position);
                split.uses.push((user, position));
            }
            _ => split.copies.push(copy_at(view, var, place)?),
        }
    }
    if split.copies.iter().any(|copy| !copy.is_inward) {
        // Nothing of what is copied out may be lost: no padding, and no member that only another configuration has.
        let sizes = fields.iter().map(|field| program.size_of(&field.ty)).sum::<Option<u64>>();
        (sizes == program.size_of(&body[var].ty) && !program.members_may_vary(&body[var].ty)).then_some(())?;
        split.members = (0..fields.len() as u32).collect();
    }
    let is_copied = !split.copies.is_empty() || matches!(split.start, Start::Copied(_));
    let is_assigned = is_copied || matches!(split.start, Start::Listed(_));
    let is_fit = |&position: &u32| {
        let Field { name, ty, bits, .. } = &fields[position as usize];
        let can_assign = ty.is_scalar() && !ty.qualifiers.is_const;
        name.is_some()
            && bits.is_none()
            && (can_assign || !is_assigned)
            && program.is_assignable(ty)
            && (ty.is_scalar()
                || ty.as_record().is_some()
                || program.size_of(ty).is_some_and(|size| size > 0))
    };
    let most = if is_copied { MOST_COPIED } else { MOST_MEMBERS };
    let is_sound = (1..=most).contains(&split.members.len()) && split.members.iter().all(is_fit);
    (is_sound && split.copies_only_set_members(view)).then_some(split)
}

fn start_of(view: &View, var: VarId, declaration: StmtId) -> Option<Start> {
    let (program, body, _) = view.parts();
    let Some(init) = body.insts_in(declaration).nth(1) else { return Some(Start::Unset) };
    match &body[init].op {
        Op::Load(place) => is_plain_place(view, var, *place).then_some(Start::Copied(*place)),
        Op::Aggregate { paths, values } => {
            let is_zero = values.iter().all(|&value| body.is_null(program, value));
            let mut listed = FxHashMap::default();
            for (path, &value) in paths.iter().zip(values).filter(|_| !is_zero) {
                let [Designator::Field(position)] = path[..] else { return None };
                let is_plain = body[value].ty.is_scalar() && is_pure(program, body, value);
                (is_plain && body.insts_in(value).all(|part| body.as_var(part) != Some(var))).then_some(())?;
                listed.insert(position, value);
            }
            (is_zero || !program.members_may_vary(&body[var].ty)).then_some(Start::Listed(listed))
        }
        _ => None,
    }
}

fn copy_at(view: &View, var: VarId, place: InstId) -> Option<Copy> {
    let (_, body, tree) = view.parts();
    let stmt = tree.stmt_of(place);
    let StmtKind::Eval(store) = body[stmt].kind else { return None };
    let Op::Store(target, value) = body[store].op else { return None };
    let Op::Load(source) = body[value].op else { return None };
    let other = if target == place { source } else { Some(target).filter(|_| source == place)? };
    is_plain_place(view, var, other).then_some(Copy { stmt, other, is_inward: target == place })
}

/// Whether a place can be named once for each member, and stays the same place while they are copied.
fn is_plain_place(view: &View, var: VarId, place: InstId) -> bool {
    let (program, body, _) = view.parts();
    let is_steady = |part: InstId| {
        let read = body[part].op.read_place();
        read.is_none_or(|read| body.as_var(read).is_some() && view.is_private_place(read))
            && body.as_var(part) != Some(var)
            && !matches!(body[part].op, Op::Temporary(_))
    };
    is_pure(program, body, place)
        && !view.memory().is_volatile(body, place)
        && body.insts_in(place).all(is_steady)
}

impl Split {
    /// C lets a struct be copied with members unset, but not a scalar variable.
    fn copies_only_set_members(&self, view: &View) -> bool {
        let (program, body, _) = view.parts();
        let cfg = view.cfg();
        let first =
            if let Start::Copied(place) = self.start { Some((self.declaration, place)) } else { None };
        let inward = self.copies.iter().filter(|copy| copy.is_inward).map(|copy| (copy.stmt, copy.other));
        let sources = inward.chain(first).map(|(stmt, place)| (stmt, body.as_var(body.base_place(place))));
        let outward =
            self.copies.iter().filter(|copy| !copy.is_inward).map(|copy| (copy.stmt, Some(self.var)));
        let fields = program.fields(&body[self.var].ty);
        let is_set = |stmt: StmtId, var: VarId, position: u32| {
            let sets = |place: InstId| match body[place].op {
                Op::Field(base, at) => {
                    at == position && body.as_var(base) == Some(var) && body[base].ty == body[self.var].ty
                }
                _ => body.as_var(place) == Some(var),
            };
            body.params.contains(&var)
                || view.on_every_path(Search::back(cfg.before[stmt]), |inst| match body[inst].op {
                    Op::Declare { var: declared, init, .. } if declared == var => {
                        Verdict::of(init.is_some(), || true)
                    }
                    ref op => Verdict::of(op.written_place().is_some_and(sets), || false),
                })
        };
        sources.chain(outward).all(|(stmt, var)| {
            self.members.iter().all(|&position| match var {
                Some(var) => is_set(stmt, var, position),
                None => fields[position as usize].ty.as_int() != Some(IntKind::Bool),
            })
        })
    }

    fn apply(&self, edit: &mut Edit) {
        let program = edit.program;
        let (whole, span) = (edit[self.var].clone(), edit[self.declaration].span);
        let member_of = |edit: &mut Edit, place: InstId, position: u32| {
            let copy = edit.duplicate(place);
            // A new `*p` is printed as `p->`.
            let copy = if let Op::Deref(pointer) = edit[copy].op { edit.pointee(pointer) } else { copy };
            edit.member(copy, position)
        };
        let mut parts: FxHashMap<u32, VarId> = FxHashMap::default();
        let mut declarations = Vec::new();
        for &position in &self.members {
            let field = &program.fields(&whole.ty)[position as usize];
            let stem = format!("{}_{}", whole.name, field.name.unwrap_or_default().trim_start_matches('_'));
            let name = edit.fresh_name(&stem);
            let part = edit.add_var(Var::new(name, field.ty.clone()));
            let init = match &self.start {
                Start::Unset => None,
                Start::Listed(values) => Some(match values.get(&position) {
                    Some(&value) => edit.duplicate(value),
                    None => edit.int(0, Type::INT, span),
                }),
                &Start::Copied(place) => {
                    let member = member_of(edit, place, position);
                    Some(edit.load(member))
                }
            };
            declarations.push(edit.declaration(part, init, span));
            parts.insert(position, part);
        }
        edit.rearranges(self.declaration);
        edit.splice(self.declaration, &declarations);
        for &(inst, position) in &self.uses {
            let place = edit.var_place(parts[&position], edit[inst].span);
            edit.alike(|edit| edit.replace(inst, place));
        }
        for copy in &self.copies {
            let span = edit[copy.stmt].span;
            let each = |&position: &u32| {
                let (own, other) =
                    (edit.var_place(parts[&position], span), member_of(edit, copy.other, position));
                let (target, source) = if copy.is_inward { (own, other) } else { (other, own) };
                let value = edit.load(source);
                let store = edit.store(target, value);
                edit.add_stmt(StmtKind::Eval(store), span)
            };
            let stmts: Vec<StmtId> = self.members.iter().map(each).collect();
            edit.rearranges(copy.stmt);
            edit.dismiss(copy.stmt);
            edit.splice(copy.stmt, &stmts);
        }
    }
}
