//! Finds wrappers of `malloc`, so that each call of one can make an object of its own.
//!
//! ```text
//! void *checked(size_t size) { void *p = malloc(size); if (!p) abort(); return p; }
//! ```
//!
//! A wrapper returns only new memory, null or a parameter. It does nothing with the new memory but test it, clear it
//! or copy text into it.

use crate::analysis::Locals;
use crate::analysis::program::library::{Code, Role};
use crate::ir::{Body, FuncId, GlobalId, InstId, Node, Op, Program, StmtId, StmtKind, Tree, UnaryOp, VarId};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// Wrappers are small, and call few other wrappers.
const MOST_INSTRUCTIONS: usize = 400;
const DEEPEST: usize = 6;

#[derive(Default)]
pub struct Allocators {
    known: FxHashMap<FuncId, Option<Rc<[usize]>>>,
    depth: usize,
}

impl Allocators {
    /// For a wrapper, the positions of the parameters that it may return instead of new memory.
    pub fn returned_params(
        &mut self,
        program: &Program,
        code: &SecondaryMap<GlobalId, Code>,
        function: FuncId,
    ) -> Option<Rc<[usize]>> {
        let is_small = |body: &Body| body.result.is_pointer() && body.insts.len() <= MOST_INSTRUCTIONS;
        let body = program.body(function).filter(|body| is_small(body) && self.depth < DEEPEST)?;
        if let Some(known) = self.known.get(&function) {
            return known.clone();
        }
        self.known.insert(function, None);
        self.depth += 1;
        let (tree, locals) = (Tree::of(body), Locals::of(program, body));
        let (vars, calls) = (FxHashSet::default(), FxHashSet::default());
        let params = Search { program, code, body, tree, locals, vars, calls }.run(self);
        self.depth -= 1;
        self.known.insert(function, params.clone());
        params
    }
}

struct Search<'a> {
    program: &'a Program,
    code: &'a SecondaryMap<GlobalId, Code>,
    body: &'a Body,
    tree: Tree,
    locals: Locals,
    /// The variables and the calls whose value may be returned.
    vars: FxHashSet<VarId>,
    calls: FxHashSet<InstId>,
}

impl Search<'_> {
    fn run(mut self, allocators: &mut Allocators) -> Option<Rc<[usize]>> {
        let body = self.body;
        let returned =
            |stmt: StmtId| if let StmtKind::Return(value) = body[stmt].kind { value } else { None };
        let mut pending: Vec<InstId> = body.stmts_in(body.root).filter_map(returned).collect();
        while let Some(value) = pending.pop() {
            self.trace(allocators, value, &mut pending)?;
        }
        let reads = self.vars.iter().flat_map(|&var| self.tree.mentions(var));
        let mut holders =
            reads.filter_map(|&mention| self.tree.user(mention)).chain(self.calls.iter().copied());
        let is_wrapper = !self.calls.is_empty() && holders.all(|value| self.stays_here(value));
        let params = (0..body.params.len()).filter(|&position| self.vars.contains(&body.params[position]));
        is_wrapper.then(|| params.collect())
    }

    /// Lists what a returned value is made from. `None` if that is something else than a wrapper returns.
    fn trace(&mut self, allocators: &mut Allocators, value: InstId, pending: &mut Vec<InstId>) -> Option<()> {
        let body = self.body;
        match body[value].op {
            _ if body.is_null(self.program, value) => {}
            _ if !body[value].ty.is_pointer() => return None,
            Op::Convert { value, .. } | Op::Store(_, value) => pending.push(value),
            Op::Select(_, then, otherwise) => pending.extend([then, otherwise]),
            Op::Load(place) => {
                let var = body.as_var(place).filter(|&var| self.locals.is_private(var))?;
                if self.vars.insert(var) {
                    pending.extend(body.insts_in(body.root).filter_map(|inst| match body[inst].op {
                        Op::Declare { var: declared, init, .. } if declared == var => init,
                        Op::Store(place, value) if body.as_var(place) == Some(var) => Some(value),
                        Op::Update { place, .. } if body.as_var(place) == Some(var) => Some(inst),
                        _ => None,
                    }));
                }
            }
            Op::Call { ref args, .. } => {
                let returned: Vec<usize> = match self.code[body.direct_callee(value)?] {
                    Code::Library(model) if model.allocates => model.returns.into_iter().collect(),
                    Code::Defined(callee) => {
                        allocators.returned_params(self.program, self.code, callee)?.to_vec()
                    }
                    _ => return None,
                };
                self.calls.insert(value);
                pending.extend(returned.into_iter().filter_map(|position| args.get(position)));
            }
            _ => return None,
        }
        Some(())
    }

    /// Whether a pointer reaches nothing but the result, and no pointer is stored where it points.
    fn stays_here(&self, value: InstId) -> bool {
        let body = self.body;
        let user = match self.tree.parent(value) {
            Some(Node::Inst(user)) => user,
            _ => return self.tree.block_of(body, self.tree.stmt_of(value)).is_some(),
        };
        let is_traced = |place| body.as_var(place).is_some_and(|var| self.vars.contains(&var));
        match body[user].op {
            Op::Unary(UnaryOp::Not, _) | Op::And(..) | Op::Or(..) => true,
            Op::Binary(op, ..) => op.is_comparison(),
            Op::Select(condition, ..) => condition == value || self.stays_here(user),
            Op::Convert { .. } => {
                body[user].ty.is_void() || (body[user].ty.is_pointer() && self.stays_here(user))
            }
            Op::Store(place, _) => is_traced(place) && self.stays_here(user),
            Op::Declare { var, .. } => self.vars.contains(&var),
            Op::Call { ref args, .. } => {
                let position = args.iter().position(|&arg| arg == value);
                let (Some(position), Some(callee)) = (position, body.direct_callee(user)) else {
                    return false;
                };
                let Code::Library(model) = self.code[callee] else { return false };
                let usage = model.usage(body, args, position);
                let is_plain =
                    (usage.reads || usage.writes) && !usage.sends && !usage.receives && !model.copies;
                is_plain
                    && !model.calls_back()
                    && !model.captures(self.program, body, args, position)
                    && model.arguments.get(position) != Some(&Role::End)
                    && (model.returns != Some(position) || self.stays_here(user))
            }
            _ => false,
        }
    }
}
