//! Where a call may be left without returning, so that other code sees memory as it was at the call.
//!
//! ```text
//! stage = 1;        Not dead: a handler may `siglongjmp` out of `read`, or the thread may be cancelled in it.
//! read(fd, &c, 1);
//! stage = 2;
//! ```
//!
//! Only published memory is at stake. All else belongs to the frames that the jump discards, or came through the
//! function that holds the `setjmp`, whose variables escape.

use super::Behaviour;
use super::call_graph::{CallGraph, Party};
use super::summaries::Summaries;
use crate::ir::{FuncId, Program};

pub struct Jumps {
    /// By party: a `setjmp` may be waiting in one of its callers.
    may_land: Vec<bool>,
    handlers_jump: bool,
    cancels: bool,
}

impl Jumps {
    pub fn of(program: &Program, graph: &CallGraph, summaries: &Summaries) -> Jumps {
        let named = || program.globals.values().filter(|global| !global.removed);
        let may_land = if named().any(|global| global.attributes.returns_twice) {
            vec![true; graph.complete.successors.len()]
        } else {
            graph.complete.reached_from(graph.is_open.then_some(Party::Unseen))
        };
        let handlers = graph.returning.component(Party::SignalHandlers);
        Jumps {
            may_land,
            handlers_jump: handlers.is_some_and(|all| summaries.components[all].behaviour.may_longjmp),
            cancels: named().any(|global| global.name == "pthread_cancel"),
        }
    }

    /// Whether a call that `function` makes may end in code that we cannot follow, which may read all that is published.
    pub fn may_abandon(&self, function: FuncId, call: Behaviour) -> bool {
        let may_land = self.may_land.get(Party::Function(function).index()).is_none_or(|&may_land| may_land);
        // A handler may jump even from `abort`.
        let may_jump = call.may_longjmp || call.may_exit || (call.may_block && self.handlers_jump);
        (may_land && may_jump) || (call.may_block && self.cancels)
    }
}
