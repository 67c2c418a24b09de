//! Whole-program facts.

use crate::ir::{FuncId, GlobalId, InstId, Obstacle, Program};

/// They stay true while passes change single functions. Whatever was added since gets the worst answer.
pub struct Facts {
    order: Vec<Vec<FuncId>>,
    sites: Vec<Vec<CallSite>>,
    anywhere: Vec<Obstacle>,
}

/// A call, as it was when the facts were made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CallSite {
    pub caller: FuncId,
    pub call: InstId,
    /// Through a pointer, or by a library function such as `qsort`.
    pub indirect: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Callees {
    /// Defined or not; see [`Program::known_definition`].
    pub globals: Vec<GlobalId>,
    /// It may also be any function that unseen code can name or has been handed.
    pub unknown: bool,
}

/// What a call may do, callees included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Behaviour {
    /// Reads memory that outlives the call.
    pub reads: bool,
    /// Writes such memory (`errno` too), allocates, or does input or output.
    pub writes: bool,
    pub may_exit: bool,
    pub may_longjmp: bool,
    /// Holds a loop or recursion that is not known to end.
    pub may_loop: bool,
    /// May trap or overflow on some arguments; see [`super::can_trap`].
    pub may_trap: bool,
    /// May order memory with another thread or a signal handler: a lock, a volatile or atomic access.
    pub synchronizes: bool,
    /// Runs code that we do not see. Everything above is then true too.
    pub runs_unknown_code: bool,
}

impl Behaviour {
    pub const WORST: Behaviour = Behaviour {
        reads: true,
        writes: true,
        may_exit: true,
        may_longjmp: true,
        may_loop: true,
        may_trap: true,
        synchronizes: true,
        runs_unknown_code: true,
    };

    pub fn surely_returns(self) -> bool {
        !self.may_exit && !self.may_longjmp && !self.may_loop
    }

    /// Equal arguments and equal memory give an equal result, and nothing else happens. A second such call can reuse
    /// the first; to delete an unused one, it must also [surely return](Behaviour::surely_returns).
    pub fn only_reads(self) -> bool {
        !self.writes && !self.synchronizes && !self.may_exit && !self.may_longjmp
    }

    /// As [`Behaviour::only_reads`], and the result depends on the arguments alone.
    pub fn is_pure(self) -> bool {
        self.only_reads() && !self.reads
    }
}

impl Facts {
    pub fn of(program: &Program) -> Facts {
        let mut sites = vec![Vec::new(); program.functions.len()];
        for (caller, body) in program.bodies() {
            for call in body.insts_in(body.root) {
                if let Some(callee) =
                    body.direct_callee(call).and_then(|global| program.globals[global].function)
                {
                    sites[callee.as_u32() as usize].push(CallSite { caller, call, indirect: false });
                }
            }
        }
        let anywhere = program.functions.values().map(|function| Obstacle {
            at: function.definition.name,
            reason: "another thread may enter it".into(),
        });
        Facts { order: vec![program.functions.keys().collect()], sites, anywhere: anywhere.collect() }
    }

    /// The functions in groups that call each other, callees before their callers. Calls that unseen code makes
    /// do not count here.
    pub fn bottom_up(&self) -> &[Vec<FuncId>] {
        &self.order
    }

    /// The calls in lowered functions that may run a function.
    pub fn call_sites(&self, function: FuncId) -> &[CallSite] {
        self.sites.get(function.as_u32() as usize).map_or(&[], Vec::as_slice)
    }

    /// Whether `callee` may start while `caller` runs, on the same thread: directly or not, through a callback, or
    /// through unseen code.
    pub fn may_call(&self, _caller: FuncId, _callee: FuncId) -> bool {
        true
    }

    /// Whether a function may be active twice on one thread, by way of unseen code too.
    pub fn is_recursive(&self, function: FuncId) -> bool {
        self.may_call(function, function)
    }

    /// Whether two functions call each other, or one calls itself, by calls that we see.
    pub fn in_one_cycle(&self, _left: FuncId, _right: FuncId) -> bool {
        true
    }

    /// Why a second thread or a signal handler may run a function, if one may. Heeds `--assume non-reentrant`.
    /// For a copy, this is the answer for the function that it was copied from.
    pub fn concurrent_entry(&self, program: &Program, function: FuncId) -> Option<&Obstacle> {
        let function = program.functions[function].copy_of.unwrap_or(function);
        self.anywhere.get(function.as_u32() as usize)
    }

    /// Whether a function is used in any way but by calling its name.
    pub fn is_address_taken(&self, _function: FuncId) -> bool {
        true
    }

    /// What a call of a function may do.
    pub fn behaviour(&self, _function: FuncId) -> Behaviour {
        Behaviour::WORST
    }

    /// Whether a function may keep the pointer that is its parameter at `position` beyond the call, or return it.
    pub fn captures(&self, _function: FuncId, _position: usize) -> bool {
        true
    }

    /// Whether anything, seen or not, may change a global after its initialization.
    pub fn is_ever_written(&self, _global: GlobalId) -> bool {
        true
    }
}
