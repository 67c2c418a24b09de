//! Analyses that outlive a pass. Most bodies do not change from one pass to the next, so each analysis is made once
//! for each version of a body.

use super::{Dominators, Frequencies, Locals, Loops, Values, Webs, size_of_code};
use crate::analysis::{KeptMemory, Mention, mentions_in};
use crate::ir::{BlockId, Body, Cfg, FuncId, GlobalId, InstId, Program, Tree};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

#[derive(Default)]
pub struct Cache(Mutex<Entries>);

#[derive(Default)]
struct Entries {
    /// By the body's address. A body that is weakly held moves when it is changed, and no other takes its address.
    by_body: FxHashMap<usize, Entry>,
    /// The versions of each function that were in use when one was last looked at.
    versions: FxHashMap<FuncId, SmallVec<[usize; 2]>>,
}

struct Entry {
    body: Weak<Body>,
    counts: Arc<Counts>,
    structure: Arc<Structure>,
    /// A copy of a function shares its body at first, but not its facts.
    with_facts: SmallVec<[(FuncId, Arc<WithFacts>); 1]>,
}

/// A call, how often it runs in one run of its body, and whether it stands in a loop.
type DirectCall = (InstId, f64, bool);

/// Small enough to keep for every version that is still in use.
#[derive(Default)]
struct Counts {
    size: OnceLock<u32>,
    mentions: OnceLock<Arc<[(GlobalId, Mention)]>>,
    calls: OnceLock<Arc<[DirectCall]>>,
}

/// What follows from the body alone.
#[derive(Default)]
pub(super) struct Structure {
    pub tree: OnceLock<Arc<Tree>>,
    pub locals: OnceLock<Locals>,
    pub webs: OnceLock<Webs>,
    pub ranges: OnceLock<super::ranges::SolvedRanges>,
    /// Each block's calls, writes, and reads of memory, with their indices.
    pub accesses: OnceLock<SecondaryMap<BlockId, Vec<(u32, InstId)>>>,
    /// Each block's place in reverse postorder.
    pub ranks: OnceLock<SecondaryMap<BlockId, u32>>,
    /// By the statement with which their lives end.
    pub short_lived: OnceLock<FxHashMap<crate::ir::StmtId, Vec<super::ShortLived>>>,
    pub reentered_scopes: OnceLock<FxHashSet<crate::ir::StmtId>>,
    /// Every `Call` and `Intrinsic` with the function that it names, sorted by that and then in source order.
    pub calls: OnceLock<Vec<(Option<GlobalId>, InstId)>>,
    cfg: OnceLock<Cfg>,
    dominators: OnceLock<Dominators>,
    loops: OnceLock<Loops>,
    frequencies: OnceLock<Frequencies>,
}

/// What rests on the whole-program facts too.
#[derive(Default)]
pub(super) struct WithFacts {
    pub memory: OnceLock<KeptMemory>,
    pub values: OnceLock<Values>,
}

impl Structure {
    pub fn cfg(&self, body: &Body) -> &Cfg {
        self.cfg.get_or_init(|| Cfg::of(body))
    }

    pub fn dominators(&self, body: &Body) -> &Dominators {
        self.dominators.get_or_init(|| Dominators::of(self.cfg(body)))
    }

    pub fn loops(&self, body: &Body) -> &Loops {
        self.loops.get_or_init(|| Loops::of(self.cfg(body), self.dominators(body)))
    }

    pub fn frequencies(&self, program: &Program, body: &Body) -> &Frequencies {
        self.frequencies.get_or_init(|| {
            Frequencies::of(program, body, self.cfg(body), self.dominators(body), self.loops(body))
        })
    }
}

fn address(body: &Arc<Body>) -> usize {
    Arc::as_ptr(body).addr()
}

impl Entries {
    fn entry(&mut self, body: &Arc<Body>) -> &mut Entry {
        self.by_body.entry(address(body)).or_insert_with(|| Entry {
            body: Arc::downgrade(body),
            counts: Arc::default(),
            structure: Arc::default(),
            with_facts: SmallVec::new(),
        })
    }
}

