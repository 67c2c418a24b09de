//! Which pointer parameters may outlive their call: those whose value is stored in memory, returned, turned into a
//! number, or passed to a parameter that does.

use super::invocation::arguments;
use super::library::Code;
use super::points_to::Evaluator;
use super::scan::{Call, Scan};
use crate::analysis::Locals;
use crate::ir::{BinaryOp, Body, FuncId, InstId, IntKind, Node, Op, Program, StmtKind, VarId};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// Where a pointer's value goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sink {
    /// A private variable of the same function.
    Var(VarId),
    Param(FuncId, usize),
    Kept,
}

/// For each function, whether each parameter is captured.
pub fn solve(program: &Program, scans: &SecondaryMap<FuncId, Scan>) -> SecondaryMap<FuncId, Vec<bool>> {
    let mut feeders: FxHashMap<(FuncId, VarId), Vec<(FuncId, VarId)>> = FxHashMap::default();
    let mut pending = Vec::new();
    for (function, scan) in scans.iter() {
        for &(var, sink) in &scan.flows {
            let to = match sink {
                Sink::Var(to) => Some((function, to)),
                Sink::Param(callee, position) => program.body(callee).and_then(|body| {
                    body.params
                        .get(position)
                        .filter(|&&param| body[param].ty.is_pointer())
                        .map(|&param| (callee, param))
                }),
                Sink::Kept => None,
            };
            to.map_or(&mut pending, |to| feeders.entry(to).or_default()).push((function, var));
        }
    }
    let mut captured = FxHashSet::default();
    while let Some(var) = pending.pop() {
        if captured.insert(var) {
            pending.extend(feeders.remove(&var).unwrap_or_default());
        }
    }
    let params = |function, body: &Body| {
        body.params
            .iter()
            .map(|&param| !body[param].ty.is_pointer() || captured.contains(&(function, param)))
            .collect()
    };
    program.bodies().map(|(function, body)| (function, params(function, body))).collect()
}

/// Where the values of one function's pointer variables go.
pub fn flows(evaluator: &Evaluator, body: &Body, locals: &Locals, calls: &[Call]) -> Vec<(VarId, Sink)> {
    let shared = body.params.iter().filter(|&&param| !locals.is_private(param));
    let mut tracer = Tracer { evaluator, body, flows: shared.map(|&param| (param, Sink::Kept)).collect() };
    let into = |var: Option<VarId>| {
        var.filter(|&var| locals.is_private(var) && body[var].ty.is_pointer()).map_or(Sink::Kept, Sink::Var)
    };
    for node in body.walk(body.root) {
        let inst = match node {
            Node::Inst(inst) => inst,
            Node::Stmt(stmt) => {
                if let StmtKind::Return(Some(value)) = body[stmt].kind {
                    tracer.send(value, Sink::Kept);
                }
                continue;
            }
        };
        let ty = &body[inst].ty;
        match body[inst].op {
            Op::Store(place, value) => tracer.send(value, into(body.as_var(place))),
            Op::Declare { var, init: Some(value), .. } => tracer.send(value, into(Some(var))),
            Op::Aggregate { ref values, .. } => {
                values.iter().for_each(|&value| tracer.send(value, Sink::Kept))
            }
            Op::Convert { .. } if ty.is_pointer() || ty.is_void() || ty.as_int() == Some(IntKind::Bool) => {}
            Op::Literal(value) | Op::Convert { value, .. } => tracer.send(value, Sink::Kept),
            Op::Binary(BinaryOp::Sub, value, null)
                if ty.is_int() && body[null].ty.is_pointer() && body.is_null(evaluator.program, null) =>
            {
                tracer.send(value, Sink::Kept)
            }
            _ => {}
        }
    }
    calls.iter().for_each(|call| tracer.call(call));
    tracer.flows
}

struct Tracer<'a> {
    evaluator: &'a Evaluator<'a>,
    body: &'a Body,
    flows: Vec<(VarId, Sink)>,
}

impl Tracer<'_> {
    fn call(&mut self, call: &Call) {
        let args = arguments(self.body, call.inst);
        for invocation in &call.invocations {
            for (param, position) in invocation.bindings(args.len()) {
                let sink = match invocation.code {
                    Code::Defined(callee) => Sink::Param(callee, param),
                    // `send` follows the result of a direct call.
                    Code::Library(model)
                        if !model.captures(self.evaluator.program, self.body, args, position)
                            && (call.is_direct || model.returns != Some(position)) =>
                    {
                        continue;
                    }
                    _ => Sink::Kept,
                };
                self.send(args[position], sink);
            }
        }
    }

    /// Notes each variable that a pointer may be made from.
    fn send(&mut self, value: InstId, sink: Sink) {
        let body = self.body;
        match body[value].op {
            _ if !body[value].ty.is_pointer() => {}
            Op::Load(place) | Op::Update { place, .. } => {
                self.flows.extend(body.as_var(place).map(|var| (var, sink)))
            }
            Op::Address(place) | Op::Decay(place) => {
                if let Op::Deref(pointer) | Op::Index(pointer, _) = body[body.base_place(place)].op {
                    self.send(pointer, sink);
                }
            }
            Op::Convert { value, .. } | Op::Store(_, value) | Op::Comma(_, value) => self.send(value, sink),
            Op::Binary(_, left, right) | Op::Select(_, left, right) => {
                [left, right].into_iter().for_each(|value| self.send(value, sink))
            }
            Op::Statements(block) => {
                let last = body.block(block).last().map(|&last| body[last].kind.expressions());
                last.into_iter().flatten().for_each(|value| self.send(value, sink));
            }
            Op::Call { ref args, .. } => {
                let code = body.direct_callee(value).map(|callee| self.evaluator.points_to.code[callee]);
                if let Some(Code::Library(model)) = code {
                    model
                        .returns
                        .and_then(|position| args.get(position))
                        .into_iter()
                        .for_each(|&arg| self.send(arg, sink));
                }
            }
            _ => {}
        }
    }
}
