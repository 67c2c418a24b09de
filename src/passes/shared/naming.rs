//! Which functions name each global, and whether one more may.

use crate::ir::{FuncId, GlobalId, Initializer, Linkage, Op, Program, Span};
use crate::passes::signature::is_inline_definition;
use rustc_hash::{FxHashMap, FxHashSet};

/// Tell it about each function that a step changes, makes or removes.
#[derive(Default)]
pub struct Namers {
    named_by: FxHashMap<FuncId, Vec<GlobalId>>,
    /// One entry for each mention.
    namers: FxHashMap<GlobalId, Vec<FuncId>>,
    in_initializers: FxHashSet<GlobalId>,
}

fn as_global(op: &Op) -> Option<GlobalId> {
    if let Op::Global(global) = op { Some(*global) } else { None }
}

impl Namers {
    pub fn of(program: &Program) -> Namers {
        let mut namers = Namers::default();
        program.functions.keys().for_each(|function| namers.update(program, function));
        for global in program.globals.values().filter(|global| !global.removed) {
            if let Some(Initializer::Lowered(body, value)) = &global.initializer {
                namers
                    .in_initializers
                    .extend(body.insts_in(*value).filter_map(|inst| as_global(&body[inst].op)));
            }
        }
        namers
    }

    pub fn update(&mut self, program: &Program, function: FuncId) {
        for global in self.named_by.remove(&function).into_iter().flatten().collect::<FxHashSet<_>>() {
            self.namers.entry(global).or_default().retain(|&namer| namer != function);
        }
        let Some(body) = program.body(function) else { return };
        let named: Vec<GlobalId> =
            body.insts_in(body.root).filter_map(|inst| as_global(&body[inst].op)).collect();
        named.iter().for_each(|&global| self.namers.entry(global).or_default().push(function));
        self.named_by.insert(function, named);
    }

    /// In source order, with repeats.
    pub fn named_by(&self, function: FuncId) -> &[GlobalId] {
        self.named_by.get(&function).map_or(&[], Vec::as_slice)
    }

    /// The function around each mention of a global. `None` if an initializer or unseen code may name it too.
    pub fn all_of(&self, program: &Program, global: GlobalId) -> Option<&[FuncId]> {
        let is_all = !program.is_exposed(global) && !self.in_initializers.contains(&global);
        is_all.then(|| self.namers.get(&global).map_or(&[][..], Vec::as_slice))
    }
}

/// Why new code in `function` cannot use a global's name, as a clause that starts with that name. `is_hidden` says
/// whether a variable of that name is in the way.
pub fn obstacle_to_name(
    program: &Program,
    global: GlobalId,
    function: FuncId,
    is_hidden: bool,
) -> Option<String> {
    let (own, body) = (&program.globals[global], program.body(function)?);
    let (name, user) = (own.name, program.function_name(function));
    let unit = program.functions[function].unit();
    let is_inline_only = own.attributes.is_inline && own.linkage == Linkage::External;
    let problem = if matches!(own.linkage, Linkage::Local(owner) if owner != function) {
        "is declared inside another function".to_owned()
    } else if matches!(own.linkage, Linkage::Internal(home) if home != unit) {
        "is private to another file".to_owned()
    } else if !program.can_name(global, function) || is_inline_only {
        format!("is not declared above `{user}`")
    } else if !is_prototype_seen(program, global, function) {
        format!("has no prototype above `{user}`")
    } else if is_hidden || body.has_local_name(name) {
        format!("means something else inside `{user}`")
    } else if program.source(unit).is_macro(name) {
        "is also a macro".to_owned()
    } else if own.linkage != Linkage::External && is_inline_definition(program, function) {
        format!("is private, and `{user}` is `inline` but not `static`")
    } else if own.attributes.returns_twice || own.attributes.thread_local {
        "has an attribute that a pointer does not carry".to_owned()
    } else {
        return None;
    };
    Some(format!("`{name}` {problem}"))
}

/// A call by a name that is declared without a prototype would not convert its arguments.
fn is_prototype_seen(program: &Program, global: GlobalId, function: FuncId) -> bool {
    let (own, at) = (&program.globals[global], program.functions[function].definition.span);
    let mut above = own
        .declarations
        .iter()
        .filter(|seen| seen.span.unit == at.unit && seen.span.start <= at.start)
        .peekable();
    let needs_one =
        own.ty.is_function() && own.ty.signature().is_some_and(|signature| !signature.params.is_empty());
    !needs_one || above.peek().is_none() || above.any(|seen| seen.head.is_some())
}

/// Whether every configuration that compiles the code at `user` compiles the code at `used` too.
pub fn is_compiled_with(program: &Program, used: Span, user: Span) -> bool {
    program.assume.fixed_config
        || (program.source(used.unit).branch_around(used))
            .is_none_or(|branch| used.unit == user.unit && branch.contains(&user.start))
}
