//! Which parameters would be worth knowing, and which functions call each other.
//!
//! A parameter is **fixed** if its function never changes it. It is **steady** if, besides, every recursive call
//! gives it a steady parameter, a global or a constant: it can then only denote a few things, all of them known at
//! the outer call.

use super::value::Value;
use crate::analysis::{RECURSIVE_CALLS, calls_in};
use crate::passes::prelude::*;
use cranelift_entity::SecondaryMap;
use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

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

impl Argument {
    pub fn of(program: &Program, body: &Body, argument: InstId) -> Argument {
        Value::of(program, body, argument).map_or(Argument::Other, Argument::Value)
    }
}

/// A direct call of a function whose body is known, with what is known of its arguments.
#[derive(Clone)]
pub struct CallEdge {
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
    pub saving: f64,
    is_scaling: bool,
    is_data_pointer: bool,
}

#[derive(Clone, Default)]
pub struct Summary {
    pub parameters: Vec<Parameter>,
    pub calls: Vec<CallEdge>,
    /// Positions in `calls`, by callee.
    calls_by_callee: FxHashMap<FuncId, Vec<usize>>,
    /// The function itself, with those that it is mutually recursive with.
    pub group: Vec<FuncId>,
    pub is_recursive: bool,
    pub size: u32,
    /// Greater than that of its callees outside its cycle.
    pub rank: usize,
    /// One run, without callees. Only worked out for a function in a cycle.
    time: f64,
}

impl Summary {
    pub fn calls_of(&self, callee: FuncId) -> impl Iterator<Item = &CallEdge> {
        self.calls_by_callee.get(&callee).into_iter().flatten().map(|&position| &self.calls[position])
    }
}

pub type Summaries = SecondaryMap<FuncId, Summary>;

pub fn summarize_all(program: &Program, context: Context) -> Summaries {
    let functions: Vec<FuncId> = program.functions.keys().collect();
    let summarize = |function| Some((function, summarize(&View::of(program, context, function)?)));
    let found: Vec<_> = functions.into_par_iter().filter_map(summarize).collect();
    let mut summaries = Summaries::new();
    let mut graph = DiGraphMap::<FuncId, ()>::new();
    for (function, summary) in found {
        graph.add_node(function);
        graph.extend(summary.calls.iter().map(|call| (function, call.callee)));
        summaries[function] = summary;
    }
    for (rank, mut cycle) in tarjan_scc(&graph).into_iter().enumerate() {
        cycle.sort();
        for group in cycle.chunks(if cycle.len() > LARGEST_GROUP { 1 } else { cycle.len() }) {
            for &function in group {
                (summaries[function].group, summaries[function].rank) = (group.to_vec(), rank);
                summaries[function].is_recursive = group.len() > 1 || graph.contains_edge(function, function);
            }
            find_unsteady(&mut summaries, group);
        }
    }
    follow_parameters(program, context.costs, &mut summaries);
    find_agreed_pointers(&mut summaries);
    summaries
}

fn find_unsteady(summaries: &mut Summaries, group: &[FuncId]) {
    loop {
        let unsteady = group.iter().find_map(|&caller| {
            let is_steady = |argument: &Argument| match argument {
                Argument::Parameter(position) => summaries[caller].parameters[*position].is_steady,
                Argument::Value(value) => !matches!(value, Value::Local(_)),
                Argument::Other => false,
            };
            summaries[caller].calls.iter().filter(|call| group.contains(&call.callee)).find_map(|call| {
                let mut pairs = summaries[call.callee].parameters.iter().zip(&call.arguments);
                Some((
                    call.callee,
                    pairs.position(|(parameter, argument)| parameter.is_steady && !is_steady(argument))?,
                ))
            })
        });
        let Some((function, position)) = unsteady else { return };
        summaries[function].parameters[position].is_steady = false;
    }
}

