//! Sorts the mentions of one pointer parameter into dereferences, null tests and handovers to other functions.
//!
//! Any other use of the pointer that the caller passed rules the parameter out. Once the parameter is assigned to,
//! it is an ordinary local, and may be used in any way.

use super::flow::Masks;
use super::uses::{Touch, Use, with_pointer_casts};
use crate::analysis::Direction;
use crate::passes::prelude::*;
use rustc_hash::FxHashMap;

#[derive(Clone, Default)]
pub struct Candidate {
    /// The places `*p` and `p[0]`.
    pub dereferences: Vec<InstId>,
    /// The values `p` that are arguments.
    pub handovers: Vec<InstId>,
    /// Conditions, each with its truth when the pointer is not null.
    pub tests: Vec<(InstId, bool)>,
    pub is_reassigned: bool,
    /// See [`Candidate::rewritable`].
    pub keeps_pointer: bool,
    /// What is done to the object by `dereferences` and `handovers`.
    pub uses: Vec<Use>,
}

/// Whether a dereference can give way to a name. Otherwise only its pointer can, as in `LENGTH(&name)`.
pub fn is_written_out(program: &Program, body: &Body, tree: &Tree, place: InstId) -> bool {
    let member = tree.user(place).filter(|&user| matches!(body[user].op, Op::Field(..)));
    member.into_iter().chain([place]).all(|inst| program.may_edit_alike(body, inst))
        && member.is_none_or(|member| body.field(program, member).is_some_and(|field| field.name.is_some()))
}

/// Where a variable is declared.
pub fn declared_at(body: &Body, var: VarId) -> Span {
    body[var].written.as_ref().map_or(body[body.root].span, |written| written.name)
}

impl Candidate {
    pub fn of(view: &View, param: VarId) -> Result<Candidate, Reason> {
        let (program, body, tree) = view.parts();
        let name = body[param].name;
        check_declaration(program, body, view, param)?;
        let mut candidate = Candidate::default();
        let mut loads = Vec::new();
        let mut stores = Vec::new();
        for user in tree.mentions(param).iter().filter_map(|&mention| tree.user(mention)) {
            match body[user].op {
                Op::Load(_) | Op::Update { .. } => loads.push(user),
                Op::Store(..) => stores.push(user),
                _ => return Err(Reason::new(body[user].span, "its own address is taken")),
            }
        }
        if !stores.is_empty() {
            candidate.is_reassigned = true;
            loads = loads_of_argument(program, body, view, param, loads, &stores)?;
        }
        for load in loads {
            candidate.sort(program, body, tree, load).map_err(|(at, what)| {
                Reason::new(body[at].span, what).advise(format!(
                    "a reference is only dereferenced, as `*{name}`, compared with null, or handed on"
                ))
            })?;
        }
        Ok(candidate)
    }

    fn sort(
        &mut self,
        program: &Program,
        body: &Body,
        tree: &Tree,
        load: InstId,
    ) -> Result<(), (InstId, &str)> {
        if matches!(body[load].op, Op::Update { .. }) {
            return Err((load, "it steps through an array"));
        }
        let is_object = |user: &InstId| match body[*user].op {
            Op::Index(_, index) => body.constant(program, index) == Some(0),
            ref op => matches!(op, Op::Deref(_)),
        };
        let used = if let Some(place) = tree.user(load).filter(is_object) {
            self.dereferences.push(place);
            Use::of_place(program, body, tree, place)
        } else if let Some(test) = null_test(program, body, tree, load) {
            self.tests.push(test);
            return Ok(());
        } else {
            self.handovers.push(load);
            Use::of_address(program, body, tree, load)
        };
        if used.touch != Touch::Escapes {
            self.uses.push(used);
            return Ok(());
        }
        if self.handovers.last() != Some(&load) {
            return Err((used.inst, "the address of what it points at is taken"));
        }
        let what = match tree.user(used.inst).map(|user| &body[user].op) {
            Some(Op::Binary(op, ..)) if op.is_comparison() => "it is compared with another pointer",
            Some(Op::Index(..) | Op::Binary(..)) => "it is used as an array",
            Some(Op::Deref(_) | Op::Convert { .. }) => "it is cast to another type",
            Some(Op::Store(..) | Op::Declare { .. } | Op::Aggregate { .. }) => {
                "it is stored, so its address escapes"
            }
            None => "it is returned, so its address escapes",
            Some(_) => "its value is used",
        };
        Err((load, what))
    }

