//! What whole-program passes count in every body, kept for as long as the body stays as it is.
//!
//! Most bodies do not change from one pass to the next, and counting them again would be much of a run's time.

use super::globals::{Mention, mentions_in};
use super::size_of_code;
use crate::analysis::{Dominators, Frequencies, Loops};
use crate::ir::{Body, Cfg, GlobalId, InstId};
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

#[derive(Default)]
pub struct Census {
    /// By the body's address. A body that is weakly held moves when it is changed, and no other takes its address.
    counts: Mutex<FxHashMap<usize, Entry>>,
}

type Entry = (Weak<Body>, Arc<Counts>);

#[derive(Default)]
struct Counts {
    size: OnceLock<u32>,
    mentions: OnceLock<Arc<[(GlobalId, Mention)]>>,
    calls: OnceLock<Arc<[(InstId, f64)]>>,
}

impl Census {
    fn counts(&self, body: &Arc<Body>) -> Arc<Counts> {
        let mut counts = self.counts.lock().unwrap_or_else(PoisonError::into_inner);
        let entry = counts.entry(Arc::as_ptr(body).addr());
        entry.or_insert_with(|| (Arc::downgrade(body), Arc::default())).1.clone()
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

    /// The direct calls that can run, operands before their users, each with how often it does in one run of the body.
    pub fn calls(&self, body: &Arc<Body>) -> Arc<[(InstId, f64)]> {
        self.counts(body).calls.get_or_init(|| direct_calls(body).into()).clone()
    }
}

fn direct_calls(body: &Body) -> Vec<(InstId, f64)> {
    let is_call = |inst: &InstId| body.direct_callee(*inst).is_some();
    if !body.insts_in(body.root).any(|inst| is_call(&inst)) {
        return Vec::new();
    }
    let cfg = Cfg::of(body);
    let dominators = Dominators::of(&cfg);
    let frequencies = Frequencies::of(&cfg, &dominators, &Loops::of(&cfg, &dominators));
    let in_block = |&block| {
        let frequency = frequencies.of_block(block);
        cfg.blocks[block].insts().filter(is_call).map(move |inst| (inst, frequency))
    };
    cfg.order.iter().flat_map(in_block).filter(|call| call.1 > 0.0).collect()
}
