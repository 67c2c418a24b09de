//! Who names whom among the globals.

use crate::analysis::Cache;
use crate::ir::{Body, FuncId, GlobalId, Initializer, Node, Op, Program, StmtKind};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A pass keeps it current by telling it of the code that comes and goes.
#[derive(Default)]
pub struct Mentions {
    /// What each function's body, or each object's initializer, names. A function names its static locals.
    pub names: SecondaryMap<GlobalId, Vec<GlobalId>>,
    /// How often other globals name each one.
    pub count: SecondaryMap<GlobalId, u32>,
    /// How many of those mentions only assign to it.
    pub writes: SecondaryMap<GlobalId, u32>,
    /// The globals that name each one, itself included, in order and each with how often it does.
    namers: SecondaryMap<GlobalId, Vec<(GlobalId, u32)>>,
    /// The share of `writes`, by namer and named.
    writes_by: FxHashMap<(GlobalId, GlobalId), i32>,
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
        let mut mentions = Mentions::default();
        found.for_each(|(owner, found)| mentions.change(owner, &found, 1));
        mentions
    }

    /// Takes note of mentions that `owner` has gained or, with a `sign` of -1, lost.
    pub fn change(&mut self, owner: GlobalId, found: &[(GlobalId, Mention)], sign: i32) {
        for &(global, mention) in found {
            let counter = match mention {
                Mention::Use => Some(&mut self.count[global]),
                Mention::Write => Some(&mut self.writes[global]),
                Mention::Definition => None,
            };
            if let Some(counter) = counter.filter(|_| global != owner) {
                *counter = counter.saturating_add_signed(sign);
            }
            match mention {
                Mention::Write => *self.writes_by.entry((owner, global)).or_default() += sign,
                _ => self.change_pair(owner, global, sign),
            }
        }
    }

    /// Counts afresh in a function that has been changed, made or removed.
    pub fn update(&mut self, program: &Program, function: FuncId) {
        let owner = program.functions[function].global;
        for global in std::mem::take(&mut self.names[owner]).into_iter().chain([owner]) {
            let Ok(index) = self.namers[global].binary_search_by_key(&owner, |namer| namer.0) else {
                continue;
            };
            let (_, times) = self.namers[global].remove(index);
            let writes = self.writes_by.remove(&(owner, global)).unwrap_or(0);
            if global != owner {
                self.count[global] = self.count[global].saturating_sub(times);
                self.writes[global] = self.writes[global].saturating_add_signed(-writes);
            }
        }
        if let Some(body) = program.body(function) {
            self.change(owner, &mentions_in(body, body.root.into()), 1);
        }
    }

    /// The functions that name a global, each once and in order. Initializers and unseen code may name it too.
    pub fn functions_naming(&self, program: &Program, global: GlobalId) -> Vec<FuncId> {
        let namers = self.namers(global).iter();
        let mut functions: Vec<FuncId> =
            namers.filter_map(|namer| program.globals[namer.0].function).collect();
        functions.sort_unstable();
        functions
    }

    fn change_pair(&mut self, owner: GlobalId, global: GlobalId, sign: i32) {
        let (namers, names) = (&mut self.namers[global], &mut self.names[owner]);
        let index = namers.binary_search_by_key(&owner, |namer| namer.0).unwrap_or_else(|index| {
            namers.insert(index, (owner, 0));
            index
        });
        namers[index].1 = namers[index].1.saturating_add_signed(sign);
        let is_named = namers[index].1 > 0;
        if !is_named {
            namers.remove(index);
        }
        match names.binary_search(&global) {
            Ok(index) if !is_named => _ = names.remove(index),
            Err(index) if is_named && global != owner => names.insert(index, global),
            _ => {}
        }
    }

    /// The functions and initializers that name a global, itself included, each with how often it does.
    pub fn namers(&self, global: GlobalId) -> &[(GlobalId, u32)] {
        &self.namers[global]
    }

    /// How often a global is named by code outside a group.
    pub fn count_outside(&self, global: GlobalId, group: &[GlobalId]) -> u32 {
        let namers = self.namers(global);
        let inside = group.iter().filter(|&&member| member != global).filter_map(|member| {
            namers.binary_search_by_key(member, |namer| namer.0).ok().map(|index| namers[index].1)
        });
        self.count[global].saturating_sub(inside.sum())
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