    /// The uses whose text can be rewritten. For any others the pointer lives on, as a local that points at the
    /// promoted object.
    pub fn rewritable(&self, program: &Program, body: &Body, param: VarId) -> Result<Candidate, Reason> {
        let (var, mut kept) = (&body[param], self.clone());
        let is_open = |inst: InstId| program.may_edit_alike(body, inst);
        kept.dereferences.retain(|&place| is_open(body[place].op.operands()[0]));
        kept.handovers.retain(|&pointer| is_open(pointer));
        kept.tests.retain(|test| is_open(test.0));
        let count = |it: &Candidate| it.dereferences.len() + it.handovers.len() + it.tests.len();
        kept.keeps_pointer = count(&kept) < count(self) || var.quoted.is_some() || var.pinned.is_some();
        match self.uses.first() {
            _ if !kept.dereferences.is_empty() || !kept.handovers.is_empty() => Ok(kept),
            None => Err(Reason::new(declared_at(body, param), "it is never dereferenced")),
            Some(used) => Err(Reason::new(body[used.inst].span, "only the text of macros dereferences it")
                .advise("`--assume fixed-config` lets derefc expand the macros")),
        }
    }

    /// Whether the function still needs a variable of the parameter's name and type.
    pub fn needs_pointer(&self) -> bool {
        self.is_reassigned || self.keeps_pointer
    }

    /// The edges that are taken only when the pointer is null.
    pub fn null_edges(&self, view: &View) -> Vec<(BlockId, BlockId)> {
        null_edges(view, &self.tests)
    }
}

fn check_declaration(program: &Program, body: &Body, view: &View, param: VarId) -> Result<(), Reason> {
    let (var, at) = (&body[param], declared_at(body, param));
    let object = var.ty.pointee().unwrap_or(&Type::VOID).clone();
    let problem = if let Some(pinned) = var.pinned_for_more_than_reading() {
        return Err(Reason::new(pinned.at, &pinned.reason));
    } else if object.is_function() {
        "points to a function"
    } else if object.is_void() {
        "points to `void`"
    } else if object.is_array() {
        "points to an array"
    } else if var.ty.qualifiers.is_volatile || program.is_volatile_type(&object) {
        "points to something volatile or atomic"
    } else if program.layout(&object).is_none() || program.holds_flexible_array(&object) {
        "points to a type whose size is not known"
    } else if view.locals().calls_setjmp {
        "belongs to a function that calls `setjmp`"
    } else {
        return Ok(());
    };
    Err(Reason::new(at, format!("it {problem}")))
}

/// The condition that asks no more of a pointer than whether it is null, with its truth if it is not.
fn null_test(program: &Program, body: &Body, tree: &Tree, load: InstId) -> Option<(InstId, bool)> {
    let pointer = with_pointer_casts(body, tree, load);
    let Node::Inst(user) = tree.parent(pointer)? else {
        return is_tested(body, tree, pointer).then_some((pointer, true));
    };
    match body[user].op {
        Op::Binary(op @ (BinaryOp::Eq | BinaryOp::Ne), left, right) => body
            .is_null(program, if left == pointer { right } else { left })
            .then_some((user, op == BinaryOp::Ne)),
        Op::Convert { .. } if body[user].ty.is_void() => Some((pointer, true)),
        _ => is_tested(body, tree, pointer).then_some((pointer, true)),
    }
}

fn null_edges(view: &View, tests: &[(InstId, bool)]) -> Vec<(BlockId, BlockId)> {
    let edge = |&(test, truth): &(InstId, bool)| {
        let cfg = view.cfg();
        let block = cfg.inst_at[test]?.block;
        match cfg.blocks[block].exit {
            Exit::Branch { condition, then, otherwise } if condition == test && then != otherwise => {
                Some((block, if truth { otherwise } else { then }))
            }
            _ => None,
        }
    };
    tests.iter().filter_map(edge).collect()
}

/// The loads that see the argument, as opposed to what the function assigned. None may see both.
fn loads_of_argument(
    program: &Program,
    body: &Body,
    view: &View,
    param: VarId,
    loads: Vec<InstId>,
    stores: &[InstId],
) -> Result<Vec<InstId>, Reason> {
    let sources = |cut: &[(BlockId, BlockId)]| {
        let mut seen: FxHashMap<InstId, [u64; 2]> = loads.iter().map(|&load| (load, [0, 0])).collect();
        let assign = |state: &mut [u64; 2], inst: InstId| {
            if *state != [0, 0]
                && body[inst].op.written_place().is_some_and(|to| body.as_var(to) == Some(param))
            {
                *state = [0, 1];
            }
        };
        Masks::new(Direction::Forward, [1, 0], assign).without_edges(cut).visit(view.cfg(), |inst, state| {
            seen.entry(inst).and_modify(|known| *known = *state);
        });
        seen
    };
    // In `if (!p) p = &dummy;` the assignment never runs.
    let first = sources(&[]);
    let sure_tests =
        loads.iter().filter(|load| first[*load] == [1, 0] && matches!(body[**load].op, Op::Load(_)));
    let tests: Vec<_> = sure_tests.filter_map(|&load| null_test(program, body, view.tree(), load)).collect();
    let seen = sources(&null_edges(view, &tests));
    if let Some(&mixed) = loads.iter().find(|load| seen[*load] == [1, 1]) {
        let message = "here it may be the argument, or what was assigned to it";
        return Err(
            Reason::new(body[mixed].span, message).because(body[stores[0]].span, "it is assigned here")
        );
    }
    Ok(loads.into_iter().filter(|load| seen[load] == [1, 0]).collect())
}
