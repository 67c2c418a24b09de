//! Which parameters would be worth knowing, and which functions call each other.
//!
//! A parameter is **fixed** if its function never changes it. It is **steady** if, besides, every recursive call
//! gives it a steady parameter, a global or a constant: it can then only denote a few things, all of them known at
//! the outer call.

use super::value::Value;
use crate::ir::{BinaryOp, Body, FuncId, InstId, Node, Op, Program, Span, StmtId, StmtKind, Tree, VarId};
use crate::passes::Costs;
use crate::passes::shared::size_of_code;
use cranelift_entity::SecondaryMap;
use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// How often a loop is taken to go round, and a recursive function to call itself.
const REPEATS: f64 = 8.0;
/// A larger cycle, such as a whole interpreter, is never copied as one.
const LARGEST_GROUP: usize = 8;

/// A parameter, by its function and position.
pub type Slot = (FuncId, usize);

#[derive(Clone, PartialEq)]
pub enum Argument {
    /// The fixed parameter at this position.
    Parameter(usize),
    Value(Value),
    Other,
}

/// A direct call of a function whose body is known.
#[derive(Clone)]
pub struct Call {
    pub inst: InstId,
    pub callee: FuncId,
    pub arguments: Vec<Argument>,
    /// For each run of the caller.
    pub repeats: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Parameter {
    /// Where it is changed or its address is taken.
    pub changed_at: Option<Span>,
    pub is_fixed: bool,
    is_steady: bool,
    /// How often it is called in one run of the function, callees included.
    pub calls: f64,
    /// Knowing it pays for a copy of a recursive function: of this one, or of one that it is handed to.
    pub drives: bool,
    /// Worth knowing in a copy that is made anyway: a number that scales, or a pointer on which all calls agree.
    pub rides: bool,
    /// Something does more with it than hand it on.
    is_used: bool,
    /// The time that knowing it saves in one run, apart from not passing it.
    saving: f64,
    is_scaling: bool,
    is_data_pointer: bool,
}

#[derive(Clone, Default)]
pub struct Summary {
    pub parameters: Vec<Parameter>,
    pub calls: Vec<Call>,
    /// The function itself, with those that it is mutually recursive with.
    pub group: Vec<FuncId>,
    pub is_recursive: bool,
    pub size: u32,
    /// Greater than that of its callees outside its cycle.
    pub rank: usize,
    /// One run, without callees.
    time: f64,
}

pub type Survey = SecondaryMap<FuncId, Summary>;

pub fn survey(program: &Program, costs: &Costs) -> Survey {
    let bodies: Vec<_> = program.bodies().collect();
    let summaries: Vec<_> =
        bodies.par_iter().map(|&(function, body)| (function, summarize(program, costs, body))).collect();
    let mut survey = Survey::new();
    let mut graph = DiGraphMap::<FuncId, ()>::new();
    for (function, summary) in summaries {
        graph.add_node(function);
        graph.extend(summary.calls.iter().map(|call| (function, call.callee)));
        survey[function] = summary;
    }
    for (rank, mut cycle) in tarjan_scc(&graph).into_iter().enumerate() {
        cycle.sort();
        for group in cycle.chunks(if cycle.len() > LARGEST_GROUP { 1 } else { cycle.len() }) {
            for &function in group {
                (survey[function].group, survey[function].rank) = (group.to_vec(), rank);
                survey[function].is_recursive = group.len() > 1 || graph.contains_edge(function, function);
            }
            find_unsteady(&mut survey, group);
        }
    }
    follow_parameters(program, costs, &mut survey);
    find_agreed_pointers(&mut survey);
    survey
}

fn find_unsteady(survey: &mut Survey, group: &[FuncId]) {
    loop {
        let unsteady = group.iter().find_map(|&caller| {
            let is_steady = |argument: &Argument| match argument {
                Argument::Parameter(position) => survey[caller].parameters[*position].is_steady,
                Argument::Value(value) => !matches!(value, Value::Local(_)),
                Argument::Other => false,
            };
            survey[caller].calls.iter().filter(|call| group.contains(&call.callee)).find_map(|call| {
                let mut pairs = survey[call.callee].parameters.iter().zip(&call.arguments);
                Some((
                    call.callee,
                    pairs.position(|(parameter, argument)| parameter.is_steady && !is_steady(argument))?,
                ))
            })
        });
        let Some((function, position)) = unsteady else { return };
        survey[function].parameters[position].is_steady = false;
    }
}

/// Lets each parameter inherit from those that it is handed to.
fn follow_parameters(program: &Program, costs: &Costs, survey: &mut Survey) {
    let mut handed = DiGraphMap::<Slot, f64>::new();
    for (function, summary) in survey.iter() {
        (0..summary.parameters.len()).for_each(|position| _ = handed.add_node((function, position)));
        for call in &summary.calls {
            for (position, argument) in call.arguments.iter().enumerate() {
                if let Argument::Parameter(own) = argument {
                    let (from, to) = ((function, *own), (call.callee, position));
                    handed.add_edge(from, to, call.repeats + handed.edge_weight(from, to).unwrap_or(&0.0));
                }
            }
        }
    }
    // Receivers come before those that hand to them. Parameters that go round together share one verdict.
    for cycle in tarjan_scc(&handed) {
        let goes_round = cycle.len() > 1 || handed.contains_edge(cycle[0], cycle[0]);
        let mut shared = Parameter::default();
        let mut pays = false;
        for &(function, position) in &cycle {
            let (summary, Some(body)) = (&survey[function], program.body(function)) else { continue };
            let (own, ty) = (summary.parameters[position], &body[body.params[position]].ty);
            shared.calls += own.calls;
            shared.is_used |= own.is_used;
            shared.rides |= own.is_scaling;
            // A compiler that allocates registers also saves and restores one for the parameter in each activation.
            let passing = f64::from(costs.argument) * if costs.allocates_registers { 3.0 } else { 1.0 };
            let is_recurring = own.is_steady && summary.is_recursive && (goes_round || ty.is_pointer());
            pays |= is_recurring
                && (own.saving + passing) * 100.0 >= summary.time * f64::from(costs.specialize_gain_percent);
            for (_, (callee, received), repeats) in handed.edges((function, position)) {
                let receiver = survey[callee].parameters[received];
                shared.is_used |= receiver.is_used;
                if !cycle.contains(&(callee, received)) {
                    shared.calls += repeats * receiver.calls;
                    shared.drives |= receiver.drives;
                    shared.rides |= receiver.rides;
                }
            }
        }
        for &(function, position) in &cycle {
            let repeats = if survey[function].is_recursive { REPEATS } else { 1.0 };
            let own = &mut survey[function].parameters[position];
            own.is_used = shared.is_used;
            own.calls = if own.is_fixed { shared.calls * repeats } else { own.calls * repeats };
            own.drives = own.is_steady && shared.is_used && (shared.drives || pays);
            own.rides = own.is_steady && shared.rides;
        }
    }
}

/// Knowing a pointer that no call gives another value costs no further copy.
fn find_agreed_pointers(survey: &mut Survey) {
    let mut given: FxHashMap<Slot, Option<Argument>> = FxHashMap::default();
    for call in survey.values().flat_map(|summary| &summary.calls) {
        for (position, argument) in call.arguments.iter().enumerate() {
            let argument = match argument {
                Argument::Parameter(_) => Some(Argument::Parameter(0)),
                Argument::Value(Value::Global(_)) => Some(argument.clone()),
                _ => None,
            };
            let agreed = given.entry((call.callee, position)).or_insert(argument.clone());
            agreed.take_if(|agreed| Some(&*agreed) != argument.as_ref());
        }
    }
    for ((function, position), _) in given.into_iter().filter(|(_, agreed)| agreed.is_some()) {
        let parameter = &mut survey[function].parameters[position];
        parameter.rides |= parameter.is_steady && parameter.is_used && parameter.is_data_pointer;
    }
}

/// How often each instruction runs in one run of the body, by the loops around it.
fn repeats(body: &Body, tree: &Tree, inst: InstId) -> f64 {
    let is_loop = |node: &Node| matches!(*node, Node::Stmt(stmt) if body[stmt].kind.is_loop() && !runs_once(body, stmt));
    REPEATS.powi(tree.ancestors(inst).filter(is_loop).count().min(4) as i32)
}

/// The `do { ... } while (0)` of a macro.
fn runs_once(body: &Body, stmt: StmtId) -> bool {
    matches!(body[stmt].kind, StmtKind::DoWhile { condition, .. } if matches!(body[condition].op, Op::Int(0) | Op::Symbolic { value: 0, .. }))
}

fn summarize(program: &Program, costs: &Costs, body: &Arc<Body>) -> Summary {
    let tree = Tree::of(body);
    let mut parameters: Vec<Parameter> =
        body.params.iter().map(|&var| describe(program, costs, body, &tree, var)).collect();
    let calls = calls_in(program, body, &tree, |position| parameters[position].is_fixed);
    for (position, parameter) in parameters.iter_mut().enumerate() {
        let arguments = calls.iter().flat_map(|call| &call.arguments);
        let handed_on = arguments.filter(|&argument| *argument == Argument::Parameter(position)).count();
        parameter.is_used = tree.mentions(body.params[position]).len() > handed_on;
    }
    let expressions = body.stmts_in(body.root).flat_map(|stmt| body[stmt].kind.expressions());
    let time: f64 =
        expressions.map(|inst| repeats(body, &tree, inst) * f64::from(costs.of(program, body, inst))).sum();
    Summary {
        parameters,
        calls,
        size: size_of_code(body, body.root),
        time: time + f64::from(costs.call),
        ..Summary::default()
    }
}

/// `is_fixed` tells of the parameter at a position.
fn calls_in(program: &Program, body: &Arc<Body>, tree: &Tree, is_fixed: impl Fn(usize) -> bool) -> Vec<Call> {
    let classify = |&argument: &InstId| {
        let position = body
            .loaded_var(without_pointer_conversions(body, argument))
            .and_then(|var| body.params.iter().position(|&param| param == var));
        match position {
            Some(position) if is_fixed(position) => Argument::Parameter(position),
            _ => Value::of(program, body, argument).map_or(Argument::Other, Argument::Value),
        }
    };
    let describe = |inst: InstId| {
        let (callee, Op::Call { args, .. }) =
            (program.known_definition(body.direct_callee(inst)?)?, &body[inst].op)
        else {
            return None;
        };
        let arguments = args.iter().map(classify).collect();
        (program.body(callee)?.params.len() == args.len()).then(|| Call {
            inst,
            callee,
            arguments,
            repeats: repeats(body, tree, inst),
        })
    };
    body.insts_in(body.root).filter_map(describe).collect()
}

fn without_pointer_conversions(body: &Body, mut value: InstId) -> InstId {
    while let Op::Convert { value: inner, .. } = body[value].op
        && body[value].ty.is_pointer()
        && body[inner].ty.is_pointer()
    {
        value = inner;
    }
    value
}

fn describe(program: &Program, costs: &Costs, body: &Body, tree: &Tree, var: VarId) -> Parameter {
    let mut parameter = Parameter::default();
    for &mention in tree.mentions(var) {
        let Some(load) = tree.user(mention).filter(|&user| matches!(body[user].op, Op::Load(_))) else {
            parameter.changed_at.get_or_insert(body[mention].span);
            continue;
        };
        let mut value = load;
        while let Some(user) = tree.user(value).filter(|&user| is_transparent(body, user)) {
            value = user;
        }
        let repeats = repeats(body, tree, load);
        let saving = match tree.user(value).map(|user| &body[user].op) {
            Some(&Op::Call { callee, .. }) if callee == value => {
                parameter.calls += repeats;
                costs.indirect + costs.call
            }
            Some(Op::Deref(_)) => costs.local + costs.indirect.saturating_sub(costs.global),
            Some(
                &(Op::Binary(BinaryOp::Div | BinaryOp::Rem, _, divisor)
                | Op::Update { op: BinaryOp::Div | BinaryOp::Rem, value: divisor, .. }),
            ) if divisor == value => {
                parameter.is_scaling |= repeats > 1.0;
                costs.local + costs.divide.saturating_sub(costs.multiply)
            }
            Some(Op::Binary(BinaryOp::Mul, ..)) => {
                parameter.is_scaling |= repeats > 1.0;
                costs.local + costs.multiply.saturating_sub(costs.arithmetic)
            }
            // A compiler moves a few bytes without calling anything.
            Some(_) if is_size_of_copy(program, body, tree, value) => {
                parameter.is_scaling = true;
                costs.local + costs.call
            }
            None if body[var].ty.is_int() && is_tested(body, tree, value) => costs.local + costs.branch,
            _ => costs.local,
        };
        parameter.saving += repeats * f64::from(saving);
    }
    let own = &body[var];
    let is_plain = own.pinned.is_none()
        && !program.is_volatile_type(&own.ty)
        && (own.ty.is_int() || own.ty.is_pointer());
    parameter.is_fixed = is_plain && parameter.changed_at.is_none();
    parameter.is_steady = parameter.is_fixed;
    parameter.is_data_pointer = own.ty.is_pointer() && own.ty.signature().is_none();
    parameter
}

/// A conversion, or the `*` of `(*f)(x)`.
fn is_transparent(body: &Body, inst: InstId) -> bool {
    match body[inst].op {
        Op::Convert { .. } => true,
        Op::Deref(_) | Op::Decay(_) => {
            body[inst].ty.signature().is_some()
                && !matches!(body[inst].op, Op::Deref(_) if body[inst].ty.is_pointer())
        }
        _ => false,
    }
}

fn is_tested(body: &Body, tree: &Tree, value: InstId) -> bool {
    matches!(body[tree.stmt_of(value)].kind, StmtKind::If { .. } | StmtKind::Switch { .. })
}

fn is_size_of_copy(program: &Program, body: &Body, tree: &Tree, value: InstId) -> bool {
    let Some(call) = tree.user(value).filter(|&call| body[call].op.operands().last() == Some(&value)) else {
        return false;
    };
    body.direct_callee(call)
        .is_some_and(|callee| matches!(program.globals[callee].name.as_str(), "memcpy" | "memmove"))
}
