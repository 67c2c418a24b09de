//! What a call may do, as a few flags.

use std::ops::BitOrAssign;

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
    /// May wait for input, output, a lock or a timer. A signal handler may jump out of such a call, and a thread may be
    /// cancelled in it.
    pub may_block: bool,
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
        may_block: true,
        may_trap: true,
        synchronizes: true,
        runs_unknown_code: true,
    };

    /// In another configuration it may be an `assert` that fails, or print a trace.
    pub(super) const OF_DROPPED_TEXT: Behaviour = Behaviour {
        may_longjmp: false,
        may_loop: false,
        synchronizes: false,
        runs_unknown_code: false,
        ..Behaviour::WORST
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

impl BitOrAssign for Behaviour {
    fn bitor_assign(&mut self, other: Behaviour) {
        self.reads |= other.reads;
        self.writes |= other.writes;
        self.may_exit |= other.may_exit;
        self.may_longjmp |= other.may_longjmp;
        self.may_loop |= other.may_loop;
        self.may_block |= other.may_block;
        self.may_trap |= other.may_trap;
        self.synchronizes |= other.synchronizes;
        self.runs_unknown_code |= other.runs_unknown_code;
    }
}