impl Cache {
    fn lock(&self) -> MutexGuard<'_, Entries> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn analyses(&self, function: FuncId, body: &Arc<Body>) -> (Arc<Structure>, Arc<WithFacts>) {
        let mut entries = self.lock();
        let Entries { by_body, versions } = &mut *entries;
        let versions = versions.entry(function).or_default();
        versions.retain(|version| {
            let is_in_use = by_body.get(version).is_some_and(|entry| entry.body.strong_count() > 0);
            if !is_in_use {
                by_body.remove(version);
            }
            is_in_use && *version != address(body)
        });
        versions.push(address(body));
        let entry = entries.entry(body);
        let known = entry.with_facts.iter().position(|known| known.0 == function).unwrap_or_else(|| {
            entry.with_facts.push((function, Arc::default()));
            entry.with_facts.len() - 1
        });
        (entry.structure.clone(), entry.with_facts[known].1.clone())
    }

    /// Frees what is known of the versions that the program no longer runs.
    pub fn keep_only(&self, program: &Program) {
        let current: FxHashSet<usize> = program.bodies().map(|(_, body)| address(body)).collect();
        self.lock().by_body.retain(|address, entry| {
            if !current.contains(address) && entry.structure.cfg.get().is_some() {
                (entry.structure, entry.with_facts) = Default::default();
            }
            entry.body.strong_count() > 0
        });
    }

    /// Frees the analyses of a version that another has just replaced, while their memory is still in the cache.
    pub fn retire(&self, body: &Arc<Body>) {
        let mut entries = self.lock();
        let entry = entries.entry(body);
        let old = (std::mem::take(&mut entry.structure), std::mem::take(&mut entry.with_facts));
        drop(entries);
        drop(old);
    }

    /// For a version that the function passes are done with for now. Its bulkiest analyses go, and what whole-program
    /// passes ask of every body is counted while this one is still in the processor's cache.
    pub fn rest(&self, body: &Arc<Body>) {
        self.mentions(body);
        self.size(body);
        let old = std::mem::take(&mut self.lock().entry(body).with_facts);
        drop(old);
    }

    /// For when the whole-program facts have been made afresh.
    pub fn forget_facts(&self) {
        self.lock().by_body.values_mut().for_each(|entry| entry.with_facts.clear());
    }

    fn counts(&self, body: &Arc<Body>) -> Arc<Counts> {
        self.lock().entry(body).counts.clone()
    }

    /// See [`size_of_code`].
    pub fn size(&self, body: &Arc<Body>) -> u32 {
        *self.counts(body).size.get_or_init(|| size_of_code(body, body.root))
    }

    pub fn mentions(&self, body: &Arc<Body>) -> Arc<[(GlobalId, Mention)]> {
        self.counts(body).mentions.get_or_init(|| mentions_in(body, body.root.into()).into()).clone()
    }

    pub fn mentions_in_initializer(&self, body: &Arc<Body>, value: InstId) -> Arc<[(GlobalId, Mention)]> {
        self.counts(body).mentions.get_or_init(|| mentions_in(body, value.into()).into()).clone()
    }

    /// The direct calls that can run, operands before their users.
    pub fn calls(&self, program: &Program, body: &Arc<Body>) -> Arc<[DirectCall]> {
        let find = || {
            let is_call = |inst: &InstId| body.direct_callee(*inst).is_some();
            if !body.insts_in(body.root).any(|inst| is_call(&inst)) {
                return Arc::default();
            }
            let structure = self.lock().entry(body).structure.clone();
            let (cfg, frequencies) = (structure.cfg(body), structure.frequencies(program, body));
            let in_block = |&block| {
                let is_in_loop = structure.loops(body).innermost(block).is_some();
                cfg.blocks[block]
                    .insts()
                    .filter(is_call)
                    .map(move |inst| (inst, frequencies.of_block(block), is_in_loop))
            };
            cfg.order.iter().flat_map(in_block).filter(|call| call.1 > 0.0).collect()
        };
        self.counts(body).calls.get_or_init(find).clone()
    }
}