/// Lets each parameter inherit from those that it is handed to.
fn follow_parameters(program: &Program, costs: &Costs, summaries: &mut Summaries) {
    let mut handed = DiGraphMap::<Slot, f64>::new();
    for (function, summary) in summaries.iter() {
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
        let (mut pays, members) = (false, FxHashSet::from_iter(cycle.iter().copied()));
        for &(function, position) in &cycle {
            let (summary, Some(body)) = (&summaries[function], program.body(function)) else { continue };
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
                let receiver = summaries[callee].parameters[received];
                shared.is_used |= receiver.is_used;
                if !members.contains(&(callee, received)) {
                    shared.calls += repeats * receiver.calls;
                    shared.drives |= receiver.drives;
                    shared.rides |= receiver.rides;
                }
            }
        }
        for &(function, position) in &cycle {
            let repeats = if summaries[function].is_recursive { RECURSIVE_CALLS } else { 1.0 };
            let own = &mut summaries[function].parameters[position];
            own.is_used = shared.is_used;
            own.calls = if own.is_fixed { shared.calls * repeats } else { own.calls * repeats };
            own.drives = own.is_steady && shared.is_used && (shared.drives || pays);
            own.rides = own.is_steady && shared.rides;
        }
    }
}

/// Knowing a pointer that no call gives another value costs no further copy.
fn find_agreed_pointers(summaries: &mut Summaries) {
    let mut given: FxHashMap<Slot, Option<Argument>> = FxHashMap::default();
    for call in summaries.values().flat_map(|summary| &summary.calls) {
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
        let parameter = &mut summaries[function].parameters[position];
        parameter.rides |= parameter.is_steady && parameter.is_used && parameter.is_data_pointer;
    }
}

/// How often an instruction runs in one run of the body, whatever the goal.
fn runs(view: &View, inst: InstId) -> f64 {
    view.cfg().inst_at[inst].map_or(0.0, |at| view.frequencies().of_block(at.block))
}

fn summarize(view: &View) -> Summary {
    let (program, body, Context { cache, costs, facts, .. }) = (view.program, &*view.body, view.context);
    let mut parameters: Vec<Parameter> = body.params.iter().map(|&var| describe(view, var)).collect();
    let classify = |&argument: &InstId| {
        let position = body
            .loaded_var(without_pointer_conversions(body, argument))
            .and_then(|var| body.params.iter().position(|&param| param == var));
        match position {
            Some(position) if parameters[position].is_fixed => Argument::Parameter(position),
            _ => Argument::of(program, body, argument),
        }
    };
    let mut summary = Summary { size: cache.size(&view.body), ..Summary::default() };
    for call in calls_in(program, cache, view.function) {
        let args = &body[call.inst].op.operands()[1..];
        if program.body(call.callee).is_some_and(|callee| callee.params.len() == args.len()) {
            summary.calls_by_callee.entry(call.callee).or_default().push(summary.calls.len());
            let arguments = args.iter().map(classify).collect();
            summary.calls.push(CallEdge {
                inst: call.inst,
                callee: call.callee,
                arguments,
                repeats: call.frequency,
            });
        }
    }
    for (position, parameter) in parameters.iter_mut().enumerate() {
        let arguments = summary.calls.iter().flat_map(|call| &call.arguments);
        let handed_on = arguments.filter(|&argument| *argument == Argument::Parameter(position)).count();
        parameter.is_used = view.tree().mentions(body.params[position]).len() > handed_on;
    }
    if facts.in_one_cycle(view.function, view.function) {
        let expressions = body.stmts_in(body.root).flat_map(|stmt| body[stmt].kind.expressions());
        let first_to_run = |whole| body.insts_in(whole).map(|inst| runs(view, inst)).fold(0.0, f64::max);
        summary.time = f64::from(costs.call)
            + expressions.map(|whole| first_to_run(whole) * view.price(whole)).sum::<f64>();
    }
    Summary { parameters, ..summary }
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

fn describe(view: &View, var: VarId) -> Parameter {
    let ((program, body, tree), costs) = (view.parts(), view.costs());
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
        let repeats = runs(view, load);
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
            None if body[var].ty.is_int() && !body[tree.stmt_of(value)].kind.children().is_empty() => {
                costs.local + costs.branch
            }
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

fn is_size_of_copy(program: &Program, body: &Body, tree: &Tree, value: InstId) -> bool {
    let Some(call) = tree.user(value).filter(|&call| body[call].op.operands().last() == Some(&value)) else {
        return false;
    };
    body.direct_callee(call)
        .is_some_and(|callee| matches!(program.globals[callee].name.as_str(), "memcpy" | "memmove"))
}
