//! Who names whom among the globals.

use crate::analysis::Cache;
use crate::ir::{Body, FuncId, GlobalId, Initializer, Node, Op, Program, StmtKind};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Who names whom among the globals.
pub struct Mentions {
    /// What each function's body, or each object's initializer, names. A function names its static locals.
    pub names: SecondaryMap<GlobalId, Vec<GlobalId>>,
    /// How often other globals name each one.
    pub count: SecondaryMap<GlobalId, u32>,
    /// How many of those mentions only assign to it.
    pub writes: SecondaryMap<GlobalId, u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mention {
    Use,
    /// Listed in addition to the use.
    Write,
    Definition,
}

impl Mentions {
    pub fn of(program: &Program, cache: &Cache) -> Mentions {
        Mentions::in_bodies(program, cache, |function| program.body(function))
    }

    pub fn in_source(program: &Program, cache: &Cache) -> Mentions {
        Mentions::in_bodies(program, cache, |function| program.functions[function].original.as_ref())
    }

    fn in_bodies<'p>(
        program: &'p Program,
        cache: &Cache,
        body_of: impl Fn(FuncId) -> Option<&'p Arc<Body>>,
    ) -> Mentions {
        let found =
            program.globals.iter().filter_map(|(id, global)| match (&global.initializer, global.function) {
                (Some(Initializer::Lowered(body, init)), _) if !global.removed => {
                    Some((id, cache.mentions_in_initializer(body, *init)))
                }
                (_, Some(function)) => body_of(function).map(|body| (id, cache.mentions(body))),
                _ => None,
            });
        let mut mentions =
            Mentions { names: SecondaryMap::new(), count: SecondaryMap::new(), writes: SecondaryMap::new() };
        for (owner, found) in found {
            for (global, mention) in found.iter().copied().filter(|found| found.0 != owner) {
                mentions.count[global] += u32::from(mention == Mention::Use);
                mentions.writes[global] += u32::from(mention == Mention::Write);
                mentions.names[owner].push(global);
            }
            mentions.names[owner].sort_unstable();
            mentions.names[owner].dedup();
        }
        mentions
    }

    pub fn is_read(&self, global: GlobalId) -> bool {
        self.count[global] > self.writes[global]
    }
}

pub fn mentions_in(body: &Body, root: Node) -> Vec<(GlobalId, Mention)> {
    let global_of = |inst| if let Op::Global(global) = body.insts[inst].op { Some(global) } else { None };
    let mut found = Vec::new();
    for node in body.walk(root) {
        match node {
            Node::Inst(inst) => found.extend(global_of(inst).map(|global| (global, Mention::Use))),
            Node::Stmt(stmt) => match &body[stmt].kind {
                StmtKind::Verbatim(defined) => {
                    found.extend(defined.iter().map(|&global| (global, Mention::Definition)))
                }
                &StmtKind::Eval(inst) => {
                    let written =
                        body[inst].op.written_place().and_then(|place| global_of(body.base_place(place)));
                    found.extend(written.map(|global| (global, Mention::Write)));
                }
                _ => {}
            },
        }
    }
    found
}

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

    /// The functions that name a global, each once and in order. Initializers and unseen code may name it too.
    pub fn functions_naming(&self, global: GlobalId) -> Vec<FuncId> {
        let mut functions = self.namers.get(&global).cloned().unwrap_or_default();
        functions.sort_unstable();
        functions.dedup();
        functions
    }

    /// The function around each mention of a global. `None` if an initializer or unseen code may name it too.
    pub fn all_of(&self, program: &Program, global: GlobalId) -> Option<&[FuncId]> {
        let is_all = !program.is_exposed(global) && !self.in_initializers.contains(&global);
        is_all.then(|| self.namers.get(&global).map_or(&[][..], Vec::as_slice))
    }
}
