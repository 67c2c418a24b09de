//! Answers about the instructions of one version of a body, each worked out once.

use crate::ir::{Body, InstId};
use cranelift_entity::EntityRef;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock, Weak};

pub struct Memo<T> {
    /// A body that is weakly held moves when it is changed, and no other takes its address.
    body: Weak<Body>,
    answers: OnceLock<Box<[OnceLock<Box<T>>]>>,
}

impl<T: Clone> Memo<T> {
    pub fn new(body: &Arc<Body>) -> Memo<T> {
        Memo { body: Arc::downgrade(body), answers: OnceLock::new() }
    }

    /// An answer about any other version is found afresh, since a step may have changed the instruction.
    pub fn recall<'m>(
        memo: Option<&'m Memo<T>>,
        body: &Body,
        inst: InstId,
        find: impl FnOnce() -> T,
    ) -> Cow<'m, T> {
        let Some(memo) = memo.filter(|memo| std::ptr::eq(memo.body.as_ptr(), body)) else {
            return Cow::Owned(find());
        };
        let answers = memo.answers.get_or_init(|| body.insts.keys().map(|_| OnceLock::new()).collect());
        Cow::Borrowed(answers[inst.index()].get_or_init(|| Box::new(find())))
    }
}
